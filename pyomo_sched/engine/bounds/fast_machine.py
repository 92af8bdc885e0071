"""The fast single-machine relaxation: one machine with the speed of all. It works at any size.

Preemptive WSPT gives the least weighted mean busy time on that machine. For identical machines
without release dates this is the bound of Eastman, Even and Isaacs.
"""

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Floats
from pyomo_sched.engine.bounds.preemptive_wspt import preemptive_wspt
from pyomo_sched.engine.running.search import Search


def fast_machine(search: Search, worth: Floats) -> Floats:
    """Prove the bound, and return the mean busy times on the fast machine.

    Each machine gives it a part of its speed in proportion to its ``worth``. Any schedule then
    runs there with the same mean busy times, each job doing at least its least work.
    """
    arrays = search.arrays
    most_speed = 2**62 // (arrays.horizon + 1)
    if most_speed < 2 * arrays.machine_count:
        return arrays.release.astype(np.float64)
    parts = np.ones(1, dtype=np.int64)
    if not arrays.identical:
        parts = 1 + (worth / worth.sum() * min(most_speed // 2, 1000 * len(worth))).astype(np.int64)
    speed = arrays.machine_count if arrays.identical else int(parts.sum())
    work = np.where(arrays.columns == FORBIDDEN, 2**62, arrays.columns * parts).min(axis=1)
    release = arrays.release * speed
    table = preemptive_wspt(work, arrays.weight, release, np.argsort(release), speed)
    busy = table.mean_busy_time(arrays.job_count)
    bound = float((arrays.weight * (busy + arrays.shortest / 2)).sum())
    search.prove(bound - search.margin(bound))
    return busy
