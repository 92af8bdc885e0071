"""Building ``block.relaxation``: the formulation's rows, and those of the measures."""

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData

from pyomo_sched.blocks.components import add_constraints, add_variables
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.lazy_block import LazyBlock
from pyomo_sched.blocks.solution import fill_formulation, formulation_variables
from pyomo_sched.blocks.state import BlockState, state_of
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program


class RelaxationBlock(LazyBlock):
    """The formulation's variables and rows, and those of the measures."""

    def _make(self) -> None:
        block = self.parent_block()
        with PauseGC():
            _add_formulation(block)
            for name in state_of(block).measures:
                tie_measure(block, name)
            fill_formulation(block)

    def _unmake(self) -> None:
        state = state_of(self.parent_block())
        rows = self.component_objects(pyo.Constraint, descend_into=False)
        ours = [each.local_name for each in rows if each.index_set() is pyo.Any]
        for group in (*ours, *state.own_groups, *state.measure_groups, "nothing", "is_nothing"):
            self.del_component(group)
        state.own_groups, state.measure_groups = (), []
        _declare_ports(state)


def _add_formulation(block: BlockData) -> None:
    state, builder = state_of(block), Builder()
    plan = state.plan
    state.ports = Ports.declare(builder, plan.instance, plan.horizon, plan.periods)
    interface_groups = len(builder.column_groups)
    state.ports.join(builder)
    state.prices = plan.formulation.lay_out(builder, state.ports)
    program, variables = builder.program(), list(interface_variables(block))
    own = [(name, group) for name, group in builder.column_groups[interface_groups:] if group]
    state.variable_count = program.column_count
    state.own_groups = [name for name, _ in own]
    for name, columns in own:
        variables += add_variables(block.relaxation, name, program, columns)
    for name, rows in builder.row_groups:
        if rows:
            add_constraints(block.relaxation, name, program, rows, variables)
    if not len(block.jobs):
        # Solvers refuse a model with no variables.
        block.relaxation.nothing = pyo.Var(initialize=0)
        block.relaxation.is_nothing = pyo.Constraint(expr=block.relaxation.nothing == 0)


def _declare_ports(state: BlockState) -> None:
    """Those of the plan and the measures, for a block whose relaxation is not filled."""
    plan, builder = state.plan, Builder()
    state.ports = Ports.declare(builder, plan.instance, plan.horizon, plan.periods, state.measures)
    state.variable_count = builder.column_count


def user_rows(part: BlockData) -> Iterator[ConstraintData]:
    """The active constraints directly on ``part``, without those that a formulation put there."""
    state = getattr(part.parent_block(), "_state", None)
    is_relaxation = isinstance(state, BlockState) and part.local_name == "relaxation"
    for rows in part.component_objects(pyo.Constraint, active=True, descend_into=False):
        if not (is_relaxation and (rows.index_set() is pyo.Any or rows.local_name == "is_nothing")):
            yield from (row for row in rows.values() if row.active)


def tie_measure(block: BlockData, name: str) -> None:
    """Add the rows of one of ``state.measures``, and make it a port."""
    state = state_of(block)
    if not block.relaxation.is_filled:
        _declare_ports(state)
        return
    zeros = np.zeros(state.variable_count)
    builder = Builder(Program(zeros, zeros, zeros, zeros > 0))
    ports = state.ports.with_measure(builder, name)
    state.measure_rows([name]).lay_out(builder, ports)
    program, variables = builder.program(), formulation_variables(block)
    # No row is on another measure's columns.
    variables += [None] * (state.variable_count - len(variables))
    variables += state.measures[name].values()
    for group, columns in builder.column_groups[1:]:
        state.measure_groups.append(group)
        variables += add_variables(block.relaxation, group, program, columns)
    for group, rows in builder.row_groups:
        add_constraints(block.relaxation, group, program, rows, variables)
        state.measure_groups.append(group)
    state.ports, state.variable_count = ports, program.column_count
