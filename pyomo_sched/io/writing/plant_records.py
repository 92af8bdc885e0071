"""The rules of a plant, as version 3 of the JSON format and the columns of a table hold them."""

from typing import Any

from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.tables.resources import KINDS
from pyomo_sched.io.cells.names import survives_as_text, to_json, to_json_key, with_json_keys
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.writing.time_writer import TimeWriter


def plant_columns(instance: Instance, demand_word: str) -> dict[str, list[Any]]:
    """By header, each job's cell. The header of a demand is the word, a colon and the name."""
    by_header: dict[str, dict[Any, Any]] = {}
    for name in (name for kind in KINDS for name in getattr(instance, kind)):
        if not survives_as_text(name):
            raise Fault(f"A header cannot hold the name {quoted(name)}. Rename it, or write JSON.")
        # A column without any value would not be read.
        by_header[f"{demand_word}:{name}"] = {instance.jobs[0]: 0}
    for job, demand in instance.demand.items():
        for name, amount in demand.items():
            by_header[f"{demand_word}:{name}"][job] = amount
    unit = f" ({instance.unit})" if instance.unit else ""
    for word, waits in (("min", instance.delay), ("max", instance.max_delay)):
        by_header[f"{word} wait before{unit}"] = _wait_before_each(instance, waits, word)
    places = {
        job: it if isinstance(it, tuple) else (None, it) for job, it in instance.fixed.items()
    }
    by_header[f"fixed start{unit}"] = {job: start for job, (_, start) in places.items()}
    by_header["fixed machine"] = {job: str(it) for job, (it, _) in places.items() if it is not None}
    groups = enumerate(instance.all_or_none, 1)
    by_header["all or none"] = {job: number for number, group in groups for job in group}
    return {header: list(map(it.get, instance.jobs)) for header, it in by_header.items() if it}


def _wait_before_each(instance: Instance, waits: dict[Any, Any], word: str) -> dict[Any, Any]:
    by_job = {after: time for (_, after), time in waits.items()}
    for arc in instance.precedence if waits else ():
        if waits.get(arc) != by_job.get(arc[1]):
            what = "delays" if word == "min" else "limited waits"
            raise Fault(
                f"A table has no place for the {what} of job {quoted(arc[1])}, which differ by "
                "predecessor. Write JSON."
            )
    return by_job


def plant_job_keys(instance: Instance, writer: TimeWriter) -> dict[str, list[Any]]:
    """By key, each job's value or None."""
    jobs, names = instance.jobs, set(instance.jobs)
    waits: dict[Any, dict[Any, Any]] = {}
    for (before, after), time in instance.max_delay.items():
        waits.setdefault(after, {})[before] = writer.user_time(time)

    def mode_record(mode: dict[str, Any]) -> dict[str, Any]:
        forms: dict[str, Any] = {
            "duration": writer.user_time,
            "machine": to_json,
            "demand": _demand,
        }
        return {key: forms[key](it) if key in forms else it for key, it in mode.items()}

    def place(fixed: Any) -> Any:
        if isinstance(fixed, tuple):
            return [to_json(fixed[0]), writer.user_time(fixed[1])]
        return writer.user_time(fixed)

    by_key: dict[str, dict[Any, Any]] = {
        "modes": {job: list(map(mode_record, modes)) for job, modes in instance.modes.items()},
        "demand": {job: _demand(demand) for job, demand in instance.demand.items()},
        "max_delay": {job: with_json_keys(own, names) for job, own in waits.items()},
        "blocking": dict.fromkeys(instance.blocking, True),
        "fixed": {job: place(fixed) for job, fixed in instance.fixed.items()},
    }
    return {key: list(map(values.get, jobs)) for key, values in by_key.items() if values}


def plant_top_keys(instance: Instance, writer: TimeWriter) -> dict[str, Any]:
    if resources := arrays_of(instance).resources:
        # A demand's keys must tell the names of all three kinds apart.
        with_json_keys(dict.fromkeys(resources.names))
    keys = {kind: _capacities(getattr(instance, kind), writer) for kind in KINDS}
    keys["lags"] = [
        {"from": to_json(first), "to": to_json(second), "min": writer.user_time(time)}
        for (first, second), time in instance.lags.items()
    ]
    keys["all_or_none"] = to_json(instance.all_or_none)
    return {key: value for key, value in keys.items() if value}


def _capacities(capacities: dict[Any, Any], writer: TimeWriter) -> Any:
    written = {
        name: [[writer.user_time(time), amount] for time, amount in steps]
        if isinstance(steps, tuple)
        else steps
        for name, steps in capacities.items()
    }
    if all(isinstance(name, str) for name in written):
        return written
    return [[to_json(name), capacity] for name, capacity in written.items()]


def _demand(demand: dict[Any, float]) -> dict[str, float]:
    return {to_json_key(name): amount for name, amount in demand.items()}
