"""Numbers in a model that no solver can work with are refused by name."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn

from pyomo_sched.core.errors import ModelError

#: Milliseconds since 1970, in a row that is scaled by 1e9, stay well below this.
_HUGE = 1e24
#: Beside a coefficient so many times its size, another is lost in the rounding of the sum.
_SPREAD = 1e15


def checked_form(source: ComponentBase, expression: NumericValue) -> Any:
    """The standard form of the body of the constraint ``source``, or for None of the cost."""
    try:
        linear = generate_standard_repn(expression, quadratic=False)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise _refusal(source, f"a term that has no value ({error})") from error
    if not _is_usable(linear.constant):
        raise _refusal(source, f"the constant {linear.constant}")
    coefficients: Sequence[float] = linear.linear_coefs
    least = min(filter(None, map(abs, coefficients)), default=1)
    for variable, coefficient in zip(linear.linear_vars, coefficients, strict=True):
        if not _is_usable(coefficient) or abs(coefficient) >= _SPREAD * max(least, 1):
            raise _refusal(source, f"the coefficient {coefficient:g} on {variable.name}")
    return linear


def checked_bounds(source: ComponentBase) -> tuple[float, float]:
    """Those of a variable or a constraint, infinite where there is none."""
    try:
        low, high = source.lb, source.ub
    except ModelError:
        # A block's guard against changed data has said it all.
        raise
    except ValueError as error:
        raise ModelError(f"{source.name} has a bound that is no number: {error}") from error
    # A huge number on the loose side is a common way to write infinity.
    low = -math.inf if low is None or low < -_HUGE else low
    high = math.inf if high is None or high > _HUGE else high
    if not low <= _HUGE or not high >= -_HUGE:
        raise _refusal(source, f"the bound {high if low <= _HUGE else low}")
    return low, high


def _is_usable(number: complex) -> bool:
    return not isinstance(number, complex) and abs(number) <= _HUGE


def _refusal(source: ComponentBase, what: str) -> ModelError:
    return ModelError(
        f"{getattr(source, 'name', 'The objective')} has {what}, which no solver can work with. "
        "Look for missing data, and keep a big-M constant near the size of what it bounds."
    )
