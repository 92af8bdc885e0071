"""A sheet of progress, and the jobs that each of its rows is about."""

import re
import unicodedata
from collections.abc import Callable, Set
from dataclasses import replace

from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.building.plant_columns import NUMBER, all_matching, claim, loose_table, stem
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_dash
from pyomo_sched.io.tables.fields import is_operation, is_order, key
from pyomo_sched.io.tables.grid import CellGrid
from pyomo_sched.io.tables.table import Column, Table, filled_down, is_comment

_WORK = "(time|duration|work|hours|hrs|minutes|days)"
#: The same in the jobs' own sheet.
PROGRESS_FIELDS = {
    "status": (
        "(op|operation|step|task)(status|state)",
        "(job|order|work|current)?(status|state)",
        "progress",
    ),
    "remaining": (f"remaining(run|processing)?{_WORK}?|{_WORK}(left|remaining)|left|restzeit",),
    "fixed": ("(fixed|pinned|locked|frozen|firm)(start(time|date)?|at)|muststart(at|on)",),
    "fixed_machine": ("(fixed|pinned|actual)machine|runningon",),
}
OPEN_WORDS = (
    "open|new|planned|scheduled|released|ready|waiting|queued|pending|todo|notstarted|offen"
)
#: The headers of columns in which a tick gives a status. An earlier one wins.
_TICKED = {
    "done": "(is)?(done|finished|completed?)",
    "running": "(is)?(running|started|inprogress)",
    "pinned": "(is)?(pin(ned)?|locked|frozen)",
}
_TICKS = ("x", "y", "yes", "true", "1", "ja", "✓", "✔")
_NO_TICKS = ("n", "no", "false", "0", "nein")
#: On a sheet of progress, a time under one of these says as much.
_BOOKED = {"done": "actual(end|finish(ed)?)(time|date|at)?", "running": "actualstart(time|date)?"}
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
    "end": ("(planned)?(end|finish(ed)?)(time|date|at)?",),
}


def find_progress(
    grid: CellGrid, *, titled: bool = False, implied: str | None = None
) -> Table | None:
    """A table with jobs and their status or fixed start.

    If it is ``titled`` as one of progress, ticks or actual times may give the status. The title
    may also have ``implied`` one.
    """

    def is_enough(fields: Set[str]) -> bool:
        return "job" in fields and bool(titled or implied or fields & {"status", "fixed"})

    table = loose_table(grid, _FIELDS, is_enough)
    if table is None or "job" not in table.fields:
        return None
    if "operation" not in table.fields and (steps := table.find_unused(_names_steps)):
        table.fields["operation"] = claim(table, steps)
    status, names = table.fields.get("status"), table.fields["job"]
    if implied and not status:
        status = replace(names, cells=[implied] * len(names.cells))
    for word, pattern in _BOOKED.items() if status or titled else ():
        for column in all_matching(table, pattern):
            status = _with_word(status, claim(table, column), word, lambda it: not is_dash(it))
    if status := ticked_status(table, status):
        table.fields["status"] = status
    return table if table.fields.keys() & {"status", "fixed"} else None


def _names_steps(header: object) -> bool:
    return is_operation(header) and not is_order(header) and not is_comment(header)


def ticked_status(table: Table, status: Column | None) -> Column | None:
    """The column of statuses, with those that a tick under a header such as Done gives."""
    for word, pattern in _TICKED.items():
        for column in all_matching(table, pattern):
            marks = {key(as_text(cell)) for cell in column.cells if not is_dash(cell)}
            # Other numbers, or a unit in the header, show a count of pieces or hours.
            if marks <= {*_TICKS, *_NO_TICKS} and stem(column.header) == key(column.header):
                ticks = claim(table, column, shown=True)
                status = _with_word(status, ticks, word, lambda it: key(as_text(it)) in _TICKS)
    return status


def _with_word(
    status: Column | None, marks: Column, word: str, is_marked: Callable[[object], bool]
) -> Column:
    """The statuses, with this word in the marked rows that say nothing yet, or just "open"."""
    before = status.cells if status else [""] * len(marks.cells)
    cells = [
        word if is_marked(it) and _says_little(own) else own
        for own, it in zip(before, marks.cells, strict=True)
    ]
    return replace(status or marks, cells=cells)


def _says_little(status: object) -> bool:
    return is_dash(status) or bool(re.fullmatch(OPEN_WORDS, key(status)))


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
    text = unicodedata.normalize("NFKC", as_text(step)).casefold()
    return re.sub(r"^(op\w*?|step)?[\s.]*0*(?=\d)|[.,]0$", "", text)
