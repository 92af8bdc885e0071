import csv
import errno
import json
import os
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyomo_sched import (
    Instance,
    InstanceError,
    OptionError,
    Result,
    Schedule,
    ScheduleError,
    read,
    read_schedule,
    write,
)

pytestmark = pytest.mark.filterwarnings("error::pyomo_sched.InputWarning")

AWKWARD = [
    "007",
    "NA",
    "Fräsen",
    "=1+1",
    "+a",
    "-",
    "@b",
    "'=c",
    "a,b",
    "a b",
    "a",
    "b",
    'q"',
    "[]",
]
AWKWARD += ["[1]", "none", "json:1", "p", "duration", "#N/A", "Total"]
NAMES = st.one_of(
    st.sampled_from(AWKWARD),
    st.text(min_size=1, max_size=4),
    st.integers(-2, 3),
    st.tuples(st.integers(0, 2), st.sampled_from(AWKWARD)),
)
TIMES = st.integers(0, 5000).map(lambda count: count / 1000) | st.integers(0, 9)


@st.composite
def instances(draw):
    names = draw(st.sampled_from([NAMES, st.sampled_from(AWKWARD), st.integers(-2, 9)]))
    jobs = draw(st.lists(names, min_size=1, max_size=5, unique=True))
    machines = draw(
        st.none() | st.integers(1, 3) | st.lists(names, min_size=1, max_size=3, unique=True)
    )
    duration = TIMES
    if isinstance(machines, list) and draw(st.booleans()):
        duration = st.dictionaries(st.sampled_from(machines), TIMES, min_size=1)
    pairs = [(a, b) for index, a in enumerate(jobs) for b in jobs[:index] if machines is None]
    return Instance(
        {job: draw(duration) for job in jobs},
        weight=[draw(TIMES | st.floats(0, 100)) for _ in jobs],
        release=[draw(TIMES) for _ in jobs],
        precedence=[pair for pair in pairs if draw(st.booleans())],
        machines=machines,
    )


@settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(instance=instances())
@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.json"])
def test_an_instance_reads_back_equal(tmp_path, name, instance):
    write(instance, tmp_path / name)
    assert read(tmp_path / name) == instance


@pytest.mark.parametrize(
    "instance", [Instance([Fraction(10**9, 999_983), 2], release=[0, 0.5]), Instance({})]
)
def test_what_csv_cannot_hold_goes_to_json(tmp_path, instance):
    with pytest.raises(InstanceError, match="Write JSON"):
        write(instance, tmp_path / "a.csv")
    write(instance, tmp_path / "a.json")
    assert read(tmp_path / "a.json") == instance


def in_sequence(jobs, machine="=M"):
    instance = Instance(dict.fromkeys(jobs, 0.125), machines=[machine, 7])
    return Schedule(instance, [(job, machine, n / 8, (n + 1) / 8) for n, job in enumerate(jobs)])


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.json", "a.XLSX"])
def test_a_schedule_reads_back_equal(tmp_path, name):
    schedule = in_sequence([*AWKWARD, 5, -5, 10**17 + 1, (1, "a"), " padded "])
    write(schedule, tmp_path / name)
    assert read_schedule(tmp_path / name, schedule.instance) == schedule


def test_formulas_stay_text(tmp_path):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=2"]
    write(in_sequence(names), tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="") as file:
        assert [row[:2] for row in csv.reader(file)][1:] == [["'" + name, "'=M"] for name in names]
    write(in_sequence(names), tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]


def test_json_has_a_version_and_a_results_bound(tmp_path):
    write(Result(in_sequence(["A"]), 0.1, "feasible", 2.0), tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    assert (document["version"], document["lower_bound"], document["objective"]) == (1, 0.1, 0.125)
    assert document["pieces"] == [{"job": "A", "machine": "=M", "start": 0, "end": 0.125}]


def test_a_full_disk_leaves_the_file_whole(saved, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = saved("before")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*jobs\.csv"):
        write(in_sequence(["A"]), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["before"]


@pytest.mark.parametrize(
    ("jobs", "name"),
    [(["a\x01"], "a.xlsx"), ([1, "1"], "a.csv"), ([frozenset()], "a.json"), (["\ud800"], "a.csv")],
)
def test_a_name_that_the_format_cannot_hold_leaves_the_file_whole(saved, jobs, name):
    path = saved("before", name)
    with pytest.raises(ScheduleError, match="name"):
        write(in_sequence(jobs), path)
    assert path.read_text() == "before"


def test_a_link_and_the_permissions_survive(saved):
    path = saved("before")
    path.chmod(0o640)
    link = path.with_name("link.csv")
    link.symlink_to(path)
    write(Instance({"A": 3}), link)
    assert link.is_symlink()
    assert (read(path), path.stat().st_mode & 0o777) == (Instance({"A": 3}), 0o640)


def test_bad_arguments(tmp_path):
    with pytest.raises(OptionError, match=r"\.csv, \.tsv, \.json"):
        write(Instance([1]), tmp_path / "a.txt")
    with pytest.raises(OptionError, match="and then the path"):
        write("a.csv", Instance([1]))
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        write(Instance([1]), tmp_path / "none" / "a.csv")


def test_machines_whose_names_end_like_units_read_back(tmp_path):
    instance = Instance({"A": {"Saw (min)": 1, "Laser (h)": 2}})
    write(instance, tmp_path / "jobs.csv")
    assert read(tmp_path / "jobs.csv") == instance


def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Instance({"A": 1}), "~$jobs.csv")
    assert read("~$jobs.csv") == Instance({"A": 1})
