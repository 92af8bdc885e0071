"""What release 0.2 wrote of shops, with every rule that it had, still opens and works."""

import json
import pickle

import pyomo.environ as pyo
import pytest

import pyomo_sched as ps
from pyomo_sched.cli.main import main
from tests.compatibility import cases, shop_cases
from tests.compatibility.releases import RELEASES, needs_their_pyomo

RELEASE = RELEASES["0.2"]
SAMPLES = RELEASE.folder
INSTANCES = shop_cases.instances()
each_shop = pytest.mark.parametrize("name", INSTANCES)


def models(*stages):
    chosen = [case for case in shop_cases.MODELS if case[2] in stages]
    marked = [pytest.param(case, id="-".join(case), marks=needs_their_pyomo) for case in chosen]
    return pytest.mark.parametrize("case", marked)


def optimum(kind):
    return pytest.approx(RELEASE.value(kind, "exact", "solved"))


def check_terms(schedule, name):
    schedule.validate(preemption=False)
    terms = {term: schedule.terms[term] for term in RELEASE.value(name, "terms")}
    assert terms == pytest.approx(RELEASE.value(name, "terms"))
    assert schedule.objective == pytest.approx(RELEASE.value(name))


@each_shop
def test_files(name):
    for suffix in ("json", "csv") if name in shop_cases.IN_CSV else ("json",):
        instance = ps.read(SAMPLES / f"{name}-jobs.{suffix}")
        assert instance == INSTANCES[name]
        assert shop_cases.shown(instance) == RELEASE.value(name, "shown")
    for suffix in ("json", "csv", "xlsx"):
        check_terms(ps.read_schedule(SAMPLES / f"{name}-plan.{suffix}", instance), name)


def test_the_template_and_its_plans(capsys):
    template = str(SAMPLES / "template.xlsx")
    assert shop_cases.shown(ps.read(template)) == RELEASE.value("template", "shown")
    assert main(["solve", template, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["objective"] == pytest.approx(RELEASE.value("template"))
    assert set(printed) >= set(RELEASE.value("keys of solve"))
    for suffix in ("json", "csv", "xlsx"):
        assert main(["check", template, str(SAMPLES / f"template-plan.{suffix}"), "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["objective"] == pytest.approx(RELEASE.value("template"))
        assert set(printed) >= set(RELEASE.value("keys of check"))


@each_shop
def test_instances(name, tmp_path):
    used = RELEASE.unpickled(name, "result").schedule.instance
    for instance in (RELEASE.unpickled(name, "fresh"), used):
        assert (instance, hash(instance)) == (INSTANCES[name], hash(INSTANCES[name]))
        assert shop_cases.shown(instance) == RELEASE.value(name, "shown")
        assert ps.solve(instance).objective == pytest.approx(RELEASE.value(name))
        ps.write(instance, tmp_path / "jobs.json")
        assert ps.read(tmp_path / "jobs.json") == pickle.loads(pickle.dumps(instance)) == instance


@each_shop
def test_results_and_their_schedules(name, tmp_path):
    result = RELEASE.unpickled(name, "result")
    assert (result.status, result.gap, result.history[-1].gap) == ("optimal", 0, 0)
    check_terms(result.schedule, name)
    assert result.schedule == ps.read_schedule(SAMPLES / f"{name}-plan.json", INSTANCES[name])
    assert str(result.schedule) == str(ps.Schedule(INSTANCES[name], result.schedule.pieces))
    ps.write(result, tmp_path / "plan.xlsx")
    assert ps.read_schedule(tmp_path / "plan.xlsx", INSTANCES[name]) == result.schedule
    assert pickle.loads(pickle.dumps(result)).schedule == result.schedule


def test_a_result_without_a_schedule():
    result = RELEASE.unpickled("impossible", "result")
    assert (result.status, result.schedule, result.conflict) == ("infeasible", None, ("A", "B"))
    assert result.summary().startswith("infeasible")


@models("unsolved")
def test_unsolved_models_solve(case):
    m = RELEASE.unpickled(*case)
    assert m.shop.schedule is None
    assert m.shop.instance == shop_cases.model(*case[:2]).shop.instance
    assert pyo.value(cases.advance(m.clone(), "sched").cost) == optimum(case[0])
    cases.advance(m, "solved")
    assert pyo.value(m.cost) == pytest.approx(RELEASE.value(*case[:2], "solved"))


@models("solved")
def test_solved_models_round_and_go_back(case):
    m, rounding = RELEASE.unpickled(*case), pyo.TransformationFactory("sched.round")
    token = rounding.apply_to(m)
    assert pyo.value(m.cost) == pytest.approx(m.shop.schedule.objective)
    if case[1] == "exact":
        assert pyo.value(m.cost) == optimum(case[0])
    rounding.apply_to(m, reverse=token)
    assert pyo.value(m.cost) == pytest.approx(RELEASE.value(*case))


@models("rounded", "sched")
def test_models_keep_their_schedules_and_gain_members(case):
    m = RELEASE.unpickled(*case)
    assert m.shop.schedule.objective == pytest.approx(RELEASE.value(*case))
    assert (m.shop.report.method == "solver") == (case[2] == "sched")
    assert pyo.value(m.shop.weighted_flow_time) == pytest.approx(
        m.shop.schedule.terms["weighted_flow_time"]
    )
    m = pickle.loads(pickle.dumps(m))
    assert pyo.value(cases.advance(m, "sched").cost) == optimum(case[0])
    m.shop.schedule.validate(preemption=False)


@pytest.mark.parametrize("formulation", ["time_indexed", "exact"])
@needs_their_pyomo
def test_every_member_of_a_block_is_there(formulation):
    by_job = ("start", "completion", "present", "tardiness", "earliness", "late")
    totals = (*shop_cases.TERMS, "total_rejection_cost", "total_cost")
    old = RELEASE.unpickled("booth", formulation, "unsolved")
    for m in (old, shop_cases.model("booth", formulation)):
        members = [getattr(m.shop, name)["door"] for name in by_job]
        members += [m.shop.assign["door", 0], *(getattr(m.shop, name) for name in totals)]
        cases.advance(m, "sched")
        assert all(pyo.value(member) >= 0 for member in members)
        assert pyo.value(members[-1]) == optimum("booth")


@pytest.mark.parametrize(("param", "job"), [("p", "A"), ("d", "A"), ("d", "C")])
@needs_their_pyomo
def test_mutable_params_are_still_watched(param, job):
    m = RELEASE.unpickled("params", "exact", "unsolved")
    m.w["A"] = 100
    assert cases.advance(m.clone(), "sched").shop.schedule.start["A"] == 0
    m.component(param)[job] = 4
    with pytest.raises(ps.ModelError):
        cases.advance(m, "solved")
    instance = cases.advance(m, "sched").shop.instance
    assert (instance.duration if param == "p" else instance.due)[job] == 4
    cases.advance(m, "solved")
