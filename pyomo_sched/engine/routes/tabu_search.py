"""Tabu search for the makespan of a shop, restarted between good schedules."""

from collections.abc import Generator

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints, inverse_permutation
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.schedule import schedule_from_starts, timing_of
from pyomo_sched.engine.general.shop_kernel import Shop
from pyomo_sched.engine.routes.tabu_search_kernel import (
    BEST,
    CHOICE_SHAPE,
    FARTHEST,
    LAST_GAIN,
    TURN,
    DisjunctiveGraph,
    TabuMemory,
    run_tabu_search,
)
from pyomo_sched.engine.running.problem import Problem, Tasks
from pyomo_sched.engine.running.workers import SLICE, Worker
from pyomo_sched.engine.toolkit.elite_pool import Elite, ElitePool
from pyomo_sched.engine.toolkit.random_kernel import random_state

#: A run draws its tenure from this range. A move then stays tabu for once to twice as many turns.
_TENURES = (3, 8)
#: The most entries in the hash table of tabu pairs.
_MOST_PAIRS = 2**20


def tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    def improve(own: np.random.Generator) -> Worker:
        first = timing_of(problem.incumbent.best)
        yield from pool.restart(TabuSearch(problem, own).run, first.start, first.machine, own)

    pool = ElitePool(float(problem.arrays.shortest.mean()))
    return Tasks(improving=improve)


class TabuSearch:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._incumbent, self._shop, self._rng = problem.incumbent, problem.shop, rng
        self._graph, self._memory = _empty_graph(self._shop), _empty_memory(self._shop)
        self._state = random_state(rng)

    def run(self, start: Floats, machine: Ints, patience: float) -> Generator[int, None, Elite]:
        incumbent, memory, counters = self._incumbent, self._memory, self._memory.counters
        self._load(start, machine)
        tenure = int(self._rng.integers(*_TENURES))
        counters[TURN] += 2 * _TENURES[1]  # All that was tabu in the last run expires.
        counters[BEST], counters[LAST_GAIN] = NEVER, counters[TURN]
        while counters[TURN] - counters[LAST_GAIN] < patience:
            run_tabu_search(self._shop, self._graph, memory, tenure, SLICE, self._state)
            if incumbent.costs.makespan * counters[BEST] < incumbent.cost:
                best = memory.best_machine, memory.best_head, memory.best_jobs
                incumbent.offer(schedule_from_starts(incumbent.instance, *best))
            yield SLICE
        return Elite(
            int(counters[BEST]), memory.best_head.astype(float), memory.best_machine.copy()
        )

    def _load(self, start: Floats, machine: Ints) -> None:
        graph, arrays, jobs = self._graph, self._incumbent.arrays, np.arange(len(machine))
        graph.machine[:] = machine
        graph.duration[:] = self._shop.duration[jobs, machine]
        order = order_by(start + graph.duration / 2, arrays.arcs, arrays.topological)
        graph.jobs[:] = order
        graph.place[:] = inverse_permutation(order)
        queue = order[np.argsort(machine[order], kind="stable")]
        linked = machine[queue[:-1]] == machine[queue[1:]]
        graph.ahead[:], graph.behind[:], graph.first[:] = -1, -1, -1
        earlier, later = queue[:-1][linked], queue[1:][linked]
        graph.ahead[later], graph.behind[earlier] = earlier, later
        graph.first[machine[graph.ahead < 0]] = jobs[graph.ahead < 0]


def _empty_graph(shop: Shop) -> DisjunctiveGraph:
    jobs, machines = shop.duration.shape
    by_job = np.zeros((len(DisjunctiveGraph._fields) - 1, jobs), dtype=np.int64)
    return DisjunctiveGraph._make((*by_job, np.zeros(machines, dtype=np.int64)))


def _empty_memory(shop: Shop) -> TabuMemory:
    jobs, machines = shop.duration.shape
    best_jobs, best_machine, best_head, path, stretch = np.zeros((5, jobs), dtype=np.int64)
    return TabuMemory(
        pair=np.zeros(min(_MOST_PAIRS, 1 << (jobs**2).bit_length()), dtype=np.int64),
        machine=np.zeros((jobs, machines), dtype=np.int64),
        counters=np.zeros(LAST_GAIN + 1, dtype=np.int64),
        best_jobs=best_jobs,
        best_machine=best_machine,
        best_head=best_head,
        path=path,
        stretch=stretch,
        heads=np.zeros(FARTHEST + 1, dtype=np.int64),
        carried=np.zeros(jobs, dtype=bool),
        choice=np.zeros(CHOICE_SHAPE, dtype=np.int64),
    )
