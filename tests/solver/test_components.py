"""Each kind of component is handled or refused by name, and the whole solution arrives."""

import itertools
import math

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.contrib.cp import IntervalVar
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

from pyomo_sched import Instance, ModelError, SingleMachineBlock
from pyomo_sched.blocks.checking import is_broken
from tests.models import apply, model_of, sched, solve, state

#: In the order X, Y they cost 2 * 2 + 7 = 11, and the other way round 5 + 2 * 7 = 19.
PAIR = Instance({"X": 2, "Y": 5}, {"X": 2})


@declare_custom_block(name="Gadget", new_ctype=True)
class GadgetData(BlockData):
    pass


def pair():
    return model_of(PAIR, horizon=30)


def optimum(model, **options):
    before = [component.name for component in model.model().component_objects(active=True)]
    pyo.assert_optimal_termination(sched(model, **options))
    assert [component.name for component in model.model().component_objects(active=True)] == before
    return pyo.value(model.cost)


def assert_refused(model, message):
    before = state(model)
    with pytest.raises(ModelError, match=message):
        sched(model)
    assert state(model) == before


def with_lone_disjunct():
    m = pair()
    m.rush = Disjunct()
    m.rush.first = pyo.Constraint(expr=m.shop.start["Y"] <= 0)
    return m


@pytest.mark.parametrize(("chosen", "cost"), [(True, 19), (False, 11)])
def test_a_lone_disjunct_holds_if_its_indicator_is_true(chosen, cost):
    m = with_lone_disjunct()
    m.rush.indicator_var.fix(chosen)
    assert optimum(m) == cost


@pytest.mark.parametrize(("bonus", "cost"), [(10, 9), (5, 11)])
def test_a_lone_disjunct_may_be_worth_choosing(bonus, cost):
    m = with_lone_disjunct()
    m.cost.expr -= bonus * m.rush.binary_indicator_var
    assert optimum(m) == cost
    assert m.rush.indicator_var.value is (bonus == 10)


def test_a_lone_disjunct_within_another():
    m = pair()
    m.either = Disjunction(expr=[[], [m.shop.start["X"] >= 20]])
    outer = m.either.disjuncts[0]
    outer.rush = Disjunct()
    outer.rush.first = pyo.Constraint(expr=m.shop.start["Y"] <= 0)
    outer.rush.indicator_var.fix(True)
    assert optimum(m) == 19


def test_a_forgotten_disjunct_is_refused():
    assert_refused(with_lone_disjunct(), "Disjunct rush is in no active Disjunction")


def with_arc():
    m = pair()
    m.truck = pyo.Var(bounds=(9, 12))
    m.dock, m.gate = Port(initialize={"at": m.truck}), Port(initialize={"at": m.shop.start["Y"]})
    m.road = Arc(source=m.dock, destination=m.gate)
    return m


def test_an_arc_ties_its_ports():
    m = with_arc()
    assert (optimum(m), m.truck.value) == (18, 9)
    m.road.deactivate()
    assert optimum(m) == 11


def test_a_complementarity_holds():
    m = pair()
    m.hire = pyo.Var(bounds=(0, 3))
    m.one = Complementarity(expr=complements(m.hire >= 0, m.shop.start["Y"] >= 0))
    m.cost.expr -= 4 * m.hire
    assert optimum(m) == 19 - 12


@pytest.mark.parametrize(
    ("domain", "paid"),
    [
        (lambda: pyo.RangeSet(1, 30, 4), 9),
        (lambda: pyo.RangeSet(2, None, 3), 8),
        (lambda: pyo.RangeSet(30, 0, -10), 10),
        (lambda: pyo.RangeSet(0.5, 20.5), 7.5),
        (lambda: pyo.RangeSet(0, 9, 0.75), 7.5),
        (lambda: pyo.Set(initialize=[1, 6.5, 12.25, 40]), 12.25),
    ],
)
def test_a_domain_with_gaps(domain, paid):
    m = pair()
    m.tariffs = domain()
    m.paid = pyo.Var(domain=m.tariffs)
    m.covers = pyo.Constraint(expr=m.paid >= m.shop.completion["Y"])
    m.cost.expr += m.paid / 10
    assert optimum(m) == pytest.approx(11 + paid / 10)
    assert m.paid.value == paid and m.paid.domain is m.tariffs


def test_starts_in_slots():
    m = pair()
    m.slots = pyo.RangeSet(0, 24, 4)
    m.shop.start.domain = m.slots
    assert optimum(m) == 13
    assert m.shop.schedule.start == {"X": 0, "Y": 4}


def test_a_conflict_names_what_the_user_wrote():
    m = with_arc()
    m.tens = pyo.RangeSet(0, 30, 10)
    m.truck.domain = m.tens
    m.soon = pyo.Constraint(expr=m.shop.start["Y"] <= 9.5)
    message = sched(m).solver.message
    assert all(name in message for name in ("road", "soon", "truck (its domain)"))


def with_interval_variable(m):
    m.odd = IntervalVar()


def with_custom_type(m):
    m.deep = pyo.Block()
    m.deep.odd = Gadget()  # noqa: F821


def with_derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.odd = DerivativeVar(m.level)


def with_unknown_in_disjunct(m):
    m.either = Disjunction(expr=[[], []])
    m.either.disjuncts[0].odd = IntervalVar()


def with_split_domain(m):
    m.low, m.high = pyo.RangeSet(0, 1, 0), pyo.RangeSet(5, 6, 0)
    m.odd = pyo.Var(domain=m.low | m.high)
    m.cost.expr += m.odd


def with_any_domain(m):
    m.odd = pyo.Var(domain=pyo.Any)
    m.cost.expr += m.odd


def with_comparison_in_logic(m):
    m.late = pyo.BooleanVar()
    m.odd = pyo.LogicalConstraint(expr=m.late.implies(m.shop.start["X"] >= 3))


@pytest.mark.parametrize(
    "change",
    [
        with_interval_variable,
        with_custom_type,
        with_derivative,
        with_unknown_in_disjunct,
        with_split_domain,
        with_any_domain,
        with_comparison_in_logic,
    ],
)
def test_what_is_not_understood_is_refused_by_name(change):
    change(m := pair())
    assert_refused(m, "odd")


def test_what_is_deactivated_does_not_count():
    with_custom_type(m := pair())
    m.deep.odd.deactivate()
    assert optimum(m) == 11


def test_a_row_added_to_the_relaxation_holds():
    m = pair()
    m.shop.relaxation.cut = pyo.Constraint(expr=m.shop.start["Y"] <= 0)
    assert optimum(m) == 19


def test_a_variable_of_the_relaxation_is_refused():
    m = pair()
    m.cost.expr += next(m.shop.relaxation.component_data_objects(pyo.Var))
    assert_refused(m, r"uses shop\.relaxation\.")


@pytest.mark.parametrize("kind", [pyo.Block, Disjunct])
@pytest.mark.parametrize("call", [sched, lambda model: apply("round", model)])
def test_a_block_copied_into_a_plain_one_is_refused(kind, call):
    m = pair()
    solve(m)
    m.day = kind([1], rule=lambda *_: m.shop.clone())
    before = state(m)
    with pytest.raises(ModelError, match=r"'day\[1\]' is a plain block"):
        call(m)
    assert state(m) == before


def test_the_advice_on_a_copied_block_works():
    source, m = pair(), pyo.ConcreteModel()
    m.day = pyo.Block([1, 2], rule=lambda b, _: b.add_component("shop", source.shop.clone()))
    m.cost = pyo.Objective(expr=sum(day.shop.weighted_completion for day in m.day.values()))
    assert optimum(m) == 22


def test_a_block_that_gave_its_contents_away_is_refused():
    m = pair()
    pyo.ConcreteModel().transfer_attributes_from(m.shop)
    assert_refused(m, "'shop' has lost")


@pytest.mark.parametrize(
    "body", [lambda x: 1 / x, lambda x: pyo.log(x), lambda x: (x - 1) ** 0.5, lambda x: x**-1]
)
def test_a_row_that_cannot_be_evaluated_is_broken(body):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.row = pyo.Constraint(expr=body(m.x) <= 5)
    assert not is_broken(m.row)
    m.x.value = 0
    assert is_broken(m.row)
    m.x.value = 2
    assert not is_broken(m.row)


@pytest.mark.parametrize("number", [math.nan, math.inf, 1e30, -1e18])
def test_an_unusable_coefficient_is_named(number):
    m = pair()
    m.on = pyo.Var(domain=pyo.Binary)
    m.big = pyo.Constraint(expr=m.shop.start["X"] <= number * m.on)
    assert_refused(m, "big has the (coefficient|constant)")
    m.big.deactivate()
    m.cost.expr += number * m.on
    assert_refused(m, "The objective has the (coefficient|constant)")


@pytest.mark.parametrize("number", [math.nan, math.inf, 1e30])
def test_an_unusable_bound_is_named(number):
    m = pair()
    m.date = pyo.Param(initialize=number, mutable=True)
    m.wait = pyo.Constraint(expr=m.shop.start["X"] >= m.date)
    assert_refused(m, "wait has")


def test_a_huge_number_may_stand_for_infinity():
    m = pair()
    m.never = pyo.Constraint(expr=m.shop.start["X"] <= 1e30)
    assert optimum(m) == 11


JOINS = [
    pyo.land,
    pyo.lor,
    pyo.xor,
    pyo.implies,
    pyo.equivalent,
    lambda a, b: pyo.lnot(a),
    lambda a, b: pyo.exactly(1, a, b),
    lambda a, b: pyo.atleast(2, a, b),
    lambda a, b: pyo.atmost(1, a, b),
]
FORMULAS = st.recursive(
    st.integers(0, 2), lambda part: st.tuples(st.sampled_from(JOINS), part, part), max_leaves=5
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(FORMULAS, st.booleans())
def test_logic_agrees_with_its_truth_table(formula, fixed):
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.BooleanVar(range(3)), pyo.Var(range(3), domain=pyo.Binary)
    for k in m.y:
        m.y[k].associate_binary_var(m.x[k])

    def build(part):
        return m.y[part] if isinstance(part, int) else part[0](*map(build, part[1:]))

    m.rule = pyo.LogicalConstraint(expr=build(formula))
    m.cost = pyo.Objective(expr=m.x[0] - 2 * m.x[1] + 4 * m.x[2])
    costs = [math.inf]
    for truths in itertools.product([False, True], [False, True], [True] if fixed else [0, 1]):
        m.y.set_values(dict(enumerate(map(bool, truths))))
        if pyo.value(m.rule.expr):
            costs.append(truths[0] - 2 * truths[1] + 4 * truths[2])
    m.y[2].fixed = fixed
    assert sched(m).problem.upper_bound == min(costs)
    assert len(costs) == 1 or pyo.value(m.rule.expr)


@pytest.mark.parametrize("load", [True, False])
def test_a_sub_block_sets_everything_that_it_uses(load):
    m = pyo.ConcreteModel()
    m.fee, m.rushed, m.part = pyo.Var(bounds=(0, 9)), pyo.BooleanVar(), pyo.Block()
    part = m.part
    part.shop = SingleMachineBlock(instance=PAIR)
    part.either = Disjunction(expr=[[part.shop.start["Y"] <= 0], [m.fee >= 3]])
    first, second = part.either.disjuncts
    second.noted = pyo.BooleanVar()
    second.note = pyo.LogicalConstraint(expr=second.noted)
    part.same = pyo.LogicalConstraint(expr=m.rushed.equivalent_to(first.indicator_var))
    part.cost = pyo.Objective(expr=part.shop.weighted_completion + m.fee)
    results = sched(part, load_solutions=load)
    if not load:
        assert m.fee.value is m.rushed.value is None
        m.solutions.load_from(results)
    assert (m.fee.value, m.rushed.value, second.noted.value) == (3, False, True)
    assert second.indicator_var.value is True
    assert m.rushed.get_associated_binary() is None


def test_what_an_earlier_solve_imported_is_cleared():
    m = pair()
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.priority[m.shop.start["X"]] = 1
    solve(m)
    assert m.dual and m.rc
    sched(m)
    assert (len(m.dual), len(m.rc), len(m.priority)) == (0, 0, 1)


def test_the_advice_after_a_rounding_leads_to_the_optimum(caplog):
    m = pair()
    solve(m)
    m.rush = pyo.Constraint(expr=m.shop.start["Y"] <= 1)
    token = apply("round", m)
    assert "undo the rounding with reverse=" in caplog.text
    message = sched(m).solver.termination_message
    assert all(words in message for words in ("infeasible", "'shop' frozen", "reverse="))
    apply("round", m, reverse=token)
    assert optimum(m) == 19


@pytest.mark.parametrize(("chosen", "broken"), [(True, ("rush.first",)), (False, ())])
def test_a_rounding_names_what_it_breaks_in_a_chosen_disjunct(chosen, broken):
    m = with_lone_disjunct()
    m.rush.deactivate()
    solve(m)
    m.rush.activate()
    m.rush.indicator_var.fix(chosen)
    apply("round", m)
    assert m.shop.report.violations == broken


def test_improving_keeps_starts_in_their_slots():
    m = pair()
    m.slots = pyo.RangeSet(0, 24, 4)
    m.shop.start.domain = m.slots
    sched(m)
    apply("improve", m)
    assert m.shop.schedule.start == {"X": 0, "Y": 4}


def test_improving_refuses_what_it_cannot_check():
    sched(m := with_arc())
    before = state(m)
    with pytest.raises(ModelError, match="whether road would still hold"):
        apply("improve", m)
    assert state(m) == before


def test_connectors_are_expanded():
    m = pair()
    m.truck, m.dock, m.gate = pyo.Var(bounds=(9, 12)), pyo.Connector(), pyo.Connector()
    m.dock.add(m.truck, "at")
    m.gate.add(m.shop.start["Y"], "at")
    m.road = pyo.Constraint(expr=m.dock == m.gate)
    assert optimum(m) == 18


def test_a_number_is_named_within_a_disjunct():
    m = pair()
    m.rate = pyo.Param(initialize=math.nan, mutable=True)
    m.either = Disjunction(expr=[[m.rate * m.shop.start["X"] <= 1], []])
    assert_refused(m, r"^either_disjuncts\[0\].* has the coefficient nan on shop.start")


def test_a_variable_that_is_fixed_without_a_value():
    m = pair()
    m.date = pyo.Var()
    m.date.fix()
    m.due = pyo.Constraint(expr=m.shop.completion["X"] <= m.date)
    assert_refused(m, "due has a term that has no value")
