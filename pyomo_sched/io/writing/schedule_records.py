"""Schedules as the rows and JSON objects that files hold."""

import math
from collections.abc import Hashable, Mapping, Sequence
from datetime import datetime
from typing import Any

from pyomo_sched.core.features import is_classic
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.labels import job_labels
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.time.calendar import date_text
from pyomo_sched.core.time.dating import dated
from pyomo_sched.engine.result import Result, tidy_bound
from pyomo_sched.io.cells.names import as_text, to_json
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.formats.json_documents import SCHEDULE_FORMAT
from pyomo_sched.io.writing.xlsx import fitted


def schedule_of(outcome: Schedule | Result) -> Schedule:
    if isinstance(outcome, Schedule):
        return outcome
    if outcome.schedule is None:
        raise Fault(
            f"The result is {outcome.status}, so there is no schedule to put in a table. "
            "Write JSON, which holds the status."
        )
    return outcome.schedule


def _exact_pieces(schedule: Schedule) -> Sequence[Any]:
    """The pieces, with dates if there is a calendar and whole seconds hold all the times."""
    if schedule.instance.calendar is None:
        return schedule.pieces
    pieces = dated(schedule.instance, schedule.pieces)
    return (
        schedule.pieces if any(it.microsecond for piece in pieces for it in piece[2:]) else pieces
    )


def schedule_rows(schedule: Schedule) -> list[Sequence[Any]]:
    """A header, a row for each piece, and one without times for each job that is left out."""
    instance = schedule.instance
    routed, rejected = bool(instance.orders), schedule.rejected
    _check_legible(instance.machines)
    _check_legible(list(instance.orders) if routed else instance.jobs)
    for steps in instance.orders.values():
        _check_legible([step for _, step in steps])
    has_modes, mode, labels = bool(instance.modes), schedule.mode, job_labels(instance)
    header = [*job_headers(routed), "machine", "start", "end"]
    header += ["mode"] * has_modes + ["status"] * bool(rejected)

    def row(job: Any, machine: Any, start: Any, end: Any, status: str = "") -> list[Any]:
        cells = [*job_cells(job, routed), machine_cell(machine), start, end]
        cells += [mode.get(job, "")] * has_modes + [status] * bool(rejected)
        return cells + label_cells(labels, job)

    return [
        [*header, *map(fitted, labels)],
        *(row(*piece) for piece in _exact_pieces(schedule)),
        *(row(job, None, "", "", "rejected") for job in rejected),
    ]


def _check_legible(names: Sequence[Hashable]) -> None:
    seen = {""}
    for name in names:
        if as_text(name) in seen:
            raise Fault(
                f"In a table, the name {quoted(name)} would look empty or like another. "
                "Rename it, or write JSON."
            )
        seen.add(as_text(name))


def with_unit(label: str, instance: Instance) -> str:
    """The heading for lengths of time."""
    working = "working " if instance.calendar and instance.calendar.hours else ""
    return f"{label} ({working}{instance.unit})" if instance.unit else label


def job_headers(routed: bool) -> list[str]:
    return ["job", "operation"] if routed else ["job"]


def job_cells(job: Any, routed: bool) -> list[Any]:
    return list(map(name_cell, job)) if routed else [name_cell(job)]


def label_cells(labels: Mapping[str, Mapping[Any, Any]], name: Hashable) -> list[Any]:
    """A job's or an order's cells in the planner's own columns."""
    return [_label_cell(by_name[name]) for by_name in labels.values()]


def _label_cell(label: Any) -> Any:
    if isinstance(label, str):
        return fitted(label)
    return name_cell(label) if isinstance(label, int) else label


def machine_cell(machine: Hashable) -> Any:
    return "" if machine is None else name_cell(machine)


def name_cell(name: Hashable) -> Any:
    # A spreadsheet would round a number of more than 15 digits.
    return name if type(name) is int and abs(name) < 10**15 else str(name)


def as_text_if_date(cell: Any) -> Any:
    return date_text(cell) if isinstance(cell, datetime) else cell


def schedule_document(outcome: Schedule | Result) -> dict[str, Any]:
    schedule = outcome.schedule if isinstance(outcome, Result) else outcome
    document: dict[str, Any] = {"format": SCHEDULE_FORMAT, "version": _version(schedule)}
    document["objective"] = _finite(outcome.objective)
    if isinstance(outcome, Result):
        document |= {"lower_bound": _finite(tidy_bound(outcome)), "gap": _finite(outcome.gap)}
        document |= {key: getattr(outcome, key) for key in ("status", "runtime", "interrupted")}
        if outcome.status == "infeasible":
            document["conflict"] = to_json(outcome.conflict)
        if outcome.scarce:
            document["scarce"] = to_json(outcome.scarce)
    if schedule is None:
        return document | {"gap": None, "pieces": []}
    arrays = arrays_of(schedule.instance)
    if schedule.instance.unit:
        document["unit"] = schedule.instance.unit
    if schedule.fractional:
        document["fractional"] = True
    elif shows_terms(schedule.instance):
        document["terms"] = schedule.terms
    if arrays.optional.any():
        document["rejected"] = to_json(schedule.rejected)
    mode = schedule.mode
    document["pieces"] = [
        {"job": to_json(job), "machine": None if machine is None else to_json(machine)}
        | {"start": as_text_if_date(start), "end": as_text_if_date(end)}
        | ({"mode": mode[job]} if job in mode else {})
        for job, machine, start, end in _exact_pieces(schedule)
    ]
    return document


def _version(schedule: Schedule | None) -> int:
    """The lowest that holds it."""
    if schedule is None:
        return 2
    if schedule.mode or (table_of(schedule).machine == NO_MACHINE).any():
        return 3
    return 2 if schedule.rejected or schedule.instance.calendar else 1


def shows_terms(instance: Instance) -> bool:
    """Whether a schedule's other terms are of interest, beside its objective."""
    arrays = arrays_of(instance)
    return arrays.has_due or not is_classic(arrays)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
