"""The members that a block makes on first use."""

import logging

import pyomo.environ as pyo
import pytest

from pyomo_sched import Instance, SingleMachineBlock, UnrelatedMachinesBlock
from pyomo_sched.blocks.refit import lengthen
from pyomo_sched.blocks.state import state_of
from tests.models import COPIERS, PRESS, apply, model_of, solve
from tests.shop_models import MEMBERS, assert_true_members, shop_model

DATED = Instance(
    {"A": 3, "B": 2, "C": 4},
    due={"A": 3, "B": 4},
    rejection_cost={"C": 1},
    setup={("A", "B"): 1},
    objective="weighted_tardiness",
)


def names(block):
    return [component.name for component in block.component_objects()]


def test_a_block_makes_no_member_that_nobody_uses():
    model = model_of(PRESS)
    solve(model)
    before = names(model.shop)
    apply("round", model)
    assert names(model.shop) == before
    assert not any(member in name for member in MEMBERS[1:] for name in before)


@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize("attach", [setattr, lambda block, *named: block.add_component(*named)])
def test_a_user_may_take_the_names(attach, ours_first, caplog):
    block = (model := model_of(Instance([3, 2], due=2), formulation="exact")).shop
    assert not ours_first or (hasattr(block, "makespan") and hasattr(block, "weighted_tardiness"))
    with caplog.at_level(logging.WARNING):
        attach(block, "makespan", pyo.Var(bounds=(7, 8)))
        attach(block, "tardiness", pyo.Param(initialize=5))
    model.cost.expr = block.makespan + block.tardiness + block.weighted_tardiness
    assert solve(model) == pytest.approx(7 + 5 + 3)
    assert caplog.text == ""
    apply("round", model)
    assert (block.makespan.fixed, block.weighted_tardiness()) == (False, 3)


@pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)
def test_a_copy_has_members_of_its_own(copier):
    model = shop_model(DATED, ["makespan"])
    copy = copier(model)
    solve(copy)
    apply("round", copy)
    assert_true_members(copy.shop, copy.shop.schedule)
    assert (model.shop.makespan.value, model.shop.component("earliness")) == (None, None)


def test_a_member_first_used_after_a_solve_has_its_value_and_binds_the_next():
    model = shop_model(DATED, formulation="exact")
    assert solve(model) == pytest.approx(2)
    assert_true_members(model.shop, model.shop.fractional_schedule())
    model.short = pyo.Constraint(expr=model.shop.makespan <= 5)
    assert solve(model) == pytest.approx(2 + 1)
    assert dict(model.shop.fractional_schedule().start) == {"A": 2, "B": 0}


def test_a_host_moves_jobs_between_blocks():
    duration, m = {"A": 4, "B": 3, "C": 1}, pyo.ConcreteModel()
    m.week = SingleMachineBlock([1, 2], duration=duration, rejection_cost=0, formulation="exact")
    m.once = pyo.Constraint(list(duration), rule=lambda m, job: sum(m.week[:].present[job]) == 1)
    m.week[1].present["A"].fix(1)
    m.cost = pyo.Objective(expr=sum(week.makespan for week in m.week.values()) + m.week[1].makespan)
    assert solve(m) == pytest.approx(12)
    apply("round", m)
    assert [week.schedule.rejected for week in m.week.values()] == [("B", "C"), ("A",)]
    assert [week.report.violations for week in m.week.values()] == [(), ()]
    assert (m.week[2].start["A"].value, m.week[2].assign["A", 0].value) == (0, 0)


@pytest.mark.parametrize("formulation", ["time_indexed", "interval_indexed", "exact"])
def test_a_job_without_a_rejection_cost_cannot_be_left_out(formulation):
    model = model_of(PRESS, formulation=formulation)
    model.shop.present["A"].fix(0)
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


@pytest.mark.parametrize("formulation", ["time_indexed", "interval_indexed", "exact"])
def test_a_block_without_jobs_has_every_member(formulation):
    model = shop_model(
        Instance({}, breaks=[(1, 2)], objective="makespan"), MEMBERS, formulation=formulation
    )
    assert solve(model) == 0
    apply("round", model)
    assert_true_members(model.shop, model.shop.schedule)


def test_a_due_date_that_stands_for_none_leaves_the_horizon_short(caplog):
    instance = Instance([3, 2, 4], due=[3, 4, 1e9], objective="weighted_tardiness")
    model = shop_model(instance, formulation="exact")
    assert (model.shop.horizon, caplog.text) == (13, "")
    model.shop.earliness[0].setub(5)
    assert "job 2 cannot wait for its due date" in caplog.text
    assert solve(model) == pytest.approx(1)


def test_a_row_on_a_member_is_among_the_violations():
    model = model_of(Instance([1, 1, 1], machines=2))
    model.short = pyo.Constraint(expr=model.shop.makespan <= 1.5)
    solve(model)
    apply("round", model)
    assert model.shop.report.violations == ("short",)


def test_the_terms_follow_mutable_weights():
    m = pyo.ConcreteModel()
    m.w = pyo.Param(["A", "B"], initialize=1, mutable=True)
    routes = {"A": [("saw", 2), ("oven", 1)], "B": [("saw", 3)]}
    m.shop = UnrelatedMachinesBlock(
        routes=routes, weight=m.w, due=3, objective="weighted_tardiness", formulation="exact"
    )
    m.cost = pyo.Objective(expr=m.shop.total_cost)
    assert solve(m) == pytest.approx(2)
    m.w["B"] = 10
    assert solve(m) == pytest.approx(3)
    assert m.shop.instance.weight == {("A", 0): 0, ("A", 1): 1, ("B", 0): 10}


@pytest.mark.parametrize("formulation", ["auto", "exact"])
@pytest.mark.parametrize("horizon", [40, 40_000])
def test_a_default_horizon_can_be_lengthened(formulation, horizon):
    block = (model := shop_model(DATED, ["makespan"], formulation=formulation)).shop
    block.relaxation.wait = pyo.Constraint(expr=block.start["A"] >= 30)
    block.completion["B"].setub(2)
    lengthen(block, horizon)
    assert (block.horizon, state_of(block).plan.horizon_given) == (horizon, False)
    assert solve(model) == pytest.approx(30)
    assert (block.completion["B"].ub, block.makespan.value >= 33 - 1e-6) == (2, True)
