"""List scheduling on one machine that never waits while a job is ready."""

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, inverse_permutation
from pyomo_sched.engine.methods.priority_order_kernel import take_by_priority
from pyomo_sched.engine.running.kernel_inputs import OneMachine


def priority_order(machine: OneMachine, by_release: Ints, key: Floats) -> Ints:
    """The order in which a machine that never waits takes the ready job of least ``key``."""
    wanted = np.argsort(key)
    blockers = np.diff(machine.predecessors.first) + 1
    return take_by_priority(machine, by_release, wanted, inverse_permutation(wanted), blockers)
