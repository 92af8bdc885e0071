"""Skutella's convex quadratic relaxation of the assignment, by the Frank-Wolfe method.

It ignores release dates, takes O(nm) a step, and is tight when machines have many jobs each.
"""

import numpy as np

from pyomo_sched.core.schedule import timing_of
from pyomo_sched.engine.bounds.convex_relaxation_kernel import (
    find_curvature,
    find_marginals,
    move_towards,
    pick_cheapest,
)
from pyomo_sched.engine.bounds.r_algorithm_kernel import dot
from pyomo_sched.engine.bounds.shares import whole_shares
from pyomo_sched.engine.running.kernel_inputs import SmithTables
from pyomo_sched.engine.running.search import Search


class ConvexRelaxation:
    """f(x) = c.x / 2 + x.Qx / 2, with c = w p on Q's diagonal, is the true cost at whole x."""

    def __init__(self, search: Search, machines: SmithTables) -> None:
        self._search, self._machines = search, machines
        self._choice = timing_of(search.best).machine.copy()
        #: By machine and job.
        self.share = whole_shares(self._choice, len(machines.duration))
        self._gradient = np.zeros_like(self.share)
        self._alone = (np.maximum(machines.duration, 0) * machines.weight).ravel()
        #: By job, its least gradient.
        self.prices = np.zeros(len(self._choice))
        self.value, self.bound = np.inf, 0.0
        self.work = 6 * self.share.size + 30_000

    def step(self) -> None:
        machines, share = self._machines, self.share
        find_marginals(machines, share, 1.0, self._gradient)
        here = pick_cheapest(share, self._gradient, self._choice, self.prices)
        self.value = here / 2 + dot(self._alone, share.ravel()) / 4
        # A convex function lies above its tangent, whose least value is at the choice.
        descent = max(here - float(self.prices.sum()), 0.0)
        margin = self._search.margin(4 * len(share) * here)
        self.bound = max(self.bound, self.value - descent - margin)
        self._search.prove(self.bound)
        curvature = find_curvature(machines, share, self._choice)
        length = 1.0 if curvature <= descent else descent / curvature
        move_towards(share, self._choice, length)
