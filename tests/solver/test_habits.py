"""The solver on models as modellers write and treat them."""

import io
from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from pyomo_sched import Instance, ModelError, SingleMachineBlock, UnrelatedMachinesBlock
from tests.models import (
    COPIERS,
    PRESS,
    SHOP,
    apply,
    assert_solution,
    model_of,
    sched,
    solve,
    solved,
    state,
    with_deadline,
    with_params,
)


def optimal(model, **options):
    results = sched(model, **options)
    pyo.assert_optimal_termination(results)
    assert_solution(model, results)
    return results.problem.upper_bound


def structure(model):
    variables, rows, blocks = state(model)
    flags = [(name, fixed, bounds) for name, _, fixed, bounds in variables]
    return flags, rows, [block[:2] for block in blocks]


@pytest.mark.parametrize("formulation", ["time_indexed", "interval_indexed", "exact"])
def test_the_model_can_be_changed_and_solved_again(formulation):
    model = with_deadline(formulation=formulation)
    before = structure(model)
    assert optimal(model) == 46
    assert structure(model) == before
    assert (model.shop.report.method, model.shop.report.guarantee) == ("solver", None)
    model.due.deactivate()
    assert optimal(model) == 41
    assert solve(model) <= 41 + 1e-6


def test_an_abstract_model_with_tuple_jobs(tmp_path):
    m = pyo.AbstractModel()
    m.J = pyo.Set(dimen=2)
    m.p, m.d = pyo.Param(m.J), pyo.Param(m.J)
    m.shop = SingleMachineBlock(duration=m.p)
    m.due = pyo.Constraint(m.J, rule=lambda m, a, b: m.shop.completion[a, b] <= m.d[a, b])
    m.cost = pyo.Objective(rule=lambda m: m.shop.weighted_completion)
    with pytest.raises(ModelError, match="create_instance"):
        sched(m)
    (tmp_path / "jobs.dat").write_text("param: J: p d := lot 1 5 5  lot 2 1 9;\n")
    model = m.create_instance(str(tmp_path / "jobs.dat"))
    assert optimal(model) == 11
    assert model.shop.schedule.start == {("lot", 1): 0, ("lot", 2): 5}


def test_indexed_nested_and_deactivated_blocks():
    m = pyo.ConcreteModel()
    m.hall = pyo.Block()
    m.hall.press = SingleMachineBlock([1, 2], instance=PRESS)
    m.shop = UnrelatedMachinesBlock(instance=SHOP)
    m.spare = SingleMachineBlock(instance=PRESS)
    m.spare.deactivate()
    m.hall.due = pyo.Constraint(expr=m.hall.press[2].completion["A"] <= 3)
    blocks = (m.shop, *m.hall.press.values())
    m.cost = pyo.Objective(expr=sum(block.weighted_completion for block in blocks))
    optimal(m)
    assert [block.schedule.objective for block in blocks] == [23, 41, 46]
    assert m.spare.schedule is None


@pytest.mark.parametrize(("first", "second"), list(product(COPIERS, repeat=2)))
def test_copies_before_and_after_solving(first, second):
    model = COPIERS[first](with_deadline())
    optimal(model)
    twin = COPIERS[second](model)
    assert state(twin) == state(model)
    twin.pprint(io.StringIO())
    twin.due.deactivate()
    assert (optimal(twin), model.shop.schedule.objective) == (41, 46)


def test_fixed_interface_variables_stay_fixed():
    model = model_of(SHOP)
    model.shop.assign["B", "y"].fix(1)
    model.shop.start["A"].fix(1.5)
    assert optimal(model) == 26.5
    assert model.shop.start["A"].fixed
    assert model.shop.schedule.start["A"] == 1.5


def test_a_rounded_block_keeps_its_schedule():
    model = solved(PRESS)
    apply("round", model)
    rounded = model.shop.schedule
    model.finish = SingleMachineBlock(duration={"C": 2}, horizon=20)
    model.flow = pyo.Constraint(expr=model.finish.start["C"] >= model.shop.completion["C"])
    model.cost.expr += model.finish.weighted_completion
    assert optimal(model) == rounded.objective + rounded.completion["C"] + 2
    assert model.shop.schedule is rounded


def test_mutable_params_are_followed():
    model = with_params()
    model.date = pyo.Param(initialize=3, mutable=True)
    model.due = pyo.Constraint(expr=model.shop.completion["A"] <= model.date)
    assert optimal(model) == 8
    model.date = 5
    assert optimal(model) == 7
    model.w["A"] = 10
    assert optimal(model) == model.shop.schedule.objective == 35
    model.p["A"] = 4
    assert optimal(model) == 46


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("reformulated", [False, True])
def test_disjunctions(solver, reformulated):
    m = model_of(Instance({"A": 3, "B": 2}), horizon=20)
    m.before, m.after = Disjunct(m.shop.jobs), Disjunct(m.shop.jobs)
    for job in m.shop.jobs:
        m.before[job].row = pyo.Constraint(expr=m.shop.completion[job] <= 4)
        m.after[job].row = pyo.Constraint(expr=m.shop.start[job] >= 6)
    m.lunch = Disjunction(m.shop.jobs, rule=lambda m, job: [m.before[job], m.after[job]])
    if reformulated:
        pyo.TransformationFactory("gdp.bigm").apply_to(m)
    before = structure(m)
    assert optimal(m, solver=solver) == 11
    assert m.after["A"].indicator_var.value != m.after["B"].indicator_var.value
    assert structure(m) == before
    assert m.lunch.active != reformulated


def test_a_model_without_blocks_is_a_plain_mip():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0.5, 9))
    m.cost = pyo.Objective(expr=2 * m.x)
    assert optimal(m) == 2


@pytest.mark.parametrize("instance", [Instance({}), Instance({"A": 0})], ids=["none", "instant"])
def test_degenerate_blocks(instance):
    model = model_of(instance)
    model.x = pyo.Var(bounds=(1, 2))
    model.row = pyo.Constraint(expr=model.x >= model.shop.weighted_completion)
    model.cost.expr += model.x
    assert optimal(model) == 1
