"""What a host wants of a block, as far as a rounding can serve it."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.interface import choice_variables, interface_variables
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.values import unfixed
from pyomo_sched.core.arrays import NEVER, Floats
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.objective import WEIGHTED_COMPLETION
from pyomo_sched.rounding.points import ROUNDING_SCOPE
from pyomo_sched.transformations.violations import host_constraints, pinned


def aims_at_completion(block: SchedulingBlockData) -> bool:
    """Whether the aim is the weighted completion time, which the theorems are about."""
    terms = state_of(block).plan.instance.objective.keys()
    return terms == {"weighted_completion"} and host_costs(block) is None


def _objectives(block: SchedulingBlockData) -> list[pyo.Objective]:
    return list(block.model().component_data_objects(pyo.Objective, active=True))


def _pricer(block: SchedulingBlockData) -> Callable[[Iterable[VarData]], Floats]:
    """It gives what a unit of each variable costs the model, if that has one objective."""
    goals, price = _objectives(block), {}
    if len(goals) == 1:
        (form,) = linear_forms(block, [goals[0].expr])
        pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
        price = {id(variable): factor * goals[0].sense for variable, factor in pairs}
    return lambda variables: np.array([price.get(id(each), 0.0) for each in variables], dtype=float)


def peak_prices(block: SchedulingBlockData) -> Floats:
    peak = state_of(block).measures.get("peak")
    return np.zeros(0) if peak is None else _pricer(block)(peak.values()).clip(min=0)


def host_costs(block: SchedulingBlockData) -> Costs | None:
    """The model's objective as costs of the block's jobs, such as a price on its tardiness.

    None if a shop has an ``objective=`` of its own, or the model prices none of the block's
    measures and modes.
    """
    state, arrays = state_of(block), arrays_of(block.instance)
    is_plant = not ROUNDING_SCOPE.admits(arrays)
    if not (is_plant or (state.measures and arrays.objective == WEIGHTED_COMPLETION)):
        return None
    paid = _pricer(block)
    on = {name: paid(measure.values()) for name, measure in state.measures.items()}
    on["mode"] = paid(block.mode.values() if arrays.modes else ())
    if not any(prices.any() for prices in on.values()):
        return None
    none = np.zeros(arrays.job_count)
    # Rounding cannot serve a host that gains from a worse schedule.
    rate = {name: np.maximum(prices, 0) / arrays.scale for name, prices in on.items()}
    on_times = paid(block.start.values()) + paid(block.completion.values())
    dated = arrays.due != NEVER
    return Costs.of(arrays)._replace(
        rate=np.maximum(on_times, 0) / arrays.scale,
        early=rate.get("earliness", none) * dated,
        tardy=rate.get("tardiness", none) * dated,
        late=rate.get("late", none) * dated * arrays.scale,
        rejection=-on.get("present", none) * arrays.optional,
        mode=on["mode"],
        makespan=float(rate.get("makespan", none).sum()),
        max_tardiness=float(rate.get("max_tardiness", none).sum()),
        setup_time=float(rate.get("setup_time", none).sum()),
    )


def linear_forms(block: SchedulingBlockData, expressions: list[NumericValue]) -> list[Any]:
    """With the block's interface as variables, also once it is rounded."""
    with unfixed(list(interface_variables(block))):
        return [generate_standard_repn(each, quadratic=False) for each in expressions]


def cares_for_machines(block: SchedulingBlockData) -> bool:
    """Whether the host has a say in the jobs' machines or modes."""
    on_machines = ComponentSet(choice_variables(block))
    on_machines.update(block.load.values() if block.component("load") is not None else ())
    used = (each for goal in _objectives(block) for each in identify_variables(goal.expr))
    return (
        any(variable in on_machines for variable, _ in pinned(block))
        or any(variable.bounds != (0, 1) for variable in on_machines)
        or any(variable in on_machines for variable in used)
        or bool(host_constraints(block.model(), block, on_machines))
    )
