"""List scheduling on several machines: each job goes where it ends first."""

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.methods.earliest_finish_kernel import assign_greedily
from pyomo_sched.engine.running.kernel_inputs import ParallelMachines
from pyomo_sched.rounding.list_scheduling import list_schedule


def greedy_schedule(
    instance: Instance, parallel: ParallelMachines, order: Ints, duration_price: Floats
) -> Schedule:
    """Each job in turn where it ends first, with a price by machine on its duration there."""
    where = np.zeros_like(order)
    assign_greedily(
        parallel, order, duration_price, np.zeros(len(duration_price), dtype=np.int64), where
    )
    return list_schedule(instance, order, where)
