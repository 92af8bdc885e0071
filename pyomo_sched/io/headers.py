"""Which column holds what."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyomo_sched.core.errors import OptionError
from pyomo_sched.io.faults import Fault, listed, quoted

#: For each field, groups of headers. An earlier group wins, so "Job ID" beats "Name".
Spellings = Mapping[str, Sequence[str]]

_JOB = (
    "job jobid jobno jobnr jobnumber jobs",
    "id taskid orderid orderno ordernumber activityid",
    "jobname task taskname activity workorder",
    "name order j",
)
_MACHINE = ("machine machineid machineno", "machinename resource workcenter workcentre")
_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "milliseconds millisecond msec ms",
        "seconds second secs sec s sekunden sek",
        "minutes minute mins min minuten minutos",
        "hours hour hrs hr h stunden std heures horas",
        "days day d tage jours",
        "weeks week wks wk wochen",
        "months month",
    )
    for spelling in spellings.split()
}
_WITH_UNIT = re.compile(rf"(.+?)[\s_]*(?:[(\[\s_]|\sin\s)({'|'.join(_UNITS)})[)\]]?", re.IGNORECASE)
# In lower case only, since "Press (S)" and "Press (H)" are more likely names.
_UNIT_LAST = re.compile(rf"[(\[]({'|'.join(_UNITS)})[)\]]$")
#: "Duration (s)" has the key of "Durations", but is in seconds, unlike "Duration(s)".
_SECONDS = re.compile(r"(\s\(s\)|\[s\]|[_\s]s)$")
_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_a-z]+")
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([a-z]+)")
_TIMES = ("duration", "release", "start", "end")
_OPERATION = re.compile(
    r"(?:routing|route|process|production|job|work)?"
    r"(?:op(?:er|n|s)?|op.rations?|operaci.n|operazione|steps?|stage|phase|seq|sequence|process|task"
    r"|subtask|activity|order|routing|pos|position|arbeitsgang|ag|avo|vorgangs?|(?:arbeits)?schritt"
    r"|.tape|etapa|fase|paso|工序|工程)"
    r"(?:seq|sequence)?(?:id|no|nr|num|number|nummer|name|code|order|index|idx|desc|description)?"
)
#: After the colon of a header, says that cells are JSON values and mean just what they are.
JSON_MARK = "json"


@dataclass(frozen=True)
class Layout:
    """The fields of one kind of table."""

    spellings: Spellings
    #: The field that marks a row as the header.
    required: str


JOBS = Layout(
    {
        "job": _JOB,
        "machine": _MACHINE,
        "duration": (
            "duration durations processingtime processtime proctime",
            "runtime processing p pj pij",
        ),
        "weight": ("weight weights priorityweight jobweight", "w wj"),
        "release": (
            "release releases releasedate releasetime",
            "readytime earlieststart arrival arrivaltime availablefrom r rj",
        ),
        "predecessors": (
            "predecessors predecessor immediatepredecessors",
            "pred preds precedence dependson dependencies after",
        ),
    },
    required="duration",
)
#: The keys of a job in JSON version 2.
JOB_KEYS = Layout(
    {
        **JOBS.spellings,
        "due": ("due",),
        "deadline": ("deadline",),
        "earliness_weight": ("earlinessweight",),
        "rejection_cost": ("rejectioncost",),
        "family": ("family",),
    },
    required="duration",
)
PIECES = Layout(
    {
        "job": _JOB,
        "machine": _MACHINE,
        "start": ("start starttime", "startdate begin from s"),
        "end": ("end endtime completion completiontime finish finishtime", "enddate stop to c"),
    },
    required="start",
)


@dataclass(frozen=True)
class Meaning:
    """What a header says. ``field`` is None for a column that the user has set aside."""

    field: str | None
    #: What follows the colon: a machine, or ``JSON_MARK``.
    detail: str = ""
    rank: int = 0
    unit: str | None = None


def _key(header: object) -> str:
    """A header without case, spacing or punctuation."""
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return "".join(filter(str.isalnum, text)) or text.strip()


def unit_after(machine: str) -> str | None:
    """The unit in a header such as "duration:Laser (min)"."""
    match = _UNIT_LAST.search(machine)
    return _UNITS[match[1]] if match else None


def _unit_in(header: str, *, names_machine: bool) -> str | None:
    """The unit in a header of any wording, such as "Cycle (min/pc)" or "Hours needed"."""
    words = [word.lower() for word in _WORD.findall(header)]
    # "Min start" and "Day shift" have no unit, nor has a machine called "Press H".
    telling = [word for word in words if len(word) > 3 and word.endswith(("s", "en"))]
    telling += [word for word in words[1:] if word in ("min", "sec", "hrs", "hr")]
    if words and not names_machine and (len(words) > 1 or len(words[0]) > 1):
        telling.append(words[-1])
    found = [*_BRACKETED.findall(header if names_machine else header.lower()), *telling]
    return next((_UNITS[word] for word in found if word in _UNITS), None)


def is_operation(header: object) -> bool:
    """Whether this is a usual header for the steps of a job."""
    return bool(_OPERATION.fullmatch(_key(header)))


class Headers:
    """Recognizes the headers of a layout, and those that the user's ``columns`` adds."""

    def __init__(self, layout: Layout, columns: Mapping[Any, str | None] | None = None) -> None:
        self.layout = layout
        self._usual = {
            spelling: (field, rank)
            for field, groups in layout.spellings.items()
            for rank, group in enumerate(groups, 1)
            for spelling in group.split()
        }
        if not isinstance(columns, Mapping | None):
            raise OptionError(f"columns={columns!r} is not a mapping. Give {{header: field}}.")
        pairs = [self._pair(*pair) for pair in (columns or {}).items()]
        self._given = {_key(header): meaning for header, meaning in pairs}
        self._wanted = [header for header, meaning in pairs if meaning.field]

    def _pair(self, header: object, field: Any) -> tuple[Any, Meaning]:
        if field is None:
            return header, Meaning(None)
        for text, target in ((header, field), (field, header)):
            name, _, detail = str(target).partition(":")
            if name in self.layout.spellings and (not detail or name == "duration"):
                return text, Meaning(name, detail.strip())
        raise OptionError(
            f"columns maps {header!r} to {field!r}, which is not a field. "
            f"Give one of {listed(self.layout.spellings)}."
        )

    def meaning(self, header: object) -> Meaning | None:
        if given := self._given.get(_key(header)):
            return replace(given, unit=_unit_in(str(header), names_machine=bool(given.detail)))
        if not isinstance(header, str):
            return None
        name, _, detail = (part.strip() for part in header.partition(":"))
        unit = unit_after(detail)
        if _key(name) not in self._usual and (match := _WITH_UNIT.fullmatch(name[:100])):
            name, unit = match[1], _UNITS.get(match[2].lower())
        field, rank = self._usual.get(_key(name), (None, 0))
        if field in _TIMES and _SECONDS.search(name):
            unit = "seconds"
        marked = detail == JSON_MARK and field in ("job", "release")
        if field and (not detail or field == "duration" or marked):
            return Meaning(field, detail, rank, unit)
        return None

    def score(self, row: Sequence[object]) -> int:
        """How many fields ``row`` names, or 0 without the required one."""
        fields = {meaning.field for meaning in map(self.meaning, row) if meaning} - {None}
        return len(fields) if self.layout.required in fields else 0

    def missing(self, field: str, row: Sequence[object]) -> Fault:
        wide = " ('duration:<machine>' for each of several)" if field == "duration" else ""
        return Fault(
            f"There is no {field} column among {listed(cell for cell in row if cell != '')}. "
            f"Put {field!r} above that column{wide}, or map its header with the option columns."
        )

    def assign(self, row: Sequence[object]) -> dict[int, Meaning]:
        """The meaning of each column that is used or set aside, by position."""
        present = set(map(_key, row))
        for header in self._wanted:
            if _key(header) not in present:
                raise Fault(
                    f"The option columns names {quoted(header)}, but the headers are "
                    f"{listed(row)}. Give one of those."
                )
        if not self.score(row):
            raise self.missing(self.layout.required, row)
        known = {place: it for place, it in enumerate(map(self.meaning, row)) if it}
        chosen: dict[tuple[str | None, str], int] = {}
        for place, meaning in sorted(known.items(), key=lambda pair: pair[1].rank):
            machine = meaning.detail if meaning.field == "duration" else ""
            first = chosen.setdefault((meaning.field, machine), place)
            if first != place and meaning.field and known[first].rank == meaning.rank:
                raise Fault(
                    f"The columns {quoted(row[first])} and {quoted(row[place])} both give the "
                    f"{meaning.field}. Remove one, or choose with the option columns."
                )
        kept = set(chosen.values())
        used = {place: it for place, it in known.items() if place in kept or not it.field}
        _check_units(row, used)
        return used


def _check_units(row: Sequence[object], used: Mapping[int, Meaning]) -> None:
    units = {it.unit: row[place] for place, it in used.items() if it.unit and it.field in _TIMES}
    if len(units) > 1:
        raise Fault(
            f"The columns {listed(units.values())} are in different units. Give all times in one."
        )
