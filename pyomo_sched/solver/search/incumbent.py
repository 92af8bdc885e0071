"""The best solution of a host and the best bound so far, shared between threads."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.schedules.feasibility import faults
from pyomo_sched.formulations.program import ROUNDING, TOLERANCE
from pyomo_sched.solver.host.host import SHOPS, Host

#: Past this size a cost earns no more tolerance, so that a large fee hides no worse schedule.
_LARGEST_FORGIVEN = 1e5
#: The part of its terms by which a cost may be off, after all the arithmetic that leads to a bound.
_BLUR = 8 * ROUNDING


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

    @property
    def obeys_blocks(self) -> bool:
        return all(map(obeys_rules, self.schedules))


def obeys_rules(schedule: Schedule) -> bool:
    """Of a schedule that is read from ports, which in a shop it always does."""
    instance = schedule.instance
    return SHOPS.admits(arrays_of(instance)) or not any(faults(instance, table_of(schedule), False))


class HostIncumbent:
    """Costs are minimized. The user's cost is ours plus ``offset``, in our unit.

    A large constant in either makes any relative gap look small. So ``gap`` and the tolerances are
    parts of the smaller of the two.
    """

    def __init__(
        self,
        host: Host,
        precision: float,
        also_holds: Callable[[Floats], bool],
        gap: float = 0.0,
        offset: float = 0.0,
        report: Callable[[float], None] = lambda cost: None,
    ) -> None:
        self._host, self._precision, self.also_holds = host, precision, also_holds
        self._gap, self.offset, self._report = gap, offset, report
        #: The search also ends once the bound is so near the best cost.
        self.absolute_gap = 0.0
        self._lock = threading.RLock()
        self.best: Solution | None = None
        self.bound = -math.inf
        #: Whether some best solution costs the offset plus a whole number.
        self.whole_cost = False
        self.unbounded = False
        sizes = np.abs(host.program.cost)
        #: The least cost coefficient. It is below our unit only if it is lost beside the largest.
        self._least_step = float(sizes.min(where=sizes > 0, initial=1.0))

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
        allowed = max(self._gap * self._size(self.cost), self.absolute_gap)
        return self.unbounded or self.cost - self.bound <= allowed

    def certain_bound(self) -> float:
        """``bound``, less what floating point may have lost where that is more than the tolerance.

        It happens if huge terms cancel, as a weight of 1e14 or a timestamp in a flow time does.
        """
        if not math.isfinite(self.bound):
            return self.bound
        blur = self._blur()
        if blur <= self.tolerance:
            return self.bound
        offset, bound = self._host.program.offset, self.bound - blur
        return min(self.bound, offset + math.ceil(bound - offset)) if self.whole_cost else bound

    def _blur(self) -> float:
        program = self._host.program
        x = np.abs(self.best.x) if self.best else np.zeros(program.column_count)
        # A tardiness of 0 is the difference of two times, and is no more exact than those are.
        sizes = np.abs(program.value)
        in_rows = program.row_sums(sizes * x[program.column])[program.row] / sizes
        is_amount = (self._host.own & ~program.integer)[program.column]
        reach = np.maximum(x, 1.0)
        np.maximum.at(reach, program.column[is_amount], in_rows[is_amount])
        terms = np.abs(program.cost) * reach
        # A solver does not see a cost far below our unit.
        unseen = terms[np.abs(program.cost) < 0.5].sum()
        return float(_BLUR * max(terms.sum(), abs(self.bound)) + unseen)

    def _size(self, cost: float) -> float:
        return min(abs(cost), abs(cost + self.offset))

    def _noise(self, cost: float) -> float:
        """Costs that differ by no more than this are the same."""
        size = min(self._size(cost), _LARGEST_FORGIVEN)
        return 1e-9 * (self._least_step + size) + 2 * ROUNDING * abs(cost)

    def _is_feasible(self, solution: Solution) -> bool:
        program, x = self._host.program, solution.x
        fractional = np.abs(x - x.round())[program.integer] > TOLERANCE
        holds = not fractional.any() and program.holds(x, self._precision)
        return holds and solution.obeys_blocks and self.also_holds(x)

    @property
    def tolerance(self) -> float:
        """What a solver may gain by missing rows and whole numbers by a hair."""
        size = self._size(self.cost) if self.best else 0.0
        return TOLERANCE * (10 * self._least_step + min(size, _LARGEST_FORGIVEN))

    def _slack(self) -> float:
        return self.tolerance + self._noise(self.cost if self.best else 0.0)

    def is_worse(self, cost: float) -> bool:
        """Whether it passes the best cost by more than a solver's tolerance."""
        return cost > self.cost + self._slack()

    def exchange(self, solution: Solution, strictly: bool) -> bool:
        """Take it in place of the best if it is feasible and as good. Returns whether it did.

        ``strictly``, it must also meet the rows as closely.
        """
        excess = self._host.program.excess
        with self._lock:
            if self.best is None or self.is_worse(solution.cost):
                return False
            if strictly and excess(solution.x) > excess(self.best.x) + self._noise(solution.cost):
                return False
            if not self._is_feasible(solution):
                return False
            self.bound = solution.cost if self.optimal else min(self.bound, solution.cost)
            self.best = solution
        return True

    def offer(self, solution: Solution) -> bool:
        """Keep it if it is feasible and better. Returns whether it is feasible."""
        if not self._is_feasible(solution):
            return False
        with self._lock:
            if self.infeasible:
                self.bound = -math.inf  # The solution refutes that proof.
            if solution.cost < self.cost - self._noise(solution.cost):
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
            bound = whole if whole > bound - self._slack() else bound
        with self._lock:
            if exhausted and self.best and self.cost - bound <= self._slack():
                bound = self.cost
            if bound > self.bound:
                self.bound = bound
                self._settle()

    def _settle(self) -> None:
        if self.best is not None and self.bound >= self.cost - self._noise(self.cost):
            self.bound = self.cost
        self._report(self.cost)
