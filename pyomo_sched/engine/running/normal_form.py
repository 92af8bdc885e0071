"""A classic instance restated with the smallest whole numbers, and the way back."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pyomo_sched.core.arrays import ABSENT, FORBIDDEN, LARGEST_EXACT
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.graph import transitive_reduction
from pyomo_sched.core.instance import Instance, arrays_of, with_arrays
from pyomo_sched.core.objective import WEIGHTED_COMPLETION
from pyomo_sched.core.schedule import Schedule, schedule_from_starts, timing_of
from pyomo_sched.core.terms import exact_dot, exact_number

#: The transitive reduction takes n^2 bits, and Python's time for each arc.
_MOST_JOBS_REDUCED = 20_000
_MOST_ARCS_REDUCED = 300_000


class NormalForm:
    """Time starts at the first release, in the largest unit that keeps all times whole.

    Weights are whole too where that is practical, and release dates follow the arcs. None of
    this changes which orders and assignments are optimal.
    """

    #: Every classic instance has a schedule, so no cost needs to stand for none.
    ceiling = math.inf

    def __init__(self, original: Instance) -> None:
        self.original = original
        arrays = arrays_of(original)
        release = arrays.earliest_start
        self._origin = int(release.min()) if len(release) else 0
        release = release - self._origin
        usable = np.maximum(arrays.columns, 0)
        self._tick = (
            math.gcd(int(np.gcd.reduce(usable, axis=None)), int(np.gcd.reduce(release))) or 1
        )
        columns = arrays.columns[:, :1] if arrays.identical else arrays.columns
        if self._tick > 1:
            columns = np.where(columns == FORBIDDEN, FORBIDDEN, columns // self._tick)

        weight, self._weight_unit = arrays.weight, Fraction(1)
        scale = arrays.weight_scale or 1
        #: Whether every schedule's cost is a whole number, so that a bound may be rounded up.
        self.integral = arrays.weight_scale == 1 or (
            scale > 1 and scale * weight.sum() * arrays.horizon < LARGEST_EXACT
        )
        if self.integral:
            whole = np.rint(weight * scale).astype(np.int64)
            common = int(np.gcd.reduce(whole)) or 1
            weight, self._weight_unit = (whole // common).astype(float), Fraction(common, scale)
        self._total_weight = Fraction(math.fsum(weight))
        if self.integral and self._total_weight >= LARGEST_EXACT:
            self._total_weight = Fraction(sum(map(int, weight)))

        arcs = arrays.arcs
        if 0 < len(arcs) <= _MOST_ARCS_REDUCED and arrays.job_count <= _MOST_JOBS_REDUCED:
            arcs = transitive_reduction(arcs, arrays.topological)
        # More identical machines than jobs would only stand idle.
        machines = min(arrays.machine_count, max(1, arrays.job_count)) if arrays.identical else None
        self.instance = with_arrays(
            original,
            replace(
                arrays,
                columns=columns,
                machine_count=machines or arrays.machine_count,
                weight=weight,
                release=release // self._tick,
                arcs=arcs,
                scale=1,
                weight_scale=1 if self.integral else None,
                due=ABSENT,
                delay=ABSENT,
                objective=WEIGHTED_COMPLETION,
            ),
        )
        self._completion_factor = Fraction(exact_number(arrays.objective.weighted_completion))
        self._flow_factor = Fraction(exact_number(arrays.objective.weighted_flow_time))
        self._released = Fraction(0)
        if self._flow_factor:
            self._released = Fraction(exact_dot(arrays.weight, arrays.weight_scale, arrays.release))

    @property
    def costs(self) -> Costs:
        return Costs.of(arrays_of(self.instance))

    def cost(self, schedule: Schedule) -> float:
        return schedule.objective

    def user_cost(self, cost: float) -> float:
        """A cost or bound of the normal form in the user's units."""
        ticks = Fraction(cost) * self._tick + self._origin * self._total_weight
        total = ticks * self._weight_unit * (self._completion_factor + self._flow_factor)
        exact = (total - self._flow_factor * self._released) / arrays_of(self.original).scale
        return int(exact) if exact.denominator == 1 and self.integral else float(exact)

    def user_schedule(self, schedule: Schedule) -> Schedule:
        timing = timing_of(schedule)
        start = timing.start * self._tick + self._origin
        return schedule_from_starts(self.original, timing.machine, start)
