"""Annealing on the second core, while the inner solver works on the first.

On a single core the two take turns.
"""

import threading
import time
from functools import cache
from types import TracebackType
from typing import TYPE_CHECKING

from pyomo_sched.core.features import ALL_TERMS, SHOP_RULES, Scope
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.running.imports import preload_scipy
from pyomo_sched.engine.running.precompile import are_compiled, compile_in_background
from pyomo_sched.solver.pacing import as_long_as
from pyomo_sched.solver.search.first_solutions import first_guess
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.task import Task

if TYPE_CHECKING:
    from pyomo_sched.engine.running.compile_helper import CompileHelper

ANNEALING_SCOPE = Scope("The solver's annealing", SHOP_RULES | ALL_TERMS)
KERNELS = ["solver.search.annealing.annealer_kernel"]
#: The first run is short, so that a solution comes early: so many moves for each job, within so
#: many simple operations. Each later run is so many times as long.
_FIRST_MOVES_PER_JOB, _FIRST_WORK, _LENGTHENING = 300, 500_000_000, 1.6
#: A run takes at most this part of the time left, and this many moves for each pair of jobs.
_LONGEST_RUN, _MOST_MOVES_PER_PAIR = 0.4, 600
#: Without a time limit it ends after so many runs that find nothing.
_MOST_FAILURES = 40
#: Seconds for which a thread waits before it looks again.
_PAUSE = 0.02


@cache
def _compile_once() -> "CompileHelper":
    """Solves that follow each other quickly share one process."""
    return compile_in_background(KERNELS)


class Annealing:
    """A context that stops the thread at its end, and raises what the thread raised."""

    def __init__(self, task: Task) -> None:
        self._task, self._rng = task, task.rng.spawn(1)[0]
        self._thread = threading.Thread(target=self._guarded, name="pyomo_sched-annealing")
        self._stopped = False
        self._error: Exception | None = None
        self._has_core = threading.Event()
        if task.threads != 1:
            self._has_core.set()

    def start(self) -> None:
        if self._task.linear and self._task.host.job_count:
            preload_scipy()
            self._thread.start()

    def give_way(self) -> None:
        """Leave the interpreter to the other thread for a moment."""
        time.sleep(max(0.0, min(_PAUSE, self._task.clock.left)))

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def pause(self, paused: bool) -> None:
        """While CP-SAT has its core."""
        if self._task.threads != 1:
            (self._has_core.clear if paused else self._has_core.set)()

    @property
    def needs_turns(self) -> bool:
        return self._task.threads == 1 and self._thread.is_alive()

    def take_turn(self, seconds: float) -> None:
        """On a single core, wait while the annealing has it for so long."""
        if self.needs_turns:
            turn = self._task.clock.within(seconds)
            self._has_core.set()
            while turn.left > 0 and self._task.open and self._thread.is_alive():
                self._thread.join(min(_PAUSE, turn.left))
            self._has_core.clear()

    def __enter__(self) -> "Annealing":
        return self

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        self._stopped = True
        self._has_core.set()
        if self._thread.is_alive():
            # While it loads its kernel it holds Numba's lock, which a forked child would wait for
            # in vain. So it may not outlive the solve.
            self._thread.join()
        if self._error is not None and kind is None:
            raise self._error

    def _may_go_on(self) -> bool:
        self._has_core.wait()
        return not self._stopped and self._task.open

    def _may_prepare(self) -> bool:
        """The same, after a pause if the main thread is setting up a try at a first solution.

        Both are in Python then, and this thread would hold the interpreter nearly all the time.
        """
        task = self._task
        if task.incumbent.best is None and not task.inner.is_solving and task.threads != 1:
            self.give_way()
        return self._may_go_on()

    def _guarded(self) -> None:
        try:
            with as_long_as(self._may_prepare):
                if self._wait_for_kernels():
                    self._anneal()
        except Exception as error:
            self._error = error

    def _wait_for_kernels(self) -> bool:
        """Another process compiles them, and fills the cache even if the solve ends first."""
        if self._may_go_on() and not are_compiled(KERNELS):
            helper = _compile_once()
            while self._may_go_on() and not helper.wait(_PAUSE):
                pass
        return self._may_go_on()

    def _anneal(self) -> None:
        from pyomo_sched.solver.search.annealing.annealer import Annealer

        task, incumbent, jobs = self._task, self._task.incumbent, self._task.host.job_count
        annealer = Annealer(task.host, task.bounded, self._rng)
        x = first_guess(task) if incumbent.best is None else incumbent.best.x
        moves = min(_FIRST_MOVES_PER_JOB * jobs, _FIRST_WORK / annealer.move_work)
        failures = 0
        while True:
            before, timer = incumbent.cost, Clock(0)
            for found in annealer.cool(x, int(moves)):
                if not self._may_go_on():
                    return
                if found is not None and annealer.cost < incumbent.cost:
                    incumbent.offer(Solution.near(task.host, found))
            task.hints.append(x := annealer.latest())
            failures = 0 if incumbent.cost < before else failures + 1
            if task.clock.unlimited and failures == _MOST_FAILURES:
                return
            affordable = moves * max(task.clock.share(_LONGEST_RUN), _PAUSE) / timer.elapsed
            moves = min(_LENGTHENING * moves, affordable, _MOST_MOVES_PER_PAIR * (jobs + 5) ** 2)
            if task.seeds:
                x = task.seeds.pop()
                task.seeds.clear()
            elif incumbent.best is not None:
                x = incumbent.best.x
