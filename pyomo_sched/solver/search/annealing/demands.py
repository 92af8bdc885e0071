"""Which variable each row of a host asks to give way.

Every variable rests at one bound, and a row that is broken pushes one of them away from it: a
tardiness, a rent, or the start of a second stage. The rest follows from the signs alone.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.substitution import Row, Substitution, Terms, add_terms
from pyomo_sched.solver.pacing import paced

#: Stands for a bound that a variable lacks.
_FAR = 1e12
#: A row pushes this many continuous variables at most, the cheapest first.
_MOST_TIERS = 4


@dataclass
class Demand:
    """``terms >= low``, which raising the ``targets`` in turn should make true."""

    terms: Terms
    low: float
    targets: list[int]

    @property
    def hurting(self) -> list[int]:
        return [column for column, value in self.terms.items() if value < 0]


class Reading:
    """Each own column is multiplied by its ``sign``, so that all rest at their lower bound.
    The column of a job's completion holds its duration."""

    def __init__(self, host: Host, bounded: Program) -> None:
        self.starts = set(host.columns("start").tolist())
        self._lengths = set(host.columns("completion").tolist())
        self.integer = bounded.integer
        free = bounded.low < bounded.high
        self.movable = set(np.flatnonzero(host.own & free).tolist())
        #: By column, the job that it describes or -1.
        self.job: list[int] = host.job_of_column.tolist()
        self.substitution = Substitution(
            bounded,
            host.own & free & (~bounded.integer | _stands_for_ports(host)),
            np.where(bounded.integer | host.mask("choices", "present"), 1.0, np.nan),
        )
        rows = [*self.substitution.inequalities(), *_port_bounds(host, bounded)]
        objective = Row(dict(self.substitution.objective.terms), 0.0)

        constants = _constants(host, bounded)
        start_of = dict(
            zip(host.columns("completion").tolist(), host.columns("start").tolist(), strict=True)
        )
        for row in paced((objective, *rows)):
            add_terms(row.terms, {start_of[c]: v for c, v in row.terms.items() if c in start_of}, 1)
            row.low -= sum(row.terms.pop(c) * constants[c] for c in constants.keys() & row.terms)
        #: The cost that does not depend on any choice.
        self.offset = bounded.offset - self.substitution.objective.low - objective.low

        self.sign = self._orient(bounded, objective.terms, rows)
        self.low = np.where(self.sign > 0, bounded.low, -bounded.high).clip(-_FAR, None)
        self.high = np.where(self.sign > 0, bounded.high, -bounded.low).clip(None, _FAR)
        self.cost = self._signed(objective.terms)
        #: The continuous columns that would rest at a bound which they lack, as a date to be quoted
        #: does. They are chosen, and no row pushes them.
        self.restless = [
            c
            for c in self.cost
            if c in self.movable and self.low[c] == -_FAR and not self.integer[c]
        ]
        self.low[self.restless] = np.minimum(self.high[self.restless], 0) - 2 * host.width
        self.high[self.restless] = np.minimum(self.high[self.restless], 2 * host.width)
        self.demands = [Demand(self._signed(row.terms), row.low, []) for row in paced(rows)]
        #: By binary column that only says which of two jobs goes first: for each pair (before,
        #: after) that a row keeps in order, the column's value that lifts the row.
        self.orderings = self._orderings()
        for demand in paced(self.demands):
            demand.targets = self._targets(demand.terms)

    def jobs_in(self, demand: Demand) -> set[int]:
        return {self.job[column] for column in demand.terms} - {-1}

    def sequence_in(self, demand: Demand) -> tuple[int, int] | None:
        """(before, after) if the row, at its strictest, has one job start later than the other."""
        terms = demand.terms
        starts = sorted(self.starts.intersection(terms), key=terms.__getitem__)
        if len(starts) != 2 or not terms[starts[0]] < 0 < terms[starts[1]]:
            return None
        lag, lengths = demand.low, 0.0
        for column in terms.keys() - starts:
            if column in self._lengths:
                lengths -= terms[column]
            else:
                lag -= terms[column] * (self.low if terms[column] > 0 else self.high)[column]
        is_later = lag > TOLERANCE or (lag > -TOLERANCE and lengths > 0)
        return (self.job[starts[0]], self.job[starts[1]]) if is_later else None

    def _orderings(self) -> dict[int, dict[tuple[int, int], float]]:
        binary = {c for c in self.movable if self.integer[c] and self.high[c] - self.low[c] == 1}
        found: dict[int, dict[tuple[int, int], float]] = defaultdict(dict)
        for demand in paced(self.demands):
            if (own := binary.intersection(demand.terms)) and (pair := self.sequence_in(demand)):
                for column in own:
                    found[column][pair] = (self.high if demand.terms[column] > 0 else self.low)[
                        column
                    ]
        pairs = {pair for own in found.values() for pair in own}
        either_way = {
            column
            for column, own in found.items()
            if all(pair[::-1] in pairs and own.get(pair[::-1]) != own[pair] for pair in own)
        }
        # One of many in a row, as a job's successor is, says more than who goes first.
        among = (either_way.intersection(demand.terms) for demand in paced(self.demands))
        choices = {column for own in among if len(own) > _MOST_TIERS for column in own}
        return {column: found[column] for column in sorted(either_way - choices)}

    def _signed(self, terms: Terms) -> Terms:
        return {column: value * self.sign[column] for column, value in terms.items()}

    def _orient(self, bounded: Program, cost: Terms, rows: list[Row]) -> Floats:
        """A variable rests where it costs least, or else where it spares those that cost."""
        sign = np.where(np.isinf(bounded.low) & np.isfinite(bounded.high), -1.0, 1.0)
        rows_with: dict[int, list[Row]] = defaultdict(list)
        for row in rows:
            for column in row.terms:
                rows_with[column].append(row)
        costed = sorted(self.movable.intersection(cost))
        sign[costed] = np.sign([cost[column] for column in costed])
        undecided = self.movable.difference(costed)
        for sources in (costed, sorted(self.starts)):
            queue = deque(sources)
            while queue and undecided:
                source = queue.popleft()
                for row in rows_with[source]:
                    if row.terms[source] * sign[source] > 0:
                        for column in sorted(undecided.intersection(row.terms)):
                            sign[column] = -np.sign(row.terms[column])
                            undecided.remove(column)
                            queue.append(column)
        return sign

    def _targets(self, terms: Terms) -> list[int]:
        """Continuous variables give way first, then a start time, and last an integer."""
        helping = [
            column for column, value in terms.items() if value > 0 and column not in self.restless
        ]
        own = sorted(
            self.movable.intersection(helping), key=lambda c: self.cost.get(c, 0.0) / terms[c]
        )
        continuous = [column for column in own if not self.integer[column]]
        times = sorted(self.starts.intersection(helping))
        ordering = [column for column in own if column in self.orderings]
        return continuous[:_MOST_TIERS] or (times if len(times) == 1 else ordering or own[:1])

    def choices(self) -> list[int]:
        """The integer variables that can mend some row in place of its target."""
        return sorted(
            {
                column
                for demand in self.demands
                for column in self._helping_integers(demand.terms)
                if [column] != demand.targets or len(self._helping_integers(demand.terms)) > 1
            }.difference(self.orderings)
        )

    def _helping_integers(self, terms: Terms) -> list[int]:
        return [c for c, v in terms.items() if v > 0 and c in self.movable and self.integer[c]]

    def rewards_waiting(self) -> bool:
        """Whether a later start can lower the cost, or mend a row that does not push it."""
        return any(self.cost.get(start, 0) < 0 for start in self.starts) or any(
            value > 0 and column in self.starts and column not in demand.targets
            for demand in self.demands
            for column, value in demand.terms.items()
        )


def _constants(host: Host, bounded: Program) -> dict[int, float]:
    kinds = host.own | host.mask("start", "choices", "present")
    fixed = np.flatnonzero((bounded.low == bounded.high) & kinds)
    constants = dict(zip(fixed.tolist(), bounded.low[fixed].tolist(), strict=True))
    for ports in host.blocks:
        if ports.arrays.identical and ports.arrays.modes is None and not ports.arrays.has_closed:
            sure = ~ports.arrays.optional
            durations = ports.arrays.shortest[sure] / ports.arrays.scale
            constants.update(zip(ports.completion[sure].tolist(), durations.tolist(), strict=True))
    return constants


def _stands_for_ports(host: Host) -> Bools:
    """By column, whether an equation makes it a sum of assignments or presences."""
    program = host.program
    other = ~host.mask("choices", "present")[program.column]
    plain = (program.row_sums(other) == 1) & (program.row_sums(np.abs(program.value) != 1) == 0)
    plain &= (program.row_low == program.row_high) & (program.row_low == program.row_low.round())
    return np.bincount(program.column[other & plain[program.row]], minlength=len(program.low)) > 0


def _port_bounds(host: Host, bounded: Program) -> Iterable[Row]:
    """Those that the placement step does not keep by itself."""
    low, high = bounded.low, bounded.high
    for ports in host.blocks:
        sooner = low[ports.start] + ports.arrays.shortest / ports.arrays.scale + TOLERANCE
        late = ports.completion[low[ports.completion] > sooner]
        others = np.append(ports.load, ports.measure("setup_time"))
        for column in np.append(late, others[low[others] > 0]).tolist():
            yield Row({column: 1.0}, low[column])
        # A period without any load is a break.
        limited = (high[others] < host.program.high[others]) & (high[others] > 0)
        for column in np.union1d(others[limited], ports.measure("setup_time")).tolist():
            yield Row({column: -1.0}, -high[column])
