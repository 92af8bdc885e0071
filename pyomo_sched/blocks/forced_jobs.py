"""An absent job's times are 0, so ``start[j] >= now`` makes an optional job run. Few mean that."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from pyomo_sched.blocks.interface import way_variables
from pyomo_sched.blocks.state import state_of

logger = logging.getLogger("pyomo_sched.blocks")


def warn_of_forced_jobs(blocks: Sequence[BlockData], rows: Iterable[ConstraintData]) -> None:
    times, owners = ComponentMap(), ComponentMap()
    for block in blocks:
        for job, own_times, choices in _open_jobs(block):
            times.update((variable, (block, job)) for variable in own_times)
            owners.update((variable, (block, job)) for variable in own_times + choices)
    found: list[tuple[str, Any]] = []
    # What cannot be evaluated is refused by name when the model is read.
    with suppress(ArithmeticError, TypeError, ValueError):
        found += ((f"The lower bound of {it.name}", times[it]) for it in times if (it.lb or 0) > 0)
        for row in rows if times else ():
            if (owner := _only_job(row, times, owners)) and _bars_zero(row):
                found.append((row.name, owner))
    if found:
        what, (block, job) = found[0]
        logger.warning(
            "%s forces the optional job %r to run, because an absent job's times are 0.%s If it "
            "may be left out, give the date to %s.update(release=...), or multiply it by the "
            "job's present. If it must run, fix present to 1.",
            what,
            job,
            f" So do {len(found) - 1} more constraints or bounds." if len(found) > 1 else "",
            block.name,
        )


def _open_jobs(block: BlockData) -> Iterator[tuple[Any, list[Any], list[Any]]]:
    """Each optional job that the user has not fixed, with its times and its choices."""
    state = state_of(block)
    arrays, present = state.ports.arrays, state.measures.get("present")
    if not (block.relaxation.active and arrays.optional.any()):
        return
    ways: dict[int, list[Any]] = {}
    for number, variable in zip(arrays.ways.job.tolist(), way_variables(block), strict=True):
        ways.setdefault(number, []).append(variable)
    for number, job in enumerate(state.plan.instance.jobs):
        times = [block.start[job], block.completion[job]]
        choices = ways[number] + ([] if present is None else [present[job]])
        is_fixed = any(each.fixed and each.value for each in times + choices)
        if arrays.optional[number] and not is_fixed:
            yield job, times, choices


def _only_job(row: ConstraintData, times: ComponentMap, owners: ComponentMap) -> Any:
    """The block and the job, if the row has a time of one and no variable of anything else."""
    owner, has_time = None, False
    for variable in identify_variables(row.body, include_fixed=False):
        if variable not in owners or owners[variable] != (owner or owners[variable]):
            return None
        owner, has_time = owners[variable], has_time or variable in times
    return owner if has_time else None


def _bars_zero(row: ConstraintData) -> bool:
    """Whether it is a linear inequality that fails when its variables are 0."""
    linear = generate_standard_repn(row.body, quadratic=False)
    if row.equality or not linear.is_linear():
        return False
    return (row.has_lb() and linear.constant < row.lb) or (
        row.has_ub() and linear.constant > row.ub
    )
