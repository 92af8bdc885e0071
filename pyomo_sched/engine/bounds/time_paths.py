"""The time-indexed relaxation in start times, with "each job runs once" priced out.

What is left is a cheapest path through time for each machine, which may run a job any number of
times and earns its price for each run. The best prices give the bound of the time-indexed LP.
"""

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Bools, Floats, Ints, JobArrays
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.engine.bounds.time_paths_kernel import Scratch, Usage, Windows, choose_paths

#: Jobs times machines times steps, past which a step is more than one tick.
_MOST_STARTS = 6_000_000
_MOST_STEPS = 60_000
#: Rounding durations down to fewer steps than this would lose more than the relaxation gains.
_LEAST_STEPS_PER_JOB = 8
#: Each path counts this much more in the averages than the one before.
_GROWTH = 1.02


def tick_for(arrays: JobArrays, horizon: int) -> int | None:
    """The ticks per step that keep the relaxation quick, or None if it would be too coarse."""
    steps = max(1, min(_MOST_STEPS, _MOST_STARTS // arrays.columns.size))
    tick = -(-max(horizon, 1) // steps)
    return tick if tick == 1 or arrays.shortest.mean() >= _LEAST_STEPS_PER_JOB * tick else None


class TimePaths:
    """Rounding every start and duration down to whole steps keeps a schedule free of overlaps,
    so the bound holds for any ``tick``. Windows bound the starts, in ticks."""

    def __init__(
        self, arrays: JobArrays, tick: int, earliest: Ints, latest: Ints, allowed: Bools
    ) -> None:
        duration = np.ascontiguousarray(arrays.columns.T)
        usable = allowed.T & (duration != FORBIDDEN)
        self.windows = Windows(
            copies=np.full(len(duration), arrays.machine_count / len(duration)),
            steps=np.maximum(duration, 0) // tick,
            earliest=np.tile(earliest // tick, (len(duration), 1)),
            latest=np.ascontiguousarray(np.where(usable, latest // tick, -1)),
            duration=duration.astype(np.float64),
            tick=float(tick),
        )
        steps = int((self.windows.latest + self.windows.steps).max()) + 2
        count = arrays.job_count
        self.scratch = Scratch(
            np.zeros(steps),
            np.zeros(steps, dtype=np.int64),
            np.zeros(count),
            np.zeros(count),
            np.zeros(count, dtype=np.int64),
            np.zeros(count, dtype=np.int64),
        )
        #: By job, the sum of its completion times on the latest paths.
        self.finish = np.zeros(count)
        self._usage = Usage(np.zeros(duration.shape), np.zeros(count), np.zeros(count))
        self._emphasis = 1.0

    def evaluate(self, weight: Floats, prices: Floats, slope: Floats) -> tuple[float, int]:
        self._emphasis *= _GROWTH
        if self._emphasis > 1e100:
            for average in self._usage:
                average /= self._emphasis
            self._emphasis = 1.0
        return choose_paths(
            self.windows,
            weight,
            prices,
            self.scratch,
            slope,
            self.finish,
            self._usage,
            self._emphasis,
        )

    def averages(self) -> tuple[Floats, Floats, Floats]:
        """Over recent paths: the shares by job and machine, and each start's mean and deviation."""
        runs = self._usage.share.sum(axis=0)
        ran = runs > 0
        runs = np.where(ran, runs, 1)
        mean = np.where(ran, self._usage.start / runs, self.windows.latest.max(axis=0))
        deviation = np.sqrt(np.maximum(self._usage.square / runs - mean**2, 0))
        return (self._usage.share / runs).T, mean * self.windows.tick, deviation * self.windows.tick


def prices_from(table: PieceTable, weight: Floats) -> Floats:
    """Prices to start from: each job's own cost, and that of the machine time it takes.

    Going back from idle time, the value of a moment rises at the ratio w/p of the job that
    runs. For preemptive WSPT these are the duals of the paper's (LP).
    """
    length = np.bincount(table.job, table.end - table.start, len(weight))
    ratio = np.divide(weight, length, out=np.zeros(len(weight)), where=length > 0)
    level: dict[int, float] = {}
    value, following = 0.0, (-1, 0.0)
    for piece in np.lexsort((table.end, table.start, table.machine))[::-1].tolist():
        job, machine, start, end = (
            column[piece] for column in (table.job, table.machine, table.start, table.end)
        )
        if following != (machine, end):
            value = 0.0
        value = level.setdefault(job, value + ratio[job] * end) - ratio[job] * start
        following = machine, start
    levels = np.array([level[job] for job in range(len(weight))])
    return np.where(
        length > 0, (levels + weight / 2) * length, weight * table.last_end(len(weight))
    )
