"""From cells with units, lengths and dates to numbers in one unit."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.time.calendar import Calendar, date_text, exact_time, zoned_start
from pyomo_sched.core.time.units import SECONDS
from pyomo_sched.core.time.working_hours import DAY, Week, parse_hours
from pyomo_sched.io.cells.date_options import given_days, given_moment
from pyomo_sched.io.cells.dates import DateReader, Moment, time_of_day
from pyomo_sched.io.cells.lengths import Length, parse_length
from pyomo_sched.io.cells.numerals import NumberReader, first_true, is_dash, is_empty, is_endless
from pyomo_sched.io.cells.numeric_dates import are_day_counts, compact_date_texts, from_day_count
from pyomo_sched.io.cells.shifts import ShopHours, weekly_hours
from pyomo_sched.io.faults import Fault, option, quoted, remark, warn
from pyomo_sched.io.options import ReadOptions
from pyomo_sched.io.tables.table import Column


@dataclass
class _TimeCells:
    """A column's plain numbers, with NaN where it has none, and by row its other times."""

    numbers: NDArray[Any]
    others: dict[int, Length | Moment] = field(default_factory=dict)

    @property
    def dates(self) -> dict[int, Moment]:
        return {row: it for row, it in self.others.items() if isinstance(it, Moment)}

    @property
    def has_numbers(self) -> bool:
        """Whether any plain number needs a unit, which 0 does not."""
        return bool((self.numbers[~is_empty(self.numbers)] != 0).any())


class TimeReader:
    """Settles the unit and the calendar of a file, and then gives each column's times in them."""

    def __init__(
        self, options: ReadOptions, numbers: NumberReader, dated: Sequence[Column]
    ) -> None:
        """``dated`` are all the columns whose dates may show the order of day and month."""
        self.unit, self.numbers = options.unit, numbers
        self.calendar: Calendar | None = None
        self._options = options
        self._dates = DateReader(options.date_order, dated)
        self._week = parse_hours(options.hours)
        self._cells: dict[Column, _TimeCells] = {}
        #: The column that gave the unit, unless an option did.
        self._unit_source: Column | None = None
        self._unit_trusted = False
        self._work: Sequence[Column] = ()
        #: The hours and holidays of the whole shop. In clock time, ``calendar`` has neither.
        self.shop_calendar: Calendar | None = None
        #: In clock time, the hours by which a day or a week of work is measured.
        self._work_week: Week | None = None

    def follow(self, unit: str | None, calendar: Calendar | None) -> None:
        """Take the unit and the calendar of an instance."""
        self.unit, self.calendar = unit, calendar
        self._week = parse_hours(calendar.hours if calendar else None)
        self._dates.zone = zoned_start(calendar).tzinfo if calendar else None

    def settle_unit(self, work: Sequence[Column], others: Sequence[Column]) -> None:
        """Unless an option gave the unit, take the durations', or else any other header's."""
        self._work = work
        for column in work:
            # Once there is a start, 1/2 would pass for a date without a year.
            self._read(column)
        if self.unit is not None:
            return
        for column in (*work, *others):
            lengths = self._read(column).others.values() if column in work else ()
            own = next((it.parts[0][1] for it in lengths if isinstance(it, Length)), None)
            if unit := column.unit or own:
                self.unit, self._unit_source = unit, column
                return

    def trust_unit_of(self, column: Column | None) -> None:
        """If this column's header gave the unit, take it for bare numbers without a warning."""
        if self._unit_source is column and column and column.unit:
            self._unit_trusted = True

    def settle_calendar(self, release: Column | None, shop: ShopHours) -> None:
        """Make the calendar, if the option start or the first release date gives the plan a start.

        The ``shop``'s holidays add to those of the option, and its shifts count if the option
        gives no hours.
        """
        options = self._options
        if options.start is not None:
            start: datetime | None = given_moment(options.start, "start", self._dates)
            self._dates.plan_start = start
        else:
            start = self._first_release(release) if release else None
        if start is None:
            if options.hours is not None or options.holidays is not None:
                raise Fault(f"Working hours and holidays need a start. Give {self._wanted()}.")
            sheets = shop.holidays or shop.own_holidays, shop.shifts or shop.own_shifts
            for what, given in zip(("holidays", "shifts"), sheets, strict=True):
                if given:
                    warn(f"The {what} are not used without {self._wanted()}.")
            return
        if self.unit not in SECONDS:
            source = "A"
            if release and options.start is None:
                source = f"{quoted(release.header)} holds calendar dates, and a"
            raise Fault(f"{source} plan in dates needs the durations' unit. Give {_some_unit()}.")
        holidays = self.days(options.holidays) + self.days(shop.holidays)
        hours = options.hours or weekly_hours(shop.shifts)
        if options.hours and weekly_hours(shop.shifts):
            remark("The working hours that are given win over the shop's shifts on a sheet.")
        start = start.replace(tzinfo=self._dates.zone)
        self.shop_calendar = Calendar(start, self.unit, hours=hours, holidays=holidays)
        if shop.need_clock_time:
            own = Counter(filter(None, map(weekly_hours, shop.own_shifts.values())))
            self._work_week = parse_hours(hours or max(own, key=own.__getitem__, default=None))
        self.follow(
            self.unit, Calendar(start, self.unit) if self._work_week else self.shop_calendar
        )
        if self.unit == "days":
            self._remark_on_days()

    def days(self, given: Any) -> list[date]:
        """The days in dates, in ranges of them, and in lists of those."""
        return given_days(given, self._dates)

    def _first_release(self, release: Column) -> datetime | None:
        start = min((it.at for it in self._moments(release).dates.values()), default=None)
        if start:
            mend = f"{option('start', date_text(start))} sets another start"
            remark(f"The plan starts at the first release date; {mend}.")
        return start

    def lengths(self, column: Column, *, of_work: bool = True) -> NDArray[Any]:
        """Each cell's length of time, with NaN for an empty one.

        In clock time, a day ``of_work`` is a working day, and a day of waiting has 24 hours.
        """
        cells = self._read(column)
        unit_known = column.unit or self._options.unit
        if cells.others and not cells.dates and cells.has_numbers and not unit_known:
            row = next(iter(cells.others))
            raise column.fault(
                row,
                f"{quoted(column.cells[row])} stands among plain numbers whose unit is not "
                f"known. Put it in the header, or give {_some_unit()}.",
            )
        return self._in_unit(column, cells, limit=False, of_work=of_work)

    def moments(self, column: Column, *, limit: bool = False, signed: bool = False) -> NDArray[Any]:
        """Each cell's time since the start. A date that is a ``limit`` lasts to its end."""
        return self._in_unit(column, self._moments(column, signed), limit=limit, as_moments=True)

    def due_dates(self, column: Column) -> tuple[NDArray[Any], dict[int, date]]:
        """Each cell's time since the start, and by row the calendar dates as they were given.

        pandas and spreadsheets may hold a plain date as its midnight. So where all such cells are
        at midnight, each lasts to the end of its day.
        """
        cells = self._moments(column, signed=True)
        dates = cells.dates
        midnights = {row: it for row, it in dates.items() if it.at.time() == time()}
        typed = {row: it for row, it in midnights.items() if not isinstance(column.cells[row], str)}
        if len(midnights) == len(dates) and not column.clock:
            days = {row: Moment(it.at, True) for row, it in typed.items()}
            cells, midnights = _TimeCells(cells.numbers, cells.others | days), midnights | days
        timed = (row for row, it in midnights.items() if not it.whole_day)
        if (row := next(timed, None)) is not None:
            warn(
                f"Under {quoted(column.header)}, {date_text(dates[row].at)} in "
                f"{column.source.place(row)} is the start of that day. For its end, give the date "
                "without a time."
            )
        given = {row: it.at.date() if it.whole_day else it.at for row, it in cells.dates.items()}
        return self._in_unit(column, cells, limit=True, as_moments=True), given

    def dates(self, column: Column) -> dict[int, datetime]:
        """By row, the moments that are given as dates."""
        return {row: it.at for row, it in self._moments(column, signed=True).dates.items()}

    def whole_days(self, column: Column) -> NDArray[Any]:
        """For each date at midnight, the time at which its day ends. NaN for the other cells."""
        days: dict[int, Length | Moment] = {
            row: Moment(it.at, True)
            for row, it in self._moments(column, signed=True).dates.items()
            if it.at.time() == time()
        }
        cells = _TimeCells(np.full(len(column.cells), math.nan), days)
        return self._in_unit(column, cells, limit=True, as_moments=True)

    def note_closed(self, starts: Column) -> None:
        """Warn of a start in closed hours, which is read as the next opening."""
        calendar = self.calendar
        for row, cell in self._moments(starts).dates.items():
            if calendar and not cell.whole_day:
                time = calendar.time_of(cell.at)
                if calendar.date_of(time, end=True) < cell.at < calendar.date_of(time):
                    warn(
                        f"The start in {starts.source.place(row)} is outside the working hours, "
                        f"and counts as {date_text(calendar.date_of(time))}."
                    )
                    return

    def per_piece(self, column: Column) -> NDArray[Any]:
        """From a rate, the time that one piece takes."""
        rates = self.numbers.of(column, other=lambda cell: math.nan if is_dash(cell) else None)
        if (row := first_true(rates == 0)) is not None:
            raise column.fault(row, "the rate is 0. Leave it empty if the machine cannot do this.")
        cells = _TimeCells(1 / rates.astype(np.float64))
        return self._in_unit(column, cells, limit=False, of_work=True)

    def exact(self, times: NDArray[Any], *, up: bool = False) -> NDArray[Any]:
        """The times as whole seconds, in fractions where decimals cannot hold those.

        In a plan with dates all times are rounded to seconds, and with ``up`` upwards. Otherwise
        they are left as they are unless all are whole seconds already.
        """
        if self.unit not in SECONDS or times.dtype == object or not (times % 1 > 0).any():
            return times
        length = self._week.seconds_in(self.unit)
        seconds = times * float(length)
        whole = np.ceil(seconds - 1e-6) if up else np.rint(seconds)
        if self.calendar is None and (np.abs(seconds - whole) > 1e-9 * seconds).any():
            return times
        short = np.round(whole / float(length), 6)
        if not (np.abs(short * float(length) - whole) > 1e-7).any():
            return short
        values, places = np.unique(whole, return_inverse=True)
        exact = [math.nan if it != it else int(it) / length for it in values.tolist()]
        return np.array(exact, dtype=object)[places].reshape(times.shape)

    def _read(self, column: Column, signed: bool = False) -> _TimeCells:
        def other(cell: object) -> Any:
            if is_dash(cell) or (column.detail and is_endless(cell)):
                return math.nan
            return parse_length(cell, column, self.numbers.value) or self._dates.moment(cell)

        if column not in self._cells:
            values = self.numbers.of(column, signed=signed, other=other)
            cells = self._cells[column] = _TimeCells(values)
            if values.dtype == object:
                items = enumerate(values.tolist())
                cells.others = {row: it for row, it in items if isinstance(it, Length | Moment)}
                values[list(cells.others)] = math.nan
                if not any(type(value) is Fraction for value in values.tolist()):
                    cells.numbers = values.astype(np.float64)
        return self._cells[column]

    def _moments(self, column: Column, signed: bool = False) -> _TimeCells:
        """Like ``_read``, but numbers may stand for dates, and dates get their times of day."""
        cells = self._read(column, signed)
        if not column.source.literal and not column.detail and cells.has_numbers:
            cells = self._with_numeric_dates(column, cells)
        days = cells.dates
        if not days and not column.clock:
            return cells
        self._note_swapped(column, days)
        if column.clock:
            days |= _at_times_of_day(days, column, column.clock)
        return _TimeCells(cells.numbers, cells.others | days)

    def _with_numeric_dates(self, column: Column, cells: _TimeCells) -> _TimeCells:
        numbers: Floats = cells.numbers.astype(np.float64)
        rows = np.flatnonzero(np.nan_to_num(numbers))
        titled = "dat" in str(column.header).lower()
        among_dates = bool(cells.dates)
        texts = compact_date_texts(numbers, short=titled) if column.unit in (None, "days") else []
        day_zero = column.source.day_zero
        counted = not column.unit and are_day_counts(numbers[rows], day_zero)
        if counted and not (among_dates or self._suggests_dates(numbers[rows], titled)):
            mend = f"put 'date' in the header{'' if self.unit else f' and give {_some_unit()}'}"
            remark(f"If the numbers under {quoted(column.header)} are a sheet's dates, {mend}.")
            return cells
        if not (texts or counted or among_dates):
            return cells
        found = {}
        for row in rows.tolist():
            try:
                day = from_day_count(numbers[row], day_zero) if counted else None
                if (moment := self._dates.moment(texts[row] if texts else day)) is None:
                    raise Fault(f"{quoted(column.cells[row])} stands among dates. Give a date.")
            except Fault as fault:
                raise column.fault(row, str(fault)) from None
            found[row] = moment
        remark(f"The numbers under {quoted(column.header)} are dates.")
        return _TimeCells(np.full(len(numbers), math.nan), cells.others | found)

    def _suggests_dates(self, numbers: Floats, titled: bool) -> bool:
        """Whether numbers near 46,000 are a sheet's dates, since they are too large for times.

        So many hours would be five years, but so many minutes are a likely time.
        """
        if self.unit == "minutes" and (self._options.start is not None or (numbers % 1).any()):
            return True
        return self.unit in ("hours", "days", "weeks") or (titled and self.unit is not None)

    def _note_swapped(self, column: Column, days: dict[int, Moment]) -> None:
        """Warn where a spreadsheet in another locale took 02/03 for a date, but not 25/03."""
        typed = [it.at.day for row, it in days.items() if not isinstance(column.cells[row], str)]
        texts = [it.at.day for row, it in days.items() if "/" in str(column.cells[row])]
        if typed and texts and max(typed) <= 12 < min(texts):
            warn(
                f"Under {quoted(column.header)}, dates after the 12th are text and the others are "
                "not. Check that the spreadsheet has not swapped day and month in those others."
            )

    def _in_unit(
        self,
        column: Column,
        cells: _TimeCells,
        *,
        limit: bool,
        as_moments: bool = False,
        of_work: bool = False,
    ) -> NDArray[Any]:
        times, own = cells.numbers, column.unit or self.unit
        week = (of_work and self._work_week) or self._week
        in_working_days = week != self._week and own in ("days", "weeks")
        if (own != self.unit or in_working_days) and self.unit is not None:
            times = times.astype(np.float64) * self._ratio(str(own), column, week)
        elif self._unit_source and self._doubts_unit(column, cells, as_moments):
            warn(
                f"The numbers under {quoted(column.header)} have no unit, and were read as "
                f"{self.unit} like {quoted(self._unit_source.header)}. If they are not, put their "
                f"unit in the header, or give {_some_unit(self.unit)}."
            )
        if cells.others:
            times = times.astype(np.float64)
        known: dict[Length | Moment, float] = {}
        for row, cell in cells.others.items():
            if cell not in known:
                try:
                    known[cell] = self._time(cell, column, limit, as_moments, week)
                except Fault as fault:
                    raise column.fault(row, f"{quoted(column.cells[row])} {fault}") from None
            times[row] = known[cell]
        return times

    def _doubts_unit(self, column: Column, cells: _TimeCells, as_moments: bool) -> bool:
        """Whether a column's bare numbers may well be in another unit than the durations."""
        if column.unit or not cells.has_numbers:
            return False
        if not self._unit_trusted:
            return True
        if as_moments:
            # In a plan with dates, 13.03 may be a day in March.
            like_days = "dat" in str(column.header).lower() or (cells.numbers % 1 > 0).any()
            return self.calendar is not None and bool(like_days)
        # Set-ups are often in minutes, whatever the unit of the work.
        return self.unit != "minutes" and column not in self._work

    def _time(
        self, cell: Length | Moment, column: Column, limit: bool, as_moment: bool, week: Week
    ) -> float:
        calendar = self.calendar
        if isinstance(cell, Moment):
            if not as_moment:
                raise Fault("is a date. Give a length of time.")
            if calendar is None:
                raise Fault(
                    f"is a calendar date, but the plan has no start. Give {self._wanted()}."
                )
            return float(exact_time(calendar, cell.as_limit() if limit else cell.at))
        if self.unit is None:
            raise Fault(f"has a unit, but the durations have none. Give {_some_unit()}.")
        if as_moment and cell.clock is not None and calendar:
            moment = datetime.combine(calendar.start.date(), time()) + cell.clock
            if limit and moment < calendar.start:
                raise Fault("is before the start, on the plan's first day. Give its date too.")
            return float(exact_time(calendar, moment))
        if cell.only_clock:
            raise Fault(
                f"is a time of day. Give {self._wanted() if as_moment else 'a length of time'}."
            )
        if as_moment and cell.clock:
            warn(
                f"The times under {quoted(column.header)} count from the start of the plan. If "
                f"they are times of day, give {self._wanted()}."
            )
        return sum(amount * self._ratio(unit, column, week) for amount, unit in cell.parts)

    def _ratio(self, unit: str, column: Column, week: Week) -> float:
        if unit not in SECONDS or self.unit not in SECONDS:
            raise Fault(
                f"Months differ in length, so the column {quoted(column.header)} cannot be "
                f"converted from {unit} to {self.unit}. Give all times in one unit."
            )
        if {unit, self.unit} & {"days", "weeks"} and unit != self.unit:
            self._remark_on_days()
        return float(week.seconds_in(unit) / self._week.seconds_in(self.unit))

    def _remark_on_days(self) -> None:
        day = (self._work_week or self._week).day
        mend = f"; {option('hours', 'Mon-Fri 08:00-16:00')} makes it 8" if day == DAY else ""
        remark(f"A day has {day / 3600:g} working hours{mend}.")

    def _wanted(self) -> str:
        start = f"the start, as in {option('start', f'{date.today()} 08:00')}"
        return start if self.unit else f"{start}, and the durations' unit: {_some_unit()}"


def _at_times_of_day(days: dict[int, Moment], column: Column, clock: Column) -> dict[int, Moment]:
    """Each of the ``days`` that has a time of day in the column ``clock``, at that time."""
    moments = {}
    for row, cell in enumerate(clock.cells):
        if is_dash(cell):
            continue
        since = time_of_day(cell)
        if since is None or row not in days or days[row].at.time() != time():
            raise clock.fault(
                row,
                f"{quoted(cell)} is not a time of day for a date in {quoted(column.header)}. "
                "Correct it, or remove one of the two columns.",
            )
        moments[row] = Moment(days[row].at + since, False)
    return moments


def _some_unit(other_than: str | None = None) -> str:
    units = [unit for unit in ("minutes", "hours", "days") if unit != other_than]
    return " or ".join(option("unit", unit) for unit in units)
