"""A program in which some columns are the ports of scheduling problems."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints
from pyomo_sched.core.features import ALL_TERMS, SHOP_RULES, Scope
from pyomo_sched.core.rules import machine_groups
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.measures import MEASURES
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.bound_tightening import tightened

#: From this ``Host.width`` on, an integer that is off by a solver's tolerance is worth a tick.
WIDE = 1e6
#: In these the order on each machine says all about a schedule. Any other block is a *plant*.
SHOPS = Scope("A search over sequences", SHOP_RULES | ALL_TERMS)


class Frame(NamedTuple):
    """In the user's unit: the time at which a block's own begins, and the length of its tick."""

    origin: Fraction
    tick: Fraction


@dataclass(frozen=True, eq=False)
class Host:
    """A solution satisfies ``program``, with a nonpreemptive schedule in each block's ports."""

    program: Program
    blocks: tuple[Ports, ...]
    #: By block, once the host is scaled.
    frames: tuple[Frame, ...] = ()

    def frame(self, block: int) -> Frame:
        unscaled = Frame(Fraction(0), Fraction(1, self.blocks[block].arrays.scale))
        return self.frames[block] if self.frames else unscaled

    def builder(self) -> Builder:
        """The program with the rows among the ports, ready for a formulation of each block."""
        builder = Builder(self.program)
        for ports in self.blocks:
            ports.join(builder)
            present = ports.measure("present")
            jobs = np.arange(len(present))
            terms: list[Term] = [(jobs, present, -1), (jobs[:, None], ports.presence[jobs], 1)]
            builder.rows("present", len(jobs), terms, 0, 0)
        return builder

    @cached_property
    def bounded(self) -> Program | None:
        """The program with the bounds that its rows imply; None if they contradict each other."""
        joined = self.builder().program()
        low, integer = joined.low.copy(), joined.integer.copy()
        for ports in self.blocks:
            arrays, sure = ports.arrays, ~ports.arrays.optional
            low[ports.start] = sure * arrays.earliest_start / arrays.scale
            low[ports.completion] = low[ports.start] + sure * arrays.shortest / arrays.scale
            integer[ports.choices] = integer[ports.measure("present")] = True
        bounds = tightened(replace(joined, low=low, integer=integer))
        return None if bounds is None else replace(self.program, low=bounds[0], high=bounds[1])

    @cached_property
    def width(self) -> float:
        """The longest horizon or largest coefficient. It multiplies an integer's error."""
        horizons = [ports.horizon for ports in self.blocks]
        return float(max([np.abs(self.program.value).max(initial=0), *horizons]))

    @property
    def job_count(self) -> int:
        return sum(len(ports.start) for ports in self.blocks)

    def is_within(self, scope: Scope) -> bool:
        return all(scope.admits(ports.arrays) for ports in self.blocks)

    @cached_property
    def has_plant(self) -> bool:
        return not self.is_within(SHOPS)

    def columns(self, *kinds: str) -> Ints:
        """Every block's columns of these kinds, such as "start"."""
        parts = [
            ports.measure(kind) if kind in MEASURES else getattr(ports, kind).ravel()
            for kind in kinds
            for ports in self.blocks
        ]
        return np.concatenate([np.zeros(0, dtype=np.int64), *parts])

    def mask(self, *kinds: str) -> Bools:
        """By column, whether it is a port of one of these kinds."""
        mask = np.zeros(self.program.column_count, dtype=bool)
        mask[self.columns(*kinds)] = True
        return mask

    @cached_property
    def own(self) -> Bools:
        """By column, whether it is the host's own and not a port."""
        return ~self.mask("columns")

    @cached_property
    def present(self) -> Ints:
        """By job, through all blocks: the column of its presence, or -1."""
        own = ((ports.measure("present"), ports.start) for ports in self.blocks)
        return np.concatenate([shown if len(shown) else 0 * jobs - 1 for shown, jobs in own])

    @cached_property
    def job_of_column(self) -> Ints:
        """The job that it describes, numbered through all blocks; or -1."""
        job, first = np.full(self.program.column_count, -1), 0
        for ports in self.blocks:
            own, present = first + np.arange(len(ports.start)), ports.measure("present")
            job[ports.start] = job[ports.completion] = own
            job[ports.presence], job[present] = own[:, None], own[: len(present)]
            job[ports.way] = first + ports.arrays.ways.job
            first += len(own)
        return job

    @cached_property
    def shares_choices(self) -> bool:
        """Whether the rows look at which jobs run, or where, in more than one block."""
        in_rows = np.isin(np.arange(len(self.own)), self.program.column)
        named = in_rows & self.mask("choices", "present")
        return sum(bool(named[ports.columns].any()) for ports in self.blocks) > 1

    @cached_property
    def orders_jobs(self) -> bool:
        """Whether some integer variable of the host's is in a row with two times."""
        program = self.program
        times = program.row_sums(self.mask("start", "completion")[program.column])
        return bool(np.any(times[program.row[(self.own & program.integer)[program.column]]] >= 2))

    @cached_property
    def namesakes(self) -> list[Ints]:
        """By block and job, a number that the same order has in every block.

        That goes by name where blocks share any, and else by place.
        """
        numbers: dict[Hashable, int] = {}
        names = [
            [numbers.setdefault(job, len(numbers)) for job in p.instance.jobs] for p in self.blocks
        ]
        shared = len(numbers) < self.job_count
        return [
            np.array(each, dtype=np.int64) if shared else np.arange(len(each)) for each in names
        ]

    def pools(self, ports: Ports) -> bool:
        """Whether nothing tells the machines of a block apart."""
        arrays, program = ports.arrays, self.program
        named = program.cost[ports.assign].any() or np.isin(ports.assign, program.column).any()
        return not (named or ports.load.size or machine_groups(arrays).any())

    def with_cutoff(self, cutoff: float) -> "Host":
        """With a row that the cost is no more."""
        program, builder = self.program, Builder(self.program)
        if cutoff < np.inf:
            terms = [(0, np.arange(program.column_count), program.cost)]
            builder.rows("cutoff", 1, terms, high=cutoff - program.offset)
        return replace(self, program=builder.program())

    def with_schedules(self, x: Floats, schedules: Sequence[Schedule]) -> Floats:
        """``x`` with the true values of the schedules in the ports."""
        x = x[: self.program.column_count].copy()
        for ports, schedule in zip(self.blocks, schedules, strict=True):
            x[ports.columns] = ports.values(schedule)
        return x
