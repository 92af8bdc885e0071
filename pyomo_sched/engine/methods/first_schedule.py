"""A schedule and a bound to fall back on, in a few array operations."""

import math

import numpy as np

from pyomo_sched.core.graph import order_by
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import (
    Schedule,
)
from pyomo_sched.rounding.list_scheduling import list_schedule, smith_key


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
