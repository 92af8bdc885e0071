"""What the user should know about an outcome, in sentences."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase

from pyomo_sched.core.arrays import Bools
from pyomo_sched.core.display import number_text
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.model.algebra import Algebra, Deadline
from pyomo_sched.solver.recognition.omissions import Omission
from pyomo_sched.solver.search import diagnosis
from pyomo_sched.solver.search.by_engine import Delegation
from pyomo_sched.solver.search.steps import is_tiny
from pyomo_sched.solver.search.task import Task
from pyomo_sched.transformations.violations import MOST_NAMED, grouped, listed

#: The search for a conflict may take so long. A tiny model's ends much sooner by itself.
_LEAST_SECONDS, _TINY_SECONDS = 10.0, 300.0
#: Past so many rows that the engine cannot take, those of one component are counted.
_FEW_NAMES = 4


def _horizons(algebra: Algebra, blocks: Iterable[BlockData]) -> str:
    pairs = zip(algebra.blocks, algebra.host.blocks, strict=True)
    taken = ComponentMap((block, ports.horizon) for block, ports in pairs)
    return listed(f"horizon={taken[block]} of block {block.name!r}" for block in blocks)


def _suspects(algebra: Algebra, host: Host) -> list[tuple[BlockData, Ports]]:
    """The blocks whose horizon may matter."""
    return [
        (block, ports)
        for block, ports, ruled in zip(algebra.blocks, host.blocks, algebra.ruled, strict=True)
        if ruled and diagnosis.horizon_may_matter(host, ports)
    ]


def on_guessing(algebra: Algebra) -> str:
    """A sentence to append, if a horizon that the user did not give may matter."""
    blocks = [block for block, _ in _suspects(algebra, algebra.host) if block in algebra.guessed]
    if not blocks:
        return ""
    return (
        f" This holds up to {_horizons(algebra, blocks)}, and is not proved for a longer one. "
        "Give horizon= to choose it yourself."
    )


def on_rounding(rounded: Sequence[Any]) -> str:
    """A sentence to append, if any block is rounded."""
    if not rounded:
        return ""
    return (
        f" This is with the rounded schedule of {listed(repr(b.name) for b in rounded)} frozen: "
        "to free it, give the token from apply_to to the same transformation as reverse=."
    )


def on_omissions(
    omissions: Sequence[Omission], algebra: Algebra, name_of: Callable[[ComponentBase], str]
) -> list[str]:
    """For each kind of row that the engine cannot take, which rows those are and what would do."""
    rows: dict[tuple[str, str], list[Any]] = {}
    named = set()
    for what, row, advice in omissions:
        if row is None or row >= len(algebra.sources) or algebra.sources[row] is None:
            rows.setdefault((what, advice), [each.source for each in algebra.nonlinear])
        elif row not in named:
            rows.setdefault((what, advice), []).append(algebra.sources[row])
            named.add(row)
    sentences = []
    for (what, advice), sources in rows.items():
        names = listed(grouped((name_of(each) for each in sources if each is not None), _FEW_NAMES))
        sentences.append(
            f"The engine cannot take {what}{': ' * bool(names)}{names}. {advice}".strip()
        )
    return sentences


def on_infeasibility(
    task: Task, algebra: Algebra, name_of: Callable[[ComponentBase], str], engine: Delegation | None
) -> str:
    # Scaling takes every row for true, so a trial without some begins from the user's terms.
    host = algebra.host if task.linear else task.host
    least = _TINY_SECONDS if is_tiny(host) else _LEAST_SECONDS
    seconds = min(task.clock.left, max(least, 2 * task.clock.elapsed))
    named = np.array([source is not None for source in algebra.sources], dtype=bool)
    columns = [column for job in (engine.crowded if engine else ()) for column in job.columns]
    likely = host.program.row_sums(np.isin(host.program.column, columns)) > 0
    clock = task.clock.within(seconds)
    kept, minimal = diagnosis.conflict(task, host, named, likely, seconds * 3 / 4)
    longer: bool | None = False
    if suspects := [block for block, _ in _suspects(algebra, host)]:
        # If these rows clash with any horizon, so do all. That is often the quicker to see.
        for rows in [kept | ~named] + [np.ones_like(kept)] * bool((kept != named).any()):
            trial = diagnosis.with_long_horizons(
                replace(host, program=host.program.with_rows(rows))
            )
            if (longer := diagnosis.is_feasible(task, trial, clock.left / 2)) is False:
                break
    sources = [algebra.sources[row] for row in np.flatnonzero(kept)]
    sources += [row.source for row in algebra.nonlinear if row.source is not None]

    text = "The model is infeasible."
    if sources and (minimal or (kept != named).any() or len(sources) <= MOST_NAMED):
        which = "These" if minimal and not algebra.nonlinear else "Some of these"
        text += f" {which} cannot hold together: {', '.join(grouped(map(name_of, sources)))}."
        text += _on_required_jobs(algebra, host, kept)
    names_jobs = sources and all(isinstance(source, Deadline) for source in sources)
    if engine is not None and engine.crowded and (engine.scarce or not names_jobs):
        text += _on_crowding(algebra, engine)
    if longer is not False:
        sure = longer and not host.columns("load").size
        text += (
            f" The cause {'is' if sure else 'may be'} {_horizons(algebra, suspects)}: "
            "build with a longer horizon=."
        )
    return text


def _on_crowding(algebra: Algebra, engine: Delegation) -> str:
    """A sentence to append, on the jobs for which the engine has found no room."""
    by_block: dict[int, list[str]] = defaultdict(list)
    for job in engine.crowded:
        by_block[job.block].append(repr(algebra.blocks[job.block].instance.jobs[job.number]))
    jobs = " and ".join(
        f"job{'s' * (len(names) > 1)} {listed(names)} of block {algebra.blocks[block].name!r}"
        for block, names in by_block.items()
    )
    scarce = listed(repr(each.name) for each in engine.scarce if each.name is not None)
    return f" No schedule has room for {jobs}{f', with so little of {scarce}' if scarce else ''}."


def _on_required_jobs(algebra: Algebra, host: Host, rows: Bools) -> str:
    """A sentence to append, if one of the rows limits ``present`` of a job that must run."""
    program = host.program
    limits = np.where(
        program.value > 0, program.row_high[program.row], program.row_low[program.row]
    )
    limited = program.column[rows[program.row] & np.isfinite(limits)]
    for block, ports in zip(algebra.blocks, host.blocks, strict=True):
        for job in np.flatnonzero(np.isin(ports.measure("present"), limited)).tolist():
            if not ports.arrays.optional[job]:
                return (
                    f" Job {block.instance.jobs[job]!r} of block {block.name!r} must run: only "
                    "a job with a rejection_cost= can be absent, and 0 will do."
                )
    return ""


def on_horizon(task: Task, algebra: Algebra, objective: Callable[[float], float]) -> str:
    """Empty if there is no sign that a horizon cuts off better solutions."""
    suspects, best = _suspects(algebra, task.host), task.incumbent.best
    if best is None or not suspects:
        return ""
    blocks = [block for block, _ in suspects]
    seconds = min(task.clock.left, max(2.0, task.clock.elapsed / 2))
    cost, settled = diagnosis.cost_with_long_horizons(task, seconds)
    if cost < task.incumbent.bound - TOLERANCE * (10 + abs(cost)):
        return (
            f"Better solutions are cut off by {_horizons(algebra, blocks)}: with a longer "
            f"horizon= the objective reaches {number_text(objective(cost))}."
        )
    full = [
        block
        for block, ports in suspects
        if (best.x[ports.completion] >= ports.horizon - TOLERANCE).any()
    ]
    if cost < best.cost - TOLERANCE * (10 + abs(cost)) or (full and not settled):
        return (
            f"Better solutions may be cut off by {_horizons(algebra, full or blocks)}. "
            "Try a longer horizon=."
        )
    return ""
