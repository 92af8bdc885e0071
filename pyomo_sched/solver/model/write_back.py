"""A solution's way into the user's model, or into the results."""

from contextlib import suppress

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus
from pyomo.opt.results.solution import Solution as ResultSolution

from pyomo_sched.blocks.checking import is_broken, is_out_of_bounds
from pyomo_sched.blocks.lazy_block import left_unfilled
from pyomo_sched.blocks.refit import lengthen
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import all_values, has_room, interface_values
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.values import Values, set_values, trying
from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.errors import ModelError, OptionError, SchedError
from pyomo_sched.core.schedule import Schedule, schedule_from_table, table_of
from pyomo_sched.solver.model.algebra import Algebra
from pyomo_sched.solver.model.flattening import FlatModel
from pyomo_sched.solver.search.incumbent import Solution

_REPORT = Report("solver", None, None)


class WriteBack:
    """Checks the solution in Pyomo's own terms, and leaves the model as it was until ``load``."""

    #: What the search has proved of it.
    status: SolutionStatus = SolutionStatus.feasible
    gap: float | None = None

    def __init__(
        self, flat: FlatModel, algebra: Algebra, solution: Solution, tolerances: Floats
    ) -> None:
        tolerance = ComponentMap(zip(algebra.variables, tolerances.tolist(), strict=True))
        self._model = flat.original(flat.model)
        solved = ComponentMap(zip(algebra.variables, solution.x.tolist(), strict=True))
        #: The user's blocks, each with its schedule and a horizon that holds it.
        self._outcomes: list[tuple[BlockData, Schedule, float]] = []
        interface = ComponentMap()
        for block, ports, found in zip(
            algebra.blocks, algebra.host.blocks, solution.schedules, strict=True
        ):
            schedule = schedule_from_table(block.instance, table_of(found))
            schedule.validate(preemption=False)
            interface.update(interface_values(block, schedule))
            fits = has_room(own := flat.original(block), schedule)
            self._outcomes.append((own, schedule, own.horizon if fits else ports.horizon))
        self._data = [(state_of(own), state_of(own).plan.instance) for own, *_ in self._outcomes]
        values = [(v, value) for v, value in solved.items() if not v.fixed and v not in interface]
        ports_values = [(v, value) for v, value in interface.items() if not v.fixed]
        with trying(values + ports_values):
            broken = [row for row in flat.constraints if is_broken(row, tolerance)]
            broken += (each for each, _ in values if is_out_of_bounds(each, tolerance[each]))
            if broken:
                raise SchedError(
                    f"The solution found breaks {broken[0].name}, so it is not returned. The "
                    "model's numbers may be too far apart for the solver: try to rescale them."
                )
            self.objective = float(pyo.value(flat.objective))
            implied = flat.implied_values(variable for variable, _ in values + ports_values)
        self._values = [
            (original, value)
            for variable, value in (*values, *implied, *ports_values)
            if (original := flat.original(variable)) is not None
            and not original.fixed
            and original.parent_block() is not None
        ]

    @left_unfilled()
    def load(self) -> None:
        """Put the solution into the model."""
        if any(state.plan.instance is not instance for state, instance in self._data):
            raise ModelError("A block was updated after this solution was found. Solve again.")
        # ``pyomo solve`` reports only if the model lists a solution, and reads the values itself.
        if hasattr(self._model, "solutions"):
            listed = SolverResults()
            listed.solver.status = SolverStatus.ok
            _attach(listed, [], self.status, self.gap)
            self._model.solutions.load_from(listed, select=None)
        for block, _, horizon in self._outcomes:
            if horizon > block.horizon:
                # A formulation that cannot grow so far is no reason to lose the solution.
                with suppress(OptionError):
                    lengthen(block, horizon)
        StaleFlagManager.mark_all_as_stale()
        set_values(self.values())
        StaleFlagManager.mark_all_as_stale(delayed=True)
        _clear_imports(self._model)
        for block, schedule, _ in self._outcomes:
            state = state_of(block)
            state.outcome, state.offered = (schedule, _REPORT), None

    def offer(self, results: SolverResults) -> None:
        """Put it where ``model.solutions.load_from`` looks for it."""
        for block, *_ in self._outcomes:
            # It would be filled on loading, too early to see the values.
            block.relaxation.fill()
        _attach(results, self.values(), self.status, self.gap)
        for block, schedule, _ in self._outcomes:
            state_of(block).offered = schedule, _REPORT

    def values(self) -> Values:
        """With those of each formulation that is made, and has room for its schedule."""
        inside = (
            pair
            for block, schedule, horizon in self._outcomes
            if horizon <= block.horizon
            for pair in (all_values if block.relaxation.is_filled else interface_values)(
                block, schedule
            )
        )
        return [*self._values, *(pair for pair in inside if not pair[0].fixed)]


def _clear_imports(model: BlockData) -> None:
    """Duals and the like are of an earlier solution, and this one has none."""
    for suffix in model.model().component_objects(pyo.Suffix, active=True):
        if suffix.import_enabled():
            whole = _is_within(suffix, model)
            for component in [each for each in suffix if whole or _is_within(each, model)]:
                del suffix[component]


def _is_within(component: ComponentBase, block: BlockData) -> bool:
    while component is not None and component is not block:
        component = component.parent_block()
    return component is block


def _attach(
    results: SolverResults, values: Values, status: SolutionStatus, gap: float | None
) -> None:
    solution, symbols = ResultSolution(), SymbolMap()
    solution.status, solution.gap = status, gap
    for number, (variable, value) in enumerate(ComponentMap(values).items()):
        symbols.addSymbol(variable, f"x{number}")
        solution.variable[f"x{number}"] = {"Value": value}
    results.solution.insert(solution)
    results._smap, results._smap_id = symbols, id(symbols)
