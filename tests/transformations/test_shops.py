"""Rounding blocks with any mix of rules and terms."""

import random

import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance, RoundingTransformation, Schedule, SingleMachineBlock, rounding
from tests.models import apply, model_of, solve, state
from tests.shop_models import MEMBERS, RELAXATIONS, assert_true_members, optimal_value, shop_model
from tests.shops import best_cost, shop_keywords, shops

ONE_MACHINE = ["slow_motion", "soft_to_strong", "alpha_point", "e_approximation", "double_speed"]


@pyo.TransformationFactory.register("sched.by_mean_busy_time")
class ByMeanBusyTime(RoundingTransformation):
    def round(self, fractional, rng, options):
        order = rounding.order_by(fractional.instance, rounding.mean_busy_times(fractional))
        shares = rounding.machine_shares(fractional)
        machine = {job: max(shares[job], key=shares[job].get) for job in order}
        return rounding.list_schedule(fractional.instance, order, machine)


def methods_for(instance):
    names = ONE_MACHINE if len(instance.machines) == 1 else ["random_assignment"]
    if len(instance.machines) > 1 and "identical" in repr(instance):
        names = [*names, "random_kk"]
    names = [*names, "round", "midpoint", "by_mean_busy_time"]
    seeded = [name for name in names if name not in ("soft_to_strong", "midpoint")]
    return [(name, {}) for name in names] + [(name, {"seed": 1}) for name in seeded]


def missed_deadlines(schedule, keywords):
    """Their names, once it is checked that the schedule obeys every other rule."""
    Schedule(Instance(**keywords | {"deadline": None}), schedule.pieces).validate()
    late = (
        job
        for job, end in schedule.completion.items()
        if end > schedule.instance.deadline.get(job, end)
    )
    return tuple(f"shop.deadline[{job}]" for job in late)


@settings(max_examples=20)
@given(st.integers(0, 10**9), st.sampled_from(RELAXATIONS), st.booleans())
def test_every_method_gives_a_schedule_and_true_members(seed, options, made_first):
    instance = Instance(**(keywords := shop_keywords(seed)))
    model = shop_model(instance, MEMBERS * made_first, **options)
    assume(optimal_value(model) is not None)
    block, bound = model.shop, pyo.value(model.cost)
    present = {job: block.present[job].value for job in instance.jobs}
    for method, seeding in methods_for(instance):
        token = apply(method, model, **seeding)
        schedule, report = block.schedule, block.report
        missed = missed_deadlines(schedule, keywords)
        assert [name for name in report.violations if "deadline" in name] == list(missed)
        assert_true_members(block, schedule)
        assert all(abs((job in schedule.start) - share) < 0.9999 for job, share in present.items())
        if report.guarantee is not None:
            assert instance.objective.keys() == {"weighted_completion"}
            assert not (instance.deadline or instance.breaks or instance.rejection_cost)
        if method != "alpha_point":
            assert report.relaxed_objective == pytest.approx(bound, abs=1e-5)
        apply(method, model, reverse=token)
    assert not any(variable.fixed for variable in block.component_data_objects(pyo.Var))


@settings(max_examples=25)
@given(shops(machines=1), st.floats(0.01, 1))
def test_the_pure_functions_take_any_rules(instance, alpha):
    assume(not instance.deadline)
    fractional = (model := shop_model(instance), solve(model))[0].shop.fractional_schedule()
    best = rounding.alpha_point(fractional, rounding.best_alpha(fractional))
    assert best.objective <= rounding.alpha_point(fractional, alpha).objective + 1e-9
    for schedule in (
        best,
        rounding.midpoint(fractional),
        rounding.random_assignment(fractional),
        rounding.double_speed(fractional, rounding.best_double_speed_alpha(fractional)),
        rounding.soft_to_strong(rounding.slow_motion(fractional, rounding.best_beta(fractional))),
    ):
        schedule.validate()
        assert schedule.rejected == fractional.rejected


@settings(max_examples=10)
@given(shops(3))
def test_rounding_keeps_an_optimal_schedule(instance):
    model = shop_model(instance, formulation="exact")
    assume(optimal_value(model) is not None)
    apply("round", model)
    assert model.shop.schedule.objective == pytest.approx(float(best_cost(instance)), abs=1e-4)


def task_graph(seed, machines):
    rng, jobs = random.Random(seed), range(8)
    pairs = [(a, b) for a in jobs for b in jobs if a < b and rng.random() < 0.25]
    return Instance(
        [rng.choice([0, 1, 2, 5, 13]) for _ in jobs],
        [rng.choice([0, 1, 20]) for _ in jobs],
        [rng.choice([0, 0, 3, 9]) for _ in jobs],
        machines=machines,
        delay={pair: rng.choice([0, 0, 4]) for pair in pairs} | {(0, 7): 1},
    )


@settings(max_examples=25)
@given(st.integers(0, 10**9), st.integers(1, 3), st.sampled_from(RELAXATIONS))
def test_midpoint_starts_each_job_within_four_times_its_midpoint(seed, machines, options):
    instance = task_graph(seed, machines)
    block = (model := model_of(instance, **options)).shop
    bound = solve(model)
    middle = {job: block.start[job].value + instance.duration[job] / 2 for job in instance.jobs}
    apply("round", model)
    assert block.report.method == "midpoint"
    assert block.report.guarantee == 4 or options["formulation"] == "interval_indexed"
    assert block.schedule.objective <= block.report.guarantee * bound + 1e-6
    for job, start in block.schedule.start.items():
        assert start <= block.report.guarantee * middle[job] + 1e-5


@settings(max_examples=25)
@given(st.integers(0, 10**9), st.sampled_from(RELAXATIONS))
def test_due_dates_alone_leave_the_guarantees(seed, options):
    keywords = shop_keywords(seed, 7)
    kept = ["duration", "machines", "weight", "release", "due"]
    kept += ["precedence"] * (len(keywords["machines"]) == 1)
    model = model_of(instance := Instance(**{name: keywords.get(name) for name in kept}), **options)
    bound = solve(model)
    for method in (
        ["slow_motion", "e_approximation", "double_speed"]
        if len(instance.machines) == 1
        else ["random_assignment"]
    ):
        token = apply(method, model)
        assert model.shop.schedule.objective <= model.shop.report.guarantee * bound + 1e-6
        apply(method, model, reverse=token)


def test_midpoint_claims_nothing_from_an_lp_that_lets_a_job_overlap_its_predecessor():
    instance = Instance([1] * 5, [0, 0, 0, 0, 1], precedence=[(job, 4) for job in range(4)])
    solve(model := model_of(instance, formulation="time_indexed"))
    apply("midpoint", model)
    assert model.shop.report.guarantee is None


def test_midpoint_follows_a_host_that_picks_machines_and_then_claims_nothing():
    model = model_of(task_graph(1, 2))
    for job in model.shop.jobs:
        model.shop.assign[job, 1].fix(1)
    solve(model)
    apply("round", model)
    assert set(model.shop.schedule.machine.values()) == {1}
    assert (model.shop.report.guarantee, model.shop.report.violations) == (None, ())


def test_the_hosts_terms_are_the_aim_of_a_block_without_an_objective():
    model = model_of(Instance({"A": 2, "B": 3}, due={"A": 20, "B": 19}, weight={"A": 5}))
    model.cost.expr = model.shop.weighted_earliness + model.shop.weighted_tardiness
    solve(model)
    for _ in range(2):
        apply("round", model)
        assert model.shop.schedule.completion == {"A": 20, "B": 18}
        assert model.shop.report.guarantee is None


def test_a_job_that_is_present_in_part_does_not_break_a_budget():
    model = shop_model(Instance([1, 1, 1], rejection_cost=100))
    model.budget = pyo.Constraint(expr=10 * sum(model.shop.present.values()) <= 28)
    solve(model)
    apply("round", model)
    assert (len(model.shop.schedule.rejected), model.shop.report.violations) == (1, ())


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.4, 0.3, 0.3), (0.2, 0.8)])
def test_a_job_that_is_split_between_blocks_goes_to_one(shares):
    m = pyo.ConcreteModel()
    m.week = SingleMachineBlock(range(len(shares)), duration={"A": 2}, rejection_cost=0)
    m.once = pyo.Constraint(expr=sum(m.week[:].present["A"]) == 1)
    m.split = pyo.Constraint(
        range(len(shares)), rule=lambda m, k: m.week[k].present["A"] == shares[k]
    )
    m.cost = pyo.Objective(expr=sum(m.week[:].weighted_completion))
    solve(m)
    m.split.deactivate()
    apply("round", m)
    assert sum(len(week.schedule.start) for week in m.week.values()) == 1
    assert not any(week.report.violations for week in m.week.values())


def test_a_missed_deadline_is_named(caplog):
    # The time suffices, but only one job fits on each side of the break.
    instance = Instance({"A": 2, "B": 2, "C": 2}, deadline=7, breaks=[(3, 4)])
    solve(model := model_of(instance, formulation="interval_indexed", epsilon=5))
    apply("round", model)
    (job,) = (job for job, end in model.shop.schedule.completion.items() if end > 7)
    assert model.shop.report.violations == (f"shop.deadline[{job}]",)
    assert f"shop.deadline[{job}]" in caplog.text


def test_undoing_puts_back_the_members_too():
    model = shop_model(Instance([3, 2], due=2, objective="weighted_tardiness"), ["makespan"])
    solve(model)
    before = state(model)
    apply("round", model, reverse=apply("round", model))
    assert state(model) == before
