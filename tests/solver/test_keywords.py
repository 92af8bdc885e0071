"""Every rule and term of a block, by itself, as rows, and inside a host."""

import math
import random

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance, SingleMachineBlock, UnrelatedMachinesBlock
from pyomo_sched.solver import call
from tests.models import assert_solution, sched
from tests.shops import TERMS, best_cost, shop_keywords
from tests.solver.random_hosts import optimum_of
from tests.solver.routes import ROUTES, taking

Condition = pyo.TerminationCondition
SEEDS = st.integers(0, 10**6)
ORIGINS = (0, 0, 86_400, 1_766_000_000)


def with_block(instance, **options):
    m = pyo.ConcreteModel()
    options = {"formulation": "interval_indexed", "epsilon": 1} | options
    m.shop = UnrelatedMachinesBlock(instance=instance, **options)
    return m


def assert_answer(m, results, value, may_stay_open=False):
    condition, problem = results.solver.termination_condition, results.problem
    if value is None:
        assert condition == Condition.infeasible
        return
    slip = 1e-4 + 1e-14 * abs(value)
    assert problem.lower_bound - slip <= value <= problem.upper_bound + slip
    assert condition == Condition.optimal or (may_stay_open and condition == Condition.feasible)
    m.shop.schedule.validate(preemption=False)


def check_own_objective(seed, route):
    origin = ORIGINS[seed % len(ORIGINS)]
    instance = Instance(**shop_keywords(seed, 4, origin=origin, unit=60))
    # The enumeration tries every second where earliness costs.
    if seed % 3 or "weighted_earliness" in instance.objective:
        instance = Instance(**shop_keywords(seed, 4, origin=origin))
    m, value = with_block(instance), best_cost(instance)
    m.goal = pyo.Objective(expr=m.shop.total_cost)
    # Without any job a makespan is 0, and that is ages from every other value.
    wide = origin > 10**8 and len(instance.rejection_cost) == len(instance.jobs)
    with taking(route):
        results = sched(m, time_limit=1 if wide and route != "engine" else 20)
    if route == "bounds":
        assert value is None or results.problem.lower_bound <= value + 1e-4 + 1e-14 * value
        return
    assert_answer(m, results, value, may_stay_open=wide)
    if value is not None:
        if not origin:
            assert_solution(m, results)
        for term in TERMS:
            truth = m.shop.schedule.terms[term]
            assert pyo.value(getattr(m.shop, term)) == pytest.approx(truth, rel=1e-13, abs=1e-5)


@pytest.mark.parametrize("route", [*ROUTES, "bounds"])
@settings(max_examples=10)
@given(SEEDS)
def test_a_block_reaches_its_own_optimum(route, seed):
    check_own_objective(seed, route)


def as_rows(seed):
    """A shop, and a model that says its dates, arcs and objective in rows of any scale."""
    rng, origin = random.Random(seed), ORIGINS[seed % len(ORIGINS)]
    keywords = shop_keywords(seed, 5, origin=origin)
    for name in ("rejection_cost", "initial_setup"):
        keywords.pop(name, None)
    keywords["objective"].pop("setup_time", None)
    shop = Instance(**keywords | {"objective": keywords["objective"] or "makespan"})
    kept = ("duration", "machines", "breaks", "family", "setup")
    m = with_block(Instance(**{k: v for k, v in keywords.items() if k in kept}, release=origin))
    m.x, m.rows, end = pyo.VarList(), pyo.ConstraintList(), m.shop.completion

    def variable(low=0, domain=pyo.Reals):
        made = m.x.add()
        made.domain, made.lower = domain, low
        return made

    def at_least(more, less):
        factor = rng.choice([1, 1, 1e-3, 7, 1e4])
        m.rows.add(rng.choice([factor * more >= factor * less, factor * (less - more) <= 0]))

    def above(amount):
        """A variable for the positive part, by one of three habits."""
        made, habit = variable(), rng.randrange(3)
        if habit == 0:
            at_least(made, amount)
        elif habit == 1:
            m.rows.add(made - variable() == amount)
        else:
            m.rows.add((plain := variable(None)) == amount)
            at_least(made, plain)
        return made

    def largest(amounts):
        made = variable()
        for amount in amounts:
            at_least(made, amount)
        return made

    def late(job):
        made = variable(domain=pyo.Binary)
        at_least(shop.due[job] + 200 * made, end[job])
        return made

    for job in shop.jobs:
        at_least(m.shop.start[job], shop.release[job])
        if job in shop.deadline:
            at_least(shop.deadline[job], end[job])
    for before, after in shop.precedence:
        at_least(m.shop.start[after], end[before] + shop.delay.get((before, after), 0))
    weight, due, early = shop.weight, shop.due, shop.earliness_weight
    terms = {
        "weighted_completion": lambda: sum(weight[j] * end[j] for j in end),
        "weighted_flow_time": lambda: sum(weight[j] * (end[j] - shop.release[j]) for j in end),
        "weighted_tardiness": lambda: sum(weight[j] * above(end[j] - due[j]) for j in due),
        "weighted_earliness": lambda: sum(early[j] * above(due[j] - end[j]) for j in due),
        "weighted_late_jobs": lambda: sum(weight[j] * late(j) for j in due),
        "makespan": lambda: largest(end.values()),
        "max_tardiness": lambda: largest(above(end[j] - due[j]) for j in due),
    }
    m.goal = pyo.Objective(expr=sum(f * terms[term]() for term, f in shop.objective.items()))
    return shop, m


def check_rows(seed):
    shop, m = as_rows(seed)
    value = best_cost(shop)
    with taking("engine"), pytest.MonkeyPatch.context() as patch:
        if value is not None:
            patch.setattr(call, "search", lambda _: pytest.fail("The engine did not settle it."))
        results = sched(m, time_limit=20)
    assert_answer(m, results, value)
    assert "longer" not in results.solver.message


@settings(max_examples=21)
@given(SEEDS)
def test_rows_go_to_the_engine_as_keywords_do(seed):
    check_rows(seed)


def hosted(seed, **options):
    """A block whose measures the host limits, demands, charges and rewards."""
    rng, keywords = random.Random(seed), shop_keywords(seed, 3, zeros=False, unit=1)
    m = with_block(Instance(**keywords), horizon=20, **options)
    m.rows, shop, costs = pyo.ConstraintList(), m.shop, [m.shop.total_cost]
    for _ in range(3):
        name = rng.choice(
            ["present", "tardiness", "earliness", "makespan", "max_tardiness", "setup_time"]
        )
        measure = rng.choice(list(getattr(shop, name).values()))
        level = rng.choice([0, 1]) if name == "present" else rng.choice([0, 1, 2.5, 9])
        if rng.random() < 0.4:
            m.rows.add(rng.choice([measure <= level, measure >= level]))
        else:
            costs.append(rng.choice([-4, -1, 3]) * measure)
    m.rows.add(sum(shop.late.values()) <= rng.choice([1, 3]))
    m.goal = pyo.Objective(expr=sum(costs))
    return m


def check_hosted(seed, route):
    m, value = hosted(seed), optimum_of(hosted(seed, formulation="exact", epsilon=None))
    with taking(route):
        results = sched(m, time_limit=20)
    if route == "bounds":
        assert value is None or results.problem.lower_bound <= value + 1e-4
        return
    assert_answer(m, results, value)
    if value is not None:
        assert_solution(m, results)


@pytest.mark.parametrize("route", [*ROUTES, "bounds"])
@settings(max_examples=5)
@given(SEEDS)
def test_a_host_may_push_a_measure_either_way(route, seed):
    check_hosted(seed, route)


def linked(seed, horizon):
    """Two shops with origins and ticks of their own, and waits within and between them."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    shops = []
    for number, name in enumerate(("shop", "other")):
        keywords = shop_keywords(seed + number, 3, origin=rng.choice([0, 0, 7]))
        block = UnrelatedMachinesBlock(
            **keywords, horizon=horizon, formulation="interval_indexed", epsilon=1
        )
        m.add_component(name, block)
        shops.append(block)
    m.rows, m.end = pyo.ConstraintList(), pyo.Var(bounds=(rng.choice([0, 12]), None))
    for _ in range(3):
        (one, before), (two, after) = (
            (b, rng.choice(list(b.jobs))) for b in (shops[0], rng.choice(shops))
        )
        wait = rng.choice([0, 2, 25.5])
        since = rng.choice([one.completion[before], 0]) if (one, before) != (two, after) else 0
        m.rows.add(
            two.start[after] >= since + wait - rng.choice([0, 500]) * (1 - two.present[after])
        )
    for block in shops:
        for end in block.completion.values():
            m.rows.add(m.end >= end)
    m.goal = pyo.Objective(
        expr=sum(block.total_cost for block in shops) + rng.choice([0, 2]) * m.end
    )
    return m


def check_linked(seed):
    with taking("outright"):
        value = sched(linked(seed, horizon=300)).problem.upper_bound
    with taking("bounds"):
        assert sched(linked(seed, None)).problem.lower_bound <= value + 1e-4
    with taking("engine"):
        results = sched(m := linked(seed, None))
    assert_answer(m, results, None if value == math.inf else value)
    assert "longer" not in results.solver.message


@settings(max_examples=6)
@given(SEEDS)
def test_linked_shops_need_no_horizon_and_agree_on_every_route(seed):
    check_linked(seed)


def test_a_job_counts_as_late_only_if_it_is():
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(duration={"A": 3, "B": 2}, due={"A": 5}, horizon=9)
    m.goal = pyo.Objective(expr=m.shop.weighted_completion - 10 * m.shop.late["A"])
    pyo.assert_optimal_termination(sched(m))
    assert m.shop.schedule.terms["weighted_late_jobs"] == m.shop.late["A"].value == 1
    assert m.goal() == pytest.approx(-3, abs=0.01)


def test_deadlines_in_conflict_are_named():
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(
        duration={"A": 3, "B": 2, "C": 1}, deadline={"A": 4, "B": 3, "C": 9}
    )
    m.goal = pyo.Objective(expr=m.shop.makespan)
    results = sched(m)
    assert results.problem.lower_bound == math.inf
    assert results.solver.message.endswith("together: shop.deadline[A], shop.deadline[B].")
