"""Lets a custom block's container take job data as keywords."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData, CustomBlock, declare_custom_block

from pyomo_sched.blocks.functions import components_named
from pyomo_sched.blocks.keywords import (
    DATA,
    OPTIONS,
    Resolved,
    copyable,
    is_plain,
    is_rule,
    mutable_params,
)
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import Instance

Data = TypeVar("Data", bound=type)
_PYOMO_KEYWORDS = ("name", "doc", "concrete", "dense", "ctype")


class _BuildRule:
    """The rule that Pyomo calls for each index. Cloning a model redirects its Params."""

    def __init__(self, keywords: dict[str, Any], rule: Callable[..., Any] | None) -> None:
        self.keywords = keywords
        self.rule = rule

    def __call__(self, block: BlockData, *_: Any) -> None:
        try:
            self._build(block)
        except Exception:
            # Pyomo would leave the half-built block in the model.
            component = block.parent_component()
            if component.parent_block() is not None:
                component.parent_block().del_component(component)
            raise

    @property
    def _rule_gives_data(self) -> bool:
        has_data = any(
            name in self.keywords for name in ("duration", "modes", "routes", "instance")
        )
        return self.rule is not None and not has_data

    def read(self, block: BlockData) -> Resolved:
        """Call the user's functions for this block, and read what they return."""
        index = _index_of(block)
        keywords = {
            name: copyable(value(block.parent_block(), *index)) if is_rule(value) else value
            for name, value in self.keywords.items()
        }
        if index and isinstance(keywords.get("instance"), Mapping):
            keywords["instance"] = keywords["instance"].get(block.index())
        if self.rule is not None and self._rule_gives_data:
            keywords.update(_as_keywords(self.rule(block, *index)))
        return Resolved(keywords, block._single_machine)

    def _build(self, block: BlockData) -> None:
        resolved = self.read(block)
        functions = [*filter(is_rule, self.keywords.values())]
        functions += [self.rule] * self._rule_gives_data
        # A rule that adds components to the block cannot be called a second time.
        if functions and not block.component_map():
            entries = (p for each in resolved.live_weights.values() for p in mutable_params(each))
            weights = ComponentSet(entry.parent_component() for entry in entries)
            named = [each for each in components_named(functions, block) if each not in weights]
            if named:
                resolved.frozen.watch_suspects(named, _Rereading(self, block, resolved.options))
        block._build(resolved)
        if self.rule is not None and not self._rule_gives_data:
            self.rule(block, *_index_of(block))


@dataclass
class _Rereading:
    """Called to ask whether the user's functions still give the data that the block has."""

    rule: _BuildRule
    block: BlockData
    options: Mapping[str, Any]

    def __call__(self) -> bool:
        try:
            now = self.rule.read(self.block)
        except (LookupError, ValueError):
            # As when a new job has no duration yet.
            return False
        return now.options == self.options and now.instance == state_of(self.block).instance


def _index_of(block: BlockData) -> tuple[Any, ...]:
    key = block.index()
    return () if key is None else key if isinstance(key, tuple) else (key,)


def _as_keywords(data: object) -> Mapping[str, Any]:
    if isinstance(data, Instance):
        return {"instance": data}
    if not isinstance(data, Mapping):
        raise OptionError(
            f"rule= returned {data!r}. Return an Instance or a dict of the block's keywords."
        )
    return data


def _declare(self: Any, *index: Any, rule: Callable[..., Any] | None = None, **given: Any) -> None:
    if index and isinstance(index[0], Instance):
        raise OptionError("A block's plain arguments are its index sets. Write instance=.")
    for_pyomo = {name: given.pop(name) for name in _PYOMO_KEYWORDS if name in given}
    keywords = {name: copyable(value) for name, value in given.items()}
    known = set(keywords) <= {"instance", *DATA, *OPTIONS}
    if not known or (rule is None and not index and is_plain(keywords)):
        # Bad data is then refused on the user's own line, before it touches a model.
        Resolved(keywords, self._ComponentDataClass._single_machine).plan()
    CustomBlock.__init__(self, *index, rule=_BuildRule(keywords, rule), **for_pyomo)


def scheduling_block(name: str) -> Callable[[Data], Data]:
    """``declare_custom_block``, with a container that takes the job data."""

    def declare(data_class: Data) -> Data:
        declare_custom_block(name=name)(data_class)
        container = getattr(sys.modules[data_class.__module__], name)
        container.__init__ = _declare
        container.__doc__ = data_class.__doc__
        return data_class

    return declare
