"""The variables through which a host model sees a block, the same under every formulation."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericConstant

from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.time_bounds import bounded_by_horizon
from pyomo_sched.formulations.ports import Ports

#: The variables that a block has only if its ports have such columns.
_OPTIONAL = ("mode", "without_machine", "load")


def fit_interface(block: BlockData, ports: Ports, old: Ports | None) -> None:
    """Give the block its Sets, and a variable for each of the ports' columns.

    ``old`` are the ports that it has, if any. Their variables stay if their indices do.
    """
    instance, state = ports.instance, state_of(block)
    if old is None:
        block.jobs, block.machines = set_of(instance.jobs), set_of(instance.machines)
        block.start = pyo.Var(block.jobs, bounds=(0, None))
        block.completion = pyo.Var(block.jobs, bounds=(0, None))
        block.assign = pyo.Var(block.jobs, block.machines, bounds=(0, 1))
    refill(block.jobs, instance.jobs)
    refill(block.machines, instance.machines)
    new_times = fit_entries(block.start) + fit_entries(block.completion)
    fit_entries(block.assign)
    bounded = _times(block) if old is None else new_times + bounded_by_horizon(block, old.horizon)
    state.horizon_bound = NumericConstant(ports.horizon)
    for variable in bounded:
        variable.setub(state.horizon_bound)

    had = {name for name in _OPTIONAL if old is not None and getattr(old, name).size}
    pairs = [(job, k) for job, modes in instance.modes.items() for k in range(len(modes))]
    if "mode" in had:
        refill(block.mode.index_set(), pairs)
    if "load" in had:
        refill(block.periods, ports.periods)
    elif ports.load.size:
        block.add_component("periods", set_of(ports.periods))
    for name in _OPTIONAL:
        if name in had and getattr(ports, name).size:
            fit_entries(block.component(name))
        elif name in had:
            fit_entries(block.component(name), ())
            block.del_component(name)
        elif getattr(ports, name).size:
            block.add_component(name, pyo.Var(*_index(block, name, pairs), bounds=(0, 1)))
    if "load" in had and not ports.load.size:
        block.del_component("periods")


def _times(block: BlockData) -> list[VarData]:
    return [*block.start.values(), *block.completion.values()]


def _index(block: BlockData, name: str, modes: Collection[Hashable]) -> list[pyo.Set]:
    if name == "load":
        return (
            [block.periods] if state_of(block).single_machine else [block.machines, block.periods]
        )
    return [set_of(modes) if name == "mode" else block.jobs]


def refill(members: pyo.Set, names: Collection[Hashable]) -> None:
    """Replace the members of one of the block's Sets."""
    if list(members) != list(names):
        members.clear()
        # Pyomo has no call for this, and a block that began empty could not know it.
        members._dimen = _dimension(names)
        members.update(names)


def fit_entries(component: Component, index: Iterable[Any] | None = None) -> list[Any]:
    """Give it the entries of its index Set, which has changed. Returns the new ones."""
    keys = dict.fromkeys(component.index_set() if index is None else index)
    # Pyomo's own listing assumes that the Set and the entries agree.
    for key in component._data.keys() - keys.keys():
        del component[key]
    return [component[key] for key in keys if key not in component._data]


def set_of(names: Collection[Hashable]) -> pyo.Set:
    """As an index without a name, it takes none of the block's."""
    return pyo.Set(initialize=list(names), dimen=_dimension(names))


def _dimension(names: Any) -> int | None:
    sizes = {_flat_length(name) for name in names}
    return None if len(sizes) > 1 else next(iter(sizes), 1)


def _flat_length(name: Hashable) -> int:
    return sum(map(_flat_length, name)) if isinstance(name, tuple) else 1


def interface_variables(block: BlockData) -> Iterator[VarData]:
    """Every variable of the block that a host may use, in the order of ``Ports.columns``."""
    return port_variables(block, state_of(block).ports)


def port_components(block: BlockData, ports: Ports) -> list[pyo.Var]:
    """Without the measures."""
    optional = (name for name in _OPTIONAL if getattr(ports, name).size)
    return list(map(block.component, ("start", "completion", "assign", *optional)))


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
