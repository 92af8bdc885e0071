"""Noticing that a Param or a Set from which a block was built has changed."""

import logging
import sys
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.param import ScalarParam
from pyomo.core.expr.numvalue import NumericValue

from pyomo_sched.core.errors import ModelError

SETS = (pyo.Set, pyo.RangeSet, pyo.SetOf)


class StaleBlockError(ModelError):
    """A block's rows no longer say what its Params and Sets do."""


def _is_other_error(_: logging.LogRecord) -> bool:
    return not isinstance(sys.exc_info()[1], StaleBlockError)


# Pyomo's value() logs every exception that passes through it, here in terms of the guard's own
# components. The exception already says what the user needs.
logging.getLogger(pyo.value.__module__).addFilter(_is_other_error)


def valued_entries(component: ComponentBase) -> dict[Any, Any]:
    """The entries of an indexed component, without those of a Param that have no value."""
    # An entry stays in its component when its index is taken out of the Set.
    index = component.index_set()
    entries = {key: component[key] for key in list(component) if key in component and key in index}
    return {
        key: item
        for key, item in entries.items()
        if not isinstance(item, NumericValue)
        or item.is_potentially_variable()
        or pyo.value(item, exception=False) is not None
    }


def contents(item: Any) -> Any:
    """A Set's members, or the values of a Param or an expression, to be compared later."""
    if isinstance(item, ComponentBase) and item.is_indexed():
        return {key: contents(each) for key, each in valued_entries(item).items()}
    if getattr(item, "ctype", None) in SETS:
        return list(item) if item.isfinite() else []
    if not isinstance(item, NumericValue):
        return item
    return pyo.value(item, exception=False) if item.is_fixed() else "a free variable"


class _Tripwire(ScalarParam):
    """A Param of value 0 that checks its block's data whenever a solver reads it."""

    def __call__(self, exception: bool = True) -> Any:
        self._check()
        return super().__call__(exception)

    def values(self, *args: Any, **options: Any) -> Any:
        # A persistent solver lists the Params first, and must be stopped there. Stopped among the
        # rows, it would count them all as loaded, and solve without them the next time.
        self._check()
        return super().values(*args, **options)

    def _check(self) -> None:
        self.parent_block()._state.check_data(self.parent_block())


def add_guard(block: BlockData) -> None:
    """Make every solver check the block's data, by a row whose right-hand side it must evaluate."""
    if block.component("data_tripwire") is None:
        block.data_tripwire = _Tripwire(mutable=True, initialize=0)
        block.data_guard = pyo.Var(bounds=(0, 0), initialize=0)
        block.data_is_unchanged = pyo.Constraint(expr=block.data_guard <= block.data_tripwire)


class FrozenData:
    """What has been read from the model's components, so that a later change is noticed."""

    #: (block, name, the component that had the name). Pickles of releases 0.1 and 0.2 lack it.
    _places: Sequence[tuple[BlockData, str, Any]] = ()

    def __init__(self) -> None:
        #: (a component or a mutable expression, its ``contents`` then)
        self._entries: list[tuple[Any, Any]] = []
        #: (Param, the keys that had a value) for each mutable Param that may gain more.
        self._sparse: list[tuple[Any, set[Any]]] = []

    @property
    def watches_any(self) -> bool:
        return bool(self._entries or self._sparse or self._places)

    def watch_value(self, expression: NumericValue) -> None:
        self._entries.append((expression, contents(expression)))

    def watch_contents(self, component: ComponentBase) -> None:
        if not any(component is known for known, _ in self._entries):
            self._entries.append((component, contents(component)))
            self.watch_name(component.parent_component())

    def watch_keys(self, component: ComponentBase) -> None:
        """Notice a new or a lost index of an indexed component."""
        index = component.index_set()
        for factor in index.subsets(expand_all_set_operators=False):
            if factor.parent_block() is not None:
                self.watch_contents(factor)
        if component.ctype is pyo.Param and component.mutable:
            keys = set(valued_entries(component))
            if not index.isfinite() or len(keys) < len(index):
                self._sparse.append((component, keys))

    def watch_name(self, component: ComponentBase) -> None:
        """Notice that a component with other data has taken this one's name."""
        holder = component.parent_block()
        if holder is not None and not any(component is known for *_, known in self._places):
            self._places = [*self._places, (holder, component.local_name, component)]

    def successor(self, value: Any) -> Any:
        """The component that has taken the name of ``value``, if one has. Else ``value``."""
        for holder, name, component in self._places:
            if component is value and holder.component(name) is not None:
                return holder.component(name)
        return value

    def change(self) -> str:
        """One thing that has changed, in words, or ""."""
        for item, then in self._entries:
            if (now := contents(item)) != then and (change := _difference(_name(item), then, now)):
                return change
        for param, keys in self._sparse:
            for key in valued_entries(param).keys() - keys:
                return f"{param[key]} got its first value"
        for *_, old in self._places:
            new = self.successor(old)
            if new is not old and (new.ctype is not old.ctype or contents(new) != contents(old)):
                return f"{new.name} was replaced"
        return ""

    def __call__(self, _: Any) -> int:
        """The guard in a pickle of release 0.1 or 0.2 calls this on its tripwire."""
        return 0


def _name(item: Any) -> str:
    return item.name if isinstance(item, ComponentBase) else str(item)


def _difference(name: str, then: Any, now: Any) -> str:
    """Empty if a Set has only changed its order, or a NaN has stayed."""
    if isinstance(then, dict):
        keys = (key for key in then | now if then.get(key) != now.get(key))
        changes = (_difference(name + index_repr(k), then.get(k), now.get(k)) for k in keys)
        return next(filter(None, changes), "")
    if isinstance(then, list) and isinstance(now, list):
        gained, lost = set(now) - set(then), set(then) - set(now)
        verb, members = ("gained", gained) if gained else ("lost", lost)
        return f"The Set {name} {verb} {min(map(repr, members))}" if members else ""
    return "" if then != then and now != now else f"{name} changed from {then} to {now}"
