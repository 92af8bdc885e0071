"""What a block knows beside its Pyomo components, for the layers above."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.expression import Expression
from pyomo.core.base.var import Var, VarData
from pyomo.core.expr.numvalue import NumericConstant, NumericValue

from pyomo_sched.blocks.keywords import Resolved, mutable_params
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.source import GivenData
from pyomo_sched.blocks.staleness import FrozenData, StaleBlockError
from pyomo_sched.core.instance import Instance, with_weights
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.formulation import Prices, Relaxed
from pyomo_sched.formulations.measure_rows import MeasureRows
from pyomo_sched.formulations.plan import Plan
from pyomo_sched.formulations.ports import Ports

#: A block's schedule, and how it was made.
Outcome = tuple[Schedule, Report]


@dataclass(eq=False)
class BlockState:
    """A new field needs a default, because the pickles of earlier releases lack it."""

    single_machine: bool
    plan: Plan
    ports: Ports
    #: By job, each weight that is a mutable expression.
    live_weights: Mapping[Hashable, NumericValue]
    frozen: FrozenData
    #: The block's own upper bound on its times. In release 0.1 that was a plain number.
    horizon_bound: NumericConstant | None = None
    #: The names of the formulation's variables in ``relaxation``, in the order of its columns.
    own_groups: Sequence[str] = ()
    variable_count: int = 0
    prices: Prices = field(default_factory=Prices)
    #: By name, the members that have been made so far. The measures are in the order of the ports.
    measures: dict[str, Var] = field(default_factory=dict)
    terms: dict[str, Expression] = field(default_factory=dict)
    #: The names of the measures' variables and constraints in ``relaxation``.
    measure_groups: list[str] = field(default_factory=list)
    #: The length of its unit of time, if its data came with Pyomo's units.
    seconds_per_unit: Fraction | None = None
    source: GivenData | None = None

    outcome: Outcome | None = None
    #: The outcome of a solve that did not load its solution. It counts once the user has.
    offered: Outcome | None = None
    #: The solver's solution, kept once a schedule has overwritten the interface variables.
    kept: Relaxed | None = None
    #: (variable, value) for each interface variable that the user had fixed before rounding.
    pinned: Sequence[tuple[VarData, float]] = ()

    @property
    def weights(self) -> Mapping[Hashable, float | NumericValue]:
        """By job, a number or a mutable expression."""
        return {**self.plan.instance.weight, **self.live_weights}

    @property
    def instance(self) -> Instance:
        """The data, with the present values of mutable weights."""
        built = self.plan.instance
        now = {job: pyo.value(weight) for job, weight in self.live_weights.items()}
        if all(built.weight[job] == weight for job, weight in now.items()):
            return built
        return with_weights(built, {**built.weight, **now})

    def change(self) -> str:
        """One change, in words, to the components that the block was read from, or ""."""
        return self.frozen.change() or (self.source.change() if self.source else "")

    def confirm(self, source: GivenData, resolved: Resolved) -> bool:
        """Whether a new reading gives the data that the block has. If so, it watches that one."""
        is_same = (
            self.source is not None
            and source.options == self.source.options
            and _params_of(resolved.live_weights) == _params_of(self.live_weights)
            and resolved.instance == self.instance
        )
        if is_same:
            self.source, self.frozen = source, resolved.frozen
        return is_same

    def check_data(self, block: BlockData) -> None:
        """Raise ``ModelError`` if the block's Params and Sets now give other data."""
        if not (change := self.change()):
            return
        # It may be unreadable, as when a new job has no duration yet.
        with suppress(LookupError, ValueError):
            source, old = self.source, self.plan.instance
            if source and self.confirm(*source.read_again(block, old, self.frozen, {})):
                return
        raise StaleBlockError(
            f"{change} after its scheduling block was built. Call {block.name}.update(), or "
            "build the block again, or undo the change."
        )

    def measure_rows(self, names: Sequence[str]) -> MeasureRows:
        return MeasureRows(names, self.prices, exact=self.plan.formulation.name == "exact")


def _params_of(weights: Mapping[Hashable, NumericValue]) -> dict[Hashable, list[int]]:
    return {job: list(map(id, mutable_params(weight))) for job, weight in weights.items()}


def state_of(block: BlockData) -> BlockState:
    """A function, so that a block's own names stay free for the user's components."""
    return block._state
