import os
import subprocess
import sys
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from threading import Event

import pytest

from pyomo_sched import Failure, Instance, InstanceError, OptionError, solve_many
from pyomo_sched.engine.running.processes import LocalWorkers

pytestmark = pytest.mark.slow

INSTANCES = [Instance([length, 1], weight=[1, 5]) for length in (9, 2, 4)]
OPTIMA = [15, 8, 10]


def test_order_failures_and_the_callback():
    seen = {}
    with ThreadPoolExecutor(2) as threads:
        outcomes = solve_many(
            iter([*INSTANCES[:2], "jobs.csv", INSTANCES[2]]),
            executor=threads,
            callback=seen.__setitem__,
        )
        assert threads.submit(abs, -1).result() == 1
    assert seen == dict(enumerate(outcomes))
    failure = outcomes.pop(2)
    assert (failure.status, type(failure.error)) == ("failed", InstanceError)
    assert [result.objective for result in outcomes] == OPTIMA


def test_local_processes_serve_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "plan.py"
    script.write_text(
        "from pyomo_sched import Instance, solve_many\n"
        "print([r.objective for r in solve_many([Instance([2, 1]), Instance([7])])])\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert run.stdout == "[4, 7]\n"


def test_a_process_that_dies_costs_only_its_own_call():
    workers = LocalWorkers(2)
    try:
        dying, *others = workers.submit(os._exit, 1), *(workers.submit(os.getpid) for _ in range(2))
        assert isinstance(dying.exception(), BrokenExecutor)
        assert os.getpid() not in [other.result() for other in others]
        assert workers.submit(abs, -1).result() == 1
    finally:
        workers.close()


def test_a_local_dask_cluster():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        *results, failure = solve_many([*INSTANCES, None], executor=client.get_executor())
        with pytest.raises(OptionError, match=r"get_executor\(\)"):
            solve_many(INSTANCES, executor=client)
    assert [result.objective for result in results] == OPTIMA
    assert [result.schedule.instance for result in results] == INSTANCES
    assert isinstance(failure, Failure)


def test_ctrl_c_keeps_what_is_done():
    release = Event()

    class StallsAfterOne(ThreadPoolExecutor):
        def submit(self, *args, **kwargs):
            future = super().submit(*args, **kwargs)
            super().submit(release.wait)
            return future

    def interrupt(index, outcome):
        raise KeyboardInterrupt

    with StallsAfterOne(1) as executor:
        first, *rest = solve_many(INSTANCES, executor=executor, callback=interrupt)
        release.set()
    assert first.objective == OPTIMA[0]
    assert [type(failure.error) for failure in rest] == [CancelledError] * 2


def test_an_executor_that_refuses_work_gives_failures():
    executor = ThreadPoolExecutor()
    executor.shutdown()
    assert [it.status for it in solve_many(INSTANCES, executor=executor)] == ["failed"] * 3


def test_nothing_to_solve():
    assert solve_many([]) == []


@pytest.mark.parametrize(
    "arguments",
    [
        {"instances": INSTANCES[0]},
        {"time_limit": -1},
        {"gap": "1%"},
        {"seed": 0.5},
        {"callback": 1},
    ],
)
def test_a_bad_option_is_raised_once(arguments):
    with pytest.raises(OptionError, match=next(iter(arguments))):
        solve_many(**{"instances": INSTANCES, **arguments})
