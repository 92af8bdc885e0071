"""Refusing constraints and objectives that a solver would misread without a word."""

import logging
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.units_container import UnitsError
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    NegationExpression,
    RelationalExpression,
    SumExpression,
    identify_variables,
)
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp import Disjunct

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.forced_jobs import warn_of_forced_jobs
from pyomo_sched.blocks.quantities import label_of, length_of, unit_of, units_are_loaded
from pyomo_sched.blocks.relaxation import user_rows
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.errors import ModelError

logger = logging.getLogger("pyomo_sched.blocks")
_TIMES = frozenset(
    {"start", "completion", "tardiness", "earliness", "makespan", "max_tardiness", "setup_time"}
)


def check_host(model: BlockData) -> None:
    """Look at every active constraint and objective of the user's in ``model``.

    Raises:
        ModelError: If one uses a deleted block or another model's, or mixes units of time.
    """
    parts = list(model.block_data_objects(active=True, descend_into=(pyo.Block, Disjunct)))
    blocks = [part for part in parts if isinstance(part, SchedulingBlockData)]
    with_units = [block for block in blocks if _seconds_per_unit(block)]
    # Without Pyomo's units, only two blocks can disagree.
    has_units = len(set(map(_seconds_per_unit, with_units))) > (0 if units_are_loaded() else 1)
    for block in with_units if has_units else ():
        for variable in (*block.start.values(), *block.completion.values()):
            _check_units(variable, variable, variable.lower, variable.upper)
    # By the id of a Var. Variables are many, and their components few.
    seen: set[int] = set()
    for part in parts:
        goals = part.component_data_objects(pyo.Objective, active=True, descend_into=False)
        for row in (*user_rows(part), *goals):
            for variable in identify_variables(row.expr):
                component = variable.parent_component()
                if id(component) not in seen and _is_of_model(row, variable, model, blocks):
                    seen.add(id(component))
            if has_units and row.ctype is pyo.Constraint:
                _check_units(row, row.expr)
    # A row in a Disjunct holds only if that is chosen.
    certain = model.block_data_objects(active=True)
    warn_of_forced_jobs(blocks, (row for part in certain for row in user_rows(part)))


def _is_of_model(row: Any, variable: VarData, model: BlockData, blocks: list[Any]) -> bool:
    """False for a variable of another model that may be used, as a fixed one is a constant."""
    component = variable.parent_component()
    # Once a deleted block is garbage, its variables have no component or no parent.
    owner: Any = None if component is None else component.parent_block()
    root = owner
    while root is not None and root.parent_block() is not None:
        root = root.parent_block()
    is_scheduled = isinstance(owner, SchedulingBlockData)
    if root is not None and root in _ancestors(model):
        if is_scheduled and not variable.fixed and not any(owner is each for each in blocks):
            logger.warning(
                "%s uses block %r, which is deactivated or outside the part that is solved. "
                "Its variables are then free, and need not form a schedule.",
                row.name,
                owner.name,
            )
        return True
    if not isinstance(root, pyo.Model):
        raise ModelError(
            f"{row.name} uses a variable that has been deleted from the model, by itself or with "
            f"its block. State {row.name} again with the present variables."
        )
    if is_scheduled and not variable.fixed:
        raise ModelError(
            f"{row.name} uses {variable.name} of another model, whose block is not solved with "
            "this one. Use this model's block, or the variable's value."
        )
    return False


def _ancestors(block: BlockData) -> Iterator[BlockData]:
    while block is not None:
        yield block
        block = block.parent_block()


def _check_units(source: Any, *sides: Any) -> None:
    """Pyomo's solvers drop units, so 90 minutes beside a start in hours would be 90 hours."""
    lengths = {length for side in sides for length in _units_of_time(side)}
    if len(lengths) > 1:
        names = (label_of(each) or f"units of {float(each):g} s" for each in sorted(lengths))
        raise ModelError(
            f"{source.name} mixes {' and '.join(names)}. A block's variables are in its "
            "instance.unit: bring the other terms to that with units.convert."
        )


def _units_of_time(expression: Any) -> Iterator[Fraction]:
    """In seconds, the unit of each term that is a time."""
    if isinstance(expression, RelationalExpression | SumExpression | NegationExpression):
        for term in expression.args:
            yield from _units_of_time(term)
    elif isinstance(expression, NumericValue):
        try:
            unit = unit_of(expression)
        except (TypeError, UnitsError):  # A function that Pyomo has no units for, or a mixed sum.
            unit = None
        if unit is not None and unit.is_time:
            yield unit.seconds
        elif (seconds := _unit_of_member(expression)) is not None:
            yield seconds


def _seconds_per_unit(block: BlockData) -> Fraction | None:
    """By the Pyomo units of its data, or else by its ``unit=``."""
    state = state_of(block)
    return state.seconds_per_unit or length_of(state.plan.instance.unit)


def _unit_of_member(term: NumericValue) -> Fraction | None:
    """That of a block's time. With a factor other than -1 the user may have converted it."""
    if term.is_expression_type() and term.nargs() == 2 and type(term.arg(0)) in (int, float):
        term = term.arg(1) if abs(term.arg(0)) == 1 else term
    if isinstance(term, VarData) and isinstance(term.parent_block(), SchedulingBlockData):
        is_time = term.parent_component().local_name in _TIMES
        return _seconds_per_unit(term.parent_block()) if is_time else None
    return None
