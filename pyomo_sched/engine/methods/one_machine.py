"""The method on one machine.

It solves the LP in completion times by prices on the arcs, and rounds it by alpha-points. Then
annealing runs beside the time-indexed bound, whose prices guide ever wider beams to a proof.
"""

from itertools import count

import numpy as np

from pyomo_sched.core.graph import order_by
from pyomo_sched.engine.bounds.precedence_relaxation import PrecedenceRelaxation
from pyomo_sched.engine.bounds.pseudo_schedule import tick_for
from pyomo_sched.engine.bounds.r_algorithm import MOST_PRICES
from pyomo_sched.engine.bounds.release_dates import raise_release_dates
from pyomo_sched.engine.bounds.time_indexed_one_machine import OneMachineTimeIndexed
from pyomo_sched.engine.exact.beam import MOST_STATES, MOST_WIDTH, Beam
from pyomo_sched.engine.local_search.annealing import anneal
from pyomo_sched.engine.local_search.order_moves import OrderMoves
from pyomo_sched.engine.methods.priority_order import priority_order
from pyomo_sched.engine.running.kernel_inputs import one_machine_of
from pyomo_sched.engine.running.search import Search
from pyomo_sched.engine.running.workers import Worker
from pyomo_sched.rounding.list_scheduling import sequence_cost, smith_key
from pyomo_sched.rounding.points import Points

#: Trying every alpha takes a sort for each piece.
_EVERY_ALPHA_UP_TO = 300
_FIXED_ALPHA = 0.3
#: Going through every job's ancestors takes quadratic time.
_ANCESTORS_UP_TO = 30_000
_FIRST_WIDTH = 30
_FIRST_ARC_STEPS = 150
_STEPS_PER_ROUNDING = 15


class OneMachineMethod:
    """The ``Method`` for weighted completion time on one machine."""

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self._search, self._rng = search, rng
        self._arrays = search.arrays

    def relax_and_round(self) -> Worker:
        search, arrays = self._search, self._arrays
        self._machine = one_machine_of(arrays)
        if len(arrays.arcs) and arrays.job_count <= _ANCESTORS_UP_TO:
            yield from raise_release_dates(arrays, self._machine)
        self._prices = prices = PrecedenceRelaxation(search, self._machine)
        yield prices.work
        ratio = smith_key(self._machine.duration, arrays.weight)
        search.offer_order(priority_order(self._machine, prices.by_release, ratio))
        yield prices.work
        if len(arrays.arcs):
            yield from self._price_arcs(_FIRST_ARC_STEPS)
        points = Points(arrays, prices.table)
        yield prices.work
        small = arrays.job_count <= _EVERY_ALPHA_UP_TO
        search.offer_order(points.order(points.best(sequence_cost) if small else _FIXED_ALPHA))
        yield prices.work

    def tighten(self) -> Worker:
        arrays = self._arrays
        tick = tick_for(arrays, arrays.horizon)
        if tick is not None and arrays.job_count + len(arrays.arcs) <= MOST_PRICES:
            prices = OneMachineTimeIndexed(self._search, tick, self._machine.release, self._prices)
            yield from self._close_gap(prices)
        elif len(arrays.arcs):
            while True:
                yield from self._price_arcs(_FIRST_ARC_STEPS)

    def improve(self) -> Worker:
        return anneal(self._search, OrderMoves(self._search.instance, self._machine), self._rng)

    def _price_arcs(self, steps: int) -> Worker:
        prices, arrays = self._prices, self._arrays
        for step in range(1, steps + 1):
            prices.step()
            yield prices.work
            if step % _STEPS_PER_ROUNDING == 0:
                self._search.offer_order(
                    priority_order(self._machine, prices.by_release, prices.average)
                )
                yield prices.work
        self._search.offer_order(order_by(prices.average, arrays.arcs, arrays.topological))

    def _close_gap(self, prices: OneMachineTimeIndexed) -> Worker:
        """Raise the prices' bound while that pays, between beams of growing width."""
        search, ascent, jobs = self._search, prices.ascent, self._arrays.job_count
        widest = min(MOST_WIDTH, MOST_STATES // jobs)
        rising = True
        for round_ in count():
            if rising:
                turns = 1 + len(ascent.prices) * min(2**round_, 12) // 8
                for work in ascent.climb(turns, lambda: search.cutoff):
                    search.prove(ascent.bound)
                    yield work
                rising = not ascent.stalled(search.cost)
                estimate, margin = prices.estimate()
                yield 20 * estimate.share.size
            width = min(widest, _FIRST_WIDTH * 3**round_)
            yield from Beam(search, estimate, margin, width).run()
            if width == widest and not rising:
                return
