"""The capacities to which a rounding keeps, where the host limits or prices ``peak``."""

import math

import numpy as np

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.checking import value_of
from pyomo_sched.blocks.magnitudes import checked_bounds
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, modes_of, timing_of
from pyomo_sched.core.tables.resources import demand_of
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.ways import renewables, unit_counts
from pyomo_sched.transformations.host_objective import linear_forms
from pyomo_sched.transformations.violations import host_constraints, pinned

#: So many capacities are tried for a resource whose peak has a price.
_LEVELS = 6


def peak_limits(
    block: SchedulingBlockData, guide: Schedule, prices: Floats
) -> tuple[list[Ints], bool]:
    """Capacities by resource and in its own units, from the LP's peak up to the most allowed.

    ``prices`` are those of the peaks. The list leaves out the full capacities. The second result
    says whether those are more than the host allows.
    """
    peak, resources = state_of(block).measures.get("peak"), arrays_of(guide.instance).resources
    if peak is None or resources is None:
        return [], False
    arrays = arrays_of(guide.instance)
    numbers, units = renewables(arrays), unit_counts(arrays)
    least, most = resources.greatest.copy(), resources.greatest.copy()
    least[numbers] = np.ceil([(it.value or 0) - TOLERANCE for it in peak.values()] * units[numbers])
    allowed = np.floor((_most_allowed(block) + TOLERANCE) * units[numbers])
    most[numbers] = np.minimum(most[numbers], allowed)
    # Each job must still fit in its main mode.
    job = np.flatnonzero(timing_of(guide).present)
    _, resource, amount = resources.needs(demand_of(job, modes_of(guide)[job], arrays.job_count))
    np.maximum.at(least, resource, amount)
    most = np.maximum(most, least)
    least[numbers[prices <= 0]] = most[numbers[prices <= 0]]
    # The best peak is seldom far above the LP's, so the steps grow.
    parts = (2.0 ** np.arange(_LEVELS) - 1) / (2 ** (_LEVELS - 1) - 1)
    levels = least + np.ceil(parts[:, None] * (most - least)).astype(np.int64)
    lower = [row for row in np.unique(levels, axis=0) if (row < resources.greatest).any()]
    return lower, bool((most < resources.greatest).any())


def _most_allowed(block: SchedulingBlockData) -> Floats:
    """By peak, the most that its bounds allow, and the host's rows at their present values."""
    peak = list(state_of(block).measures["peak"].values())
    fixed = {id(variable): value for variable, value in pinned(block)}
    most = {id(it): min(checked_bounds(it)[1], fixed.get(id(it), math.inf)) for it in peak}
    rows = host_constraints(block.model(), block, peak)
    for row, form in zip(rows, linear_forms(block, [row.body for row in rows]), strict=True):
        if (value := value_of(row.body)) is None:
            continue
        low, high = checked_bounds(row)
        for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
            if id(variable) in most:
                room = ((high if factor > 0 else low) - value) / factor
                most[id(variable)] = min(most[id(variable)], variable.value + room)
    return np.array(list(most.values()))
