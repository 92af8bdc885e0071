"""Binary variables that say which of two jobs on a machine comes first."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays, inverse_permutation
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.neighbours import machine_order
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.ways import finite_setups
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.rounding.list_scheduling import order_of

#: Shortest paths take time of the third power of the families.
_MOST_FAMILIES_SEARCHED = 200


@dataclass(frozen=True, eq=False)
class Ordering:
    """Keeps the two jobs of each pair apart. Its size does not depend on the horizon."""

    windows: Windows
    #: A row of two jobs for each pair.
    pairs: Ints
    #: The pairs whose second job may not come first.
    settled: Bools
    #: How many of the windows' places are machines, if not all are.
    machine_count: int | None = None

    @classmethod
    def of(cls, windows: Windows, jobs: Bools, machine_count: int | None = None) -> "Ordering":
        """Every pair that has one of ``jobs``, and may share a machine."""
        able = windows.widths[:, :machine_count] > 0
        chosen, everyone = np.flatnonzero(jobs), np.arange(len(jobs))
        wanted = (able[chosen] @ able.T) & (~jobs | (chosen[:, None] < everyone))
        one, other = np.nonzero(wanted)
        pairs = np.column_stack((chosen[one], other))
        return cls(windows, pairs, np.zeros(len(pairs), dtype=bool), machine_count)

    @property
    def able(self) -> Bools:
        """By job and machine."""
        return self.windows.widths[:, : self.machine_count] > 0

    def lay_out(self, builder: Builder, ports: Ports) -> None:
        first, second = self.both_ways
        possible = np.append(np.ones_like(self.settled), ~self.settled)
        ahead = builder.columns("ahead", len(first), high=possible, integer=True)
        self._choose(builder, ports, ahead.reshape(2, -1))

        self.keep_apart(builder, ports, "apart", ahead, [])

        # A job waits for all that are ahead of it. On one machine this alone gives Smith's rule.
        arrays = ports.arrays
        jobs, work = np.arange(arrays.job_count), arrays.shortest[first] / arrays.scale
        if len(ahead):
            terms: list[Term] = [(jobs, ports.start, 1), (second, ahead, -work)]
            opening = [(jobs, jobs, -self.windows.first.min() / arrays.scale)]
            ports.rows(builder, "queues", len(jobs), terms, low=0, present=opening)

    def keep_apart(
        self, builder: Builder, ports: Ports, name: str, ahead: Ints, extra: list[Term]
    ) -> None:
        """By ordered pair: a job that is ahead ends by its lag, and ``extra``, before the other."""
        (first, second), arrays = self.both_ways, ports.arrays
        last_end, first_start = self.windows.last_end(ports), self.windows.first_start(ports)
        overlap = np.maximum(last_end[first] - first_start[second], 0) / arrays.scale
        row = np.arange(len(ahead))
        terms: list[Term] = [(row, ports.completion[first], 1), (row, ports.start[second], -1)]
        terms.append((row, ahead, overlap + self.lags(arrays) / arrays.scale))
        builder.rows(name, len(row), terms + extra, high=overlap)

    def lags(self, arrays: JobArrays) -> Ints:
        """By ordered pair, the least ticks between the two on a machine, with any jobs between."""
        first, second = self.both_ways
        if (setups := finite_setups(arrays)) is None:
            return np.zeros_like(first)
        least = setups.tables.min(axis=0)
        work = np.full(len(least), arrays.shortest.max())
        np.minimum.at(work, setups.family, arrays.shortest)
        if len(least) > _MOST_FAMILIES_SEARCHED:
            detour = least.min(axis=1)[:, None] + work.min() + least.min(axis=0)
            return np.minimum(least, detour)[setups.family[first], setups.family[second]]
        for via in range(len(least)):
            least = np.minimum(least, least[:, via, None] + work[via] + least[via])
        return least[setups.family[first], setups.family[second]]

    def values(self, schedule: Schedule) -> Floats:
        (first, second), timing, place = self.both_ways, timing_of(schedule), positions(schedule)
        together = (timing.machine[first] == timing.machine[second]) & (timing.machine[first] >= 0)
        return ((place[first] < place[second]) & together) * 1.0

    @property
    def both_ways(self) -> tuple[Ints, Ints]:
        """The ordered pairs, one for each variable."""
        return self.pairs.T.ravel(), self.pairs.T[::-1].ravel()

    def _choose(self, builder: Builder, ports: Ports, ahead: Ints) -> None:
        """Of two jobs on the same machine, one is ahead."""
        always = ports.presence.shape[1] == 1 and not ports.arrays.optional.any()
        terms: list[Term] = [(np.arange(len(self.pairs)), ahead, 1)]
        builder.rows("one_way", len(self.pairs), terms, 1 if always else -np.inf, 1)
        if not always:
            pair, machine = np.nonzero(self.able[self.pairs].all(axis=1))
            row = np.arange(len(pair))
            terms = [(row, ports.assign[self.pairs[pair].T, machine], 1), (row, ahead[:, pair], -1)]
            builder.rows("shared", len(row), terms, high=1)


def positions(schedule: Schedule) -> Ints:
    """By job, a number below the count of jobs that rises along each machine."""
    arrays, table = arrays_of(schedule.instance), table_of(schedule)
    if arrays.setups is None and not arrays.has_blocking:
        return inverse_permutation(order_of(schedule))
    place = np.zeros(arrays.job_count, dtype=np.int64)
    place[table.job[machine_order(arrays, table)]] = np.arange(len(table.job))
    return place
