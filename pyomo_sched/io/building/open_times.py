"""From shifts that repeat each week to periods in the plan's time."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pyomo_sched.core.graph import components
from pyomo_sched.core.time.calendar import Calendar, exact_time
from pyomo_sched.core.time.working_hours import WEEK, parse_hours
from pyomo_sched.io.building.draft import InstanceDraft
from pyomo_sched.io.building.plant_columns import leniently
from pyomo_sched.io.cells.shifts import Shift, ShopHours, weekly_hours
from pyomo_sched.io.cells.times import TimeReader
from pyomo_sched.io.faults import Fault, listed, option, remark

#: Pairs (begin, end) in the plan's time.
Periods = list[tuple[Any, Any]]

_SPARE = timedelta(weeks=2)
_LONGEST = timedelta(days=3653)


class Weeks:
    """Lays weekly hours out, for as long as the work would take if no two jobs ran at once.

    Nothing is open after that, so no plan can work through a night that was not laid out.
    """

    def __init__(self, time_reader: TimeReader, draft: InstanceDraft, last_date: float) -> None:
        """No job has to wait for anything that comes after ``last_date``."""
        self._reader, self._draft, self._last_date = time_reader, draft, last_date
        self._hours: set[str] = set()
        self._days_off = 0

    def expect(self, shifts: Iterable[Shift], holidays: int = 0) -> None:
        """Allow for work that gets done only in these shifts. Call this before ``periods``."""
        self._hours.update(filter(None, [weekly_hours(shifts)]))
        self._days_off = max(self._days_off, holidays)

    @property
    def calendar(self) -> Calendar:
        if self._reader.calendar is None:
            start = option("start", f"{date.today()} 08:00")
            raise Fault(f"shifts need the plan's start. Give it as in {start}.")
        return self._reader.calendar

    @cached_property
    def until(self) -> datetime:
        draft, calendar = self._draft, self.calendar
        weeks = [parse_hours(hours) for hours in self._hours]
        share = min((float(it.seconds_in("weeks")) / WEEK for it in weeks), default=1.0)
        needed = self._last_date + draft.serial_time() / share
        latest = calendar.start + _LONGEST
        end = calendar.date_of(min(needed, calendar.time_of(latest)))
        # Each step of a route may find its machine just closed, for a weekend or so.
        steps = int(np.bincount(components(len(draft.jobs), draft.arcs)).max())
        end += _SPARE + timedelta(days=min(3 * steps + 2 * self._days_off, _LONGEST.days))
        return datetime.combine(min(end, latest).date(), time())

    def periods(self, shifts: Sequence[Shift], holidays: Sequence[date] = ()) -> Periods:
        """When these shifts are on, in order. One on a date holds even if that is a holiday."""
        start = self.calendar.start
        stretches: list[tuple[datetime, datetime]] = []
        if hours := weekly_hours(shifts):
            closed = Calendar(start, "hours", hours=hours, holidays=holidays).closed(
                start, self.until
            )
            edges = [start, *(edge for period in closed for edge in period), self.until]
            stretches += zip(edges[::2], edges[1::2], strict=True)
        for shift in (it for it in shifts if it.is_dated):
            for day in self._reader.days([shift.day]):
                midnight = datetime.combine(day, time())
                stretches += [
                    (midnight + timedelta(seconds=opens), midnight + timedelta(seconds=closes))
                    for opens, closes in parse_hours(f"Mon {shift.times}").shifts
                ]
        return joined([(self.time_of(begin), self.time_of(end)) for begin, end in stretches])

    def time_of(self, moment: datetime) -> int | Fraction:
        exact = max(exact_time(self.calendar, moment), Fraction(0))
        return int(exact) if exact.denominator == 1 else exact


def joined(periods: Periods) -> Periods:
    """In order, without empty ones, and with those that touch as one."""
    result: Periods = []
    for begin, end in sorted(periods):
        if result and begin <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        elif begin < end:
            result.append((begin, end))
    return result


def between(periods: Periods) -> Periods:
    """All the time from 0 on that is in none of these periods, which are in order."""
    edges = [(0, 0), *periods, (math.inf, math.inf)]
    return [(end, begin) for (_, end), (begin, _) in pairwise(edges) if end < begin]


class MachineHours:
    """The shifts and holidays of each machine, in a plan that is in clock time."""

    def __init__(self, shop: ShopHours, machines: Sequence[Any], time_reader: TimeReader) -> None:
        self._of: dict[Any, tuple[tuple[Shift, ...], tuple[date, ...]]] = {}
        whole = time_reader.shop_calendar
        if whole is None or not shop.need_clock_time:
            return
        hours = None if whole.hours in (None, "24/7") else whole.hours
        usual = [Shift("", hours)] if hours else []
        on_dates = [it for it in shop.shifts if it.is_dated]
        for machine in machines:
            own, days = shop.own_shifts.get(machine, ()), list(whole.holidays)
            with leniently("holidays of", machine):
                days += time_reader.days(shop.own_holidays.get(machine))
            self._of[machine] = (*own, *([] if weekly_hours(own) else usual), *on_dates), (*days,)
        if always := [machine for machine, (shifts, _) in self._of.items() if not shifts]:
            remark(f"No shifts are given for {listed(always)}, so work there never pauses.")

    def announce(self, weeks: Weeks) -> None:
        for shifts, holidays in self._of.values():
            weeks.expect(shifts, len(holidays))

    def closed(self, weeks: Weeks) -> dict[Any, Periods]:
        by_hours: dict[Any, Periods] = {}
        for machine, hours in self._of.items():
            if hours not in by_hours:
                by_hours[hours] = []
                with leniently("shifts of", machine):
                    by_hours[hours] = _closed(*hours, weeks)
        return {machine: list(by_hours[hours]) for machine, hours in self._of.items()}


def _closed(shifts: Sequence[Shift], holidays: Sequence[date], weeks: Weeks) -> Periods:
    hours = weekly_hours(shifts)
    if shifts and (hours is None or parse_hours(hours) != parse_hours(None)):
        return between(weeks.periods(shifts, holidays))
    midnights = [datetime.combine(day, time()) for day in holidays]
    return joined([(weeks.time_of(it), weeks.time_of(it + timedelta(1))) for it in midnights])
