"""The sheets of shifts and of holidays, for the whole shop or for single machines."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.io.building.plant_columns import leniently
from pyomo_sched.io.cells.numerals import is_dash
from pyomo_sched.io.cells.numeric_dates import are_day_counts, from_day_count
from pyomo_sched.io.cells.shifts import Shift, ShopHours, weekly_hours
from pyomo_sched.io.faults import Fault, warn
from pyomo_sched.io.sheets.machine_names import (
    machine_column,
    machines_among,
    machines_by_key,
    machines_by_row,
    machines_of_sheet,
    means_all,
)
from pyomo_sched.io.sheets.shifts import shift_key, shifts_by_row
from pyomo_sched.io.tables.fields import is_machine, key
from pyomo_sched.io.tables.grid import CellGrid, cell_at, text_of
from pyomo_sched.io.tables.table import (
    BrokenCell,
    Column,
    Table,
    filled_down,
    is_blank,
    note_spare_columns,
)

_PERSON = re.compile(r"(employee|worker|operator|person|staff)(name|id|no)?")
_FIRST, _LAST = ("from", "start", "startdate"), ("to", "until", "end", "enddate")
#: In place of a machine.
_WHOLE_SHOP = None


class Holidays(NamedTuple):
    #: For each row of the table, its dates, or the pair of a range's first and last.
    days: list[list[Any]]
    #: The rows that have dates, with no column read.
    table: Table


def find_holidays(grid: CellGrid) -> Holidays | None:
    """A row has one date, or the first and the last of a range."""
    days: dict[int, list[Any]] = {}
    day_zero, is_reversed = grid.source.day_zero, False
    for at, row in enumerate(grid.rows):
        dates = [it for it in row if isinstance(it, date) or _is_like_a_date(str(it))]
        whole = [int(it) for it in row if re.fullmatch(r"[0-9]{5}", str(it))]
        counts = [it for it in whole if are_day_counts(np.array(it), day_zero)]
        dates = dates or [from_day_count(count, day_zero) for count in counts]
        if broken := next((it for it in row if isinstance(it, BrokenCell)), None):
            warn(f"{grid.source.place(at)}: {broken.cause}")
        if dates:
            days[at] = [tuple(dates[::-1] if is_reversed else dates)] if len(dates) == 2 else dates
        elif days:
            if not is_blank(row):
                warn(f"Not read, as it has no date with a year: {grid.source.place(at)}.")
        elif any(_PERSON.fullmatch(key(cell)) for cell in row):
            # The leave of one person does not close the shop.
            return None
        elif any(key(cell) in ("days", "duration", "length") for cell in row):
            warn("A holiday's length is not read. Give its first and its last date.")
        else:
            sides = [it for it in map(key, row) if it in (*_FIRST, *_LAST)]
            is_reversed = len(sides) == 2 and sides[0] in _LAST
    return Holidays(list(days.values()), _table_of(grid, list(days))) if days else None


def _is_like_a_date(text: str) -> bool:
    """Not the machine "P1-200", nor the machines "Saw 1, Saw 12"."""
    named = re.fullmatch(r"[^\W\d]+ ?\d+(-\d+|(\W+[^\W\d]+ ?\d+)+)", text)
    return bool(re.search(r"\d\W.*\d\d", text)) and not named


def _table_of(grid: CellGrid, rows: list[int]) -> Table:
    """These rows, under the last row above them that is not empty."""
    above = [row for row in grid.rows[: rows[0]] if not is_blank(row)] or [[]]
    source = grid.source.at(rows)
    columns = [
        Column(cell_at(above[-1], place), [cell_at(grid.rows[at], place) for at in rows], source)
        for place in range(max(len(grid.rows[at]) for at in rows))
    ]
    filled = [it for it in columns if not is_blank(it.cells)]
    return Table({}, {}, filled, source, text_of(above))


def shop_hours(
    shift_sheets: Mapping[str, Table],
    holiday_sheets: Mapping[str, Holidays],
    machines: Sequence[Any],
    shared: Container[str],
) -> ShopHours:
    """What these sheets, by their titles, say of the machines.

    The sheets that are ``shared`` hold counts too, so not all of their columns are read here.
    """
    shifts: dict[Any, list[Shift]] = {}
    holidays: dict[Any, list[Any]] = {}
    named: dict[str, list[Shift]] = {}
    # Sheets with times come first, since the others may use their names for shifts.
    for title in sorted(shift_sheets, key=lambda it: "start" not in shift_sheets[it].fields):
        with leniently("sheet", title):
            table = shift_sheets[title].copy()
            _add_shifts(table, title, machines, shifts, named, title in shared)
            if title not in shared:
                note_spare_columns(table, "shifts")
    for title, (days, table) in holiday_sheets.items():
        with leniently("sheet", title):
            for owners, own in zip(_owners(table.copy(), title, machines), days, strict=True):
                for owner in owners:
                    holidays.setdefault(owner, []).extend(own)
    common = shifts.pop(_WHOLE_SHOP, []), holidays.pop(_WHOLE_SHOP, [])
    return ShopHours(*common, shifts, holidays, named)


def _add_shifts(
    table: Table,
    title: str,
    machines: Sequence[Any],
    shifts: dict[Any, list[Shift]],
    named: dict[str, list[Shift]],
    has_crews: bool,
) -> None:
    names = table.fields.get("shift") if "start" in table.fields else None
    if names and not table.find_unused(is_machine) and machines_among(names.cells, machines):
        table.fields["machine"], names = table.fields.pop("shift"), None
    column = machine_column(_with_machines_filled_down(table, machines), machines)
    if has_crews and column and key(column.header) != "machine":
        known = machines_by_key(machines)
        own_rows = [row for row, cell in enumerate(column.cells) if key(cell) in known]
        table, names = table.at(own_rows), names and names.at(own_rows)
    by_row = shifts_by_row(table, named)
    owners = _owners(table, title, machines)
    rows = list(zip(owners, by_row, strict=True))
    common = [shift for each, own in rows if _WHOLE_SHOP in each for shift in own]
    if weekly_hours(common) and weekly_hours(shifts.get(_WHOLE_SHOP, ())):
        raise Fault("an earlier sheet has the shifts of the whole shop. Hide one of the two.")
    if common and not weekly_hours([*common, *shifts.get(_WHOLE_SHOP, ())]):
        raise Fault("its shifts are on dates, and do not repeat. Give the days of the week.")
    for each, own in rows:
        for owner in each if own else ():
            shifts.setdefault(owner, []).extend(own)
    for name, own in zip(filled_down(names.cells) if names else (), by_row, strict=False):
        if own and not is_dash(name):
            named.setdefault(shift_key(name), []).extend(own)


def _with_machines_filled_down(table: Table, machines: Sequence[Any]) -> Table:
    """A row without a machine is for those that have no row, unless it continues the one above.

    It does if a machine's rows go on below it, or if all machines have rows.
    """
    if column := machine_column(table, machines):
        given = [row for row, cell in enumerate(column.cells) if not is_dash(cell)]
        has_gaps = bool(given) and given[-1] >= len(given)
        all_named = len(machines_among(column.cells, machines)) == len(machines)
        if given[:1] == [0] and (has_gaps or all_named):
            table.fields["machine"] = replace(column, cells=filled_down(column.cells))
    return table


def _owners(table: Table, title: str, machines: Sequence[Any]) -> list[Sequence[Any]]:
    """For each row, its machines or the whole shop."""

    def of_sheet() -> Sequence[Any]:
        named = machines_of_sheet(title, table.heading, machines)
        return named if len(named) < len(machines) else [_WHOLE_SHOP]

    column = machine_column(table, machines)
    if column is None or (tuple(machines) == (0,) and len(set(column.cells)) == 1):
        return [of_sheet()] * len(table.source.rows)
    usual = of_sheet() if any(map(is_dash, column.cells)) else ()
    by_row = machines_by_row(table, title, machines, may_be_idle=True)
    return [
        usual if is_dash(cell) else [_WHOLE_SHOP] if means_all(cell) else named
        for cell, named in zip(column.cells, by_row, strict=True)
    ]
