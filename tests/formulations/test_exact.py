import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance, ModelError, OptionError
from tests.brute_force import optimum
from tests.models import apply, model_of, solve
from tests.strategies import instances

#: The long one needs order variables.
HORIZONS = [None, 200_000]


@settings(max_examples=20)
@given(instances(max_jobs=5), st.sampled_from(["highs", "glpk"]))
def test_a_mip_solver_finds_the_optimal_schedule(instance, solver):
    model = model_of(instance, formulation="exact")
    assert solve(model, solver) == pytest.approx(float(optimum(instance)), rel=2e-4)
    schedule = model.shop.fractional_schedule()
    schedule.validate(preemption=False)
    assert schedule.objective == pytest.approx(model.cost())


@settings(max_examples=20)
@given(instances(max_jobs=4, decimals=False))
def test_long_times_take_order_variables(instance):
    def stretched(times):
        if isinstance(times, int):
            return 50_000 * times
        return {key: stretched(value) for key, value in times.items()}

    long = Instance(
        stretched(instance.duration),
        instance.weight,
        stretched(instance.release),
        instance.precedence,
        instance.machines,
    )
    model = model_of(long, formulation="exact")
    assert len(list(model.component_data_objects(pyo.Var))) < 2_000
    assert solve(model) == pytest.approx(float(optimum(long)), rel=2e-4)


@pytest.mark.parametrize("horizon", HORIZONS)
def test_a_job_can_start_between_whole_times(horizon):
    model = model_of(Instance([3, 2], [1, 5], [0, 1]), formulation="exact", horizon=horizon)
    model.wait = pyo.Constraint(expr=model.shop.start[1] >= 1.25)
    model.shop.start[0].setlb(0.5)
    assert solve(model) == pytest.approx(22.5 if horizon else 31)


@pytest.mark.parametrize("horizon", HORIZONS)
def test_its_relaxation_is_tight_where_big_m_gives_next_to_nothing(horizon):
    instance = Instance([5, 1, 4, 2, 7, 3], [2, 1, 9, 4, 3, 3])
    model = model_of(instance, formulation="exact", horizon=horizon)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    assert solve(model) == pytest.approx(float(optimum(instance)))


def test_rounding_keeps_an_optimal_schedule():
    instance = Instance([3, 2, 4], [1, 5, 2], [0, 1, 0])
    model = model_of(instance, formulation="exact")
    solve(model)
    apply("round", model)
    assert model.shop.schedule.objective == optimum(instance)


def test_too_many_jobs_are_refused():
    with pytest.raises(OptionError, match="formulation='exact' would pass the limit"):
        model_of(Instance([7] * 2000), formulation="exact")


def test_only_a_block_with_few_starts_has_load():
    assert hasattr(model_of(Instance([7] * 20), formulation="exact").shop, "load")
    with pytest.raises(ModelError, match="formulation='time_indexed'"):
        model_of(Instance([7] * 30), formulation="exact").shop.load[0]
