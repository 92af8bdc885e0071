"""The steps from which a rounding method is made, in the user's names and time unit.

They check what they are given. The package's own algorithms take the same steps on arrays.
"""

from collections.abc import Hashable, Iterable, Mapping, Set
from itertools import compress
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, REJECTED, Bools, Ints, inverse_permutation
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import Instance, arrays_of, names_of
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.rounding import list_scheduling
from pyomo_sched.rounding.points import ROUNDING_SCOPE, order_among

Given = TypeVar("Given")


def mean_busy_times(schedule: Schedule) -> dict[Any, float]:
    """For each job that runs, the average of the moments at which it is worked on.

    A job that runs in one piece ends half its duration after that.

    Example:
        >>> from pyomo_sched import Instance, Schedule
        >>> pieces = [("A", 0, 0, 1), ("B", 0, 1, 3), ("A", 0, 3, 6)]
        >>> mean_busy_times(Schedule(Instance({"A": 4, "B": 2}), pieces))
        {'A': 3.5, 'B': 2}
    """
    arrays = arrays_of(_checked(schedule, Schedule).instance)
    ticks = table_of(schedule).mean_busy_time(arrays.job_count).tolist()
    times = zip(schedule.instance.jobs, map(arrays.in_user_unit, ticks), strict=True)
    return dict(compress(times, timing_of(schedule).present))


def machine_shares(schedule: Schedule) -> dict[Any, dict[Any, float]]:
    """For each job, the part of it that each machine does. Machines with none are left out.

    Example:
        >>> from pyomo_sched import Instance, Schedule
        >>> pieces = [("A", "old", 0, 1), ("A", "new", 0, 1.5)]
        >>> machine_shares(Schedule(Instance({"A": {"old": 4, "new": 2}}), pieces, fractional=True))
        {'A': {'old': 0.25, 'new': 0.75}}
    """
    instance, table = _checked(schedule, Schedule).instance, table_of(schedule)
    shares: dict[Any, dict[Any, float]] = {job: {} for job in instance.jobs}
    rows = zip(table.job.tolist(), table.machine.tolist(), table.share.tolist(), strict=True)
    for job, machine, share in rows:
        if share > 0:
            name = None if machine == NO_MACHINE else instance.machines[machine]
            of_job = shares[instance.jobs[job]]
            of_job[name] = of_job.get(name, 0.0) + share
    return dict(compress(shares.items(), timing_of(schedule).present))


def order_by(instance: Instance, key: Mapping[Any, float]) -> list[Any]:
    """The jobs by rising ``key``, except that no job comes before a predecessor.

    Use this in place of ``sorted``: a tie, or a solver's noise, would break precedence there.
    ``key`` may lack optional jobs, and the order then lacks them too.

    Example:
        >>> from pyomo_sched import Instance
        >>> instance = Instance({"A": 1, "B": 1, "C": 1}, precedence=[("A", "B")])
        >>> order_by(instance, {"A": 5, "B": 4.999, "C": 2})
        ['C', 'A', 'B']
    """
    arrays = arrays_of(_checked(instance, Instance))
    values = _for_each_job(instance, key, "key", ~arrays.optional)
    for job, value in values.items():
        if not isinstance(value, Real) or value != value:
            raise OptionError(f"key has {value!r} for the job {job!r}. Give a number.")
    present = np.array([job in values for job in instance.jobs], dtype=bool)
    order = order_among(arrays, present, np.array([values.get(job, 0) for job in instance.jobs]))
    return [instance.jobs[job] for job in order[present[order]].tolist()]


def list_schedule(
    instance: Instance, order: Iterable[Hashable], machine: Mapping[Any, Hashable] | None = None
) -> Schedule:
    """Run the jobs without preemption, each as early as it can in ``order``.

    The schedule obeys every rule but deadlines.

    Args:
        instance: The jobs.
        order: Every job once, each after its predecessors, as from ``order_by``. An
            optional job that it lacks is left out.
        machine: By job. Without it, each job in turn takes the machine on which it ends first.

    Example:
        >>> from pyomo_sched import Instance
        >>> list_schedule(Instance({"A": 3, "B": 2}, release={"B": 1}), ["B", "A"]).start
        {'A': 3, 'B': 1}
    """
    ROUNDING_SCOPE.require(arrays := arrays_of(_checked(instance, Instance)))
    numbers = _checked_order(instance, order)
    present = np.bincount(numbers, minlength=arrays.job_count) > 0
    where = np.where(present, list_scheduling.EARLIEST if arrays.machine_count > 1 else 0, REJECTED)
    if machine is not None:
        where[present] = _checked_machines(instance, machine, present)
    return list_scheduling.list_schedule(instance, numbers, where)


def _checked(given: Given, kind: type[Given]) -> Given:
    if not isinstance(given, kind):
        raise OptionError(
            f"This needs {'an' if kind is Instance else 'a'} {kind.__name__}, not a "
            f"{type(given).__name__}. A block has .instance and .fractional_schedule(), and a "
            "schedule has .instance."
        )
    return given


def _for_each_job(
    instance: Instance, by_job: Mapping[Any, Any], argument: str, needed: Bools
) -> dict[Any, Any]:
    if not hasattr(by_job, "keys"):
        raise OptionError(f"{argument} is a {type(by_job).__name__}. Give a mapping by job.")
    for job in compress(instance.jobs, needed):
        if job not in by_job:
            raise OptionError(f"{argument} lacks the job {job!r}. Give an entry for every job.")
    names_of(instance)[0].numbers(by_job.keys(), "job", argument, OptionError)
    return {job: by_job[job] for job in instance.jobs if job in by_job}


def _checked_order(instance: Instance, order: Iterable[Hashable]) -> Ints:
    if not isinstance(order, Iterable) or isinstance(order, Mapping | Set):
        raise OptionError(
            f"order is a {type(order).__name__}. Give a list of jobs, as order_by returns."
        )
    jobs, arcs = instance.jobs, arrays_of(instance).arcs
    numbers = names_of(instance)[0].numbers(order, "job", "order", OptionError)
    counts = np.bincount(numbers, minlength=len(jobs))
    missing = (counts == 0) & ~arrays_of(instance).optional
    for job in np.flatnonzero((counts > 1) | missing).tolist():
        raise OptionError(f"order has the job {jobs[job]!r} {counts[job]} times. List each once.")
    place = inverse_permutation(np.append(numbers, np.flatnonzero(counts == 0)))
    arcs = arcs[counts[arcs].all(axis=1)]
    for before, after in arcs[place[arcs[:, 0]] > place[arcs[:, 1]]].tolist():
        raise OptionError(
            f"order has {jobs[after]!r} before its predecessor {jobs[before]!r}. "
            "Make the order with order_by, which keeps precedence."
        )
    return numbers


def _checked_machines(instance: Instance, machine: Mapping[Any, Any], present: Bools) -> Ints:
    """Those of the jobs that are ``present``."""
    given = _for_each_job(instance, machine, "machine", present)
    jobs = list(compress(instance.jobs, present))
    named = (given[job] for job in jobs)
    where = names_of(instance)[1].numbers(named, "machine", "machine", OptionError)
    for job in compress(jobs, arrays_of(instance).duration[present, where] == FORBIDDEN):
        raise OptionError(f"machine puts {job!r} on {given[job]!r}, which cannot run it.")
    return where
