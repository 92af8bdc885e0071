"""Each of a newcomer's mistakes gets a message that names the mend."""

from importlib import metadata

import pyomo.environ as pyo
import pytest

import pyomo_sched
from pyomo_sched import Instance, ModelError, Piece, Schedule, SingleMachineBlock
from tests.models import apply, sched, solve

DURATION = {"a": 3, "b": 2}


def press(term="weighted_completion", **data):
    m = pyo.ConcreteModel()
    m.b = SingleMachineBlock(duration=DURATION, **data)
    m.cost = pyo.Objective(expr=getattr(m.b, term))
    return m


def test_assigned_data_is_kept_with_a_warning(caplog):
    m = press(due=2)
    m.b.note, m.b.weight = "mine", pyo.Param(initialize=1, mutable=True)
    m.b.weight = 2
    assert not caplog.records
    m.b.due = {"a": 50}
    assert m.clone().b.due == {"a": 50}
    (warning,) = caplog.messages
    assert "update with due=" in warning


@pytest.mark.parametrize("name", ["weighted_tardiness", "max_tardiness", "late"])
def test_forgotten_due_dates(name, caplog):
    m = press()
    m.day = SingleMachineBlock([0, 1], duration=DURATION, due=lambda _, day: day or None)
    for block in (*m.day.values(), m.b, m.b):
        getattr(block, name)
    (warning,) = caplog.messages
    assert warning.startswith(f"b.{name} is always 0") and "due=" in warning


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("use", [None, "objective", "row", "no cost"])
def test_unused_rejection_costs(use, rounded, caplog):
    term = "total_cost" if use == "objective" else "weighted_completion"
    m = press(term, rejection_cost=0 if use == "no cost" else 50)
    if use == "row":
        m.cap = pyo.Constraint(expr=m.b.total_rejection_cost <= 0)
    if rounded:
        solve(m)
        apply("round", m)
    else:
        m.early = pyo.Constraint(expr=m.b.start["a"] <= 4)
        sched(m)
    assert caplog.text.count("Add b.total_rejection_cost") == (use is None)


def test_a_printed_schedule_names_its_terms():
    jobs = Instance(DURATION, rejection_cost=50, objective={"makespan": 2})
    text = repr(Schedule(jobs, [Piece("a", 0, 0, 3)]))
    assert text == "<Schedule of 1 job, 1 rejected, 2*makespan + rejection cost 56>"


def test_a_long_conflict_names_every_constraint():
    m = press()
    m.x = pyo.Var(range(13))
    m.need = pyo.Constraint(range(13), rule=lambda m, k: m.x[k] >= 1)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= 12)
    assert sched(m).solver.message.endswith(": need[0] (and 12 more like it), budget.")


@pytest.mark.parametrize("by_row", [False, True])
def test_dropping_a_job_that_must_run(by_row):
    m = press(rejection_cost={"b": 0})
    if by_row:
        m.drop = pyo.Constraint(expr=m.b.present["a"] == 0)
    else:
        m.b.present["a"].fix(0)
    assert "'a' of block 'b' must run: only a job with a rejection_cost=" in sched(m).solver.message


def test_changed_data_is_named_first():
    m = pyo.ConcreteModel()
    m.due = pyo.Param(initialize=2, mutable=True)
    m.b = SingleMachineBlock(duration=DURATION, due=m.due)
    m.cost = pyo.Objective(expr=m.b.weighted_tardiness)
    m.due = 5
    with pytest.raises(ModelError, match=r"^due changed from 2 to 5"):
        pyo.SolverFactory("highs").solve(m)


def test_a_gap_in_percent(caplog):
    m = press()
    m.early = pyo.Constraint(expr=m.b.start["a"] <= 4)
    sched(m, gap=5)
    assert "For 5%, give 0.05" in caplog.text


def test_the_version():
    assert pyomo_sched.__version__ == metadata.version("pyomo-sched")
    assert not hasattr(pyomo_sched, "version")
