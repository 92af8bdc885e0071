"""Rounding blocks with the rules of plants."""

from itertools import cycle, islice

import pyomo.environ as pyo
import pytest

from pyomo_sched import Instance, ModelError, ScheduleError, rounding
from tests.plant_models import assert_true_plant_members, plant_model
from tests.plants import plants
from tests.shop_models import RELAXATIONS, optimal_value

METHODS = [
    ("round", {}),
    ("random_assignment", {"seed": 1, "samples": 3}),
    ("alpha_point", {"alpha": 0.5}),
    ("midpoint", {}),
    ("e_approximation", {"seed": 2}),
    ("slow_motion", {}),
    ("double_speed", {}),
]
CREW = {"machines": 0, "resources": {"crew": 9}, "demand": {j: {"crew": 1} for j in range(6)}}


def rounded(model, method="round", **options):
    assert optimal_value(model) is not None
    pyo.TransformationFactory(f"sched.{method}").apply_to(model, **options)
    return model.shop


def test_the_lp_is_a_bound_and_a_rounding_is_a_schedule_or_says_why_not():
    cases = zip(islice(plants(), 21), cycle(RELAXATIONS), cycle(METHODS), strict=False)
    for (instance, best), formulation, (method, options) in cases:
        model = plant_model(instance, **formulation)
        bound = optimal_value(model)
        assert best is None or bound <= best + 1e-6
        if bound is None:
            continue
        model.shop.fractional_schedule().validate()
        if not (instance.modes or instance.demand or instance.closed or instance.lags):
            method, options = "round", {}
        pyo.TransformationFactory(f"sched.{method}").apply_to(model, **options)
        schedule, report = model.shop.schedule, model.shop.report
        if best is None:
            assert report.violations
            continue
        assert report.violations == ()
        schedule.validate(preemption=False)
        assert schedule.objective >= best - 1e-6
        assert report.guarantee is None or not (instance.modes or instance.demand)
        assert_true_plant_members(model.shop, schedule)


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"lags": {("A", "B"): 0, ("B", "A"): 0}}, "shop.lags["),
        ({"max_delay": {("A", "B"): 0}, "setup": {("A", "B"): 1}}, "shop.max_delay[A,B]"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_named(keywords, name):
    shop = rounded(plant_model(Instance({"A": 2, "B": 2}, **keywords)))
    assert any(violation.startswith(name) for violation in shop.report.violations)
    with pytest.raises(ScheduleError):
        shop.schedule.validate()


def test_jobs_keep_the_modes_that_the_host_pays_for():
    modes = {job: [{"duration": 4}, {"duration": 1}] for job in "AB"}
    model = plant_model(Instance(modes=modes, weight={"B": 3}))
    model.budget = pyo.Constraint(expr=sum(model.shop.mode[job, 1] for job in "AB") <= 1)
    shop = rounded(model)
    assert (shop.schedule.mode, shop.report.violations) == ({"A": 0, "B": 1}, ())


def test_a_limit_on_the_peak_is_kept():
    model = plant_model(Instance([2] * 6, **CREW))
    model.hired = pyo.Constraint(expr=2 * model.shop.peak["crew"] <= 5 + 1)
    shop = rounded(model)
    assert (shop.peak["crew"].value, shop.report.violations, model.cost()) == (3, (), 18)


def test_a_price_on_the_peak_is_weighed():
    model = plant_model(Instance([2] * 6, **CREW))
    model.cost.expr += 7 * model.shop.peak["crew"]
    assert rounded(model).peak["crew"].value == 2 and model.cost() == 24 + 14


def test_an_early_job_waits():
    due = {"due": 10, "objective": {"weighted_earliness": 1, "weighted_tardiness": 1}}
    assert rounded(plant_model(Instance([2] * 6, **CREW, **due))).schedule.objective == 0


def test_an_exact_solution_is_kept():
    model = plant_model(Instance([2, 2], machines=0), formulation="exact")
    model.wait = pyo.Constraint(expr=model.shop.start[0] >= 1.5)
    assert rounded(model).schedule.start == {0: 1.5, 1: 0}


def test_the_method_without_an_lp_refuses_a_plant():
    with pytest.raises(ModelError, match="random_kk cannot handle jobs without a machine"):
        rounded(plant_model(Instance([2, 2], machines=0)), "random_kk")


def test_a_plant_may_have_no_jobs():
    shop = rounded(plant_model(Instance({}, machines=0, resources={"crew": 1})))
    assert shop.schedule.pieces == () and not shop.schedule.fractional


def test_the_shares_of_a_job_without_a_machine():
    shop = rounded(plant_model(Instance([2], machines=0)))
    assert rounding.machine_shares(shop.fractional_schedule()) == {0: {None: 1}}
