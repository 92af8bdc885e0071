"""A block's keywords, which may be plain data, Pyomo components or rules."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from fractions import Fraction
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.param import ParamData
from pyomo.core.expr import identify_mutable_parameters
from pyomo.core.expr.numvalue import NumericValue

from pyomo_sched.blocks import quantities
from pyomo_sched.blocks.former_names import DEFINING, FormerNames
from pyomo_sched.blocks.staleness import SETS, FrozenData, contents, valued_entries
from pyomo_sched.blocks.tuple_keys import by_job_and_machine, nested, restore_pairs
from pyomo_sched.core.errors import InstanceError, OptionError
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.names import is_pandas
from pyomo_sched.core.rules import RULES
from pyomo_sched.formulations.plan import Plan, make_plan

#: The rules' keywords, and those that only say how to read them.
DATA = (*(name for rule in RULES for name in rule.keywords), "routes", "unit", "calendar")
OPTIONS = ("horizon", "formulation", "epsilon")


def own_copy(value: Any) -> Any:
    """``value`` in a form that the user's later edits do not reach, and that can be cloned."""
    if isinstance(value, dict):
        return {key: own_copy(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(own_copy, value))
    if isinstance(value, Iterator | ItemsView | KeysView | ValuesView):
        return list(map(own_copy, value))
    is_graph = hasattr(type(value), "is_directed")
    is_table = isinstance(value, np.ndarray) or is_pandas(type(value))
    return value.copy() if is_graph or is_table or isinstance(value, set) else value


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
    """A block's keywords as an instance and options, with the components that they come from."""

    def __init__(
        self, keywords: Mapping[str, Any], single_machine: bool, former: FormerNames | None = None
    ) -> None:
        unknown = set(keywords) - {"instance", *DATA, *OPTIONS}
        if unknown:
            raise OptionError(
                f"A block has no keyword {min(map(repr, unknown))}. "
                f"Use instance, {', '.join(DATA + OPTIONS)}."
            )
        self._single_machine = single_machine
        self.frozen, self._has_units = FrozenData(), False
        #: By keyword that lists a Param's entries, the changes that reading it again would miss.
        self.unfollowed: dict[str, FrozenData] = {}
        #: By mutable Param, those of its entries that the keyword at hand has used.
        self._entries_used = ComponentMap()
        values = {
            name: self._read(name, value) for name, value in keywords.items() if value is not None
        }
        #: The length of the block's unit of time, if the data has Pyomo's units.
        self.seconds_per_unit: Fraction | None = None
        if self._has_units:
            self.seconds_per_unit = seconds = quantities.seconds_per_unit(values)
            values = {name: quantities.converted(each, seconds) for name, each in values.items()}
            if seconds and not values.keys() & {"instance", "calendar", "unit"}:
                values["unit"] = quantities.label_of(seconds)
        duration = keywords.get("duration")
        if isinstance(duration, ComponentBase) and duration.is_indexed():
            index, given = duration.index_set(), values["duration"]
            if not single_machine and by_job_and_machine(index, values.get("machines")):
                values["duration"] = nested(given, index)
            elif index.isfinite():
                values["duration"] = {job: given.get(job) for job in index}
        restore_pairs(keywords, values)
        self.options = {name: values.pop(name) for name in OPTIONS if name in values}
        if former is not None and former.jobs and "instance" not in values:
            former.lapse(values, _instance({k: values[k] for k in DEFINING if k in values}))
        self.instance = _instance(values)
        weights = _live_weights(keywords.get("weight"), self._weighted(values))
        #: By job, each weight that is a mutable expression.
        self.live_weights = {job: self._in_own_unit(each) for job, each in weights.items()}

    def plan(self) -> Plan:
        return make_plan(self.instance, self._single_machine, **self.options)

    def _in_own_unit(self, weight: NumericValue) -> NumericValue:
        factor = quantities.factor_into(quantities.unit_of(weight), self.seconds_per_unit)
        return weight if factor == 1 else weight * factor.numerator / factor.denominator

    def _weighted(self, values: dict[str, Any]) -> dict[Any, Any]:
        """By what ``weight`` names, the job that has the weight."""
        if "routes" in values:
            return {order: (order, len(route) - 1) for order, route in values["routes"].items()}
        return {job: job for job in self.instance.jobs}

    def _read(self, name: str, value: object) -> Any:
        self._entries_used.clear()
        plain = self._plain(value, frozen=name != "weight")
        for param, entries in self._entries_used.items():
            if param is value:
                continue
            missed = self.unfollowed.setdefault(name, FrozenData())
            missed.watch_name(param)
            # {j: p[j] for j in jobs} is meant to hold every job if it holds every one now.
            names_jobs = name in ("duration", "routes") and param.is_indexed()
            if names_jobs and len(entries) == len(param):
                missed.watch_keys(param)
        return plain

    def _plain(self, value: object, frozen: bool) -> Any:
        if isinstance(value, ComponentBase) and not value.parent_component().is_constructed():
            raise InstanceError(
                f"{value.name} has no values yet. Declare it before the block that uses it."
            )
        if isinstance(value, ComponentBase) and value.parent_component() is value:
            self.frozen.watch_name(value)
        if isinstance(value, NumericValue) and not value.is_indexed():
            return self._number(value, frozen)
        if isinstance(value, ComponentBase):
            if value.ctype in SETS:
                self.frozen.watch_contents(value)
                return contents(value)
            self.frozen.watch_keys(value)
            value = valued_entries(value)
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
        params = mutable_params(expression)
        for entry in params:
            self._entries_used.setdefault(entry.parent_component(), ComponentSet()).add(entry)
        if frozen and not expression.is_constant():
            self.frozen.watch_value(expression)
        number = quantities.measured(expression)
        self._has_units |= isinstance(number, quantities.Measured)
        return number


def mutable_params(expression: NumericValue) -> list[Any]:
    """The entries of mutable Params in it."""
    found = identify_mutable_parameters(expression) if expression.is_expression_type() else []
    return [each for each in found or [expression] if isinstance(each, ParamData)]


def _instance(values: dict[str, Any]) -> Instance:
    if "instance" not in values:
        if "routes" in values and "duration" in values:
            raise OptionError("routes= holds the durations. Leave out duration=.")
        if "routes" in values:
            return Instance.from_routes(**values)
        if not values.keys() & {"duration", "modes"}:
            raise InstanceError(
                "A block needs its jobs. Give duration=, modes=, routes=, instance= or rule=."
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
        if name in job_of and isinstance(item, NumericValue) and not item.is_constant()
    }
