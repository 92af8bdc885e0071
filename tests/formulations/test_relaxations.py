import logging

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance, ModelError
from tests.brute_force import durations, optimum
from tests.models import PRESS, SHOP, apply, busy, long_horizon, model_of, solve, solved
from tests.strategies import instances, schedules

GRIDS = [
    {"formulation": "time_indexed"},
    {"formulation": "interval_indexed"},
    {"formulation": "interval_indexed", "epsilon": 0.5},
    {"formulation": "interval_indexed", "epsilon": 3},
    {"formulation": "exact"},
]
AS_IN_THE_PAPER = {"min_jobs": 2, "max_jobs": 5, "zero_durations": False, "decimals": False}


def paper_lp(instance):
    """(LP) or (LP_R), one row for each that the paper prints, by its numbers."""
    p = {job: {i: int(t) for i, t in row.items()} for job, row in durations(instance).items()}
    times = range(int(long_horizon(instance)))
    m = pyo.ConcreteModel()
    m.y = y = pyo.Var(instance.machines, instance.jobs, times, domain=pyo.NonNegativeReals)
    m.C = pyo.Var(instance.jobs)
    m.rows = rows = pyo.ConstraintList()
    for i in instance.machines:
        for t in times:
            rows.add(sum(y[i, j, t] for j in p) <= 1)  # (2), (9)
    for j in p:
        cells = [(i, t) for i in p[j] for t in times]
        rows.add(sum(y[i, j, t] / p[j][i] for i, t in cells) == 1)  # (1), (8)
        for i, t in cells:
            if t < instance.release[j]:
                rows.add(y[i, j, t] == 0)  # (5)
        if len(instance.machines) == 1:
            mean = sum(y[0, j, t] * (t + 0.5) for t in times) / p[j][0]
            rows.add(m.C[j] == p[j][0] / 2 + mean)  # (4)
        else:
            terms = (y[i, j, t] / p[j][i] * (t + 0.5) + y[i, j, t] / 2 for i, t in cells)
            rows.add(m.C[j] >= sum(terms))  # (10)
            rows.add(m.C[j] >= sum(y[i, j, t] for i, t in cells))  # (11)
    for j, k in instance.precedence:
        for t in times:
            done = {job: sum(y[0, job, s] for s in range(t + 1)) / p[job][0] for job in (j, k)}
            rows.add(done[j] >= done[k])  # (3)
    m.cost = pyo.Objective(expr=sum(instance.weight[j] * m.C[j] for j in p))
    return m


@given(instances("single", **AS_IN_THE_PAPER) | instances(**AS_IN_THE_PAPER))
def test_time_indexed_has_the_optimum_of_the_papers_lp(instance):
    ours = solve(model_of(instance, formulation="time_indexed"))
    assert ours == pytest.approx(solve(paper_lp(instance)))


@pytest.mark.parametrize("n", [2, 5, 8])
def test_the_lp_can_be_half_the_optimum(n):
    instance = Instance([1] * n, [0] * (n - 1) + [1], precedence=[(j, n - 1) for j in range(n - 1)])
    assert solve(model_of(instance, formulation="time_indexed")) == pytest.approx((n + 1) / 2)
    assert optimum(instance) == n


@given(instances(), st.sampled_from(GRIDS))
def test_no_relaxation_is_above_the_optimum(instance, grid):
    model = model_of(instance, **grid)
    assert solve(model) <= optimum(instance) + 1e-6
    model.shop.fractional_schedule().validate()


@settings(max_examples=80)
@given(instances(max_jobs=5), st.sampled_from(GRIDS), st.data())
def test_every_schedule_within_the_horizon_is_a_feasible_point(instance, grid, data):
    schedule = data.draw(schedules(instance))
    horizon = max(schedule.completion.values()) + data.draw(st.sampled_from([0, 0.25, 4]))
    model = model_of(instance, horizon=horizon, **grid)
    block, model.pins = model.shop, pyo.ConstraintList()
    for job in instance.jobs:
        model.pins.add(block.start[job] == schedule.start[job])
        model.pins.add(block.completion[job] == schedule.completion[job])
        model.pins.add(block.assign[job, schedule.machine[job]] == 1)
    for key, load in getattr(block, "load", {}).items():
        model.pins.add(load == busy(schedule, *(key if isinstance(key, tuple) else (0, key))))
    assert solve(model) == pytest.approx(schedule.objective)


@pytest.mark.parametrize("solver", ["glpk", "cbc"])
@pytest.mark.parametrize("instance", [PRESS, SHOP])
@pytest.mark.parametrize("grid", GRIDS[::2])
def test_solvers_agree(solver, instance, grid):
    if solver == "cbc" and not pyo.SolverFactory("cbc").available(exception_flag=False):
        pytest.skip("CBC is not installed.")
    model = model_of(instance, **grid)
    assert solve(model, solver) == pytest.approx(solve(model_of(instance, **grid)))
    apply("round", model)
    model.shop.schedule.validate(preemption=False)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@settings(max_examples=20)
@given(small=instances(min_jobs=3, max_jobs=5, decimals=False), shift=st.sampled_from([0, 10**9]))
def test_times_of_a_billion(solver, small, shift):
    unit = 1000 if shift else 25_000_000
    duration = {
        job: {machine: int(time) * (unit + 7) for machine, time in row.items()}
        for job, row in durations(small).items()
    }
    release = {job: shift + time * unit for job, time in small.release.items()}
    instance = Instance(duration, small.weight, release, small.precedence, small.machines)
    model = model_of(instance, epsilon=0.3)
    assert solve(model, solver) <= optimum(instance) * (1 + 1e-6) + 1e-6
    apply("round", model)
    schedule, report = model.shop.schedule, model.shop.report
    schedule.validate(preemption=False)
    if report.method != "random_kk":
        assert schedule.objective <= report.guarantee * report.relaxed_objective + 1e-6


@pytest.mark.parametrize(
    "instance", [PRESS, SHOP, Instance([1.5, 0.25, 0, 2], release=[0.5, 0, 1, 4], machines=2)]
)
def test_load_is_the_busy_time_before_and_after_rounding(instance):
    model = solved(instance, formulation="time_indexed")
    block = model.shop
    assert list(block.periods) == list(range(-(-long_horizon(instance) // 1)))

    def agrees(schedule):
        return all(
            load.value
            == pytest.approx(
                busy(schedule, *(key if isinstance(key, tuple) else (0, key))), abs=1e-6
            )
            for key, load in block.load.items()
        )

    assert agrees(block.fractional_schedule())
    apply("round", model)
    assert agrees(block.schedule)


def test_load_can_keep_the_machine_idle():
    model = model_of(Instance([1.5]), horizon=4, formulation="time_indexed")
    model.closed = pyo.Constraint([0, 1], rule=lambda m, t: m.shop.load[t] == 0)
    assert solve(model) == pytest.approx(3.5)


@pytest.mark.parametrize("member", ["load", "periods"])
def test_an_interval_grid_has_no_unit_periods(member):
    with pytest.raises(ModelError, match="formulation='time_indexed'"):
        getattr(model_of(PRESS, formulation="interval_indexed").shop, member)


@pytest.mark.parametrize(("unit", "name"), [(1, "time_indexed"), (10**8, "interval_indexed")])
def test_auto_logs_its_choice(unit, name, caplog):
    with caplog.at_level(logging.INFO, logger="pyomo_sched"):
        model = model_of(Instance([unit, 2 * unit + 1]))
    assert model.shop.formulation == name
    assert name in caplog.text
