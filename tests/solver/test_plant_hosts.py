"""Plants with every rule inside hosts, against brute force."""

import math
import random
from fractions import Fraction
from itertools import combinations

import pyomo.environ as pyo
import pytest

from pyomo_sched import Instance, InstanceError, SchedulingBlock
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.polishing import settle_amounts
from pyomo_sched.solver.switches import switched_off
from tests.models import sched
from tests.plant_models import plant_model, scheduled_plants
from tests.plants import Plant, in_unit, plant_keywords
from tests.solver.test_search import annealed, task_of

ROWS = ("budget", "starts", "peak", "mould", "customer", "way")


class HostedPlant(Plant):
    """A plant whose cost does not depend on the origin of time, with two kinds of rows."""

    def __init__(self, seed):
        keywords, rng = plant_keywords(seed, 3), random.Random(seed)
        terms = keywords["objective"].items()
        kept = {it: f for it, f in terms if it not in ("makespan", "weighted_completion")}
        keywords["objective"] = kept or {"weighted_flow_time": 1}
        keywords.pop("initial_setup", None)
        super().__init__(keywords)
        self.rows, self.pair = rng.sample(ROWS, 2), rng.sample(self.jobs, 2)
        self.limit, self.way = rng.randint(2, 8), rng.choice(self.ways(self.pair[0]))[:2]
        self.shared = [name for name, kind in self.kinds.items() if kind != "stocks"]

    def horizon(self):
        return super().horizon() + 3

    def cost(self, runs, horizon):
        both = [run for run in runs if run.job in self.pair]
        most = [
            max(
                sum(self.needs(r, name) for r in runs if self.holds(r, name, t))
                for t in range(horizon)
            )
            for name in self.shared
        ]
        overlap = any(a.start < b.end and b.start < a.end for a, b in combinations(both, 2))
        extra = {
            "budget": 4 * max(0, len(runs) - 2),
            "starts": math.inf if sum(run.start for run in both) > self.limit else 0,
            "peak": 2 * sum(most),
            "mould": math.inf if overlap else 0,
            "customer": 3 * any(run.end > self.limit for run in both),
            "way": 5 * any(run[:3] == (self.pair[0], *self.way) for run in runs),
        }
        return super().cost(runs, horizon) + sum(extra[name] for name in self.rows)

    def model(self, origin=0, unit=1):
        """Its cost is ``unit`` times the brute force's."""
        m, unit = pyo.ConcreteModel(), Fraction(unit)
        m.shop = shop = SchedulingBlock(**shifted(in_unit(self.keywords, unit), origin))
        m.rows, unit, (a, b) = pyo.ConstraintList(), float(unit), self.pair
        start, end = (
            {j: (times[j] - origin * shop.present[j]) / unit for j in self.pair}
            for times in (shop.start, shop.completion)
        )
        m.over, m.first, m.late = (
            pyo.Var(bounds=(0, 9)),
            *(pyo.Var(domain=pyo.Binary) for _ in "ab"),
        )
        rows = {
            "budget": [sum(shop.present.values()) <= 2 + m.over],
            "starts": [start[a] + start[b] <= self.limit],
            "mould": [start[b] >= end[a] - 99 * (1 - m.first), start[a] >= end[b] - 99 * m.first],
            "customer": [end[job] <= self.limit + 99 * m.late for job in self.pair],
        }
        machine, mode = self.way
        fees = {
            "budget": lambda: 4 * m.over,
            "peak": lambda: 2 * sum(shop.peak[name] for name in self.shared),
            "customer": lambda: 3 * m.late,
            "way": lambda: (
                5
                * (
                    shop.mode[a, mode]
                    if mode is not None
                    else shop.assign[a, machine]
                    if machine
                    else shop.present[a]
                )
            ),
        }
        for row in (row for name in self.rows for row in rows.get(name, ())):
            m.rows.add(row)
        extra = sum(fees[name]() for name in self.rows if name in fees)
        m.cost = pyo.Objective(expr=shop.total_cost + unit * extra)
        return m


def shifted(keywords, origin):
    def later(value):
        if isinstance(value, dict):
            return {key: later(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(later, value))
        return value if isinstance(value, str) else value + origin

    dates = {"release", "due", "deadline", "fixed", "closed", "breaks"} & set(keywords)
    result = keywords | {name: later(keywords[name]) for name in dates}
    for kind in {"resources", "tools", "stocks"} & set(keywords):
        result[kind] = {
            name: [(origin + time, n) for time, n in steps] if isinstance(steps, list) else steps
            for name, steps in keywords[kind].items()
        }
    return result


def hosted(seed):
    """A plant, its model at some origin and scale, and the model's optimum over whole ticks."""
    origin, unit = [(0, 1), (1_700_000_000, 60), (480, Fraction(1, 10))][seed % 3]
    while True:
        try:
            model = (plant := HostedPlant(seed)).model(origin, unit)
        except InstanceError:
            seed += 1000
        else:
            best = plant.optimum()
            return plant, model, math.inf if best is None else float(best * unit)


def check_solver(seed, *off):
    plant, model, best = hosted(seed)
    with switched_off(*off):
        results = sched(model, time_limit=20)
    assert results.problem.lower_bound <= best + 1e-4
    assert results.problem.upper_bound <= best + 1e-4
    # Starts between ticks can pay only beside closed time, or where a sum of starts is limited.
    if not plant.get("closed") and "starts" not in plant.rows:
        assert results.problem.upper_bound == pytest.approx(best, abs=1e-4)
    if best < math.inf:
        model.shop.schedule.validate()


@pytest.mark.parametrize("seed", range(9))
def test_the_solver_has_the_optimum_at_any_origin_and_scale(seed):
    check_solver(seed, *["outright"] * (seed % 4 == 3))


def check_annealing(seed):
    _, model, best = hosted(seed)
    assert annealed(model) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(12, 22))
def test_the_annealing_alone_reaches_it(seed):
    check_annealing(seed)


def check_retiming(schedule):
    """Whichever way the jobs are pulled, the LP's point is a schedule."""
    model = plant_model(schedule.instance, horizon=60)
    rng = random.Random(len(schedule.pieces))
    model.cost.expr = sum(rng.choice([-1, 2]) * start for start in model.shop.start.values())
    scaling, task = task_of(model)
    x = scaling.original.with_schedules(0 * scaling.original.program.low, [schedule])
    offered, offer = [], task.incumbent.offer
    task.incumbent.offer = lambda solution: offered.append(offer(solution)) or offered[-1]
    complete(task, scaling.point(x), 10)
    assert offered == [True, True]


def test_retiming_keeps_every_rule():
    for _, schedule in zip(range(12), scheduled_plants(), strict=False):
        check_retiming(schedule)


def test_retiming_closes_gaps_and_keeps_what_shares_a_tool_apart():
    m = plant_model(
        Instance([2, 3, 4], machines=0, tools={"jig": 1}, demand={0: {"jig": 1}, 1: {"jig": 1}}),
        horizon=40,
    )
    _, task = task_of(m)
    (ports,), x = task.host.blocks, 0 * task.host.program.low
    x[ports.start] = 20, 7, 9
    complete(task, x, 10)
    assert task.incumbent.best.x[ports.start].tolist() == [3, 0, 0]


def test_the_last_step_is_the_lp_over_the_hosts_continuous_variables():
    m = plant_model(Instance([2, 3], machines=0))
    m.bought = pyo.Var(["today", "tomorrow"], bounds=(0, 10))
    m.enough = pyo.Constraint(expr=sum(m.bought.values()) >= 12)
    m.cost.expr += m.bought["today"] + 2 * m.bought["tomorrow"]
    scaling, task = task_of(m)
    assert task.incumbent.offer(Solution.near(task.host, 10.0 * task.host.own))
    settle_amounts(task)
    assert scaling.user_cost(task.incumbent.cost) == 5 + 10 + 2 * 2


def test_improve_moves_a_plants_jobs_within_the_hosts_rows():
    demand = {job: {"jig": 1} for job in range(3)}
    m = plant_model(Instance([4, 2, 1], machines=0, tools={"jig": 1}, demand=demand))
    m.early = pyo.Constraint(expr=m.shop.start[0] + m.shop.start[1] <= 4)
    m.cost.expr = 99 * m.shop.start[0] + m.shop.total_cost
    sched(m)
    assert m.shop.schedule.start[0] == 0
    m.cost.expr = m.shop.total_cost
    pyo.TransformationFactory("sched.improve").apply_to(m)
    assert m.shop.schedule.start == {2: 0, 1: 1, 0: 3}


def test_the_empty_plan_is_tried_without_the_annealing():
    m = plant_model(Instance([5] * 60, tools={"jig": 1}, demand={0: {"jig": 1}}, rejection_cost=1))
    m.odd = pyo.Constraint(expr=sum(m.shop.start.values()) <= 1e6)
    with switched_off("annealing", "engine", "column_generation"):
        sched(m, gap=1)
    assert m.cost() == 60
