"""From the findings to instances for the engine, one for each group of blocks that rows link."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from pyomo_sched.core.arrays import NEVER, REJECTED
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import Instance, arrays_of, names_of, with_arrays
from pyomo_sched.core.parsing import contradictions
from pyomo_sched.core.rules.inspection import Wording
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.solver.recognition.common_ticks import NOISE, CommonTicks
from pyomo_sched.solver.recognition.findings import Findings, orders_of
from pyomo_sched.solver.recognition.groups import Group, fixed_jobs, groups_of, with_jobs_as_breaks
from pyomo_sched.solver.recognition.jobs import SAME, FoundJob, FoundWay
from pyomo_sched.solver.recognition.merging import Merger
from pyomo_sched.solver.recognition.needless import is_needless
from pyomo_sched.solver.recognition.objective import Costing, JobCost
from pyomo_sched.solver.recognition.omissions import Omissions, Unsuitable


def problems_of(findings: Findings) -> list["Subproblem"]:
    """Together with the findings' ``constant`` and the rest of the rows, a relaxation of the host.

    Raises:
        Unsuitable: If there is none.
    """
    return [_problem_of(findings, group) for group in groups_of(findings)]


def _problem_of(findings: Findings, group: Group) -> "Subproblem":
    """The instance for a group. A shop's fixed jobs become breaks, on which the engine does better.

    They stay jobs with deadlines if breaks would leave something out, or if they overlap: the
    engine then proves that there is no schedule.
    """
    with_breaks = None
    if fixed := fixed_jobs(findings.host, group):
        with suppress(Unsuitable):
            with_breaks = Subproblem(findings, with_jobs_as_breaks(group, fixed))
    if with_breaks is None:
        return Subproblem(findings, group)
    if with_breaks.omissions:
        with suppress(Unsuitable):
            if not (with_deadlines := Subproblem(findings, group)).omissions:
                return with_deadlines
    return with_breaks


def _worth_running(findings: Findings, group: Group) -> Group:
    """Without the orders that cannot run, or that cost more wherever they run than left out."""
    kept = set()
    for order in orders_of(group.jobs):
        fits = all(map(_fits, order))
        if not (fits or order[0].optional):
            raise Unsuitable("a job that fits nowhere")
        if fits and not is_needless(findings.host, order):
            kept.update(order)
    return replace(
        group,
        jobs=[job for job in group.jobs if job in kept],
        arcs=[arc for arc in group.arcs if kept.issuperset(arc[:2])],
        lags=[lag for lag in group.lags if kept.issuperset(lag[:2])],
    )


def _fits(job: FoundJob) -> bool:
    room = min(job.deadline - job.earliest_end, job.latest_start - job.release)
    return bool(job.ways) and room >= -NOISE * job.unit


def _times(group: Group, costs: dict[FoundJob, JobCost]) -> list[float]:
    """Those that should be whole ticks."""
    times = [time for arc in group.arcs for time in (arc.least, arc.most)]
    times += (lag.least for lag in group.lags)
    times += (job.release for job in group.fixed)
    for job, cost in costs.items():
        times += job.release, job.deadline, cost.due
    for maximum in group.maxima:
        first = min(maximum.dates.values(), default=0.0)
        times += (date - first for date in maximum.dates.values())
    return times


class Subproblem:
    """Some blocks as one ``instance``, whose cost plus ``constant`` is at most theirs."""

    def __init__(self, findings: Findings, whole: Group) -> None:
        self._host = host = findings.host
        group = _worth_running(findings, whole)
        #: The instance has these ``jobs``, in this order.
        self.blocks, self.jobs, self._fixed = group.blocks, group.jobs, group.fixed
        costs = {job: JobCost.of(job) for job in group.jobs}
        self._common = common = CommonTicks(host, group.blocks, _times(group, costs))
        self._merger = merger = Merger(host, common, group)
        costing = Costing(merger.arrays, common, costs)
        with_setups = [b for b in self.blocks if host.blocks[b].arrays.setups is not None]
        costing.add_setups(list(map(findings.setup_rate, with_setups)))
        for maximum in group.maxima:
            costing.add_maximum(maximum)
        names = Instance([0] * len(costs), machines=merger.arrays.machine_count)
        self.instance = with_arrays(names, costing.arrays)
        self.constant = costing.constant + sum(j.if_absent for j in whole.jobs if j not in costs)
        self.constant += math.fsum(job.cost_at(job.earliest_end) for job in group.fixed)
        #: Without any, it says all that the findings say.
        self.omissions = Omissions(merger.omissions + costing.omissions)
        if not common.is_exact:
            self.omissions.add("dates that share no tick with the blocks' data")
        if findings.needs_ticks and max(common.stride.values()) > 1:
            self.omissions.add("integer times beside dates that lie between the ticks")
        for what in sorted({cost.omitted for cost in costs.values()} - {""}):
            self.omissions.add(what)
        #: The instance's cost for running no job, where that is in truth less than it says.
        self._idle_cost = math.inf
        if costing.idle_excess:
            self._idle_cost = arrays_of(self.instance).rejection_cost.sum() - costing.idle_excess

    @property
    def contradicts_itself(self) -> bool:
        """Whether ``Instance`` would refuse it, since the jobs that must run plainly cannot."""
        return any(contradictions(Wording(self._merger.arrays, *names_of(self.instance), None)))

    @property
    def gains_between_ticks(self) -> bool:
        """Whether a start just before a machine closes may beat those at whole ticks, of which
        alone the engine speaks. It may if the job's end should be late.

        A block that has limited waits of its own bars such starts.
        """
        arrays, blocks = arrays_of(self.instance), self._host.blocks
        costs = Costs.of(arrays)
        needs_late_end = costs.early > costs.rate * (1 + SAME)
        needs_late_end[arrays.arcs[arrays.max_delay != NEVER, 0]] = True
        return any(
            any(way.pause for way in job.ways) and not blocks[job.block].arrays.has_max_delay
            for job in compress(self.jobs, needs_late_end)
        )

    def within_horizons(self) -> Instance:
        """``instance``, with the horizons as deadlines unless they are plainly long enough."""
        arrays = arrays_of(self.instance)
        ends = self._common.ticks(self.jobs, [job.horizon for job in self.jobs])
        horizon = np.ceil(ends - NOISE).astype(np.int64)
        if (horizon >= np.minimum(arrays.horizon, arrays.deadline)).all():
            return self.instance
        deadline = np.minimum(arrays.deadline, horizon)
        return with_arrays(self.instance, replace(arrays, deadline=deadline))

    def bound(self, lower_bound: float) -> float:
        """The engine's bound as one on the blocks' cost."""
        return min(lower_bound, self._idle_cost) + self.constant

    def split(self, schedule: Schedule) -> Iterator[Schedule]:
        """The schedule of each block."""
        common, runs = self._common, defaultdict(list)
        for job, way, tick in self._runs(schedule):
            for each, its_way in ((job, way), *way.twins):
                runs[each.block].append((each.number, its_way, tick))
        for block in self.blocks:
            ports = self._host.blocks[block]
            machine, mode = np.full((2, len(ports.start)), [[REJECTED], [NO_MODE]])
            start, free_at = np.zeros(len(ports.start)), defaultdict[int, float](float)
            for number, way, tick in sorted(runs[block], key=lambda run: run[2]):
                # A tool has had room for the job, so one of the machines behind it is free.
                machine[number] = min(way.pool, key=free_at.__getitem__, default=way.machine)
                free_at[machine[number]] = tick + way.duration / common.tick
                mode[number], start[number] = way.mode, tick - common.first[block]
            order = np.array([run[0] for run in runs[block]], dtype=np.int64)
            start /= common.stride[block]
            yield schedule_from_starts(ports.instance, machine, start, order, mode)

    def _runs(self, schedule: Schedule) -> Iterator[tuple[FoundJob, FoundWay, float]]:
        """Each job that runs, with its way and its start in ticks."""
        table, modes = table_of(schedule), arrays_of(self.instance).modes
        pieces = zip(table.job, table.machine, table.mode_rows, table.start, strict=True)
        for place, machine, mode, start in () if self._idle_cost < schedule.objective else pieces:
            job = self.jobs[place]
            if modes is not None and mode != NO_MODE:
                yield job, job.ways[mode - modes.first[place]], start
            else:
                ways = (way for way in job.ways if self._merger.machine_of(job, way) == machine)
                yield job, next(ways), start
        starts = self._common.ticks(self._fixed, [job.release for job in self._fixed])
        for job, start in zip(self._fixed, starts.round(9), strict=True):
            yield job, job.ways[0], start

    def joined(self, schedules: Sequence[Schedule]) -> Schedule:
        """Those of a solution of the host as one, with its starts rounded down to whole ticks."""
        given = {b: (timing_of(schedules[b]), modes_of(schedules[b])) for b in self.blocks}

        def runs_so(job: FoundJob, way: FoundWay) -> bool:
            timing, modes = given[job.block]
            on_its_machine = timing.machine[job.number] in (way.pool or (way.machine,))
            return on_its_machine and modes[job.number] == way.mode

        modes = arrays_of(self.instance).modes
        machine, mode, start = np.full((3, len(self.jobs)), [[REJECTED], [NO_MODE], [0]])
        for place, job in enumerate(self.jobs):
            ticks = self._common.stride[job.block] * given[job.block][0].start[job.number]
            for number, way in enumerate(job.ways):
                if all(runs_so(*each) for each in ((job, way), *way.twins)):
                    machine[place] = self._merger.machine_of(job, way)
                    start[place] = self._common.first[job.block] + math.floor(ticks + NOISE)
                    if modes is not None and modes.first[place] < modes.first[place + 1]:
                        mode[place] = modes.first[place] + number
        return schedule_from_starts(self.instance, machine, start, mode=mode)
