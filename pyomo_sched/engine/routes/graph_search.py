"""Simulated annealing over the disjunctive graph of a shop, for any objective.

It moves a job along its machine or to another, mostly one on the critical path to a job that
costs, as van Laarhoven, Aarts and Lenstra (1992) do for the makespan. It also moves whole orders,
which is what a flow shop needs.
"""

import numpy as np

from pyomo_sched.core.arrays import NEVER, inverse_permutation
from pyomo_sched.core.graph import components, order_by
from pyomo_sched.core.schedule import Schedule, schedule_from_starts, timing_of
from pyomo_sched.engine.general.shop import links_of
from pyomo_sched.engine.routes.graph_search_kernel import (
    ENDS,
    MISSED,
    ActivityList,
    BestList,
    Trial,
    anneal_graph,
)
from pyomo_sched.engine.running.problem import Problem, Tasks
from pyomo_sched.engine.toolkit.annealing import (
    DeadlinePenalty,
    Temperatures,
    annealing_tasks,
    record_limit,
)
from pyomo_sched.engine.toolkit.random_kernel import random_state
from pyomo_sched.rounding.list_scheduling import order_of

#: The part of a maximum's rate that the mean of all ends costs.
_DRIFT = 0.3
#: Whole orders move only if none has more jobs. Each cycle draws their share of the moves.
_LARGEST_ORDER = 200
_ORDER_SHARES = (0.05, 0.3, 0.9)
_TEMPERATURES = Temperatures(0.1, 2.0, 0.02)
#: A shop of up to so many jobs has the time to melt, and else stays in the first valley it meets.
_MOST_MELTED, _MELTING = 120, Temperatures(1.2, 3.0, 0.1)
#: A sweep has this work for each job and each job that its moves time again, up to a limit.
#: Drawing a move counts as timing so many.
_SWEEP_WORK, _MOST_TIMED, _DRAWING = 30, 300, 50


def tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    return annealing_tasks(problem, GraphSearch, rng)


class GraphSearch:
    """A ``Neighbourhood`` on an activity list."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        incumbent, shop, windows = problem.incumbent, problem.shop, problem.windows
        self._incumbent, self._shop, self._rng = incumbent, shop, rng
        self._state = random_state(rng)
        self._deadline = DeadlinePenalty(problem)
        count, machines = shop.duration.shape
        costs = incumbent.costs
        order, jobs = components(count, incumbent.arrays.arcs), np.arange(count)
        dated = np.minimum(shop.jobs.deadline, costs.due) < NEVER
        costly = dated | (costs.rate + costs.tardy + costs.late > 0)
        if costs.makespan or not costly.any():
            costly |= windows.tail == 0
        listed, place, machine, hold, end, ahead, behind = np.zeros((7, count), dtype=np.int64)
        self._listing = ActivityList(
            listed,
            place,
            machine,
            hold,
            end,
            ahead,
            behind,
            sums=np.zeros((count + 1, ENDS + 1)),
            order=order,
            members=links_of(int(order.max()) + 1, order, jobs, jobs),
            costly=np.flatnonzero(costly),
        )
        self._trial = Trial(
            jobs=np.zeros_like(jobs),
            end=np.zeros_like(jobs),
            carried=np.zeros(count, dtype=bool),
            carries=np.zeros(machines, dtype=bool),
            spare=np.zeros_like(jobs),
            slots=np.zeros_like(jobs),
            last=np.zeros(machines, dtype=np.int64),
        )
        self._record = BestList(np.zeros(1), *np.zeros((3, count), dtype=np.int64))
        self._drift = _DRIFT * (costs.makespan + costs.max_tardiness) / count
        self._moves_orders = 1 < np.bincount(order).max() <= _LARGEST_ORDER
        self.sweep = _SWEEP_WORK * count * (_DRAWING + min(count, _MOST_TIMED))
        temperatures = _MELTING if count <= _MOST_MELTED else _TEMPERATURES
        self.temperatures = temperatures.times(windows.typical_cost)

    def load(self, schedule: Schedule) -> None:
        listing, timing, costs = self._listing, timing_of(schedule), self._incumbent.costs
        arrays, order = self._incumbent.arrays, order_of(schedule)
        # A rejected job too needs a place between its predecessors and its successors.
        if not timing.present.all():
            order = order_by(inverse_permutation(order), arrays.arcs, arrays.topological)
        listing.jobs[:] = order
        listing.machine[:] = timing.machine
        early = (costs.early > costs.rate) & timing.present
        punctual = timing.start - (timing.completion - costs.due).clip(min=0)
        listing.hold[:] = np.maximum(self._shop.jobs.release, np.where(early, punctual, 0))
        self._order_share = self._moves_orders * float(self._rng.choice(_ORDER_SHARES))

    def anneal(self, temperature: float, work: int) -> None:
        incumbent, listing, record = self._incumbent, self._listing, self._record
        record.cost[0] = limit = record_limit(incumbent)
        prices = float(self._deadline.value), self._drift
        anneal_graph(
            self._shop,
            listing,
            self._trial,
            record,
            *prices,
            self._order_share,
            temperature,
            work,
            self._state,
        )
        self._deadline.adapt(listing.sums[-1, MISSED] > 0)
        if record.cost[0] < limit:
            start = record.end - self._shop.duration[np.arange(len(record.end)), record.machine]
            incumbent.offer(
                schedule_from_starts(incumbent.instance, record.machine, start, record.jobs)
            )
