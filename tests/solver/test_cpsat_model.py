"""CP-SAT alone on hosts, against enumeration and big-M models. One child solves all the cases."""

import math
from collections import Counter
from contextlib import closing
from itertools import islice, permutations

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.host_models import KINDS, our_block
from benchmarks.small_host_data import KINDS as SMALL_HOSTS
from benchmarks.small_hosts import Case
from pyomo_sched import SchedulingBlock, SingleMachineBlock
from pyomo_sched.engine.cpsat.child import Child, is_installed
from pyomo_sched.engine.cpsat.dialogue import Dialogue, until_hung
from pyomo_sched.solver import call
from pyomo_sched.solver.search.cpsat_exchange import HostExchange
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.switches import switched_off
from tests.models import assert_solution, sched, solve
from tests.plants import plants
from tests.solver import enumeration
from tests.solver.disguises import Disguise, judge

pytestmark = pytest.mark.skipif(not is_installed(), reason="OR-Tools is not installed")


@pytest.fixture(scope="module")
def child():
    with closing(Child()) as child:
        yield child


@pytest.fixture(autouse=True)
def _alone(child, monkeypatch):
    """It is asked from nothing, and again from its own solution. No LP betters a solution that it
    has proved, which would hide a false bound."""

    def search(task):
        if task.host.bounded is None:
            task.incumbent.prove(math.inf)
            return
        exchange = HostExchange(task)
        for _ in range(2 * task.provable):
            dialogue = Dialogue(exchange, 0)
            list(dialogue.ask(child, 1, until_hung(), 2.0))
            assert not dialogue.has_failed
        if exchange.unfinished is not None and not exchange.is_relaxation:
            complete(task, exchange.unfinished, 10)

    monkeypatch.setattr(call, "search", search)
    monkeypatch.setattr(call.Call, "_remark", lambda _: "")
    with switched_off("engine", "narrowing", "eras", "polishing"):
        yield


def assert_proved(model, value):
    results = sched(model)
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == pytest.approx(float(value))
    assert_solution(model, results)


@pytest.mark.parametrize("kind", KINDS)
def test_it_proves_what_enumeration_finds(kind):
    model = KINDS[kind](np.random.default_rng(1), 3 if kind == "electricity" else 5, our_block)
    assert_proved(model, getattr(enumeration, kind)(model))


@pytest.mark.parametrize("disguised", [False, True])
def test_no_answer_on_a_random_host_is_false_and_most_are_proved(disguised):
    verdicts = Counter()
    for seed in range(15):
        verdict, reason = judge(seed, Disguise.drawn(seed) if disguised else Disguise())
        assert verdict in ("right", "unproved"), (seed, reason)
        verdicts[verdict] += 1
    assert verdicts["right"] > verdicts["unproved"] > 0


def press(**keywords):
    m = pyo.ConcreteModel()
    m.shop, m.rows = SingleMachineBlock(duration=[2, 3, 1], **keywords), pyo.ConstraintList()
    return m


def test_times_between_ticks_and_blocks_with_other_ticks_are_proved():
    m = press()
    m.paint = SingleMachineBlock(duration=[0.25, 1.5, 0.75])
    for job in range(3):
        m.rows.add(m.paint.start[job] == m.shop.completion[job] + 0.1)
    m.rows.add(m.shop.start[2] >= 1 / 3)
    m.cost = pyo.Objective(expr=m.paint.weighted_completion)
    assert_proved(m, 3 * (1 / 3 + 0.1) + (1 + 3 + 6) + 2.5)


def test_it_gives_no_bound_where_whole_starts_lose():
    """The starts 2.5, 4.5 and 1.5 cost 10 - 0.045. The best whole ones cost 10."""
    m = press()
    m.rows.add(m.shop.start[0] + m.shop.start[2] >= 4)
    m.rows.add(m.shop.start[0] - m.shop.start[2] == 1)
    m.rows.add(m.shop.start[1] <= 20)
    m.cost = pyo.Objective(expr=m.shop.makespan + m.shop.start[0] - m.shop.start[1] / 100)
    results = sched(m)
    assert (results.problem.lower_bound, m.cost()) == (-math.inf, 10)
    assert_solution(m, results)


@pytest.mark.parametrize(("latest", "bound"), [(5, 0), (4, -math.inf)])
def test_a_deviation_is_proved_only_if_it_is_least_at_a_whole_time(latest, bound):
    m = press()
    m.off = pyo.Var()
    m.rows.add(m.off >= m.shop.start[0] - latest)
    m.rows.add(5 - m.shop.start[0] <= m.off)
    m.cost = pyo.Objective(expr=m.off)
    assert sched(m).problem.lower_bound == bound


def test_costs_without_a_common_unit_are_proved():
    m, weights = press(), [math.pi, math.e, math.sqrt(2)]
    m.rows.add(m.shop.start[2] >= m.shop.completion[0])
    m.cost = pyo.Objective(expr=sum(w * m.shop.completion[j] for j, w in enumerate(weights)))
    orders = (list(order) for order in permutations(range(3)) if order.index(0) < order.index(2))
    assert_proved(m, min(np.take(weights, it) @ np.take([2, 3, 1], it).cumsum() for it in orders))


@pytest.mark.parametrize("kept", [1, 0.9, math.exp(-0.1)])
def test_stocks_are_proved_unless_they_spoil(kept):
    """One job is needed on each of three days. Material is cheap only on the first."""
    m, days, need = press(), range(3), [1.5, 2.25, 4]
    m.day = pyo.Var(range(3), days, domain=pyo.Binary)
    m.buy, m.stock = pyo.Var(days, bounds=(0, None)), pyo.Var(days, bounds=(0, None))
    for at in days:
        m.rows.add(sum(m.day[at, :]) == 1)
        m.rows.add(sum(m.day[:, at]) == 1)
        m.rows.add(m.shop.start[at] >= sum(5 * day * m.day[at, day] for day in days))
        used = sum(need[job] * m.day[job, at] for job in range(3))
        m.rows.add(m.stock[at] == (kept * m.stock[at - 1] if at else 0) + m.buy[at] - used)
    m.cost = pyo.Objective(expr=m.buy[0] + 9 * (m.buy[1] + m.buy[2]) + m.shop.makespan / 1000)
    results = sched(m)
    assert m.cost() == pytest.approx(
        4 + 2.25 / kept + 1.5 / kept**2 + (0.011 if kept == 1 else 0.012)
    )
    assert results.problem.lower_bound <= m.cost() + 1e-9
    assert kept != 1 or pyo.check_optimal_termination(results)


def test_a_cost_that_nothing_limits_gives_no_bound():
    m = press()
    m.sold = pyo.Var(bounds=(0, None))
    m.rows.add(m.sold >= m.shop.completion[0])
    m.cost = pyo.Objective(expr=-m.sold)
    assert sched(m).problem.lower_bound == -math.inf


def test_set_up_time_and_absent_jobs_have_their_true_values():
    setup = {(0, 1): 4, (1, 0): 1, (0, 2): 2, (2, 0): 3, (1, 2): 5, (2, 1): 2}
    m = press(family=range(3), setup=setup, initial_setup=1, release=7, rejection_cost={2: 0})
    m.rows.add(m.shop.start[2] <= 6)
    m.cost = pyo.Objective(expr=m.shop.makespan - 2 * m.shop.setup_time)
    assert_proved(m, (7 + 2 + 4 + 3) - 2 * (1 + 4))


def test_whole_starts_stay_whole_in_a_block_with_finer_ticks():
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(duration=[0.5, 1.25])
    m.shop.start.domain = pyo.NonNegativeIntegers
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    assert_proved(m, 0.5 + 2.25)


@pytest.mark.parametrize("kind", SMALL_HOSTS)
def test_it_proves_the_optimum_of_the_benchmarks_big_m_model(kind):
    case = Case(kind, 4, 1)
    assert_proved(case.model("blocks"), solve(case.model("big_m")))


def test_plants_have_the_optimum_of_brute_force_at_any_scale_of_cost():
    proved = 0
    for number, (instance, optimum) in enumerate(islice(plants(), 15)):
        m, factor = pyo.ConcreteModel(), (1, 1e-7, 1e8)[number % 3]
        m.plant = SchedulingBlock(instance=instance)
        m.cost = pyo.Objective(expr=factor * (m.plant.total_cost + 1000))
        results = sched(m)
        if optimum is None:
            assert results.problem.upper_bound == math.inf
            continue
        assert_solution(m, results)
        assert m.cost() / factor - 1000 == pytest.approx(float(optimum), abs=1e-6)
        proved += pyo.check_optimal_termination(results)
    assert proved > 7


@pytest.mark.parametrize(("kind", "peak"), [("resources", 1.5), ("tools", 2)])
def test_a_peak_counts_a_paused_jobs_tool_but_not_its_crew(kind, peak):
    m = pyo.ConcreteModel()
    m.plant = SchedulingBlock(
        duration={"day": {"A": 4}, "night": {"B": 3}},
        closed={"A": [(2, 5)], "B": [(0, 2), (5, 6)]},
        demand={"day": {"it": 1.5}, "night": {"it": 0.5}},
        deadline=7,
        **{kind: {"it": 9}},
    )
    m.cost = pyo.Objective(expr=m.plant.peak["it"])
    assert_proved(m, peak)


def test_it_gives_no_bound_where_a_start_just_before_closing_gains():
    """From 1.5 the job would end at 10.5. From a whole tick it ends at 2, or at 11 and later."""
    m = pyo.ConcreteModel()
    m.plant = SchedulingBlock(duration=[1], closed=[(2, 10)])
    m.later = pyo.Constraint(expr=m.plant.completion[0] >= 5)
    m.cost = pyo.Objective(expr=m.plant.completion[0])
    assert sched(m).problem.lower_bound == -math.inf
