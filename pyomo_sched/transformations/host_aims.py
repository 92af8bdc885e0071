"""What a host wants of a block, as far as a rounding can serve it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.magnitudes import checked_bounds
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.values import trying
from pyomo_sched.core.arrays import NEVER, Bools, Floats
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.objective import WEIGHTED_COMPLETION
from pyomo_sched.transformations.writing import host_constraints, pinned

#: A job's presence within this of 0 or 1 is whole.
WHOLE = 1e-4


def aims_at_completion(block: SchedulingBlockData) -> bool:
    """Whether the aim is the weighted completion time, which the theorems are about."""
    terms = state_of(block).plan.instance.objective.keys()
    return terms == {"weighted_completion"} and host_costs(block) is None


def _objectives(block: SchedulingBlockData) -> list[pyo.Objective]:
    return list(block.model().component_data_objects(pyo.Objective, active=True))


def host_costs(block: SchedulingBlockData) -> Costs | None:
    """What the model's objective pays for the block's measures, if it has no objective= itself."""
    state, arrays = state_of(block), arrays_of(block.instance)
    goals = _objectives(block) if state.measures and arrays.objective == WEIGHTED_COMPLETION else []
    if len(goals) != 1:
        return None
    (form,) = _linear_forms(block, [goals[0].expr])
    sign = 1 if goals[0].is_minimizing() else -1
    price = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))

    def paid(variables: Iterable[VarData]) -> Floats:
        return sign * np.array([price.get(id(variable), 0.0) for variable in variables])

    on = {name: paid(measure.values()) for name, measure in state.measures.items()}
    if not any(prices.any() for prices in on.values()):
        return None
    none = np.zeros(arrays.job_count)
    # Rounding cannot serve a host that gains from a worse schedule.
    rate = {name: np.maximum(prices, 0) / arrays.scale for name, prices in on.items()}
    dated = arrays.due != NEVER
    return Costs.of(arrays)._replace(
        rate=np.maximum(paid(block.start.values()) + paid(block.completion.values()), 0)
        / arrays.scale,
        early=rate.get("earliness", none) * dated,
        tardy=rate.get("tardiness", none) * dated,
        late=rate.get("late", none) * dated * arrays.scale,
        rejection=-on.get("present", none) * arrays.optional,
        makespan=float(rate.get("makespan", none).sum()),
        max_tardiness=float(rate.get("max_tardiness", none).sum()),
        setup_time=float(rate.get("setup_time", none).sum()),
    )


def _linear_forms(block: SchedulingBlockData, expressions: list[NumericValue]) -> list[Any]:
    # Rounding fixes the block's variables, which would then count as constants.
    ports = list(interface_variables(block))
    with trying([(variable, variable.value) for variable in ports]):
        for variable in ports:
            variable.unfix()
        return [generate_standard_repn(each, quadratic=False) for each in expressions]


class PresenceRows:
    """The host's linear rows on which jobs a block has, and on nothing else of it."""

    def __init__(self, block: SchedulingBlockData) -> None:
        present = state_of(block).measures.get("present", {})
        job_of = {id(variable): job for job, variable in enumerate(present.values())}
        others = set(map(id, interface_variables(block))) - job_of.keys()
        rows = host_constraints(block.model(), block, present.values())
        #: Jobs, their coefficients, and the range for the sum.
        self._rows: list[tuple[list[int], Floats, float, float]] = []
        for row, form in zip(rows, _linear_forms(block, [row.body for row in rows]), strict=True):
            if not form.is_linear() or not others.isdisjoint(map(id, form.linear_vars)):
                continue
            low, high = (bound - form.constant for bound in checked_bounds(row))
            mine = {}
            for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
                if id(variable) in job_of:
                    mine[job_of[id(variable)]] = factor
                else:
                    ends = [factor * value for value in _possible_values(variable)]
                    low, high = low - max(ends), high - min(ends)
            self._rows.append((list(mine), np.array(list(mine.values())), low, high))

    def excess(self, present: Bools) -> float:
        """By how much they are missed in all, each in units of its largest coefficient."""
        total = 0.0
        for jobs, factors, low, high in self._rows:
            activity = factors @ present[jobs]
            total += max(0, low - activity, activity - high) / np.abs(factors).max(initial=1e-9)
        return round(total, 3)


def _possible_values(variable: VarData) -> tuple[float, ...]:
    """Its value; or both, for a job that a block not yet rounded has in part."""
    value, owner = variable.value or 0.0, variable.parent_block()
    measures = state_of(owner).measures if isinstance(owner, SchedulingBlockData) else {}
    is_open = measures.get("present") is variable.parent_component() and WHOLE < value < 1 - WHOLE
    return (0, 1) if is_open else (value,)


def steers(block: SchedulingBlockData) -> bool:
    """Whether the host has a say in the jobs' machines."""
    steering = ComponentSet(block.assign.values())
    steering.update(block.load.values() if block.component("load") is not None else ())
    used = (each for goal in _objectives(block) for each in identify_variables(goal.expr))
    return (
        any(variable in steering for variable, _ in pinned(block))
        or any(variable.bounds != (0, 1) for variable in steering)
        or any(variable in steering for variable in used)
        or bool(host_constraints(block.model(), block, steering))
    )
