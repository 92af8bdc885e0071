"""Pyomo flattens the tuples in an index. Here its jobs and machines are told apart again."""

from collections.abc import Container, Mapping
from numbers import Real
from operator import length_hint
from typing import Any

from pyomo.core.base.component import ComponentBase


def restore_pairs(keywords: Mapping[str, Any], values: dict[str, Any]) -> None:
    """Mend the keywords that a component gives over pairs, whose tuples Pyomo has flattened."""
    given = {
        name: component
        for name in ("precedence", "delay", "max_delay", "lags", "demand", "setup")
        if isinstance(component := keywords.get(name), ComponentBase)
        and isinstance(values[name], list if name == "precedence" else dict)
    }
    if not given:
        return
    jobs = set(values["duration"]) if isinstance(values.get("duration"), Mapping) else set()
    jobs.update(values["modes"] if isinstance(values.get("modes"), Mapping) else ())
    if isinstance(routes := values.get("routes"), Mapping):
        for order, route in routes.items():
            jobs |= {order, *((order, step) for step in range(length_hint(route)))}
    if "precedence" in given:
        values["precedence"] = [_unflattened(arc, jobs) for arc in values["precedence"]]
    if "delay" in given:
        # A delay makes its pair an arc, but a table of all jobs by all jobs has 0 for no arc.
        table = len(list(given["delay"].index_set().subsets())) > 1
        delays = values["delay"].items()
        values["delay"] = {
            _unflattened(arc, jobs): time for arc, time in delays if time or not table
        }
    for name in given.keys() & {"max_delay", "lags"}:
        values[name] = {_unflattened(pair, jobs): time for pair, time in values[name].items()}
    if "demand" in given and all(isinstance(amount, Real) for amount in values["demand"].values()):
        index = given["demand"].index_set()
        if all(isinstance(key, tuple) for key in values["demand"]):
            values["demand"] = nested(values["demand"], index)
    if "setup" in given:
        family = values.get("family")
        named = family.values() if isinstance(family, Mapping) else ()
        families = jobs | {name for name in named if isinstance(name, tuple)}
        tables: dict[Any, dict[Any, Any]] = {}
        for key, time in values["setup"].items():
            machine, pair = _machine_and_pair(key, families)
            tables.setdefault(machine, {})[pair] = time
        values["setup"] = tables.get((), tables)


def _machine_and_pair(key: Any, families: Container[Any]) -> tuple[Any, Any]:
    """The machine is () if ``key`` is only a pair."""
    for cut in range(len(key) - 1 if isinstance(key, tuple) else 0):
        if len(pair := _unflattened(key[cut:], families)) == 2:
            return key[0] if cut == 1 else key[:cut], pair
    return (), key


def _unflattened(arc: Any, jobs: Container[Any]) -> Any:
    """An arc of a Set as a pair: Pyomo joins the tuples that name its two jobs into one."""
    for cut in range(1, len(arc) if isinstance(arc, tuple) else 0):
        pair = [part[0] if len(part) == 1 else part for part in (arc[:cut], arc[cut:])]
        if all(job in jobs for job in pair):
            return tuple(pair)
    return arc


def by_job_and_machine(index: Any, machines: Any) -> bool:
    """Whether a Param's ``index`` is (job, machine), and not jobs named by tuples."""
    keys = list(index) if index.isfinite() else []
    if not keys or not all(isinstance(key, tuple) for key in keys):
        return False
    if machines is None:
        return True
    named = isinstance(machines, list | tuple | range | set)
    return named and all(_split(key, index)[1] in machines for key in keys)


def _split(key: tuple[Any, ...], index: Any) -> tuple[Any, Any]:
    factors = list(index.subsets())
    size = (factors[-1].dimen or 1) if len(factors) > 1 else 1
    job, machine = key[:-size], key[-size:]
    return job[0] if len(job) == 1 else job, machine[0] if size == 1 else machine


def nested(durations: dict[Any, Any], index: Any) -> dict[Any, dict[Any, Any]]:
    table: dict[Any, dict[Any, Any]] = {_split(key, index)[0]: {} for key in index}
    for key, time in durations.items():
        job, machine = _split(key, index)
        table[job][machine] = time
    return table
