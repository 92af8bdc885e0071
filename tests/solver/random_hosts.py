"""Small hosts of every shape, each on our blocks and on plain big-M blocks."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo

from pyomo_sched import Instance, SingleMachineBlock, UnrelatedMachinesBlock
from tests.brute_force import durations
from tests.models import long_horizon


def ours(instance, horizon, epsilon=None):
    kind = SingleMachineBlock if len(instance.machines) == 1 else UnrelatedMachinesBlock
    return kind(instance=instance, horizon=horizon, formulation="interval_indexed", epsilon=epsilon)


def big_m(instance, horizon):
    jobs, machines, times = instance.jobs, instance.machines, durations(instance)
    b = pyo.Block(concrete=True)
    b.start = pyo.Var(jobs, bounds=(0, horizon))
    b.completion = pyo.Var(jobs, bounds=(0, horizon))
    b.assign = pyo.Var(jobs, machines, domain=pyo.Binary)
    b.first = pyo.Var(jobs, jobs, domain=pyo.Binary)
    b.rows = rows = pyo.ConstraintList()
    for j in jobs:
        rows.add(b.start[j] >= instance.release[j])
        rows.add(sum(b.assign[j, i] for i in machines) == 1)
        rows.add(sum(b.assign[j, i] for i in times[j]) == 1)
        lasts = sum(float(time) * b.assign[j, i] for i, time in times[j].items())
        rows.add(b.completion[j] == b.start[j] + lasts)
    for j, k in combinations(jobs, 2):
        for i in machines:
            apart = 2 - b.assign[j, i] - b.assign[k, i]
            rows.add(b.completion[j] <= b.start[k] + horizon * (1 - b.first[j, k] + apart))
            rows.add(b.completion[k] <= b.start[j] + horizon * (b.first[j, k] + apart))
    for j, k in instance.precedence:
        rows.add(b.completion[j] <= b.start[k])
    return b


class _Host:
    def __init__(self, seed, block, room=0):
        self.rng = rng = np.random.default_rng(seed)
        self.unit = self.pick([1, 1, 1, 0.5])
        self.whole = rng.random() < 0.7
        self.m = m = pyo.ConcreteModel()
        self.jobs = range(self.pick([2, 3, 4, 4, 5]))
        self.shops, self.costs = [], []
        for name in ["a", "b"][: self.pick([1, 1, 2]) if len(self.jobs) < 5 else 1]:
            instance = self.instance()
            horizon = float(long_horizon(instance)) + self.pick([0, 0, 3, 20]) + room
            m.add_component(name, block(instance, horizon))
            self.shops.append((m.component(name), instance))
        m.x, m.rows = pyo.VarList(), pyo.ConstraintList()
        features = [value for name, value in vars(_Host).items() if name.startswith("add_")]
        for _ in range(self.pick([1, 2, 3])):
            self.pick(features)(self, *self.pick(self.shops))
        for shop, instance in self.shops:
            factor = self.pick([1, 1, 1, 0, -1])
            self.costs += [factor * instance.weight[j] * shop.completion[j] for j in self.jobs]
        sense = self.pick([pyo.minimize, pyo.maximize])
        m.goal = pyo.Objective(expr=int(sense) * (sum(self.costs) + 7), sense=sense)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def some_jobs(self):
        return [job for job in self.jobs if self.rng.random() < 0.7] or [0]

    def time(self, most):
        return self.unit * int(self.rng.integers(most + 1)) + (not self.whole) * self.pick([0, 0.3])

    def variable(self, cost, low=0, high=None, domain=pyo.Reals):
        variable = self.m.x.add()
        variable.domain, variable.bounds = domain, (low, high)
        self.costs.append(cost * variable)
        return variable

    def instance(self):
        rng, machines = self.rng, self.pick([1, 1, 2])
        shortest = self.pick([1, 1, 1, 0])
        table = (self.unit * rng.integers(shortest, 6, (len(self.jobs), machines))).tolist()
        times = {job: dict(enumerate(row)) for job, row in enumerate(table)}
        if machines > 1 and rng.random() < 0.3:
            del times[0][1]
        release = self.unit * rng.integers(0, self.pick([1, 8]), len(self.jobs))
        arcs = [(0, 1)] if machines == 1 and rng.random() < 0.3 else []
        return Instance(times, rng.integers(0, 5, len(self.jobs)), release, arcs)

    def add_deadlines(self, shop, instance):
        for job in self.some_jobs():
            self.m.rows.add(shop.completion[job] <= 4 + self.time(14))

    def add_tardiness(self, shop, instance):
        for job in self.some_jobs():
            late = self.variable(self.pick([1, 4]), domain=self.pick([pyo.Reals, pyo.Integers]))
            self.m.rows.add(self.pick([1, 1, 2]) * late >= shop.completion[job] - self.time(9))

    def add_earliness(self, shop, instance):
        for job in self.some_jobs():
            early, late = self.variable(self.pick([1, 6])), self.variable(2)
            self.m.rows.add(shop.completion[job] - self.time(12) == late - early)

    def add_span(self, shop, instance):
        span = self.variable(5, low=self.pick([0, None]))
        for job in self.some_jobs():
            self.m.rows.add(span >= shop.completion[job] + self.time(self.pick([0, 4])))

    def add_late_jobs(self, shop, instance):
        for job in self.some_jobs():
            missed = self.variable(self.pick([3, 20]), domain=pyo.Binary)
            self.m.rows.add(shop.completion[job] <= self.time(10) + 90 * missed)

    def add_expediting(self, shop, instance):
        for job in self.some_jobs():
            rush = self.variable(
                self.pick([2, 9]), high=1, domain=self.pick([pyo.Binary, pyo.Reals])
            )
            self.m.rows.add(shop.start[job] >= self.time(10) - self.time(6) * rush)

    def add_rent(self, shop, instance):
        for machine in instance.machines:
            rented = self.variable(self.pick([2, 15]), domain=pyo.Binary)
            for job in self.jobs:
                self.m.rows.add(shop.assign[job, machine] <= rented)

    def add_links(self, shop, instance):
        other, _ = self.pick(self.shops)
        for job in self.some_jobs() if other is not shop else [1]:
            wait = other.start[job] - shop.completion[job - (other is shop)]
            self.m.rows.add((self.time(2), wait, self.pick([None, None, 4])))

    def add_budget(self, shop, instance):
        jobs = self.some_jobs()
        total = sum(self.pick([1, 2]) * shop.completion[job] for job in jobs)
        self.m.rows.add(self.pick([total <= 11 * len(jobs), total >= 9 * len(jobs)]))

    def add_trucks(self, shop, instance):
        departures = [self.time(6), 5 + self.time(8), 60]
        for job in self.some_jobs():
            takes = [self.variable(fee, domain=pyo.Binary) for fee in (0, self.pick([1, 9]), 20)]
            self.m.rows.add(sum(takes) == 1)
            leaves = sum(time * truck for time, truck in zip(departures, takes, strict=True))
            self.m.rows.add(shop.completion[job] <= leaves)

    def add_shifts(self, shop, instance):
        day, shift = 7 + self.time(2), 5 + self.time(1)
        for job in self.some_jobs():
            days = self.variable(self.pick([0, 2]), high=4, domain=pyo.Integers)
            self.m.rows.add(shop.start[job] >= day * days)
            self.m.rows.add(shop.completion[job] <= day * days + shift)

    def add_overtime(self, shop, instance):
        for machine in instance.machines:
            overtime, closing = self.variable(self.pick([1, 6])), self.time(8)
            for job in self.some_jobs():
                elsewhere = self.pick([90, 3]) * (1 - shop.assign[job, machine])
                self.m.rows.add(overtime >= shop.completion[job] - closing - elsewhere)

    def add_weighted_maximum(self, shop, instance):
        worst = self.variable(8)
        for job in self.some_jobs():
            self.m.rows.add(worst >= self.pick([1, 2, 5]) * (shop.completion[job] - self.time(6)))

    def add_fixed_start(self, shop, instance):
        shop.start[self.pick(self.jobs)].fix(self.time(5))


def random_host(seed, block, room=0):
    return _Host(seed, block, room).m


def reference(seed, room=0):
    """The optimal value with so much more horizon, or None if there is no solution."""
    return optimum_of(random_host(seed, big_m, room))


def optimum_of(m):
    options = {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}
    results = pyo.SolverFactory("highs").solve(m, load_solutions=False, options=options)
    if not pyo.check_optimal_termination(results):
        return None
    m.solutions.load_from(results)
    return pyo.value(m.goal)
