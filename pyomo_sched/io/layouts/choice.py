"""Tables of jobs in other shapes than a row a job under known headers."""

from collections.abc import Sequence
from dataclasses import replace

from pyomo_sched.io.cells.numerals import is_amount
from pyomo_sched.io.faults import remark
from pyomo_sched.io.layouts.column_pairs import with_hours_and_minutes, with_one_header
from pyomo_sched.io.layouts.matrix import has_several_speeds, is_banner, matrix_header, with_header
from pyomo_sched.io.layouts.no_header import ask_for_header, with_numbered_columns
from pyomo_sched.io.layouts.route_cells import steps_in_cells
from pyomo_sched.io.layouts.route_columns import steps_in_columns
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.tables.asking import ask_for_durations, columns_of
from pyomo_sched.io.tables.grid import CellGrid, best_header, from_grid, no_header, text_of
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Row, Table, is_blank


def jobs_table(grid: CellGrid, headers: Headers, routing: str | None) -> tuple[Table, str | None]:
    """The table of jobs in any layout, and the routing, which some layouts settle."""
    check_limit(max(map(len, grid.rows[:HEADER_ROWS]), default=0), "columns")
    if numbered := with_numbered_columns(grid, headers):
        if headers.score(numbered.rows[0]):
            return from_grid(numbered, headers, 0), routing
        if routing is None:
            raise ask_for_header(numbered, headers)
    score, top = best_header(grid.rows, headers)
    if score and _runs_across(grid.rows, top, headers):
        remark("The jobs run across the columns.")
        grid = grid.transposed()
    grid = with_hours_and_minutes(with_one_header(grid, headers), headers)
    if steps := steps_in_columns(grid, headers, routing) or steps_in_cells(grid, headers):
        return from_grid(steps, headers), routing or "sequence"
    score, top = best_header(grid.rows, headers)
    if score and has_several_speeds(grid.rows[top], headers):
        rows = list(grid.rows)
        rows[top] = matrix_header(rows[top], rows[top + 1 :], headers, routing)
        return from_grid(replace(grid, rows=rows), headers, top), routing
    if score and not is_banner(grid.rows, top, headers):
        return from_grid(grid, headers, top), routing
    if (matrix := with_header(grid, headers)) is None:
        columns = columns_of(grid.rows)
        raise ask_for_durations(columns, headers) if columns else no_header(grid.rows, headers)
    grid, top = matrix
    titles = text_of(grid.rows[:top])
    header = matrix_header(grid.rows[top], grid.rows[top + 1 :], headers, routing, titles)
    rows = [[] for _ in range(top)] + [header, *grid.rows[top + 1 :]]
    return from_grid(replace(grid, rows=rows), headers, top), routing


def _runs_across(rows: Sequence[Row], top: int, headers: Headers) -> bool:
    """Whether each job is a column, with the headers down the side.

    The supposed header is then one name followed by numbers, and no number stands under the name.
    """
    (place, _), *cells = ((at, it) for at, it in enumerate(rows[top]) if not is_blank([it]))
    amounts = sum(is_amount(cell) for _, cell in cells)
    below = [row[place] for row in rows[top + 1 : top + HEADER_ROWS] if place < len(row)]
    named = headers.score(rows[top][: place + 1])
    return bool(named) and 2 * amounts >= len(cells) > 0 and not any(map(is_amount, below))
