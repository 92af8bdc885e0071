"""The options that say how to read a file of jobs."""

import argparse
from dataclasses import fields
from typing import Any

from pyomo_sched.cli.explanation import understood
from pyomo_sched.core.errors import InstanceError, SchedError
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.objective import TERMS
from pyomo_sched.io.building.last_plan import LastPlan
from pyomo_sched.io.faults import reporting
from pyomo_sched.io.options import (
    DATE_ORDERS,
    ROUTINGS,
    ReadOptions,
    column_from_text,
    objective_from_text,
)
from pyomo_sched.io.reading import read_instance, read_last_plan


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--machines",
        type=_machines,
        metavar="N|A,B",
        help="identical machines: a count, or names between commas; 0 if the jobs need none",
    )
    group.add_argument(
        "--columns",
        type=_column,
        action="append",
        default=[],
        metavar="HEADER=FIELD",
        help="what a column holds, such as Hours=duration, or with its unit Limit=due:days; "
        "HEADER= sets it aside; repeatable",
    )
    group.add_argument(
        "--with",
        dest="sheets",
        action="append",
        default=[],
        metavar="FILE",
        help="a further file, such as routings or shifts, read as a sheet; repeatable",
    )
    group.add_argument(
        "--sheet",
        metavar="NAME",
        help="the sheet that holds the jobs, or one of a file's instances",
    )
    group.add_argument("--encoding", metavar="NAME", help="of text that is not UTF-8, like cp1250")
    group.add_argument("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    group.add_argument(
        "--routing",
        choices=ROUTINGS,
        help="whether a job runs on one of its machines, or passes through them all in turn",
    )
    group.add_argument(
        "--objective",
        type=_objective,
        metavar="TERM",
        help=f"what to minimize, or a sum like makespan+2*setup_time: {', '.join(TERMS)}",
    )
    group = parser.add_argument_group("dates and units")
    group.add_argument("--unit", help="of numbers whose header has none, such as minutes or hours")
    group.add_argument("--start", metavar="DATE", help="of the plan, such as '2026-03-02 08:00'")
    group.add_argument("--hours", help="the working hours, such as 'Mon-Fri 08:00-16:00'")
    group.add_argument(
        "--holidays",
        action="append",
        metavar="DATES",
        help="closed days, such as 2026-05-01,2026-12-24..2026-12-26; repeatable",
    )
    group.add_argument("--date-order", choices=DATE_ORDERS, help="how to read 02/03/2026")


def _objective(text: str) -> dict[str, float]:
    try:
        return objective_from_text(text)
    except SchedError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _machines(text: str) -> int | list[str]:
    names = [name.strip() for name in text.split(",")]
    if text.strip().isdecimal():
        return int(text)
    # One word is more likely a mistyped count, such as 2.5 or -1, unless it starts like a name.
    if all(names) and (len(names) > 1 or names[0][0].isalpha()):
        return names
    raise argparse.ArgumentTypeError(f"{text!r} is neither a count nor names like A,B")


def _column(text: str) -> tuple[str, str | None]:
    try:
        return column_from_text(text)
    except SchedError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def text_options(options: argparse.Namespace) -> dict[str, Any]:
    """The options that hold for the schedule's file too, since they come from the user's locale."""
    return {name: getattr(options, name) for name in ("encoding", "decimal", "date_order")}


def last_plan_of(instance: Instance, options: argparse.Namespace) -> LastPlan:
    return read_last_plan(options.last_plan, instance, ReadOptions(**text_options(options)))


def read_jobs(path: str, options: argparse.Namespace) -> tuple[Instance, list[str]]:
    """The instance, and the lines that say how the file was understood."""
    given: dict[str, Any] = {it.name: vars(options).get(it.name) for it in fields(ReadOptions)}
    given["columns"] = dict(options.columns)
    if options.last_plan is not None:
        given["last_places"] = lambda instance: last_plan_of(instance, options).places
    with reporting(path, InstanceError):
        instance = read_instance(path, ReadOptions(**given))
    return instance, understood(instance, instance.remarks)
