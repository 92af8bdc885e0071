"""Lets a custom block's container take job data as keywords."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from pyomo.core.base.block import BlockData, CustomBlock, declare_custom_block

from pyomo_sched.blocks.keywords import DATA, OPTIONS, Resolved, is_plain, own_copy
from pyomo_sched.blocks.source import GivenData, index_of
from pyomo_sched.blocks.update import build, update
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

    def source(self, block: BlockData) -> GivenData:
        """Call the user's functions for this block."""
        return GivenData.declared(
            block, self.keywords, self.rule if self._rule_gives_data else None
        )

    def _build(self, block: BlockData) -> None:
        build(block, *self.source(block).read(block))
        if self.rule is not None and not self._rule_gives_data:
            self.rule(block, *index_of(block))


def _update_all(self: Any, **keywords: Any) -> None:
    """``update`` for every index. If one fails, all stay as they were."""
    update(list(self.values()), keywords)


def _declare(self: Any, *index: Any, rule: Callable[..., Any] | None = None, **given: Any) -> None:
    if index and isinstance(index[0], Instance):
        raise OptionError("A block's plain arguments are its index sets. Write instance=.")
    for_pyomo = {name: given.pop(name) for name in _PYOMO_KEYWORDS if name in given}
    keywords = {name: own_copy(value) for name, value in given.items()}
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
        container.update = _update_all
        container.__doc__ = data_class.__doc__
        return data_class

    return declare
