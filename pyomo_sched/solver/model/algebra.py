"""Reading a model around its blocks into a host program. The model is not changed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.magnitudes import checked_bounds, checked_form
from pyomo_sched.blocks.state import state_of
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.sheet import Sheet
from pyomo_sched.solver.host.host import Host


class _Linear(NamedTuple):
    #: The constraint, or the variable whose bounds or fixed value this is.
    source: ComponentBase
    variables: Sequence[VarData]
    coefficients: Sequence[float]
    low: float
    high: float


class Nonlinear(NamedTuple):
    #: The constraint, or None for the objective.
    source: ComponentBase
    low: float | None
    body: NumericValue
    high: float | None


class Algebra:
    """Minimizing ``cost`` subject to ``constraints``, with a schedule in each of ``blocks``."""

    def __init__(
        self, blocks: Sequence[SchedulingBlockData], constraints: Iterable[Any], cost: NumericValue
    ) -> None:
        self.blocks = blocks
        #: The rows that the program lacks.
        self.nonlinear: list[Nonlinear] = []
        rows = [row for row in map(self._read, constraints) if row is not None]
        rows += (row for block in blocks for row in _restrictions(block))
        objective = checked_form(None, cost)
        if not objective.is_linear():
            # A variable outside the model stands in for the cost.
            stand_in = pyo.Var(name="cost")
            stand_in.construct()
            self.nonlinear.append(Nonlinear(None, None, cost - stand_in, 0))
            objective = generate_standard_repn(stand_in)

        groups = [objective.linear_vars, *(row.variables for row in rows)]
        groups += (identify_variables(row.body, include_fixed=False) for row in self.nonlinear)
        used = {id(variable): variable for group in groups for variable in group}
        sheet = Sheet()
        #: By column.
        self.variables: list[VarData] = []
        ports = tuple(self._add_ports(sheet, block, used) for block in blocks)
        self._add_own(sheet, used)
        self._column = {id(variable): column for column, variable in enumerate(self.variables)}
        #: By row, what it came from.
        self.sources = [row.source for row in rows]
        self._add_rows(sheet, rows)

        cost_by_column = np.zeros(sheet.column_count)
        cost_by_column[self._columns(objective.linear_vars)] = objective.linear_coefs
        program = replace(
            sheet.program(),
            cost=cost_by_column,
            offset=float(objective.constant),
            integer=np.array([variable.is_integer() for variable in self.variables], dtype=bool),
        )
        self.host = Host(program, ports)

    def _read(self, constraint: ConstraintData) -> _Linear | None:
        row = checked_form(constraint, constraint.body)
        if not row.is_linear():
            self.nonlinear.append(
                Nonlinear(constraint, constraint.lb, constraint.body, constraint.ub)
            )
            return None
        low, high = (bound - row.constant for bound in checked_bounds(constraint))
        return _Linear(constraint, row.linear_vars, row.linear_coefs, low, high)

    def _add_ports(
        self, sheet: Sheet, block: SchedulingBlockData, used: dict[int, VarData]
    ) -> Ports:
        load = block.component("load")
        with_load = load is not None and any(id(variable) in used for variable in load.values())
        periods = state_of(block).ports.periods if with_load else range(0)
        ports = Ports.declare(sheet, block.instance, block.horizon, periods)
        self.variables += list(interface_variables(block))[: len(ports.columns)]
        return ports

    def _add_own(self, sheet: Sheet, used: dict[int, VarData]) -> None:
        ports = set(map(id, self.variables))
        own = [variable for key, variable in used.items() if key not in ports]
        low, high = np.array([checked_bounds(variable) for variable in own]).reshape(-1, 2).T
        sheet.columns("own", len(own), low, high)
        self.variables += own

    def _columns(self, variables: Iterable[VarData]) -> np.ndarray:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.int64)

    def _add_rows(self, sheet: Sheet, rows: list[_Linear]) -> None:
        number = np.repeat(np.arange(len(rows)), [len(row.variables) for row in rows])
        columns = self._columns(variable for row in rows for variable in row.variables)
        values = np.array([value for row in rows for value in row.coefficients], dtype=np.float64)
        low, high = [row.low for row in rows], [row.high for row in rows]
        sheet.rows("host", len(rows), [(number, columns, values)], low, high)


def _restrictions(block: SchedulingBlockData) -> Iterable[_Linear]:
    """The user's bounds and fixed values on the interface, as rows: a conflict can name those."""
    for variable in interface_variables(block):
        is_time = variable.parent_component().local_name in ("start", "completion")
        low, high = checked_bounds(variable)
        high = math.inf if high >= (block.horizon if is_time else 1) else high
        if variable.fixed:
            low, high = max(low, pyo.value(variable)), min(high, pyo.value(variable))
        if low > 0 or high < math.inf:
            yield _Linear(variable, [variable], [1.0], low if low > 0 else -math.inf, high)
