"""A sheet of progress, and the jobs that each of its rows is about."""

import re
from collections.abc import Set
from dataclasses import replace

from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.building.plant_columns import NUMBER, claim, loose_table
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.tables.fields import is_operation
from pyomo_sched.io.tables.grid import CellGrid
from pyomo_sched.io.tables.table import Table, filled_down

_WORK = "(time|duration|work|hours|hrs|minutes|days)"
#: The same in the jobs' own sheet.
PROGRESS_FIELDS = {
    "status": ("(op|operation|step|task)(status|state)", "(job|order|work|current)?(status|state)"),
    "remaining": (f"remaining(run|processing)?{_WORK}?|{_WORK}(left|remaining)|left|restzeit",),
    "fixed": ("(fixed|pinned|locked|frozen|firm)(start(time|date)?|at)|muststart(at|on)",),
    "fixed_machine": ("(fixed|pinned|actual)machine|runningon",),
}
_FIELDS = {
    "job": (
        rf"(job|(work|production|sales|shop)?order|[wm]o|auftrag){NUMBER}",
        rf"(task|activity|id|name|batch|lot|part|product){NUMBER}",
    ),
    "operation": (rf"(op(eration)?|step|seq(uence)?|task|vorgang){NUMBER}",),
    **PROGRESS_FIELDS,
    "machine": (rf"(machine|resource|workcent(er|re)|line|(work)?station){NUMBER}",),
    "start": ("(planned)?start(s|time|date)?|from|begin",),
    # A copy of the last plan has this, which says nothing of what is left.
    "end": ("(actual|planned)?(end|finish(ed)?)(time|date|at)?",),
}


def find_progress(grid: CellGrid, *, implied: str | None = None) -> Table | None:
    """A table with jobs and their status or fixed start. A title may have ``implied`` a status."""

    def is_enough(fields: Set[str]) -> bool:
        return "job" in fields and bool(implied or fields & {"status", "fixed"})

    table = loose_table(grid, _FIELDS, is_enough)
    if table is None or "job" not in table.fields:
        return None
    if implied and "status" not in table.fields:
        names = table.fields["job"]
        table.fields["status"] = replace(names, cells=[implied] * len(names.cells))
    return table


def jobs_by_row(progress: Table, known: KnownJobs) -> list[list[int]]:
    """A row without an operation is about all steps of its order. An unknown job gives none."""
    names = [job[0] for job in known.jobs] if known.routes else known.jobs
    steps = [job[1] for job in known.jobs] if known.routes else [""] * len(names)
    # Orders that have one step left are plain jobs, but their earlier steps are not those.
    column = known.table.fields.get("operation") or known.table.find_unused(is_operation)
    if column and not known.routes:
        if column in known.table.unused:
            claim(known.table, column, shown=True)
        for job, cell in zip(known.row_job.tolist(), column.cells, strict=True):
            steps[job] = cell
    of_order: dict[str, dict[str, int]] = {}
    for job, (name, step) in enumerate(zip(names, steps, strict=True)):
        of_order.setdefault(as_text(name), {})[_step_key(step)] = job
    of_order = {name.casefold(): it for name, it in of_order.items()} | of_order

    orders = progress.fields["job"]
    given = progress.fields["operation"].cells if "operation" in progress.fields else None
    by_row = []
    for row, name in enumerate(map(as_text, filled_down(orders.cells) if given else orders.cells)):
        own = of_order.get(name) or of_order.get(name.casefold(), {})
        step = _step_key(given[row]) if given else ""
        whole = not step or "" in own
        by_row.append(list(own.values()) if whole else [own[step]] if step in own else [])
    return by_row


def _step_key(step: object) -> str:
    """The same for 0010, 10.0 and Op 10."""
    return re.sub(r"^(op\w*?|step)?[\s.]*0*(?=\d)|[.,]0$", "", as_text(step).casefold())
