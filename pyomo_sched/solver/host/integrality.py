"""Proof that a host loses nothing if jobs start at whole ticks.

Fix the integer variables, the assignment, the order and the tick in which each job starts. If
every row that is left bounds one continuous variable, or the difference of two, by a whole
number of ticks, the matrix is totally unimodular and some best solution is whole. A variable
that is in one row only is a slack, and does not count. Load is then linear in the starts, so it
may have any cost; but it may not be in a row.

The same holds in a plant once it is fixed which jobs may overlap. But jobs overlap by any little
time to raise a peak, and start at any moment before their machine closes.
"""

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats
from pyomo_sched.formulations.ways import renewables, unit_counts
from pyomo_sched.solver.host.host import Host


def _whole(numbers: Floats) -> Bools:
    finite = np.where(np.isfinite(numbers), numbers, 0.0)
    return np.abs(finite - finite.round()) < 1e-9


def _gains_from_peak(host: Host) -> bool:
    program, is_peak = host.program, host.mask("peak")
    side = np.where(program.value > 0, program.row_low[program.row], program.row_high[program.row])
    return bool(
        (program.cost[is_peak] < 0).any() or np.isfinite(side[is_peak[program.column]]).any()
    )


def _peak_steps(host: Host) -> Floats:
    """By column: the unit of the resource whose peak it is, or 1."""
    steps = np.ones(host.program.column_count)
    for ports in host.blocks:
        if len(peak := ports.measure("peak")):
            steps[peak] = 1 / unit_counts(ports.arrays)[renewables(ports.arrays)]
    return steps


def starts_are_whole(host: Host) -> bool:
    scales = {ports.arrays.scale for ports in host.blocks}
    if len(scales) != 1 or _gains_from_peak(host) or any(p.arrays.has_closed for p in host.blocks):
        return False
    scale, program = scales.pop(), host.program
    is_time, is_load = host.mask("start", "completion"), host.mask("load")
    continuous = (is_time | host.own) & ~program.integer & (program.low < program.high)
    uses = np.bincount(program.column, minlength=program.column_count)
    length = np.diff(program.first_entry)

    # A row on one load is harmless if it only says that the period is idle, or full.
    for entry in np.flatnonzero(is_load[program.column]):
        row = program.row[entry]
        limits = np.array([program.row_low[row], program.row_high[row]]) / program.value[entry]
        if length[row] > 1 or not _whole(limits).all():
            return False

    moving = continuous[program.column]
    core = moving & (is_time | (uses > 1))[program.column]
    matters = program.row_sums(core) > 0
    unit = np.ones(program.row_count)
    unit[program.row[core]] = np.abs(program.value[core])
    value = program.value / unit[program.row]
    rising, falling = (program.row_sums(core & (sign * value > 0)) for sign in (1, -1))
    ticks = value * scale
    steps = np.where(host.mask("setup_time"), 1 / scale, _peak_steps(host))
    steps = np.where(program.low == program.high, program.low, steps)[program.column]
    entry_is_whole = np.where(
        moving,
        _whole(ticks * program.low[program.column]) & _whole(ticks * program.high[program.column]),
        _whole(ticks * steps),
    )
    row_is_whole = _whole(program.row_low / unit * scale) & _whole(program.row_high / unit * scale)
    return bool(
        (np.maximum(rising, falling) <= 1).all()
        and (np.abs(value[core]) == 1).all()
        and entry_is_whole[matters[program.row]].all()
        and row_is_whole[matters].all()
        and _whole(program.high[is_time] * scale).all()
    )


def cost_is_whole(host: Host) -> bool:
    """Given whole starts, whether some best solution costs the offset plus a whole number."""
    program = host.program
    continuous = host.own & ~program.integer
    in_row = program.row_sums(continuous[program.column]) > 0
    return bool(
        all(ports.arrays.scale == 1 for ports in host.blocks)
        and (_peak_steps(host) == 1).all()
        and _whole(program.cost).all()
        and (np.abs(program.value[continuous[program.column]]) == 1).all()
        and _whole(program.value[in_row[program.row]]).all()
        and (_whole(program.row_low) & _whole(program.row_high))[in_row].all()
        and (_whole(program.low) & _whole(program.high))[continuous].all()
    )
