"""sched.midpoint: the list scheduling of Munier, Queyranne and Schulz (1998)."""

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.core.schedule import table_of, timing_of
from pyomo_sched.rounding._midpoint import by_midpoints, midpoint_ratio
from pyomo_sched.transformations.base import Rounded, SchedulingTransformation
from pyomo_sched.transformations.plant_follower import PlantFollower, follower_of


@TransformationFactory.register("sched.midpoint", doc="List-schedule by the LP's midpoints.")
class Midpoint(SchedulingTransformation):
    """Round any block. On identical machines with release dates, arcs and delays, within 4."""

    method = "midpoint"

    def _round(self, block: SchedulingBlockData, config: ConfigDict) -> Rounded:
        relaxed = relaxed_solution(block)
        follower, timing = follower_of(block, relaxed), timing_of(relaxed.schedule)
        arrays = follower.arrays
        if isinstance(follower, PlantFollower):
            midpoints = table_of(relaxed.schedule).mean_busy_time(arrays.job_count)
            report = Report(self.method, relaxed.objective, None)
            return follower.rounded(by_midpoints(follower, midpoints), report)
        end = timing.completion if relaxed.completion is None else relaxed.completion
        midpoints = end - arrays.duration[np.arange(arrays.job_count), timing.machine] / 2
        schedule = by_midpoints(follower, midpoints)
        # The proof needs each job to take the first free machine.
        covered = follower.by_completion and not follower.steered
        ratio = midpoint_ratio(arrays, midpoints) if covered else None
        if ratio is not None and relaxed.completion is None:
            ratio *= relaxed.stretch
        return follower.rounded(schedule, Report(self.method, relaxed.objective, ratio))
