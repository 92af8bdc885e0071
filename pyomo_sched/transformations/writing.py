"""Writing schedules into blocks, and taking them out again."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.checking import constraints_on, is_broken, is_out_of_bounds
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import (
    interface_values,
    present_outcome,
    settle,
    shown_schedule,
    solution_if_any,
)
from pyomo_sched.blocks.state import Outcome, state_of
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.feasibility import Rules
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.formulations.formulation import Relaxed
from pyomo_sched.formulations.program import TOLERANCE

logger = logging.getLogger("pyomo_sched.transformations")
_MOST_NAMED = 10


@dataclass
class Change:
    """A block as it was before ``written`` went into it."""

    block: SchedulingBlockData
    written: Schedule
    #: (variable, value, fixed)
    variables: list[tuple[VarData, float | None, bool]]
    relaxation_active: bool
    outcome: Outcome | None
    kept: Relaxed | None
    pinned: Sequence[tuple[VarData, float]]
    #: How many measures the block had made.
    measure_count: int = 0


def check_rounded(schedule: Schedule) -> None:
    """A rounding may miss deadlines, which its report names, but obeys every other rule."""
    Rules(schedule.instance, table_of(schedule)).check(preemption=True, deadlines=False)


def write_schedules(
    model: BlockData, rounded: list[tuple[SchedulingBlockData, Schedule, Report]]
) -> list[Change]:
    """Fix each block's interface variables to its schedule, and warn of what that breaks."""
    for _, schedule, _ in rounded:
        check_rounded(schedule)
    changes = [_write(*entry) for entry in rounded]
    broken: dict[str, None] = {}
    for block, schedule, report in rounded:
        report = replace(report, violations=_missed(block, schedule) + violations(model, block))
        state_of(block).outcome = schedule, report
        broken.update(dict.fromkeys(report.violations))
    if broken:
        names = list(broken)
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        logger.warning(
            "The rounded schedule breaks %s%s at the host's present values. Solve the host again "
            "around the schedule. Or undo the rounding with reverse=, and then use "
            "SolverFactory('sched'), which respects the whole model.",
            ", ".join(names[:_MOST_NAMED]),
            more,
        )
    return changes


def _write(block: SchedulingBlockData, schedule: Schedule, report: Report) -> Change:
    before = [(variable, variable.value, variable.fixed) for variable in interface_variables(block)]
    state, active = state_of(block), block.relaxation.active
    outcome = present_outcome(block)
    change = Change(
        block, schedule, before, active, outcome, state.kept, state.pinned, len(state.measures)
    )
    if active:
        state.kept = solution_if_any(block)
        state.pinned = pinned(block)
    for variable, value in interface_values(block, schedule):
        variable.fix(value, skip_validation=True)
    block.relaxation.deactivate()
    state.outcome, state.offered = (schedule, report), None
    return change


def pinned(block: SchedulingBlockData) -> Sequence[tuple[VarData, float]]:
    """(variable, value) for each interface variable that the user has fixed."""
    if not block.relaxation.active:
        return state_of(block).pinned
    return [(variable, variable.value) for variable in interface_variables(block) if variable.fixed]


def host_constraints(
    model: BlockData, block: SchedulingBlockData, variables: Iterable[VarData] | None = None
) -> list[ConstraintData]:
    """The user's active constraints on the block's interface variables, or on some of them."""
    parts = model.block_data_objects(active=True)
    relaxations = [part.relaxation for part in parts if isinstance(part, SchedulingBlockData)]
    variables = interface_variables(block) if variables is None else variables
    return list(constraints_on(model, variables, skip=relaxations))


def _missed(block: SchedulingBlockData, schedule: Schedule) -> tuple[str, ...]:
    jobs = schedule.instance.jobs
    late = Rules(schedule.instance, table_of(schedule)).missed_deadlines()
    return tuple(f"{block.name}.deadline{index_repr(jobs[job])}" for job in late)


def violations(model: BlockData, block: SchedulingBlockData) -> tuple[str, ...]:
    """The constraints, bounds and fixed values that the block's interface variables break."""
    broken = [row for row in host_constraints(model, block) if is_broken(row)]
    broken += filter(is_out_of_bounds, interface_variables(block))
    broken += (var for var, value in state_of(block).pinned if abs(var.value - value) > TOLERANCE)
    return tuple(dict.fromkeys(component.name for component in broken))


def undo(changes: list[Change]) -> None:
    """Put each block back as it was."""
    for change in changes:
        if change.block.schedule is not change.written:
            raise ModelError(
                f"Block {change.block.name!r} no longer holds the schedule of this token. "
                "Use each token once, and the latest first."
            )
    for change in changes:
        block = change.block
        for variable, value, fixed in change.variables:
            variable.set_value(value, skip_validation=True)
            variable.fixed = fixed
        if change.relaxation_active:
            block.relaxation.activate()
        state = state_of(block)
        state.outcome, state.kept, state.pinned = change.outcome, change.kept, change.pinned
        if later := list(state.measures)[change.measure_count :]:
            settle(block, later, shown_schedule(block))
