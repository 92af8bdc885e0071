"""The formats of the field's benchmark sets. The numbers are made up."""

import pytest

from pyomo_sched import InputWarning, Instance, InstanceError, read

pytestmark = pytest.mark.filterwarnings("error")
SHOP = [[{"M1": 5}, {"M2": 7}, {"M3": 1}], [{"M3": 4}, {"M1": 0}, {"M2": 9}]]
PAIRS = "2 3\n1 5 2 7 3 1\n3 4 1 0 2 9\n"
TIMES, MACHINES = " 5 7 1\n 4 0 9\n", " 1 2 3\n 3 1 2\n"
JOB_HEADING = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
FLOW_HEADING = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
STARS = "*" * 72
PROJECT = f"""{STARS}
jobs (incl. supersource/sink ):  3
  - doubly constrained        :  0   D
{STARS}
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      1      0        9        1        9
{STARS}
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          1           2
   2        2          1           3
   3        1          0
{STARS}
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  N 1
{"-" * 72}
  1      1     0       0    0
  2      1     3       2    6
         2     8       1    0
  3      1     0       0    0
{STARS}
RESOURCEAVAILABILITIES:
  R 1  N 1
    2    5
{STARS}
"""
LAGS = "1 1 0 0\n0 1 1 1 [0]\n1 1 2 2 0 [4] [-3]\n2 1 0\n0 1 0 0\n1 1 4 2\n2 1 0 0\n3\n"


def routes(shop):
    assert shop.objective == {"makespan": 1}
    return [[shop.duration[it] for it in steps] for steps in shop.orders.values()]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (PAIRS, "a.txt"),
        ("#++++\n# instance a1\n#++++\n# processing times, 2x3\n" + PAIRS.replace(" ", "\t"), "a1"),
        (PAIRS.replace("\n3 4", "\n# the second job\n3 4").replace("\n", " \r\n"), "a.jsp"),
        (f"{JOB_HEADING} 2 3 77 88 21 20\nTimes\n{TIMES}Machines\n{MACHINES}", "a.txt"),
        (f"2 3\n{TIMES}{MACHINES}", "a.txt"),
        ("2 3 1\n3 1 1 5 1 2 7\n 1 3 1\n3 1 3 4 1 1 0 1 2 9\n\n", "a.fjs"),
        ("2 3\n3 1 1 5 1 2 7 1 3 1\n3 1 3 4 1 1 0 1 2 9\n", "a.txt"),
    ],
)
def test_one_job_shop_in_each_format(saved, text, name):
    assert routes(read(saved(text, name))) == SHOP


def test_machines_keep_their_numbers(saved):
    shop = read(saved("1 3 1.5\n2 2 2 4 0 6 1 2 3\n", "a.fjs"))
    assert shop.machines == ("M0", "M1", "M2")
    assert routes(shop) == [[{"M0": 6, "M2": 4}, {"M2": 3}]]


def test_the_same_rows_may_be_a_choice_of_machines(saved):
    assert read(saved(PAIRS), routing="choice").duration["J2"] == {"M1": 0, "M2": 9, "M3": 4}


def test_a_flow_shop_has_a_row_for_each_machine(saved):
    shop = read(saved(f"{FLOW_HEADING} 2 2 77 21 20\nprocessing times :\n 5 7\n 4 9\n"))
    assert routes(shop) == [[{"M1": 5}, {"M2": 4}], [{"M1": 7}, {"M2": 9}]]


def test_an_open_shop_has_no_order_of_steps(saved):
    heading = "number of jobs, number of machines, time seed, machine seed, upper bound :\n"
    path = saved(f"{heading}2 3 7 8 21 20\nprocessing times :\n{TIMES}machines :\n{MACHINES}")
    shop = read(path)
    assert (shop.precedence, shop.resources) == ((), {"J1": 1, "J2": 1})
    assert (shop.duration["J2 on M3"], shop.demand["J2 on M3"]) == ({"M3": 4}, {"J2": 1})
    assert routes(read(path, routing="sequence")) == SHOP


def test_one_of_several_instances(saved):
    line = " ++++++++\n"
    path = saved(
        f"These are 2 instances.\n{line} instance x1\n{line} A 1x2 instance\n 1 2\n 0 3 1 4\n"
        f"{line}\n instance x2\n\n{line} Another\n{PAIRS}{line} END OF DATA\n"
    )
    with pytest.warns(InputWarning, match="2 instances, 'x1', 'x2'.*sheet='x2'"):
        assert routes(read(path)) == [[{"M0": 3}, {"M1": 4}]]
    assert routes(read(path, sheet="x2")) == routes(read(path, sheet="2")) == SHOP


def test_projects(saved):
    modes = [{"duration": 3, "demand": {"R1": 2, "N1": 6}}, {"duration": 8, "demand": {"R1": 1}}]
    project = read(saved(PROJECT.replace("\n", "\r"), "a.txt"))
    assert set(project.release.values()) == {0}
    assert (project.modes["2"], project.resources, project.stocks) == (modes, {"R1": 2}, {"N1": 5})
    assert project.precedence == (("1", "2"), ("2", "3"))
    assert read(saved(LAGS, "a.SCH")).lags == {("0", "1"): 0, ("1", "2"): 4, ("1", "0"): -3}
    assert read(saved("2 1\n3\n\n4 2 1\n2\n1 0 0\n", "a.rcp")) == Instance(
        {"1": 4, "2": 1},
        precedence=[("1", "2")],
        machines=0,
        resources={"R1": 3},
        demand={"1": {"R1": 2}},
        objective="makespan",
    )


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (PAIRS[:-5], "a.txt", "line 1 announces 2 jobs on 3 machines, but 2 rows of 4 or 6"),
        (PAIRS.replace("3 4", "7 4"), "a.txt", "the machine 7"),
        (PAIRS.replace("2 9", "2 nine"), "a.txt", "line 3: 'nine' is no time"),
        ("1 2\n2 1 1 5 2 1 6\n", "a.fjs", "do not hold so many routes"),
        ("3 3\n1 2 3\n4 5 6\n7 8 9\n", "a.txt", "does not say what its rows are"),
        (PROJECT[:700], "a.sm", "not a whole project in PSPLIB's"),
        (PROJECT.replace("8       1", "8"), "a.mm", "counts do not match"),
        (LAGS.replace("2 2 0 [4]", "2 2 9 [4]"), "a.sch", "counts do not match"),
    ],
)
def test_a_damaged_file_is_refused(saved, text, name, message):
    with pytest.raises(InstanceError, match=message):
        read(saved(text, name))


@pytest.mark.parametrize(
    "text", ["p\tw\tr\n1\t2\n3\t4\t5\n", "Plan\n2026 12\nw r p\n2 0 1\n4 5 3\n"]
)
def test_a_table_with_a_short_row_of_numbers_is_still_a_table(saved, text):
    assert read(saved(text, "a.txt")) == Instance([1, 3], [2, 4], [0, 5])
