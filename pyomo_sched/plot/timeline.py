"""What a Gantt chart shows of one or several schedules, whichever library draws it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pyomo_sched.core.arrays import REJECTED, Bools, Floats, Ints
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.core.schedules.lateness import (
    Delivery,
    deliveries,
    order_names,
    rejected_names,
    shown_limits,
)
from pyomo_sched.core.schedules.profiles import Profile, job_needs, resource_profiles
from pyomo_sched.core.tables.setups import NO_JOB
from pyomo_sched.core.time.dating import inherited_releases
from pyomo_sched.plot.date_scale import DateScale
from pyomo_sched.plot.schedule_parts import (
    Bars,
    Groups,
    JobTimes,
    blocked_bars,
    has_jobs_without_machine,
    job_times,
    machine_rows,
    pause_bars,
    period_bars,
    setup_bars,
    work_bars,
)
from pyomo_sched.plot.time_axis import TimeAxis
from pyomo_sched.plot.wording import job_text

#: What the jobs that need no machine are listed under.
NO_MACHINE_TEXT = "no machine"


@dataclass(frozen=True)
class ChartTimeline:
    """Schedules side by side, with their jobs and machines numbered through.

    Its bars and dates are places on the axis.
    """

    #: By a name, which tells their machines apart.
    schedules: Mapping[Any, Schedule]
    axis: TimeAxis

    @cached_property
    def jobs(self) -> Sequence[Any]:
        return [job for each in self.schedules.values() for job in each.instance.jobs]

    @cached_property
    def machines(self) -> Sequence[Any]:
        """In the order of their rows. The jobs without a machine count as one."""
        names: list[Any] = []
        for title, schedule in self.schedules.items():
            machines = [*schedule.instance.machines]
            machines += [NO_MACHINE_TEXT] * has_jobs_without_machine(schedule)
            if title is None:
                names += machines
            elif machines in ([0], [NO_MACHINE_TEXT]):
                names.append(title)
            else:
                names += (f"{job_text(title)}: {job_text(machine)}" for machine in machines)
        return [names[number] for number in np.argsort(np.concatenate(self._rows)).tolist()]

    @cached_property
    def shared_rows(self) -> Ints:
        """Those of ``machines`` that stand for no machine, so that their jobs may overlap."""
        pairs = zip(self.schedules.values(), self._rows, strict=True)
        return np.array([rows[-1] for it, rows in pairs if has_jobs_without_machine(it)], dtype=int)

    @cached_property
    def arcs(self) -> Ints:
        parts, jobs = [], 0
        for schedule in self.schedules.values():
            parts.append(arrays_of(schedule.instance).arcs + jobs)
            jobs += len(schedule.instance.jobs)
        return np.concatenate(parts)

    @cached_property
    def profiles(self) -> list[Profile]:
        """Of all resources, tools and stocks. Their times are not yet places on the axis."""
        return [
            it if title is None else it._replace(name=f"{job_text(title)}: {job_text(it.name)}")
            for title, schedule in self.schedules.items()
            for it in resource_profiles(schedule)
        ]

    @cached_property
    def modes(self) -> list[int | None]:
        """By job, the number of its mode if it has several."""
        numbers: list[int | None] = []
        for schedule in self.schedules.values():
            chosen, modes = schedule.mode, schedule.instance.modes
            several = {job: number for job, number in chosen.items() if len(modes[job]) > 1}
            numbers += map(several.get, schedule.instance.jobs)
        return numbers

    @cached_property
    def needs(self) -> list[dict[Any, float]]:
        """By job, its demand in its mode."""
        return [needs for schedule in self.schedules.values() for needs in job_needs(schedule)]

    @cached_property
    def rejected(self) -> list[Any]:
        """The names of the orders, or of the jobs, that are left out."""
        return [name for schedule in self.schedules.values() for name in rejected_names(schedule)]

    @cached_property
    def orders(self) -> Groups:
        """The orders. Jobs of one name in several schedules are one order."""
        return Groups.by(
            order for each in self.schedules.values() for order in order_names(each.instance)
        )

    @cached_property
    def chains(self) -> Ints | None:
        """By job, the number of its chain, if predecessors form only chains on several machines."""
        first, *others = (arrays_of(each.instance) for each in self.schedules.values())
        if others or first.machine_count == 1 or not len(first.arcs):
            return None
        if any(np.bincount(ends).max() > 1 for ends in first.arcs.T):
            return None
        ahead = {after: before for before, after in first.arcs.tolist()}
        head = list(range(first.job_count))
        for job in first.topological.tolist():
            head[job] = head[ahead.get(job, job)]
        return Groups.by(head).of_job

    @cached_property
    def families(self) -> Groups:
        return Groups.by(
            family for each in self.schedules.values() for family in each.instance.family.values()
        )

    @cached_property
    def has_routes(self) -> bool:
        return len(self.orders.names) < len(self.jobs)

    @cached_property
    def has_families(self) -> bool:
        """Whether the families say more than the jobs' or the orders' names do."""
        families, orders = self.families, self.orders
        return any(
            families.names[family] not in (job, orders.names[order])
            for job, family, order in zip(self.jobs, families.of_job, orders.of_job, strict=True)
        )

    @property
    def noun(self) -> str:
        """What a planner calls the things that have due dates."""
        return "order" if self.has_routes else "job"

    @cached_property
    def machine_texts(self) -> list[str]:
        """The machines' labels. A number gets the word Machine in front."""
        if self.machines == [0]:
            return ["Machine"]
        return [
            f"Machine {name}" if isinstance(name, int) else job_text(name) for name in self.machines
        ]

    def family_text(self, job: int) -> str:
        families = self.families
        return job_text(families.names[families.of_job[job]]) if self.has_families else ""

    @property
    def fractional(self) -> bool:
        return any(schedule.fractional for schedule in self.schedules.values())

    @cached_property
    def work(self) -> Bars:
        return self._paused(self._joined(map(work_bars, self.schedules.values())))

    @cached_property
    def setups(self) -> Bars:
        """The set-ups, each right before its job."""
        return self._paused(self._joined(map(setup_bars, self.schedules.values())))

    @cached_property
    def pauses(self) -> Bars:
        return self._joined(map(pause_bars, self.schedules.values()))

    @cached_property
    def blocked(self) -> Bars:
        return self._paused(self._joined(map(blocked_bars, self.schedules.values())))

    @cached_property
    def breaks(self) -> Bars:
        return self._paused(self.whole_breaks)

    @cached_property
    def whole_breaks(self) -> Bars:
        """The breaks, each in one piece even where the shop is closed."""
        return self._periods("breaks")

    @cached_property
    def closed(self) -> Bars:
        """Each machine's own closed time, which is not that of the calendar."""
        return self._paused(self._periods("closed"))

    def period_texts(self, start: float, end: float) -> tuple[str, str]:
        """The start and end of a break or of closed time. An end that may be cut is not told."""
        is_cut = end >= self._surely_uncut
        return self.axis.text(start), "after the plan's end" if is_cut else self.axis.text(
            end, end=True
        )

    def _periods(self, field: Literal["breaks", "closed"]) -> Bars:
        until = self._periods_end
        return self._joined(period_bars(it, field, until) for it in self.schedules.values())

    @cached_property
    def _periods_end(self) -> float:
        """Twice the plan's end. Periods are cut there, as one may last for ever."""
        return 2 * max(
            timing_of(each).completion.max(initial=1) / arrays_of(each.instance).scale
            for each in self.schedules.values()
        )

    @cached_property
    def _surely_uncut(self) -> float:
        """A place a little before that cut, which leaves room for rounding."""
        return float(self.axis.places(np.array([0.99 * self._periods_end]), end=True)[0])

    @cached_property
    def times(self) -> JobTimes:
        parts = []
        for schedule, rows in zip(self.schedules.values(), self._rows, strict=True):
            part = job_times(schedule)
            machine = np.where(part.machine == REJECTED, REJECTED, rows[part.machine])
            parts.append(part._replace(machine=machine))
        times, axis = JobTimes(*map(np.concatenate, zip(*parts, strict=True))), self.axis
        start, end = axis.stretches(times.start, times.end, self._releases)
        return times._replace(
            start=start,
            end=end,
            release=axis.places(times.release),
            due=axis.places(times.due, end=True),
            deadline=axis.places(times.deadline, end=True),
        )

    @cached_property
    def present(self) -> Bools:
        return self.times.machine != REJECTED

    @property
    def late(self) -> Bools:
        return self.times.tardiness > 0

    @cached_property
    def deliveries(self) -> list[Delivery]:
        """The latest order first."""
        return deliveries(*self.schedules.values())

    @property
    def late_order_count(self) -> int:
        return len(np.unique(self.orders.of_job[self.late]))

    @cached_property
    def limits(self) -> dict[str, list[Any]]:
        """By job, the "due" date and the "deadline" as the user gave them."""
        instances = [each.instance for each in self.schedules.values()]
        return {
            field: [limit for each in instances for limit in shown_limits(each, field)]
            for field in ("due", "deadline")
        }

    @cached_property
    def _releases(self) -> Floats:
        """By job. They decide only on which date work of no length is shown."""
        if self.axis.calendar is None:
            return np.zeros(len(self.jobs))
        return np.concatenate([inherited_releases(it.instance) for it in self.schedules.values()])

    @cached_property
    def span(self) -> tuple[float, float]:
        """The range that is shown first: the work, and due dates and deadlines soon after it.

        It begins at 0, unless the wait for the first job is long, as it is with timestamps.
        """
        begin = float(self.axis.places(np.zeros(1))[0])
        end = float(self.work.end.max(initial=begin))
        first = float(np.append(self.work.start, self.setups.start).min(initial=end))
        if first - begin > 3 * (end - first):
            begin = first
        dates = np.append(self.times.due, self.times.deadline)
        end = float(dates[dates <= end + (end - begin) / 8].max(initial=end))
        return begin, end if end > begin else begin + 1

    @cached_property
    def reach(self) -> tuple[float, float]:
        """How far a reader can move: to the due dates and deadlines within one span of the span."""
        begin, end = self.span
        dates = np.concatenate((self.span, self.times.due, self.times.deadline))
        dates = dates[~np.isnan(dates)].clip(2 * begin - end, 2 * end - begin)
        return float(dates.min()), float(dates.max())

    @cached_property
    def date_scale(self) -> DateScale | None:
        """With a calendar, the date axis."""
        if self.axis.calendar is None:
            return None
        margin = (self.span[1] - self.span[0]) / 10
        begin, end = self.reach[0] - margin, self.reach[1] + margin
        return DateScale(begin, end, self.axis.closed(begin, end))

    @property
    def period_text(self) -> str:
        begin = self.span[0]
        return self.axis.period_text(begin, self.work.end.max(initial=begin))

    @cached_property
    def _rows(self) -> list[Ints]:
        """By schedule, the numbers that its machines have here."""
        rows: list[Ints] = []
        for schedule in self.schedules.values():
            rows.append(sum(map(len, rows)) + machine_rows(schedule))
        return rows

    def _joined(self, parts: Iterable[Bars]) -> Bars:
        moved, jobs = [], 0
        for schedule, part, rows in zip(self.schedules.values(), parts, self._rows, strict=True):
            scale = arrays_of(schedule.instance).scale
            job = np.where(part.job == NO_JOB, NO_JOB, part.job + jobs)
            moved.append(Bars(job, rows[part.machine], part.start / scale, part.end / scale))
            jobs += len(schedule.instance.jobs)
        job, machine, start, end = map(np.concatenate, zip(*moved, strict=True))
        release = np.append(self._releases, np.inf)[job]  # The last is for NO_JOB.
        return Bars(job, machine, *self.axis.stretches(start, end, release))

    def _paused(self, bars: Bars) -> Bars:
        """The bars, cut into parts wherever the shop is closed."""
        if not len(bars.job):
            return bars
        closes, opens = self.axis.closed(bars.start.min() - 1, bars.end.max() + 1).T
        # Open period k lies between closed periods k - 1 and k.
        first = np.searchsorted(closes, bars.start, side="right")
        parts = (np.searchsorted(closes, bars.end) - first).clip(min=0) + 1
        bar = np.repeat(np.arange(len(parts)), parts)
        period = np.arange(len(bar)) + np.repeat(first - (parts.cumsum() - parts), parts)
        start = np.maximum(bars.start[bar], np.append(-np.inf, opens)[period])
        end = np.minimum(bars.end[bar], np.append(closes, np.inf)[period])
        # A bar of no length may lie at a closing time, and stays there.
        return Bars(bars.job[bar], bars.machine[bar], np.minimum(start, end), end)
