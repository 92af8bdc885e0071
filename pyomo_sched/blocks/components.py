"""From the arrays of a program to Pyomo's variables and constraints."""

import math
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pyomo_sched.formulations.program import Program


def add_variables(block: BlockData, name: str, program: Program, columns: range) -> list[VarData]:
    """Add an indexed ``Var`` for these columns, and return its members."""
    part = slice(columns.start, columns.stop)
    bounds = list(zip(_finite(program.low[part]), _finite(program.high[part]), strict=True))
    usual = bounds[0] if bounds else None
    block.add_component(name, component := pyo.Var(range(len(columns)), bounds=usual))
    variables = list(component.values())
    for variable, own in zip(variables, bounds, strict=True):
        if own != usual:
            variable.bounds = own
    for index in np.flatnonzero(program.integer[part]).tolist():
        binary = variables[index].bounds == (0, 1)
        variables[index].domain = pyo.Binary if binary else pyo.Integers
    return variables


def add_constraints(
    block: BlockData, name: str, program: Program, rows: range, variables: Sequence[VarData]
) -> None:
    """Add an indexed ``Constraint`` for those of the rows that have entries."""
    block.add_component(name, component := pyo.Constraint(pyo.Any))
    first, part = program.first_entry[rows.start : rows.stop + 1], slice(rows.start, rows.stop)
    entries = slice(first[0], first[-1])
    members = map(variables.__getitem__, program.column[entries].tolist())
    pairs = zip(program.value[entries].tolist(), members, strict=True)
    terms, ends = list(map(MonomialTermExpression, pairs)), (first - first[0]).tolist()
    bounds = zip(_finite(program.row_low[part]), _finite(program.row_high[part]), strict=True)
    for index, (low, high) in enumerate(bounds):
        if ends[index] < ends[index + 1] and (low, high) != (None, None):
            body = LinearExpression(terms[ends[index] : ends[index + 1]])
            component[index] = body == low if low == high else (low, body, high)


def _finite(bounds: np.ndarray) -> list[float | None]:
    return [bound if math.isfinite(bound) else None for bound in bounds.tolist()]
