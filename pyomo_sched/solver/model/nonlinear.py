"""The rows of a host that are not linear. They stay Pyomo expressions."""

from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import replace_expressions

from pyomo_sched.blocks.checking import is_broken
from pyomo_sched.core.arrays import Floats
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.model.algebra import Algebra


class NonlinearRows:
    def __init__(self, algebra: Algebra, scaling: Scaling) -> None:
        self._scaling = scaling
        self._rows, self._originals = algebra.nonlinear, algebra.variables
        # Solutions are tried on a copy, so that the user's variables keep their values.
        self._trial = pyo.ConcreteModel()
        self._trial.x = pyo.Var(range(len(self._originals) if self._rows else 0))
        self.add_to(self._trial, list(self._trial.x.values()))

    def __bool__(self) -> bool:
        return bool(self._rows)

    @property
    def first_name(self) -> str:
        source = self._rows[0].source
        return "The objective" if source is None else f"The constraint {source.name}"

    def add_to(self, model: BlockData, variables: Sequence[VarData]) -> None:
        """Restate the rows on ``variables``, which begin with the host's columns."""
        model.nonlinear = pyo.ConstraintList()
        if self._rows:
            origin, unit = self._scaling.origin.tolist(), self._scaling.unit.tolist()
            gates = (1 if gate < 0 else variables[gate] for gate in self._scaling.gate.tolist())
            parts = zip(origin, gates, unit, variables, strict=False)
            restated = (a * gate + b * x for a, gate, b, x in parts)
            twins = dict(zip(map(id, self._originals), restated, strict=False))
            for row in self._rows:
                model.nonlinear.add((row.low, replace_expressions(row.body, twins), row.high))

    def hold(self, x: Floats) -> bool:
        for variable, value in zip(self._trial.x.values(), x, strict=False):
            variable.set_value(float(value))
        return not any(map(is_broken, self._trial.nonlinear.values()))
