"""The best schedule and bound so far, shared by everything that works on an instance."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Protocol

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.result import relative_gap
from pyomo_sched.rounding.list_scheduling import list_schedule

#: A piece of the method. It yields every few milliseconds, with the work that it has done since,
#: counted in simple operations of about a nanosecond.
Worker = Iterator[int]
#: Makes a schedule near the given starts and machines, offers it, and returns the work done.
Rounding = Callable[[Floats, Ints], int]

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
    """Costs are those of the normal form."""

    def __init__(self, normal: Form, first: Schedule, gap: float, timed: bool = False) -> None:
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
        #: Whether the clock ends the search. If not, no step may depend on it.
        self.timed = timed
        #: When it does, by ``time.perf_counter``.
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
        return float(self.cost - 1) if self.cost <= 2**53 else math.nextafter(self.cost, math.inf)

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


def in_turns(*workers: Worker) -> Worker:
    """The workers as one, each with the same share of the work."""
    spent = dict.fromkeys(workers, 0)
    while spent:
        worker = min(spent, key=spent.__getitem__)
        work = next(worker, None)
        if work is None:
            del spent[worker]
        else:
            spent[worker] += work
            yield work


def up_to(most: float, worker: Worker) -> Worker:
    """A worker that ends once it has done so much work."""
    for work in worker:
        yield work
        if (most := most - work) <= 0:
            return
