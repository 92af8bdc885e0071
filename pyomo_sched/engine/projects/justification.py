"""A search for the makespan by forward-backward improvement, in a population that shrinks.

Each member is annealed, and now and then crossed with a better one. As the temperature falls, the
worst members drop out. So a cycle begins as a genetic algorithm and ends as an annealing.
"""

import math

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.engine.projects.justification_kernel import (
    BACKWARD,
    FORWARD,
    STARTS,
    WAYS,
    Breeding,
    Moments,
    Population,
    Project,
    breed,
)
from pyomo_sched.engine.projects.network import network_of, schedule_of, ways_of
from pyomo_sched.engine.projects.packing import packing_of
from pyomo_sched.engine.running.compiling import INFINITE
from pyomo_sched.engine.running.problem import Problem, Tasks
from pyomo_sched.engine.toolkit.annealing import Temperatures, annealing_tasks
from pyomo_sched.engine.toolkit.random_kernel import random_state

#: In typical durations.
_TEMPERATURES = Temperatures(0.07, 0.1, 0.02)
#: The members at the start of a cycle and at its end, and the most jobs of all members together.
_MOST_MEMBERS, _LEAST_MEMBERS, _MOST_ENTRIES = 12, 1, 2_000
#: See ``Breeding``. The ways that are tried are a part of all jobs.
_CROSSING, _SHIFTS, _NEW_WAYS, _TRIED_WAYS = 0.15, 4.0, 0.7, 0.05
#: The part of its energy that a way costs, which leaves room for later gains in the makespan.
_ENERGY = 0.5
#: A typical demand that a stock lacks counts as so many typical durations.
_SHORTAGE = 3.0
#: A new member's keys are off from the latest starts by up to this part of the makespan.
_NOISE = 0.3
#: A sweep has this work for each pair of jobs.
_SWEEP_WORK = 300


def tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    if problem.shared(_project_of) is None:
        return Tasks()
    return annealing_tasks(problem, Justification, rng)._replace(polish=None)


def _project_of(problem: Problem) -> Project | None:
    arrays, typical = problem.arrays, problem.windows.typical_duration
    if (packing := packing_of(arrays)) is None:
        return None
    takers = (packing.takes > 0).sum(axis=0)
    return Project(
        *network_of(problem),
        full=packing.full,
        guards=packing.guards,
        needs=packing.needs,
        takes=packing.takes,
        stocks=packing.stocks,
        way_cost=_ENERGY * packing.energy,
        shortage_cost=_SHORTAGE * typical * takers / packing.takes.sum(axis=0).clip(min=1),
    )


class Justification:
    """A ``Neighbourhood``. Each cycle has new members, which the best schedule joins at the end."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        project = problem.shared(_project_of)
        assert project is not None
        self._problem, self._project, self._rng = problem, project, rng
        self._state, count = random_state(rng), problem.arrays.job_count
        time, following, slot, marks = np.zeros((4, count + 2), dtype=np.int64)
        self._moments = Moments(
            time,
            following,
            free=np.zeros((count + 2, len(project.guards)), dtype=np.int64),
            moment=np.zeros((2, count), dtype=np.int64),
            slot=slot,
            marks=marks,
            left=np.zeros_like(project.stocks),
        )
        self._most = max(1, min(_MOST_MEMBERS, _MOST_ENTRIES // count))
        members = np.zeros((self._most + 2, STARTS + 1, count), dtype=np.int64)
        self._population = Population(members, np.zeros(len(members)))
        self.sweep = _SWEEP_WORK * count * min(count, 300)
        self.temperatures = _TEMPERATURES.times(problem.windows.typical_duration)

    def load(self, schedule: Schedule) -> None:
        arrays, tail = self._problem.arrays, self._problem.windows.tail
        spread = _NOISE * timing_of(schedule).completion.max()
        for member in range(self._most):
            key = spread * self._rng.random(len(tail)) - tail - arrays.shortest
            self._set(member, key, self._project.first_way[:-1])
        self._size, self._has_best = self._most, False

    def anneal(self, temperature: float, work: int) -> None:
        incumbent, (members, cost) = self._problem.incumbent, self._population
        self._shrink(temperature)
        count, has_ways = members.shape[2], len(self._project.duration) > members.shape[2]
        ways = _NEW_WAYS * has_ways, _TRIED_WAYS * count * has_ways
        cost[-1] = limit = incumbent.cost / (incumbent.costs.makespan or 1)
        how = Breeding(self._size, _CROSSING, _SHIFTS, *ways, temperature)
        breed(self._project, self._moments, self._population, how, work, self._state)
        if cost[-1] < limit:
            way, start, order = members[-1, [WAYS, STARTS, FORWARD]]
            incumbent.offer(schedule_of(self._problem, way, start, order))

    def _shrink(self, temperature: float) -> None:
        (members, cost), (_, hot, cold) = self._population, self.temperatures
        heat = math.log(max(temperature, cold) / cold) / math.log(hot / cold)
        least = min(_LEAST_MEMBERS, self._most)
        size = round(least * (self._most / least) ** heat)
        if size < self._size:
            kept = np.argsort(cost[: self._size], kind="stable")[:size]
            members[:size], cost[:size], self._size = members[kept], cost[kept], size
        if size <= least + 1 and not self._has_best:
            self._has_best = True
            best = self._problem.incumbent.best
            self._set(self._size - 1, timing_of(best).start, ways_of(self._problem, best))

    def _set(self, member: int, key: Floats, ways: Ints) -> None:
        """Its first child takes its place, whatever that costs."""
        arrays, (members, cost) = self._problem.arrays, self._population
        members[member, FORWARD] = order = order_by(key, arrays.arcs, arrays.topological)
        members[member, BACKWARD], members[member, WAYS], cost[member] = order[::-1], ways, INFINITE
