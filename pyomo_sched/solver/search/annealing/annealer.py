"""Simulated annealing over a whole host: lists, ways, idle time and integer variables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, REJECTED, Floats, Ints
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.graph import components
from pyomo_sched.core.instance import Instance, with_arrays
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.general.lists.decoder import Decoder, ListSolution
from pyomo_sched.engine.general.lists.decoding_kernel import BEST_WAY, Wish
from pyomo_sched.engine.general.lists.moves_kernel import Mover
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY
from pyomo_sched.engine.general.lists.plant import blank
from pyomo_sched.engine.general.lists.priorities import latest_starts, priority_lists
from pyomo_sched.engine.general.lists.search import move_chances, steering
from pyomo_sched.engine.general.shop import links_of
from pyomo_sched.engine.running.compiling import INFINITE
from pyomo_sched.engine.toolkit.random_kernel import random_state
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.annealing.annealer_kernel import Best, Heat, Standing, anneal_host
from pyomo_sched.solver.search.annealing.demands import Reading
from pyomo_sched.solver.search.annealing.guide import guiding_costs
from pyomo_sched.solver.search.annealing.joint_plant import JointPlant
from pyomo_sched.solver.search.annealing.kernel_inputs import Tables
from pyomo_sched.solver.search.annealing.ties import Ties, sure_sequences

#: The work between two looks at the clock, and the fewest looks in a run.
_SLICE, _LEAST_SLICES = 4_000_000, 120
#: The last temperature of a run is this part of the first. The run ends with a descent, for this
#: part of its work.
_COOLING, _DESCENT = 0.03, 0.04
#: The first is a small move's change in cost, times ten to a random power in this range: no one
#: heat suits every host.
_HEAT_EXPONENTS = -0.9, 0.2
#: That change is this quantile of those that moves would make. Where waiting pays it is higher,
#: since many holds change next to nothing.
_SMALL, _SMALL_IF_WAITING = 0.3, 0.8
#: In a plant such changes vary too widely, so it is a power times the cost of a typical wait.
_PLANT_EXPONENTS = 0.0, 0.4
#: Closed time makes that wait at most so many times as long.
_MOST_STRETCH = 10
#: The penalties adapt so that rows, and rules, hold for this part of the time.
_FEASIBLE_SHARE, _PENALTY_UP, _PENALTY_DOWN = 0.3, 1.2, 1 / 1.1
#: How often a trial is judged whatever the guide says; and in a shop whose jobs share costs, of
#: which the guide has only a likeness.
_UNGUIDED, _UNGUIDED_IF_SHARED = 0.01, 0.7
#: In a shop a loss is seldom made up for later in the list. The engine's hope for that is cut down
#: to a random part, which is at least this.
_LEAST_HOPE = 0.003
#: In a plant, several orders at once are slow to move and seldom better off. So this share of the
#: moves is kept for the smallest orders.
_NARROW_IN_PLANTS = 0.75
#: A tick is cut into at most so many, for rows that start jobs between ticks.
_FINEST = 1000


@dataclass
class _PricedPlant:
    instance: Instance
    costs: Costs
    last_end: int


class Start(NamedTuple):
    """A solution, which need not be feasible."""

    listed: ListSolution
    #: By column.
    rest: Floats


class Annealer:
    """It proposes values for the host's columns, and the caller checks them."""

    def __init__(self, host: Host, bounded: Program, rng: np.random.Generator) -> None:
        self._host, self._rng, self._state = host, rng, random_state(rng)
        self._reading = reading = Reading(host, bounded)
        self._joint = joint = JointPlant(
            host, bounded, _fineness(host, reading), sure_sequences(reading)
        )
        ties = Ties(host, reading, joint.arrays.ways.job, joint.label, joint.columns[1])
        reading.demands = ties.demands
        self._costs = guiding_costs(host, reading, joint)
        self._decoder = decoder = _decoder_of(joint, self._costs)
        tables = Tables(host, reading, joint, decoder.ways)
        waits = bool(len(host.columns("load"))) or reading.rewards_waiting()
        self._rows, self._links = tables.rows(decoder.table.profiles), tables.links(ties, waits)
        self._movers = _movers(decoder, joint, ties, waits)
        decoder.mover = self._movers[0]
        #: Whether the jobs behind one that is held wait too, and do not fill the gap.
        self._keeps_gaps = waits and not (host.has_plant or decoder.plant.is_bound.any())
        self._least_hope = 1.0 if host.has_plant or waits else _LEAST_HOPE
        is_shared = len(ties.sharing()) and not host.has_plant
        self._unguided = _UNGUIDED_IF_SHARED if is_shared else _UNGUIDED
        self._standing = blank(Standing, 1)
        x, listing = self._rows.x, decoder.listing
        self._best = Best(x.copy(), listing.jobs.copy(), listing.wishes.copy(), x.copy())
        self._at_rest, self._rises = x.copy(), np.zeros(512)
        self._typical = tables.typical
        self._typical_ticks = max(1.0, float(joint.arrays.shortest.mean()))
        #: A small move's change in cost; and the cost of a typical duration by which the rows,
        #: and the blocks' rules, are missed.
        self._scale, self._penalties = 1.0, np.ones(2)
        #: The best feasible solution of the latest run or choice of a start, and its cost.
        self.best: Start | None = None
        self.cost = math.inf

    def starts_at(self, x: Floats) -> list[Start]:
        """With the order and the choices of ``x``: as early as can be, and at its own times."""
        host, joint, reading, ways = self._host, self._joint, self._reading, self._joint.arrays.ways
        share, start = x[joint.columns[1]], x[host.columns("start")]
        mode = np.lexsort((-share, ways.job))[ways.first[:-1]]
        absent = joint.arrays.optional & (np.bincount(ways.job, share) < 0.5)
        tick, end = joint.ticks[joint.block], x[host.columns("completion")]
        key = start + tick * end / (2 * end.max() + 2)
        anywhere = self._rng.uniform(0, key.max() + 1, len(key))[self._decoder.mover.order]
        # The others fill the gaps around a job that has only one place.
        key[joint.latest_start <= joint.arrays.release] -= key.max() + 1
        listed = self._decoder.solution(
            np.where(absent, anywhere, key), np.where(absent, REJECTED, NO_MACHINE), mode
        )
        rest, choices = self._at_rest.copy(), self._links.choices
        wanted = (x[choices.column] * reading.sign[choices.column] / choices.step).round()
        rest[choices.column] = (wanted * choices.step).clip(choices.low, choices.high)
        held = listed.wishes.copy()
        # A job that starts as another ends on its machine needs no hold.
        begins, ends = (np.rint(time / tick) + 1j * ways.machine[mode] for time in (start, end))
        follows = np.isin(begins, ends[end > start]) & (ways.machine[mode] >= 0)
        held.hold = begins.real * ~(absent | follows)
        return [Start(listed, rest), Start(listed._replace(wishes=held), rest)]

    def starts_by_rules(self) -> Iterator[Start]:
        """The engine's dispatching rules, and the plan with only the jobs that must run."""
        rest, restless = self._at_rest.copy(), self._reading.restless
        rest[restless] = self._reading.high[restless].clip(max=0)
        for mover in self._movers:
            for each in priority_lists(self._joint.arrays, self._costs, mover.order):
                yield Start(self._decoder.solution(*each), rest)

    def rate(self, start: Start) -> tuple[float, float]:
        """How far it is from feasible, and its cost. It becomes ``best`` if it is better."""
        self._load(start)
        now, missed = self._standing[0], self._decoder.listing.kept_totals[-1].missed
        return now.violation / self._typical + missed / self._typical_ticks, now.cost

    def cool_with_less(self, start: Start, work: float, seconds: float) -> Iterator[None]:
        """``cool``, with one of the peaks held a step lower. No single move can tell whether that
        pays, since the list must first get used to it."""
        choices, rest = self._links.choices, start.rest.copy()
        lower = rest[choices.column] - choices.step
        peaks = np.flatnonzero(
            ~self._host.own[choices.column] & (lower >= np.maximum(choices.low, choices.step))
        )
        chosen = self._rng.permutation(peaks)[:1]
        high = choices.high[chosen]
        choices.high[chosen] = rest[choices.column[chosen]] = lower[chosen]
        try:
            yield from self.cool(start._replace(rest=rest), work, seconds)
        finally:
            choices.high[chosen] = high

    def cool(self, start: Start, work: float, seconds: float = math.inf) -> Iterator[None]:
        """Heat a solution, and cool it within so much work and time. Yields every few
        milliseconds."""
        self.best, self.cost, clock = None, math.inf, Clock(seconds)
        self._load(start)
        typical = self._typical_cost() if self._host.has_plant else 0.0
        self._scale = scale = typical or self._small_change()
        self._penalties[:] = 3 * scale
        hottest = scale * 10 ** self._rng.uniform(*_PLANT_EXPONENTS if typical else _HEAT_EXPONENTS)
        done, now, piece = 0, self._standing[0], int(min(_SLICE, work / _LEAST_SLICES)) + 1
        while (progress := max(done / work, clock.elapsed / seconds)) < 1:
            done += self._run(hottest * _COOLING**progress * (progress < 1 - _DESCENT), piece)
            held = 1 - np.array([now.broke_rows, now.broke_rules]) / now.moves
            self._penalties *= np.where(held < _FEASIBLE_SHARE, _PENALTY_UP, _PENALTY_DOWN)
            self._penalties = self._penalties.clip(1e-3 * scale, 1e9 * scale)
            yield

    def best_point(self) -> Floats:
        """The columns of ``best``."""
        return self._point(self._best.x)

    def latest(self) -> tuple[Start, Floats]:
        """Where the latest run ended, which may break rows; and its columns."""
        listing = self._decoder.listing
        listed = ListSolution(listing.jobs.copy(), listing.wishes.copy())
        self._load(start := Start(listed, self._rows.columns.rest.copy()))
        return start, self._point(self._rows.x)

    def _load(self, start: Start) -> None:
        self._decoder.load(start.listed)
        self._align_mirrors()
        self._rows.columns.rest = start.rest
        self._run(0.0, 0, afresh=True)

    def _align_mirrors(self) -> None:
        """Only the moves keep them alike. Each ring does as its first job, if need be at random."""
        mirror, label = self._links.jobs.mirror, self._links.label
        way, first = self._decoder.listing.wishes.way, self._decoder.plant.first_way
        # In a ring, only the last job leads back.
        for job in mirror[mirror < np.arange(len(mirror))].tolist():
            if way[job] == BEST_WAY:
                way[job] = self._rng.integers(first[job], first[job + 1])
            other = job
            while (other := mirror[other]) != job and way[job] != NO_WAY:
                labels = label[first[other] : first[other + 1]]
                way[other] = first[other] + (labels == label[way[job]]).argmax()

    def _run(self, temperature: float, work: int, afresh: bool = False) -> int:
        decoder, now, offset = self._decoder, self._standing[0], self._reading.offset
        now.best_cost = limit = min(self.cost - offset, INFINITE)
        weights = steering(self._costs, self._scale, self._typical_ticks)
        hope = weights.hope * self._least_hope ** self._rng.random()
        weights = weights._replace(missed=self._penalties[1] / self._typical_ticks, hope=hope)
        if self._keeps_gaps:
            weights = weights._replace(look_back=0)
        is_narrow = self._host.has_plant and self._rng.random() < _NARROW_IN_PLANTS
        mover = self._movers[0 if is_narrow else self._rng.integers(len(self._movers))]
        heat = Heat(
            temperature,
            self._penalties[0] / self._typical,
            1.0 if temperature < 0 else self._unguided,
            self._rises,
        )
        lists = decoder.plant, decoder.table, decoder.listing, mover, weights
        host = self._rows, self._links, self._standing, self._best
        done = anneal_host(*lists, *host, heat, afresh, work, self._state)
        if now.best_cost < limit:
            listed = ListSolution(self._best.jobs.copy(), self._best.wishes.copy())
            self.best, self.cost = Start(listed, self._best.rest.copy()), now.best_cost + offset
        return done

    def _typical_cost(self) -> float:
        """About what it costs by the guide if one job waits for another; 0 if it cannot tell."""
        costs, arrays = self._costs, self._joint.arrays
        rate = _mean_of_positive(costs.rate + np.maximum(costs.tardy, costs.early))
        rate += (costs.makespan + costs.setup_time) / 4
        end = max(1, int(self._decoder.listing.kept.end.max()))
        closed = np.mean([np.diff(own.clip(0, end)).sum() for own in arrays.closed] or 0)
        wait = self._typical_ticks * end / max(end - closed, end / _MOST_STRETCH)
        return float(rate * wait + _mean_of_positive(costs.late))

    def _small_change(self) -> float:
        """What a small move changes in the cost. The solution is left as it was."""
        self._rises[:] = 0
        self._run(-1.0, min(2 * _SLICE, 20_000 * self._host.job_count))
        seen = self._rises[self._rises > 0]
        quantile = _SMALL_IF_WAITING if len(self._links.kept_holds) else _SMALL
        return float(np.quantile(seen, quantile)) if len(seen) else self._scale

    def _point(self, decoded: Floats) -> Floats:
        x = decoded[:-1] * self._reading.sign
        x[self._host.columns("completion")] += x[self._host.columns("start")]
        self._reading.substitution.complete(x)
        return x


def _mean_of_positive(values: Floats) -> float:
    return float(values.sum() / max(1, np.count_nonzero(values)))


def _fineness(host: Host, reading: Reading) -> int:
    """Into how many a tick must be cut, so that each row that delays a job asks for whole ones."""
    ticks = np.ones(host.program.column_count)
    for ports in host.blocks:
        ticks[ports.start] = ticks[ports.completion] = 1 / ports.arrays.scale
    asked = {
        amount / demand.terms[target] / ticks[target]
        for demand in reading.demands
        for target in reading.starts.intersection(demand.targets)
        for amount in (demand.low, *(value * ticks[c] for c, value in demand.terms.items()))
    }
    fineness = 1
    for amount in asked:
        denominator = Fraction(amount).limit_denominator(_FINEST).denominator
        fineness = min(math.lcm(fineness, denominator), _FINEST)
    longest = max(ports.horizon_ticks for ports in host.blocks)
    return fineness if fineness * longest < LARGEST_EXACT / 4 else 1


def _decoder_of(joint: JointPlant, costs: Costs) -> Decoder:
    arrays = joint.arrays
    tail = -latest_starts(arrays, np.zeros_like(arrays.release)) - arrays.shortest
    instance = with_arrays(Instance([0] * arrays.job_count), arrays)
    decoder = Decoder(
        _PricedPlant(instance, costs, joint.last_end), tail * (not arrays.optional.any())
    )
    decoder.plant.shop.jobs.deadline = joint.latest_end
    decoder.plant.latest_start[:] = joint.latest_start
    decoder.plant.is_bound[joint.latest_start <= arrays.release] = True
    return decoder


def _movers(decoder: Decoder, joint: JointPlant, ties: Ties, waits: bool) -> list[Mover]:
    """Their orders are those of the plant, then also what waits together, then also what shares."""
    arrays, own = joint.arrays, decoder.mover
    count, jobs = arrays.job_count, np.arange(arrays.job_count)

    def joined(numbers: Ints, pairs: Ints) -> Ints:
        leaders = np.unique(numbers, return_index=True, return_inverse=True)
        return components(count, np.append(np.c_[jobs, leaders[1][leaders[2]]], pairs, 0))

    group = joined(own.group, ties.companions[arrays.optional[ties.companions].all(axis=1)])
    room = 8 * count
    own = own._replace(
        group=group,
        companions=links_of(count, group, jobs, jobs),
        touched=np.zeros(room + 1, dtype=np.int64),
        old_wishes=blank(Wish, room),
    )
    movers: list[Mover] = []
    order = own.order
    for pairs in (ties.rigid(), ties.waiting(), ties.sharing()):
        order = joined(order, pairs)
        if not movers or 0 < order.max() < movers[-1].order.max():
            members = links_of(int(order.max()) + 1, order, jobs, jobs)
            chances = move_chances(arrays, order, waits, is_stuck=False)
            movers.append(own._replace(chances=chances, order=order, members=members))
    return movers
