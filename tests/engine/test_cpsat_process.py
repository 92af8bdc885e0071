"""CP-SAT within a solve: its process, its cores, and what happens without it."""

import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from itertools import permutations

import numpy as np
import pytest

import pyomo_sched
from pyomo_sched import Instance, solve
from pyomo_sched.engine import conflict
from pyomo_sched.engine.cpsat import child, dialogue, prover
from pyomo_sched.engine.cpsat.messages import FoundStarts
from pyomo_sched.engine.methods import Choice, selecting
from pyomo_sched.engine.running.phases import open_problem

pytestmark = pytest.mark.slow

needs_it = pytest.mark.skipif(not child.is_installed(), reason="OR-Tools is not installed")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
#: The annealing alone proves nothing.
WITH_ANNEALING = ["list annealing", "CP-SAT"]


def project(jobs):
    rng = np.random.default_rng(1)
    return Instance(
        rng.integers(2, 30, jobs),
        machines=0,
        resources=dict.fromkeys("abc", 11),
        demand={job: {name: int(rng.integers(1, 8)) for name in "abc"} for job in range(jobs)},
        objective="makespan",
    )


def job_shop(orders, machines):
    rng = np.random.default_rng(0)
    routes = {
        order: [(int(machine), int(rng.integers(1, 30))) for machine in rng.permutation(machines)]
        for order in range(orders)
    }
    return Instance.from_routes(routes, objective="makespan")


@pytest.fixture
def children(monkeypatch):
    """Those that a solve starts, with their requests. All must be gone after it."""
    started = []

    class Noted(child.Child):
        def __init__(self):
            super().__init__()
            self.requests = []
            started.append(self)

        def ask(self, request):
            self.requests.append(request)
            super().ask(request)

    monkeypatch.setattr(prover, "Child", Noted)
    monkeypatch.setattr(conflict, "Child", Noted)
    monkeypatch.setattr(prover, "_LONGEST_HEAD_START", 0)
    # Otherwise the first of these tests could meet the compiler, and see one more child.
    with selecting(only=["list annealing"]):
        solve(project(8), 0.01)
    with selecting(only=WITH_ANNEALING):
        yield started
    assert all(it.process is None or it.process.poll() is not None for it in started)
    assert not [thread for thread in threading.enumerate() if "pyomo_sched" in thread.name]


def once_asked(monkeypatch, action):
    """Do that to the child, as soon as it has been given the problem."""
    ask = child.Child.ask
    monkeypatch.setattr(child.Child, "ask", lambda it, request: (ask(it, request), action(it)))


@needs_it
def test_it_proves_what_the_search_cannot_and_starts_from_our_schedule(children):
    result = solve(project(8), 600, threads=4)
    assert result.status == "optimal" and not result.advice
    request = children[0].requests[0]
    assert request.cores == 3 and request.hint is not None
    assert "ortools" not in sys.modules


@needs_it
def test_without_a_limit_one_seed_gives_one_answer(children, monkeypatch):
    monkeypatch.setattr(prover, "_EFFORT", 0.05)
    monkeypatch.setattr("pyomo_sched.engine.running.runner._WORK", 4 * prover._HEAD_START_WORK)
    one, other = (solve(project(30), threads=threads) for threads in (1, 8))
    assert [request.cores for it in children for request in it.requests] == [1, 1]
    assert one.status == "feasible"
    assert (one.schedule, one.lower_bound) == (other.schedule, other.lower_bound)


@needs_it
def test_one_child_finds_the_jobs_and_the_resource_that_leave_no_schedule(children):
    instance = Instance(
        dict.fromkeys("ABCDEFG", 2),
        machines=0,
        resources={"crew": 2, "power": 3},
        demand={job: {"crew": 1, "power": 1} for job in "ABCDEFG"},
        lags=dict.fromkeys(permutations("BDF", 2), -1),
        objective="makespan",
    )
    result = solve(instance)
    assert (result.status, result.conflict) == ("infeasible", ("B", "D", "F"))
    assert "'crew'" in str(result) and "power" not in str(result)
    assert len(children) <= 2


@needs_it
def test_ctrl_c_ends_it(children, monkeypatch):
    once_asked(monkeypatch, lambda _: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(project(60), 600, threads=2)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.interrupted and result.status == "feasible" and len(children) == 1


def wrong_schedule(it):
    zeros = np.zeros(60, dtype=np.int64)
    it._answers.put(FoundStarts(zeros - 3, zeros, np.arange(60), zeros - 1))


@needs_it
@pytest.mark.parametrize(
    ("mishap", "message"),
    [(lambda it: it.process.kill(), "Its process ended"), (wrong_schedule, "breaks a rule")],
)
def test_its_failure_loses_nothing(children, monkeypatch, caplog, mishap, message):
    once_asked(monkeypatch, mishap)
    monkeypatch.setattr(prover, "_EFFORT", 600)
    monkeypatch.setattr("pyomo_sched.engine.running.runner._WORK", 4 * prover._HEAD_START_WORK)
    with caplog.at_level(logging.WARNING, "pyomo_sched.engine"):
        result = solve(project(60))
    result.schedule.validate(preemption=False)
    assert message in caplog.text
    assert result.objective == min(it.objective for it in result.history)


@needs_it
def test_nor_does_a_process_that_cannot_start(children, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert solve(project(8), 1.5, threads=2).status == "feasible"
    assert "did not start" in caplog.text


@needs_it
def test_it_starts_again_from_a_better_schedule_and_gives_its_core_back(children, monkeypatch):
    monkeypatch.setattr(dialogue, "_FIRST_RESTART", 0)
    incumbent = open_problem(project(100), 0).incumbent
    incumbent.deadline = time.perf_counter() + 600
    cores, better = prover.Cores(2), solve(project(100), 0.3, threads=1).schedule
    proving = prover.Prover(incumbent, 0).on_lent_cores(cores)
    while not (children and children[0].requests):
        next(proving)
    assert cores.lent == 1
    incumbent.offer(type(better)(incumbent.instance, better.pieces))
    next(proving)
    first, second = children[0].requests
    assert second.most_cost == incumbent.cost < first.most_cost
    monkeypatch.setattr(prover, "_PATIENCE", -1)
    assert list(proving) == [] and cores.lent == 0


_ORPHANING = """
import os, sys, time
from pyomo_sched.engine.cpsat.child import Child
from pyomo_sched.engine.cpsat.exchange import Exchange
from pyomo_sched.engine.running.phases import open_problem
from tests.engine.test_cpsat_process import project
child = Child()
child.answer(None)
child.ask(Exchange(open_problem(project(60), 0).incumbent).request(1, 0))
child.answer(None)
if sys.argv[1] == "fork" and not os.fork():
    sys.stdin.read()
    os._exit(0)
print(child.process.pid, flush=True)
time.sleep(600)
"""


def is_running(pid):
    with suppress(FileNotFoundError, ProcessLookupError), open(f"/proc/{pid}/stat") as stat:
        return stat.read().rpartition(")")[2].split()[0] != "Z"
    return False


@needs_it
@on_linux
@pytest.mark.parametrize("parent", ["plain", "fork"])
def test_it_is_light_and_ends_if_we_are_killed(parent):
    command = [sys.executable, "-c", _ORPHANING, parent]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            pid = int(process.stdout.readline())
            with open(f"/proc/{pid}/maps") as maps:
                libraries = maps.read()
        finally:
            process.kill()
        for _ in range(3000):
            if is_running(pid):
                time.sleep(0.01)
        assert not is_running(pid)
    assert "/ortools/" in libraries
    assert not any(f"/{name}/" in libraries for name in ("highspy", "numba", "pyomo"))


@needs_it
def test_a_small_first_solve_does_not_wait_for_the_compiler(tmp_path):
    code = (
        "from tests.engine.test_cpsat_process import job_shop, solve\n"
        "from pyomo_sched.engine.running import precompile\n"
        "precompile._compile = None\n"
        "import pyomo_sched.engine.running.phases as phases\n"
        "phases._INSTEAD_OF_COMPILING = 600\n"
        "print(solve(job_shop(6, 4), 10, threads=1).status)\n"
    )
    # A copy has no cache beside its files.
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(pyomo_sched.__path__[0], tmp_path / "pyomo_sched", ignore=ignored)
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(tmp_path / "cache"))
    env = os.environ | folders | {"PYTHONPATH": os.getcwd()}
    run = subprocess.run(
        [sys.executable, "-c", code], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.stdout, run.stderr) == ("optimal\n", "")


def test_without_the_extra_a_result_that_it_would_have_helped_says_so(monkeypatch):
    for module in (child, import_module("pyomo_sched.engine.solve")):
        monkeypatch.setattr(module, "is_installed", lambda: False)
    with selecting():
        assert "pyomo-sched[cpsat]" in str(solve(project(30), 0.05))
        assert not solve(project(30), 0.05, gap=1).advice
        assert not solve(project(1), 0.05).advice
        assert not solve(Instance(range(1, 300), release=range(299, 0, -1)), 0).advice


def test_it_gets_no_core_where_our_own_methods_are_stronger():
    def runs(instance):
        with selecting():
            return Choice(open_problem(instance, 0)).runs("CP-SAT")

    assert runs(project(30)) and runs(job_shop(6, 6))
    assert not runs(job_shop(30, 20))
    assert not runs(Instance(range(1, 40), due=50, objective="weighted_tardiness"))
