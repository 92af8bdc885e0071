"""Resources, tools and stocks in the exact formulation, for jobs that start at any moment.

The use of a resource can pass its capacity only as a job starts, or at a *change*: a moment when
a capacity changes or a machine opens or closes. So there is a *check* at each of those, which adds
up the *claims* of the jobs that are then at work. Binary variables say which those are.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays, inverse_permutation
from pyomo_sched.core.graph import transitive_closure
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, modes_of, timing_of
from pyomo_sched.core.tables.resources import RESOURCE, STOCK
from pyomo_sched.core.time.breaks import Breaks
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.formulation import Prices
from pyomo_sched.formulations.ports import Ports, first_release
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.ways import WayNeeds, capacity_at, change_times
from pyomo_sched.formulations.windows import Windows, spread

#: The calendar of a job that never gives the resource back, and the job of a check at a change.
_NONE = -1


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Its size grows with the square of the jobs, and with the jobs times the changes."""

    windows: Windows
    horizon: int

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        return _OverlapLayout(
            _Checks(ports.arrays, self.horizon), self.windows, builder, ports
        ).add()

    def values(self, schedule: Schedule) -> Floats:
        arrays, timing = arrays_of(schedule.instance), timing_of(schedule)
        table, ways = _Checks(arrays, self.horizon), arrays.ways
        start, end = timing.start + TOLERANCE, timing.completion - TOLERANCE
        after, beyond = start[:, None] >= table.changes, end[:, None] > table.changes
        moment = (timing.start + after.sum(axis=1)) / arrays.scale
        rank = inverse_permutation(np.argsort(moment, kind="stable"))
        first, second = table.pairs.T
        earlier = (rank[first] < rank[second]) & timing.present[table.pairs].all(axis=1)
        clear = earlier & (end[first] <= start[second])
        during = earlier & ~clear
        closed = table.closed[:, after.sum(axis=1)].T

        taken = (ways.machine == timing.machine[ways.job]) & (
            ways.mode == modes_of(schedule)[ways.job]
        )
        users, checks, (check, user) = table.users, table.checks, table.claims
        need = np.bincount(table.user_of_need, table.needs.amount * taken[table.needs.owner])
        job, at_start = users.job[user], checks.job[check] != _NONE
        active = np.zeros(len(check), dtype=bool)
        starter, change = checks.job[check[at_start]], checks.change[check[~at_start]]
        pauses = np.append(closed, np.zeros((len(start), 1), dtype=bool), axis=1)
        active[at_start] = during[table.pair_of(job[at_start], starter)]
        active[at_start] &= ~pauses[starter, users.calendar[user[at_start]]]
        lasting = beyond[job[~at_start], change] | users.keeps[user[~at_start]]
        active[~at_start] = lasting & ~after[job[~at_start], change]
        held = need[user] * active
        own_check, own = table.own_claims
        use = np.bincount(np.append(check, own_check), np.append(held, need[own]), len(checks.job))
        parts = after, beyond, moment, closed, during, clear, rank, held, use
        return np.concatenate([each.ravel() for each in parts], dtype=np.float64)


def overlap_size(arrays: JobArrays, horizon: int) -> int:
    """About its variables and rows, without building them."""
    table = _Checks(arrays, horizon)
    counts = np.bincount(table.users.resource, ~table.users.keeps)
    events = np.bincount(table.checks.resource, minlength=len(counts))
    pairs = min(arrays.job_count**2, int(counts @ counts))
    claims = int(np.bincount(table.users.resource) @ events)
    return 6 * pairs + 2 * claims + 4 * arrays.job_count * len(table.changes)


class _Users(NamedTuple):
    """The ways of a job that need a resource, and pause at the same times. By resource."""

    resource: Ints
    job: Ints
    calendar: Ints
    #: Whether the resource is a stock.
    keeps: Bools


class _CheckList(NamedTuple):
    """By resource. A check is at a job's start or else at a change, by its number."""

    resource: Ints
    job: Ints
    change: Ints


class _Checks:
    """Which checks there are, and who has a claim in each."""

    def __init__(self, arrays: JobArrays, horizon: int) -> None:
        self.arrays, self.needs = arrays, WayNeeds.of_ways(arrays)
        needs, machine = self.needs, arrays.ways.machine[self.needs.owner]
        calendar = np.full(len(machine), _NONE)
        # Machines with the same hours share the first such calendar.
        numbers: dict[bytes, int] = {}
        self._calendars: list[Breaks] = []
        for closed, at in arrays.by_calendar(arrays.closed, machine):
            if (number := numbers.setdefault(closed.tobytes(), len(numbers))) == len(
                self._calendars
            ):
                self._calendars.append(closed)
            calendar[at[needs.kind[at] == RESOURCE]] = number
        keys = np.column_stack((needs.resource, arrays.ways.job[needs.owner], calendar, needs.kind))
        keys, which = np.unique(keys, axis=0, return_inverse=True)
        self.users, self.user_of_need = (
            _Users(keys[:, 0], keys[:, 1], keys[:, 2], keys[:, 3] == STOCK),
            which.ravel(),
        )

        rows = [np.zeros((3, 0), dtype=np.int64)]
        for resource in np.unique(needs.resource).tolist():
            own = self.users.resource == resource
            hours = [self._calendars[it] for it in set(self.users.calendar[own].tolist()) - {_NONE}]
            ticks = np.unique(
                np.concatenate([change_times(arrays, resource), *map(np.ravel, hours)])
            )
            ticks = ticks[(first_release(arrays) < ticks) & (ticks <= horizon)]
            jobs = np.unique(self.users.job[own & ~self.users.keeps])
            rows.append(np.array(np.broadcast_arrays(resource, jobs, 0)))
            rows.append(np.array(np.broadcast_arrays(resource, _NONE, ticks)))
        resources, jobs, ticks = np.concatenate(rows, axis=1)
        #: In ticks.
        self.changes = np.unique(ticks[jobs == _NONE])
        self.checks = _CheckList(resources, jobs, self.changes.searchsorted(ticks))
        #: The first tick of each stretch between changes.
        self.begins = np.append(first_release(arrays), self.changes)
        #: By calendar and stretch.
        self.closed = np.array(
            [it.ravel().searchsorted(self.begins, "right") % 2 == 1 for it in self._calendars],
            dtype=bool,
        ).reshape(-1, len(self.begins))

    @cached_property
    def _meetings(self) -> tuple[Ints, Ints]:
        """Each check with each user of its resource."""
        resource = self.checks.resource
        return spread(*self.users.resource.searchsorted([resource, resource + 1]))

    @cached_property
    def own_claims(self) -> tuple[Ints, Ints]:
        """Pairs of a check and a user whose start it is at."""
        check, user = self._meetings
        own = self.checks.job[check] == self.users.job[user]
        return check[own], user[own]

    @cached_property
    def claims(self) -> tuple[Ints, Ints]:
        """Pairs of a check and another user that may then be at work."""
        arrays, (check, user) = self.arrays, self._meetings
        # A path of arcs lapses with a job in its middle.
        sure = arrays.arcs[~arrays.optional[arrays.arcs].any(axis=1)]
        ordered = transitive_closure(sure, arrays.topological)
        ordered[tuple(arrays.arcs.T)] = True
        apart = ordered | ordered.T | np.eye(arrays.job_count, dtype=bool)
        starter, calendar = self.checks.job[check], self.users.calendar[user]
        kept = (starter == _NONE) | ~apart[starter, self.users.job[user]]
        pausing = np.flatnonzero((starter == _NONE) & (calendar != _NONE))
        kept[pausing] = ~self.closed[calendar[pausing], self.checks.change[check[pausing]] + 1]
        return check[kept], user[kept]

    @cached_property
    def _codes(self) -> Ints:
        check, user = self.claims
        starter = self.checks.job[check]
        return np.unique((self.users.job[user] * self.arrays.job_count + starter)[starter != _NONE])

    @property
    def pairs(self) -> Ints:
        """Rows of two jobs that may compete, both ways round."""
        return np.column_stack(np.divmod(self._codes, max(self.arrays.job_count, 1)))

    def pair_of(self, first: Ints, second: Ints) -> Ints:
        return self._codes.searchsorted(first * self.arrays.job_count + second)


class _OverlapLayout:
    def __init__(self, table: _Checks, windows: Windows, builder: Builder, ports: Ports) -> None:
        self.table, self.windows, self.builder, self.ports = table, windows, builder, ports
        self.arrays, self.jobs = ports.arrays, np.arange(ports.arrays.job_count)

    def add(self) -> Prices:
        """In the order of ``Overlaps.values``."""
        self.after = self._steps("after", self.ports.start, both_sides=True)
        self.beyond = self._steps("beyond", self.ports.completion, both_sides=False)
        moment = self._moments()
        self.closed = self._closed_at_starts()
        self.during = self._relate_pairs(moment)
        use, checks = self._add_up(self._claim()), self.table.checks
        renewable = ~np.isin(checks.resource, self.table.users.resource[self.table.users.keeps])
        return Prices(uses=(use[renewable], checks.resource[renewable]))

    def _steps(self, name: str, time: Ints, *, both_sides: bool) -> Ints:
        """By job and change, 0 if the time is not after it. With ``both_sides``, else 1."""
        builder, ports, jobs, scale = self.builder, self.ports, self.jobs, self.arrays.scale
        # The last stretch has a length even if the last change is at the horizon. Otherwise its
        # variables could be in no row, and a solver would leave them without a value.
        end = max(ports.horizon_ticks, self.table.begins[-1] + 1)
        lengths = np.diff(self.table.begins, append=end)
        shape = len(jobs), len(self.table.changes)
        passed = builder.columns(name, shape[0] * shape[1], integer=True).reshape(shape)
        if passed.size:
            row = np.arange(passed[:, 1:].size).reshape(len(jobs), -1)
            terms: list[Term] = [(row, passed[:, 1:], 1), (row, passed[:, :-1], -1)]
            builder.rows(f"{name}_falls", row.size, terms, high=0)
            since = [(jobs, jobs, -ports.origin / scale)]
            terms = [(jobs, time, 1), (jobs[:, None], passed, -lengths[1:] / scale)]
            ports.rows(
                builder, f"{name}_to", len(jobs), terms, high=lengths[0] / scale, present=since
            )
            if both_sides:
                terms = [(jobs, time, 1), (jobs[:, None], passed, -lengths[:-1] / scale)]
                ports.rows(builder, f"{name}_from", len(jobs), terms, low=0, present=since)
        return passed

    def _moments(self) -> Ints:
        """A start at a change may count as before or after it. A tick for each change that a job
        has passed orders such jobs as they have chosen."""
        jobs, scale = self.jobs, self.arrays.scale
        latest = (self.ports.horizon_ticks + len(self.table.changes)) / scale
        moment = self.builder.columns("moment", len(jobs), high=latest)
        terms: list[Term] = [(jobs, moment, -1), (jobs, self.ports.start, 1)]
        terms.append((jobs[:, None], self.after, 1 / scale))
        self.builder.rows("moment_is", len(jobs), terms, 0, 0)
        return moment

    def _closed_at_starts(self) -> Ints:
        """By job and calendar."""
        steps = self.table.closed * 1.0
        row = np.arange(len(self.jobs) * len(steps)).reshape(len(self.jobs), len(steps))
        closed = self.builder.columns("closed", row.size).reshape(row.shape)
        terms: list[Term] = [
            (row, closed, 1),
            (row[..., None], self.after[:, None], -np.diff(steps)),
        ]
        at_first = np.tile(steps[:, 0], len(self.jobs))
        self.builder.rows("closed_is", row.size, terms, at_first, at_first)
        return closed

    def _relate_pairs(self, moment: Ints) -> Ints:
        """One of two jobs comes first. It is ``clear`` of the other's start, or counts there."""
        builder, ports, scale, count = self.builder, self.ports, self.arrays.scale, len(self.jobs)
        first, second = self.table.pairs.T
        row = np.arange(len(first))
        during = builder.columns("during", len(row), integer=True)
        clear = builder.columns("ended", len(row), integer=True)
        once = np.flatnonzero(first < second)
        both_ways, half = (
            np.array([once, self.table.pair_of(second, first)[once]]),
            row[: len(once)],
        )
        terms: list[Term] = [(half, during[both_ways], 1), (half, clear[both_ways], 1)]
        builder.rows("related_once", len(half), terms, high=1)
        present = [(half, first[once], -1), (half, second[once], -1)]
        ports.rows(builder, "related", len(half), terms, low=-1, present=present)

        reach = self.windows.last_end(ports)[first] - self.windows.first_start(ports)[second]
        span = np.maximum(reach, 0) / scale
        terms = [(row, ports.completion[first], 1), (row, ports.start[second], -1)]
        builder.rows("cleared", len(row), [*terms, (row, clear, span)], high=span)
        span = span + len(self.table.changes) / scale
        terms = [(row, moment[first], 1), (row, moment[second], -1)]
        builder.rows("in_turn", len(row), [*terms, (row, [during, clear], span)], high=span)
        # Jobs that start together must not count each other in a ring, where none counts all.
        turn = builder.columns("turn", count, high=count)
        terms = [(row, turn[first], 1), (row, turn[second], -1), (row, during, count)]
        builder.rows("no_ring", len(row), terms, high=count - 1)
        builder.rows("has_turn", count, [(self.jobs, turn, 1)], high=count)
        return during

    def _needs_of(self, user: Ints, sign: int) -> tuple[Ints, Ints, Floats]:
        """A row for each of these users, with what its chosen way needs."""
        needs, by_user = self.table.needs, np.argsort(self.table.user_of_need)
        row, need = spread(*self.table.user_of_need[by_user].searchsorted([user, user + 1]))
        return row, self.ports.way[needs.owner[by_user[need]]], sign * needs.amount[by_user[need]]

    def _claim(self) -> Ints:
        """What a user holds at a check is at least its need, less its greatest for each excuse."""
        users, checks, (check, user) = self.table.users, self.table.checks, self.table.claims
        greatest = np.zeros(len(users.job))
        np.maximum.at(greatest, self.table.user_of_need, self.table.needs.amount)
        row, most, job, starter = (
            np.arange(len(user)),
            greatest[user],
            users.job[user],
            checks.job[check],
        )
        held = self.builder.columns("held", len(row), high=most)
        terms: list[Term] = [(row, held, 1), self._needs_of(user, -1)]
        at = row[starter != _NONE]
        terms.append((at, self.during[self.table.pair_of(job[at], starter[at])], -most[at]))
        at = at[users.calendar[user[at]] != _NONE]
        terms.append((at, self.closed[starter[at], users.calendar[user[at]]], most[at]))
        at = row[starter == _NONE]
        terms.append((at, self.after[job[at], checks.change[check[at]]], most[at]))
        at = at[~users.keeps[user[at]]]
        terms.append((at, self.beyond[job[at], checks.change[check[at]]], -most[at]))
        self.builder.rows("claimed", len(row), terms, low=-most * ~users.keeps[user])
        return held

    def _add_up(self, held: Ints) -> Ints:
        table, checks = self.table, self.table.checks
        row, (own_check, own) = np.arange(len(checks.job)), table.own_claims
        use = self.builder.columns("use", len(row), high=np.inf)
        at, way, amount = self._needs_of(own, 1)
        terms: list[Term] = [
            (row, use, -1),
            (table.claims[0], held, 1),
            (own_check[at], way, amount),
        ]
        self.builder.rows("use_is", len(row), terms, 0, 0)

        terms, room = [(row, use, 1)], np.zeros(len(row))
        for resource in np.unique(checks.resource).tolist():
            capacity, mine = (
                capacity_at(self.arrays, resource, table.begins),
                checks.resource == resource,
            )
            at, steps = row[mine & (checks.job != _NONE)], np.flatnonzero(np.diff(capacity))
            room[at] = capacity[0]
            terms.append(
                (at[:, None], self.after[checks.job[at]][:, steps], -np.diff(capacity)[steps])
            )
            # A stock is checked just before its delivery.
            at, keeps = (
                row[mine & (checks.job == _NONE)],
                table.users.keeps[table.users.resource == resource],
            )
            room[at] = capacity[checks.change[at] + (not keeps.any())]
        self.builder.rows("enough", len(row), terms, high=room)
        return use
