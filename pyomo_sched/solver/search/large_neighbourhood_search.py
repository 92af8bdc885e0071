"""Large neighbourhood search (Shaw, 1998), with the inner MIP solver as its repair step.

Each step frees a few jobs of the best solution, as ``mip_neighbourhoods`` lays out, and solves for
them and the host's variables. The number grows or shrinks so that a step takes under a second. With
no job freed, a step completes a schedule to a solution. Until there is one, it minimizes violation.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.inner.request import Answer
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.mip_neighbourhoods import MipNeighbourhood
from pyomo_sched.solver.search.placing import placed_near
from pyomo_sched.solver.search.task import Task

#: The jobs that the first step frees.
_FIRST_SIZE = 5
#: A neighbourhood that takes longer than this is too large.
_STEP_SECONDS = 1.0
#: The search tries so many steps in a row without success, however short its patience.
_LEAST_FAILURES = 6
#: How often a step completes one of the annealing's hints, and how often it frees a stretch of
#: time rather than jobs from anywhere.
_HINT_CHANCE, _STRETCH_CHANCE = 0.3, 0.6
#: The factor on the size after a quick step, after one that ran out of time, and after any other.
_AFTER_QUICK, _AFTER_TIMEOUT, _AFTER_SLOW = 1.1, 0.8, 0.97


def complete(task: Task, x: Floats, seconds: float, first_only: bool = False) -> bool:
    """Keep the order and the assignment in ``x``, and solve for the times and the rest.

    Returns False if the time ran out first. With ``first_only``, any solution will do.
    """
    around = placed_near(task.host, x)
    is_feasible = task.incumbent.offer(around)
    if not (is_feasible or around.obeys_blocks):
        return True
    if min(seconds, task.clock.left) <= 0:
        return False
    neighbourhood = MipNeighbourhood(task, around, size=0)
    start = neighbourhood.start if is_feasible else None
    wish = for_any_solution(task) if first_only else {}
    answer = task.solve(neighbourhood.program, seconds, start=start, **wish)
    take(task, answer)
    return answer.status != "stopped"


def for_any_solution(task: Task) -> dict[str, Any]:
    """The details of a request that may end once this solve, or the annealing, has a solution."""
    return {"first_only": True, "enough": lambda _: task.incumbent.best is not None}


def take(task: Task, answer: Answer) -> None:
    """Offer a solver's solution of a program whose every point stands for one of the host."""
    task.incumbent.unbounded |= answer.status == "unbounded"
    if answer.x is None:
        return
    solution = Solution.near(task.host, answer.x)
    if task.incumbent.offer(solution) or solution.cost > task.incumbent.cost:
        return
    if not solution.obeys_blocks:
        solution = placed_near(task.host, answer.x)
    # A large coefficient times an integer that is off by a hair lets rows slip.
    around = MipNeighbourhood(task, solution, size=0).program
    whole = np.flatnonzero(task.host.own & task.host.program.integer)
    answer = task.solve(around.fixed(whole, solution.x[whole]), _STEP_SECONDS)
    if answer.x is not None:
        task.incumbent.offer(Solution.near(task.host, answer.x))


class LocalSearch:
    """Solves neighbourhoods as large as the solver manages in a moment."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._size = {True: float(_FIRST_SIZE), False: float(_FIRST_SIZE)}
        self._completed: Solution | None = None

    def run(self, patience: float, seconds: float = np.inf) -> None:
        """Go on until it has found nothing for ``patience`` seconds."""
        task, failures = self._task, 0
        idle, clock = Clock(patience), Clock(seconds)
        while task.open and clock.left > 0 and (idle.left > 0 or failures < _LEAST_FAILURES):
            if task.incumbent.best is None and not task.hints:
                return
            failures += 1
            if self.step():
                idle, failures = Clock(patience), 0

    def step(self) -> bool:
        """Returns whether it found a better solution."""
        task, best = self._task, self._task.incumbent.best
        if task.hints and (best is None or task.rng.random() < _HINT_CHANCE):
            complete(task, task.hints.pop(), _STEP_SECONDS)
        elif best is not None and best is not self._completed:
            self._completed = best
            complete(task, best.x, _STEP_SECONDS)
        elif best is not None:
            return self._explore(best)
        return False

    def _explore(self, best: Solution) -> bool:
        task = self._task
        stretch = bool(task.rng.random() < _STRETCH_CHANCE)
        neighbourhood = MipNeighbourhood(task, best, round(self._size[stretch]), stretch)
        timer = Clock(_STEP_SECONDS)
        answer = task.solve(neighbourhood.program, _STEP_SECONDS, start=neighbourhood.start)
        take(task, answer)
        growth = _AFTER_TIMEOUT if timer.left < 0 else _AFTER_SLOW
        if timer.elapsed < _STEP_SECONDS / 4:
            growth = _AFTER_QUICK
        self._size[stretch] = float(
            np.clip(self._size[stretch] * growth, 2, 3 * task.host.job_count + 2)
        )
        found = np.inf if answer.x is None else neighbourhood.program.objective(answer.x)
        return found < best.cost - 1e-6 * (1 + abs(best.cost))


def repair(task: Task, x: Floats, seconds: float) -> None:
    """Search from an infeasible ``x`` for the least violation of the rows on the blocks."""
    elastic = task.variant(_elastic(task.host), seconds)
    if elastic.host.bounded is None:
        return
    elastic.incumbent.prove(0.0)
    elastic.hints.append(np.append(x, np.zeros(elastic.host.program.column_count - len(x))))
    search = LocalSearch(elastic)
    while (
        elastic.open and task.incumbent.best is None and (elastic.hints or elastic.incumbent.best)
    ):
        search.step()
    if elastic.incumbent.best is not None:
        complete(task, elastic.incumbent.best.x, _STEP_SECONDS)


def _elastic(host: Host) -> Host:
    """The host with a priced slack on each side of each row that has a port."""
    program = host.program.without_cost()
    on_ports = np.flatnonzero(program.row_sums(~host.own[program.column]))
    builder = Builder(program.with_rows(np.zeros(program.row_count, dtype=bool)))
    slack = builder.columns("slack", 2 * len(on_ports), high=np.inf, cost=1.0).reshape(2, -1)
    terms: list[Term] = [(program.row, program.column, program.value)]
    terms.append((on_ports, slack, [[1], [-1]]))
    builder.rows("elastic", program.row_count, terms, program.row_low, program.row_high)
    return replace(host, program=builder.program())
