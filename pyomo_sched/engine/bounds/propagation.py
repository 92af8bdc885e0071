"""Floors for the makespan and the greatest tardiness, and proofs that deadlines cannot be met.

Suppose that a maximum is at most some value. That gives each job a window, which the arcs and the
rules of each single machine narrow. If a window closes, the value is too small. Shaving (Carlier
and Pinson; Martin and Shmoys) tries the same at both ends of each window.
"""

from collections.abc import Generator

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.engine.bounds.propagation_kernel import Problem, propagate, shave
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.running.search import Search, Worker
from pyomo_sched.engine.shop_kernel import Shop

#: Shaving goes on while a pass takes this part off the windows.
_LEAST_SHAVED = 1e-5


class Propagation:
    def __init__(self, search: Search, shop: Shop, windows: Windows) -> None:
        self._search, self._shop, self._windows = search, shop, windows
        arrays = search.arrays
        least = (
            np.zeros((arrays.job_count, 1), dtype=np.int64)
            if arrays.setups is None
            else arrays.setups.shortest
        )
        self._problem = Problem(
            arrays.topological[windows.required[arrays.topological]],
            np.ascontiguousarray(least),
            np.zeros(arrays.machine_count, dtype=bool),
            np.zeros((6, arrays.job_count), dtype=np.int64),
            np.zeros(1, dtype=np.int64),
        )

    def raise_floors(self, shaving: bool) -> Worker:
        search, windows, costs = self._search, self._windows, self._search.costs
        if (yield from self._refutes(windows.latest_end(), shaving and not search.found)):
            search.prove(np.inf)
        for name, rate in (("makespan", costs.makespan), ("tardiness", costs.max_tardiness)):
            unrefuted, part = np.inf, 3 if shaving else 2
            while rate and not search.optimal:
                floor = getattr(windows, name)
                most = min(windows.most(floor, rate), unrefuted - 1)
                if most < floor or (shaving and most - floor < 1e-4 * floor and unrefuted < np.inf):
                    break
                value = int(floor + (most - floor) // part)
                if (yield from self._refutes(windows.latest_end(**{name: value}), shaving)):
                    windows.raise_floors(**{name: value + 1})
                else:
                    unrefuted = value

    def _refutes(self, latest_end: Ints, shaving: bool) -> Generator[int, None, bool]:
        shop, problem, arrays = self._shop, self._problem, self._search.arrays
        undecided = np.full(arrays.job_count, -1)
        domain = np.array([self._windows.earliest_start, -latest_end, arrays.shortest, undecided])
        fits, trial = propagate(shop, problem, domain, -1), np.zeros_like(domain)
        yield self._spent()
        while fits and shaving:
            total, width = 0, -int(domain[:3, problem.jobs].sum())
            for job in problem.jobs[np.argsort(-domain[:3, problem.jobs].sum(axis=0))].tolist():
                if (shaved := shave(shop, problem, domain, trial, job)) < 0:
                    return True
                total += shaved
                yield self._spent()
            shaving = total > _LEAST_SHAVED * width
        return not fits

    def _spent(self) -> int:
        work, self._problem.work[0] = int(self._problem.work[0]), 0
        return work + 20_000
