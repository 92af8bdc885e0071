"""Simulated annealing with reheating, for the searches that take any shop.

The first cycle is a plain descent. Each later one heats the best schedule to a random temperature
and cools it geometrically, and every second cycle doubles the effort. Under a time limit, the last
cycle is stretched to end with it.
"""

import time
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.running.search import Search
from pyomo_sched.engine.running.workers import Worker

#: The work of one call of a kernel, and that of the Python around it.
SLICE = 3_000_000
_CALL_WORK = 20_000
#: The temperatures in a cycle, and the least work at each in the last cycle.
_STAGES = 30
_LEAST_STAGE = 100_000
_LONGEST_DOUBLING = 9
#: A cycle takes all the time that is left, if that is less than so many times its own.
_LAST_CYCLE = 6
#: The price of a tick past a deadline, in usual prices of a tick: at first, at least and at most.
_FIRST_PRICE, _LEAST_PRICE, _MOST_PRICE = 10, 0.25, 1e5
#: Its factor after a call that ends with a deadline missed, and after any other.
_RISE, _FALL = 1.5, 0.9


class Temperatures(NamedTuple):
    """In typical costs. A cycle starts somewhere between the first two."""

    warm: float
    hot: float
    cold: float


class ShopSearch(Protocol):
    """A solution that a kernel changes in place."""

    #: The work that tries a few moves of each job.
    sweep: int
    temperatures: Temperatures

    def load(self, schedule: Schedule) -> None: ...

    def anneal(self, temperature: float, work: int) -> None:
        """Offers what it finds to the search."""


class DeadlinePrice:
    """The price of a tick past a deadline. It adapts so that the search stays near the border."""

    def __init__(self, search: Search, windows: Windows) -> None:
        self._usual = search.arrays.has_deadline * windows.typical_cost / windows.typical_duration
        self.value = _FIRST_PRICE * self._usual

    def adapt(self, missed: bool) -> None:
        changed = self.value * (_RISE if missed else _FALL)
        self.value = min(max(changed, _LEAST_PRICE * self._usual), _MOST_PRICE * self._usual)


def record_limit(search: Search) -> float:
    """A cost below this is better than the best, whichever way a kernel has rounded it."""
    return (search.cost + search.cutoff) / 2


def descend(moves: ShopSearch, schedule: Schedule, work: int) -> int:
    moves.load(schedule)
    moves.anneal(0.0, work)
    return work


def reheat(search: Search, moves: ShopSearch, windows: Windows, rng: np.random.Generator) -> Worker:
    """Heat the best schedule and cool it again, for ever longer, and never end."""
    warm, hot, cold = windows.typical_cost * np.array(moves.temperatures)
    pace = 0.0  # Seconds for a unit of work.
    for cycle in count():
        moves.load(search.best)
        heat = np.geomspace(warm * (hot / warm) ** rng.random(), cold, _STAGES) * (cycle > 0)
        stage = moves.sweep * 2 ** min(cycle // 2, _LONGEST_DOUBLING)
        last = 0 < search.deadline - time.perf_counter() < _LAST_CYCLE * _STAGES * stage * pace
        for number, temperature in enumerate([*heat, 0.0]):
            began = time.perf_counter()
            if last:
                work_left = (search.deadline - began) / pace
                stage = max(_LEAST_STAGE, int(work_left / (_STAGES + 1 - number)))
            for done in range(0, stage, SLICE):
                work = min(SLICE, stage - done)
                moves.anneal(temperature, work)
                yield work + _CALL_WORK
            seconds = (time.perf_counter() - began) / stage
            pace = (pace + seconds) / 2 if pace else seconds
