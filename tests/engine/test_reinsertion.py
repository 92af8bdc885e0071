"""The tabu search for jobs that hold a machine and a worker."""

import random
from itertools import combinations

import pytest

from pyomo_sched import Instance
from pyomo_sched.engine.projects.held_pairs import held_pairs
from pyomo_sched.engine.running.phases import open_problem
from tests.engine.alone import run_alone
from tests.plants import Plant

WORKERS = {"first": 1, "second": 1, "third": 3}


def staffed_shop(seed, jobs):
    """Two jobs never fit in one worker. A mode has a machine and a worker, or two workers."""
    draw = random.Random(seed)

    def mode():
        machine = draw.choice(["saw", "mill", None])
        crew = draw.sample(sorted(WORKERS), draw.randint(0, 1 + (machine is None)))
        demand = {worker: min(2, WORKERS[worker]) for worker in crew}
        return {"machine": machine, "duration": draw.randint(1, 4), "demand": demand, "cost": 0}

    names = [f"job {number}" for number in range(jobs)]
    arcs = [pair for pair in combinations(names, 2) if draw.random() < 1 / jobs]
    return {
        "duration": {},
        "machines": ["saw", "mill"],
        "modes": {name: [mode() for _ in range(draw.randint(1, 3))] for name in names},
        "resources": WORKERS,
        "precedence": arcs,
        "delay": dict.fromkeys(arcs, 0),
        "release": dict.fromkeys(names, 0),
        "weight": dict.fromkeys(names, 1),
        "due": dict.fromkeys(names, 0),
        "objective": {"makespan": 1},
    }


def test_it_reaches_the_optimum():
    for seed in range(25):
        keywords = staffed_shop(seed, 4)
        best = Plant(keywords).optimum()
        found = run_alone(["reinsertion"], Instance(**keywords), best, work=0.002)
        assert found.user_costs()[0] == best


def test_no_move_closes_a_cycle_in_a_larger_shop():
    for seed in range(10):
        instance = Instance(**staffed_shop(seed, 30))
        assert run_alone(["reinsertion"], instance, None, work=0.02).offers


@pytest.mark.parametrize(
    "change",
    [
        {"resources": WORKERS | {"first": 2}},
        {"resources": WORKERS | {"first": [(0, 0), (3, 1)]}},
        {"demand": {"A": {"first": 1, "second": 1}}},
        {"duration": {"A": 0, "B": 1}},
    ],
)
def test_it_leaves_other_plants_alone(change):
    usual = {"duration": {"A": 2, "B": 1}, "machines": 2, "resources": WORKERS}
    usual |= {"demand": {job: {"first": 1} for job in "AB"}, "objective": "makespan"}
    assert held_pairs(open_problem(Instance(**usual), 0)) is not None
    assert held_pairs(open_problem(Instance(**usual | change), 0)) is None
