"""Tabu search for the makespan of shops in which a job holds a machine and a worker or a tool."""

from collections.abc import Generator

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.schedule import timing_of
from pyomo_sched.engine.projects.held_pairs import held_pairs
from pyomo_sched.engine.projects.network import network_of, schedule_of, ways_of
from pyomo_sched.engine.projects.reinsertion_kernel import (
    AHEAD,
    BEHIND,
    BEST,
    COUNTERS,
    LAST_GAIN,
    OPENING_SHAPE,
    TURN,
    PairedProject,
    Queues,
    RunMemory,
    reinsert,
)
from pyomo_sched.engine.running.problem import Problem, Tasks
from pyomo_sched.engine.running.workers import SLICE, Worker
from pyomo_sched.engine.toolkit.elite_pool import Elite, ElitePool
from pyomo_sched.engine.toolkit.random_kernel import random_state

#: A run draws its tenure from this range.
_TENURES = (0.6, 2.8)


def tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    def improve(own: np.random.Generator) -> Worker:
        first = problem.incumbent.best
        start, way = timing_of(first).start, ways_of(problem, first)
        yield from pool.restart(Reinsertion(problem, project, own).run, start, way, own)

    if (holds := problem.shared(held_pairs)) is None:
        return Tasks()
    project = PairedProject(*network_of(problem), holds)
    pool = ElitePool(float(problem.arrays.shortest.mean()))
    return Tasks(improving=improve)


class Reinsertion:
    def __init__(self, problem: Problem, project: PairedProject, rng: np.random.Generator) -> None:
        self._problem, self._project, self._rng = problem, project, rng
        self._state = random_state(rng)
        jobs, resources = problem.arrays.job_count, int(project.holds.max()) + 1
        self._memory = RunMemory(
            counters=np.zeros(COUNTERS, dtype=np.int64),
            rests=np.zeros(jobs, dtype=np.int64),
            best_way=np.zeros(jobs, dtype=np.int64),
            best_end=np.zeros(jobs, dtype=np.int64),
            waiting=np.zeros(jobs + 1, dtype=np.int64),
            openings=np.zeros((resources, *OPENING_SHAPE), dtype=np.int64),
            survey=np.zeros((resources, 3), dtype=np.int64),
        )

    def run(self, start: Floats, way: Ints, patience: float) -> Generator[int, None, Elite]:
        incumbent, project, memory = self._problem.incumbent, self._project, self._memory
        queues, counters = self._queues(start, way), memory.counters
        tenure = self._rng.uniform(*_TENURES)
        counters[BEST], counters[LAST_GAIN], memory.rests[:] = NEVER, counters[TURN], 0
        while counters[TURN] - counters[LAST_GAIN] < patience:
            reinsert(project, queues, memory, tenure, SLICE, self._state)
            way = memory.best_way.copy()
            starts = memory.best_end - project.duration[way]
            if incumbent.costs.makespan * counters[BEST] < incumbent.cost:
                incumbent.offer(schedule_of(self._problem, way, starts, np.argsort(starts)))
            yield SLICE
        return Elite(int(counters[BEST]), starts.astype(float), way)

    def _queues(self, start: Floats, way: Ints) -> Queues:
        arrays, project, count = self._problem.arrays, self._project, len(way)
        order = order_by(start + project.duration[way] / 2, arrays.arcs, arrays.topological)
        # An entry for each job and side, by resource and then in that order.
        held = project.holds[way[order]].ravel()
        entries = np.argsort(held, kind="stable")
        resource, job, side = held[entries], order[entries // 2], entries % 2
        follows = np.flatnonzero(resource[1:] == resource[:-1]) + 1
        neighbour = np.full((2, count + 1, 2), -1, dtype=np.int64)
        neighbour[AHEAD, job[follows], side[follows]] = job[follows - 1]
        neighbour[BEHIND, job[follows - 1], side[follows - 1]] = job[follows]
        front = np.full(len(self._memory.survey), -1, dtype=np.int64)
        front[np.delete(resource, follows)] = np.delete(job, follows)
        path, route = np.zeros((2, 2, count + 1), dtype=np.int64)
        duration = np.append(project.duration[way], 0)
        return Queues(np.append(way, 0), duration, neighbour, front, path, route, order.copy())
