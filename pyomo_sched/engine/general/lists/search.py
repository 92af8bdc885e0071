"""Simulated annealing over lists and ways, which obeys every rule under every objective."""

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.schedule import Schedule, modes_of, timing_of
from pyomo_sched.engine.general.lists import moves_kernel as moves
from pyomo_sched.engine.general.lists.decoder import Decoder, ListSolution
from pyomo_sched.engine.general.lists.decoding_kernel import Weights
from pyomo_sched.engine.general.lists.priorities import priority_lists
from pyomo_sched.engine.running.problem import Problem, Tasks
from pyomo_sched.engine.running.workers import Worker
from pyomo_sched.engine.toolkit.annealing import (
    DeadlinePenalty,
    Temperatures,
    annealing_tasks,
    record_limit,
)
from pyomo_sched.engine.toolkit.random_kernel import random_state

#: In typical costs.
_TEMPERATURES = Temperatures(1.0, 3.0, 0.04)
#: Every tick of every job's end costs a little, which leads over plateaus: this part of a typical
#: tick where due dates count, and this part of a maximum's rate for all jobs together.
_DRIFT, _DRIFT_OF_MAXIMA = 0.02, 0.3
#: A job that chooses its way counts a tick of added set-up as so many ticks of its own end.
_SETUP_TICKS = 0.5
#: A trial is given up once it would have to save more than this part of the rest of the cost.
_HOPE = 0.1
#: Older gaps than those among a machine's last so many jobs are seldom of use, and slow to try.
_LOOK_BACK = 6
#: How often each kind of move is drawn, where it is possible.
_SHARES = {
    moves.SHIFT: 2.0,
    moves.NEW_WAY: 1.0,
    moves.SHIFT_ORDER: 3.0,
    moves.SWAP_ORDERS: 2.0,
    moves.JOIN_FAMILY: 1.0,
    moves.REJECT: 1.0,
    moves.NEW_HOLD: 0.3,
    moves.NEW_GAP: 0.3,
}
#: Holds get so many times their share where earliness costs.
_HOLDS_FOR_EARLINESS = 7
#: Otherwise a hold is seldom needed, and those that cost nothing gather and freeze the search. Once
#: there is a schedule, they are tried only up to so many jobs.
_MOST_HELD = 20
#: A sweep has this work for each job and each job that its moves place again, up to a limit.
_SWEEP_WORK, _MOST_PLACED = 60, 350
#: Whole orders move only if none has more jobs.
_LARGEST_ORDER = 200


def tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    return annealing_tasks(problem, ListSearch, rng)


def rule_tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    return Tasks(opening=_try_rules(problem))


def _try_rules(problem: Problem) -> Worker:
    search = problem.shared(_rounding_search)
    for listed in priority_lists(problem.arrays, problem.costs, search.decoder.mover.order):
        search.decoder.load(search.decoder.solution(*listed))
        yield search.run(0.0, 0) + problem.pass_work


def round_to_list(problem: Problem, start: Floats, machine: Ints, mode: Ints | None) -> Schedule:
    """The jobs in the order of ``start``. It is offered if it is a schedule."""
    search = problem.shared(_rounding_search)
    solution = search.decoder.solution(start, machine, mode)
    if not problem.costs.regular:
        solution.wishes.hold = np.where(problem.costs.early > 0, np.rint(start), 0)
    search.decoder.load(solution)
    search.run(0.0, 0)
    return search.decoder.schedule()


def _rounding_search(problem: Problem) -> "ListSearch":
    return ListSearch(problem, np.random.default_rng(0))


def _origins(_: Problem) -> dict[int, tuple[Schedule, ListSolution]]:
    """The solution that the best schedule was decoded from, if a list search has found it."""
    return {}


class ListSearch:
    """A ``Neighbourhood`` on a ``Decoder``."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._state = problem, random_state(rng)
        arrays, windows = problem.arrays, problem.windows
        self.decoder = Decoder(problem.incumbent.normal, windows.tail)
        self._penalty = DeadlinePenalty(problem)
        mover, is_stuck = self.decoder.mover, not problem.incumbent.found
        mover.chances[:] = move_chances(arrays, mover.order, not problem.costs.regular, is_stuck)
        self.sweep = _SWEEP_WORK * arrays.job_count * min(50 + arrays.job_count, _MOST_PLACED)
        self.temperatures = _TEMPERATURES.times(windows.typical_cost)

    def load(self, schedule: Schedule) -> None:
        known, solution = self._problem.shared(_origins).get(0, (None, None))
        if known is not schedule or solution is None:
            timing = timing_of(schedule)
            solution = self.decoder.solution(
                timing.start + timing.completion / (2 * timing.completion.max() + 2),
                timing.machine,
                modes_of(schedule),
            )
            # Where the jobs may have had reason to wait, they start from the times that they had.
            arrays, waits = self._problem.arrays, self._problem.costs.early > 0
            if arrays.has_blocking or len(arrays.lags) or arrays.has_max_delay:
                waits = np.ones_like(waits) * self._problem.incumbent.found
            solution.wishes.hold = np.where(waits, timing.start, 0)
        self.decoder.load(solution)

    def anneal(self, temperature: float, work: int) -> None:
        self.run(temperature, work)

    def run(self, temperature: float, work: int) -> int:
        """Returns the work done, which is more than ``work`` if the list had to be decoded."""
        decoder, incumbent = self.decoder, self._problem.incumbent
        limit = record_limit(incumbent)
        done = decoder.run(self._weights(), temperature, work, self._state, limit)
        self._penalty.adapt(not decoder.is_feasible)
        if decoder.best.cost[0] < limit:
            schedule = decoder.schedule(best=True)
            solution = ListSolution(decoder.best.jobs.copy(), decoder.best.wishes.copy())
            incumbent.offer(schedule)
            if incumbent.best is schedule:
                self._problem.shared(_origins)[0] = schedule, solution
        return done

    def _weights(self) -> Weights:
        costs, windows = self._problem.costs, self._problem.windows
        weights = steering(costs, windows.typical_cost, windows.typical_duration)
        return weights._replace(missed=self._penalty.value)


def steering(costs: Costs, typical_cost: float, typical_duration: float) -> Weights:
    """All but the penalty on a missed tick."""
    tick_cost = typical_cost / typical_duration
    drift = _DRIFT_OF_MAXIMA * (costs.makespan + costs.max_tardiness) / len(costs.rate)
    if costs.regular and (costs.tardy + costs.late).any():
        drift += _DRIFT * tick_cost
    return Weights(0.0, drift, 1 / tick_cost, _SETUP_TICKS, _HOPE, _LOOK_BACK)


def move_chances(arrays: JobArrays, order: Ints, waiting_pays: bool, is_stuck: bool) -> Floats:
    """``Mover.chances``. A search ``is_stuck`` while it has no schedule."""
    sizes = np.bincount(order)
    has_orders = len(sizes) > 1 and sizes.max() <= _LARGEST_ORDER
    has_setups = arrays.setups is not None
    has_ties = arrays.has_blocking or len(arrays.lags) or arrays.has_max_delay
    needs_holds = has_ties and (arrays.job_count <= _MOST_HELD or is_stuck)
    factors = {
        moves.NEW_WAY: len(arrays.ways.job) > arrays.job_count,
        moves.SHIFT_ORDER: has_orders,
        moves.SWAP_ORDERS: has_orders,
        moves.JOIN_FAMILY: has_orders and has_setups,
        moves.REJECT: arrays.optional.any(),
        moves.NEW_HOLD: _HOLDS_FOR_EARLINESS if waiting_pays else bool(needs_holds),
        moves.NEW_GAP: has_setups,
    }
    shares = np.array([_SHARES[kind] * factors.get(kind, 1) for kind in sorted(_SHARES)])
    return np.append(np.cumsum(shares[:-1]) / shares.sum(), 1.0)
