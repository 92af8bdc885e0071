"""sched.e_approximation: e-APPROXIMATION."""

import math

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.rounding.points import Points, checked_alpha, checked_beta
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded, optional
from pyomo_sched.transformations.plant_follower import follower_of
from pyomo_sched.transformations.slow_motion import fixed_beta_ratio


@TransformationFactory.register(
    "sched.e_approximation", doc="Round to a nonpreemptive schedule within e."
)
class EApproximation(RandomizedTransformation):
    """Round the LP's solution within e, with release dates and precedence."""

    CONFIG = RandomizedTransformation.CONFIG()
    CONFIG.declare(
        "alpha",
        optional(checked_alpha, "A fixed alpha in (0, 1], with no guarantee. Beta defaults to 1."),
    )
    CONFIG.declare(
        "beta", optional(checked_beta, "A fixed slow-down, at least 1, with a weaker guarantee.")
    )
    method = "e_approximation"
    single_machine = True

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        relaxed = relaxed_solution(block)
        ratio = _ratio(config.alpha, config.beta)
        follower, points = follower_of(block, relaxed), Points.across(relaxed.schedule)
        guarantee = follower.guarantee(ratio * relaxed.stretch if math.isfinite(ratio) else None)

        def attempt(rng: np.random.Generator | None) -> Rounded:
            alpha, beta = config.alpha, config.beta or 1.0
            if alpha is None and rng:
                alpha, beta = rounding.draw_alpha_beta(rng, config.beta)
            elif alpha is None:
                alpha = min(1.0, beta * follower.best_alpha(points, up_to=1 / beta))
            report = Report(self.method, relaxed.objective, guarantee, alpha, beta)
            return follower.rounded(follower.schedule(points.order(alpha / beta)), report)

        return attempt


def _ratio(alpha: float | None, beta: float | None) -> float:
    if alpha is not None:
        return math.inf
    if beta is None:
        return math.e
    # Lemma 6, on top of SLOW-MOTION's own ratio.
    return fixed_beta_ratio(beta) / (-beta * math.expm1(-1 / beta))
