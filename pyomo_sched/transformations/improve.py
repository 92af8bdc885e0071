"""sched.improve: local search from the present schedule, within what the host allows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import TransformationFactory

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.values import trying
from pyomo_sched.core.clock import Clock
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.options import real_option, whole_option
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.running.imports import preload_scipy
from pyomo_sched.engine.solve import solve_from
from pyomo_sched.transformations.base import Rounded, SchedulingTransformation, optional
from pyomo_sched.transformations.tethers import Tethers


@TransformationFactory.register("sched.improve", doc="Improve rounded blocks by local search.")
class Improve(SchedulingTransformation):
    """Lower each block's weighted completion, with the host's own variables where they are.

    No constraint that held is broken, and the model's objective gets no worse.
    """

    CONFIG = SchedulingTransformation.CONFIG()
    CONFIG.declare(
        "time_limit",
        optional(
            partial(real_option, "time_limit", low=0),
            "Seconds for all blocks together. Without it the effort is counted, and repeatable.",
        ),
    )
    CONFIG.declare(
        "seed", optional(partial(whole_option, "seed", low=0), "For the random choices.")
    )
    method = "improve"

    def _round_all(self, blocks: list[SchedulingBlockData], config: ConfigDict) -> list[Rounded]:
        clock = Clock(math.inf if config.time_limit is None else config.time_limit)
        best = list(map(_present, blocks))
        values = [
            pair
            for block, schedule in zip(blocks, best, strict=True)
            for pair in block._interface_values(schedule)
        ]
        with trying(values):
            tethers, refused = Tethers(blocks), False
            for index, block in enumerate(blocks):
                share = max(clock.left, 0) / (len(blocks) - index + 2 * tethers.taut)
                start = None if best[index].preemptive else best[index]
                limit = None if clock.unlimited else share
                result = solve_from(start, block.instance, limit, seed=config.seed or 0)
                if result.objective < best[index].objective:
                    if tethers.keep(list(block._interface_values(result.schedule))):
                        best[index] = result.schedule
                    else:
                        refused = True
                if result.interrupted:
                    refused, clock.limit = False, 0
            if refused and clock.left > 0:
                # Made afresh, so that no block gives back what it has just gained.
                tethers = Tethers(blocks)
                best = next(_tethered(blocks, tethers, clock, config.seed or 0), best)
        return list(map(self._reported, blocks, best))

    def _reported(self, block: SchedulingBlockData, schedule: Schedule) -> Rounded:
        assert block.schedule is not None and block.report is not None
        report = replace(block.report, method=self.method)
        if block.schedule.instance != block.instance:
            report = replace(report, relaxed_objective=None, guarantee=None)
        return Rounded(schedule, report)


def _present(block: SchedulingBlockData) -> Schedule:
    if block.schedule is None or (block.relaxation.active and not block._holds(block.schedule)):
        raise ModelError(
            f"Block {block.name!r} has no schedule to improve. Apply sched.round first."
        )
    return Schedule._from_table(block.instance, block.schedule._table)


def _tethered(
    blocks: list[SchedulingBlockData], tethers: Tethers, clock: Clock, seed: int
) -> Iterator[list[Schedule]]:
    """Better schedules for all blocks at once that the host accepts, the best first."""
    preload_scipy()
    from pyomo_sched.engine.coupled.descent import descend

    scaling, x = tethers.host()
    host = scaling.host
    for found in reversed(descend(host, x, np.random.default_rng(seed), clock)):
        schedules = list(scaling.user_schedules([ports.schedule(found) for ports in host.shops]))
        pairs = zip(blocks, schedules, strict=True)
        if tethers.keep([pair for block, each in pairs for pair in block._interface_values(each)]):
            yield schedules
