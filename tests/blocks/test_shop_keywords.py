"""The keywords for due dates, breaks, set-ups and routes, in all their forms."""

import pyomo.environ as pyo
import pytest

from pyomo_sched import (
    Instance,
    InstanceError,
    ModelError,
    OptionError,
    SingleMachineBlock,
    UnrelatedMachinesBlock,
)
from tests.models import solve

DATA = {
    "duration": {"A": 3, "B": 2, "C": 4},
    "machines": ["x", "y"],
    "due": {"A": 4, "B": 2},
    "deadline": {"C": 20},
    "earliness_weight": {"A": 2},
    "rejection_cost": {"B": 7},
    "breaks": {"y": [(1, 2), (8, 9)]},
    "family": {"A": "red", "B": "white", "C": "red"},
    "setup": {"x": {("red", "white"): 2}, "y": {("white", "red"): 1}},
    "initial_setup": {"white": 1},
    "delay": {("A", "C"): 1},
    "objective": {"makespan": 1, "weighted_tardiness": 2},
}
FLAT = DATA | {"setup": {("x", "red", "white"): 2, ("y", "white", "red"): 1}}
PARAMS = [name for name in DATA if name not in ("machines", "breaks")]


def from_components(m, mutable=False):
    m.jobs, m.machines = pyo.Set(initialize=list("ABC")), pyo.Set(initialize=["x", "y"])
    m.colours = pyo.Set(initialize=["red", "white"])
    m.breaks = pyo.Set(m.machines, dimen=2, initialize={"x": [], **DATA["breaks"]})
    index = {
        "setup": [m.machines, m.colours, m.colours],
        "initial_setup": [m.colours],
        "delay": [m.jobs, m.jobs],
        "objective": [list(DATA["objective"])],
    }
    for name in PARAMS:
        options = {"initialize": FLAT[name], "mutable": mutable, "within": pyo.Any}
        options |= {"default": 0} if name == "delay" else {}
        m.add_component(name, pyo.Param(*index.get(name, [m.jobs]), **options))
    m.shop = UnrelatedMachinesBlock(**{name: m.component(name) for name in DATA})
    m.cost = pyo.Objective(rule=lambda m: m.shop.total_cost)
    return m


def test_every_form_gives_the_same_instance():
    m = pyo.ConcreteModel()
    m.plain = UnrelatedMachinesBlock(**DATA)
    m.ruled = UnrelatedMachinesBlock([1], rule=lambda block, index: DATA)
    rules = {name: lambda model, index, value=value: value for name, value in DATA.items()}
    m.each = UnrelatedMachinesBlock([1], **rules)
    models = [from_components(pyo.ConcreteModel(), mutable) for mutable in (False, True)]
    models.append(from_components(pyo.AbstractModel()).create_instance())
    for block in (m.plain, m.ruled[1], m.each[1], *(model.shop for model in models)):
        assert block.instance == Instance(**DATA)
    assert len({round(solve(model), 6) for model in models}) == 1


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("due", "A", 9),
        ("due", "C", 9),
        ("deadline", "C", 9),
        ("earliness_weight", "A", 9),
        ("rejection_cost", "B", 9),
        ("family", "A", "white"),
        ("setup", ("x", "red", "white"), 9),
        ("initial_setup", "red", 9),
        ("delay", ("B", "C"), 9),
        ("objective", "makespan", 9),
    ],
)
def test_a_changed_param_is_refused(name, key, value):
    m = from_components(pyo.ConcreteModel(), mutable=True)
    m.component(name)[key] = value
    with pytest.raises(ModelError, match=rf"{name}\["):
        solve(m)


def test_a_changed_break_is_refused():
    m = pyo.ConcreteModel()
    m.lunch = pyo.Param(initialize=4, mutable=True)
    m.shop = SingleMachineBlock(duration=[3, 2], breaks=[(m.lunch, m.lunch + 1)])
    m.cost = pyo.Objective(expr=m.shop.makespan)
    assert m.shop.instance.breaks == {0: ((4, 5),)}
    m.lunch = 5
    with pytest.raises(ModelError, match="lunch changed"):
        solve(m)


def test_params_over_pairs_of_jobs_that_tuples_name():
    a, b, m = ("A", 1), ("B", 1), pyo.ConcreteModel()
    m.jobs, m.arcs = pyo.Set(initialize=[a, b]), pyo.Set(initialize=[(a, b)])
    m.setup = pyo.Param(m.jobs, m.jobs, initialize={(*a, *b): 5}, default=0)
    m.delay = pyo.Param(m.arcs, initialize=0)
    m.shop = SingleMachineBlock(duration={a: 1, b: 2}, setup=m.setup, delay=m.delay)
    assert (m.shop.instance.setup, m.shop.instance.precedence) == ({(a, b): 5}, ((a, b),))


def test_routes():
    routes = {"A": [("saw", 3), {"old": 5, "new": 2}], "B": [("new", 4), ("saw", 1)]}
    keywords = {"due": {"A": 6}, "release": {"B": 1}, "objective": "makespan"}
    m = pyo.ConcreteModel()
    m.shop = UnrelatedMachinesBlock(routes=routes, formulation="exact", **keywords)
    assert m.shop.instance == Instance.from_routes(routes, **keywords)
    m.cost = pyo.Objective(expr=m.shop.makespan)
    assert solve(m) == pytest.approx(7)
    assert m.shop.assign["A", 1, "new"].value == pytest.approx(1)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"routes": {"A": [(0, 1)]}, "duration": [1]}, OptionError, "Leave out duration="),
        ({"routes": [1]}, InstanceError, "routes is a list"),
        ({"instance": Instance([1]), "due": 3}, OptionError, "Leave out due="),
        ({"duration": [1], "objective": "tardyness"}, InstanceError, "unknown term"),
        ({"duration": [1], "breaks": [(3, 2)]}, InstanceError, "ends before it starts"),
        ({"duration": [1, 5], "rejection_cost": {0: 1}, "horizon": 4}, OptionError, "job 1"),
    ],
)
def test_bad_data_is_named(keywords, error, words):
    with pytest.raises(error, match=words):
        SingleMachineBlock(**keywords)


@pytest.mark.parametrize("formulation", ["time_indexed", "interval_indexed", "exact"])
def test_an_optional_job_need_not_fit(formulation):
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(
        duration=[1, 5], rejection_cost={1: 50}, horizon=3, formulation=formulation
    )
    m.cost = pyo.Objective(expr=m.shop.total_cost)
    assert solve(m) == pytest.approx(51)
