"""Rows on start and completion times alone, which several formulations share."""

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.sheet import Sheet


def respect_dates(sheet: Sheet, ports: Ports) -> None:
    """No job starts before its release date, or before its predecessors can have ended."""
    earliest = ports.arrays.earliest_start
    jobs = np.flatnonzero(earliest)
    terms = [(np.arange(len(jobs)), ports.start[jobs], 1)]
    sheet.rows("released", len(jobs), terms, low=earliest[jobs] / ports.arrays.scale)


def follow_arcs(sheet: Sheet, ports: Ports, arcs: Ints, name: str) -> None:
    """The second job of each arc starts once the first has ended."""
    row = np.arange(len(arcs))
    terms = [(row, ports.start[arcs[:, 1]], 1), (row, ports.completion[arcs[:, 0]], -1)]
    sheet.rows(name, len(arcs), terms, low=0)
