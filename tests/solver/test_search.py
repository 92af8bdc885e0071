"""The parts of the search, on hosts that choose jobs, share choices or limit waits."""

import math
from unittest.mock import Mock

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.host_decisions import DECISIONS
from benchmarks.host_models import ORDERED, PLANS, SHORT, big_m_block, no_waiting, our_block
from benchmarks.host_rows import PROBLEMS, as_rows
from pyomo_sched import Instance, solve
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.inner.highs import Highs
from pyomo_sched.solver.model.algebra import Algebra
from pyomo_sched.solver.model.flattening import FlatModel
from pyomo_sched.solver.search.annealing.annealer import Annealer
from pyomo_sched.solver.search.by_engine import Delegation
from pyomo_sched.solver.search.first_solutions import first_guess, one_after_another
from pyomo_sched.solver.search.incumbent import HostIncumbent, Solution
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.pricing.relaxation import Relaxation
from pyomo_sched.solver.search.task import Task
from tests.models import assert_solution, sched
from tests.shops import best_cost, shop_keywords
from tests.solver.random_hosts import optimum_of
from tests.solver.routes import taking
from tests.solver.test_keywords import with_block

HOSTS = PLANS | ORDERED | DECISIONS


def task_of(model):
    flat = FlatModel(model)
    scaling = Scaling(Algebra(flat.blocks, flat.constraints, flat.objective.expr, True).host)
    incumbent = HostIncumbent(scaling.host, 1e-9, lambda _: True)
    inner, rng = Highs({}, 0, False), np.random.default_rng(0)
    return scaling, Task(scaling.host, inner, incumbent, Clock(60), rng, linear=True)


def annealed(model):
    """The least cost that the annealing reports. Each of its solutions must be true."""
    scaling, task = task_of(model)
    if task.host.bounded is None:
        return math.inf
    annealer = Annealer(task.host, task.bounded, task.rng)
    start = min(annealer.starts_by_rules(), key=annealer.rate)
    for _ in range(4):
        for _ in annealer.cool(start, 4_000_000):
            if annealer.cost < task.incumbent.cost - 1e-6:
                solution = Solution.near(task.host, annealer.best_point())
                assert task.incumbent.offer(solution)
                assert solution.cost <= annealer.cost + 1e-6
    return scaling.user_cost(task.incumbent.cost)


def pair(kind, seed, jobs=4):
    ours, theirs = (
        HOSTS[kind](np.random.default_rng(seed), jobs, b, SHORT) for b in (our_block, big_m_block)
    )
    theirs.goal = pyo.Expression(expr=theirs.cost.expr)
    return ours, optimum_of(theirs)


@pytest.mark.parametrize("kind", HOSTS)
def test_the_search_has_the_optimum_of_a_big_m_model(kind):
    model, value = pair(kind, 1)
    with taking("bounds"):
        assert sched(model).problem.lower_bound <= value + 1e-4
    with taking("search"):
        results = sched(model)
    pyo.assert_optimal_termination(results)
    assert_solution(model, results)
    assert model.cost() == pytest.approx(value)


@pytest.mark.parametrize("kind", ["scenarios", "operators", "replanning", "no_waiting"])
def test_the_annealing_alone_reaches_it(kind):
    model, value = pair(kind, 2)
    assert annealed(model) == pytest.approx(value)


def test_the_annealing_moves_jobs_between_blocks():
    times = {"A": 6, "B": 5, "C": 4, "D": 3, "E": 2}
    m = pyo.ConcreteModel()
    m.early, m.late = (
        our_block(Instance(times, deadline=10, rejection_cost=0), 10, False) for _ in "ab"
    )
    m.once = pyo.Constraint(
        list(times), rule=lambda m, j: m.early.present[j] + m.late.present[j] == 1
    )
    m.cost = pyo.Objective(expr=m.early.weighted_completion + 3 * m.late.weighted_completion)
    assert annealed(m) == (2 + 5 + 10) + 3 * (4 + 10)


def check_annealing(seed):
    keywords = shop_keywords(seed, 4, zeros=False, unit=1)
    m = with_block(instance := Instance(**keywords))
    m.goal = pyo.Objective(expr=m.shop.total_cost)
    if (value := best_cost(instance)) is not None:
        assert annealed(m) == pytest.approx(float(value))


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_annealing_keeps_every_rule_of_a_block(seed):
    check_annealing(seed)


def test_the_annealing_works_around_fixed_jobs():
    m = pyo.ConcreteModel()
    m.shop = shop = our_block(Instance([2, 3, 4, 5], [1, 1, 1, 0]), 0, False)
    shop.start[3].fix(6)
    m.waits = pyo.Constraint(expr=shop.start[0] >= shop.completion[3])
    m.cost = pyo.Objective(expr=shop.weighted_completion)
    assert annealed(m) == 3 + 13 + 17


def bound_of(model):
    with taking("bounds"):
        return sched(model).problem.lower_bound


def plain_block(durations, machines=1):
    m = pyo.ConcreteModel()
    m.shop = our_block(Instance(durations, machines=machines), 0, False)
    m.rows = pyo.ConstraintList()
    return m


def test_the_bound_knows_that_jobs_stay_within_shifts():
    m = within_shifts(plain_block([4] * 4), day=24, shift=8, last_day=3)
    assert bound_of(m) == pytest.approx(4 + 8 + (28 + 1) + (32 + 1))


def test_a_shift_that_ends_where_a_break_begins_is_not_lost_to_rounding():
    m = pyo.ConcreteModel()
    breaks = [(round(0.7 * day + 0.3, 1), round(0.7 * day + 0.7, 1)) for day in range(5)]
    m.shop = our_block(Instance([0.3, 0.3, 0.3, 0], 0, breaks=breaks), 0, False)
    m.shop.start[3].domain = pyo.Integers
    assert bound_of(within_shifts(m, day=0.7, shift=0.3, last_day=4)) == pytest.approx(0 + 1 + 2)


def test_the_bound_knows_that_overtime_follows_each_machines_load():
    m = plain_block([4] * 4, machines=2)
    m.over = pyo.Var([0, 1], bounds=(0, None))
    for (job, machine), there in m.shop.assign.items():
        m.rows.add(m.over[machine] >= m.shop.completion[job] - 5 - 99 * (1 - there))
    m.cost = pyo.Objective(expr=m.over[0] + m.over[1])
    assert bound_of(m) == pytest.approx(2 * (8 - 5))


def test_periods_get_finer_until_they_show_prices_that_change_quickly():
    """Every second tick is cheap, which leaves 15 of the 60 jobs without one."""
    m = pyo.ConcreteModel()
    m.shop = our_block(Instance([1] * 60, 0, release=[0] * 59 + [89]), 90, True)
    m.cost = pyo.Objective(expr=sum((2 + t % 2) * m.shop.load[t] for t in range(90)))
    scaling, task = task_of(m)
    task.clock = Mock(wraps=task.clock, left=60, elapsed=3600)
    Relaxation(task).refine(60)
    assert scaling.user_cost(task.incumbent.bound) == pytest.approx(45 * 2 + 15 * 3, rel=0.01)


def test_cutoffs_bound_a_weighted_maximum():
    m = plain_block([41, 40, 39, 40])
    m.worst = pyo.Var()
    for job, end in m.shop.completion.items():
        m.rows.add(m.worst >= (10 + job) * end)
    m.cost = pyo.Objective(expr=m.worst)
    assert 1500 < bound_of(m) <= 10 * 160


def within_shifts(m, day, shift, last_day):
    m.day = pyo.Var(list(m.shop.start), domain=pyo.Integers, bounds=(0, last_day))
    m.shifts = pyo.ConstraintList()
    for job, start in m.shop.start.items():
        m.shifts.add(start >= day * m.day[job])
        m.shifts.add(m.shop.completion[job] <= day * m.day[job] + shift)
    m.goal = pyo.Objective(expr=m.shop.total_cost + sum(m.day.values()))
    return m


def check_cases(seed):
    keywords, day = shop_keywords(seed, 4), 6 + seed % 5
    plain, bounded, searched = (
        within_shifts(with_block(Instance(**keywords)), day, day - 1.5, 9) for _ in range(3)
    )
    with taking("outright"):
        value = sched(plain).problem.upper_bound
    assert bound_of(bounded) <= value + 1e-4
    with taking("search"):
        assert sched(searched).problem.upper_bound == pytest.approx(value, abs=1e-4)


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_cases_keep_the_optimum_of_a_block_with_any_keywords(seed):
    check_cases(seed)


def test_orders_that_may_not_wait_can_run_one_after_another():
    _, task = task_of(no_waiting(np.random.default_rng(0), 12, our_block))
    complete(task, guess := first_guess(task), 30)
    assert task.incumbent.best is None
    complete(task, one_after_another(task, guess), 30)
    assert task.incumbent.best is not None


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_engine_takes_the_benchmarks_rows_whole(kind):
    assert Delegation(
        task_of(as_rows(PROBLEMS[kind](np.random.default_rng(0), 40), our_block))[1]
    ).is_whole


def test_blocks_in_other_ticks_and_origins_become_one_instance():
    m = pyo.ConcreteModel()
    m.saw = our_block(Instance([30, 20, 50], release=1000), 0, False)
    m.paint = our_block(Instance([4.5, 61, 7], release=1025.5), 0, False)
    m.flow = pyo.Constraint(
        range(3), rule=lambda m, j: 2 * m.paint.start[j] >= 2 * m.saw.completion[j] + 0.4
    )
    m.end = pyo.Var()
    m.last = pyo.Constraint(range(3), rule=lambda m, j: m.end >= m.paint.completion[j])
    m.cost = pyo.Objective(expr=m.end)
    routes = {
        j: [("saw", m.saw.instance.duration[j]), ("paint", m.paint.instance.duration[j])]
        for j in range(3)
    }
    assert (
        solve(Instance.from_routes(routes, release=1000, delay=0.2, objective="makespan")).objective
        == 1104.7
    )
    assert Delegation(task_of(m)[1]).is_whole
    with taking("engine"):
        assert sched(m).problem.lower_bound == pytest.approx(1104.7)
