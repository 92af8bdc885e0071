"""Plugins as another package writes them: from public names alone."""

import pyomo.environ as pyo
import pytest
from pyomo.common.config import ConfigValue

import pyomo_sched as ps
from pyomo_sched import rounding


class MeanBusy(ps.RoundingTransformation):
    CONFIG = ps.RoundingTransformation.CONFIG()
    CONFIG.declare("noise", ConfigValue(default=5.0, domain=float))

    def round(self, fractional, rng, options):
        times = rounding.mean_busy_times(fractional)
        if rng is not None:
            times = {job: time + options.noise * rng.normal() for job, time in times.items()}
        order = rounding.order_by(fractional.instance, times)
        return rounding.list_schedule(fractional.instance, order)


@pytest.fixture
def register():
    def registered(**members):
        pyo.TransformationFactory.register("acme.mine")(type("Mine", (MeanBusy,), members))
        return pyo.TransformationFactory("acme.mine")

    yield registered
    pyo.TransformationFactory.unregister("acme.mine")


def solved(**options):
    m = pyo.ConcreteModel()
    m.press = ps.SingleMachineBlock(
        duration={"A": 3, "B": 2, "C": 1.5}, weight={"B": 5}, precedence=[("A", "C")], **options
    )
    m.print = ps.UnrelatedMachinesBlock(duration={"D": {"x": 2, "y": 3}, "E": {"x": 1}})
    m.cost = pyo.Objective(expr=m.press.weighted_completion + m.print.weighted_completion)
    pyo.SolverFactory("highs").solve(m)
    return m


def test_it_rounds_reports_and_goes_back(register):
    m, plugin = solved(), register()
    relaxed = pyo.value(m.press.weighted_completion)
    token = plugin.apply_to(m)
    assert m.press.schedule.start == {"B": 0, "A": 2, "C": 5}
    assert (m.press.start["A"].value, m.press.start["A"].fixed) == (2, True)
    assert m.press.report == ps.Report("acme.mine", pytest.approx(relaxed), None)
    m.print.schedule.validate(preemption=False)
    plugin.apply_to(m, reverse=token)
    assert m.press.schedule is None
    assert pyo.value(m.press.weighted_completion) == pytest.approx(relaxed)


def test_targets_and_kinds_of_block(register):
    m = solved()
    register().apply_to(m, targets=m.print)
    assert (m.press.schedule, m.print.report.method) == (None, "acme.mine")
    with pytest.raises(ps.ModelError, match=r"^acme\.mine is for the SingleMachineBlock"):
        register(single_machine=True).apply_to(m, targets=m.print)


def test_seeds_samples_and_options_of_its_own(register):
    m, plugin = solved(), register()

    def cost(**options):
        return plugin.create_using(m, **options).press.schedule.objective

    draws = [cost(seed=seed) for seed in range(20)]
    assert len(set(draws)) > 1
    assert draws == [cost(seed=seed) for seed in range(20)]
    assert {cost(seed=seed, noise=0) for seed in range(20)} == {cost()}
    assert cost(seed=draws.index(max(draws)), samples=30) == cost()
    with pytest.raises(ps.OptionError, match=r"^acme\.mine has no option 'nose'.*noise"):
        cost(nose=1)


def test_the_guarantee_includes_the_loss_of_the_grid(register):
    m = solved(formulation="interval_indexed", epsilon=0.5)
    register(guarantee=lambda *_: 3).apply_to(m)
    assert m.press.report.guarantee >= 3 * 1.5
    assert m.print.report.guarantee == 3


def all_at_once(fractional):
    jobs = fractional.instance
    return ps.Schedule(jobs, [(job, 0, 0, jobs.duration[job]) for job in jobs.jobs])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda fractional: ["A", "B", "C"], "returned a list"),
        (lambda fractional: fractional, "a fractional schedule"),
        (lambda fractional: ps.solve(ps.Instance([1, 2, 3])).schedule, "of other jobs"),
        (all_at_once, "an infeasible schedule"),
    ],
)
def test_a_wrong_schedule_is_refused_and_changes_nothing(register, make, message):
    m = solved()
    before = [(v.value, v.fixed) for v in m.component_data_objects(pyo.Var)]
    plugin = register(round=lambda self, fractional, rng, options: make(fractional))
    with pytest.raises(ps.ScheduleError, match=f"block 'press', Mine.round .*{message}"):
        plugin.apply_to(m)
    assert [(v.value, v.fixed) for v in m.component_data_objects(pyo.Var)] == before


@pytest.mark.parametrize("ratio", [0.5, float("nan"), "2"])
def test_an_impossible_guarantee_is_refused(register, ratio):
    with pytest.raises(ps.SchedError, match="at least 1"):
        register(guarantee=lambda *_: ratio).apply_to(solved())


def test_a_class_works_unregistered():
    m = solved()
    MeanBusy().apply_to(m)
    assert m.press.report.method == "MeanBusy"
