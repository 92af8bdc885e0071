"""A sheet of the periods in which machines are down, or closed."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.cells.dates import time_of_day
from pyomo_sched.io.cells.numerals import first_true, is_empty, require_filled
from pyomo_sched.io.faults import option, quoted, remark, warn
from pyomo_sched.io.sheets.machine_names import machines_by_row
from pyomo_sched.io.tables.fields import key
from pyomo_sched.io.tables.table import Column, Table, note_spare_columns

_REPEATS = re.compile(r"repeat\w*|recurr\w+|frequency|every|weekday|interval")
_NO_END = re.compile(
    r"\?+|\u221e|inf(inity)?|tb[acd]|open(ended)?|unknown|ongoing|indefinite(ly)?|noend(yet)?"
    r"|(until)?further(notice)?|notknown(yet)?|never"
)


def periods_by_machine(
    tables: Mapping[str, Table], known_jobs: KnownJobs
) -> dict[Any, list[tuple[Any, Any]]]:
    """The keyword ``breaks`` or ``closed``, from the tables by their sheets' titles."""
    breaks: dict[Any, list[tuple[Any, Any]]] = {}
    for title, found in tables.items():
        table = _with_duration(found)
        start, end = _periods(table, known_jobs)
        machines = machines_by_row(table, title, known_jobs.machines)
        for names, first, last in zip(machines, start.tolist(), end.tolist(), strict=True):
            for name in names:
                breaks.setdefault(name, []).append((first, last))
        if column := table.find_unused(lambda header: _REPEATS.fullmatch(key(header))):
            warn(f"Downtime does not repeat, so {quoted(column.header)} is not used.")
            table.unused.remove(column)
        note_spare_columns(table, "downtime")
    return breaks


def _with_duration(found: Table) -> Table:
    """The table with a column such as "Hours" as its duration, which is all that it can be here."""
    table = found.copy()
    column = table.find_unused(lambda header: key(header) in UNITS and len(key(header)) > 1)
    if column and "duration" not in table.fields:
        table.unused.remove(column)
        table.fields["duration"] = replace(column, unit=UNITS[key(column.header)])
    return table


def _periods(table: Table, known_jobs: KnownJobs) -> tuple[NDArray[Any], NDArray[Any]]:
    fields, time_reader = table.fields, known_jobs.time_reader
    day = fields.get("day")
    last, open_ended = _without_open_ends(fields.get("end"))
    first, last = (_on_day(it, day, known_jobs) for it in (fields.get("start"), last))
    first = first or fields["day"]
    start = time_reader.moments(first, signed=True).astype(np.float64)
    require_filled(first, start, "Give the start of the downtime.")
    end = np.full(len(start), np.nan)
    if last:
        end = time_reader.moments(last, limit=True, signed=True).astype(np.float64)
    if "duration" in fields and is_empty(end).any():
        end = np.where(is_empty(end), start + time_reader.lengths(fields["duration"]), end)
    # A date without an end, or with itself as its end, is a whole day.
    whole = time_reader.whole_days(first)
    end = np.where((is_empty(end) | (end == start)) & ~is_empty(whole), whole, end)
    end[open_ended] = np.nan
    if (row := first_true(end < start)) is not None:
        raise (last or first).fault(row, "the downtime ends before it starts. Give the end's date.")
    endless = is_empty(end)
    for row in np.flatnonzero(endless).tolist():
        remark(f"The period in {table.source.place(row)} has no end, so it lasts for good.")
    return time_reader.exact(start), np.where(endless, np.inf, time_reader.exact(end))


def _without_open_ends(ends: Column | None) -> tuple[Column | None, list[int]]:
    """The column with an empty cell for a word such as "open", and the rows that had one."""
    if ends is None:
        return None, []
    is_open = [bool(_NO_END.fullmatch(key(cell))) for cell in ends.cells]
    cells = ["" if word else cell for cell, word in zip(ends.cells, is_open, strict=True)]
    return replace(ends, cells=cells), np.flatnonzero(is_open).tolist()


def _on_day(column: Column | None, day: Column | None, known_jobs: KnownJobs) -> Column | None:
    """The column, joined to the column of dates if it holds only times of day."""
    clocks = [row for row, it in enumerate(column.cells if column else ()) if time_of_day(it)]
    if column is None or not clocks or (known_jobs.time_reader.calendar is None and day is None):
        return column
    if day is None:
        raise column.fault(
            clocks[0],
            f"{quoted(column.cells[clocks[0]])} has no date. Give it one, or put a pause of every "
            f"day in the working hours, as in {option('hours', 'Mon-Fri 8-12 13-17')}.",
        )
    return replace(day, clock=column)
