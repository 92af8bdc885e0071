"""sched.round: the method with the best guarantee for each block."""

from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.core.features import CLASSIC_SHOPS
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.rounding._midpoint import has_midpoint_rules
from pyomo_sched.rounding.points import ROUNDING_SCOPE
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, has_one_machine
from pyomo_sched.transformations.e_approximation import EApproximation
from pyomo_sched.transformations.host_objective import aims_at_completion
from pyomo_sched.transformations.midpoint import Midpoint
from pyomo_sched.transformations.random_assignment import RandomAssignment
from pyomo_sched.transformations.random_kk import RandomKK
from pyomo_sched.transformations.slow_motion import SlowMotion


@TransformationFactory.register("sched.round", doc="Round each block by the best method for it.")
class BestGuarantee(RandomizedTransformation):
    """Give each block a nonpreemptive schedule, by the method with the best guarantee."""

    method = "round"

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        arrays = arrays_of(block.instance)
        chosen: RandomizedTransformation
        single, covered = has_one_machine(block), aims_at_completion(block)
        in_paper = covered and CLASSIC_SHOPS.admits(arrays) and (single or not len(arrays.arcs))
        if covered and not in_paper and has_midpoint_rules(arrays):
            rounded = Midpoint()._round(block, Midpoint.CONFIG())
            return lambda rng: rounded
        if single and ROUNDING_SCOPE.admits(arrays):
            chosen = SlowMotion() if in_paper and not arrays.has_release else EApproximation()
        elif in_paper and arrays.identical and not arrays.has_release:
            chosen = RandomKK()
        else:
            chosen = RandomAssignment()
        return chosen._prepare(block, chosen.CONFIG({"seed": config.seed}))
