"""The command as a planner uses it."""

import json
import sys

import pytest
from rich.progress import Progress

import pyomo_sched
from pyomo_sched import read
from pyomo_sched.cli import compile_command
from pyomo_sched.engine.running.precompile import load_kernels

ORDERS = """\
Order,Duration (min),Release,Due
A,600,2026-03-06 08:00,2026-03-09 10:00
B,60,2026-03-06 08:00,2026-03-10
"""


def test_it_says_what_it_understood_and_who_is_late(command, folder):
    (folder / "week.csv").write_text(ORDERS)
    lines = command("solve week.csv --hours Mon-Fri:08:00-16:00").out.splitlines()
    assert lines[1] == (
        "2 jobs on 1 machine, with due dates; times in minutes from 2026-03-06 08:00, "
        "working Mon-Fri:08:00-16:00; objective weighted_completion."
    )
    assert lines[-5:] == [
        "A    2026-03-06 09:00  2026-03-09 11:00",
        "Late: 1 of 2 jobs",
        "job               due               end  late by (working minutes)",
        "A    2026-03-09 10:00  2026-03-09 11:00                         60",
        "The objective ignores lateness. To keep it down, give --objective weighted_tardiness.",
    ]
    options = "--hours Mon-Fri:08:00-16:00 --objective weighted_tardiness"
    assert command(f"solve week.csv {options} -o plan.csv").out.endswith("No job is late.\n")
    assert command(f"check week.csv plan.csv {options}").out.startswith("feasible: objective 0\n")
    assert command("check week.csv plan.csv").status == 1


@pytest.mark.parametrize(
    "text", ["makespan+2*weighted-completion", "makespan,weighted_completion=2"]
)
def test_a_sum_of_terms(command, text):
    answer = json.loads(command(f"solve jobs.csv --json --objective {text}").out)
    assert (answer["objective"], answer["terms"]["makespan"]) == (50, 6)
    assert "objective 2*weighted_completion + makespan" in answer["understood"]


@pytest.mark.parametrize(
    ("content", "flags", "objective"),
    [
        ("Order,Hours\nA,1\n", "--columns Hours=duration", 1),
        (",Press,Laser\nA,4,3\nB,8,9\n", "--routing choice", 11),
        ("job,machine,p\nA,X,3\nA,Y,2\n", "--routing sequence", 5),
        ("p,r\n2,2026-03-02\n", "--unit hours", 2),
        ("p (h),r\n2,02/03/2026\n", "--date-order dmy", 2),
        ("job;p\nA;1,250\n", "--decimal ,", 1.25),
    ],
)
def test_a_message_gives_the_flag_to_type(command, folder, content, flags, objective):
    (folder / "a.csv").write_text(content)
    first = command("solve a.csv")
    assert flags in first.out + first.err
    assert json.loads(command(f"solve a.csv --json {flags}").out)["objective"] == objective


def test_an_unknown_term(command):
    run = command("solve jobs.csv --objective tardiness")
    assert run.status == 2
    assert "Did you mean 'weighted_tardiness'" in run.err


def test_rejected_jobs(command, folder):
    (folder / "a.csv").write_text("job,p,Rejection cost\nA,9,2\nB,1,\n")
    assert "Rejected: 'A'" in command("solve a.csv -o plan.xlsx").out
    assert command("check a.csv plan.xlsx").out == "feasible: objective 3\nRejected: 'A'\n"
    assert json.loads(command("check a.csv plan.xlsx --json").out)["rejected"] == ["A"]


def test_deadlines_that_cannot_be_met(command, folder):
    (folder / "a.csv").write_text("job,p,Hard deadline\nA,2,3\nB,2,3\n")
    run = command("solve a.csv -o plan.xlsx --plot plan.png")
    assert (run.status, list(folder.glob("plan.*"))) == (1, [])
    assert "infeasible: no schedule meets the deadlines of 2 jobs: 'A', 'B'" in run.out
    assert "no schedule to put in plan.xlsx" in run.err
    answer = json.loads(command("solve a.csv --json -o plan.json").out)
    assert (answer["status"], answer["conflict"]) == ("infeasible", ["A", "B"])
    assert json.loads((folder / "plan.json").read_text())["pieces"] == []


def test_the_template_is_read_and_never_written_over(command, folder):
    assert command("template shop.xlsx").status == 0
    shop = read("shop.xlsx")
    assert shop.duration["A-102", "10"] == {"Saw": 190, "Laser": 150}
    assert (shop.setup["Booth"]["red", "white"], shop.setup["Saw"]) == (45, {})
    assert (shop.breaks, shop.due["A-103", "20"]) == ({"Laser": ((300, 480),)}, 88 * 60)
    assert (shop.closed["Saw"][0], shop.closed["Laser"][0]) == ((480, 1440), (720, 1440))
    assert shop.demand["A-104", "20"] == {"Operators": 1, "Rack": 1, "Powder": 10}
    assert command("template shop.xlsx").status == command("template shop.csv").status == 2


@pytest.mark.parametrize("cached", [False, True])
def test_compile_shows_how_far_it_is_on_a_terminal(command, monkeypatch, tmp_path, cached):
    # A kernel of the test's own, which Numba compiles in a moment.
    name = f"tiny_{cached}_kernel"
    source = "from pyomo_sched.engine.running.compiling import kernel\n"
    source += "@kernel\ndef twice(x: int) -> int:\n    return 2 * x\n"
    (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.setattr(pyomo_sched, "__path__", [*pyomo_sched.__path__, str(tmp_path)])
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compile_command, "compile_all", lambda: load_kernels([name]))
    if cached:
        load_kernels([name])
    shown = []
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(Progress, "update", lambda *_, description: shown.append(description))
    assert ("already" in command("compile").out) == cached
    assert any(text.startswith("compiling") and text.endswith("0 of 1") for text in shown) != cached
