"""A sheet of the days on which the shop is closed."""

import re
from datetime import date
from typing import Any

from pyomo_sched.io.grid import Grid


def find_holidays(grid: Grid) -> list[Any]:
    """A row has one date, or the first and the last of a range."""
    days: list[Any] = []
    for row in grid.rows:
        dates = [it for it in row if isinstance(it, date) or re.search(r"\d\W.*\d\d", str(it))]
        days += [tuple(dates)] if len(dates) == 2 else dates
    return days
