"""Domains other than an interval of reals or of integers, stated by constraints."""

from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_sched.core.errors import ModelError


def has_gaps(variable: VarData) -> bool:
    """Whether its bounds and integrality fall short of saying which values it may take."""
    return not (variable.fixed or variable.is_continuous() or variable.is_integer())


def restate_domain(variable: VarData, block: BlockData) -> Any:
    """Make ``variable`` real, and keep it within its domain by integers on the empty ``block``.

    Returns its value as an expression of those integers.
    """
    domain = variable.domain
    first, last, step = domain.get_interval() or (None, None, None)
    if step and step % 1 == 0 and (first, last) != (None, None):
        origin = last if first is None else first
        counts = [None if end is None else round((end - origin) / step) for end in (first, last)]
        block.steps = pyo.Var(domain=pyo.Integers, bounds=tuple(counts))
        member = origin + step * block.steps
    elif domain.isfinite() and len(domain) and all(isinstance(each, Real) for each in domain):
        block.chosen = pyo.Var(range(len(domain)), domain=pyo.Binary)
        block.one = pyo.Constraint(expr=sum(block.chosen.values()) == 1)
        member = sum(each * block.chosen[k] for k, each in enumerate(domain))
    else:
        raise refusal(variable)
    (low, high), variable.domain = variable.bounds, pyo.Reals
    variable.setlb(low)
    # To set a block's own bound again would make it the user's.
    if variable.ub != high:
        variable.setub(high)
    block.within = pyo.Constraint(expr=variable == member)
    return member


def refusal(variable: VarData) -> ModelError:
    return ModelError(
        f"The variable {variable.name} has the domain {variable.domain}, which this solver does "
        "not take. Give it a domain of reals or integers, and state the rest by constraints."
    )
