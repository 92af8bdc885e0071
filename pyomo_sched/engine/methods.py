"""The table of methods: what each can handle, and where it is worth its time.

A method's ``scope`` says where it is correct, and nothing else does. Its ``suits`` says where it
pays, and may be changed freely after a benchmark.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

from pyomo_sched.core.arrays import FORBIDDEN
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.features import (
    ALL_TERMS,
    CLASSIC_TERMS,
    PLANT_RULES,
    SHOP_RULES,
    Features,
    Scope,
)
from pyomo_sched.engine.cpsat.worth import suits_cpsat
from pyomo_sched.engine.paths.grid import PathGrid
from pyomo_sched.engine.projects.held_pairs import held_pairs
from pyomo_sched.engine.projects.packing import packing_of
from pyomo_sched.engine.routes.orders import Orders, orders_of
from pyomo_sched.engine.running.problem import Problem
from pyomo_sched.engine.toolkit import MOST_MULTIPLIERS

_SHOPS = SHOP_RULES | ALL_TERMS | {"initial set-ups by machine"}
_PLANTS = PLANT_RULES | ALL_TERMS
#: Shops in which a machine's sequence alone decides its times.
_SEQUENCES = _SHOPS - {"precedence on several machines", "delays"}
#: The rules that the capacity relaxation leaves to the time windows, or ignores.
_UNPRICED = Features({"set-ups", "initial set-ups by machine", "limited waits", "lags", "blocking"})
_BEYOND_SHOPS = _PLANTS - _SHOPS
#: A path has a job's cost right only if its machine and its start tell when it ends.
_BEYOND_PATHS = _BEYOND_SHOPS - {"modes", "closed time", "jobs without a machine"}
_ONE_MACHINE = Features({"release dates", "precedence", "weighted_completion"})
_PARALLEL = Features({"several machines", "unrelated machines", "weighted_completion"})
_SEVERAL_MACHINES = {"several machines", "unrelated machines", "initial set-ups by machine"}
_RELEASES = Features({"release dates"})
_MAKESPAN_OF_ROUTES = SHOP_RULES - {"deadlines", "breaks", "optional jobs"} | {"makespan"}
#: Makespans of plants that are the same at all times, and so in both directions of time.
_PROJECTS = Features(
    {"several machines", "unrelated machines", "jobs without a machine", "modes", "makespan"}
    | {"precedence", "precedence on several machines", "resources", "tools", "stocks"}
)
#: The methods for these do nothing unless the jobs also form ``Orders`` of their kind.
_TIGHT_ROUTES = _MAKESPAN_OF_ROUTES - {"set-ups"} | {"limited waits", "blocking"}

#: Jobs times machines, past which the tables of the general kernels would be too large.
_MOST_CELLS = 50_000_000
#: The same for identical machines in the classic methods, which otherwise keep a single column.
_MOST_TABLED = 10_000_000
#: Past so many jobs, the rounding of a classic relaxation leaves a search nothing to gain.
_MOST_ANNEALED = 100_000
#: Past so many orders in a tour, rigid orders, or jobs in orders, one move takes too long.
_MOST_TOURED, _MOST_RIGID, _MOST_INSERTED = 500, 100, 3_000
#: Up to so many jobs, subsets and then plain enumeration are quicker than loading Numba.
_MOST_IN_SUBSETS, _TINY = 8, 9
#: Up to so many jobs enumeration may well finish: on any machines, and with a route each.
_MOST_ENUMERATED, _MOST_STEPS_ENUMERATED = 14, 30
#: Jobs count as steps of routes if they have at most so many machines each, on average.
_ROUTED = 1.5
#: Past so many jobs or runs, the capacity relaxation has a good bound long before the paths do.
_MANY_JOBS, _MANY_RUNS = 300, 1_500_000
#: The most pairs of a job and a machine for the bound from loads.
_MOST_CHOICES = 2_000_000
#: Past so many jobs, a single pass of each of these takes too long.
_MOST_SHAVED, _MOST_RETIMED, _MOST_DESCENDED = 700, 200, 200
#: Shaving sees little of blocking and limited waits, and closes only small shops that have them.
_MOST_SHAVED_WITHOUT_BUFFERS = 60


@dataclass(frozen=True)
class Method:
    scope: Scope
    #: Its function from a ``Problem`` and a random generator to ``Tasks``, within the engine.
    entry: str
    suits: Callable[["Choice"], object] = lambda _: True
    #: Whether it runs before Numba is loaded, and so may spare a small instance the wait.
    plain_python: bool = False
    #: Whether it calls ``Problem.round``.
    rounds: bool = False
    #: Whether it runs in a process of its own. Its entry is then a class, and gives no ``Tasks``.
    in_child: bool = False

    @property
    def name(self) -> str:
        return self.scope.name

    @property
    def module(self) -> str:
        return self.entry.rpartition(".")[0]


@dataclass(frozen=True)
class _Selection:
    only: frozenset[str] | None = None
    without: frozenset[str] = frozenset()

    def allows(self, name: str) -> bool:
        return name not in self.without and (self.only is None or name in self.only)


_USUAL = _Selection()
_selection = ContextVar("selection", default=_USUAL)


@contextmanager
def selecting(only: Iterable[str] | None = None, without: Iterable[str] = ()) -> Iterator[None]:
    """For tests and benchmarks: solve ``without`` some methods, or with ``only`` some, whether
    those suit the instance or not. Their scopes hold either way."""
    selection = _Selection(None if only is None else frozenset(only), frozenset(without))
    for name in (selection.without | (selection.only or set())) - set(METHODS):
        raise OptionError(f"There is no method {name!r}. The methods are {', '.join(METHODS)}.")
    token = _selection.set(selection)
    try:
        yield
    finally:
        _selection.reset(token)


def is_selected(name: str) -> bool:
    """Whether ``selecting`` leaves this method on."""
    return _selection.get().allows(name)


class Choice:
    """Which methods one problem gets, and the facts that this depends on."""

    def __init__(self, problem: Problem, core_seconds: float = 0) -> None:
        """``core_seconds`` is the time limit times the cores, or 0 without a limit."""
        self.core_seconds = core_seconds
        self.problem, self.arrays, self.costs = problem, problem.arrays, problem.costs
        self.jobs, self.classic = problem.arrays.job_count, problem.incumbent.normal.classic
        self._selection = _selection.get()

    def methods(self, plain_python: bool) -> list[Method]:
        table = (method for method in METHODS.values() if not method.in_child)
        return [it for it in table if it.plain_python == plain_python and self.runs(it.name)]

    def runs(self, *names: str) -> bool:
        """Whether any of these methods does."""
        return any(self._runs(METHODS[name]) for name in names)

    def may_run(self, name: str) -> bool:
        """Whether it is correct here and not switched off, be it worth its time or not."""
        return self._selection.allows(name) and METHODS[name].scope.admits(self.arrays)

    def _runs(self, method: Method) -> bool:
        if not self.may_run(method.name):
            return False
        if self._selection.only is not None:
            return True
        fits = self.classic or self.arrays.duration.size <= _MOST_CELLS
        return bool(fits and method.suits(self))

    @cached_property
    def choices(self) -> int:
        """The pairs of a job and a machine that can run it."""
        return int((self.arrays.duration != FORBIDDEN).sum())

    @property
    def has_routes(self) -> bool:
        """Whether arcs make machines wait."""
        arrays = self.arrays
        return bool(len(arrays.arcs) and (arrays.machine_count > 1 or arrays.delay.any()))

    @property
    def needs_shop_search(self) -> bool:
        """A classic instance may have its own search, or be too large to gain from any."""
        is_large = self.jobs > _MOST_ANNEALED or self.arrays.duration.size > _MOST_TABLED
        return not (self.classic and is_large) and not self.runs("assignment annealing")

    @property
    def has_maxima(self) -> bool:
        return bool(self.costs.makespan or self.costs.max_tardiness or self.arrays.has_deadline)

    @property
    def tight_orders(self) -> Orders | None:
        """The orders, if the jobs form such, and some of them block or may not wait for long."""
        tight = self.arrays.has_blocking or self.arrays.has_max_delay
        return self.problem.shared(orders_of) if tight else None

    @cached_property
    def grid(self) -> PathGrid | None:
        """That of the paths, if they run and it is fine enough for them."""
        return grid if self.runs("paths") and (grid := PathGrid(self.problem)).helps else None


def _is_tabled(choice: Choice) -> bool:
    arrays = choice.arrays
    several = arrays.machine_count > 1
    return several and (not arrays.identical or arrays.duration.size <= _MOST_TABLED)


def _suits_descent(choice: Choice) -> bool:
    return choice.arrays.setups is not None and choice.jobs <= _MOST_DESCENDED


def _suits_sequences(choice: Choice) -> bool:
    """The descents overlook some moves where jobs wait, and reject no job."""
    arrays = choice.arrays
    may_wait = arrays.has_release or arrays.has_breaks or arrays.optional.any()
    return choice.needs_shop_search and bool(may_wait or not choice.runs("iterated descent"))


def _suits_graph(choice: Choice) -> bool:
    specialists = "tabu search", "sequence annealing", "iterated descent"
    return choice.needs_shop_search and not choice.runs(*specialists)


def _suits_tour(choice: Choice) -> bool:
    orders = choice.tight_orders
    if orders is None or len(orders.length) > _MOST_TOURED:
        return False
    return orders.are_rigid and orders.cannot_pass


def _suits_rigid_insertion(choice: Choice) -> bool:
    orders = choice.tight_orders
    if orders is None or len(orders.length) > _MOST_RIGID or choice.jobs > _MOST_INSERTED:
        return False
    return orders.are_rigid and not choice.runs("no-wait tour")


def _suits_order_insertion(choice: Choice) -> bool:
    if choice.jobs > _MOST_INSERTED or choice.tight_orders is None:
        return False
    return not choice.runs("no-wait tour", "rigid insertion")


def _suits_lists(choice: Choice) -> bool:
    if choice.runs("rigid insertion", "order insertion"):
        return False
    # The tour knows only the costs of each order's last step.
    if choice.runs("no-wait tour") and not choice.problem.windows.has_sums:
        return False
    specialists = "tabu search", "sequence annealing", "iterated descent", "graph annealing"
    return choice.needs_shop_search and not choice.runs(
        *specialists, "reinsertion", "justification"
    )


def _is_project(choice: Choice) -> bool:
    """The searches for projects would not weigh the costs of modes against the makespan."""
    return choice.problem.incumbent.normal.is_plant and not choice.costs.mode.any()


def _suits_reinsertion(choice: Choice) -> bool:
    return _is_project(choice) and choice.problem.shared(held_pairs) is not None


def _suits_justification(choice: Choice) -> bool:
    if choice.runs("reinsertion"):
        return False
    return _is_project(choice) and packing_of(choice.arrays) is not None


def _suits_retiming(choice: Choice) -> bool:
    """The local searches' own times are the best only on lone machines with convex costs."""
    inexact = choice.has_routes or choice.arrays.has_breaks or choice.costs.late.any()
    return bool(inexact and not choice.costs.regular and choice.jobs <= _MOST_RETIMED)


def _suits_shaving(choice: Choice) -> bool:
    arrays = choice.arrays
    is_tangled = choice.has_routes or arrays.resources is not None or len(arrays.lags)
    has_no_buffers = arrays.has_blocking or arrays.has_max_delay
    most = _MOST_SHAVED_WITHOUT_BUFFERS if has_no_buffers else _MOST_SHAVED
    return bool(choice.has_maxima and is_tangled and choice.jobs <= most)


def _suits_energy(choice: Choice) -> bool:
    arrays = choice.arrays
    if not choice.costs.makespan or arrays.resources is None:
        return False
    rows = arrays.machine_count + len(arrays.resources.kind)
    return rows <= MOST_MULTIPLIERS and choice.jobs < len(arrays.ways.job) <= _MOST_CHOICES


def _suits_loads(choice: Choice) -> bool:
    arrays = choice.arrays
    if arrays.modes is not None:
        is_parallel = arrays.machine_count > 1 and not choice.has_routes
        return bool(choice.costs.makespan and is_parallel and len(arrays.ways.job) <= _MOST_CHOICES)
    balances = choice.costs.makespan and not arrays.identical
    return bool(balances and choice.jobs < choice.choices <= _MOST_CHOICES)


def _suits_paths(choice: Choice) -> bool:
    """They know arcs only through the windows, which says little where machines wait for them."""
    arrays = choice.arrays
    heeds_arcs = arrays.machine_count == 1 or arrays.setups is not None or not choice.has_routes
    if choice.problem.incumbent.normal.is_plant:
        # With any resource the capacity relaxation knows more, unless set-ups make up for that.
        heeds_arcs = not choice.has_routes and (
            arrays.resources is None or arrays.setups is not None
        )
    return choice.jobs <= MOST_MULTIPLIERS and heeds_arcs and not choice.runs("beam", "branching")


def _suits_capacity(choice: Choice) -> bool:
    arrays = choice.arrays
    if choice.runs("precedence LP", "fast machine") or not choice.problem.windows.has_sums:
        return False
    few_runs = arrays.setups is not None or choice.jobs * arrays.horizon <= _MANY_RUNS
    return not (few_runs and _paths_suffice(choice) and choice.grid)


def _suits_capacity_ascent(choice: Choice) -> bool:
    if not _suits_capacity(choice):
        return False
    return not (_paths_suffice(choice) and choice.grid and choice.grid.is_exact)


def _paths_suffice(choice: Choice) -> bool:
    arrays = choice.arrays
    return not len(arrays.arcs) and arrays.resources is None and choice.jobs <= _MANY_JOBS


def _suits_enumeration(choice: Choice) -> bool:
    routed = choice.has_routes and choice.choices <= _ROUTED * choice.jobs
    few = choice.jobs <= (_MOST_STEPS_ENUMERATED if routed else _MOST_ENUMERATED)
    return few and not choice.runs("beam", "branching")


#: Within each phase of ``Tasks``, the methods run in this order.
_TABLE = [
    Method(
        Scope("sorting rules", _ONE_MACHINE | _PARALLEL),
        "completion.sorting_rules.tasks",
        plain_python=True,
    ),
    Method(
        Scope("subsets", _ONE_MACHINE | _PARALLEL),
        "completion.subset_dp.tasks",
        lambda choice: choice.jobs <= _MOST_IN_SUBSETS,
        plain_python=True,
    ),
    Method(
        Scope("quick enumeration", _SHOPS),
        "general.enumeration.quick_tasks",
        lambda choice: choice.jobs <= _TINY and not choice.classic,
        plain_python=True,
    ),
    # Weighted completion time on one machine.
    Method(
        Scope("precedence LP", _ONE_MACHINE),
        "completion.one_machine.precedence_relaxation.tasks",
    ),
    Method(
        Scope("beam", _ONE_MACHINE),
        "completion.one_machine.beam.tasks",
        lambda choice: choice.jobs + len(choice.arrays.arcs) <= MOST_MULTIPLIERS,
    ),
    # Weighted completion time on several machines.
    Method(
        Scope("fast machine", _PARALLEL | _RELEASES),
        "completion.parallel.fast_machine.tasks",
        lambda choice: choice.arrays.machine_count > 1,
    ),
    Method(
        Scope("convex relaxation", _PARALLEL, relaxes=_RELEASES),
        "completion.parallel.convex_relaxation.tasks",
        lambda choice: not choice.arrays.identical,
    ),
    Method(
        Scope("branching", _PARALLEL),
        "completion.parallel.assignment_branching.tasks",
        lambda choice: _is_tabled(choice) and choice.jobs <= MOST_MULTIPLIERS,
    ),
    Method(
        Scope("assignment annealing", _PARALLEL),
        "completion.parallel.assignment_moves.tasks",
        _is_tabled,
    ),
    # Schedules for any shop.
    Method(
        Scope("dispatching", _SHOPS),
        "general.dispatching.tasks",
        lambda choice: not choice.runs("precedence LP", "fast machine"),
    ),
    Method(
        Scope("tabu search", _MAKESPAN_OF_ROUTES),
        "routes.tabu_search.tasks",
        lambda choice: choice.has_routes and choice.costs.makespan,
    ),
    Method(
        Scope(
            "iterated descent",
            _SEQUENCES - _SEVERAL_MACHINES - {"weighted_earliness"},
        ),
        "sequences.iterated_descent.tasks",
        _suits_descent,
    ),
    Method(
        Scope("sequence annealing", _SEQUENCES), "sequences.sequence_search.tasks", _suits_sequences
    ),
    Method(Scope("graph annealing", _SHOPS), "routes.graph_search.tasks", _suits_graph),
    Method(
        Scope("reinsertion", _PROJECTS - {"stocks"}),
        "projects.reinsertion.tasks",
        _suits_reinsertion,
    ),
    Method(Scope("justification", _PROJECTS), "projects.justification.tasks", _suits_justification),
    Method(
        Scope(
            "no-wait tour", _TIGHT_ROUTES | CLASSIC_TERMS | {"weighted_tardiness", "max_tardiness"}
        ),
        "routes.no_wait_tour.tasks",
        _suits_tour,
    ),
    Method(
        Scope("rigid insertion", _TIGHT_ROUTES),
        "routes.rigid_insertion.tasks",
        _suits_rigid_insertion,
    ),
    Method(
        Scope("order insertion", _TIGHT_ROUTES),
        "routes.order_insertion.tasks",
        _suits_order_insertion,
    ),
    Method(
        Scope("priority lists", _PLANTS),
        "general.lists.search.rule_tasks",
        lambda choice: not choice.runs("dispatching", "precedence LP", "fast machine"),
    ),
    Method(Scope("list annealing", _PLANTS), "general.lists.search.tasks", _suits_lists),
    Method(Scope("exact timing", _SHOPS), "general.optimal_timing.tasks", _suits_retiming),
    # Bounds for any shop.
    Method(
        Scope("weighted energy", ALL_TERMS, relaxes=PLANT_RULES),
        "general.weighted_energy.tasks",
        _suits_energy,
    ),
    Method(
        Scope("propagation", _SHOPS, relaxes=_BEYOND_SHOPS),
        "routes.propagation.tasks",
        lambda choice: choice.has_maxima,
    ),
    Method(
        Scope("shaving", _SHOPS, relaxes=_BEYOND_SHOPS),
        "routes.propagation.shaving_tasks",
        _suits_shaving,
    ),
    Method(
        Scope("machine loads", _SHOPS, relaxes=_BEYOND_SHOPS),
        "sequences.machine_loads.tasks",
        _suits_loads,
        rounds=True,
    ),
    Method(
        Scope("capacity relaxation", _PLANTS - _UNPRICED, relaxes=_UNPRICED),
        "general.capacity_relaxation.tasks",
        _suits_capacity,
    ),
    Method(
        Scope("capacity ascent", _PLANTS - _UNPRICED, relaxes=_UNPRICED),
        "general.capacity_relaxation.ascent_tasks",
        _suits_capacity_ascent,
        rounds=True,
    ),
    Method(
        Scope("paths", _SHOPS, relaxes=_BEYOND_PATHS),
        "paths.network_branching.tasks",
        _suits_paths,
        rounds=True,
    ),
    Method(Scope("enumeration", _SHOPS), "general.enumeration.tasks", _suits_enumeration),
    Method(Scope("CP-SAT", _PLANTS), "cpsat.prover.Prover", suits_cpsat, in_child=True),
]
METHODS = {method.name: method for method in _TABLE}
#: What the engine takes at all: its first schedule, normal form and windows must know each rule.
ENGINE = Scope("The engine", _PLANTS)
