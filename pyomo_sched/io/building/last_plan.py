"""An earlier plan, as far as it is about an instance's jobs, and what a new plan changes of it."""

import math
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.core.time.dating import dated
from pyomo_sched.engine.replanning import Place
from pyomo_sched.io.building.schedule import reader_of_times, step_text
from pyomo_sched.io.cells.names import Directory, as_text, parse_names
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.options import ReadOptions
from pyomo_sched.io.tables.fields import is_operation
from pyomo_sched.io.tables.table import Table, is_blank


class Move(NamedTuple):
    """Starts are dates if the plan has them. A job that is left out has None."""

    job: Any
    old_machine: Any
    old_start: Any
    machine: Any
    start: Any


class LastPlan(NamedTuple):
    places: dict[Any, Place]
    #: The starts that were given as dates.
    dates: dict[Any, datetime]
    #: How many of its jobs the instance does not have.
    gone: int

    def moves(self, schedule: Schedule) -> list[Move]:
        """The jobs with another machine or start, by their new start. Those left out come last."""
        instance = schedule.instance
        now = dict.fromkeys(instance.jobs, (None, None))
        now |= {
            job: (machine, start) for job, machine, start, _ in dated(instance, schedule.pieces)
        }
        moves = []
        for job, (machine, time, _) in self.places.items():
            old = self.dates.get(job) or time
            if instance.calendar and time is not None and job not in self.dates:
                old = instance.calendar.date_of(time)
            # A step that is running began before this plan does.
            goes_on = job in instance.fixed and time is not None and time < 0
            if now[job][0] != machine or not (goes_on or _is_same(old, now[job][1])):
                moves.append(Move(job, machine, old, *now[job]))
        return sorted(moves, key=lambda it: schedule.start.get(it.job, math.inf))

    def overdue(self, instance: Instance) -> list[Any]:
        """The jobs that were to start before this plan does, and are not running."""
        late = (job for job, it in self.places.items() if it.start is not None and it.start < 0)
        return [job for job in late if job not in instance.fixed]


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, datetime) and isinstance(other, datetime):
        return abs((one - other).total_seconds()) < 0.5
    return one == other or (None not in (one, other) and math.isclose(one, other, abs_tol=1e-9))


def to_last_plan(table: Table, instance: Instance, options: ReadOptions) -> LastPlan:
    """Jobs and machines go by their names, and dates become times of this instance."""
    fields = table.fields
    if "job" not in fields:
        raise Fault("There is no job column. Give a plan that 'solve' wrote.")
    reader = reader_of_times(table, instance, options)
    starts = reader.moments(fields["start"], signed=True).astype(np.float64).tolist()
    dates, machines = reader.dates(fields["start"]), Directory(instance.machines)
    jobs, plan = _jobs(table, starts, instance), LastPlan({}, {}, 0)
    for row, job in enumerate(jobs):
        if job is None:
            continue
        machine, mode = (
            fields[it].cells[row] if it in fields else "" for it in ("machine", "mode")
        )
        if is_blank([machine]):
            only = len(instance.machines) == 1 and "machine" not in fields
            machine = instance.machines[0] if only else None
        elif (number := machines.find(as_text(machine))) is not None:
            machine = instance.machines[number]
        number = int(as_text(mode)) if as_text(mode).isdecimal() else None
        left_out = math.isnan(starts[row])
        plan.places[job] = Place(None, None) if left_out else Place(machine, starts[row], number)
        if row in dates:
            plan.dates[job] = dates[row]
    if instance.jobs and not plan.places:
        raise Fault(
            f"It has none of the jobs that are to be planned, such as {quoted(instance.jobs[0])}. "
            "Check that the two files belong together."
        )
    return plan._replace(gone=len(jobs) - len(plan.places))


def _jobs(table: Table, starts: list[float], instance: Instance) -> list[Any]:
    """Each row's job, or None if the instance does not have it.

    Once the done steps are deleted from a file, its orders may be plain jobs. Each then stands for
    the step that the earlier plan had last.
    """
    names = parse_names(table.fields["job"], "job")
    steps = table.fields.get("operation") or table.find_unused(is_operation)
    known = Directory(instance.jobs)
    if steps and instance.orders:
        names = list(map(step_text, names, steps.cells))
        known = Directory([step_text(*job) for job in instance.jobs])
    elif steps:
        last = {names[row]: row for row in np.argsort(starts, kind="stable").tolist()}
        names = [name if last.get(name) == row else None for row, name in enumerate(names)]
    numbers = (None if name is None else known.find(name) for name in names)
    return [None if number is None else instance.jobs[number] for number in numbers]
