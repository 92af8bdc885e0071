"""The shifts in each row of a sheet, be it of machines or of crews."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.time.working_hours import parse_hours
from pyomo_sched.io.building.plant_columns import Patterns, all_matching, loose_table, take
from pyomo_sched.io.cells.dates import time_of_day
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_amount, is_dash
from pyomo_sched.io.cells.shifts import Shift, weekly_hours
from pyomo_sched.io.faults import Fault, listed, quoted, warn
from pyomo_sched.io.tables.fields import SHIFTS, key
from pyomo_sched.io.tables.grid import CellGrid, find_table
from pyomo_sched.io.tables.table import Column, Table

NamedShifts = Mapping[str, Sequence[Shift]]

_DAY = r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
WEEKDAYS = rf"{_DAY}((to)?{_DAY})?"
#: The columns that give hours in one cell, as a text or by the names of shifts.
IN_ONE_CELL: Patterns = {
    "day": ("(week|working)?days?|dayofweek",),
    "shift": ("(working|opening|shift)?hours|shift(s|name|no|pattern|times?)?|calendar",),
}
_PAUSE = re.compile(r"(lunch|meal|tea|coffee|mittags)?(break|pause)\d*|lunch")
_BETWEEN_NAMES = re.compile(r"\s*(?:[,;+&/]|\sand\s)\s*")


def find_shifts(grid: CellGrid) -> Table | None:
    """A table with Start and End, with a column for each weekday, or with hours in one cell."""
    if (table := find_table(grid, SHIFTS)) and "end" in table.fields:
        for field in ("start", "end"):
            table.fields[field].refuse_broken()
        if date_column := "day" not in table.fields and take(table, "day", ".*date.*"):
            table.fields["day"] = date_column
        return table
    table = loose_table(grid, {**IN_ONE_CELL, "weekday": (WEEKDAYS,)}, {"shift", "weekday"}.__and__)
    if table and (first := table.fields.pop("weekday", None)):
        table.unused.insert(0, first)
    columns = [table.fields.get("shift"), *all_matching(table, WEEKDAYS)] if table else []
    # A bare number is a count of hours or of shifts, which does not say when.
    telling = (cell for it in columns if it for cell in it.cells if not is_dash(cell))
    return None if all(map(is_amount, telling)) else table


def shifts_by_row(table: Table, named: NamedShifts) -> list[list[Shift]]:
    """A row without a day has that of the row above it. A row that is closed has no shifts."""
    fields, weekdays = table.fields, all_matching(table, WEEKDAYS)
    for column in (*fields.values(), *weekdays):
        column.refuse_broken()
    by_row = []
    day: Any = ""
    for row in range(len(table.source.rows)):
        if "day" in fields and not is_dash(cell := fields["day"].cells[row]):
            day = cell if isinstance(cell, date) else as_text(cell)
        if "start" in fields and "end" in fields:
            shifts = _from_start_to_end(table, row, day)
        elif weekdays:
            shifts = [it for own in weekdays for it in _in_cell(own, row, own.header, named)]
        else:
            shifts = _in_cell(fields["shift"], row, day, named)
        try:
            for shift in shifts:
                parse_hours(shift.times if shift.is_dated else weekly_hours([shift]))
        except OptionError as error:
            raise Fault(f"{table.source.place(row)}: {error}") from None
        by_row.append(shifts)
    table.unused[:] = [it for it in table.unused if it not in weekdays]
    return by_row


def shift_key(name: object) -> str:
    """The same for "Late", "late shift" and "Shift: late"."""
    return key(as_text(name)).replace("shift", "")


def _is_closed(cell: object) -> bool:
    return is_dash(cell) or key(cell) in ("closed", "off")


def _in_cell(column: Column, row: int, day: Any, named: NamedShifts) -> list[Shift]:
    text = as_text(column.cells[row])
    if _is_closed(text):
        return []
    names = list(map(shift_key, _BETWEEN_NAMES.split(text)))
    is_count = text.isdecimal() and key(column.header) == "shifts"
    if all(name in named for name in names) and not is_count:
        return [Shift(day or it.day, it.times) for name in names for it in named[name]]
    if text == "24/7":
        return [Shift(day, "00:00-24:00")]
    if is_count or not re.search(rf"\d.*\d|{_DAY}|daily|week", text.lower()):
        known = f"The shifts are {listed(named)}. " if named else ""
        raise column.fault(
            row,
            f"{quoted(text)} is no shift that a sheet Shifts has. {known}"
            "Give a shift's name, or hours such as Mon-Fri 06:00-14:00.",
        )
    return [Shift(day, text)]


def _from_start_to_end(table: Table, row: int, day: Any) -> list[Shift]:
    times, place = [table.fields[it].cells[row] for it in ("start", "end")], table.source.place(row)
    if all(map(_is_closed, times)):
        return []
    first, last = times
    if isinstance(first, datetime) and isinstance(last, datetime):
        if not timedelta(0) < last - first < timedelta(days=1):
            raise Fault(f"{place}: a shift on a date must end within a day. Give each day a row.")
        return [Shift(first.date(), f"{first:%H:%M}-{last:%H:%M}")]
    opens, closes = map(_clock, times)
    if opens == closes:
        raise Fault(f"{place}: the shift ends as it starts. Write 'closed', or 00:00 to 24:00.")
    labels = [it for it in (table.fields.get("shift"), *table.unused) if it]
    if any(_PAUSE.fullmatch(key(column.cells[row])) for column in labels):
        raise Fault(f"{place}: a break is no shift. Give the hours before and after it a row each.")
    if _may_lack_pm(opens, closes):
        cause = f"the shift from {opens} to {closes} was read as running through the night."
        warn(f"{place}: {cause} For an afternoon, write 17:00.")
    return [Shift(day, f"{opens}-{closes}")]


def _may_lack_pm(opens: str, closes: str) -> bool:
    """A spreadsheet turns a 5:00 that was typed for the afternoon into 05:00."""
    if not all(re.fullmatch(r"\d\d:\d\d", it) for it in (opens, closes)):
        return False
    return "00:00" < closes < opens < "13:00" or ("01:00" <= opens < "04:00" and closes < "12:00")


def _clock(cell: object) -> str:
    """The time as the option ``hours`` takes it. A text such as 5:00 stays as doubtful as it is."""
    since = time_of_day(cell)
    if since is None or (isinstance(cell, str) and re.fullmatch(r"\d:\d\d", cell.strip())):
        return as_text(cell)
    hour, minute = divmod(round(since.total_seconds() / 60), 60)
    return f"{hour:02}:{minute:02}"
