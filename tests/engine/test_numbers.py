import numpy as np
import pytest

from pyomo_sched import Instance, InstanceError, solve
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.engine.bounds.convex_relaxation import ConvexRelaxation
from pyomo_sched.engine.methods.first_schedule import first_schedule
from pyomo_sched.engine.running.kernel_inputs import smith_tables_of
from pyomo_sched.engine.running.normal_form import NormalForm
from pyomo_sched.engine.running.search import Search
from tests.brute_force import cost, optimum
from tests.engine.harness import CLASSES, check, general_methods, random_instance


@pytest.mark.parametrize(
    "instance",
    [
        Instance({}),
        Instance({}, machines=3),
        Instance([0] * 12, precedence=[(0, 2), (1, 2), (1, 3)]),
        Instance(np.zeros((12, 3)), range(12)),
        Instance(range(12), 0, range(12)),
        Instance(np.arange(36).reshape(12, 3), 0, range(12)),
    ],
    ids=repr,
)
def test_nothing_to_pay(instance):
    result = solve(instance)
    assert (result.status, result.objective, result.lower_bound, result.gap) == ("optimal", 0, 0, 0)


def test_times_whose_sum_is_not_exact_are_refused():
    with pytest.raises(InstanceError, match="2\\^53"):
        solve(Instance([2**50] * 9))


@pytest.mark.parametrize("problem", CLASSES)
def test_costs_past_64_bits_are_exact(problem):
    small = random_instance(problem, 6)
    arrays = arrays_of(small)
    instance = Instance(
        (arrays.columns * 2**44 + 1).squeeze(),
        arrays.weight.astype(np.int64) * 2**46 + 1,
        arrays.release * 2**44,
        small.precedence,
        small.machines,
    )
    with general_methods():
        result = solve(instance)
    check(result, instance, optimum(instance), 0)
    assert result.objective == cost(instance, result.schedule.completion) > 2**64


@pytest.mark.parametrize("seed", range(5))
def test_light_jobs_do_not_drown_in_the_convex_bound_beside_a_heavy_one(seed):
    weight = np.random.default_rng(seed).random(4) * [1e9, 1e-3, 1, 1]
    instance = Instance([[1, np.nan], [10**9, np.nan], [np.nan, 1], [1, 2]], weight)
    normal = NormalForm(instance)
    search = Search(normal, first_schedule(normal.instance), 0)
    convex = ConvexRelaxation(search, smith_tables_of(search.arrays))
    for _ in range(10):
        convex.step()
    assert 0 < convex.bound <= optimum(instance)
