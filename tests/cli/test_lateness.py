"""The command, the plan's workbook and the page give one account of who is late."""

import html
import random
import re
from datetime import datetime

import openpyxl
import pytest

from pyomo_sched import Calendar, Instance, Result, Schedule, plot, read, solve, write

WEEK = "--start 2026-03-02 --hours Mon-Fri:08:00-16:00"


def printed_table(out):
    lines = out.partition("Late: ")[2].splitlines()[2:]
    return [re.split(r"\s{2,}", line) for line in lines if "  " in line]


def orders_sheet(path="plan.xlsx"):
    header, *rows = openpyxl.load_workbook(path)["Orders"].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def orders_on_page(folder):
    table = re.search('<div id="orders">(.*?)</table>', (folder / "plan.html").read_text())[1]
    rows = (re.findall('data-head="(.*?)">(.*?)</td>', row) for row in table.split("<tr"))
    return [{head: html.unescape(text) for head, text in row} for row in rows if row]


def chains(rng):
    lines = ["Job,Duration,Due,Predecessors"]
    for job in range(6):
        due = rng.choice(["", rng.randint(1, 12), rng.randint(1, 12)]) if job else 0
        lines.append(f"J{job},{rng.randint(1, 6)},{due},{f'J{job - 1}' if job % 2 else ''}")
    return lines, "--machines 2"


def routes(rng):
    lines = ["Order,Operation,Machine,Duration,Due"]
    for order in "ABC":
        for step, machine in enumerate(rng.sample(["Saw", "Mill", "Oven"], 3), 1):
            due = rng.choice(["", rng.randint(1, 6 * step)]) if (order, step) != ("A", 3) else 1
            lines.append(f"{order},{step},{machine},{rng.randint(1, 5)},{due}")
    return lines, ""


@pytest.mark.filterwarnings("ignore:.*holds for the whole order")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("draw", [chains, routes])
def test_all_three_agree_with_the_schedule(command, folder, draw, seed):
    lines, flags = draw(random.Random(seed))
    (folder / "a.csv").write_text("\n".join(lines))
    out = command(f"solve a.csv {flags} -o plan.xlsx --plot plan.html").out
    ends = {
        tuple(row[:-3]): row[-1]
        for row in list(openpyxl.load_workbook("plan.xlsx")["Schedule"].values)[1:]
    }
    late = {}
    for job, due in read("a.csv").due.items():
        job = job if draw is routes else (job,)
        if ends[job] > due:
            late[job[0]] = max(late.get(job[0], 0), ends[job] - due)
    orders = {job[0] for job in ends}
    assert f"Late: {len(late)} of {len(orders)} " in out

    def check(rows):
        assert {name: end - due for name, due, end, _ in rows} == late
        assert {name: by for name, _, _, by in rows} == late

    check([(row[0], *map(int, row[-3:])) for row in printed_table(out)])
    sheet, page = orders_sheet(), orders_on_page(folder)
    assert len(sheet) == len(page) == len(orders)
    check(
        [
            (it["order"], it["due"], it.get("operation ends") or it["end"], it["late by"])
            for it in sheet
            if it["status"] == "late"
        ]
    )
    check(
        [
            (
                it.get("Order") or it["Job"],
                int(it["Due"]),
                int(it.get("Operation ends") or it["End"]),
                int(it["Status"].removeprefix("late by ")),
            )
            for it in page
            if it.get("Status", "").startswith("late")
        ]
    )
    assert re.search(rf"<dt>Late \w+</dt><dd>{len(late)}<", (folder / "plan.html").read_text())


def test_a_late_step_is_named_with_its_own_dates(command, folder):
    (folder / "a.csv").write_text(
        "Order,Op,Machine,Duration (h),Due\n"
        "Gate,1,Saw,3,2026-03-02 09:00\nGate,2,Mill,2,2026-03-04 12:00\n"
    )
    out = command(f"solve a.csv {WEEK} -o plan.xlsx --plot plan.html").out
    assert printed_table(out) == [["Gate", "1", "2026-03-02 09:00", "2026-03-02 11:00", "2"]]
    (row,), (shown,) = orders_sheet(), orders_on_page(folder)
    assert (row["due operation"], row["due"].hour, row["operation ends"].hour) == ("1", 9, 11)
    assert row["end"] == datetime(2026, 3, 2, 13)
    assert (shown["Due operation"], shown["Due"], shown["Operation ends"]) == (
        "Gate / 1",
        "Mon 2 Mar 2026 09:00",
        "Mon 2 Mar 2026 11:00",
    )


def test_the_title_of_a_picture_counts_late_orders():
    steps = {("A", 1): {"saw": 2}, ("A", 2): {"mill": 2}}
    instance = Instance(steps, precedence=[list(steps)], due=1)
    assert plot.gantt(solve(instance)).get_title("left").endswith("; 1 order late")


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("Job,Duration (h),Due\nA,50,2026-03-07\nB,1,2026-03-06 20:00\n", ""),
        ("Job,Op,Duration (h),Due\nA,1,25,2026-03-07\nA,2,25,\nB,1,1,2026-03-06 20:00\n", ""),
        (
            "Job,Saw (h),Mill (h),Due\nA,25,25,2026-03-07\nB,1,1,2026-03-06 20:00\n",
            "--routing sequence",
        ),
    ],
)
def test_a_due_date_in_closed_hours_is_shown_as_it_was_given(command, folder, content, flags):
    (folder / "a.csv").write_text(content)
    out = command(f"solve a.csv {WEEK} {flags} -o plan.xlsx --plot plan.html").out
    assert printed_table(out)[0][1] == "2026-03-07"
    assert [it["due"] for it in orders_sheet()] == [datetime(2026, 3, 7), datetime(2026, 3, 6, 20)]
    shown = [it["Due"] for it in orders_on_page(folder)]
    assert shown == ["Sat 7 Mar 2026", "Fri 6 Mar 2026 20:00"]
    assert '["Due","Sat 7 Mar 2026"]' in (folder / "plan.html").read_text()


def test_a_due_date_that_means_never_has_a_date_too(folder):
    calendar = Calendar("2026-03-02", "hours", hours="Mon-Fri 8-16")
    result = solve(Instance({"A": 1}, due=10**12, calendar=calendar))
    write(result, "plan.xlsx")
    plot.save(result, "plan.html")
    assert orders_sheet()[0]["status"] == orders_on_page(folder)[0]["Status"] == "on time"


def test_a_date_on_an_earlier_step_is_said_to_hold_for_the_order(command, folder):
    rows = "Order,Op,Machine,Duration,Hard deadline\nA,1,Saw,2,6\nA,2,Mill,4,{}\nB,1,Saw,1,\n"
    (folder / "a.csv").write_text(rows.format(""))
    out = command("solve a.csv").out
    assert "objective 9," in out
    assert "holds for the whole order. To give one step a date of its own, give the last" in out
    (folder / "a.csv").write_text(rows.format(99))
    out = command("solve a.csv").out
    assert "objective 8," in out
    assert "whole order" not in out


def test_a_date_on_a_middle_step_gets_a_warning(command, folder):
    (folder / "a.csv").write_text("Order,Op,Machine,p,Due\nA,1,Saw,2,\nA,2,Mill,4,6\nA,3,Saw,1,\n")
    assert "holds for the whole order" in command("solve a.csv").err


@pytest.mark.parametrize(
    ("bound", "shown"), [(765.999999999234, 766), (765.49999999999, 765.5), (765.9999, 765.9999)]
)
def test_a_bound_is_shown_without_its_rounding_margin(command, folder, monkeypatch, bound, shown):
    result = Result(Schedule(Instance([770]), [(0, 0, 0, 770)]), bound, "feasible", 0)
    monkeypatch.setattr("pyomo_sched.cli.solve_command.solve", lambda *_, **__: result)
    assert f"lower bound {shown}," in command("solve jobs.csv -o plan.xlsx -o plan.json").out
    assert f'"lower_bound": {shown},' in (folder / "plan.json").read_text()
    summary = {row[0]: row[1] for row in openpyxl.load_workbook("plan.xlsx")["Summary"].values}
    assert summary["lower bound"] == shown
    assert f"lower bound {shown}," in plot.progress(result).get_title("left")
