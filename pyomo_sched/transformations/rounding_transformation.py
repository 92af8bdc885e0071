"""The public base class, for rounding methods in other packages."""

import math
from numbers import Real

import numpy as np
from pyomo.common.config import ConfigDict

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.core.errors import SchedError, ScheduleError
from pyomo_sched.core.features import CLASSIC_SHOPS
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.rounding.points import ROUNDING_SCOPE
from pyomo_sched.transformations.base import Attempt, RandomizedTransformation, Rounded
from pyomo_sched.transformations.host_objective import aims_at_completion
from pyomo_sched.transformations.writing import check_rounded


class RoundingTransformation(RandomizedTransformation):
    """Derive from this, write ``round``, and register the class with ``TransformationFactory``.

    It finds the blocks, checks and writes each schedule, and fills in ``block.report``. The
    options ``targets``, ``reverse``, ``seed`` and ``samples`` come with it.
    """

    #: Pyomo's declaration of the options. To add one, copy it by calling it, and ``declare``.
    CONFIG = RandomizedTransformation.CONFIG()
    #: True for a method that takes only a ``SingleMachineBlock``, False for one that takes only an
    #: ``UnrelatedMachinesBlock``, and None for both.
    single_machine: bool | None = None
    #: ``rounding.list_schedule``, with which such a method ends, knows no rules of plants.
    scope = ROUNDING_SCOPE

    def round(
        self, fractional: Schedule, rng: np.random.Generator | None, options: ConfigDict
    ) -> Schedule:
        """Return a feasible schedule of ``fractional.instance``, preemptive or not.

        It may miss deadlines, which the report then names.

        Args:
            fractional: The solver's solution of one block.
            rng: Made from ``seed``. Without a seed it is None, and nothing is left to chance.
            options: This call's values of the options in ``CONFIG``.
        """
        raise NotImplementedError(
            f"{type(self).__name__} needs a method round(self, fractional, rng, options)."
        )

    def guarantee(self, instance: Instance, options: ConfigDict) -> float | None:
        """The proved ratio of the schedule's cost to the time-indexed LP's. The default is None.

        On an interval grid the report multiplies it by what the grid loses. That is right for a
        proof that goes through the jobs' mean busy times, or through the periods in which they run.
        A block with another objective, or with rules beyond that LP's, reports no guarantee.
        """
        return None

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        relaxed = relaxed_solution(block)
        ratio = self.guarantee(relaxed.schedule.instance, config)
        if ratio is not None and not (isinstance(ratio, Real) and 1 <= float(ratio) < math.inf):
            raise SchedError(
                f"{type(self).__name__}.guarantee returned {ratio!r}. "
                "Return a finite ratio of at least 1, or None."
            )
        covered = CLASSIC_SHOPS.admits(arrays_of(block.instance)) and aims_at_completion(block)
        guarantee = float(ratio) * relaxed.stretch if ratio is not None and covered else None
        report = Report(self._name.removeprefix("sched."), relaxed.objective, guarantee)

        def attempt(rng: np.random.Generator | None) -> Rounded:
            schedule = self.round(relaxed.schedule, rng, config)
            self._check(schedule, relaxed.schedule.instance, block)
            return Rounded(schedule, report)

        return attempt

    def _check(self, schedule: object, instance: Instance, block: SchedulingBlockData) -> None:
        """Every draw is checked: a faulty one may be the cheapest, or hide behind a good one."""
        source = f"For block {block.name!r}, {type(self).__name__}.round returned"
        if not isinstance(schedule, Schedule):
            raise ScheduleError(
                f"{source} a {type(schedule).__name__}. "
                "Return a Schedule, as rounding.list_schedule does."
            )
        if schedule.instance != instance:
            raise ScheduleError(f"{source} a schedule of other jobs. Use fractional.instance.")
        if schedule.fractional:
            raise ScheduleError(
                f"{source} a fractional schedule. "
                "Finish with rounding.list_schedule or rounding.soft_to_strong."
            )
        try:
            check_rounded(schedule)
        except ScheduleError as error:
            raise ScheduleError(f"{source} an infeasible schedule. {error}") from None
