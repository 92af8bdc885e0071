"""From the keywords of an ``Instance`` to names and arrays, through each rule."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import JobArrays
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.numbers import unmasked
from pyomo_sched.core.rules import RULES
from pyomo_sched.core.rules.clashes import clashes
from pyomo_sched.core.rules.inspection import Wording
from pyomo_sched.core.rules.keywords.mode_table import parse_jobs
from pyomo_sched.core.rules.rule import Draft, Fields, Given
from pyomo_sched.core.time.calendar import Calendar
from pyomo_sched.core.time.ticks import Ticks, as_ticks
from pyomo_sched.core.time.units import parse_unit


def parse(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of an ``Instance``, from every one of its keywords."""
    keywords = {name: unmasked(value) for name, value in keywords.items()}
    durations, machines = parse_jobs(keywords["duration"], keywords["modes"], keywords["machines"])
    jobs = durations.jobs
    given = Given(keywords, durations, jobs, machines)
    drafts = {rule.keywords[0]: rule.parse(given) for rule in RULES}

    ticks = _in_ticks(given, drafts)
    groups = iter(ticks.groups)
    fields: Fields = {"scale": ticks.scale, "tolerance": ticks.tolerance}
    names: dict[str, Any] = {"jobs": jobs, "machines": machines}
    for draft in drafts.values():
        fields |= draft.fields(*islice(groups, len(draft.times)))
        names |= draft.names

    arrays, calendar = JobArrays(**fields), keywords["calendar"]
    unit = _unit(keywords["unit"], calendar)
    for message in contradictions(Wording(arrays, jobs, machines, calendar)):
        raise InstanceError(message)
    return names | {"arrays": arrays, "unit": unit, "calendar": calendar}


def contradictions(instance: Wording) -> Iterator[str]:
    """Messages on data that is wrong only together with other data."""
    for check in (*(rule.contradictions for rule in RULES), clashes):
        yield from check(instance)


def _in_ticks(given: Given, drafts: Mapping[str, Draft]) -> Ticks:
    """The times of all drafts in ticks of one size. The work and its release set the precision."""
    cells = np.full(given.durations.given.shape, np.nan)
    cells[given.durations.given] = drafts["duration"].times[0]
    (release,) = drafts["release"].times
    first, last = (float(release.min()), float(release.max())) if len(release) else (0, 0)
    # By the fastest machines, so that a huge duration which bars a machine costs no precision.
    shortest, longest = np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)
    for durations in drafts["modes"].times:
        jobs = [job for job, *_ in given.durations.modes]
        np.fmin.at(shortest, jobs, durations.astype(np.float64))
        np.fmax.at(longest, jobs, durations.astype(np.float64))
    span, reach = last - first + float(shortest.sum()), last + float(longest.sum())
    return as_ticks([times for draft in drafts.values() for times in draft.times], span, reach)


def _unit(unit: Any, calendar: Any) -> str | None:
    if calendar is None:
        return None if unit is None else parse_unit(unit)
    if not isinstance(calendar, Calendar):
        raise InstanceError(f"calendar is a {type(calendar).__name__}. Give a Calendar.")
    if unit is not None and parse_unit(unit) != calendar.unit:
        raise InstanceError(f"unit is {unit!r}, but the calendar's is {calendar.unit}. Give one.")
    return calendar.unit
