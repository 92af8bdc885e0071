"""A host in whole numbers, as CP-SAT needs it, and the proof that this loses nothing.

Each continuous column counts in steps, and all times of a block count in the same. Where they can
be, the steps are so fine that a step of any continuous column moves its rows by just 1, and all
other numbers in those rows are whole. Now fix the integers, the ways and the order of the jobs. If
the rows that are left bound differences of two columns, their matrix is totally unimodular, and
some best solution is whole. A row with one entry, or a column with one, changes nothing in that.
"""

import math
from collections import defaultdict, deque
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.ways import renewables, unit_counts
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.units import tied_to

#: A float stands for a fraction with at most this denominator, if it is off by at most this part.
_LARGEST_DENOMINATOR, _NOISE = 10_000, 1e-13
#: The most steps to a tick, and to the unit of one of the host's own variables.
_MOST_STEPS = 2_000
#: Whole numbers are scaled down and rounded if the terms of a row, or of the cost, could pass this.
_LARGEST_SUM = 2**48
#: The most steps from 0 that a column may take.
_FARTHEST = 2**36


class _WholeRow(NamedTuple):
    """Multiplied so that its numbers are whole. A bound that it lacks is None."""

    columns: list[int]
    values: list[int]
    bounds: list[int | None]
    factor: int

    @classmethod
    def of(cls, columns: list[int], values: list[float], bounds: list[float]) -> "_WholeRow":
        ratios = [_ratio(each) if math.isfinite(each) else (0, 1) for each in values + bounds]
        factor = math.lcm(*(below for _, below in ratios))
        whole = [above * (factor // below) for above, below in ratios]
        ends = zip(whole[len(values) :], bounds, strict=True)
        sides = [end if math.isfinite(bound) else None for end, bound in ends]
        return cls(columns, whole[: len(values)], sides, factor)

    def in_steps(self, steps: list[int]) -> "_WholeRow":
        common = math.lcm(*(steps[column] for column in self.columns))
        entries = zip(self.columns, self.values, strict=True)
        values = [value * (common // steps[column]) for column, value in entries]
        bounds = [None if bound is None else bound * common for bound in self.bounds]
        return _WholeRow(self.columns, values, bounds, self.factor * common)


class WholeProgram(NamedTuple):
    program: Program
    #: In the host's cost: 1 of its own, and the most by which rounding has moved a solution's.
    cost_unit: float
    cost_error: float
    #: Whether a bound on its cost holds for the host.
    is_relaxation: bool


class WholeNumbers:
    def __init__(self, host: Host) -> None:
        self._host, program = host, host.program
        columns, values = program.column.tolist(), program.value.tolist()
        sides = np.column_stack((program.row_low, program.row_high)).tolist()
        self._rows = [
            _WholeRow.of(columns[first:last], values[first:last], bounds)
            for (first, last), bounds in zip(pairwise(program.first_entry), sides, strict=True)
        ]
        self._is_time = host.mask("start", "completion", "load") & ~program.integer
        self._is_amount = host.own & ~program.integer
        is_even = self._choose_steps(self._is_time | self._is_amount)
        if not is_even:
            self._choose_steps(self._is_amount)
        #: Whether some best solution of the host is in whole steps.
        self.loses_nothing = is_even and self._is_unimodular() and self._survives_pauses()
        self._rows = [row.in_steps(self._steps) for row in self._rows]
        #: By column, how many steps make 1.
        self.steps: Ints = np.array(self._steps, dtype=np.int64)

    def steps_of_time(self, ports: Ports) -> int:
        """How many the block has to the unit."""
        steps = self.steps[ports.columns]
        return int(steps.max(where=self._is_time[ports.columns], initial=ports.arrays.scale))

    def _choose_steps(self, adjustable: Bools) -> bool:
        """Returns whether a step of each such column then moves its rows by their least unit."""
        host, program = self._host, self._host.program
        steps = np.ones(program.column_count, dtype=np.int64)
        together = {column: [column] for column in np.flatnonzero(adjustable).tolist()}
        for ports in host.blocks:
            times = ports.columns[self._is_time[ports.columns]].tolist()
            steps[times] = steps[ports.measure("setup_time")] = ports.arrays.scale
            if len(peak := ports.measure("peak")):
                steps[peak] = unit_counts(ports.arrays)[renewables(ports.arrays)]
            together |= {column: times for column in times if column in together}
        steps[program.integer] = 1
        self._steps, finest = steps.tolist(), (_MOST_STEPS * steps).tolist()

        rows = self._rows + [
            _WholeRow.of([column], [1.0], [program.low[column], program.high[column]])
            for column in together
        ]
        rows_of = defaultdict(list)
        for number, row in enumerate(rows):
            for column in filter(together.__contains__, row.columns):
                rows_of[column].append(number)
        waiting = dict.fromkeys(number for each in rows_of.values() for number in each)
        queue, is_even = deque(waiting), True
        while queue:
            del waiting[number := queue.popleft()]
            row = rows[number].in_steps(self._steps)
            least = math.gcd(*row.values, *filter(None, row.bounds))
            finer: dict[int, int] = {}
            for column, value in zip(row.columns, row.values, strict=True):
                if column in together and abs(value) > least:
                    room = finest[column] // self._steps[column]
                    is_even &= abs(value) // least <= room
                    if room > 1:
                        factor = min(abs(value) // least, room)
                        finer |= dict.fromkeys(together[column], factor)
            for column, factor in finer.items():
                self._steps[column] *= factor
                fresh = [each for each in rows_of[column] if each not in waiting]
                queue += fresh
                waiting |= dict.fromkeys(fresh)
        return is_even

    def _is_unimodular(self) -> bool:
        host, program = self._host, self._host.program
        load = host.mask("load")
        # Load is linear in the starts within a step, so it may have a cost but be in no row.
        if load[program.column].any() or program.integer[load].any():
            return False
        is_free = (self._is_time | self._is_amount) & ~_absolute_values(program, self._is_amount)
        left, count = is_free[program.column], -1
        while count != (count := left.sum()):
            left &= (program.row_sums(left) > 1)[program.row]
            uses = np.bincount(program.column[left], minlength=program.column_count)
            left &= (self._is_time | (uses > 1))[program.column]
        return _are_differences(program, left)

    def _survives_pauses(self) -> bool:
        """A job that starts a moment before its machine closes ends much later, and no vertex has
        that start. But all times may be rounded down, if the host never wants a later end."""
        host, program = self._host, self._host.program
        closed = [ports for ports in host.blocks if ports.arrays.has_closed]
        if not closed:
            return True
        if any(ports.arrays.has_max_delay for ports in closed) or host.mask("load").any():
            return False
        is_end = np.zeros(program.column_count, dtype=bool)
        is_end[np.concatenate([ports.completion for ports in closed])] = True
        sides = program.row_low[program.row], program.row_high[program.row]
        is_pushed = is_end[program.column] & np.isfinite(np.where(program.value > 0, *sides))
        timed = tied_to(program, self._is_time, self._is_amount)
        if is_pushed.any() or program.integer[is_end].any() or (program.cost[timed] < 0).any():
            return False
        return _are_differences(program, timed[program.column])

    def within(self, bounded: Program) -> WholeProgram:
        """The program with the bounds of ``bounded``, and finite ones where that has none."""
        program, steps = self._host.program, self.steps
        low = np.maximum(bounded.low - 10 * TOLERANCE, program.low - TOLERANCE / 2)
        high = np.minimum(bounded.high + 10 * TOLERANCE, program.high + TOLERANCE / 2)
        low, high = np.ceil(low * steps), np.floor(high * steps)
        high = np.maximum(low, high)
        endless = np.isinf(low) | np.isinf(high)
        farthest = self._farthest_vertex(low, high)
        is_relaxation = self.loses_nothing and not (endless & program.integer).any()
        is_relaxation &= bounded.least_cost() > -math.inf
        is_relaxation &= farthest <= _FARTHEST
        most = min(farthest, _FARTHEST)
        low, high = low.clip(-most, most), high.clip(-most, most)

        reach = np.maximum(np.maximum(-low, high), 1).astype(np.int64).tolist()
        values, bounds = [], []
        for row in self._rows:
            rounded, divisor, error = _divided(row, reach)
            values += rounded
            bounds.append(self._bounds(row, divisor, error))
        priced = np.flatnonzero(program.cost)
        prices = _WholeRow.of(priced.tolist(), program.cost[priced].tolist(), [])
        prices, cost = prices.in_steps(self._steps), np.zeros(program.column_count)
        cost[priced], divisor, error = _divided(prices, reach)
        row_low, row_high = np.array(bounds, dtype=np.float64).reshape(-1, 2).T
        whole = replace(program, low=low, high=high, cost=cost, offset=0.0)
        whole = replace(whole, value=np.array(values, float), row_low=row_low, row_high=row_high)
        return WholeProgram(whole, divisor / prices.factor, error / prices.factor, is_relaxation)

    def _farthest_vertex(self, low: Floats, high: Floats) -> float:
        """With every bounded column fixed, the others are sums of right-hand sides at a vertex."""
        program = self._host.program
        size, steps = np.abs(program.value), self.steps[program.column]
        bounds = np.abs([low, high])
        finite = bounds.max(axis=0, where=np.isfinite(bounds), initial=0)
        sides = np.abs([program.row_low, program.row_high])
        sides = sides.max(axis=0, where=np.isfinite(sides), initial=0)
        sides += program.row_sums(size * finite[program.column] / steps)
        endless = np.isinf(low) | np.isinf(high)
        moves = (sides[program.row] * steps / size)[endless[program.column]]
        return float(np.ceil(moves.sum() + finite.sum()))

    def _bounds(self, row: _WholeRow, divisor: int, error: int) -> list[float]:
        """Wider by what rounding may have cost, and by the tolerance of the solver's check.

        If its amounts cannot meet an equation in whole steps, that gets room for half of one.
        """
        room, (low, high) = error + row.factor // round(2 / TOLERANCE), row.bounds
        if low is not None and high is not None:
            entries = zip(row.columns, row.values, strict=True)
            moves = [abs(value) for column, value in entries if self._is_amount[column]]
            room += min(moves, default=0) // 2
        limit = 2 * _LARGEST_SUM
        return [
            -math.inf if low is None else max(-limit, min(-((room - low) // divisor), limit)),
            math.inf if high is None else max(-limit, min((high + room) // divisor, limit)),
        ]


def _absolute_values(program: Program, amounts: Bools) -> Bools:
    """Those of the columns whose only rows say ``y >= e`` and ``y >= -e``, for one expression.

    That is ``e == over - under`` in other words, whose two columns have one entry each.
    """
    uses = np.bincount(program.column, minlength=program.column_count)
    first, floors = program.first_entry, defaultdict(list)
    for entry in np.flatnonzero((amounts & (uses == 2))[program.column]).tolist():
        row, factor = program.row[entry], program.value[entry]
        low, high = sorted((program.row_low[row] / factor, program.row_high[row] / factor))
        others = [each for each in range(first[row], first[row + 1]) if each != entry]
        if high == math.inf and not amounts[program.column[others]].any():
            numbers = np.append(program.value[others] / factor, low)
            floors[program.column[entry]].append((program.column[others], numbers))
    found = np.zeros(program.column_count, dtype=bool)
    for column, both in floors.items():
        if len(both) == 2:
            (columns, numbers), (twins, negated) = both
            found[column] = np.array_equal(columns, twins) and np.array_equal(numbers, -negated)
    return found


def _are_differences(program: Program, entries: Bools) -> bool:
    """Whether no row has two of these with the same sign."""
    alike = (program.row_sums(entries & (sign * program.value > 0)) for sign in (1, -1))
    return bool((np.maximum(*alike) <= 1).all())


def _divided(row: _WholeRow, reach: list[int]) -> tuple[list[int], int, int]:
    """Its values in a modest size, their divisor, and the most by which rounding moves the row."""
    entries = list(zip(row.values, map(reach.__getitem__, row.columns), strict=True))
    largest = sum(abs(value) * most for value, most in entries)
    divisor = math.gcd(*row.values) or 1
    if largest > divisor * _LARGEST_SUM:
        divisor = largest // _LARGEST_SUM + 1
    half = divisor // 2
    error = sum(abs((value + half) % divisor - half) * most for value, most in entries)
    return [(value + half) // divisor for value in row.values], divisor, error


@lru_cache(maxsize=4096)
def _ratio(number: float) -> tuple[int, int]:
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    is_near = abs(simple - number) <= _NOISE * abs(number)
    return (simple if is_near else number).as_integer_ratio()
