"""When Numba is loaded, and when and where kernels are compiled."""

import os
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import numba
import pytest

import pyomo_sched
from pyomo_sched.engine.running import compile_helper, kernel_cache, precompile

pytestmark = pytest.mark.slow

KERNELS = """
from pyomo_sched.engine.running.compiling import kernel

@kernel
def double(number: int) -> int:
    return 2 * number

@kernel
def triple(number: int) -> int:
    return 3 * number
"""
MODULES = {
    "toy_kernel": KERNELS,
    "toy_user": "from pyomo_sched.toy_kernel import double",
    "toy_method": "from pyomo_sched import toy_user",
    "toy_other_kernel": KERNELS,
}


def run(code, folder, **variables):
    """In a new process."""
    (script := folder / "script.py").write_text(textwrap.dedent(code))
    root = str(Path(pyomo_sched.__file__).parent.parent)
    environment = {**os.environ, "PYTHONPATH": root, **variables}
    done = subprocess.run(
        [sys.executable, script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def toys(tmp_path, monkeypatch):
    """Modules of the package that compile in a moment, here and in a helper, and an empty cache."""
    for name, source in MODULES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.setattr(pyomo_sched, "__path__", [*pyomo_sched.__path__, str(tmp_path)])
    extension = f"import pyomo_sched; pyomo_sched.__path__.append({str(tmp_path)!r}); from "
    program = compile_helper._PROGRAM.replace("from ", extension)
    monkeypatch.setattr(compile_helper, "_PROGRAM", program)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    yield
    for name in MODULES:
        sys.modules.pop(f"pyomo_sched.{name}", None)
        vars(pyomo_sched).pop(name, None)


def test_only_the_first_run_compiles_and_says_so(tmp_path):
    code = KERNELS + "print(double(21))"
    first, again = (run(code, tmp_path, NUMBA_CACHE_DIR="cache") for _ in range(2))
    assert first.stdout == again.stdout == "42\n"
    assert first.stderr.count("Compiling") == 1
    assert again.stderr == ""


def test_tiny_and_easy_instances_need_no_compiled_code(tmp_path):
    code = """
        import sys
        from pyomo_sched import Instance, solve

        chain = [(job, job + 1) for job in range(20)]
        print(solve(Instance(range(8), release=range(8, 0, -1))).status)
        print(solve(Instance(range(50), range(50, 0, -1), precedence=chain)).status)
        print("numba" in sys.modules)
    """
    assert run(code, tmp_path).stdout.split() == ["optimal", "optimal", "False"]


@pytest.mark.parametrize(
    ("machines", "needed", "unused"),
    [(1, "pseudo_schedule", "earliest_finish"), (2, "earliest_finish", "beam")],
)
def test_a_method_loads_only_its_own_kernels(tmp_path, machines, needed, unused):
    code = f"""
        import sys
        from pyomo_sched import Instance, solve

        solve(Instance(range(1, 13), range(12, 0, -1), range(12), machines={machines}), gap=1e-3)
        print(*(name.rpartition(".")[2] for name in sys.modules))
    """
    loaded = run(code, tmp_path).stdout.split()
    assert f"{needed}_kernel" in loaded
    assert f"{unused}_kernel" not in loaded


def test_the_engine_works_with_numba_disabled(tmp_path):
    code = """
        from pyomo_sched import Instance, solve

        jobs = Instance(range(1, 13), range(12, 0, -1), range(24, 0, -2), machines=2)
        solve(jobs, time_limit=0.5).schedule.validate(preemption=False)
        routes = {order: [(step % 3, 1 + step) for step in range(order, order + 3)]
                  for order in range(5)}
        shop = Instance.from_routes(routes, objective="makespan")
        solve(shop, time_limit=0.5).schedule.validate(preemption=False)
    """
    assert run(code, tmp_path, NUMBA_DISABLE_JIT="1").stderr == ""


def test_the_kernels_of_a_module_are_found_through_its_imports(toys):
    assert not precompile.are_compiled(["toy_other_kernel"])
    precompile.load_kernels(["toy_method"])
    assert import_module("pyomo_sched.toy_user").double.is_loaded
    assert precompile.are_compiled(["toy_method"])
    assert not precompile.are_compiled(["toy_other_kernel"])


def test_progress_is_told_only_while_kernels_compile(toys):
    first, again = [], []
    for told in (first, again):
        with precompile.observing(lambda *counts, told=told: told.append(counts)):
            precompile.load_kernels(["toy_kernel"])
        del sys.modules["pyomo_sched.toy_kernel"]
    assert (first[0], first[-1], again) == ((0, 2), (2, 2), [])


def test_a_helper_fills_a_relative_cache_folder_in_the_background(toys, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", tmp_path.name)
    monkeypatch.chdir(tmp_path)
    assert not precompile.are_compiled(["toy_kernel"])
    monkeypatch.chdir(tmp_path.parent)
    assert precompile.compile_in_background(["toy_kernel"]).wait(120)
    assert len(list((tmp_path / tmp_path.name).rglob("*.kernel"))) == 2
    assert precompile.are_compiled(["toy_kernel"])
    double = import_module("pyomo_sched.toy_kernel").double
    assert not double.is_loaded
    assert (double(21), len(double.stats.cache_hits)) == (42, 1)


def test_what_a_helper_dies_over_is_compiled_here(toys, monkeypatch):
    monkeypatch.setattr(compile_helper, "_PROGRAM", "print(flush=True); input()")
    precompile.load_kernels(["toy_kernel", "toy_other_kernel"])
    for name in ("toy_kernel", "toy_other_kernel"):
        module = import_module(f"pyomo_sched.{name}")
        assert module.double.is_loaded
        assert module.triple.is_loaded


def test_compiling_ahead_is_refused_where_nothing_can_be_saved(toys, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_make_writable", lambda folder: False)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        precompile.compile_all()
    assert not import_module("pyomo_sched.toy_kernel").double.is_loaded
