"""The findings of blocks that rows link, and the same with their fixed jobs as breaks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import networkx as nx

from pyomo_sched.core.features import ALL_TERMS, SHOP_RULES, Scope
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.findings import Findings, orders_of
from pyomo_sched.solver.recognition.jobs import Arc, FoundJob, Lag, Maximum, same
from pyomo_sched.solver.recognition.omissions import Unsuitable

#: A break has no part in set-ups. The engine's search for plants gains nothing from breaks.
_AS_BREAKS = Scope("Taking fixed jobs for breaks", SHOP_RULES - {"set-ups"} | ALL_TERMS)


@dataclass(frozen=True)
class Group:
    blocks: list[int]
    jobs: list[FoundJob]
    arcs: list[Arc]
    lags: list[Lag]
    maxima: list[Maximum]
    #: These are not among ``jobs``. Each closes its one machine from its release date on.
    fixed: list[FoundJob]


def groups_of(findings: Findings) -> Iterator[Group]:
    graph, users = nx.empty_graph(len(findings.host.blocks)), defaultdict(set)
    for job in findings.jobs:
        for way in job.ways:
            graph.add_edges_from((job.block, twin.block) for twin, _ in way.twins)
            for capacity, _ in way.demand:
                users[capacity].add(job)
    maxima = (maximum.dates for maximum in findings.maxima)
    for jobs in chain(
        findings.arcs, findings.lags, maxima, orders_of(findings.jobs), users.values()
    ):
        nx.add_path(graph, {job.block for job in jobs})
    for blocks in nx.connected_components(graph):
        yield Group(
            sorted(blocks),
            [job for job in findings.jobs if job.block in blocks],
            [arc for arc in findings.arcs.values() if arc.before.block in blocks],
            [lag for lag in findings.lags.values() if lag.before.block in blocks],
            [each for each in findings.maxima if next(iter(each.dates)).block in blocks],
            fixed=[],
        )


def fixed_jobs(host: Host, group: Group) -> set[FoundJob]:
    """Those for which a break can stand."""
    is_plant = group.lags or any(arc.most < math.inf or arc.before.blocking for arc in group.arcs)
    return {
        job
        for job in (() if is_plant else group.jobs)
        if not job.optional
        and len(job.ways) == 1
        and job.shortest > 0
        and same(job.earliest_end, job.deadline)
        and not (job.ways[0].demand or job.ways[0].twins)
        and _AS_BREAKS.admits(host.blocks[job.block].arrays)
    }


def with_jobs_as_breaks(group: Group, fixed: set[FoundJob]) -> Group:
    """Their arcs become dates of their neighbours, and their part in a maximum its floor.

    Raises:
        Unsuitable: If two of them break an arc.
    """
    free = {job: replace(job) for job in group.jobs if job not in fixed}
    for order in orders_of(free):
        copies = [free[job] for job in order]
        for copy in copies:
            copy.order = copies
    arcs = []
    for before, after, least, _ in group.arcs:
        ready = before.earliest_end + least
        if before in free and after in free:
            arcs.append(Arc(free[before], free[after], least))
        elif before in free:
            free[before].deadline = min(free[before].deadline, after.release - least)
        elif after in free:
            free[after].release = max(free[after].release, ready)
        elif ready > after.release and not same(ready, after.release):
            raise Unsuitable("two fixed jobs that break a precedence")
    maxima = []
    for rate, floor, dates, row in group.maxima:
        floors = [job.earliest_end - date for job, date in dates.items() if job in fixed]
        free_dates = {free[job]: date for job, date in dates.items() if job in free}
        maxima.append(Maximum(rate, max([floor, *floors]), free_dates, row))
    in_order = [job for job in group.jobs if job in fixed]
    return Group(group.blocks, list(free.values()), arcs, [], maxima, in_order)
