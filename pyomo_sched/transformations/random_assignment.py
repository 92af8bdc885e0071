"""sched.random_assignment: RANDOM-ASSIGNMENT."""

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.rounding._random_assignment import assign_in_any_shop
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded
from pyomo_sched.transformations.plant_follower import PlantFollower, follower_of


@TransformationFactory.register("sched.random_assignment", doc="Assign jobs by the LP's shares.")
class RandomAssignment(RandomizedTransformation):
    """Round the LP's solution within 3/2, or within 2 if there are release dates."""

    method = "random_assignment"
    single_machine = False

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        relaxed = relaxed_solution(block)
        follower = follower_of(block, relaxed)
        ratio = 2.0 if follower.arrays.has_release else 1.5

        def attempt(rng: np.random.Generator | None) -> Rounded:
            if not follower.classic or len(follower.arrays.arcs):
                schedule, alpha = assign_in_any_shop(follower, rng)
                if isinstance(follower, PlantFollower) and alpha is not None:
                    better = follower.with_own_alphas(schedule, alpha)
                    schedule, alpha = better, alpha if better is schedule else None
                return follower.rounded(
                    schedule, Report(self.method, relaxed.objective, None, alpha)
                )
            guarantee = follower.guarantee(ratio * relaxed.stretch)
            report = Report(self.method, relaxed.objective, guarantee)
            return Rounded(rounding.random_assignment(relaxed.schedule, rng), report)

        return attempt
