"""What the blocks have in common."""

import logging
from dataclasses import fields
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, ScalarBlock
from pyomo.core.base.component import Component, ComponentBase
from pyomo.gdp import Disjunct

from pyomo_sched.blocks.capacity_prices import CapacityPrices, capacity_prices
from pyomo_sched.blocks.keywords import DATA, OPTIONS
from pyomo_sched.blocks.members import ON_FIRST_USE, make_room, member
from pyomo_sched.blocks.orders import NoSuchMemberError
from pyomo_sched.blocks.relaxation import RelaxationBlock
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.solution import present_outcome, relaxed_solution
from pyomo_sched.blocks.state import BlockState
from pyomo_sched.blocks.update import update
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.features import Scope
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.formulation import Relaxed

logger = logging.getLogger("pyomo_sched.blocks")
_MEMBERS = ("jobs", "machines", "start", "completion", "assign", "relaxation")


class SchedulingBlockData(BlockData):
    """One scheduling problem inside a model."""

    _single_machine: bool
    _state: BlockState

    @property
    def instance(self) -> Instance:
        """The block's data, with the present values of mutable weights."""
        self._state.check_data(self)
        for members, names in (self.jobs, "jobs"), (self.machines, "machines"):
            if len(members) != len(getattr(self._state.plan.instance, names)):
                raise ModelError(
                    f"{members.name} was changed. To add or drop {names}, give the new data to "
                    f"{self.name}.update."
                )
        return self._state.instance

    @property
    def schedule(self) -> Schedule | None:
        """The schedule from a transformation or from the solver "sched".

        It is None before that, and after that solver has found none.
        """
        outcome = present_outcome(self)
        return None if outcome is None else outcome[0]

    @property
    def report(self) -> Report | None:
        """How ``schedule`` was made."""
        outcome = present_outcome(self)
        return None if outcome is None else outcome[1]

    @property
    def formulation(self) -> str:
        """The formulation in use, which is never "auto"."""
        return self._state.plan.formulation.name

    @property
    def horizon(self) -> float:
        """The time by which every job must end."""
        return self._state.plan.horizon

    def update(self, **keywords: Any) -> None:
        """Replace these keywords of the block. Without any, read its Params and Sets again.

        The variables and expressions of the jobs that stay are the same objects, so the model's
        constraints hold. They keep their values for a warm start, and ``schedule`` becomes None.
        None removes a keyword. What the other keywords say about a dropped job lapses.

        Raises:
            ModelError: If an active constraint or objective uses a job that would be dropped.
                After this or any other error, the block is as it was.
        """
        update([self], keywords)

    def fractional_schedule(self) -> Schedule:
        """The solver's solution as a schedule.

        Raises:
            ModelError: If the block is unsolved, or its values are not a solution.
        """
        return relaxed_solution(self).schedule

    def capacity_prices(self) -> CapacityPrices:
        """What a further unit of capacity, for a unit of time, would save in the LP.

        The model needs a ``Suffix`` named ``dual``, and a solution from an LP solver.

        Returns:
            By machine, resource and tool, triples (begin, end, price) up to the horizon.

        Raises:
            ModelError: If the block is unsolved or ``"exact"``, or the model has no duals.
        """
        return capacity_prices(self)

    def _relaxed(self) -> Relaxed:
        """Plugins written for release 0.1 call this."""
        return relaxed_solution(self)

    def __setstate__(self, state: list[object]) -> None:
        super().__setstate__(state)
        members = self.__dict__
        if "_plan" in members:
            # Release 0.1 pickled each field of the state as a private member of the block.
            names = [field.name for field in fields(BlockState) if f"_{field.name}" in members]
            old = {name: members.pop(f"_{name}") for name in names}
            members["_state"] = BlockState(self._single_machine, **old)
        if type(members.get("relaxation")) is ScalarBlock:
            # Releases 0.1 and 0.2 had a plain block there.
            object.__setattr__(members["relaxation"], "__class__", RelaxationBlock)

    def add_component(self, name: str, val: Component) -> None:
        if name in ON_FIRST_USE and "_state" in vars(self):
            make_room(self, name)
        super().add_component(name, val)

    def del_component(self, name_or_object: Any) -> None:
        is_member = isinstance(name_or_object, str) and name_or_object in _MEMBERS
        if is_member and self.component("relaxation") is not None:
            # Pyomo is moving the contents to a plain block, where nothing could be made any more.
            self.relaxation.fill()
        super().del_component(name_or_object)

    def __setattr__(self, name: str, value: Any) -> None:
        ours = name in ON_FIRST_USE and "_state" in vars(self)
        if ours and isinstance(value, Component) and value is not self.component(name):
            make_room(self, name)
        super().__setattr__(name, value)
        is_data = name in (*DATA, *OPTIONS) and not isinstance(value, ComponentBase)
        # Not an error, since a user may keep their own data here, or set a Param of their own.
        if is_data and "_state" in vars(self) and self.component(name) is None:
            logger.warning(
                "Assigning to %s.%s does not change the block's problem. Call its update with "
                "%s=, or use another name for data of your own.",
                self.name,
                name,
                name,
            )

    def __getattr__(self, name: str) -> Any:
        if name in ON_FIRST_USE and "relaxation" in vars(self):
            return member(self, name)
        if name in ("periods", "load") and "_state" in vars(self):
            raise NoSuchMemberError(
                f"Block {self.name!r} has no {name}, because its formulation {self.formulation!r} "
                "has no unit periods here. Build it with formulation='time_indexed'."
            )
        if name == "mode" and "_state" in vars(self):
            raise NoSuchMemberError(f"Block {self.name!r} has no mode. Build it with modes=.")
        return super().__getattr__(name)


def scheduling_blocks(root: BlockData) -> list[SchedulingBlockData]:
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


def require(scope: Scope, block: SchedulingBlockData) -> None:
    """Raise ``ModelError`` if the block has a feature that the method does not declare."""
    mend = f"Leave that out of block {block.name!r}, or use pyomo_sched.solve."
    scope.require(arrays_of(block.instance), mend)


def _check_whole(block: BlockData) -> None:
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
