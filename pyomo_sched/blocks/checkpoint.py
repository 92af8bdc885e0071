"""A way back to a block as it is now, with the very same Pyomo objects."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from pyomo_sched.blocks.lazy_block import left_unfilled
from pyomo_sched.blocks.state import state_of


class Checkpoint:
    """It keeps each object's state as a pickle would, but without copying what that refers to."""

    @left_unfilled()
    def __init__(self, block: BlockData) -> None:
        direct = list(block.component_map().values())
        components = [*direct, *block.relaxation.component_map().values()]
        # A component brings the unnamed Sets that index it.
        unnamed = (getattr(each, "_anonymous_sets", None) or () for each in components)
        objects = [block, *components, *(each for sets in unnamed for each in sets)]
        self._tables = [(vars(state_of(block)), _copied(vars(state_of(block))))]
        for each in direct:
            if each.is_reference():
                self._tables.append((each._data, dict(each._data)))
            elif each.ctype in (pyo.Var, pyo.Expression) and each.is_indexed():
                objects += each._data.values()
        self._states = [(each, _copied(each.__getstate__())) for each in objects]

    def restore(self) -> None:
        for each, state in self._states:
            each.__setstate__(_copied(state))
        for table, entries in self._tables:
            table.clear()
            table.update(_copied(entries))


def _copied(value: Any) -> Any:
    if type(value) is dict:
        return {key: _copied(item) for key, item in value.items()}
    return list(map(_copied, value)) if type(value) is list else value
