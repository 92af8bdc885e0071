"""Reading the objective as costs of jobs.

A tardiness is a function of one job's end, and a makespan the largest of several.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise

from pyomo_sched.core.features import ALL_TERMS, CLASSIC_RULES, Scope
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.substitution import Row
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.findings import Findings
from pyomo_sched.solver.recognition.jobs import SAME, Arc, FoundJob, Line, Maximum, Rise, same
from pyomo_sched.solver.recognition.workloads import Workload, as_makespan

#: An instance has a makespan and a maximum tardiness.
_MOST_MAXIMA = 2
#: Blocks in which only release dates and arcs can keep a machine idle.
_NEVER_WAITING = Scope("Reading loads as a makespan", CLASSIC_RULES | {"optional jobs"} | ALL_TERMS)
_PRICED_PEAK = "If you know how many there are, give that capacity in resources= or tools=."


def read_costs(findings: Findings) -> None:
    cost, program = findings.rows.cost, findings.host.program
    negated = {column: -value for column, value in cost.items()}
    for job in paced(findings.jobs):
        line, constants = job.ceiling(negated), job.constants(negated)
        job.add_cost(line, -1.0)
        job.ways = [
            way if same(constant, line.constant) else way._replace(cost=line.constant - constant)
            for way, constant in zip(job.ways, constants, strict=True)
        ]
        if job.pause_counts(negated):
            findings.omissions.add("a cost on the start of a job that may pause")
    for kind, advice in (("load", ""), ("peak", _PRICED_PEAK)):
        if columns := [c for c in findings.host.columns(kind).tolist() if c in cost]:
            findings.constant += sum(min(0.0, cost[c] * program.high[c]) for c in columns)
            findings.omissions.add(f"a cost on {kind}", advice=advice)
    pushed = _Pushed(findings)
    for column, rows in paced(findings.rows.demands.items()):
        if rate := cost.get(column, 0.0):
            pushed.read(column, rate, rows)
    if len(findings.maxima) > _MOST_MAXIMA:
        _read_ends_of_routes(findings)


class _Pushed:
    """Reads the costs of variables that rows push up, as they do a tardiness or a makespan."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._rows, self._omissions = findings, findings.rows, findings.omissions
        self._host = findings.host

    def read(self, column: int, rate: float, rows: list[Row]) -> None:
        """Its value is the largest of a constant ``floor`` and of some ``lines`` in jobs' ends."""
        floor, jobs_in = self._rows.low[column], self._findings.jobs_in
        lines: dict[FoundJob, list[Line]] = defaultdict(list)
        if_absent: dict[FoundJob, float] = defaultdict(lambda: -math.inf)
        pairs = [(row, Workload.of(row, jobs_in(row.terms) or [])) for row in rows]
        for base, line, jobs in self._makespans([each for _, each in pairs if each]):
            floor = max(floor, self._rows.rounded_up(column, base))
            for job in jobs:
                lines[job].append(line)
        # Those on workloads come last, since the others may imply them.
        for row, workload in sorted(pairs, key=lambda pair: pair[1] is not None):
            if workload and workload.is_met_by(floor, lines):
                continue
            match jobs_in(row.terms):
                case []:
                    floor = max(floor, self._rows.rounded_up(column, row.low))
                case [job]:
                    given = job.ceiling(row.terms)
                    lines[job].append(Line(-given.slope, row.low - given.constant))
                    if_absent[job] = max(if_absent[job], self._rows.rounded_up(column, row.low))
                    if not job.meets_ceiling(row.terms):
                        self._omissions.add("a cost that depends on how the job runs", row)
                case None:
                    self._omissions.add("a cost that load or a peak drives", row, _PRICED_PEAK)
                case _:
                    self._omissions.add("a cost that several jobs drive together", row)
        is_integer = self._host.program.integer[column]
        is_binary = is_integer and self._rows.high[column] <= floor + 1
        if len(lines) == 1:
            (job,) = lines
            job.if_absent += rate * max(floor, if_absent[job])
            if is_binary:
                self._read_jump(job, rate, floor, lines[job], rows[0])
                return
            _add_envelope(job, rate, floor, lines[job])
        else:
            self._read_maximum(rate, floor, lines, rows[0])
            if is_binary and lines:
                self._omissions.add("a fee that any of several jobs can bring about", rows[0])
            sure = [(job, line) for job in lines if not job.optional for line in lines[job]]
            least = max([floor, *(line.at(job.earliest_end) for job, line in sure)])
            if any(if_absent[job] > least + TOLERANCE for job in lines if job.optional):
                self._omissions.add("a maximum that a job raises even when left out", rows[0])
        if is_integer and lines:
            self._findings.needs_ticks = True
            if not all(self._is_whole(job, line) for job in lines for line in lines[job]):
                self._omissions.add("a cost that is rounded up to a whole number", rows[0])

    def _makespans(self, workloads: list[Workload]) -> Iterator[tuple[float, Line, list[FoundJob]]]:
        """(floor, line, jobs) for each block in which the largest workload is a makespan.

        A schedule with idle time then costs too much, but closing its gaps mends that.
        """
        by_block = defaultdict(list)
        for workload in workloads:
            by_block[workload.jobs.pop().block].append(workload)
        for block, own in by_block.items():
            jobs = [job for job in self._findings.jobs if job.block == block and job.ways]
            together = len(jobs) > 1 and all(job.release == jobs[0].release for job in jobs)
            if together and block not in self._waiting and (each := as_makespan(own, jobs)):
                yield each.base, each.ceiling(), jobs

    @cached_property
    def _waiting(self) -> set[int]:
        """The blocks in which something but a release date may keep a machine idle."""
        findings = self._findings
        blocks = {job.block for job in chain(*findings.arcs, *findings.lags)}
        for block, ports in enumerate(self._host.blocks):
            if not _NEVER_WAITING.admits(ports.arrays):
                blocks.add(block)
        blocks.update(job.block for job in findings.jobs if job.slope(self._rows.cost) < 0)
        for row in chain.from_iterable(self._rows.demands.values()):
            jobs = findings.jobs_in(row.terms) or []
            blocks.update(job.block for job in jobs if job.slope(row.terms) > 0)
        return blocks

    def _is_whole(self, job: FoundJob, line: Line) -> bool:
        """Whether it is a whole number at each tick of the job's block."""
        per_tick = line.slope * float(self._host.frame(job.block).tick)
        return same(per_tick, round(per_tick)) and same(line.constant, round(line.constant))

    def _read_maximum(
        self, rate: float, floor: float, lines: dict[FoundJob, list[Line]], row: Row
    ) -> None:
        slopes = [line.slope for each in lines.values() for line in each]
        if slopes and min(slopes) > 0 and math.isclose(min(slopes), max(slopes), rel_tol=SAME):
            slope = slopes[0]
            dates = {job: min(-line.constant / slope for line in lines[job]) for job in lines}
            self._findings.maxima.append(Maximum(rate * slope, floor / slope, dates, row))
        else:
            self._findings.constant += rate * floor
            if lines:
                self._omissions.add("a maximum in which the jobs have different weights", row)

    def _read_jump(
        self, job: FoundJob, rate: float, floor: float, lines: Sequence[Line], row: Row
    ) -> None:
        """A binary variable that rises as soon as any demand passes its floor."""
        always = any(not line.slope and line.constant > floor + TOLERANCE for line in lines)
        job.add_cost(Line(0.0, floor + always), rate)
        dates = [line.meets(Line(0.0, floor)) for line in lines if line.slope > 0]
        if dates and not always:
            job.jumps.append(Rise(min(dates), rate))
        if any(each.slope < 0 and each.at(job.earliest_end) > floor + TOLERANCE for each in lines):
            self._omissions.add("a fee for an early job", row)


def _read_ends_of_routes(findings: Findings) -> None:
    """A maximum in which one job is sure to pass all others is a cost of that job."""
    arcs_from: dict[FoundJob, list[Arc]] = defaultdict(list)
    for arc in findings.arcs.values():
        if not arc.after.optional or arc.after.order is arc.before.order:
            arcs_from[arc.before].append(arc)
    maxima, findings.maxima = findings.maxima, []
    for maximum in maxima:
        last = [job for job in maximum.dates if not any(map(maximum.grows_along, arcs_from[job]))]
        if len(last) == 1 and (math.isfinite(maximum.floor) or not last[0].optional):
            (job,) = last
            _add_envelope(job, maximum.rate, maximum.floor, [Line(1.0, -maximum.dates[job])])
            job.if_absent += maximum.rate * maximum.floor if job.optional else 0.0
        else:
            findings.maxima.append(maximum)


def _add_envelope(job: FoundJob, rate: float, floor: float, lines: list[Line]) -> None:
    """Add ``rate`` times the largest of ``floor`` and the lines to the job's cost."""
    if math.isfinite(floor):
        lines = [*lines, Line(0.0, floor)]
    hull: list[Line] = []
    for line in sorted(lines):
        if hull and math.isclose(hull[-1].slope, line.slope, rel_tol=SAME):
            line = max(line, hull.pop(), key=lambda each: each.constant)
        while len(hull) > 1 and line.meets(hull[-1]) <= hull[-1].meets(hull[-2]):
            hull.pop()
        hull.append(line)
    job.add_cost(hull[0], rate)
    for left, right in pairwise(hull):
        job.kinks.append(Rise(left.meets(right), rate * (right.slope - left.slope)))
