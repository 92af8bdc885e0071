"""``--from``, and the planner's week in the manual."""

import json
import re
from html import escape
from pathlib import Path

import openpyxl
import pytest

MANUAL = Path(__file__).parents[2] / "docs" / "workbooks.md"
HEADER = "Order,Op,Machine,Duration (h),Due,Status\n"
MONDAY = "A,1,Saw,2,,\nA,2,Mill,3,9,\nB,1,Saw,1,,\nB,2,Mill,1,9,\n"


def test_the_week_in_the_manual(command, folder):
    """Each table that follows a sheet's name in bold is typed in, and each command is run."""
    week = MANUAL.read_text(encoding="utf-8").split("## A planner's week")[1].split("\n## ")[0]
    steps = re.findall(r"\*\*(\w+)\*\*[^|`*]*((?:\|.*\n)+)|```console\n([^`]*)```", week)
    assert len(steps) > 8
    for title, table, session in steps:
        if table:
            type_in(folder / "shop.xlsx", title, table)
        for entry in session.split("$ pyomo-sched ")[1:]:
            line, *shown = entry.splitlines()
            run = command(line)
            warnings = [it for it in run.err.splitlines() if "is not deducted" not in it]
            assert (run.status, warnings) == (0, [])
            printed = iter(run.out.splitlines())
            for text in shown:
                assert any(it.startswith(text.removesuffix("...")) for it in printed), run.out


def type_in(path, title, table):
    book = openpyxl.load_workbook(path)
    header, _, *rows = ([it.strip() for it in line.split("|")[1:-1]] for line in table.splitlines())
    sheet = book[title]
    names = [cell.value for cell in sheet[1]]
    for first in reversed(sheet["A"][1:]):
        if first.value in (row[0] for row in rows):
            sheet.delete_rows(first.row)
    for row in rows:
        sheet.append(
            {names.index(name) + 1: it for name, it in zip(header, row, strict=True) if it}
        )
    book.save(path)


@pytest.mark.parametrize("plan", ["plan.csv", "plan.json", "plan.xlsx"])
def test_the_last_plan_may_be_in_any_format_and_be_written_over(command, folder, plan):
    (folder / "shop.csv").write_text(HEADER + MONDAY)
    solve = "solve shop.csv --objective weighted_tardiness"
    (folder / "old.csv").write_text(
        "job,operation,machine,start\nA,1,Saw,0\nA,2,Mill,2\nB,1,Saw,4\nB,2,Mill,7\nZ,1,Saw,9\n"
    )
    assert "4 kept, 0 moved, 1 done or gone." in command(f"{solve} --from old.csv -o {plan}").out
    (folder / "shop.csv").write_text(HEADER + MONDAY.replace("Mill,3", "Mill,6"))
    run = command(f"{solve} --from {plan} -o {plan} -o new.xlsx --json")
    move = {"job": ["B", "2"], "old_machine": "Mill", "old_start": 7, "machine": "Mill", "start": 8}
    assert json.loads(run.out)["moved"] == [move]
    rows = list(openpyxl.load_workbook("new.xlsx")["Moved"].values)
    assert rows[1:] == [("B", "2", "Mill", 7, "Mill", 8)]
    assert command(f"check shop.csv {plan}").status == 0


def test_an_order_whose_done_steps_were_deleted_is_found_in_the_last_plan(command, folder):
    (folder / "old.csv").write_text("job,operation,start\nA,1,0\nA,2,5\n")
    (folder / "shop.csv").write_text("Order,Duration,Due\nA,1,9\n")
    run = command("solve shop.csv --from old.csv --objective weighted_tardiness --json")
    assert json.loads(run.out)["pieces"][0]["start"] == 5


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--from other.csv", "none of the jobs that are to be planned"),
        ("--from missing.csv", "missing.csv"),
        ("jobs.csv --from other.csv", "the last plan of one file"),
        ("--keep-within 5%", "needs a plan to keep"),
    ],
)
def test_faults(command, folder, flags, cause):
    (folder / "other.csv").write_text("job,start\nZ,0\n")
    run = command(f"solve jobs.csv {flags}")
    assert (run.status, run.out) == (2, "")
    assert cause in run.err


def test_a_pin_without_a_time_and_a_running_step_stay_where_the_last_plan_had_them(command, folder):
    (folder / "old.csv").write_text("job,operation,machine,start\nA,1,Laser,0\nB,1,Laser,7.5\n")
    rows = "A,1,Saw,1,,running\nA,1,Laser,2,,running\nB,1,Saw,1,,Pinned\nB,1,Laser,3,,Pinned\n"
    (folder / "shop.csv").write_text(HEADER + rows + "B,2,Mill,1,,\n")
    run = command("solve shop.csv --from old.csv --json")
    places = {
        tuple(it["job"]): (it["machine"], it["start"]) for it in json.loads(run.out)["pieces"]
    }
    assert (places["A", "1"], places["B", "1"], run.err) == (("Laser", 0), ("Laser", 7.5), "")
    (folder / "new.csv").write_text(
        "job,operation,machine,start\nA,1,Laser,0\nB,1,Laser,2\nB,2,Mill,5\n"
    )
    assert "7.5" in command("check shop.csv new.csv --from old.csv").out


def test_each_form_of_the_plan_says_what_it_ignores(command, folder):
    (folder / "shop.csv").write_text("Job,Duration,Fixed start\nA,2,0\n<B>,2,1\n")
    run = command("solve shop.csv -o plan.xlsx --plot plan.html")
    caution, rule = (line.strip() for line in run.out.splitlines()[-2:])
    assert caution.startswith("CAUTION")
    assert rule.startswith("The plan ignores that '<B>'")
    assert rule.startswith(openpyxl.load_workbook("plan.xlsx").active["A2"].value)
    assert f"<li>{escape(rule)}</li>" in (folder / "plan.html").read_text(encoding="utf-8")
    assert command("check shop.csv plan.xlsx").out.endswith(f"{rule}\n")
    assert json.loads(command("solve shop.csv --json").out)["ignored"] == [rule]


def test_the_work_lists_mark_a_changeover_during_downtime(command, folder):
    (folder / "shop.csv").write_text("Job,Machine,Duration\nA,Saw,1\nB,Saw,2\n")
    (folder / "setups.csv").write_text("From,To,Time\nA,B,1\nB,A,1\n")
    (folder / "downtime.csv").write_text("From,To\n1,4\n")
    command("solve shop.csv --with setups.csv --with downtime.csv -o plan.xlsx --plot plan.html")
    *_, last = openpyxl.load_workbook("plan.xlsx")["Saw"].values
    assert (last[0], last[-1]) == ("B", "changeover during downtime")
    assert (folder / "plan.html").read_text(encoding="utf-8").count(">1, during downtime<") == 1


def test_the_orders_are_named_that_a_breakdown_leaves_without_a_machine(command, folder):
    (folder / "shop.csv").write_text(HEADER + MONDAY + "C,1,Saw,1,,\n")
    (folder / "downtime.csv").write_text("Machine,From,To\nMill,0,open\n")
    run = command("solve shop.csv --with downtime.csv")
    assert (run.status, "Down: Mill, needed by A, B." in run.out) == (1, True)
