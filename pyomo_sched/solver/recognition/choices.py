"""Rows in which no time counts: on which jobs run and how, and on the peak use of a resource."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.substitution import Row
from pyomo_sched.solver.host.units import cost_unit
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.binaries import equivalent, implications
from pyomo_sched.solver.recognition.findings import Findings, orders_of
from pyomo_sched.solver.recognition.jobs import FoundJob, FoundResource
from pyomo_sched.solver.recognition.needless import is_needless
from pyomo_sched.solver.recognition.workloads import Workload

#: A stock's amounts are rounded down to this part of the largest, if they have no larger unit.
_FINEST_AMOUNT = 2.0**-30


class ChoiceRows:
    """Bars the ways and joins the orders that the rows call for."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        #: The rows that are left for others to read.
        self.timed_rows: list[Row] = []
        self._rows: list[Row] = []
        self._apply_bounds()
        for row in paced(findings.rows.rules):
            self._sort(row)
        self._forcing = list(self._pairs_that_force())
        both_ways = (((a, True), (b, True)) for a, b in self._forcing)
        for literals in equivalent(both_ways):
            _join([job for job, _ in literals])
        for order in orders_of(findings.jobs):
            _settle(order)

    def _apply_bounds(self) -> None:
        """What all rows together imply for single choices."""
        bounded = self._findings.host.bounded
        assert bounded is not None
        barred = set(np.flatnonzero(bounded.high < 0.5).tolist())
        for job in paced(self._findings.jobs):
            job.ways = [way for way in job.ways if barred.isdisjoint((*way.columns, job.present))]
            job.optional = job.optional and bool(bounded.low[job.present] < 0.5)

    def _sort(self, row: Row) -> None:
        jobs = self._findings.jobs_in(row.terms)
        if jobs is None:
            self._read_peak(row)
            return
        is_timed = any(job.slope(row.terms) for job in jobs)
        (self.timed_rows if is_timed else self._rows).append(row)
        if len(jobs) == 1:
            (job,) = jobs
            # Left out, it adds nothing to the row.
            job.optional &= bool(row.low <= TOLERANCE)
            if not is_timed:
                pairs = zip(job.ways, job.constants(row.terms), strict=True)
                job.ways = [way for way, adds in pairs if adds >= row.low - TOLERANCE]

    def _read_peak(self, row: Row) -> None:
        """A limit on the peak cuts the capacity down."""
        findings, (column, value) = self._findings, next(iter(row.terms.items()))
        if len(row.terms) == 1 and value < 0 and column in findings.peaks:
            capacity, units = findings.peaks[column]
            most = math.floor(row.low / value * units + TOLERANCE)
            begins, amounts = capacity.steps.T
            capacity.steps = np.column_stack((begins, amounts.clip(0, max(most, 0))))
            return
        findings.omissions.add(
            "a row on load, peak or setup_time",
            row,
            "To limit how much runs at once, give resources= and demand=.",
        )

    def _parts(self, row: Row) -> dict[FoundJob, float]:
        """For the first job of each order in the row, the most that the order adds if it runs."""
        parts: dict[FoundJob, float] = defaultdict(float)
        for job in self._findings.jobs_in(row.terms) or ():
            parts[job.order[0]] += max(job.constants(row.terms))
        return parts

    def _pairs_that_force(self) -> Iterator[tuple[FoundJob, FoundJob]]:
        """Pairs of optional jobs, of which the second must run if the first does."""
        for row in paced(self._rows):
            parts = self._parts(row)
            optional = {job: part for job, part in parts.items() if job.optional}
            low = row.low - sum(part for job, part in parts.items() if not job.optional)
            for (one, runs), (other, must_run) in implications(optional, low) if optional else ():
                if runs and must_run:
                    yield one, other

    def tie_needless_orders(self) -> None:
        """Join an order to one that needs it, if it has no other reason to run.

        Without that other order, leaving it out breaks no row and costs nothing. So some best
        solution has both or neither, though the rows say only ``present[b] <= present[a]``.
        """
        helped: dict[FoundJob, list[Row]] = defaultdict(list)
        for row in paced(self._rows):
            for job, part in self._parts(row).items():
                if part > 0:
                    helped[job].append(row)
        joined = [
            (needing, needed)
            for needing, needed in paced(self._forcing)
            if needing.order is not needed.order
            and needing.optional
            and is_needless(self._findings.host, needed.order)
            and all(self._holds_without(row, needing, needed) for row in helped[needed.order[0]])
        ]
        for pair in joined:
            _join(pair)
            _settle(pair[0].order)

    def _holds_without(self, row: Row, *absent: FoundJob) -> bool:
        """Whether it holds if these jobs' orders are left out, whatever the other jobs do."""
        jobs = self._findings.jobs_in(row.terms) or ()
        others = [job for job in jobs if all(job.order is not each.order for each in absent)]
        least = (min(job.constants(row.terms) + [0.0] * job.optional) for job in others)
        return sum(least) >= row.low - TOLERANCE

    def read_limits(self) -> None:
        """A row that some choices can still break is a stock, of which those choices take."""
        findings = self._findings
        for row in paced(self._rows):
            jobs = findings.jobs_in(row.terms) or []
            if any(job.pause_counts(row.terms) for job in jobs):
                findings.omissions.add("a row on how long a job takes with its pauses", row)
            if (workload := Workload.of(row, jobs)) is None or not workload.is_met_by_zero():
                self._read_limit(row, jobs)

    def _read_limit(self, row: Row, jobs: Sequence[FoundJob]) -> None:
        """The stock is what the row has to spare if every order does its best for it."""
        # By job and way, how far that falls short of the best.
        takes = {job: np.array(job.constants(row.terms)) for job in jobs}
        takes = {job: adds.max() - adds for job, adds in takes.items()}
        spare, taken_by_absence = -row.low, 0.0
        for first, part in self._parts(row).items():
            if first.optional and part < 0:
                takes[first] = takes.get(first, np.zeros(len(first.ways))) - part
            else:
                spare += part
                taken_by_absence += part * first.optional
        most = sum(amounts.max() for amounts in takes.values())
        if most + taken_by_absence <= spare + TOLERANCE:
            return
        # Where a choice must be made and not avoided, the engine's search would hardly find it.
        if spare < -TOLERANCE or any(max(job.constants(row.terms)) > TOLERANCE for job in jobs):
            self._findings.omissions.add(
                "a row that ties the choices of several jobs together",
                row,
                "For jobs that run only together, give all_or_none=. For a job that runs in one "
                "of several places, give one block a duration for each machine, or modes=.",
            )
        else:
            unit = _common_unit(np.concatenate(list(takes.values())))
            stock = FoundResource(
                STOCK, np.array([[0, math.floor((spare + TOLERANCE) / unit)]]), None
            )
            for job, amounts in takes.items():
                units = np.floor(amounts / unit + TOLERANCE).astype(np.int64).tolist()
                job.ways = [
                    way._replace(demand=(*way.demand, (stock, amount))) if amount else way
                    for way, amount in zip(job.ways, units, strict=True)
                ]


def _common_unit(amounts: np.ndarray) -> float:
    unit, finest = cost_unit(amounts.round(9)), _FINEST_AMOUNT * amounts.max()
    is_whole = np.abs(amounts / unit - (amounts / unit).round()).max() < TOLERANCE
    return unit if is_whole and unit > finest else finest


def _join(jobs: Sequence[FoundJob]) -> None:
    members = (job for order in orders_of(jobs) for job in order)
    order = sorted(members, key=lambda job: (job.block, job.number))
    for job in order:
        job.order = order


def _settle(order: list[FoundJob]) -> None:
    """If one of its jobs must run or cannot run, so it is with all."""
    must_run, can_run = not all(job.optional for job in order), all(job.ways for job in order)
    for job in order:
        job.ways = job.ways if can_run else []
        if must_run:
            job.optional, job.order = False, [job]
