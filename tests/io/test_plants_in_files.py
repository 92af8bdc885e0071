"""Version 3 of the JSON format, and plans with modes or without machines."""

import json
import math
from fractions import Fraction

import pytest

from pyomo_sched import (
    InputWarning,
    Instance,
    InstanceError,
    Schedule,
    ScheduleError,
    read,
    read_schedule,
    write,
)
from tests.plants import in_unit, plant_keywords

ROUTED = Instance.from_routes(
    {
        "A": [("press", 4), 2, [{"duration": 3, "machine": "paint", "demand": {"crew": 1}}]],
        7: [{"press": 2, "paint": 5}, [{"duration": 1, "cost": 2.5}, {"duration": 2}]],
    },
    resources={"crew": [(0, 1), (9, 2)]},
    tools={("mould", 1): 1, 5: 2},
    stocks={"resin": [(0, 1.5), (4, 2)]},
    demand={("A", 0): {("mould", 1): 1, "resin": 0.5}, 7: {5: 1}},
    closed={"press": [(2, 5), (90, math.inf)]},
    max_delay={(("A", 0), ("A", 1)): 0},
    lags={(("A", 0), (7, 0)): -3},
    blocking=[7],
    fixed={("A", 0): ("press", 0), (7, 1): 20},
    rejection_cost={"A": 50},
    setup={("A", 7): 1, (7, "A"): math.inf},
    initial_setup={"paint": {7: 2}},
)
PLAN = Schedule(
    ROUTED,
    [
        (("A", 0), "press", 0, 7),
        (("A", 1), None, 7, 9),
        (("A", 2), "paint", 9, 12),
        ((7, 0), "press", 8, 10),
        ((7, 1), None, 20, 21),
    ],
)
TWINS = Instance(
    modes={
        "A": [{"duration": 2, "demand": {"Ann": 1}}, {"duration": 2, "demand": {"Bob": 1}}],
        "B": [{"duration": 1, "machine": "M"}, {"duration": 3, "machine": "N"}],
    },
    resources={"Ann": 1, "Bob": 1},
    rejection_cost={"B": 9},
)
PROJECT = Instance({"dig": 3, "pour": 2}, precedence=[("dig", "pour")], machines=0)


def saved_again(instance, path):
    """The document, which must be JSON without Python's Infinity and NaN."""
    write(instance, path)
    assert read(path) == instance
    return json.loads(path.read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("unit", [1, Fraction(1, 10), Fraction(1, 3)])
def test_random_plants_come_back(tmp_path, unit):
    versions = []
    for seed in range(120):
        try:
            instance = Instance(**in_unit(plant_keywords(seed, 5), unit))
        except InstanceError:
            continue
        versions.append(saved_again(instance, tmp_path / "a.json")["version"])
        assert unit.denominator == 3 or "/" not in (tmp_path / "a.json").read_text()
    assert versions.count(3) > 50
    assert 2 in versions


@pytest.mark.parametrize("instance", [ROUTED, TWINS, PROJECT, Instance({}, machines=0)])
def test_names_of_any_kind_come_back(tmp_path, instance):
    assert saved_again(instance, tmp_path / "a.json")["version"] == 3


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"resources": {"crew": 1}}, "resources"),
        ({"closed": [(1, 2)]}, "closed time"),
        ({"machines": 0}, "jobs without a machine"),
        ({"lags": {(0, 1): 1}}, "lags"),
        ({"tools": {"mould": 2}}, "counts of tools"),
        ({"precedence": [(0, 1)], "blocking": True}, "blocking"),
        ({"modes": {"C": [{"duration": 1, "machine": 0}]}}, "modes"),
    ],
)
def test_a_table_refuses_a_plants_rules_by_name(tmp_path, keywords, name):
    with pytest.raises(InstanceError, match=f"no place for the {name}. Write JSON"):
        write(Instance([1, 2], **keywords), tmp_path / "a.csv")
    assert not (tmp_path / "a.csv").exists()


def test_a_file_written_by_hand(saved):
    text = """{"resources": {"crew": 2}, "blocking": true, "max_delay": 4,
        "closed": {"N": [[8, "inf"]]}, "jobs": [
        {"job": "A", "modes": [{"duration": "1/3", "machine": "N", "demand": {"crew": 1}}]},
        {"job": "B", "duration": {"M": 2}, "predecessors": ["A"], "deadline": 9,
         "fixed": {"machine": "M", "start": 1}}]}"""
    assert read(saved(text, "a.json")) == Instance(
        {"A": None, "B": {"M": 2}},
        modes={"A": [{"duration": Fraction(1, 3), "machine": "N", "demand": {"crew": 1}}]},
        precedence=[("A", "B")],
        deadline={"B": 9},
        resources={"crew": 2},
        blocking=True,
        max_delay=4,
        closed={"N": [(8, math.inf)]},
        fixed={"B": ("M", 1)},
    )


@pytest.mark.parametrize(
    ("top", "job", "message"),
    [
        ({"resorces": {}}, {}, "key 'resorces' is unknown"),
        ({}, {"demnd": {"crew": 1}}, "key 'demnd' is unknown"),
        ({"demand": {"A": {}}}, {}, "'demand' is at the top. Give it on each job"),
        ({"due": 3}, {}, "'due' is at the top"),
        ({}, {"tools": {"mould": 1}}, "'tools' is on a job.*'demand'"),
        ({}, {"closed": []}, "'closed' is on a job"),
        ({"version": 2, "lags": []}, {}, "version is 2, which has no key 'lags'"),
        ({"version": 1}, {"fixed": 3}, "version is 1, which has no key 'fixed'"),
        ({}, {"modes": [{"duration": 1}]}, "both 'modes' and 'duration'"),
        ({}, {"duration": None}, "neither 'duration' nor 'modes'"),
        ({}, {"duration": None, "modes": [{"time": 1}]}, "unknown key 'time'"),
        ({}, {"duration": None, "modes": {"duration": 1}}, "modes of job 'A'"),
        ({}, {"demand": {"crew": 1}}, "names 'crew', which is not in"),
        ({}, {"demand": 5}, "demand of job 'A'"),
        ({}, {"blocking": "no"}, "Give true or false"),
        ({"blocking": True}, {"blocking": True}, "at the top and on jobs"),
        ({}, {"fixed": {"at": 3}}, r"Give a start, or \[machine, start\]"),
        ({}, {"fixed": True}, "fixed start of job 'A'"),
        ({}, {"max_delay": 1}, "'max_delay', but no predecessor"),
        ({"resources": ["crew"]}, {}, "key 'resources'.*not an object"),
        ({"lags": [{"from": "A", "to": "A", "max": 1}]}, {}, "lag 1 has the unknown key 'max'"),
        ({"lags": [{"from": "A", "min": 1}]}, {}, "lag 1 is"),
        ({"lags": [{"from": "A", "to": "Z", "min": 1}]}, {}, "'Z'"),
        ({"all_or_none": ["A"]}, {}, "list of lists"),
    ],
)
def test_faults(saved, top, job, message):
    document = {"version": 3, "jobs": [{"job": "A", "duration": 1} | job]} | top
    with pytest.raises(InstanceError, match=rf"a\.json: .*{message}"):
        read(saved(json.dumps(document), "a.json"))


def test_a_key_can_be_set_aside(saved):
    path = saved('{"version": 3, "jobs": [{"job": "A", "duration": 1, "note": "x"}]}', "a.json")
    assert read(path, columns={"note": None}) == Instance({"A": 1})


def test_a_demand_that_is_a_number_is_still_a_quantity(saved):
    path = saved('{"version": 2, "jobs": [{"job": "A", "cycle": 2, "demand": 5}]}', "a.json")
    assert read(path) == Instance({"A": 10})


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.xlsx"])
@pytest.mark.parametrize(
    "schedule",
    [
        PLAN,
        Schedule(TWINS, [("A", None, 0, 2)], mode={"A": 1}),
        Schedule(PROJECT, [("dig", None, 0, 3), ("pour", None, 3, 5)]),
    ],
)
def test_plans_come_back(tmp_path, schedule, name):
    schedule.validate()
    write(schedule, tmp_path / name)
    assert read_schedule(tmp_path / name, schedule.instance) == schedule
    if name == "a.json":
        assert json.loads((tmp_path / name).read_text())["version"] == 3


def test_a_plan_needs_only_what_the_instance_leaves_open(saved):
    text = "job,operation,machine,start,mode\nA,0,,0,\nA,1,,7,\nA,2,,9,\n7,0,press,8,\n7,1,,20,0"
    assert read_schedule(saved(text), ROUTED) == PLAN
    twins = read_schedule(saved("job,start,mode\nA,0,1\nB,0,1"), TWINS)
    assert (twins.machine, twins.completion) == ({"A": None, "B": "N"}, {"A": 2, "B": 3})
    assert read_schedule(saved("job,start\ndig,0\npour,3"), PROJECT).completion["pour"] == 5


@pytest.mark.parametrize(
    ("instance", "text", "message"),
    [
        (TWINS, "job,start,end\nA,0,2", "'A' fits several of its modes"),
        (TWINS, "job,start,mode\nA,0,2", "'A' has no mode '2'. Its modes are numbered 0 to 1"),
        (TWINS, "job,start,mode\nA,0,-1", "'A' has no mode '-1'"),
        (TWINS, "job,start,mode\nA,0,0\nA,1,1", "another mode in an earlier row"),
        (TWINS, "job,start\nB,0", "'B' has a choice of machines"),
        (PROJECT, "job,machine,start\ndig,M,0", "the instance has no machines"),
        (PROJECT, '{"version": 3, "pieces": [{"job": "dig", "start": 0, "mood": 1}]}', "'mood'"),
    ],
)
def test_faults_of_plans(saved, instance, text, message):
    with pytest.raises(ScheduleError, match=message):
        read_schedule(saved(text, "plan.txt"), instance)


def test_a_mode_is_not_dropped_in_silence(saved):
    with pytest.warns(InputWarning, match="'mode'"):
        read_schedule(saved("job,start,mode\ndig,0,1\npour,3,1"), PROJECT)
