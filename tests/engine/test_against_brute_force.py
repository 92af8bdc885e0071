import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance, solve
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.engine.bounds import pseudo_schedule, set_partitioning, time_indexed
from pyomo_sched.engine.exact import assignment_branching, network_branching
from pyomo_sched.engine.exact.beam import Beam
from pyomo_sched.engine.exact.polynomial_rules import polynomial_optimum
from pyomo_sched.engine.exact.subset_dp import optimal_schedule
from pyomo_sched.engine.methods import one_machine, parallel_machines
from pyomo_sched.engine.running.normal_form import NormalForm
from pyomo_sched.engine.running.search import SAME_COST, Search
from tests.brute_force import cost, optimum
from tests.engine.harness import (
    CLASSES,
    check,
    count_calls,
    general_methods,
    random_instance,
    withhold_optimum,
)
from tests.strategies import WEIGHTS, instances

every_class = pytest.mark.parametrize("problem", CLASSES)
few = settings(max_examples=25)


@every_class
@few
@given(data=st.data())
def test_tiny_instances_are_solved(problem, data):
    instance = data.draw(instances(**CLASSES[problem]))
    result = solve(instance)
    check(result, instance, optimum(instance))
    assert result.status == "optimal"


@every_class
@few
@given(data=st.data())
def test_the_general_methods_prove_the_optimum(problem, data):
    instance = data.draw(instances(**CLASSES[problem], min_jobs=3))
    with general_methods(work=10**9):
        result = solve(instance)
    check(result, instance, optimum(instance))
    assert result.status == "optimal"


@every_class
@few
@given(data=st.data())
def test_bounds_hold_while_the_optimum_is_unknown(problem, data):
    instance = data.draw(instances(**CLASSES[problem], min_jobs=3))
    best = optimum(instance)
    with general_methods() as patch:
        withhold_optimum(patch, instance, best)
        check(solve(instance), instance, best)


@every_class
@few
@given(data=st.data(), steps=st.integers(3, 20))
def test_bounds_hold_on_coarse_grids_thin_hulls_and_narrow_beams(problem, data, steps):
    instance = data.draw(instances(**CLASSES[problem], min_jobs=4, longest=40))
    best = optimum(instance)
    with general_methods() as patch:
        patch.setattr(pseudo_schedule, "_MOST_STEPS", steps)
        patch.setattr(pseudo_schedule, "_LEAST_STEPS_PER_JOB", 0)
        patch.setattr(time_indexed, "_MOST_RUNS", 10 * steps)
        patch.setattr(time_indexed, "_STEPS_PER_JOB", (0, 300))
        patch.setattr(set_partitioning, "_MOST_POINTS", 2)
        patch.setattr(one_machine, "_FIRST_WIDTH", 1)
        withhold_optimum(patch, instance, best)
        check(solve(instance), instance, best)


@every_class
@few
@given(data=st.data())
def test_bounds_hold_for_numbers_of_every_size(problem, data):
    shape = data.draw(instances(**CLASSES[problem], min_jobs=3, max_jobs=5, decimals=False))
    times = st.sampled_from([1, 10**9, 0, 2, 10**9 - 7, 31_415])
    weights = st.sampled_from([1, 2**53 - 1, 0, 10**12 + 1, 1 / 3, 1e-7 / 3, 1e9 / 7])
    instance = Instance(
        {
            job: {machine: data.draw(times) for machine in row}
            if isinstance(row, dict)
            else data.draw(times)
            for job, row in shape.duration.items()
        },
        {job: data.draw(weights) for job in shape.jobs},
        {job: data.draw(times) for job in shape.jobs if shape.release[job]},
        shape.precedence,
        shape.machines,
    )
    best = optimum(instance)
    with general_methods() as patch:
        patch.setattr(pseudo_schedule, "_MOST_STEPS", 500)
        patch.setattr(time_indexed, "_MOST_RUNS", 5_000)
        withhold_optimum(patch, instance, best)
        check(solve(instance), instance, best, 1.1 * SAME_COST)


@pytest.mark.parametrize(
    ("problem", "owner", "split"),
    [
        ("1|r", Beam, "_trim"),
        ("1|prec", Beam, "_trim"),
        ("1|r,prec", Beam, "_trim"),
        ("P", assignment_branching.SetNode, "_split"),
        ("R", assignment_branching.SetNode, "_split"),
        ("P|r", network_branching._Exploration, "_split"),
        ("R|r", network_branching._Exploration, "_split"),
    ],
)
def test_the_exact_search_finds_and_proves_the_optimum(problem, owner, split):
    splits = 0
    for seed in range(6):
        instance = random_instance(
            problem, 7 if "|r" in problem and owner is not Beam else 10, seed, longest=12
        )
        best = optimal_schedule(instance).objective
        with general_methods(work=10**10) as patch:
            patch.setattr(one_machine, "_FIRST_WIDTH", 1)
            patch.setattr(parallel_machines, "_MOST_ENUMERATED", 0)
            withhold_optimum(patch, instance, best)
            calls = count_calls(patch, owner, split)
            result = solve(instance)
        check(result, instance, best, 0)
        assert result.status == "optimal"
        splits += len(calls)
    assert splits > 0


@every_class
def test_every_schedule_of_the_local_search_is_feasible(problem):
    instance, offer, offered = random_instance(problem, 70, longest=4), Search.offer, []
    zeroed = Instance(
        np.maximum(arrays_of(instance).columns - 1, 0).squeeze(),
        instance.weight,
        instance.release,
        instance.precedence,
        instance.machines,
    )

    def record(search, schedule):
        offered.append(schedule)
        offer(search, schedule)

    with general_methods(work=60_000_000) as patch:
        patch.setattr(Search, "offer", record)
        patch.setattr(Search, "prove", lambda *_: None)
        patch.setattr(Search, "cutoff", np.inf)
        solve(zeroed)
    assert len(offered) > 10
    for schedule in offered:
        schedule.validate(preemption=False)


def assert_polynomial(instance):
    normal = NormalForm(instance)
    schedule = normal.user_schedule(polynomial_optimum(normal.instance, None))
    schedule.validate(preemption=False)
    assert cost(instance, schedule.completion) == optimum(instance)


@given(data=st.data(), inward=st.booleans())
def test_forests_are_solved_by_horns_rule(data, inward):
    jobs = data.draw(instances(**CLASSES["1"], min_jobs=2, max_jobs=7, longest=3))
    parents = {job: data.draw(st.integers(-1, job - 1)) for job in range(1, len(jobs.jobs))}
    arcs = [(f"J{parent}", f"J{job}") for job, parent in parents.items() if parent >= 0]
    arcs = [arc[::-1] for arc in arcs] if inward else arcs
    assert_polynomial(Instance(jobs.duration, jobs.weight, precedence=arcs))


def test_a_release_date_that_matters_keeps_a_forest_from_horns_rule():
    instance = Instance([2, 1, 1], release=[0, 3, 0], precedence=[(0, 1)])
    assert polynomial_optimum(NormalForm(instance).instance, None) is None


@given(instances(release=False, precedence=False), WEIGHTS)
def test_equal_weights_are_solved_by_a_rule(jobs, weight):
    assert_polynomial(Instance(jobs.duration, weight, machines=jobs.machines))


@given(instances("identical", release=False))
def test_equal_durations_are_solved_by_a_rule(jobs):
    assert_polynomial(Instance(dict.fromkeys(jobs.jobs, 2), jobs.weight, machines=jobs.machines))
