"""The machines that the rows of a further sheet are about."""

import re
from collections.abc import Sequence
from typing import Any

from pyomo_sched.io.faults import listed, option, quoted
from pyomo_sched.io.layouts import key
from pyomo_sched.io.names import as_text
from pyomo_sched.io.numerals import is_dash
from pyomo_sched.io.source import KnownJobs
from pyomo_sched.io.table import Column

_EVERY = ("all", "*", "allmachines", "any")


def machines_by_key(machines: Sequence[Any]) -> dict[str, list[Any]]:
    """Each machine under its name and its ``key``, and Saw 1 and Saw 2 together under "saw"."""
    kinds: dict[str, list[Any]] = {}
    for machine in machines:
        if kind := key(machine).rstrip("0123456789"):
            kinds.setdefault(kind, []).append(machine)
    return kinds | {spell(it): [it] for spell in (key, as_text) for it in machines}


def machines_in(column: Column | None, count: int, known_jobs: KnownJobs) -> list[Sequence[Any]]:
    """For each row, the machines that it is about. A row that names none is about all."""
    if column is None:
        return [known_jobs.machines] * count
    known = machines_by_key(known_jobs.machines)
    texts = list(map(as_text, column.cells))
    # The jobs need not name their only machine.
    only = tuple(known_jobs.machines) == (0,) and len(set(texts) - {""}) == 1
    by_row: list[Sequence[Any]] = []
    for row, text in enumerate(texts):
        parts = [text] if text in known else re.split(r"\s*[,;|/]\s*", text)
        names = [known.get(part) or known.get(key(part), []) for part in parts]
        if all(names):
            by_row.append([name for each in names for name in each])
        elif only or is_dash(text) or key(text) in _EVERY:
            by_row.append(known_jobs.machines)
        else:
            raise column.fault(
                row,
                f"{quoted(parts[names.index([])])} is not one of the machines "
                f"{listed(known_jobs.machines)}. Check its spelling, or list all machines as in "
                f"{option('machines', ['A', 'B'])}.",
            )
    return by_row
