"""The neighbourhood on several machines without release dates: changes to the assignment.

Smith's rule settles each machine's order. A table of what each job would add on each machine
judges a move or a swap in constant time, and is brought up to date only when one is accepted.
"""

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.engine.bounds.convex_relaxation_kernel import find_marginals
from pyomo_sched.engine.bounds.shares import whole_shares
from pyomo_sched.engine.local_search.assignment_moves_kernel import anneal_assignment
from pyomo_sched.engine.running.kernel_inputs import SmithTables
from pyomo_sched.rounding.list_scheduling import smith_schedule


class AssignmentMoves:
    """Moves of a job to another machine, and swaps."""

    def __init__(self, instance: Instance, machines: SmithTables) -> None:
        self._instance, self._machines = instance, machines
        self._marginal = np.zeros_like(machines.duration)
        self.sweep = 12 * machines.duration.size

    def load(self, schedule: Schedule) -> None:
        self._where = timing_of(schedule).machine.copy()
        share = whole_shares(self._where, len(self._marginal))
        find_marginals(self._machines, share, 0.0, self._marginal)

    def anneal(self, temperature: float, effort: int, state: Ints) -> float:
        return anneal_assignment(
            self._machines, self._where, self._marginal, temperature, effort, state
        )

    def schedule(self) -> Schedule:
        return smith_schedule(self._instance, self._where.copy())
