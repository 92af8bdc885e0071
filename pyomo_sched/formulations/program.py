"""A mixed-integer linear program as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints

#: Solvers meet rows and bounds to about 1e-7.
TOLERANCE = 1e-6
#: The part of itself by which a float may be off after a few operations.
ROUNDING = 2.0**-51
#: Past this size a value earns no more slack: a deadline is no softer for being late.
_LARGEST_FORGIVEN = 1e4


def snapped(values: Floats, noise: Floats | float, most_decimals: int = 9) -> Floats:
    """Each value with the fewest decimals that keep it within its ``noise``."""
    result = values
    with np.errstate(invalid="ignore", over="ignore"):
        for decimals in range(most_decimals, -1, -1):
            short = values.round(decimals)
            result = np.where(np.abs(short - values) <= noise, short, result)
    return result + 0.0  # The sum turns -0.0 into 0.0.


def slack(size: Floats, precision: float) -> Floats:
    """By how much a sum of terms of this total size may miss its bound."""
    return TOLERANCE + precision * np.minimum(size, _LARGEST_FORGIVEN) + ROUNDING * size


def _empty(kind: type) -> Callable[[], Any]:
    return lambda: np.zeros(0, kind)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize ``cost @ x + offset``, with x and each row's activity within their bounds."""

    cost: Floats = field(default_factory=_empty(float))
    low: Floats = field(default_factory=_empty(float))
    high: Floats = field(default_factory=_empty(float))
    integer: Bools = field(default_factory=_empty(bool))
    #: The matrix's nonzero entries, row by row.
    row: Ints = field(default_factory=_empty(np.int64))
    column: Ints = field(default_factory=_empty(np.int64))
    value: Floats = field(default_factory=_empty(float))
    row_low: Floats = field(default_factory=_empty(float))
    row_high: Floats = field(default_factory=_empty(float))
    offset: float = 0.0

    @property
    def column_count(self) -> int:
        return len(self.cost)

    @property
    def row_count(self) -> int:
        return len(self.row_low)

    @property
    def first_entry(self) -> Ints:
        """Row r has the entries from ``first_entry[r]`` up to ``first_entry[r + 1]``."""
        return np.searchsorted(self.row, np.arange(self.row_count + 1))

    def row_sums(self, entries: Floats | Bools) -> Floats:
        return np.bincount(self.row, entries, self.row_count).astype(np.float64)

    def objective(self, x: Floats) -> float:
        return float((self.cost * x).sum()) + self.offset

    def least_cost(self) -> float:
        """Within the columns' bounds alone."""
        cheapest = np.where(self.cost > 0, self.low, np.where(self.cost < 0, self.high, 0.0))
        return self.objective(cheapest)

    def rows_hold(self, x: Floats, precision: float) -> Bools:
        """Which rows hold, if each value may be off by that part of itself."""
        terms = self.value * x[self.column]
        activity = self.row_sums(terms)
        room = slack(self.row_sums(np.abs(terms)), precision)
        return (activity >= self.row_low - room) & (activity <= self.row_high + room)

    def holds(self, x: Floats, precision: float) -> bool:
        """Whether all rows and bounds hold. Integrality is the caller's to see to."""
        room = slack(np.abs(x), precision)
        within = (x >= self.low - room) & (x <= self.high + room)
        return bool(within.all() and self.rows_hold(x, precision).all())

    def excess(self, x: Floats) -> float:
        """The most by which a row is missed."""
        activity = self.row_sums(self.value * x[self.column])
        return float(np.maximum(self.row_low - activity, activity - self.row_high).max(initial=0))

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_whole_bounds(self) -> "Program":
        """With those of the integer columns rounded inwards."""
        return replace(
            self,
            low=np.where(self.integer, np.ceil(self.low - TOLERANCE) + 0.0, self.low),
            high=np.where(self.integer, np.floor(self.high + TOLERANCE), self.high),
        )

    def without_cost(self) -> "Program":
        return replace(self, cost=np.zeros_like(self.cost), offset=0.0)

    def fixed(self, columns: Ints, values: Floats | float) -> "Program":
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return replace(self, low=low, high=high)

    def with_rows(self, kept: Bools) -> "Program":
        entries = kept[self.row]
        return replace(
            self,
            row=(np.cumsum(kept) - 1)[self.row[entries]],
            column=self.column[entries],
            value=self.value[entries],
            row_low=self.row_low[kept],
            row_high=self.row_high[kept],
        )

    def with_entries(self, kept: Bools) -> "Program":
        return replace(self, row=self.row[kept], column=self.column[kept], value=self.value[kept])

    def without_fixed(self) -> tuple["Program", Bools]:
        """The same program on the columns that are free to move, and which those are."""
        free = self.low != self.high
        x = np.where(free, 0.0, self.low)
        constant, entries = self.row_sums(self.value * x[self.column]), free[self.column]
        smaller = Program(
            self.cost[free],
            self.low[free],
            self.high[free],
            self.integer[free],
            self.row[entries],
            (np.cumsum(free) - 1)[self.column[entries]],
            self.value[entries],
            self.row_low - constant,
            self.row_high - constant,
            self.objective(x),
        )
        return smaller, free
