"""The plan of the search: its steps in order, and the share of the time left that each gets."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.features import Scope
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.running.precompile import compiling_seconds, load_kernels
from pyomo_sched.formulations.exact import STARTS_SCOPE
from pyomo_sched.formulations.grid import SIZE_LIMIT
from pyomo_sched.solver.host.host import SHOPS, Host
from pyomo_sched.solver.pacing import as_long_as
from pyomo_sched.solver.search.annealing.background import ANNEALING_SCOPE, KERNELS, Annealing
from pyomo_sched.solver.search.by_cpsat import CPSAT_SCOPE, CpSatSearch
from pyomo_sched.solver.search.exact_mip import ExactMip
from pyomo_sched.solver.search.first_solutions import (
    choose_jobs_and_machines,
    first_guess,
    one_after_another,
    solve_without_machines,
    without_optional_jobs,
)
from pyomo_sched.solver.search.large_neighbourhood_search import LocalSearch, complete, repair
from pyomo_sched.solver.search.one_sequence import in_one_sequence
from pyomo_sched.solver.search.pricing.relaxation import RUNS_SCOPE, Relaxation
from pyomo_sched.solver.search.sequencing import MIP_SCOPE
from pyomo_sched.solver.search.task import Task
from pyomo_sched.solver.switches import is_on

#: A tiny host has at most so many jobs in each of so many blocks. The inner solver usually
#: proves it within so many seconds, which is sooner than anything is compiled.
_FEW_JOBS, _FEW_BLOCKS, _OUTRIGHT_SECONDS = 7, 3, 5.0
#: A small host has at most so many pairs of jobs, so branching on their order may end in a proof.
_FEW_PAIRS = 900
#: CP-SAT may still prove a plant of so many jobs.
_SMALL_PLANT = 70
#: Variables that the inner solver gets through in a second: in the LP of runs, in a MIP with a
#: variable for each start, and in one with a variable for each pair of jobs.
_RUNS_PER_SECOND, _STARTS_PER_SECOND, _PAIRS_PER_SECOND = 2_400, 1_500, 15_000
#: With more jobs than this for each second left, the LP will hardly lead to a solution in time.
_JOBS_PER_SECOND = 150
#: A program of so many variables is worth trying however short the time.
_FEW_VARIABLES = 2_000
#: With more starts than this to a pair of jobs, the MIP by pairs goes first, for this share.
_STARTS_PER_PAIR, _BY_PAIRS_FIRST = 20, 0.7
#: Seconds for each job after which repair, and neighbourhoods that find nothing, give way to the
#: MIP. Only that can prove a small host optimal or infeasible.
_REPAIR_PER_JOB, _PATIENCE_PER_JOB = 0.05, 0.03
#: On a single core the annealing runs after each step, as long as that took and at least so long.
_SHORTEST_TURN, _LONG_TURN = 0.02, 0.5
#: The share of the time left for completing where a run of the annealing has ended in a plant.
_COMPLETING = 0.03


def is_tiny(host: Host) -> bool:
    few_jobs = all(len(ports.start) <= _FEW_JOBS for ports in host.blocks)
    return len(host.blocks) <= _FEW_BLOCKS and few_jobs and is_on("outright")


def is_small(host: Host) -> bool:
    return _pairs(host) <= _FEW_PAIRS


def _pairs(host: Host) -> int:
    return sum(math.comb(len(ports.start), 2) for ports in host.blocks)


class _Steps:
    """A method for each step of a plan. Each takes the seconds that it may use."""

    def __init__(self, task: Task, annealing: Annealing) -> None:
        self._task, self.annealing, self._local = task, annealing, LocalSearch(task)
        self.cpsat = CpSatSearch(task, annealing)
        #: Whether the inner solver has done all that it can, so that no step is of use any more.
        self.exhausted = False
        #: Whether the inner solver ran out of time on a guess, which may thus still be good.
        self._guess_is_open = False
        #: Whether jobs and machines were chosen with no regard to their cost.
        self._chose_blindly = False

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._task)

    @cached_property
    def _guess(self) -> Floats:
        return first_guess(self._task)

    @property
    def _lacks_solution(self) -> bool:
        return self._task.open and self._task.incumbent.best is None

    def guess(self, seconds: float) -> None:
        if self._task.host.orders_jobs:
            in_one_sequence(self._task, self._guess, seconds)
        if self._lacks_solution:
            self._guess_is_open = not complete(self._task, self._guess, seconds)

    def leave_out(self, seconds: float) -> None:
        task = self._task
        if task.host.job_count and (x := without_optional_jobs(task, self._guess)) is not None:
            complete(task, x, seconds)

    def guess_again(self, seconds: float) -> None:
        if self._lacks_solution and self._guess_is_open:
            complete(self._task, self._guess, seconds, first_only=True)

    def run_in_turn(self, seconds: float) -> None:
        if self._lacks_solution:
            x = one_after_another(self._task, self._guess)
            complete(self._task, x, seconds, first_only=True)

    def solve_outright(self, seconds: float) -> None:
        task = self._task
        if not task.host.job_count:
            ExactMip(task).branch(task.clock.left)
            self.exhausted = True
        elif is_tiny(task.host):
            mip, seconds = ExactMip(task), min(_OUTRIGHT_SECONDS, seconds)
            if mip.size <= np.clip(
                _STARTS_PER_SECOND * task.clock.left, _FEW_VARIABLES, SIZE_LIMIT
            ):
                self.exhausted = mip.branch(seconds) and not task.linear

    def start_annealing(self, _: float) -> None:
        task = self._task
        if task.host.has_plant and task.linear and not is_small(task.host):
            # Nothing else can search here, so the clock waits as it does for the engine.
            before = compiling_seconds()
            load_kernels(KERNELS)
            task.clock.limit += compiling_seconds() - before
        self.annealing.start()

    def start_cpsat(self, seconds: float) -> None:
        host = self._task.host
        is_small_plant = host.has_plant and host.job_count <= _SMALL_PLANT
        if is_small(host) or is_small_plant or host.orders_jobs:
            self.cpsat.count_work(seconds)
            self.cpsat.start()

    def try_cpsat(self, seconds: float) -> None:
        self.cpsat.lend(seconds)

    def prove_by_cpsat(self, seconds: float) -> None:
        self.cpsat.count_work(seconds)

    def end_with_cpsat(self, seconds: float) -> None:
        self.cpsat.lend(seconds, to_the_end=True)

    def relax_machines(self, seconds: float) -> None:
        if self._task.host.orders_jobs:
            solve_without_machines(self._task, seconds)

    def choose(self, seconds: float) -> None:
        """Its solution is poor and misleads the search, so it is only for when time is short."""
        task = self._task
        if self._lacks_solution and task.host.job_count > _JOBS_PER_SECOND * task.clock.left:
            choose_jobs_and_machines(task, seconds)
            self._chose_blindly = True

    def relax_machines_for_a_start(self, seconds: float) -> None:
        if self._lacks_solution or self._chose_blindly:
            solve_without_machines(self._task, seconds)

    def generate_columns(self, seconds: float) -> None:
        self._relaxation.refine(seconds)

    def solve_whole_lp(self, seconds: float) -> None:
        if not self._relaxation.is_solved:
            runs = min(_RUNS_PER_SECOND * seconds, SIZE_LIMIT / 2)
            self._relaxation.solve_whole(max(runs, _FEW_VARIABLES), seconds)

    def solve_coarse_lp(self, seconds: float) -> None:
        self._relaxation.solve_whole(_FEW_VARIABLES, seconds)

    def dive(self, seconds: float) -> None:
        self._relaxation.dive(seconds)

    def branch(self, seconds: float) -> None:
        self._relaxation.branch(seconds)

    def repair(self, seconds: float) -> None:
        task = self._task
        if self._lacks_solution:
            repair(task, task.hints[-1] if task.hints else self._guess, seconds)

    def repair_briefly(self, seconds: float) -> None:
        most = _REPAIR_PER_JOB * self._task.host.job_count
        self.repair(min(seconds, most) if is_small(self._task.host) else seconds)

    def search_briefly(self, seconds: float) -> None:
        patience = min(seconds / 3, _PATIENCE_PER_JOB * self._task.host.job_count)
        self._local.run(patience, seconds)

    def search_to_the_end(self, seconds: float) -> None:
        self._local.run(patience=seconds / 6 if self.cpsat.is_running else seconds)

    def anneal_to_the_end(self, seconds: float) -> None:
        """No small MIP frees a plant's jobs, so the inner solver only completes each run's end."""
        task, annealing = self._task, self.annealing
        if not (task.host.has_plant and annealing.is_running):
            return
        turn = Clock(seconds / 6 if self.cpsat.is_running else math.inf)
        if turn.unlimited:
            annealing.take_all_cores()
        while task.open and annealing.is_running and turn.left > 0:
            if task.hints:
                complete(task, task.hints.pop(), task.clock.share(_COMPLETING))
            annealing.take_turn(_LONG_TURN)
            annealing.give_way()

    def bisect(self, seconds: float) -> None:
        self._relaxation.bisect(seconds)

    def solve_exactly(self, seconds: float) -> None:
        """With a variable for each start if those are few enough, and else for each pair."""
        task, clock = self._task, self._task.clock
        if task.host.has_plant and not (clock.unlimited or is_small(task.host)):
            return
        windows = self._relaxation.windows() if task.host.is_within(RUNS_SCOPE) else None
        end = clock.within(math.inf if clock.unlimited else seconds)
        by_pairs, by_starts = (ExactMip(task, each, windows) for each in (False, True))
        most_starts = min(SIZE_LIMIT, _STARTS_PER_SECOND * clock.share(1))
        starts_fit = task.host.is_within(STARTS_SCOPE) and by_starts.size <= most_starts
        most_pairs = min(SIZE_LIMIT, _PAIRS_PER_SECOND * clock.left)
        if self.cpsat.may_prove:
            most_pairs = 0
        if starts_fit and not task.host.orders_jobs:
            pairs_first = by_starts.size > _STARTS_PER_PAIR * _pairs(task.host)
            ended = pairs_first and by_pairs.branch(clock.share(_BY_PAIRS_FIRST))
            self.exhausted = ended or by_starts.branch(end.left) or clock.unlimited
        elif (clock.unlimited or is_small(task.host)) and by_pairs.size <= most_pairs:
            self.exhausted = by_pairs.branch(end.left) or clock.unlimited


class Step(NamedTuple):
    #: Its name in ``switches.PARTS``, if it can be switched off.
    part: str
    run: Callable[[_Steps, float], None]
    #: The most that it gets of the time left, in a large host and in a small one. A small host
    #: keeps most of its time for the exact MIP, which may prove it. With None it is skipped.
    large: float | None
    small: float | None
    #: What it can take of the blocks' rules.
    scope: Scope = MIP_SCOPE
    #: In place of ``large`` if a block is a plant, where little but the annealing pays.
    plant: float | None = None


PLAN = (
    # A first solution. In a large host these steps run beside the annealing, which looks for one
    # too. They get long shares, since a solve that is cut short is worth nothing.
    Step("", _Steps.guess, 0.1, 0.05, plant=0.03),
    Step("", _Steps.run_in_turn, None, 0.05, SHOPS),
    Step("", _Steps.solve_outright, 0.8, 0.8),
    Step("cpsat", _Steps.start_cpsat, 0.1, 0.3, CPSAT_SCOPE, plant=0.1),
    Step("annealing", _Steps.start_annealing, 0, 0, ANNEALING_SCOPE, plant=0),
    Step("", _Steps.leave_out, 0.05, 0.05, plant=0.03),
    Step("", _Steps.run_in_turn, 0.5, None, SHOPS),
    Step("", _Steps.guess_again, 0.5, 0.1, plant=0.1),
    Step("", _Steps.choose, 0.6, None, SHOPS),
    Step("cpsat", _Steps.try_cpsat, 0.35, 0.35, CPSAT_SCOPE, plant=0.35),
    Step("without_machines", _Steps.relax_machines, 0.3, 0.3, SHOPS),
    # The bound, and the solutions that its LP suggests.
    Step("column_generation", _Steps.generate_columns, 0.45, 0.45, RUNS_SCOPE, plant=0.15),
    Step("column_generation", _Steps.solve_whole_lp, 0.5, 0.5, RUNS_SCOPE),
    Step("diving", _Steps.dive, 0.3, 0.3, RUNS_SCOPE),
    Step("without_machines", _Steps.relax_machines_for_a_start, 0.15, 0.15, SHOPS),
    Step("", _Steps.choose, 0.6, None, SHOPS),
    Step("repair", _Steps.repair_briefly, 0.4, 0.15, SHOPS),
    Step("branching", _Steps.branch, 0.3, 0.1, RUNS_SCOPE),
    Step("neighbourhoods", _Steps.search_briefly, 0.15, 0.15, SHOPS),
    # The better solution shows how wide the gap is, and so whether a finer grid is worth its time.
    Step("column_generation", _Steps.generate_columns, 0.7, 0.15, RUNS_SCOPE),
    Step("bisection", _Steps.bisect, 0.5, 0.1, RUNS_SCOPE),
    Step("cpsat", _Steps.prove_by_cpsat, None, 1, CPSAT_SCOPE),
    # It leaves a moment for completing what the annealing has found meanwhile.
    Step("exact_mip", _Steps.solve_exactly, 0.94, 0.94, plant=0.94),
)
#: These take turns in whatever time the plan leaves.
_LAST_STEPS = (
    Step("cpsat", _Steps.end_with_cpsat, 1, 1, CPSAT_SCOPE, plant=1),
    Step("repair", _Steps.repair, 0.5, 0.5, SHOPS),
    Step("neighbourhoods", _Steps.search_to_the_end, 1, 1, SHOPS),
    Step("annealing", _Steps.anneal_to_the_end, None, 1, ANNEALING_SCOPE, plant=1),
)
#: A brief look for a good solution, with nothing that must be compiled.
_SCOUTING = (
    Step("", _Steps.guess, 0.3, 0.3, plant=0.3),
    Step("column_generation", _Steps.solve_coarse_lp, 0.3, 0.3, RUNS_SCOPE),
    Step("repair", _Steps.repair, 0.5, 0.5, SHOPS),
    Step("neighbourhoods", _Steps.search_to_the_end, 0, 0, SHOPS),
)


def search(task: Task) -> None:
    """Fill ``task.incumbent``, until it is finished or the time is up."""
    if task.host.bounded is None:
        task.incumbent.prove(math.inf)
        return
    task.prove_by_bounds()
    with Annealing(task) as annealing, (steps := _Steps(task, annealing)).cpsat:
        _follow(PLAN, steps, task)
        while task.open and not steps.exhausted:
            _follow(_LAST_STEPS, steps, task)
            if task.clock.unlimited:
                return
            annealing.give_way()


def scout(task: Task) -> None:
    if task.host.bounded is not None:
        _follow(_SCOUTING, _Steps(task, Annealing(task)), task)


def _follow(plan: tuple[Step, ...], steps: _Steps, task: Task) -> None:
    small = is_small(task.host)
    for step in plan:
        share = step.small if small else step.plant if task.host.has_plant else step.large
        applies = is_on(step.part) and task.host.is_within(step.scope)
        if share is not None and applies and task.open and not steps.exhausted:
            timer, annealing = Clock(0), steps.annealing
            with as_long_as(lambda: task.open):
                step.run(steps, task.clock.share(share / 2 if annealing.needs_turns else share))
                steps.cpsat.finish()
            annealing.take_turn(max(timer.elapsed, _SHORTEST_TURN))
