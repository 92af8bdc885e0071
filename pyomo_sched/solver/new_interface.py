"""The solver as ``pyomo.contrib.solver`` wants it: a ``SolverBase`` that returns ``Results``."""

import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import solution_loader, util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.opt import SolverResults

from pyomo_sched.solver.settings import CONFIG, configured

if TYPE_CHECKING:
    from pyomo_sched.solver.model.write_back import WriteBack

_Classic, _New = pyo.TerminationCondition, TerminationCondition
_CONDITIONS = {
    _Classic.optimal: _New.convergenceCriteriaSatisfied,
    _Classic.infeasible: _New.provenInfeasible,
    _Classic.unbounded: _New.unbounded,
    _Classic.userInterrupt: _New.interrupted,
}
# Pyomo 6.10.1 renamed this class, and its ``get_primals`` to ``get_vars``.
_LoaderBase: Any = vars(solution_loader).get("SolutionLoader") or solution_loader.SolutionLoaderBase


class Sched(SolverBase):
    """What the factory of ``pyomo.contrib.solver`` makes under the name "sched"."""

    CONFIG = CONFIG

    def __init__(self, name: str = "sched", **options: Any) -> None:
        super().__init__(name=name)
        self.config = configured(self.CONFIG, options)

    def solve(self, model: BlockData, **options: Any) -> Results:
        """Solve ``model``. The options are those of ``CONFIG``, and hold for this call only.

        Raises:
            NoOptimalSolutionError: If the search ends outside the gaps, unless
                ``raise_exception_on_nonoptimal_result`` is False. No solution is then loaded.
            NoFeasibleSolutionError: If there is no solution, unless ``load_solutions`` is False.
        """
        # The search imports much that a program which never solves does not need.
        from pyomo_sched.solver.call import solving

        config, results = configured(self.config, options), Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.timing_info.start_timestamp = began = datetime.now(timezone.utc)
        results.timing_info.timer = timer = config.timer or HierarchicalTimer()
        with ExitStack() as stack:
            timer.start("sched")
            stack.callback(timer.stop, "sched")
            call = stack.enter_context(solving(model, config))
            _describe(results, call.run(), call.found, call.is_within_gap)
            message = results.extra_info.message
            is_done = results.termination_condition == _New.convergenceCriteriaSatisfied
            if config.raise_exception_on_nonoptimal_result and not is_done:
                raise util.NoOptimalSolutionError(
                    f"{message} To get the results all the same, "
                    "give raise_exception_on_nonoptimal_result=False."
                )
            if config.load_solutions and call.found is None:
                raise util.NoFeasibleSolutionError(
                    f"{message} To get the results all the same, give load_solutions=False."
                )
            if call.found is not None and config.load_solutions:
                call.found.load()
        results.timing_info.wall_time = (datetime.now(timezone.utc) - began).total_seconds()
        return results

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """That of this package, or zeros if pip has not installed it."""
        text = getattr(sys.modules["pyomo_sched"], "__version__", "0.0.0")
        return tuple(map(int, re.findall(r"\d+", text)[:3]))


def _describe(
    results: Results, classic: SolverResults, found: "WriteBack | None", is_within_gap: bool
) -> None:
    problem, condition = classic.problem, classic.solver.termination_condition
    otherwise = _New.maxTimeLimit if results.solver_config.time_limit else _New.unknown
    if is_within_gap:
        otherwise = _New.convergenceCriteriaSatisfied
    results.termination_condition = _CONDITIONS.get(condition, otherwise)
    minimizes = problem.sense == pyo.minimize
    results.objective_bound = problem.lower_bound if minimizes else problem.upper_bound
    if found is not None:
        proved = condition == _Classic.optimal
        results.solution_status = SolutionStatus.optimal if proved else SolutionStatus.feasible
        results.incumbent_objective = found.objective
    results.solver_log = results.extra_info.message = classic.solver.termination_message
    results.extra_info.off_engine = list(classic.solver.off_engine)
    results.solution_loader = _Loader(found)


class _Loader(_LoaderBase):
    """Loading any of the solution loads all of it, so that the blocks hold their schedules."""

    def __init__(self, found: "WriteBack | None") -> None:
        self._found = found

    def _solution(self) -> "WriteBack":
        if self._found is None:
            raise util.NoSolutionError()
        return self._found

    def get_number_of_solutions(self) -> int:
        return int(self._found is not None)

    def load_vars(self, vars_to_load: Sequence[VarData] | None = None) -> None:
        self._solution().load()

    def load_import_suffixes(self) -> None:
        """``load_vars`` empties them, and a schedule has nothing to put there."""

    def get_vars(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        values = ComponentMap(self._solution().values())
        if vars_to_load is None:
            return values
        # A variable that is fixed, or that the model does not use, keeps its value.
        return ComponentMap((each, values.get(each, each.value)) for each in vars_to_load)

    get_primals = get_vars

    def get_duals(self, cons_to_load: Any = None) -> Any:
        raise util.NoDualsError("A schedule has no duals. Solve the relaxation with an LP solver.")

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        raise util.NoReducedCostsError("A schedule has no reduced costs.")
