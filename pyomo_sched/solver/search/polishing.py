"""The last touches to the best solution.

A solver's noise is taken out, so that 2.9999999 comes back as 3, and the host's continuous
variables get the best values for its schedules.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.schedule import timing_of
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.program import TOLERANCE, snapped
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.mip_neighbourhoods import MipNeighbourhood
from pyomo_sched.solver.search.task import Task

#: It gets this long, even if the search has used all the time.
_SECONDS = 0.5
#: In finer ticks than these to the unit, a whole tick is no cleaner than any other time.
_FINEST = 1024


def polish(task: Task) -> None:
    if (best := task.incumbent.best) is not None and not task.incumbent.unbounded:
        _take_noise_out(_with_time(task), best)


def settle_amounts(task: Task) -> None:
    """The LP that is left once the schedules and the integer variables are fixed."""
    program, incumbent, best = task.host.program, task.incumbent, task.incumbent.best
    settled = np.flatnonzero(~task.host.own | program.integer)
    if best is None or incumbent.unbounded or incumbent.optimal or len(settled) == len(best.x):
        return
    task = _with_time(task)
    answer = task.solve(program.fixed(settled, best.x[settled]).relaxed(), task.clock.left)
    incumbent.unbounded |= answer.status == "unbounded"
    if answer.x is not None:
        x = snapped(answer.x, TOLERANCE / 1000, 5)
        x[settled] = best.x[settled]
        incumbent.offer(Solution(x, best.schedules, program.objective(x)))


def _with_time(task: Task) -> Task:
    return replace(task, clock=Clock(min(max(task.clock.left, _SECONDS), 10 * _SECONDS)))


def _take_noise_out(task: Task, best: Solution) -> None:
    """Replace it by one as good, with starts at whole ticks if there is one."""
    if _is_whole(task.host, best.x):
        return
    for x in _candidates(task, best):
        solution = Solution.near(task.host, x)
        # CBC reports eight digits, which may not be enough to name a tick.
        noise = TOLERANCE / 10 + task.inner.precision * np.abs(x)
        finest = _finest_scale(task.host)
        tidy = Solution.near(task.host, snapped(x * finest, noise * finest, 5) / finest)
        for each in (solution, tidy):
            if task.incumbent.exchange(each, strictly=each is tidy):
                best = each
        if _is_whole(task.host, best.x):
            return


def _finest_scale(host: Host) -> int:
    return max((ports.arrays.scale for ports in host.blocks), default=1)


def _is_whole(host: Host, x: Floats) -> bool:
    ticks = [x[ports.start] * ports.arrays.scale for ports in host.blocks]
    values = np.concatenate([x[host.own] * _finest_scale(host), *ticks])
    return bool((np.abs(values - values.round()) <= 1e-15 * np.abs(values)).all())


def _candidates(task: Task, best: Solution) -> Iterator[Floats]:
    """With every choice of ``best`` kept: a vertex, and then the best in whole ticks."""
    around = MipNeighbourhood(task, best, size=0)
    choices = np.flatnonzero(around.program.integer)
    program = around.program.fixed(choices, around.start[choices].round()).relaxed()
    if (vertex := task.solve(program, task.clock.left).x) is not None:
        yield vertex
    builder, now = Builder(program), task.incumbent.best or best
    if not any((timing_of(each).start % 1).any() for each in now.schedules):
        return
    for ports in task.host.blocks:
        if ports.arrays.scale <= _FINEST:
            jobs = np.arange(len(ports.start))
            tick = builder.columns("tick", len(jobs), high=ports.horizon_ticks, integer=True)
            terms: list[Term] = [(jobs, ports.start, ports.arrays.scale), (jobs, tick, -1)]
            builder.rows("on_tick", len(jobs), terms, 0, 0)
    if builder.column_count > program.column_count:
        whole = task.solve(builder.program(), _SECONDS, enough=task.incumbent.is_worse).x
        if whole is not None:
            yield whole
