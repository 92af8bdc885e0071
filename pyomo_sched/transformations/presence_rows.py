"""The host's rows on which jobs run, for a rounding that takes or leaves optional jobs."""

import numpy as np
from pyomo.core.base.var import VarData

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.magnitudes import checked_bounds
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.arrays import Bools, Floats
from pyomo_sched.transformations.host_objective import linear_forms
from pyomo_sched.transformations.violations import host_constraints

#: A job's presence within this of 0 or 1 is whole.
WHOLE = 1e-4


class PresenceRows:
    """The host's linear rows on which jobs a block has, and on nothing else of it."""

    def __init__(self, block: SchedulingBlockData) -> None:
        present = state_of(block).measures.get("present", {})
        job_of = {id(variable): job for job, variable in enumerate(present.values())}
        others = set(map(id, interface_variables(block))) - job_of.keys()
        rows = host_constraints(block.model(), block, present.values())
        #: Jobs, their coefficients, and the range for the sum.
        self._rows: list[tuple[list[int], Floats, float, float]] = []
        for row, form in zip(rows, linear_forms(block, [row.body for row in rows]), strict=True):
            if not form.is_linear() or not others.isdisjoint(map(id, form.linear_vars)):
                continue
            low, high = (bound - form.constant for bound in checked_bounds(row))
            mine = {}
            for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
                if id(variable) in job_of:
                    mine[job_of[id(variable)]] = factor
                else:
                    ends = [factor * value for value in _possible_values(variable)]
                    low, high = low - max(ends), high - min(ends)
            self._rows.append((list(mine), np.array(list(mine.values())), low, high))

    def excess(self, present: Bools) -> float:
        """By how much they are missed in all, each in units of its largest coefficient."""
        total = 0.0
        for jobs, factors, low, high in self._rows:
            activity = factors @ present[jobs]
            total += max(0, low - activity, activity - high) / np.abs(factors).max(initial=1e-9)
        return round(total, 3)


def _possible_values(variable: VarData) -> tuple[float, ...]:
    """Its value; or both, for a job that a block not yet rounded has in part."""
    value, owner = variable.value or 0.0, variable.parent_block()
    measures = state_of(owner).measures if isinstance(owner, SchedulingBlockData) else {}
    is_open = measures.get("present") is variable.parent_component() and WHOLE < value < 1 - WHOLE
    return (0, 1) if is_open else (value,)
