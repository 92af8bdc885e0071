"""The solver that Pyomo's classic factory makes, and the registration with both factories."""

from typing import Any

from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.block import BlockData
from pyomo.opt import SolverResults
from pyomo.scripting.solve_config import default_config_block

from pyomo_sched.solver.new_interface import Sched
from pyomo_sched.solver.settings import classic_config, options_in


class SchedSolver:
    """Finds a solution of the whole model, in which every block holds a real schedule.

    The keywords of ``solve`` may also be given to ``SolverFactory("sched", ...)``.
    """

    name = "sched"

    def __init__(self, **keywords: Any) -> None:
        classic_config(keywords)
        self._keywords = keywords
        #: Options for the inner solver.
        self.options = Bunch()

    def solve(self, model: BlockData, **keywords: Any) -> SolverResults:
        """Solve ``model``. Its blocks first follow their changed Params and Sets.

        Args:
            solver: The LP and MIP solver inside, by name or as an object. HiGHS by default.
            time_limit: Seconds for the whole call; ``timelimit`` is the same. Without it the
                search goes on to a proof, or until Ctrl-C.
            gap: Stop once the bound is within this part of the objective. ``rel_gap`` and
                ``mipgap`` are the same.
            abs_gap: Stop once the bound is within this much of the objective.
            seed: For the random choices.
            threads: The most cores to use. The default is those of this machine, up to 8.
            tee: Print each better objective and bound, and the log of the main solves.
            load_solutions: If False, the solution is in the results and not in the model.
            warmstart: Start from the variables' values. If they are feasible, the result is no
                worse.
            logfile: A file for each better objective and bound, and the last message.
            keepfiles: Keep such a log, and the model as it was read, in temporary files.
            symbolic_solver_labels: Whether that model has the components' names.
            options: For the inner solver; ``solver_options`` is the same.
            options_string: The same as text, such as "time_limit=20 presolve=off".
            suffixes: Taken as by other solvers. None is filled in, since a schedule has no duals.
        """
        # The search imports much that a program which never solves does not need.
        from pyomo_sched.solver.call import solving

        config = classic_config(self._keywords, {"options": self.options}, keywords)
        with solving(model, config) as call:
            results = call.run()
            if call.found is not None and config.load_solutions:
                call.found.load()
            elif call.found is not None:
                call.found.offer(results)
        return results

    # The rest is what Pyomo's tools expect of every solver.

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        """That of this package, or zeros if pip has not installed it."""
        return Sched().version()

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def set_options(self, options: Any) -> None:
        """Add options from a mapping, or from text such as "solver=glpk gap=0.01"."""
        if isinstance(options, str):
            options = options_in(options)
        self.options.update({name: value for name, value in options.items() if value is not None})

    def config_block(self, init: bool = False) -> ConfigDict:
        return default_config_block(self, init)[0]

    def __enter__(self) -> "SchedSolver":
        return self

    def __exit__(self, *_: object) -> None:
        pass


# Pyomo's own wrapper would drop the messages, and report a feasible solution as aborted.
SolverFactory.register("sched", doc="Solve a model with scheduling blocks, with a true bound.")(
    Sched, SchedSolver
)
