"""Giving the engine what it can take of a host."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyomo.common.gc_manager import PauseGC

from pyomo_sched.core.arrays import LARGEST_EXACT, Floats
from pyomo_sched.core.features import ALL_TERMS, SHOP_RULES, Scope
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.result import Progress, Result
from pyomo_sched.engine.running.incumbent import SAME_COST
from pyomo_sched.engine.solve import solve
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.solver.host.host import SHOPS, Host
from pyomo_sched.solver.inner.request import Answer
from pyomo_sched.solver.pacing import for_at_most
from pyomo_sched.solver.recognition.jobs import FoundJob, FoundResource
from pyomo_sched.solver.recognition.omissions import Omission, Unsuitable
from pyomo_sched.solver.recognition.problems import Subproblem, problems_of
from pyomo_sched.solver.recognition.reading import findings_of
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.one_sequence import in_one_sequence
from pyomo_sched.solver.search.steps import is_small, search
from pyomo_sched.solver.search.task import Task

#: The shares of the time for recognizing rows. If the first is too short, the host is so large
#: that any solution comes first, for ``_ANY_SHARE``, and the second follows.
_RECOGNITION_SHARES, _ANY_SHARE, _LEAST_SECONDS = (0.25, 0.5), 0.7, 0.1
#: The engine's share of the time where it has the whole of a small host, which the inner solver
#: may still prove. With more jobs in all, that will not prove what the engine has not.
_WHOLE_OF_SMALL, _MOST_PROVED = 0.35, 100
#: Its shares of a small host and of a large one where it has a part: one on which it beats the
#: search, and one that only gives the search a start. With no time it has nothing to compile.
_FOR_A_PART, _FOR_A_START = (0.05, 0.15), (0.0, 0.02)
#: Loading its kernels takes about a second. With fewer seconds than these, a solution comes first.
_TOO_SHORT_TO_LOAD = 4.0
#: If the rows that it lacks did not touch its schedule, it goes on for this part of the share that
#: it would have had with all of them.
_UNTOUCHED = 0.6
#: Machines that work each for itself, on costs by job. On those the search is about as good, and
#: with lags, stocks or modes its column generation gives the better bound.
_PLAIN = Scope(
    "The search",
    (SHOP_RULES | ALL_TERMS | {"lags", "stocks", "modes", "fixed jobs", "optional orders"})
    - {"set-ups", "precedence on several machines", "makespan", "max_tardiness"},
)
#: With fewer seconds for a part, loading the engine's kernels would take longer than their work.
_LOADING = 0.25
#: The part of its time in which the engine finds out whether a user's horizon binds.
_SCOUTING = 0.1
#: The shares of the time left for the rows that touch no block, and for completing a schedule.
_REST_SHARE, _COMPLETING = 0.3, 0.2
#: The engine's time limit does not count compiling. A longer overrun than this is put down to it.
_LEAST_COMPILING = 1.0


def recognize(task: Task) -> "Delegation | None":
    """None if the time runs out.

    Raises:
        Unsuitable: If the engine can take nothing.
    """
    for share in _RECOGNITION_SHARES:
        seconds = math.inf if task.clock.unlimited else max(task.clock.share(share), _LEAST_SECONDS)
        with for_at_most(seconds), PauseGC():
            return Delegation(task)
        search(replace(task, clock=Clock(task.clock.share(_ANY_SHARE)), wants_any=True))
    return None


class Delegation:
    """The engine's instances relax the host, so their bounds always hold. Their schedules are
    checked like any other.

    Raises:
        Unsuitable: If there are no such instances.
    """

    def __init__(self, task: Task) -> None:
        if not task.linear:
            raise Unsuitable("nonlinear rows or costs")
        self._task, self._findings = task, findings_of(task.host)
        self.problems = problems_of(self._findings)
        #: What the engine's latest schedules cost: in the host if they fit it, and by its count.
        self._host_cost = self._engine_cost = math.inf
        #: Once the engine has found no room for them: some jobs, and what there is too little of.
        self.crowded: list[FoundJob] = []
        self.scarce: list[FoundResource] = []

    @property
    def omissions(self) -> list[Omission]:
        return self._findings.omissions + [each for p in self.problems for each in p.omissions]

    @property
    def is_whole(self) -> bool:
        """Whether the instances say all that the host says."""
        return not self.omissions

    @property
    def are_shops(self) -> bool:
        """Whether the instances have no rule of a plant. The engine proves small ones by itself."""
        return self._is_within(SHOPS)

    def solve(self, coupled: bool, ruled: Sequence[bool], gap: float, seed: int) -> bool:
        """Give the engine its share of the time. Returns whether that is the end of the search.

        ``coupled`` says whether the user has written rows on the blocks, and ``ruled`` for each
        block whether its horizon may bind.
        """
        task = self._task
        # On keywords alone, the solver says what the engine would say.
        proves = not (coupled and any(problem.gains_between_ticks for problem in self.problems))
        task.prove_by_bounds()
        if any(problem.contradicts_itself for problem in self.problems):
            task.incumbent.prove(math.inf)
            return True
        with_all = self._share_with_all_rows(coupled, proves)
        self._run(with_all if self.is_whole else self._share_of_part(), proves, ruled, gap, seed)
        is_untouched = self._host_cost - self._engine_cost < TOLERANCE * (1 + abs(self._host_cost))
        if is_untouched and task.open and not (self.is_whole or task.clock.unlimited):
            self._run(_UNTOUCHED * with_all, proves, ruled, gap, seed)
        by_keywords = self.is_whole and not coupled and (task.host.has_plant or self.are_shops)
        alone = by_keywords and task.clock.unlimited
        return task.incumbent.finished or (self._host_cost < math.inf and (alone or not task.open))

    def _is_within(self, scope: Scope) -> bool:
        return all(scope.admits(arrays_of(problem.instance)) for problem in self.problems)

    def _share_with_all_rows(self, coupled: bool, proves: bool) -> float:
        host = self._task.host
        if self._is_within(_PLAIN) and not (host.has_plant or self.are_shops):
            return _FOR_A_PART[1]
        may_prove = coupled and is_small(host) and host.job_count <= _MOST_PROVED
        return _WHOLE_OF_SMALL if may_prove or not proves else 1.0

    def _share_of_part(self) -> float:
        task = self._task
        if task.clock.left < _TOO_SHORT_TO_LOAD and not (
            task.host.has_plant or "numba" in sys.modules
        ):
            return 0.0
        of_small, of_large = _FOR_A_START if self._is_within(_PLAIN) else _FOR_A_PART
        return of_small if is_small(self._task.host) else of_large

    def _run(
        self, share: float, proves: bool, ruled: Sequence[bool], gap: float, seed: int
    ) -> None:
        task, findings, rest = self._task, self._findings, self._solve_rest()
        if rest.x is None or rest.status == "unbounded":
            return
        clock = Clock(share * task.clock.left if self.is_whole else task.clock.share(share))
        if not self.is_whole and clock.limit < _LOADING:
            clock.limit = 0  # The search needs that time for a first solution.
        constant = findings.constant + sum(problem.constant for problem in self.problems)
        # The engine's gap is of its own objective, so it serves only if that is the smallest.
        gap = min(gap, 1) * (constant + rest.bound + min(task.incumbent.offset, 0) >= -1e-9)
        bound, optimal = findings.constant + rest.bound, rest.status == "optimal"
        self._engine_cost = constant + findings.rows.rest.objective(rest.x)
        schedules: dict[int, Schedule] = {}
        waiting, interrupted = sum(len(p.jobs) + 1 for p in self.problems), False
        for problem in self.problems:
            size = len(problem.jobs) + 1
            seconds, waiting = max(clock.left, 0) * size / waiting, waiting - size
            run = _EngineRun(task, problem, Clock(seconds), gap, seed)
            run.absolute_gap = task.incumbent.absolute_gap / len(self.problems)
            result = run.solve(any(ruled[block] for block in problem.blocks))
            clock.limit += run.compiling
            task.clock.limit += run.compiling
            if result.status == "infeasible":
                if proves:
                    self.crowded = [problem.jobs[number] for number in result.conflict]
                    self.scarce = list(result.scarce)
                    task.incumbent.prove(math.inf)
                return
            bound += problem.bound(_certain_bound(problem.instance, result.lower_bound))
            optimal &= result.status == "optimal"
            self._engine_cost += result.objective if result.schedule else 0
            schedules.update(run.schedules)
            if interrupted := interrupted or result.interrupted:
                clock.limit = 0
        if len(schedules) == len(task.host.blocks):
            self._offer(rest.x, schedules)
        if proves:
            task.incumbent.prove(bound, exhausted=optimal)
        if interrupted:
            raise KeyboardInterrupt

    def _solve_rest(self) -> Answer:
        """The own variables and rows that have nothing to do with the jobs."""
        program = self._findings.rows.rest
        if not len(program.row):
            return _at_rest(program)
        rest = self._task.variant(Host(program, ()), self._task.clock.share(_REST_SHARE))
        return rest.solve(program, rest.clock.left)

    def _offer(self, rest: Floats, schedules: dict[int, Schedule]) -> None:
        task, host = self._task, self._task.host
        ordered = tuple(schedules[block] for block in range(len(host.blocks)))
        x = self._findings.rows.completed(host.with_schedules(rest, ordered))
        task.seeds.append(x)
        solution = Solution(x, ordered, host.program.objective(x))
        fits = task.incumbent.offer(solution)
        self._host_cost = solution.cost if fits else math.inf
        seconds = task.clock.share(_COMPLETING)
        if not (self.is_whole if fits else in_one_sequence(task, x, seconds)):
            # The best values of the host's integers take long to find, and this is only a start.
            is_start = host.orders_jobs or (is_small(host) and not fits)
            complete(task, x, seconds, first_only=is_start)


def _certain_bound(instance: Instance, bound: float) -> float:
    """The engine's tolerance is a part of its own cost, which may be far above the host's.

    A flow time, for one, reaches it as a completion time less a constant.
    """
    arrays = arrays_of(instance)
    prices = arrays.weight, arrays.early_weight, arrays.rejection_cost[arrays.optional]
    modes = () if arrays.modes is None else arrays.modes.cost
    is_whole = not (np.concatenate((*prices, modes, arrays.objective)) % 1).any()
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
