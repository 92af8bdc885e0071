"""Equations that a host's inequalities amount to. They let substitution take variables out."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import Bools
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.substitution import Row
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.binaries import equivalent, implications


def with_totals_defined(program: Program, own: Bools) -> Program:
    """The program with ``total >= sum`` as an equation, wherever that loses no best solution.

    A total is a continuous variable of the host's that has a cost and is in just one row. In a
    best solution it has moved the cheap way until that row or its own bound stopped it. If that is
    always the row, the row holds with equality.
    """
    uses = np.bincount(program.column, minlength=program.column_count)
    is_total = own & ~program.integer & (uses == 1) & (program.cost != 0)
    low, high = program.row_low.copy(), program.row_high.copy()
    for row in _rows(program, program.row_sums(is_total[program.column]) == 1):
        (total,) = (column for column in row.terms if is_total[column])
        # A row with two terms is read as it is, as a tardiness is.
        sides = row.sides() if len(row.terms) > 2 else []
        if len(sides) == 1 and _always_stops(program, sides[0], total):
            low[row.number] = high[row.number] = row.low if row.high == math.inf else row.high
    return replace(program, row_low=low, row_high=high)


def _always_stops(program: Program, row: Row, total: int) -> bool:
    """Whether ``terms >= low`` stops ``total`` by the time that it reaches its own bound."""
    if row.terms[total] * program.cost[total] < 0:
        return False  # The cheap way only makes the row easier to meet.
    cheapest = (program.low if program.cost[total] > 0 else program.high)[total]
    most_of_others = sum(
        value * (program.high if value > 0 else program.low)[column]
        for column, value in row.terms.items()
        if column != total
    )
    return math.isinf(cheapest) or row.terms[total] * cheapest + most_of_others <= row.low


def with_binaries_defined(program: Program, own: Bools, choices: Bools) -> Program:
    """With an equation for each own binary variable that always equals one of the ``choices``, or
    its opposite. ``accepted`` does in ``present[a] + present[b] == 2 * accepted``.

    Every solution satisfies these equations, so none is lost.
    """
    is_own = own & program.integer & (program.low == 0) & (program.high == 1)
    others = program.row_sums(~(is_own | choices)[program.column])
    has_both = program.row_sums(is_own[program.column]) * program.row_sums(choices[program.column])
    sides = (side for row in _rows(program, (others == 0) & (has_both > 0)) for side in row.sides())
    builder = Builder(program)
    for literals in equivalent(
        pair for side in sides for pair in implications(side.terms, side.low)
    ):
        # Of a set and its mirror image, this takes the one in which the choice is made.
        choice, is_made = min(((c, v) for c, v in literals if choices[c]), default=(-1, False))
        for column, is_equal in literals if is_made else ():
            if is_own[column]:
                terms = [(0, column, 1.0), (0, choice, -1.0 if is_equal else 1.0)]
                builder.rows("equal", 1, terms, float(not is_equal), float(not is_equal))
    return builder.program()


def _rows(program: Program, wanted: Bools) -> Iterator[Row]:
    first = program.first_entry
    for number in paced(np.flatnonzero(wanted).tolist()):
        entries = slice(first[number], first[number + 1])
        pairs = zip(program.column[entries].tolist(), program.value[entries].tolist(), strict=True)
        yield Row(dict(pairs), program.row_low[number], program.row_high[number], number)
