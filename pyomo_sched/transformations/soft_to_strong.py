"""sched.soft_to_strong: SOFT-TO-STRONG."""

from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import solution_if_any
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.rounding.points import ROUNDING_SCOPE, Points
from pyomo_sched.transformations.base import Rounded, SchedulingTransformation, present_schedule
from pyomo_sched.transformations.plant_follower import PlantFollower


@TransformationFactory.register(
    "sched.soft_to_strong", doc="Make a fractional schedule obey precedence."
)
class SoftToStrong(SchedulingTransformation):
    """Run the jobs by their completion times in the present schedule, none of which grows.

    In a plant they may grow.
    """

    method = "soft_to_strong"
    single_machine = True

    def _round(self, block: SchedulingBlockData, config: ConfigDict) -> Rounded:
        given, relaxed = present_schedule(block), solution_if_any(block)
        report = Report(self.method, relaxed.objective if relaxed else None, None)
        if ROUNDING_SCOPE.admits(arrays_of(block.instance)):
            return Rounded(rounding.soft_to_strong(given), report)
        follower = PlantFollower(block, given)
        return follower.rounded(follower.schedule(Points.across(given).order(1.0)), report)
