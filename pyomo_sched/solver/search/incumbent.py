"""The best solution of a host and the best bound so far, shared between threads."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.program import ROUNDING, TOLERANCE
from pyomo_sched.solver.host.host import Host

#: Past this size a cost earns no more tolerance, so that a large fee hides no worse schedule.
_LARGEST_FORGIVEN = 1e5


class Solution(NamedTuple):
    x: Floats
    schedules: tuple[Schedule, ...]
    cost: float

    @classmethod
    def near(cls, host: Host, x: Floats) -> "Solution":
        """``x`` with true schedules in the ports and whole integers. Rows may be broken."""
        schedules = tuple(ports.schedule(x) for ports in host.blocks)
        x = host.with_schedules(x, schedules)
        whole = x.round() + 0.0  # The sum turns -0.0 into 0.0.
        tidy = host.own & (host.program.integer | (np.abs(x - whole) < 1e-9))
        x[tidy] = whole[tidy]
        return cls(x, schedules, host.program.objective(x))


class Incumbent:
    """Costs are minimized. The ``gap`` must be met both with and without the cost's ``offset``."""

    def __init__(
        self,
        host: Host,
        precision: float,
        also_holds: Callable[[Floats], bool],
        gap: float = 0.0,
        offset: float = 0.0,
        report: Callable[[float, float], None] = lambda cost, bound: None,
    ) -> None:
        self._host, self._precision, self.also_holds = host, precision, also_holds
        self._gap, self.offset, self._report = gap, offset, report
        self._lock = threading.RLock()
        self.best: Solution | None = None
        self.bound = -math.inf
        #: Whether some best solution costs the offset plus a whole number.
        self.whole_cost = False
        self.unbounded = False

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def cutoff(self) -> float:
        """A cost that is safely above the best."""
        return self.cost + 1 + 1e-12 * abs(self.cost)

    @property
    def infeasible(self) -> bool:
        return self.best is None and self.bound == math.inf

    @property
    def optimal(self) -> bool:
        return self.best is not None and self.bound >= self.cost

    @property
    def finished(self) -> bool:
        if self.best is None:
            return self.infeasible or self.unbounded
        size = min(abs(self.cost), abs(self.cost + self.offset))
        return self.unbounded or self.cost - self.bound <= self._gap * size

    def _is_feasible(self, x: Floats) -> bool:
        program = self._host.program
        fractional = np.abs(x - x.round())[program.integer] > TOLERANCE
        return not fractional.any() and program.holds(x, self._precision) and self.also_holds(x)

    def _tolerance(self) -> float:
        """What a solver may gain by missing rows and whole numbers by a hair."""
        size = abs(self.cost) if self.best else 0.0
        return TOLERANCE * (10 + min(size, _LARGEST_FORGIVEN)) + _noise(size)

    def is_worse(self, cost: float) -> bool:
        """Whether it passes the best cost by more than a solver's tolerance."""
        return cost > self.cost + self._tolerance()

    def exchange(self, solution: Solution, strictly: bool) -> bool:
        """Take it in place of the best if it is feasible and as good. Returns whether it did.

        ``strictly``, it must also meet the rows as closely.
        """
        excess = self._host.program.excess
        with self._lock:
            if self.best is None or self.is_worse(solution.cost):
                return False
            if strictly and excess(solution.x) > excess(self.best.x) + _noise(solution.cost):
                return False
            if not self._is_feasible(solution.x):
                return False
            self.bound = solution.cost if self.optimal else min(self.bound, solution.cost)
            self.best = solution
        return True

    def offer(self, solution: Solution) -> bool:
        """Keep it if it is feasible and better. Returns whether it is feasible."""
        if not self._is_feasible(solution.x):
            return False
        with self._lock:
            if self.infeasible:
                self.bound = -math.inf  # The solution refutes that proof.
            if solution.cost < self.cost - _noise(solution.cost):
                self.best = solution
                self._settle()
        return True

    def prove(self, bound: float, exhausted: bool = False) -> None:
        """Record that no solution better than the best costs less than ``bound``.

        ``exhausted`` says that a solver has searched everything, to its own tolerances.
        """
        if self.whole_cost and math.isfinite(bound):
            offset = self._host.program.offset
            whole = offset + math.ceil(bound - offset - 1e-4 - 1e-8 * abs(bound))
            bound = whole if whole > bound - self._tolerance() else bound
        with self._lock:
            if exhausted and self.best and self.cost - bound <= self._tolerance():
                bound = self.cost
            if bound > self.bound:
                self.bound = bound
                self._settle()

    def _settle(self) -> None:
        if self.best is not None and self.bound >= self.cost - _noise(self.cost):
            self.bound = self.cost
        self._report(self.cost, self.bound)


def _noise(cost: float) -> float:
    return 1e-9 * (1 + min(abs(cost), _LARGEST_FORGIVEN)) + 2 * ROUNDING * abs(cost)
