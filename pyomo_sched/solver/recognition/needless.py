"""Which jobs can be left out of any schedule, without breaking a rule or raising the cost."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pyomo_sched.core.tables.setups import Setups
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.jobs import FoundJob

#: Checking the set-ups takes the cube of the number of families, for each table.
_MOST_STEPS = 30_000_000


def is_needless(host: Host, order: Sequence[FoundJob]) -> bool:
    """Whether it is optional, and never gains anything by running."""
    if not order[0].optional or any(may_shorten_setups(host, job.block) for job in order):
        return False
    return math.fsum(_least_cost(job) - job.if_absent for job in order) >= 0


def _least_cost(job: FoundJob) -> float:
    """Its cost is linear between its kinks and jumps."""
    first, last = job.earliest_end, max(job.latest_end, job.earliest_end)
    ends = [first, last, *(date for date, _ in job.kinks + job.jumps if first < date < last)]
    return min(map(job.cost_at, ends)) if job.ways else math.inf


def may_shorten_setups(host: Host, block: int) -> bool:
    """Whether two jobs of the block may need less set-up with a third between them."""
    setups = host.blocks[block].arrays.setups
    return setups is not None and _has_shortcuts(setups)


@lru_cache(maxsize=1)
def _has_shortcuts(setups: Setups) -> bool:
    tables = setups.tables
    if tables.size * tables.shape[1] > _MOST_STEPS:
        return True
    # The last row has the set-ups after no job at all.
    direct = np.concatenate((tables, setups.initials[:, None]), axis=1)
    return any(
        (direct[:, :, via, None] + tables[:, None, via] < direct).any()
        for via in range(tables.shape[1])
    )
