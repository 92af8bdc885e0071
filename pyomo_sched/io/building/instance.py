"""From a table of jobs to an instance."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.instance import Instance, as_routes, with_dates
from pyomo_sched.core.labels import with_labels
from pyomo_sched.core.objective import DUE_DATE_TERMS
from pyomo_sched.core.rules.keywords.duration_table import machine_names
from pyomo_sched.core.rules.objective import parse_objective
from pyomo_sched.io.building.draft import InstanceDraft
from pyomo_sched.io.building.durations import choose_work, row_durations, with_setups
from pyomo_sched.io.building.hints import hints
from pyomo_sched.io.building.job_values import dates_by_job, families, on_steps, per_job
from pyomo_sched.io.building.labels import labels_by_job
from pyomo_sched.io.building.machine_choices import add_alternatives, with_copies
from pyomo_sched.io.building.machine_durations import by_job_and_machine, machines_named
from pyomo_sched.io.building.matrix_routes import step_by_step
from pyomo_sched.io.building.parsed_file import KnownJobs, ParsedFile
from pyomo_sched.io.building.plant import PlantReader
from pyomo_sched.io.building.priorities import weigh_ranks, weigh_words
from pyomo_sched.io.building.progress import done_rows
from pyomo_sched.io.building.routing import Routes, find_routes
from pyomo_sched.io.building.totals import refuse_totals
from pyomo_sched.io.cells.dates import OPEN_DATES
from pyomo_sched.io.cells.names import numbered, parse_names
from pyomo_sched.io.cells.numerals import NumberReader, is_empty
from pyomo_sched.io.cells.predecessors import parse_predecessors
from pyomo_sched.io.cells.shifts import ShopHours
from pyomo_sched.io.cells.times import TimeReader
from pyomo_sched.io.faults import Fault, attempt, mapping, option, quoted, remark, warn
from pyomo_sched.io.layouts.name_columns import find_names
from pyomo_sched.io.options import ReadOptions
from pyomo_sched.io.tables.asking import ask_for
from pyomo_sched.io.tables.fields import PLANT_FIELDS
from pyomo_sched.io.tables.table import Column, Table

_TIMES = ("release", "setup", "deadline", "delay", "due")
_PRICES = ("weight", "earliness_weight", "rejection_cost")
_DEFAULTS = {"weight": 1, "release": 0}


def to_instance(parsed: ParsedFile, options: ReadOptions) -> Instance:
    """The file's instance.

    Due dates that cannot be read are left out with a warning, unless the objective needs them.
    """
    table = parsed.table
    needing = [it for it in parse_objective(options.objective).factors if it in DUE_DATE_TERMS]
    if needing and "due" not in table.fields and table.source.rows:
        problem = f"The objective has {needing[0]}, but there is no column of due dates."
        raise ask_for("due", problem, table.unused)
    try:
        with attempt():
            return _instance(parsed, table.copy(), options)
    except (Fault, InstanceError) as fault:
        if needing or parsed.strict or "due" not in table.fields:
            raise
        table = table.copy()
        del table.fields["due"]
        instance = _instance(parsed, table, options)
        warn(f"The due dates are not used: {fault}")
        return instance


def _instance(parsed: ParsedFile, table: Table, options: ReadOptions) -> Instance:
    _settle_columns(table, options.routing)
    work = choose_work(table)
    _require_names(table)
    columns = next(iter(work.values()))
    shop = _shop_hours(parsed, table, columns, options)
    time_reader = _time_reader(parsed, table, work, shop, options)
    labels, matrix = _names_and_durations(table, work, time_reader)
    if (timeless := is_empty(matrix).all(axis=1)).any():
        matrix[timeless & done_rows(table)] = 0
    idle = matrix == 0
    matrix = with_setups(table, columns, matrix, time_reader)
    values, dates = _values(table, time_reader)

    orders, row_order = numbered(labels)
    if columns[0].detail and options.routing == "sequence":
        rows, matrix = step_by_step(table, columns, matrix, idle, row_order)
        table, row_order = table.at(rows.tolist()), row_order[rows]
        columns = [column.at(rows.tolist()) for column in columns]
        values = {name: each[rows] for name, each in values.items()}
        dates = {name: each[rows] for name, each in dates.items()}
    elif columns[0].detail and options.routing and idle.any():
        warn("A duration of 0 takes no time. Leave it empty if the machine cannot do it.")
    routes = None
    if "operation" in table.fields or options.routing == "sequence":
        routes = find_routes(table, orders, row_order)
    jobs, row_job = (routes.jobs, routes.row_job) if routes else (orders, row_order)
    machines, matrix = by_job_and_machine(table, columns, matrix, jobs, row_job, options.machines)
    if parsed.machine_counts:
        machines, matrix = with_copies(machines, matrix, parsed.machine_counts)
    _remark_on_rows(table, routes, len(jobs) < len(row_job), matrix, options)

    keywords = _by_job(table, values, len(jobs), row_job, routes)
    given = {
        name: dates_by_job(jobs, keywords[name], row_job, row_order, values[name], each)
        for name, each in dates.items()
    }
    if not table.source.literal:
        matrix = time_reader.exact(matrix, up=True)
        keywords |= {name: time_reader.exact(keywords[name]) for name in _TIMES if name in keywords}
    arcs = _arcs(table, routes, jobs, row_job)
    if "delay" in keywords:
        delay = keywords["delay"].tolist()
        pairs = ((before, after) for before, after in arcs.tolist() if delay[after] > 0)
        keywords["delay"] = {(jobs[before], jobs[after]): delay[after] for before, after in pairs}
    if "family" in table.fields:
        keywords["family"] = families(table.fields["family"], jobs, row_job, routes is not None)
    named = machine_names(1 if machines is None else machines, least=0).items
    known_jobs = KnownJobs(
        table, jobs, row_job, named, keywords.get("family"), arcs, time_reader, routes, matrix
    )
    keywords |= parsed.rules(known_jobs) if parsed.rules else {}
    keywords |= {"unit": time_reader.unit, "calendar": time_reader.calendar}
    if keywords.get("modes") and options.machines is None:
        # The modes may name further machines.
        keywords["machines"] = None
    draft = InstanceDraft(jobs, machines, matrix, arcs, keywords | {"objective": options.objective})
    plant = PlantReader(draft, known_jobs, parsed, shop, options.last_places)
    if parsed.refuses_unused:
        table.refuse_unused()
    table.note_unused(hints(table, has_calendar=time_reader.calendar is not None))
    instance = with_labels(
        plant.instance(), plant.of_kept(labels_by_job(table, row_job, len(jobs)))
    )
    instance = as_routes(instance) if routes else instance
    return with_dates(instance, instance.calendar, given) if given else instance


def _shop_hours(
    parsed: ParsedFile, table: Table, columns: list[Column], options: ReadOptions
) -> ShopHours:
    """Whether the hours differ by machine settles what a time means, so they are read first."""
    if parsed.hours is None:
        return ShopHours()
    machines = None
    # A fault in the machines' names is raised with the durations, where it has a better message.
    with suppress(Fault), attempt():
        machines = machines_named(table, columns, options.machines)
        machines, _ = with_copies(machines, np.zeros(0), parsed.machine_counts)
    return parsed.hours(machine_names(1 if machines is None else machines, least=0).items)


def _settle_columns(table: Table, routing: str | None) -> None:
    """Settle the meaning of columns whose headers leave it open, by the cells under them."""
    for name in PLANT_FIELDS if table.source.literal else ():
        # JSON has keys of its own for these.
        table.drop(name)
    _drop_words(table)
    weigh_words(table)
    weigh_ranks(table)
    _clear_open_dates(table)
    find_names(table, routing)
    add_alternatives(table)


def _names_and_durations(
    table: Table, work: dict[str, list[Column]], time_reader: TimeReader
) -> tuple[Sequence[Any], NDArray[Any]]:
    """Each row's job and durations. Jobs without names are numbered."""
    numbers = range(len(table.source.rows))
    try:
        names = parse_names(table.fields["job"], "job") if "job" in table.fields else numbers
    except Fault:
        # A row of totals may have its label in another column.
        matrix = row_durations(table, work, numbers, time_reader)
        _refuse_totals(table, matrix, time_reader)
        raise
    matrix = row_durations(table, work, names, time_reader)
    _refuse_totals(table, matrix, time_reader)
    return names, matrix


def _arcs(table: Table, routes: Routes | None, jobs: list[Any], row_job: Ints) -> Ints:
    if routes:
        return routes.arcs
    if "predecessors" in table.fields:
        return parse_predecessors(table.fields["predecessors"], row_job, jobs)
    return np.zeros((0, 2), dtype=np.int64)


def _drop_words(table: Table) -> None:
    """Leave a column such as "Setup" unused if it holds words such as yes and no, and no time."""
    for name in () if table.source.literal else ("setup", "deadline", "delay"):
        cells = table.fields[name].cells if name in table.fields else ()
        if cells and not any(re.search(r"\d", str(cell)) for cell in cells):
            table.fields[name].refuse_broken()
            table.drop(name)


def _clear_open_dates(table: Table) -> None:
    if (due := table.fields.get("due")) is None or table.source.literal:
        return
    if rows := [row for row, cell in enumerate(due.cells) if cell in OPEN_DATES]:
        table.fields["due"] = replace(
            due, cells=["" if it in OPEN_DATES else it for it in due.cells]
        )
        warn(f"{quoted(due.cells[rows[0]])} under {quoted(due.header)} is read as no due date.")


def _require_names(table: Table) -> None:
    """Rows that may share a job need its name."""
    if "job" not in table.fields:
        for name in ("machine", "predecessors", "operation"):
            if name in table.fields and (table.unused or name != "machine"):
                raise ask_for("job", f"There is a {name} column but no job column.", table.unused)


def _time_reader(
    parsed: ParsedFile,
    table: Table,
    work: dict[str, list[Column]],
    shop: ShopHours,
    options: ReadOptions,
) -> TimeReader:
    fields = table.fields
    durations = [column for columns in work.values() for column in columns]
    times = [fields[name] for name in _TIMES if name in fields]
    times += table.by_machine.get("setup", [])
    amounts = [fields[name] for name in (*_PRICES, "quantity") if name in fields]
    numbers = NumberReader([*durations, *times, *amounts], options.decimal)
    time_reader = TimeReader(options, numbers, [*times, *table.unused, *parsed.dated])
    lengths = [it for it in durations if it not in work.get("rate", ())]
    time_reader.settle_unit(lengths, [*work.get("rate", ()), *times])
    for column in (*work.get("duration", ()), fields.get("release")):
        time_reader.trust_unit_of(column)
    time_reader.settle_calendar(fields.get("release"), shop)
    return time_reader


def _values(
    table: Table, time_reader: TimeReader
) -> tuple[dict[str, NDArray[Any]], dict[str, NDArray[Any]]]:
    """By field and row: the numbers other than durations, and the limits' calendar dates."""
    values, dates = {}, {}
    for name, column in table.fields.items():
        if name in _PRICES:
            values[name] = time_reader.numbers.amounts(column)
        elif name == "delay":
            values[name] = time_reader.lengths(column, of_work=False)
        elif name in ("due", "deadline"):
            values[name], given = time_reader.due_dates(column)
            if given:
                dates[name] = np.array([given.get(row) for row in range(len(column.cells))])
        elif name == "release":
            times = time_reader.moments(column)
            # What arrived before the start is there at the start.
            values[name] = np.maximum(times, 0) if times.dtype != object else times
    return values, dates


def _refuse_totals(table: Table, matrix: NDArray[Any], time_reader: TimeReader) -> None:
    if table.source.literal:
        return
    fields = table.fields
    named = [fields[name] for name in ("job", "machine", "operation") if name in fields]
    sums = matrix.astype(np.float64)
    if "quantity" in fields:
        sums = np.column_stack((sums, time_reader.numbers.amounts(fields["quantity"])))
    counted = "job" not in fields or set(map(type, fields["job"].cells[:9])) == {int}
    for column in [it for it in named if not it.detail] + (table.unused if counted else []):
        refuse_totals(column, sums)


def _remark_on_rows(
    table: Table, routes: Routes | None, repeated: bool, matrix: NDArray[Any], options: ReadOptions
) -> None:
    steps = table.fields.get("operation")
    if routes and steps and matrix.ndim == 1 and options.machines is None:
        warn(
            "There is no machine column, so all operations share one machine. If "
            f"{quoted(steps.header)} names the machines, give {mapping(steps.header, 'machine')} "
            f"{option('routing', 'sequence')}."
        )
    choices = int(((~is_empty(matrix)).sum(axis=1) > 1).sum()) if matrix.ndim == 2 else 0
    if routes and choices:
        remark(f"Operations with a choice of machines: {choices:,}.")
    if options.routing == "sequence" and not routes:
        warn("No job has more than one step, so there are no routes.")
    if (due := table.fields.get("due")) and "due" not in str(due.header).lower():
        remark(
            f"{quoted(due.header)} is a due date, which a job may miss; "
            f"{mapping(due.header, 'deadline')} makes it binding."
        )
    if repeated and choices and not routes and options.routing is None:
        remark(
            "The rows of a job are a choice of machines, so it runs on only one. If they are "
            f"the steps of its route, give {option('routing', 'sequence')}."
        )


def _by_job(
    table: Table, values: dict[str, NDArray[Any]], count: int, row_job: Ints, routes: Routes | None
) -> dict[str, Any]:
    fields = table.fields
    if routes is None:
        return {
            name: per_job(fields[name], each, row_job, count, _DEFAULTS.get(name, math.nan))
            for name, each in values.items()
        }
    spread: dict[str, Any] = {
        name: on_steps(name, fields[name], each, routes) for name, each in values.items()
    }
    if "rejection_cost" in spread:
        optional = ~is_empty(spread["rejection_cost"][routes.last])
        ends = np.append(routes.first[1:], count)
        spans = zip(routes.first[optional].tolist(), ends[optional].tolist(), strict=True)
        spread["all_or_none"] = [routes.jobs[first:end] for first, end in spans]
    return {"weight": np.bincount(routes.last, minlength=count), **spread}
