"""Schedules of shops: their rules, their terms and their text."""

import pickle
from datetime import datetime

import pytest

from pyomo_sched import Calendar, Instance, Schedule, ScheduleError

SHOP = Instance(
    {"A": 3, "B": 2, "C": 1, "D": 4},
    weight=[2, 3, 1, 9],
    release={"B": 1},
    machines=["L", "R"],
    due={"A": 6, "B": 6.5, "D": 0},
    deadline={"B": 12},
    earliness_weight={"A": 0.5},
    rejection_cost={"D": 7},
    breaks={"L": [(4, 5)]},
    family=["white", "red", "red", "red"],
    setup={("white", "red"): 2},
    initial_setup={"white": 1},
    precedence=[("D", "A")],
    delay={("A", "C"): 1.5},
    objective={"weighted_tardiness": 2, "makespan": 0.1},
)
PLACES = {"A": ("L", 1), "B": ("L", 6), "C": ("R", 5.5)}


def placed(**changes):
    places = {job: place for job, place in (PLACES | changes).items() if place}
    return Schedule(
        SHOP, [(job, where, at, at + SHOP.duration[job]) for job, (where, at) in places.items()]
    )


def test_terms_and_rejected_jobs():
    schedule = pickle.loads(pickle.dumps(placed()))
    schedule.validate(preemption=False)
    assert schedule.terms == {
        "weighted_completion": 38.5,
        "weighted_flow_time": 35.5,
        "weighted_tardiness": 4.5,
        "weighted_earliness": 1,
        "weighted_late_jobs": 3,
        "makespan": 8,
        "max_tardiness": 1.5,
        "setup_time": 3,
    }
    assert (schedule.objective, schedule.rejected) == (16.8, ("D",))
    assert "D" not in {*schedule.start, *schedule.completion, *schedule.machine}
    assert str(schedule).endswith("Rejected: 'D'")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B": None}, "'B' is not in the schedule"),
        ({"B": ("L", 10.5)}, "'B' ends at 12.5, after its deadline 12"),
        ({"B": ("L", 5.5)}, "set-up of 2 after job 'A'"),
        ({"A": ("L", 0.5)}, "initial set-up of 1"),
        ({"A": ("L", 1.5), "C": ("R", 9)}, "'A' overlaps the break from 4 to 5"),
        ({"C": ("R", 5)}, "delay of 1.5 after its predecessor 'A'"),
        ({"D": ("R", 0)}, "before its predecessor 'D'"),
    ],
)
def test_each_rule_is_checked(changes, message):
    with pytest.raises(ScheduleError, match=message):
        placed(**changes).validate()


def test_every_job_may_be_left_out():
    schedule = Schedule(Instance([1, 2], rejection_cost=[0, 2.5], initial_setup=1), [])
    schedule.validate(preemption=False)
    assert (schedule.objective, schedule.rejected, schedule.pieces) == (2.5, (0, 1), ())
    assert set(schedule.terms.values()) == {0}
    assert "2 rejected" in str(schedule)


def test_routes_in_dates():
    calendar = Calendar("2026-03-06 14:00", "hours", hours="Mon-Fri 08:00-16:00")
    shop = Instance.from_routes({"A": [("saw", 2), ("drill", 1.5)]}, calendar=calendar)
    schedule = Schedule(shop, [(("A", 0), "saw", 0, 2), (("A", 1), "drill", 2, 3.5)])
    assert str(schedule).splitlines()[1:] == [
        "machine  job  operation             start               end",
        "saw      A    0          2026-03-06 14:00  2026-03-06 16:00",
        "drill    A    1          2026-03-09 08:00  2026-03-09 09:30",
    ]
    assert schedule.to_dataframe()["end"][1] == datetime(2026, 3, 9, 9, 30)
    with pytest.raises(ScheduleError, match=r"at 2026-03-06 15:00, .* ends at 2026-03-06 16:00"):
        Schedule(shop, [(("A", 0), "saw", 0, 2), (("A", 1), "drill", 1, 2.5)]).validate()
