"""Refusing to go on once a mutable Param that shaped a block has changed."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.param import ScalarParam
from pyomo.core.expr import NPV_UnaryFunctionExpression
from pyomo.core.expr.numvalue import NumericValue

from pyomo_sched.core.errors import ModelError


def valued_entries(component: ComponentBase) -> dict[Any, Any]:
    """The entries of an indexed component, without those of a Param that have no value."""
    return {
        key: item
        for key, item in component.items()
        if not isinstance(item, NumericValue)
        or item.is_potentially_variable()
        or pyo.value(item, exception=False) is not None
    }


class _Tripwire(ScalarParam):
    """Stops a persistent solver while it lists the Params, before it has loaded any row.

    Stopped among the rows, it would take them all for loaded, and next solve without them.
    """

    def values(self, *args: Any, **options: Any) -> Any:
        self.parent_block()._state.frozen.check()
        return super().values(*args, **options)


class FrozenData:
    """Mutable expressions, with the values from which a block was built."""

    def __init__(self, entries: list[tuple[Any, Any]], sparse: list[tuple[Any, set[Any]]]) -> None:
        self._entries = entries
        self._sparse = sparse

    def check(self) -> None:
        for expression, built_with in self._entries:
            now = pyo.value(expression, exception=False)
            if now != built_with and (now == now or built_with == built_with):
                raise ModelError(
                    f"{expression} changed from {built_with} to {now} after its scheduling block "
                    "was built. Only weights may change: build the block again, or set it back."
                )
        for param, keys in self._sparse:
            for key in valued_entries(param).keys() - keys:
                raise ModelError(
                    f"{param[key]} got its first value after its scheduling block was built. "
                    "Build the block again."
                )

    def __call__(self, _: Any) -> int:
        self.check()
        return 0

    def guard(self, block: BlockData) -> None:
        """Make every solver run ``check``: it must evaluate this row's right-hand side."""
        if self._entries or self._sparse:
            block.data_tripwire = _Tripwire(mutable=True, initialize=0)
            checked_zero = NPV_UnaryFunctionExpression((block.data_tripwire,), "unchanged", self)
            block.data_guard = pyo.Var(bounds=(0, 0), initialize=0)
            block.data_is_unchanged = pyo.Constraint(expr=block.data_guard <= checked_zero)
