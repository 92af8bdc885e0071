"""The rules of a plant that are rows on the ports alone, and so hold under every formulation."""

from typing import TYPE_CHECKING

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints
from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.ways import WayNeeds, capacity_at, place_of

if TYPE_CHECKING:
    from pyomo_sched.formulations.ports import Ports


def join_plant(builder: Builder, ports: "Ports") -> None:
    arrays = ports.arrays
    if arrays.modes is not None:
        _tie_modes(builder, ports)
    if arrays.has_companions:
        job = np.flatnonzero(arrays.companion >= 0)
        row = np.arange(len(job))
        both = [(row, job, 1), (row, arrays.companion[job], -1)]
        ports.rows(builder, "all_or_none", len(row), [], 0, 0, present=both)
    if arrays.has_fixed:
        job = np.flatnonzero(arrays.fixed_start != NEVER)
        row = np.arange(len(job))
        date = [(row, job, -arrays.fixed_start[job] / arrays.scale)]
        terms = [(row, ports.start[job], 1)]
        ports.rows(builder, "fixed_start", len(row), terms, 0, 0, present=date)
    if len(arrays.lags):
        pairs, lag = arrays.lags[:, :2], arrays.lags[:, 2] / arrays.scale
        keep_lags(builder, ports, "lagged", pairs, lag, ports.start, ports.start)
    if arrays.has_max_delay:
        limited = arrays.max_delay != NEVER
        pairs, lag = arrays.arcs[limited, ::-1], -arrays.max_delay[limited] / arrays.scale
        keep_lags(builder, ports, "waits", pairs, lag, ports.start, ports.completion)
    if arrays.resources is not None:
        _limit_stocks(builder, ports)


def keep_lags(
    builder: Builder, ports: "Ports", name: str, pairs: Ints, lag: Floats, since: Ints, until: Ints
) -> None:
    """Where both jobs of a pair run, the second's time in ``until`` is at least ``lag`` after the
    first's in ``since``. The times of a job that is left out are 0."""
    arrays, row, (first, second) = ports.arrays, np.arange(len(pairs)), pairs.T
    terms: list[Term] = [(row, until[second], 1), (row, since[first], -1)]
    together = (arrays.companion[first] == arrays.companion[second]) & (
        arrays.companion[first] >= 0
    )
    lapse = np.maximum(ports.latest_end[first] + lag, 0) * (arrays.optional[second] & ~together)
    present = [(row, first, -lag), (row, second, -lapse)]
    ports.rows(builder, name, len(row), terms, low=-lapse, present=present)


def _tie_modes(builder: Builder, ports: "Ports") -> None:
    """A job with modes is where its mode is."""
    modes = ports.arrays.modes
    assert modes is not None
    place = ports.presence[modes.job, place_of(ports.arrays, modes.machine)]
    used, row = np.unique(place, return_inverse=True)
    terms: list[Term] = [(row, ports.mode, 1), (np.arange(len(used)), used, -1)]
    builder.rows("in_mode", len(used), terms, 0, 0)


def _limit_stocks(builder: Builder, ports: "Ports") -> None:
    """The totals. When a delivery arrives is for the formulation to see to."""
    needs = WayNeeds.of_ways(ports.arrays)
    needs = needs.where(needs.kind == STOCK)
    stocks, row = np.unique(needs.resource, return_inverse=True)
    total = [capacity_at(ports.arrays, stock, np.array(NEVER)) for stock in stocks.tolist()]
    builder.rows("in_stock", len(stocks), [(row, ports.way[needs.owner], needs.amount)], high=total)
