"""A block's due dates and deadlines as rows of the host.

So rows and keywords mean the same from here on: they are scaled alike, cut alike, and recognized
alike for the engine.
"""

from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import ABSENT, NEVER, Bools, Floats, Ints, JobArrays
from pyomo_sched.core.instance import Instance, arrays_of, with_arrays
from pyomo_sched.core.objective import WEIGHTED_COMPLETION
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.measures import lateness_range
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.ways import shortest_by_place

#: The measures that stay ports. Rows define the others.
PORT_MEASURES = ("present", "setup_time", "peak")
#: No row can say "later than". A host that gains from a late job needs it late by this many ticks.
LEAST_LATENESS = 1 / 128


def undated(instance: Instance) -> Instance:
    """With closed time, a cost of earliness also says how little a job may work before a pause."""
    arrays = arrays_of(instance)
    earliness = arrays.objective.weighted_earliness * arrays.has_closed
    objective = WEIGHTED_COMPLETION._replace(weighted_earliness=earliness)
    return with_arrays(instance, replace(arrays, due=ABSENT, deadline=ABSENT, objective=objective))


def implied_by_makespan(program: Program, ports: Ports, makespan: int) -> Bools:
    """The entries of the column ``makespan`` in rows that the true makespan always satisfies.

    Those are the rows that ask it to be at least one machine's work, or a mean of such.
    """
    arrays, is_makespan = ports.arrays, program.column == makespan
    factor = program.row_sums(program.value * is_makespan)
    cell = np.full(program.column_count, -1)
    cell[ports.assign.ravel()] = np.arange(ports.assign.size)
    others = np.flatnonzero((factor != 0)[program.row] & ~is_makespan)
    row, cell = program.row[others], cell[program.column[others]]
    ruled_out = np.bincount(row[cell < 0], minlength=program.row_count) > 0
    others, row, cell = others[cell >= 0], row[cell >= 0], cell[cell >= 0]
    # On a forbidden machine, whose duration is negative, any amount counts for nothing.
    amount = (-program.value[others] / factor[row]).clip(0)
    duration = shortest_by_place(arrays)[:, : arrays.machine_count].ravel()[cell]
    rows, place = np.unique(row, return_inverse=True)
    rate = np.zeros((len(rows), arrays.machine_count))
    with np.errstate(divide="ignore", invalid="ignore"):
        np.fmax.at(rate, (place, cell % arrays.machine_count), amount * arrays.scale / duration)
    ruled_out[rows] |= rate.sum(axis=1) > 1 + 1e-12
    ruled_out |= np.where(factor > 0, program.row_low, -program.row_high) > 0
    return is_makespan & ~ruled_out[program.row]


class DateRows:
    """Adds rows on ``ports``, for the dates in ``arrays``."""

    def __init__(self, builder: Builder, ports: Ports, arrays: JobArrays) -> None:
        self._sheet, self._ports, self._arrays = builder, ports, arrays

    def deadlines(self) -> Ints:
        """Returns the job of each row."""
        jobs = np.flatnonzero(self._arrays.deadline != NEVER)
        date = self._arrays.deadline[jobs] / self._arrays.scale
        self._rows(jobs, date, [], -1, low=0.0)
        return jobs

    def define(self, name: str, columns: Ints, wanted: Bools) -> None:
        """Hold a measure's ``columns``, which are -1 where unused, at their true values or above.

        Where the host may have ``wanted`` more than that, binary variables hold them down too.
        """
        arrays, jobs = self._arrays, np.arange(self._arrays.job_count)
        ticks = 0 * jobs if name == "makespan" else arrays.due
        date, dated = ticks / arrays.scale, ticks != NEVER
        least, most = lateness_range(arrays, ticks, self._ports.horizon)
        if name in ("makespan", "max_tardiness"):
            self._largest(columns[0], bool(wanted[0]), jobs[dated], date[dated], least[dated], most)
            return
        never = columns[wanted & ~dated]
        self._sheet.rows("undated", len(never), [(np.arange(len(never)), never, 1)], high=0)
        sign = -1 if name == "earliness" else 1
        above, below = (np.maximum(each, 0) for each in (most, -least)[::sign])
        jobs = np.flatnonzero(dated & (columns >= 0))
        factor = above[jobs] if name == "late" else 1.0
        self._rows(jobs, date[jobs], [(columns[jobs], factor)], -sign, low=0.0)

        jobs = np.flatnonzero(dated & wanted)
        mine, above, below = columns[jobs], above[jobs], below[jobs]
        if name == "late":
            lift = below + LEAST_LATENESS / arrays.scale
            self._rows(jobs, date[jobs], [(mine, -lift)], 1, low=-below)
        else:
            positive = self._sheet.columns("positive", len(jobs), integer=True)
            self._rows(jobs, date[jobs], [(mine, -1.0), (positive, above)], 0, low=0.0)
            self._rows(jobs, date[jobs], [(mine, -1.0), (positive, -below)], sign, low=-below)

    def _largest(
        self, column: int, wanted: bool, jobs: Ints, date: Floats, least: Floats, most: Floats
    ) -> None:
        mine = np.full(len(jobs), column)
        self._rows(jobs, date, [(mine, 1.0)], -1, low=0.0)
        if wanted:
            limit = max(float(most.max(initial=0)), 0.0)
            setter = self._sheet.columns("setter", len(jobs), integer=True)
            self._rows(jobs, date, [(mine, -1.0), (setter, least - limit)], 1, low=least - limit)
            if least.max(initial=0) > 0:
                self._sheet.rows("set", 1, [(0, setter, 1)], low=1)
            else:
                self._sheet.rows("set", 1, [(0, setter, limit), (0, column, -1)], low=0)

    def _rows(
        self,
        jobs: Ints,
        date: Floats,
        terms: list[tuple[Ints, Floats | float]],
        lateness: int,
        low: Floats | float,
    ) -> None:
        """For each job: ``terms + lateness * (completion - date * present) >= low``."""
        row, optional = np.arange(len(jobs)), self._arrays.optional[jobs]
        entries: list[Term] = [(row, columns, factor) for columns, factor in terms]
        entries.append((row, self._ports.completion[jobs], lateness))
        present = self._ports.measure("present")[jobs[optional]]
        entries.append((row[optional], present, -lateness * date[optional]))
        self._sheet.rows("dated", len(jobs), entries, low + lateness * date * ~optional)
