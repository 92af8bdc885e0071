"""What only a process of its own can show."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

pytestmark = pytest.mark.slow

SOLVE = [sys.executable, "-m", "pyomo_sched", "solve", "jobs.csv"]


def test_a_pipe_gets_no_progress_and_an_ascii_locale_no_crash(folder):
    (folder / "jobs.csv").write_text("job,p\nFräsen,3\n", encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "FORCE_COLOR": "1"}
    run = subprocess.run(SOLVE, capture_output=True, check=True, env=environment)
    assert rb"Fr\xe4sen" in run.stdout
    assert not {ord("\x1b"), ord("\r")} & set(run.stderr)


def test_a_terminal_gets_progress():
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    shown = b""
    with subprocess.Popen(SOLVE, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert b"objective 22" in run.stdout.read()
    os.close(screen)
    assert b"reading" in shown


def test_a_closed_pipe_costs_no_file_and_prints_no_traceback(folder):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*SOLVE, "-o", "plan.csv"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert b"BrokenPipe" not in run.stderr
    assert (folder / "plan.csv").exists()


def test_it_is_registered_under_pyomo(folder):
    (folder / "plan.csv").write_text("job,start\nA,0\n")
    pyomo = [sys.executable, "-m", "pyomo.scripting.pyomo_main"]
    run = subprocess.run([*pyomo, "sched", "check", "jobs.csv", "plan.csv"], capture_output=True)
    assert (run.returncode, run.stdout[:10]) == (1, b"infeasible")


def test_reading_csv_imports_nothing_heavy():
    code = (
        "import sys, pyomo_sched, pyomo_sched.cli.main; pyomo_sched.read('jobs.csv');"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"pandas", "matplotlib", "openpyxl", "numba", "highspy", "rich", "loky"}
    assert not heavy & set(run.stdout.split())
