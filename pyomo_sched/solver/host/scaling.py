"""A host restated in numbers of a modest size, and the way back.

Tolerances are absolute, in solvers and here. They mean the same for every model only once time
begins near 0 and has a natural unit, and rows and costs have a natural scale.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, NEVER, Floats, Ints, JobArrays
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.instance import with_arrays
from pyomo_sched.core.rules import common_tick, retimed
from pyomo_sched.core.rules.rule import TimeChange
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import ROUNDING, Program, slack, snapped
from pyomo_sched.solver.host import origins, units
from pyomo_sched.solver.host.host import Frame, Host

#: The mean duration is at most so many units, unless a unit would hold so many of the shortest.
_MOST_UNITS = 1024
#: A horizon is cut down if it is this many times what the rows let the jobs use.
_OVERSIZE = 16


class Scaling:
    """``host`` has the columns and rows of ``original``, with x = origin + unit * x' for each x.

    For the times of an optional job, the origin is added only if the job runs. The cost has no
    constant. With a ``cutoff``, solutions that cost more than that may be lost.
    """

    def __init__(self, original: Host, cutoff: float = math.inf) -> None:
        self.original = original = _without_idle_periods(original)
        program = original.program
        self._is_time = original.mask("start", "completion", "setup_time")
        self._fixed = original.own & (program.low == program.high)
        choice = original.mask("choices", "present")
        self._continuous = ~program.integer & ~choice & ~self._fixed
        self._switch = choice | (program.integer & (program.low == 0) & (program.high == 1))
        #: By column, -1 or the presence of a job whose times are 0 while it is left out.
        self.gate = np.full(program.column_count, -1)
        for ports in original.blocks:
            jobs = np.flatnonzero(ports.arrays.optional)
            self.gate[[ports.start[jobs], ports.completion[jobs]]] = ports.measure("present")[jobs]
        #: By block, whether it stays in the user's unit, to which load and integer times refer.
        self._keeps_unit = [
            bool(p.load.size or program.integer[np.append(p.start, p.completion)].any())
            for p in original.blocks
        ]
        #: By block, the user's tick at which time begins, and the user's ticks in one of ours.
        self._first_ticks: list[int] = []
        self._strides: list[int] = []

        in_ticks, self._tick = self._in_ticks()
        bounded = implied_bounds(in_ticks, cutoff)
        in_ticks, self._origin = self._from_origin(in_ticks, bounded)
        host, self._stride = self._coarsened(in_ticks)

        cost = np.where(self._fixed, 0.0, host.program.cost)
        self.cost_unit = units.cost_unit(cost)
        cost = snapped(cost / self.cost_unit, 2 * ROUNDING * np.abs(cost / self.cost_unit), 0)
        #: The user's cost where ours is 0.
        self.offset = math.fsum([program.offset, *(program.cost * self.origin)[self.gate < 0]])
        moved = np.abs(program.cost * self.origin)
        #: How far rounding may have taken that from the truth.
        self.offset_error = ROUNDING * float(abs(program.offset) + moved.sum())
        inexact = (self.gate >= 0) & ((program.cost % 1 != 0) | (moved > LARGEST_EXACT / 2))
        #: The same for the costs of running optional jobs, into which their origins went.
        self.choice_error = ROUNDING * float(moved[inexact].sum())
        frames = tuple(
            Frame(Fraction(first, ports.arrays.scale), Fraction(stride, ports.arrays.scale))
            for ports, first, stride in zip(
                original.blocks, self._first_ticks, self._strides, strict=True
            )
        )
        self.host = Host(replace(host.program, cost=cost, offset=0.0), host.blocks, frames)

    @property
    def origin(self) -> Floats:
        return self._origin * self._tick

    @property
    def unit(self) -> Floats:
        return self._stride * self._tick

    def user_cost(self, cost: float) -> float:
        return self.offset + self.cost_unit * cost

    def user_schedules(self, schedules: Sequence[Schedule]) -> tuple[Schedule, ...]:
        blocks = zip(self.original.blocks, schedules, self._first_ticks, self._strides, strict=True)
        return tuple(
            schedule_from_starts(
                ports.instance,
                timing_of(each).machine,
                first + stride * timing_of(each).start,
                table_of(each).job,
                modes_of(each),
            )
            for ports, each, first, stride in blocks
        )

    def user_point(self, x: Floats, schedules: Sequence[Schedule]) -> Floats:
        """``x`` in the user's terms, given the result of ``user_schedules``."""
        program, x = self.original.program, (self._origin + self._stride * x) * self._tick
        x = snapped(x, ROUNDING * np.abs(x)).clip(program.low, program.high)
        return self.original.with_schedules(x, schedules)

    def point(self, user_x: Floats) -> Floats:
        origin = self._origin * np.where(self.gate < 0, 1.0, user_x[self.gate])
        return origins.difference(user_x / self._tick, origin) / self._stride

    def tolerances(self, x: Floats, precision: float) -> Floats:
        """By column, how far our tolerances let it be off, in the user's unit."""
        return 2 * self._continuous * self.unit * slack(np.abs(x), precision)

    def _rescaled(self, program: Program, time_units: Sequence[float]) -> tuple[Program, Floats]:
        unit = np.where(self.original.own & self._continuous, np.nan, 1.0)
        for ports, time_unit in zip(self.original.blocks, time_units, strict=True):
            unit[ports.start] = unit[ports.completion] = time_unit
            unit[ports.measure("setup_time")] = time_unit
        unit = units.column_units(program, unit, self._continuous)
        return units.rescaled(program, unit, self._continuous), unit

    def _in_ticks(self) -> tuple[Host, Floats]:
        blocks, ticks, groups = [], [], []
        for ports, keeps_unit in zip(self.original.blocks, self._keeps_unit, strict=True):
            per_unit = 1 if keeps_unit else ports.arrays.scale
            ticks.append(1 / per_unit)
            arrays = replace(ports.arrays, scale=ports.arrays.scale // per_unit)
            instance = with_arrays(ports.instance, arrays)
            blocks.append(replace(ports, instance=instance, horizon=ports.horizon * per_unit))
            groups += ports.presence[~arrays.optional].tolist()
        program, unit = self._rescaled(self.original.program, ticks)
        program = origins.with_choices_centred(program, self._switch, groups)
        return Host(program, tuple(blocks)), unit

    def _from_origin(self, host: Host, bounded: Program) -> tuple[Host, Floats]:
        program, blocks = host.program, []
        origin = np.where(host.own & ~self._switch, np.nan, 0.0)
        origin[self._fixed] = program.low[self._fixed]
        for ports in host.blocks:
            first = _first_time(ports, bounded)
            origin[ports.start] = origin[ports.completion] = first
            self._first_ticks.append(first * ports.arrays.scale)
        gated = self.gate >= 0
        program = origins.with_absent_at_origin(program, origin, self.gate)
        low, high = (np.where(gated, np.fmax(b, origin), b) for b in (bounded.low, bounded.high))
        bounded = replace(bounded, low=low, high=high)
        origin = origins.column_origins(program, origin, bounded, self._switch)
        program = origins.shifted(program, origin)
        program = program.with_entries(~self._fixed[program.column])
        bounded = replace(bounded, low=bounded.low - origin, high=bounded.high - origin)

        low, high = program.low.copy(), program.high.copy()
        for ports, first in zip(host.blocks, self._first_ticks, strict=True):
            times = np.append(ports.start, ports.completion)
            horizon, step = high[times].max(initial=0), _common_step(ports)
            room = 2 * step * (math.ceil(bounded.high[times].max(initial=0) / step) + 1)
            if not ports.load.size and horizon > _OVERSIZE * room > 0:
                horizon = room
            low[times], high[times] = 0.0, horizon
            instance = with_arrays(ports.instance, _since(ports, first, horizon))
            blocks.append(replace(ports, instance=instance, horizon=float(horizon), first_period=0))
        step = max(map(_common_step, blocks), default=1)
        program = replace(program, low=low, high=high)
        program = origins.with_small_big_m(program, bounded, self._switch, step)
        return Host(program, tuple(blocks)), origin

    def _coarsened(self, host: Host) -> tuple[Host, Floats]:
        """In the longest ticks that keep whole times whole. Blocks with like ticks stay alike."""
        step, blocks, time_units = self._step_of_rows(host), [], []
        scales = [ports.arrays.scale for ports in self.original.blocks]
        for ports, scale, keeps_unit in zip(host.blocks, scales, self._keeps_unit, strict=True):
            alike = [other for other, its in zip(host.blocks, scales, strict=True) if its == scale]
            stride, per_unit = (1, 1) if keeps_unit else _stride_and_unit(alike, step)
            arrays = replace(
                retimed(ports.arrays, TimeChange(tick=stride)),
                scale=ports.arrays.scale * per_unit,
                tolerance=ports.arrays.tolerance / stride,
            )
            self._strides.append(stride)
            time_units.append(float(stride * per_unit))
            instance, horizon = with_arrays(ports.instance, arrays), ports.horizon / time_units[-1]
            blocks.append(replace(ports, instance=instance, horizon=horizon))
        program, unit = self._rescaled(host.program, time_units)
        return Host(program, tuple(blocks)), unit

    def _step_of_rows(self, host: Host) -> int:
        """The greatest common divisor of the whole numbers of ticks that the host names."""
        program = host.program
        timed = units.tied_to(program, self._is_time, self._continuous)
        rows = program.row_sums(timed[program.column]) > 0
        on_integers = program.value[rows[program.row] & ~timed[program.column]]
        bounds = program.row_low[rows], program.row_high[rows], program.low[timed]
        numbers = np.abs(np.concatenate((on_integers, *bounds, program.high[timed])))
        numbers = numbers[numbers < LARGEST_EXACT]
        return int(np.gcd.reduce(numbers[numbers % 1 == 0].astype(np.int64)))


def implied_bounds(host: Host, cutoff: float) -> Program:
    """The bounds that the rows and the cutoff imply, or if those clash, the blocks' own.

    A clash may be one of rounding in the user's numbers, so only the scaled host may be called
    infeasible.
    """
    program = host.program
    no_rows = program.with_rows(np.zeros(program.row_count, dtype=bool))
    for each in (host.with_cutoff(cutoff), replace(host, program=no_rows)):
        if (bounded := each.bounded) is not None:
            return bounded
    return program


def _without_idle_periods(host: Host) -> Host:
    """The load before a block's first release is 0, and no longer among its ports."""
    program, blocks = host.program, []
    for ports in host.blocks:
        idle = min(ports.origin, _latest_origin(ports)) // ports.arrays.scale
        idle -= ports.first_period
        idle = max(0, min(idle, ports.load.shape[1] - 1))
        program = program.fixed(ports.load[:, :idle].ravel(), 0.0)
        first_period = ports.first_period + idle
        blocks.append(replace(ports, load=ports.load[:, idle:], first_period=first_period))
    return Host(program, tuple(blocks))


def _latest_origin(ports: Ports) -> int:
    """The last tick from which the block's time can be counted.

    An initial set-up is a date. Where ``setup_time`` counts it, it is a length too, and then it can
    stay what it is under a new origin only if it ends by the job's release anyway. With closed time
    it is a date only for the calendar as a whole.
    """
    setups = ports.arrays.setups
    if setups is None or not setups.initials.any():
        return NEVER
    if ports.arrays.has_closed:
        return 0
    if not len(ports.measure("setup_time")):
        return NEVER
    return max(0, int((ports.arrays.release - setups.initials[:, setups.family]).min()))


def _since(ports: Ports, first: int, horizon: float) -> JobArrays:
    """The block's data with time counted from the tick ``first``, and ``horizon`` from there."""
    if first > _latest_origin(ports):
        raise ModelError(
            "A block whose periods begin after time 0 cannot have load, initial_setup and "
            "setup_time or closed together in this solver. Count time from its first release date."
        )
    end = first + math.floor(horizon * ports.arrays.scale) + 1
    arrays = retimed(ports.arrays, TimeChange(origin=first, end=end))
    keeps_lengths = _latest_origin(ports) != NEVER
    return replace(arrays, setups=ports.arrays.setups) if keeps_lengths else arrays


def _durations(arrays: JobArrays) -> Ints:
    """Those above 0."""
    durations = arrays.columns if arrays.modes is None else arrays.ways.duration
    return durations[durations > 0]


def _common_step(ports: Ports) -> int:
    return int(np.gcd.reduce(_durations(ports.arrays))) or 1


def _first_time(ports: Ports, bounded: Program) -> int:
    """A whole time, in the unit of the columns, before which no job starts."""
    if ports.load.size or not len(ports.start):
        return ports.first_period
    released = int(ports.arrays.release.min()) // ports.arrays.scale
    earliest, step = float(bounded.low[ports.start].min()), _common_step(ports)
    # The bound may be a hair below a whole time. A full step back keeps in step with that time.
    first = max(released, round(earliest) - step * (round(earliest) > earliest))
    return min(first, _latest_origin(ports) // ports.arrays.scale)


def _stride_and_unit(blocks: Sequence[Ports], step: int) -> tuple[int, int]:
    """The old ticks in a new one, and the new ticks in a unit of time."""
    durations = np.concatenate([_durations(ports.arrays) for ports in blocks])
    stride = math.gcd(step, *(common_tick(p.arrays) for p in blocks if len(p.start))) or 1
    if any(ports.arrays.has_closed for ports in blocks):
        stride = 1  # A start one tick before a machine closes is unlike any other.
    if not len(durations):
        return stride, 1
    unit = min(durations.mean() / _MOST_UNITS, float(durations.min()) * _MOST_UNITS) / stride
    return stride, 2 ** max(0, math.ceil(math.log2(unit)))
