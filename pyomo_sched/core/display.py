"""Tables for the terminal and for notebooks."""

import html
import re
import sys
import unicodedata
from collections.abc import Hashable, Mapping, Sequence

Rows = Sequence[Sequence[str]]


def number_text(value: float) -> str:
    """A whole number in full, any other to 12 digits."""
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def name_text(name: Hashable) -> str:
    """A name on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def natural_key(name: Hashable) -> list[tuple[int, str]]:
    """Sorts names as people do: "Lathe 2" before "lathe 10", whatever their accents and spaces."""
    letters = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name))).casefold()
    # Of two numbers, the one with fewer digits is the smaller.
    return [
        (len(digits), digits) if digits else (sys.maxsize, word)
        for digits, word in re.findall(r"0*([0-9]+)|([^\s0-9_-]+)", letters)
    ]


def objective_text(factors: Mapping[str, float]) -> str:
    """A sum as the command takes it."""
    return " + ".join(
        term if factor == 1 else f"{number_text(factor)}*{term}" for term, factor in factors.items()
    )


def text_table(rows: Rows, left_columns: int) -> str:
    """Aligned columns: the first ``left_columns`` to the left, the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def html_table(rows: Rows, caption: str) -> str:
    """A table whose first row is the header. Every cell stays text."""

    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    # The classes keep a notebook's MathJax off names with dollar signs.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(caption)}</caption>'
        f"<thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
    )
