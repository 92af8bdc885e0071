"""From the keywords ``family``, ``setup`` and ``initial_setup`` to tables by family."""

import difflib
import math
import re
from collections import ChainMap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Number, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Bools, Ints
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.names import (
    Names,
    given_cells,
    is_absent,
    is_pandas,
    is_row,
    per_job,
)
from pyomo_sched.core.numbers import checked
from pyomo_sched.core.tables.setups import BARRED, Setups

MOST_SETUP_CELLS = 25_000_000
#: How alike two names must be, by difflib's ratio, for one to pass for a misspelling.
_SPELLING = 0.75
_FORMS = "{(a, b): time}, {a: {b: time}}, a matrix or a DataFrame"


class _SetupTable(NamedTuple):
    """The times of one table, each with its place among ``names``."""

    names: Sequence[Any]
    before: Ints
    after: Ints
    times: NDArray[Any]
    barred: Bools


@dataclass(frozen=True)
class GivenSetups:
    """Set-ups whose times are not yet in ticks."""

    #: By job, the family that the user gave. None where jobs go by their own names.
    families: tuple[Any, ...] | None
    #: By job, its family's number in the tables.
    family: Ints
    #: The times of all tables, their places in the flattened tables, and the count of those.
    times: NDArray[Any]
    cells: Ints
    table_count: int
    #: Those of the initial set-ups, by table and family.
    initial: NDArray[Any]
    #: The places of the infinite set-ups among those two.
    barred_cells: Ints
    barred_initial: Ints

    def in_ticks(self, times: Ints, initial: Ints) -> Setups | None:
        if not (times.any() or initial.any() or len(self.barred_cells) or len(self.barred_initial)):
            return None
        initials = initial.reshape(self.table_count, -1).copy()
        tables = np.zeros((*initials.shape, initials.shape[1]), dtype=np.int64)
        tables.flat[self.cells] = times
        tables.flat[self.barred_cells] = initials.flat[self.barred_initial] = BARRED
        return Setups(self.family, tables, initials[0]).changed(tables, initials)


def parse_setups(
    family: Any, setup: Any, initial_setup: Any, jobs: Names, machines: Names
) -> GivenSetups:
    nothing = np.zeros(0, dtype=np.int64)
    families = None if family is None else _families(family, jobs)
    if setup is None and initial_setup is None:
        return GivenSetups(families, nothing, nothing, nothing, 1, nothing, nothing, nothing)
    if not machines.items:
        raise InstanceError("Set-ups are on machines, and there are none. Give a delay instead.")
    of_job = jobs.items if families is None else families
    known = Names(tuple(dict.fromkeys(of_job)))
    given, initials = _by_machine(setup, known, machines), _initials(initial_setup, known, machines)
    count = 1 if set(given) <= {None} and len(initials) == 1 else len(machines.items)
    initials *= count // len(initials)
    tables = {machine: _table(table, known, count) for machine, table in given.items()}
    _check_names(tables.values(), dict(ChainMap(*initials)), known, by_job=families is None)

    # Families that no table names differ at most in their initial set-ups.
    named = {name for table in tables.values() for name in table.names}
    first = {name: tuple(initial.get(name, 0) for initial in initials) for name in known.items}
    kinds = {name: (name, 0) if name in named else (None, first[name]) for name in known.items}
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds.values()))}
    size = len(numbers)
    _check_size(count, size)
    cells, times, barred = [nothing], [], [nothing]
    for machine, table in tables.items():
        number = np.array([numbers.get((name, 0), -1) for name in table.names], dtype=np.int64)
        before, after = number[table.before], number[table.after]
        used = (before >= 0) & (after >= 0)
        for own in range(count) if machine is None else [machine]:
            places = (own * size + before) * size + after
            cells.append(places[used])
            times.append(table.times[used])
            barred.append(places[used & table.barred])
    if len({part.dtype for part in times}) > 1:
        times = [checked([time for part in times for time in part.tolist()], str)]
    by_number = {numbers[kind]: first[name] for name, kind in kinds.items()}
    initial, never = _finite([by_number[at][own] for own in range(count) for at in range(size)])
    return GivenSetups(
        families,
        np.array([numbers[kinds[name]] for name in of_job], dtype=np.int64),
        np.concatenate(times) if times else nothing,
        np.concatenate(cells),
        count,
        checked(initial, str),
        np.concatenate(barred),
        np.flatnonzero(never),
    )


def _finite(times: Any) -> tuple[Any, Bools]:
    """The times with 0 for each infinite one, and which those are."""
    if isinstance(times, np.ndarray) and times.dtype.kind in "iuf":
        return np.where(times == math.inf, 0, times).astype(times.dtype), times == math.inf
    never = [isinstance(time, Real) and time == math.inf for time in times]
    finite = [0 if barred else time for time, barred in zip(times, never, strict=True)]
    return finite, np.array(never, dtype=bool)


def _families(family: Any, jobs: Names) -> tuple[Any, ...]:
    given = [family] * len(jobs.items) if isinstance(family, str) else family
    families = []
    for job, name in zip(jobs.items, per_job(given, "family", jobs, None), strict=True):
        if not isinstance(name, Hashable):
            raise InstanceError(
                f"The family of job {job!r} is {name!r}. Give a string, a number or a tuple."
            )
        missing = is_absent(name) or name != name
        plain = name.item() if isinstance(name, np.generic) else name
        families.append(job if missing else plain)
    return tuple(families)


def _by_machine(setup: Any, known: Names, machines: Names) -> dict[int | None, Any]:
    """Each machine's table by its number, or under None the one for all."""
    if setup is None:
        return {}
    if not isinstance(setup, Mapping) or not any(is_table(it, known) for it in setup.values()):
        return {None: setup}
    for machine in setup:
        if machine not in machines:
            raise InstanceError(
                f"setup has a table for the unknown machine {machine!r}. "
                f"The machines are {machines.listed()}."
            )
    return {machines.number(machine): table for machine, table in setup.items()}


def is_table(value: Any, known: Names) -> bool:
    """Whether ``value`` is a whole table, and not a time or a row of one."""
    if not isinstance(value, Mapping):
        return getattr(value, "ndim", 0) == 2 or (
            isinstance(value, list | tuple) and any(map(is_row, value))
        )
    return any(is_row(item) or (_is_pair(key) and key not in known) for key, item in value.items())


def _is_pair(key: Any) -> bool:
    return isinstance(key, tuple) and len(key) == 2


def _table(table: Any, known: Names, table_count: int) -> _SetupTable:
    if is_pandas(table) and table.ndim == 2:
        _check_size(table_count, max(table.shape))
        rows, columns = table.index.tolist(), table.columns.tolist()
        names = Names(tuple(dict.fromkeys([*rows, *columns])))
        row, column = np.nonzero(table.notna().to_numpy())
        places = (np.array(list(map(names.number, it)), dtype=np.int64) for it in (rows, columns))
        before, after = (place[at] for place, at in zip(places, (row, column), strict=True))
        return _checked(names.items, before, after, table.to_numpy()[row, column])
    if isinstance(table, Mapping) or is_pandas(table):
        entries = list(_entries(table))
        names = Names(tuple(dict.fromkeys(name for pair, _ in entries for name in pair)))
        pairs = [[names.number(name) for name in pair] for pair, _ in entries]
        before, after = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return _checked(names.items, before, after, [time for _, time in entries])
    return _from_matrix(table, known, table_count)


def _entries(table: Any) -> Iterable[tuple[tuple[Any, Any], Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) or is_pandas(value):
            yield from (((key, after), time) for after, time in value.items())
        elif _is_pair(key):
            yield key, value
        else:
            raise InstanceError(f"setup has the entry {key!r}: {value!r}. Give {_FORMS}.")


def _from_matrix(matrix: Any, known: Names, table_count: int) -> _SetupTable:
    if not is_row(matrix) or not all(map(is_row, matrix)):
        raise InstanceError(f"setup is a {type(matrix).__name__} that is no table. Give {_FORMS}.")
    size, names = len(matrix), known.items
    _check_size(table_count, size)
    if all(isinstance(name, Integral) and 0 <= int(name) < size for name in names):
        names = range(size)
    widths = sorted({len(row) for row in matrix})
    if size != len(names) or widths not in ([size], []):
        raise InstanceError(
            f"setup has {size} rows of {' or '.join(map(str, widths)) or 0} times, but there are "
            f"{len(known.items)} families: {known.listed()}. Give a row and a column for each, in "
            "that order, or name them in a dict or a DataFrame."
        )
    cells = np.asarray(matrix)
    if cells.ndim != 2 and size:
        raise InstanceError(f"setup has {cells.ndim} dimensions. Give {{machine: matrix}}.")
    if cells.dtype.kind not in "iuf":
        cells = np.array(matrix, dtype=object)
    given = given_cells(cells)
    before, after = np.nonzero(given.reshape(size, size))
    return _checked(names, before, after, cells[given])


def _checked(names: Sequence[Any], before: Ints, after: Ints, times: Any) -> _SetupTable:
    def describe(index: int) -> str:
        return f"The set-up from {names[before[index]]!r} to {names[after[index]]!r}"

    times, barred = _finite(times)
    return _SetupTable(names, before, after, checked(times, describe), barred)


def _initials(initial_setup: Any, known: Names, machines: Names) -> list[dict[Any, Any]]:
    """By family: for all machines, or for each."""
    if is_pandas(initial_setup) and initial_setup.ndim == 2:
        initial_setup = {machine: row.dropna() for machine, row in initial_setup.iterrows()}
    if not isinstance(initial_setup, Mapping) or not initial_setup:
        return [_initial(initial_setup, known)]
    # A number may be a family that no job has today, so only a name can pass for a machine.
    named = all(isinstance(it, str) and it in machines and it not in known for it in initial_setup)
    if not (any(map(is_row, initial_setup.values())) or named):
        return [_initial(initial_setup, known)]
    for machine in (name for name in initial_setup if name not in machines):
        raise InstanceError(
            f"initial_setup names the unknown machine {machine!r}. "
            f"The machines are {machines.listed()}."
        )
    return [_initial(initial_setup.get(machine), known) for machine in machines.items]


def _initial(initial_setup: Any, known: Names) -> dict[Any, Any]:
    if initial_setup is None:
        return {}
    if isinstance(initial_setup, Number):
        initial = dict.fromkeys(known.items, initial_setup)
    elif isinstance(initial_setup, Mapping) or is_pandas(initial_setup):
        initial = dict(initial_setup.items())
    elif is_row(initial_setup) and len(initial_setup) == len(known.items):
        numbered = set(known.items) == set(range(len(known.items)))
        initial = dict(enumerate(initial_setup) if numbered else zip(known.items, initial_setup))  # noqa: B905
    else:
        raise InstanceError(
            f"initial_setup does not hold a time for each of the families {known.listed()}. "
            "Give {family: time}, or one number for all."
        )
    names = list(initial)
    checked(_finite(initial.values())[0], lambda index: f"The initial set-up of {names[index]!r}")
    return initial


def _check_size(table_count: int, family_count: int) -> None:
    if table_count * family_count**2 > MOST_SETUP_CELLS:
        raise InstanceError(
            f"setup has {family_count:,} families on {table_count:,} table(s), past the limit of "
            f"{MOST_SETUP_CELLS:,} cells. Group the jobs into fewer families with family=."
        )


def _check_names(
    tables: Iterable[_SetupTable], initial: Mapping[Any, Any], known: Names, by_job: bool
) -> None:
    """A plant's table may well list families that no job has today. Refuse what looks mistyped."""
    tables = list(tables)
    rows = {table.names[at] for table in tables for at in np.unique(table.before).tolist()}
    columns = {table.names[at] for table in tables for at in np.unique(table.after).tolist()}
    for field, names, whole in (
        ("setup", rows | columns, rows & columns),
        ("initial_setup", set(initial) - (rows & columns), set(initial)),
    ):
        unlisted = [name for name in known.items if name not in names and name not in whole]
        for name in sorted((name for name in names if name not in known), key=repr):
            meant = _lookalike(name, unlisted if name in whole else known.items)
            if meant is not None or by_job or len(unlisted) == len(known.items):
                kind = "job" if by_job else "family"
                hint = f"Did you mean {meant!r}?" if meant is not None else None
                mend = "Give each job's family in family=." if by_job else None
                raise InstanceError(
                    f"{field} names the {kind} {name!r}, which "
                    f"{'has no duration' if by_job else 'no job has'}. "
                    f"{hint or mend or f'The jobs have {known.listed()}.'}"
                )


def _lookalike(name: Any, candidates: Iterable[Any]) -> Any:
    """Names that differ in their digits, such as RAL 9010 and RAL 9016, are different names."""
    digits = re.findall(r"\d+", str(name))
    texts = {
        str(other).casefold().strip(): other
        for other in candidates
        if re.findall(r"\d+", str(other)) == digits
    }
    near = difflib.get_close_matches(str(name).casefold().strip(), texts, 1, _SPELLING)
    return texts[near[0]] if near else None
