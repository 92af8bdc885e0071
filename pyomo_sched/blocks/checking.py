"""Whether the values in a model's variables satisfy its constraints."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp import Disjunct

from pyomo_sched.blocks.state import BlockState, state_of
from pyomo_sched.formulations.program import ROUNDING, TOLERANCE

#: Past this size a value earns no more tolerance: a deadline is no softer for being late.
_LARGEST_FORGIVEN = 1e3


def _excess(value: float, lower: float | None, upper: float | None) -> float:
    if value != value:
        return float("inf")
    return max(0.0 if lower is None else lower - value, 0.0 if upper is None else value - upper)


def value_of(expression: NumericValue) -> float | None:
    """None if a variable lacks a value, and NaN where the expression is undefined, as 1 / 0 is."""
    try:
        value = pyo.value(expression, exception=False)
    except (ArithmeticError, TypeError, ValueError):
        value = None
    if value is None and any(each.value is None for each in identify_variables(expression)):
        return None
    return math.nan if value is None or isinstance(value, complex) or math.isinf(value) else value


def is_broken(constraint: ConstraintData, tolerances: Mapping[Any, float] | None = None) -> bool:
    """Whether a constraint fails by more than rounding explains; False if it lacks a value.

    ``tolerances`` says how far each variable may be off. Multiplying the row by a constant does
    not change the answer. Nor does moving all times, except that large floats are coarser.
    """
    value = value_of(constraint.body)
    if value is None:
        return False
    if math.isnan(value):
        return True
    excess = _excess(value, constraint.lb, constraint.ub)
    if excess in (0, math.inf):
        return excess > 0
    terms = _slopes(constraint.body)
    size = abs(value) + sum(slope * abs(variable.value) for variable, slope in terms)
    allowed = sum(slope * _usual_tolerance(variable) for variable, slope in terms)
    if tolerances is not None:
        # However large the variables' units, a row may miss by a thousandth of its size at most.
        given = sum(slope * tolerances.get(variable, 0.0) for variable, slope in terms)
        allowed = max(allowed, min(given, TOLERANCE + 1e-3 * size))
    if not any(_is_time(variable) for variable, _ in terms):
        allowed += TOLERANCE * min((slope for _, slope in terms), default=1.0)
    return not excess <= allowed + 2 * ROUNDING * size


def _slopes(body: NumericValue) -> list[tuple[VarData, float]]:
    """By how much each variable moves a row, also one that is fixed."""
    variables = list(identify_variables(body))
    try:
        slopes = differentiate(body, wrt_list=variables)
    except (ArithmeticError, ValueError, DifferentiationException):
        slopes = [1.0] * len(variables)
    pairs = zip(variables, map(abs, slopes), strict=True)
    return [(variable, slope) for variable, slope in pairs if 0 < slope < math.inf]


def _port_name(variable: VarData) -> str | None:
    on_block = isinstance(getattr(variable.parent_block(), "_state", None), BlockState)
    return variable.parent_component().local_name if on_block else None


def _is_time(variable: VarData) -> bool:
    return _port_name(variable) in ("start", "completion")


def _usual_tolerance(variable: VarData) -> float:
    """How far a value may be off. It shrinks with small numbers, and stops growing with large."""
    if _is_time(variable):
        return TOLERANCE * min(1.0, state_of(variable.parent_block()).ports.mean_duration)
    if variable.is_integer() or _port_name(variable) in ("assign", "mode", "without_machine"):
        return 0.0
    size = abs(variable.value)
    return TOLERANCE * (min(size, 1.0) + min(size, _LARGEST_FORGIVEN) / 10)


def is_far_off(constraint: ConstraintData) -> bool:
    """Whether a row fails even for a solver that reports only the first digits of each value."""
    value = value_of(constraint.body)
    if value is None or (excess := _excess(value, constraint.lb, constraint.ub)) <= TOLERANCE:
        return False
    size = sum(slope * max(1.0, abs(each.value)) for each, slope in _slopes(constraint.body))
    return not excess <= TOLERANCE * size


def is_out_of_bounds(variable: VarData, tolerance: float = 0.0) -> bool:
    """Whether a variable's value is outside its bounds or, if it is integer, is not whole."""
    if variable.value is None:
        return False
    tolerance = max(tolerance, _usual_tolerance(variable) if _is_time(variable) else TOLERANCE)
    return _is_outside(variable, tolerance + 2 * ROUNDING * abs(variable.value))


def is_far_out(variable: VarData) -> bool:
    """The same for a solver that reports only the first digits."""
    return _is_outside(variable, TOLERANCE * max(1.0, abs(variable.value)))


def _is_outside(variable: VarData, tolerance: float) -> bool:
    value = variable.value
    if variable.is_integer() and abs(value - round(value)) > 10 * TOLERANCE:
        return True
    if not (variable.is_integer() or variable.is_continuous() or _is_member(variable, tolerance)):
        return True
    return _excess(value, *variable.bounds) > tolerance


def _is_member(variable: VarData, tolerance: float) -> bool:
    """For a domain with gaps."""
    domain, value = variable.domain, variable.value
    first, last, step = domain.get_interval() or (None, None, None)
    if step and (first, last) != (None, None):
        return abs(math.remainder(value - (last if first is None else first), step)) <= tolerance
    if domain.isfinite():
        return any(abs(value - each) <= tolerance for each in domain)
    return value in domain


def _is_chosen(block: BlockData) -> bool:
    """False within a Disjunct whose indicator is not true."""
    while block is not None and (block.ctype is not Disjunct or block.indicator_var.value):
        block = block.parent_block()
    return block is None


def constraints_on(
    model: BlockData, variables: Iterable[VarData], skip: Iterable[BlockData]
) -> Iterator[ConstraintData]:
    """The constraints in force in ``model`` that use any of ``variables``, outside ``skip``."""
    wanted, skipped = ComponentSet(variables), ComponentSet(skip)
    for part in model.block_data_objects(active=True, descend_into=(pyo.Block, Disjunct)):
        if part not in skipped and _is_chosen(part):
            for row in part.component_data_objects(pyo.Constraint, active=True, descend_into=False):
                if any(variable in wanted for variable in identify_variables(row.expr)):
                    yield row
