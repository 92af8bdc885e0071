"""sched.round: the paper's best method for each block."""

from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.transformations.base import (
    Attempt,
    RandomizedTransformation,
)
from pyomo_sched.transformations.e_approximation import EApproximation
from pyomo_sched.transformations.random_assignment import RandomAssignment
from pyomo_sched.transformations.random_kk import RandomKK
from pyomo_sched.transformations.slow_motion import SlowMotion


@TransformationFactory.register("sched.round", doc="Round each block by the paper's best method.")
class BestGuarantee(RandomizedTransformation):
    """Give each block a nonpreemptive schedule, by the paper's method with the best guarantee."""

    method = "round"

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        arrays = arrays_of(block.instance)
        chosen: RandomizedTransformation
        if state_of(block).single_machine:
            chosen = EApproximation() if arrays.has_release else SlowMotion()
        elif arrays.identical and not arrays.has_release:
            chosen = RandomKK()
        else:
            chosen = RandomAssignment()
        return chosen._prepare(block, chosen.CONFIG({"seed": config.seed}))
