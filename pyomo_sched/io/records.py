"""Instances and schedules as the rows and JSON objects that files hold."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, JobArrays, plain_number
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.instance import (
    Instance,
    arrays_of,
    given_per_machine,
)
from pyomo_sched.core.numbers import MOST_DECIMALS
from pyomo_sched.core.schedule import (
    Piece,
    Schedule,
)
from pyomo_sched.engine.result import Result
from pyomo_sched.io.compact_dates import first_compact_date
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.headers import JSON_MARK, unit_after
from pyomo_sched.io.json_reading import INSTANCE_FORMAT, SCHEDULE_FORMAT, VERSION
from pyomo_sched.io.limits import MOST
from pyomo_sched.io.names import as_text, survives_as_text, to_json, to_json_text
from pyomo_sched.io.predecessors import predecessor_cells
from pyomo_sched.io.totals import rows_that_mention_totals


def instance_rows(instance: Instance) -> list[Sequence[Any]]:
    arrays, jobs = arrays_of(instance), instance.jobs
    if not jobs:
        raise Fault("A table without jobs could not be read back. Write JSON.")
    if arrays.machine_count + 4 > MOST["columns"]:
        raise Fault("There are more machines than a table has columns. Write JSON.")
    if not _survives_as_floats(arrays):
        raise Fault("Some times are fractions that decimals would not give back. Write JSON.")
    columns: dict[str, Sequence[Any]] = {}
    if all(map(survives_as_text, jobs)) and not rows_that_mention_totals(jobs):
        columns["job"] = jobs
    else:
        columns[f"job:{JSON_MARK}"] = list(map(to_json_text, jobs))
    if tuple(instance.machines) == (0,):
        columns["duration"] = _times(arrays, arrays.duration[:, 0])
    else:
        for machine, ticks in zip(instance.machines, arrays.duration.T, strict=True):
            plain = survives_as_text(machine) and not (
                machine.startswith(f"{JSON_MARK}:") or unit_after(machine)
            )
            name = machine if plain else f"{JSON_MARK}:{to_json_text(machine)}"
            columns[f"duration:{name}"] = _times(arrays, ticks)
    columns["weight"] = list(map(plain_number, arrays.weight.tolist()))
    like_dates = first_compact_date(arrays.release / arrays.scale, short=False) is not None
    columns[f"release:{JSON_MARK}" if like_dates else "release"] = _times(arrays, arrays.release)
    if len(arrays.arcs):
        columns["predecessors"] = predecessor_cells(_predecessors(instance), jobs)
    return [list(columns), *zip(*columns.values(), strict=True)]


def instance_document(instance: Instance) -> dict[str, Any]:
    arrays, machines = arrays_of(instance), instance.machines
    if "" in instance.jobs:
        raise Fault("A job's name is empty, which reads as missing. Rename it, or write CSV.")
    decimal = _has_decimal_times(arrays) and _survives_as_floats(arrays)
    times = [_times(arrays, ticks, decimal) for ticks in arrays.columns.T]
    durations: list[Any] = times[0]
    if given_per_machine(instance):
        durations = [_by_machine(machines, row) for row in zip(*times, strict=True)]
    jobs = [
        {"job": to_json(job), "duration": duration, "weight": plain_number(weight)}
        | ({"release": release} if arrays.has_release else {})
        | ({"predecessors": to_json(tuple(before))} if before else {})
        for job, duration, weight, release, before in zip(
            instance.jobs,
            durations,
            arrays.weight.tolist(),
            _times(arrays, arrays.release, decimal),
            _predecessors(instance),
            strict=True,
        )
    ]
    return {
        "format": INSTANCE_FORMAT,
        "version": VERSION,
        "machines": len(machines) if isinstance(machines, range) else to_json(tuple(machines)),
        "jobs": jobs,
    }


def _by_machine(machines: Sequence[Hashable], times: Sequence[Any]) -> Any:
    if all(isinstance(machine, str) for machine in machines):
        return {name: time for name, time in zip(machines, times, strict=True) if time is not None}
    return list(times)


def _has_decimal_times(arrays: JobArrays) -> bool:
    return 10**MOST_DECIMALS % arrays.scale == 0


def _survives_as_floats(arrays: JobArrays) -> bool:
    """Whether the times, as floats, scale back to the same ticks."""
    durations = np.where(arrays.columns == FORBIDDEN, np.nan, arrays.columns / arrays.scale)
    try:
        again = arrays_of(Instance(durations, release=arrays.release / arrays.scale))
    except InstanceError:
        return False
    return not arrays.job_count or (
        again.scale == arrays.scale
        and np.array_equal(again.columns, arrays.columns)
        and np.array_equal(again.release, arrays.release)
    )


def _times(arrays: JobArrays, ticks: Any, decimal: bool = True) -> list[Any]:
    def time(value: int) -> Any:
        if decimal or value % arrays.scale == 0:
            return arrays.in_user_unit(value)
        return str(Fraction(value, arrays.scale))

    return [None if value == FORBIDDEN else time(value) for value in ticks.tolist()]


def _predecessors(instance: Instance) -> list[list[Any]]:
    jobs = instance.jobs
    lists: list[list[Any]] = [[] for _ in jobs]
    for before, after in arrays_of(instance).arcs.tolist():
        lists[after].append(jobs[before])
    return lists


def schedule_rows(schedule: Schedule) -> list[Sequence[Any]]:
    for names in (schedule.instance.jobs, schedule.instance.machines):
        seen = {""}
        for name in names:
            if as_text(name) in seen:
                raise Fault(
                    f"In a table, the name {quoted(name)} would look empty or like another. "
                    "Rename it, or write JSON."
                )
            seen.add(as_text(name))
    rows = ((_cell(job), _cell(machine), *times) for job, machine, *times in schedule.pieces)
    return [Piece._fields, *rows]


def _cell(name: Hashable) -> Any:
    # A spreadsheet would round a number of more than 15 digits.
    return name if type(name) is int and abs(name) < 10**15 else str(name)


def schedule_document(outcome: Schedule | Result) -> dict[str, Any]:
    schedule = outcome.schedule if isinstance(outcome, Result) else outcome
    assert schedule is not None
    document = {"format": SCHEDULE_FORMAT, "version": VERSION, "objective": schedule.objective}
    if isinstance(outcome, Result):
        for key in ("lower_bound", "gap", "status", "runtime", "interrupted"):
            document[key] = getattr(outcome, key)
    if schedule.fractional:
        document["fractional"] = True
    document["pieces"] = [
        {"job": to_json(job), "machine": to_json(machine), "start": start, "end": end}
        for job, machine, start, end in schedule.pieces
    ]
    return document
