"""Which job directly follows which, for set-ups that need not obey the triangle inequality."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, JobArrays
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.core.tables.setups import BARRED, NO_JOB
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.formulation import Prices
from pyomo_sched.formulations.linear_ordering import Ordering, positions
from pyomo_sched.formulations.ports import Ports


@dataclass(frozen=True, eq=False)
class Successors:
    """A path through each machine's jobs, which only goes the way of ``ordering``.

    A whole order leaves one such path, so its variables need not be binary. It is laid out right
    after ``ordering``, which has every pair.
    """

    ordering: Ordering

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        arrays, ahead = ports.arrays, builder.latest("ahead")
        assert arrays.setups is not None
        pair, machine, before, after = self.steps(arrays)
        step = builder.columns("next", len(after))
        setup, inner = arrays.setups.between(machine, before, after), before != NO_JOB
        ports.sum_to_assign(builder, "entered", after, machine, step)
        left = before[inner], machine[inner], step[inner]
        ports.sum_to_assign(builder, "left", *left, at_most=True)
        builder.rows("opens", arrays.machine_count, [(machine[~inner], step[~inner], 1)], high=1)

        row = np.arange(len(ahead))
        terms: list[Term] = [(pair[inner], step[inner], 1), (row, ahead, -1)]
        builder.rows("in_order", len(row), terms, high=0)
        beyond = setup[inner] - self.ordering.lags(arrays)[pair[inner]]
        extra = (pair[inner], step[inner], beyond / arrays.scale)
        self.ordering.keep_apart(builder, ports, "set_up", ahead, [extra])
        jobs = np.arange(arrays.job_count)
        terms = [(jobs, ports.start, 1), (after, step, -setup / arrays.scale)]
        builder.rows("prepared", len(jobs), terms, low=0)
        self._rank_instants(builder, arrays, ahead)
        return Prices(setups=(step, setup))

    def values(self, schedule: Schedule) -> Floats:
        arrays, where = arrays_of(schedule.instance), timing_of(schedule).machine
        place = positions(schedule)
        order = np.lexsort((place, where))
        previous = np.full(arrays.job_count, NO_JOB)
        previous[order[1:]] = np.where(np.diff(where[order]) == 0, order[:-1], NO_JOB)
        _, machine, before, after = self.steps(arrays)
        steps = (where[after] == machine) & (previous[after] == before)
        return np.concatenate((steps, place[arrays.shortest == 0]), dtype=np.float64)

    def steps(self, arrays: JobArrays) -> tuple[Ints, Ints, Ints, Ints]:
        """By variable: its ordered pair, machine, job before or ``NO_JOB``, and job after."""
        first, second = self.ordering.both_ways
        able = self.ordering.able
        pair, machine = np.nonzero(able[first] & able[second])
        opener, opened = np.nonzero(able)
        none = np.full_like(opener, NO_JOB)
        steps = (
            np.append(pair, none),
            np.append(machine, opened),
            np.append(first[pair], none),
            np.append(second[pair], opener),
        )
        assert arrays.setups is not None
        pair, machine, before, after = np.array(steps)[
            :, arrays.setups.between(*steps[1:]) != BARRED
        ]
        return pair, machine, before, after

    def _rank_instants(self, builder: Builder, arrays: JobArrays, ahead: Ints) -> None:
        """Times alone let jobs of no duration be ordered in a ring, or against an arc."""
        instant, count = arrays.shortest == 0, arrays.job_count
        rank = builder.columns("rank", int(instant.sum()), high=count)
        first, second = self.ordering.both_ways
        tied, number = np.flatnonzero(instant[first] & instant[second]), np.cumsum(instant) - 1
        row = np.arange(len(tied))
        terms: list[Term] = [(row, rank[number[first[tied]]], 1), (row, ahead[tied], count)]
        terms.append((row, rank[number[second[tied]]], -1))
        builder.rows("ranked", len(row), terms, high=count - 1)
        row = np.arange(len(rank))
        builder.rows("has_rank", len(row), [(row, rank, 1)], high=count)
        wrong = ahead[np.isin(second * count + first, arrays.arcs @ (count, 1))]
        builder.rows("not_against", len(wrong), [(np.arange(len(wrong)), wrong, 1)], high=0)
