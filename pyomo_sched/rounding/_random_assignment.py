"""RANDOM-ASSIGNMENT of Schulz and Skutella (1997): the LP's shares as probabilities."""

import numpy as np

from pyomo_sched.core.arrays import REJECTED, Floats, Ints, inverse_permutation
from pyomo_sched.core.features import is_classic
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.rounding.following import Follower
from pyomo_sched.rounding.list_scheduling import list_schedule, smith_key, smith_schedule
from pyomo_sched.rounding.points import Points, order_among


def random_assignment(schedule: Schedule, rng: np.random.Generator | None = None) -> Schedule:
    """Give each job one of its pieces, with the piece's share as the probability.

    The job goes to that piece's machine. Without release dates each machine then follows
    Smith's rule (steps 2 and 3: within 3/2 of the LP). With them it follows the pieces'
    periods, ties at random (steps 2' and 3': within 2).

    Without ``rng`` the choice is by conditional expectations, job by job, and the bound holds
    on every run. With release dates that is the expectation of the proof's upper bound, which
    counts as idle all the time before the latest release so far.

    Other rules and objectives have no bound. The jobs then follow the times of their pieces, and
    without ``rng`` their best alpha-points, each on that of its machines where it ends first.

    Takes O(k log k) time for k pieces. See Schulz and Skutella (1997), Theorem 8 and Lemma 9.

    Example:
        >>> from pyomo_sched import Instance, Schedule
        >>> instance = Instance({"A": 2, "B": 2}, machines=2)
        >>> halves = [("A", 0, 0, 1), ("B", 0, 1, 2), ("B", 1, 0, 1), ("A", 1, 1, 2)]
        >>> random_assignment(Schedule(instance, halves, fractional=True)).completion
        {'A': 2, 'B': 2}
    """
    instance, table = schedule.instance, table_of(schedule)
    arrays = arrays_of(instance)
    if len(arrays.arcs) or not is_classic(arrays):
        return assign_in_any_shop(Follower(schedule), rng)[0]
    period = table.start if table.period is None else table.period
    if rng is None:
        queue = _queue(schedule, period)
        chosen = queue[_Expectations(schedule, queue).choose()]
        order = table.job[queue[np.isin(queue, chosen)]]
    else:
        chosen = _draw(schedule, rng)
        order = np.lexsort((rng.random(len(chosen)), period[chosen]))
    if not arrays.has_release:
        return smith_schedule(instance, table.machine[chosen])
    return list_schedule(instance, order, table.machine[chosen])


def assign_in_any_shop(
    follower: Follower, rng: np.random.Generator | None
) -> tuple[Schedule, float | None]:
    """The schedule, and without ``rng`` the alpha that made it."""
    if rng is None:
        points = Points.across(follower.guide)
        alpha = follower.best_alpha(points)
        return follower.schedule(points.order(alpha)), alpha
    table, arrays = table_of(follower.guide), follower.arrays
    chosen = _draw(follower.guide, rng)
    machine, time = np.full(arrays.job_count, REJECTED), np.zeros(arrays.job_count)
    machine[table.job[chosen]], time[table.job[chosen]] = table.machine[chosen], table.start[chosen]
    mode = np.full_like(machine, NO_MODE)
    mode[table.job[chosen]] = table.mode_rows[chosen]
    return follower.schedule(order_among(arrays, machine != REJECTED, time), machine, mode), None


def _draw(schedule: Schedule, rng: np.random.Generator) -> Ints:
    """A piece for each job that has any."""
    table = table_of(schedule)
    rows = np.argsort(table.job, kind="stable")
    _, job, pieces = np.unique(table.job, return_inverse=True, return_counts=True)
    last = np.cumsum(pieces) - 1
    total = np.cumsum(table.share[rows])
    target = total[last] - rng.random(len(last)) * np.bincount(job, table.share)
    return rows[np.searchsorted(total, target).clip(last - pieces + 1, last)]


def _queue(schedule: Schedule, period: Floats) -> Ints:
    """All pieces, machine by machine, in the order in which their jobs would run."""
    table, arrays = table_of(schedule), arrays_of(schedule.instance)
    smith = smith_key(arrays.duration[table.job, table.machine], arrays.weight[table.job])
    # Within a period, Smith's order is no worse than the random order of the proof.
    keys = (table.job, smith, period) if arrays.has_release else (table.job, smith)
    return np.lexsort((*keys, table.machine))


class _PrefixSums:
    """A Fenwick tree: changes and range sums in O(log k)."""

    def __init__(self, values: Floats) -> None:
        total = np.concatenate(([0.0], np.cumsum(values)))
        node = np.arange(len(total))
        self._tree = (total - total[node & (node - 1)]).tolist()

    def add(self, index: int, amount: float) -> None:
        node = index + 1
        while node < len(self._tree):
            self._tree[node] += amount
            node += node & -node

    def between(self, low: int, high: int) -> float:
        total = 0.0
        while high > low:
            total += self._tree[high]
            high &= high - 1
        while low > high:
            total -= self._tree[low]
            low &= low - 1
        return total


class _Expectations:
    """The expected work ahead of, and weight behind, each place of the queue."""

    def __init__(self, schedule: Schedule, queue: Ints) -> None:
        table, arrays = table_of(schedule), arrays_of(schedule.instance)
        job, machine = table.job[queue], table.machine[queue]
        self.share = table.share[queue]
        self.duration = arrays.duration[job, machine].astype(np.float64)
        self.weight = arrays.weight[job]
        self.head = np.searchsorted(machine, machine, side="left")
        self.tail = np.searchsorted(machine, machine, side="right")
        self.idle = arrays.release[job]
        for head in np.unique(self.head):
            stretch = self.idle[head : self.tail[head]]
            np.maximum.accumulate(stretch, out=stretch)
        self.work = _PrefixSums(self.share * self.duration)
        self.waiting = _PrefixSums(self.share * self.weight)
        self.places = inverse_permutation(queue)[table.by_job]
        self.counts = np.bincount(job, minlength=arrays.job_count)
        self.stake = arrays.weight * arrays.shortest

    def choose(self) -> Ints:
        """For each job, the place that keeps the expectation least."""
        first = np.cumsum(self.counts) - self.counts
        chosen = self.places[first]
        split = np.flatnonzero(self.counts > 1)
        for job in split[np.argsort(-self.stake[split], kind="stable")]:
            places = self.places[first[job] : first[job] + self.counts[job]].tolist()
            for place in places:
                self._add(place, -self.share[place])
            chosen[job] = best = min(places, key=self._cost)
            self._add(best, 1.0)
        return chosen

    def _add(self, place: int, share: float) -> None:
        self.work.add(place, float(share * self.duration[place]))
        self.waiting.add(place, float(share * self.weight[place]))

    def _cost(self, place: int) -> float:
        ahead = self.work.between(int(self.head[place]), place)
        behind = self.waiting.between(place + 1, int(self.tail[place]))
        duration = self.duration[place]
        return self.weight[place] * (self.idle[place] + ahead + duration) + duration * behind
