"""From a block's data and options to its horizon and formulation, before anything is built."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, LARGEST_EXACT, JobArrays, plain_number
from pyomo_sched.core.errors import InstanceError, OptionError
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.objective import WEIGHTED_COMPLETION
from pyomo_sched.core.options import real_option
from pyomo_sched.core.time.ticks import ROUNDED
from pyomo_sched.formulations.exact import EXACT_SCOPE, exact_formulation
from pyomo_sched.formulations.formulation import Formulation
from pyomo_sched.formulations.grid import GridLP, automatic_grid, interval_grid, unit_grid
from pyomo_sched.formulations.ports import first_release
from pyomo_sched.formulations.run_lp import RUN_LP_SCOPE, relaxation
from pyomo_sched.formulations.timing_rows import needed_arcs
from pyomo_sched.formulations.ways import shortest_by_place

FORMULATIONS = ("auto", "time_indexed", "interval_indexed", "exact")
MOST_JOBS = 20_000
#: A due date is near within so many times the span of all work.
_NEAR = 100


@dataclass(frozen=True, eq=False)
class Plan:
    instance: Instance
    #: In the user's unit.
    horizon: float
    formulation: Formulation
    #: Whether the formulation was left to "auto".
    automatic: bool
    #: Whether the horizon is the user's rule, and not a default. Release 0.1 did not record it.
    horizon_given: bool = True
    #: As the user gave it.
    epsilon: float | None = None

    @property
    def has_own_cost(self) -> bool:
        """Whether a schedule's cost is anything but its weighted completion time."""
        arrays = arrays_of(self.instance)
        has_prices = arrays.optional.any() or (arrays.modes and arrays.modes.cost.any())
        return arrays.objective != WEIGHTED_COMPLETION or bool(has_prices)

    @property
    def periods(self) -> range:
        """The unit periods that have a load."""
        if not self.formulation.has_load:
            return range(0)
        first = 0
        if isinstance(self.formulation, GridLP):
            first = int(self.formulation.grid.edges[1]) // arrays_of(self.instance).scale
        return range(first, max(first + 1, math.ceil(self.horizon)))


def make_plan(
    instance: Instance,
    single_machine: bool,
    horizon: float | None = None,
    formulation: str = "auto",
    epsilon: float | None = None,
) -> Plan:
    """Check the options against the data, and choose the formulation."""
    arrays = arrays_of(instance)
    _check_kind(arrays, single_machine)
    if formulation not in FORMULATIONS:
        raise OptionError(
            f"formulation={formulation!r} is unknown. Use one of {', '.join(FORMULATIONS)}."
        )
    scope = EXACT_SCOPE if formulation == "exact" else RUN_LP_SCOPE
    scope.require(arrays, "Leave that out of the block, or try pyomo_sched.solve.", OptionError)
    if epsilon is not None:
        epsilon = real_option("epsilon", epsilon, 0, open_low=True)
        if formulation not in ("auto", "interval_indexed"):
            raise OptionError(
                f"epsilon has no effect on formulation={formulation!r}. "
                "Leave it out, or use formulation='interval_indexed'."
            )
    given = horizon is not None
    if horizon is None:
        ticks = default_horizon(arrays)
        horizon = arrays.in_user_unit(ticks)
    else:
        horizon = plain_number(real_option("horizon", horizon, 0, LARGEST_EXACT / arrays.scale))
        exact = _horizon_in_ticks(arrays, horizon)
        _check_horizon(instance, horizon, math.floor(exact))
        ticks = math.ceil(exact)
        if exact == ticks:
            horizon = arrays.in_user_unit(ticks)

    arcs = needed_arcs(arrays)
    if formulation == "exact":
        return Plan(instance, horizon, exact_formulation(arrays, arcs, ticks), False, given)
    if formulation == "time_indexed":
        grid = unit_grid(arrays, arcs, ticks)
    elif formulation == "interval_indexed":
        grid = interval_grid(arrays, arcs, ticks, epsilon)
    else:
        grid = automatic_grid(arrays, arcs, ticks, epsilon)
    lp = relaxation(arrays, grid, arcs, single_machine)
    return Plan(instance, horizon, lp, formulation == "auto", given, epsilon)


def default_horizon(arrays: JobArrays) -> int:
    """In ticks. It holds a best schedule for the instance's objective.

    It also lets jobs wait for their due dates, in case the host prices earliness; but not for a
    date so far off that it stands for none, and would only make the big-M constants unsafe.
    """
    near = arrays.horizon + _NEAR * (arrays.horizon - first_release(arrays))
    last_due = int(arrays.due.max(where=arrays.due <= min(near, LARGEST_EXACT), initial=0))
    return min(arrays.end_of_work(sum(arrays.longest_work.tolist()), last_due), LARGEST_EXACT)


def _horizon_in_ticks(arrays: JobArrays, horizon: float) -> Fraction:
    """A horizon may be a sum of the user's times, with the error of each of them."""
    ticks, terms = Fraction(str(horizon)) * arrays.scale, arrays.job_count + 1
    if arrays.tolerance >= ROUNDED:
        return Fraction(math.ceil(ticks + Fraction(terms * arrays.tolerance)))
    noise = terms * (arrays.tolerance + math.ulp(horizon) * arrays.scale)
    return Fraction(round(ticks)) if abs(ticks - round(ticks)) <= min(noise, 0.1) else ticks


def _check_kind(arrays: JobArrays, single_machine: bool) -> None:
    if single_machine and arrays.machine_count > 1:
        raise InstanceError(
            f"A SingleMachineBlock has one machine, but the data has {arrays.machine_count}. "
            "Use UnrelatedMachinesBlock or SchedulingBlock."
        )
    if arrays.job_count > MOST_JOBS:
        raise InstanceError(
            f"{arrays.job_count:,} jobs are past a block's limit of {MOST_JOBS:,}. "
            "Use pyomo_sched.solve, which needs no model."
        )


def _check_horizon(instance: Instance, horizon: float, ticks: int) -> None:
    """Refuse a horizon that no schedule can meet, by release dates, arcs and work alone."""
    arrays = arrays_of(instance)
    if arrays.optional.all():
        return
    release, work = (time * ~arrays.optional for time in (arrays.earliest_start, arrays.shortest))
    order = np.argsort(release)
    needs_machine = (shortest_by_place(arrays)[:, arrays.machine_count :] == FORBIDDEN).all(axis=1)
    work_from = np.cumsum((work * needs_machine)[order][::-1])[::-1]
    shared_out = release[order] - (-work_from // max(arrays.machine_count, 1))
    needed = max(int(shared_out.max()), int((release + work).max()))
    if needed > ticks:
        job = int((release + work).argmax())
        who = f"job {instance.jobs[job]!r}" if release[job] + work[job] > ticks else "the jobs"
        raise OptionError(
            f"horizon={horizon} is too short for {who}: no schedule ends before "
            f"{arrays.in_user_unit(needed)}. Give at least that, or leave horizon= out."
        )
