"""Tables as HTML, in which every text stays text."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

#: A heading is repeated after so many rows, so that every printed sheet has one.
_ROWS_UNDER_A_HEADING = 20
#: In characters. Columns up to the first length keep each cell on one line, or up to the second
#: where a line is too long for a sheet.
_UNBROKEN, _UNBROKEN_IF_CRAMPED, _PRINTED_LINE = 22, 12, 140


class PageRow(NamedTuple):
    #: By the column's head. The first is the row's name.
    cells: Mapping[str, str]
    #: Its class in the style sheet: "alert", "downtime" or "".
    style: str = ""
    #: The order that a click on the row leads to.
    order: int | None = None
    #: The first and the last day that it touches, by their numbers.
    days: tuple[int, int] | None = None
    heading: str = ""


def table(rows: Sequence[PageRow], beside_name: Collection[str], caption: str = "") -> str:
    """The rows as HTML, without the columns that are empty throughout.

    A narrow screen has the columns ``beside_name`` on a row's first line, and the others below.
    The ``caption`` is HTML, and stands at the top of every printed sheet.
    """
    fullest = max((row.cells for row in rows), key=len, default=())
    longest = {head: max(len(row.cells.get(head, "")) for row in rows) for head in fullest}
    heads = [head for head, length in longest.items() if length]
    most = _UNBROKEN if sum(longest.values()) <= _PRINTED_LINE else _UNBROKEN_IF_CRAMPED
    styles = ("key" if it in beside_name else "wrap" if longest[it] > most else "" for it in heads)
    marks = [style and f' class="{style}"' for style in styles]

    def across(style: str, content: str) -> str:
        return f'<tr class="{style}"><th colspan="{len(heads) or 1}">{content}</th></tr>'

    def line(row: PageRow) -> str:
        cells = (
            f'<td{mark} data-head="{escape(head)}">{escape(text)}</td>'
            if (text := row.cells.get(head))
            else f"<td{mark}></td>"
            for head, mark in zip(heads, marks, strict=True)
        )
        return f"<tr{_attributes(row)}>{''.join(cells)}</tr>"

    top = across("caption", caption) if caption else ""
    top += f"<tr>{''.join(map('<th{}>{}</th>'.format, marks, map(escape, heads)))}</tr>"
    bodies = (
        f"<tbody>{across('heading', escape(heading)) if heading else ''}"
        f"{''.join(map(line, group))}</tbody>"
        for heading, group in _groups(rows)
    )
    return f"<table><thead>{top}</thead>{''.join(bodies)}</table>"


def _groups(rows: Sequence[PageRow]) -> Iterable[tuple[str, list[PageRow]]]:
    for heading, members in groupby(rows, key=lambda row: row.heading):
        group = list(members)
        size = _ROWS_UNDER_A_HEADING if heading else len(group)
        yield from ((heading, group[at : at + size]) for at in range(0, len(group), size))


def _attributes(row: PageRow) -> str:
    text = f' class="{row.style}"' if row.style else ""
    if row.order is not None:
        text += f' data-order="{row.order}"'
    if row.days is not None:
        text += f' data-first="{row.days[0]}" data-last="{row.days[1]}"'
    return text
