"""Which sheet of a workbook holds what."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from pyomo_sched.io.changeovers import Changeovers, changeover_rules, find_changeovers
from pyomo_sched.io.downtime import downtime_rules, find_downtime
from pyomo_sched.io.faults import Fault, Remark, listed, option, quoted
from pyomo_sched.io.headers import SURE, Headers
from pyomo_sched.io.layouts import ORDERS, key
from pyomo_sched.io.matrix import looks_like_jobs
from pyomo_sched.io.names import as_text
from pyomo_sched.io.numerals import is_amount
from pyomo_sched.io.orders_sheet import joined, with_machines
from pyomo_sched.io.settings import objective_from_text
from pyomo_sched.io.shapes import jobs_table
from pyomo_sched.io.shifts import working_hours
from pyomo_sched.io.source import Shop, Source
from pyomo_sched.io.table import Grid, Origin, Table, best_header, is_blank
from pyomo_sched.io.workbook import Book

PLAN_SHEET = "Schedule"
_KINDS = {
    "settings": re.compile(r"(plan)?(settings|options)"),
    "holidays": re.compile(r".*(holiday|feiertag|closeddays|daysoff).*"),
    "shifts": re.compile(r".*(shift|schicht|work(ing)?(hours|time)|openinghours|calendar).*"),
    "changeovers": re.compile(r".*(changeover|setup|transition|rüst).*"),
    "downtime": re.compile(
        r".*(downtime|breaks|breakdown|maintenance|unavailab|outage|stoppage|shutdown|wartung).*"
    ),
}
_SETTINGS = {
    "start": "start planstart startdate",
    "hours": "hours workinghours shifts",
    "holidays": "holidays",
    "objective": "objective",
    "unit": "unit timeunit",
    "routing": "routing",
    "date_order": "dateorder",
    "machines": "machines",
}


def _kind(title: str) -> str | None:
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(key(title))), None)


def _grid(book: Book, title: str, headers: Headers | None, *, named: bool = True) -> Grid:
    top = best_header(book.top(title), headers)[1] if headers else 0
    rows = book.rows(title, top + 1)
    origin = Origin(range(1, len(rows) + 1))
    return Grid(rows, origin.of_sheet(title) if named else origin)


def _choose(
    book: Book, wanted: str | None, tests: Sequence[Callable[[str], Any]], what: str
) -> str:
    """The one visible sheet that passes the first test which any passes."""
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


def pieces_sheet(book: Book, wanted: str | None, headers: Headers) -> Grid:
    def has_header(title: str) -> int:
        return best_header(book.top(title), headers)[0]

    tests = [lambda title: title == PLAN_SHEET and has_header(title), has_header]
    return _grid(book, _choose(book, wanted, tests, "a schedule"), headers, named=False)


def _jobs_sheet(book: Book, wanted: str | None, headers: Headers) -> str:
    def score(title: str) -> int:
        return best_header(book.top(title), headers)[0]

    def names_jobs(title: str) -> bool:
        rows = book.top(title)
        meanings = headers.meanings(rows[best_header(rows, headers)[1]])
        return any(it and it.field == "job" for it in meanings)

    def has_numbers(title: str) -> bool:
        return not _kind(title) and looks_like_jobs(book.top(title))

    tests = [
        lambda title: not _kind(title) and score(title) > SURE,
        lambda title: score(title) > SURE and names_jobs(title),
        lambda title: not _kind(title) and score(title),
        lambda title: has_numbers(title) and re.search("time|duration|process", key(title)),
        has_numbers,
    ]
    return _choose(book, wanted, tests, "jobs")


def read_book(
    book: Book, wanted: str | None, headers: Headers, routing: str | None, notes: list[str]
) -> Source:
    main = _jobs_sheet(book, wanted, headers)
    others = [title for title, shown in book.sheets.items() if shown and title != main]
    settings: dict[str, Any] = {}
    holidays: list[Any] = []
    changeovers: list[Changeovers] = []
    downtime: list[Table] = []
    used, shifts = [], None
    for title, kind in ((title, kind) for title in others if (kind := _kind(title))):
        grid, found = _grid(book, title, None), False
        if kind == "settings":
            settings |= (own := _settings(grid, notes))
            found = bool(own)
        elif kind == "shifts" and not shifts:
            found = bool(shifts := working_hours(grid, notes))
        elif kind == "holidays":
            holidays += (days := _holidays(grid))
            found = bool(days)
        elif kind == "changeovers" and (table := find_changeovers(grid, title, notes)):
            changeovers.append(table)
            found = True
        elif kind == "downtime" and (periods := find_downtime(grid, notes)):
            downtime.append(periods)
            found = True
        used += [title] * found

    rest = [title for title in others if title not in used]
    grid = _grid(book, main, headers, named=False)
    for title in [it for it in rest if re.search("machine|sequence|rout", key(it))][:1]:
        if paired := with_machines(grid, _grid(book, title, None)):
            grid = paired
            used.append(title)
    orders = Headers(ORDERS, headers.columns, partial=True)
    beside = [
        title
        for title in rest
        if title not in used
        and best_header(book.top(title), orders)[0]
        and not best_header(book.top(title), headers)[0]
    ]
    # The option columns may speak of either sheet.
    elsewhere = {key(cell) for title in beside for row in book.top(title) for cell in row}
    if elsewhere & set(map(key, headers.columns)):
        headers = Headers(headers.layout, headers.columns, partial=True)
    jobs, routing = jobs_table(grid, headers, routing or settings.get("routing"), notes)
    for title in beside:
        if both := joined(jobs, _grid(book, title, orders), orders, notes):
            jobs = both
            used.append(title)
    _note_sheets(book, main, used, [it for it in others if it not in used], headers, notes)

    def rules(shop: Shop) -> dict[str, Any]:
        return changeover_rules(changeovers, shop) | downtime_rules(downtime, shop)

    dated = [column for table in downtime for column in table.fields.values()]
    return Source(jobs, settings | {"routing": routing}, rules, dated, holidays, shifts=shifts)


def _note_sheets(
    book: Book, main: str, used: list[str], unused: list[str], headers: Headers, notes: list[str]
) -> None:
    if used or unused:
        notes.append(Remark(f"Read the sheet{'s' * bool(used)} {listed([main, *used])}."))
    lost = []
    for title in unused:
        rows = [row for row in book.top(title) if not is_blank(row)]
        has_data = any(is_amount(it) or isinstance(it, date) for row in rows[1:] for it in row)
        has_data = has_data or bool(_kind(title) and rows[1:])
        # Another week's jobs are left out on purpose.
        if has_data and (_kind(title) or best_header(rows, headers)[0] < SURE):
            lost.append(title)
    if lost:
        notes.append(
            f"Not used, so without effect on the schedule: sheet{'s' * (len(lost) > 1)} "
            f"{listed(lost)}. The command 'template' shows the sheets that are read."
            + f" Give working hours as in {option('hours', 'Mon-Fri 08:00-16:00')}."
            * ("shifts" in map(_kind, lost))
        )


def _settings(grid: Grid, notes: list[str]) -> dict[str, Any]:
    """From rows with a name and a value."""
    names = {spelling: name for name, group in _SETTINGS.items() for spelling in group.split()}
    settings: dict[str, Any] = {}
    unknown = []
    for row in grid.rows:
        first = next((at for at, cell in enumerate(row) if not is_blank([cell])), len(row))
        if is_blank(row[first + 1 : first + 2]) or key(row[first + 1]) == "value":
            continue
        label, value = row[first : first + 2]
        name = names.get(key(label))
        if name is None:
            unknown.append(label)
        elif name == "objective":
            settings[name] = objective_from_text(as_text(value))
        elif name == "machines":
            text = as_text(value)
            settings[name] = int(text) if text.isdecimal() else re.split(r"\s*[,;]\s*", text)
        else:
            settings[name] = as_text(value).lower() if name in ("routing", "date_order") else value
    if settings and unknown:
        notes.append(
            f"Not used, so without effect on the schedule: the settings {listed(unknown)}."
        )
    return settings


def _holidays(grid: Grid) -> list[Any]:
    """A row has one date, or the first and the last of a range."""
    days: list[Any] = []
    for row in grid.rows:
        dates = [it for it in row if isinstance(it, date) or re.search(r"\d\W.*\d\d", str(it))]
        days += [tuple(dates)] if len(dates) == 2 else dates
    return days
