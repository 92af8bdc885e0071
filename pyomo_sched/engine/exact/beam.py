"""Dynamic programming over the sets of finished jobs, keeping the most promising states.

A narrow beam finds very good schedules. Every better one passes through a state that was
dropped, so the least bound among those is a lower bound; if none was dropped, that is a proof.
"""

from collections.abc import Generator

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, Ints, JobArrays
from pyomo_sched.engine.exact.beam_kernel import (
    WORD,
    Estimate,
    Jobs,
    Layer,
    Moves,
    list_moves,
    make_moves,
)
from pyomo_sched.engine.running.search import Search
from pyomo_sched.engine.running.workers import Worker

#: Width times jobs: the way back takes six bytes for each.
MOST_STATES = 30_000_000
MOST_WIDTH = 500_000
_JOBS_PER_SLICE = 1_000_000


class Beam:
    """One pass of beam search on one machine, with at most ``width`` states in a layer."""

    def __init__(self, search: Search, estimate: Estimate, margin: float, width: int) -> None:
        self._search, self._estimate, self._margin, self._width = search, estimate, margin, width
        self._jobs = _jobs_of(search.arrays)
        count = search.arrays.job_count
        room = 3 * width + count
        self._moves = Moves(np.zeros(room, np.int64), np.zeros(room, np.int64), np.zeros(room))
        #: The least bound of a state that was dropped for want of room.
        self._dropped = np.inf

    def run(self) -> Worker:
        search, count = self._search, self._search.arrays.job_count
        layer, following = self._empty_layer(), self._empty_layer()
        waiting, still_waiting = np.zeros(self._width + 1), np.zeros(self._width + 1)
        waiting[0], size = _total_weight(search), 1
        trail: list[tuple[Ints, Ints]] = []
        while size and len(trail) < count:
            moves = yield from self._promising_moves(layer, size)
            table = np.full(4 << int(moves).bit_length(), -1)
            size = make_moves(
                self._jobs, layer, waiting, self._moves, moves, following, still_waiting, table
            )
            layer, following, waiting, still_waiting = following, layer, still_waiting, waiting
            trail.append((layer.parent[:size].astype(np.int32), layer.job[:size].astype(np.int16)))
            yield 60 * moves + 30_000
        if size:
            search.offer_order(_trace(trail, int(layer.cost[:size].argmin())))
        self._conclude()

    def _conclude(self) -> None:
        search, bound = self._search, self._dropped - self._margin
        if search.normal.integral and search.cost >= LARGEST_EXACT:
            # Costs this large are rounded, so a state may have lost to one that is no better.
            search.prove(min(bound, search.cost - search.margin(search.cost)))
            search.finished |= bool(bound > search.cutoff)
        else:
            search.prove(bound)

    def _promising_moves(self, layer: Layer, size: int) -> Generator[int, None, int]:
        """Fill the moves with the best that leave ``layer``, and return how many they are."""
        ready = np.zeros(self._search.arrays.job_count, dtype=np.int64)
        hopeless = cutoff = self._search.cutoff + self._margin
        state = count = 0
        while state < size:
            begin, end = state, min(size, state + 1 + _JOBS_PER_SLICE // len(ready))
            state, count, least_cut = list_moves(
                self._jobs, self._estimate, layer, begin, end, cutoff, self._moves, count, ready
            )
            if least_cut <= hopeless:
                self._dropped = min(self._dropped, least_cut)
            if count > self._width and (state < end or state == size):
                cutoff, count = self._trim(count), self._width
            yield 5 * (state - begin) * len(ready)
        return count

    def _trim(self, count: int) -> float:
        """Keep a beam's width of moves, and return the least bound of the others."""
        ranking = np.argpartition(self._moves.bound[:count], self._width)
        threshold = float(self._moves.bound[ranking[self._width]])
        for column in self._moves:
            column[: self._width] = column[ranking[: self._width]]
        self._dropped = min(self._dropped, threshold)
        return threshold

    def _empty_layer(self) -> Layer:
        room = self._width + 1
        code, time, parent, job = np.zeros((4, room), dtype=np.int64)
        done = np.zeros((room, self._jobs.predecessors.shape[1]), dtype=np.int64)
        return Layer(done, code, time, np.zeros(room), parent, job)


def _total_weight(search: Search) -> float:
    """With enough to spare that rounding never leaves too little as weights are taken off."""
    total = float(search.arrays.weight.sum())
    exact = search.normal.integral and total < LARGEST_EXACT
    return total if exact else total + search.margin(total)


def _jobs_of(arrays: JobArrays) -> Jobs:
    predecessors = np.zeros((arrays.job_count, arrays.job_count // WORD + 1), dtype=np.int64)
    before, after = arrays.arcs.T
    np.bitwise_or.at(predecessors, (after, before // WORD), 1 << (before % WORD))
    code = np.random.default_rng(0).integers(2**62, size=arrays.job_count)
    duration = arrays.columns[:, 0]
    weight = arrays.weight
    release = arrays.release
    return Jobs(duration.copy(), weight.copy(), release.copy(), predecessors, code)


def _trace(trail: list[tuple[Ints, Ints]], state: int) -> Ints:
    order = []
    for parent, job in reversed(trail):
        order.append(job[state])
        state = parent[state]
    return np.array(order[::-1], dtype=np.int64)
