"""Which steps are done, running or pinned, by the jobs' own sheet and by sheets of progress."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Bools, Ints
from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.building.plant_columns import (
    all_matching,
    leniently,
    note_unread,
    readable,
    stem,
    take,
)
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_dash, is_empty
from pyomo_sched.io.faults import listed, quoted, warn
from pyomo_sched.io.sheets.machine_names import machines_by_key
from pyomo_sched.io.sheets.progress import OPEN_WORDS, PROGRESS_FIELDS, jobs_by_row, ticked_status
from pyomo_sched.io.tables.fields import key
from pyomo_sched.io.tables.table import Column, Table


class State(IntEnum):
    """Where the rows of one step differ, the highest counts."""

    UNKNOWN_WORD = -1
    UNSTATED = 0
    CANCELLED = 1
    OPEN = 2
    PINNED = 3
    RUNNING = 4
    DONE = 5


_WORDS = {
    State.CANCELLED: "cancell?ed|deleted|storniert",
    State.OPEN: f"{OPEN_WORDS}|paused|interrupted",
    State.PINNED: "pin(ned)?|fixed|locked|frozen|fixiert",
    State.RUNNING: "running|started|in(progress|process|work|production)|wip|ongoing|underway"
    "|läuft|inarbeit",
    State.DONE: "done|completed?|finished|closed|shipped|delivered|fertig|erledigt|abgeschlossen",
}


@dataclass
class WorkProgress:
    """All by the jobs' numbers."""

    state: Ints
    start: dict[int, Any] = field(default_factory=dict)
    #: The machine's number, where the file picks one.
    machine: dict[int, int] = field(default_factory=dict)
    remaining: dict[int, Any] = field(default_factory=dict)


def read_progress(known: KnownJobs, sheets: Mapping[str, Table]) -> WorkProgress | None:
    """A sheet of progress wins over the jobs' own columns, and its later rows over earlier ones."""
    progress = WorkProgress(np.zeros(len(known.jobs), dtype=np.int64))
    table = known.table
    status = _status_column(table)
    if status or "fixed" in table.fields or all_matching(table, "|".join(PROGRESS_FIELDS["fixed"])):
        _read_own_columns(known, progress, status)
    elif not sheets:
        return None
    for title, sheet in sheets.items():
        with leniently("sheet", title):
            _read_sheet(title, sheet, known, progress)
    if np.isin(progress.state, (State.DONE, State.CANCELLED)).all():
        warn("Every job is done, which leaves nothing to plan. So their status is not used.")
        return None
    says_more = np.isin(progress.state, (State.UNSTATED, State.OPEN), invert=True)
    return progress if says_more.any() or progress.remaining else None


def place_as_before(
    progress: WorkProgress, known: KnownJobs, last_places: Callable[[], Mapping[Any, Any]]
) -> None:
    """Take from the last plan what the file leaves open: a pin's time, and a step's machine."""
    placed = np.flatnonzero(np.isin(progress.state, (State.PINNED, State.RUNNING))).tolist()
    # A pin with a time of its own may be anywhere.
    jobs = [it for it in placed if progress.state[it] == State.RUNNING or it not in progress.start]
    places = last_places() if jobs else {}
    number = {name: at for at, name in enumerate(known.machines)}
    for job in jobs:
        if (place := places.get(known.jobs[job])) is None or place.start is None:
            continue
        if progress.state[job] == State.PINNED:
            progress.start[job] = known.time_reader.exact(np.array([place.start])).tolist()[0]
        able = ~is_empty(np.broadcast_to(known.matrix[job], len(number)))
        if place.machine in number and able[number[place.machine]]:
            progress.machine.setdefault(job, number[place.machine])


def done_rows(table: Table) -> Bools:
    column = _status_column(table.copy())
    states = _states(column) if column else np.zeros(len(table.source.rows))
    return np.isin(states, (State.DONE, State.CANCELLED))


def _status_column(table: Table) -> Column | None:
    return ticked_status(table, take(table, "status", *PROGRESS_FIELDS["status"], shown=True))


def _states(column: Column) -> Ints:
    def state_of(text: str) -> State:
        word = stem(text)
        fitting = (state for state, words in _WORDS.items() if re.fullmatch(words, word))
        return State.UNSTATED if is_dash(text) else next(fitting, State.UNKNOWN_WORD)

    texts = list(map(str, column.cells))
    known = {text: int(state_of(text)) for text in set(texts)}
    return np.fromiter(map(known.__getitem__, texts), dtype=np.int64)


def _checked_states(column: Column) -> Ints:
    states = _states(column)
    if len(rows := np.flatnonzero(states == State.UNKNOWN_WORD).tolist()):
        words = dict.fromkeys(as_text(column.cells[row]) for row in rows)
        warn(
            f"Under {quoted(column.header)}, {listed(words)} is not used, so such work is planned "
            "as open. The words that count are done, running, pinned and cancelled."
        )
    return np.where(states == State.UNKNOWN_WORD, State.OPEN, states)


def _read_own_columns(known: KnownJobs, progress: WorkProgress, status: Column | None) -> None:
    table, row_job = known.table, known.row_job
    states = np.zeros_like(row_job)
    pinned: list[int] = []
    if status:
        states = _checked_states(status)
        # The start that is given to a whole order is that of its first step.
        pinned = np.flatnonzero(states == State.PINNED).tolist()
        states[pinned] = State.OPEN
        states[known.first_steps(status, pinned)] = State.PINNED
    starts: dict[int, Any] = {}
    if (states == State.PINNED).any():
        plain = take(table, "start", "start(time|date)?")
        starts = _times(plain, known, states == State.PINNED, as_moments=True)
    if fixed := take(table, "fixed", *PROGRESS_FIELDS["fixed"]):
        times = _times(fixed, known, states < State.RUNNING, as_moments=True)
        starts |= {row: times[row] for row in known.first_steps(fixed, list(times))}
    states[list(starts)] = np.maximum(states[list(starts)], State.PINNED)
    row_order = known.job_order[row_job]
    timed = set(row_order[list(starts)].tolist())
    states[[row for row in pinned if row_order[row] not in timed]] = State.PINNED
    np.maximum.at(progress.state, row_job, states)
    placed = np.isin(states, (State.PINNED, State.RUNNING)) & (states == progress.state[row_job])
    remaining = take(table, "remaining", *PROGRESS_FIELDS["remaining"]) if status else None
    left = _times(remaining, known, states == State.RUNNING)
    named = (
        take(table, "fixed_machine", *PROGRESS_FIELDS["fixed_machine"]) if placed.any() else None
    )
    machines = _MachineFinder(known)
    choices: dict[int, set[int]] = {}
    has_rows = np.bincount(row_job) > 1
    for row in np.flatnonzero(placed).tolist():
        job = int(row_job[row])
        _put(progress, job, starts.get(row), left.get(row))
        own = machines.named(named, row) if named else []
        own = own or (known.row_machines[row] if has_rows[job] else [])
        choices.setdefault(job, set()).update(own)
    progress.machine |= {job: own.pop() for job, own in choices.items() if len(own) == 1}


def _read_sheet(title: str, sheet: Table, known: KnownJobs, progress: WorkProgress) -> None:
    fields, machines = sheet.fields, _MachineFinder(known)
    states = np.zeros(len(sheet.source.rows), dtype=np.int64)
    if "status" in fields:
        states = _checked_states(fields["status"])
    starts = _times(fields.get("start"), known, states == State.PINNED, as_moments=True)
    starts |= _times(fields.get("fixed"), known, as_moments=True)
    states[list(starts)] = np.maximum(states[list(starts)], State.PINNED)
    left = _times(fields.get("remaining"), known, np.isin(states, (State.OPEN, State.RUNNING)))
    column = fields.get("fixed_machine") or fields.get("machine")
    note_unread(sheet.unused, title)
    unknown = []
    for row, jobs in enumerate(jobs_by_row(sheet, known)):
        state, own = states[row], []
        if not jobs and state not in (State.UNSTATED, State.OPEN):
            cells = (fields[name].cells[row] for name in ("job", "operation") if name in fields)
            unknown.append(" ".join(map(as_text, cells)).strip())
        if state in (State.PINNED, State.RUNNING):
            own = machines.named(column, row) if column else []
            is_one = state == State.PINNED and row in starts
            jobs = machines.steps_meant(jobs, own, progress.state, is_one)
        elif len(jobs) > 1 or not left.get(row):
            # For open work, it counts only as what an interrupted step has left.
            left.pop(row, None)
        for job in jobs if state != State.UNSTATED else ():
            progress.state[job] = state
            _put(progress, job, starts.get(row), left.get(row))
            if len(own) == 1:
                progress.machine[job] = own[0]
    if unknown:
        warn(f"The jobs have no {listed(unknown)}, so those rows of {quoted(title)} are not used.")


def _put(progress: WorkProgress, job: int, start: Any, remaining: Any) -> None:
    if start is not None:
        progress.start[job] = start
    if remaining is not None:
        progress.remaining[job] = remaining


def _times(
    column: Column | None,
    known: KnownJobs,
    wanted: Bools | None = None,
    *,
    as_moments: bool = False,
) -> dict[int, Any]:
    """By row, the times in the rows that are ``wanted``."""
    if column is None:
        return {}
    rows = [row for row, cell in enumerate(column.cells) if not is_dash(cell)]
    rows = [row for row in rows if wanted is None or wanted[row]]
    reader = known.time_reader

    def read(part: Column) -> NDArray[Any]:
        if not as_moments:
            return reader.exact(reader.lengths(part), up=True)
        times = reader.moments(part, signed=True)
        reader.note_closed(part)
        return reader.exact(times)

    with leniently("column", column.header):
        times = read(readable(column.at(rows), read))
        return {row: it for row, it in zip(rows, times.tolist(), strict=True) if it == it}
    return {}


class _MachineFinder:
    def __init__(self, known: KnownJobs) -> None:
        self._known = known
        self._by_key = machines_by_key(known.machines)
        self._number = {name: number for number, name in enumerate(known.machines)}

    def named(self, column: Column, row: int) -> list[int]:
        """The machines that a cell may mean. Machines that are only counted go by any name."""
        text = as_text(column.cells[row])
        names = self._by_key.get(text) or self._by_key.get(key(text), [])
        if not (names or is_dash(text) or isinstance(self._known.machines, range)):
            place = column.source.place(row)
            warn(f"{place}: {quoted(text)} is none of the machines, so it is not used.")
        return [self._number[name] for name in names]

    def steps_meant(
        self, jobs: list[int], machines: Sequence[int], state: Ints, just_one: bool
    ) -> list[int]:
        """Of an order's steps, the next that these machines can do, or else those that are left."""
        left = [job for job in jobs if state[job] != State.DONE] if len(jobs) > 1 else jobs
        matrix = self._known.matrix
        if machines and matrix.ndim == 2:
            able = [job for job in left if not is_empty(matrix[job, machines]).all()]
            return able[:1] or left[:1]
        return left[:1] if just_one else left
