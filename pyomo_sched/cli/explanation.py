"""What the command says about the jobs that it read, and about those that end late."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import NEVER
from pyomo_sched.core.display import name_text, number_text, objective_text, text_table
from pyomo_sched.core.features import ALL_TERMS, features_of
from pyomo_sched.core.instance import Instance, arrays_of, ignored_rules
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.core.schedules.lateness import deliveries, late_orders
from pyomo_sched.core.schedules.profiles import resource_profiles
from pyomo_sched.core.tables.resources import KINDS
from pyomo_sched.core.time.calendar import date_text
from pyomo_sched.io.writing.schedule_records import with_unit
from pyomo_sched.plot.wording import counted

_MOST_NAMED = 12
#: The features in the order in which they are listed. Any other follows under its own name.
_PLANNERS_WORDS = {
    "release dates": "release dates",
    "due dates": "due dates",
    "deadlines": "deadlines",
    "precedence": "predecessors",
    "optional jobs": "optional jobs",
    "optional orders": "optional orders",
    "set-ups": "changeovers",
    "barred set-ups": "barred changeovers",
    "breaks": "downtime",
    "closed time": "hours by machine",
}
_SAID_ELSEWHERE = ALL_TERMS | {
    "several machines",
    "unrelated machines",
    "precedence on several machines",
    "initial set-ups by machine",
    "endless breaks",
    "endless closed time",
    *KINDS,
}
#: The rules beside deadlines that no waiting may satisfy.
_CAN_BAR = {
    "fixed jobs": "fixed jobs",
    "lags": "lags",
    "limited waits": "limited waits",
    "blocking": "blocking",
    "resources": "the resources' capacities",
    "tools": "the number of tools",
    "stocks": "the stocks",
    "barred set-ups": "barred changeovers",
    "endless breaks": "downtime without end",
    "endless closed time": "machines that close for good",
}
_LATENESS_TERMS = {"weighted_tardiness", "weighted_late_jobs", "max_tardiness"}


def understood(instance: Instance, remarks: Sequence[str]) -> list[str]:
    """A line on the instance, and one with the reader's remarks if it made any."""
    arrays, machines = arrays_of(instance), instance.machines
    jobs = counted(len(instance.jobs), "job")
    if instance.orders:
        jobs = f"{counted(len(instance.orders), 'order')} with {len(instance.jobs):,} operations"
    where = f"on {counted(len(machines), 'machine')}" if machines else "without machines"
    if machines and not isinstance(machines, range):
        where += f" ({_some_names(machines)})"
    features = features_of(arrays) - _SAID_ELSEWHERE
    features -= {"precedence"} if instance.orders else set()
    features -= set() if machines else {"jobs without a machine"}
    features -= {"optional jobs"} if instance.orders and "optional orders" in features else set()
    words = [word for feature, word in _PLANNERS_WORDS.items() if feature in features]
    words += sorted(features - _PLANNERS_WORDS.keys())
    for kind in KINDS:
        if names := list(getattr(instance, kind)):
            words.append(f"{counted(len(names), kind.removesuffix('s'))} ({_some_names(names)})")
    present = ", ".join(words)
    times = f"times in {instance.unit}" if instance.unit else "times without a unit"
    if calendar := instance.calendar:
        times += f" from {date_text(calendar.start)}"
        always = ", in clock time" if arrays.has_closed else ", around the clock"
        times += f", working {name_text(calendar.hours)}" if calendar.hours else always
        times += f", {counted(len(calendar.holidays), 'holiday')}" if calendar.holidays else ""
    first = (
        f"{jobs} {where}{f', with {present}' if present else ''}; {times}; "
        f"objective {objective_text(instance.objective)}."
    )
    return [first, " ".join(remarks)] if remarks else [first]


def _some_names(names: Sequence[Any]) -> str:
    texts = [textwrap.shorten(name_text(it), 40) for it in names[:_MOST_NAMED]]
    return ", ".join(texts + ["..."] * (len(names) > _MOST_NAMED))


def resource_use(schedule: Schedule) -> list[str]:
    """The resources, tools and stocks, the busiest first."""
    profiles = sorted(resource_profiles(schedule), key=lambda it: -it.load)
    rows = [["resource", "kind", "greatest use", "greatest capacity", "load"]]
    for it in profiles[:_MOST_NAMED]:
        amounts = map(number_text, (max(it.used), max(it.capacity)))
        rows.append([name_text(it.name), it.kind, *amounts, f"{it.load:.0%}"])
    lines = [text_table(rows, 2)] if profiles else []
    if len(profiles) > _MOST_NAMED:
        lines.append(f"({len(profiles) - _MOST_NAMED:,} more; an xlsx from --output has them all)")
    return lines


def caution(instance: Instance) -> list[str]:
    """The last lines of the output, since the warnings have scrolled out of sight by then."""
    rules = [f"  {text}" for text in ignored_rules(instance)]
    return ["CAUTION: not all that the file says was used.", *rules] if rules else []


def without_schedule(instance: Instance, status: str) -> str:
    """What to try when there is no schedule."""
    features = features_of(arrays_of(instance))
    advice = ["Search longer, as with --time-limit 60."] if status == "unknown" else []
    if "deadlines" in features:
        advice.append("To see who would be late, give the deadlines as due dates.")
    if binding := [words for feature, words in _CAN_BAR.items() if feature in features]:
        also = "also " * ("deadlines" in features)
        advice.append(f"These can {also}rule out every schedule: {', '.join(binding)}.")
    if "endless breaks" in features:
        advice += _stranded(instance)
        advice.append("Give a guess for the downtime's end, or its jobs a rejection cost.")
    if any(isinstance(steps, tuple) for steps in instance.resources.values()):
        advice.append("A job pauses when its machine closes, but not when its crew goes home.")
    return " ".join(advice)


def _stranded(instance: Instance) -> list[str]:
    """The work that only machines can do which are down from the start, with no end."""
    arrays, ways = arrays_of(instance), arrays_of(instance).ways
    periods = map(arrays.breaks_of, range(len(instance.machines)))
    down = np.array([((it[:, 0] <= 0) & (it[:, 1] >= NEVER)).any() for it in periods] + [False])
    stuck = (np.bincount(ways.job, ~down[ways.machine]) == 0) & ~arrays.optional
    jobs = [instance.jobs[job] for job in np.flatnonzero(stuck).tolist()]
    names = list(dict.fromkeys(job[0] for job in jobs)) if instance.orders else jobs
    machines = [instance.machines[it] for it in np.unique(ways.machine[stuck[ways.job]]).tolist()]
    return [f"Down: {_some_names(machines)}, needed by {_some_names(names)}."] if jobs else []


def lateness(schedule: Schedule, *, advise: bool = True) -> list[str]:
    """Who is late, the latest first, and what to type if the objective does not care."""
    instance = schedule.instance
    if not arrays_of(instance).has_due:
        return []
    noun, late = "order" if instance.orders else "job", late_orders(schedule)
    if not late:
        return [f"No {noun} is late."]
    named = deliveries(schedule, only=set(late[:_MOST_NAMED]))
    by_step = any(it.by_step for it in named)
    moment_text: Callable[[Any], str] = date_text if instance.calendar else number_text
    rows = [[noun, *["operation"] * by_step, "due", "end", with_unit("late by", instance)]]
    for it in named:
        names = map(name_text, it.job if by_step else [it.name])
        length = number_text(round(it.tardiness, 6))
        rows.append([*names, moment_text(it.due), moment_text(it.job_end), length])
    everyone = counted(len(instance.orders or instance.jobs), noun)
    lines = [f"Late: {len(late):,} of {everyone}", text_table(rows, 1 + by_step)]
    if len(late) > _MOST_NAMED:
        lines.append(f"({len(late) - _MOST_NAMED:,} more; an xlsx from --output has them all)")
    if advise and _LATENESS_TERMS.isdisjoint(instance.objective):
        lines.append(
            "The objective ignores lateness. To keep it down, give --objective weighted_tardiness."
        )
    return lines
