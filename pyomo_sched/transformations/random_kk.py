"""sched.random_kk: RANDOM-KK."""

import math

from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import (
    solution_if_any,
)
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.transformations.base import (
    Attempt,
    RandomizedTransformation,
    Rounded,
)


@TransformationFactory.register("sched.random_kk", doc="Schedule identical machines, with no LP.")
class RandomKK(RandomizedTransformation):
    """Schedule identical machines within (1 + sqrt 2) / 2 of the optimum, or 3/2 with a seed."""

    method = "random_kk"
    single_machine = False

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        instance = block.instance
        if not arrays_of(instance).identical:
            raise ModelError(
                f"sched.random_kk needs identical machines, and those of {block.name!r} differ. "
                "Use sched.random_assignment."
            )
        ratio = (1 + math.sqrt(2)) / 2 if config.seed is None else 1.5
        relaxed = solution_if_any(block)
        report = Report(
            self.method,
            relaxed.objective if relaxed else None,
            None if arrays_of(instance).has_release else ratio,
        )
        return lambda rng: Rounded(rounding.random_kk(instance, rng), report)
