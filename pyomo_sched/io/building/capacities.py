"""From the rows about one crew, tool or material to its capacity through time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.io.building.open_times import Weeks
from pyomo_sched.io.cells.dates import OPEN_DATES, time_of_day
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_dash, is_empty, require_filled
from pyomo_sched.io.cells.shifts import Shift
from pyomo_sched.io.cells.times import TimeReader
from pyomo_sched.io.faults import Fault, warn
from pyomo_sched.io.sheets.shifts import NamedShifts, shifts_by_row
from pyomo_sched.io.sheets.supplies import SupplyRows, to_stock_unit
from pyomo_sched.io.tables.fields import key
from pyomo_sched.io.tables.table import Column, Table

_TIMING = ("start", "end", "day", "shift")
#: A count, and from when until when it holds.
_Count = tuple[Any, Any, Any]


class Availability:
    """The usual counts add up, be they constant or by shift. Counts on dates replace them."""

    def __init__(
        self, kind: int, supplies: Sequence[SupplyRows], named: NamedShifts, time_reader: TimeReader
    ) -> None:
        self.kind, self._named, self._reader = kind, named, time_reader
        self._constant: Any = 0
        self._by_shift: list[tuple[Any, list[Shift]]] = []
        self._periods: list[_Count] = []
        #: Pairs (time, amount): deliveries, or counts that hold until the next.
        self._changes: list[tuple[Any, Any]] = []
        for supply in supplies:
            if kind == STOCK:
                self._add_deliveries(supply.table, supplies)
            else:
                self._add_counts(supply.table)

    @property
    def last_date(self) -> float:
        ends = [end for _, _, end in self._periods]
        return max([0, *ends, *(time for time, _ in self._changes)])

    def announce(self, weeks: Weeks) -> None:
        weeks.expect(shift for _, shifts in self._by_shift for shift in shifts)

    def keyword(self, weeks: Weeks) -> Any:
        """The value for ``resources``, ``tools`` or ``stocks``."""
        if self.kind == STOCK:
            return self._changes or [(0, 0)]
        changes = [*sorted(self._changes), (math.inf, 0)]
        standing = [(count, begin, end) for (begin, count), (end, _) in pairwise(changes)]
        usual, dated = [(self._constant, 0, math.inf)], list(self._periods)
        for count, shifts in self._by_shift:
            for counts, is_dated in ((usual, False), (dated, True)):
                own = [it for it in shifts if it.is_dated == is_dated]
                counts += [(count, *period) for period in weeks.periods(own)]
        steps = _steps(dated, standing, usual)
        # Shifts that cover all of the plan's time end only because no more weeks were laid out.
        if self._by_shift and len(steps) == 2 and steps[1][0] == weeks.time_of(weeks.until):
            return steps[0][1]
        return steps

    def _amounts(self, column: Column) -> list[Any]:
        # As fractions, 0.1 and 0.2 add up to 0.3.
        values = self._reader.numbers.amounts(_without_dashes(column)).tolist()
        return [it if it != it else Fraction(str(it)) for it in values]

    def _moments(self, table: Table, field: str, *, limit: bool = False) -> NDArray[Any]:
        """Those in this field, which may be times of day beside a column of dates."""
        column, day = table.fields.get(field), table.fields.get("day")
        if day and (column is None or all(is_dash(it) or time_of_day(it) for it in column.cells)):
            column = replace(day, clock=column)
        if column is None:
            return np.full(len(table.source.rows), np.nan)
        cells = ["" if key(it) in ("now", "onhand", "instock") else it for it in column.cells]
        times = self._reader.moments(replace(column, cells=cells), limit=limit, signed=True)
        return self._reader.exact(times.astype(np.float64))

    def _delivery_times(self, table: Table) -> list[Any]:
        """By row. A delivery whose date is still open comes never."""
        when = table.fields.get("day") or table.fields.get("start")
        is_open = [cell in OPEN_DATES for cell in when.cells] if when else []
        if when is None or not any(is_open):
            return self._moments(table, "start").tolist()
        place = table.source.place(is_open.index(True))
        warn(f"{place}: a delivery whose date is still open is not counted.")
        dated = [row for row, it in enumerate(is_open) if not it]
        times = iter(self._moments(table.at(dated), "start").tolist())
        return [math.inf if it else next(times) for it in is_open]

    def _add_deliveries(self, table: Table, supplies: Sequence[SupplyRows]) -> None:
        fields, times = table.fields, self._delivery_times(table)
        if not (column := fields.get("count") or fields.get("on_hand")):
            raise Fault(f"{table.source.place(0)} has no amount. Add a column Quantity.")
        amounts, factor = self._amounts(column), to_stock_unit(column, supplies, table)
        if "on_hand" in fields and column is not fields["on_hand"]:
            # It may be repeated beside each delivery.
            first = next((it for it in self._amounts(fields["on_hand"]) if it == it), 0)
            self._changes.append((0, first * to_stock_unit(fields["on_hand"], supplies, table)))
        else:
            require_filled(column, np.array(amounts), "Give the amount.")
        pairs = (it for it in zip(times, amounts, strict=True) if it[0] != math.inf)
        self._changes += [(time if time > 0 else 0, it * factor) for time, it in pairs if it == it]

    def _add_counts(self, table: Table) -> None:
        column = table.fields.get("count") or table.fields.get("on_hand")
        counts = self._amounts(column) if column else [1] * len(table.source.rows)
        timing = {field: it for field, it in table.fields.items() if field in _TIMING}
        dated = []
        for row, count in enumerate(counts):
            cells = {field: it.cells[row] for field, it in timing.items()}
            given = {field: cell for field, cell in cells.items() if not is_dash(cell)}
            if count != count:
                # A name alone is one tool or one person, but nobody is in an empty shift.
                count = counts[row] = int(not given.keys() & {"shift", "day"})
            if not given:
                self._constant += count
            elif _is_shift(given) or self._is_hours_of_day(timing, given):
                self._by_shift.append((count, self._shifts(table, row, given)))
            else:
                dated.append(row)
        if dated:
            self._add_dated(table.at(dated), [counts[row] for row in dated])

    def _is_hours_of_day(self, columns: dict[str, Column], cells: dict[str, Any]) -> bool:
        """In a plan with dates, "from 8 to 16" is a shift, unless its header has a unit."""
        is_bare = cells.keys() == {"start", "end"} and not columns["start"].unit
        are_hours = set(map(as_text, cells.values())) <= set(map(str, range(25)))
        return is_bare and are_hours and self._reader.calendar is not None

    def _shifts(self, table: Table, row: int, given: dict[str, Any]) -> list[Shift]:
        if given.keys() == {"day"}:
            return [Shift(given["day"], "00:00-24:00")]
        one = table.at([row])
        fields = {field: it for field, it in one.fields.items() if field in given}
        if not (fields.keys() >= {"start", "end"} or "shift" in fields):
            raise Fault(f"{table.source.place(row)}: give the shift's start and its end.")
        return shifts_by_row(replace(one, fields=fields), self._named)[0]

    def _add_dated(self, table: Table, counts: list[Any]) -> None:
        begins = self._moments(table, "start")
        ends = np.full(len(counts), np.nan)
        if "end" in table.fields:
            ends = self._moments(table, "end", limit=True)
            # A spreadsheet stores a plain date as its midnight.
            whole = self._reader.exact(self._reader.whole_days(table.fields["end"]))
            ends = np.where(is_empty(whole), ends, whole)
        for count, begin, end in zip(counts, begins.tolist(), ends.tolist(), strict=True):
            if end != end:
                self._changes.append((begin, count))
            else:
                self._periods.append((count, begin if begin == begin else 0, end))


def _is_shift(cells: dict[str, Any]) -> bool:
    """Whether a row's cells speak of days and times of day, and not of moments."""
    start = cells.get("start")
    if "day" in cells and isinstance(start, date):
        return False
    dated_start = "day" in cells and "end" not in cells and start is not None
    by_day = ("day" in cells or "shift" in cells) and not dated_start
    return by_day or (time_of_day(start) is not None and "end" in cells)


def _without_dashes(column: Column) -> Column:
    return replace(column, cells=["" if is_dash(cell) else cell for cell in column.cells])


def _steps(*layers: list[_Count]) -> list[tuple[Any, Any]]:
    """Pairs (from, capacity). At each time, the first layer that has any counts gives their sum."""
    changes: dict[Any, list[tuple[int, Any, int]]] = defaultdict(list)
    for layer, counts in enumerate(layers):
        for count, begin, end in counts:
            if max(begin, 0) < end:
                changes[max(begin, 0)].append((layer, count, 1))
                changes[end].append((layer, -count, -1))
    changes.pop(math.inf, None)
    total, active = [0] * len(layers), [0] * len(layers)
    steps: list[tuple[Any, Any]] = []
    for time in sorted(changes):
        for layer, count, sign in changes[time]:
            total[layer] += count
            active[layer] += sign
        capacity = next(it for it, holds in zip(total, active, strict=True) if holds)
        if not steps or steps[-1][1] != capacity:
            steps.append((time, capacity))
    return steps
