"""The solver from the factory of ``pyomo.contrib.solver``."""

import io
import math

import numpy as np
import pyomo.environ as pyo
import pyomo.version
import pytest
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from benchmarks.host_models import expediting, our_block
from pyomo_sched import ModelError, OptionError, SingleMachineBlock
from tests.models import sched, state, with_deadline

QUIET = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


def test_it_is_a_solver_base_whose_config_outlasts_a_call():
    solver, model, log = SolverFactory("sched", time_limit=30), with_deadline(), io.StringIO()
    assert isinstance(solver, SolverBase)
    assert solver.available() and not solver.is_persistent()
    solver.config.solver_options["presolve"] = "off"
    results = solver.solve(model, threads=1, tee=log, solver_options={"solver": "choose"})
    pyo.assert_optimal_termination(results)
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == results.objective_bound == model.cost() == 46
    assert model.shop.schedule.objective == 46
    assert "objective 46, bound 46" in log.getvalue()
    used = results.solver_config
    assert (used.time_limit, used.threads, len(used.solver_options)) == (30, 1, 2)
    assert (solver.config.threads, len(solver.config.solver_options)) == (None, 1)


def tardy_jobs():
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    model.shop = SingleMachineBlock(
        duration=rng.integers(10, 99, 60),
        due=rng.integers(0, 1500, 60),
        objective="weighted_tardiness",
    )
    model.cost = pyo.Objective(expr=model.shop.total_cost)
    return model


@pytest.mark.parametrize("gap", ["rel_gap", "abs_gap"])
@pytest.mark.parametrize(
    "build", [tardy_jobs, lambda: expediting(np.random.default_rng(0), 15, our_block)]
)
def test_a_gap_ends_the_search_but_proves_nothing(build, gap):
    model = build()
    model.cost.expr, model.cost.sense = -1e3 * model.cost.expr, pyo.maximize
    results = SolverFactory("sched").solve(model, **{gap: 1 if gap == "rel_gap" else 1e8})
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert results.solution_status == SolutionStatus.feasible
    assert results.incumbent_objective == pytest.approx(model.cost())
    assert 0 < results.objective_bound - model.cost() <= 1e8


def test_the_loader_puts_the_solution_in_later():
    model = with_deadline()
    before = state(model)
    loader = SolverFactory("sched").solve(model, load_solutions=False).solution_loader
    assert state(model) == before
    get_vars = getattr(
        loader, "get_primals" if pyomo.version.version_info < (6, 10, 1) else "get_vars"
    )
    assert list(get_vars([model.shop.start["B"]]).values()) == [3]
    loader.load_vars()
    assert model.cost() == model.shop.schedule.objective == 46
    with pytest.raises(util.NoDualsError):
        loader.get_duals()
    model.shop.update(release=1)
    with pytest.raises(ModelError, match="updated after this solution"):
        loader.load_vars()


def test_without_a_solution_it_raises_as_other_solvers_do():
    solver, model = SolverFactory("sched"), with_deadline(date=2)
    before = state(model)
    with pytest.raises(util.NoOptimalSolutionError, match="due"):
        solver.solve(model)
    with pytest.raises(util.NoFeasibleSolutionError):
        solver.solve(model, raise_exception_on_nonoptimal_result=False)
    assert state(model) == before
    results = solver.solve(model, **QUIET)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert (results.incumbent_objective, results.objective_bound) == (None, math.inf)
    with pytest.raises(util.NoSolutionError):
        results.solution_loader.load_vars()
    late = solver.solve(with_deadline(), time_limit=1e-9, **QUIET)
    assert late.termination_condition == TerminationCondition.maxTimeLimit


def test_bad_options_are_named():
    with pytest.raises(OptionError, match=r"no option 'gap'. It takes .*rel_gap"):
        SolverFactory("sched", gap=0.1)
    with pytest.raises(OptionError, match="abs_gap=-1 is out of range"):
        SolverFactory("sched").solve(with_deadline(), abs_gap=-1)
    with pytest.raises(OptionError, match="cannot be 'sched'"):
        sched(with_deadline(), solver=SolverFactory("sched"))
