"""Which machines a further sheet is about, by its title, its heading or its rows."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_dash
from pyomo_sched.io.faults import listed, option, quoted, remark, warn
from pyomo_sched.io.tables.fields import is_machine, key
from pyomo_sched.io.tables.table import Column, Table

_EVERY = ("all", "*", "allmachines", "any")
_WORD = re.compile(r"\d+|[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")
#: Words in a title that say what the sheet holds. They are never taken for a machine.
_CONTENT = re.compile(
    r"(holiday|feiertag|shift|schicht|changeover|setup|transition|r.st|downtime|break|maintenance"
    r"|unavail|outage|stoppage|shutdown|wartung)\w*|calendar|machines?|work(ing)?|hours|times?"
)
#: Other words that are usual in a title, and do not suggest that the sheet is for one machine.
_GENERAL = re.compile(
    r"(plan|sched|prevent|week|product|famil|colou?r|sequen|depend|matri|open|clos)\w*"
    r"|(change|over|set|up|down|day|date|list|table|sheet|window|period|pattern|job|order)s?"
    r"|off|of|for|on|and|the|all|by|per|in|public|bank|national|company|factory|shop|annual|daily"
    r"|standard|regular|resources?|equipment|tool|data|new|copy|wk|cw|kw"
)
_MOST_WORDS = 8


def machines_by_key(machines: Sequence[Any]) -> dict[str, list[Any]]:
    """The machines that each spelling stands for. "saw" stands for both Saw 1 and Saw 2."""
    kinds: dict[str, list[Any]] = {}
    for machine in machines:
        if kind := key(machine).rstrip("0123456789"):
            kinds.setdefault(kind, []).append(machine)
    return kinds | {spell(it): [it] for spell in (key, as_text) for it in machines}


def machines_of_sheet(title: str, heading: str, machines: Sequence[Any]) -> Sequence[Any]:
    """The machines named in a title such as "Downtime Laser", or in the text above the header.

    A sheet that names none is about all. If its title has a word that may be a machine which no
    job uses, a warning says so.
    """
    known = machines_by_key(machines)
    words = _WORD.findall(title)
    own = [word for word in words if not _is_general(word)]
    # A letter or a number names a machine only if the title has nothing else, as in "Downtime B".
    whole = None if re.search(r"\(\d+\)$", title) else known.get(key("".join(own)))
    if named := _mentioned(words, known) or whole or _mentioned(_WORD.findall(heading), known):
        remark(f"The sheet {quoted(title)} is for {listed(named)} alone.")
        return named
    unknown = [word for word in own if not word.isdecimal()]
    if unknown and tuple(machines) != (0,):
        warn(
            f"The sheet {quoted(title)} holds for all machines, since none is called "
            f"{quoted(' '.join(unknown))}. If it is for a machine that no job uses, hide it."
        )
    return machines


def _is_general(word: str) -> bool:
    name = key(word)
    is_unit = name in UNITS and len(name) > 1
    return bool(is_unit or _CONTENT.fullmatch(name) or _GENERAL.fullmatch(name))


def _mentioned(words: list[str], known: dict[str, list[Any]]) -> list[Any]:
    """The machines whose names are runs of these words. "Saw 2" wins over "Saw"."""
    found, at = [], 0
    while at < len(words):
        for end in range(min(at + _MOST_WORDS, len(words)), at, -1):
            name, following = key("".join(words[at:end])), "".join(words[end : end + 1])
            # "Saw 3" is not the kind Saw, though "Saw 2026" is.
            numbered = following.isdecimal() and len(following) < 4 and not name[-1:].isdecimal()
            general = end == at + 1 and _CONTENT.fullmatch(name)
            if name in known and _is_telling(name) and not (numbered or general):
                found += known[name]
                at = end - 1
                break
        at += 1
    return list(dict.fromkeys(found))


def _is_telling(name: str) -> bool:
    """Whether a text that equals a machine's name is unlikely to do so by chance."""
    return len(name) > 1 and not name.isdecimal()


def machines_among(cells: Iterable[object], machines: Sequence[Any]) -> list[Any]:
    """The machines that some of these cells name, whatever their header says."""
    known = machines_by_key(machines)
    names = (key(cell) for cell in cells if isinstance(cell, str))
    return list(
        dict.fromkeys(it for name in names if _is_telling(name) for it in known.get(name, ()))
    )


def means_all(cell: object) -> bool:
    return key(cell) in _EVERY


def machine_column(table: Table, machines: Sequence[Any]) -> Column | None:
    """The column of machines, which is known by its header or else by its cells."""
    if "machine" not in table.fields:
        by_cells = (it for it in table.unused if machines_among(it.cells, machines))
        if column := table.find_unused(is_machine) or next(by_cells, None):
            table.adopt(column, "machine")
    return table.fields.get("machine")


def machines_by_row(
    table: Table, title: str, machines: Sequence[Any], *, may_be_idle: bool = False
) -> list[Sequence[Any]]:
    """For each row, the machines that it names, or else those of its whole sheet.

    A machine that no job uses is a fault, or if it ``may_be_idle``, left out with a warning.
    """
    if column := machine_column(table, machines):
        column.refuse_broken()
    texts = list(map(as_text, column.cells)) if column else [""] * len(table.source.rows)
    usual = machines_of_sheet(title, table.heading, machines) if any(map(is_dash, texts)) else ()
    known = machines_by_key(machines)
    # The jobs need not name their only machine.
    only = tuple(machines) == (0,) and len(set(texts) - {""}) == 1
    by_row: list[Sequence[Any]] = []
    idle: dict[str, None] = {}
    for row, text in enumerate(texts):
        parts = [text] if text in known else re.split(r"\s*[,;|/]\s*", text)
        unknown = [part for part in parts if part not in known and key(part) not in known]
        if unknown and is_dash(text):
            by_row.append(usual)
        elif unknown and (only or means_all(text)):
            by_row.append(machines)
        elif unknown and column and not may_be_idle:
            raise column.fault(
                row,
                f"{quoted(unknown[0])} is not one of the machines {listed(machines)}. Check its "
                f"spelling, or list all machines as in {option('machines', ['A', 'B'])}.",
            )
        else:
            idle |= dict.fromkeys(unknown)
            by_row.append(
                [it for part in parts for it in known.get(part, known.get(key(part), []))]
            )
    if idle:
        warn(f"No job runs on {listed(idle)}, so those rows of {quoted(title)} are not used.")
    return by_row
