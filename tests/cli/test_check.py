import json

import pytest

PREEMPTIVE = "job,start,end\nA,0,1\nB,1,3\nA,3,5\nC,5,6\n"


@pytest.mark.parametrize(
    ("plan", "status", "verdict"),
    [
        ("Task;Start\nC;0\nB;1\nA;3\n", 0, "feasible: objective 22"),
        ("job,start\nC,0\nB,1\nA,2\n", 1, "infeasible: Jobs 'B' and 'A' overlap"),
        ("job,start\nB,0\nC,2\nA,3\n", 1, "infeasible: Job 'B' starts at 0, before its release"),
        ("job,start\nC,0\nB,1\n", 1, "infeasible: Job 'A' is not in the schedule"),
        ("job,start,end\nC,0,1\nB,1,3\nA,3,5\n", 1, "infeasible: Job 'A' runs for 2"),
        (PREEMPTIVE, 1, "infeasible: Job 'A' is in several pieces"),
    ],
)
def test_verdicts(command, folder, plan, status, verdict):
    (folder / "plan.csv").write_text(plan)
    run = command("check jobs.csv plan.csv")
    assert (run.status, run.out[: len(verdict)], run.err) == (status, verdict, "")


def test_preemption_can_be_allowed(command, folder):
    (folder / "plan.csv").write_text(PREEMPTIVE)
    verdict = json.loads(command("check jobs.csv plan.csv --preemption --json").out)
    assert verdict == {"feasible": True, "objective": 26, "fault": None}


def test_a_job_of_no_duration_needs_a_free_machine(command, folder):
    (folder / "jobs.csv").write_text("job,p\nA,2\nZ,0\n")
    for start, status in ((0, 0), (1, 1), (2, 0)):
        (folder / "plan.csv").write_text(f"job,start\nA,0\nZ,{start}\n")
        assert command("check jobs.csv plan.csv").status == status


def test_a_file_cannot_declare_itself_fractional(command, folder):
    (folder / "jobs.csv").write_text("job,p\nA,2\n")
    pieces = [{"job": "A", "machine": machine, "start": 0, "end": 1} for machine in (0, 1)]
    (folder / "plan.json").write_text(json.dumps({"fractional": True, "pieces": pieces}))
    run = command("check jobs.csv plan.json --machines 2 --preemption")
    assert (run.status, "more than one machine" in run.out) == (1, True)


def test_an_unreadable_schedule_is_bad_input(command):
    status, out, err = command("check jobs.csv jobs.csv")
    assert (status, out) == (2, "")
    assert "no start column" in err


@pytest.mark.parametrize("plan", ["plan.csv", "plan.tsv", "plan.xlsx", "plan.json"])
@pytest.mark.parametrize("name", ["Lodz", "Łódź"])
@pytest.mark.parametrize("encoding", ["cp1250", "utf-16-le"])
@pytest.mark.parametrize(("machines", "objective"), [("1", 4.375), ("1,Ż", 3.25)])
def test_check_accepts_what_solve_wrote(command, folder, plan, name, encoding, machines, objective):
    (folder / "week.csv").write_text(f"job;Czas\n{name};1,125\n007;2,125\n", encoding=encoding)
    options = f"--decimal , --encoding {encoding} --columns Czas=duration --machines {machines}"
    assert command(f"solve week.csv -o {plan} {options}").status == 0
    assert command(f"check week.csv {plan} {options}").out == f"feasible: objective {objective}\n"


def test_the_decimal_mark_holds_for_a_schedule_made_elsewhere(command, folder):
    (folder / "week.csv").write_text("job;p\nA;1.000\n")
    (folder / "plan.tsv").write_text("job\tmachine\tstart\tend\nA\t0\t0\t1.000\n")
    assert command("check week.csv plan.tsv --decimal ,").out == "feasible: objective 1000\n"
