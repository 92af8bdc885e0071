"""When an update drops a job, what the other keywords say about it lapses.

Only names that the block once had are passed over, so a mistyped one is still an error.
"""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

from pyomo_sched.core.instance import Instance
from pyomo_sched.core.names import Names, is_keyed, is_pandas, is_row
from pyomo_sched.core.rules.keywords.setup_tables import is_table
from pyomo_sched.core.rules.precedence import given_pairs

#: The keywords that make the jobs and the machines, with those that a mode may refer to.
DEFINING = ("duration", "routes", "machines", "modes", "resources", "tools", "stocks", "calendar")
#: These may also be sequences in the order of the jobs.
_ROWS = ("weight", "release", "due", "deadline", "earliness_weight", "rejection_cost", "family")
_BY_JOB = (*_ROWS, "demand", "fixed")
_BY_PAIR = ("delay", "max_delay", "lags")
_BY_MACHINE = ("breaks", "closed")


def by_name(keyword: str, value: Any, instance: Instance, has_routes: bool) -> Any:
    """A sequence in the order of the jobs as a dict, which still holds once those have changed."""
    is_sequence = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
    if keyword not in _ROWS or not is_sequence or is_pandas(value):
        return value
    names = dict.fromkeys(job[0] for job in instance.jobs) if has_routes else instance.jobs
    return dict(zip(names, value, strict=True)) if len(names) == len(value) else value


@dataclass(frozen=True)
class FormerNames:
    #: With the orders, if there are routes.
    jobs: frozenset[Any] = frozenset()
    families: frozenset[Any] = frozenset()
    machines: frozenset[Any] = frozenset()

    def with_those_of(self, instance: Instance, has_routes: bool) -> "FormerNames":
        return FormerNames(
            self.jobs | _jobs(instance, has_routes),
            self.families.union(instance.family.values()),
            self.machines.union(instance.machines),
        )

    def lapse(self, values: dict[str, Any], bare: Instance) -> None:
        """Take out of the plain ``values`` the names that ``bare`` no longer has."""
        jobs = _jobs(bare, "routes" in values)
        gone, idle = self.jobs - jobs, self.machines.difference(bare.machines)

        for name in values.keys() & {*_BY_JOB, *_BY_PAIR, *_BY_MACHINE}:
            if name in _BY_PAIR:
                values[name] = _entries(values[name], lambda pair: not _names_any(pair, gone))
            else:
                lapsed = gone if name in _BY_JOB else idle
                values[name] = _entries(values[name], lambda key, lapsed=lapsed: key not in lapsed)
        if gone and "precedence" in values:
            pairs = given_pairs(values["precedence"])
            values["precedence"] = [pair for pair in pairs if not _names_any(pair, gone)]
        if gone and isinstance(values.get("blocking"), list | tuple | Set):
            values["blocking"] = _staying(values["blocking"], gone)
        if gone and isinstance(values.get("all_or_none"), list | tuple):
            groups = (_staying(group, gone) for group in values["all_or_none"])
            values["all_or_none"] = [group for group in groups if group]
        self._lapse_setups(values, jobs, idle)

    def _lapse_setups(self, values: dict[str, Any], jobs: Set[Any], idle: Set[Any]) -> None:
        family = values.get("family", ())
        given = dict(family.items()).values() if is_keyed(family) else family
        present = jobs | set(given if is_row(family) else [family])
        gone, known = self.families - present, Names(tuple(self.families | present))
        for name in values.keys() & {"setup", "initial_setup"}:
            value = values[name]
            rows = value.values() if isinstance(value, Mapping) else ()
            if any(is_table(row, known) if name == "setup" else is_row(row) for row in rows):
                tables = ((machine, it) for machine, it in value.items() if machine not in idle)
                values[name] = {machine: _table(it, gone, known) for machine, it in tables}
            else:
                values[name] = _table(value, gone, known)


def _jobs(instance: Instance, has_routes: bool) -> frozenset[Any]:
    return frozenset(instance.jobs).union(job[0] for job in instance.jobs if has_routes)


def _entries(value: Any, stays: Callable[..., bool]) -> Any:
    if not is_keyed(value) or all(stays(key) for key, _ in value.items()):
        return value
    return {key: item for key, item in value.items() if stays(key)}


def _staying(names: Iterable[Any], gone: Set[Any]) -> list[Any]:
    # A list is no name. It is left for the instance to refuse.
    return [name for name in names if isinstance(name, list) or name not in gone]


def _names_any(pair: Any, gone: Set[Any]) -> bool:
    return isinstance(pair, list | tuple) and len(_staying(pair, gone)) < len(pair)


def _table(table: Any, gone: Set[Any], known: Names) -> Any:
    """Set-ups by family or by pair, without those of the families that are gone."""
    if is_pandas(table) and table.ndim == 2:
        return table.drop(index=list(gone), columns=list(gone), errors="ignore")
    if not is_keyed(table):
        return table
    return {
        key: _table(item, gone, known)
        for key, item in table.items()
        if key not in gone and (key in known or not _names_any(key, gone))
    }
