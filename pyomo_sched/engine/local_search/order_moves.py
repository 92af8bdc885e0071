"""The neighbourhood on one machine: changes to the order of the jobs.

A move carries a job or a run of jobs forwards or backwards, with whatever precedence ties to them,
or exchanges two jobs. It is judged by timing the order from there until the change dies out.
"""

import numpy as np

from pyomo_sched.core.arrays import Ints, inverse_permutation
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.engine.local_search.order_moves_kernel import REACH, Sequence, anneal_sequence
from pyomo_sched.engine.running.kernel_inputs import OneMachine
from pyomo_sched.rounding.list_scheduling import list_schedule, order_of


class OrderMoves:
    """Moves of a job or a run of jobs, with whatever precedence ties to them, and exchanges."""

    def __init__(self, instance: Instance, machine: OneMachine) -> None:
        self._instance, self._machine = instance, machine
        self.sweep = 200 * len(machine.duration)

    def load(self, schedule: Schedule) -> None:
        order = order_of(schedule)
        self._sequence = Sequence(
            order,
            inverse_permutation(order),
            timing_of(schedule).completion.astype(np.int64),
            np.zeros(REACH + 1, dtype=np.int64),
            np.zeros_like(order),
        )

    def anneal(self, temperature: float, effort: int, state: Ints) -> float:
        return anneal_sequence(self._machine, self._sequence, temperature, effort, state)

    def schedule(self) -> Schedule:
        return list_schedule(self._instance, self._sequence.order)
