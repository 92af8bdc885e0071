"""``pyomo-sched check``."""

import argparse
import json
from typing import Any

from pyomo_sched.cli.explanation import caution, lateness, resource_use
from pyomo_sched.cli.file_options import add_file_options, read_jobs, text_options
from pyomo_sched.cli.live import live_status
from pyomo_sched.cli.messages import Exit
from pyomo_sched.core.display import number_text
from pyomo_sched.core.errors import ScheduleError
from pyomo_sched.core.instance import ignored_rules
from pyomo_sched.core.names import Names
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.core.schedules.lateness import rejected_names
from pyomo_sched.io.cells.names import to_json
from pyomo_sched.io.reading import read_schedule
from pyomo_sched.io.writing.schedule_records import shows_terms


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="the jobs")
    parser.add_argument(
        "schedule", metavar="SCHEDULE", help="columns job, machine, start, end, mode"
    )
    parser.add_argument("--preemption", action="store_true", help="allow a job in several pieces")
    parser.add_argument(
        "--from",
        dest="last_plan",
        metavar="PLAN",
        help="the earlier plan, for steps that are pinned without a time",
    )
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")
    add_file_options(parser)


def run(options: argparse.Namespace) -> Exit:
    with live_status("checking"):
        instance, _ = read_jobs(options.instance, options)
        schedule = read_schedule(options.schedule, instance, **text_options(options))
        fault = _fault(schedule, options.preemption)
    if options.json:
        objective = None if fault else schedule.objective
        verdict: dict[str, Any] = {"feasible": not fault, "objective": objective, "fault": fault}
        if not fault and shows_terms(instance):
            verdict |= {"terms": schedule.terms, "rejected": to_json(schedule.rejected)}
        if ignored_rules(instance):
            verdict["ignored"] = ignored_rules(instance)
        print(json.dumps(verdict))
    elif fault:
        print(f"infeasible: {fault}")
    else:
        print(f"feasible: objective {number_text(schedule.objective)}")
        names = rejected_names(schedule)
        rejected = [f"Rejected: {Names(names).listed()}"] if names else []
        late = lateness(schedule, advise=False)
        for line in (*rejected, *resource_use(schedule), *late, *caution(instance)):
            print(line)
    return Exit.FAILED if fault else Exit.OK


def _fault(schedule: Schedule, preemption: bool) -> str | None:
    """The schedule's first fault, or None if it is feasible."""
    if schedule.fractional:
        # A file that calls itself fractional does not get to choose laxer rules.
        schedule = Schedule(schedule.instance, schedule.pieces, mode=schedule.mode)
    try:
        schedule.validate()
    except ScheduleError as error:
        return str(error)
    try:
        schedule.validate(preemption=preemption)
    except ScheduleError as error:
        return f"{error} Use --preemption to allow that."
    return None
