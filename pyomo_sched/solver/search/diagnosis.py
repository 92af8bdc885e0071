"""Why a host is infeasible, and whether a block's horizon stands in its way."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, Bools
from pyomo_sched.engine.running.phases import open_problem, run_methods
from pyomo_sched.engine.running.runner import Runner
from pyomo_sched.formulations.grid import SIZE_LIMIT
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.timing_rows import follow_arcs
from pyomo_sched.solver.host.host import WIDE, Host
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.recognition.omissions import Unsuitable
from pyomo_sched.solver.search.by_engine import Delegation
from pyomo_sched.solver.search.exact_mip import ExactMip
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.pricing.relaxation import RUNS_SCOPE, Relaxation
from pyomo_sched.solver.search.steps import is_tiny
from pyomo_sched.solver.search.task import Task

#: Runs in an LP, and variables in a MIP, that a solver settles in about a second.
_QUICK_EFFORT, _QUICK_SIZE = 3_000, 30_000
#: The part of a trial's time that the engine gets. What it proves at all, it mostly proves at once.
_ENGINE_SHARE = 0.1


def fails_without_machines(trial: Task) -> bool:
    """Whether the rows clash even as an LP in which any number of jobs may run at once."""
    builder = replace(trial.host, program=trial.bounded).builder()
    for ports in trial.host.blocks:
        follow_arcs(builder, ports, ports.arrays.arcs, "follows")
    program = builder.program().relaxed().without_cost()
    return trial.solve(program, trial.clock.left).status == "infeasible"


def _fails_in_engine(trial: Task) -> bool:
    """By the rows that recognition takes."""
    try:
        problems = Delegation(trial).problems
    except Unsuitable:
        return False
    for each in (problem for problem in problems if not problem.gains_between_ticks):
        if each.contradicts_itself:
            return True
        problem = open_problem(each.within_horizons(), gap=1)
        incumbent, seconds = problem.incumbent, trial.clock.share(_ENGINE_SHARE)
        runner = Runner(
            incumbent,
            time.perf_counter(),
            seconds,
            None,
            _ENGINE_SHARE,
            quiet=True,
            threads=trial.threads,
        )
        run_methods(problem, runner, trial.rng)
        if runner.interrupted:
            raise KeyboardInterrupt
        if incumbent.closed and not incumbent.found:
            return True
    return False


#: Each sees a relaxation of a host, and says whether that is infeasible. The quickest is first.
_QUICK_TESTS: tuple[Callable[[Task], bool], ...] = (
    lambda trial: False,  # Only the bounds that the rows imply, as ahead of any test.
    fails_without_machines,
    _fails_in_engine,
)


def _trial(task: Task, host: Host, seconds: float) -> Task:
    """A search for any solution. A linear ``host`` may be in the user's terms."""
    host = Scaling(host).host if task.linear else host
    return task.variant(replace(host, program=host.program.without_cost()), seconds)


def _passes(test: Callable[[Task], bool], task: Task, host: Host, seconds: float) -> bool:
    trial = _trial(task, host, seconds)
    return trial.host.bounded is not None and not test(trial)


def is_feasible(task: Task, host: Host, seconds: float) -> bool | None:
    """None if that is not settled in time."""
    trial = _trial(task, host, seconds)
    if trial.host.bounded is None:
        return False
    is_quick = is_tiny(trial.host) and ExactMip(trial).size <= _QUICK_SIZE
    if not is_quick and any(test(trial) for test in _QUICK_TESTS):
        return False
    if not is_quick and trial.host.is_within(RUNS_SCOPE):
        Relaxation(trial).solve_whole(_QUICK_EFFORT, seconds)
    if trial.incumbent.infeasible or trial.incumbent.best:
        return not trial.incumbent.infeasible
    if (mip := ExactMip(trial)).size <= min(SIZE_LIMIT, _QUICK_SIZE * (1 + min(seconds, 10))):
        mip.branch(seconds)
    return False if trial.incumbent.infeasible else True if trial.incumbent.best else None


def conflict(
    task: Task, host: Host, suspects: Bools, likely: Bools, seconds: float
) -> tuple[Bools, bool]:
    """Those ``suspects`` among an infeasible host's rows that clash, and whether that is final.

    This is the deletion filter, in ever smaller groups, after a try with only the ``likely`` rows.
    Pyomo's needs a commercial solver, or changes the model. To show that a large host is feasible
    takes long, so there it asks only the first quick test that finds the whole host infeasible.
    """
    clock, program = task.clock.within(seconds), host.program
    ask: Callable[[Task, Host, float], bool | None] = is_feasible
    for test in () if is_tiny(host) else _QUICK_TESTS:
        if not _passes(test, task, host, clock.left / 4):
            ask = partial(_passes, test)
            break

    def holds(rows: Bools) -> bool | None:
        return ask(task, replace(host, program=program.with_rows(rows | ~suspects)), clock.left / 4)

    kept = suspects & likely if likely.any() and holds(likely) is False else suspects
    group, minimal = int(kept.sum()), True
    while group:
        rows = np.flatnonzero(kept)
        for begin in range(0, len(rows), group):
            if clock.left <= 0:
                return kept, False
            fewer = kept.copy()
            fewer[rows[begin : begin + group]] = False
            feasible = holds(fewer)
            kept = fewer if feasible is False else kept
            minimal &= group > 1 or feasible is not None
        group = min(group // 2, max(1, int(kept.sum()) // 2))
    return kept, minimal


def horizon_may_matter(host: Host, ports: Ports) -> bool:
    """False if the block's horizon holds all schedules without needless idle time, and waiting is
    of no use: nothing gains from a later time, or looks at load."""
    program = host.program
    is_time = np.isin(np.arange(program.column_count), np.append(ports.start, ports.completion))
    timed = is_time[program.column]
    gains = np.where(program.value > 0, program.row_low[program.row], program.row_high[program.row])
    return bool(
        ports.horizon_ticks < ports.arrays.horizon
        or ports.load.size
        or (program.cost[is_time] < 0).any()
        or np.isfinite(gains[timed]).any()
    )


def with_long_horizons(host: Host) -> Host:
    """Room for all blocks' work after the latest date that a row names.

    Load has no meaning past the present horizon, so it is cut loose from the schedule.
    """
    program, is_time = host.program, host.mask("start", "completion")
    timed = is_time[program.column]
    limits = np.array([program.row_low, program.row_high])[:, program.row[timed]]
    dates = np.abs(limits / program.value[timed])
    begins = np.array([p.origin / p.arrays.scale for p in host.blocks])
    ends = np.array([max(p.horizon, p.arrays.horizon / p.arrays.scale) for p in host.blocks])
    # A number far past every horizon stands for no limit, and one before any release is a wait.
    dates = dates[dates < ends.max() + WIDE * max(p.mean_duration for p in host.blocks)]
    latest = max(dates.max(initial=0), begins.max() + dates[dates < begins.min()].max(initial=0))
    finest = max(ports.arrays.scale for ports in host.blocks)
    longer = math.ceil(latest + 2 * (ends - begins).sum())
    longer = min(longer, LARGEST_EXACT // finest)
    blocks = tuple(
        replace(ports, horizon=longer, load=ports.load[:, :0], first_period=0)
        for ports in host.blocks
    )
    return Host(replace(program, high=np.where(is_time, longer, program.high)), blocks)


def cost_with_long_horizons(task: Task, seconds: float) -> tuple[float, bool]:
    """The least cost found with longer horizons, and whether none can be less."""
    best, trial = task.incumbent.best, task.variant(with_long_horizons(task.host), seconds)
    assert best is not None
    if seconds <= 0 or task.host.columns("load").size or trial.host.bounded is None:
        return best.cost, False
    if (trial.bounded.high <= task.host.program.high).all():
        return best.cost, True
    complete(trial, best.x, seconds)
    unchanged = trial.incumbent.cost >= best.cost - TOLERANCE * (1 + abs(best.cost))
    mip = ExactMip(trial)
    if unchanged and trial.open and task.incumbent.optimal and mip.size <= _QUICK_SIZE:
        mip.branch(seconds)
    if trial.incumbent.unbounded:
        return best.cost, False
    return min(trial.incumbent.cost, best.cost), trial.incumbent.optimal
