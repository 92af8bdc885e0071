"""Rows on the work that machines are given, as in ``makespan >= sum(p[j, i] * assign[j, i])``."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.substitution import Row
from pyomo_sched.solver.recognition.jobs import SAME, FoundJob, FoundWay, Line, same


class Workload(NamedTuple):
    """A demand for ``base``, and for an amount for each of some jobs on some machines."""

    base: float
    amounts: dict[tuple[FoundJob, FoundWay], float]

    @classmethod
    def of(cls, row: Row, jobs: Sequence[FoundJob]) -> "Workload | None":
        """None unless the row is on nothing but work on the machines of one block."""
        amounts = {}
        for job in jobs:
            if any(column in row.terms for column in (job.start, job.completion, job.present)):
                return None
            pairs = zip(job.ways, job.constants(row.terms), strict=True)
            amounts.update({(job, way): -constant for way, constant in pairs if constant})
        on_machines = all(way.machine != NO_MACHINE and way.duration for _, way in amounts)
        in_one_block = len({job.block for job, _ in amounts}) == 1
        return cls(row.low, amounts) if on_machines and in_one_block else None

    @property
    def jobs(self) -> set[FoundJob]:
        return {job for job, _ in self.amounts}

    def ceiling(self) -> Line:
        """The most that it demands if its jobs have ended by some time."""
        rates: dict[int, float] = defaultdict(float)
        for (_, way), amount in self.amounts.items():
            if amount > 0:
                rates[way.machine] = max(rates[way.machine], amount / way.duration)
        slope = sum(rates.values())
        return Line(slope, self.base - slope * min(job.release for job in self.jobs))

    def is_met_by_zero(self) -> bool:
        """Whether it demands nothing of any schedule that meets the deadlines."""
        in_all = self.base + sum(max(amount, 0) for amount in self.amounts.values())
        ceiling = self.ceiling()
        return in_all <= TOLERANCE or (
            self.base <= TOLERANCE
            and all(ceiling.at(job.deadline) <= TOLERANCE for job in self.jobs)
        )

    def is_met_by(self, floor: float, lines: Mapping[FoundJob, list[Line]]) -> bool:
        """Whether the largest of ``floor`` and the lines in the jobs' ends is always enough."""
        slope, first = self.ceiling().slope, min(job.release for job in self.jobs)

        def covers(line: Line) -> bool:
            return line.slope >= slope * (1 - SAME) and line.at(first) >= self.base - TOLERANCE

        may_idle = all(job.optional for job in self.jobs)
        return all(any(map(covers, lines.get(job, ()))) for job in self.jobs) and (
            floor >= self.base - TOLERANCE or not may_idle
        )


def as_makespan(workloads: Sequence[Workload], jobs: Sequence[FoundJob]) -> Workload | None:
    """One of them, if all machines of ``jobs`` have a demand like it: for just their work, at one
    rate. Without idle time, the largest demand is then its ceiling at the makespan."""
    work: dict[int, dict[tuple[FoundJob, FoundWay], float]] = defaultdict(dict)
    for job in jobs:
        for way in job.ways:
            if way.duration:
                work[way.machine][job, way] = way.duration
    found: dict[int, Workload] = {}
    for each in workloads:
        machine, slope = next(iter(each.amounts))[1].machine, each.ceiling().slope
        own, like = work.get(machine, {}), next(iter(found.values()), each)
        if (
            each.amounts.keys() == own.keys()
            and all(same(each.amounts[pair], slope * own[pair]) for pair in own)
            and same(each.base, like.base)
            and math.isclose(slope, like.ceiling().slope, rel_tol=SAME)
        ):
            found[machine] = each
    return next(iter(found.values()), None) if len(found) == len(work) else None
