"""The host with its blocks relaxed: a bound, and schedules by rounding."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.graph import transitive_reduction
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import (
    Schedule,
)
from pyomo_sched.formulations.grid import interval_grid
from pyomo_sched.formulations.time_indexed_lp import PeriodLP
from pyomo_sched.rounding._alpha_point import alpha_point
from pyomo_sched.rounding._random_assignment import random_assignment
from pyomo_sched.solver.search.cuts import cut_periods
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.task import Task

_ALPHAS = (0.5, 0.9, 0.15)


class Relaxation:
    """Each block as an interval LP, of about ``effort`` in all."""

    def __init__(self, task: Task, effort: float) -> None:
        self._task = task
        sheet = task.host.sheet()
        self._parts: list[tuple[PeriodLP, slice]] = []
        for ports in task.host.blocks:
            arrays, first = ports.arrays, sheet.column_count
            arcs = transitive_reduction(arrays.arcs, arrays.topological)
            share = effort * arrays.job_count / max(task.host.job_count, 1)
            lp = PeriodLP(
                interval_grid(arrays, arcs, ports.horizon_ticks, None, share), arcs, False
            )
            lp.lay_out(sheet, ports)
            cut_periods(sheet, task, ports, lp)
            self._parts.append((lp, slice(first, sheet.column_count)))
        self.program = sheet.program()

    def solve(self, seconds: float, with_integers: bool = False) -> bool:
        """Bound, and round. Returns whether it was solved in time."""
        task = self._task
        answer = task.solve(
            self.program if with_integers else self.program.relaxed(), seconds, major=True
        )
        task.incumbent.prove(np.inf if answer.status == "infeasible" else answer.bound)
        if answer.x is not None:
            fractional = [
                lp.read(ports, answer.x, answer.x[columns]).schedule
                for ports, (lp, columns) in zip(task.host.blocks, self._parts, strict=True)
            ]
            round_and_complete(task, answer.x, fractional)
        return answer.status != "stopped"


def round_and_complete(task: Task, x: Floats, fractional: Sequence[Schedule]) -> None:
    """Try a few roundings of a relaxation's solution ``x``."""
    budget = task.clock.within(task.clock.share(0.15))
    for guess in _roundings(task, x, fractional):
        if task.open and budget.left > 0:
            task.seeds.appendleft(guess)
            complete(task, guess, max(budget.left / 2, 0.2))


def _roundings(task: Task, x: Floats, fractional: Sequence[Schedule]) -> Iterator[Floats]:
    # The LP's own times come first, because only they keep its idle time.
    yield x[: task.host.program.column_count]
    for alpha in _ALPHAS:
        schedules = [
            alpha_point(each, alpha)
            if arrays_of(each.instance).machine_count == 1
            else random_assignment(each, None if alpha == _ALPHAS[0] else task.rng)
            for each in fractional
        ]
        yield task.host.with_schedules(x, schedules)
