"""Units for the columns, rows and cost of a host, in which its numbers are near 1."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats
from pyomo_sched.core.program import ROUNDING, Program, snapped

#: Units pass from row to row along chains of at most this length.
MOST_ROUNDS = 100
#: A variable that no row ties to a time keeps its unit while its numbers lie between these.
_ORDINARY = 1e-2, 1e4
#: No coefficient of a continuous variable in a row, and none in the cost, gets larger.
_ROW_RANGE, _COST_RANGE = 1e3, 1e9
_MOST_COST_STEPS = 10_000


def column_units(program: Program, unit: Floats, continuous: Bools) -> Floats:
    """``unit`` with a number in place of each NaN.

    A variable that shares a row with a time, as a tardiness does, gets the unit in which the two
    have the same coefficient. Any other is measured by the numbers that it stands beside.
    """
    unit = _spread(program, unit, continuous)
    size = np.abs(program.value)
    beside = _least_by_row(program, size * unit[program.column])[program.row] / size
    for bound in (program.row_low, program.row_high):
        hint = np.where(bound == 0, np.nan, np.abs(bound))[program.row] / size
        # A large bound may be a date, or stand for no limit, and says nothing of the unit.
        beside = np.fmin(beside, np.where(hint < 1, hint, np.nan))
    every = np.arange(program.column_count)
    span = program.high - program.low
    hints = np.append(beside, np.where((span > 0) & (span < 1), span, np.nan))
    usual = lower_medians(np.append(program.column, every), hints, len(every))
    odd = np.isnan(unit) & ((usual < _ORDINARY[0]) | (usual > _ORDINARY[1]))
    unit[odd] = 10.0 ** np.floor(np.log10(usual[odd]))
    unit[np.isnan(unit) & np.isfinite(usual)] = 1.0
    return np.nan_to_num(_spread(program, unit, continuous), nan=1.0)


def tied_to(program: Program, sources: Bools, continuous: Bools) -> Bools:
    """The ``sources``, and the continuous columns that a chain of rows ties to them."""
    unit = np.where(sources, 1.0, np.nan)
    return np.isfinite(_spread(program, unit, continuous | sources))


def _spread(program: Program, unit: Floats, continuous: Bools) -> Floats:
    unit, size = unit.copy(), np.where(continuous[program.column], np.abs(program.value), np.nan)
    for _ in range(MOST_ROUNDS):
        matching = _least_by_row(program, size * unit[program.column])[program.row] / size
        found = np.full(len(unit), np.nan)
        np.fmin.at(found, program.column, matching)
        new = np.isnan(unit) & np.isfinite(found)
        if not new.any():
            break
        unit[new] = found[new]
    return unit


def _least_by_row(program: Program, entries: Floats) -> Floats:
    """NaN stands for no number, both ways."""
    least = np.full(program.row_count, np.nan)
    np.fmin.at(least, program.row, entries)
    return least


def lower_medians(group: np.ndarray, values: Floats, count: int) -> Floats:
    """By group, the lower median of its finite values; NaN if it has none."""
    group, values = group[np.isfinite(values)], values[np.isfinite(values)]
    sizes, medians = np.bincount(group, minlength=count), np.full(count, np.nan)
    middle = np.cumsum(sizes) - sizes + (sizes - 1) // 2
    medians[sizes > 0] = values[np.lexsort((values, group))][middle[sizes > 0]]
    return medians


def rescaled(program: Program, unit: Floats, continuous: Bools) -> Program:
    """With each column in its ``unit``, and each row divided by its least coefficient.

    Those of continuous variables count first, so that a row on times is measured in time.
    """
    value = program.value * unit[program.column]
    size = np.where(continuous[program.column], np.abs(value), np.nan)
    pivot = np.maximum(_least_by_row(program, size), -_least_by_row(program, -size) / _ROW_RANGE)
    pivot = np.where(np.isnan(pivot), _least_by_row(program, np.abs(value)), pivot)
    pivot = np.nan_to_num(pivot, nan=1.0)
    return replace(
        program,
        cost=program.cost * unit,
        low=_tidy(program.low / unit),
        high=_tidy(program.high / unit),
        value=_tidy(value / pivot[program.row]),
        row_low=_tidy(program.row_low / pivot),
        row_high=_tidy(program.row_high / pivot),
    )


def _tidy(quotients: Floats) -> Floats:
    return snapped(quotients, ROUNDING * np.abs(quotients), most_decimals=0)


def cost_unit(cost: Floats) -> float:
    """The step of which all costs are whole multiples if there is one, and else the least."""
    sizes = np.unique(np.abs(cost[cost != 0]))
    if not len(sizes):
        return 1.0
    if sizes[-1] > _COST_RANGE * sizes[0]:
        return float(sizes[-1] / _COST_RANGE)
    steps = 1
    for ratio in (sizes / sizes[0]).tolist():
        simple = Fraction(ratio).limit_denominator(_MOST_COST_STEPS)
        steps = math.lcm(steps, simple.denominator)
        too_fine = steps > _MOST_COST_STEPS or steps * ratio > _COST_RANGE
        if too_fine or not math.isclose(simple, ratio, rel_tol=1e-14):
            return float(sizes[0])
    return float(sizes[0] / steps)
