"""A sheet of the week's shifts."""

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.working_hours import parse_hours
from pyomo_sched.io.dates import time_of_day
from pyomo_sched.io.faults import quoted
from pyomo_sched.io.grid import Grid, find_table
from pyomo_sched.io.layouts import SHIFTS, is_machine, key
from pyomo_sched.io.names import as_text
from pyomo_sched.io.numerals import is_dash


def find_shifts(grid: Grid, notes: list[str]) -> str | None:
    """As the option ``hours`` has them. None unless they are weekly and hold for all machines."""
    table = find_table(grid, SHIFTS, notes)
    if not table or "end" not in table.fields or table.find_unused(is_machine):
        return None
    days, shifts, day = table.fields.get("day"), [], "daily"
    if days is None and any("date" in key(it.header) for it in table.unused):
        return None
    for row, times in enumerate(
        zip(*(table.fields[it].cells for it in ("start", "end")), strict=True)
    ):
        day = (days and as_text(days.cells[row])) or day
        if not all(is_dash(it) or key(it) in ("closed", "off") for it in times):
            shifts.append(f"{day} {'-'.join(map(_clock, times))}")
    try:
        parse_hours(hours := "; ".join(shifts))
    except OptionError:
        return None
    for column in table.unused:
        notes.append(f"The column {quoted(column.header)} beside the shifts is not used.")
    return hours


def _clock(cell: object) -> str:
    since = time_of_day(cell)
    if since is None:
        return as_text(cell)
    hour, minute = divmod(round(since.total_seconds() / 60), 60)
    return f"{hour:02}:{minute:02}"
