"""Simulated annealing over a whole host: order, machines, idle time and integer variables."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.annealing.annealer_kernel import Record, anneal_candidate
from pyomo_sched.solver.search.annealing.decoding_kernel import OUT, Candidate, Work
from pyomo_sched.solver.search.annealing.kernel_inputs import Tables

#: Simple operations between two looks at the clock.
_SLICE = 4_000_000
_STAGES = 30
_COOLING = 0.03
#: The penalty for broken rows adapts so that the candidate is feasible this part of the time.
_FEASIBLE_SHARE = 0.3
#: A binary variable that this many rows push will not fall by single moves.
_MANY_ROWS = 4


class Annealer:
    """It proposes values for the host's columns, and the caller checks them."""

    def __init__(self, host: Host, bounded: Program, rng: np.random.Generator) -> None:
        self._host, self._rng = host, rng
        self._tables = tables = Tables(host, bounded)
        self._state = np.array([rng.integers(2**62), 0])
        jobs, reading = host.job_count, tables.reading
        self._candidate, self._trial = self._empty_candidate(), self._empty_candidate()
        x = np.where(host.own, reading.low, 0.0)
        place, pushed, sequence = np.zeros((3, jobs), dtype=np.int64)
        machines, longest = len(tables.machines.load), max(len(p.start) for p in host.blocks)
        self._work = Work(
            x,
            np.full(jobs, OUT),
            place,
            pushed,
            sequence,
            np.zeros((machines, longest), dtype=np.int64),
            np.zeros(machines, dtype=np.int64),
            np.zeros(2 + 2 * len(tables.pushed), dtype=np.int64),
        )
        self._record = Record(self._empty_candidate(), x.copy(), np.array([np.inf]))
        self._rises = np.zeros(512)
        #: The simple operations that one move takes.
        self.move_work = (
            (16 + 10 * tables.operations.lookback) * jobs
            + 4 * len(tables.rules.low)
            + 2 * len(tables.rules.value)
            + len(tables.columns.cost)
            + 3 * tables.machines.load.size
        )
        pushes = Counter(target for demand in reading.demands for target in demand.targets)
        self._switches = [
            column
            for column in sorted(set(tables.pushed) - set(tables.columns.chosen.tolist()))
            if reading.integer[column] and pushes[column] >= _MANY_ROWS
        ]

    def _empty_candidate(self) -> Candidate:
        order, machine, ahead = np.zeros((3, self._host.job_count), dtype=np.int64)
        hold, start = np.zeros((2, self._host.job_count))
        return Candidate(
            order, machine, hold, np.zeros(len(self._tables.columns.chosen)), start, ahead
        )

    def cool(self, x: Floats, moves: int, kick: bool) -> Iterator[Floats | None]:
        """Heat the solution ``x``, which need not be feasible, and cool it over so many moves.

        Yields every few milliseconds: a feasible solution if there is a new best of this run.
        With ``kick``, one binary variable that many rows push is held at another value.
        """
        self._load(x)
        self._record.cost[0] = best = np.inf
        scale = self._scale()
        hottest = scale * 10 ** self._rng.uniform(-0.9, 0.2)
        penalty = 3 * scale / self._tables.typical
        columns, reading = self._tables.columns, self._tables.reading
        columns.low[:], columns.high[:] = reading.low, reading.high
        if kick and self._switches:
            self._kick(x)
        stage = max(moves // _STAGES, 1)
        piece = max(1, min(_SLICE // self.move_work, stage // 4))
        for temperature in hottest * _COOLING ** np.linspace(0, 1, _STAGES):
            for _ in range(0, stage, piece):
                feasible = self._run(temperature, penalty, piece)
                penalty *= 1.2 if feasible < _FEASIBLE_SHARE else 1 / 1.1
                penalty = float(np.clip(penalty, 1e-3 * scale / self._tables.typical, 1e9 * scale))
                improved, best = self._record.cost[0] < best, self._record.cost[0]
                yield self._solution(self._record.x) if improved else None

    @property
    def cost(self) -> float:
        """Of the best feasible solution in the latest run."""
        return float(self._record.cost[0]) + self._tables.reading.offset

    def latest(self) -> Floats:
        """Where the latest run ended, which may break rows."""
        self._run(0.0, 0.0, 0)
        return self._solution(self._work.x)

    def _run(self, temperature: float, penalty: float, moves: int) -> float:
        tables = self._tables
        host = tables.operations, tables.machines, tables.columns, tables.rules, tables.links
        memory = self._candidate, self._trial, self._work, self._record
        return anneal_candidate(
            *host, *memory, temperature, penalty, moves, self._state, self._rises
        )

    def _scale(self) -> float:
        """What a small move changes in the cost. The candidate is left as it was."""
        self._rises[:] = 0
        self._run(-1e100, 0.0, min(len(self._rises), 1 + _SLICE // self.move_work))
        seen = self._rises[self._rises > 0]
        return float(np.quantile(seen, 0.3)) if len(seen) else 1.0

    def _kick(self, x: Floats) -> None:
        """Open one switch, close one, or both."""
        columns, reading = self._tables.columns, self._tables.reading
        switches = self._rng.permutation(self._switches)
        is_on = x[switches] * reading.sign[switches] > reading.low[switches] + 0.5
        kind = self._rng.integers(3)
        if kind != 0:
            columns.high[switches[is_on][:1]] = columns.low[switches[is_on][:1]]
        if kind != 1:
            columns.low[switches[~is_on][:1]] += 1

    def _load(self, x: Floats) -> None:
        operations, candidate, reading = (
            self._tables.operations,
            self._candidate,
            self._tables.reading,
        )
        start, chosen = x[operations.start], self._tables.columns.chosen
        shares = np.where(operations.duration >= 0, x[operations.assign], -np.inf)
        absent = operations.optional & (shares.clip(min=0).sum(axis=1) < 0.5)
        candidate.machine[:] = np.where(absent, OUT, shares.argmax(axis=1))
        for job, mirror in enumerate(self._tables.links.mirror.tolist()):
            candidate.machine[mirror] = candidate.machine[job]
        follows = operations.leader != np.arange(len(start))
        candidate.order[:] = np.lexsort((start + x[operations.length], absent, follows))
        candidate.hold[:] = start if self._tables.links.waits else 0.0
        wanted = (x[chosen] * reading.sign[chosen]).round()
        candidate.choice[:] = wanted.clip(reading.low[chosen], reading.high[chosen])

    def _solution(self, decoded: Floats) -> Floats:
        operations, reading = self._tables.operations, self._tables.reading
        x = decoded * reading.sign
        x[operations.length] += x[operations.start]
        reading.substitution.complete(x)
        return x
