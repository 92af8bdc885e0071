"""The order of the search's steps: a first solution, a bound and its roundings, and the proof."""

import math

import numpy as np

from pyomo_sched.formulations.grid import SIZE_LIMIT
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.integrality import cost_is_whole
from pyomo_sched.solver.search.annealing.background import Annealing
from pyomo_sched.solver.search.exact_mip import ExactMip
from pyomo_sched.solver.search.first_solutions import (
    first_guess,
    one_after_another,
    solve_without_machines,
)
from pyomo_sched.solver.search.large_neighbourhood_search import LocalSearch, complete, repair
from pyomo_sched.solver.search.pricing.relaxation import Relaxation
from pyomo_sched.solver.search.task import Task

#: Up to so many jobs in each of so many blocks, a model is solved outright in so many seconds,
#: before anything is compiled.
FEW_JOBS, _FEW_BLOCKS, _OUTRIGHT_SECONDS = 7, 3, 5.0
#: Up to so many pairs of jobs, branching on their order may well end in a proof.
_FEW_PAIRS = 900
#: Variables that the inner solver gets through in a second: of the runs' LP, and of a MIP.
_RUNS_PER_SECOND, _STARTS_PER_SECOND = 3_000, 1_500
_FIRST_RUNS = 2_000
#: With more starts than this to a pair of jobs, the compact model goes first.
_STARTS_PER_PAIR = 20
#: The last moments are for completing what the annealing has found meanwhile.
_BRANCHING = 0.94


def is_tiny(host: Host) -> bool:
    return len(host.blocks) <= _FEW_BLOCKS and all(len(p.start) <= FEW_JOBS for p in host.blocks)


def is_small(host: Host) -> bool:
    return _pairs(host) <= _FEW_PAIRS


def _pairs(host: Host) -> int:
    return sum(math.comb(len(ports.start), 2) for ports in host.blocks)


def search(task: Task) -> None:
    """Fill ``task.incumbent``, until it is finished or the time is up."""
    host, incumbent, clock = task.host, task.incumbent, task.clock
    if host.bounded is None:
        incumbent.prove(math.inf)
        return
    incumbent.whole_cost = task.whole_starts and cost_is_whole(host)
    incumbent.prove(task.bounded.least_cost())
    with Annealing(task) as annealing:
        if not is_tiny(host):
            annealing.start()
        _guess(task)
        if task.open and (is_tiny(host) or not host.job_count):
            mip = ExactMip(task)
            seconds = min(_OUTRIGHT_SECONDS, 0.8 * clock.left) if host.job_count else clock.left
            ended = mip.size <= max(_FIRST_RUNS, _STARTS_PER_SECOND * clock.left) and mip.branch(
                seconds
            )
            if (ended and not task.linear) or not host.job_count:
                return
        if task.open:
            annealing.start()
            local = LocalSearch(task)
            if not _close(task, _relax(task), local):
                _improve(task, local)


def scout(task: Task) -> None:
    """Look briefly for a good solution."""
    if task.host.bounded is not None:
        complete(task, first_guess(task), task.clock.share(0.3))
        Relaxation(task).solve_whole(_FIRST_RUNS, task.clock.share(0.3))
        _repair(task, task.clock.share(0.5))
        LocalSearch(task).run(patience=0)


def _guess(task: Task) -> None:
    guess = first_guess(task)
    for x in (lambda: guess, lambda: one_after_another(task, guess)):
        if task.open and task.incumbent.best is None:
            complete(task, x(), task.clock.share(0.05))


def _orders_jobs(host: Host) -> bool:
    """Whether some integer variable of the host's is in a row with two times."""
    program = host.program
    times = program.row_sums(host.mask("start", "completion")[program.column])
    return bool(np.any(times[program.row[(host.own & program.integer)[program.column]]] >= 2))


def _relax(task: Task) -> Relaxation:
    clock, relaxation = task.clock, Relaxation(task)
    if _orders_jobs(task.host):
        solve_without_machines(task, clock.share(0.3))
    if task.open and not relaxation.refine(clock.share(0.45)) and task.open:
        runs = min(_RUNS_PER_SECOND * clock.share(0.4), SIZE_LIMIT / 2)
        relaxation.solve_whole(max(runs, _FIRST_RUNS), clock.share(0.5))
    if task.open:
        relaxation.dive(clock.share(0.3))
    if task.open and task.incumbent.best is None:
        solve_without_machines(task, clock.share(0.15))
    return relaxation


def _close(task: Task, relaxation: Relaxation, local: LocalSearch) -> bool:
    """Work on the bound. Returns whether the inner solver has done all that it can."""
    clock, few = task.clock, is_small(task.host)
    # A small host may well be infeasible, which only the MIP can tell.
    _repair(task, min(clock.share(0.15), 0.05 * task.host.job_count) if few else clock.share(0.4))
    relaxation.branch(clock.share(0.1 if few else 0.3))
    local.run(
        patience=min(clock.share(0.05), 0.03 * task.host.job_count), seconds=clock.share(0.15)
    )
    # With a better solution in hand, a finer grid may be worth its time.
    relaxation.refine(clock.share(0.15 if few else 0.7))
    relaxation.bisect(clock.share(0.1 if few else 0.5))
    if not task.open:
        return False
    windows = relaxation.windows()
    by_order, by_starts = (ExactMip(task, each, windows) for each in (False, True))
    fits = by_starts.size <= min(SIZE_LIMIT, _STARTS_PER_SECOND * clock.share(1))
    if not fits or _orders_jobs(task.host):
        most = SIZE_LIMIT if clock.unlimited else few * 10 * _STARTS_PER_SECOND * clock.left
        if by_order.size > min(most, SIZE_LIMIT):
            return False
        return by_order.branch(_BRANCHING * clock.left) or clock.unlimited
    if by_starts.size > _STARTS_PER_PAIR * _pairs(task.host) and by_order.branch(clock.share(0.7)):
        return True
    return by_starts.branch(_BRANCHING * clock.left) or clock.unlimited


def _repair(task: Task, seconds: float) -> None:
    if task.open and task.incumbent.best is None:
        repair(task, task.hints[-1] if task.hints else first_guess(task), seconds)


def _improve(task: Task, local: LocalSearch) -> None:
    while task.open:
        _repair(task, task.clock.share(0.5))
        local.run(patience=task.clock.share(1))
        if task.clock.unlimited:
            return
