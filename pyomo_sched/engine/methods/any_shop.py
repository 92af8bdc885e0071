"""The method for due dates, deadlines, breaks, optional jobs, set-ups and routes.

Dispatching rules give a first schedule. One thread then runs a local search: over each machine's
sequence, or over the graph of the shop where arcs tie machines together. The other runs the bounds
that suit the instance, rounds their solutions, and joins the local search when they have done.

Only the kernels that an instance needs are imported, since importing one compiles it.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.bounds import machine_loads
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.exact.enumeration import Enumeration
from pyomo_sched.engine.exact.timing import retimed
from pyomo_sched.engine.local_search.dispatching import Dispatcher
from pyomo_sched.engine.local_search.reheating import ShopSearch, reheat
from pyomo_sched.engine.running.search import Search, Worker, in_turns, up_to
from pyomo_sched.engine.shop import shop_of

#: Jobs times machines, past which the kernels' tables would be too large.
_MOST_CELLS = 50_000_000
#: Up to so many jobs enumeration may well finish: on any machines, and with a route each.
_ENUMERATED = (12, 30)
#: From so many jobs on, prices on capacity give a good bound long before prices on jobs do.
_MANY_JOBS = 300
_MOST_SHAVED = 700
_MOST_RETIMED = 200
#: The work that a bound may take which is unlikely to end in a proof.
_SIDE_WORK = 3_000_000_000
_POLISHING = 1_500_000


class ShopMethod:
    def __init__(self, search: Search, windows: Windows, rng: np.random.Generator) -> None:
        self._search, self._windows, arrays, costs = search, windows, search.arrays, windows.costs
        # Two threads must not share a generator.
        self._rngs = rng.spawn(3)
        self._fits = arrays.duration.size <= _MOST_CELLS
        if not self._fits:
            return
        self._shop = shop_of(arrays, costs)
        self._dispatcher = Dispatcher(search, self._shop, windows)
        self._on_graph = bool(len(arrays.arcs)) and (arrays.machine_count > 1 or arrays.delay.any())
        self._has_sums = any(
            part.any()
            for part in (costs.rate, costs.early, costs.tardy, costs.late, arrays.optional)
        )
        self._polisher: ShopSearch | None = None
        self._improve = self._local_search()
        self._bounds = self._choose_bounds()

    def relax_and_round(self) -> Worker:
        return self._dispatcher.try_rules() if self._fits else iter(())

    def tighten(self) -> Worker:
        return chain(*self._bounds, self._improve(self._rngs[1])) if self._fits else iter(())

    def improve(self) -> Worker:
        if not self._fits:
            return iter(())
        improving = self._improve(self._rngs[0])
        if self._windows.costs.regular or self._search.arrays.job_count > _MOST_RETIMED:
            return improving
        return (
            self._retiming(improving)
            if self._on_graph or self._search.arrays.has_breaks or self._windows.costs.late.any()
            else improving
        )

    def _local_search(self) -> Callable[[np.random.Generator], Worker]:
        search, shop, windows, arrays = self._search, self._shop, self._windows, self._search.arrays
        costs = shop.costs
        only_makespan = costs.makespan and not (
            self._has_sums or costs.max_tardiness or costs.setup_time
        )
        if self._on_graph and only_makespan and not (arrays.has_breaks or arrays.has_deadline):
            from pyomo_sched.engine.local_search.tabu_search import TabuSearch

            return TabuSearch(search, shop).improve
        kind: Callable[..., ShopSearch]
        if self._on_graph:
            from pyomo_sched.engine.local_search.graph_search import GraphSearch

            kind = GraphSearch
        else:
            from pyomo_sched.engine.local_search.sequence_search import SequenceSearch

            kind = SequenceSearch
        self._polisher = kind(search, shop, windows, self._rngs[2])
        return lambda rng: reheat(search, kind(search, shop, windows, rng), windows, rng)

    def _choose_bounds(self) -> list[Worker]:
        search, shop, windows, arrays = self._search, self._shop, self._windows, self._search.arrays
        costs, bounds, closing = shop.costs, [], []
        if costs.makespan or costs.max_tardiness or arrays.has_deadline:
            from pyomo_sched.engine.bounds.propagation import Propagation

            propagation = Propagation(search, shop, windows)
            bounds.append(propagation.raise_floors(shaving=False))
            if self._on_graph and arrays.job_count <= _MOST_SHAVED:
                closing.append(up_to(_SIDE_WORK, propagation.raise_floors(shaving=True)))
        if costs.makespan and machine_loads.applies(search):
            loads = machine_loads.MachineLoads(search, windows, self._round).solve()
            is_the_problem = arrays.has_classic_rules and not (arrays.has_release or self._has_sums)
            bounds.append(loads if is_the_problem else up_to(_SIDE_WORK / 3, loads))
        by_paths = not self._on_graph or shop.has_setups or arrays.machine_count == 1
        if by_paths:
            from pyomo_sched.engine.bounds.path_relaxation import PathRelaxation
            from pyomo_sched.engine.exact.path_network import close_by_paths

            by_paths = PathRelaxation(search, shop, windows, self._round).helps
        if by_paths:
            closing.append(
                _lazily(lambda: close_by_paths(PathRelaxation(search, shop, windows, self._round)))
            )
        if self._has_sums and (len(arrays.arcs) or not by_paths or arrays.job_count > _MANY_JOBS):
            from pyomo_sched.engine.bounds.capacity_prices import CapacityPrices

            closing.append(CapacityPrices(search, shop, windows, self._round).climb())
        routed = len(shop.choices.to) <= 1.5 * arrays.job_count and self._on_graph
        if arrays.job_count <= _ENUMERATED[bool(routed)]:
            closing.append(Enumeration(search).run())
        return [*bounds, in_turns(*closing)]

    def _round(self, start: Floats, machine: Ints) -> int:
        schedule = self._dispatcher.near(start, machine)
        self._search.offer(schedule)
        if self._polisher is None:
            return 300_000
        work = max(_POLISHING, 2 * self._polisher.sweep)
        self._polisher.load(schedule)
        self._polisher.anneal(0.0, work)
        return work + 500_000

    def _retiming(self, improving: Worker) -> Worker:
        """Here the local search's times may not be the best, so each new best is timed exactly."""
        search, since = self._search, 0
        done: Schedule | None = None
        for work in improving:
            yield work
            since += work
            if search.best is not done and since > 20_000 * search.arrays.job_count**2:
                search.offer(retimed(search.best, self._windows.costs, most_cases=20))
                done, since = search.best, 0


def _lazily(make: Callable[[], Worker]) -> Worker:
    yield from make()
