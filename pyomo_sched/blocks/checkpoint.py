"""A way back to some blocks as they are now, with the very same Pyomo objects."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from pyomo_sched.blocks.state import state_of


class Checkpoint:
    """It keeps each object's state as a pickle would, but without copying what that refers to."""

    def __init__(self, blocks: Sequence[BlockData], others: Sequence[Any]) -> None:
        objects, tables = [*blocks, *others], [vars(state_of(block)) for block in blocks]
        for block in blocks:
            for each in block.component_map().values():
                if each.is_reference():
                    tables.append(each._data)
                elif each.ctype in (pyo.Var, pyo.Expression) and each.is_indexed():
                    objects += each._data.values()
            for holder in block, block.relaxation:
                for each in holder.component_map().values():
                    # A component brings the unnamed Sets that index it.
                    objects += each, *(getattr(each, "_anonymous_sets", None) or ())
        self._states = [(each, _copied(each.__getstate__())) for each in objects]
        self._tables = [(table, _copied(dict(table))) for table in tables]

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
