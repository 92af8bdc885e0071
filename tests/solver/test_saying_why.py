"""The solver names the rows that keep a model off the engine, and those that make it infeasible."""

import pyomo.environ as pyo
import pytest

from tests.models import sched
from tests.solver.idioms import Sketch


def apart(s):
    first = s.variable(pyo.Binary)
    s.require(s.start[0] >= s.end[1] - 500 * first)
    return s.start[1] >= s.end[0] - 500 * (1 - first)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (lambda s: sum(s.end.values()) <= 190, "a sum over the times of several jobs: odd."),
        (lambda s: s.start[2] >= 2 * s.start[1] + 1, "no precedence or lag: odd."),
        (lambda s: s.start[0] >= 9 * s.shop.assign[0, 1], "odd. If a machine is not there"),
        (apart, "rows[2], odd. To keep jobs apart, give tools="),
    ],
)
def test_the_log_and_the_results_name_the_rows_that_the_engine_cannot_take(row, words, capsys):
    s = Sketch(machines=2)
    s.require(s.start[3] <= s.end[2] + 5)
    s.model.odd = pyo.Constraint(expr=row(s))
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    (sentence,) = sched(s.model, tee=True).solver.off_engine
    assert words in sentence and "rows[1]" not in sentence
    assert sentence in capsys.readouterr().out


def test_many_rows_of_one_component_are_counted_in_the_message():
    s = Sketch(duration=range(1, 9))
    s.model.pairs = pyo.Constraint(range(7), rule=lambda _, j: s.end[j] + s.end[j + 1] >= 9)
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    message = sched(s.model, gap=1).solver.termination_message
    assert "no precedence or lag: pairs[0] (and 6 more like it)." in message


def busy_shop():
    """Sixty jobs, with rows on all of them that no recognition takes."""
    s = Sketch(duration=[10 + 7 * j % 50 for j in range(60)], machines=3, setup={(0, 1): 5})
    s.model.bought = pyo.Var(range(60), bounds=(0, None))
    s.model.needs = pyo.Constraint(range(60), rule=lambda m, j: m.bought[j] >= 1 + 99 * (j < 2))
    s.model.sums = pyo.Constraint(range(59), rule=lambda _, j: s.end[j] + s.end[j + 1] <= 9_000)
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    return s


def conflict_of(s):
    results = sched(s.model, time_limit=60)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    return results.solver.termination_message.removeprefix("The model is infeasible. ")


def test_a_shortage_among_many_jobs_is_named():
    s = busy_shop()
    s.model.budget = pyo.Constraint(expr=sum(s.model.bought.values()) <= 120)
    assert conflict_of(s) == "These cannot hold together: needs[0], needs[1], budget."


def test_jobs_that_cannot_all_be_on_time_are_named_with_their_rows():
    s = busy_shop()
    s.model.rush = pyo.Constraint(
        [7, 14, 21, 28, 40], rule=lambda _, j: s.end[j] <= 60 + 900 * (j == 40)
    )
    assert conflict_of(s) == (
        "These cannot hold together: rush[7], rush[14], rush[21], rush[28]. "
        "No schedule has room for jobs 7, 14, 21, 28 of block 'shop'."
    )
