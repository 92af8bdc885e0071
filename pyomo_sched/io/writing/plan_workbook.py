"""The workbook to hand out: the schedule, each order's lateness, a summary and machines' lists."""

from textwrap import wrap
from typing import Any

import numpy as np

from pyomo_sched.core.display import natural_key, objective_text
from pyomo_sched.core.instance import Instance, arrays_of, ignored_rules
from pyomo_sched.core.labels import order_labels
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.schedules.lateness import Delivery, deliveries, rejected_names
from pyomo_sched.core.schedules.profiles import resource_profiles
from pyomo_sched.engine.result import Result, tidy_bound
from pyomo_sched.io.sheets.choice import PLAN_SHEET
from pyomo_sched.io.writing.machine_sheets import machine_sheets
from pyomo_sched.io.writing.schedule_records import (
    label_cells,
    name_cell,
    schedule_of,
    schedule_rows,
    with_unit,
)
from pyomo_sched.io.writing.xlsx import Worksheet, fitted

MOST_PROFILE_ROWS = 1_000_000


def plan_sheets(outcome: Schedule | Result) -> list[Worksheet]:
    schedule = schedule_of(outcome)
    orders = deliveries(schedule)
    return [
        _operations(schedule, orders),
        *_ignored(schedule.instance),
        _orders(schedule.instance, orders),
        _summary(outcome, schedule, orders),
        *_resources(schedule),
        *machine_sheets(schedule, orders),
    ]


def _operations(schedule: Schedule, orders: list[Delivery]) -> Worksheet:
    """By machine, in natural order. The jobs without one and the rejected ones come last."""
    header, *rows = schedule_rows(schedule)
    column = header.index("machine")
    keys = {machine: natural_key(machine) for machine in {row[column] for row in rows}}
    rows.sort(key=lambda row: (row[column] == "", keys[row[column]]))
    late = {name_cell(it.name) for it in orders if it.tardiness}
    marked = {at for at, row in enumerate(rows, 1) if row[0] in late}
    return Worksheet(PLAN_SHEET, [header, *rows], marked, filtered=True)


def _ignored(instance: Instance) -> list[Worksheet]:
    """The workbook opens on this sheet. It is not the first, which programs take for the plan."""
    rows = [[fitted(line)] for text in ignored_rules(instance) for line in (*wrap(text, 85), "")]
    header = ["Caution: not all that the file says was used"]
    return [Worksheet("Ignored", [header, *rows], in_front=True)] if rows else []


def _orders(instance: Instance, orders: list[Delivery]) -> Worksheet:
    """The late orders, then the rejected ones, and then the rest.

    Where steps have due dates of their own, two further columns say whose date is shown.
    """
    orders = sorted(orders, key=lambda it: (-it.tardiness, "rejected" not in it.status))
    by_step, labels = any(it.by_step for it in orders), order_labels(instance)
    header = ["order", "start", "end", "due", with_unit("late by", instance), "status"]
    header += ["due operation", "operation ends"] * by_step
    rows: list[list[Any]] = [[*header, *map(fitted, labels)]]
    for it in orders:
        late = None if it.due is None or it.end is None else it.tardiness
        step = [name_cell(it.job[1]), it.job_end] if it.by_step else [None, None] * by_step
        cells = [name_cell(it.name), it.start, it.end, it.due, late, it.status, *step]
        rows.append(cells + label_cells(labels, it.name))
    marked = {at for at, it in enumerate(orders, 1) if it.tardiness}
    return Worksheet("Orders", rows, marked, filtered=True)


def _summary(outcome: Schedule | Result, schedule: Schedule, orders: list[Delivery]) -> Worksheet:
    instance, arrays = schedule.instance, arrays_of(schedule.instance)
    calendar, terms = instance.calendar, schedule.terms
    makespan = terms["makespan"]
    facts: dict[str, Any] = {
        "objective": objective_text(instance.objective),
        "value": schedule.objective,
    }
    if isinstance(outcome, Result):
        facts |= {"status": outcome.status, "lower bound": tidy_bound(outcome)}
        facts["gap (%)"] = round(100 * outcome.gap, 3)
    facts["rules ignored"] = len(ignored_rules(instance)) or None
    holidays = ", ".join(map(str, calendar.holidays)) if calendar else ""
    facts |= {
        "orders": len(orders),
        "operations": len(instance.jobs) if instance.orders else None,
        "late orders": sum(it.tardiness > 0 for it in orders) if arrays.has_due else None,
        "rejected": len(rejected_names(schedule)) if arrays.optional.any() else None,
        "unit": instance.unit,
        "plan starts": calendar and calendar.start,
        "plan ends": calendar.date_of(makespan, end=True) if calendar else makespan,
        "working hours": calendar and calendar.hours,
        "holidays": holidays[:1000] or None,
    }
    for term, value in terms.items():
        if value or term in instance.objective:
            facts[term.replace("_", " ")] = value
    rows: list[list[Any]] = [["summary", ""], *([*it] for it in facts.items() if it[1] is not None)]
    if instance.machines:
        rows += [[], *_machine_loads(schedule)]
    return Worksheet("Summary", rows)


def _machine_loads(schedule: Schedule) -> list[list[Any]]:
    """Each machine's work, and its share of the machine's open time up to the plan's end."""
    instance, table = schedule.instance, table_of(schedule)
    arrays, machines = arrays_of(instance), np.arange(len(instance.machines))
    work = arrays.open_time_between(table.machine, table.start, table.end)
    busy = np.bincount(table.machine[table.machine >= 0], work[table.machine >= 0], len(machines))
    end = np.full(len(machines), table.end.max(initial=0.0))
    hours = arrays.open_time_between(machines, np.zeros_like(end), end)
    rows = [
        [name_cell(name), round(time / arrays.scale, 9), round(100 * time / (whole or 1), 1)]
        for name, time, whole in zip(instance.machines, busy.tolist(), hours.tolist(), strict=True)
    ]
    share = "% of its open time" if arrays.has_closed else "% of the plan"
    header = ["machine", with_unit("busy", instance), share]
    return [header, *sorted(rows, key=lambda row: natural_key(row[0]))]


def _resources(schedule: Schedule) -> list[Worksheet]:
    """A row for each moment at which the use of a resource changes, or its capacity."""
    calendar = schedule.instance.calendar
    rows = [
        [name_cell(it.name), it.kind, calendar.date_of(time) if calendar else time, used, capacity]
        for it in resource_profiles(schedule)
        for time, used, capacity in zip(it.times, it.used, it.capacity, strict=True)
    ]
    header = ["name", "kind", "from", "in use or taken", "capacity or delivered"]
    # A sheet could not hold so many, and the plan itself matters more.
    fits = 0 < len(rows) < MOST_PROFILE_ROWS
    return [Worksheet("Resources", [header, *rows], filtered=True)] if fits else []
