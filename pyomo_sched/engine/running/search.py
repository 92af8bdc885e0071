"""The best schedule and bound so far, shared by everything that works on an instance."""

import math
import sys
import threading
from collections.abc import Iterator
from typing import Protocol

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import (
    Schedule,
)
from pyomo_sched.engine.result import relative_gap
from pyomo_sched.engine.running.normal_form import NormalForm
from pyomo_sched.rounding.list_scheduling import list_schedule

#: A piece of the method. It yields every few milliseconds, with the work that it has done since,
#: counted in simple operations of about a nanosecond.
Worker = Iterator[int]

#: Costs that are not whole count as equal within this ratio: floating point can tell no more.
SAME_COST = 1e-11


class Method(Protocol):
    """How a kind of instance is solved: the first worker runs alone, the others side by side."""

    def relax_and_round(self) -> Worker:
        """A quick bound and a good schedule."""

    def tighten(self) -> Worker:
        """Better bounds, up to a proof."""

    def improve(self) -> Worker:
        """Better schedules."""


class Search:
    """Costs are those of the normal form."""

    def __init__(self, normal: NormalForm, first: Schedule, gap: float) -> None:
        self.normal = normal
        self.instance = normal.instance
        self.arrays = arrays_of(normal.instance)
        self.best = first
        self.cost = first.objective
        self.bound: float = 0
        #: Whether the requested gap is reached, or nothing is left to try.
        self.finished = False
        self._gap = gap
        self._lock = threading.Lock()
        self._update()

    @property
    def cutoff(self) -> float:
        """Any better schedule costs this much at most."""
        if not self.normal.integral:
            return self.cost * (1 - SAME_COST)
        return float(self.cost - 1) if self.cost <= 2**53 else math.nextafter(self.cost, math.inf)

    @property
    def optimal(self) -> bool:
        return self.bound >= self.cost

    def margin(self, magnitude: float) -> float:
        """More than the floating-point error of a sum whose terms add up to ``magnitude``."""
        terms = self.arrays.job_count + len(self.arrays.arcs) + 16
        return 4 * terms * sys.float_info.epsilon * abs(magnitude)

    def offer(self, schedule: Schedule) -> None:
        cost = schedule.objective
        with self._lock:
            if cost < self.cost:
                self.best, self.cost = schedule, cost
                self._update()

    def offer_order(self, order: Ints, machine: Ints | None = None) -> None:
        self.offer(list_schedule(self.instance, order, machine))

    def prove(self, bound: float) -> None:
        """Record that no schedule better than the best costs less than ``bound``.

        The caller has taken off the ``margin``. Infinity says that there is none.
        """
        with self._lock:
            if bound > self.cutoff:
                self.bound = self.cost
            elif bound > self.bound:
                self.bound = math.ceil(bound) if self.normal.integral else bound
            self._update()

    def user_costs(self) -> tuple[float, float]:
        """The objective and the lower bound in the user's units."""
        with self._lock:
            cost, bound = self.cost, self.bound
        return self.normal.user_cost(cost), self.normal.user_cost(bound)

    def _update(self) -> None:
        if self.bound > self.cutoff:
            self.bound = self.cost
        if self.optimal:
            self.finished = True
        elif self._gap > 0:
            costs = map(self.normal.user_cost, (self.cost, self.bound))
            self.finished |= relative_gap(*costs) <= self._gap
