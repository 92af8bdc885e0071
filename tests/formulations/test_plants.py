"""Every formulation, with any mix of a plant's rules, against enumeration."""

import random
from itertools import islice, pairwise

import pyomo.environ as pyo
import pytest

from pyomo_sched import Instance, OptionError, Schedule
from tests.plant_models import PLANT_MEMBERS, assert_is_point, plant_model, scheduled_plants
from tests.plants import plants
from tests.shop_models import RELAXATIONS, optimal_value

EXACT = {"formulation": "exact"}


@pytest.mark.parametrize(
    ("options", "rules", "count"),
    [
        *((options, None, 5) for options in RELAXATIONS),
        (EXACT, None, 7),
        (EXACT, ("closed", "blocking", "never", "resources"), 7),
    ],
)
def test_every_schedule_within_the_horizon_is_a_point(options, rules, count):
    for number, schedule in enumerate(islice(scheduled_plants(len(str(options)), rules), count)):
        horizon = schedule.terms["makespan"] + [0, 0.25, 4][number % 3]
        model = plant_model(schedule.instance, PLANT_MEMBERS, horizon=horizon, **options)
        assert_is_point(model, schedule)


def test_a_job_may_pause_long_after_a_good_schedule_has_ended():
    nights = [(10 * day + 4, 10 * day + 10) for day in range(30)]
    tied = {"resources": {"crew": 1}, "tools": {"rig": 1}, "demand": {0: {"crew": 1, "rig": 1}}}
    instance = Instance([6, 2], due=205, closed=nights, **tied)
    model = plant_model(instance, PLANT_MEMBERS, formulation="interval_indexed")
    assert_is_point(model, Schedule(instance, [(0, 0, 203.5, 221.5), (1, 0, 3, 11)]))


def test_exact_has_the_optimum_within_the_default_horizon():
    for instance, best in islice(plants(), 16):
        model = plant_model(instance, **EXACT)
        value = optimal_value(model)
        assert (value is None) == (best is None)
        if best is not None:
            assert value == pytest.approx(float(best), abs=1e-4)
            schedule = model.shop.fractional_schedule()
            schedule.validate(preemption=False)
            assert schedule.objective == pytest.approx(float(best), abs=1e-4)


def test_whatever_a_host_gains_from_exact_gives_it_a_real_schedule():
    rules = "closed", "blocking", "resources", "tools", "stocks", "modes", "project"
    for number, known in enumerate(islice(scheduled_plants(0, rules), 5)):
        rng, horizon = random.Random(number), known.terms["makespan"] + 1
        model = plant_model(known.instance, horizon=horizon, **EXACT)
        times = [*model.shop.start.values(), *model.shop.completion.values()]
        peaks = model.shop.peak
        model.cost.expr = sum(rng.uniform(-1, 1) * time for time in times) + sum(peaks.values())
        assert optimal_value(model) is not None
        schedule = model.shop.fractional_schedule()
        assert not schedule.fractional
        schedule.validate(preemption=False)
        for name, peak in peaks.items():
            # Between ticks, floats may make two neighbours overlap by a hair.
            steps = pairwise(schedule.usage(name))
            most = max((amount for (at, amount), (to, _) in steps if to - at > 1e-7), default=0)
            assert peak.value == pytest.approx(most, abs=1e-4)


def test_jobs_that_start_together_are_all_counted():
    needs = {job: {"crew": 1} for job in range(3)}
    model = plant_model(Instance([1] * 3, machines=0, resources={"crew": 3}, demand=needs), **EXACT)
    # Each of two periods then has a mean use of only 1.5.
    model.together = pyo.Constraint(range(3), rule=lambda m, job: m.shop.start[job] == 0.5)
    model.cost.expr = model.shop.peak["crew"]
    assert optimal_value(model) == pytest.approx(3)


def test_a_host_may_start_jobs_between_ticks():
    needs = {job: {"crew": 1} for job in "AB"}
    crew = {"crew": [(0, 1), (4, 0), (6, 1)]}
    model = plant_model(
        Instance({"A": 2, "B": 2}, machines=0, resources=crew, demand=needs), **EXACT
    )
    model.late = pyo.Constraint(["A", "B"], rule=lambda m, job: m.shop.start[job] >= 0.5)
    assert optimal_value(model) == pytest.approx(2.5 + 8)


def test_a_start_at_a_drop_of_capacity_cannot_count_as_before_it():
    needs = {job: {"crew": 1} for job in range(2)}
    instance = Instance([1, 1], machines=0, resources={"crew": [(0, 2), (3, 1)]}, demand=needs)
    model = plant_model(instance, **EXACT)
    model.late = pyo.Constraint(range(2), rule=lambda m, job: m.shop.start[job] >= 3)
    assert optimal_value(model) == pytest.approx(4 + 5)


def test_an_exact_model_that_would_be_too_large_is_refused_at_once():
    needs = {job: {"crew": 1} for job in range(500)}
    with pytest.raises(OptionError, match="would pass the limit"):
        plant_model(Instance([2] * 500, machines=0, resources={"crew": 3}, demand=needs), **EXACT)


@pytest.mark.parametrize("options", [{}, EXACT])
def test_the_origin_of_time_changes_nothing(options):
    def cost(now):
        instance = Instance(
            {"A": 36, "B": 18, "C": 54},
            release=now,
            machines=2,
            due=now + 40,
            closed=[(now + 30, now + 50)],
            setup={("A", "B"): 6},
            resources={"crew": [(now, 1), (now + 72, 2)]},
            stocks={"resin": [(now, 4), (now + 90, 2)]},
            demand={job: {"crew": 1, "resin": 2} for job in "ABC"},
            objective="weighted_tardiness",
        )
        return optimal_value(plant_model(instance, **options))

    assert cost(1_766_000_000) == pytest.approx(cost(100), abs=1e-3)
