"""An instance as the algorithms see it: numbered jobs, and times in whole ticks."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

#: The duration of a job on a machine that cannot run it.
FORBIDDEN = -1
#: Whole numbers up to here are exact in a float, and no time may pass it.
LARGEST_EXACT = 2**53


@dataclass(frozen=True, eq=False)
class JobArrays:
    """Read-only arrays with an entry, or a row, per job."""

    #: One column per machine, or a single column that holds for all of them.
    columns: Ints
    machine_count: int
    weight: Floats
    release: Ints
    #: Rows (before, after), without repeats.
    arcs: Ints
    #: Every job, each after all its predecessors.
    topological: Ints
    #: Ticks per unit of the user's time.
    scale: int
    #: The least factor that makes every weight whole, where there is a modest one.
    weight_scale: int | None
    #: In ticks, how far the user's own times may be from these: see ``core.ticks``.
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        for array in (self.columns, self.weight, self.release, self.arcs, self.topological):
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @property
    def job_count(self) -> int:
        return len(self.weight)

    @property
    def duration(self) -> Ints:
        """A row per job and a column per machine."""
        return np.broadcast_to(self.columns, (self.job_count, self.machine_count))

    @cached_property
    def identical(self) -> bool:
        """Whether all machines are alike, as a single machine is."""
        return bool((self.columns == self.columns[:, :1]).all())

    @cached_property
    def has_release(self) -> bool:
        return bool(self.release.any())

    @cached_property
    def shortest(self) -> Ints:
        """Each job's duration on its fastest machine."""
        return np.where(self.columns == FORBIDDEN, LARGEST_EXACT, self.columns).min(axis=1)

    @cached_property
    def horizon(self) -> int:
        """No schedule without needless idle time ends later, whatever its assignment."""
        return int(self.release.max(initial=0) + self.columns.max(axis=1).sum())

    @cached_property
    def rank(self) -> Ints:
        """Each job's place in ``topological``."""
        return inverse_permutation(self.topological)

    @cached_property
    def pushed_release(self) -> Ints:
        """Release dates, raised to those of all predecessors."""
        return self._push(np.zeros_like(self.release))

    @cached_property
    def earliest_start(self) -> Ints:
        """Release dates, raised to the earliest completion of all predecessors."""
        return self._push(self.shortest)

    def _push(self, lag: Ints) -> Ints:
        if not len(self.arcs):
            return self.release
        dates, lags = self.release.tolist(), lag.tolist()
        for before, after in self.arcs[np.argsort(self.rank[self.arcs[:, 0]])].tolist():
            dates[after] = max(dates[after], dates[before] + lags[before])
        return np.array(dates, dtype=np.int64)

    def in_user_unit(self, ticks: float) -> float:
        """A time in the user's unit: an int where it is whole."""
        return plain_number(ticks / self.scale)


def inverse_permutation(order: Ints) -> Ints:
    """The place of each item in ``order``."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def plain_number(value: float) -> float:
    """A Python int where ``value`` is whole, else a Python float."""
    number = float(value)
    return int(number) if number.is_integer() and abs(number) <= LARGEST_EXACT else number
