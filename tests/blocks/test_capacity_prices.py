"""Prices against solving the LP again with more, and with less, capacity."""

import pyomo.environ as pyo
import pytest

from pyomo_sched import ModelError, SchedulingBlock, SingleMachineBlock

WORK = {"A": 3, "B": 2, "C": 4, "D": 2}
NEEDS = {"A": {"crew": 2}, "B": {"crew": 1, "rig": 1}, "C": {"crew": 2}, "D": {"rig": 1}}


def solved(kind=SchedulingBlock, solver="highs", sense=pyo.minimize, host=None, **keywords):
    m = pyo.ConcreteModel()
    m.shop = kind(**keywords)
    m.cost = pyo.Objective(expr=sense * m.shop.total_cost, sense=sense)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if host:
        host(m)
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(m))
    return m


def project(unit=1, crew=2.7, rig=1.2, **keywords):
    duration = {job: time * unit for job, time in WORK.items()}
    plant = {"resources": {"crew": crew}, "tools": {"rig": rig}, "demand": NEEDS}
    return solved(duration=duration, machines=0, horizon=14 * unit, **plant, **keywords)


def worth(prices, begin=0, end=1e9):
    return sum(price * max(0, min(end, to) - max(begin, since)) for since, to, price in prices)


@pytest.mark.parametrize(
    "keywords",
    [
        {"formulation": "time_indexed"},
        {"epsilon": 0.5, "formulation": "interval_indexed", "unit": 0.5, "sense": pyo.maximize},
        {"objective": "makespan", "solver": "glpk"},
    ],
)
def test_a_resource_s_price_is_what_a_little_more_saves(keywords):
    m, step = project(**keywords), 1e-3
    prices = m.shop.capacity_prices()
    assert list(prices) == ["crew", "rig"] and worth(prices["crew"]) > 0
    for name, capacity in (("crew", 2.7), ("rig", 1.2)):
        saved = abs(m.cost()) - abs(project(**{name: capacity + step}, **keywords).cost())
        assert saved / step == pytest.approx(worth(prices[name]), rel=1e-2, abs=1e-3)


def test_one_more_unit_for_a_while_saves_no_more_than_its_price_and_one_less_costs_no_less():
    m = project(formulation="time_indexed")
    price = worth(m.shop.capacity_prices()["crew"], 1, 3)
    more, less = (
        project(crew=[(0, 2.7), (1, 2.7 + change), (3, 2.7)], formulation="time_indexed").cost()
        for change in (1, -1)
    )
    assert 0 < m.cost() - more <= price + 1e-7 and price <= less - m.cost() + 1e-7


@pytest.mark.parametrize("unit", [1, 0.5])
@pytest.mark.parametrize("due", [None, 100])
def test_a_machine_s_price_is_the_weight_that_waits_for_it(unit, due):
    # With a due date the block takes the LP of runs, and else the paper's.
    jobs = {"duration": [unit] * 3, "weight": [5, 3, 1], "due": due, "horizon": 5 * unit}
    m = solved(SingleMachineBlock, formulation="time_indexed", **jobs)
    prices = m.shop.capacity_prices()[0]
    by_slot = [worth(prices, slot * unit, (slot + 1) * unit) / unit for slot in range(5)]
    # A free slot moves the later jobs up, and a lost one moves its own job back too.
    for price, least, most in zip(by_slot, (4, 1, 0, 0, 0), (9, 4, 1, 0, 0), strict=True):
        assert least - 1e-7 <= price <= most + 1e-7


def test_capacity_that_the_host_does_not_allow_is_worth_nothing():
    def limit(m):
        m.hired = pyo.Constraint(expr=m.shop.peak["crew"] <= 2.5)

    m = project(host=limit)
    assert worth(m.shop.capacity_prices()["crew"]) == 0 and m.dual[m.hired] < 0


def test_the_prices_outlast_a_rounding():
    m = project(objective="makespan")
    before = m.shop.capacity_prices()
    pyo.TransformationFactory("sched.round").apply_to(m)
    assert m.shop.capacity_prices() == before


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"host": lambda m: m.del_component("dual")}, "no duals.*Suffix"),
        ({"formulation": "exact", "host": lambda m: m.del_component("dual")}, "is a MIP"),
        ({"machines": ["crew"], "resources": {"crew": 1}}, "machine and a resource 'crew'"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(ModelError, match=message):
        solved(duration=[1, 2], **keywords).shop.capacity_prices()
