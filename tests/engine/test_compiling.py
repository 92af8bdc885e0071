"""When Numba is loaded and when it compiles, in fresh processes and on one tiny kernel."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import pyomo_sched
from pyomo_sched.engine.running import precompile

KERNEL = """
from pyomo_sched.engine.running.compiling import kernel

@kernel
def double(number: int) -> int:
    return 2 * number

print(double(21))
"""


def run(folder, code):
    script = folder / "script.py"
    if not script.exists():  # Writing it again would make Numba's cache stale.
        script.write_text(code)
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(folder / "home"))
    environment["PYTHONPATH"] = str(Path(pyomo_sched.__file__).parent.parent)
    command = [sys.executable, str(script)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_only_the_first_run_compiles_and_says_so(tmp_path):
    first, again = run(tmp_path, KERNEL), run(tmp_path, KERNEL)
    assert first.stdout == again.stdout == "42\n"
    assert first.stderr.count("Compiling") == 1
    assert again.stderr == ""


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    # Files in the folders' places stop even root, whom permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert run(tmp_path, KERNEL).stdout == "42\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_tiny_and_easy_instances_need_no_compiled_code(tmp_path):
    code = """
import sys
from pyomo_sched import Instance, solve

chain = [(job, job + 1) for job in range(20)]
print(solve(Instance(range(8), release=range(8, 0, -1))).status)
print(solve(Instance(range(50), range(50, 0, -1), precedence=chain)).status)
print("numba" in sys.modules)
"""
    assert run(tmp_path, code).stdout.split() == ["optimal", "optimal", "False"]


@pytest.mark.parametrize(
    ("machines", "needed", "unused"),
    [(1, "order_moves", "queue_moves"), (2, "queue_moves", "order_moves")],
)
def test_a_method_loads_only_its_own_kernels(machines, needed, unused):
    code = f"""
import sys
from pyomo_sched import Instance, solve

solve(Instance(range(1, 13), range(12, 0, -1), range(12), machines={machines}), gap=1e-3)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert f"pyomo_sched.engine.local_search.{needed}_kernel" in loaded
    assert f"pyomo_sched.engine.local_search.{unused}_kernel" not in loaded


def test_the_kernels_of_a_module_are_found_through_its_imports(monkeypatch):
    found = []
    monkeypatch.setattr(precompile, "load_kernels", found.extend)
    precompile.load_kernels_of("bounds.fast_machine", "local_search.queue_moves")
    assert sorted(found) == [
        "engine.bounds.preemptive_wspt_kernel",
        "engine.local_search.queue_moves_kernel",
        "engine.local_search.random_kernel",
    ]


def test_progress_is_told_only_while_kernels_compile(tmp_path):
    code = """
import os
os.environ["NUMBA_CACHE_DIR"] = os.environ["HOME"]
from pyomo_sched.engine.running.precompile import load_kernels_of, observing

with observing(lambda done, total: print(done, total)):
    load_kernels_of("bounds.precedence_relaxation_kernel", "local_search.random_kernel")
"""
    first, again = run(tmp_path, code), run(tmp_path, code)
    assert first.stdout.splitlines()[0] == "0 2"
    assert first.stdout.splitlines()[-1] == "2 2"
    assert first.stderr == again.stderr == again.stdout == ""
