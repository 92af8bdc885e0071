"""What speaks for a meaning that a header does not settle. Most of it is only ever offered."""

import re
from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_amount, is_dash, is_endless
from pyomo_sched.io.tables.fields import (
    URGENCY,
    is_identifier,
    is_machine,
    is_operation,
    is_order,
    is_product,
    key,
)
from pyomo_sched.io.tables.header_units import unit_in
from pyomo_sched.io.tables.table import Column, is_comment

#: So many of a column's cells are looked at.
SAMPLE = 200
#: For fields with numbers or dates, what the key of a header may hold.
_WORDS = {
    "weight": r"priority|penalty|importance",
    "rank": r"priority|rank",
    "release": r"^(order|start|plannedstart|basicstart|material)date$|^start$|available|ready"
    r"|earliest",
    "deadline": r"^deadline$",
    "due": r"due|deliver|termin|promise|^(wanted|needed)(by|on)$|^date(wanted|needed|required)$",
    "delay": r"^(delay|lag)$|^(wait|waiting|queue|move|transfer)time",
    "setup": r"^setup.*(time|hours|hrs|min|sec)",
    "quantity": r"qty|quantit|pieces|count$",
}
_DATE = re.compile(r"\d[-/]\w|\d\.\d+\.|\d\.? [^\W\d]{3,}\W+\d|^[^\W\d]{3,} \d\d?\w*,? \d{4}")
_TIME = re.compile(r"time|durat|durée|dauer|zeit|temp[so]|tiempo")
_OTHER_TIME = re.compile(
    r"set|change|due|dead|deliver|wait|lead|start|^end|finish|release|arriv|ready|actual|idle|down"
    r"|late|tard|queue|delay|slack|flow|complet|stamp|shift|total|over|avail|capacity|cost|limit"
    r"|optimist|pessimist|^(min|max)(imum)?(time|dur)"
)
_STATION = re.compile(
    r"machin|line|station|stage|cell|press|laser|saw|drill|mill|lathe|turn|cut|weld|paint|grind"
    r"|polish|assembl|pack|print|bind|mix|fill|oven|dry|wash|cnc|inspect|test|sew|bend|coat|mou?ld"
)


def fitting(field: str, columns: Sequence[Column]) -> list[Column]:
    """The columns whose headers and cells both speak for this field."""
    test = {
        "duration": lambda column: _may_be_durations(column) and not _is_for_a_piece(column),
        "cycle": lambda column: _may_be_durations(column) and _is_for_a_piece(column),
        "job": _may_be_jobs,
        "machine": _may_be_machines,
        "operation": lambda column: is_operation(column.header),
    }.get(field)
    if test:
        return [it for it in columns if _filled(it) and test(it)]
    named = (it for it in columns if re.search(_WORDS[field], key(it.header)))
    return [it for it in named if _holds_numbers(it, dates=field in ("release", "due", "deadline"))]


def plain_durations(columns: Sequence[Column]) -> Column | None:
    """The only column that may hold times, if it is called a duration, as "Expected duration"."""
    timed = [it for it in columns if _filled(it) and _may_be_durations(it)]
    named = [it for it in timed if re.search("duration|process(ing)?time", key(it.header))]
    return named[0] if named and len(timed) == 1 and not _is_for_a_piece(named[0]) else None


def holds_dates(column: Column) -> bool:
    return any(_DATE.search(str(it)) for it in _filled(column))


def holds_urgency(column: Column) -> bool:
    return bool(cells := _filled(column)) and all(key(cell) in URGENCY for cell in cells)


def repeats_names(column: Column) -> bool:
    """Whether it has a few names again and again, as a column of machines does."""
    names = list(map(as_text, _filled(column)))
    known = is_product(column.header) or is_comment(column.header) or is_order(column.header)
    return 1 < len(set(names)) < len(names) and not known and not _holds_numbers(column, dates=True)


def look_like_machines(columns: Sequence[Column], titles: str) -> bool:
    """Whether columns of numbers are each a machine's times, as opposed to figures of a job."""
    keys = [key(column.header) for column in columns]
    numbered = len({re.sub(r"\d+|[a-z]$", "", name) for name in keys}) == 1
    stations = 2 * sum(bool(_STATION.search(name)) for name in keys) > len(keys)
    titled = bool(re.search(r"(?i)(process\w*|run) times?|durations", titles))
    if any(is_machine(column.header) for column in columns):
        # It holds the machines' numbers.
        return False
    return numbered or stations or titled or all(map(_may_be_durations, columns))


def _filled(column: Column) -> list[Any]:
    return [cell for cell in column.cells[:SAMPLE] if not (is_dash(cell) or is_endless(cell))]


def _holds_numbers(column: Column, *, dates: bool = False) -> bool:
    def fits(cell: object) -> bool:
        return is_amount(cell) or bool(dates and _DATE.search(str(cell)))

    cells = _filled(column)
    return 2 * sum(map(fits, cells)) > len(cells)


def _may_be_durations(column: Column) -> bool:
    name = key(column.header)
    if _OTHER_TIME.search(name) or not _holds_numbers(column):
        return False
    # Days beside another word are as often a due date.
    has_unit = unit_in(str(column.header)) in ("seconds", "minutes", "hours") or name in UNITS
    lengths = (isinstance(it, timedelta) or _has_unit(it) for it in _filled(column))
    return has_unit or bool(_TIME.search(name)) or all(lengths)


def _is_for_a_piece(column: Column) -> bool:
    return bool(re.search("cycle|piece|unit|each|stück|perp", key(column.header)))


def _has_unit(cell: object) -> bool:
    return not isinstance(cell, time) and str(cell).strip()[-1:].isalpha()


def _may_be_jobs(column: Column) -> bool:
    named = is_order(column.header) or is_product(column.header) or is_identifier(column.header)
    return named and not is_machine(column.header) and not is_operation(column.header)


def _may_be_machines(column: Column) -> bool:
    if is_machine(column.header) or re.search("machines|equip|^eqp", key(column.header)):
        return True
    # Such as Press 1, Press 2 and Oven.
    names = set(map(key, _filled(column)))
    stations = all(_STATION.match(name) or re.fullmatch(r"mc?\d+", name) for name in names)
    return stations and repeats_names(column) and not is_operation(column.header)
