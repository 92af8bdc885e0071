"""The mixed-integer formulation, whose feasible points are the nonpreemptive schedules."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays
from pyomo_sched.core.errors import ModelError, OptionError
from pyomo_sched.core.features import ALL_TERMS, SHOP_RULES, Scope
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.schedules.feasibility import faults
from pyomo_sched.core.schedules.terms import Terms
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.formulation import Part, Prices, Relaxed
from pyomo_sched.formulations.gaps import Gaps
from pyomo_sched.formulations.grid import SIZE_LIMIT, interval_grid, needs_runs
from pyomo_sched.formulations.handovers import Handovers, needs_handovers
from pyomo_sched.formulations.linear_ordering import Ordering
from pyomo_sched.formulations.overlaps import Overlaps, overlap_size
from pyomo_sched.formulations.ports import Ports, choice_values
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.run_lp import RunLP, relaxation
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.successors import Successors
from pyomo_sched.formulations.time_indexed_lp import PeriodLP
from pyomo_sched.formulations.timing_rows import follow_arcs
from pyomo_sched.formulations.ways import BLOCK_FEATURES
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.rounding.list_scheduling import LIST_SCHEDULING

EXACT_SCOPE = Scope("formulation='exact'", BLOCK_FEATURES)
#: Variables for each start know a job only on one machine, for its duration.
STARTS_SCOPE = Scope(
    "The model by starts",
    (SHOP_RULES | ALL_TERMS | {"limited waits", "lags", "optional orders"})
    | {"initial set-ups by machine", "barred set-ups", "endless breaks"},
)
#: A block has a variable for each start only up to so many. It cannot know that its host starts
#: jobs at whole ticks, so each start also has a delay, and HiGHS is slow to probe more of those.
_FEW_STARTS = 4_000
#: Jobs that last more ticks than this on average are settled sooner by ordering them.
_FEW_TICKS = 6
#: Starts also need a variable for each machine and tick. So many may be, or so many for each two
#: jobs and a machine.
_FEW_SLOTS, _SLOTS_PER_PAIR = 30_000, 20
#: Beside the order variables, a small LP is enough to make the bound strong.
_LP_EFFORT_PER_CELL = 60
#: The ticks by which a solver may miss a whole time.
_MOST_NOISE = 5e-3


@dataclass(frozen=True, eq=False)
class Exact:
    """Start variables while they are few, and else order variables over the interval LP."""

    timing: StartIndexed | PeriodLP | RunLP
    #: The pairs of jobs that ``timing`` does not keep apart.
    ordering: Ordering
    arcs: Ints
    #: The parts for breaks and set-ups, where ``timing`` needs them.
    gaps: Gaps | None = None
    successors: Successors | None = None
    #: Those for blocking, set-ups in open time, and resources.
    further: tuple[Part, ...] = ()

    @classmethod
    def by_starts(cls, arrays: JobArrays, arcs: Ints, starts: StartIndexed) -> "Exact":
        STARTS_SCOPE.require(arrays)
        if arrays.setups is None:
            instants = instant_jobs(arrays, starts.windows)
            return cls(starts, Ordering.of(starts.windows, instants), arcs)
        ordering = _every_pair(arrays, starts.windows)
        return cls(starts, ordering, arcs, None, Successors(ordering))

    @classmethod
    def by_order(cls, arrays: JobArrays, arcs: Ints, windows: Windows, horizon: int) -> "Exact":
        """It takes every rule."""
        ordering, effort = (
            _every_pair(arrays, windows, horizon),
            _LP_EFFORT_PER_CELL * windows.first.size,
        )
        lp = relaxation(arrays, interval_grid(arrays, arcs, horizon, None, effort), arcs)
        stops = arrays.has_breaks or arrays.has_closed
        gaps = Gaps.of(arrays, windows, horizon) if stops else None
        further: list[Part] = [Handovers(ordering, gaps, horizon)] * needs_handovers(arrays)
        further += [Overlaps(windows, horizon)] * (arrays.resources is not None)
        successors = Successors(ordering) if arrays.setups else None
        return cls(lp, ordering, arcs, gaps, successors, tuple(further))

    @property
    def name(self) -> str:
        return "exact"

    @property
    def has_load(self) -> bool:
        return isinstance(self.timing, StartIndexed)

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        prices = self.timing.lay_out(builder, ports)
        self.ordering.lay_out(builder, ports)
        if self.successors is not None:
            prices = prices._replace(setups=self.successors.lay_out(builder, ports).setups)
        if self.gaps is not None:
            self.gaps.lay_out(builder, ports)
        for part in self.further:
            if (own := part.lay_out(builder, ports)) is not None:
                prices = prices._replace(uses=own.uses)
        if self.has_load:
            follow_arcs(builder, ports, self.arcs, "follows")
        else:
            lay_out_choice(builder, ports)
        return prices

    def values(self, schedule: Schedule) -> Floats:
        parts: list[Part | None] = [self.timing, self.ordering, self.successors, self.gaps]
        parts += self.further
        values = [part.values(schedule) for part in parts if part is not None]
        return np.concatenate(values if self.has_load else [*values, choice_values(schedule)])

    def read(self, ports: Ports, x: Floats, own: Floats) -> Relaxed:
        if ports.has_lost_digits(x):
            raise ModelError(
                "The solver reported the times with too few digits to tell the schedule. Measure "
                "time from the first release date, or use SolverFactory('sched')."
            )
        schedule = ports.schedule(x, noise=10 * TOLERANCE / ports.arrays.scale)
        if not (LIST_SCHEDULING.admits(ports.arrays) or _is_feasible(schedule)):
            # No list can mend a plant's times. A big-M row may have magnified the solver's noise.
            schedule = ports.schedule(x, noise=_MOST_NOISE / ports.arrays.scale)
            if isinstance(self.timing, RunLP) and not _is_feasible(schedule):
                # The user has relaxed the binary variables.
                return self.timing.read(ports, x, own)
        objective = float((ports.arrays.weight * x[ports.completion]).sum())
        true = Terms(ports.arrays, table_of(schedule)).value("weighted_completion")
        # The two differ only if the user has relaxed the binary variables.
        return Relaxed(schedule, objective, max(1, true / (objective or 1)))


def _is_feasible(schedule: Schedule) -> bool:
    return next(faults(schedule.instance, table_of(schedule), preemption=False), None) is None


def _every_pair(arrays: JobArrays, windows: Windows, horizon: int = 0) -> Ordering:
    if order_size(arrays, horizon) > SIZE_LIMIT:
        raise OptionError(
            f"formulation='exact' would pass the limit of {SIZE_LIMIT:,} variables and rows "
            f"for {arrays.job_count:,} jobs. Leave it out, and use SolverFactory('sched')."
        )
    return Ordering.of(windows, np.ones(arrays.job_count, dtype=bool), arrays.machine_count)


def instant_jobs(arrays: JobArrays, windows: Windows) -> Bools:
    """By job, whether it may take no time. Start variables cannot keep it out of another job."""
    return ((arrays.duration == 0) & (windows.widths > 0)).any(axis=1)


def lay_out_choice(builder: Builder, ports: Ports) -> None:
    """Make the choices whole, through binary twins: their own domain is the same in every block."""
    choices = ports.choices
    row, chosen = np.arange(len(choices)), builder.columns("chosen", len(choices), integer=True)
    builder.rows("chooses", len(row), [(row, choices, 1), (row, chosen, -1)], 0, 0)


def order_size(arrays: JobArrays, horizon: int = 0) -> int:
    """About the variables and rows that ordering every pair of jobs takes."""
    successors = 0 if arrays.setups is None else 4 + 2 * arrays.machine_count
    size = arrays.job_count**2 * (5 + arrays.machine_count + successors) // 2
    if arrays.resources is not None:
        size += overlap_size(arrays, horizon or arrays.horizon)
    return size


def exact_formulation(arrays: JobArrays, arcs: Ints, horizon: int) -> Exact:
    windows = Windows.within(arrays, horizon)
    if not STARTS_SCOPE.admits(arrays):
        return Exact.by_order(arrays, arcs, windows, horizon)
    # The paper's data keeps its starts for jobs of any length, because hosts may count on its load.
    short = arrays.shortest.sum() <= _FEW_TICKS * arrays.job_count or not needs_runs(arrays)
    ticks = float((windows.last + arrays.duration).max(initial=0)) * arrays.machine_count
    most_ticks = max(_FEW_SLOTS, _SLOTS_PER_PAIR * arrays.job_count * arrays.duration.size)
    if short and windows.size <= _FEW_STARTS and ticks <= min(most_ticks, SIZE_LIMIT / 3):
        return Exact.by_starts(arrays, arcs, StartIndexed(windows))
    return Exact.by_order(arrays, arcs, windows, horizon)
