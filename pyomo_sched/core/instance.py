"""The data of one scheduling problem."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, JobArrays, plain_number
from pyomo_sched.core.input_types import Arcs, Durations, Machines, PerJob
from pyomo_sched.core.parsing import Names, parse
from pyomo_sched.core.views import ByJob


class Instance:
    """Jobs to schedule for the least total weighted completion time.

    An instance is validated once, immutable and picklable.

    Args:
        duration: ``{job: time}``, or ``{job: {machine: time}}`` where a missing machine
            cannot run the job. A sequence, NumPy array or pandas object works too, with a
            row per job; an empty cell (NaN) of a table is a missing machine. Jobs and
            machines without names are numbered from 0.
        weight: By job, in the order of the jobs, or one number for all. The default is 1.
        release: The earliest start, in the same forms. The default is 0.
        precedence: Pairs (before, after) or a ``networkx.DiGraph``. One machine only.
        machines: A count or names. With one duration a job, the machines are identical.

    Raises:
        InstanceError: If the data is wrong. The message names the job.

    Example:
        >>> instance = Instance({"A": 3, "B": 1.5}, weight={"B": 5}, machines=2)
        >>> instance
        <Instance: 2 jobs on 2 identical machines>
        >>> instance.weight
        {'A': 1, 'B': 5}
    """

    _jobs: Names
    _machines: Names
    _arrays: JobArrays
    _per_machine: bool

    def __init__(
        self,
        duration: Durations,
        weight: PerJob | None = None,
        release: PerJob | None = None,
        precedence: Arcs | None = (),
        machines: Machines | None = None,
    ) -> None:
        jobs, names, arrays, per_machine = parse(duration, weight, release, precedence, machines)
        vars(self).update(_jobs=jobs, _machines=names, _arrays=arrays, _per_machine=per_machine)

    @property
    def jobs(self) -> Sequence[Any]:
        """The jobs' names, in the order given."""
        return self._jobs.items

    @property
    def machines(self) -> Sequence[Any]:
        """The machines' names. A single machine without a name is 0."""
        return self._machines.items

    @property
    def duration(self) -> Mapping[Any, Any]:
        """``{job: time}`` or ``{job: {machine: time}}``, whichever was given."""
        return ByJob(self._jobs, self._duration_of)

    @property
    def weight(self) -> Mapping[Any, float]:
        """Every job's weight."""
        return ByJob(self._jobs, lambda job: plain_number(self._arrays.weight[job]))

    @property
    def release(self) -> Mapping[Any, float]:
        """Every job's release date."""
        return ByJob(self._jobs, lambda job: self._arrays.in_user_unit(self._arrays.release[job]))

    @property
    def precedence(self) -> tuple[tuple[Any, Any], ...]:
        """Pairs (before, after)."""
        jobs = self.jobs
        return tuple((jobs[before], jobs[after]) for before, after in self._arrays.arcs.tolist())

    def _duration_of(self, job: int) -> float | dict[Hashable, float]:
        row = self._arrays.columns[job].tolist()
        if not self._per_machine:
            return self._arrays.in_user_unit(row[0])
        return {
            machine: self._arrays.in_user_unit(ticks)
            for machine, ticks in zip(self.machines, row, strict=True)
            if ticks != FORBIDDEN
        }

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"An Instance is immutable. Make a new one to change {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"An Instance is immutable. Make a new one without {name}.")

    def __deepcopy__(self, memo: dict[int, object]) -> "Instance":
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        ours, theirs = self._arrays, arrays_of(other)
        return self is other or (
            tuple(self.jobs) == tuple(other.jobs)
            and tuple(self.machines) == tuple(other.machines)
            and ours.scale == theirs.scale
            and all(
                np.array_equal(getattr(ours, field), getattr(theirs, field))
                for field in ("duration", "weight", "release", "arcs")
            )
        )

    def __hash__(self) -> int:
        return hash((len(self.jobs), len(self.machines), self._arrays.horizon))

    def __repr__(self) -> str:
        arrays = self._arrays
        kind = "identical" if arrays.identical else "unrelated"
        where = (
            "1 machine" if arrays.machine_count == 1 else f"{len(self.machines)} {kind} machines"
        )
        parts = [f"{len(self.jobs)} job{'s' * (len(self.jobs) != 1)} on {where}"]
        if arrays.has_release:
            parts.append("release dates")
        if len(arrays.arcs):
            parts.append(f"{len(arrays.arcs)} arc{'s' * (len(arrays.arcs) != 1)}")
        return f"<Instance: {', '.join(parts)}>"


# What the other layers need of an instance. These are functions so that users do not meet them.


def arrays_of(instance: Instance) -> JobArrays:
    return instance._arrays


def names_of(instance: Instance) -> tuple[Names, Names]:
    """The jobs and the machines, with the number of each name."""
    return instance._jobs, instance._machines


def given_per_machine(instance: Instance) -> bool:
    """Whether the durations were given by job and machine."""
    return instance._per_machine


def with_arrays(instance: Instance, arrays: JobArrays) -> Instance:
    """The same names on other numbers, which the caller vouches for."""
    other = Instance.__new__(Instance)
    vars(other).update(vars(instance), _arrays=arrays)
    return other


def with_weights(instance: Instance, weight: PerJob) -> Instance:
    """The same times, which stay in ticks: a third would not survive a float."""
    new = arrays_of(Instance(dict.fromkeys(instance.jobs, 0), weight))
    arrays = replace(arrays_of(instance), weight=new.weight, weight_scale=new.weight_scale)
    return with_arrays(instance, arrays)
