"""Where CP-SAT earns a core."""

from typing import TYPE_CHECKING

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, JobArrays

if TYPE_CHECKING:
    from pyomo_sched.engine.methods import Choice

#: Past these, building and presolving the model takes seconds: ways to run a job, pairs of jobs
#: that may be neighbours with a set-up, and pairs of a job and a period of closed time.
_MOST_WAYS, _MOST_PAIRS, _MOST_PAUSES = 1_500, 6_000, 6_000
#: CP-SAT adds up all the variables' ranges in 64 bits.
_LONGEST_HORIZON = 2**44
#: The most jobs that it is given. It proves little on a sum over more, but a maximum may be settled
#: by a few of them, above all where they follow no routes.
_MOST_IN_PLANT_SUMS, _MOST_IN_SHOP_SUMS = 70, 40
_MOST_ON_ROUTES, _MOST_IN_MAXIMA = 150, 400
#: With so many seconds of all cores together, it is given twice as much of everything.
_AMPLE_TIME = 60
#: So many jobs it may settle sooner than Numba compiles, whatever the instance.
_SMALL = 30


def suits_cpsat(choice: "Choice") -> bool:
    incumbent, room = choice.problem.incumbent, 2 if choice.core_seconds >= _AMPLE_TIME else 1
    if not incumbent.found:
        return fits(choice.arrays, 2 * room)
    # Where machines do not wait for each other, our own bounds are far the stronger.
    if not (incumbent.normal.is_plant or choice.has_routes):
        return False
    if choice.problem.windows.has_sums or choice.costs.setup_time:
        most = _MOST_IN_PLANT_SUMS if incumbent.normal.is_plant else _MOST_IN_SHOP_SUMS
    elif choice.has_routes and choice.arrays.machine_count:
        most = _MOST_ON_ROUTES
    else:
        most = _MOST_IN_MAXIMA
    return choice.jobs <= room * most and fits(choice.arrays, room)


def is_small(arrays: JobArrays) -> bool:
    return arrays.job_count <= _SMALL and fits(arrays, 1)


def fits(arrays: JobArrays, room: int) -> bool:
    most_ways = room * _MOST_WAYS
    if arrays.job_count > most_ways or arrays.horizon > _LONGEST_HORIZON:
        return False
    # Counting them needs no table of the ways, which could be huge.
    if (arrays.duration != FORBIDDEN).sum() > most_ways or len(arrays.ways.job) > most_ways:
        return False
    ways = arrays.ways
    machines = np.unique(np.column_stack((ways.machine, ways.job))[ways.machine >= 0], axis=0)[:, 0]
    jobs_on = np.bincount(machines, minlength=arrays.machine_count)
    pairs = 0 if arrays.setups is None else (jobs_on**2).sum() // 2
    pauses = arrays.job_count * max(map(len, arrays.closed), default=0)
    return bool(pairs <= room * _MOST_PAIRS and pauses <= room * _MOST_PAUSES)
