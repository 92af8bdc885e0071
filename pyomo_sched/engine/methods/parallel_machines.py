"""The method on identical and unrelated machines.

It starts from the fast single machine and the convex relaxation, and their roundings. Then
annealing runs beside branch and bound: on assignments, or with release dates on starts.
"""

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, Floats, Ints
from pyomo_sched.core.schedule import table_of
from pyomo_sched.engine.bounds.convex_relaxation import ConvexRelaxation
from pyomo_sched.engine.bounds.convex_relaxation_kernel import find_marginals
from pyomo_sched.engine.bounds.fast_machine import fast_machine
from pyomo_sched.engine.bounds.r_algorithm import MOST_PRICES
from pyomo_sched.engine.bounds.shares import fractional_schedule
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.exact.assignment_branching import SetNode, SetTree
from pyomo_sched.engine.exact.branch_and_bound import branch_and_bound
from pyomo_sched.engine.exact.enumeration import Enumeration
from pyomo_sched.engine.local_search.annealing import anneal
from pyomo_sched.engine.local_search.assignment_moves import AssignmentMoves
from pyomo_sched.engine.local_search.queue_moves import QueueMoves
from pyomo_sched.engine.methods.earliest_finish import greedy_schedule
from pyomo_sched.engine.running.kernel_inputs import parallel_machines_of, smith_tables_of
from pyomo_sched.engine.running.precompile import load_kernels_of
from pyomo_sched.engine.running.search import ROUNDING_WORK, Search
from pyomo_sched.engine.running.workers import Worker
from pyomo_sched.rounding._random_assignment import random_assignment
from pyomo_sched.rounding._random_kk import random_kk
from pyomo_sched.rounding.list_scheduling import list_schedule

#: Jobs times machines up to which identical machines get a table with a cell for each.
_MOST_CELLS = 10_000_000
#: Derandomizing takes Python's time for each piece; with many jobs a draw is as good.
_DERANDOMIZE_UP_TO = 5_000
_MOST_GREEDY_CELLS = 200_000_000
#: The Frank-Wolfe steps before the first rounding.
_FIRST_STEPS = 8
#: In trials of the greedy schedule, what a tick of a job's duration counts for beside its end.
_DURATION_PRICES = (0, 1, 4, 16, 64, 256)
#: Enumeration settles what zero durations or a coarse grid leave open.
_MOST_ENUMERATED = 14


class ParallelMethod:
    """The ``Method`` for weighted completion time on several machines."""

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self._search, self._arrays = search, search.arrays
        # Two threads must not share a generator.
        self._rng, self._annealing_rng = rng.spawn(2)
        self._tabled = not search.arrays.identical or search.arrays.duration.size <= _MOST_CELLS
        arrays = search.arrays
        # The network of paths compares whole costs as floats.
        exact = arrays.weight.sum() * arrays.horizon < LARGEST_EXACT / 2
        self._takes_paths = arrays.has_release and arrays.job_count <= MOST_PRICES
        self._takes_paths &= bool(exact or not search.normal.integral)
        if self._takes_paths:
            load_kernels_of("exact.network_branching")

    def relax_and_round(self) -> Worker:
        search, arrays = self._search, self._arrays
        self._parallel = parallel_machines_of(arrays)
        worth = np.ones(arrays.machine_count)
        yield from self._relax_to_one_machine(worth)
        if arrays.identical:
            search.offer(random_kk(search.instance))
            yield 600 * arrays.job_count
        if self._tabled and not (arrays.identical and arrays.has_release):
            self._machines = smith_tables_of(arrays)
            yield 50 * arrays.duration.size
        if not arrays.identical:
            self._convex = ConvexRelaxation(search, self._machines)
            yield from self._frank_wolfe(_FIRST_STEPS)
            if arrays.job_count <= MOST_PRICES:
                yield from self._frank_wolfe(8 * _FIRST_STEPS)
            if arrays.has_release:
                # Time on a machine is worth the weight that waits for it.
                yield from self._relax_to_one_machine(self._convex.share @ arrays.weight + 1e-9)

    def tighten(self) -> Worker:
        search, arrays = self._search, self._arrays
        if self._takes_paths:
            yield from self._close_by_paths()
        elif arrays.job_count <= MOST_PRICES and self._tabled and not arrays.has_release:
            tree = SetTree(search, self._machines, self._rng)
            allowed = self._machines.duration >= 0
            root = SetNode(tree, allowed, self._first_prices(), search.bound, root=True)
            yield from branch_and_bound(search, root)
        steps = _FIRST_STEPS
        while not arrays.identical and self._convex.value - search.bound > 1e-8 * search.cost:
            yield from self._frank_wolfe(steps)
            steps *= 2

    def improve(self) -> Worker:
        search = self._search
        if self._arrays.has_release or not self._tabled:
            return anneal(search, QueueMoves(search.instance, self._parallel), self._annealing_rng)
        return anneal(search, AssignmentMoves(search.instance, self._machines), self._annealing_rng)

    def _close_by_paths(self) -> Worker:
        from pyomo_sched.engine.bounds.time_indexed import TimeIndexedRelaxation
        from pyomo_sched.engine.exact.network_branching import close_by_paths
        from pyomo_sched.engine.shop import shop_of

        search, shop = self._search, shop_of(self._arrays, self._search.costs)
        relaxation = TimeIndexedRelaxation(search, shop, Windows(search), self._round)
        if relaxation.helps:
            yield from close_by_paths(relaxation)
        if self._arrays.job_count <= _MOST_ENUMERATED:
            yield from Enumeration(search).run()

    def _round(self, start: Floats, machine: Ints) -> int:
        search, arrays = self._search, self._arrays
        order = np.lexsort((arrays.shortest, start))
        moves, state = QueueMoves(search.instance, self._parallel), np.array([1, 0])
        moves.load(list_schedule(search.instance, order, machine))
        moves.anneal(0.0, 8 * moves.sweep, state)
        search.offer(moves.schedule())
        return 16 * moves.sweep + ROUNDING_WORK

    def _relax_to_one_machine(self, worth: Floats) -> Worker:
        search, arrays = self._search, self._arrays
        busy = fast_machine(search, worth)
        yield 300 * arrays.job_count + 10 * arrays.columns.size
        if not arrays.has_release or arrays.duration.size > _MOST_GREEDY_CELLS:
            return
        order = np.argsort(busy - (arrays.shortest / 2 if arrays.identical else 0))
        for duration_price in (0,) if arrays.identical else _DURATION_PRICES:
            prices = duration_price * worth / worth.mean()
            search.offer(greedy_schedule(search.instance, self._parallel, order, prices))
            yield 200 * arrays.job_count + 2 * arrays.duration.size

    def _frank_wolfe(self, steps: int) -> Worker:
        """Frank-Wolfe steps, and then a rounding."""
        search, convex = self._search, self._convex
        for _ in range(steps):
            convex.step()
            yield convex.work
        if not self._arrays.has_release:
            fractional = fractional_schedule(search.instance, self._machines, convex.share)
            yield 5 * convex.work
            few = len(table_of(fractional).job) <= _DERANDOMIZE_UP_TO
            search.offer(random_assignment(fractional, None if few else self._rng))
            yield 5 * convex.work

    def _first_prices(self) -> Floats:
        """Marginal costs in the convex relaxation, which shares identical machines evenly."""
        if not self._arrays.identical:
            return self._convex.prices.copy()
        marginal = np.zeros_like(self._machines.duration)
        find_marginals(self._machines, np.full_like(marginal, 1 / len(marginal)), 0.0, marginal)
        return marginal[0]
