"""New data for blocks, in place: by ``block.update``, or because their Params have changed."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData

from pyomo_sched.blocks.checkpoint import Checkpoint
from pyomo_sched.blocks.host_rows import HostRows
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.keywords import Resolved
from pyomo_sched.blocks.lazy_block import left_unfilled
from pyomo_sched.blocks.refit import refit
from pyomo_sched.blocks.source import GivenData
from pyomo_sched.blocks.staleness import add_guard
from pyomo_sched.blocks.state import BlockState, state_of
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.plan import Plan
from pyomo_sched.formulations.ports import Ports

logger = logging.getLogger("pyomo_sched.blocks")


def build(block: BlockData, source: GivenData, resolved: Resolved) -> None:
    plan = resolved.plan()
    ports = Ports.declare(Builder(), plan.instance, plan.horizon)
    block._state = BlockState(block._single_machine, plan, ports, {}, resolved.frozen)
    _take(block, source, resolved, plan)


def update(blocks: Sequence[BlockData], changes: Mapping[str, Any]) -> None:
    """All of the blocks, or after an error none."""
    with _updating([(block, *_read(block, changes, call_all=not changes)) for block in blocks]):
        pass


@contextmanager
def following(blocks: Sequence[BlockData]) -> Iterator[Callable[[], None]]:
    """Update those whose Params or Sets have changed. It yields a way to undo that, and undoes it
    on an error."""
    changed = (block for block in blocks if state_of(block).change())
    readings = [(block, *_read(block, {}, call_all=False)) for block in changed]
    with _updating([it for it in readings if not state_of(it[0]).confirm(*it[1:])]) as undo:
        yield undo


def _read(
    block: BlockData, changes: Mapping[str, Any], call_all: bool
) -> tuple[GivenData, Resolved]:
    state = state_of(block)
    # In a pickle of release 0.1 or 0.2, only the rule that built the block has its keywords.
    source = state.source or block.parent_component()._rule._fcn.__self__.source(block)
    return source.read_again(block, state.plan.instance, state.frozen, changes, call_all)


@contextmanager
def _updating(
    readings: Sequence[tuple[BlockData, GivenData, Resolved]],
) -> Iterator[Callable[[], None]]:
    if not readings:
        yield lambda: None
        return
    plans = [resolved.plan() for *_, resolved in readings]
    blocks = [block for block, *_ in readings]
    with left_unfilled(), PauseGC():
        model = blocks[0].model()
        suffixes = list(model.component_objects(pyo.Suffix))
        solutions = [model.solutions] if isinstance(model, pyo.Model) else []
        checkpoint, rows = Checkpoint(blocks, suffixes + solutions), HostRows(blocks)
    try:
        with left_unfilled(), PauseGC():
            for reading, plan in zip(readings, plans, strict=True):
                _forget_schedule(reading[0])
                _take(*reading, plan)
            rows.check()
            _forget_deleted(suffixes, solutions)
        yield checkpoint.restore
    except BaseException:
        checkpoint.restore()
        raise


def _forget_deleted(suffixes: Sequence[pyo.Suffix], solutions: Sequence[Any]) -> None:
    """Pyomo cannot clone a model whose duals or stored solutions name a deleted component."""
    for each in solutions:
        each.clear(clear_symbol_maps=False)
    for suffix in suffixes:
        for key in list(suffix):
            component = key.parent_component()
            if component is None or (
                component.parent_block() is None and key is not suffix.model()
            ):
                del suffix[key]


def _forget_schedule(block: BlockData) -> None:
    """The variables keep their values, for a warm start. Those that a rounding fixed are freed."""
    state = state_of(block)
    if not block.relaxation.active:
        for variable in interface_variables(block):
            variable.unfix()
        for variable, value in state.pinned:
            variable.fix(value, skip_validation=True)
        block.relaxation.postpone()
        block.relaxation.activate()
    state.outcome = state.offered = state.kept = None
    state.pinned = ()


def _take(block: BlockData, source: GivenData, resolved: Resolved, plan: Plan) -> None:
    state = state_of(block)
    state.source, state.frozen = source, resolved.frozen
    state.live_weights, state.seconds_per_unit = resolved.live_weights, resolved.seconds_per_unit
    refit(block, plan)
    if resolved.frozen.watches_any or source.watches_any:
        add_guard(block)
    if plan.automatic:
        logger.info("Block %r takes the formulation %s.", block.name, plan.formulation)
