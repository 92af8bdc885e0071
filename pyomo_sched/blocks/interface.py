"""The variables through which a host model sees a block, the same under every formulation."""

from collections.abc import Hashable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericConstant

from pyomo_sched.blocks.state import state_of
from pyomo_sched.formulations.ports import Ports


def declare_interface(block: BlockData, ports: Ports) -> None:
    """Add the sets, and a variable for each of the ports' columns."""
    instance = ports.instance
    block.jobs = pyo.Set(initialize=list(instance.jobs), dimen=_dimension(instance.jobs))
    block.machines = pyo.Set(
        initialize=list(instance.machines), dimen=_dimension(instance.machines)
    )
    horizon = state_of(block).horizon_bound = NumericConstant(ports.horizon)
    block.start = pyo.Var(block.jobs, bounds=(0, horizon))
    block.completion = pyo.Var(block.jobs, bounds=(0, horizon))
    block.assign = pyo.Var(block.jobs, block.machines, bounds=(0, 1))
    declare_load(block, ports)


def declare_load(block: BlockData, ports: Ports) -> None:
    if ports.load.size:
        block.periods = pyo.Set(initialize=ports.periods, dimen=1)
        index = (
            (block.periods,) if state_of(block).single_machine else (block.machines, block.periods)
        )
        block.load = pyo.Var(*index, bounds=(0, 1))


def _dimension(names: Any) -> int | None:
    sizes = {_flat_length(name) for name in names}
    return None if len(sizes) > 1 else next(iter(sizes), 1)


def _flat_length(name: Hashable) -> int:
    return sum(map(_flat_length, name)) if isinstance(name, tuple) else 1


def interface_variables(block: BlockData) -> Iterator[VarData]:
    """Every variable of the block that a host may use, in the order of ``Ports.columns``."""
    return port_variables(block, state_of(block).ports)


def port_variables(block: BlockData, ports: Ports) -> Iterator[VarData]:
    """Those for the ``columns`` of ports that may lack the block's load or some measures."""
    for name in ("start", "completion", "assign"):
        yield from block.component(name).values()
    if ports.load.size:
        yield from block.load.values()
    for name, _ in ports.measures:
        yield from state_of(block).measures[name].values()
