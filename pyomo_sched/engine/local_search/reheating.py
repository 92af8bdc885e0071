"""The cooling schedule of the searches that take any shop."""

from itertools import count
from typing import Protocol

import numpy as np

from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.running.search import Search, Worker

SLICE = 3_000_000
_STAGES = 30
_LONGEST_DOUBLING = 9

_HOTTEST = (-1.0, 0.3)
_COLDEST = 0.02


class ShopSearch(Protocol):
    """A solution that a kernel changes in place."""

    #: The work that tries a few moves of each job, and a usual temperature in typical costs.
    sweep: int
    heat: float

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


def reheat(search: Search, moves: ShopSearch, windows: Windows, rng: np.random.Generator) -> Worker:
    """Heat the best schedule and cool it again, for ever longer, and never end."""
    typical = moves.heat * windows.typical_cost
    for cycle in count():
        moves.load(search.best)
        hottest = typical * 10 ** rng.uniform(*_HOTTEST) if cycle else 0.0
        cooling = (_COLDEST * typical / hottest if cycle else 0.0) ** np.linspace(0, 1, _STAGES)
        stage = moves.sweep * 2 ** min(cycle // 2, _LONGEST_DOUBLING)
        for temperature in [*hottest * cooling, 0.0]:
            for done in range(0, stage, SLICE):
                work = min(SLICE, stage - done)
                moves.anneal(temperature, work)
                yield work + 20_000
