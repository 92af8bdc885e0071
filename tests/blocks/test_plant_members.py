"""The members for modes, resources and orders."""

import pyomo.environ as pyo
import pytest

from pyomo_sched import ModelError, SchedulingBlock, SingleMachineBlock, UnrelatedMachinesBlock
from tests.models import COPIERS
from tests.shop_models import optimal_value

RUSH = [{"duration": 4, "machine": "pack"}, {"duration": 1, "demand": {"cash": 3}, "cost": 1}]
PLANT = {
    "routes": {"A": [("press", 2), RUSH], ("B", 1): [("press", 3)], "C": [("press", 9), 1]},
    "due": {"A": 3, ("B", 1): 4, "C": 2},
    "rejection_cost": {"C": 5},
    "objective": "weighted_tardiness",
    "resources": {"crew": 3},
    "stocks": {"cash": 10},
    "demand": {"A": {"crew": 1.5}, ("B", 1): {"crew": 1, "cash": 2}, "C": {"cash": 1}},
}


@pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)
def test_the_members_of_a_plant(copier):
    m = pyo.ConcreteModel()
    m.shop = SchedulingBlock(formulation="exact", **PLANT)
    m.cost = pyo.Objective(expr=m.shop.total_cost + m.shop.peak["crew"] / 10)
    m.cash = pyo.Constraint(expr=m.shop.consumed["cash"] <= 5)
    m.shop.order_start["A"].setlb(0.5)
    shop = (m := copier(m)).shop
    assert optimal_value(m) == pytest.approx(0.5 + 1.5 + 1 + 5 + 0.25)
    assert pyo.value(shop.mode[("A", 1), 1]) == pytest.approx(1)
    assert pyo.value(shop.consumed["cash"]) == pytest.approx(5)
    found = [
        [pyo.value(member[order]) for order in PLANT["routes"]]
        for member in (shop.order_start, shop.order_completion, shop.order_tardiness)
    ]
    assert found == [pytest.approx(it) for it in ([0.5, 2.5, 0], [3.5, 5.5, 0], [0.5, 1.5, 0])]
    assert [round(it.value) for it in shop.order_present.values()] == [1, 1, 0]


@pytest.mark.parametrize("kind", [SingleMachineBlock, UnrelatedMachinesBlock])
def test_the_other_blocks_take_a_plant_s_keywords(kind):
    m = pyo.ConcreteModel()
    m.shop = kind(duration={"A": 3, "B": 2}, closed=[(4, 6)], fixed={"A": 0})
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    optimal_value(m)
    pyo.TransformationFactory("sched.round").apply_to(m)
    assert m.shop.schedule.completion == {"A": 3, "B": 7}


@pytest.mark.parametrize(("name", "mend"), [("mode", "modes="), ("order_start", "routes=")])
def test_a_member_that_the_data_does_not_give_is_refused(name, mend):
    m = pyo.ConcreteModel()
    m.shop = SchedulingBlock(duration={("A", 0): 1, ("A", 1): 1})
    assert not hasattr(m.shop, name)
    with pytest.raises(ModelError, match=mend):
        getattr(m.shop, name)
