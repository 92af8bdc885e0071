"""The method for due dates, deadlines, breaks, optional jobs, set-ups and routes.

Dispatching rules give a first schedule. One thread then runs a local search: over each machine's
sequence, or over the graph of the shop where arcs tie machines together. The other runs the bounds
that suit the instance, rounds their solutions, and joins the local search when they have done.

Only the kernels that an instance needs are imported, since importing one compiles it.
"""

from collections.abc import Callable
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Floats, Ints
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.exact.enumeration import Enumeration
from pyomo_sched.engine.exact.optimal_timing import retimed
from pyomo_sched.engine.local_search.shop_annealing import ShopSearch, descend, reheat
from pyomo_sched.engine.running.precompile import load_kernels_of
from pyomo_sched.engine.running.search import ROUNDING_WORK, Search
from pyomo_sched.engine.running.workers import Worker, in_turns, up_to

if TYPE_CHECKING:
    from pyomo_sched.engine.bounds.capacity_relaxation import CapacityRelaxation

#: Jobs times machines, past which the kernels' tables would be too large.
MOST_CELLS = 50_000_000
#: Up to so many jobs enumeration may well finish: on any machines, and with a route each.
_ENUMERATED = (12, 30)
#: From so many jobs or runs on, prices on capacity give a good bound long before prices on jobs.
_MANY_JOBS = 300
_MANY_RUNS = 1_500_000
#: Jobs count as steps of routes if they have at most so many machines each, on average.
_ROUTED = 1.5
#: The most pairs of a job and a machine for the bound from loads.
_MOST_CHOICES = 2_000_000
#: The most jobs for shaving, for exact timing, and for iterated descent.
_MOST_SHAVED = 700
_MOST_RETIMED = 200
_MOST_DESCENDED = 200
#: Between two exact timings, the local search does so much work for each pair of jobs.
_RETIMING_WORK = 20_000
_MOST_TIMING_CASES = 20
#: The work that a bound may take which is unlikely to end in a proof.
_SIDE_WORK = 3_000_000_000
#: Past this work, the other dispatching rules run beside the bounds.
_FIRST_RULES = 300_000_000
#: The least work of the descent that follows a rounding.
_POLISHING = 1_500_000


class _Parts(NamedTuple):
    """Which searches and bounds an instance gets."""

    tabu_search: bool
    graph_search: bool
    sequence_search: bool
    iterated_descent: bool
    propagation: bool
    machine_loads: bool
    time_indexed: bool


def _parts_for(search: Search, windows: Windows, on_graph: bool) -> _Parts:
    arrays, costs = search.arrays, search.costs
    alone, has_setups = arrays.machine_count == 1, arrays.setups is not None
    tabu = on_graph and windows.is_only_makespan and not (arrays.has_breaks or arrays.has_deadline)
    descents = alone and has_setups and costs.regular and not on_graph
    descents &= arrays.job_count <= _MOST_DESCENDED
    # The descents overlook some moves where jobs wait, and reject no job.
    may_wait = arrays.has_release or arrays.has_breaks or arrays.optional.any()
    has_choice = arrays.job_count < (arrays.duration != FORBIDDEN).sum() <= _MOST_CHOICES
    return _Parts(
        tabu_search=tabu,
        graph_search=on_graph and not tabu,
        sequence_search=not on_graph and bool(may_wait or not descents),
        iterated_descent=descents,
        propagation=bool(costs.makespan or costs.max_tardiness or arrays.has_deadline),
        machine_loads=bool(costs.makespan and not arrays.identical and has_choice),
        time_indexed=alone or has_setups or not on_graph,
    )


class ShopMethod:
    """The ``Method`` for an instance in ``ShopForm``."""

    def __init__(self, search: Search, windows: Windows, rng: np.random.Generator) -> None:
        self._search, self._windows, arrays = search, windows, search.arrays
        # Two threads must not share a generator.
        self._rngs = rng.spawn(3)
        self._on_graph = bool(len(arrays.arcs) and (arrays.machine_count > 1 or arrays.delay.any()))
        self._parts = _parts_for(search, windows, self._on_graph)
        self._load_kernels()
        from pyomo_sched.engine.local_search.dispatching import Dispatcher
        from pyomo_sched.engine.shop import shop_of

        self._shop = shop_of(arrays, search.costs)
        self._dispatcher = Dispatcher(search, self._shop, windows)
        self._rules = self._dispatcher.try_rules()
        self._searches: list[Callable[[np.random.Generator], Worker]] = []
        self._polish: Callable[[Schedule], int] = lambda _: 0
        self._choose_searches()
        self._bounds = self._choose_bounds()

    def relax_and_round(self) -> Worker:
        return up_to(_FIRST_RULES, self._rules)

    def tighten(self) -> Worker:
        return chain(*self._bounds, self._search_with(self._rngs[1]))

    def improve(self) -> Worker:
        search = self._search
        improving = chain(self._rules, self._search_with(self._rngs[0]))
        inexact = self._on_graph or search.arrays.has_breaks or search.costs.late.any()
        if inexact and not search.costs.regular and search.arrays.job_count <= _MOST_RETIMED:
            return self._retiming(improving)
        return improving

    def _search_with(self, rng: np.random.Generator) -> Worker:
        yield from in_turns(*(start(rng) for start in self._searches))

    def _load_kernels(self) -> None:
        """Those of the modules that the methods below import."""
        parts = self._parts
        needed = {
            "local_search.dispatching": True,
            "local_search.tabu_search": parts.tabu_search,
            "local_search.graph_search": parts.graph_search,
            "local_search.sequence_search": parts.sequence_search,
            "local_search.iterated_descent": parts.iterated_descent,
            "bounds.propagation": parts.propagation,
            "bounds.machine_loads": parts.machine_loads,
            "bounds.capacity_relaxation": self._prices_capacity(parts.time_indexed),
            "exact.network_branching": parts.time_indexed,
        }
        load_kernels_of(*(module for module, wanted in needed.items() if wanted))

    def _prices_capacity(self, by_paths: bool) -> bool:
        arrays = self._search.arrays
        quick = arrays.setups is not None or arrays.job_count * arrays.horizon <= _MANY_RUNS
        quick &= by_paths and not len(arrays.arcs) and arrays.job_count <= _MANY_JOBS
        return self._windows.has_sums and not quick

    def _choose_searches(self) -> None:
        given, parts = (self._search, self._shop, self._windows), self._parts
        if parts.tabu_search:
            from pyomo_sched.engine.local_search.tabu_search import TabuSearch

            self._searches.append(TabuSearch(self._search, self._shop).improve)
        if parts.iterated_descent:
            from pyomo_sched.engine.local_search.iterated_descent import IteratedDescent

            self._searches.append(lambda rng: IteratedDescent(*given, rng).improve())
            self._polish = IteratedDescent(*given, self._rngs[2]).polish
        if parts.graph_search:
            from pyomo_sched.engine.local_search.graph_search import GraphSearch

            self._anneal(lambda rng: GraphSearch(*given, rng))
        if parts.sequence_search:
            from pyomo_sched.engine.local_search.sequence_search import SequenceSearch

            self._anneal(lambda rng: SequenceSearch(*given, rng))

    def _anneal(self, make: Callable[[np.random.Generator], ShopSearch]) -> None:
        self._searches.append(lambda rng: reheat(self._search, make(rng), self._windows, rng))
        moves = make(self._rngs[2])
        self._polish = lambda schedule: descend(moves, schedule, max(_POLISHING, 2 * moves.sweep))

    def _choose_bounds(self) -> list[Worker]:
        search, shop, windows, arrays = self._search, self._shop, self._windows, self._search.arrays
        bounds, closing = [], []
        if self._parts.propagation:
            from pyomo_sched.engine.bounds.propagation import Propagation

            propagation = Propagation(search, shop, windows)
            bounds.append(propagation.raise_bounds(shaving=False))
            if self._on_graph and arrays.job_count <= _MOST_SHAVED:
                closing.append(up_to(_SIDE_WORK, propagation.raise_bounds(shaving=True)))
        if self._parts.machine_loads:
            from pyomo_sched.engine.bounds.machine_loads import MachineLoads

            plain = arrays.has_classic_rules and not arrays.has_release
            is_the_problem = plain and windows.is_only_makespan
            loads = MachineLoads(search, windows, self._round).solve(is_the_problem)
            bounds.append(loads if is_the_problem else up_to(_SIDE_WORK / 3, loads))
        by_paths, exact, capacity = self._parts.time_indexed, False, None
        if by_paths:
            from pyomo_sched.engine.bounds.time_indexed import TimeIndexedRelaxation

            relaxation = TimeIndexedRelaxation(search, shop, windows, self._round)
            by_paths, exact = relaxation.helps, relaxation.is_exact
        if self._prices_capacity(by_paths):
            from pyomo_sched.engine.bounds.capacity_relaxation import CapacityRelaxation

            capacity = CapacityRelaxation(search, shop, windows, self._round)
            bounds.append(capacity.fit())
            if len(arrays.arcs) or arrays.job_count > _MANY_JOBS or not exact:
                closing.append(capacity.climb())
        if by_paths:
            closing.append(self._close_by_paths(capacity))
        choices = (arrays.duration != FORBIDDEN).sum()
        routed = self._on_graph and choices <= _ROUTED * arrays.job_count
        if arrays.job_count <= _ENUMERATED[bool(routed)]:
            closing.append(Enumeration(search).run())
        return [*bounds, in_turns(*closing)]

    def _close_by_paths(self, capacity: "CapacityRelaxation | None") -> Worker:
        """The relaxation is laid out when its turn comes, since the windows narrow until then."""
        from pyomo_sched.engine.bounds.time_indexed import TimeIndexedRelaxation
        from pyomo_sched.engine.exact.network_branching import close_by_paths

        given = self._search, self._shop, self._windows
        guess = None if capacity is None else capacity.job_prices
        yield from close_by_paths(TimeIndexedRelaxation(*given, self._round), guess)

    def _round(self, start: Floats, machine: Ints) -> int:
        schedule = self._dispatcher.near(start, machine)
        self._search.offer(schedule)
        return self._polish(schedule) + ROUNDING_WORK

    def _retiming(self, improving: Worker) -> Worker:
        """Here the local search's times may not be the best, so each new best is timed exactly."""
        search, since = self._search, 0
        done: Schedule | None = None
        for work in improving:
            yield work
            since += work
            if search.best is not done and since > _RETIMING_WORK * search.arrays.job_count**2:
                search.offer(retimed(search.best, self._windows.costs, _MOST_TIMING_CASES))
                done, since = search.best, 0
