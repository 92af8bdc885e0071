"""Textbook dispatching rules, as peers on instances too large for CP-SAT.

Whenever a machine is free, it takes the waiting job with the highest priority.
"""

import numpy as np

from pyomo_sched import Instance
from pyomo_sched.core.arrays import FORBIDDEN, NEVER
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.rounding.list_scheduling import list_schedule


def best_rule(instance: Instance) -> float:
    """The least cost of the apparent-tardiness-cost rule, over several look-aheads.

    A short one is nearly the rule of least slack, and a long one Smith's rule.
    """
    return min(_dispatch(instance, ahead) for ahead in (0.5, 2, 5, 20, 100))


def _dispatch(instance: Instance, ahead: float) -> float:
    """Arcs must form chains. With set-ups this is the rule of Lee, Bhaskaran and Pinedo."""
    arrays = arrays_of(instance)
    count, setups, duration = arrays.job_count, arrays.setups, arrays.duration
    successor, ready = np.full(count, -1), arrays.release.copy()
    successor[arrays.arcs[:, 0]], ready[arrays.arcs[:, 1]] = arrays.arcs[:, 1], NEVER
    weight, due = arrays.weight.copy(), arrays.due.copy()
    for job in arrays.topological[::-1]:
        if (after := successor[job]) >= 0:
            weight[job], due[job] = weight[after], due[after] - 2 * arrays.shortest[after]
    free, last = np.zeros(arrays.machine_count, dtype=int), np.full(arrays.machine_count, -1)
    order, machine, typical = [], np.zeros(count, dtype=int), arrays.shortest.mean()
    while len(order) < count:
        at = free.argmin()
        waiting = np.flatnonzero((ready <= free[at]) & (duration[:, at] != FORBIDDEN))
        if not len(waiting):
            free[at] += max(1, typical // 10)
            continue
        length = duration[waiting, at]
        slack = (due[waiting] - length - free[at]).clip(min=0)
        setup = setups.between(at, last[at], waiting) if setups else 0 * length
        priority = np.log(weight[waiting] / length) - slack / (ahead * typical)
        best = (priority - (setup / setups.tables.mean() if setups else 0)).argmax()
        job, start = waiting[best], free[at] + setup[best]
        for begin, end in arrays.breaks_of(at):
            start = end if start < end and start + length[best] > begin else start
        order.append(job)
        machine[job], last[at], free[at], ready[job] = at, job, start + length[best], NEVER
        if successor[job] >= 0:
            ready[successor[job]] = free[at]
    return list_schedule(instance, np.array(order), machine).objective
