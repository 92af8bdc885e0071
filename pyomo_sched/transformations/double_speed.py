"""sched.double_speed: the rounding of Skutella (2016)."""

import math

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.rounding._double_speed import double_speed_points
from pyomo_sched.rounding.points import Points, checked_alpha
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded, optional
from pyomo_sched.transformations.plant_follower import PlantFollower, follower_of


@TransformationFactory.register(
    "sched.double_speed", doc="Round to a nonpreemptive schedule within 2.542."
)
class DoubleSpeed(RandomizedTransformation):
    """Round the LP's solution within sqrt(e) / (sqrt(e) - 1), with release dates and precedence.

    The mean busy times of the solution are a point of the LP that Skutella's proof needs, and
    they cost no more than the block's own completion times.
    """

    CONFIG = RandomizedTransformation.CONFIG()
    CONFIG.declare("alpha", optional(checked_alpha, "A fixed alpha in (0, 1], with no guarantee."))
    method = "double_speed"
    single_machine = True

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        relaxed = relaxed_solution(block)
        follower = follower_of(block, relaxed)
        # No preemptive schedule can be made of a plant.
        is_plant = isinstance(follower, PlantFollower)
        points = (Points.across if is_plant else double_speed_points)(relaxed.schedule)
        ratio = -relaxed.stretch / math.expm1(-0.5)
        guarantee = follower.guarantee(ratio if config.alpha is None else None)

        def attempt(rng: np.random.Generator | None) -> Rounded:
            alpha = config.alpha or (
                rounding.draw_double_speed_alpha(rng) if rng else follower.best_alpha(points)
            )
            report = Report(self.method, relaxed.objective, guarantee, alpha=alpha)
            return follower.rounded(follower.schedule(points.order(alpha)), report)

        return attempt
