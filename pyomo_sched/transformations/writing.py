"""Writing schedules into blocks, and taking them out again."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import (
    fill_measures,
    interface_values,
    present_outcome,
    shown_schedule,
    solution_if_any,
)
from pyomo_sched.blocks.state import Outcome, state_of
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.schedules.feasibility import check
from pyomo_sched.formulations.formulation import Relaxed
from pyomo_sched.rounding.points import ROUNDING_SCOPE
from pyomo_sched.transformations.violations import grouped, listed, pinned, violations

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
    """A shop's rounding may miss deadlines, and a plant's any rule. The report names those."""
    if ROUNDING_SCOPE.admits(arrays_of(schedule.instance)):
        check(schedule.instance, table_of(schedule), preemption=True, deadlines=False)


def write_schedules(
    model: BlockData, rounded: list[tuple[SchedulingBlockData, Schedule, Report]]
) -> list[Change]:
    """Fix each block's interface variables to its schedule, and warn of what that breaks."""
    for _, schedule, _ in rounded:
        check_rounded(schedule)
    changes = [_write(*entry) for entry in rounded]
    broken: list[str] = []
    for block, schedule, report in rounded:
        report = replace(report, violations=violations(model, block, schedule))
        state_of(block).outcome = schedule, report
        broken += report.violations
    if broken:
        logger.warning(
            "The rounded schedule breaks %s at the host's present values. Solve the host again "
            "around the schedule. Or undo the rounding with reverse=, and then use "
            "SolverFactory('sched'), which respects the whole model.",
            listed(grouped(broken, _MOST_NAMED), _MOST_NAMED),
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
            fill_measures(block, later, shown_schedule(block))
