"""The linear program of a plant's schedule: its jobs may move while nothing changes its order.

Each job keeps its way, its neighbours on its machine, and the stretch between two changes of the
calendar in which it starts and in which it ends. Two jobs that use a resource one after the other
keep doing so. Any jobs that overlap afterwards then did so before, and in the same stretch.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints, JobArrays
from pyomo_sched.core.rules.resources import holdings
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.neighbours import machine_order, setups_before
from pyomo_sched.core.tables.modes import ranges
from pyomo_sched.core.tables.setups import NO_JOB
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.formulation import Prices
from pyomo_sched.formulations.measures import measure_values
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.timing_rows import follow_arcs, respect_dates
from pyomo_sched.formulations.ways import renewables


@dataclass(frozen=True, eq=False)
class Retiming:
    """``schedule`` obeys every rule. The caller keeps its choices."""

    schedule: Schedule

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        arrays, timing = ports.arrays, timing_of(self.schedule)
        respect_dates(builder, ports)
        follow_arcs(builder, ports, arrays.arcs, "follows")
        jobs, length = np.arange(arrays.job_count), timing.completion - timing.start
        ends: list[Term] = [(jobs, ports.completion, 1), (jobs, ports.start, -1)]
        builder.rows("as_long", len(jobs), ends, length / arrays.scale, length / arrays.scale)
        first, last = (timing.start,) * 2 if ports.load.size else self._stretches(arrays)
        builder.rows(
            "stays", len(jobs), [(jobs, ports.start, 1)], first / arrays.scale, last / arrays.scale
        )
        for earlier, later, gap in (*self._on_machines(ports), *self._on_resources(ports)):
            row = np.arange(len(later))
            terms: list[Term] = [(row, ports.start[later], 1), (row, earlier, -1)]
            builder.rows("behind", len(row), terms, low=gap / arrays.scale)
        kept = [
            (ports.load.ravel(), ports.values(self.schedule)[np.isin(ports.columns, ports.load)])
        ]
        kept += ((own, measure_values(name, self.schedule)) for name, own in ports.measures)
        for columns, values in kept:
            builder.rows(
                "kept", len(columns), [(np.arange(len(columns)), columns, 1)], values, values
            )
        return Prices()

    def values(self, schedule: Schedule) -> Floats:
        return np.zeros(0)

    def _stretches(self, arrays: JobArrays) -> tuple[Floats, Floats]:
        """By job, the first and the last start."""
        timing, table = timing_of(self.schedule), table_of(self.schedule)
        steps = [own[:, 0] for own in arrays.resources.steps] if arrays.resources else []
        edges = [*steps, *map(np.ravel, arrays.closed), *map(np.ravel, arrays.breaks)]
        marks = np.unique(np.concatenate([[-np.inf, np.inf], *edges]))
        marks[marks >= NEVER] = np.inf
        start, end = timing.start, timing.completion
        # No job starts as its machine closes, or ends as it opens.
        margin = float(arrays.has_closed)
        after, before = marks.searchsorted(start, "right"), marks.searchsorted(end, "left")
        first = np.maximum(marks[after - 1], marks[before - 1] + margin - (end - start))
        last = np.minimum(marks[after] - margin, marks[before] - (end - start))
        if arrays.setups is not None:
            order = machine_order(arrays, table)
            ahead, setup = setups_before(arrays.setups, table, order)
            opens = (ahead == NO_JOB) & (table.machine[order] >= 0)
            job = table.job[order][opens]
            spare = arrays.open_time_between(timing.machine[job], 0 * start[job], start[job])
            first[job] = np.maximum(first[job], start[job] - spare + setup[opens])
        return np.minimum(first, start), np.maximum(last, start)

    def _on_machines(self, ports: Ports) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Columns of times, the jobs that start behind them, and by how many ticks at least."""
        arrays, table, timing = ports.arrays, table_of(self.schedule), timing_of(self.schedule)
        order = machine_order(arrays, table)
        job, machine = table.job[order], table.machine[order]
        following = np.full(arrays.job_count, NO_JOB)
        are_neighbours = (machine[:-1] == machine[1:]) & (machine[1:] >= 0)
        following[job[:-1][are_neighbours]] = job[1:][are_neighbours]
        jobs = np.arange(arrays.job_count)
        blocks = arrays.blocking[arrays.arcs[:, 0]] & timing.present[arrays.arcs[:, 1]]
        blocker, freer = arrays.arcs[blocks].T
        for ahead, column, time in (
            (jobs, ports.completion, timing.completion),
            (blocker, ports.start[freer], timing.start[freer]),
        ):
            ahead, column, time = (
                each[following[ahead] != NO_JOB] for each in (ahead, column, time)
            )
            later, on = following[ahead], timing.machine[ahead]
            setup = 0 if arrays.setups is None else arrays.setups.between(on, ahead, later)
            start = timing.start[later]
            yield column, later, start - time - arrays.open_time_between(on, time, start) + setup

    def _on_resources(self, ports: Ports) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The same for each job and the next ones to need what it gives back."""
        timing, given_back = timing_of(self.schedule), renewables(ports.arrays)
        for resource, (job, *_) in holdings(ports.arrays, table_of(self.schedule)):
            if resource in given_back:
                job = np.unique(job)
                job = job[np.argsort(timing.start[job])]
                start, end = timing.start[job] + TOLERANCE, timing.completion[job]
                first = start.searchsorted(end)
                # One that starts after the end of another of these is kept behind that one.
                soonest_end = np.append(np.minimum.accumulate(end[::-1])[::-1], np.inf)
                last = np.maximum(first, start.searchsorted(soonest_end[first]))
                later = job[ranges(first, last)]
                yield ports.completion[job.repeat(last - first)], later, np.zeros(len(later))
