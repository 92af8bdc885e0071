"""Horizons that are long enough, for blocks whose user gave none.

Take any solution, keep its orders and its other variables, and start every job as early as the rows
allow. A row can delay a job only if a later time makes it easier to satisfy. Suppose that each such
row is sure to hold once that time has passed a date, or has passed one other time by a lag, and
that the objective rewards no later time. Then the new solution costs no more. Each of its jobs
starts at the end of a chain that begins at a date and passes every job once at most, so the longest
such chain is a horizon that loses nothing.

In a plant the chains begin only after the last change of a calendar or a capacity. From then on no
job pauses, and any time in which nothing runs or must wait can be cut out.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, NEVER, JobArrays
from pyomo_sched.core.time.breaks import NO_BREAKS, end_of_work, merged
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.ways import may_pause
from pyomo_sched.solver.host.bound_tightening import tightened
from pyomo_sched.solver.host.host import SHOPS, WIDE, Host
from pyomo_sched.solver.host.substitution import Row, Substitution, Terms, add_terms


def ample_horizons(host: Host, is_open: Sequence[bool]) -> tuple[list[float], bool]:
    """A horizon for each block, and whether it is proved that longer ones gain nothing.

    Only a block that ``is_open``, because its user gave no horizon, may get a longer one.
    """
    if not any(is_open):
        return [ports.horizon for ports in host.blocks], True
    chains = _Chains(host, is_open)
    horizons = [chains.end(b) if is_open[b] else p.horizon for b, p in enumerate(host.blocks)]
    return horizons, chains.sure


class _Chains:
    """The dates and lags by which rows delay times.

    A *time* is the start of a job of an open block, or a variable of the host's that delays one.
    """

    def __init__(self, host: Host, is_open: Sequence[bool]) -> None:
        self._host, self.sure = host, True
        self._program = program = _without_horizons(host, is_open)
        self._low, self._high = _firm_bounds(host, program)
        self._is_own_real = host.own & ~program.integer
        #: By time, its block; an own variable is a block of its own, with a negative number.
        self._block: dict[int, int] = {}
        #: By completion, its start; and by start, the least and the most that lies between.
        self._start: dict[int, int] = {}
        self._length: dict[int, tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))
        #: By completion of a job that may pause, for how long at most.
        self._pauses: dict[int, float] = {}
        for block in np.flatnonzero(is_open).tolist():
            ports, arrays = host.blocks[block], host.blocks[block].arrays
            lengths = np.array([arrays.shortest * ~arrays.optional, arrays.longest])
            self._block.update(dict.fromkeys(ports.start.tolist(), block))
            self._start.update(zip(ports.completion.tolist(), ports.start.tolist(), strict=True))
            self._length.update(
                zip(ports.start.tolist(), (lengths.T / arrays.scale).tolist(), strict=True)
            )
            pausing = ports.completion[may_pause(arrays)].tolist()
            self._pauses.update(dict.fromkeys(pausing, _last_change(arrays) / arrays.scale))
        self._date: dict[int, float] = defaultdict(float)
        self._lag: dict[int, float] = defaultdict(float)
        self._pushes = nx.DiGraph()
        self._pushes.add_nodes_from(range(len(host.blocks)))
        #: Whether a chain may lead back to a job that a break has moved.
        self._has_cycles = False
        #: By time, how many of its start and its completion are rounded up to whole numbers.
        self._roundings = Counter(
            self._start.get(column, column) for column in np.flatnonzero(program.integer).tolist()
        )
        self._read_rows()

    def _read_rows(self) -> None:
        program = self._program
        unlimited = np.isinf(program.low) & np.isinf(program.high) & ~program.integer
        substitution = Substitution(program, unlimited)
        sides = [(n, side) for n, row in enumerate(substitution.rows) for side in row.sides()]
        self._cost = defaultdict(float, substitution.objective.terms)
        #: By column and direction, the rows that such a move may break.
        self._harmed: dict[tuple[int, bool], set[int]] = defaultdict(set)
        helped: dict[int, list[int]] = defaultdict(list)
        for index, (number, side) in enumerate(sides):
            for column, value in side.terms.items():
                self._harmed[column, value < 0].add(number)
                if value > 0:
                    helped[self._start.get(column, column)].append(index)
        # An own variable is a time if it holds a time back.
        waiting, holding = list(self._block), set[int]()
        while waiting:
            for index in set(helped[waiting.pop()]) - holding:
                holding.add(index)
                number, side = sides[index]
                for column, value in side.terms.items():
                    new = value < 0 and column not in self._block and self._is_date(column)
                    if new and not self._yields(column, value, number):
                        self._block[column] = -1 - column
                        self._date[-1 - column] = max(self._low[column], 0)
                        waiting.append(column)
        for index in sorted(holding):
            self._read(*sides[index])
        for time, cost in self._by_start(substitution.objective.terms)[0].items():
            if cost < 0 and self._block.get(time, -1) >= 0:
                self._hold(time, math.inf)

    def _is_date(self, column: int) -> bool:
        is_wide = self._high[column] - self._low[column] > WIDE
        return bool(self._is_own_real[column] and self._cost[column] >= 0 and is_wide)

    def _by_start(self, terms: Terms) -> tuple[Terms, float, float]:
        """With starts for the completions of open blocks; and the least and the most left out."""
        plain = {c: v for c, v in terms.items() if c not in self._start}
        least = most = 0.0
        for column in terms.keys() - plain.keys():
            add_terms(plain, {self._start[column]: terms[column]}, 1)
            amounts = [terms[column] * length for length in self._length[self._start[column]]]
            if terms.get(self._start[column], 0) * terms[column] < 0:
                # The row is on the time that the job takes, and not on when it ends.
                longest = self._length[self._start[column]][1] + self._pauses.get(column, 0)
                amounts.append(terms[column] * longest)
            least, most = least + min(amounts), most + max(amounts)
        return plain, least, most

    def _read(self, number: int, side: Row) -> None:
        """Note the date or the lag of a row."""
        terms, least, most = self._by_start(side.terms)
        held, ahead, program = dict[int, float](), dict[int, float](), self._program
        for column, value in terms.items():
            if column in self._block:
                (held if value > 0 else ahead)[column] = abs(value)
            elif self._yields(column, value, number):
                limit = (program.high if value > 0 else program.low)[column]
                if math.isinf(limit):
                    return
                least, most = least + value * limit, most + value * limit
            else:
                least += value * (self._low if value > 0 else self._high)[column]
                most += value * (self._high if value > 0 else self._low)[column]
        need = side.low - least
        if len(held) == len(ahead) == 1 and need < math.inf:
            ((time, value),), ((before, factor),) = held.items(), ahead.items()
            if math.isclose(value, factor, rel_tol=1e-12):
                self._lag[time] = max(self._lag[time], need / value - self._length[before][1])
                self._pushes.add_edge(self._block[before], self._block[time])
                self._has_cycles |= side.low <= most
                return
        latest = need + sum(factor * self._high[before] for before, factor in ahead.items())
        # Where nothing limits the times ahead, their present horizons at least give a guess.
        present = np.minimum(self._high[list(ahead)], self._host.program.high[list(ahead)])
        guess = need + float(present @ list(ahead.values()))
        for time, value in held.items():
            rest = sum(v * self._low[c] for c, v in held.items() if c != time)
            self._hold(time, (latest - rest) / value, (guess - rest) / value)

    def _yields(self, column: int, value: float, number: int) -> bool:
        """Whether an own variable can mend this row at no cost, and with no harm to another."""
        return bool(
            self._is_own_real[column]
            and self._cost[column] * value <= 0
            and self._harmed[column, value > 0] <= {number}
        )

    def _hold(self, time: int, date: float, guess: float = math.inf) -> None:
        date = float(np.fmin(date, self._high[time]))
        if not date < LARGEST_EXACT:
            self.sure, date = False, guess
        if date < LARGEST_EXACT:
            self._date[self._block[time]] = max(self._date[self._block[time]], date)

    def end(self, block: int) -> float:
        ports = self._host.blocks[block]
        sources = {block, *nx.ancestors(self._pushes, block)}
        arrays = [self._host.blocks[source].arrays for source in sources if source >= 0]
        dates = [self._date[source] for source in sources]
        dates += [each.release.max(initial=0) / each.scale for each in arrays]
        is_plant = not all(map(SHOPS.admits, arrays))
        dates += [_last_change(each) / each.scale for each in arrays if is_plant]
        times = [time for time, source in self._block.items() if source in sources]
        roundings = sum(self._roundings[time] for time in times)
        work = roundings + sum(self._lag[time] for time in times)
        work += sum(sum(each.longest_work.tolist()) / each.scale for each in arrays)
        scale = ports.arrays.scale
        # In this block's ticks, widened to whole ones.
        pairs = [pairs * (scale / each.scale) for each in arrays for pairs in each.breaks]
        closes, opens = np.concatenate([NO_BREAKS, *(() if is_plant else pairs)]).T
        breaks = merged(np.column_stack((np.floor(closes), np.ceil(opens))).astype(np.int64))
        longest = max(each.longest.max(initial=0) / each.scale for each in arrays)
        begin, total, most = (
            math.ceil(t * scale * (1 - 1e-15)) for t in (max(dates), work, longest)
        )
        if self._has_cycles or roundings:
            # Then a job may fit no gap between breaks, however long.
            begin = max(begin, int(breaks.max(initial=0)))
        ticks = end_of_work(breaks, begin, total, most)
        if ticks > LARGEST_EXACT / 2:
            self.sure = False
        elif ticks > ports.horizon_ticks:
            return ports.arrays.in_user_unit(ticks)
        return ports.horizon


def _last_change(arrays: JobArrays) -> int:
    """The last tick at which a calendar or a capacity changes, or a fixed job starts."""
    steps = [own[:, 0] for own in arrays.resources.steps] if arrays.resources else []
    changes = arrays.fixed_start, *arrays.breaks, *arrays.closed, *steps
    return max(int(each[each != NEVER].max(initial=0)) for each in changes)


def _without_horizons(host: Host, is_open: Sequence[bool]) -> Program:
    high = host.program.high.copy()
    for block in np.flatnonzero(is_open):
        high[host.blocks[block].start] = high[host.blocks[block].completion] = math.inf
    return replace(host.program, high=high)


def _firm_bounds(host: Host, program: Program) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the columns that hold for any horizon.

    Rows with an integer are left out, since their big-M constant may be made from the horizon.
    """
    switch = (program.integer & host.own) | host.mask("choices", "present")
    low = program.low.copy()
    for ports in host.blocks:
        arrays = ports.arrays
        low[ports.start] = low[ports.completion] = arrays.release * ~arrays.optional / arrays.scale
    firm = replace(program, low=low).with_rows(program.row_sums(switch[program.column]) == 0)
    low, high = tightened(firm) or (low, program.high.copy())
    start, completion = host.columns("start"), host.columns("completion")
    high[start] = np.minimum(high[start], high[completion])
    return low, high
