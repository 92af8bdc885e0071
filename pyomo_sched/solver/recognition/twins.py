"""A second block whose jobs start and end with those of a first, as moulds and crews do.

Its machines become tools, which its jobs hold in their place. Each of those jobs is then one with
its twin. Where that cannot be done, the lags between the two say the same, only more slowly.
"""

from collections import Counter, defaultdict
from itertools import chain, product

import numpy as np

from pyomo_sched.core.arrays import NEVER
from pyomo_sched.core.features import ALL_TERMS, PLANT_RULES, Scope
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.tables.resources import TOOL
from pyomo_sched.core.time.breaks import Breaks
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.findings import Findings
from pyomo_sched.solver.recognition.jobs import FoundJob, FoundResource, FoundWay, Line, same

#: Tools have no order, and no hours over which a job pauses.
_AS_TOOLS = Scope(
    "Taking machines for tools",
    PLANT_RULES - {"set-ups", "initial set-ups by machine", "closed time", "blocking"} | ALL_TERMS,
)
#: The most pairs of a way of a job and one of its twin.
_MOST_WAYS = 1_000


def fold_twins(findings: Findings) -> None:
    """Folding one block may free another, if the ties form a chain of blocks."""
    while findings.lags and (twins := _next_twins(findings)):
        block = next(iter(twins)).block
        _take_machines_for_tools(findings, block)
        for twin, job in twins.items():
            del findings.lags[twin, job], findings.lags[job, twin]
            _absorb(job, twin)
        findings.jobs = [job for job in findings.jobs if job not in twins]


def _next_twins(findings: Findings) -> dict[FoundJob, FoundJob]:
    """Most of the jobs of one block, each with the job that can stand for it. Or else none."""
    links = Counter(chain(*findings.lags, *findings.arcs, *(m.dates for m in findings.maxima)))
    by_block: dict[int, dict[FoundJob, FoundJob]] = defaultdict(dict)
    for (twin, job), lag in paced(findings.lags.items()):
        back, lead = findings.lags.get((job, twin)), twin.lead_over(job)
        start_together = back is not None and same(lag.least, lead) and same(back.least, -lead)
        # Its only links are those two lags.
        if start_together and links[twin] == 2 and _can_absorb(job, twin):
            by_block[twin.block][twin] = job
    jobs = [job for job in findings.jobs if job.ways]
    sizes, instant = Counter(job.block for job in jobs), {j.block for j in jobs if not j.shortest}
    for block, twins in sorted(by_block.items(), reverse=True):
        # A job of no duration holds no tool, yet needs a free machine.
        suits = _AS_TOOLS.admits(findings.host.blocks[block].arrays) and block not in instant
        if suits and 2 * len(twins) > sizes[block]:
            return twins
    return {}


def _can_absorb(job: FoundJob, twin: FoundJob) -> bool:
    ways = job.ways + twin.ways
    return (
        job.block != twin.block
        and (job.order is twin.order or not (job.optional or twin.optional))
        and all(same(way.duration, job.shortest) and not way.pause for way in ways)
        and not (twin.cost.slope or twin.kinks or twin.jumps)
        and 0 < len(job.ways) * len(twin.ways) <= _MOST_WAYS
    )


def _take_machines_for_tools(findings: Findings, block: int) -> None:
    """Machines that nothing tells apart are one tool, of which there are several."""
    arrays, jobs = (
        findings.host.blocks[block].arrays,
        [j for j in findings.jobs if j.block == block],
    )
    uses = defaultdict(list)
    for job in jobs:
        for way in job.ways:
            if way.machine != NO_MACHINE:
                uses[way.machine].append(
                    (job, way.mode, way.duration, way.cost, way.demand, way.twins)
                )
    pools = defaultdict(list)
    for machine, own in uses.items():
        pools[arrays.breaks_of(machine).tobytes(), tuple(own)].append(machine)
    # By the first machine of each pool.
    tools = {
        pool[0]: (
            tuple(pool),
            FoundResource(TOOL, _steps(arrays.breaks_of(pool[0]), len(pool)), block),
        )
        for pool in pools.values()
    }

    def with_tool(way: FoundWay) -> FoundWay:
        pool, tool = tools[way.machine]
        return way._replace(machine=NO_MACHINE, pool=pool, demand=(*way.demand, (tool, 1)))

    for job in jobs:
        unchanged = [way for way in job.ways if way.machine == NO_MACHINE]
        job.ways = unchanged + [with_tool(way) for way in job.ways if way.machine in tools]


def _steps(breaks: Breaks, count: int) -> np.ndarray:
    """The capacity of so many machines with these breaks."""
    times = np.unique(np.append(0, breaks[breaks < NEVER].clip(min=0)))
    in_break = ((breaks[:, :1] <= times) & (times < breaks[:, 1:])).any(axis=0)
    return np.column_stack((times, np.where(in_break, 0, count)))


def _absorb(job: FoundJob, twin: FoundJob) -> None:
    lead = twin.lead_over(job)
    job.release = max(job.release, twin.release + lead)
    job.latest_start = min(job.latest_start, twin.latest_start + lead)
    job.deadline = min(job.deadline, twin.deadline + lead)
    job.horizon = min(job.horizon, twin.horizon + lead)
    job.add_cost(Line(0.0, twin.cost.constant))
    job.if_absent += twin.if_absent
    twin.order.remove(twin)
    job.ways = [
        way._replace(
            demand=way.demand + other.demand,
            cost=way.cost + other.cost,
            twins=(*way.twins, (twin, other), *other.twins),
        )
        for way, other in product(job.ways, twin.ways)
    ]
