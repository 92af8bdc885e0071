import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyomo_sched import Instance, OptionError, Schedule, rounding
from tests.brute_force import cost, optimum
from tests.strategies import instances

CHAIN = Instance({"A": 1.5, ("B", 1): 2, "C": 1}, precedence=[("A", "C")])
TWO = Instance({"A": {"old": 4, "new": 2}, "B": {"new": 1}, "C": {"old": 3, "new": 1}})


@given(instances(), st.data())
def test_any_key_gives_a_feasible_schedule(instance, data):
    key = {job: data.draw(st.integers(0, 3)) for job in instance.jobs}
    order = rounding.order_by(instance, key)
    schedule = rounding.list_schedule(instance, order)
    schedule.validate(preemption=False)
    assert rounding.list_schedule(instance, order, schedule.machine) == schedule
    if not instance.precedence:
        assert [key[job] for job in order] == sorted(key.values())
    for job, time in rounding.mean_busy_times(schedule).items():
        assert time == pytest.approx((schedule.start[job] + schedule.completion[job]) / 2)
    assert rounding.machine_shares(schedule) == {j: {i: 1} for j, i in schedule.machine.items()}


@given(instances(kind="single", max_jobs=4))
def test_some_order_is_optimal(instance):
    keys = itertools.permutations(range(len(instance.jobs)))
    orders = (rounding.order_by(instance, dict(zip(instance.jobs, k, strict=True))) for k in keys)
    costs = (cost(instance, rounding.list_schedule(instance, o).completion) for o in orders)
    assert min(costs) == optimum(instance)


def test_each_job_takes_the_machine_on_which_it_ends_first():
    schedule = rounding.list_schedule(TWO, ["B", "A", "C"])
    assert schedule.machine == {"A": "new", "B": "new", "C": "old"}


def test_times_are_in_the_users_unit():
    pieces = [("A", 0, 0, 0.5), (("B", 1), 0, 0.5, 2.5), ("A", 0, 2.5, 3.5), ("C", 0, 3.5, 4.5)]
    times = rounding.mean_busy_times(Schedule(CHAIN, pieces))
    assert times == pytest.approx({"A": (0.25 + 2 * 3) / 3, ("B", 1): 1.5, "C": 4})


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("list_schedule", (CHAIN, ["C", "A", ("B", 1)]), "'C' before its predecessor 'A'"),
        ("list_schedule", (TWO, ["A", "B"]), "'C' 0 times"),
        ("list_schedule", (TWO, ["A", "B", "C", "B"]), "'B' 2 times"),
        ("list_schedule", (TWO, ["A", "B", "D"]), "the job 'D'"),
        ("list_schedule", (TWO, {"A": 3, "B": 2, "C": 1}), "order is a dict"),
        ("list_schedule", (TWO, ["A", "B", "C"], dict.fromkeys("ABC", "old")), "'B' on 'old'"),
        ("list_schedule", (TWO, ["A", "B", "C"], dict.fromkeys("ABC", 7)), "the machine 7"),
        ("order_by", (TWO, {"A": 1, "B": 2}), "lacks the job 'C'"),
        ("order_by", (TWO, dict.fromkeys("ABCD", 1)), "the job 'D'"),
        ("order_by", (TWO, {"A": 1, "B": math.nan, "C": 1}), "nan for the job 'B'"),
        ("order_by", (TWO, [1, 2, 3]), "key is a list"),
        ("order_by", (Schedule(Instance([]), []), {}), "needs an Instance"),
        ("mean_busy_times", (TWO,), "needs a Schedule"),
    ],
)
def test_bad_arguments_are_refused_by_name(function, arguments, message):
    with pytest.raises(OptionError, match=message):
        getattr(rounding, function)(*arguments)
