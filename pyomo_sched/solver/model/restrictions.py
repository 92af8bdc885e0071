"""What a host holds its blocks to, at the present values of its own variables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.checking import is_broken, is_out_of_bounds, value_of
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.values import Values, set_values, trying, unfixed
from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.errors import ModelError
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.model.algebra import Algebra, Deadline
from pyomo_sched.solver.model.supported_components import ALGEBRAIC, LOGICAL, components_beyond
from pyomo_sched.transformations.violations import host_constraints, pinned


class _NoWorse(NamedTuple):
    """Stands for a constraint."""

    body: NumericValue
    ub: float
    lb: None = None


def _no_worse(cost: NumericValue) -> list[_NoWorse]:
    now = pyo.value(cost, exception=False)
    return [] if now is None else [_NoWorse(cost, now)]


class Restrictions:
    """The constraints, bounds and fixed values that hold now, and the model's objective."""

    def __init__(self, blocks: Sequence[SchedulingBlockData]) -> None:
        self._blocks, model = blocks, blocks[0].model()
        _check_understood(model)
        rows = ComponentSet(row for block in blocks for row in host_constraints(model, block))
        valued = (row for row in rows if value_of(row.body) is not None)
        self._rows = [row for row in valued if not is_broken(row)]
        self._ports = [variable for block in blocks for variable in interface_variables(block)]
        self._within = [variable for variable in self._ports if not is_out_of_bounds(variable)]
        self._pinned = [pin for block in blocks for pin in pinned(block) if _is_at(*pin)]
        #: Whether the user has restricted the blocks by rows or fixed values.
        self.binding = bool(self._rows or self._pinned)
        for goal in model.component_data_objects(pyo.Objective, active=True):
            self._rows += _no_worse(goal.expr if goal.is_minimizing() else -goal.expr)
        for block in blocks:
            self._rows += _no_worse(_own_cost(block))

    def keep(self, values: Values) -> bool:
        """Put the values in, unless that would break something. Returns whether it did."""
        with trying(values):
            broken = (
                any(map(is_broken, self._rows))
                or any(map(is_out_of_bounds, self._within))
                or not all(_is_at(*pin) for pin in self._pinned)
            )
        if not broken:
            set_values(values)
        return not broken

    def host(self) -> tuple[Scaling, Floats]:
        """Those that are linear, with the blocks' own objectives as cost; and the present
        value of each column."""
        with unfixed(self._ports):
            for variable, _ in self._pinned:
                variable.fix()
            cost = sum(map(_own_cost, self._blocks))
            algebra = Algebra(self._blocks, self._rows, cost)
        x, host = np.nan_to_num(algebra.present_values()), algebra.host
        measures = ComponentSet(self._ports)
        stays = host.own & [
            v not in measures and v.parent_block() is not None for v in algebra.variables
        ]
        program = host.program.with_rows(np.array(list(map(_holds, algebra.sources)), dtype=bool))
        program = program.fixed(np.flatnonzero(stays), x[stays])
        program = replace(program, integer=program.integer & ~stays)
        scaling = Scaling(replace(host, program=program))
        return scaling, scaling.point(x)


def _own_cost(block: SchedulingBlockData) -> NumericValue:
    return state_of(block).terms.get("total_cost", block.weighted_completion).expr


def _holds(source: Any) -> bool:
    """False for a bound or a deadline that the present schedule breaks."""
    if isinstance(source, Deadline):
        return not (
            source.block.completion[source.job].value > source.block.instance.deadline[source.job]
        )
    return not isinstance(source, VarData) or not is_out_of_bounds(source)


def _check_understood(model: BlockData) -> None:
    # Logic, and the special ordered sets of a Piecewise, are on variables that keep their values.
    for component in components_beyond(
        model, ALGEBRAIC | LOGICAL | {pyo.SOSConstraint, pyo.Connector}
    ):
        raise ModelError(
            f"sched.improve cannot tell whether {component.name} would still hold. Transform it "
            "into constraints first, or use SolverFactory('sched')."
        )


def _is_at(variable: VarData, value: float) -> bool:
    return math.isclose(variable.value, value, rel_tol=0, abs_tol=TOLERANCE)
