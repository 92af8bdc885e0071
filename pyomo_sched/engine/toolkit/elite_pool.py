"""Restarts of a search for the makespan, between good schedules.

A small pool keeps the best schedules of past runs. Each new run starts from a blend of the start
times of two of them, in the spirit of the path relinking of Peng, Lü and Cheng (2015).
"""

from collections.abc import Callable, Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.running.workers import Worker

_POOL_SIZE = 8
#: A run ends after so many turns without a better schedule. Each so many runs add as much again.
_PATIENCE = 5_000
_RUNS_PER_PATIENCE = 40
#: The range of one parent's part in a blend.
_BLEND = (0.3, 0.7)
#: Distances between schedules, in mean durations. Parents nearer than the first get noise, and
#: schedules nearer than the second are twins.
_TOO_NEAR = 0.5
_TWINS = 0.3


class Elite(NamedTuple):
    makespan: int
    start: Floats
    #: By job, its machine or its way, as the search numbers them.
    choice: Ints

    def distance(self, other: "Elite") -> float:
        return float(np.abs(self.start - other.start).mean())


#: From starts that need only tell an order, choices and a patience, to the best of one run.
Run = Callable[[Floats, Ints, float], Generator[int, None, Elite]]


class ElitePool:
    """Several threads may share it."""

    def __init__(self, mean_duration: float) -> None:
        self._pool: list[Elite] = []
        self._mean_duration = mean_duration

    def restart(self, run: Run, start: Floats, choice: Ints, rng: np.random.Generator) -> Worker:
        """The runs that fill the pool begin at the given schedule. It never ends."""
        for number in count():
            is_full = len(self._pool) >= _POOL_SIZE
            beginning = self._blend(rng) if is_full else (start, choice)
            found = yield from run(*beginning, _PATIENCE * (1 + number / _RUNS_PER_PATIENCE))
            self._admit(found)

    def _blend(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        pool = self._pool
        one, other = (pool[at] for at in rng.choice(len(pool), 2, replace=False))
        part = rng.uniform(*_BLEND)
        start = part * one.start + (1 - part) * other.start
        if one.distance(other) < _TOO_NEAR * self._mean_duration:
            start = start + rng.normal(0, self._mean_duration, len(start))
        return start, np.where(rng.random(len(start)) < part, one.choice, other.choice)

    def _admit(self, found: Elite) -> None:
        """It takes the place of its near twin if it has one, and else of the worst."""
        pool = self._pool
        if len(pool) < _POOL_SIZE:
            pool.append(found)
            return
        distances = [found.distance(other) for other in pool]
        at = int(np.argmin(distances))
        if distances[at] > _TWINS * self._mean_duration:
            at = int(np.argmax([other.makespan for other in pool]))
        if found.makespan <= pool[at].makespan:
            pool[at] = found
