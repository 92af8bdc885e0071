"""What the engine gets of a host's rows."""

import math
import random

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.solver import call
from pyomo_sched.solver.recognition.omissions import Unsuitable
from pyomo_sched.solver.recognition.problems import problems_of
from pyomo_sched.solver.recognition.reading import findings_of
from pyomo_sched.solver.search.by_engine import Delegation
from tests.brute_force import durations, exact
from tests.models import assert_solution, sched
from tests.shops import best_cost, shop_keywords
from tests.solver.idioms import IDIOMS, Sketch
from tests.solver.routes import taking
from tests.solver.test_keywords import assert_answer, with_block
from tests.solver.test_search import task_of


def by_engine_alone(model):
    with taking("engine"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(call, "search", lambda _: pytest.fail("The engine did not settle it."))
        return sched(model)


@pytest.mark.parametrize("name", IDIOMS)
def test_the_engine_takes_the_usual_rows_whole(name):
    model = IDIOMS[name]()
    assert Delegation(task_of(model)[1]).is_whole
    assert_solution(model, results := by_engine_alone(model))
    with taking("outright"):
        assert sched(model).problem.upper_bound == pytest.approx(results.problem.lower_bound)


def test_integer_times_between_the_ticks_are_not_taken_for_whole():
    s = Sketch()
    s.start[0].domain = pyo.Integers
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    assert Delegation(task_of(s.model)[1]).is_whole
    s.require(s.start[3] >= 0.5)
    assert not Delegation(task_of(s.model)[1]).is_whole


def test_a_row_does_not_order_jobs_that_share_a_moment():
    """Job 1 goes first, since no set-up follows it, and job 0 ends as it starts."""
    s = Sketch(duration=[0, 0, 2], setup={(0, 1): 5, (2, 1): 9, (1, 2): 9, (2, 0): 9})
    s.require(s.start[1] >= s.end[0])
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    with taking("engine"):
        assert sched(s.model).problem.lower_bound == s.model.cost() == 2


def with_fixed_jobs(seed):
    """A model that fixes some jobs, and the same as an instance with tight deadlines."""
    rng, keywords = random.Random(seed), shop_keywords(seed, 5, origin=86_400 * (seed % 4 == 0))
    # A flow time would count from the new release date.
    keywords["objective"].pop("weighted_flow_time", None)
    keywords["objective"] = keywords["objective"] or "weighted_completion"
    shop = Instance(**keywords)
    model = with_block(shop)
    model.goal = pyo.Objective(expr=model.shop.total_cost)
    times, release, deadline = durations(shop), dict(shop.release), dict(shop.deadline)
    rejection = dict(shop.rejection_cost)
    for job in rng.sample(shop.jobs, rng.randint(1, 2)):
        machine = rng.choice(list(times[job]))
        release[job] = exact(release[job]) + rng.choice([0, 0, 1, 2, 4, 9])
        end = release[job] + times[job][machine]
        times[job] = {machine: times[job][machine]}
        deadline[job] = min(end, exact(deadline.get(job, end)))
        rejection.pop(job, None)
        model.shop.start[job].fix(float(release[job]), skip_validation=True)
        model.shop.assign[job, machine].fix(1)
    keywords |= {"duration": times, "release": release, "deadline": deadline}
    late = any(
        release[j] + min(times[j].values()) > deadline[j] for j in deadline.keys() - rejection
    )
    return model, None if late else best_cost(Instance(**keywords | {"rejection_cost": rejection}))


def check_fixed_jobs(seed):
    model, value = with_fixed_jobs(seed)
    with taking("bounds"):
        assert value is None or sched(model).problem.lower_bound <= value + 1e-4
    with taking("engine"):
        assert_answer(model, sched(model), value)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_fixed_jobs_leave_the_optimum_as_it_is(seed):
    check_fixed_jobs(seed)


def with_workloads(seed):
    """Rows on the machines' work, which may or may not amount to a makespan."""
    rng = random.Random(seed)

    def seldom(usual, *others):
        return rng.choice(others) if rng.random() < 0.12 else usual

    jobs, machines, unit = range(rng.randint(2, 4)), range(rng.randint(1, 3)), rng.choice([1, 0.25])
    times = [[unit * seldom(rng.randint(1, 9), 0) for _ in machines] for _ in jobs]
    s = Sketch(
        duration=[{i: times[j][i] for i in seldom(machines, [0])} for j in jobs],
        machines=len(machines),
        release=seldom(rng.choice([0, 0, 7]), [rng.randint(0, 9) for _ in jobs]),
        **seldom({}, {"breaks": [(8, 12)]}, {"setup": {(0, 1): 3, (1, 0): 4}}),
        **seldom({}, {"precedence": [(0, 1)]}, {"deadline": {0: 18}}),
        **seldom({}, {"rejection_cost": 4}, {"rejection_cost": {0: 2}}),
    )
    if rng.random() < 0.25:
        span = s.shop.makespan
    else:
        span = s.variable(seldom(pyo.NonNegativeReals, pyo.Integers), seldom(None, 12, 900))
        s.require(*(span >= s.end[j] for j in jobs if seed % 2 and seldom(True, False)))
    for i in machines:
        work = sum(seldom(1, 1, 1, 0, 2) * times[j][i] * s.shop.assign[j, i] for j in jobs)
        s.require(span >= work + seldom(0, 3, -2))
    other = seldom(0, 1, 2)
    other = other and (s.above(15 - s.end[0]) if other == 1 else sum(s.end.values()))
    s.model.cost = pyo.Objective(expr=2 * span + other)
    return s.model


def check_workloads(seed):
    """Returns whether the engine has taken the host whole."""
    with taking("outright"):
        value = sched(with_workloads(seed)).problem.upper_bound
    if value == math.inf:
        return False
    with taking("bounds"):
        assert sched(with_workloads(seed)).problem.lower_bound <= value + 1e-4
    try:
        is_whole = Delegation(task_of(with_workloads(seed))[1]).is_whole
    except Unsuitable:
        return False
    if is_whole:
        results = by_engine_alone(with_workloads(seed))
        assert results.problem.lower_bound == pytest.approx(value, abs=1e-4)
    return is_whole


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_rows_on_workloads_leave_the_optimum_as_it_is(seed):
    check_workloads(seed)


def test_a_row_that_asks_more_of_the_makespan_than_the_work_delays_a_job():
    s = Sketch(duration=[3, 2])
    s.require(s.shop.makespan >= 4 * s.shop.assign[0, 0] + 2 * s.shop.assign[1, 0])
    s.model.cost = pyo.Objective(expr=s.shop.makespan)
    assert sched(s.model).problem.lower_bound == max(end.value for end in s.end.values()) == 6


def closed(duration, starts, **keywords):
    """A sketch in which the jobs in ``starts``, by (job, machine), are fixed."""
    s = Sketch(duration=duration, **keywords)
    for (job, machine), start in starts.items():
        s.start[job].fix(start)
        s.shop.assign[job, machine].fix(1)
    return s


def engine_arrays(model):
    host = task_of(model)[1].host
    (problem,) = problems_of(findings_of(host))
    assert not problem.omissions
    return arrays_of(problem.instance)


def test_identical_machines_with_equal_closed_hours_stay_identical():
    s = closed([3, 5, 4, 2, 2], {(3, 0): 4, (4, 1): 4}, machines=3, breaks={2: [(4, 6)]})
    s.model.cost = pyo.Objective(expr=s.shop.makespan)
    arrays = engine_arrays(s.model)
    assert (arrays.job_count, arrays.identical, arrays.has_deadline) == (3, True, False)
    assert [each.tolist() for each in arrays.breaks] == [[[4, 6]]]
    assert by_engine_alone(s.model).problem.lower_bound == 11


def test_a_job_of_no_duration_fits_between_fixed_jobs_but_not_inside_one():
    s = closed([0, 3, 4], {(1, 0): 0, (2, 0): 3}, release=[1, 0, 0])
    s.model.cost = pyo.Objective(expr=s.end[0])
    assert engine_arrays(s.model).job_count == 1
    assert by_engine_alone(s.model).problem.lower_bound == 3


def test_a_fixed_job_that_ends_last_is_a_floor_to_the_makespan():
    s = closed([3, 5, 2], {(2, 0): 20})
    s.model.cost = pyo.Objective(expr=10 * s.shop.makespan + s.end[0] + s.end[1])
    assert not engine_arrays(s.model).has_deadline
    assert by_engine_alone(s.model).problem.lower_bound == 220 + 3 + 8


def test_fixed_jobs_that_overlap_are_infeasible():
    s = closed([3, 5, 2], {(1, 0): 2, (2, 0): 6})
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    condition = by_engine_alone(s.model).solver.termination_condition
    assert condition == pyo.TerminationCondition.infeasible
