"""Giving the engine what it can take of a host."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, Floats
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.result import Progress, Result
from pyomo_sched.engine.running.incumbent import SAME_COST
from pyomo_sched.engine.solve import solve
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.inner.request import Answer
from pyomo_sched.solver.recognition.findings import Findings
from pyomo_sched.solver.recognition.omissions import Omission, Unsuitable
from pyomo_sched.solver.recognition.problems import Subproblem, problems_of
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.task import Task

#: The part of its time in which the engine finds out whether a user's horizon binds.
_SCOUTING = 0.1
#: The shares of the time left for the rows that touch no block, and for completing a schedule.
_REST_SHARE, _COMPLETING = 0.3, 0.2
#: The engine's time limit does not count compiling. A longer overrun than this is put down to it.
_LEAST_COMPILING = 1.0


class Delegation:
    """The engine's instances relax the host, so their bounds always hold. Their schedules are
    checked like any other.

    Raises:
        Unsuitable: If there are no such instances.
    """

    def __init__(self, task: Task) -> None:
        if not task.linear or not task.host.job_count:
            raise Unsuitable("nonlinear rows, or no jobs")
        self._task, self._findings = task, Findings(task.host)
        self._problems = problems_of(task.host, self._findings)
        if not math.isfinite(self._findings.constant):
            raise Unsuitable("a cost that nothing bounds from below")

    @property
    def omissions(self) -> list[Omission]:
        return self._findings.omissions + [each for p in self._problems for each in p.omissions]

    @property
    def is_whole(self) -> bool:
        """Whether the instances say all that the host says."""
        return not self.omissions

    @property
    def has_structure(self) -> bool:
        """Whether there are routes, set-ups or maxima, on which the engine beats the search."""
        return any(
            arrays.objective.makespan
            or arrays.objective.max_tardiness
            or arrays.setups is not None
            or (len(arrays.arcs) and arrays.machine_count > 1)
            for arrays in (arrays_of(problem.instance) for problem in self._problems)
        )

    def run(self, share: float, ruled: Sequence[bool], gap: float, seed: int) -> bool:
        """Use that part of the time. Returns whether the schedules are a solution of the host.

        ``ruled`` says for each block whether its horizon may bind.
        """
        task, findings = self._task, self._findings
        rest = task.variant(Host(findings.rest, ()), task.clock.share(_REST_SHARE))
        answer = rest.solve(findings.rest, rest.clock.left) if len(findings.rest.row) else None
        answer = answer or _at_rest(findings.rest)
        if answer.x is None or answer.status == "unbounded":
            return False
        clock = task.clock.within(share * task.clock.left)
        constant = findings.constant + sum(problem.constant for problem in self._problems)
        # The engine's gap is of its own objective, so it serves only if that is the smallest.
        gap = min(gap, 1) * (constant + answer.bound + min(task.incumbent.offset, 0) >= -1e-9)
        bound, optimal = findings.constant + answer.bound, answer.status == "optimal"
        schedules: dict[int, Schedule] = {}
        waiting, interrupted = sum(len(p.instance.jobs) + 1 for p in self._problems), False
        for problem in self._problems:
            size = len(problem.instance.jobs) + 1
            seconds, waiting = max(clock.left, 0) * size / waiting, waiting - size
            run = _EngineRun(task, problem, Clock(seconds), gap, seed)
            run.absolute_gap = task.incumbent.absolute_gap / len(self._problems)
            result = run.solve(any(ruled[block] for block in problem.blocks))
            clock.limit += run.compiling
            task.clock.limit += run.compiling
            if result.status == "infeasible":
                task.incumbent.prove(math.inf)
                return False
            bound += problem.bound(_certain_bound(problem.instance, result.lower_bound))
            optimal &= result.status == "optimal"
            schedules.update(run.schedules)
            if interrupted := interrupted or result.interrupted:
                clock.limit = 0
        fits = len(schedules) == len(task.host.blocks) and self._offer(answer.x, schedules)
        task.incumbent.prove(bound, exhausted=optimal)
        if interrupted:
            raise KeyboardInterrupt
        return fits

    def _offer(self, rest: Floats, schedules: dict[int, Schedule]) -> bool:
        task, host = self._task, self._task.host
        ordered = tuple(schedules[block] for block in range(len(host.blocks)))
        x = self._findings.completed(host.with_schedules(rest, ordered))
        task.seeds.append(x)
        fits = task.incumbent.offer(Solution(x, ordered, host.program.objective(x)))
        if not (fits and self.is_whole):
            complete(task, x, task.clock.share(_COMPLETING))
        return fits


def _certain_bound(instance: Instance, bound: float) -> float:
    """The engine's tolerance is a part of its own cost, which may be far above the host's.

    A flow time, for one, reaches it as a completion time less a constant.
    """
    arrays = arrays_of(instance)
    prices = arrays.weight, arrays.early_weight, arrays.rejection_cost[arrays.optional]
    is_whole = not (np.concatenate((*prices, arrays.objective)) % 1).any()
    return bound if is_whole and bound < LARGEST_EXACT / 2 else bound - SAME_COST * abs(bound)


def _at_rest(program: Program) -> Answer:
    """The optimum of a program without rows, whose costs are not negative."""
    x = np.where(
        program.cost > 0, program.low, np.zeros_like(program.low).clip(program.low, program.high)
    )
    return Answer("optimal", x, program.objective(x)) if np.isfinite(x).all() else Answer("stopped")


class _EngineRun:
    """Solves one instance, at first without the user's horizons.

    The engine is weaker with deadlines, so a horizon becomes one only if a schedule passes it.
    """

    def __init__(
        self, task: Task, problem: Subproblem, clock: Clock, gap: float, seed: int
    ) -> None:
        self._task, self._problem, self._clock, self._options = task, problem, clock, (gap, seed)
        best = task.incumbent.best
        self._start = None if best is None else problem.joined(best.schedules)
        #: By block, the latest that kept within the horizons.
        self.schedules: dict[int, Schedule] = {}
        self.compiling = self.absolute_gap = 0.0

    def solve(self, ruled: bool) -> Result:
        free = self._problem.instance
        held = self._problem.within_horizons() if ruled else free
        if held is free:
            return self._attempt(free, 1.0, False)[0]
        result, fits = self._attempt(free, _SCOUTING, True)
        if (
            fits
            and result.status != "optimal"
            and not self._is_near(result)
            and not (result.interrupted or self._clock.unlimited)
        ):
            result, fits = self._attempt(free, 1 - _SCOUTING / 2, True)
        if fits or result.interrupted or result.status == "infeasible":
            return result
        later = self._attempt(held, 1.0, False)[0]
        return later if later.lower_bound >= result.lower_bound else result

    def _is_near(self, progress: Progress | Result) -> bool:
        return (
            bool(self.absolute_gap)
            and progress.objective - progress.lower_bound <= self.absolute_gap
        )

    def _stop_if_near(self, progress: Progress) -> None:
        """The engine has no absolute gap, but ends with its best schedule on an interrupt."""
        if self._is_near(progress):
            raise KeyboardInterrupt

    def _attempt(self, instance: Instance, share: float, checked: bool) -> tuple[Result, bool]:
        clock, blocks = self._clock, self._task.host.blocks
        seconds = None if clock.unlimited else share * max(clock.left, 0)
        threads = self._task.threads
        result = solve(
            instance,
            seconds,
            *self._options,
            callback=self._stop_if_near if self.absolute_gap else None,
            start=self._start,
            threads=threads,
        )
        if self._is_near(result):
            result = replace(result, interrupted=False)
        if seconds is not None and (overrun := result.runtime - seconds) > _LEAST_COMPILING:
            self.compiling += overrun
            clock.limit += overrun
        if result.schedule is None:
            return result, False
        found = dict(zip(self._problem.blocks, self._problem.split(result.schedule), strict=True))
        if checked and any(
            np.any(timing_of(each).completion > blocks[block].horizon_ticks)
            for block, each in found.items()
        ):
            return result, False
        self.schedules, self._start = found, result.schedule
        return result, True
