import pickle
import random
from datetime import date, datetime, timedelta

import pytest

from pyomo_sched import Calendar, Instance, InstanceError, OptionError

MONDAY = datetime(2026, 3, 2)
HOUR = timedelta(hours=1)
OPEN_AT = {
    None: lambda day, hour: True,
    "Mon-Fri 08:00-16:00": lambda day, hour: day < 5 and 8 <= hour < 16,
    "mon-thu 8-12, 13-17; Fri 9am to 1pm": lambda day, hour: (
        (8 <= hour < 17 and hour != 12) if day < 4 else (day == 4 and 9 <= hour < 13)
    ),
    "Sun,Tue 22:00-06:00": lambda day, hour: (
        (day in (6, 1) and hour >= 22) or (day in (0, 2) and hour < 6)
    ),
    "06:00-14:00 14:00-24:00": lambda day, hour: hour >= 6,
    "Sat-Mon": lambda day, hour: day in (5, 6, 0),
}


@pytest.mark.parametrize("hours", OPEN_AT)
@pytest.mark.parametrize("seed", range(4))
def test_against_counting_hour_by_hour(hours, seed):
    rng = random.Random(seed)
    start = MONDAY + rng.randrange(168) * HOUR
    holidays = [(MONDAY + timedelta(rng.randrange(20))).date() for _ in range(3 * seed)]
    calendar = Calendar(start, "hours", hours=hours, holidays=holidays)
    moments = [start + count * HOUR for count in range(600)]
    working = [
        at for at in moments if OPEN_AT[hours](at.weekday(), at.hour) and at.date() not in holidays
    ]
    assert [calendar.date_of(time) for time in range(len(working))] == working
    ends = [calendar.date_of(time + 1, end=True) for time in range(len(working))]
    assert ends == [at + HOUR for at in working]
    for moment in moments[::7]:
        assert calendar.time_of(moment) == sum(at < moment for at in working)
    periods = calendar.closed(start, moments[-1] + HOUR)
    assert [at for at in moments if not any(a <= at < b for a, b in periods)] == working
    assert len({edge for period in periods for edge in period}) == 2 * len(periods)


def test_days_and_weeks_are_working_ones():
    hours = "Mon-Thu 08:00-16:00, Fri 08:00-12:00"
    assert Calendar(MONDAY, "d", hours=hours).date_of(1.5) == datetime(2026, 3, 3, 12)
    assert Calendar(MONDAY, "weeks", hours=hours).date_of(1) == datetime(2026, 3, 9, 8)
    assert Calendar(MONDAY, "days", hours=hours).time_of(date(2026, 2, 27)) == -0.5


@pytest.mark.parametrize(
    "hours", ["", "9-5", "Mon-Fry 8-16", "Mon 8", "Mon 8-25", "T 8-16", "8-16 Mon", "Mon 1-5pm", 8]
)
def test_unreadable_hours(hours):
    with pytest.raises(OptionError, match="working hours"):
        Calendar(MONDAY, "hours", hours=hours)


@pytest.mark.parametrize(("start", "unit"), [("soon", "h"), (MONDAY, "ells"), (MONDAY, "months")])
def test_a_bad_start_or_unit(start, unit):
    with pytest.raises(OptionError, match=r"soon|ells|Months"):
        Calendar(start, unit)


def test_an_instance_carries_it():
    calendar = Calendar(MONDAY, "min", hours="Mon-Fri 8-16", holidays=["2026-03-03"])
    instance = pickle.loads(pickle.dumps(Instance([1], calendar=calendar)))
    assert (instance.calendar, instance.unit) == (calendar, "minutes")
    assert instance != Instance([1]) == Instance([1], unit="hours")
    with pytest.raises(InstanceError, match="the calendar's is minutes"):
        Instance([1], unit="hours", calendar=calendar)
