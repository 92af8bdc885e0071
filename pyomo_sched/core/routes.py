"""Orders that pass through several machines, as jobs with precedence."""

from collections.abc import Hashable, Mapping, Sequence, Set
from itertools import pairwise
from numbers import Number
from typing import Any

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.names import Names, distinct, is_row, per_job
from pyomo_sched.core.rules.keywords.job_values import is_no_value
from pyomo_sched.core.rules.precedence import given_pairs

#: Keywords by order, with the value of an order that has none.
_ON_LAST_STEP = {"weight": 1, "due": None, "deadline": None, "earliness_weight": None}
#: By order, its jobs.
_Steps = dict[Any, list[tuple[Any, int]]]


def route_keywords(routes: Mapping[Any, Sequence[Any]], keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords of the ``Instance`` whose job ``(order, k)`` is step k of that order."""
    if not isinstance(routes, Mapping):
        raise InstanceError(
            f"routes is a {type(routes).__name__}. Give {{order: [(machine, time), ...]}}."
        )
    orders, steps = distinct(routes, "order"), {}
    for order, route in routes.items():
        if not isinstance(route, list | tuple) or not route:
            raise InstanceError(
                f"The route of order {order!r} is {route!r}. Give a list of steps (machine, time)."
            )
        steps[order] = [(order, number) for number in range(len(route))]

    spread = _ways(routes, keywords)
    for field, default in _ON_LAST_STEP.items():
        values = _by_order(keywords.get(field), field, orders, default)
        spread[field] = {jobs[-1]: it for jobs, it in zip(steps.values(), values, strict=True)}
    spread["weight"] = dict.fromkeys(spread["duration"], 0) | spread["weight"]
    spread["release"] = _by_step(keywords.get("release"), "release", orders, steps, 0)
    if any(keywords.get(field) is not None for field in ("family", "setup", "initial_setup")):
        # Set-ups go by the order's name, unless it has a family.
        families = _by_step(keywords.get("family"), "family", orders, steps, None)
        spread["family"] = {job: job[0] if it is None else it for job, it in families.items()}
    if isinstance(keywords.get("demand"), Mapping):
        spread["demand"] = _by_step(keywords["demand"], "demand", orders, steps, None)
    if isinstance(blocking := keywords.get("blocking"), list | tuple | Set):
        spread["blocking"] = [
            job for it in blocking for job in (steps[it] if it in orders else [it])
        ]
    spread |= _rejection(keywords, orders, steps)
    arcs = [arc for jobs in steps.values() for arc in pairwise(jobs)]
    for pair in given_pairs(keywords.get("precedence")):
        if not is_row(pair) or len(pair) != 2:
            raise InstanceError(f"precedence holds {pair!r}. Give pairs (before, after).")
        before, after = (steps[name] if name in orders else [name] for name in pair)
        arcs.append((before[-1], after[0]))
    return {**keywords, **spread, "precedence": arcs}


def _ways(routes: Mapping[Any, Sequence[Any]], keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords ``duration`` and ``modes``."""
    duration, modes = {}, dict(keywords.get("modes") or {})
    for order, route in routes.items():
        for number, step in enumerate(route):
            job, has_modes = (order, number), isinstance(step, list | tuple) and len(step) > 0
            if has_modes and all(isinstance(mode, Mapping) for mode in step):
                modes[job], step = step, None
            elif isinstance(step, Number) and keywords.get("machines") != 0:
                modes[job], step = [{"duration": step}], None
            in_place = isinstance(step, Number) or (step is None and job in modes)
            duration[job] = step if in_place else _choices(order, step)
    for job in (job for job in modes if job not in duration):
        raise InstanceError(f"modes names {job!r}, which is no step. Name one as (order, number).")
    return {"duration": duration, "modes": modes or None}


def _by_order(given: Any, field: str, orders: Names, default: int | None) -> Any:
    for order in given if isinstance(given, Mapping) else ():
        if order not in orders:
            raise InstanceError(
                f"{field} names the unknown order {order!r}. The orders are {orders.listed()}."
            )
    given = [given] * len(orders.items) if isinstance(given, str) else given
    return per_job(given, field, orders, default)


def _by_step(
    given: Any, field: str, orders: Names, steps: _Steps, default: int | None
) -> dict[Any, Any]:
    """An order's value falls on each of its steps that has none of its own."""
    own = {}
    if isinstance(given, Mapping):
        jobs = {job for route in steps.values() for job in route if job not in orders}
        own = {name: value for name, value in given.items() if name in jobs}
        given = {name: value for name, value in given.items() if name not in jobs}
    values = zip(steps.values(), _by_order(given, field, orders, default), strict=True)
    return {job: value for route, value in values for job in route} | own


def _rejection(keywords: dict[str, Any], orders: Names, steps: _Steps) -> dict[str, Any]:
    """An order's price falls on its last step, and its other steps go with that one for nothing."""
    if keywords.get("all_or_none") is not None:
        raise InstanceError("With routes, an order is left out whole. Leave out all_or_none=.")
    if keywords.get("rejection_cost") is None:
        return {}
    prices = _by_order(keywords["rejection_cost"], "rejection_cost", orders, None)
    pairs = zip(steps.values(), prices, strict=True)
    optional = [(route, price) for route, price in pairs if not is_no_value(price)]
    costs = {job: price if job == route[-1] else 0 for route, price in optional for job in route}
    return {"rejection_cost": costs, "all_or_none": [route for route, _ in optional]}


def orders_among(
    jobs: Sequence[Any], arcs: Ints, *, surely: bool = False
) -> dict[Any, tuple[Any, ...]]:
    """Jobs are steps of orders if all are pairs, and an arc joins two that begin alike."""
    if not (surely or len(arcs)) or not all(isinstance(it, tuple) and len(it) == 2 for it in jobs):
        return {}
    if not surely and not any(jobs[before][0] == jobs[after][0] for before, after in arcs.tolist()):
        return {}
    orders: dict[Any, list[Any]] = {}
    for job in jobs:
        orders.setdefault(job[0], []).append(job)
    return {order: tuple(steps) for order, steps in orders.items()}


def _choices(order: Any, step: Any) -> Mapping[Any, Any]:
    """A step as ``{machine: time}``."""
    if isinstance(step, Mapping):
        return step
    if _is_choice(step):
        machines, time = step
        names = machines if isinstance(machines, list | tuple) else [machines]
        if all(isinstance(name, Hashable) for name in names):
            return dict.fromkeys(names, time)
    elif is_row(step) and all(map(_is_choice, step)):
        return {name: time for choice in step for name, time in _choices(order, choice).items()}
    raise InstanceError(
        f"Order {order!r} has the step {step!r}. "
        "Give (machine, time), or {machine: time} for a choice of machines."
    )


def _is_choice(step: Any) -> bool:
    return isinstance(step, list | tuple) and len(step) == 2 and not is_row(step[1])
