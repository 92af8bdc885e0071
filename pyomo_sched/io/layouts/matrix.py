"""A bare matrix of jobs by machines, with no header that says so."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_amount, is_dash, is_endless
from pyomo_sched.io.faults import Fault, listed, mapping, quoted, remark, warn
from pyomo_sched.io.layouts.benchmark_formats import benchmark_format
from pyomo_sched.io.limits import HEADER_ROWS
from pyomo_sched.io.questions import Offer, OpenQuestion
from pyomo_sched.io.tables.asking import ask_for_durations, columns_under, showing
from pyomo_sched.io.tables.evidence import look_like_machines, plain_durations
from pyomo_sched.io.tables.fields import (
    WORK,
    is_machine,
    is_order,
    is_product,
    key,
    may_hold_names,
    start_and_end,
)
from pyomo_sched.io.tables.grid import (
    CellGrid,
    cell_at,
    filled_count,
    joined_header,
    row_above,
    units_in,
)
from pyomo_sched.io.tables.header_units import is_per_piece, pieces_in, unit_after, unit_in
from pyomo_sched.io.tables.headers import SURE, Headers, Meaning
from pyomo_sched.io.tables.table import BrokenCell, Column, Row, is_blank

#: For columns of numbers of which nothing says that they are machines.
ROUTING_ADVICE = "Only if each column of numbers is a machine, use the option routing."
_NUMBERED_JOB = re.compile(r"(j|job|order|task|part|product)\d+")
_NUMBERED_MACHINE = re.compile(r"(m|mc|machine|line|station|stage)\d+")
#: Numbers beside a matrix that are no machine's times.
_NO_MACHINE = re.compile(
    r"#|no|nr|sn|sno|srno|row|index|unnamed\d+|sum|average|min|max|week|year|rank|value|size"
    r"|(length|width|height|thickness|diameter)(mm|cm|m|in)?|operators|workers"
    r"|.*(total|priority|cost|price|profit|penalty|revenue|weight|setup|customer).*"
    # Not the stations Validate, Update and Residue.
    r"|.*((?<!vali)(?<!up)(?<!consoli)date|(?<!resi)due).*"
)
_TIME_WORDS = re.compile(
    r"(?i)\b(?:(?:processing|process|run)[\s_]*)?(?:time|duration)s?\b(?: on| at)?"
)
_RUN_WORD = re.compile(r"(?i)(?<=\w)[ _]run\b")
_SETUP_WORD = re.compile(r"(?i)set[ -]?up")


def looks_like_jobs(rows: Sequence[Row]) -> bool:
    """Whether a sheet without a known header has a row of labels above numbers."""
    return _first_of_table(rows) is not None


def has_several_speeds(header: Row, headers: Headers) -> bool:
    """Whether columns such as "Cut (min/pc)" and "Sew (min/pc)" are all that give times."""
    timed = [it for it in headers.meanings(header) if it and it.field in WORK]
    kinds = {(it.field, it.rank, it.detail) for it in timed}
    return len(timed) > 1 and kinds in ({("cycle", 1, "")}, {("rate", 1, "")})


def is_banner(rows: Sequence[Row], top: int, headers: Headers) -> bool:
    """Whether a cell such as "Processing time" is only the title or the corner of a matrix."""
    known = enumerate(headers.meanings(rows[top]))
    found = [(at, it) for at, it in known if it and it.field in headers.field_set.required]
    place, meaning = found[0]
    below = [row for row in rows[top + 1 : top + HEADER_ROWS] if not is_blank(row)][:3]
    if len(found) > 1 or meaning.detail or not meaning.rank or not below:
        return False
    if filled_count(rows[top]) == 1 and headers.score(rows[top]) < SURE:
        return any(len(row) > place + 1 and not is_blank(row[place + 1 :]) for row in below)
    under = as_text(cell_at(below[0], place))
    is_name = bool(re.match(r"[^\W\d]", under)) and under.lower() not in UNITS
    beside = max(sum(map(is_amount, row[place + 1 :])) for row in below)
    if is_blank(rows[top][place + 1 : place + 2]):
        return bool(beside) and (is_name or not under)
    return is_name and beside > 1 and not any(headers.meanings(rows[top][:place]))


def _first_of_table(rows: Sequence[Row]) -> int | None:
    """The index of the first full row that has numbers in it or under it."""
    filled = [(at, row) for at, row in enumerate(rows[:HEADER_ROWS]) if not is_blank(row)]
    filled = [(at, row) for at, row in filled if not (units_in(row) or all(map(is_dash, row)))]
    counts = [filled_count(row) for _, row in filled]
    for turn, (at, row) in enumerate(filled[:-1]):
        below = filled[turn + 1][1]
        covered = all(
            not is_blank([cell_at(row, place)])
            for place in [place for place, cell in enumerate(below) if is_amount(cell)][1:]
        )
        full = counts[turn] >= max(counts[turn + 1] - 1, 2) or (covered and counts[turn] > 1)
        if full and any(map(is_amount, below)):
            return at
    return None


def with_header(grid: CellGrid, headers: Headers) -> tuple[CellGrid, int] | None:
    """The matrix with a row for each job under one row of headers, and the index of that row."""
    top = _first_of_table(grid.rows)
    if top is None:
        return None
    rows, header = list(grid.rows), list(grid.rows[top])
    body = [row for row in rows[top + 1 : top + HEADER_ROWS] if not is_blank(row)]
    first = min(
        next(at for at, it in enumerate(row) if not is_blank([it])) for row in [header, *body]
    )
    # A label such as "Jobs" may stand to the left of the names.
    beside = next(at for at, cell in enumerate(header) if not is_blank([cell])) - 1
    if beside > first and any(is_blank(row[first:beside]) for row in body):
        first = beside
    corner, labels = header[first], [it for it in header[first + 1 :] if not is_blank([it])]
    numbered = counts_up(labels) and not is_amount(corner) and is_corner(corner, headers)
    if sum(map(is_amount, labels)) * 2 > len(labels) and not numbered:
        return _without_header(grid, top, first), 0
    rows[top] = header = joined_header(row_above(rows, top), header)
    sides = [key(as_text(row[first])) for row in body if first < len(row)]
    if _has_machines_in_rows(corner, list(map(key, labels)), sides):
        remark("The jobs run across the columns.")
        header[first] = "job"
        turned = replace(grid, rows=rows[top:]).transposed()
        return turned, first
    if is_blank([header[first]]) or is_corner(corner, headers):
        header[first] = _job_header(header, first, headers)
    return replace(grid, rows=rows), top


def _has_machines_in_rows(corner: object, across: list[str], down: list[str]) -> bool:
    """Whether the matrix must be transposed, judged by the keys of its labels."""
    if any(map(_NUMBERED_JOB.fullmatch, down)):
        # J1 or Order 7 at the side settles it: the rows are jobs.
        return False
    jobs_across = all(map(_NUMBERED_JOB.fullmatch, across))
    machines_down = all(map(_NUMBERED_MACHINE.fullmatch, down))
    # "Machine" in the corner heads the column below it, unless M1, M2 and so on follow it.
    corner_heads_machines = is_machine(corner) and not all(map(_NUMBERED_MACHINE.fullmatch, across))
    return jobs_across or machines_down or corner_heads_machines


def is_corner(cell: object, headers: Headers) -> bool:
    """Whether the cell could be the top left one of a matrix, such as "Job" or "Job / Machine"."""
    if is_blank([cell]) or is_order(cell) or is_product(cell) or is_machine(cell):
        return True
    meaning = headers.meaning(cell)
    return bool(
        re.search(r"[/\\]", str(cell)) or (meaning and meaning.field in ("job", "duration"))
    )


def _job_header(header: Row, first: int, headers: Headers) -> Any:
    known = [it and it.field for it in headers.meanings(header)]
    if known[first] not in (None, "duration", "machine") or "job" in known:
        return header[first]
    if is_blank([header[first]]) and any(is_order(it) or is_product(it) for it in header):
        return header[first]
    unit = unit_in(str(header[first]))
    return f"job ({unit})" if unit else "job"


def counts_up(cells: Sequence[Any]) -> bool:
    texts = list(map(as_text, cells))
    return any(texts == [str(at + first) for at in range(len(texts))] for first in (0, 1))


def _without_header(grid: CellGrid, top: int, first: int) -> CellGrid:
    rows = grid.rows[top:]
    filled = [row[first:] for row in rows if not is_blank(row)]
    width = max(at for row in filled for at, cell in enumerate(row, 1) if not is_blank([cell]))
    if any(any(map(is_amount, row)) for row in grid.rows[:top]) or min(map(len, filled)) < width:
        raise Fault("Its rows differ in length. Put a header with the machines above the times.")
    sides = [row[0] for row in filled]
    named = not all(is_amount(it) or is_dash(it) for it in sides)
    named = named or (len(sides) > 2 and counts_up(sides))
    # A first column that counts up may be machine numbers too.
    numbers = ([row[skipped:width] for row in filled] for skipped in {0, int(named)})
    if form := next(filter(None, map(benchmark_format, numbers)), None):
        raise Fault(
            f"It has no header, and seems to be {form}, whose machine numbers would be read as "
            "times. Give a row for each step, under Job, Operation, Machine and Duration. If all "
            "the numbers are times, put a header with the machines above them."
        )
    machines = [f"M{number}" for number in range(1, width + 1)]
    header = ["job", *machines[:-1]] if named else machines
    warn(f"There is no header, so the columns were read as {listed(header)}. Add one if need be.")
    source = replace(grid.source, rows=[0, *grid.source.rows[top:]])
    return CellGrid([[""] * first + header, *rows], source)


def matrix_header(
    header: Row, body: Sequence[Row], headers: Headers, routing: str | None, titles: str = ""
) -> list[Any]:
    """The header with ``duration:<machine>`` above each unknown column of numbers."""
    meanings = headers.meanings(header)
    fields = {it.field for it in meanings if it}
    candidates = _machine_places(header, meanings, body)
    only_units = all(len(name := key(header[at])) > 1 and name in UNITS for at in candidates)
    is_matrix = len(candidates) > 1 and not only_units and "machine" not in fields
    if not is_matrix or routing is None:
        if column := plain_durations(columns_under(header, body)):
            return _with_durations(header, column)
        raise _ask(header, body, headers, candidates if is_matrix else [], titles)
    names = [header[place] for place in candidates]
    if title := next((it for it in (*names, titles) if pieces_in(it) > 1), None):
        raise Fault(f"{quoted(title)} is for several pieces. In a matrix, give the time for one.")
    common = next((it.unit for it in meanings if it and it.field == "job"), None) or unit_in(titles)
    field = "cycle" if is_per_piece(titles) and "quantity" in fields else "duration"
    renamed = list(header)
    has_setups = any(_SETUP_WORD.search(str(title)) for title in header)
    for place in candidates:
        title = _RUN_WORD.sub("", as_text(header[place])) if has_setups else header[place]
        if (own := meanings[place]) and own.field in ("cycle", "rate"):
            renamed[place] = _machine_header(title, own.field, own.unit)
        else:
            renamed[place] = _machine_header(title, field, common)
    machines = [renamed[place].partition(":")[2] for place in candidates]
    by_key = dict(zip(map(key, machines), machines, strict=True))
    for place in (place for place, meaning in enumerate(meanings) if not meaning):
        # "Saw setup" goes with the machine Saw.
        prefix, _, name = _machine_header(header[place], "setup", common).partition(":")
        if _SETUP_WORD.search(name) and (machine := by_key.get(key(_SETUP_WORD.sub("", name)))):
            renamed[place] = f"{prefix}:{machine}"
    return renamed


def _machine_places(header: Row, meanings: list[Meaning | None], body: Sequence[Row]) -> list[int]:
    """The columns that hold mostly numbers, under a header that may be a machine's name."""
    titled = list(zip(header, meanings, strict=True))
    # Among machines A, B, C and D, that last is no due date.
    lettered = any(len(key(title)) == 1 and not meaning for title, meaning in titled)
    sample = [row for row in body[:1000] if not units_in(row)]
    numeric, planned = [], start_and_end(header)
    for place, (title, meaning) in enumerate(titled):
        letter = lettered and len(key(title)) == 1 and meaning and meaning.rank
        if meaning and not letter and meaning.field not in ("cycle", "rate"):
            continue
        if title in planned or is_blank([title]) or _NO_MACHINE.fullmatch(key(title)):
            continue
        cells = (cell_at(row, place) for row in sample)
        filled = [it for it in cells if not (is_dash(it) or is_endless(it))]
        # A formula without a result stays in its machine's column, and is refused there.
        times = sum(is_amount(it) or isinstance(it, BrokenCell) for it in filled)
        if filled and 2 * times >= len(filled):
            numeric.append(place)
    sure = [place for place in numeric if not may_hold_names(header[place])]
    return [at for at in numeric if at in sure or _belongs_with(at, sure, header, sample)]


def _belongs_with(place: int, machines: list[int], header: Row, body: Sequence[Row]) -> bool:
    """Whether a column such as "wo" or "Process" is one more machine, and no column of names.

    It is if it stands between machines, or if all have codes of two letters, as it does. But the
    first column names the jobs, and rows that share a job need a column for their operations.
    """
    titled = [at for at, title in enumerate(header) if not is_blank([title])]
    names = next((at for at in titled if at != place and at not in machines), None)
    jobs = [as_text(cell_at(row, names)) for row in body if names is not None and not is_blank(row)]
    if not machines or place == titled[0] or len(set(jobs)) < len(jobs):
        return False
    if machines[0] < place < machines[-1]:
        return True
    coded = all(re.fullmatch("[a-z]{2}", key(header[at])) for at in (place, *machines))
    # An order's number has more digits than any time.
    digits = [
        max(len(as_text(cell_at(row, at))) for row in body for at in places)
        for places in ([place], machines)
    ]
    return coded and digits[0] <= digits[1] + 1


def _machine_header(title: object, field: str, common: str | None) -> str:
    text = as_text(title)
    unit = unit_after(text.lower() if len(text.partition("(")[2]) > 2 else text)
    name = re.sub(r"\s*[(\[][^(\[]*$", "", text) if unit or field in ("cycle", "rate") else text
    name = _TIME_WORDS.sub("", name.replace("_time", " time")).strip(" -_():") or name
    return f"{field} ({unit or common}):{name}" if unit or common else f"{field}:{name}"


def _with_durations(header: Row, column: Column) -> list[Any]:
    remark(f"The column {quoted(column.header)} gives the durations.")
    unit = unit_in(str(column.header))
    title = f"duration ({unit})" if unit else "duration"
    return [title if place == column.place else cell for place, cell in enumerate(header)]


def _ask(
    header: Row, body: Sequence[Row], headers: Headers, numeric: list[int], titles: str
) -> OpenQuestion:
    """Ask what the columns hold. Those at ``numeric`` would be the machines of a matrix."""
    columns = columns_under(header, body)
    machines = [column for column in columns if column.place in numeric]
    if machines and (has_several_speeds(header, headers) or look_like_machines(machines, titles)):
        return ask_for_routing(machines)
    if times := start_and_end(header):
        more = f"The time between {listed(times)} is not taken, as it may include closed hours."
    else:
        # Only names stand beside the machines of a matrix.
        others = (it for it in columns[1:] if it not in machines and not headers.meaning(it.header))
        more = ROUTING_ADVICE if machines and not any(others) else ""
    return ask_for_durations(columns, headers, more=more)


def ask_for_routing(machines: Sequence[Column]) -> OpenQuestion:
    return OpenQuestion(
        "Several columns may be the machines of a job.",
        showing(machines, f"If just one has its time, name it: {mapping('HEADER', 'duration')}."),
        [
            Offer("a job runs on any one of them", {"routing": "choice"}),
            Offer("a job passes through them from left to right", {"routing": "sequence"}),
        ],
    )
