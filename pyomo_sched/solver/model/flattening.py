"""A model as plain algebra. What is not is reformulated in a copy, or refused."""

from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.var import VarData
from pyomo.core.kernel.base import ICategorizedObject

from pyomo_sched.blocks.block import SchedulingBlockData, scheduling_blocks
from pyomo_sched.blocks.host_checks import check_host
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.relaxation import user_rows
from pyomo_sched.blocks.values import Values
from pyomo_sched.core.errors import ModelError
from pyomo_sched.solver.model import domains
from pyomo_sched.solver.model.algebra import Deadline
from pyomo_sched.solver.model.reformulation import Horizons, Reformulation
from pyomo_sched.solver.model.supported_components import (
    ALGEBRAIC,
    CONTAINERS,
    REFORMULATED,
    components_beyond,
    refuse_beyond,
)
from pyomo_sched.transformations.unused_costs import warn_of_unused_rejection_costs


class FlatModel:
    """``model`` is the user's own where that needs no reformulation."""

    def __init__(self, original: BlockData, horizons: Horizons = ()) -> None:
        # With longer horizons this is a second reading, of a model that has passed the checks.
        if not horizons:
            _check(original)
        self._horizons = horizons
        self._copy = None if _is_algebraic(original) else Reformulation(original, horizons)
        self.model = original if self._copy is None else self._copy.model
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            found = ", ".join(objective.name for objective in objectives) or "none"
            raise ModelError(
                f"The model needs one active objective, and has {found}. "
                "A block adds none: try Objective(expr=block.weighted_completion)."
            )
        self.objective = objectives[0]
        #: 1 to minimize, -1 to maximize.
        self.sign = 1 if self.objective.sense == pyo.minimize else -1
        every_block = scheduling_blocks(self.model)
        #: Those that are not rounded already.
        self.blocks = [block for block in every_block if block.relaxation.active]
        self.rounded = [block for block in every_block if not block.relaxation.active]
        if not horizons:
            warn_of_unused_rejection_costs(self.model, self.blocks)
        self._relaxations = ComponentSet(block.relaxation for block in every_block)
        parts = self.model.block_data_objects(active=True)
        self.constraints = [row for part in parts for row in user_rows(part)]

    def check_variables(self, variables: Iterable[VarData]) -> None:
        """Refuse those that the host uses, and whose meaning the solver's arrays would lose."""
        for variable in variables:
            if domains.has_gaps(variable):
                raise domains.refusal(variable)
            if variable.parent_block() in self._relaxations:
                raise ModelError(
                    f"The model uses {variable.name}, which is of a formulation that this solver "
                    "replaces. Use the block's start, completion, assign or load."
                )

    def original(self, component: ComponentBase) -> Any:
        """The user's variable or block for one of ``model``; None if it is an auxiliary one."""
        return component if self._copy is None else self._copy.original(component)

    def implied_values(self, solved: Iterable[Any]) -> Values:
        """The values that those of the ``solved`` variables give to reformulated ones."""
        return [] if self._copy is None else self._copy.implied_values(ComponentSet(solved))

    def lengthened(self, horizons: Sequence[float]) -> "FlatModel":
        """Itself, unless its disjunctions have big-M constants from shorter horizons than these."""
        pairs = [
            pair for pair in zip(self.blocks, horizons, strict=True) if pair[1] > pair[0].horizon
        ]
        if not pairs or self._copy is None or not self._copy.has_disjunctions:
            return self
        longer = [(self.original(block), horizon) for block, horizon in pairs]
        return FlatModel(self.original(self.model), [*self._horizons, *longer])

    def name_of(self, source: Any) -> str:
        """A constraint, a deadline or a restricted variable, as the user knows it."""
        if isinstance(source, Deadline):
            return f"{source.block.name}.deadline{index_repr(source.job)}"
        if source.ctype is pyo.Var:
            return f"{source.name} ({'fixed' if source.fixed else 'its bounds'})"
        return str(source.name) if self._copy is None else self._copy.name_of(source)


def _is_algebraic(model: BlockData) -> bool:
    if next(components_beyond(model, ALGEBRAIC), None) is not None:
        return False
    declared = (
        variables
        for variables in model.model().component_objects(pyo.Var, descend_into=CONTAINERS)
        if not isinstance(variables.parent_block().parent_block(), SchedulingBlockData)
        or variables.parent_block().local_name != "relaxation"
    )
    return not any(domains.has_gaps(each) for variables in declared for each in variables.values())


def check_kind(model: BlockData) -> None:
    """Refuse what is no concrete model of ``pyomo.environ``."""
    if isinstance(model, ICategorizedObject):
        raise ModelError(
            "This is a model of pyomo.kernel, which cannot hold scheduling blocks. "
            "Build it as a ConcreteModel of pyomo.environ."
        )
    if not hasattr(model, "block_data_objects"):
        raise ModelError(f"The solver needs a Pyomo model, not a {type(model).__name__}.")
    if not model.parent_component().is_constructed():
        raise ModelError("The model is abstract. Call create_instance() and solve that.")


def _check(model: BlockData) -> None:
    refuse_beyond(model, ALGEBRAIC | REFORMULATED)
    outside = scheduling_blocks(model)
    for block in model.block_data_objects(active=True, descend_into=CONTAINERS):
        if isinstance(block, SchedulingBlockData) and not any(block is b for b in outside):
            raise ModelError(
                f"Block {block.name!r} is inside a Disjunct. Move it out, and keep only "
                "constraints on its variables inside."
            )
    for block in outside:
        if not block.relaxation.active and not all(v.fixed for v in interface_variables(block)):
            raise ModelError(
                f"Block {block.name!r} is rounded, but some of its variables are no longer "
                "fixed. Undo the rounding with reverse=."
            )
    check_host(model)
