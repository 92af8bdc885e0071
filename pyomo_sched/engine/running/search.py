"""The best schedule and bound so far, shared by everything that works on an instance."""

import math
import sys
import threading
from collections.abc import Callable
from typing import Protocol

from pyomo_sched.core.arrays import LARGEST_EXACT, Floats, Ints
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.result import relative_gap
from pyomo_sched.engine.running.workers import Worker
from pyomo_sched.rounding.list_scheduling import list_schedule

#: Makes a schedule near the given starts and machines, offers it, and returns the work done.
Rounding = Callable[[Floats, Ints], int]

#: The work that one call of a ``Rounding`` takes in Python, beside that in its kernels.
ROUNDING_WORK = 400_000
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


class Form(Protocol):
    """An instance restated with the smallest whole numbers, and the way back."""

    instance: Instance
    #: Whether every schedule's cost is a whole number, so that a bound may be rounded up.
    integral: bool
    #: If there is any schedule, some schedule costs less than this.
    ceiling: float

    @property
    def costs(self) -> Costs: ...

    def cost(self, schedule: Schedule) -> float:
        """Infinite if it misses a deadline."""

    def user_cost(self, cost: float) -> float: ...

    def user_schedule(self, schedule: Schedule) -> Schedule: ...


class Search:
    """The incumbent and the lower bound. Any thread may ``offer`` the one and ``prove`` the other.

    Costs are those of the normal form.
    """

    def __init__(self, normal: Form, first: Schedule, gap: float) -> None:
        self.normal = normal
        self.instance = normal.instance
        self.arrays = arrays_of(normal.instance)
        self.costs = normal.costs
        #: Until a schedule is ``found``, this is a guess that misses deadlines.
        self.best = first
        cost = normal.cost(first)
        self.found = cost < math.inf
        self.cost = cost if self.found else normal.ceiling
        self.bound: float = -math.inf
        #: When the search ends, by ``time.perf_counter``. If never, no step may read the clock.
        self.deadline = math.inf
        #: Whether the requested gap is reached, or nothing is left to try.
        self.finished = False
        self._gap = gap
        self._lock = threading.Lock()
        self._update()

    @property
    def cutoff(self) -> float:
        """Any better schedule costs this much at most."""
        if not self.normal.integral:
            return self.cost - SAME_COST * abs(self.cost)
        if self.cost <= LARGEST_EXACT:
            return float(self.cost - 1)
        return math.nextafter(self.cost, math.inf)

    @property
    def optimal(self) -> bool:
        """Whether the best is proved optimal or, if none is found, that there is none."""
        return self.bound >= self.cost

    def margin(self, magnitude: float) -> float:
        """More than the floating-point error of a sum whose terms add up to ``magnitude``."""
        terms = self.arrays.job_count + len(self.arrays.arcs) + 16
        return 4 * terms * sys.float_info.epsilon * abs(magnitude)

    def offer(self, schedule: Schedule) -> None:
        cost = self.normal.cost(schedule)
        with self._lock:
            if cost < self.cost:
                self.best, self.cost, self.found = schedule, cost, True
                self._update()

    def offer_order(self, order: Ints) -> None:
        self.offer(list_schedule(self.instance, order))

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
            return self._user_costs()

    def _user_costs(self) -> tuple[float, float]:
        bound = max(self.normal.user_cost(self.bound), 0) if self.bound > -math.inf else 0
        if self.found:
            return self.normal.user_cost(self.cost), bound
        return math.inf, math.inf if self.optimal else bound

    def _update(self) -> None:
        if self.bound > self.cutoff:
            self.bound = self.cost
        if self.optimal:
            self.finished = True
        elif self._gap > 0:
            self.finished |= relative_gap(*self._user_costs()) <= self._gap
