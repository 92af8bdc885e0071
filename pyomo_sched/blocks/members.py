"""The members that a block makes when they are first used: its measures, and the terms over them.

So a block pays only for those that its host asks for, and a user may keep a name for their own.
"""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component

from pyomo_sched.blocks.interface import fit_entries, port_components, refill, set_of
from pyomo_sched.blocks.orders import ORDER_MEMBERS, NoSuchMemberError, routes_of
from pyomo_sched.blocks.relaxation import tie_measure
from pyomo_sched.blocks.solution import fill_measures, shown_schedule
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.objective import DUE_DATE_TERMS
from pyomo_sched.formulations.measures import BY_JOB, MEASURES

logger = logging.getLogger("pyomo_sched.blocks")
_NEED_DUE_DATES = frozenset({*DUE_DATE_TERMS, "tardiness", "earliness", "late"})


def member(block: BlockData, name: str) -> Component:
    """The block's own member of this name, also where the user has taken the name."""
    state = state_of(block)
    if name in _NEED_DUE_DATES and name not in {*state.measures, *state.terms}:
        _warn_of_no_due_dates(block, name)
    if name in MEASURES and name not in state.measures:
        _add_measure(block, name)
    elif name in _TERMS and name not in state.terms:
        state.terms[name] = pyo.Expression(expr=_TERMS[name](block))
    elif name == "consumed" and name not in state.terms:
        totals = _consumed(block)
        state.terms[name] = pyo.Expression(set_of(totals), initialize=totals)
    elif name in ORDER_MEMBERS and name not in state.terms:
        state.terms[name] = pyo.Reference(_by_order(block, name), ctype=pyo.Var)
    component = {**state.measures, **state.terms}[name]
    if component.parent_block() is None:
        _attach(block, name, component)
    return component


def fit_members(block: BlockData, is_new: bool) -> None:
    """State those that it has made again, for the block's present plan."""
    state = state_of(block)
    for name, measure in state.measures.items():
        if name == "peak":
            refill(measure.index_set(), _peaked(block))
        if measure.is_indexed():
            fit_entries(measure)
    if is_new:
        block.weighted_completion = pyo.Expression()
    weighted = (weight * block.completion[job] for job, weight in state.weights.items())
    block.weighted_completion.set_value(pyo.quicksum(weighted))
    for name, term in list(state.terms.items()):
        if name == "consumed":
            refill(term.index_set(), totals := _consumed(block))
            for stock, total in totals.items():
                term[stock] = total
            fit_entries(term)
        elif name in ORDER_MEMBERS:
            # A Reference and its index are views of this mapping.
            term._data.clear()
            with suppress(NoSuchMemberError):
                term._data.update(_by_order(block, name))
        else:
            term.set_value(_TERMS[name](block))
    if state.plan.has_own_cost:
        member(block, "total_cost")


def own_members(block: BlockData) -> list[Component]:
    """The block's Vars and Expressions by job, machine, order or the like, and some single ones."""
    state = state_of(block)
    return [*port_components(block, state.ports), *state.measures.values(), *state.terms.values()]


def make_room(block: BlockData, name: str) -> None:
    """Move the block's own member, if it has this name, out of the way of a user's component."""
    state = state_of(block)
    ours = state.measures.get(name, state.terms.get(name))
    if ours is not None and block.component(name) is ours:
        block.del_component(ours)
        block.add_component(unique_component_name(block, f"sched_{name}"), ours)


def _own_cost(block: BlockData) -> Any:
    """The instance's objective, as an expression."""
    factors = state_of(block).plan.instance.objective
    terms = (
        factor
        * (block.weighted_completion if name == "weighted_completion" else member(block, name))
        for name, factor in factors.items()
    )
    return pyo.quicksum(terms) + _rejection(block) + _mode_cost(block)


def _attach(block: BlockData, name: str, component: Component) -> None:
    taken = name in vars(block)
    block.add_component(unique_component_name(block, f"sched_{name}") if taken else name, component)


def _warn_of_no_due_dates(block: BlockData, name: str) -> None:
    """One block of an indexed family may well have none."""
    # A block that is still being built has no jobs yet.
    family = (b for b in block.parent_component().values() if b.component("jobs") is not None)
    if len(block.jobs) and not any(state_of(each).plan.instance.due for each in family):
        logger.warning(
            "%s.%s is always 0, because no job has a due date. Build the block with due=.",
            block.name,
            name,
        )


def _warn_of_short_horizon(block: BlockData) -> None:
    plan = state_of(block).plan
    due_later = [job for job, due in plan.instance.due.items() if due > plan.horizon]
    if due_later and not plan.horizon_given:
        logger.warning(
            "The default horizon of block %r is %s, so job %r cannot wait for its due date. "
            "Give horizon=, or put weighted_earliness in the block's objective=.",
            block.name,
            plan.horizon,
            due_later[0],
        )


def _add_measure(block: BlockData, name: str) -> None:
    shown = shown_schedule(block)
    if name == "earliness" and shown is None:
        _warn_of_short_horizon(block)
    # Rows bound it from above, so that it need not change with the horizon.
    index = [block.jobs] if name in BY_JOB else []
    if name == "peak":
        index = [set_of(_peaked(block))]
    measure = pyo.Var(*index, bounds=(0, None))
    _attach(block, name, measure)
    state_of(block).measures[name] = measure
    tie_measure(block, name)
    fill_measures(block, [name], shown)


def _peaked(block: BlockData) -> list[Any]:
    instance = state_of(block).plan.instance
    return [*instance.resources, *instance.tools]


def _weighted(block: BlockData, name: str, weights: Mapping[Any, Any]) -> Any:
    dated = state_of(block).plan.instance.due
    measure = member(block, name) if dated else {}
    return pyo.quicksum(weights[job] * measure[job] for job in dated)


def _earliness(block: BlockData) -> Any:
    instance = state_of(block).plan.instance
    given = ~np.isnan(arrays_of(instance).earliness_weight)
    own = {job: instance.earliness_weight[job] for job in compress(instance.jobs, given)}
    return _weighted(block, "earliness", {**state_of(block).weights, **own})


def _flow_time(block: BlockData) -> Any:
    instance = state_of(block).plan.instance
    present = dict.fromkeys(instance.jobs, 1)
    present |= {job: member(block, "present")[job] for job in instance.rejection_cost}
    return pyo.quicksum(
        weight * (block.completion[job] - instance.release[job] * present[job])
        for job, weight in state_of(block).weights.items()
    )


def _rejection(block: BlockData) -> Any:
    costs = state_of(block).plan.instance.rejection_cost
    present = member(block, "present") if costs else {}
    return pyo.quicksum(cost * (1 - present[job]) for job, cost in costs.items())


def _mode_cost(block: BlockData) -> Any:
    if (modes := arrays_of(state_of(block).plan.instance).modes) is None:
        return 0
    priced = zip(modes.cost.tolist(), block.mode.values(), strict=True)
    return pyo.quicksum(cost * mode for cost, mode in priced if cost)


def _consumed(block: BlockData) -> dict[Any, Any]:
    """What a job needs in any mode goes by its presence, so that no machine is singled out."""
    instance = state_of(block).plan.instance
    taken: dict[Any, list[Any]] = {stock: [] for stock in instance.stocks}
    for job, demand in instance.demand.items():
        runs = member(block, "present")[job] if job in instance.rejection_cost else 1
        for stock in demand.keys() & taken.keys():
            taken[stock].append(demand[stock] * runs)
    for job, modes in instance.modes.items():
        for number, mode in enumerate(modes):
            for stock in mode.get("demand", {}).keys() & taken.keys():
                taken[stock].append(mode["demand"][stock] * block.mode[job, number])
    return {stock: pyo.quicksum(terms) for stock, terms in taken.items()}


def _by_order(block: BlockData, name: str) -> dict[Any, Any]:
    routes, (by_job, step) = routes_of(block, name), ORDER_MEMBERS[name]
    variables = member(block, by_job) if by_job in MEASURES else block.component(by_job)
    return {order: variables[steps[step]] for order, steps in routes.items()}


_TERMS: dict[str, Callable[[BlockData], Any]] = {
    "weighted_flow_time": _flow_time,
    "weighted_tardiness": lambda block: _weighted(block, "tardiness", state_of(block).weights),
    "weighted_earliness": _earliness,
    "weighted_late_jobs": lambda block: _weighted(block, "late", state_of(block).weights),
    "total_rejection_cost": _rejection,
    "total_mode_cost": _mode_cost,
    "total_cost": _own_cost,
}
ON_FIRST_USE = frozenset({*MEASURES, *_TERMS, "consumed", *ORDER_MEMBERS})
