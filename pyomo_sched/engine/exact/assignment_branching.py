"""Branching on assignments, for several machines without release dates.

Each node raises the set-partitioning bound, rounds its shares, and bars every pair of a job and a
machine whose penalty passes the best cost. It then splits on the pair most in doubt.
"""

from collections.abc import Generator

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats
from pyomo_sched.engine.bounds.r_algorithm import RAlgorithm
from pyomo_sched.engine.bounds.set_partitioning import SetPartitioning, SetPricing
from pyomo_sched.engine.bounds.shares import fractional_schedule
from pyomo_sched.engine.exact.branch_and_bound import Node
from pyomo_sched.engine.exact.polynomial_rules import smith_is_exact
from pyomo_sched.engine.local_search.assignment_moves import AssignmentMoves
from pyomo_sched.engine.local_search.random_kernel import random_state
from pyomo_sched.engine.running.kernel_inputs import SmithTables
from pyomo_sched.engine.running.search import Search
from pyomo_sched.rounding._random_assignment import random_assignment
from pyomo_sched.rounding.list_scheduling import smith_schedule

#: A relaxation is set up anew when only this part of its pairs is left.
_SHRUNK = 0.6


class SetTree:
    """What the nodes of one tree share."""

    def __init__(self, search: Search, machines: SmithTables, rng: np.random.Generator) -> None:
        self.search, self.machines, self.rng = search, machines, rng
        self.sets = SetPartitioning(search, machines)
        self.moves = AssignmentMoves(search.instance, machines)
        self.state = random_state(rng)
        alone = search.arrays.weight * search.arrays.shortest
        self.scale = np.sqrt((alone + 0.05 * alone.mean() + 1e-9) * (alone.mean() + 1e-9))

    def round(self, share: Floats) -> int:
        """Offer a rounding of the shares, improved by descent. Returns the work done."""
        search = self.search
        fractional = fractional_schedule(search.instance, self.machines, share)
        rounded = random_assignment(fractional, self.rng)
        self.moves.load(rounded)
        effort = 3 * self.moves.sweep
        if rounded.objective + self.moves.anneal(0.0, effort, self.state) < search.cost:
            search.offer(self.moves.schedule())
        search.offer(rounded)
        return 2 * effort + 600_000


class SetNode:
    """The assignments within ``allowed``, a table by machine and job."""

    def __init__(
        self, tree: SetTree, allowed: Bools, prices: Floats, bound: float, root: bool = False
    ) -> None:
        self._tree, self._allowed, self._prices, self._root = tree, allowed, prices, root
        self.bound = bound

    def explore(self) -> Generator[int, None, list[Node] | None]:
        tree, search = self._tree, self._tree.search
        step = 1.0 if self._root else self._short_step()
        while True:
            pricing = SetPricing(tree.sets, self._allowed)
            if not len(pricing.free):
                search.offer(smith_schedule(search.instance, self._allowed.argmax(axis=0)))
                return [] if smith_is_exact(search.arrays) else None
            scale = step * tree.scale[pricing.free]
            ascent = RAlgorithm(pricing.evaluate, self._prices[pricing.free], scale)
            shrunk = yield from self._climb(pricing, ascent)
            if self.bound > search.cutoff:
                return []
            if not shrunk:
                return self._split(pricing)
            step = min(step, self._short_step())

    def _short_step(self) -> float:
        """Prices that were good for the parent need to move about as far as the gap is wide."""
        cost = self._tree.search.cost
        return max(cost - self.bound, 1e-9 * cost) / (2 * self._tree.scale.mean())

    def _climb(self, pricing: SetPricing, ascent: RAlgorithm) -> Generator[int, None, bool]:
        """Raise the bound until it stalls, or until it has ruled out so many pairs that a
        smaller relaxation pays. Returns whether it was the latter."""
        search, pairs = self._tree.search, self._allowed[:, pricing.free].sum()
        turns = 15 + len(pricing.free) // 4
        while True:
            for work in ascent.climb(turns, lambda: search.cutoff):
                self.bound = max(self.bound, ascent.bound)
                yield work
            self._prices = self._prices.copy()
            self._prices[pricing.free] = ascent.prices
            if self.bound > search.cutoff:
                return False
            stalled = ascent.stalled(search.cost, roughly=not self._root)
            if stalled or self._root:
                yield self._tree.round(pricing.shares())
            self._bound_with = ascent.bound + pricing.penalties(ascent.prices)
            self._allowed = self._allowed & (self._bound_with <= search.cutoff)
            self.bound = max(self.bound, float(self._bound_with.min(axis=0).max()))
            yield 300_000 + 200 * int(pairs)
            choices = self._allowed.sum(axis=0)
            left = choices[choices > 1].sum()
            if stalled or self.bound > search.cutoff or left < _SHRUNK * pairs:
                return left == 0 or not stalled

    def _split(self, pricing: SetPricing) -> list[Node]:
        """Put a job on a machine, or else on none that is interchangeable with it."""
        share = pricing.shares()
        undecided = self._allowed & (self._allowed.sum(axis=0) > 1)
        doubt = np.where(undecided, share * (1 - share) * self._tree.scale**2, -1)
        machine, job = np.unravel_index(doubt.argmax(), doubt.shape)
        there, elsewhere = self._allowed.copy(), self._allowed.copy()
        there[:, job] = np.arange(len(there)) == machine
        elsewhere[pricing.group == pricing.group[machine], job] = False
        children: list[Node] = []
        for part in (elsewhere, there):
            if part[:, job].any():
                bound = max(self.bound, self._bound_with[part[:, job], job].min())
                children.append(SetNode(self._tree, part, self._prices, bound))
        return children
