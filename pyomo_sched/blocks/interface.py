"""The variables through which a host model sees a block, the same under every formulation."""

from collections.abc import Collection, Hashable, Iterator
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
    if len(ports.mode):
        pairs = [(job, k) for job, modes in instance.modes.items() for k in range(len(modes))]
        block.mode = pyo.Var(set_of(pairs), bounds=(0, 1))
    if len(ports.without_machine):
        block.without_machine = pyo.Var(block.jobs, bounds=(0, 1))
    declare_load(block, ports)


def declare_load(block: BlockData, ports: Ports) -> None:
    if ports.load.size:
        block.periods = pyo.Set(initialize=ports.periods, dimen=1)
        index = (
            (block.periods,) if state_of(block).single_machine else (block.machines, block.periods)
        )
        block.load = pyo.Var(*index, bounds=(0, 1))


def set_of(names: Collection[Hashable]) -> pyo.Set:
    """An index that takes none of the block's names."""
    return pyo.Set(initialize=list(names), dimen=_dimension(names))


def _dimension(names: Any) -> int | None:
    sizes = {_flat_length(name) for name in names}
    return None if len(sizes) > 1 else next(iter(sizes), 1)


def _flat_length(name: Hashable) -> int:
    return sum(map(_flat_length, name)) if isinstance(name, tuple) else 1


def interface_variables(block: BlockData) -> Iterator[VarData]:
    """Every variable of the block that a host may use, in the order of ``Ports.columns``."""
    return port_variables(block, state_of(block).ports)


def choice_variables(block: BlockData) -> list[VarData]:
    """Those for ``Ports.choices``."""
    ports = state_of(block).ports
    names = (name for name in ("assign", "mode", "without_machine") if getattr(ports, name).size)
    return [variable for name in names for variable in block.component(name).values()]


def way_variables(block: BlockData) -> list[VarData]:
    """By row of the instance's ways, the variable that is 1 if the job runs that way."""
    ports, variables = state_of(block).ports, choice_variables(block)
    return [variables[at] for at in ports.choices.searchsorted(ports.way).tolist()]


def port_variables(block: BlockData, ports: Ports) -> Iterator[VarData]:
    """Those for the ``columns`` of ports that may lack the block's load or some measures."""
    yield from block.start.values()
    yield from block.completion.values()
    yield from choice_variables(block)
    if ports.load.size:
        yield from block.load.values()
    for name, _ in ports.measures:
        yield from state_of(block).measures[name].values()
