"""The usual ways to write an objective or a rule in rows, each as a small model."""

from itertools import pairwise

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from pyomo_sched import UnrelatedMachinesBlock

JOBS = range(4)
TIME, DUE, WEIGHT, FEE = [30, 20, 45, 10], [40, 35, 60, 90], [3, 1, 2, 5], [90, 20, 150, 400]
UNRELATED = [[30, 25], [20, 50], [45, 40], [10, 15]]
BIG_M = 1000
IDIOMS = {}


class Sketch:
    """A model with the block ``shop``, and short ways to add to it."""

    def __init__(self, **keywords):
        self.model = pyo.ConcreteModel()
        self.model.x, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.shop = self.block("shop", **{"duration": TIME, "machines": 1} | keywords)
        self.start, self.end = self.shop.start, self.shop.completion

    def block(self, name, **keywords):
        block = UnrelatedMachinesBlock(**keywords, formulation="interval_indexed", epsilon=1)
        self.model.add_component(name, block)
        return block

    def variable(self, domain=pyo.NonNegativeReals, high=None):
        variable = self.model.x.add()
        variable.domain, variable.upper = domain, high
        return variable

    def require(self, *rows):
        for row in rows:
            self.model.rows.add(row)

    def above(self, *amounts, **options):
        variable = self.variable(**options)
        self.require(*(variable >= amount for amount in amounts))
        return variable

    def equal(self, amount, domain=pyo.Reals):
        variable = self.variable(domain)
        self.require(variable == amount)
        return variable

    def switch(self, amount):
        binary = self.variable(pyo.Binary)
        self.require(amount <= BIG_M * binary)
        return binary

    def duration(self, job):
        return sum(time * self.shop.assign[job, i] for i, time in enumerate(UNRELATED[job]))


def idiom(**keywords):
    """Register a function that adds rows to a sketch and returns the cost."""

    def register(write):
        def build():
            sketch = Sketch(**keywords)
            sketch.model.cost = pyo.Objective(expr=write(sketch))
            return sketch.model

        IDIOMS[write.__name__] = build
        return write

    return register


def weighted(amount):
    return sum(WEIGHT[j] * amount(j) for j in JOBS)


@idiom()
def tardiness_from_starts(s):
    return weighted(lambda j: s.above(s.start[j] + TIME[j] - DUE[j], high=BIG_M))


@idiom(duration=UNRELATED, machines=2)
def tardiness_from_assigned_durations(s):
    return weighted(lambda j: s.above(s.start[j] + s.duration(j) - DUE[j]))


@idiom()
def integer_tardiness_in_a_total(s):
    whole = pyo.NonNegativeIntegers
    return s.equal(weighted(lambda j: s.above(s.end[j] - DUE[j], domain=whole)))


@idiom()
def integer_copies_of_the_ends(s):
    return weighted(lambda j: s.above(s.equal(s.end[j], pyo.NonNegativeIntegers) - DUE[j]))


@idiom()
def absolute_deviation(s):
    return weighted(lambda j: s.above(s.end[j] - DUE[j], DUE[j] - s.end[j], domain=pyo.Reals))


@idiom()
def earliness_and_tardiness_in_an_equation(s):
    early, tardy = ([s.variable() for _ in JOBS] for _ in range(2))
    s.require(*(s.end[j] + early[j] - tardy[j] == DUE[j] for j in JOBS))
    return weighted(tardy.__getitem__) + sum(early)


@idiom()
def integer_earliness_and_tardiness(s):
    early, tardy = ([s.variable(pyo.NonNegativeIntegers) for _ in JOBS] for _ in range(2))
    s.require(*(s.end[j] + early[j] - tardy[j] == DUE[j] for j in JOBS))
    return weighted(tardy.__getitem__) + sum(early)


@idiom()
def tardiness_and_plain_completion(s):
    return weighted(lambda j: s.above(s.end[j] - DUE[j])) + 0.01 * sum(s.end.values())


@idiom()
def late_through_tardiness(s):
    return weighted(lambda j: s.switch(s.above(s.end[j] - DUE[j])))


@idiom()
def reward_for_being_on_time(s):
    on_time = [s.variable(pyo.Binary) for _ in JOBS]
    s.require(*(s.end[j] <= DUE[j] + BIG_M * (1 - on_time[j]) for j in JOBS))
    return -weighted(on_time.__getitem__)


@idiom()
def late_by_a_disjunction(s):
    s.model.either = Disjunction(JOBS, rule=lambda _, j: [[s.end[j] <= DUE[j]], [s.end[j] >= 0]])
    return weighted(lambda j: s.model.either[j].disjuncts[1].binary_indicator_var)


@idiom()
def fine_and_tardiness(s):
    tardy = [s.above(s.end[j] - DUE[j]) for j in JOBS]
    return weighted(lambda j: tardy[j] + 25 * s.switch(tardy[j]))


@idiom(machines=2)
def integer_makespan(s):
    return s.above(*(s.start[j] + TIME[j] for j in JOBS), domain=pyo.Integers, high=BIG_M)


@idiom(machines=2)
def makespan_and_tardiness(s):
    return 2 * s.above(*s.end.values()) + weighted(lambda j: s.above(s.end[j] - DUE[j]))


def _workloads(s):
    return [sum(UNRELATED[j][i] * s.shop.assign[j, i] for j in JOBS) for i in range(2)]


@idiom(duration=UNRELATED, machines=2, release=[5, 30, 10, 5])
def makespan_with_redundant_workloads(s):
    loads = _workloads(s)
    return s.above(*s.end.values(), *loads, sum(loads) / 2, high=100)


@idiom(duration=UNRELATED, machines=2, release=[0, 30, 10, 0])
def own_makespan_with_redundant_workloads(s):
    s.require(*(s.shop.makespan >= load for load in _workloads(s)))
    return 1 * s.shop.makespan


@idiom(duration=UNRELATED, machines=2)
def makespan_from_workloads_alone(s):
    loads = map(s.equal, _workloads(s))
    return 9 * s.above(*loads, domain=pyo.Integers, high=BIG_M) + weighted(s.end.__getitem__)


@idiom()
def makespan_of_two_blocks(s):
    return s.above(s.shop.makespan, s.block("other", duration=UNRELATED).makespan)


@idiom()
def maximum_lateness(s):
    return s.above(*(s.end[j] - DUE[j] for j in JOBS), domain=pyo.Reals)


@idiom(machines=2)
def delays_from_start_to_start(s):
    s.require(s.start[1] >= s.start[0] + TIME[0] + 5, s.end[3] - TIME[3] >= s.end[2] + 2.5)
    return weighted(s.end.__getitem__)


@idiom(duration=UNRELATED, machines=2)
def delay_as_a_variable(s):
    s.require(s.start[1] == s.start[0] + s.duration(0) + 5 + s.variable())
    return weighted(s.end.__getitem__)


@idiom(rejection_cost=0)
def revenue_of_present_jobs(s):
    return sum(s.above(s.end[j] - DUE[j]) - FEE[j] * s.shop.present[j] for j in JOBS)


@idiom(rejection_cost=0)
def binaries_for_rejection(s):
    rejected = [s.equal(1 - s.shop.present[j], pyo.Binary) for j in JOBS]
    s.require(*(s.end[j] <= DUE[j] + BIG_M * rejected[j] for j in JOBS))
    return sum(FEE[j] * rejected[j] for j in JOBS)


@idiom(rejection_cost=0)
def earliness_of_present_jobs(s):
    absent = [1 - s.shop.present[j] for j in JOBS]
    early = sum(s.above(DUE[j] - s.end[j] - BIG_M * absent[j]) for j in JOBS)
    return early + sum(s.above(s.end[j] - DUE[j]) + FEE[j] * absent[j] for j in JOBS)


@idiom(rejection_cost=0)
def precedence_of_present_jobs(s):
    present = s.shop.present
    s.require(s.start[3] >= s.end[0] + 5 - BIG_M * (2 - present[0] - present[3]))
    return sum(s.end[j] + FEE[j] * (1 - present[j]) for j in JOBS)


@idiom(rejection_cost=0)
def makespan_with_a_cancelled_job(s):
    s.shop.present[2].fix(0)
    return s.above(*s.end.values()) - sum(FEE[j] * s.shop.present[j] for j in JOBS)


def _last_ends(s):
    """Of a job shop with one block a machine."""
    machines = [s.shop, s.block("mill", duration=TIME[::-1], machines=1)]
    ends = []
    for j in JOBS:
        route = machines if j % 2 else machines[::-1]
        s.require(*(b.start[j] >= a.completion[j] + 5 for a, b in pairwise(route)))
        ends.append(route[-1].completion[j])
    return ends


@idiom()
def job_shop_makespan(s):
    return s.above(*_last_ends(s))


@idiom()
def job_shop_tardiness(s):
    ends = _last_ends(s)
    return weighted(lambda j: s.above(ends[j] - DUE[j]))


@idiom()
def job_shop_with_order_ends(s):
    _last_ends(s)
    ends = [s.above(s.end[j], s.model.mill.completion[j]) for j in JOBS]
    return weighted(lambda j: s.above(ends[j] - DUE[j]))
