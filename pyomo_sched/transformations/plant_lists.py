"""List scheduling for plants, through the engine's placement step."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import Instance, arrays_of, with_arrays
from pyomo_sched.core.rules import simplified
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.engine.running.precompile import load_kernels_of

#: The temperatures of a repair, in mean durations that a rule is missed by, and the work at each.
_REPAIR_TEMPERATURES = (0.0, 0.1, 0.3, 1.0, 0.3, 0.1, 3.0, 1.0, 0.3, 0.1)
_REPAIR_WORK = 100_000_000
#: A repair stops at the first schedule, for which it looks after each such part of its work.
_REPAIR_STEPS = 20


class Listed(NamedTuple):
    schedule: Schedule
    #: About the ticks by which it misses rules. It is 0 for a feasible schedule.
    missed: float


@dataclass
class _Placeable:
    instance: Instance
    costs: Costs
    last_end: int


class PlantLists:
    """Each job of a list in turn takes its earliest place, which may be in a gap."""

    def __init__(self, instance: Instance, costs: Costs, horizon: int, limits: Ints | None) -> None:
        """By resource, no capacity is above its entry in ``limits``."""
        load_kernels_of("general.lists.decoder")
        from pyomo_sched.engine.general.lists.decoder import Decoder

        self._instance, arrays = instance, arrays_of(instance)
        # Past its horizon the placement step knows no capacities, so it gets a long one.
        horizon = max(horizon, arrays.horizon)
        self._arrays = simplified(_within(arrays, limits), horizon)
        self._decoder = Decoder(_Placeable(with_arrays(instance, self._arrays), costs, horizon))
        self._never = horizon + 1

    def listed(
        self,
        key: Floats | Ints,
        machine: Ints,
        mode: Ints,
        hold: Floats | int,
        allowed: Schedule | None,
    ) -> Listed:
        """The jobs by rising ``key``, none before its ``hold``.

        A job whose ``machine`` or ``mode`` names no way takes that in which it ends first: of
        those that it has in ``allowed``, or else of all.
        """
        decoder = self._decoder
        decoder.plant.ways.release = 0 if allowed is None else self._never * self._unused(allowed)
        solution = decoder.solution(key, machine, mode)
        solution.wishes.hold = hold
        decoder.load(solution)
        decoder.run()
        missed = float(decoder.listing.kept_totals[-1].missed)
        return Listed(self._of_instance(decoder.schedule()), missed)

    def repaired(self, schedule: Schedule) -> Schedule | None:
        """The first feasible schedule that a short annealing finds, from the list of this one."""
        from pyomo_sched.engine.general.lists.decoder import PLAIN
        from pyomo_sched.engine.general.lists.search import move_chances
        from pyomo_sched.engine.toolkit.random_kernel import random_state

        decoder, timing, arrays = self._decoder, timing_of(schedule), self._arrays
        self.listed(timing.start, timing.machine, modes_of(schedule), 0, None)
        decoder.mover.chances[:] = move_chances(arrays, decoder.mover.order, False, True)
        state, unit = random_state(np.random.default_rng(0)), max(1.0, arrays.shortest.mean())
        work = min(_REPAIR_WORK, _REPAIR_WORK * arrays.job_count // 30) // _REPAIR_STEPS
        for temperature in np.repeat(_REPAIR_TEMPERATURES, _REPAIR_STEPS).tolist():
            decoder.run(PLAIN, temperature * unit * PLAIN.missed, work, state, limit=1e300)
            if decoder.best.cost[0] < 1e300:
                return self._of_instance(decoder.schedule(best=True))
        return None

    def _unused(self, guide: Schedule) -> Bools:
        """By way of the decoder, whether ``guide`` has its job only in other ways."""
        ways, table = self._arrays.ways, table_of(guide)
        job, machine, mode = (it[self._decoder.ways] for it in (ways.job, ways.machine, ways.mode))
        used = set(
            zip(*(it.tolist() for it in (table.job, table.machine, table.mode_rows)), strict=True)
        )
        found = np.array([way in used for way in zip(job, machine, mode, strict=True)], dtype=bool)
        return ~found & np.isin(job, job[found])

    def _of_instance(self, schedule: Schedule) -> Schedule:
        timing, order = timing_of(schedule), table_of(schedule).job
        return schedule_from_starts(
            self._instance, timing.machine, timing.start, order, modes_of(schedule)
        )


def _within(arrays: JobArrays, limits: Ints | None) -> JobArrays:
    if limits is None or arrays.resources is None:
        return arrays
    pairs = zip(arrays.resources.steps, limits.tolist(), strict=True)
    steps = tuple(np.column_stack((own[:, 0], own[:, 1].clip(max=most))) for own, most in pairs)
    return replace(arrays, resources=replace(arrays.resources, steps=steps))
