"""From the forms in which users hold job data to names and arrays."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import FORBIDDEN, LARGEST_EXACT, Bools, Ints, JobArrays
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.graph import find_cycle, order_by
from pyomo_sched.core.numbers import Describe, as_weights, checked
from pyomo_sched.core.ticks import Ticks, as_ticks

MOST_MACHINES = 100_000


@dataclass(frozen=True)
class Names:
    """The names of the jobs or the machines, and the number of each."""

    items: Sequence[Any]

    @cached_property
    def _numbers(self) -> dict[Any, int]:
        return {name: number for number, name in enumerate(self.items)}

    def number(self, name: Any) -> int:
        """Raises KeyError for an unknown name."""
        if isinstance(self.items, range) and type(name) is int and name in self.items:
            return name
        if not isinstance(name, Hashable):
            raise KeyError(name)
        return self._numbers[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.items,)


@dataclass(frozen=True)
class NamedRows:
    """Durations from a reader, which has made sure that the names are distinct."""

    jobs: Sequence[Any]
    values: NDArray[Any]


@dataclass(frozen=True)
class NumberedArcs:
    """Precedence from a reader, which has looked the jobs up: rows (before, after)."""

    pairs: Ints


@dataclass(frozen=True)
class _Durations:
    jobs: Names
    #: None when each job has one duration, for every machine.
    machines: Names | None
    #: Which (job, machine) cells hold a value, and those values row by row.
    given: Bools
    values: Any

    def describe(self, index: int) -> str:
        job, machine = np.argwhere(self.given)[index]
        where = f" on machine {self.machines.items[machine]!r}" if self.machines else ""
        return f"The duration of job {self.jobs.items[job]!r}{where}"


def parse(
    duration: Any, weight: Any, release: Any, precedence: Any, machines: Any
) -> tuple[Names, Names, JobArrays, bool]:
    """Jobs, machines, arrays, and whether durations were given machine by machine."""
    table = _durations(duration, machines)
    jobs = table.jobs
    machine_names = table.machines or _machine_names(1 if machines is None else machines)
    stranded = ~table.given.any(axis=1)
    if stranded.any():
        raise InstanceError(
            f"No machine can run job {jobs.items[int(stranded.argmax())]!r}. "
            "Give it a duration on at least one machine."
        )
    weights, weight_scale = as_weights(
        checked(_per_job(weight, "weight", jobs, 1), _describer("weight", jobs))
    )
    (columns, releases), scale, tolerance = _times(table, release)
    arcs = _arcs(precedence, jobs)
    if len(arcs) and len(machine_names.items) > 1:
        raise InstanceError(
            "precedence is not supported on several machines yet. "
            "Leave it out, or schedule these jobs on one machine."
        )
    arrays = JobArrays(
        columns=columns,
        machine_count=len(machine_names.items),
        weight=weights,
        release=releases,
        arcs=arcs,
        topological=_topological(arcs, jobs),
        scale=scale,
        weight_scale=weight_scale,
        tolerance=tolerance,
    )
    return jobs, machine_names, arrays, table.machines is not None


def _describer(field: str, jobs: Names) -> Describe:
    return lambda job: f"The {field} of job {jobs.items[job]!r}"


def _is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "index")


def _is_row(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple) or getattr(value, "ndim", 0) > 0


def _distinct(names: Iterable[Any], kind: str) -> Names:
    items = tuple(name.item() if isinstance(name, np.generic) else name for name in names)
    try:
        repeated = len(set(items)) < len(items)
    except TypeError:
        raise InstanceError(f"Name each {kind} with a string, a number or a tuple.") from None
    if repeated:
        name = Counter(items).most_common(1)[0][0]
        raise InstanceError(f"The {kind} {name!r} appears twice. Give each {kind} its own name.")
    return Names(items)


def _machine_names(machines: Any) -> Names:
    names = Names(())
    if isinstance(machines, Integral) and not isinstance(machines, bool):
        names = Names(range(min(int(machines), MOST_MACHINES + 1)))
    elif isinstance(machines, Iterable) and not isinstance(machines, str):
        names = _distinct(machines, "machine")
    if not 1 <= len(names.items) <= MOST_MACHINES:
        raise InstanceError(
            f"machines={machines!r} is out of range: give a count from 1 to {MOST_MACHINES:,}, "
            "or a list of names."
        )
    return names


def _durations(duration: Any, machines: Any) -> _Durations:
    values: Any
    if isinstance(duration, NamedRows):
        jobs, values = Names(tuple(duration.jobs)), duration.values
    elif _is_pandas(duration):
        jobs = _distinct(duration.index.tolist(), "job")
        if duration.ndim == 2:
            return _from_frame(jobs, duration, machines)
        values = duration.to_numpy()
    elif isinstance(duration, Mapping):
        jobs, values = _distinct(duration, "job"), list(duration.values())
    elif _is_row(duration) or isinstance(duration, range):
        jobs, values = Names(range(len(duration))), duration
    else:
        raise InstanceError(
            f"duration is a {type(duration).__name__}. Give {{job: time}}, "
            "{job: {machine: time}}, a sequence, a NumPy array or a pandas object."
        )
    if isinstance(values, np.ndarray) and values.ndim > 1:
        return _from_matrix(jobs, values, machines)
    if len(values) and _is_row(values[0]):
        return _from_rows(jobs, values, machines)
    return _Durations(jobs, None, np.ones((len(values), 1), dtype=bool), values)


def _from_frame(jobs: Names, frame: Any, machines: Any) -> _Durations:
    columns = _distinct(frame.columns.tolist(), "machine").items
    given, cells = frame.notna().to_numpy(), frame.to_numpy()
    if machines is None or not len(frame):
        return _Durations(jobs, _machine_names(columns), given, cells[given])
    rows = [
        {name: cell for name, cell, there in zip(columns, row, mask, strict=True) if there}
        for row, mask in zip(cells, given, strict=True)
    ]
    return _from_rows(jobs, rows, machines)


def _column_names(count: int, machines: Any) -> Names:
    names = _machine_names(max(count, 1) if machines is None else machines)
    if count and len(names.items) != count:
        raise InstanceError(
            f"duration has {count} machines but machines= has {len(names.items)}. "
            "Make them agree, or leave machines= out."
        )
    return names


def _from_matrix(jobs: Names, matrix: NDArray[Any], machines: Any) -> _Durations:
    if matrix.ndim != 2:
        raise InstanceError(
            f"duration has {matrix.ndim} dimensions. Give a row per job and a column per machine."
        )
    given = matrix == matrix  # NaN and None are a table's empty cells.
    if matrix.dtype == object:
        given &= np.vectorize(lambda cell: cell is not None, otypes=[bool])(matrix)
    return _Durations(jobs, _column_names(matrix.shape[1], machines), given, matrix[given])


def _from_rows(jobs: Names, rows: Any, machines: Any) -> _Durations:
    named = isinstance(rows[0], Mapping) or _is_pandas(rows[0])
    for job, row in zip(jobs.items, rows, strict=True):
        if not _is_row(row) or named != (isinstance(row, Mapping) or _is_pandas(row)):
            raise InstanceError(
                f"The duration of job {job!r} is {row!r}, but other jobs have one per machine. "
                "Give every job's durations in the same form."
            )
        if not named and len(row) != len(rows[0]):
            raise InstanceError(
                f"Job {job!r} has {len(row)} durations and the first job has {len(rows[0])}. "
                "Give one per machine."
            )
    if not named:
        return _from_matrix(jobs, np.array([list(row) for row in rows], dtype=object), machines)
    seen = list(dict.fromkeys(machine for row in rows for machine, _ in row.items()))
    if machines is None or isinstance(machines, Integral):
        _column_names(len(seen), machines)
        machines = seen or 1
    names = _machine_names(machines)
    given = np.zeros((len(rows), len(names.items)), dtype=bool)
    cells = np.empty(given.shape, dtype=object)
    for job, row in enumerate(rows):
        for machine, value in row.items():
            try:
                column = names.number(machine)
            except KeyError:
                raise InstanceError(
                    f"Job {jobs.items[job]!r} has a duration on machine {machine!r}, which is "
                    "not in machines=. Add it there, or leave machines= out."
                ) from None
            given[job, column], cells[job, column] = True, value
    return _Durations(jobs, names, given, cells[given])


def _job_number(job: Any, jobs: Names, field: str) -> int:
    try:
        return jobs.number(job)
    except KeyError:
        raise InstanceError(
            f"{field} names the unknown job {job!r}. Give it a duration, or take it out of {field}."
        ) from None


def _per_job(values: Any, field: str, jobs: Names, default: int) -> Any:
    count = len(jobs.items)
    if values is None:
        return np.full(count, default)
    if isinstance(values, Number):
        return [values] * count
    if _is_pandas(values) and values.ndim == 1:
        if _distinct(values.index.tolist(), "job").items == tuple(jobs.items):
            return values.to_numpy()
        values = values.to_dict()
    if isinstance(values, Mapping):
        filled = [default] * count
        for job, value in values.items():
            filled[_job_number(job, jobs, field)] = value
        return filled
    if not isinstance(values, list | tuple | range) and getattr(values, "ndim", 0) != 1:
        raise InstanceError(
            f"{field} is a {type(values).__name__} that does not hold one number per job. "
            "Give {job: number}, or a flat sequence in the order of the jobs."
        )
    if len(values) != count:
        raise InstanceError(f"{field} has {len(values)} values for {count} jobs. Give one per job.")
    return values


def _times(table: _Durations, release: Any) -> Ticks:
    """The table of durations and the release dates, in ticks of one size."""
    durations = checked(table.values, table.describe)
    releases = checked(
        _per_job(release, "release", table.jobs, 0), _describer("release date", table.jobs)
    )
    cells = np.full(table.given.shape, np.nan)
    cells[table.given] = durations
    first, last = (float(releases.min()), float(releases.max())) if len(releases) else (0, 0)
    # By the fastest machines, so that a huge duration which bars a machine costs no precision.
    span = last - first + float(np.fmin.reduce(cells, axis=1).sum())
    reach = last + float(np.fmax.reduce(cells, axis=1).sum())
    (durations, releases), scale, tolerance = as_ticks([durations, releases], span, reach)

    columns = np.full(table.given.shape, FORBIDDEN, dtype=np.int64)
    columns[table.given] = durations
    longest = columns.max(axis=1, initial=0)
    end = sum(longest.tolist()) + int(releases.max(initial=0))
    if end > LARGEST_EXACT:
        raise InstanceError(
            f"The times add up to {end:.3g} steps of {1 / scale:g}, past the limit of 2^53 up to "
            f"which sums are exact (the longest job is {table.jobs.items[longest.argmax()]!r}). "
            "Use a larger time unit."
        )
    return Ticks([columns, releases], scale, tolerance)


def _arcs(precedence: Any, jobs: Names) -> Ints:
    count = len(jobs.items)
    if isinstance(precedence, NumberedArcs):
        return _distinct_arcs(precedence.pairs @ (count, 1), count)
    if precedence is None:
        precedence = ()
    if hasattr(precedence, "is_directed"):
        if not precedence.is_directed():
            raise InstanceError("precedence is an undirected graph. Give a networkx.DiGraph.")
        for node in precedence:
            _job_number(node, jobs, "precedence")
        precedence = precedence.edges()
    elif _is_pandas(precedence) or isinstance(precedence, np.ndarray):
        precedence = np.asarray(precedence).tolist()
    elif isinstance(precedence, Mapping | str) or not isinstance(precedence, Iterable):
        raise InstanceError(
            f"precedence is a {type(precedence).__name__}. "
            "Give pairs (before, after), or a networkx.DiGraph."
        )
    codes = []
    for pair in precedence:
        if isinstance(pair, Mapping | Set) or not _is_row(pair) or len(pair) != 2:
            raise InstanceError(f"precedence holds {pair!r}. Give pairs (before, after).")
        before, after = pair
        codes.append(
            _job_number(before, jobs, "precedence") * count + _job_number(after, jobs, "precedence")
        )
    return _distinct_arcs(np.array(codes, dtype=np.int64), count)


def _distinct_arcs(codes: Ints, job_count: int) -> Ints:
    return np.column_stack(np.divmod(np.unique(codes), max(job_count, 1)))


def _topological(arcs: Ints, jobs: Names) -> Ints:
    numbers = np.arange(len(jobs.items))
    order = order_by(numbers, arcs, numbers)
    if len(order) < len(numbers):
        cycle = find_cycle(arcs[~np.isin(arcs[:, 0], order)])
        path = " -> ".join(repr(jobs.items[job]) for job in [*cycle, cycle[0]])
        raise InstanceError(f"precedence has a cycle: {path}. Remove one of these arcs.")
    return order
