"""What is left to plan once some steps are done, running or pinned."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Ints
from pyomo_sched.core.graph import adjacency
from pyomo_sched.io.building.draft import InstanceDraft
from pyomo_sched.io.building.open_times import Periods, between, joined
from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.building.progress import State, WorkProgress
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_empty
from pyomo_sched.io.faults import ignore, listed, remark, warn

#: The keywords that hold for the end of an order.
_AT_THE_END = ("weight", "due", "deadline", "earliness_weight", "rejection_cost")


class RemainingWork(NamedTuple):
    draft: InstanceDraft
    #: By the numbers that the jobs had before.
    kept: Bools
    running: Bools
    #: The keyword ``fixed``, with the running jobs first.
    fixed: dict[Any, Any]


def remaining_work(draft: InstanceDraft, progress: WorkProgress, known: KnownJobs) -> RemainingWork:
    state = _consistent(draft, progress, known)
    kept, running = ~np.isin(state, (State.DONE, State.CANCELLED)), state == State.RUNNING
    counts = {it.name.lower(): int((state == it).sum()) for it in reversed(State)}
    said = [
        f"{counts[it]:,} {it}" for it in ("done", "cancelled", "running", "pinned") if counts[it]
    ]
    if said:
        remark(f"Progress: {', '.join(said)}.")

    draft = _with_remaining_times(draft, progress)
    draft = _with_values_on_kept_steps(draft, kept, known)
    draft = _without_a_way_out(draft, np.isin(state, (State.RUNNING, State.PINNED)), known)
    if "release" in draft.keywords:
        draft = draft.with_keywords(release=np.where(running, 0, draft.keywords["release"]))
    _note_lapsed_waits(draft, kept, running)
    placer = _Placer(draft, progress, known)
    jobs = [*np.flatnonzero(running).tolist(), *np.flatnonzero(state == State.PINNED).tolist()]
    fixed = {draft.jobs[job]: placer.place(job, running[job]) for job in jobs}
    left = draft.with_keywords(breaks=placer.breaks, closed=placer.closed)
    left = left.only(kept, _arcs_among(kept, draft.arcs))
    if initial := left.keywords.get("initial_setup"):
        # A machine that is running is set up.
        by_machine: Any = {it: {} if it in placer.busy else initial for it in known.machines}
        left = left.with_keywords(initial_setup=by_machine if placer.busy else initial)
    return RemainingWork(left, kept, running, fixed)


def _names(draft: InstanceDraft, jobs: Iterable[int]) -> str:
    return listed(job_text(draft.jobs[job]) for job in jobs)


def job_text(job: Any) -> str:
    return " ".join(map(as_text, job)) if isinstance(job, tuple) else as_text(job)


def _consistent(draft: InstanceDraft, progress: WorkProgress, known: KnownJobs) -> Ints:
    """The states, without those that cannot be, and with those that follow from the others."""
    state, order, (before, after) = progress.state.copy(), known.job_order, draft.arcs.T
    state[[job for job, time in progress.remaining.items() if not time]] = State.DONE

    def reopen(jobs: Sequence[int] | Ints, cause: str) -> None:
        if len(jobs):
            ignore(f"the status of {_names(draft, jobs)}", cause)
            state[jobs] = State.OPEN

    steps, started = np.bincount(order), np.bincount(order, state == State.RUNNING)
    whole = (started == steps) & (steps > 1)
    reopen(np.flatnonzero(whole[order]), "A whole order is running. Mark just the step that is.")
    pinned = np.flatnonzero(state == State.PINNED).tolist()
    timeless = [job for job in pinned if job not in progress.start]
    reopen(
        timeless,
        "A pinned step needs its time: under Start, under Fixed start, "
        "or in the plan that --from names.",
    )
    past = [job for job in pinned if progress.start.get(job, 0) < 0]
    reopen(past, "The fixed start is before the start of the plan.")

    begun = np.flatnonzero(state >= State.RUNNING).tolist()
    backwards = draft.arcs[order[before] == order[after]][:, ::-1]
    if passed := _reached(begun, backwards, state == State.UNSTATED):
        state[passed] = State.DONE
        remark(f"Taken as done, since a later step has begun: {_names(draft, sorted(passed))}.")

    gone = np.isin(state, (State.DONE, State.CANCELLED))
    waiting = np.unique(_arcs_among(~gone, draft.arcs)[:, 1])
    cause = "A step cannot be running while one before it is not done."
    reopen(waiting[state[waiting] == State.RUNNING], cause)
    return state


def _reached(sources: Iterable[int], arcs: Ints, passable: Bools) -> list[int]:
    """The ``passable`` jobs to which a path leads through such jobs alone."""
    first, heads = adjacency(len(passable), arcs[passable[arcs[:, 1]]])
    seen, waiting = set[int](), list(sources)
    while waiting:
        job = waiting.pop()
        new = set(heads[first[job] : first[job + 1]].tolist()) - seen
        seen |= new
        waiting += new
    return list(seen)


def _arcs_among(kept: Bools, arcs: Ints) -> Ints:
    """Those between kept jobs, and one for each path between two through jobs that are not."""
    first, heads = adjacency(len(kept), arcs)
    bridges: list[tuple[int, int]] = []
    for before, gone in arcs[kept[arcs[:, 0]] & ~kept[arcs[:, 1]]].tolist():
        seen, waiting = {gone}, [gone]
        while waiting:
            job = waiting.pop()
            new = set(heads[first[job] : first[job + 1]].tolist()) - seen
            seen |= new
            waiting += (it for it in new if not kept[it])
            bridges += ((before, it) for it in new if kept[it])
    direct = arcs[kept[arcs].all(axis=1)]
    return np.unique(np.vstack((direct, bridges)), axis=0) if bridges else direct


def _with_remaining_times(draft: InstanceDraft, progress: WorkProgress) -> InstanceDraft:
    exact = any(not isinstance(time, float) for time in progress.remaining.values())
    matrix = draft.matrix.astype(object if exact else draft.matrix.dtype)
    for job, time in progress.remaining.items():
        if matrix.ndim == 1:
            matrix[job] = time
        else:
            matrix[job, progress.machine.get(job, ~is_empty(matrix[job]))] = time
    return replace(draft, matrix=matrix)


def _with_values_on_kept_steps(
    draft: InstanceDraft, kept: Bools, known: KnownJobs
) -> InstanceDraft:
    """If an order's last step drops out before the others, the last of those ends the order."""
    if known.routes is None:
        return draft
    last, new_last = known.routes.last, np.full(len(known.routes.last), -1)
    np.maximum.at(new_last, known.job_order[kept], np.flatnonzero(kept))
    moves = ~kept[last] & (new_last >= 0)
    values = {name: draft.keywords[name].copy() for name in _AT_THE_END if name in draft.keywords}
    for each in values.values():
        own = each[new_last[moves]]
        each[new_last[moves]] = np.where(is_empty(own) | (own == 0), each[last[moves]], own)
    return draft.with_keywords(**values)


def _without_a_way_out(draft: InstanceDraft, placed: Bools, known: KnownJobs) -> InstanceDraft:
    """An order with a running or pinned step is not left out."""
    if "rejection_cost" not in draft.keywords:
        return draft
    bound = np.isin(known.job_order, known.job_order[placed])
    names = {draft.jobs[job] for job in np.flatnonzero(bound).tolist()}
    groups = draft.keywords.get("all_or_none", ())
    names.update(job for group in groups if not names.isdisjoint(group) for job in group)
    must_run = np.array([job in names for job in draft.jobs])
    return draft.with_keywords(
        rejection_cost=np.where(must_run, math.nan, draft.keywords["rejection_cost"]),
        all_or_none=[group for group in groups if names.isdisjoint(group)],
    )


def _note_lapsed_waits(draft: InstanceDraft, kept: Bools, running: Bools) -> None:
    waits = {*draft.keywords.get("delay", ()), *draft.keywords.get("max_delay", ())}
    arcs = draft.arcs[~kept[draft.arcs[:, 0]] & (kept & ~running)[draft.arcs[:, 1]]].tolist()
    if jobs := [b for a, b in arcs if (draft.jobs[a], draft.jobs[b]) in waits]:
        warn(
            f"The wait before {_names(draft, jobs)} no longer counts, since the step before is "
            "done. If it still matters, give a release date or a fixed start."
        )


class _Placer:
    """Gives running and pinned jobs their machines and starts."""

    def __init__(self, draft: InstanceDraft, progress: WorkProgress, known: KnownJobs) -> None:
        self._draft, self._progress, self._machines = draft, progress, known.machines
        self.breaks: dict[Any, Periods] = dict(draft.keywords.get("breaks") or {})
        self.closed: dict[Any, Periods] = dict(draft.keywords.get("closed") or {})
        #: The machines on which a job is running.
        self.busy: set[Any] = set()

    def place(self, job: int, is_running: bool) -> Any:
        """The value for the keyword ``fixed``. A start in closed time waits for the opening."""
        row, stated = self._draft.matrix[job], self._progress.machine.get(job)
        durations = np.broadcast_to(row, len(self._machines))
        able = np.flatnonzero(~is_empty(durations)).tolist() if stated is None else [stated]
        machines = [self._machines[it] for it in able]
        wanted = 0 if is_running else self._progress.start[job]
        if is_running and len(machines) == 1:
            self._pause_over_downtime(machines[0], durations[able[0]])
            self.busy.add(machines[0])
        elif is_running and np.ndim(row):
            warn(f"{_names(self._draft, [job])} is running, but on which machine? Name that.")
        start = min((self._opening(machine, wanted) for machine in machines), default=wanted)
        if start != wanted and not is_running:
            names = _names(self._draft, [job])
            warn(f"{names} is pinned while its machine is closed, so it starts when that opens.")
        return start if stated is None else (machines[0], start)

    def _open(self, machine: Any) -> Periods:
        return between(joined([(max(a, 0), b) for a, b in self.closed.get(machine, ())]))

    def _opening(self, machine: Any, time: Any) -> Any:
        return next((max(time, begin) for begin, end in self._open(machine) if end > time), time)

    def _pause_over_downtime(self, machine: Any, work: Any) -> None:
        """No job may overlap downtime, but one that has begun can only wait for its end."""
        for begin, end in sorted(self.breaks.get(machine, ())):
            worked = sum(min(b, begin) - a for a, b in self._open(machine) if a < begin)
            if end > 0 and end < math.inf and worked < work:
                self.breaks[machine] = [it for it in self.breaks[machine] if it != (begin, end)]
                self.closed[machine] = [*self.closed.get(machine, ()), (begin, end)]
