"""sched.alpha_point: the alpha-point conversion."""

import math

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import solution_if_any
from pyomo_sched.rounding.points import Points, checked_alpha
from pyomo_sched.transformations.base import (
    Attempt,
    RandomizedTransformation,
    Rounded,
    optional,
    present_schedule,
)
from pyomo_sched.transformations.plant_follower import follower_of


@TransformationFactory.register("sched.alpha_point", doc="Remove preemption within e / (e - 1).")
class AlphaPoint(RandomizedTransformation):
    """Make the present schedule nonpreemptive, within e / (e - 1) of that schedule."""

    CONFIG = RandomizedTransformation.CONFIG()
    CONFIG.declare("alpha", optional(checked_alpha, "A fixed alpha in (0, 1], with no guarantee."))
    method = "alpha_point"
    single_machine = True

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        given = present_schedule(block)
        relaxed = solution_if_any(block) if given.fractional else None
        follower, points = follower_of(block, relaxed or given), Points.across(given)
        guarantee = follower.guarantee(math.e / (math.e - 1) if config.alpha is None else None)

        def attempt(rng: np.random.Generator | None) -> Rounded:
            alpha = config.alpha or (
                rounding.draw_alpha(rng) if rng else follower.best_alpha(points)
            )
            report = Report(self.method, given.objective, guarantee, alpha=alpha)
            return follower.rounded(follower.schedule(points.order(alpha)), report)

        return attempt
