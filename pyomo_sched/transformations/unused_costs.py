"""Noticing a host that drops jobs for free, though they have rejection costs."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.expr import identify_variables

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.interface import choice_variables
from pyomo_sched.blocks.state import state_of
from pyomo_sched.transformations.violations import host_constraints

logger = logging.getLogger("pyomo_sched.transformations")


def warn_of_unused_rejection_costs(model: BlockData, blocks: Iterable[SchedulingBlockData]) -> None:
    """A host may write the costs out itself, so any use of the jobs' presence counts."""
    for block in blocks:
        if not (presence := _priced_presence(block)):
            continue
        goals = model.component_data_objects(pyo.Objective, active=True)
        in_goals = (variable for goal in goals for variable in identify_variables(goal.expr))
        if not any(v in presence for v in in_goals) and not host_constraints(
            model, block, presence
        ):
            logger.warning(
                "The model never uses the rejection costs of block %r, so it drops jobs for "
                "free. Add %s.total_rejection_cost to the objective.",
                block.name,
                block.name,
            )


def _priced_presence(block: SchedulingBlockData) -> ComponentSet:
    """The variables that say whether a job runs, for those that may be dropped at a cost."""
    state, presence = state_of(block), ComponentSet()
    present = state.measures.get("present")
    arrays = state.ports.arrays
    if not len(priced := np.flatnonzero(arrays.optional & (arrays.rejection_cost > 0))):
        return presence
    choices, shown = choice_variables(block), [] if present is None else list(present.values())
    owner = np.repeat(np.arange(arrays.job_count), arrays.machine_count)
    owner = np.concatenate((owner, arrays.modes.job if arrays.modes else owner[:0]))
    owner = np.append(owner, np.arange(len(state.ports.without_machine)))
    # Jobs that run all or none answer for each other.
    group = np.where(arrays.companion < 0, np.arange(arrays.job_count), arrays.companion)
    by_group = defaultdict(list)
    for job, variable in chain(zip(owner.tolist(), choices, strict=True), enumerate(shown)):
        by_group[group[job]].append(variable)
    for variables in map(by_group.__getitem__, np.unique(group[priced])):
        if not any(variable.fixed for variable in variables):
            presence.update(variables)
    return presence
