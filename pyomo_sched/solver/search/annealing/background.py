"""Annealing on the second core, while the inner solver works on the first.

On a single core the two take turns. Where the inner solver has nothing to do, all cores anneal.
"""

import math
import threading
import time
from collections.abc import Iterator
from functools import cache
from itertools import chain
from types import TracebackType
from typing import TYPE_CHECKING

import numpy as np

from pyomo_sched.core.features import Scope
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.running.cores import core_count
from pyomo_sched.engine.running.imports import preload_scipy
from pyomo_sched.engine.running.precompile import are_compiled, compile_in_background
from pyomo_sched.formulations.ways import BLOCK_FEATURES
from pyomo_sched.solver.pacing import as_long_as, paced
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.task import Task

if TYPE_CHECKING:
    from pyomo_sched.engine.running.compile_helper import CompileHelper
    from pyomo_sched.solver.search.annealing.annealer import Annealer, Start

ANNEALING_SCOPE = Scope("The solver's annealing", BLOCK_FEATURES)
KERNELS = ["solver.search.annealing.annealer_kernel"]
#: The first run is short, so that a solution comes early: so much work for each pair of jobs, up
#: to a limit. Each later run is so many times as long.
_FIRST_WORK_PER_PAIR, _MOST_FIRST_WORK, _LENGTHENING = 10_000, 500_000_000, 1.6
#: A run takes at most this part of the time left, and this much work for each triple of jobs.
_LONGEST_RUN, _MOST_WORK_PER_TRIPLE = 0.4, 30_000
#: In a plant a run takes all that is left, if that is less than so many times its own length.
_LAST_RUN = 6
#: How often a run tries to do with less of a resource whose peak the host uses.
_LESS = 0.5
#: Without a time limit it ends after so many runs that find nothing.
_MOST_FAILURES = 40
#: The most threads, and the most of its time that one spends on checking solutions.
_MOST_THREADS, _CHECKING = 8, 0.05
#: Seconds for which a thread waits before it looks again.
_PAUSE = 0.02


@cache
def _compile_once() -> "CompileHelper":
    """Solves that follow each other quickly share one process."""
    return compile_in_background(KERNELS)


class Annealing:
    """A context that stops the thread at its end, and raises what the thread raised."""

    def __init__(self, task: Task) -> None:
        self._task, self._threads = task, list[threading.Thread]()
        self._stopped = False
        self._error: Exception | None = None
        self._has_core = threading.Event()
        if task.threads != 1:
            self._has_core.set()

    def start(self) -> None:
        if self._task.linear and self._task.host.job_count:
            preload_scipy()
            own = self._task.rng.spawn(1)
            thread = threading.Thread(target=self._guarded, args=own, name="pyomo_sched-annealing")
            self._threads.append(thread)
            thread.start()

    def take_all_cores(self) -> None:
        for _ in range(len(self._threads), self._task.threads or min(core_count(), _MOST_THREADS)):
            self.start()

    @property
    def is_running(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    def give_way(self) -> None:
        """Leave the interpreter to the other thread for a moment."""
        time.sleep(max(0.0, min(_PAUSE, self._task.clock.left)))

    def pause(self, paused: bool) -> None:
        """While CP-SAT has its core."""
        if self._task.threads != 1:
            (self._has_core.clear if paused else self._has_core.set)()

    @property
    def needs_turns(self) -> bool:
        return self._task.threads == 1 and self.is_running

    def take_turn(self, seconds: float) -> None:
        """On a single core, wait while the annealing has it for so long."""
        if self.needs_turns:
            turn = self._task.clock.within(seconds)
            self._has_core.set()
            while turn.left > 0 and self._task.open and self.is_running:
                self._threads[0].join(min(_PAUSE, turn.left))
            self._has_core.clear()

    def __enter__(self) -> "Annealing":
        return self

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        self._stopped = True
        self._has_core.set()
        for thread in self._threads:
            # While it loads its kernel it holds Numba's lock, which a forked child would wait for
            # in vain. So it may not outlive the solve.
            thread.join()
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

    def _guarded(self, rng: np.random.Generator) -> None:
        try:
            with as_long_as(self._may_prepare):
                if self._wait_for_kernels():
                    self._anneal(rng)
        except Exception as error:
            self._error = error

    def _wait_for_kernels(self) -> bool:
        """Another process compiles them, and fills the cache even if the solve ends first."""
        if self._may_go_on() and not are_compiled(KERNELS):
            helper = _compile_once()
            while self._may_go_on() and not helper.wait(_PAUSE):
                pass
        return self._may_go_on()

    def _anneal(self, rng: np.random.Generator) -> None:
        from pyomo_sched.solver.search.annealing.annealer import Annealer

        task, incumbent, jobs = self._task, self._task.incumbent, self._task.host.job_count + 5
        annealer = Annealer(task.host, task.bounded, rng)
        start, least = self._first_start(annealer), math.inf
        work: float = min(_FIRST_WORK_PER_PAIR * jobs**2, _MOST_FIRST_WORK)
        failures, kept = 0, start
        while self._may_go_on() and not (task.clock.unlimited and failures == _MOST_FAILURES):
            before, timer = incumbent.cost, Clock(0)
            tries_less = work < math.inf and annealer.best is not None and rng.random() < _LESS
            cool = annealer.cool_with_less if tries_less else annealer.cool
            self._follow(annealer, cool(start, work, max(task.clock.left - _PAUSE, _PAUSE)))
            failures = 0 if incumbent.cost < before else failures + 1
            pace = work / timer.elapsed
            work = min(_LENGTHENING * work, _MOST_WORK_PER_TRIPLE * jobs**3)
            if task.host.has_plant and task.clock.left < _LAST_RUN * work / pace:
                work = math.inf
            elif not task.host.has_plant:
                work = min(work, pace * max(task.clock.share(_LONGEST_RUN), _PAUSE))
            if annealer.best is not None and annealer.cost < least:
                kept, least = annealer.best, annealer.cost
            start, x = annealer.latest()
            task.hints.append(x)
            if seeds := task.take_seeds():
                start = min(annealer.starts_at(seeds[-1]), key=annealer.rate)
            elif least < math.inf and not incumbent.is_worse(least):
                start = kept
            elif incumbent.best is not None:
                start = min(annealer.starts_at(incumbent.best.x), key=annealer.rate)

    def _first_start(self, annealer: "Annealer") -> "Start":
        """The best that the rows allow, of the solutions so far and those of simple rules."""
        task, best = self._task, self._task.incumbent.best
        points = [*task.seeds, *([] if best is None else [best.x])]
        starts = chain(*map(annealer.starts_at, points), annealer.starts_by_rules())
        start = min(paced(starts, 1), key=annealer.rate)
        self._offer(annealer)
        return start

    def _follow(self, annealer: "Annealer", run: Iterator[None]) -> None:
        pause, offered = Clock(0), math.inf
        for _ in run:
            if not self._may_go_on():
                break
            if annealer.cost < offered and pause.left <= 0:
                pause, offered = Clock(0), annealer.cost
                self._offer(annealer)
                pause.limit = pause.elapsed / _CHECKING
        if annealer.cost < offered:
            self._offer(annealer)

    def _offer(self, annealer: "Annealer") -> None:
        if annealer.cost < self._task.incumbent.cost:
            self._task.incumbent.offer(Solution.near(self._task.host, annealer.best_point()))
