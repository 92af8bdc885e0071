from datetime import datetime

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.dates import date2num

from pyomo_sched import Calendar, Instance, OptionError, Schedule, SingleMachineBlock, plot, solve
from pyomo_sched.plot.outcomes import as_timeline
from tests.plot.figures import bars, drawn_texts, in_turn, points
from tests.plot.plans import ODD_NAMES, WEEKDAYS, flow_shop, paint_line
from tests.shops import shop_keywords

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def labelled(ax, label):
    (collection,) = (each for each in ax.collections if each.get_label() == label)
    return bars(collection)


def row_names(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def colours(ax):
    return [to_hex(colour) for colour in ax.collections[0].get_facecolors()]


def march(day, hour):
    return pytest.approx(date2num(datetime(2026, 3, day, hour)), abs=1e-8)


def test_every_rule_has_its_mark():
    ax = plot.gantt(paint_line(unit="h"))
    assert row_names(ax) == ["D", "A", "B"]
    assert labelled(ax, "set-up") == [(1, 5, 6), (2, 10, 12)]
    assert labelled(ax, "break") == [(1, 3, 4)]
    assert labelled(ax, "late") == [(2, 12, 14)]
    assert points(ax, "due date") == [(11, 1)]
    assert points(ax, "missed due date") == [(8, 2)]
    assert points(ax, "deadline") == [(4, 0)]
    assert ax.get_title("left").endswith("1 late\nRejected: C")
    assert ax.get_xlabel() == "time in hours"


@pytest.mark.parametrize(("rows", "broken"), [("machine", [1]), ("job", [1, 3])])
def test_a_break_is_in_the_rows_of_its_machine(rows, broken):
    ax = plot.gantt(flow_shop("AB", ["saw", "mill"], breaks={"mill": [(0, 2)]}), rows=rows)
    assert labelled(ax, "break") == [(row, 0, 2) for row in broken]


def test_colours_go_by_family_or_by_order():
    shop = flow_shop("ABC", ["saw", "mill"])
    a1, a2, b1, b2, c1, c2 = colours(ax := plot.gantt(shop))
    assert a1 == a2 == c1 == c2 != b1 == b2
    assert {"steel", "brass"} <= drawn_texts(ax.figure)
    a1, a2, b1, b2, c1, c2 = colours(plot.gantt(shop, color_by="order"))
    assert (a1, b1, c1) == (a2, b2, c2)
    assert len({a1, b1, c1}) == 3


def test_families_named_for_colours_get_them():
    assert colours(plot.gantt(flow_shop("AB", ["booth"], ["White", "red"]))) == [
        "#ffffff",
        "#ff9e9e",
    ]


def test_a_chain_of_predecessors_shares_a_colour_and_keeps_its_names():
    jobs = ["cut", "sew", "mix", "bake"]
    instance = Instance(dict.fromkeys(jobs, 1), precedence=[jobs[:2], jobs[2:]], machines=2)
    pieces = [(job, at // 2, at % 2, at % 2 + 1) for at, job in enumerate(jobs)]
    cut, sew, mix, bake = colours(ax := plot.gantt(Schedule(instance, pieces)))
    assert cut == sew != mix == bake
    assert set(jobs) <= drawn_texts(ax.figure)


def test_machines_are_in_natural_order_unless_the_work_flows_one_way():
    ax = plot.gantt(flow_shop("AB", ["M10", "M1", "M2"]))
    assert row_names(ax) == ["M1", "M2", "M10"]
    assert {(2, 0, 2), (0, 2, 4), (1, 4, 6)} < set(bars(ax.collections[0]))
    ax = plot.gantt(flow_shop("AB", ["Saw", "Lathe 10", "Lathe 2", "Booth"]))
    assert row_names(ax) == ["Saw", "Lathe 2", "Lathe 10", "Booth"]
    ax = plot.gantt(flow_shop("AB", ["Lathe 10", "Saw", "Lathe 2", "booth"]))
    assert row_names(ax) == ["booth", "Lathe 2", "Lathe 10", "Saw"]


def test_several_schedules_share_the_axis_and_their_jobs_colours():
    saw = Schedule(Instance({"A": 0.5, "B": 1}), [("A", 0, 0, 0.5), ("B", 0, 0.5, 1.5)])
    booths = Instance({"B": 2, "A": 3}, machines=["north", "south"])
    paint = Schedule(booths, [("B", "north", 2, 4), ("A", "south", 1, 4)])
    ax = plot.gantt({"saw": saw, "paint": paint})
    assert row_names(ax) == ["saw", "paint: north", "paint: south"]
    assert bars(ax.collections[0]) == [(0, 0, 0.5), (0, 0.5, 1.5), (1, 2, 4), (2, 1, 4)]
    a, b, second_b, second_a = colours(ax)
    assert a == second_a != b == second_b
    assert row_names(plot.gantt([saw, paint], rows="order")) == ["A", "B"]


def test_blocks_bring_their_names():
    model = pyo.ConcreteModel()
    model.saw, model.mill = SingleMachineBlock(duration=[1]), SingleMachineBlock(duration=[2])
    model.cost = pyo.Objective(expr=model.saw.weighted_completion + model.mill.weighted_completion)
    with pytest.raises(OptionError, match="no schedule"):
        plot.gantt([model.saw, model.mill])
    pyo.SolverFactory("highs").solve(model)
    pyo.TransformationFactory("sched.round").apply_to(model)
    assert row_names(plot.gantt([model.saw, model.mill])) == ["saw", "mill"]


def test_timestamps_do_not_squeeze_the_plan():
    now = 1_800_000_000
    ax = plot.gantt(Schedule(Instance([100], release=now), [(0, 0, now, now + 100)]))
    assert ax.get_xlim() == pytest.approx((now, now + 100), abs=2)


def test_different_units_are_refused():
    with pytest.raises(OptionError, match="hours, minutes"):
        plot.gantt([paint_line(unit="h"), paint_line(unit="min")])


def test_60_jobs_on_one_machine_are_all_named():
    jobs = [f"Order {number}" for number in range(60)]
    ax = plot.gantt(in_turn(jobs))
    assert set(jobs) <= drawn_texts(ax.figure)
    boxes = [text.get_window_extent() for text in ax.get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_hundreds_on_one_machine_run_in_strips_with_their_names():
    jobs = [f"J{number}" for number in range(150)]
    figure = plot.gantt(in_turn(jobs)).figure
    assert [round(np.mean(ax.get_xlim())) for ax in figure.axes] == [25, 75, 125]
    assert set(jobs) <= drawn_texts(figure)


def test_names_stay_text_in_the_legend_and_the_title():
    assert set(ODD_NAMES) <= drawn_texts(plot.gantt(flow_shop(range(7), ["saw"], ODD_NAMES)).figure)
    nothing = Schedule(Instance({r"$\oops{$": 1}, rejection_cost=0), [])
    assert r"Rejected: $\oops{$" in drawn_texts(plot.gantt(nothing).figure)


def test_a_break_without_end_can_be_drawn_in_dates():
    instance = Instance([2], breaks=[(3, 10**9)], calendar=WEEKDAYS)
    ax = plot.gantt(Schedule(instance, [(0, 0, 0, 2)]))
    assert labelled(ax, "break")[0][1] == march(6, 11)


def test_a_job_pauses_over_the_weekend():
    ax = plot.gantt(paint_line(calendar=WEEKDAYS))
    parts = [bar[1:] for bar in bars(ax.collections[0]) if bar[0] == 1]
    assert parts == [(march(6, 14), march(6, 16)), (march(9, 8), march(9, 10))]
    assert (march(6, 16), march(9, 8)) in [bar[1:] for bar in labelled(ax, "closed")]
    assert points(ax, "missed due date") == [(march(6, 16), 2)]
    assert {"Fri 6 Mar", "Mon 9 Mar", "12:00"} <= drawn_texts(ax.figure)
    closes, opens, noon = (
        ax.transData.transform((date2num(datetime(2026, 3, *at)), 0))[0]
        for at in ((6, 16), (9, 8), (9, 12))
    )
    assert opens - closes == pytest.approx((noon - opens) / 2)


@pytest.mark.parametrize("unit", ["seconds", "minutes", "hours", "days", "weeks"])
@pytest.mark.parametrize("hours", [None, "Mon-Sat 22:10-06:00 07:00-09:00"])
def test_dates_never_collide(unit, hours):
    ax = plot.gantt(paint_line(calendar=Calendar("2026-12-31 23:00", unit, hours=hours)))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_legend_clears_dates_that_gain_a_line():
    ax = plot.gantt(flow_shop(range(20), ["saw"], calendar=WEEKDAYS))
    assert not any("\n" in text.get_text() for text in ax.get_xticklabels())
    ax.set_xlim(datetime(2026, 3, 6, 8), datetime(2026, 3, 6, 16))
    ax.figure.draw_without_rendering()
    assert "\n" in ax.get_xticklabels()[0].get_text()
    name = ax.xaxis.label.get_window_extent()
    assert all(text.get_window_extent().y1 <= name.y0 for text in ax.get_legend().get_texts())


@settings(max_examples=30)
@given(st.integers(0, 10**9))
def test_what_is_drawn_adds_up_to_the_schedule(seed):
    calendar = Calendar("2026-03-06 09:00", "hours", hours="Mon-Fri 08:00-10:00 11:00-12:00")
    schedule = solve(Instance(**shop_keywords(seed, 4), calendar=calendar)).schedule
    if schedule is None:
        return
    timeline, instance = as_timeline(schedule), schedule.instance
    work, setups = timeline.work, timeline.setups
    hours = np.bincount(work.job, 24 * (work.end - work.start), len(instance.jobs))
    lengths = [schedule.completion.get(j, 0) - schedule.start.get(j, 0) for j in instance.jobs]
    assert hours == pytest.approx(lengths, abs=1e-6)
    setup_hours = 24 * (setups.end - setups.start).sum()
    assert setup_hours == pytest.approx(schedule.terms["setup_time"], abs=1e-6)
    weights = np.array(list(instance.weight.values()))
    assert weights @ timeline.late == pytest.approx(schedule.terms["weighted_late_jobs"])
    closes, opens = timeline.date_scale.closed.T
    assert not ((work.start[:, None] < opens) & (closes < work.end[:, None])).any()


@pytest.mark.parametrize(("release", "at"), [(0, march(6, 16)), (8, march(9, 8))])
def test_a_job_of_no_duration_is_drawn_on_the_date_of_the_tables(release, at):
    instance = Instance({"A": 8, "B": 0}, release={"B": release}, calendar=WEEKDAYS)
    timeline = as_timeline(Schedule(instance, [("A", 0, 0, 8), ("B", 0, 8, 8)]))
    for bars_or_jobs in (timeline.work, timeline.times):
        assert (bars_or_jobs.start[1], bars_or_jobs.end[1]) == (at, at)


def test_a_schedule_without_dates_takes_the_calendar_of_the_others():
    saw = Schedule(Instance({"A": 8}, calendar=WEEKDAYS), [("A", 0, 0, 8)])
    paint = Schedule(Instance({"A": 2}, due=9), [("A", 0, 8, 10)])
    (order,) = as_timeline([saw, paint]).deliveries
    assert (order.start.day, order.end, order.tardiness) == (6, datetime(2026, 3, 9, 10), 1)
