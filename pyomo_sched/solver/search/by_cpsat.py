"""CP-SAT beside the other steps of the search: which hosts it gets, and which cores.

A thread passes on its answers. It has the cores that the search leaves idle, the main thread's
while a step lends that, and the annealing's while it does better there.
"""

import math
import threading
import time
from collections import Counter
from functools import cached_property
from types import TracebackType

import numpy as np

from pyomo_sched.engine.cpsat.child import Child, is_available
from pyomo_sched.engine.cpsat.dialogue import START_UP, WAIT, Dialogue, until_hung
from pyomo_sched.engine.cpsat.worth import fits
from pyomo_sched.engine.methods import METHODS, is_selected
from pyomo_sched.engine.running.cores import thread_count
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.inner.through_pyomo import ThroughPyomo
from pyomo_sched.solver.search.annealing.background import Annealing
from pyomo_sched.solver.search.cpsat_exchange import HostExchange
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.task import Task

CPSAT_SCOPE = METHODS["CP-SAT"].scope
#: Past these it gains nothing in seconds: jobs, entries of the rows, and periods of load.
_MOST_JOBS, _MOST_ENTRIES, _MOST_PERIODS = 250, 50_000, 500
#: With no more pairs of jobs that may meet, it may well search everything.
_FEW_MEETINGS = 600
#: A search has stalled after this part of the time without a better solution. So that a long limit
#: delays no proof, that is at most so many seconds for each job, or this part of the time so far.
_PATIENCE, _PATIENCE_PER_JOB, _PATIENCE_OF_ELAPSED = 0.1, 0.03, 0.2
#: The annealing's runs among many jobs are long, and gain only at their end.
_PATIENCE_WITH_ANNEALING = 3
#: Without a time limit, its counted work for each second that a step would have.
_EFFORT = 0.1
#: The part of a step's time that is kept for the LP on CP-SAT's last solution, and its most.
_FINISHING, _LONGEST_FINISHING = 0.04, 1.0


class CpSatSearch:
    """A context that ends the thread and the child process, and raises what the thread raised."""

    def __init__(self, task: Task, annealing: Annealing) -> None:
        self._task, self._annealing = task, annealing
        self._exchange = HostExchange(task)
        self._dialogue = Dialogue(self._exchange, int(task.rng.spawn(1)[0].integers(2**31)))
        self._thread = threading.Thread(target=self._guarded, name="pyomo_sched-cpsat-host")
        self._child: Child | None = None
        self._error: Exception | None = None
        self._stopped = self._is_lent = self._has_stalled = False
        self._most_patience = task.clock.share(_PATIENCE)
        #: When CP-SAT last got a chance, and when another search last found a better solution.
        self._chance = self._others_gain = time.perf_counter()
        self._cost = task.incumbent.cost

    @cached_property
    def _suits_full_search(self) -> bool:
        """Whether few jobs can meet, or few settle the cost, as they do a makespan.

        The annealing still does better on a makespan, unless the host's integers order the jobs.
        """
        host = self._task.host
        is_amount = (host.own | host.mask("start", "completion")) & ~host.program.integer
        costs_a_maximum = np.count_nonzero(host.program.cost[is_amount]) == 1
        return bool(costs_a_maximum and host.orders_jobs) or _meetings(host) <= _FEW_MEETINGS

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    @property
    def may_prove(self) -> bool:
        """Whether it is running, and its proof is likelier than that of a big-M model."""
        return self.is_running and self._exchange.is_relaxation

    def start(self) -> None:
        task = self._task
        if task.clock.left > 2 * START_UP and not task.clock.unlimited and _suits(task):
            self._child = None if task.threads == 1 else Child()
            self._thread.start()

    def count_work(self, seconds: float) -> None:
        """Without a time limit it works by itself on one core, and the clock has no say."""
        task = self._task
        if task.clock.unlimited and _suits(task):
            self._child, is_alive = self._child or Child(), until_hung()
            effort = _EFFORT * seconds
            for _ in self._dialogue.ask(self._child, 1, lambda: task.open and is_alive(), effort):
                pass
            self.finish()

    def lend(self, seconds: float, to_the_end: bool = False) -> None:
        """Wait while it has this thread's core, until it stalls."""
        if not self.is_running:
            return
        task = self._task
        turn = task.clock.within(seconds - min(_FINISHING * seconds, _LONGEST_FINISHING))
        to_the_end &= self._suits_full_search and self.may_prove
        self._chance, self._is_lent = time.perf_counter(), True
        while self.is_running and task.open and turn.left > 0 and (to_the_end or self._is_gaining):
            self._thread.join(WAIT)
        self._is_lent = False
        self.finish()

    def finish(self) -> None:
        """CP-SAT knows continuous variables only in steps. The inner solver finds their best."""
        x, self._exchange.unfinished = self._exchange.unfinished, None
        if x is not None and self._task.open:
            complete(self._task, x, min(_LONGEST_FINISHING, self._most_patience / 4))

    def __enter__(self) -> "CpSatSearch":
        return self

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        self._stopped = True
        try:
            if self.is_running:
                self._thread.join()
        finally:
            if self._child is not None:
                self._child.close()
        if self._error is not None and kind is None:
            raise self._error

    @property
    def _patience(self) -> float:
        host, clock = self._task.host, self._task.clock
        earned = max(_PATIENCE_PER_JOB * host.job_count, _PATIENCE_OF_ELAPSED * clock.elapsed)
        return min(earned, self._most_patience)

    @property
    def _is_gaining(self) -> bool:
        if self._child is None or not self._child.is_ready or self._task.incumbent.best is None:
            self._chance = time.perf_counter()
        return time.perf_counter() - max(self._chance, self._dialogue.last_gain) < self._patience

    @property
    def _have_others_stalled(self) -> bool:
        now, cost = time.perf_counter(), self._task.incumbent.cost
        if cost < self._cost and self._exchange.has_news:
            self._others_gain = now
        self._cost = cost
        patience = self._patience * (1 if self._suits_full_search else _PATIENCE_WITH_ANNEALING)
        return now - self._others_gain > patience

    @cached_property
    def _core_count(self) -> int:
        return thread_count(self._task.threads)

    def _cores(self) -> int:
        """How many it may have now. The annealing pauses if its core is among them."""
        task, count = self._task, self._core_count
        if self._stopped or not task.open:
            return 0
        if count == 1:
            return int(self._is_lent)
        has_gained = time.perf_counter() - self._dialogue.last_gain < self._patience
        all_have_stalled = self._have_others_stalled and self._has_stalled
        displaces = all_have_stalled and (self._suits_full_search or self._is_lent)
        displaces |= has_gained and not self._is_lent and count == 2
        self._annealing.pause(displaces)
        second = int(displaces or not self._annealing.is_running)
        if self._is_lent:
            return count - 1 + second
        # HiGHS works on one core. Another solver may use all that the user has allowed.
        return second + (0 if task.threads and isinstance(task.inner, ThroughPyomo) else count - 2)

    def _turn(self) -> tuple[int, bool]:
        """Its cores, and whether it only searches near the best solution."""
        self._has_stalled |= not self._is_gaining
        cores = self._cores()
        goes_far = self._has_stalled and self._suits_full_search
        return cores, cores == 1 and not (goes_far or self._task.incumbent.best is None)

    def _guarded(self) -> None:
        try:
            self._follow_turns()
        except Exception as error:
            self._error = error
        finally:
            self._annealing.pause(False)

    def _follow_turns(self) -> None:
        while not self._stopped and self._task.open:
            cores, self._exchange.stays_near = turn = self._turn()
            if not cores:
                time.sleep(WAIT)
                self._chance = time.perf_counter()
                continue
            child = self._child = self._child or Child()
            for _ in self._dialogue.ask(child, cores, lambda: True, None):
                if self._turn() != turn:
                    child.ask(None)
                    break
            else:
                return


def _suits(task: Task) -> bool:
    host = task.host
    periods = sum(ports.load.size * ports.arrays.scale for ports in host.blocks)
    is_modest = 0 < host.job_count <= _MOST_JOBS and len(host.program.value) <= _MOST_ENTRIES
    is_modest &= periods <= _MOST_PERIODS and task.linear and task.provable
    is_there = is_selected(CPSAT_SCOPE.name) and is_available()
    return is_modest and is_there and all(fits(ports.arrays, 1) for ports in host.blocks)


def _meetings(host: Host) -> int:
    """The pairs of jobs that may share a machine, or that both need none."""
    meetings = 0
    for ways in (ports.arrays.ways for ports in host.blocks):
        machine = np.unique(np.column_stack((ways.machine, ways.job)), axis=0)[:, 0]
        meetings += sum(math.comb(jobs, 2) for jobs in Counter(machine.tolist()).values())
    return meetings
