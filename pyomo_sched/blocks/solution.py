"""Between the values of a block's variables and schedules, in both directions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_sched.blocks.checking import is_far_off, is_far_out
from pyomo_sched.blocks.interface import interface_variables, port_variables, way_variables
from pyomo_sched.blocks.state import Outcome, state_of
from pyomo_sched.blocks.values import set_values
from pyomo_sched.core.arrays import plain_number
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_table, timing_of
from pyomo_sched.formulations.formulation import Relaxed
from pyomo_sched.formulations.measures import measure_values
from pyomo_sched.formulations.program import TOLERANCE


def relaxed_solution(block: BlockData) -> Relaxed:
    """The solver's solution of the block's relaxation. Raises ``ModelError`` if there is none."""
    state, instance = state_of(block), block.instance
    if block.relaxation.active:
        block.relaxation.fill()
        _check_solved(block)
        x = np.array([variable.value or 0.0 for variable in formulation_variables(block)])
        ports = replace(state.ports, instance=instance, measures=())
        relaxed = state.plan.formulation.read(ports, x, x[len(ports.columns) :])
        if "makespan" in state.measures:
            relaxed = replace(relaxed, makespan=state.measures["makespan"].value)
        if not (state.plan.has_own_cost and "total_cost" in state.terms):
            return relaxed
        value = pyo.value(state.terms["total_cost"], exception=False)
        return relaxed if value is None else replace(relaxed, objective=value)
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
    block.relaxation.fill()
    state = state_of(block)
    parts = state.ports, state.plan.formulation, state.measure_rows(list(state.measures))
    values = np.concatenate([part.values(schedule) for part in parts])
    inside = _inside(block, [*state.own_groups, *state.measure_groups])
    return zip(chain(interface_variables(block), inside), values.tolist(), strict=True)


def fill_formulation(block: BlockData) -> None:
    """Give a formulation that was made after a solve by "sched" the values of its schedule."""
    state, outcome = state_of(block), present_outcome(block)
    if outcome is not None and has_room(block, outcome[0]):
        set_values(list(islice(all_values(block, outcome[0]), len(state.ports.columns), None)))


def has_room(block: BlockData, schedule: Schedule) -> bool:
    """Whether the schedule ends within the block's horizon."""
    end = timing_of(schedule).completion.max(initial=0)
    return bool(end <= state_of(block).ports.horizon_ticks + TOLERANCE)


def formulation_variables(block: BlockData) -> list[VarData]:
    """By column: the ports without the measures, and then the formulation's own."""
    state = state_of(block)
    ports = port_variables(block, replace(state.ports, measures=()))
    return [*ports, *_inside(block, state.own_groups)]


def shown_schedule(block: BlockData) -> Schedule | None:
    """A schedule with the completion times in the block's variables; None if it is unsolved.

    After an LP solve its jobs may overlap.
    """
    outcome = present_outcome(block)
    if outcome is not None and (not block.relaxation.active or holds(block, outcome[0])):
        return outcome[0]
    unsolved = any(variable.value is None for variable in block.completion.values())
    unsolved = unsolved or not block.relaxation.is_filled
    relaxed = None if unsolved else solution_if_any(block)
    if relaxed is None or relaxed.completion is None:
        return None if relaxed is None else relaxed.schedule
    instance, machine = relaxed.schedule.instance, timing_of(relaxed.schedule).machine
    job, mode = np.flatnonzero(timing_of(relaxed.schedule).present), modes_of(relaxed.schedule)
    end = relaxed.completion[job]
    start = end - arrays_of(instance).duration_on(job, machine[job], mode[job])
    table = PieceTable(job, machine[job], start, end, np.ones(len(job)), mode=mode[job])
    return schedule_from_table(instance, table)


def fill_measures(block: BlockData, names: Sequence[str], shown: Schedule | None) -> None:
    """Give measures that missed the last solve or rounding the values of ``shown_schedule``."""
    state = state_of(block)
    for name in names:
        variables = list(state.measures[name].values())
        values = [None] * len(variables)
        if shown is not None and name == "present":
            shares = [variable.value or 0 for variable in way_variables(block)]
            values = np.bincount(state.ports.arrays.ways.job, shares).tolist()
        elif shown is not None:
            values = measure_values(name, shown).tolist()
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(None if value is None else plain_number(value), skip_validation=True)
            variable.fixed = not block.relaxation.active


def _inside(block: BlockData, groups: Sequence[str]) -> Iterator[VarData]:
    components = map(block.relaxation.component, groups)
    return chain.from_iterable(each.values() for each in components if each.ctype is pyo.Var)


def _check_solved(block: BlockData) -> None:
    if not len(block.jobs):
        return
    # A measure may have been made after the solve, and no schedule depends on one.
    later = state_of(block).measure_groups
    parts = [each for each in block.relaxation.component_objects() if each.local_name not in later]
    own = chain.from_iterable(each.values() for each in parts if each.ctype is pyo.Var)
    variables = [*block.completion.values(), *own]
    if any(variable.value is None for variable in variables):
        raise ModelError(
            f"Block {block.name!r} has no solution. Solve the model first, for example with "
            "SolverFactory('highs').solve(model), and check that the solver found one."
        )
    rows = (
        row for each in parts if each.ctype is pyo.Constraint for row in each.values() if row.active
    )
    if faults := [*filter(is_far_off, rows), *filter(is_far_out, variables)]:
        raise ModelError(
            f"The values in block {block.name!r} are not a solution: they break "
            f"{faults[0].name}. Solve the model again, and check the termination condition."
        )
