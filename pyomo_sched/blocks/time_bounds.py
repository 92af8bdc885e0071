"""The horizon as the upper bound of ``start`` and ``completion``, told apart from a user's bound.

A default horizon may grow, and a user's bound of the same value may not. So the block's bound is
one Pyomo constant, known by its identity. Clones and pickles keep that, and ``ub`` and ``bounds``
give only its value.
"""

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import NPV_MinExpression

from pyomo_sched.blocks.state import state_of


def bounded_by_horizon(block: BlockData, horizon: float) -> list[VarData]:
    """The times without an upper bound of the user's. A pickle of 0.1 tells that by the value."""
    times = (*block.start.values(), *block.completion.values())
    if state_of(block).horizon_bound is None:
        return [variable for variable in times if variable.ub == horizon]
    return [variable for variable in times if has_horizon_bound(block, variable)]


def has_horizon_bound(block: BlockData, variable: VarData) -> bool:
    """Whether the upper bound is the block's own. The variable's domain may have another."""
    upper = variable.upper
    if isinstance(upper, NPV_MinExpression) and variable.domain.bounds()[1] is not None:
        upper = upper.arg(0)  # Of min(bound, domain's bound).
    return upper is not None and upper is state_of(block).horizon_bound
