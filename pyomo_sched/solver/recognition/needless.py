"""Which jobs can be left out of any schedule, without breaking a rule or raising the cost."""

import math
from collections.abc import Sequence

from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.jobs import FoundJob


def is_needless(host: Host, order: Sequence[FoundJob]) -> bool:
    """Whether it is optional, and never gains anything by running."""
    setups = (host.blocks[job.block].arrays.setups for job in order)
    if not order[0].optional or any(each and each.may_have_shortcuts for each in setups):
        return False
    return math.fsum(_least_cost(job) - job.if_absent for job in order) >= 0


def _least_cost(job: FoundJob) -> float:
    """Its cost is linear between its kinks and jumps."""
    first, last = job.earliest_end, max(job.latest_end, job.earliest_end)
    ends = [first, last, *(date for date, _ in job.kinks + job.jumps if first < date < last)]
    return min(map(job.cost_at, ends)) if job.ways else math.inf
