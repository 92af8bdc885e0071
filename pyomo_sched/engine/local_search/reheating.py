"""The cooling schedule of the searches that take any shop."""

import time
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.running.search import Search, Worker

SLICE = 3_000_000
_STAGES = 30
_LONGEST_DOUBLING = 9
#: A cycle takes all the time that is left, if that is less than so many times its own.
_LAST_CYCLE = 6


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
        self.value = 10 * self._usual

    def adapt(self, missed: bool) -> None:
        changed = self.value * (1.5 if missed else 0.9)
        self.value = min(max(changed, self._usual / 4), 1e5 * self._usual)


def descend(moves: ShopSearch, schedule: Schedule, work: int) -> int:
    moves.load(schedule)
    moves.anneal(0.0, work)
    return work


def reheat(search: Search, moves: ShopSearch, windows: Windows, rng: np.random.Generator) -> Worker:
    """Heat the best schedule and cool it again, for ever longer, and never end."""
    warm, hot, cold = windows.typical_cost * np.array(moves.temperatures)
    pace = 0.0
    for cycle in count():
        moves.load(search.best)
        heat = np.geomspace(warm * (hot / warm) ** rng.random(), cold, _STAGES) * (cycle > 0)
        stage = moves.sweep * 2 ** min(cycle // 2, _LONGEST_DOUBLING)
        last = 0 < search.deadline - time.perf_counter() < _LAST_CYCLE * _STAGES * stage * pace
        for number, temperature in enumerate([*heat, 0.0]):
            began = time.perf_counter()
            if last:
                stage = max(100_000, int((search.deadline - began) / pace / (_STAGES + 1 - number)))
            for done in range(0, stage, SLICE):
                work = min(SLICE, stage - done)
                moves.anneal(temperature, work)
                yield work + 20_000
            seconds = (time.perf_counter() - began) / stage
            pace = (pace + seconds) / 2 if pace else seconds
