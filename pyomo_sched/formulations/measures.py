"""Measures: the ports that follow from a schedule's times, such as tardiness and the makespan."""

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, JobArrays
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.rules.inspection import slack_of
from pyomo_sched.core.rules.resources import holdings, use_at
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.terms import Terms
from pyomo_sched.formulations.ways import WayNeeds, renewables, unit_counts

BY_JOB = ("present", "tardiness", "earliness", "late")
MEASURES = (*BY_JOB, "makespan", "max_tardiness", "setup_time", "peak")


def measure_values(name: str, schedule: Schedule) -> Floats:
    """By job, by resource and tool, or a single number. A job that is left out has 0."""
    arrays, timing = arrays_of(schedule.instance), timing_of(schedule)
    if name == "peak":
        peak = np.zeros(len(unit_counts(arrays)))
        for resource, (_, begin, end, amount) in holdings(arrays, table_of(schedule)):
            # A neighbour may be off by a hair.
            slack = slack_of(arrays, table_of(schedule))
            peak[resource] = use_at(begin + slack, begin + slack, end - slack, amount).max()
        return (peak / unit_counts(arrays))[renewables(arrays)]
    if name not in BY_JOB:
        return np.array([Terms(arrays, table_of(schedule)).value(name)], dtype=np.float64)
    if name == "present":
        return timing.present.astype(float)
    lateness = np.where(timing.present & (arrays.due != NEVER), timing.completion - arrays.due, 0)
    if name == "late":
        return (lateness > slack_of(arrays, table_of(schedule))).astype(float)
    return np.maximum(lateness if name == "tardiness" else -lateness, 0) / arrays.scale + 0.0


def measure_limits(name: str, arrays: JobArrays, horizon: float) -> Floats:
    """The most that a schedule within ``horizon`` can have."""
    if name in ("present", "late"):
        return np.ones(arrays.job_count)
    if name == "peak":
        # Not the capacity, whose price would then be shared with this bound.
        needs = WayNeeds.of_ways(arrays)
        total = np.bincount(needs.resource, needs.amount, len(unit_counts(arrays)))
        return total[renewables(arrays)].astype(np.float64)
    if name == "makespan":
        return np.array([horizon], dtype=np.float64)
    if name == "setup_time":
        return np.array([arrays.setups.longest.sum() / arrays.scale if arrays.setups else 0.0])
    least, most = lateness_range(arrays, arrays.due, horizon)
    if name == "max_tardiness":
        return np.array([most.max(initial=0)])
    return np.maximum(most if name == "tardiness" else -least, 0)


def lateness_range(arrays: JobArrays, date: np.ndarray, horizon: float) -> tuple[Floats, Floats]:
    """By job, the least and the most by which it ends after its ``date``, in the user's unit.

    That is 0 for a job without a date, and for one that is left out.
    """
    least = (arrays.earliest_start + arrays.shortest - date) / arrays.scale
    most = np.minimum(horizon, arrays.deadline / arrays.scale) - date / arrays.scale
    least = np.where(arrays.optional, np.minimum(least, 0), least)
    most = np.where(arrays.optional, np.maximum(most, 0), most)
    return np.where(date == NEVER, 0, least), np.where(date == NEVER, 0, most)
