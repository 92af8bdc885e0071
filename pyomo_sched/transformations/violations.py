"""The constraints, bounds and fixed values that a host puts on a block, and which are broken."""

import re
from collections.abc import Iterable, Sequence

from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.checking import constraints_on, is_broken, is_out_of_bounds
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.transformations.broken_rules import broken_rules

#: A message lists so many names at most.
MOST_NAMED = 12
_INDEX = re.compile(r"\[[^\]]*\]")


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


def violations(model: BlockData, block: SchedulingBlockData, schedule: Schedule) -> tuple[str, ...]:
    """The names of what ``schedule`` breaks, once it is in the block's interface variables."""
    names = [f"{block.name}.{name}" for name in broken_rules(schedule)]
    broken = [row for row in host_constraints(model, block) if is_broken(row)]
    broken += filter(is_out_of_bounds, interface_variables(block))
    broken += (var for var, value in state_of(block).pinned if abs(var.value - value) > TOLERANCE)
    return (*names, *dict.fromkeys(component.name for component in broken))


def grouped(names: Iterable[str], most: int = MOST_NAMED) -> list[str]:
    """Each name once. Past ``most``, the rows of an indexed component become one entry, so that
    they do not crowd out the others."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) <= most:
        return distinct
    groups: dict[str, list[str]] = {}
    for name in distinct:
        groups.setdefault(_INDEX.sub("[]", name), []).append(name)
    return [
        f"{first} (and {len(rest)} more like it)" if len(rest) > 1 else ", ".join([first, *rest])
        for first, *rest in groups.values()
    ]


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """For a message: each name once, and only a count of those past the first few."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
