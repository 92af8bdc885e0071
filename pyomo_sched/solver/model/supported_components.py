"""The components of a host that are understood. Any other is refused by name."""

from collections.abc import Collection, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.set import SetOf
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity
from pyomo.network import Arc, Port

from pyomo_sched.core.errors import ModelError

#: These restrict no solution by themselves.
_PASSIVE = (
    pyo.Block,
    pyo.BooleanVar,
    pyo.BuildAction,
    pyo.BuildCheck,
    ContinuousSet,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Param,
    Port,
    pyo.RangeSet,
    pyo.Set,
    SetOf,
    pyo.Suffix,
    pyo.Var,
)
ALGEBRAIC = frozenset({*_PASSIVE, pyo.Constraint, pyo.Objective})
LOGICAL = frozenset({Disjunct, Disjunction, pyo.LogicalConstraint})
#: These are turned into algebra.
REFORMULATED = frozenset({Arc, Complementarity, pyo.Connector, *LOGICAL})
#: The components that hold others.
CONTAINERS = (pyo.Block, Disjunct, Complementarity)

_SOS = (
    "is an SOS constraint, which this solver does not take. "
    "Use binary variables; for a Piecewise, pw_repn='INC'."
)


def components_beyond(model: BlockData, kinds: Collection[type]) -> Iterator[Any]:
    """The active components that are of none of these kinds, at any depth."""
    for block in model.block_data_objects(active=True, descend_into=CONTAINERS):
        for component in block.component_objects(active=True, descend_into=False):
            if component.ctype not in kinds:
                members = component.values() if component.is_indexed() else [component]
                if any(getattr(member, "active", True) for member in members):
                    yield component


def refuse_beyond(model: BlockData, kinds: Collection[type]) -> None:
    for component in components_beyond(model, kinds):
        if component.ctype is pyo.SOSConstraint:
            raise ModelError(f"{component.name} {_SOS}")
        raise ModelError(
            f"{component.name} is of the type {component.ctype.__name__}, which this solver does "
            "not take here. Transform it into variables and constraints first, or remove it."
        )
