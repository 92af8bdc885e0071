"""Instances as the rows and JSON objects that files hold."""

import math
from collections.abc import Hashable, Sequence
from datetime import timezone
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints, JobArrays, plain_number
from pyomo_sched.core.features import ALL_TERMS, CLASSIC_SHOPS, PLANT_RULES, SHOP_RULES, Scope
from pyomo_sched.core.instance import Instance, arrays_of, given_per_machine
from pyomo_sched.core.numbers import MOST_DECIMALS
from pyomo_sched.core.objective import WEIGHTED_COMPLETION
from pyomo_sched.core.time.calendar import date_text, zoned_start
from pyomo_sched.io.building.totals import rows_that_mention_totals
from pyomo_sched.io.cells.names import survives_as_text, to_json, to_json_text, with_json_keys
from pyomo_sched.io.cells.numeric_dates import compact_date_texts
from pyomo_sched.io.cells.predecessors import predecessor_cells
from pyomo_sched.io.faults import Fault
from pyomo_sched.io.formats.json_documents import INSTANCE_FORMAT
from pyomo_sched.io.limits import MOST
from pyomo_sched.io.tables.header_units import unit_after
from pyomo_sched.io.tables.headers import JSON_MARK
from pyomo_sched.io.writing.plant_records import plant_columns, plant_job_keys, plant_top_keys
from pyomo_sched.io.writing.time_writer import TimeWriter, survives_as_floats

#: What each format has a place for. An instance with any other feature is refused.
_INFINITIES = {"barred set-ups", "endless breaks", "endless closed time"}
_JSON = Scope("A file", PLANT_RULES | _INFINITIES | ALL_TERMS)
_SECOND_VERSION = Scope("JSON version 2", SHOP_RULES | ALL_TERMS)
_IN_COLUMNS = {"tools", "fixed jobs", "limited waits", "optional orders"}
_TABLE = Scope("A table", (_SECOND_VERSION.handles | _IN_COLUMNS) - {"breaks", "set-ups"})
_ON_SHEETS = {"resources", "stocks", "closed time", "endless closed time", "endless breaks"}
_WORKBOOK = Scope("A workbook", _SECOND_VERSION.handles | _IN_COLUMNS | _ON_SHEETS)


def instance_rows(instance: Instance, *, has_sheets: bool = False) -> list[Sequence[Any]]:
    """The table of jobs. Unless it ``has_sheets`` beside it, it must hold the whole instance."""
    arrays, jobs = arrays_of(instance), instance.jobs
    _check_fits_a_table(instance, has_sheets)
    columns: dict[str, Sequence[Any]] = {}
    if all(map(survives_as_text, jobs)) and not rows_that_mention_totals(jobs):
        columns["job"] = jobs
    else:
        columns[f"job:{JSON_MARK}"] = list(map(to_json_text, jobs))
    writer = TimeWriter(arrays, decimal=True)
    if tuple(instance.machines) == (0,):
        columns["duration"] = writer.durations(arrays.duration[:, 0])
    else:
        for machine, ticks in zip(instance.machines, arrays.duration.T, strict=True):
            plain = survives_as_text(machine) and not (
                machine.startswith(f"{JSON_MARK}:") or unit_after(machine)
            )
            name = machine if plain else f"{JSON_MARK}:{to_json_text(machine)}"
            columns[f"duration:{name}"] = writer.durations(ticks)
    columns["weight"] = _prices(arrays.weight)
    unit = f" ({instance.unit})" if instance.unit else ""
    dates = {"release": arrays.release, "due": arrays.due, "hard deadline": arrays.deadline}
    for name, ticks in dates.items():
        if (ticks != NEVER).any():
            like_dates = compact_date_texts(ticks[ticks != NEVER] / arrays.scale, short=False)
            mark = f":{JSON_MARK}" if like_dates else ""
            columns[f"{name}{unit}{mark}"] = writer.dates(ticks)
    for name in ("earliness_weight", "rejection_cost"):
        if np.isfinite(getattr(arrays, name)).any():
            columns[name.replace("_", " ")] = _prices(getattr(arrays, name))
    if (family := list(instance.family.values())) != list(jobs):
        if all(map(survives_as_text, family)):
            columns["family"] = family
        else:
            columns[f"family:{JSON_MARK}"] = list(map(to_json_text, family))
    if len(arrays.arcs):
        columns["predecessors"] = predecessor_cells(_predecessors(instance), jobs)
    columns |= plant_columns(instance, "demand" if has_sheets else "tool")
    return [list(columns), *zip(*columns.values(), strict=True)]


def _check_fits_a_file(arrays: JobArrays) -> None:
    _JSON.require(arrays, "Pickle the instance instead.", Fault)


def _check_fits_a_table(instance: Instance, has_sheets: bool) -> None:
    arrays = arrays_of(instance)
    if not instance.jobs:
        raise Fault("A table without jobs could not be read back. Write JSON.")
    if arrays.machine_count + 9 > MOST["columns"]:
        raise Fault("There are more machines than a table has columns. Write JSON.")
    _check_fits_a_file(arrays)
    if lost := list(_WORKBOOK.excluded_by(arrays)):
        raise Fault(f"A table or a workbook has no place for the {', '.join(lost)}. Write JSON.")
    if has_sheets:
        return
    lost = ["objective"] if arrays.objective != WEIGHTED_COMPLETION else []
    lost += ["counts of tools"] if any(it != 1 for it in instance.tools.values()) else []
    lost += [*_TABLE.excluded_by(arrays), *(["calendar"] if instance.calendar else [])]
    if lost:
        raise Fault(f"A table has no place for the {', '.join(lost)}. Write JSON or xlsx.")
    if not survives_as_floats(arrays):
        raise Fault("Some times are fractions that decimals would not give back. Write JSON.")


def instance_document(instance: Instance) -> dict[str, Any]:
    arrays, machines = arrays_of(instance), instance.machines
    _check_fits_a_file(arrays)
    if "" in instance.jobs or any(str(it).isspace() or it == "" for it in _own_families(instance)):
        raise Fault("A job's name or family is empty, which reads as missing. Rename it.")
    writer = TimeWriter(
        arrays, 10**MOST_DECIMALS % arrays.scale == 0 and survives_as_floats(arrays)
    )
    times = [writer.durations(ticks) for ticks in arrays.columns.T]
    columns: dict[str, Sequence[Any]] = {
        "job": list(map(to_json, instance.jobs)),
        "duration": times[0],
        "weight": _prices(arrays.weight),
    }
    if given_per_machine(instance):
        columns["duration"] = [_by_machine(machines, row) for row in zip(*times, strict=True)]
    if arrays.has_release:
        columns["release"] = writer.dates(arrays.release)
    columns["predecessors"] = [to_json(tuple(it)) or None for it in _predecessors(instance)]
    by_job, at_top = _second_version(instance, writer)
    version = 2 if by_job or at_top or not CLASSIC_SHOPS.admits(arrays) else 1
    if not _SECOND_VERSION.admits(arrays) or not machines:
        version = 3
        by_job |= plant_job_keys(instance, writer)
        at_top |= plant_top_keys(instance, writer)
        if arrays.has_closed:
            at_top["closed"] = _intervals(instance, arrays.closed, writer)
    columns |= by_job
    return {
        "format": INSTANCE_FORMAT,
        "version": version,
        "machines": len(machines) if isinstance(machines, range) else to_json(tuple(machines)),
        **({"unit": instance.unit} if instance.unit else {}),
        **at_top,
        "jobs": [
            {key: value for key, value in zip(columns, row, strict=True) if value is not None}
            for row in zip(*columns.values(), strict=True)
        ],
    }


def _second_version(
    instance: Instance, writer: TimeWriter
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What version 2 of the JSON format adds: values for each job, and keys at the top."""
    arrays, jobs = arrays_of(instance), instance.jobs
    names = set(jobs) if arrays.delay.any() else set()
    delays: list[dict[Any, Any]] = [{} for _ in jobs] if arrays.delay.any() else []
    for arc in np.flatnonzero(arrays.delay).tolist():
        before, after = arrays.arcs[arc].tolist()
        delays[after][jobs[before]] = writer.time(int(arrays.delay[arc]))
    by_job = {
        "due": writer.dates(arrays.due) if arrays.has_due else [],
        "deadline": writer.dates(arrays.deadline) if arrays.has_deadline else [],
        "earliness_weight": _prices(arrays.earliness_weight),
        "rejection_cost": _prices(arrays.rejection_cost),
        "family": [it if it is None else to_json(it) for it in _own_families(instance)],
        "delay": [with_json_keys(delay, names) or None for delay in delays],
    }
    at_top: dict[str, Any] = {}
    if arrays.objective != WEIGHTED_COMPLETION:
        at_top["objective"] = instance.objective
    if calendar := instance.calendar:
        # ISO text holds a fixed offset, but not the rules of a zone with summer time.
        start = zoned_start(calendar)
        at_top["calendar"] = (
            {"start": date_text(start if isinstance(start.tzinfo, timezone) else calendar.start)}
            | ({"hours": calendar.hours} if calendar.hours else {})
            | ({"holidays": list(map(str, calendar.holidays))} if calendar.holidays else {})
        )
    if arrays.has_breaks:
        at_top["breaks"] = _intervals(instance, arrays.breaks, writer)
    if arrays.setups is not None:
        at_top |= _setups(instance, writer)
    by_job = {key: it for key, it in by_job.items() if any(value is not None for value in it)}
    return by_job, at_top


def _intervals(instance: Instance, intervals: Sequence[Ints], writer: TimeWriter) -> Any:
    pairs = [[list(map(writer.time, pair)) for pair in own.tolist()] for own in intervals]
    return _for_machines(instance, pairs)


def _setups(instance: Instance, writer: TimeWriter) -> dict[str, Any]:
    setups = arrays_of(instance).setups
    assert setups is not None
    number = dict(zip(instance.family.values(), setups.family.tolist(), strict=True))
    key = {place: text for text, place in with_json_keys(number).items()}
    tables: list[dict[str, dict[str, Any]]] = [{} for _ in setups.tables]
    for table, before, after in np.argwhere(setups.tables).tolist():
        time = writer.time(int(setups.tables[table, before, after]))
        tables[table].setdefault(key[before], {})[key[after]] = time
    initials = [
        {key[place]: writer.time(int(row[place])) for place in key if row[place]}
        for row in setups.initials
    ]
    keys = {
        "setup": _for_machines(instance, tables),
        "initial_setup": _for_machines(instance, initials),
    }
    return {name: value for name, value in keys.items() if value}


def _for_machines(instance: Instance, values: list[Any]) -> Any:
    """The one value that all machines share, or else an object of those that are not empty."""
    if len(values) == 1:
        return values[0]
    keyed = with_json_keys(dict(zip(instance.machines, values, strict=True)))
    return {machine: value for machine, value in keyed.items() if value}


def _own_families(instance: Instance) -> list[Any]:
    return [None if family == job else family for job, family in instance.family.items()]


def _by_machine(machines: Sequence[Hashable], times: Sequence[Any]) -> Any:
    """None for a job with modes, which has no duration anywhere."""
    if all(time is None for time in times):
        return None
    if all(isinstance(machine, str) for machine in machines):
        return {name: time for name, time in zip(machines, times, strict=True) if time is not None}
    return list(times)


def _prices(prices: Floats) -> list[Any]:
    return [plain_number(it) if math.isfinite(it) else None for it in prices.tolist()]


def _predecessors(instance: Instance) -> list[list[Any]]:
    jobs = instance.jobs
    lists: list[list[Any]] = [[] for _ in jobs]
    for before, after in arrays_of(instance).arcs.tolist():
        lists[after].append(jobs[before])
    return lists
