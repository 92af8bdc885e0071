"""Where and when each job may start."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Ints, JobArrays
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.ways import finite_setups, may_pause, places, shortest_by_place


@dataclass(frozen=True, eq=False)
class Windows:
    """By job and place, the first and the last tick. A last before the first bars the pair."""

    first: Ints
    last: Ints

    @classmethod
    def within(cls, arrays: JobArrays, horizon: int) -> "Windows":
        duration, fixed = shortest_by_place(arrays), arrays.fixed_start
        first = np.maximum(arrays.earliest_start, np.where(fixed == NEVER, 0, fixed))
        first = np.broadcast_to(first[:, None], duration.shape)
        if (setups := finite_setups(arrays)) is not None:
            machine = places(arrays)
            prepared = setups.shortest[:, machine % len(setups.tables)] * (machine != NO_MACHINE)
            first = np.maximum(first, prepared)
        last = np.minimum(np.minimum(arrays.deadline, horizon)[:, None] - duration, fixed[:, None])
        return cls(first, np.where(duration == FORBIDDEN, -1, last))

    @classmethod
    def of(cls, ports: Ports, program: Program) -> "Windows":
        """What the program's bounds leave, widened to whole ticks."""
        arrays, low, high = ports.arrays, program.low, program.high

        def ticks(bound: np.ndarray, columns: Ints) -> np.ndarray:
            return bound[columns, None] * arrays.scale

        shortest, longest = shortest_by_place(arrays), _longest_spans(ports)
        first = np.maximum(ticks(low, ports.start), ticks(low, ports.completion) - longest)
        last = np.minimum(ticks(high, ports.start), ticks(high, ports.completion) - shortest)
        last = np.where(high[ports.presence] > 0.5, last, -1)
        return cls.within(arrays, ports.horizon_ticks).narrowed(first, last)

    def last_end(self, ports: Ports) -> Ints:
        """By job, in ticks."""
        ends = np.minimum(self.last + _longest_spans(ports), ports.horizon_ticks)
        return ends.max(axis=1, where=self.widths > 0, initial=0)

    def first_start(self, ports: Ports) -> Ints:
        """By job, in ticks. It is 0 for one that may be left out."""
        return self.first.min(axis=1) * ~ports.arrays.optional

    def narrowed(self, first: np.ndarray, last: np.ndarray) -> "Windows":
        return Windows(
            np.maximum(self.first, np.floor(first + TOLERANCE).astype(np.int64)),
            np.minimum(self.last, np.ceil(last - TOLERANCE).astype(np.int64)),
        )

    @property
    def widths(self) -> Ints:
        return np.maximum(self.last - self.first + 1, 0)

    @property
    def size(self) -> float:
        """The number of ways to start some job."""
        return float(self.widths.sum(dtype=np.float64))


def _longest_spans(ports: Ports) -> Ints:
    """By job and place, at least the ticks from its start to its end."""
    arrays = ports.arrays
    longest = shortest_by_place(arrays) if arrays.modes is None else arrays.longest[:, None]
    return np.where(may_pause(arrays)[:, None], ports.horizon_ticks, longest)


def spread(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """All numbers of the ranges from ``low`` up to ``high``, each with the index of its range.

    >>> [each.tolist() for each in spread(np.array([5, 1]), np.array([7, 2]))]
    [[0, 0, 1], [5, 6, 1]]
    """
    counts = np.maximum(high - low, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (low - np.cumsum(counts) + counts)[owner]
