"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi) over any ``Neighbourhood``.

The first cycle is a plain descent. Each later one reheats the best schedule to a random temperature
and cools it geometrically, and every second cycle doubles the effort.
"""

from itertools import count
from typing import Protocol

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.engine.local_search.random_kernel import random_state
from pyomo_sched.engine.running.search import Search
from pyomo_sched.engine.running.workers import Worker

#: A kernel's unit of effort takes about this many simple operations.
_WORK_PER_EFFORT = 2
_SLICE = 2_000_000
_STAGES = 24
#: The range of the first temperature, as powers of ten times a typical cost.
_HEAT = (-1.0, 0.5)
#: The last temperature of a cycle, as a part of its first.
_COOLING = 0.02
_LONGEST_DOUBLING = 7


class Neighbourhood(Protocol):
    """A solution that a kernel changes in place."""

    #: The effort that tries each job about once.
    sweep: int

    def load(self, schedule: Schedule) -> None: ...

    def anneal(self, temperature: float, effort: int, state: Ints) -> float:
        """Returns the change in cost."""

    def schedule(self) -> Schedule: ...


def anneal(search: Search, moves: Neighbourhood, rng: np.random.Generator) -> Worker:
    """Reheat the best schedule and cool it again, for ever longer, and never end."""
    arrays = search.arrays
    state = random_state(rng)
    for cycle in count():
        start = search.best
        moves.load(start)
        yield 100 * arrays.columns.size
        cost = float(start.objective)
        timing = timing_of(start)
        # The cost of one job waiting for another sets the scale of a move.
        weight = float(np.median(arrays.weight) or arrays.weight.mean())
        typical = weight * float(np.median(timing.completion - timing.start) or 1)
        hottest = typical * 10 ** rng.uniform(*_HEAT) if cycle else 0.0
        temperatures = [*(hottest * _COOLING ** np.linspace(0, 1, _STAGES)), 0.0]
        stage = 4 * moves.sweep * 2 ** min(cycle // 2, _LONGEST_DOUBLING)
        for temperature in temperatures:
            for done in range(0, stage, _SLICE):
                effort = min(_SLICE, stage - done)
                cost += moves.anneal(temperature, effort, state)
                # Making the schedule takes a pass over all jobs, so it waits its turn.
                due = (done // _SLICE) % (1 + arrays.job_count // 10_000) == 0
                if due and cost <= search.cutoff + search.margin(cost):
                    search.offer(moves.schedule())
                yield _WORK_PER_EFFORT * effort + 10_000
