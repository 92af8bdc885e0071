"""A schedule and a bound to fall back on, in a few array operations."""

import math

import numpy as np

from pyomo_sched.core.arrays import NEVER, REJECTED, inverse_permutation
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.rounding.list_scheduling import EARLIEST, list_schedule, smith_key


def first_schedule(instance: Instance) -> Schedule:
    """By release date and then Smith's rule, each job on a fastest machine."""
    arrays = arrays_of(instance)
    key = smith_key(arrays.shortest, arrays.weight)
    if arrays.has_release:
        key = arrays.release + key / (1 + np.nanmax(key[np.isfinite(key)], initial=0))
        key = np.where(arrays.weight > 0, key, arrays.release + 1)
    order = order_by(key, arrays.arcs, arrays.topological)
    machine = np.empty_like(order)
    if arrays.identical:
        machine[order] = np.arange(len(order)) % arrays.machine_count
    else:
        machine = (arrays.columns == arrays.shortest[:, None]).argmax(axis=1)
    return list_schedule(instance, order, machine)


def simple_bound(instance: Instance) -> float:
    """The cost if no job had to wait for a machine, less a margin for rounding."""
    arrays = arrays_of(instance)
    return math.fsum(arrays.weight * (arrays.release + arrays.shortest)) * (1 - 1e-15)


def first_of_any_shop(instance: Instance, costs: Costs) -> Schedule:
    """By deadline or due date where those count, each job where it ends first.

    It may miss deadlines. To miss fewer, it leaves out the optional jobs that have one.
    """
    arrays = arrays_of(instance)
    ratio = smith_key(arrays.shortest, costs.rate + costs.tardy + costs.late)
    dates = np.minimum(arrays.deadline, np.where(costs.rate > costs.tardy, NEVER, costs.due))
    place = inverse_permutation(np.lexsort((ratio, arrays.earliest_start, dates)))
    if len(arrays.arcs) and not arrays.has_deadline:
        place = arrays.earliest_start
    order, machine = order_by(place, arrays.arcs, arrays.topological), np.full(len(place), EARLIEST)
    machine[arrays.optional & (arrays.deadline < NEVER)] = REJECTED
    return list_schedule(instance, order, machine)
