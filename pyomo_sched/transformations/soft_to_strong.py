"""sched.soft_to_strong: SOFT-TO-STRONG."""

from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import solution_if_any
from pyomo_sched.transformations.base import Rounded, SchedulingTransformation, present_schedule


@TransformationFactory.register(
    "sched.soft_to_strong", doc="Make a fractional schedule obey precedence."
)
class SoftToStrong(SchedulingTransformation):
    """Run the jobs by their completion times in the present schedule, none of which grows."""

    method = "soft_to_strong"
    single_machine = True

    def _round(self, block: SchedulingBlockData, config: ConfigDict) -> Rounded:
        schedule = rounding.soft_to_strong(present_schedule(block))
        relaxed = solution_if_any(block)
        return Rounded(schedule, Report(self.method, relaxed.objective if relaxed else None, None))
