"""What an update of its blocks does to the host's constraints and objectives."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct

from pyomo_sched.blocks.members import own_members
from pyomo_sched.blocks.relaxation import user_rows
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.errors import ModelError

logger = logging.getLogger("pyomo_sched.blocks")
_MOST_NAMED = 5


class HostRows:
    """Made before the update, because Pyomo cannot list the rows over a Set that has changed."""

    def __init__(self, blocks: Sequence[BlockData]) -> None:
        self._blocks, self._rows = blocks, list(_active_rows(blocks[0].model()))
        members = [each for block in blocks for each in own_members(block)]
        #: (name of the component, key) by entry.
        self._entries = ComponentMap()
        for each in (each for each in members if each.is_indexed() and not each.is_reference()):
            name = each.name
            self._entries.update((entry, (name, key)) for key, entry in each.items())
        self._by_order = [(each, dict(each.items())) for each in members if each.is_reference()]
        self._sets = ComponentMap(
            (each, set(each)) for block in blocks for each in (block.jobs, block.machines)
        )
        #: The user's constraints over those Sets, each with whether it has a row for every index.
        self._families = ComponentMap(
            (rows, len(rows) == len(rows.index_set()))
            for rows in ComponentSet(row.parent_component() for row in self._rows)
            if rows.is_indexed() and any(each in self._sets for each in rows.index_set().subsets())
        )
        self._inside = ComponentMap(
            (each, each.name)
            for block in blocks
            for each in block.relaxation.component_objects(pyo.Var, descend_into=False)
        )
        self._load = [(block, _periods(block), _load(block)) for block in blocks]

    def check(self) -> None:
        """Raise ``ModelError`` if a row uses what is gone. Warn of rows that now say less."""
        dropped = ComponentSet(each for each in self._entries if each.parent_component() is None)
        faults = ComponentMap((row, self._name(entry)) for row, entry in self._using(dropped))
        remade = ComponentSet(each for each in self._inside if each.parent_block() is None)
        for row in self._rows if remade else ():
            for variable in identify_variables(row.expr):
                if variable.parent_component() in remade:
                    faults.setdefault(row, self._inside[variable.parent_component()])
        for row in self._rows if self._families else ():
            rows = row.parent_component()
            if rows in self._families and row.index() not in rows.index_set():
                faults.setdefault(row, f"the index {row.index()!r}")
        if faults:
            raise ModelError(_refusal(faults))
        for rows, was_whole in self._families.items():
            if was_whole and (new := [key for key in rows.index_set() if key not in rows]):
                logger.warning(
                    "%s has no row for the new index %r. An update adds none: state it yourself.",
                    rows.name,
                    new[0],
                )
        self._warn_of_moved_ends()
        for block, periods, load in self._load:
            if _periods(block) - periods and (used := next(self._using(load), None)):
                logger.warning(
                    "%s uses the load of block %r, which now has further periods. State it again "
                    "over all of them, or give the block a horizon=.",
                    used[0].name,
                    block.name,
                )

    def _warn_of_moved_ends(self) -> None:
        for member, old in self._by_order:
            moved = (it for order, it in old.items() if order in member and member[order] is not it)
            for row, entry in self._using(ComponentSet(moved)):
                logger.warning(
                    "%s uses %s, which is no longer in %s since the route has changed. "
                    "State it again if it is about the whole order.",
                    row.name,
                    self._name(entry),
                    member.name,
                )

    def _name(self, entry: Any) -> str:
        name, key = self._entries[entry]
        return name + index_repr(key)

    def _using(self, entries: ComponentSet) -> Iterator[tuple[Any, Any]]:
        """Each row that uses one of the entries, with that entry."""
        for row in self._rows if entries else ():
            if (entry := next((it for it in _nodes(row.expr) if it in entries), None)) is not None:
                yield row, entry


def _active_rows(model: BlockData) -> Iterable[Any]:
    others = pyo.Objective, pyo.LogicalConstraint
    for part in model.block_data_objects(active=True, descend_into=(pyo.Block, Disjunct)):
        yield from user_rows(part)
        yield from part.component_data_objects(others, active=True, descend_into=False)


def _nodes(expression: Any) -> Iterator[Any]:
    """Unlike Pyomo's walkers, this also gives the named Expressions."""
    waiting, seen = [expression], set()
    while waiting:
        node = waiting.pop()
        if hasattr(node, "is_expression_type") and id(node) not in seen:
            seen.add(id(node))
            yield node
            waiting += node.args if node.is_expression_type() else ()


def _periods(block: BlockData) -> set[int]:
    return set(state_of(block).ports.periods)


def _load(block: BlockData) -> ComponentSet:
    return ComponentSet(block.load.values() if state_of(block).ports.load.size else ())


def _refusal(faults: ComponentMap) -> str:
    named = [f"{row.name} uses {what}" for row, what in list(faults.items())[:_MOST_NAMED]]
    more = f", and {len(faults) - len(named)} more rows do so" if len(faults) > len(named) else ""
    mend = "Delete, deactivate or restate those rows first."
    if any(".load[" in what for what in faults.values()):
        mend += " To keep the periods of load, give horizon= and formulation='time_indexed'."
    return f"The block's new data drops what the model uses: {'; '.join(named)}{more}. {mend}"
