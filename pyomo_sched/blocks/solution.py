"""Between the values of a block's variables and schedules, in both directions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_sched.blocks.checking import is_far_off, is_far_out
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.state import Outcome, state_of
from pyomo_sched.core.arrays import plain_number
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.formulation import Relaxed
from pyomo_sched.formulations.program import TOLERANCE


def relaxed_solution(block: BlockData) -> Relaxed:
    """The solver's solution of the block's relaxation. Raises ``ModelError`` if there is none."""
    state, instance = state_of(block), block.instance
    if block.relaxation.active:
        _check_solved(block)
        x = np.array([variable.value or 0.0 for variable in _variables(block)])
        ports = replace(state.ports, instance=instance)
        return state.plan.formulation.read(ports, x, x[len(ports.columns) :])
    if state.kept is None or state.kept.schedule.instance != instance:
        raise ModelError(
            f"Block {block.name!r} is rounded, and holds no solution of its relaxation for the "
            "present data. Undo the rounding with reverse=, and solve the model."
        )
    return state.kept


def solution_if_any(block: BlockData) -> Relaxed | None:
    try:
        return relaxed_solution(block)
    except ModelError:
        return None


def present_outcome(block: BlockData) -> Outcome | None:
    state = state_of(block)
    if state.offered is not None and holds(block, state.offered[0]):
        state.outcome, state.offered = state.offered, None
    return state.outcome


def holds(block: BlockData, schedule: Schedule) -> bool:
    """Whether the interface variables have the schedule's values."""
    return all(
        variable.value is not None and abs(variable.value - value) <= TOLERANCE
        for variable, value in interface_values(block, schedule)
    )


def interface_values(block: BlockData, schedule: Schedule) -> Iterator[tuple[VarData, float]]:
    """Each interface variable with its true value in ``schedule``."""
    values = map(plain_number, state_of(block).ports.values(schedule).tolist())
    return zip(interface_variables(block), values, strict=True)


def all_values(block: BlockData, schedule: Schedule) -> Iterator[tuple[VarData, float]]:
    """The same for the formulation's variables too, so that every row of the block holds."""
    state = state_of(block)
    values = np.append(state.ports.values(schedule), state.plan.formulation.values(schedule))
    return zip(_variables(block), values.tolist(), strict=True)


def _variables(block: BlockData) -> list[VarData]:
    """The interface variables, and then those of the formulation."""
    groups = (block.relaxation.component(name).values() for name in state_of(block).own_groups)
    return list(chain(interface_variables(block), *groups))


def _check_solved(block: BlockData) -> None:
    variables = [*block.completion.values(), *block.relaxation.component_data_objects(pyo.Var)]
    if len(block.jobs) and any(variable.value is None for variable in variables):
        raise ModelError(
            f"Block {block.name!r} has no solution. Solve the model first, for example with "
            "SolverFactory('highs').solve(model), and check that the solver found one."
        )
    rows = block.relaxation.component_data_objects(pyo.Constraint, active=True)
    if faults := [*filter(is_far_off, rows), *filter(is_far_out, variables)]:
        raise ModelError(
            f"The values in block {block.name!r} are not a solution: they break "
            f"{faults[0].name}. Solve the model again, and check the termination condition."
        )
