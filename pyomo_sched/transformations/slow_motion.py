"""sched.slow_motion: SLOW-MOTION, then SOFT-TO-STRONG."""

import math

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.rounding.points import Points, checked_beta
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded, optional
from pyomo_sched.transformations.plant_follower import follower_of


@TransformationFactory.register("sched.slow_motion", doc="Round to a preemptive schedule within 2.")
class SlowMotion(RandomizedTransformation):
    """Round the LP's solution within 2. The result is preemptive if there are release dates.

    Beyond the paper's problem, the jobs run in the same order without preemption.
    """

    CONFIG = RandomizedTransformation.CONFIG()
    CONFIG.declare(
        "beta",
        optional(
            checked_beta, "A fixed slow-down, at least 1, with guarantee beta^2 / (beta - 1)."
        ),
    )
    method = "slow_motion"
    single_machine = True

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        relaxed = relaxed_solution(block)
        ratio = 2.0 if config.beta is None else fixed_beta_ratio(config.beta)
        follower, points = follower_of(block, relaxed), Points.across(relaxed.schedule)
        guarantee = follower.guarantee(ratio * relaxed.stretch if math.isfinite(ratio) else None)

        def without_preemption(rng: np.random.Generator | None) -> Rounded:
            beta = config.beta or (
                rounding.draw_beta(rng) if rng else 1 / follower.best_alpha(points)
            )
            report = Report(self.method, relaxed.objective, None, beta=beta)
            return follower.rounded(follower.schedule(points.order(1 / beta)), report)

        def attempt(rng: np.random.Generator | None) -> Rounded:
            beta = config.beta or (
                rounding.draw_beta(rng) if rng else rounding.best_beta(relaxed.schedule)
            )
            schedule = rounding.soft_to_strong(rounding.slow_motion(relaxed.schedule, beta))
            return Rounded(schedule, Report(self.method, relaxed.objective, guarantee, beta=beta))

        return attempt if follower.classic else without_preemption


def fixed_beta_ratio(beta: float) -> float:
    """Lemmas 3 b) and 4 together."""
    return beta * (beta / (beta - 1)) if beta > 1 else math.inf
