"""One call of the solver, from the model to the standard results."""

import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.common.config import ConfigDict
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_sched.blocks.block import require, scheduling_blocks
from pyomo_sched.blocks.lazy_block import left_unfilled
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.update import following
from pyomo_sched.core.display import number_text
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.program import ROUNDING, snapped
from pyomo_sched.solver import explanations
from pyomo_sched.solver.host.host import WIDE
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.inner.choice import inner_solver
from pyomo_sched.solver.inner.threads import wait_for_highs
from pyomo_sched.solver.log import Log
from pyomo_sched.solver.model.algebra import Algebra
from pyomo_sched.solver.model.flattening import FlatModel, check_kind
from pyomo_sched.solver.model.nonlinear import NonlinearRows
from pyomo_sched.solver.model.write_back import WriteBack
from pyomo_sched.solver.recognition.omissions import Omission, Unsuitable
from pyomo_sched.solver.search.by_engine import Delegation, recognize
from pyomo_sched.solver.search.diagnosis import fails_without_machines
from pyomo_sched.solver.search.eras import bound_by_eras
from pyomo_sched.solver.search.incumbent import HostIncumbent, Solution
from pyomo_sched.solver.search.polishing import polish, settle_amounts
from pyomo_sched.solver.search.sequencing import MIP_SCOPE
from pyomo_sched.solver.search.steps import is_tiny, scout, search
from pyomo_sched.solver.search.task import Task
from pyomo_sched.solver.switches import is_on
from pyomo_sched.solver.warm_start import NOTHING_GIVEN, start_warm

logger = logging.getLogger("pyomo_sched.solver")
_Condition = pyo.TerminationCondition
#: Seconds to write one variable back, and the largest share of the time that is kept for that.
_PER_VARIABLE, _MOST_WRITING = 5e-6, 0.25
#: The share of the time that is kept for polishing and for explaining the result.
_RESERVE = 0.015
#: Seconds that the call waits at its end for a run of HiGHS that has been told to stop.
_GRACE = 0.1
#: Each narrowing, and each reading with longer horizons, may allow another. So many are tried.
_MOST_NARROWINGS = _MOST_READINGS = 3
#: The shares of the time for the solution that narrows a host, and for the LP that may refute it.
_SCOUTING_SHARE, _REFUTING_SHARE = 0.2, 0.05
#: The margins on a bound are within this part of it.
_DUST = 2e-9
_GAP_IN_PERCENT = "gap=%g is a fraction, so almost any solution ends the search. For %g%%, give %g."
_TOO_WIDE = (
    "The model's times or big-M constants are too far apart for a solver's proof to be trusted. "
    "Give every job a release= near its work and each block a short horizon=, and bound the "
    "variables in big-M rows."
)
_TOO_COARSE = (
    "The objective's terms are so much larger than the differences between solutions that floats "
    "cannot prove more. For a proof, state a huge weight or price as a constraint, and keep the "
    "jobs' dates near each other."
)


def _read(model: BlockData) -> tuple[FlatModel, Algebra]:
    flat = FlatModel(model)
    for block in flat.blocks:
        require(MIP_SCOPE, block)
    for attempt in range(_MOST_READINGS):
        cost = flat.sign * flat.objective.expr
        algebra = Algebra(flat.blocks, flat.constraints, cost, attempt < _MOST_READINGS - 1)
        longer = flat.lengthened([ports.horizon for ports in algebra.host.blocks])
        if longer is flat:
            break
        flat = longer
    return flat, algebra


@contextmanager
def solving(model: BlockData, settings: ConfigDict) -> Iterator["Call"]:
    """A call on the present data of the model's blocks. Without a solution, they keep the old."""
    clock = Clock(settings.time_limit or math.inf)
    with left_unfilled():
        check_kind(model)
        blocks = [block for block in scheduling_blocks(model) if block.relaxation.active]
    with Log(settings) as log, following(blocks) as undo:
        yield (call := Call(model, settings, log, clock))
        if call.found is None:
            undo()
            for state in map(state_of, blocks):
                state.outcome = state.offered = None


class Call:
    """It changes nothing. The caller puts ``found`` where the user wants it."""

    def __init__(self, model: BlockData, settings: ConfigDict, log: Log, clock: Clock) -> None:
        self._log, self._gap = log, settings.rel_gap or 0.0
        # Not an error: release 0.1 took it, and a host's bound may be far below zero.
        if self._gap > 1:
            logger.warning(_GAP_IN_PERCENT, self._gap, self._gap, self._gap / 100)
        #: After ``run``, the solution if there is one.
        self.found: WriteBack | None = None
        self._on_warm_start = ""
        #: A sentence for each kind of row that the engine could not take.
        self._off_engine: list[str] = []
        self._delegation: Delegation | None = None
        self._settings, self._clock = settings, clock
        # Reading makes many small objects and no cycles, so collecting garbage only slows it down.
        with PauseGC(), left_unfilled():
            self._flat, self._algebra = flat, algebra = _read(model)
        flat.check_variables(algebra.variables)
        self._scaling = Scaling(algebra.host)
        self._rows = rows = NonlinearRows(algebra, self._scaling)
        options, tee = settings.solver_options.value(), sys.stdout in (settings.tee or ())
        inner = inner_solver(settings.solver, options, settings.seed, tee, rows, settings.threads)
        log.keep_model(flat.model, bool(rows))
        incumbent = self._new_incumbent(inner.precision)
        size = sum(state_of(block).variable_count for block in flat.blocks)
        clock = Clock(self._clock.left)
        writing = _PER_VARIABLE * (size + len(algebra.host.program.value))
        #: Seconds that the search gives up as soon as it has a solution that must be written.
        self._kept_back = min(writing, clock.share(_MOST_WRITING)) + _RESERVE * (
            settings.time_limit or 0
        )
        rng = np.random.default_rng(settings.seed)
        self._task = Task(
            self._scaling.host, inner, incumbent, clock, rng, not rows, settings.threads
        )

    def _new_incumbent(self, precision: float) -> HostIncumbent:
        scaling = self._scaling
        offset = scaling.offset / scaling.cost_unit
        incumbent = HostIncumbent(
            scaling.host, precision, self._rows.hold, self._gap, offset, self._on_progress
        )
        incumbent.absolute_gap = (self._settings.abs_gap or 0.0) / scaling.cost_unit
        return incumbent

    def _start_warm(self) -> None:
        sources = self._algebra.sources
        self._on_warm_start = start_warm(
            self._task,
            self._scaling,
            self._algebra.present_values(),
            lambda row: None if sources[row] is None else self._flat.name_of(sources[row]),
        )
        if self._on_warm_start:
            # A loop that always asks for a warm start has none the first time.
            is_usual = self._on_warm_start == NOTHING_GIVEN
            logger.log(logging.INFO if is_usual else logging.WARNING, self._on_warm_start)
            self._log.say(self._on_warm_start)

    def _delegate(self) -> bool:
        """Give the engine what it can take. Returns whether that is the end of the search."""
        task, algebra = self._task, self._algebra
        if task.host.bounded is None or not (task.host.job_count and is_on("engine")):
            return False
        if algebra.is_coupled and not task.open:
            return False
        try:
            self._delegation = delegation = recognize(task)
            omissions = [] if delegation is None else delegation.omissions
        except Unsuitable as reason:
            delegation, omissions = None, [Omission(str(reason), None, "")]
        self._off_engine = explanations.on_omissions(omissions, algebra, self._flat.name_of)
        for line in self._off_engine:
            logger.debug(line)
            self._log.say(line)
        if delegation is None:
            return False
        # The inner solver is done with a tiny model before the engine has compiled.
        needs_mip = algebra.is_coupled or not delegation.are_shops
        if is_tiny(task.host) and (omissions or (needs_mip and task.provable)):
            return False
        return delegation.solve(algebra.is_coupled, algebra.ruled, self._gap, self._settings.seed)

    def _narrow(self) -> None:
        """Where the rows leave times far apart, a good solution's cost may bring them close."""
        for _ in range(_MOST_NARROWINGS * is_on("narrowing")):
            task, wide = self._task, self._scaling
            if not task.linear or not task.open or task.host.width <= WIDE:
                return
            scout(replace(task, clock=task.clock.within(task.clock.share(_SCOUTING_SHARE))))
            if (best := task.incumbent.best) is None or not task.open:
                return
            narrow = Scaling(wide.original, wide.user_cost(task.incumbent.cutoff))
            x = narrow.point(wide.user_point(best.x, wide.user_schedules(best.schedules)))
            solution = Solution.near(narrow.host, x)
            if narrow.host.width > task.host.width / 2:
                return
            if not task.variant(narrow.host, 0).incumbent.offer(solution):
                return
            self._scaling = narrow
            incumbent = self._new_incumbent(task.inner.precision)
            incumbent.offer(solution)
            self._task = Task(
                narrow.host, task.inner, incumbent, task.clock, task.rng, True, task.threads
            )

    def _user_bound(self) -> float:
        """The bound in the user's terms, less what converting it may have added."""
        scaling, incumbent = self._scaling, self._task.incumbent
        bound, allowed = incumbent.certain_bound(), scaling.cost_unit * incumbent.tolerance
        if not math.isfinite(bound):
            return bound
        error = scaling.offset_error + scaling.choice_error
        error += ROUNDING * abs(scaling.cost_unit * bound)
        if error > allowed:
            return scaling.user_cost(bound) - error
        # Margins for rounding leave dust on a round number, as in 765.999999999234.
        dust = min(scaling.cost_unit * _DUST * (1 + abs(bound)), allowed)
        return float(snapped(np.array(scaling.user_cost(bound)), dust))

    def _on_progress(self, cost: float) -> None:
        if cost < math.inf:
            self._task.clock.limit, self._kept_back = self._task.clock.limit - self._kept_back, 0.0
        if not (self._log.is_kept or logger.isEnabledFor(logging.INFO)):
            return
        values = self._scaling.user_cost(cost), self._user_bound()
        objective, limit = (number_text(self._flat.sign * value) for value in values)
        line = f"{self._clock.elapsed:.2f} s: objective {objective}, bound {limit}"
        logger.info(line)
        self._log.say(line)

    def _clashes_plainly(self) -> bool:
        """A large host's search would spend all its time looking for a first solution."""
        task = self._task
        if task.incumbent.best or task.host.bounded is None or is_tiny(task.host):
            return False
        trial = task.variant(task.host, task.clock.share(_REFUTING_SHARE))
        return task.linear and task.open and fails_without_machines(trial)

    def _search(self) -> None:
        if self._settings.warmstart:
            self._start_warm()
        if self._delegate():
            return
        self._narrow()
        task = self._task
        if self._clashes_plainly():
            task.incumbent.prove(math.inf)
        if not task.provable and task.linear and task.open and is_on("eras"):
            bound_by_eras(task)
        search(task)
        if is_on("polishing"):
            polish(task)

    def run(self) -> SolverResults:
        interrupted, remark = False, ""
        try:
            self._search()
            if self._algebra.is_coupled:
                settle_amounts(self._task)
            if self._task.incumbent.best is not None:
                self._task.clock.limit += _RESERVE * self._clock.limit
            remark = self._remark()
            wait_for_highs(_GRACE)
        except KeyboardInterrupt:
            interrupted = True
        with PauseGC():
            results, proved = self._results()
        if self._task.incumbent.optimal and not proved:
            remark = _TOO_COARSE
        condition, message = self._verdict(proved, interrupted)
        on_rounding = explanations.on_rounding(self._flat.rounded)
        if remark:
            logger.warning(remark + on_rounding)
        results.solver.termination_condition = condition
        # A remark on infeasibility begins with the verdict itself.
        says_all = remark and self._task.incumbent.infeasible
        text = remark if says_all else f"{message} {remark}".strip()
        text += explanations.on_guessing(self._algebra) + on_rounding
        self._log.write(text)
        text = f"{text} {self._on_warm_start}".strip()
        results.solver.off_engine = self._off_engine
        if not (self._task.incumbent.infeasible or (proved and is_tiny(self._task.host))):
            text = " ".join([text, *self._off_engine])
        results.solver.message = results.solver.termination_message = text
        return results

    @property
    def is_within_gap(self) -> bool:
        """Whether the search ended with a solution that is as near its bound as was asked."""
        return self.found is not None and self._task.incumbent.finished

    def _results(self) -> tuple[SolverResults, bool]:
        """The results without their verdict, and whether a solution is proved optimal."""
        incumbent, results, proved = self._task.incumbent, SolverResults(), False
        results.solver.status = SolverStatus.warning if incumbent.finished else SolverStatus.aborted
        if incumbent.unbounded or incumbent.best is None:
            cost = -math.inf if incumbent.unbounded else math.inf
            bound = min(cost, self._user_bound())
        else:
            self.found = write_back = self._write_back(incumbent.best)
            cost = self._flat.sign * write_back.objective
            bound = self._bound_beside(cost)
            proved = incumbent.optimal and bound == cost
            write_back.status = SolutionStatus.optimal if proved else SolutionStatus.feasible
            write_back.gap = cost - bound
            results.solver.status = SolverStatus.ok
        self._describe(results, cost, bound)
        return results, proved

    def _bound_beside(self, cost: float) -> float:
        """The bound to report with a solution whose cost in the user's own model is ``cost``."""
        incumbent, scaling = self._task.incumbent, self._scaling
        allowed = scaling.cost_unit * incumbent.tolerance
        is_closed = incumbent.certain_bound() >= incumbent.cost and scaling.choice_error <= allowed
        # A huge weight on a row that we met only to our tolerance makes the true cost higher.
        excess = cost - scaling.user_cost(incumbent.cost)
        if is_closed and excess <= allowed + 4 * (scaling.offset_error + math.ulp(cost)):
            return cost
        return min(self._user_bound(), math.nextafter(cost, -math.inf))

    def _write_back(self, best: Solution) -> WriteBack:
        scaling, schedules = self._scaling, self._scaling.user_schedules(best.schedules)
        solution = Solution(scaling.user_point(best.x, schedules), schedules, best.cost)
        tolerances = scaling.tolerances(best.x, self._task.inner.precision)
        return WriteBack(self._flat, self._algebra, solution, tolerances)

    def _remark(self) -> str:
        task = self._task
        if task.incumbent.infeasible:
            return explanations.on_infeasibility(
                task, self._algebra, self._flat.name_of, self._delegation
            )
        if task.incumbent.unbounded:
            return ""
        if not task.provable:
            return "" if task.incumbent.finished else _TOO_WIDE
        return explanations.on_horizon(
            task, self._algebra, lambda cost: self._flat.sign * self._scaling.user_cost(cost)
        )

    def _verdict(self, proved: bool, interrupted: bool) -> tuple[TerminationCondition, str]:
        incumbent = self._task.incumbent
        if incumbent.unbounded:
            return _Condition.unbounded, "The model is unbounded. Bound the host's variables."
        if proved:
            return _Condition.optimal, "The solution is optimal."
        if incumbent.infeasible:
            return _Condition.infeasible, "The model is infeasible."
        if interrupted:
            found = "with" if incumbent.best else "without"
            return _Condition.userInterrupt, f"Interrupted, {found} a solution."
        if incumbent.best is not None:
            return _Condition.feasible, "The solution is feasible, and not proved optimal."
        condition = _Condition.noSolution if self._clock.unlimited else _Condition.maxTimeLimit
        return condition, (
            "No solution was found in the time, and none is ruled out. "
            "Give a longer time_limit=, or check that each horizon= leaves room."
        )

    def _describe(self, results: SolverResults, cost: float, bound: float) -> None:
        problem, program, sign = results.problem, self._task.host.program, self._flat.sign
        problem.name, problem.sense = self._flat.model.name, self._flat.objective.sense
        problem.lower_bound, problem.upper_bound = sorted((sign * bound, sign * cost))
        problem.number_of_objectives = 1
        problem.number_of_variables = program.column_count
        problem.number_of_constraints = program.row_count
        results.solver.name, results.solver.wallclock_time = "sched", self._clock.elapsed
