"""What the two blocks have in common."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunct

from pyomo_sched.blocks.checking import is_far_off, is_far_out
from pyomo_sched.blocks.components import add_constraints, add_variables
from pyomo_sched.blocks.formulation import Relaxed
from pyomo_sched.blocks.interface import declare_interface, interface_variables
from pyomo_sched.blocks.plan import Plan
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.source import Resolved
from pyomo_sched.blocks.staleness import FrozenData
from pyomo_sched.core.arrays import plain_number
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.ports import Ports
from pyomo_sched.core.program import TOLERANCE
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.core.sheet import Sheet

logger = logging.getLogger("pyomo_sched.blocks")
_MEMBERS = ("jobs", "machines", "start", "completion", "assign", "relaxation")


class _NoPeriodsError(ModelError, AttributeError):
    """Also an AttributeError, so that ``hasattr`` answers."""


class SchedulingBlockData(BlockData):
    """One scheduling problem inside a model."""

    _single_machine: bool
    _plan: Plan
    _outcome: tuple[Schedule, Report] | None = None
    #: The outcome of a solve that did not load its solution. It counts once the user has.
    _offered: tuple[Schedule, Report] | None = None
    #: The solver's solution, kept once a schedule has overwritten the interface variables.
    _kept: Relaxed | None = None
    #: (variable, value) for each interface variable that the user had fixed before rounding.
    _pinned: Sequence[tuple[Any, float]] = ()

    @property
    def instance(self) -> Instance:
        """The block's data, with the present values of mutable weights."""
        self._frozen.check()
        built = self._plan.instance
        now = {job: pyo.value(weight) for job, weight in self._live_weights.items()}
        if all(built.weight[job] == weight for job, weight in now.items()):
            return built
        return built._with_weights({**built.weight, **now})

    @property
    def schedule(self) -> Schedule | None:
        """The schedule from a transformation or from the solver "sched"; None before that."""
        outcome = self._present_outcome()
        return None if outcome is None else outcome[0]

    @property
    def report(self) -> Report | None:
        """How ``schedule`` was made."""
        outcome = self._present_outcome()
        return None if outcome is None else outcome[1]

    def _present_outcome(self) -> tuple[Schedule, Report] | None:
        if self._offered is not None and self._holds(self._offered[0]):
            self._outcome, self._offered = self._offered, None
        return self._outcome

    def _holds(self, schedule: Schedule) -> bool:
        """Whether the interface variables have the schedule's values."""
        return all(
            variable.value is not None and abs(variable.value - value) <= TOLERANCE
            for variable, value in self._interface_values(schedule)
        )

    @property
    def formulation(self) -> str:
        """The formulation in use, which is never "auto"."""
        return self._plan.formulation.name

    @property
    def horizon(self) -> float:
        """The time by which every job must end."""
        return self._plan.horizon

    def fractional_schedule(self) -> Schedule:
        """The solver's solution as a schedule.

        Raises:
            ModelError: If the block is unsolved, or its values are not a solution.
        """
        return self._relaxed().schedule

    def _relaxed(self) -> Relaxed:
        instance = self.instance
        if self.relaxation.active:
            self._check_solved()
            x = np.array([variable.value or 0.0 for variable in self._variables()])
            ports = replace(self._ports, instance=instance)
            return self._plan.formulation.read(ports, x, x[len(ports.columns) :])
        if self._kept is None or self._kept.schedule.instance != instance:
            raise ModelError(
                f"Block {self.name!r} is rounded, and holds no solution of its relaxation for the "
                "present data. Undo the rounding with reverse=, and solve the model."
            )
        return self._kept

    def _variables(self) -> list[Any]:
        """The interface variables, and then those of the formulation."""
        groups = (self.relaxation.component(name).values() for name in self._own_groups)
        return list(chain(interface_variables(self), *groups))

    def _interface_values(self, schedule: Schedule) -> Iterator[tuple[Any, float]]:
        """Each interface variable with its true value in ``schedule``."""
        values = map(plain_number, self._ports.values(schedule).tolist())
        return zip(interface_variables(self), values, strict=True)

    def _all_values(self, schedule: Schedule) -> Iterator[tuple[Any, float]]:
        """The same for the formulation's variables too, so that every row of the block holds."""
        values = np.append(self._ports.values(schedule), self._plan.formulation.values(schedule))
        return zip(self._variables(), values.tolist(), strict=True)

    def _solution_if_any(self) -> Relaxed | None:
        try:
            return self._relaxed()
        except ModelError:
            return None

    def _check_solved(self) -> None:
        variables = [*self.completion.values(), *self.relaxation.component_data_objects(pyo.Var)]
        if len(self.jobs) and any(variable.value is None for variable in variables):
            raise ModelError(
                f"Block {self.name!r} has no solution. Solve the model first, for example with "
                "SolverFactory('highs').solve(model), and check that the solver found one."
            )
        rows = self.relaxation.component_data_objects(pyo.Constraint, active=True)
        if faults := [*filter(is_far_off, rows), *filter(is_far_out, variables)]:
            raise ModelError(
                f"The values in block {self.name!r} are not a solution: they break "
                f"{faults[0].name}. Solve the model again, and check the termination condition."
            )

    def _build(self, resolved: Resolved) -> None:
        self._plan = plan = resolved.plan
        self._live_weights: Mapping[Any, Any] = resolved.live_weights
        self._frozen = FrozenData(resolved.frozen, resolved.sparse)
        sheet = Sheet()
        self._ports = Ports.declare(sheet, plan.instance, plan.horizon, plan.periods)
        declare_interface(self, self._ports)
        weights = {**plan.instance.weight, **self._live_weights}
        self.weighted_completion = pyo.Expression(
            expr=pyo.quicksum(weight * self.completion[job] for job, weight in weights.items())
        )
        self._build_relaxation(sheet)
        self._frozen.guard(self)
        if plan.automatic:
            logger.info("Block %r takes the formulation %s.", self.name, plan.formulation)

    def _build_relaxation(self, sheet: Sheet) -> None:
        interface_groups = len(sheet.column_groups)
        self._ports.join(sheet)
        self._plan.formulation.lay_out(sheet, self._ports)
        program, variables = sheet.program(), list(interface_variables(self))
        self.relaxation = model = pyo.Block()
        own = [(name, group) for name, group in sheet.column_groups[interface_groups:] if group]
        self._variable_count = program.column_count
        self._own_groups = [name for name, _ in own]
        for name, columns in own:
            variables += add_variables(model, name, program, columns)
        for name, rows in sheet.row_groups:
            if rows:
                add_constraints(model, name, program, rows, variables)
        if not len(self.jobs):
            # Solvers refuse a model with no variables.
            model.nothing = pyo.Var(initialize=0)
            model.is_nothing = pyo.Constraint(expr=model.nothing == 0)

    def __getattr__(self, name: str) -> Any:
        if name in ("periods", "load") and "_plan" in vars(self):
            raise _NoPeriodsError(
                f"Block {self.name!r} has no {name}, because its formulation {self.formulation!r} "
                "has no unit periods here. Build it with formulation='time_indexed'."
            )
        return super().__getattr__(name)


def scheduling_blocks(root: Any) -> list[SchedulingBlockData]:
    """The active scheduling blocks in or at ``root``, at any depth.

    Raises:
        ModelError: If one has lost its components to a block of another class.
    """
    parts = list(root.values()) if root.is_indexed() else [root]
    for part in parts:
        for block in part.block_data_objects(active=True, descend_into=(pyo.Block, Disjunct)):
            _check_whole(block)
    return [
        block
        for part in parts
        for block in part.block_data_objects(active=True)
        if isinstance(block, SchedulingBlockData)
    ]


def _check_whole(block: Any) -> None:
    """A rule that returns a block, like ``transfer_attributes_from``, moves only its contents."""
    missing = [name for name in _MEMBERS if block.component(name) is None]
    if isinstance(block, SchedulingBlockData) and missing:
        raise ModelError(
            f"Block {block.name!r} has lost its component {missing[0]}. "
            "Build it again, or deactivate it."
        )
    if not isinstance(block, SchedulingBlockData) and not missing:
        raise ModelError(
            f"Block {block.name!r} is a plain block with the contents of a scheduling block, so "
            "nothing would keep its jobs apart. Attach the copy as a member, as in "
            "b.shop = source.clone(), or index the scheduling block itself."
        )
