"""What a block was given, kept so that it can be read again with some of it replaced."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData

from pyomo_sched.blocks.former_names import FormerNames, by_name
from pyomo_sched.blocks.functions import components_named
from pyomo_sched.blocks.instance_keywords import keywords_of
from pyomo_sched.blocks.keywords import OPTIONS, Resolved, is_rule, mutable_params, own_copy
from pyomo_sched.blocks.staleness import FrozenData
from pyomo_sched.core.errors import ModelError, OptionError
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.labels import job_labels, with_labels

#: Among a source's parts, the key of ``rule=``, which gives several keywords at once.
_RULE = "rule"


class _Keyword(NamedTuple):
    """One keyword, or the rule."""

    #: By keyword: plain data or Pyomo components, as given or as the function last returned them.
    values: Mapping[str, Any]
    function: Callable[..., Any] | None = None
    #: What the function may have read. It is called again only if that changes, since it may
    #: draw random numbers.
    named: FrozenData | None = None


@dataclass(frozen=True)
class GivenData:
    """A later part overrides an earlier one."""

    parts: Mapping[str, _Keyword]
    former: FormerNames = field(default_factory=FormerNames)
    #: By keyword, the changes that reading it again would miss.
    unfollowed: Mapping[str, FrozenData] = field(default_factory=dict)
    #: Whether other keywords amend ``instance=``, which a declaration does not allow.
    is_amended: bool = False
    #: Those of ``OPTIONS`` that it last gave.
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def declared(
        cls, block: BlockData, keywords: Mapping[str, Any], rule: Callable[..., Any] | None
    ) -> "GivenData":
        """``rule`` is one that returns data."""
        parts = {name: _part(block, name, value) for name, value in keywords.items()}
        if rule is not None:
            count = len(block.component_map())
            ruled = _part(block, _RULE, rule)
            # A rule that adds components to the block cannot be called a second time.
            ruled = ruled if len(block.component_map()) == count else _Keyword(ruled.values)
            parts = {_RULE: ruled} | {k: it for k, it in parts.items() if k not in ruled.values}
        return cls(parts)

    def change(self) -> str:
        """One change, in words, to a component that its functions or its lists refer to, or ""."""
        return next(filter(None, map(FrozenData.change, self._watched)), "")

    @property
    def watches_any(self) -> bool:
        return any(each.watches_any for each in self._watched)

    @property
    def _watched(self) -> list[FrozenData]:
        named = (part.named for part in self.parts.values() if part.named is not None)
        return [*named, *self.unfollowed.values()]

    def read_again(
        self,
        block: BlockData,
        old: Instance,
        frozen: FrozenData,
        changes: Mapping[str, Any],
        call_all: bool = False,
    ) -> tuple["GivenData", Resolved]:
        """With ``changes`` in the place of those keywords. It last gave ``old`` and ``frozen``."""
        has_routes = self._keywords().get("routes") is not None
        if old.unit and not {*self._keywords(), *changes} & {"unit", "calendar", "instance"}:
            # The durations' Pyomo units chose it, and the host's rows are written in it.
            changes = {**changes, "unit": old.unit}
        missed = {keyword: each.change() for keyword, each in self.unfollowed.items()}
        parts, renewed = {}, set(changes)
        for name, part in self.parts.items():
            if changes.get("instance") is not None:
                part = part if name in OPTIONS else _Keyword(_options_among(part.values))
            if name in changes:
                continue
            is_outdated = any(map(missed.get, part.values)) or (part.named and part.named.change())
            if part.function and (call_all or is_outdated):
                parts[name] = _part(block, name, part.function)
                renewed |= parts[name].values.keys()
                continue
            values = {
                keyword: by_name(keyword, frozen.successor(value), old, has_routes)
                for keyword, value in part.values.items()
            }
            parts[name] = part._replace(values=values)
        for keyword, change in missed.items():
            is_kept = any(keyword in part.values for part in parts.values())
            if change and is_kept and keyword not in renewed:
                raise ModelError(
                    f"{change} after its scheduling block was built, and {keyword}= lists the old "
                    f"entries one by one. Give it again: {block.name}.update({keyword}=...)."
                )
        parts |= {name: _part(block, name, own_copy(value)) for name, value in changes.items()}
        former = self.former.with_those_of(old, has_routes)
        return GivenData(parts, former, is_amended=True).read(block)

    def _keywords(self) -> dict[str, Any]:
        return {name: value for part in self.parts.values() for name, value in part.values.items()}

    def read(self, block: BlockData) -> tuple["GivenData", Resolved]:
        keywords, labels = self._keywords(), {}
        amends = self.is_amended and keywords.keys() - {"instance", *OPTIONS}
        if amends and isinstance(keywords.get("instance"), Instance):
            labels = job_labels(keywords["instance"])
            keywords = keywords_of(keywords.pop("instance"), keywords)
        resolved = Resolved(keywords, block._single_machine, self.former)
        if labels:
            jobs = resolved.instance.jobs
            kept = {header: [it.get(job, "") for job in jobs] for header, it in labels.items()}
            resolved.instance = with_labels(resolved.instance, kept)
        entries = (p for each in resolved.live_weights.values() for p in mutable_params(each))
        weights = ComponentSet(entry.parent_component() for entry in entries)
        parts = dict(self.parts)
        for name, part in self.parts.items():
            if part.function is not None and part.named is None:
                parts[name] = part._replace(named=(named := FrozenData()))
                for each in components_named([part.function], block):
                    # The block's expressions follow its weights by themselves.
                    if not ("weight" in part.values and each in weights):
                        named.watch_contents(each)
        return replace(
            self, parts=parts, unfollowed=resolved.unfollowed, options=resolved.options
        ), resolved


def index_of(block: BlockData) -> tuple[Any, ...]:
    key = block.index()
    return () if key is None else key if isinstance(key, tuple) else (key,)


def _part(block: BlockData, name: str, given: Any) -> _Keyword:
    index = index_of(block)
    if name == _RULE:
        return _Keyword(own_copy(_as_keywords(given(block, *index))), given)
    function = given if is_rule(given) else None
    value = own_copy(given(block.parent_block(), *index)) if function else given
    if name == "instance" and index and isinstance(value, Mapping):
        value = value.get(block.index())
    return _Keyword({name: value}, function)


def _as_keywords(data: object) -> dict[str, Any]:
    if isinstance(data, Instance):
        return {"instance": data}
    if not isinstance(data, Mapping):
        raise OptionError(
            f"rule= returned {data!r}. Return an Instance or a dict of the block's keywords."
        )
    return dict(data)


def _options_among(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in OPTIONS}
