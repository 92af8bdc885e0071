"""The relaxation for all that goes beyond the paper's data: a mix of whole runs.

A run is one way to do a job, from some start. Its cost is known exactly, and a run that breaks a
rule of its own has no variable. Each period limits the work that falls in it, on each machine and
resource. On unit periods this is the LP of the start-indexed formulation.

Long periods need few runs. A run's tardiness, earliness and work in each period are linear in its
start, except where it starts or ends on an edge of the grid or ends on its due date. So every
start is a mix of two at such points, or at the ends of one of its ``Gaps``.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, JobArrays
from pyomo_sched.core.features import Scope
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.capacity import CapacityRows, RunColumns
from pyomo_sched.formulations.formulation import Endings, Prices, Relaxed
from pyomo_sched.formulations.gaps import Gaps
from pyomo_sched.formulations.grid import Grid, GridLP, needs_runs
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.run_solution import fractional_runs
from pyomo_sched.formulations.time_indexed_lp import PeriodLP
from pyomo_sched.formulations.time_indexed_solution import measured_stretch, stretch
from pyomo_sched.formulations.timing_rows import follow_arcs
from pyomo_sched.formulations.ways import BLOCK_FEATURES, deliveries, may_pause
from pyomo_sched.formulations.windows import Windows, spread

#: Arcs and lags hold between the jobs' mean times. Set-ups only bound their total and the makespan.
_RELAXED = frozenset(
    {"precedence", "precedence on several machines", "delays", "limited waits", "lags", "blocking"}
    | {"set-ups", "initial set-ups by machine", "barred set-ups"}
)
RUN_LP_SCOPE = Scope("A block's relaxation", BLOCK_FEATURES - _RELAXED, _RELAXED)


@dataclass(frozen=True, eq=False)
class RunLP(GridLP):
    """A variable for the share of each job that takes each run."""

    gaps: Gaps

    @classmethod
    def of(cls, arrays: JobArrays, grid: Grid, arcs: Ints) -> "RunLP":
        horizon = int(grid.edges[-1])
        gaps = Gaps.with_open_tail(arrays, Windows.within(arrays, horizon), horizon, grid.open_from)
        return cls(grid, arcs, gaps)

    def runs_for(self, arrays: JobArrays) -> RunColumns:
        gaps, edges = self.gaps, self.grid.edges
        work, every = gaps.work(arrays), np.arange(len(gaps.job))
        length = work + gaps.pause
        punctual = (arrays.due[gaps.job] - length).clip(gaps.first, gaps.last)
        points = [(every, gaps.first), (every, gaps.last), (every, punctual)]
        # Whether a job has a delivery changes between the tick before it and its own.
        begins = np.unique(np.concatenate((edges, deliveries(arrays) - 1, deliveries(arrays))))
        for times, shift in ((begins, 0 * length), (edges, length)):
            gap, at = spread(*(times.searchsorted(it + shift) for it in (gaps.first, gaps.last)))
            points.append((gap, times[at] - shift[gap]))
        gap, tick = np.concatenate(points, axis=1)
        order = np.lexsort((tick, gap))
        gap, tick = gap[order], tick[order]
        new = (np.diff(gap, prepend=-1) != 0) | (np.diff(tick, prepend=-1) != 0)
        gap, tick = gap[new], tick[new]
        way = gaps.job[gap], gaps.machine[gap], gaps.mode[gap]
        return RunColumns(gap, *way, work[gap], tick, tick + length[gap])

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        arrays, runs = ports.arrays, self.runs_for(ports.arrays)
        share = builder.columns("run", len(runs.job))
        ports.sum_to_ways(builder, "assigned", runs.job, runs.machine, runs.mode, share)
        self._time_jobs(builder, ports, runs, share)
        follow_arcs(builder, ports, self.arcs, "follows")
        uses = CapacityRows(arrays, self.grid, runs).lay_out(builder, ports, share)
        return Prices(Endings(runs.job, share, runs.end), uses=uses)

    def _time_jobs(self, builder: Builder, ports: Ports, runs: RunColumns, share: Ints) -> None:
        """A run in the open tail stands for all that end with it, however long they have paused."""
        arrays, origin, tail = ports.arrays, ports.origin, self.grid.open_from
        pauses = may_pause(arrays)
        loose = pauses & (tail < self.grid.edges[-1])
        for name, wanted, port, tick, low, high in (
            (
                "starts",
                np.ones_like(pauses),
                ports.start,
                runs.start,
                0,
                np.where(loose, np.inf, 0),
            ),
            ("begun", loose, ports.start, np.minimum(runs.start, tail), -np.inf, 0),
            ("ends", pauses, ports.completion, runs.end, 0, 0),
        ):
            job, own = np.flatnonzero(wanted), wanted[runs.job]
            row, elapsed = np.arange(len(job)), (tick[own] - origin) / arrays.scale
            terms: list[Term] = [(row, port[job], -1)]
            terms.append((job.searchsorted(runs.job[own]), share[own], elapsed))
            since = [(row, job, origin / arrays.scale)]
            ports.rows(builder, name, len(job), terms, low, high, present=since)

    def values(self, schedule: Schedule) -> Floats:
        arrays, timing, gaps = arrays_of(schedule.instance), timing_of(schedule), self.gaps
        runs, tail = self.runs_for(arrays), self.grid.open_from
        in_tail = (timing.start[gaps.job] > tail) & (gaps.last > tail) & gaps.has_way_of(schedule)
        in_head = (timing.start[gaps.job] <= tail) & (gaps.values(schedule) > 0)
        fitting = np.flatnonzero(in_head | in_tail)
        chosen = fitting[np.unique(gaps.job[fitting], return_index=True)[1]]
        share = np.zeros(len(runs.job))
        for low, high in runs.gap.searchsorted([chosen, chosen + 1]).T.tolist():
            end, steps = timing.completion[runs.job[low]], np.arange(high - low)
            place = np.interp(end, runs.end[low:high], steps)
            share[low:high] = np.maximum(1 - np.abs(steps - place), 0)
        return np.append(share, CapacityRows(arrays, self.grid, runs).values(share))

    def read(self, ports: Ports, x: Floats, own: Floats) -> Relaxed:
        arrays, runs = ports.arrays, self.runs_for(ports.arrays)
        job, share = runs.job, own[: len(runs.job)].clip(min=0)
        # From the runs, since a solver may report too few digits of a date.
        elapsed = share * (runs.end - ports.origin)
        present = np.bincount(job, share, arrays.job_count)
        end = ports.origin + np.bincount(job, elapsed, len(present)) / np.maximum(present, 1e-9)
        schedule = fractional_runs(ports.instance, self.grid, runs, share, end)
        objective = float((arrays.weight * end * present).sum()) / arrays.scale
        loss = (measured_stretch if len(self.arcs) else stretch)(schedule, self.grid, objective)
        return Relaxed(schedule, objective, loss, end, x[ports.presence])


def relaxation(
    arrays: JobArrays, grid: Grid, arcs: Ints, single_machine: bool = False
) -> PeriodLP | RunLP:
    """The paper's LP for the paper's data, which solves faster, and else the mix of runs."""
    if needs_runs(arrays):
        return RunLP.of(arrays, grid, arcs)
    return PeriodLP(grid, arcs, single_machine)
