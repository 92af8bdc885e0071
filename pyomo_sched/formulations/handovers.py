"""Where a machine is not free as its job ends: blocking, and set-ups that wait for open time."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Floats, Ints, JobArrays
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.neighbours import leaving_times
from pyomo_sched.core.tables.setups import NO_JOB
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.gaps import Gaps
from pyomo_sched.formulations.linear_ordering import Ordering
from pyomo_sched.formulations.ports import Ports, first_release
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.successors import Successors
from pyomo_sched.formulations.ways import shortest_by_place


def needs_handovers(arrays: JobArrays) -> bool:
    return arrays.has_blocking or _counts_open_time(arrays)


def _counts_open_time(arrays: JobArrays) -> bool:
    return arrays.has_closed and arrays.setups is not None


@dataclass(frozen=True, eq=False)
class Handovers:
    """A job starts after the one ahead has left its machine, and after their set-up in open time.

    Open time is clock time less the closed time since the first release. The part is laid out after
    the ``Ordering``, and after its ``Successors`` and the ``Gaps`` where there are any.
    """

    ordering: Ordering
    gaps: Gaps | None
    horizon: int

    def lay_out(self, builder: Builder, ports: Ports) -> None:
        arrays, (first, second) = ports.arrays, self.ordering.both_ways
        leaves, pair = self._leaving_times(builder, ports), np.arange(len(first))
        link, setup = builder.latest("ahead"), np.zeros_like(pair)
        if arrays.setups is not None:
            pair, machine, before, after = Successors(self.ordering).steps(arrays)
            inner = before != NO_JOB
            setup = arrays.setups.between(machine, before, after)[inner]
            pair, link = pair[inner], builder.latest("next")[inner]
        starts = ports.start
        if _counts_open_time(arrays):
            starts, leaves = self._in_open_time(builder, ports, leaves)
        row, span = np.arange(len(first)), self.horizon - ports.origin * ~arrays.optional[second]
        terms: list[Term] = [(row, leaves[first], 1), (row, starts[second], -1)]
        terms.append((pair, link, (span[pair] + setup) / arrays.scale))
        builder.rows("handed_over", len(row), terms, high=span / arrays.scale)

    def _leaving_times(self, builder: Builder, ports: Ports) -> Ints:
        """By job, the column of the time at which it frees its machine."""
        arrays, leaves = ports.arrays, ports.completion.copy()
        job = _blockers(arrays)
        leaves[job] = builder.columns("leaves", len(job), high=self.horizon / arrays.scale)
        before, after = arrays.arcs[arrays.blocking[arrays.arcs[:, 0]]].T
        event = np.append(ports.completion[job], ports.start[after])
        row = np.arange(len(event))
        terms: list[Term] = [(row, leaves[np.append(job, before)], 1), (row, event, -1)]
        builder.rows("blocks", len(row), terms, low=0)
        return leaves

    def _in_open_time(self, builder: Builder, ports: Ports, leaves: Ints) -> tuple[Ints, Ints]:
        """By job, the columns of its start and its leaving time in its machine's open time."""
        arrays, gaps, within = ports.arrays, self.gaps, builder.latest("within")
        assert gaps is not None and arrays.setups is not None
        jobs, scale = np.arange(arrays.job_count), arrays.scale
        job, machine, opens = self._openings(arrays)
        stretch = builder.columns("leaves_in", len(job), integer=True)
        ports.sum_to_assign(builder, "leaves_once", job, machine, stretch, at_most=True)
        terms: list[Term] = [(jobs, leaves, 1), (job, stretch, (ports.origin - opens) / scale)]
        since = [(jobs, jobs, -ports.origin / scale)]
        ports.rows(builder, "reopened", len(jobs), terms, low=0, present=since)

        lost, plain = _lost(arrays, gaps.machine, gaps.first), ~np.isin(gaps.job, _blockers(arrays))
        at_end: list[Term] = [(gaps.job, within, (lost + gaps.pause) * plain / scale)]
        at_end.append((job, stretch, _lost(arrays, machine, opens) / scale))
        columns = []
        for name, clock, closed in (
            ("open_start", ports.start, [(gaps.job, within, lost / scale)]),
            ("open_end", leaves, at_end),
        ):
            columns.append(builder.columns(name, len(jobs), high=self.horizon / scale))
            terms = [(jobs, columns[-1], 1), (jobs, clock, -1), *closed]
            builder.rows(f"{name}_is", len(jobs), terms, 0, 0)

        # The first set-up on a machine counts its open time from 0.
        _, machine, before, after = Successors(self.ordering).steps(arrays)
        needed = arrays.setups.between(machine, before, after) - _lost(arrays, machine, 0 * after)
        step = builder.latest("next")
        terms = [(jobs, columns[0], 1), (after, step, -needed * (before == NO_JOB) / scale)]
        builder.rows("first_prepared", len(jobs), terms, low=0)
        return columns[0], columns[1]

    def _openings(self, arrays: JobArrays) -> tuple[Ints, Ints, Ints]:
        """Each blocking job, with each of its machines and each tick at which that opens again."""
        able, parts = shortest_by_place(arrays) != FORBIDDEN, []
        for machine in range(arrays.machine_count):
            job, opens = _blockers(arrays), arrays.closed_of(machine)[:, 1]
            opens = opens[(first_release(arrays) < opens) & (opens <= self.horizon)]
            parts.append(np.reshape(np.meshgrid(job[able[job, machine]], machine, opens), (3, -1)))
        job, machines, opens = np.concatenate(parts, axis=1)
        return job, machines, opens

    def values(self, schedule: Schedule) -> Floats:
        arrays, timing, table = (
            arrays_of(schedule.instance),
            timing_of(schedule),
            table_of(schedule),
        )
        leaves, blockers = timing.completion.copy(), _blockers(arrays)
        leaves[table.job] = leaving_times(arrays, table)
        # Its successors may run although a job is left out.
        before, after = arrays.arcs[arrays.blocking[arrays.arcs[:, 0]]].T
        np.maximum.at(leaves, before, timing.start[after])
        if not _counts_open_time(arrays):
            return leaves[blockers] / arrays.scale
        lost = _lost(arrays, timing.machine, timing.start)
        open_start = timing.start - lost
        lost = _lost(arrays, timing.machine, timing.completion)
        lost[blockers] = 0
        job, machine, opens = self._openings(arrays)
        closed, stretch = _lost(arrays, machine, opens), np.zeros(len(job))
        for each in blockers.tolist():
            # Nothing starts in closed time, so a job that leaves then may as well stay through it.
            so_far = _lost(arrays, timing.machine[[each]], leaves[[each]])
            own = (job == each) & (machine == timing.machine[each])
            passed = own & (opens - closed <= leaves[each] - so_far + TOLERANCE)
            for at in np.flatnonzero(passed)[-1:].tolist():
                stretch[at], lost[each], leaves[each] = 1, closed[at], max(leaves[each], opens[at])
        times = np.append(open_start, leaves - lost) / arrays.scale
        return np.concatenate((leaves[blockers] / arrays.scale, stretch, times))


def _blockers(arrays: JobArrays) -> Ints:
    return np.unique(arrays.arcs[arrays.blocking[arrays.arcs[:, 0]], 0])


def _lost(arrays: JobArrays, machine: Ints, tick: Ints | Floats) -> Floats:
    """The closed ticks from the first release up to each tick, which are negative before it."""
    origin = np.full(len(tick), first_release(arrays), dtype=np.float64)
    return tick - origin - arrays.open_time_between(machine, origin, tick.astype(np.float64))
