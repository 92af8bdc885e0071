"""What a solve leaves behind in its process, and large hosts that have little time."""

import os
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.host_models import expediting, no_waiting, our_block, scenarios
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.solver.pacing import as_long_as, paced
from pyomo_sched.solver.search import steps
from pyomo_sched.solver.search.by_engine import Delegation
from pyomo_sched.solver.switches import switched_off
from tests.models import assert_solution, sched
from tests.solver.test_search import task_of

QUICK_SOLVE = """
import os, threading
import highspy, pyomo.environ as pyo, pyomo_sched as ps
from numba.core.compiler_lock import global_compiler_lock

m = pyo.ConcreteModel()
m.b = b = ps.SingleMachineBlock(duration=range(1, 11), weight=[7, 1] * 5)
m.c = pyo.Constraint(expr=b.completion[0] + b.completion[1] >= b.completion[2] + 3)
m.o = pyo.Objective(expr=b.weighted_completion)
pyo.SolverFactory("sched").solve(m, gap=0.05, time_limit=20)
print("pyomo_sched-annealing" in [each.name for each in threading.enumerate()])
print(global_compiler_lock._lock.acquire(blocking=False))
global_compiler_lock._lock.release()

pyo.SolverFactory("sched").solve(m, gap=0.05, time_limit=20, solver="appsi_highs")
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("threads", os.cpu_count() + 1)
highs.minimize(highs.addVariable(1, 2))
print(highs.getModelStatus().name)
"""


def test_a_solve_leaves_numbas_lock_and_the_threads_of_highs_free():
    printed = subprocess.check_output([sys.executable, "-c", QUICK_SOLVE], text=True, timeout=200)
    assert printed.split() == ["False", "True", "kOptimal"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_waits_for_a_run_of_highs_that_was_left_behind():
    code = """
import os, time
from pyomo_sched.solver.inner.threads import in_thread
running = in_thread(lambda: time.sleep(0.3))
if os.fork() == 0:
    os._exit(0 if running.done() else 1)
print(os.wait()[1])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0"


@pytest.mark.parametrize("kind", [no_waiting, scenarios, expediting])
def test_a_large_host_gets_a_first_solution_without_an_lp_bound_or_annealing(kind, monkeypatch):
    monkeypatch.setattr(steps, "_JOBS_PER_SECOND", 0)
    _, task = task_of(kind(np.random.default_rng(0), 600, our_block))
    task.wants_any = True
    with switched_off("annealing", "column_generation", "without_machines", "repair"):
        steps.search(task)
    assert task.incumbent.best is not None


def test_a_search_without_a_solution_uses_all_its_time(monkeypatch):
    """Time for writing a solution back is kept only once there is one."""
    left, model = [], expediting(np.random.default_rng(0), 9, our_block)

    def search(task):
        left.append(task.clock.limit)
        task.wants_any = True
        steps.search(task)
        left.append(task.clock.limit)

    monkeypatch.setattr("pyomo_sched.solver.call.search", search)
    monkeypatch.setattr(Clock, "elapsed", 0.0)
    with switched_off("engine", "annealing"):
        assert_solution(model, sched(model, time_limit=100))
    assert left[0] == 100 > left[1]


def test_long_preparations_stop_when_the_time_is_up():
    _, task = task_of(no_waiting(np.random.default_rng(0), 100, our_block))
    for prepare in (lambda: Delegation(task), lambda: task.cuts):
        with as_long_as(lambda: False):
            prepare()
            pytest.fail("It ran to its end.")
    assert len(list(paced(range(1000)))) == 1000
    assert Delegation(task).is_whole


def test_an_unfinished_bound_has_no_dust(capsys):
    model = pyo.ConcreteModel()
    model.shop = our_block(
        no_waiting(np.random.default_rng(0), 9, our_block).stage[0].shop.instance, 0, False
    )
    model.sum = pyo.Constraint(expr=sum(model.shop.start.values()) >= 0.5)
    model.cost = pyo.Objective(expr=model.shop.makespan + model.shop.weighted_completion)
    with switched_off("annealing"):
        bound = sched(model, gap=0.5, tee=True).problem.lower_bound
    assert bound == round(bound)
    assert f"bound {bound:.0f}\n" in capsys.readouterr().out
