"""Inner solvers, options and the standard results."""

import logging
import shutil
import subprocess
import sys
import tempfile

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import pyomo_sched
from benchmarks.host_models import deadlines, expediting, our_block, rental
from pyomo_sched import OptionError
from pyomo_sched.solver.inner.choice import inner_solver
from pyomo_sched.solver.search.annealing.background import Annealing
from tests.models import assert_solution, sched, state, with_deadline
from tests.solver import enumeration

NEEDS_CBC = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: "appsi_highs", id="appsi by name"),
        pytest.param(lambda: pyo.SolverFactory("glpk"), id="classic object"),
        pytest.param(lambda: pyo.SolverFactory("highs"), id="wrapped object"),
        pytest.param(lambda: NewFactory("highs"), id="contrib object"),
        pytest.param(lambda: "cbc", id="cbc", marks=NEEDS_CBC),
    ],
)
def test_any_solver_by_name_or_object(make, caplog):
    model = rental(np.random.default_rng(1), 4, our_block)
    results = sched(model, solver=make())
    pyo.assert_optimal_termination(results)
    assert_solution(model, results)
    assert model.profit() == pytest.approx(float(enumeration.rental(model)))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_a_solver_object_is_left_as_it_was():
    solver = pyo.SolverFactory("highs")
    sched(with_deadline(), solver=solver, time_limit=30, options={"presolve": "off"})
    assert solver.config.time_limit is None
    assert not solver.config.solver_options.value()


@pytest.mark.parametrize(
    ("sense", "options"),
    [(pyo.minimize, {"gap": 0.5}), (pyo.maximize, {"options": {"mipgap": 0.5}})],
)
def test_a_gap_stops_early_with_true_bounds(sense, options):
    model = expediting(np.random.default_rng(0), 15, our_block)
    model.cost.expr, model.cost.sense = int(sense) * model.cost.expr, sense
    results = sched(model, **options)
    assert results.solver.termination_condition == pyo.TerminationCondition.feasible
    assert_solution(model, results)
    assert 0 < results.problem.upper_bound - results.problem.lower_bound <= abs(model.cost()) / 2


def test_without_loading_the_solution_is_in_the_results():
    model = with_deadline()
    before = state(model)
    results = sched(model, load_solutions=False)
    assert state(model) == before
    model.solutions.load_from(results)
    assert_solution(model, results)
    assert model.shop.schedule.objective == 46


def test_only_tee_prints(capfd):
    sched(with_deadline())
    assert capfd.readouterr().out == ""
    sched(with_deadline(), tee=True, timelimit=30)
    assert "objective 46, bound 46" in capfd.readouterr().out


@pytest.mark.parametrize("given", [{"threads": 3}, {"options": {"threads": 3}}])
def test_threads_reach_the_engine(monkeypatch, given):
    heard = []

    def solve(*arguments, threads, **keywords):
        heard.append(threads)
        return pyomo_sched.solve(*arguments, threads=threads, **keywords)

    monkeypatch.setattr("pyomo_sched.solver.search.by_engine.solve", solve)
    model = pyo.ConcreteModel()
    model.shop = pyomo_sched.SingleMachineBlock(duration=range(1, 30))
    model.cost = pyo.Objective(expr=model.shop.total_cost)
    pyo.assert_optimal_termination(sched(model, **given))
    assert set(heard) == {3}


@pytest.mark.parametrize(
    ("threads", "options", "used"), [(1, {}, 1), (4, {}, 3), (4, {"threads": 2}, 2)]
)
def test_the_inner_solver_gets_the_cores_that_the_annealing_leaves(threads, options, used):
    highs = inner_solver("highs", options, 0, False, (), threads)._configured({})
    assert highs.getOptionValue("threads")[1] == used


def test_on_one_core_the_annealing_starts_no_step_beside_the_inner_solver(monkeypatch):
    beside, may_go_on = [], Annealing._may_go_on

    def noted(annealing):
        if goes_on := may_go_on(annealing):
            beside.append(annealing._task.inner.is_solving and not annealing._has_core.is_set())
        return goes_on

    monkeypatch.setattr(Annealing, "_may_go_on", noted)
    model = expediting(np.random.default_rng(1), 30, our_block)
    assert_solution(model, sched(model, time_limit=2, threads=1))
    # A step may be let through at the very moment at which its turn ends.
    assert sum(beside) < len(beside) / 10


def test_options_reach_the_inner_solver(tmp_path):
    sched(with_deadline(), solver="glpk", options={"log": tmp_path / "glpk.log"})
    assert "GLPK" in (tmp_path / "glpk.log").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "no_such_solver"}, "'no_such_solver' is not available"),
        ({"solver": 3}, "is no solver"),
        ({"solver": "sched"}, "cannot be 'sched'"),
        ({"time_limit": -1}, "time_limit=-1 is out of range"),
        ({"time_limit": 1, "timelimit": 2}, "the same option"),
        ({"gap": "small"}, "gap='small'"),
        ({"threads": 0}, "threads=0"),
        ({"seed": 0.5}, "seed=0.5"),
        ({"logfile": "no/such/folder/run.log"}, "cannot be written"),
        ({"logfile": 3}, "logfile=3 is not a path"),
        ({"mip_gap": 0.1}, "no option 'mip_gap'"),
        ({"gap": 0.1, "mipgap": 0.2}, "the same option"),
        ({"options": {"speed": 11}}, "HiGHS does not take the option speed=11"),
    ],
)
def test_bad_options_change_nothing(options, message):
    model = with_deadline()
    before = state(model)
    with pytest.raises(OptionError, match=message):
        sched(model, **options)
    assert state(model) == before


@pytest.mark.parametrize("flags", [[], ["--solver-options=solver=glpk time_limit=30"]])
def test_the_pyomo_command(flags, tmp_path):
    (tmp_path / "plant.py").write_text(
        "import pyomo.environ as pyo\n"
        "from pyomo_sched import SingleMachineBlock\n"
        "model = pyo.ConcreteModel()\n"
        "model.shop = SingleMachineBlock(duration={'A': 3, 'B': 2})\n"
        "model.due = pyo.Constraint(expr=model.shop.completion['A'] <= 3)\n"
        "model.cost = pyo.Objective(expr=model.shop.weighted_completion)\n"
    )
    command = [shutil.which("pyomo"), "solve", "plant.py", "--solver=sched", "--summary", *flags]
    output = subprocess.check_output(command, cwd=tmp_path, text=True, stderr=sys.stderr)
    assert "Status: optimal" in output
    assert "Function Value: 8" in output


def test_a_warm_start_is_never_lost():
    model = deadlines(np.random.default_rng(0), 7, our_block)
    best = sched(model).problem.upper_bound
    assert sched(model.clone(), time_limit=1e-6).problem.upper_bound == np.inf
    results = sched(model, time_limit=1e-6, warmstart=True)
    assert results.problem.upper_bound == best
    assert_solution(model, results)


@pytest.mark.parametrize(("starts", "cost"), [((0, 3, 5), 46), ((2, 0, 5), np.inf), (None, np.inf)])
def test_starts_alone_make_a_warm_start_if_they_are_feasible(starts, cost):
    model = with_deadline()
    for variable, value in zip(model.shop.start.values(), starts or (), strict=False):
        variable.value = value
    assert sched(model, time_limit=1e-6, warmstart=True).problem.upper_bound == cost
    assert sched(model, warmstart=True).problem.upper_bound == 46


def test_a_dropped_warm_start_says_what_it_breaks(caplog):
    model = with_deadline()
    model.shop.start.set_values({"A": 2, "B": 0, "C": 5})
    message = sched(model, warmstart=True).solver.termination_message
    assert "warm start was dropped" in message
    assert "Its values break due." in caplog.text


@pytest.mark.parametrize(
    ("starts", "machines"),
    [({"A": 4, "B": 0}, {"A": "x", "B": "x"}), ({"A": 0}, {"A": "x"}), ({}, {"A": "x", "B": "y"})],
)
def test_a_warm_start_may_be_partial(starts, machines, caplog):
    model = pyo.ConcreteModel()
    model.shop = shop = pyomo_sched.UnrelatedMachinesBlock(
        duration={"A": {"x": 3, "y": 9}, "B": {"x": 4, "y": 5}, "C": {"x": 2}}, weight={"C": 9}
    )
    model.due = pyo.Constraint(expr=shop.completion["A"] <= 7)
    model.cost = pyo.Objective(expr=shop.weighted_completion)
    shop.start.set_values(starts)
    shop.assign.set_values(dict.fromkeys(machines.items(), 1))
    assert_solution(model, sched(model, time_limit=1e-6, warmstart=True))
    assert machines.items() <= shop.schedule.machine.items()
    assert not caplog.text


def test_the_log_and_the_model_can_be_kept(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    log = tmp_path / "run.log"
    sched(with_deadline(), logfile=log)
    assert log.read_text().endswith("objective 46, bound 46\nThe solution is optimal.\n")
    assert list(tmp_path.iterdir()) == [log]
    sched(with_deadline(), keepfiles=True, symbolic_solver_labels=True)
    (kept,) = tmp_path.glob("*/model.lp")
    assert "shop_completion(A)" in kept.read_text()
    assert "optimal" in kept.with_name("sched.log").read_text()
    assert str(kept) in capsys.readouterr().out


def test_the_version_is_that_of_the_package():
    assert ".".join(map(str, pyo.SolverFactory("sched").version())) == pyomo_sched.__version__


def test_the_classic_keywords_are_taken():
    pyo.assert_optimal_termination(sched(with_deadline(), suffixes=["dual"]))
    late = sched(with_deadline(), options_string="time_limit=1e-9 presolve=off")
    assert late.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    with pytest.raises(OptionError, match="'quickly' are not understood"):
        sched(with_deadline(), options_string="quickly")


def test_a_kernel_model_is_refused_as_such():
    with pytest.raises(pyomo_sched.ModelError, match=r"pyomo\.kernel"):
        sched(pyomo.kernel.block())
