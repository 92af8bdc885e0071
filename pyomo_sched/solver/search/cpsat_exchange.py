"""From a host to a request for CP-SAT, and from its answers back to the incumbent."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints
from pyomo_sched.core.rules import retimed, simplified
from pyomo_sched.core.rules.rule import TimeChange
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.engine.cpsat.messages import (
    Bound,
    FoundStarts,
    FoundValues,
    HostedPlant,
    HostQuestion,
)
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import ROUNDING, TOLERANCE, Program
from pyomo_sched.solver.host.scaling import implied_bounds
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.task import Task
from pyomo_sched.solver.search.whole_numbers import WholeNumbers, WholeProgram


@dataclass
class _FinerTicks(TimeChange):
    """Each tick becomes so many."""

    parts: int = 1

    def lengths(self, ticks: Ints) -> Ints:
        return np.where(ticks < 0, ticks, ticks * self.parts)

    def moments(self, ticks: Ints) -> Ints:
        return np.where(ticks > NEVER // (2 * self.parts), NEVER, ticks * self.parts)


class HostExchange:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._whole: WholeProgram | None = None
        #: The least cost that the child knows of.
        self._known = math.inf
        #: The child's latest solution, if an LP may find better values for its continuous columns.
        self.unfinished: Floats | None = None
        #: Whether the next request is only for a search near the best solution.
        self.stays_near = False

    @cached_property
    def _numbers(self) -> WholeNumbers:
        return WholeNumbers(self._task.host)

    @cached_property
    def _parts(self) -> list[int]:
        """By block, the steps into which its tick is cut."""
        return [self._numbers.steps_of_time(p) // p.arrays.scale for p in self._task.host.blocks]

    @property
    def is_relaxation(self) -> bool:
        """Whether the bounds for the latest request hold for the host."""
        return self._whole is not None and self._whole.is_relaxation

    @property
    def has_news(self) -> bool:
        incumbent = self._task.incumbent
        return incumbent.cost < self._known - incumbent.tolerance

    @property
    def seconds_left(self) -> float:
        return self._task.clock.left

    def request(self, cores: int, seed: int, effort: float | None = None) -> HostQuestion:
        """It allows every solution that is as good as the best."""
        task, best = self._task, self._task.incumbent.best
        bounded = task.bounded if best is None else implied_bounds(task.host, task.incumbent.cutoff)
        self._whole, hint = self._numbers.within(bounded), None
        blocks = zip(task.host.blocks, self._parts, strict=True)
        plants = tuple(_plant(ports, parts, bounded) for ports, parts in blocks)
        if best is not None:
            self._known = best.cost
            schedules = tuple(map(_in_steps, best.schedules, self._parts))
            hint = FoundValues(schedules, np.rint(best.x * self._numbers.steps).astype(np.int64))
        program, steps = self._whole.program, self._numbers.steps
        return HostQuestion(program, steps, plants, hint, self.stays_near, cores, seed, effort)

    def take(self, answer: FoundValues | Bound) -> bool:
        """Whether it is a better solution. A wrong schedule raises ``ScheduleError``."""
        if isinstance(answer, Bound):
            self._take_bound(answer.cost)
            return False
        host, incumbent = self._task.host, self._task.incumbent
        schedules = tuple(map(_schedule, host.blocks, answer.schedules, self._parts))
        x = host.with_schedules(answer.values / self._numbers.steps, schedules)
        solution, before = Solution(x, schedules, host.program.objective(x)), incumbent.cost
        self._known = min(self._known, solution.cost)
        if solution.cost >= before - incumbent.tolerance:
            return False
        for schedule in schedules:
            schedule.validate(preemption=False)
        incumbent.offer(solution)
        self.unfinished = x
        return True

    def _take_bound(self, cost: float) -> None:
        task, whole = self._task, self._whole
        assert whole is not None
        # With a solution in hand, "none" says only that it keeps its rows by the tolerance.
        if whole.is_relaxation and (cost < math.inf or task.incumbent.best is None):
            bound = cost * whole.cost_unit * (1 - math.copysign(ROUNDING, cost))
            bound += task.host.program.offset - whole.cost_error
            task.incumbent.prove(bound, exhausted=True)


def _plant(ports: Ports, parts: int, bounded: Program) -> HostedPlant:
    arrays = simplified(ports.arrays, ports.horizon_ticks)
    if parts > 1:
        arrays = replace(retimed(arrays, _FinerTicks(parts=parts)), scale=arrays.scale * parts)
    latest = np.floor((bounded.high[ports.completion] + TOLERANCE) * arrays.scale)
    columns = {kind: it for kind, it in vars(ports).items() if isinstance(it, np.ndarray)}
    columns |= dict(ports.measures)
    return HostedPlant(arrays, latest.astype(np.int64), columns, ports.first_period)


def _in_steps(schedule: Schedule, parts: int) -> FoundStarts:
    """Rounding down keeps the jobs apart."""
    timing = timing_of(schedule)
    start = np.where(timing.present, timing.start * parts + TOLERANCE, 0).astype(np.int64)
    return FoundStarts(timing.machine, start, table_of(schedule).job, modes_of(schedule))


def _schedule(ports: Ports, found: FoundStarts, parts: int) -> Schedule:
    machine, start, order, mode = found
    return schedule_from_starts(ports.instance, machine, start / parts, order, mode)
