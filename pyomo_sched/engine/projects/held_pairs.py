"""Whether every job holds at most two things that serve one job at a time: a machine, a worker."""

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.engine.running.problem import Problem


def held_pairs(problem: Problem) -> Ints | None:
    """By possible way, two of: the machines, then the resources, then two spares for each job.

    None if a way needs more or takes no time, or if a resource can be shared or changes with time.
    """
    arrays = problem.arrays
    ways, resources = np.flatnonzero(arrays.possible_ways), arrays.resources
    if resources is None or any(steps[:, 0].any() for steps in resources.steps):
        return None
    user, resource, amount = resources.needs(arrays.demand_of_ways[ways])
    if (2 * amount <= resources.greatest[resource]).any() or not arrays.ways.duration[ways].all():
        return None
    machine = arrays.ways.machine[ways]
    user = np.append(np.flatnonzero(machine >= 0), user)
    held = np.append(machine[machine >= 0], arrays.machine_count + resource)
    if np.bincount(user).max(initial=0) > 2:
        return None
    spare = arrays.machine_count + len(resources.kind) + 2 * arrays.ways.job[ways]
    pairs = np.column_stack([spare, spare + 1])
    side = np.ones_like(user)
    side[np.unique(user, return_index=True)[1]] = 0
    pairs[user, side] = held
    return pairs
