"""Reading a model around its blocks into a host program. The model is not changed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, compress, repeat
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn

from pyomo_sched.blocks.block import SchedulingBlockData, require
from pyomo_sched.blocks.interface import interface_variables, port_variables
from pyomo_sched.blocks.magnitudes import checked_bounds, checked_form
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.time_bounds import has_horizon_bound
from pyomo_sched.core.arrays import Bools, Floats
from pyomo_sched.core.features import Scope
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.ways import BLOCK_FEATURES
from pyomo_sched.solver.host.due_dates import PORT_MEASURES, DateRows, implied_by_makespan, undated
from pyomo_sched.solver.host.horizons import ample_horizons
from pyomo_sched.solver.host.host import Host

#: Reading a block into a host: its horizon, the bounds on its times, and when starts are whole.
HOST_SCOPE = Scope("Reading the model for the solver", BLOCK_FEATURES)


class _Linear(NamedTuple):
    #: The constraint, or the variable whose bounds or fixed value this is.
    source: ComponentBase
    variables: Sequence[VarData]
    coefficients: Sequence[float]
    low: float
    high: float


class Deadline(NamedTuple):
    """The source of a row that no component stands for."""

    block: SchedulingBlockData
    job: Any


class Nonlinear(NamedTuple):
    #: The constraint, or None for the objective.
    source: ComponentBase
    low: float | None
    body: NumericValue
    high: float | None


class Algebra:
    """Minimizing ``cost`` subject to ``constraints``, with a schedule in each of ``blocks``.

    With ``open_ended``, a block that the user gave no horizon gets one that is long enough.
    """

    def __init__(
        self,
        blocks: Sequence[SchedulingBlockData],
        constraints: Iterable[Any],
        cost: NumericValue,
        open_ended: bool = False,
    ) -> None:
        for block in blocks:
            require(HOST_SCOPE, block)
        self.blocks = blocks
        #: The rows that the program lacks.
        self.nonlinear: list[Nonlinear] = []
        self._rows = rows = [row for row in map(self._read, constraints) if row is not None]
        rows += (row for block in blocks for row in _restrictions(block))
        self._objective = checked_form(None, cost)
        if not self._objective.is_linear():
            (stand_in,) = _stand_ins(1)
            self.nonlinear.append(Nonlinear(None, None, cost - stand_in, 0))
            self._objective = generate_standard_repn(stand_in)

        self._curved = ComponentSet(
            variable
            for row in self.nonlinear
            for variable in identify_variables(row.body, include_fixed=False)
        )
        in_rows = ComponentSet(chain(self._curved, *(row.variables for row in rows)))
        interface = ComponentSet(chain.from_iterable(map(interface_variables, blocks)))
        #: Whether the user has written any row on a block.
        self.is_coupled = any(variable in interface for variable in in_rows)
        self._used = ComponentSet(chain(self._objective.linear_vars, in_rows))
        self._used.update(variable for variable in interface if not variable.is_continuous())
        self._lay_out([block.horizon for block in blocks])

        #: The blocks without a horizon of the user's, for which a longer one might matter.
        self.guessed = ComponentSet(b for b in blocks if not state_of(b).plan.horizon_given)
        if open_ended:
            self._lengthen()

    def _lengthen(self) -> None:
        pairs = list(zip(self.blocks, self.host.blocks, strict=True))
        # The host has priced or limited the load only in the periods that there are.
        is_open = [not (state_of(b).plan.horizon_given or ports.load.size) for b, ports in pairs]
        horizons, sure = ample_horizons(self.host, is_open)
        if horizons != [block.horizon for block in self.blocks]:
            self._lay_out(horizons)
        if sure and not self.nonlinear:
            self.guessed -= ComponentSet(compress(self.blocks, is_open))

    @property
    def ruled(self) -> list[bool]:
        """By block, whether its horizon may keep a better solution out."""
        return [state_of(b).plan.horizon_given or b in self.guessed for b in self.blocks]

    def present_values(self) -> Floats:
        """By column, the variable's value or NaN."""
        return np.array([variable.value for variable in self.variables], dtype=np.float64)

    def _lay_out(self, horizons: Sequence[float]) -> None:
        builder, rows = Builder(), self._rows
        #: By column.
        self.variables: list[VarData] = []
        ports = tuple(map(partial(self._add_ports, builder), self.blocks, horizons))
        self._add_own(builder)
        self._column = {id(variable): column for column, variable in enumerate(self.variables)}
        #: By row, what it came from: a component, a deadline's name, or None for a definition.
        self.sources: list[Any] = [row.source for row in rows]
        self._add_rows(builder, rows)
        program = builder.program()
        program.cost[self._columns(self._objective.linear_vars)] = self._objective.linear_coefs
        program.integer[:] = [variable.is_integer() for variable in self.variables]
        program = replace(program, offset=float(self._objective.constant))

        builder, wanted = Builder(program), self._wanted(program, ports)
        for block, each in zip(self.blocks, ports, strict=True):
            self._add_dates(builder, program, block, each, wanted)
        self.variables += _stand_ins(builder.column_count - len(self.variables))
        self.host = Host(builder.program(), ports)

    def _wanted(self, program: Program, ports: Sequence[Ports]) -> Bools:
        """By column, whether the host may gain from a value above the least."""
        gains = np.where(
            program.value > 0, *(b[program.row] for b in (program.row_low, program.row_high))
        )
        for block, each in zip(self.blocks, ports, strict=True):
            column = self._column.get(id(state_of(block).measures.get("makespan")))
            if column is not None:
                gains[implied_by_makespan(program, each, column)] = math.inf
        wanted = (program.cost < 0) | program.integer
        wanted[program.column[np.isfinite(gains)]] = wanted[self._columns(self._curved)] = True
        return wanted

    def _add_dates(
        self, builder: Builder, program: Program, block: BlockData, ports: Ports, wanted: Bools
    ) -> None:
        dates, jobs = DateRows(builder, ports, arrays_of(block.instance)), block.instance.jobs
        self.sources += (Deadline(block, jobs[job]) for job in dates.deadlines().tolist())
        for name, measure in state_of(block).measures.items():
            columns = np.array([self._column.get(id(v), -1) for v in measure.values()], dtype=int)
            if name not in PORT_MEASURES and len(used := columns[columns >= 0]):
                program.low[used], program.high[used] = 0.0, 1.0 if name == "late" else math.inf
                program.integer[used] |= name == "late"
                dates.define(name, columns, wanted[columns] & (columns >= 0))
        self.sources += [None] * (builder.row_count - len(self.sources))

    def _read(self, constraint: ConstraintData) -> _Linear | None:
        row = checked_form(constraint, constraint.body)
        if not row.is_linear():
            self.nonlinear.append(
                Nonlinear(constraint, constraint.lb, constraint.body, constraint.ub)
            )
            return None
        low, high = (bound - row.constant for bound in checked_bounds(constraint))
        return _Linear(constraint, row.linear_vars, row.linear_coefs, low, high)

    def _add_ports(self, builder: Builder, block: SchedulingBlockData, horizon: float) -> Ports:
        def is_used(variables: Any) -> bool:
            return variables is not None and any(v in self._used for v in variables.values())

        state, instance = state_of(block), undated(block.instance)
        periods = state.ports.periods if is_used(block.component("load")) else range(0)
        names = [name for name in PORT_MEASURES[::-1] if is_used(state.measures.get(name))]
        ports = Ports.declare(builder, instance, horizon, periods, names)
        self.variables += port_variables(block, ports)
        if "present" not in names and ports.arrays.optional.any():
            ports = ports.with_measure(builder, "present")
            self.variables += _stand_ins(len(instance.jobs))
        return ports

    def _add_own(self, builder: Builder) -> None:
        ports = ComponentSet(self.variables)
        own = [variable for variable in self._used if variable not in ports]
        low, high = np.array([checked_bounds(variable) for variable in own]).reshape(-1, 2).T
        builder.columns("own", len(own), low, high)
        self.variables += own

    def _columns(self, variables: Iterable[VarData]) -> np.ndarray:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.int64)

    def _add_rows(self, builder: Builder, rows: list[_Linear]) -> None:
        number = np.repeat(np.arange(len(rows)), [len(row.variables) for row in rows])
        columns = self._columns(variable for row in rows for variable in row.variables)
        values = np.array([value for row in rows for value in row.coefficients], dtype=np.float64)
        low, high = [row.low for row in rows], [row.high for row in rows]
        builder.rows("host", len(rows), [(number, columns, values)], low, high)


def _stand_ins(count: int) -> list[VarData]:
    """Variables outside the model, for columns that have none."""
    variables = [pyo.Var(name="auxiliary") for _ in range(count)]
    for variable in variables:
        variable.construct()
    return variables


def _restrictions(block: SchedulingBlockData) -> Iterable[_Linear]:
    """The user's bounds and fixed values on the interface, as rows: a conflict can name those."""
    state = state_of(block)
    ports = state.ports
    # Any bound of the user's may bind once a default horizon is longer.
    latest = ports.horizon if state.plan.horizon_given else math.inf
    limits = [latest] * (2 * len(ports.start)) + [1] * (ports.choices.size + ports.load.size)
    defaults = chain(limits, repeat(math.inf))
    for variable, limit in zip(interface_variables(block), defaults, strict=False):
        low, high = checked_bounds(variable)
        if high == ports.horizon and has_horizon_bound(block, variable):
            high = variable.domain.bounds()[1]
        if high is None or high >= limit:
            high = math.inf
        if variable.fixed:
            low, high = max(low, pyo.value(variable)), min(high, pyo.value(variable))
        if low > 0 or high < math.inf:
            yield _Linear(variable, [variable], [1.0], low if low > 0 else -math.inf, high)
