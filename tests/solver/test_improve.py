import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.host_models import deadlines, our_block, two_stages
from pyomo_sched import Instance, ModelError, OptionError, SingleMachineBlock
from tests.brute_force import optimum
from tests.models import PRESS, apply, model_of, sched, solve, solved, state
from tests.shops import best_cost, shop_keywords
from tests.strategies import instances


def rounded(instance, **options):
    model = solved(instance, formulation="interval_indexed", epsilon=3)
    apply("round", model, **options)
    return model


@settings(max_examples=18)
@given(instances())
def test_a_free_block_becomes_optimal_and_keeps_its_guarantee(instance):
    model = rounded(instance, seed=0)
    before, first = state(model), model.shop.report
    token = apply("improve", model)
    assert model.cost() == pytest.approx(float(optimum(instance)))
    assert (model.shop.report.method, model.shop.report.guarantee) == ("improve", first.guarantee)
    apply("improve", model, reverse=token)
    assert state(model) == before


@settings(max_examples=18)
@given(instances(min_jobs=3), st.data())
def test_what_held_still_holds(instance, data):
    model = rounded(instance, seed=1)
    shop, model.rows, before = model.shop, pyo.ConstraintList(), model.cost()
    for job in instance.jobs:
        end, machine = shop.completion[job], shop.schedule.machine[job]
        rows = [end <= end.value + 1, end >= end.value, end**2 <= end.value**2]
        rows += [shop.assign[job, machine] == 1, end >= -1, end >= -1]
        model.rows.add(data.draw(st.sampled_from(rows)))
    model.broken = pyo.Constraint(expr=shop.start[instance.jobs[0]] <= -1)
    apply("improve", model)
    assert shop.report.violations == ("broken",)
    assert model.cost() <= before + 1e-9


def poorly_solved(host):
    """A solution that keeps the host's rows, and was made for another objective."""
    model = host(np.random.default_rng(0), 7, our_block)
    model.cost.deactivate()
    model.other = pyo.Objective(expr=model.shop.completion[0])
    sched(model)
    model.other.deactivate()
    model.cost.activate()
    return model


def test_it_finds_the_best_schedule_that_meets_deadlines():
    model = poorly_solved(deadlines)
    best = sched(model.clone()).problem.upper_bound
    assert model.cost() > best
    apply("improve", model)
    assert (model.cost(), model.shop.report.violations) == (best, ())


def test_linked_blocks_move_together():
    model = poorly_solved(two_stages)
    before = [block.schedule.objective for block in (model.cut, model.shop)]
    apply("improve", model)
    assert model.cut.schedule.objective <= before[0]
    assert model.shop.schedule.objective < before[1]
    assert model.cut.report.violations == model.shop.report.violations == ()


def test_a_fixed_start_and_a_reward_for_waiting_are_kept():
    model = model_of(Instance({"A": 3, "B": 2}), horizon=20)
    model.shop.start["A"].fix(4)
    model.cost.expr = -model.shop.completion["B"]
    sched(model)
    apply("improve", model)
    assert model.shop.schedule.start == {"A": 4, "B": 18}


def test_a_preemptive_schedule_is_never_made_worse():
    model = solved(Instance({"long": 9, "short": 1}, {"short": 9}, {"short": 4}))
    apply("soft_to_strong", model)
    before = model.shop.schedule
    apply("improve", model)
    assert before.preemptive
    assert model.shop.schedule == before


def test_refusals_change_nothing():
    model = solved(PRESS)
    before = state(model)
    with pytest.raises(ModelError, match=r"no schedule to improve\. Apply sched\.round"):
        apply("improve", model)
    with pytest.raises(OptionError, match="time_limit=-1"):
        apply("improve", model, time_limit=-1)
    assert state(model) == before


def check_any_shop(seed):
    instance = Instance(**shop_keywords(seed, 4))
    model = model_of(instance, formulation="interval_indexed")
    model.cost.expr = model.shop.total_cost
    if (value := best_cost(instance)) is None:
        return
    solve(model)
    apply("round", model)
    before, missed = model.cost(), set(model.shop.report.violations)
    apply("improve", model)
    assert set(model.shop.report.violations) <= missed
    assert model.cost() == pytest.approx(model.shop.schedule.objective)
    assert model.cost() <= before + 1e-9
    assert missed or model.cost() == pytest.approx(float(value))


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_shop_gets_the_best_of_its_own_objective(seed):
    check_any_shop(seed)


def test_a_limit_on_a_measure_is_kept():
    model = pyo.ConcreteModel()
    model.shop = SingleMachineBlock(
        duration={"A": 4, "B": 1, "C": 2}, due={"A": 4}, rejection_cost={"C": 6}, breaks=[(5, 6)]
    )
    model.limit = pyo.Constraint(expr=model.shop.tardiness["A"] <= 0)
    model.cost = pyo.Objective(expr=-model.shop.present["C"] + model.shop.completion["C"] / 100)
    sched(model)
    model.cost.expr = model.shop.total_cost
    apply("improve", model)
    assert (model.cost(), model.shop.schedule.rejected) == (15, ("C",))
