"""The plan's sheet for each machine: its work and its downtime in turn."""

from collections import defaultdict
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import NEVER
from pyomo_sched.core.display import natural_key, number_text
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.labels import job_labels
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.schedules.lateness import Delivery
from pyomo_sched.core.schedules.neighbours import (
    machine_order,
    setup_starts,
    setups_before,
    setups_in_breaks,
)
from pyomo_sched.core.schedules.profiles import job_needs
from pyomo_sched.core.tables.setups import BARRED
from pyomo_sched.core.time.dating import dated
from pyomo_sched.io.writing.schedule_records import (
    job_cells,
    job_headers,
    label_cells,
    name_cell,
    with_unit,
)
from pyomo_sched.io.writing.xlsx import Worksheet, fitted

#: Past this many machines at work, the first sheet, which goes by machine too, has to do.
MOST_MACHINE_SHEETS = 100

#: By header, a cell for each of the schedule's pieces.
_Columns = dict[str, list[Any]]


def machine_sheets(schedule: Schedule, orders: list[Delivery]) -> list[Worksheet]:
    """In natural order, and last a sheet for the jobs that need no machine."""
    instance, pieces = schedule.instance, schedule.pieces
    by_machine = defaultdict(list)
    for at, piece in enumerate(pieces):
        by_machine[piece.machine].append(at)
    if len(by_machine.keys() - {None}) > MOST_MACHINE_SHEETS:
        return []
    routed, labels = bool(instance.orders), job_labels(instance)
    late = {it.name: it.tardiness for it in orders if it.tardiness}
    late_by = [late.get(it.job[0] if routed else it.job, "") for it in pieces]
    columns = _times(schedule) | _changeovers(schedule) | _needs(schedule)
    columns[with_unit("order late by" if routed else "late by", instance)] = late_by
    sheets, plan_end = [], table_of(schedule).end.max(initial=0)
    for machine in sorted(by_machine, key=lambda name: (name is None, natural_key(name))):
        own = by_machine[machine]
        shown = {head: it for head, it in columns.items() if any(it[at] != "" for at in own)}
        entries = _downtime(instance, machine, plan_end)
        for at in own:
            job, cells = pieces[at].job, [column[at] for column in shown.values()]
            row = [*job_cells(job, routed), *cells, *label_cells(labels, job)]
            entries.append((pieces[at].start, row, bool(late_by[at])))
        entries.sort(key=lambda entry: entry[0])
        rows = [[*job_headers(routed), *shown, *map(fitted, labels)], *(it[1] for it in entries)]
        marked = {at for at, (_, _, is_late) in enumerate(entries, 1) if is_late}
        sheets.append(Worksheet(_title(machine), rows, marked, filtered=True))
    return sheets


def _title(machine: Any) -> str:
    if machine is None:
        return "No machine"
    return machine if isinstance(machine, str) else f"Machine {machine}"


def _moment(instance: Instance, ticks: float, *, end: bool = False) -> Any:
    time = arrays_of(instance).in_user_unit(ticks)
    return instance.calendar.date_of(time, end=end) if instance.calendar else time


def _times(schedule: Schedule) -> _Columns:
    instance, table = schedule.instance, table_of(schedule)
    arrays, shown = arrays_of(instance), dated(instance, schedule.pieces)
    work = arrays.open_time_between(table.machine, table.start, table.end)
    in_turn = machine_order(arrays, table)
    durations, pauses = (
        [round(arrays.in_user_unit(it), 9) for it in ticks[in_turn].tolist()]
        for ticks in (work, table.end - table.start - work)
    )
    return {
        "start": [start for _, _, start, _ in shown],
        "end": [end for _, _, _, end in shown],
        with_unit("duration", instance): durations,
        with_unit("paused", instance): [it or "" for it in pauses],
    }


def _changeovers(schedule: Schedule) -> _Columns:
    instance, table = schedule.instance, table_of(schedule)
    arrays, family = arrays_of(instance), instance.family
    if arrays.setups is None:
        return {}
    in_turn = machine_order(arrays, table)
    needed = setups_before(arrays.setups, table, in_turn)[1]
    possible = np.where(needed == BARRED, 0, needed)
    starts = setup_starts(arrays, table.machine[in_turn], table.start[in_turn], possible)
    in_downtime = setups_in_breaks(arrays, table.machine[in_turn], starts, table.start[in_turn])
    return {
        "family": [name_cell(family[it.job]) for it in schedule.pieces],
        with_unit("changeover before", instance): [
            "barred" if it == BARRED else arrays.in_user_unit(it) or "" for it in needed.tolist()
        ],
        "changeover starts": [
            _moment(instance, start) if length else ""
            for start, length in zip(starts.tolist(), possible.tolist(), strict=True)
        ],
        "note": ["changeover during downtime" if it else "" for it in in_downtime.tolist()],
    }


def _needs(schedule: Schedule) -> _Columns:
    """Each job's mode if it has several, and what it needs in that mode."""
    instance, chosen = schedule.instance, schedule.mode
    mode = {job: chosen.get(job) for job, modes in instance.modes.items() if len(modes) > 1}
    columns = {"mode": [mode.get(it.job, "") for it in schedule.pieces]}
    kinds = {"tools": instance.tools, "resources": instance.resources, "stocks": instance.stocks}
    needs = dict(zip(instance.jobs, job_needs(schedule), strict=True))

    def text(job: Any, names: Any) -> str:
        own = (it for it in needs[job].items() if it[0] in names)
        return fitted(", ".join(f"{name} ({number_text(amount)})" for name, amount in own))

    return columns | {
        kind: [text(it.job, names) for it in schedule.pieces]
        for kind, names in kinds.items()
        if names
    }


def _downtime(instance: Instance, machine: Any, until: float) -> list[tuple[float, list, bool]]:
    """For each of the machine's breaks that begins within the plan: its start, row and mark."""
    if machine is None:
        return []
    arrays, name = arrays_of(instance), ["(downtime)", ""] if instance.orders else ["(downtime)"]
    # A huge time may stand for "never", and no date holds it.
    last = instance.calendar.time_of("9999-01-01") * arrays.scale if instance.calendar else NEVER
    entries = []
    for start, end in arrays.breaks_of(instance.machines.index(machine)).clip(min=0).tolist():
        if start < min(end, until):
            ends = _moment(instance, end, end=True) if end < min(last, NEVER) else "no end yet"
            row = [*name, _moment(instance, start), ends]
            entries.append((arrays.in_user_unit(start), row, False))
    return entries
