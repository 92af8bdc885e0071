"""From the findings to instances for the engine, one for each group of blocks that rows link."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from pyomo_sched.core.arrays import REJECTED
from pyomo_sched.core.instance import Instance, arrays_of, with_arrays
from pyomo_sched.core.schedule import Schedule, schedule_from_starts, table_of, timing_of
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.findings import Findings
from pyomo_sched.solver.recognition.jobs import Job, Unsuitable
from pyomo_sched.solver.recognition.merging import Merger
from pyomo_sched.solver.recognition.objective import Costing, Price
from pyomo_sched.solver.recognition.timeline import NOISE, Timeline


def problems_of(host: Host, findings: Findings) -> list["Problem"]:
    """Together with the findings' ``rest`` and ``constant``, a relaxation of the host.

    Raises:
        Unsuitable: If there is none.
    """
    graph = nx.empty_graph(len(host.blocks))
    graph.add_edges_from((arc.before.block, arc.after.block) for arc in findings.arcs)
    for span in findings.spans:
        nx.add_path(graph, [job.block for job in span.dates])
    return [Problem(host, findings, sorted(group)) for group in nx.connected_components(graph)]


class Problem:
    """Some blocks as one ``instance``, whose cost plus ``constant`` is at most theirs."""

    def __init__(self, host: Host, findings: Findings, blocks: list[int]) -> None:
        self._host, self.blocks = host, blocks
        everyone = {job: Price.of(job) for job in findings.jobs if job.block in blocks}
        prices = {job: price for job, price in everyone.items() if self._may_run(job, price)}
        self._jobs = list(prices)
        arcs = [arc for arc in findings.arcs if arc.before in prices and arc.after in prices]
        spans = [span for span in findings.spans if next(iter(span.dates)).block in blocks]
        times = [arc.lag for arc in arcs]
        times += (
            t for job, price in prices.items() for t in (job.release, job.deadline, price.due)
        )
        for span in spans:
            first = min(span.dates.values())
            times += (date - first for date in span.dates.values())
        self._timeline = timeline = Timeline(host, blocks, times)

        merger = Merger(host, timeline, self._jobs, arcs)
        costing = Costing(merger.arrays, timeline, prices)
        with_setups = [block for block in blocks if host.blocks[block].arrays.setups is not None]
        costing.add_setups(list(map(findings.setup_rate, with_setups)))
        for span in spans:
            costing.add_span(span)
        names = Instance([0] * len(prices), machines=merger.arrays.machine_count)
        self.instance = with_arrays(names, costing.arrays)
        self.constant = costing.constant + sum(j.if_absent for j in everyone if j not in prices)
        #: Whether it says all that the findings say.
        self.complete = (
            merger.complete and costing.complete and all(p.exact for p in prices.values())
        )
        self._first_machine = merger.first_machine
        #: The instance's cost for running no job, where that is in truth less than it says.
        self._idle_cost = math.inf
        if costing.idle_excess:
            self._idle_cost = arrays_of(self.instance).rejection_cost.sum() - costing.idle_excess

    def _may_run(self, job: Job, price: Price) -> bool:
        """False for a job that cannot run, or that costs more wherever it runs than left out."""
        fits = bool(job.options) and job.earliest_end <= job.deadline + NOISE * job.unit
        if not job.optional:
            if not fits:
                raise Unsuitable
            return True
        least = price.line.at(price.due if price.line.slope < 0 else job.release)
        # It may still shorten a set-up between two others.
        return fits and (least < job.if_absent or bool(self._host.blocks[job.block].arrays.setups))

    def within_horizons(self) -> Instance:
        """``instance``, with the horizons as deadlines unless they are plainly long enough."""
        arrays, blocks = arrays_of(self.instance), self._host.blocks
        ends = [blocks[job.block].horizon * job.unit for job in self._jobs]
        horizon = np.ceil(self._timeline.ticks(self._jobs, ends) - NOISE).astype(np.int64)
        if (horizon >= np.minimum(arrays.horizon, arrays.deadline)).all():
            return self.instance
        deadline = np.minimum(arrays.deadline, horizon)
        return with_arrays(self.instance, replace(arrays, deadline=deadline))

    def bound(self, lower_bound: float) -> float:
        """The engine's bound as one on the blocks' cost."""
        return min(lower_bound, self._idle_cost) + self.constant

    def split(self, schedule: Schedule) -> Iterator[Schedule]:
        """The schedule of each block."""
        timing, order, timeline = timing_of(schedule), table_of(schedule).job, self._timeline
        places = [(job.block, job.number) for job in self._jobs]
        owner, number = np.array(places, dtype=np.int64).reshape(-1, 2).T
        if self._idle_cost < schedule.objective:
            order = order[:0]
        for block in self.blocks:
            ports, own = self._host.blocks[block], order[owner[order] == block]
            machine, start = np.full(len(ports.start), REJECTED), np.zeros(len(ports.start))
            machine[number[own]] = timing.machine[own] - self._first_machine[block]
            start[number[own]] = (timing.start[own] - timeline.first[block]) / timeline.stride[
                block
            ]
            yield schedule_from_starts(ports.instance, machine, start, number[own])

    def joined(self, schedules: Sequence[Schedule]) -> Schedule:
        """Those of a solution of the host as one, with its starts rounded down to whole ticks."""
        machine, start = np.zeros((2, len(self._jobs)), dtype=np.int64)
        for place, job in enumerate(self._jobs):
            timing, stride = timing_of(schedules[job.block]), self._timeline.stride[job.block]
            where = timing.machine[job.number]
            machine[place] = where + self._first_machine[job.block] * (where != REJECTED)
            ticks = math.floor(stride * timing.start[job.number] + NOISE)
            start[place] = self._timeline.first[job.block] + ticks
        return schedule_from_starts(self.instance, machine, start)
