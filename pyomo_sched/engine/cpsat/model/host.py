"""A larger model: a plant for each block, a variable for each column, and the rows."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from pyomo_sched.engine.cpsat.messages import FoundValues, HostQuestion
from pyomo_sched.engine.cpsat.model.jobs import CpModel, Expression
from pyomo_sched.engine.cpsat.model.ports import PortValues


class HostModel:
    def __init__(self, model: CpModel, question: HostQuestion) -> None:
        self._model, self._program = model, question.program
        bounds = np.column_stack((self._program.low, self._program.high)).astype(np.int64)
        self._columns = [model.new_int_var(low, high, "") for low, high in bounds.tolist()]
        self._blocks = [PortValues(model, block) for block in question.blocks]
        self._is_port = np.zeros(len(self._columns), dtype=bool)
        for block in self._blocks:
            for column, value, unit in block.all():
                model.add(value * int(question.steps[column]) == self._columns[column] * unit)
                self._is_port[column] = True
        self._add_rows()
        priced = np.flatnonzero(self._program.cost)
        model.minimize(self._sum(priced.tolist(), self._program.cost[priced].astype(int).tolist()))
        if question.hint is not None:
            self._hint(question.hint)

    def _add_rows(self) -> None:
        from ortools.sat.python.cp_model import INT_MAX, INT_MIN

        program = self._program
        columns, values = program.column.tolist(), program.value.astype(np.int64).tolist()
        spans = pairwise(program.first_entry.tolist())
        for (first, last), low, high in zip(spans, program.row_low, program.row_high, strict=True):
            self._model.add_linear_constraint(
                self._sum(columns[first:last], values[first:last]),
                int(low) if low > -math.inf else INT_MIN,
                int(high) if high < math.inf else INT_MAX,
            )

    def _sum(self, columns: list[int], factors: list[int]) -> Expression:
        from ortools.sat.python.cp_model import LinearExpr

        return LinearExpr.weighted_sum([self._columns[column] for column in columns], factors)

    def _hint(self, solution: FoundValues) -> None:
        for block, schedule in zip(self._blocks, solution.schedules, strict=True):
            block.plant.hint(schedule)
        for column in np.flatnonzero(self._program.integer & ~self._is_port).tolist():
            self._model.add_hint(self._columns[column], int(solution.values[column]))

    def placement(self, solution: Any) -> FoundValues:
        """That of a solver, or of a solution callback."""
        schedules = tuple(block.plant.placement(solution) for block in self._blocks)
        return FoundValues(schedules, np.array(list(map(solution.value, self._columns))))
