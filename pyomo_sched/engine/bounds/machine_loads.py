"""The makespan is at least the greatest load of a machine: an assignment MIP, for HiGHS.

On unrelated machines with no other rule, that is the problem itself.
"""

import math
import sys
import threading
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, REJECTED, Floats
from pyomo_sched.core.schedule import timing_of
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.running.search import Rounding, Search, Worker
from pyomo_sched.rounding.list_scheduling import EARLIEST

_MOST_CHOICES = 100_000
#: Without a time limit, nodes times choices.
_COUNTED_EFFORT = 1_000_000
#: HiGHS's bound is trusted to this part of the makespan.
_TOLERANCE = 2e-6
_POLL_SECONDS = 0.01


def applies(search: Search) -> bool:
    arrays = search.arrays
    choices = int((arrays.duration != FORBIDDEN).sum())
    # HiGHS and OR-Tools can crash when one process has loaded both.
    return (
        not arrays.identical
        and arrays.job_count < choices <= _MOST_CHOICES
        and "ortools" not in sys.modules
    )


class MachineLoads:
    def __init__(self, search: Search, windows: Windows, rounding: Rounding) -> None:
        self._search, self._windows, self._rounding = search, windows, rounding
        self._bound, self._abandoned = 0.0, False
        self._solutions: list[Floats] = []

    def solve(self) -> Worker:
        """HiGHS works in a thread of its own, while this one waits and passes its news on."""
        highs = self._model()
        thread = threading.Thread(target=highs.run, name="pyomo_sched-highs")
        thread.start()
        try:
            while thread.is_alive():
                thread.join(_POLL_SECONDS if self._search.timed else None)
                yield self._pass_on() + int(1e9 * _POLL_SECONDS)
        finally:
            self._abandoned = True
        if highs.getModelStatus().name in ("kOptimal", "kSolutionLimit"):
            self._bound = highs.getInfo().mip_dual_bound
            self._solutions.append(np.array(highs.getSolution().col_value))
        yield self._pass_on()

    def _model(self) -> Any:
        import highspy

        search, arrays, windows = self._search, self._search.arrays, self._windows
        timing = timing_of(search.best)
        latest = float(timing.completion.max())
        able = (arrays.duration != FORBIDDEN) & windows.required[:, None]
        present = timing.machine[:, None] == np.arange(arrays.machine_count)
        fits = windows.earliest_start[:, None] + arrays.duration <= windows.latest_end()[:, None]
        able &= fits | present
        self._job, self._machine = job, machine = np.nonzero(able)
        setup = np.zeros_like(job)
        if arrays.setups is not None:
            setup = arrays.setups.shortest[job, machine % len(arrays.setups.tables)]
        # No job of a machine starts before the least head, or ends within the least tail.
        head, tail = np.full((2, arrays.machine_count), windows.makespan)
        np.minimum.at(head, machine, (windows.earliest_start[job] - setup).clip(min=0))
        np.minimum.at(tail, machine, windows.tail[job])
        idle = np.minimum(head + tail, windows.makespan)
        load = arrays.duration[job, machine] + setup
        # With small whole numbers, HiGHS can round its bounds itself.
        self._unit = unit = 1.0 if latest < 1e5 else latest / 1e3

        lp, count, rows = highspy.HighsLp(), len(job), arrays.job_count + np.arange(len(idle))
        lp.num_col_, lp.num_row_ = count + 1, arrays.job_count + len(idle)
        lp.col_cost_ = np.append(np.zeros(count), 1)
        lp.col_lower_ = np.append(np.zeros(count), windows.makespan / unit)
        lp.col_upper_ = np.append(np.ones(count), np.inf)
        lp.row_lower_ = np.append(windows.required, np.full(len(idle), -np.inf))
        lp.row_upper_ = np.append(windows.required, -idle / unit)
        lp.a_matrix_.start_ = np.append(2 * np.arange(count + 1), 2 * count + len(idle))
        lp.a_matrix_.index_ = np.append(np.column_stack((job, rows[machine])), rows)
        lp.a_matrix_.value_ = np.append(
            np.column_stack((np.ones(count), load / unit)), -np.ones(len(idle))
        )
        whole, real = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
        lp.integrality_ = [whole] * count + [whole if unit == 1 else real]

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        if not search.timed:
            highs.setOptionValue("mip_max_nodes", 1 + _COUNTED_EFFORT // (count + 1))
        highs.passModel(lp)
        start, chosen = highspy.HighsSolution(), present[job, machine]
        busiest = (idle + np.bincount(machine, load * chosen, len(idle))).max()
        start.col_value = np.append(chosen, max(busiest, windows.makespan) / unit)
        highs.setSolution(start)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: self._solutions.append(np.array(event.data_out.mip_solution))
        )
        highs.cbMipInterrupt.subscribe(self._note_bound)
        return highs

    def _note_bound(self, event: Any) -> None:
        self._bound = max(self._bound, event.data_out.mip_dual_bound)
        if self._abandoned or self._search.finished:
            event.interrupt()

    def _pass_on(self) -> int:
        windows, work = self._windows, 0
        if self._solutions:
            chosen = self._solutions.pop()[:-1] > 0.5
            self._solutions.clear()
            timing = timing_of(self._search.best)
            machine = np.where(timing.present, EARLIEST, REJECTED)
            machine[self._job[chosen]] = self._machine[chosen]
            work = self._rounding(timing.start, machine)
        if math.isfinite(self._bound):
            windows.raise_floors(makespan=math.ceil(self._bound * self._unit * (1 - _TOLERANCE)))
        return work
