"""sched.random_kk: RANDOM-KK."""

import math

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

import pyomo_sched.rounding as rounding
from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution, solution_if_any
from pyomo_sched.core.arrays import REJECTED
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.features import CLASSIC_SHOPS
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import timing_of
from pyomo_sched.rounding.list_scheduling import EARLIEST, list_schedule, smith_key
from pyomo_sched.rounding.points import ROUNDING_SCOPE, order_among
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded
from pyomo_sched.transformations.host_objective import aims_at_completion


@TransformationFactory.register("sched.random_kk", doc="Schedule identical machines, with no LP.")
class RandomKK(RandomizedTransformation):
    """Schedule identical machines within (1 + sqrt 2) / 2 of the optimum, or 3/2 with a seed."""

    method = "random_kk"
    single_machine = False
    scope = ROUNDING_SCOPE

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        instance, arrays = block.instance, arrays_of(block.instance)
        if not arrays.identical:
            raise ModelError(
                f"sched.random_kk needs identical machines, and those of {block.name!r} differ. "
                "Use sched.random_assignment."
            )
        ratio = (1 + math.sqrt(2)) / 2 if config.seed is None else 1.5
        relaxed = solution_if_any(block)
        objective = relaxed.objective if relaxed else None
        if CLASSIC_SHOPS.admits(arrays) and not len(arrays.arcs):
            proved = aims_at_completion(block) and not arrays.has_release
            report = Report(self.method, objective, ratio if proved else None)
            return lambda rng: Rounded(rounding.random_kk(instance, rng), report)

        # Only a solution says which optional jobs run.
        present = ~arrays.optional
        if arrays.optional.any():
            present = timing_of(relaxed_solution(block).schedule).present
        order = order_among(arrays, present, smith_key(arrays.shortest, arrays.weight))

        def attempt(rng: np.random.Generator | None) -> Rounded:
            machine = rng.integers(arrays.machine_count, size=len(order)) if rng else EARLIEST
            schedule = list_schedule(instance, order, np.where(present, machine, REJECTED))
            return Rounded(schedule, Report(self.method, objective, None))

        return attempt
