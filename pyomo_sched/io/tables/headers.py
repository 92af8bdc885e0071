"""Which column holds what."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.time.units import SECONDS, UNITS
from pyomo_sched.io.faults import Fault, listed, mapping, quoted
from pyomo_sched.io.tables.fields import BY_MACHINE, LABEL, TIMES, FieldSet, key
from pyomo_sched.io.tables.header_units import speed_in, split_unit, unit_after, unit_in

#: After the colon of a header, says that cells are JSON values and mean just what they are.
JSON_MARK = "json"
#: The detail of a column with the times of day for another column's dates.
CLOCK = "clock"
#: The score of a row that surely names the durations.
SURE = 100

_WITH_BRACKETS = re.compile(r"(.+?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_FORMAT = re.compile(r"\[?h+\]?:mm(:ss)?|mm?:ss|[dmy]+([-./][dmy]+){2}( .*)?|date|optional")
_AROUND_UNIT = re.compile(r"^(in|working|work|business) | (per job|hence|from (now|today|start))$")
#: "Duration (s)" has the key of "Durations", but is in seconds, unlike "Duration(s)".
_SECONDS = re.compile(r"(\s\(s\)|\[s\]|[_\s]s)$")
_NUMBER = re.compile(r"\d[\d.,:]*")
_FIRST_FIELDS = ("job", "machine", "duration", "weight", "release", "predecessors")
#: If two columns claim one of these fields, both go unused. For other fields it is an error.
_DISPENSABLE = ("due", "family", "quantity", "cycle", "rate", "status")
#: The rank of a vague header, which every other one beats.
_VAGUE = 9


@dataclass(frozen=True)
class Meaning:
    """What a header says. ``field`` is None for a column that the user has set aside."""

    field: str | None
    #: What follows the colon: a machine, or ``JSON_MARK``.
    detail: str = ""
    #: Of several headers for one field, the one with the lowest rank is used.
    rank: int = 0
    #: The unit of time. For a rate such as pieces per hour, it is the hour.
    unit: str | None = None


class Headers:
    """Recognizes the headers of one kind of table, and those that the user's ``columns`` adds."""

    def __init__(
        self,
        field_set: FieldSet,
        columns: Mapping[Any, str | None] | None = None,
        *,
        partial: bool = False,
    ) -> None:
        """With ``partial``, a header in ``columns`` may be missing, or on another sheet."""
        self.field_set, self._partial = field_set, partial
        self._elsewhere: set[str] = set()
        self._usual = dict.fromkeys(field_set.vague, (field_set.required[0], _VAGUE)) | {
            spelling: (field, rank)
            for field, groups in field_set.spellings.items()
            for rank, group in enumerate(groups, 1)
            for spelling in group.split()
        }
        if not isinstance(columns, Mapping | None):
            raise OptionError(f"columns={columns!r} is not a mapping. Give {{header: field}}.")
        self.columns = dict(columns or {})
        self._readings = [self._pair(*pair) for pair in self.columns.items()]

    def over(self, columns: Mapping[Any, str | None]) -> "Headers":
        """These headers, and ``columns`` wherever these name neither its header nor its field."""
        own = [readings[0] for readings in self._readings]
        taken = {key(header) for header, _ in own}
        claimed = {(it.field, it.detail) for _, it in own if it.field not in (None, LABEL)}
        added = {}
        for header, field in columns.items():
            meaning = self._pair(header, field)[0][1]
            if key(header) not in taken and (meaning.field, meaning.detail) not in claimed:
                added[header] = field
        both = Headers(self.field_set, added | self.columns, partial=self._partial)
        return both.apart_from(added)

    def apart_from(self, elsewhere: Iterable[object]) -> "Headers":
        """The same, but those of ``columns`` that are ``elsewhere`` may be missing here."""
        other = copy(self)
        other._elsewhere = self._elsewhere | set(map(key, elsewhere))
        return other

    def _pair(self, header: object, field: Any) -> list[tuple[Any, Meaning]]:
        """The ways to read an entry of ``columns``, which may be given either way round."""
        if field is None:
            return [(header, Meaning(None))]
        readings = []
        for text, target in ((header, field), (field, header)):
            if meaning := self._given_meaning(str(target), strict=target is field):
                readings.append((text, meaning))
        if not readings:
            raise OptionError(
                f"columns maps {header!r} to {field!r}, which is not a field. "
                f"Give one of {', '.join(self.field_set.spellings)}."
            )
        # {"weight": "quantity"} asks for weights from a column Quantity, if there is one.
        return sorted(readings, key=lambda reading: reading[1].field not in _FIRST_FIELDS)

    def _given_meaning(self, text: str, *, strict: bool) -> Meaning | None:
        """The meaning of FIELD, FIELD:UNIT, FIELD:MACHINE or FIELD:MACHINE:UNIT."""
        name, _, detail = (part.strip() for part in text.partition(":"))
        if name not in self.field_set.spellings:
            return None
        machine, _, last = (part.strip() for part in detail.rpartition(":"))
        unit = UNITS.get(last.lower())
        if name in BY_MACHINE:
            # Machines may be called Day and Night, or H and S.
            given = (str(it).partition(":") for it in chain.from_iterable(self.columns.items()))
            siblings = {rest.strip() for field, _, rest in given if field == name and rest}
            if not unit or not (
                machine or (len(siblings) == 1 and not re.fullmatch("[A-Z]", last))
            ):
                return Meaning(name, detail)
        elif detail and (machine or not unit or name not in TIMES):
            if not strict:
                return None
            mend = f"Give one of {', '.join(SECONDS)}." if name in TIMES else "Only times have one."
            raise OptionError(f"In columns, {text!r} has the unit {detail!r}. {mend}")
        return Meaning(name, machine, unit=unit)

    def meanings(self, row: Sequence[object]) -> list[Meaning | None]:
        if not self._readings:
            return list(map(self._usual_meaning, row))
        keys = list(map(key, row))
        given: dict[str, Meaning] = {}
        for readings in self._readings:
            for text, meaning in readings:
                if key(text) in keys:
                    given[key(text)] = meaning
                    break
        return [
            replace(it, unit=it.unit or unit_in(str(header), names_machine=bool(it.detail)))
            if (it := given.get(name))
            else self._usual_meaning(header)
            for header, name in zip(row, keys, strict=True)
        ]

    def meaning(self, header: object) -> Meaning | None:
        return self.meanings([header])[0]

    def _usual_field(self, header: str) -> str | None:
        return self._usual.get(key(header), (None, 0))[0]

    def _usual_meaning(self, header: object) -> Meaning | None:
        if not isinstance(header, str) or not header or header[0].isdigit():
            return None
        whole = " ".join(unicodedata.normalize("NFKC", header[:200]).split())
        if meaning := self._with_brackets(whole):
            return meaning
        if "rate" in self.field_set.spellings and (speed := speed_in(whole)):
            return Meaning(speed[0], rank=1, unit=speed[1])
        name, _, detail = (part.strip() for part in header.partition(":"))
        unit = unit_after(detail)
        if key(name) not in self._usual and (split := split_unit(name[:100] if detail else whole)):
            name, spelling = split
            unit = UNITS.get(spelling.lower())
            # That is a week of the year.
            if key(name) == "due" and spelling.lower() in ("week", "wk", "month"):
                return None
            names = self._usual_field(name) in ("job", "machine")
            # "Machine D" is a machine's name, and "Machine hours" holds none.
            lettered = len(spelling) == 1 and whole[-1] not in ")]"
            if key(name) in self.field_set.before_unit and not (lettered or detail):
                if not names or whole[-1] not in ")]":
                    return Meaning(self.field_set.required[0], rank=_VAGUE, unit=unit)
            elif names and lettered:
                return None
        field, rank = self._usual.get(key(name), (None, 0))
        if rank == _VAGUE:
            unit = unit or unit_in(name)
        if field in TIMES and _SECONDS.search(name):
            unit = "seconds"
        marked = detail == JSON_MARK and field in ("job", "family", "release", "due", "deadline")
        if field and (not detail or (field in BY_MACHINE and rank != _VAGUE) or marked):
            return Meaning(field, detail, rank, unit)
        return None

    def _with_brackets(self, header: str) -> Meaning | None:
        """The meaning of a known header with a format, a symbol or a count in brackets.

        "Run time (hh:mm)", "Due date (dj)" and "Qty (pcs)" have one. "Weight (kg)" has none.
        """
        match = _WITH_BRACKETS.fullmatch(header)
        if not match or ":" in match[1] or key(match[1]) not in self._usual:
            return None
        (field, rank), inside = self._usual[key(match[1])], match[2].lower().strip()
        if (field, inside) == ("due", "week"):
            return None
        unit = UNITS.get(_AROUND_UNIT.sub("", inside))
        if field in TIMES and len(inside) > 1 and (unit or _FORMAT.fullmatch(inside)):
            return Meaning(field, rank=rank, unit=unit)
        if field == "quantity" or (self._usual_field(inside) == field and not unit):
            return Meaning(field, rank=rank)
        return None

    def score(self, row: Sequence[object]) -> int:
        """How much the row looks like a header: 0 without a required field, else more with each."""
        named = {at: it for at, it in enumerate(self.meanings(row)) if it and it.field}
        known = named.values()
        fields, (first, *others) = {it.field for it in known}, self.field_set.required
        lettered = all(len(key(row[at])) == 1 and it.rank for at, it in named.items())
        if named and lettered and any(_NUMBER.fullmatch(str(cell).strip()) for cell in row):
            # Beside numbers, "P" is a job or a product, unless it leads a row of durations.
            leading = next(at for at, cell in enumerate(row) if cell != "")
            return int(leading in named and named[leading].field == first)
        if any(it.field == first and it.rank != _VAGUE for it in known):
            return SURE + len(fields)
        return len(fields) if fields & {first, *others} else 0

    def missing(self, row: Sequence[object]) -> Fault:
        """The error for a header that lacks the required field."""
        field, filled = self.field_set.required[0], (cell for cell in row if cell != "")
        return Fault(
            f"There is no {field} column among {listed(filled)}. "
            f"Name its header as in {mapping('HEADER', field)}, or put {field!r} above it."
        )

    def assign(self, row: Sequence[object]) -> dict[int, Meaning]:
        """The meaning of each column that is used or set aside, by position."""
        present = set(map(key, row)) | self._elsewhere
        for readings in () if self._partial else self._readings:
            if readings[0][1].field and not any(key(text) in present for text, _ in readings):
                raise Fault(
                    f"The option columns names {quoted(readings[0][0])}, but the headers are "
                    f"{listed(row)}. Give one of those."
                )
        known = {place: it for place, it in enumerate(self.meanings(row)) if it}
        if any(it.field in self.field_set.required and it.rank != _VAGUE for it in known.values()):
            known = {place: it for place, it in known.items() if it.rank != _VAGUE}
        claims: dict[tuple[str | None, str], list[int]] = {}
        for place, it in known.items():
            machine = it.detail if it.field in BY_MACHINE else ""
            claims.setdefault((it.field, machine), []).append(place)
        used: dict[int, Meaning] = {}
        for (field, _), places in claims.items():
            best = min(known[place].rank for place in places)
            first, *rivals = (place for place in places if known[place].rank == best or not field)
            if field not in (None, LABEL) and rivals and "" in row[first : rivals[0]]:
                # Past an empty column, another table begins.
                rivals = []
            if pair := field and field in TIMES and _date_and_clock(row, places, first):
                used |= {pair[0]: known[pair[0]], pair[1]: Meaning(field, CLOCK)}
            elif not rivals or field in (None, LABEL):
                used |= {place: known[place] for place in (first, *rivals)}
            elif field not in _DISPENSABLE:
                raise Fault(
                    f"The columns {quoted(row[first])} and {quoted(row[rivals[0]])} both give the "
                    f"{field}. Remove one, or choose as in {mapping(row[first], field)}."
                )
        return used


def _date_and_clock(row: Sequence[object], places: list[int], best: int) -> tuple[int, int] | None:
    """The places of a pair such as "Due date" and "Due time", if ``best`` is one of the two."""
    by_key = {key(row[place]): place for place in places}
    stem = re.sub("(date|time)$", "", key(row[best]))
    if stem != key(row[best]) and f"{stem}date" in by_key and f"{stem}time" in by_key:
        return by_key[f"{stem}date"], by_key[f"{stem}time"]
    return None
