"""Planning again keeps what costs little to keep, and its result stays true of the objective."""

import random

import pytest

from pyomo_sched import Instance
from pyomo_sched.engine.replanning import Place, solve_again
from tests.plants import plants


@pytest.mark.parametrize("seed", range(0, 36, 3))
def test_the_result_is_true_whatever_the_last_plan(seed):
    instance, optimum = next(it for it in plants(first_seed=seed) if it[1] is not None)
    rng = random.Random(seed)
    machines = [*instance.machines, None]
    last = {
        job: Place(rng.choice(machines), rng.choice([None, -1, 0, 1, 2, 2.5, 7]), rng.randrange(2))
        for job in instance.jobs
    }
    result = solve_again(instance, last, 0.2, gap=1, threads=1)
    result.schedule.validate(preemption=False)
    assert result.lower_bound <= optimum + 1e-9
    assert result.objective <= 1.2 * result.history[-1].objective + 1e-9
    assert result.status == "feasible" or result.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("within", "starts", "status"),
    [(0.05, {"A": 0, "B": 11}, "feasible"), (0.01, {"A": 10, "B": 0}, "optimal")],
)
def test_the_last_plan_stays_only_if_it_costs_little_more(within, starts, status):
    last = {"A": Place(0, 0), "B": Place(0, 11)}
    result = solve_again(Instance({"A": 11, "B": 10}), last, within)
    assert (result.schedule.start, result.status, result.lower_bound) == (starts, status, 31)


def test_old_starts_between_the_ticks_and_idle_machines_are_kept():
    instance = Instance({"A": 2, "B": 2}, machines=5, due=9, objective="weighted_tardiness")
    schedule = solve_again(instance, {"A": Place(4, 1 / 3), "B": Place(3, 6.5)}, 0).schedule
    assert (schedule.start, schedule.machine) == ({"A": 1 / 3, "B": 6.5}, {"A": 4, "B": 3})


def test_a_rush_job_moves_only_the_job_that_is_in_its_way():
    names = "ABCDEFGH"
    due = dict.fromkeys(names, 30) | {"rush": 2}
    instance = Instance(dict.fromkeys(due, 2), due=due, objective="weighted_tardiness")
    last = {job: Place(0, 2 * turn) for turn, job in enumerate(names)}
    result = solve_again(instance, last, 0)
    moved = [job for job in names if result.schedule.start[job] != last[job].start]
    assert (result.objective, result.status, moved) == (0, "optimal", ["A"])
