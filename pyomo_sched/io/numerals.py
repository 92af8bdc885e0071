"""Numbers as people type them, in any locale."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import LARGEST_EXACT, Floats
from pyomo_sched.core.errors import OptionError
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.table import BrokenCell, Column

_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"[0-9.,\n]*")
_TWO_READINGS = r"[1-9]\d{0,2}[.,]\d{3}$"
_SAMPLES = [
    re.compile(f"^{it}", re.MULTILINE) for it in (_TWO_READINGS, rf"(?!{_TWO_READINGS})\d*[.,]\d*")
]
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}.*|\d{1,2}/\d{1,2}|\d+:\d\d.*"
    r"|(?=.*\d).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*",
    re.IGNORECASE,
)
_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
#: A number under each decimal mark. Its group is the mark between thousands, if any.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


def parse_numbers(columns: Sequence[Column], decimal: str | None) -> list[NDArray[Any]]:
    """Each column as an array with NaN for its empty cells.

    The columns come together since one number, such as 2,5, can settle how to read the others.
    """
    if decimal not in (None, ".", ","):
        raise OptionError(f"decimal={decimal!r} is not a decimal mark. Give '.' or ','.")
    plain = list(map(_plain, columns))
    texts: set[str] = set()
    for column, quick in zip(columns, plain, strict=True):
        texts.update(quick.samples if quick else (it for it in column.cells if isinstance(it, str)))
    locale = _Locale(texts, decimal, any(column.origin.continental for column in columns))
    return [
        quick.values if quick and locale.agrees(quick.samples) else _parse_column(column, locale)
        for column, quick in zip(columns, plain, strict=True)
    ]


class _Plain(NamedTuple):
    """A column that was read in bulk, with its only mark taken as the decimal mark."""

    values: Floats
    #: A cell that could be read otherwise and one that could not, with their values.
    samples: dict[str, float]


def _plain(column: Column) -> _Plain | None:
    """None unless the cells are digits with at most one kind of mark."""
    try:
        text = "\n".join(map(str.strip, column.cells))
        if not _PLAIN.fullmatch(text) or ("." in text and "," in text):
            return None
        cells = text.replace(",", ".").split("\n")
        values = np.fromiter(map(float, (cell or "nan" for cell in cells)), dtype=np.float64)
    except (TypeError, ValueError):
        return None
    if len(values) != len(column.cells) or (values > LARGEST_EXACT).any():
        return None
    found = [pattern.search(text) for pattern in _SAMPLES] if "." in text or "," in text else []
    return _Plain(values, {it[0]: float(it[0].replace(",", ".")) for it in found if it})


def _readings(text: str) -> dict[str, float]:
    """The value of ``text`` under each decimal mark that gives it one."""
    text = text.strip()
    if not text:
        return dict.fromkeys(_NUMBER, math.nan)
    if not text.isascii():
        # Wide digits and narrow spaces become plain ones, but 2 squared must not become 22.
        text = "".join(c if c.isdigit() else unicodedata.normalize("NFKC", c) for c in text)
        text = "".join(str(int(c)) if c.isdecimal() else c for c in text).replace("\u2212", "-")
    return {
        mark: float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))
        for mark, pattern in _NUMBER.items()
        if (match := pattern.fullmatch(text))
    }


class _Locale:
    """Reads a text such as 1,234 only where the option or the other numbers leave no doubt."""

    def __init__(self, texts: set[str], decimal: str | None, continental: bool) -> None:
        self._readings = readings = {
            text: _readings(text) for text in texts if not text.isdecimal()
        }
        self._decimal = decimal
        telling = [(text, *marks) for text, marks in readings.items() if len(marks) == 1]
        shown = {mark for _, mark in telling} or (set() if continental else {"."})
        self._mark = shown.pop() if len(shown) == 1 else None
        self._groups = any(_OTHER_MARK[mark] in text for text, mark in telling)

    def agrees(self, samples: dict[str, float]) -> bool:
        try:
            return all(self.value(text) == value for text, value in samples.items())
        except Fault:
            return False

    def value(self, text: str) -> float:
        if text.isdecimal():
            return float(text)
        readings = self._readings.get(text) or _readings(text)
        if not readings:
            raise Fault(_not_a_number(text))
        if self._decimal:
            if self._decimal not in readings:
                raise Fault(
                    f"{quoted(text)} is not a number with the decimal mark {self._decimal!r}. "
                    "Retype it, or change the option decimal."
                )
            return readings[self._decimal]
        if len(readings) == 1 or not ("." in text or "," in text):
            return next(iter(readings.values()))
        if self._mark and (self._mark in text or self._groups):
            return readings[self._mark]
        low, high = sorted(readings.values())
        raise Fault(
            f"{quoted(text)} is ambiguous: it could be {low:g} or {high:g}. "
            "Set the option decimal to the file's decimal mark, '.' or ','."
        )


def _not_a_number(cell: object) -> str:
    if isinstance(cell, BrokenCell):
        return cell.cause
    if isinstance(cell, _DATE_TYPES) or (isinstance(cell, str) and _DATE.match(cell.strip()[:40])):
        return (
            f"{quoted(cell)} is a calendar date or a clock time. Give all times as plain numbers "
            "in one unit, such as hours from the start of the plan."
        )
    return f"{quoted(cell)} is not a number. Give a plain number, without a unit or a word."


def _checked(cell: object, locale: _Locale) -> float | Fraction:
    value: Any
    if isinstance(cell, str):
        value = locale.value(cell)
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, (bool, *_DATE_TYPES)):
        if cell != cell:
            raise Fault(_not_a_number(cell))
        value = cell
    else:
        raise Fault(_not_a_number(cell))
    if value < 0:
        raise Fault(f"{quoted(cell)} is negative. Give a number, 0 or more.")
    if value > LARGEST_EXACT:
        raise Fault(f"{quoted(cell)} is past the limit of 2^53. Use a larger unit.")
    return value if type(value) is Fraction else float(value)


def _parse_column(column: Column, locale: _Locale) -> NDArray[Any]:
    known: dict[Any, float | Fraction] = {}
    values: list[float | Fraction] = []
    try:
        for cell in column.cells:
            if type(cell) not in (str, int, float):
                value = _checked(cell, locale)
            elif cell in known:
                value = known[cell]
            else:
                value = known[cell] = _checked(cell, locale)
            values.append(value)
    except Fault as fault:
        raise column.fault(len(values), str(fault)) from None
    return np.array(values)


def is_empty(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Like ``np.isnan``, which does not take fractions."""
    return values != values


def require_filled(column: Column, values: NDArray[Any], mend: str) -> None:
    empty = is_empty(values)
    if empty.any():
        raise column.fault(int(empty.argmax()), f"the cell is empty. {mend}")
