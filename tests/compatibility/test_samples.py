"""Files and pickles that each release wrote still open, and what they hold still works."""

import pickle

import pyomo.environ as pyo
import pytest

import pyomo_sched as ps
from tests import brute_force
from tests.compatibility import cases
from tests.compatibility.releases import each_release, needs_their_pyomo

pytestmark = each_release
INSTANCES = cases.instances()


def optimum(m):
    return float(sum(brute_force.optimum(block.instance) for block in m.shop.values()))


def models(*stages):
    chosen = [case for case in cases.MODELS if case[2] in stages]
    marked = [pytest.param(case, id="-".join(case), marks=needs_their_pyomo) for case in chosen]
    return pytest.mark.parametrize("case", marked)


@pytest.mark.parametrize("name", INSTANCES)
def test_files(release, name):
    for suffix in ("json",) if name == "thirds" else ("json", "csv"):
        assert ps.read(release.folder / f"{name}-jobs.{suffix}") == INSTANCES[name]
    for suffix in ("json", "csv", "xlsx"):
        schedule = ps.read_schedule(release.folder / f"{name}-plan.{suffix}", INSTANCES[name])
        schedule.validate(preemption=False)
        assert schedule.objective == pytest.approx(release.values[name])


@pytest.mark.parametrize("name", INSTANCES)
def test_instances(release, name, tmp_path):
    for instance in (
        release.unpickled(f"{name}-fresh"),
        release.unpickled(f"{name}-result").schedule.instance,
    ):
        assert (instance, hash(instance)) == (INSTANCES[name], hash(INSTANCES[name]))
        assert (instance.duration, repr(instance)) == (
            INSTANCES[name].duration,
            repr(INSTANCES[name]),
        )
        assert ps.solve(instance).objective == release.values[name]
        ps.write(instance, tmp_path / "jobs.json")
        assert ps.read(tmp_path / "jobs.json") == instance


@pytest.mark.parametrize("name", INSTANCES)
def test_results_and_their_schedules(release, name, tmp_path):
    result = release.unpickled(f"{name}-result")
    assert (result.status, result.objective, result.gap) == ("optimal", release.values[name], 0)
    assert result.summary().startswith("optimal")
    result.schedule.validate(preemption=False)
    assert result.schedule == ps.read_schedule(
        release.folder / f"{name}-plan.json", INSTANCES[name]
    )
    assert str(result.schedule) == str(ps.Schedule(INSTANCES[name], result.schedule.pieces))
    ps.write(result, tmp_path / "plan.json")
    assert ps.read_schedule(tmp_path / "plan.json", INSTANCES[name]) == result.schedule
    assert pickle.loads(pickle.dumps(result)).schedule == result.schedule


@pytest.mark.parametrize("kind", ["single", "unrelated"])
def test_fractional_schedules(release, kind):
    pickled = release.unpickled(f"{kind}-fractional")
    for schedule in (
        pickled,
        ps.read_schedule(release.folder / f"{kind}-fractional.json", pickled.instance),
    ):
        schedule.validate()
        assert schedule.fractional
        assert schedule.objective == pytest.approx(release.values[f"{kind}-fractional"])
        if kind == "single":
            rounded = ps.rounding.alpha_point(schedule, ps.rounding.best_alpha(schedule))
        else:
            rounded = ps.rounding.random_assignment(schedule)
        rounded.validate(preemption=False)
        assert rounded.objective <= 2 * schedule.objective


@models("unsolved")
def test_unsolved_models_solve(release, case):
    m = release.unpickled(*case)
    assert all(block.schedule is None for block in m.shop.values())
    assert pyo.value(cases.advance(m.clone(), "sched").cost) == pytest.approx(optimum(m))
    cases.advance(m, "solved")
    assert pyo.value(m.cost) == pytest.approx(release.value(*case[:2], "solved"))


@models("solved")
def test_solved_models_round_and_go_back(release, case):
    m, rounding = release.unpickled(*case), pyo.TransformationFactory("sched.round")
    assert pyo.value(m.cost) == pytest.approx(release.value(*case))
    token = rounding.apply_to(m)
    assert pyo.value(m.cost) == pytest.approx(release.value(*case[:2], "rounded"))
    for block in m.shop.values():
        block.schedule.validate(preemption=False)
    rounding.apply_to(m, reverse=token)
    assert pyo.value(m.cost) == pytest.approx(release.value(*case))


@models("rounded", "sched")
def test_models_keep_their_schedules_and_improve(release, case):
    m, value = release.unpickled(*case), release.value(*case)
    assert sum(block.schedule.objective for block in m.shop.values()) == pytest.approx(value)
    for block in m.shop.values():
        block.schedule.validate(preemption=False)
        assert block.schedule.start == {job: block.start[job].value for job in block.jobs}
        assert (block.report.method == "solver") == (case[2] == "sched")
        if case[2] == "rounded":
            block.fractional_schedule().validate()
    m = pickle.loads(pickle.dumps(m))
    pyo.TransformationFactory("sched.improve").apply_to(m)
    assert pyo.value(m.cost) == pytest.approx(optimum(m))


@needs_their_pyomo
def test_the_bounds_of_times_stay_rules(release):
    m = release.unpickled("mutable-auto-unsolved")
    end = m.shop.completion["A"]
    end.setub(end.ub)
    m.wait = pyo.Constraint(expr=end >= end.ub + 1)
    results = pyo.SolverFactory("sched").solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


@needs_their_pyomo
def test_mutable_params_are_still_watched(release):
    m = release.unpickled("mutable-auto-unsolved")
    m.w["A"] = 100
    assert cases.advance(m.clone(), "sched").shop.schedule.start == {"A": 0, "B": 3, "C": 5}
    m.p["A"] = 4
    with pytest.raises(ps.ModelError):
        cases.advance(m, "solved")
    m.shop.update(release=50)
    assert cases.advance(m.clone(), "sched").shop.schedule.start == {"A": 50, "B": 54, "C": 56}
    cases.advance(m, "rounded")
