"""Where a scheduling problem's interface variables sit among the columns of a program."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_sched.core.arrays import FORBIDDEN, REJECTED, Floats, Ints, JobArrays
from pyomo_sched.core.features import CLASSIC_SHOPS
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE
from pyomo_sched.core.time.closed import open_time
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.measures import measure_limits, measure_values
from pyomo_sched.formulations.plant_rows import join_plant
from pyomo_sched.formulations.program import ROUNDING, TOLERANCE, snapped
from pyomo_sched.formulations.ways import may_pause, place_of, places, shortest_by_place
from pyomo_sched.rounding.list_scheduling import LIST_SCHEDULING, one_by_one, order_of


@dataclass(frozen=True, eq=False)
class Ports:
    """Column numbers. The columns hold times in the user's unit."""

    instance: Instance
    horizon: float
    start: Ints
    completion: Ints
    #: By job and machine.
    assign: Ints
    #: By row of the modes.
    mode: Ints
    #: By job, 1 if it runs and needs no machine. It is empty where every job needs one.
    without_machine: Ints
    #: By machine and unit period. It has no periods where load is not in use.
    load: Ints
    #: The time at which the first period of ``load`` begins.
    first_period: int = 0
    #: The name and the columns of each measure in use.
    measures: tuple[tuple[str, Ints], ...] = ()

    @classmethod
    def declare(
        cls,
        builder: Builder,
        instance: Instance,
        horizon: float,
        periods: range = range(0),
        measures: Iterable[str] = (),
    ) -> "Ports":
        arrays = arrays_of(instance)
        jobs, machines = arrays.duration.shape
        ports = cls(
            instance,
            horizon,
            builder.columns("start", jobs, high=horizon),
            builder.columns("completion", jobs, high=horizon),
            builder.columns("assign", jobs * machines).reshape(jobs, machines),
            builder.columns("mode", 0 if arrays.modes is None else len(arrays.modes.cost)),
            builder.columns("without_machine", jobs * (NO_MACHINE in places(arrays))),
            builder.columns("load", machines * len(periods)).reshape(machines, len(periods)),
            periods.start,
        )
        for name in measures:
            ports = ports.with_measure(builder, name)
        return ports

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.2 had neither.
        vars(self).update(
            {"mode": state["start"][:0], "without_machine": state["start"][:0]} | state
        )

    def with_measure(self, builder: Builder, name: str) -> "Ports":
        high = self.limit(name)
        columns = builder.columns(name, len(high), high=high)
        return replace(self, measures=(*self.measures, (name, columns)))

    def measure(self, name: str) -> Ints:
        """A measure's columns, which are none if it is not in use."""
        return dict(self.measures).get(name, self.start[:0])

    def limit(self, name: str) -> Floats:
        """The upper bounds of a measure's columns."""
        return measure_limits(name, self.arrays, self.horizon)

    @property
    def periods(self) -> range:
        return range(self.first_period, self.first_period + self.load.shape[1])

    @property
    def origin(self) -> int:
        """The tick from which rows measure time, so that no date becomes a coefficient."""
        return first_release(self.arrays)

    @property
    def arrays(self) -> JobArrays:
        return arrays_of(self.instance)

    @cached_property
    def mean_duration(self) -> float:
        """Of the jobs that take time; 1 if none does."""
        durations = self.arrays.columns if self.arrays.modes is None else self.arrays.ways.duration
        durations = durations[durations > 0]
        return float(durations.mean()) / self.arrays.scale if len(durations) else 1.0

    @property
    def horizon_ticks(self) -> int:
        return math.ceil(self.horizon * self.arrays.scale - TOLERANCE)

    @property
    def latest_end(self) -> Floats:
        """By job, in the user's unit."""
        return np.minimum(self.arrays.deadline / self.arrays.scale, self.horizon)

    @property
    def choices(self) -> Ints:
        """The columns that are 0 or 1 in a schedule."""
        return np.concatenate((self.assign.ravel(), self.mode, self.without_machine))

    @property
    def presence(self) -> Ints:
        """By job and place. A job's add up to 1 if it runs."""
        if not len(self.without_machine):
            return self.assign
        return np.column_stack((self.assign, self.without_machine))

    @property
    def way(self) -> Ints:
        """By row of ``arrays.ways``."""
        ways = self.arrays.ways
        return self.way_of(ways.job, ways.machine, ways.mode)

    def way_of(self, job: Ints, machine: Ints, mode: Ints) -> Ints:
        """The column that is 1 if the job runs on that machine, and in that row of the modes."""
        column = self.presence[job, place_of(self.arrays, machine)] if len(job) else job.copy()
        column[mode != NO_MODE] = self.mode[mode[mode != NO_MODE]]
        return column

    @property
    def columns(self) -> Ints:
        always = self.start, self.completion, self.choices, self.load.ravel()
        return np.concatenate((*always, *dict(self.measures).values()))

    def join(self, builder: Builder) -> None:
        """Add the rows among these columns that every formulation has."""
        arrays, ways, way = self.arrays, self.arrays.ways, self.way
        jobs, possible = np.arange(arrays.job_count), arrays.possible_ways
        least = np.where(arrays.optional, -np.inf, 1)
        builder.rows("runs_once", len(jobs), [(ways.job, way, 1)], least, 1)
        ends = [(jobs, self.start, 1), (jobs, self.completion, -1)]
        lasts = ways.job, way, ways.duration / arrays.scale
        builder.rows("lasts", len(jobs), [lasts, *ends], np.where(may_pause(arrays), -np.inf, 0), 0)
        # Rows, not bounds, which a host could lift or fix away.
        nowhere = shortest_by_place(arrays).ravel() == FORBIDDEN
        barred = np.union1d(self.presence.ravel()[nowhere], way[~possible])
        builder.rows("barred", len(barred), [(np.arange(len(barred)), barred, 1)], 0, 0)
        join_plant(builder, self)

    def rows(
        self,
        builder: Builder,
        name: str,
        count: int,
        terms: Iterable[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
        *,
        present: Iterable[Term],
    ) -> None:
        """``builder.rows``, with terms (row, job, coefficient) on whether a job runs."""
        terms, constant = list(terms), np.zeros(count)
        for term in present:
            row, job, factor = np.broadcast_arrays(*term)
            free = self.arrays.optional[job]
            terms.append((row[free, None], self.presence[job[free]], factor[free, None]))
            constant += np.bincount(row[~free], factor[~free], count)
        builder.rows(name, count, terms, np.subtract(low, constant), np.subtract(high, constant))

    def sum_to_assign(
        self,
        builder: Builder,
        name: str,
        job: Ints,
        machine: Ints,
        columns: Ints,
        *,
        at_most: bool = False,
    ) -> None:
        """The ``columns`` of each job and machine add up to its ``assign``."""
        row = np.arange(self.assign.size).reshape(self.assign.shape)
        terms: list[Term] = [(row, self.assign, -1), (row[job, machine], columns, 1)]
        builder.rows(name, row.size, terms, -np.inf if at_most else 0, 0)

    def sum_to_ways(
        self, builder: Builder, name: str, job: Ints, machine: Ints, mode: Ints, columns: Ints
    ) -> None:
        """The ``columns`` of each way add up to its own."""
        way = np.sort(self.way)
        row = way.searchsorted(self.way_of(job, machine, mode))
        builder.rows(name, len(way), [(np.arange(len(way)), way, -1), (row, columns, 1)], 0, 0)

    def values(self, schedule: Schedule) -> Floats:
        """The true value of each of ``columns``."""
        arrays = self.arrays
        times = np.append(timing_of(schedule).start, timing_of(schedule).completion) / arrays.scale
        edges = np.arange(self.periods.start, self.periods.stop + 1) * arrays.scale
        load = busy_ticks(schedule, edges) / arrays.scale if self.load.size else self.load
        measures = (measure_values(name, schedule) for name, _ in self.measures)
        return np.concatenate((times, choice_values(schedule), load.ravel(), *measures))

    def has_lost_digits(self, x: Floats) -> bool:
        """Whether the times in ``x`` are too coarse to tell the jobs' durations.

        CBC reports eight digits, which for a timestamp is to the nearest 100 seconds.
        """
        arrays, ways = self.arrays, self.arrays.ways
        lasts = np.bincount(ways.job, x[self.way] * ways.duration, arrays.job_count)
        error = x[self.completion] - x[self.start] - lasts / arrays.scale
        allowed = 1e-3 * self.mean_duration + 2 * ROUNDING * self.horizon
        return bool((np.where(may_pause(arrays), -error, np.abs(error)) > allowed).any())

    def greatest_ways(self, x: Floats) -> tuple[Ints, Ints]:
        """By job, the machine and the row of the modes that has the most of it in ``x``."""
        ways = self.arrays.ways
        best = np.lexsort((ways.machine, -x[self.way], ways.job))[ways.first[:-1]]
        return ways.machine[best], ways.mode[best]

    def schedule(self, x: Floats, noise: float = TOLERANCE / 5) -> Schedule:
        """The schedule that keeps the order in ``x``, and its times where it can.

        A start within ``noise`` of a whole tick moves there. A shop's schedule obeys every rule but
        deadlines. A plant's keeps the times as they are, so it may break any rule.
        """
        arrays, (machine, mode) = self.arrays, self.greatest_ways(x)
        wanted = x[self.start] * arrays.scale
        wanted = snapped(wanted, noise * arrays.scale + ROUNDING * np.abs(wanted), 0)
        if not CLASSIC_SHOPS.admits(arrays):
            share = x[self.presence].sum(axis=1)
            machine[arrays.optional & (share < 0.5)] = REJECTED
            # The start of a job that is present in part is that part of its true one.
            wanted /= np.where((share >= 0.5) & (share < 0.999), share, 1)
            if not LIST_SCHEDULING.admits(arrays):
                # The last digits must not decide the order of jobs of no duration at one moment.
                return schedule_from_starts(
                    self.instance, machine, snapped(wanted, 1e-9), mode=mode
                )
            as_it_is = schedule_from_starts(self.instance, machine, wanted)
            return one_by_one(self.instance, order_of(as_it_is), machine, not_before=wanted)
        duration = arrays.duration[np.arange(len(machine)), machine]
        start, free = np.maximum(wanted, arrays.release), [0.0] * arrays.machine_count
        for job in order_by(2 * wanted + duration, arrays.arcs, arrays.topological).tolist():
            start[job] = max(start[job], free[machine[job]])
            free[machine[job]] = start[job] + duration[job]
        return schedule_from_starts(self.instance, machine, start)


def first_release(arrays: JobArrays) -> int:
    return int(arrays.release.min()) if arrays.job_count else 0


def choice_values(schedule: Schedule) -> Floats:
    """Those of ``Ports.choices``."""
    arrays = arrays_of(schedule.instance)
    at = timing_of(schedule).machine[:, None] == places(arrays)
    rows = np.arange(0 if arrays.modes is None else len(arrays.modes.cost))
    assign, without_machine = np.split(at, [arrays.machine_count], axis=1)
    parts = assign.ravel(), np.isin(rows, modes_of(schedule)), without_machine.ravel()
    return np.concatenate(parts, dtype=np.float64)


def busy_ticks(schedule: Schedule, edges: Ints) -> Floats:
    """By machine, the ticks that ``schedule`` works between each two of the rising ``edges``."""
    arrays, table = arrays_of(schedule.instance), table_of(schedule)
    worked = np.zeros((arrays.machine_count, len(edges)))
    for machine, start, end in zip(table.machine, table.start, table.end, strict=True):
        if machine != NO_MACHINE:
            worked[machine] += open_time(arrays.closed_of(machine), edges.clip(start, end)) - start
    return np.diff(worked)
