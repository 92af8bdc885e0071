"""A block's keywords, which may be plain data, Pyomo components or rules."""

import inspect
from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import NumericValue

from pyomo_sched.blocks.staleness import valued_entries
from pyomo_sched.blocks.tuple_keys import by_job_and_machine, nested, restore_pairs
from pyomo_sched.core.errors import InstanceError, OptionError
from pyomo_sched.core.instance import Instance
from pyomo_sched.formulations.plan import Plan, make_plan

DATA = (*inspect.signature(Instance).parameters, "routes")
OPTIONS = ("horizon", "formulation", "epsilon")


def copyable(value: object) -> Any:
    """``value`` in a form that survives the cloning of a model."""
    return list(value) if isinstance(value, Iterator | ItemsView | KeysView | ValuesView) else value


def is_rule(value: object) -> bool:
    # Pyomo's components and NetworkX's views are callable too.
    return callable(value) and not isinstance(value, ComponentBase | NumericValue | Mapping)


def is_plain(value: object) -> bool:
    """Whether ``value`` can be read before there is a model."""
    if isinstance(value, ComponentBase):
        return False
    if isinstance(value, Mapping):
        return all(map(is_plain, value.values()))
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return not callable(value)


class Resolved:
    """The plan for one block, and the mutable Pyomo expressions that went into it."""

    def __init__(self, keywords: Mapping[str, Any], single_machine: bool) -> None:
        unknown = set(keywords) - {"instance", *DATA, *OPTIONS}
        if unknown:
            raise OptionError(
                f"A block has no keyword {min(map(repr, unknown))}. "
                f"Use instance, {', '.join(DATA + OPTIONS)}."
            )
        #: (expression, value) for each one that the block's structure depends on.
        self.frozen: list[tuple[Any, Any]] = []
        #: (Param, the keys that have a value) for each mutable Param that may gain more.
        self.sparse: list[tuple[Any, set[Any]]] = []
        values = {
            name: self._plain(value, frozen=name != "weight")
            for name, value in keywords.items()
            if value is not None
        }
        duration = keywords.get("duration")
        if isinstance(duration, ComponentBase) and duration.is_indexed():
            index, given = duration.index_set(), values["duration"]
            if not single_machine and by_job_and_machine(index, values.get("machines")):
                values["duration"] = nested(given, index)
            elif index.isfinite():
                values["duration"] = {job: given.get(job) for job in index}
        restore_pairs(keywords, values)
        options = {name: values.pop(name) for name in OPTIONS if name in values}
        self.plan: Plan = make_plan(_instance(values), single_machine, **options)
        #: By job, each weight that is a mutable expression.
        self.live_weights = _live_weights(keywords.get("weight"), self._weighted(values))

    def _weighted(self, values: dict[str, Any]) -> dict[Any, Any]:
        """By what ``weight`` names, the job that has the weight."""
        if "routes" in values:
            return {order: (order, len(route) - 1) for order, route in values["routes"].items()}
        return {job: job for job in self.plan.instance.jobs}

    def _plain(self, value: object, frozen: bool) -> Any:
        if isinstance(value, ComponentBase) and not value.parent_component().is_constructed():
            raise InstanceError(
                f"{value.name} has no values yet. Declare it before the block that uses it."
            )
        if isinstance(value, NumericValue) and not value.is_indexed():
            return self._number(value, frozen)
        if isinstance(value, ComponentBase):
            if value.ctype in (pyo.Set, pyo.RangeSet, pyo.SetOf):
                indexed = value.is_indexed()
                return {key: list(each) for key, each in value.items()} if indexed else list(value)
            component, value = value, valued_entries(value)
            index = component.index_set()
            full = index.isfinite() and len(index) == len(value)
            if component.ctype is pyo.Param and component.mutable and not full:
                self.sparse.append((component, set(value)))
        if isinstance(value, Mapping) and not is_plain(value):
            return {key: self._plain(item, frozen) for key, item in value.items()}
        if isinstance(value, list | tuple) and not is_plain(value):
            return [self._plain(item, frozen) for item in value]
        return value

    def _number(self, expression: NumericValue, frozen: bool) -> Any:
        if expression.polynomial_degree() != 0 or expression.is_variable_type():
            raise InstanceError(
                f"{expression} is a variable, but job data must be numbers or Params. "
                "Constrain the block's start or completion instead."
            )
        number = pyo.value(expression, exception=False)
        if frozen and not expression.is_constant():
            self.frozen.append((expression, number))
        return number


def _instance(values: dict[str, Any]) -> Instance:
    if "instance" not in values:
        if "routes" in values and "duration" in values:
            raise OptionError("routes= holds the durations. Leave out duration=.")
        if "routes" in values:
            return Instance.from_routes(**values)
        if "duration" not in values:
            raise InstanceError(
                "A block needs its jobs. Give duration=, routes=, instance= or rule=."
            )
        return Instance(**values)
    instance = values.pop("instance")
    if values:
        raise OptionError(
            f"instance= holds all the data. Leave out {min(values)}=, or put it in the Instance."
        )
    if not isinstance(instance, Instance):
        raise OptionError(
            f"instance= is a {type(instance).__name__}. Give an Instance, such as read() returns."
        )
    return instance


def _live_weights(weight: Any, job_of: Mapping[Any, Any]) -> dict[Any, Any]:
    if isinstance(weight, ComponentBase) and weight.is_indexed():
        weight = valued_entries(weight)
    elif isinstance(weight, NumericValue):
        weight = dict.fromkeys(job_of, weight)
    elif isinstance(weight, list | tuple):
        weight = dict(zip(job_of, weight, strict=True))
    if not isinstance(weight, Mapping):
        return {}
    return {
        job_of[name]: item
        for name, item in weight.items()
        if isinstance(item, NumericValue) and not item.is_constant()
    }
