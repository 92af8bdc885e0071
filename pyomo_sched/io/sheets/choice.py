"""Which sheet of a workbook holds what."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from pyomo_sched.io.building.parsed_file import ParsedFile
from pyomo_sched.io.cells.numerals import is_amount
from pyomo_sched.io.faults import (
    Fault,
    aside,
    attempt,
    listed,
    not_used,
    option,
    quoted,
    remark,
    warn,
)
from pyomo_sched.io.formats.book import Book
from pyomo_sched.io.layouts.choice import jobs_table
from pyomo_sched.io.layouts.matrix import looks_like_jobs
from pyomo_sched.io.layouts.route_columns import with_machines
from pyomo_sched.io.sheets.further import FurtherSheets, has_known_title, has_plant_title, kind_of
from pyomo_sched.io.sheets.joining import joined, refuse_lost_orders
from pyomo_sched.io.sheets.progress import find_progress
from pyomo_sched.io.sheets.settings import find_columns
from pyomo_sched.io.sheets.supplies import has_supply_title, is_of_purchases
from pyomo_sched.io.tables.asking import ask_for_durations, columns_of
from pyomo_sched.io.tables.fields import ORDERS, WORK, is_operation, is_order, key
from pyomo_sched.io.tables.grid import (
    CellGrid,
    best_header,
    cell_at,
    filled_count,
    first_full_row,
    from_grid,
)
from pyomo_sched.io.tables.headers import SURE, Headers
from pyomo_sched.io.tables.table import BrokenCell, Source, Table, is_blank

PLAN_SHEET = "Schedule"
_JOINABLE = re.compile(
    "order|product(?!ion)|item|parts?$|article|customer|operation|routing|^machines$"
)
_MACHINES = re.compile("machine|sequence|rout")


def _grid(book: Book, title: str, headers: Headers | None, *, named: bool = True) -> CellGrid:
    top = best_header(book.top(title), headers).top if headers else 0
    return book.grid(title, top + 1, named=named)


def _score(book: Book, title: str, headers: Headers) -> int:
    return best_header(book.top(title), headers).score


def _choose(
    book: Book, wanted: str | None, tests: Sequence[Callable[[str], Any]], what: str
) -> str:
    """The sheet that is ``wanted``, or else the only visible one that passes a test.

    The tests are tried in turn, until any sheet passes one.
    """
    if wanted is not None:
        if wanted not in book.sheets:
            raise Fault(f"There is no sheet {quoted(wanted)}. Choose one of {listed(book.sheets)}.")
        return wanted
    visible = [title for title, shown in book.sheets.items() if shown] or list(book.sheets)
    if len(visible) == 1:
        return visible[0]
    fitting = next(filter(None, (list(filter(test, visible)) for test in tests)), [])
    if len(fitting) != 1:
        raise Fault(
            f"{'Each' if fitting else 'None'} of the sheets {listed(fitting or visible)} seems to "
            f"hold {what}. Choose one as in {option('sheet', [*fitting, *visible, 'NAME'][0])}."
        )
    return fitting[0]


def pieces_sheet(book: Book, wanted: str | None, headers: Headers) -> CellGrid:
    def has_header(title: str) -> int:
        return _score(book, title, headers)

    tests = [lambda title: title == PLAN_SHEET and has_header(title), has_header]
    return _grid(book, _choose(book, wanted, tests, "a schedule"), headers, named=False)


def _jobs_sheet(book: Book, wanted: str | None, headers: Headers, routing: str | None) -> str:
    score = partial(_score, book, headers=headers)

    def names_jobs(title: str) -> bool:
        rows = book.top(title)
        meanings = headers.meanings(rows[best_header(rows, headers).top])
        return any(it and it.field == "job" for it in meanings)

    def has_numbers(title: str) -> bool:
        return not kind_of(title) and looks_like_jobs(book.top(title))

    def has_times(title: str) -> bool:
        """A sheet that explains the headers has them too, but no number below or beside them."""
        rows = book.top(title)
        top = best_header(rows, headers).top
        for at, it in enumerate(headers.meanings(rows[top])):
            cells = (*rows[top][at + 1 :], *(cell_at(row, at) for row in rows[top + 1 :]))
            if it and it.field in WORK and any(map(_is_like_time, cells)):
                return True
        return False

    def is_plain(title: str) -> bool:
        """A sheet of progress may have durations, and one of machines their speeds."""
        return not has_known_title(title) and has_times(title)

    tests = [
        lambda title: score(title) > SURE and is_plain(title),
        lambda title: not kind_of(title) and score(title) > SURE and has_times(title),
        lambda title: score(title) > SURE and names_jobs(title) and has_times(title),
        lambda title: score(title) and is_plain(title),
        lambda title: not kind_of(title) and score(title) and has_times(title),
        lambda title: not kind_of(title) and score(title) > SURE and names_jobs(title),
        lambda title: has_numbers(title) and re.search("time|duration|process", key(title)),
        has_numbers,
    ]
    try:
        return _choose(book, wanted, tests, "jobs")
    except Fault:
        titles = [title for title, shown in book.sheets.items() if shown and not kind_of(title)]
        if wanted is not None or routing or any(map(has_times, titles)):
            raise
        columns = [it for title in titles for it in columns_of(book.top(title))]
        problem = f"None of the sheets {listed(titles or book.sheets)} has a duration column."
        raise ask_for_durations(columns, headers, problem) from None


def read_book(
    book: Book, wanted: str | None, headers: Headers, routing: str | None, lookups: bool
) -> ParsedFile:
    headers = _with_settings(book, headers)
    main = _jobs_sheet(book, wanted, headers, routing)
    others = [title for title, shown in book.sheets.items() if shown and title != main]
    further = FurtherSheets()
    titled = [it for it in others if has_known_title(it) and not _has_orders(book, it, headers)]
    used = [it for it in titled if further.read(it, _grid(book, it, None))]
    # Joined by one column, the status of a step would spread to its order, or to other orders.
    of_steps = [it for it in others if it not in titled and _has_steps_status(book, it, headers)]
    used += [it for it in of_steps if further.read_by_headers(it, _grid(book, it, None))]

    grid = _grid(book, main, headers, named=main != next(iter(book.sheets)))
    machines = next((it for it in others if it not in used and _MACHINES.search(key(it))), None)
    if machines and (paired := with_machines(grid, _grid(book, machines, None))):
        grid = paired
        used.append(machines)
    beside = _tables_beside(book, [it for it in others if it not in used], headers)
    # The option columns may speak of any of these sheets.
    headers = headers.apart_from(
        cell for title in beside for row in book.top(title) for cell in row
    )
    jobs, routing = jobs_table(grid, headers, routing or further.settings.get("routing"))
    jobs, linked = joined(jobs, beside, asked=bool(book.further), lookups=lookups)
    for title in (it for it in beside if it not in linked):
        if (title in book.further or main in book.further) and not is_of_purchases(title):
            refuse_lost_orders(title, beside[title], jobs)
    used += linked
    if jobs.fields.keys() & {"cycle", "rate"} and not jobs.fields.keys() & {"duration", "quantity"}:
        # Nothing else says how much to make, so a sheet such as Materials may list that.
        lists = _tables_beside(book, list(further.supplies), headers)
        jobs, linked = joined(jobs, lists, asked=False, lookups=False)
        further.supplies = {it: own for it, own in further.supplies.items() if it not in linked}
    spare = [it for it in others if it not in (*used, *titled) and not _score(book, it, headers)]
    used += [it for it in spare if further.read_by_headers(it, _grid(book, it, None))]
    _note_sheets(book, main, used, [it for it in others if it not in used], headers)
    return further.beside(jobs, routing)


def _has_orders(book: Book, title: str, headers: Headers) -> bool:
    """Whether a sheet such as "Order status" or "Deliveries" has orders with their due dates."""
    if kind_of(title) or not has_plant_title(title):
        return False
    orders, rows = Headers(ORDERS, headers.columns, partial=True), book.top(title)
    header = rows[best_header(rows, orders).top] if rows else []
    meanings = zip(header, orders.meanings(header), strict=True)
    fields = {it.field for cell, it in meanings if it and len(key(cell)) > 1}
    named = any(map(is_order, header)) or ("job" in fields and not has_supply_title(title))
    return named and not fields.isdisjoint(ORDERS.required) and not any(map(is_operation, header))


def _has_steps_status(book: Book, title: str, headers: Headers) -> bool:
    """Whether a sheet has orders, their steps and a status, and neither times nor due dates."""
    rows = book.top(title)
    with suppress(Fault), aside():
        table = find_progress(CellGrid(rows, Source(range(1, len(rows) + 1))))
        if table and "operation" in table.fields and not _score(book, title, headers):
            return not best_header(rows, Headers(ORDERS, headers.columns, partial=True)).score
    return False


def _with_settings(book: Book, headers: Headers) -> Headers:
    """The headers with the meanings on a sheet of settings. The option columns wins over those."""
    titles = [
        title for title, shown in book.sheets.items() if shown and kind_of(title) == "settings"
    ]
    tops = (book.top(title) for title in book.sheets if titles and title not in titles)
    present = {key(cell) for rows in tops for row in rows for cell in row}
    for title in titles:
        headers = headers.over(find_columns(_grid(book, title, None), present))
    return headers


def _tables_beside(book: Book, titles: list[str], headers: Headers) -> dict[str, Table]:
    """The tables that may be joined to the jobs.

    A workbook also holds old plans and pivot tables, so there a sheet must have figures of orders
    or a title such as Products.
    """
    orders, tables = Headers(ORDERS, headers.columns, partial=True), {}
    for title in titles:
        rows = book.top(title)
        # A list of machines may give their speeds, and is still no table of jobs.
        has_jobs = _score(book, title, headers) and not has_known_title(title)
        if has_jobs or sum(filled_count(row) > 1 for row in rows) < 2:
            continue
        score, top = best_header(rows, orders)
        # Below a full row, a letter such as D is a name, and no header for due dates.
        in_words = any(orders.meaning(cell) for cell in rows[top] if len(key(cell)) > 1)
        if score and (in_words or top <= first_full_row(rows)) and not _score(book, title, headers):
            tables[title] = from_grid(_grid(book, title, orders), orders)
        elif not kind_of(title) and (title in book.further or _JOINABLE.search(key(title))):
            with suppress(Fault), attempt():
                top = first_full_row(rows)
                tables[title] = from_grid(book.grid(title, top + 1, named=True), orders, top)
    return tables


def _is_data(cell: object) -> bool:
    return is_amount(cell) or isinstance(cell, date | BrokenCell)


def _is_like_time(cell: object) -> bool:
    return _is_data(cell) or bool(re.match(r"\s*(PT?)?\d", str(cell)))


def _note_sheets(
    book: Book, main: str, used: list[str], unused: list[str], headers: Headers
) -> None:
    if used or unused:
        remark(f"Read the {'sheets' if used else 'sheet'} {listed([main, *used])}.")
    lost = []
    for title in unused:
        rows = [row for row in book.top(title) if not is_blank(row)]
        has_data = any(_is_data(cell) for row in rows[1:] for cell in row)
        has_data = has_data or bool(rows and "settings" in key(title) and not kind_of(title))
        has_data = has_data or bool((kind_of(title) or has_plant_title(title)) and rows[1:])
        if not kind_of(title) and (title in book.further or (main in book.further and has_data)):
            what = ("file", book.further[title]) if title in book.further else ("sheet", title)
            warn(
                f"{not_used(what[0], what[1:])} A table is joined by a column with "
                "the same header and names as in the table of times, such as Order or Product, "
                "in which a name has one row. The command 'template' shows the other sheets."
            )
        # Another week's jobs are left out on purpose.
        elif has_data and (kind_of(title) or best_header(rows, headers).score < SURE):
            lost.append(title)
    if lost:
        note = f"{not_used('sheet', lost)} The command 'template' shows the sheets that are read."
        if "shifts" in map(kind_of, lost):
            note += (
                " Shifts need the headers Start and End, and may have Day and Machine. "
                f"Give working hours as in {option('hours', 'Mon-Fri 08:00-16:00')}."
            )
        warn(note)
