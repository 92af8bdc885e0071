"""Calendar dates and times of day, as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property
from typing import NamedTuple

from pyomo_sched.core.time.time_of_day import CLOCK_TIME, clock_time
from pyomo_sched.core.time.working_hours import DAY
from pyomo_sched.io.faults import Fault, option, quoted, remark, warn
from pyomo_sched.io.tables.table import Column

#: In place of a date that is not settled yet.
OPEN_DATES = ("TBD", "TBC", "TBA", "tbd", "tbc", "tba", "?")
#: Each month in English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_CLOCK_LAST = re.compile(
    rf"(?:,?\s+(?:at\s+|um\s+)?|(?<=\d)t)(?P<time>{CLOCK_TIME})"
    r"\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do(?![a-z]*\d)|so)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4})([-/.])\s?(\d{1,2})\2\s?(\d{1,4})\.?")
_EASTERN = re.compile(r"(\d{4})\s*[年년]\s*(\d+)\s*[月월]\s*(\d+)\s*[日일]?")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b")
_NO_YEAR = re.compile(r"\d\d?/\d\d?|\d\d?\.\d\d?\.")
#: A date without a year lies in the 12 months that begin so long before the plan's start.
_LOOK_BACK = timedelta(days=90)
_FORMAT = re.compile(r"([dmy])+[-/.]([dmy])+[-/.]([dmy])+")
_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Moment(NamedTuple):
    at: datetime
    #: Whether no time of day was given.
    whole_day: bool

    def as_limit(self) -> datetime:
        """The moment as a due date or an end. A day without a time lasts until its midnight."""
        return self.at + timedelta(days=self.whole_day)


def time_of_day(cell: object) -> timedelta | None:
    """The time since midnight in a cell such as 14:30 or 2:30 PM."""
    if isinstance(cell, time):
        return datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
    if isinstance(cell, timedelta):
        return cell if timedelta(0) <= cell <= timedelta(days=1) else None
    shown = clock_time(_plain(cell)) if isinstance(cell, str) else None
    if shown is None or shown.like_a_number or shown.seconds > DAY:
        return None
    return timedelta(seconds=shown.seconds)


def _plain(text: str) -> str:
    text = text[:100]
    if not text.isascii():
        text = _EASTERN.sub(r"\1-\2-\3 ", unicodedata.normalize("NFKC", text))
        text = "".join(
            c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)
        )
    return " ".join(text.lower().split())


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    """The text of the day, and the time that follows it."""
    text = _plain(text)
    clock = _CLOCK_LAST.search(text)
    if clock and (shown := clock_time(clock["time"])) and shown.like_a_number:
        # That is the year of "13 March 2026".
        clock = None
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text), clock


def _day(year: str, month: int | str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    try:
        return date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None


def _readings(text: str) -> dict[str, date] | None:
    """The date under each order that gives one, or None for a text of another form."""
    if not (match := _NUMERIC.fullmatch(text)):
        return None
    a, _, b, c = match.groups()
    days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
    return {order: day for order, day in days.items() if day}


def _lacks_year(text: str) -> bool:
    """Whether this is a day and a month. "Mar-26" is not, as spreadsheets show a month so."""
    named = r"\d\d?[ .-]*[a-z]{3,}\.?|[a-z]{3,}\.? +\d\d?"
    return bool(_NO_YEAR.fullmatch(text) or re.fullmatch(named, _FILLER.sub("", text).strip()))


def _in_year(text: str, year: int) -> str:
    joint = "/" if "/" in text else "" if _NO_YEAR.fullmatch(text) else " "
    return f"{text}{joint}{year}"


def _with_month_name(text: str) -> date | None:
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub("", text))
    words, numbers = [it for it in parts if it.isalpha()], [it for it in parts if it.isdecimal()]
    if len(words) != 1 or len(words[0]) < 3 or not numbers:
        return None
    months = [at for at, names in enumerate(_MONTHS, 1) if f" {words[0]}" in f" {names}"]
    if len(months) != 1:
        return None
    if len(numbers) != 2:
        mend = f", or give {option('start', 'DATE')}" if _lacks_year(text) else ""
        raise Fault(f"{quoted(text)} lacks its year or its day. Write it as 2026-03-02{mend}.")
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if not (found := _day(year, months[0], day)):
        raise Fault(f"{quoted(text)} is no day of the calendar. Correct it.")
    return found


class DateReader:
    """Reads 02/03/2026 only where the option, or another date in ``columns``, leaves no doubt."""

    def __init__(self, order: str | None, columns: Sequence[Column]) -> None:
        self._order, self._columns = order, columns
        #: The shop's time zone: that of the plan's start, or else the first in the file.
        self.zone: tzinfo | None = None
        #: Gives the year to a date that has none.
        self.plan_start: datetime | None = None

    def moment(self, cell: object) -> Moment | None:
        """The cell's date and time, or None if it is no date."""
        if isinstance(cell, datetime):
            return Moment(self._on_the_wall(cell), False)
        if isinstance(cell, date):
            return Moment(datetime.combine(cell, time()), True)
        if not isinstance(cell, str):
            return None
        text, clock = _split(cell)
        day = (
            self._day_near_start(text) if self.plan_start and _lacks_year(text) else self._day(text)
        )
        since = time_of_day(clock["time"]) if clock else timedelta(0)
        if day is None or since is None or day == date.max:
            return None
        moment = datetime.combine(day, time(), _zone(clock["zone"]) if clock else None) + since
        return Moment(self._on_the_wall(moment), clock is None)

    def _day(self, text: str) -> date | None:
        readings = _readings(text)
        return _with_month_name(text) if readings is None else self._choose(text, readings)

    def _day_near_start(self, text: str) -> date | None:
        assert self.plan_start
        earliest = self.plan_start.date() - _LOOK_BACK
        # A leap year has every day.
        if (
            day := self._day(_in_year(text, 2000 if "29" in text else self.plan_start.year))
        ) is None:
            return None
        passed = (day.month, day.day) < (earliest.month, earliest.day)
        remark(f"Dates without a year are in the 12 months from {earliest}.")
        return self._day(_in_year(text, earliest.year + passed))

    def _on_the_wall(self, moment: datetime) -> datetime:
        """What the shop's clock shows at a moment, to the second."""
        if moment.tzinfo is not None:
            self.zone = self.zone or moment.tzinfo
            local = moment.astimezone(self.zone)
            if local.utcoffset() != moment.utcoffset():
                warn(f"Dates differ in their time zone. The plan is in {self.zone}.")
            moment = local
        # A spreadsheet's fraction of a day is seldom the exact second.
        plain = datetime.combine(moment.date(), moment.time().replace(microsecond=0))
        return plain + timedelta(seconds=moment.microsecond >= 500_000)

    def _choose(self, text: str, readings: dict[str, date]) -> date:
        if not readings:
            raise Fault(f"{quoted(text)} is no day of the calendar. Correct it.")
        if text[:4].isdecimal():
            return readings["ymd"]
        orders = [self._order] if self._order else self._orders
        days = {order: readings[order] for order in orders if order in readings}
        if "." in text and "dmy" in days:
            # Nobody writes the month first between points.
            days.pop("mdy", None)
        if len(set(days.values())) == 1:
            return days.popitem()[1]
        if days:
            ways = (f"{option('date_order', it)} for {day:%d %B %Y}" for it, day in days.items())
            raise Fault(f"{quoted(text)} is ambiguous. Give {', or '.join(ways)}.")
        if self._order:
            raise Fault(
                f"{quoted(text)} is no date with the {_NAMES[self._order]}. "
                f"Retype it, or give {option('date_order', next(iter(readings)))}."
            )
        raise Fault(
            f"{quoted(text)} is among dates of which some have the day first and some the month. "
            "Write them all as 2026-03-02."
        )

    @cached_property
    def _orders(self) -> list[str]:
        """The orders of day, month and year that fit every date in the file."""
        dates: dict[str, dict[str, date]] = {}
        for column in self._columns:
            stated = _FORMAT.search(str(column.header).lower())
            if stated and (order := "".join(stated.groups())) in _NAMES:
                return [order]
            dates |= _numeric_dates(column)
        orders = [it for it in _NAMES if all(it in readings for readings in dates.values())]
        if "ymd" in orders and len(orders) > 1 and not _may_be_year_first(dates, orders[0]):
            orders.remove("ymd")
        return orders


def _numeric_dates(column: Column) -> dict[str, dict[str, date]]:
    """Each date in a column, under each order that it fits.

    The result is empty unless most cells are dates, since some part numbers look like them.
    """
    distinct = {cell for cell in column.cells if isinstance(cell, str)}
    texts = {_split(cell)[0] for cell in distinct if cell.strip()}
    # Under another header, 3/16 is more likely a size.
    if re.search("dat|due|release|deadline", str(column.header).lower()):
        texts = {_in_year(it, 2000) if _NO_YEAR.fullmatch(it) else it for it in texts}
    dates = {text: readings for text in texts if (readings := _readings(text))}
    if 2 * len(dates) < len(texts):
        return {}
    return {text: readings for text, readings in dates.items() if not text[:4].isdecimal()}


def _may_be_year_first(dates: dict[str, dict[str, date]], other: str) -> bool:
    """Whether dates such as 26-03-02 may have the year first.

    That is taken seriously only if it puts them closer together than the ``other`` order does.
    """

    def span(order: str) -> timedelta:
        days = [readings[order] for readings in dates.values()]
        return max(days) - min(days)

    if not dates or not all(2020 <= it["ymd"].year < 2040 for it in dates.values()):
        return False
    return span("ymd") < span(other) or (span("ymd") == span(other) and "-" in min(dates))


def _zone(text: str | None) -> tzinfo | None:
    if not text or text[0] not in "+-":
        return timezone.utc if text else None
    digits = text[1:].replace(":", "")
    offset = timedelta(hours=min(int(digits[:2]), 23), minutes=min(int(digits[2:] or 0), 59))
    return timezone(-offset if text[0] == "-" else offset)
