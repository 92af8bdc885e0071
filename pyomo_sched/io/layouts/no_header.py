"""A table without a header, whose columns go by their numbers."""

from dataclasses import replace
from itertools import chain

from pyomo_sched.io.cells.numerals import is_amount, is_dash
from pyomo_sched.io.layouts.matrix import ROUTING_ADVICE, counts_up, is_corner
from pyomo_sched.io.limits import HEADER_ROWS
from pyomo_sched.io.questions import Offer, OpenQuestion
from pyomo_sched.io.tables.asking import ask_for_durations, columns_under
from pyomo_sched.io.tables.fields import key
from pyomo_sched.io.tables.grid import CellGrid, best_header, cell_at, filled_count
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import is_blank


def with_numbered_columns(grid: CellGrid, headers: Headers) -> CellGrid | None:
    """The grid under a first row column1, column2 and so on, if it begins with data."""
    rows = grid.rows[:HEADER_ROWS]
    tops = [at for at, row in enumerate(rows) if filled_count(row) > 1 or any(map(is_amount, row))]
    if not tops:
        return None
    first, second = rows[tops[0]], rows[tops[:2][-1]]
    numbers = [place for place, cell in enumerate(second) if is_amount(cell)]
    if 2 * sum(is_amount(cell_at(first, place)) for place in numbers) <= len(numbers):
        return None
    if is_corner(first[0], headers) and (not is_blank(first[:1]) or counts_up(first[1:])):
        return None
    # In the option columns, 2 is the second column, unless a row with words has that header.
    count = max(map(len, rows))
    places = set(map(str, range(1, count + 1)))
    if not all(is_amount(cell) or is_dash(cell) for cell in first):
        places -= set(map(key, first))
    named = {it: field for it, field in headers.columns.items() if key(it) not in places}
    if best_header(rows, Headers(headers.field_set, named)).score:
        return None
    given = set(map(key, chain.from_iterable(headers.columns.items())))
    header = [f"#{it}" if str(it) in given else f"column{it}" for it in range(1, count + 1)]
    source = replace(grid.source, rows=[0, *grid.source.rows[tops[0] :]])
    return replace(grid, rows=[header, *grid.rows[tops[0] :]], source=source)


def ask_for_header(grid: CellGrid, headers: Headers) -> OpenQuestion:
    """Ask about a grid from ``with_numbered_columns``. Its one offer shows how to name them."""
    columns = columns_under(grid.rows[0], grid.rows[1:])
    numeric = [it for it in columns if all(map(is_amount, filter(None, it.cells)))]
    has_names = len(columns) > 1 and (columns[0] not in numeric or counts_up(columns[0].cells))
    times = [it for it in numeric if not (has_names and it is columns[0])]
    example = {columns[0].header: "job"} if has_names else {}
    example |= dict(zip((it.header for it in times), ("duration", "weight"), strict=False))
    more = ROUTING_ADVICE if len(times) == len(columns) - has_names > 1 else ""
    question = ask_for_durations(columns, headers, "There is no header.", more)
    meanings = " and ".join(f"{header} is the {field}" for header, field in example.items())
    offers = [Offer(f"for example {meanings}", {"columns": example})] if times else []
    return OpenQuestion(question.problem, question.advice, offers if not headers.columns else ())
