"""A block's formulation is made when it is first looked at."""

import pyomo.environ as pyo
import pytest

from pyomo_sched.blocks import relaxation
from tests.models import COPIERS, assert_solution, sched, solve, with_deadline


@pytest.mark.parametrize("formulation", ["time_indexed", "interval_indexed", "exact"])
@pytest.mark.parametrize("copier", COPIERS)
def test_copying_and_sched_do_not_make_it_but_it_has_their_values(copier, formulation):
    original = with_deadline(formulation=formulation)
    original.cost.expr += original.shop.makespan
    results = sched(original)
    model = COPIERS[copier](original)
    assert not original.shop.relaxation.is_filled and not model.shop.relaxation.is_filled
    assert_solution(model, results)
    assert model.shop.relaxation.is_filled
    assert model.nconstraints() == original.nconstraints() > 10


def test_it_is_made_for_a_solver_of_a_model_that_sched_has_reformulated():
    model = with_deadline()
    model.shop.start.domain = pyo.RangeSet(0, 9)
    sched(model)
    assert not model.shop.relaxation.is_filled
    assert solve(model) == pytest.approx(46)


def test_an_interrupt_leaves_no_half_of_it(monkeypatch):
    model, add_constraints = with_deadline(), relaxation.add_constraints

    def interrupted(*arguments):
        add_constraints(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(relaxation, "add_constraints", interrupted)
        model.nconstraints()
    assert model.nconstraints() == with_deadline().nconstraints()
