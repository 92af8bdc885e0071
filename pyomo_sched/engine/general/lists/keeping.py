"""A search over lists for a schedule that is close to an earlier one, and not too dear.

A job that is held at its old start, on its old machine and in its old turn stays where it was,
unless something is in its way. From that list, rounds of the general annealing lower the cost while
each move has a price. After each, the orders that need not have moved get their places back.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, NEVER, REJECTED, Bools, Floats, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.instance import Instance, arrays_of, with_arrays
from pyomo_sched.core.rules import TimeChange, retimed, simplified
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.general.lists import moves_kernel as moves
from pyomo_sched.engine.general.lists.decoder import Decoder, ListSolution
from pyomo_sched.engine.general.lists.decoding_kernel import BEST_WAY, Weights
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY
from pyomo_sched.engine.toolkit.random_kernel import random_state

#: Another machine counts as one move. Another start counts as this part of one at least, and as
#: nearly a whole one if it is many durations away.
_LEAST_SHIFT = 0.6
#: The rounds from one start, without and with a time limit. Each changes the price by a factor.
_ROUNDS, _MOST_ROUNDS, _STEP = 10, 30, 1.6
#: A round's work for each pair of jobs, and at most.
_PAIR_WORK, _MOST_WORK = 3000, 25_000_000
#: In the price of a move, or if that is more, in up to ``_HEAT`` times the mean cost of a job.
_TEMPERATURES, _HEAT = (1.0, 0.3, 0.05), 1.0
#: The decodings that give places back may place so many jobs in a round.
_MOST_PLACED = 20_000
#: The chances that an order's true due date gives way, and that its jobs keep their holds.
_CHANCES = np.array([[0.25], [0.5]])
#: What a shift by a typical duration costs the annealing, in moves.
_SLOPE = 0.125
_SHARES = {
    moves.SHIFT: 2.0,
    moves.NEW_WAY: 1.0,
    moves.SHIFT_ORDER: 2.0,
    moves.SWAP_ORDERS: 1.0,
    moves.REJECT: 0.3,
    moves.NEW_HOLD: 2.0,
}
#: A second in a day.
_FINEST = 86_400


class _Wishes(NamedTuple):
    """By job: its turn in the list, as a time; its way; and the time before which it waits."""

    key: Floats
    way: Ints
    hold: Ints

    def with_some(self, jobs: Bools, other: "_Wishes") -> "_Wishes":
        return _Wishes(*(np.where(jobs, *pair) for pair in zip(other, self, strict=True)))


class _Attempt(NamedTuple):
    wishes: _Wishes
    #: It is infinite for a list that breaks a rule, by so many ``missed`` ticks.
    cost: float
    missed: float
    #: By job.
    moves: Floats


@dataclass
class _FineForm:
    """The instance in ticks so fine that the last plan's starts are whole ones."""

    instance: Instance
    costs: Costs
    last_end: int


@dataclass
class _Subdivision(TimeChange):
    factor: int = 1

    def lengths(self, ticks: Ints) -> Ints:
        return np.where(ticks < 0, ticks, self.moments(ticks))

    def moments(self, ticks: Ints) -> Ints:
        return np.where(ticks == NEVER, NEVER, np.where(ticks == NEVER, 0, ticks) * self.factor)


class KeepingSearch:
    def __init__(
        self, instance: Instance, last: Mapping[Any, Any], rng: np.random.Generator
    ) -> None:
        """``last`` has the machine, the start and the number of the mode of some of the jobs."""
        self._instance, self._rng, given = instance, rng, arrays_of(instance)
        places = [last.get(job, (None, math.nan, None)) for job in instance.jobs]
        ticks = np.array([start for _, start, _ in places], dtype=np.float64) * given.scale
        self._factor = _common_factor(ticks, given)
        form = _fine_form(instance, self._factor, int(np.nanmax(ticks, initial=0)) + 1)
        self._arrays, self._costs = arrays_of(form.instance), form.costs
        self._decoder, self._annealer = Decoder(form), Decoder(form)
        shares = np.array([_SHARES.get(kind, 0) for kind in range(moves.NEW_GAP + 1)])
        self._annealer.mover.chances[:] = np.cumsum(shares) / np.cumsum(shares)[-1]
        self._state = random_state(rng)
        self._typical = max(1.0, float(self._arrays.shortest.mean()))
        self._comes_first = _bound_jobs(given)

        number = {name: at for at, name in enumerate(instance.machines)}
        machine = np.array([number.get(name, NO_MACHINE) for name, _, _ in places])
        mode = np.array([NO_MODE if it is None else it for *_, it in places])
        left_out = np.array([start is None for _, start, _ in places])
        self._had_place, self._was_left_out = ~np.isnan(ticks), left_out
        self._old_start = np.rint(np.nan_to_num(ticks) * self._factor).astype(np.int64)
        way = self._ways_like(machine, mode, left_out)
        key = np.where(self._had_place, self._old_start, form.last_end).astype(np.float64)
        self._old = _Wishes(key, way, self._old_start.clip(min=0))
        self._closest: _Attempt | None = None
        #: The least cost that is known, and the share by which a schedule may exceed it.
        self._least, self._within = math.inf, 0.0

    def _ways_like(self, machine: Ints, mode: Ints, left_out: Bools) -> Ints:
        """A job keeps the ``mode`` of this number if that is on its ``machine``."""
        decoder, arrays = self._decoder, self._arrays
        ways = arrays.ways
        job, on, row = (it[decoder.ways] for it in (ways.job, ways.machine, ways.mode))
        is_same = row == (NO_MODE if arrays.modes is None else arrays.modes.first[job] + mode[job])
        way = decoder.solution(mode, np.where(left_out, REJECTED, NO_MACHINE)).wishes.way.copy()
        fits = (on == machine[job]) & (way[job] != NO_WAY)
        for chosen in (fits, fits & is_same):
            way[job[chosen]] = np.flatnonzero(chosen)
        return way

    def carried_over(self) -> Schedule:
        """The last plan, with later starts where need be and new jobs in its gaps or at its end.

        It may break rules.
        """
        return self._schedule(self._old)

    def closest(self) -> Schedule | None:
        return self._closest and self._schedule(self._closest.wishes)

    def run(self, best: Schedule, within: float, clock: Clock) -> None:
        """Search from the last plan and from the ``best`` one, for at most this share more cost."""
        timing, modes = timing_of(best), self._arrays.modes
        start = np.rint(timing.start * self._factor).astype(np.int64)
        mode = modes_of(best) - (0 if modes is None else modes.first[:-1])
        way = self._ways_like(timing.machine, mode, ~timing.present)
        key = _turns(start, np.rint(timing.completion * self._factor))
        self._within, self._least = within, best.objective
        now, target = self._try(self._old), self._try(_Wishes(key, way, start))
        # At this price of a move, the two are about equally good.
        extra = min(now.cost, 2 * self._least + 1) - self._least
        saved = max(1.0, target.moves.sum() - now.moves.sum())
        self._anneal_from(now, 0.5 * extra / saved, clock.within(0.5 * clock.left))
        # That may not have reached the budget, so go on from the closest schedule that has.
        price = self._within * self._least / saved
        self._anneal_from(self._closest or target, price, clock.within(0.8 * clock.left))
        for groups in (self._order, np.arange(len(key)), self._order):
            self._given_back(self._closest or target, self._rank_within_budget, clock, groups)

    def _anneal_from(self, now: _Attempt, price: float, clock: Clock) -> None:
        """The ``price`` of a move falls while the cost is above the budget, and else rises."""
        price = max(price, 1e-9 * (self._least or 1))

        def rank(trial: _Attempt) -> tuple[float, float]:
            return trial.missed, trial.cost + price * trial.moves.sum()

        for _ in range(_ROUNDS if clock.unlimited else _MOST_ROUNDS):
            if clock.left <= 0 or self._is_unmoved:
                return
            found = self._given_back(self._annealed(now, price), rank, clock, self._order)
            now = min(found, now, key=rank)
            price *= 1 / _STEP if now.cost > self._budget else _STEP

    @property
    def _order(self) -> Ints:
        return self._decoder.mover.order

    @property
    def _budget(self) -> float:
        return self._least * (1 + self._within + 1e-12)

    @property
    def _is_unmoved(self) -> bool:
        return self._closest is not None and not self._closest.moves.any()

    def _rank_within_budget(self, trial: _Attempt) -> tuple[float, ...]:
        return trial.cost > self._budget, trial.moves.sum(), trial.cost

    def _given_back(
        self, now: _Attempt, rank: Callable[[_Attempt], Any], clock: Clock, groups: Ints
    ) -> _Attempt:
        """Each of these ``groups`` goes back to the last plan, if that is better by ``rank``."""
        moved = np.flatnonzero(now.moves)
        earliest_first = dict.fromkeys(groups[moved[np.argsort(self._old_start[moved])]].tolist())
        for group in islice(earliest_first, max(10, _MOST_PLACED // len(groups))):
            if clock.left <= 0:
                break
            # An order is left out, or taken back, only as a whole.
            jobs = np.isin(self._decoder.mover.group, self._decoder.mover.group[groups == group])
            now = min(now, self._try(now.wishes.with_some(jobs, self._old)), key=rank)
        return now

    def _annealed(self, now: _Attempt, price: float) -> _Attempt:
        annealer, count = self._annealer, self._arrays.job_count
        self._price_moves(now, price)
        self._load(annealer, now.wishes)
        mean_cost = self._least / count
        heat = max(price, _HEAT * self._rng.random() * mean_cost)
        # No saving is worth a broken rule.
        missed, cost_ticks = 100 * price + self._least + 1, self._typical / (price + mean_cost)
        weights = Weights(missed, 0.0, cost_ticks, setup_ticks=0.5, hope=0.1, look_back=10)
        for temperature in _TEMPERATURES:
            work = min(_PAIR_WORK * count**2, _MOST_WORK)
            annealer.run(weights, temperature * heat, work, self._state)
        placed = annealer.listing.kept
        key = np.where(placed.way == NO_WAY, now.wishes.key, _turns(placed.start, placed.end))
        return self._try(_Wishes(key, placed.way.copy(), annealer.listing.wishes.hold.copy()))

    def _price_moves(self, now: _Attempt, price: float) -> None:
        """Add the ``price`` of moves to the annealing's costs, as a due date at the old end.

        A job has room for just one due date. Its true one gives way in some rounds while the job is
        in its old place, and the rate of tardiness then counts from the old end.
        """
        true, plant, old_way = self._decoder.plant, self._annealer.plant, self._old.way
        own, jobs = true.shop.jobs, plant.shop.jobs
        jobs[:], plant.ways[:] = own, true.ways
        wanted = np.repeat(old_way, np.diff(plant.first_way))
        plant.ways.cost += price * ((wanted != np.arange(len(wanted))) & (wanted != BEST_WAY))
        jobs.rejection += price * self._had_place

        is_plain = (own.early == 0) & ((own.due == NEVER) | (not true.shop.tardiness_rate))
        by_chance = (self._rng.random((2, len(own))) < _CHANCES)[:, self._order]
        yields = (own.tardy + own.late == 0) | ((now.moves == 0) & by_chance[0])
        at = np.flatnonzero((old_way >= 0) & is_plain & yields)
        way, slope = true.ways[old_way[at]], _SLOPE * price / self._typical
        end = self._arrays.after_open_time(way["machine"], self._old.hold[at], way["duration"])
        is_late = end > own.due[at]
        jobs.rate[at] += own.tardy[at] * is_late
        jobs.tardy[at] = slope + own.tardy[at] * ~is_late
        jobs.late[at] = _LEAST_SHIFT * price + own.late[at] * ~is_late
        # A job without a cost of earliness gives up its hold when it changes its turn.
        jobs.early[at] = slope * by_chance[1, at]
        jobs.due[at] = end
        # The annealing gives a trial up by the share of the whole cost that it has lost.
        jobs.fixed[at] += self._costs.at(at, end) - jobs.fixed[at] - jobs.rate[at] * end

    def _load(self, decoder: Decoder, wishes: _Wishes) -> None:
        arrays, records = self._arrays, decoder.listing.wishes
        key = wishes.key - self._comes_first * 4.0 * np.abs(wishes.key).max()
        records.way, records.hold = wishes.way, wishes.hold * (arrays.fixed_start == NEVER)
        decoder.load(ListSolution(order_by(key, arrays.arcs, arrays.topological), records))

    def _try(self, wishes: _Wishes) -> _Attempt:
        decoder = self._decoder
        self._load(decoder, wishes)
        decoder.run()
        way, shift = decoder.listing.kept.way, np.abs(decoder.listing.kept.start - self._old_start)
        far = shift / (shift + 2 * self._typical)
        size = (shift > 0) * (_LEAST_SHIFT + (1 - _LEAST_SHIFT) * far)
        size += (way != self._old.way) & (self._old.way >= 0)
        size = np.where(way == NO_WAY, self._had_place, size * self._had_place + self._was_left_out)
        missed = float(decoder.listing.kept_totals[-1].missed)
        trial = _Attempt(wishes, math.inf if missed else float(decoder.best.cost[0]), missed, size)
        self._least = min(self._least, trial.cost)
        if trial.cost <= self._budget:
            self._closest = min(self._closest or trial, trial, key=self._rank_within_budget)
        return trial

    def _schedule(self, wishes: _Wishes) -> Schedule:
        self._load(self._decoder, wishes)
        self._decoder.run()
        fine = self._decoder.schedule()
        timing, order = timing_of(fine), table_of(fine).job
        start = timing.start / self._factor
        return schedule_from_starts(self._instance, timing.machine, start, order, modes_of(fine))


def _turns(start: Ints, end: Ints | Floats) -> Floats:
    """Keys for a list. A job of no duration goes ahead of a job that starts with it."""
    return start + 0.5 * (end > start)


def _common_factor(ticks: Floats, given: JobArrays) -> int:
    """The least that makes these ticks whole, as far as a modest one does."""
    factor = 1
    for part in np.unique(ticks[ticks > 0] % 1).tolist():
        finer = math.lcm(factor, Fraction(part).limit_denominator(_FINEST).denominator)
        if finer <= _FINEST and finer * given.horizon < LARGEST_EXACT / 1000:
            factor = finer
    return factor


def _fine_form(instance: Instance, factor: int, last_start: int) -> _FineForm:
    given = arrays_of(instance)
    horizon = given.end_of_work(sum(given.longest_work.tolist()), not_before=last_start)
    arrays = retimed(given, _Subdivision(end=horizon, factor=factor))
    arrays = replace(arrays, scale=given.scale * factor)
    costs = Costs.of(arrays)
    arrays = simplified(arrays, horizon * factor)
    return _FineForm(with_arrays(instance, arrays), costs, horizon * factor)


def _bound_jobs(arrays: JobArrays) -> Bools:
    """The fixed jobs and all that precede them, whose places no other job may take."""
    bound = (arrays.fixed_start != NEVER).tolist()
    for before, after in arrays.arcs[np.argsort(-arrays.rank[arrays.arcs[:, 0]])].tolist():
        bound[before] |= bound[after]
    return np.array(bound)
