"""sched.random_assignment: RANDOM-ASSIGNMENT."""

from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import (
    relaxed_solution,
)
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded


@TransformationFactory.register("sched.random_assignment", doc="Assign jobs by the LP's shares.")
class RandomAssignment(RandomizedTransformation):
    """Round the LP's solution within 3/2, or within 2 if there are release dates."""

    method = "random_assignment"
    single_machine = False

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        relaxed = relaxed_solution(block)
        ratio = 2.0 if arrays_of(block.instance).has_release else 1.5
        report = Report(self.method, relaxed.objective, ratio * relaxed.stretch)
        return lambda rng: Rounded(rounding.random_assignment(relaxed.schedule, rng), report)
