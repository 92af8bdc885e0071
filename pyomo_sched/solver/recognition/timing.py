"""Rows on the times of one job or two: dates, precedences, limited waits and lags."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.substitution import Row
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.findings import Findings
from pyomo_sched.solver.recognition.jobs import SAME, Arc, FoundJob, Lag, same

#: Which of a job's two times a reading of a row is in.
_START, _END = True, False
_BY_MACHINE = "If a machine is not there at some times, give breaks= or closed=."


class _Gap(NamedTuple):
    """A row which says that a time of ``after`` lies at least so far past one of ``before``."""

    row: Row
    before: FoundJob
    after: FoundJob

    def least(self, of_before: bool, of_after: bool) -> float:
        """What the row implies for the gap between these two of the jobs' times."""
        ahead = self.before.ceiling(self.row.terms, of_before)
        behind = self.after.ceiling(self.row.terms, of_after)
        return (self.row.low - ahead.constant - behind.constant) / behind.slope

    def is_exact(self, of_before: bool, of_after: bool) -> bool:
        """Whether that is all that the row says, while both jobs run."""
        ahead = self.before.meets_ceiling(self.row.terms, of_before)
        return ahead and self.after.meets_ceiling(self.row.terms, of_after)


class TimedRows:
    """Reads the rows into the findings."""

    def __init__(self, findings: Findings, rows: Sequence[Row]) -> None:
        self._findings, self._omissions = findings, findings.omissions
        self._gaps: list[_Gap] = []
        #: Limits on a job's start that no deadline says exactly.
        self._start_limits: list[tuple[Row, FoundJob]] = []
        self._read_integer_times()
        for row in paced(rows):
            self._sort(row)
        for row, job in self._start_limits:
            if not job.has_fixed_start:
                self._read_deadline(row, job)
        # A limited wait needs its arc, so the arcs come first.
        for gap in paced(self._without_arcs()):
            self._read_lag(gap)

    def _read_integer_times(self) -> None:
        host = self._findings.host
        for ports in host.blocks:
            if host.program.integer[[ports.start, ports.completion]].any():
                self._findings.needs_ticks = True
                if ports.arrays.scale != 1:
                    self._omissions.add("integer times in a block whose data is not whole")

    def _sort(self, row: Row) -> None:
        jobs = sorted(self._findings.jobs_in(row.terms) or [], key=lambda job: job.slope(row.terms))
        slopes = [job.slope(row.terms) for job in jobs]
        if len(jobs) == 1 and slopes[0]:
            self._read_date(row, *jobs)
        elif len(jobs) == 2 and slopes[1] > 0 and math.isclose(slopes[1], -slopes[0], rel_tol=SAME):
            self._gaps.append(_Gap(row, *jobs))
        elif len(jobs) == 2:
            self._omissions.add("a row on two jobs that is no precedence or lag", row)
        elif jobs or row.low > TOLERANCE:
            self._omissions.add("a sum over the times of several jobs", row)

    def _read_date(self, row: Row, job: FoundJob) -> None:
        line = job.ceiling(row.terms, _START)
        start, is_exact = (
            (row.low - line.constant) / line.slope,
            job.meets_ceiling(row.terms, _START),
        )
        if line.slope > 0:
            job.release = max(job.release, start)
            if not is_exact:
                self._omissions.add("a date that depends on how the job runs", row, _BY_MACHINE)
        elif is_exact and not job.meets_ceiling(row.terms, _END):
            job.latest_start = min(job.latest_start, start)
            self._start_limits.append((row, job))
        else:
            self._read_deadline(row, job)

    def _read_deadline(self, row: Row, job: FoundJob) -> None:
        line = job.ceiling(row.terms, _END)
        job.deadline = min(job.deadline, (row.low - line.constant) / line.slope)
        if not job.meets_ceiling(row.terms, _END):
            advice = "The engine takes a limit on a job's completion, as deadline= is, and fixed=."
            self._omissions.add("a latest time that depends on how the job runs", row, advice)

    def _without_arcs(self) -> Iterator[_Gap]:
        """Add the gaps that are arcs to the findings, and give the others."""
        gaps = [(gap, self._may_be_arc(gap)) for gap in paced(self._gaps)]
        graph = nx.DiGraph([*self._findings.arcs, *(gap[1:] for gap, may in gaps if may)])
        cycles = nx.strongly_connected_components(graph)
        cycle_of = {job: number for number, jobs in enumerate(cycles) for job in jobs}
        others = []
        for gap, may in paced(gaps):
            if may and cycle_of[gap.before] != cycle_of[gap.after]:
                self._findings.add_arc(Arc(gap.before, gap.after, gap.least(_END, _START)))
                self._note_inexact(gap, _END, _START)
            else:
                others.append(gap)
        return iter(others)

    def _may_be_arc(self, gap: _Gap) -> bool:
        _, before, after = gap
        delay = gap.least(_END, _START) + after.lead_over(before)
        if delay < -1e-9 or (gap.is_exact(_START, _START) and not gap.is_exact(_END, _START)):
            return False
        # An arc can say more than the row. A blocking job keeps its machine for each of its arcs.
        # An arc also orders two jobs of no duration at one moment, and set-ups depend on that.
        has_setups = self._findings.host.blocks[before.block].arrays.setups is not None
        orders_instants = has_setups and same(delay, 0) and not (before.shortest or after.shortest)
        return (before, after) in self._findings.arcs or not (before.blocking or orders_instants)

    def _read_lag(self, gap: _Gap) -> None:
        """As a limited wait on an arc that goes the other way, or else as a lag."""
        arc, most = self._findings.arcs.get((gap.after, gap.before)), -gap.least(_START, _END)
        suits = gap.is_exact(_START, _END) or not gap.is_exact(_START, _START)
        if arc is not None and suits and most >= arc.least - 1e-9:
            self._findings.add_arc(arc._replace(most=max(most, arc.least)))
            self._note_inexact(gap, _START, _END)
        else:
            self._findings.add_lag(Lag(gap.before, gap.after, gap.least(_START, _START)))
            self._note_inexact(gap, _START, _START)

    def _note_inexact(self, gap: _Gap, of_before: bool, of_after: bool) -> None:
        if not gap.is_exact(of_before, of_after):
            advice = (
                "The engine takes times from one job's start to another's, as lags= are, and from "
                "a job's end to its successor's start, as delay= and max_delay= are."
            )
            self._omissions.add("a lag that depends on how the jobs run", gap.row, advice)

    def check_absences(self) -> None:
        """An arc or a lag lapses if either job is left out, and its row may not."""
        for row, before, after in paced(self._gaps):
            values = [0.0] if before.optional and after.optional else []
            if before.optional and before.order is not after.order:
                values.append(after.ceiling(row.terms, _START).at(after.release))
            if after.optional and before.order is not after.order:
                values.append(before.ceiling(row.terms, _END).at(before.latest_end))
            if min(values, default=math.inf) < row.low - TOLERANCE:
                advice = "precedence=, max_delay= and lags= lapse with a job that is left out."
                self._omissions.add("a row that still binds when a job is left out", row, advice)
