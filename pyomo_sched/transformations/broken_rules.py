"""The names of a block's own data that a rounded schedule does not obey."""

from collections.abc import Iterator

import numpy as np
from pyomo.core.base.component_namer import index_repr

from pyomo_sched.core.arrays import NEVER, Ints
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.rules.inspection import slack_of
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.feasibility import faults, missed_deadlines
from pyomo_sched.core.schedules.profiles import resource_profiles
from pyomo_sched.rounding.points import ROUNDING_SCOPE


def broken_rules(schedule: Schedule) -> list[str]:
    """Each is a keyword, with the job, the pair or the resource in brackets where that is known."""
    instance, table = schedule.instance, table_of(schedule)
    names = [
        f"deadline{index_repr(instance.jobs[job])}" for job in missed_deadlines(instance, table)
    ]
    if ROUNDING_SCOPE.admits(arrays_of(instance)):
        return names
    names += _broken_entries(schedule)
    named = {name.partition("[")[0] for name in names}
    for rule, _ in faults(instance, table, preemption=False):
        if named.isdisjoint(rule.keywords):
            names.append("setup" if "setup" in rule.keywords else rule.keywords[0])
    return list(dict.fromkeys(names))


def _broken_entries(schedule: Schedule) -> Iterator[str]:
    arrays, jobs = arrays_of(schedule.instance), schedule.instance.jobs
    (start, end, _), present = timing_of(schedule), timing_of(schedule).present
    slack, (before, after), (first, second, lag) = (
        slack_of(arrays, table_of(schedule)),
        arrays.arcs.T,
        arrays.lags.T,
    )
    fixed = np.flatnonzero(arrays.fixed_start != NEVER)
    rows: Ints
    for keyword, rows, excess in (
        ("fixed", fixed[:, None], np.abs(start - arrays.fixed_start)[fixed]),
        ("max_delay", arrays.arcs, start[after] - end[before] - arrays.max_delay),
        ("lags", arrays.lags[:, :2], start[first] + lag - start[second]),
    ):
        for row in rows[(excess > slack) & present[rows].all(axis=1)].tolist():
            yield f"{keyword}[{','.join(index_repr(jobs[job])[1:-1] for job in row)}]"
    for profile in resource_profiles(schedule):
        if (np.array(profile.used) > profile.capacity).any():
            yield f"{profile.kind}s{index_repr(profile.name)}"
