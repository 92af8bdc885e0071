"""Each method of the table alone, against brute force, on all that it declares."""

import random
from functools import cache
from itertools import count, islice

import pytest

from pyomo_sched import Instance, InstanceError, OptionError, solve
from pyomo_sched.core.features import PLANT_RULES, SHOP_RULES, features_of
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.rules import RULES
from pyomo_sched.core.rules.deadlines import DeadlineRule
from pyomo_sched.engine.methods import METHODS, selecting
from pyomo_sched.engine.running.normal_form import NormalForm
from tests.engine.alone import run_alone
from tests.engine.tight_shops import KINDS, tight_shops
from tests.plants import plants
from tests.shops import best_cost, shop_keywords, with_huge_numbers, within

CASES, PLANTS = 24, 60
_BEYOND_SHOPS = PLANT_RULES - SHOP_RULES
#: CP-SAT has tests of its own, which share one child process.
IN_PROCESS = [name for name, method in METHODS.items() if not method.in_child]
SEARCHES = [name for name in METHODS if "annealing" in name]
#: These prove the optimum, unless costs are so large that floats cannot tell.
EXACT = ["subsets", "enumeration", "beam", "branching"]


def candidates(name, huge):
    scope = METHODS[name].scope
    for seed in count(1000 * huge):
        keywords = shop_keywords(seed)
        if huge:
            keywords = with_huge_numbers(keywords, random.Random(seed))
        yield Instance(**within(keywords, scope.handles | scope.relaxes, random.Random(seed)))


def admitted(name, huge):
    return (instance for instance in candidates(name, huge) if takes(name, instance))


def takes(name, instance):
    return METHODS[name].scope.admits(arrays_of(NormalForm(instance).instance))


optimum_of = cache(best_cost)


def cases(name, huge=False, number=CASES):
    shops = [(instance, optimum_of(instance)) for instance in islice(admitted(name, huge), number)]
    if huge or not (METHODS[name].scope.handles | METHODS[name].scope.relaxes) & _BEYOND_SHOPS:
        return shops
    some = (case for case in islice(plants(), PLANTS * number // CASES) if takes(name, case[0]))
    tight = islice(tight_shops(name), number) if name in KINDS else ()
    return [*shops, *some, *tight]


# Few of these plants are projects, so their searches have cases of their own.
@pytest.mark.parametrize("name", sorted(set(IN_PROCESS) - {"justification", "reinsertion"}))
def test_the_cases_have_every_feature_that_a_method_declares(name):
    scope = METHODS[name].scope
    instances = [instance for instance, _ in cases(name)]
    seen = set().union(*(features_of(arrays_of(instance)) for instance in instances))
    assert scope.handles | scope.relaxes <= seen


@pytest.mark.parametrize("huge", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", IN_PROCESS)
def test_its_schedules_are_feasible_and_its_bounds_true(name, huge):
    for instance, optimum in cases(name, huge, CASES // (1 + huge)):
        incumbent = run_alone([name], instance, optimum)
        assert optimum is not None or not incumbent.found
        # The leaves of this tree are roundings.
        run_alone([name], instance, optimum, tight=True, rounding=name == "machine loads")


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_search_finds_and_proves_the_optimum(name):
    for instance, optimum in cases(name):
        incumbent = run_alone([name], instance, optimum, rounding=False, work=3)
        assert incumbent.closed and incumbent.found == (optimum is not None)
        assert optimum is None or (incumbent.optimal and incumbent.is_best(incumbent.best))


@pytest.mark.parametrize("name", SEARCHES)
def test_an_annealing_reaches_the_optimum(name):
    for instance, optimum in cases(name, number=CASES // 2):
        incumbent = run_alone([name], instance, optimum, work=0.1)
        assert optimum is None or incumbent.is_best(incumbent.best)


@pytest.mark.parametrize("name", [*SEARCHES, "tabu search", "iterated descent", "dispatching"])
def test_a_search_offers_feasible_schedules_of_larger_shops(name):
    scope, offers = METHODS[name].scope, 0
    for seed in range(8):
        keywords = within(shop_keywords(seed, most_jobs=25), scope.handles, random.Random(seed))
        offers += run_alone([name], Instance(**keywords), None, work=0.03).offers
    assert offers >= 4


def test_every_declared_feature_is_one_that_a_rule_has():
    known = {name for rule in RULES for name in rule.features(arrays_of(Instance([1])))}
    for method in METHODS.values():
        assert method.scope.handles | method.scope.relaxes <= known


def test_a_feature_that_nobody_declares_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(DeadlineRule, "features", lambda *_: {"shared machines": True})
    instance = Instance([1, 2])
    assert not any(method.scope.admits(arrays_of(instance)) for method in METHODS.values())
    with pytest.raises(InstanceError, match="cannot handle shared machines"):
        solve(instance)


def test_a_method_can_be_switched_off():
    instance = Instance([3, 1, 2] * 4, release=range(12), due=9, objective="weighted_tardiness")
    assert solve(instance).status == "optimal"
    with selecting(without=set(METHODS) - {"dispatching"}):
        assert solve(instance).status == "feasible"
    with pytest.raises(OptionError, match="no method 'taboo'"), selecting(without=["taboo"]):
        pass
