"""An answer depends neither on the origin and unit of time, nor on the scale of costs and rows."""

import math
import shutil
from fractions import Fraction
from itertools import pairwise, permutations

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.common.errors import ApplicationError
from pyomo.gdp import Disjunction

from pyomo_sched import SingleMachineBlock
from tests.models import sched
from tests.solver.disguises import Disguise, judge
from tests.solver.routes import taking

pytestmark = pytest.mark.slow

SECONDS, MILLISECONDS = 1_766_000_000, 1_766_000_000_000
ORIGINS = pytest.mark.parametrize("now", [0, SECONDS, MILLISECONDS])
TIME, WEIGHT = {"cut": 5, "bend": 2, "weld": 3}, {"cut": 1, "bend": 4, "weld": 2}


def shop(now, **options):
    """Alone it costs 28 past ``now``, and 53 with "cut" first."""
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(duration=TIME, weight=WEIGHT, **{"release": now, **options})
    m.cost = pyo.Objective(expr=m.shop.weighted_completion - 7 * now)
    return m


def optimum(m, **options):
    pyo.assert_optimal_termination(sched(m, **{"time_limit": 30, **options}))
    return pyo.value(m.cost)


@settings(max_examples=18)
@given(st.integers(0, 10**6))
def test_a_host_in_disguise_has_the_same_answer(seed):
    verdict, reason = judge(seed, disguise := Disguise.drawn(seed), time_limit=30)
    # One job ages from the others can leave a cost in whose last digits floats prove nothing.
    assert verdict == "right" or (verdict == "unproved" and disguise.straggler), reason


@pytest.mark.parametrize("route", ["engine", "search", "bounds"])
@settings(max_examples=7)
@given(st.integers(0, 10**6))
def test_no_route_gives_a_false_answer_in_disguise(route, seed):
    with taking(route):
        verdict, reason = judge(seed, Disguise.drawn(seed), time_limit=5)
    assert verdict in ("right", "unproved"), reason


@pytest.mark.parametrize(
    "disguise",
    [
        Disguise(shift=2 * 10**12, keeps_constant=True, large_m=True),
        Disguise(shift=SECONDS, unit=Fraction(1, 1000), released_by_rows=True),
        Disguise(unit=Fraction(10**6), cost=1e9, turned=True),
        Disguise(cost=1e-9, row_digits=9),
    ],
)
@pytest.mark.parametrize(("seed", "solver"), [(3, "highs"), (94, "highs"), (11, "glpk")])
def test_the_extremes(disguise, seed, solver):
    verdict, reason = judge(seed, disguise, solver=solver, time_limit=30)
    assert verdict == "right", reason


def test_the_bound_allows_for_the_branches_that_glpk_drops():
    """The restated cost is 4e8, so GLPK calls a solution optimal that is one step too dear."""
    verdict, reason = judge(300106, Disguise.drawn(300106), solver="glpk", time_limit=3)
    assert verdict in ("right", "unproved"), reason


@ORIGINS
@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_a_deadline_is_met_or_proved_out_of_reach(now, factor):
    m = shop(now)
    m.due = pyo.Constraint(expr=factor * m.shop.completion["cut"] <= factor * (now + 6))
    assert optimum(m) == 53
    m.rush = pyo.Constraint(expr=factor * m.shop.completion["bend"] <= factor * (now + 5))
    assert "cannot hold together: due, rush." in sched(m).solver.termination_message


@pytest.mark.parametrize("factor", [1e-9, 1e-6, 1e9])
def test_the_scale_of_the_cost(factor):
    m = shop(0)
    m.due = pyo.Constraint(expr=m.shop.completion["cut"] <= 8)
    m.cost.expr *= factor
    assert optimum(m) / factor == pytest.approx(35)


@ORIGINS
def test_a_short_horizon_is_named(now):
    m = shop(now, horizon=now + 10)
    m.wait = pyo.Constraint(expr=m.shop.start["cut"] >= m.shop.completion["bend"] + 9)
    assert "The cause is horizon=" in sched(m).solver.termination_message


def test_a_large_fee_hides_no_worse_schedule():
    m = shop(0)
    m.missed = pyo.Var(domain=pyo.Binary)
    m.due = pyo.Constraint(expr=m.shop.completion["cut"] <= 4 + 10 * m.missed)
    m.cost.expr += 1e9 * m.missed
    assert optimum(m) == 1e9 + 28


def test_a_gap_is_not_met_by_the_origin_alone():
    m = shop(SECONDS)
    m.due = pyo.Constraint(expr=m.shop.completion["cut"] <= SECONDS + 8)
    m.cost.expr = m.shop.weighted_completion
    problem = sched(m, gap=0.01).problem
    assert problem.upper_bound == 7 * SECONDS + 35
    assert problem.upper_bound - problem.lower_bound <= 0.35


@ORIGINS
def test_variables_that_are_dates(now):
    m = shop(now, horizon=now + 40)
    m.arrival, m.end = pyo.Var(bounds=(0, None)), pyo.Var()
    m.rows = pyo.ConstraintList()
    m.rows.add(m.shop.start["bend"] >= m.arrival)
    for job in TIME:
        m.rows.add(m.end >= m.shop.completion[job])
    m.cost.expr = 3 * (m.end - now) - (m.arrival - now)
    assert optimum(m) == 22
    assert (m.arrival.value, m.end.value) == (now + 8, now + 10)


@ORIGINS
def test_due_dates_alone_say_when_the_work_is(now):
    m = shop(0, horizon=now + 60)
    m.early, m.late = pyo.Var(TIME, bounds=(0, None)), pyo.Var(TIME, bounds=(0, None))
    m.due = pyo.Constraint(
        TIME, rule=lambda m, j: m.shop.completion[j] + m.early[j] - m.late[j] == now + 30
    )
    m.cost.expr = sum(m.early[j] + 9 * m.late[j] for j in TIME)
    assert optimum(m) == 7


@ORIGINS
def test_a_choice_among_dates(now):
    m = shop(0, horizon=now + 60)
    m.van = pyo.Var([0, 4], domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.van.values()) == 1)
    arrival = sum((now + hour) * m.van[hour] for hour in m.van)
    m.waits = pyo.Constraint(TIME, rule=lambda m, j: m.shop.start[j] >= arrival)
    m.cost.expr += 30 * m.van[0] - 7 * now
    assert optimum(m) == 56


@ORIGINS
def test_a_disjunction_has_a_big_m_as_large_as_the_date(now):
    m = shop(now, horizon=now + 30)
    m.either = Disjunction(
        expr=[[m.shop.completion["cut"] <= now + 5], [m.shop.start["bend"] >= now + 4]]
    )
    assert optimum(m) == 41


@pytest.mark.parametrize("now", [0, 300, SECONDS, MILLISECONDS])
def test_load_keeps_its_dates(now):
    m = shop(now, horizon=now + 12, formulation="time_indexed")
    assert list(m.shop.periods) == list(range(now if now >= SECONDS else 0, now + 12))
    m.cost.expr += 100 * m.shop.load[now + 2]
    assert optimum(m) == 31
    assert [m.shop.load[now + t].value for t in range(4)] == [1, 1, 0, 1]


@pytest.mark.parametrize("now", [SECONDS, MILLISECONDS])
def test_jobs_ages_apart(now):
    m = shop(0, release={"bend": now, "weld": now})
    m.due = pyo.Constraint(expr=m.shop.completion["weld"] <= now + 4)
    assert optimum(m) == 6 * now + 31
    m.rush = pyo.Constraint(expr=m.shop.completion["bend"] <= now + 4)
    assert sched(m, time_limit=2).solver.termination_condition == "infeasible"


def test_a_big_m_that_cannot_be_cut_gives_no_false_proof():
    m = shop(SECONDS)
    m.end, m.counts = pyo.Var(bounds=(0, None)), pyo.Var(TIME, domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.counts.values()) >= 2)
    for job in TIME:
        m.rows.add(m.end >= m.shop.completion[job] - m.shop.horizon * (1 - m.counts[job]))
    m.cost.expr = m.end - SECONDS
    results = sched(m, time_limit=2)
    assert results.problem.lower_bound <= 5 <= results.problem.upper_bound
    assert "too far apart" in results.solver.termination_message


@pytest.mark.parametrize("big", [1e4, 1e9])
@pytest.mark.parametrize("on_load", [False, True])
def test_a_big_m_is_not_taken_for_a_unit(big, on_load):
    m = shop(0, horizon=14, formulation="time_indexed")
    m.open, m.made, m.sold = pyo.Var(domain=pyo.Binary), pyo.Var(), pyo.Var(bounds=(0, 50))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.made <= big * (m.shop.load[0] if on_load else m.open))
    m.rows.add(m.sold == m.made)
    m.rows.add(m.sold >= 7)
    m.cost.expr += 3 * m.open + m.made
    problem = sched(m, time_limit=2).problem
    assert problem.lower_bound <= 35 + 3 * (not on_load) == problem.upper_bound
    assert m.made.value == m.sold.value == 7


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_money_in_any_unit(unit):
    m = shop(0, horizon=30)
    m.rush, m.spent = pyo.Var(TIME, domain=pyo.Binary), pyo.Var(bounds=(0, 14 * unit))
    m.waits = pyo.Constraint(TIME, rule=lambda m, j: m.shop.start[j] >= 6 - 6 * m.rush[j])
    fees = {"cut": 7.5, "bend": 11.5, "weld": 2.75}
    m.bill = pyo.Constraint(expr=m.spent == sum(unit * fees[j] * m.rush[j] for j in TIME))
    m.cost.expr += m.spent / unit
    assert optimum(m) == pytest.approx(51.5)


def test_a_bound_that_stands_for_no_limit_is_no_date():
    m = shop(SECONDS, horizon=SECONDS + 20)
    m.first = pyo.Var()
    m.lead = pyo.Constraint(TIME, rule=lambda m, j: (0, m.shop.start[j] - m.first, 1e20))
    m.cost.expr -= m.first - SECONDS
    assert optimum(m) == 28


def test_very_fine_ticks():
    times = [100 / 37, 250 / 41, math.pi]
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(duration=times)
    m.due = pyo.Constraint(expr=m.shop.completion[1] <= 9)
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    assert optimum(m) == pytest.approx(3 * times[0] + 2 * times[1] + times[2])


@pytest.mark.parametrize("pause", [1e-3, 1e-5, 2e-6])
def test_a_short_pause_between_jobs(pause):
    m = shop(0, horizon=20)
    m.pause = pyo.Constraint(expr=m.shop.start["cut"] >= m.shop.completion["weld"] + pause)
    assert optimum(m, time_limit=None) == pytest.approx(28 + pause, abs=1e-9)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_whole_data_gives_whole_values(solver):
    times = {"saw": [31, 7, 19], "drill": [12, 26, 9], "paint": [14, 11, 23]}
    m = pyo.ConcreteModel()
    m.at = SingleMachineBlock(list(times), duration=lambda _, k: times[k], horizon=152)
    m.end, m.rows = pyo.Var(), pyo.ConstraintList()
    for job in range(3):
        for one, other in pairwise(times):
            m.rows.add(m.at[one].completion[job] <= m.at[other].start[job])
        m.rows.add(m.at["paint"].completion[job] <= m.end)
    m.cost = pyo.Objective(expr=m.end)

    def makespan(order):
        free = [0, 0, 0, 0]
        for job in order:
            for stage, row in enumerate(times.values(), 1):
                free[stage] = max(free[stage], free[stage - 1]) + row[job]
        return free[-1]

    assert optimum(m, solver=solver) == min(map(makespan, permutations(range(3))))
    assert all(start % 1 == 0 for at in m.at.values() for start in at.schedule.start.values())


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
def test_a_solver_of_eight_digits_ends_exactly_at_the_horizon():
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(duration=[61_735, 24_694, 37_043], horizon=444_493)
    m.cost = pyo.Objective(expr=m.shop.weighted_completion, sense=pyo.maximize)
    assert optimum(m, solver="cbc") == 3 * 444_493 - 2 * 24_694 - 37_043


def test_a_whole_solution_is_preferred_to_an_equal_vertex():
    m = shop(0, horizon=40)
    m.dry = pyo.Constraint(expr=3 * m.shop.start["cut"] >= 50)
    m.cost.expr = m.shop.completion["bend"]
    assert optimum(m) == 2
    assert all(start % 1 == 0 for start in m.shop.schedule.start.values())


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
@pytest.mark.parametrize("seed", [105_278, 105_479], ids=["eight digits", "a lost optimum"])
def test_cbc_is_not_taken_at_its_word(seed):
    verdict, reason = judge(seed, Disguise.drawn(seed), solver="cbc", time_limit=5)
    assert verdict in ("right", "unproved"), reason


def test_an_inner_solver_that_crashes_on_one_program_costs_only_that_one(monkeypatch):
    solver = pyo.SolverFactory("glpk")
    solve, calls = solver.solve, []

    def crashing(*arguments, **keywords):
        calls.append(1)
        if len(calls) == 2:
            raise ApplicationError("Solver (glpk) did not exit normally")
        return solve(*arguments, **keywords)

    monkeypatch.setattr(solver, "solve", crashing)
    m = pyo.ConcreteModel()
    m.shop = SingleMachineBlock(duration=[3, 2, 4], weight=[1, 5, 2])
    m.budget = pyo.Constraint(expr=m.shop.completion[0] + m.shop.completion[1] <= 8)
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    pyo.SolverFactory("sched").solve(m, solver=solver, time_limit=10)
    assert len(calls) >= 2
    assert m.cost() == 33
