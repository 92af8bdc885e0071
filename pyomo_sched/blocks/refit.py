"""Fitting a block's components to its plan: when it is built, and again when the plan changes."""

from dataclasses import replace

from pyomo.core.base.block import BlockData

from pyomo_sched.blocks.interface import fit_interface
from pyomo_sched.blocks.members import fit_members
from pyomo_sched.blocks.relaxation import RelaxationBlock
from pyomo_sched.blocks.state import state_of
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.plan import Plan, make_plan
from pyomo_sched.formulations.ports import Ports


def refit(block: BlockData, plan: Plan) -> None:
    """What stays keeps its Pyomo object, with the user's values and bounds.

    The formulation is made anew when it is next looked at.
    """
    state, is_new = state_of(block), block.component("relaxation") is None
    old, state.plan = None if is_new else state.ports, plan
    fit_interface(block, Ports.declare(Builder(), plan.instance, plan.horizon, plan.periods), old)
    if is_new:
        block.relaxation = RelaxationBlock()
    block.relaxation.postpone()
    fit_members(block, is_new)


def lengthen(block: BlockData, horizon: float) -> None:
    """Give a block that is not rounded a longer default horizon. The host must not use ``load``.

    Raises:
        OptionError: If the formulation would be too large. The block is then as it was.
    """
    state = state_of(block)
    old = state.plan
    name = "auto" if old.automatic else old.formulation.name
    plan = make_plan(old.instance, state.single_machine, horizon, name, old.epsilon)
    refit(block, replace(plan, horizon_given=old.horizon_given))
