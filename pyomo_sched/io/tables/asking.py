"""Asking which column holds a field, with a few values of each to go by."""

from collections.abc import Sequence

from pyomo_sched.core.display import name_text
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.faults import listed, mapping, option, quoted
from pyomo_sched.io.questions import Offer, OpenQuestion
from pyomo_sched.io.tables.evidence import SAMPLE, fitting
from pyomo_sched.io.tables.fields import is_product
from pyomo_sched.io.tables.grid import cell_at, first_full_row
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Column, Row, Source, is_blank

NO_DURATIONS = "There is no duration column."
_MOST_COLUMNS = 40
_MOST_IN_A_LINE = 2
_MOST_OFFERS = 2
_LONGEST_VALUE = 24
_NEEDED = {
    "duration": "the time that each job takes",
    "job": "the name of each job or order",
    "due": "the due dates",
    "quantity": "the number of pieces",
    "cycle": "the time for one piece",
}


def ask_for(field: str, problem: str, columns: Sequence[Column], *more: str) -> OpenQuestion:
    """Ask which of these columns gives the field. ``more`` are further sentences of advice."""
    # A time for one piece serves for a duration too.
    fields = ["duration", "cycle"] if field == "duration" else [field]
    likely = [(it.header, name) for name in fields for it in fitting(name, columns)]
    offers = [
        Offer(
            f"that is {quoted(header)}" if name == field else f"{quoted(header)} is for one piece",
            {"columns": {header: name}},
        )
        for header, name in (likely if len(likely) <= _MOST_OFFERS else ())
    ]
    how = f"Name the column with {_NEEDED[field]}, as in {mapping('HEADER', field)}."
    if not columns:
        how = f"Add a column {field!r} with {_NEEDED[field]}."
    return OpenQuestion(problem, showing(columns, how, *more), offers)


def ask_for_durations(
    columns: Sequence[Column], headers: Headers, problem: str = NO_DURATIONS, more: str = ""
) -> OpenQuestion:
    """Ask about a table whose headers give no times, and so may be unknown throughout."""
    alone = problem == NO_DURATIONS
    fields = {column: (it := headers.meaning(column.header)) and it.field for column in columns}
    unknown = [column for column in columns if not fields[column]]
    if known := [it.header for it, field in fields.items() if field and it.header != "job"]:
        problem += f" Understood: {listed(dict.fromkeys(known))}."
    others = (
        "Likewise name any job, machine, operation, due, release or weight, or else a quantity "
        "and a cycle, which is the time for one piece. A time may have a unit: duration:minutes."
    )
    advice = [others] * (len(unknown) > 1) + [more]
    if alone and any(is_product(column.header) for column in columns):
        advice.append(elsewhere("products' times"))
    return ask_for("duration", problem, unknown, *advice)


def elsewhere(what: str) -> str:
    return f"If the {what} are in another file, add it as in {option('sheets', ['FILE'])}."


def showing(columns: Sequence[Column], *sentences: str) -> str:
    """The columns with a few values of each, and then the sentences. Many get a line each."""
    texts = list(dict.fromkeys(map(with_values, columns[:_MOST_COLUMNS])))
    if len(columns) > _MOST_COLUMNS:
        texts.append(f"and {len(columns) - _MOST_COLUMNS:,} more")
    after = list(filter(None, sentences))
    if len(texts) > _MOST_IN_A_LINE:
        return "\n".join(
            ["These columns have no meaning yet:", *(f"  {it}" for it in texts), *after]
        )
    return " ".join([f"Without a meaning yet: {', '.join(texts)}."] * bool(texts) + after)


def with_values(column: Column) -> str:
    values = list(dict.fromkeys(filter(None, map(as_text, column.cells[:SAMPLE]))))
    few = [
        it if len(it) <= _LONGEST_VALUE else it[: _LONGEST_VALUE - 3] + "..." for it in values[:3]
    ]
    # A semicolon keeps decimal commas apart.
    gap = "; " if any("," in value for value in few) else ", "
    more = ["..."] if len(values) > len(few) else []
    return f"{quoted(column.header)} ({gap.join([*map(name_text, few), *more])})"


def columns_of(rows: Sequence[Row]) -> list[Column]:
    """The columns of a table whose header is unknown."""
    top = first_full_row(rows)
    return columns_under(rows[top], rows[top + 1 : top + SAMPLE]) if rows else []


def columns_under(header: Row, body: Sequence[Row]) -> list[Column]:
    """The top of each column that has a header and values."""
    rows = body[:SAMPLE]
    columns = (
        Column(title, [cell_at(row, place) for row in rows], Source(()), place=place)
        for place, title in enumerate(header)
    )
    return [it for it in columns if not (is_blank([it.header]) or is_blank(it.cells))]
