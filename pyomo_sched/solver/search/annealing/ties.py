"""Jobs that the host's rows tie together, and that only move well together."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.search.annealing.demands import Demand, Reading

#: Stands for a presence among the labels of ways.
_ANY = -1
#: More jobs than this that push one column are not moved as one.
_MOST_SHARING = 12

Pair = tuple[int, int]


def as_pairs(pairs: Iterable[Pair]) -> Ints:
    return np.array(sorted(set(pairs)), dtype=np.int64).reshape(-1, 2)


class Ties:
    """Jobs are numbered through all blocks. A ring gives each the next of its group."""

    def __init__(self, host: Host, reading: Reading, job: Ints, label: Ints, column: Ints) -> None:
        """The last three are by way."""
        self._reading, self._count = reading, host.job_count
        #: By column, the job and the label of the way in which it is 1.
        self._choice = {c: (j, _ANY) for j, c in enumerate(host.present.tolist()) if c >= 0}
        labels: dict[int, set[int]] = defaultdict(set)
        for own, name, number in zip(job.tolist(), label.tolist(), column.tolist(), strict=True):
            self._choice[number] = own, name
            labels[own].add(name)
        demands = reading.demands
        on_choices = [demand for demand in demands if self._choice.keys() >= demand.terms.keys()]
        equal = self._equal_choices(on_choices)
        mirrors = nx.Graph(
            (one, other)
            for (one, other), shared in equal.items()
            if labels[one] == labels[other] and shared >= labels[one]
        )
        #: Those that always take ways with the same label, and those of which one at most may run.
        self.mirror = self._ring(nx.connected_components(mirrors))
        self.rival = self._ring(self._rivals(on_choices))
        #: Pairs that run or not together.
        self.companions = as_pairs([*mirrors.edges, *(p for p in equal if _ANY in equal[p])])
        #: The demands that the moves do not keep by themselves.
        self.demands = [
            demand
            for demand in demands
            if not ((pair := self._implication(demand)) and mirrors.has_edge(*pair[:2]))
        ]

    def _implication(self, demand: Demand) -> tuple[int, int, int] | None:
        """(one, other, label) if the demand says that where one runs the other does too."""
        if demand.low or sorted(demand.terms.values()) != [-1, 1]:
            return None
        one, other = map(self._choice.get, sorted(demand.terms, key=demand.terms.__getitem__))
        if one is None or other is None or one[1] != other[1]:
            return None
        return one[0], other[0], one[1]

    def _equal_choices(self, demands: list[Demand]) -> dict[Pair, set[int]]:
        implied = {each for each in map(self._implication, demands) if each}
        equal: dict[Pair, set[int]] = {}
        for one, other, label in sorted(implied):
            if (other, one, label) in implied:
                equal.setdefault((one, other), set()).add(label)
        return equal

    def _rivals(self, demands: list[Demand]) -> Iterable[set[int]]:
        taken: set[int] = set()
        for demand in demands:
            if demand.low == -1 and set(demand.terms.values()) == {-1}:
                group = {self._choice[column][0] for column in demand.terms}
                if len(group) == len(demand.terms) > 1 and taken.isdisjoint(group):
                    taken |= group
                    yield group

    def _ring(self, groups: Iterable[set[int]]) -> Ints:
        ring = np.arange(self._count)
        for group in map(sorted, groups):
            ring[group] = np.roll(group, -1)
        return ring

    @cached_property
    def _waits(self) -> set[Pair]:
        """(one, other) if a later start of the one may always push the other."""
        reading, pairs = self._reading, set()
        for demand in paced(self.demands):
            starts = sorted(reading.starts.intersection(demand.terms), key=demand.terms.__getitem__)
            is_push = len(starts) == 2 and demand.targets == starts[1:]
            if is_push and reading.orderings.keys().isdisjoint(demand.terms):
                pairs.add((reading.job[starts[0]], reading.job[starts[1]]))
        return pairs

    def rigid(self) -> Ints:
        """Pairs that wait for each other, or that run or not together."""
        both_ways = as_pairs(pair for pair in self._waits if pair[::-1] in self._waits)
        return np.append(both_ways, self.companions, axis=0)

    def waiting(self) -> Ints:
        return as_pairs(self._waits)

    def sharing(self) -> Ints:
        """Pairs whose times meet in a column of the host's, as a customer's jobs do."""
        reading, jobs = self._reading, defaultdict[int, set[int]](set)
        for demand in paced(self.demands):
            if len(starts := reading.starts.intersection(demand.terms)) == 1:
                for column in reading.movable.intersection(demand.terms):
                    jobs[column].update(reading.job[start] for start in starts)
        few = (sorted(own) for own in jobs.values() if len(own) <= _MOST_SHARING)
        return as_pairs(pair for own in few for pair in pairwise(own))


def sure_sequences(reading: Reading) -> Ints:
    """Pairs (before, after) that a row keeps in order, whatever the host's own columns are."""
    plain = (d for d in paced(reading.demands) if reading.movable.isdisjoint(d.terms))
    on_two = (demand for demand in plain if demand.low >= 0 and len(reading.jobs_in(demand)) == 2)
    return as_pairs(pair for demand in on_two if (pair := reading.sequence_in(demand)))
