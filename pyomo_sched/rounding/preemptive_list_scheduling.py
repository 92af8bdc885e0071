"""Preemptive list scheduling on one machine: the first released job of the list always runs."""

import heapq

import numpy as np

from pyomo_sched.core.arrays import Ints, JobArrays, inverse_permutation
from pyomo_sched.core.piece_table import PieceTable


def preemptive_list_schedule(arrays: JobArrays, order: Ints, speed: int = 1) -> PieceTable:
    """At every moment run the first released, unfinished job of ``order``.

    ``order`` must obey precedence. With the release dates pushed along the arcs, a job's
    predecessors are then always ahead of it, so the schedule obeys precedence too.
    """
    duration, release = arrays.columns[:, 0], arrays.pushed_release * speed
    jobs = np.sort(order)
    order = jobs.searchsorted(order)
    job, start, end = preemptive_pieces(
        duration[jobs], release[jobs], np.argsort(release[jobs]), order, inverse_permutation(order)
    )
    return single_machine_table(duration, jobs[job], start, end, speed)


def single_machine_table(
    duration: Ints, job: Ints, start: Ints, end: Ints, speed: int = 1
) -> PieceTable:
    """The output of ``preemptive_pieces`` as a table."""
    share = np.where(duration[job] > 0, (end - start) / np.maximum(duration[job], 1), 1.0)
    return PieceTable(job, np.zeros_like(job), start / speed, end / speed, share)


def preemptive_pieces(
    duration: Ints, release: Ints, by_release: Ints, order: Ints, place: Ints
) -> tuple[Ints, Ints, Ints]:
    """Each piece's job, start and end, in order of time; ``place`` is the inverse of ``order``.

    The engine compiles this function, so it keeps to what Numba accepts.
    """
    count = len(duration)
    job = np.empty(2 * count, dtype=np.int64)
    start, end = np.empty_like(job), np.empty_like(job)
    left = duration.copy()
    waiting = [np.int64(0) for _ in range(0)]  # Empty, with a type that Numba can see.
    pieces, released, now = 0, 0, 0
    while released < count or waiting:
        if not waiting:
            now = max(now, release[by_release[released]])
        while released < count and release[by_release[released]] <= now:
            heapq.heappush(waiting, place[by_release[released]])
            released += 1
        running = order[waiting[0]]
        until = now + left[running]
        if released < count:
            until = min(until, release[by_release[released]])
        if pieces == 0 or job[pieces - 1] != running:
            job[pieces], start[pieces] = running, now
            pieces += 1
        end[pieces - 1] = until
        left[running] -= until - now
        now = until
        if left[running] == 0:
            heapq.heappop(waiting)
    return job[:pieces], start[:pieces], end[:pieces]
