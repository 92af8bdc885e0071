"""Tabu search for the makespan of a shop, restarted between good schedules.

A small pool keeps the best schedules of past runs. Each new run starts from a blend of the start
times of two of them, in the spirit of the path relinking of Peng, Lu and Cheng.
"""

from collections.abc import Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints, inverse_permutation
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.schedule import schedule_from_starts, timing_of
from pyomo_sched.engine.local_search.reheating import SLICE
from pyomo_sched.engine.local_search.tabu_search_kernel import (
    BEST,
    FARTHEST,
    LAST_GAIN,
    TURN,
    Graph,
    Memory,
    search_with_tabus,
)
from pyomo_sched.engine.running.search import Search, Worker
from pyomo_sched.engine.shop_kernel import Shop

_POOL = 8
#: A run ends after so many turns without a better schedule.
_PATIENCE = 5_000
_TENURES = (3, 8)
_MOST_PAIRS = 2**20


class _Elite(NamedTuple):
    makespan: int
    start: Floats
    machine: Ints


class TabuSearch:
    """Several threads may each run ``improve``. They share the pool."""

    def __init__(self, search: Search, shop: Shop) -> None:
        self._search, self._shop = search, shop
        self._pool: list[_Elite] = []

    def improve(self, rng: np.random.Generator) -> Worker:
        jobs, machines = self._shop.duration.shape
        graph = Graph._make(
            (*np.zeros((10, jobs), dtype=np.int64), np.zeros(machines, dtype=np.int64))
        )
        best_jobs, best_machine, best_head, path, stretch = np.zeros((5, jobs), dtype=np.int64)
        memory = Memory(
            np.zeros(min(_MOST_PAIRS, 1 << (jobs**2).bit_length()), dtype=np.int64),
            np.zeros((jobs, machines), dtype=np.int64),
            np.zeros(3, dtype=np.int64),
            best_jobs,
            best_machine,
            best_head,
            path,
            stretch,
            np.zeros(FARTHEST + 1, dtype=np.int64),
            np.zeros(jobs, dtype=bool),
            np.zeros((2, 5), dtype=np.int64),
        )
        state = np.array([rng.integers(2**62), 0])
        first = timing_of(self._search.best)
        for run in count():
            start, machine = (
                self._blend(rng) if len(self._pool) >= _POOL else (first.start, first.machine)
            )
            self._load(graph, start, machine)
            patience = _PATIENCE * (1 + run / 40)
            found = yield from self._run(
                graph, memory, int(rng.integers(*_TENURES)), patience, state
            )
            self._admit(found)

    def _blend(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        pool = self._pool
        one, other = (pool[at] for at in rng.choice(len(pool), 2, replace=False))
        part = rng.uniform(0.3, 0.7)
        start = part * one.start + (1 - part) * other.start
        typical = float(self._search.arrays.shortest.mean())
        if np.abs(one.start - other.start).mean() < 0.5 * typical:
            start = start + rng.normal(0, typical, len(start))
        return start, np.where(rng.random(len(start)) < part, one.machine, other.machine)

    def _admit(self, found: _Elite) -> None:
        """It takes the place of its near twin if it has one, and else of the worst."""
        pool = self._pool
        if len(pool) < _POOL:
            pool.append(found)
            return
        distances = [np.abs(found.start - other.start).mean() for other in pool]
        at = int(np.argmin(distances))
        if distances[at] > 0.3 * self._search.arrays.shortest.mean():
            at = int(np.argmax([other.makespan for other in pool]))
        if found.makespan <= pool[at].makespan:
            pool[at] = found

    def _load(self, graph: Graph, start: Floats, machine: Ints) -> None:
        arrays, jobs = self._search.arrays, np.arange(len(machine))
        graph.machine[:], graph.duration[:] = machine, self._shop.duration[jobs, machine]
        graph.jobs[:] = order = order_by(
            start + graph.duration / 2, arrays.arcs, arrays.topological
        )
        graph.place[:] = inverse_permutation(order)
        queue = order[np.argsort(machine[order], kind="stable")]
        linked = machine[queue[:-1]] == machine[queue[1:]]
        graph.ahead[:], graph.behind[:], graph.first[:] = -1, -1, -1
        graph.ahead[queue[1:][linked]], graph.behind[queue[:-1][linked]] = (
            queue[:-1][linked],
            queue[1:][linked],
        )
        graph.first[machine[graph.ahead < 0]] = jobs[graph.ahead < 0]

    def _run(
        self, graph: Graph, memory: Memory, tenure: int, patience: float, state: Ints
    ) -> Generator[int, None, _Elite]:
        search, counters = self._search, memory.counters
        counters[TURN] += 2 * _TENURES[1]
        counters[BEST], counters[LAST_GAIN] = NEVER, counters[TURN]
        while counters[TURN] - counters[LAST_GAIN] < patience:
            search_with_tabus(self._shop, graph, memory, tenure, SLICE, state)
            if self._search.costs.makespan * counters[BEST] < search.cost:
                best = memory.best_machine, memory.best_head, memory.best_jobs
                search.offer(schedule_from_starts(search.instance, *best))
            yield SLICE
        return _Elite(
            int(counters[BEST]), memory.best_head.astype(float), memory.best_machine.copy()
        )
