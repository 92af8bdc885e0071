"""The order of the search's steps: relax and round, improve, and close the gap."""

import math

from pyomo_sched.core.clock import Clock
from pyomo_sched.formulations.grid import SIZE_LIMIT
from pyomo_sched.solver.host.integrality import cost_is_whole
from pyomo_sched.solver.search.annealing.background import Annealing, first_guess
from pyomo_sched.solver.search.exact_mip import FEW_JOBS, ExactMip
from pyomo_sched.solver.search.large_neighbourhood_search import LocalSearch, complete, repair
from pyomo_sched.solver.search.lp_relaxation import Relaxation
from pyomo_sched.solver.search.task import Task

_FIRST_EFFORT = 6_000
#: Variables that an LP solver gets through in a second: of an interval LP, and of the exact one.
_EFFORT_PER_SECOND = 3_000
_EXACT_PER_SECOND = 3_500
_ALWAYS_AFFORDABLE = 2_000
#: Branching is worth beginning if the LP at its root fits so many times into the time left.
_ROOTS_NEEDED = 4
#: A tiny model gets this long to be solved outright, before the annealing is even loaded.
_OUTRIGHT_SECONDS = 5.0
_FEW_BLOCKS = 3
#: The exact formulation first covers this many times the length of the best solution.
_FIRST_REACH = 1.15


def search(task: Task) -> None:
    """Fill ``task.incumbent``, until it is finished or the time is up."""
    host, incumbent, clock = task.host, task.incumbent, task.clock
    if host.bounded is None:
        incumbent.prove(math.inf)
        return
    incumbent.whole_cost = task.whole_starts and cost_is_whole(host)
    incumbent.prove(task.bounded.least_cost())
    tiny = len(host.blocks) <= _FEW_BLOCKS and all(len(p.start) <= FEW_JOBS for p in host.blocks)
    with Annealing(task) as annealing:
        if not tiny:
            annealing.start()
        if task.open:
            Relaxation(task, _FIRST_EFFORT).solve(clock.share(0.3))
        if task.open and incumbent.best is None:
            complete(task, first_guess(task), clock.share(0.05))
        if tiny and task.open and _is_affordable(task, mip := ExactMip(task)):
            ended = mip.branch(min(_OUTRIGHT_SECONDS, 0.8 * clock.left))
            if ended and not task.linear:
                return
        if task.open:
            annealing.start()
            local = LocalSearch(task)
            if not _close(task, local):
                _improve(task, local)


def scout(task: Task) -> None:
    """Look briefly for a good solution."""
    if task.host.bounded is not None:
        complete(task, first_guess(task), task.clock.share(0.3))
        Relaxation(task, _FIRST_EFFORT).solve(task.clock.share(0.3))
        _repair(task, task.clock.share(0.5))
        LocalSearch(task).run(patience=0)


def _is_affordable(task: Task, mip: ExactMip) -> bool:
    most = max(_ALWAYS_AFFORDABLE, _EXACT_PER_SECOND * task.clock.left)
    return mip.size <= min(SIZE_LIMIT, most)


def _close(task: Task, local: LocalSearch) -> bool:
    """Work on the bound. Returns whether the inner solver has done all that it can."""
    clock, incumbent, reach = task.clock, task.incumbent, _FIRST_REACH
    while task.open:
        mip, timer = ExactMip(task, reach), Clock(0)
        if not _is_affordable(task, mip):
            _relax_finely(task)
            break
        if not mip.relax(math.inf if clock.unlimited else clock.share(0.7)):
            break
        root_seconds, reach = timer.elapsed, 1.5 * reach
        if mip.spills and 2 * _ROOTS_NEEDED * root_seconds < clock.left:
            continue
        _repair(task, clock.share(0.3))
        local.run(patience=min(clock.share(0.15), 0.1 * task.host.job_count))
        if not task.open or (incumbent.best and _ROOTS_NEEDED * root_seconds > clock.left):
            break
        # The last moments are for completing what the annealing has found meanwhile.
        if not mip.branch(0.96 * clock.left):
            return clock.unlimited
        if not mip.is_cut_off:
            return True
    return False


def _relax_finely(task: Task) -> None:
    clock, timer = task.clock, Clock(0)
    relaxation = Relaxation(task, min(_EFFORT_PER_SECOND * clock.share(0.7), SIZE_LIMIT / 2))
    quick = relaxation.solve(clock.share(0.7)) and _ROOTS_NEEDED * timer.elapsed < clock.share(0.5)
    if quick and task.open and relaxation.program.integer.any():
        relaxation.solve(clock.share(0.5), with_integers=True)


def _repair(task: Task, seconds: float) -> None:
    if task.open and task.incumbent.best is None:
        repair(task, task.hints[-1] if task.hints else first_guess(task), seconds)


def _improve(task: Task, local: LocalSearch) -> None:
    while task.open:
        _repair(task, task.clock.share(0.5))
        local.run(patience=task.clock.share(1))
        if task.clock.unlimited:
            return
