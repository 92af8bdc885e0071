"""Branching on machines and start times, for several machines with release dates.

Each node raises the bound of ``bounds.time_paths`` within its windows and rounds the average path.
It then bars a machine or halves a window, for the job whose place is most in doubt.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Bools, Floats, Ints
from pyomo_sched.core.schedule import table_of
from pyomo_sched.engine.bounds.r_algorithm import Ascent
from pyomo_sched.engine.bounds.time_paths import TimePaths, prices_from, tick_for
from pyomo_sched.engine.exact.branch_and_bound import Node
from pyomo_sched.engine.methods.earliest_finish import greedy_schedule
from pyomo_sched.engine.running.kernel_inputs import ParallelMachines
from pyomo_sched.engine.running.search import Search


def latest_starts(search: Search) -> Ints:
    """Some optimal schedule starts every job by these times.

    Take the one with the least sum of completion times, and a job that k machines can run. Let L
    be the longest durations of all other jobs together. No machine waits after r_max, so the job
    starts by r_max + L. Without it, one of its machines is done by r_max + L / k, and moving it
    to the end of that one would delay no other job. So it ends by then plus its longest duration.
    """
    arrays = search.arrays
    longest = arrays.columns.max(axis=1)
    able = (arrays.duration != FORBIDDEN).sum(axis=1)
    wait = (longest.sum() - longest) // able + (longest - arrays.shortest)
    return arrays.release.max() + np.minimum(wait, longest.sum() - longest)


def path_root(search: Search, parallel: ParallelMachines) -> "PathNode | None":
    """The root of the tree, unless the relaxation is too large to help."""
    arrays, latest = search.arrays, latest_starts(search)
    tick = tick_for(arrays, int((latest + arrays.columns.max(axis=1)).max()))
    if tick is None:
        return None
    prices = prices_from(table_of(search.best), arrays.weight)
    allowed = arrays.columns != FORBIDDEN
    return PathNode(
        search, parallel, tick, allowed, arrays.release, latest, prices, search.bound, True
    )


@dataclass
class PathNode:
    """The schedules that start each job within its window, on an allowed machine."""

    search: Search
    parallel: ParallelMachines
    tick: int
    #: By job and machine; one column if the machines are identical.
    allowed: Bools
    earliest: Ints
    latest: Ints
    prices: Floats
    bound: float
    root: bool

    def explore(self) -> Generator[int, None, list[Node] | None]:
        search, arrays = self.search, self.search.arrays
        if (self.earliest == self.latest).all() and (self.allowed.sum(axis=1) == 1).all():
            # In this order no job ends later than in a feasible schedule with these starts.
            self._round(self.allowed.astype(float), self.earliest.astype(float))
            return []
        paths = TimePaths(arrays, self.tick, self.earliest, self.latest, self.allowed)
        weight = arrays.weight.copy()

        def evaluate(prices: Floats, slope: Floats) -> tuple[float, int]:
            bound, work = paths.evaluate(weight, prices, slope)
            magnitude = 2 * arrays.machine_count * float(np.abs(prices).sum())
            return bound - search.margin(magnitude), work + 10_000

        unit = weight.mean() * max(arrays.shortest.mean(), 1)
        step = unit if self.root else min(unit, (search.cost - self.bound) / 4 + 1e-6 * unit)
        ascent = Ascent(evaluate, self.prices, np.full(len(weight), step))
        while True:
            for work in ascent.climb(15 + len(weight) // 2, lambda: search.cutoff):
                self.bound = max(self.bound, ascent.bound)
                yield work
            if self.bound > search.cutoff:
                break
            self._round(*paths.averages()[:2])
            yield 400_000
            if ascent.stalled(search.cost, roughly=not self.root):
                break
        self.bound = max(self.bound, ascent.bound)
        if self.bound > search.cutoff:
            return []
        self.prices, self.root = ascent.prices, False
        return self._split(*paths.averages()) if self.tick == 1 else None

    def _round(self, share: Floats, start: Floats) -> None:
        search, arrays = self.search, self.search.arrays
        where = np.where(self.allowed, share, -1).argmax(axis=1)
        order = np.lexsort((arrays.columns[np.arange(len(where)), where], start))
        caution = np.zeros(arrays.machine_count)
        search.offer(greedy_schedule(search.instance, self.parallel, order, caution))
        if not arrays.identical:
            search.offer_order(order, where)

    def _split(self, share: Floats, start: Floats, deviation: Floats) -> list[Node]:
        """Settle the job whose machine or start is most in doubt."""
        arrays = self.search.arrays
        stake = arrays.weight + 0.1 * arrays.weight.mean()
        undecided = self.allowed & (self.allowed.sum(axis=1, keepdims=True) > 1)
        lengths = stake[:, None] * (arrays.columns + 1)
        machine_doubt = np.where(undecided, 4 * share * (1 - share) * lengths, -1)
        width = self.latest - self.earliest
        time_doubt = np.where(width > 0, stake * np.minimum(deviation, width) + 1e-9 * width, -1)

        if machine_doubt.max() > time_doubt.max():
            job, machine = np.unravel_index(machine_doubt.argmax(), machine_doubt.shape)
            there, elsewhere = self.allowed.copy(), self.allowed.copy()
            there[job], elsewhere[job, machine] = np.arange(there.shape[1]) == machine, False
            return [replace(self, allowed=elsewhere), replace(self, allowed=there)]
        job = time_doubt.argmax()
        latest, earliest = self.latest.copy(), self.earliest.copy()
        latest[job] = np.clip(int(start[job]), earliest[job], latest[job] - 1)
        earliest[job] = latest[job] + 1
        return [replace(self, earliest=earliest), replace(self, latest=latest)]
