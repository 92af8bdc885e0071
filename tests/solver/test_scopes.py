"""A feature that a method does not declare excludes it."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

from pyomo_sched import Instance, ModelError, OptionError, SingleMachineBlock, rounding
from pyomo_sched.core import features, rules
from pyomo_sched.core.rules.deadlines import DeadlineRule
from pyomo_sched.rounding import list_scheduling
from pyomo_sched.solver import call
from pyomo_sched.solver.model import algebra
from pyomo_sched.solver.search import steps
from pyomo_sched.solver.search.annealing.background import Annealing
from pyomo_sched.solver.search.by_engine import Delegation
from pyomo_sched.solver.search.pricing.relaxation import Relaxation
from pyomo_sched.solver.switches import PARTS, switched_off
from tests.models import PRESS, SHOP, TWINS, apply, sched, solved, state, with_deadline


@pytest.fixture
def add_cranes(monkeypatch):
    """A function after which every instance has a feature that nobody declares."""

    def add():
        monkeypatch.setattr(DeadlineRule, "features", lambda *_: {"cranes": True})
        features._KNOWN.clear()

    yield add
    features._KNOWN.clear()


@pytest.mark.parametrize("formulation", ["auto", "time_indexed", "interval_indexed", "exact"])
def test_every_formulation_refuses_it(formulation, add_cranes):
    add_cranes()
    with pytest.raises(OptionError, match="cannot handle cranes"):
        SingleMachineBlock(instance=PRESS, formulation=formulation)


@pytest.mark.parametrize(
    "name", [each[6:] for each in pyo.TransformationFactory if each.startswith("sched.")]
)
def test_every_transformation_refuses_it(name, add_cranes):
    model = solved({"random_kk": TWINS, "random_assignment": SHOP}.get(name, PRESS))
    before = state(model)
    add_cranes()
    with pytest.raises(ModelError, match=f"sched.{name} cannot handle cranes"):
        apply(name, model)
    assert state(model) == before


@pytest.mark.parametrize(
    "use",
    [
        lambda given: rounding.alpha_point(given, 0.5),
        lambda given: rounding.e_approximation(given, 0.5, 2),
        lambda given: rounding.double_speed(given, 0.5),
        lambda given: rounding.slow_motion(given, 2),
        lambda given: rounding.random_kk(given.instance),
        lambda given: rounding.list_schedule(given.instance, [0, 1]),
        rounding.soft_to_strong,
        rounding.random_assignment,
        rounding.midpoint,
        rounding.best_beta,
    ],
)
def test_every_rounding_function_refuses_it(use, add_cranes):
    fractional = solved(Instance([2, 3])).shop.fractional_schedule()
    add_cranes()
    with pytest.raises(ModelError, match="cannot handle cranes"):
        use(fractional)


def test_the_solver_refuses_it(add_cranes):
    model = with_deadline()
    add_cranes()
    with pytest.raises(ModelError, match=r"cannot handle cranes\. Leave that out of block 'shop'"):
        sched(model)


def test_once_the_mips_declare_it_the_other_parts_stay_out(add_cranes, monkeypatch):
    model = with_deadline()
    add_cranes()
    taught = replace(call.MIP_SCOPE, handles=call.MIP_SCOPE.handles | {"cranes"})
    plan = [s._replace(scope=taught) if s.scope is call.MIP_SCOPE else s for s in steps.PLAN]
    monkeypatch.setattr(steps, "PLAN", plan)
    monkeypatch.setattr(call, "MIP_SCOPE", taught)
    monkeypatch.setattr(list_scheduling, "LIST_SCHEDULING", taught)
    monkeypatch.setattr(algebra, "HOST_SCOPE", taught)
    for part, method in (Annealing, "start"), (Relaxation, "__init__"), (Delegation, "solve"):
        monkeypatch.setattr(part, method, lambda *_: pytest.fail("It was not excluded."))
    with switched_off("outright"):
        pyo.assert_optimal_termination(sched(model))
    assert model.cost() == 46


def test_a_block_takes_the_keywords_of_every_rule():
    with pytest.raises(OptionError) as refusal:
        SingleMachineBlock(duration=[1], cranes=2)
    assert all(name in str(refusal.value) for rule in rules.RULES for name in rule.keywords)


@pytest.mark.parametrize("part", PARTS)
def test_the_solver_can_do_without_any_one_part(part):
    model = with_deadline()
    with switched_off(part):
        assert sched(model, time_limit=20).problem.lower_bound == model.cost() == 46
