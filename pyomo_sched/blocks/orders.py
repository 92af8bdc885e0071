"""The members by order, which are other names for variables of an order's first or last step."""

from itertools import pairwise
from typing import Any

from pyomo.core.base.block import BlockData

from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.instance import arrays_of

#: By member, the variable by job that it stands for, and which step's.
ORDER_MEMBERS = {
    "order_start": ("start", 0),
    "order_completion": ("completion", -1),
    "order_tardiness": ("tardiness", -1),
    "order_present": ("present", -1),
}


class NoSuchMemberError(ModelError, AttributeError):
    """Also an AttributeError, so that ``hasattr`` answers."""


def routes_of(block: BlockData, member: str) -> dict[Any, list[Any]]:
    """By order, its steps from first to last. Unlike ``Instance.orders``, it needs no arc."""
    instance = state_of(block).plan.instance
    arcs, routes = set(instance.precedence), dict[Any, list[Any]]()
    if all(isinstance(job, tuple) and len(job) == 2 for job in instance.jobs):
        routes = {order: [] for order, _ in instance.jobs}
        for number in arrays_of(instance).topological.tolist():
            routes[instance.jobs[number][0]].append(instance.jobs[number])
    chained = all(arc in arcs for steps in routes.values() for arc in pairwise(steps))
    if len(instance.jobs) and not (routes and chained):
        raise NoSuchMemberError(
            f"Block {block.name!r} has no {member}, because its jobs are not steps that follow "
            f"each other along routes. Build it with routes=, or use {ORDER_MEMBERS[member][0]}."
        )
    return routes
