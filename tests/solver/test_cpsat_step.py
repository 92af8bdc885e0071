"""CP-SAT within a solve of a host: its cores, its process, and what happens when that fails."""

import logging
import sys
import threading

import pyomo.environ as pyo
import pytest

from benchmarks.small_hosts import Case
from pyomo_sched.engine.cpsat.child import Child, is_installed
from pyomo_sched.engine.methods import selecting
from pyomo_sched.solver.search import by_cpsat
from pyomo_sched.solver.switches import PARTS, switched_off
from tests.models import assert_solution, sched, solve

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not is_installed(), reason="OR-Tools is not installed"),
]


@pytest.fixture
def requests(monkeypatch, request):
    """Those of a solve in which only CP-SAT searches. Its child must be gone afterwards."""
    children, asked = [], []

    class Noted(Child):
        def __init__(self):
            super().__init__()
            children.append(self)

        def ask(self, question):
            asked.extend([question] if question else [])
            super().ask(question)

    monkeypatch.setattr(by_cpsat, "Child", Noted)
    with selecting(), switched_off(*set(PARTS) - {"cpsat", *getattr(request, "param", ())}):
        yield asked
    assert all(it.process.poll() is not None for it in children)
    assert not [thread for thread in threading.enumerate() if "cpsat" in thread.name]
    assert "ortools" not in sys.modules


def oven(jobs=4):
    return Case("oven", jobs, 0).model("blocks")


@pytest.mark.parametrize("threads", [1, 3])
def test_it_proves_a_batch_oven_from_the_best_solution_within_the_threads(requests, threads):
    model = oven()
    results = sched(model, time_limit=600, threads=threads)
    pyo.assert_optimal_termination(results)
    assert_solution(model, results)
    assert model.cost() == pytest.approx(solve(Case("oven", 4, 0).model("big_m")))
    assert requests[-1].hint is not None
    assert max(request.cores for request in requests) == threads


def test_without_a_limit_its_work_is_counted_on_one_core(requests):
    pyo.assert_optimal_termination(sched(oven(), threads=4))
    assert [(it.cores, it.effort is None) for it in requests] == [(1, False)]


def test_ctrl_c_ends_it_and_keeps_the_solution(requests, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(by_cpsat.CpSatSearch, "lend", interrupt)
    model = oven()
    results = sched(model, time_limit=600, threads=2)
    assert results.solver.termination_condition == pyo.TerminationCondition.userInterrupt
    assert_solution(model, results)


@pytest.mark.parametrize("requests", [["exact_mip"]], indirect=True)
def test_the_search_goes_on_if_its_process_dies(requests, monkeypatch, caplog):
    start = by_cpsat.Child.__init__
    monkeypatch.setattr(by_cpsat.Child, "__init__", lambda it: (start(it), it.process.kill())[0])
    with caplog.at_level(logging.WARNING):
        pyo.assert_optimal_termination(sched(oven(3), time_limit=600, threads=2))
    assert "CP-SAT has failed" in caplog.text


def test_no_process_starts_for_a_large_host_or_in_a_short_time(requests, monkeypatch):
    monkeypatch.setattr(by_cpsat, "Child", pytest.fail)
    sched(oven(), time_limit=0.1)
    monkeypatch.setattr(by_cpsat, "_MOST_JOBS", 3)
    sched(oven(), time_limit=600, gap=1)
