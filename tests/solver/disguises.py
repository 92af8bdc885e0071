"""Random hosts restated with another origin, unit and scale, whose answer must stay the same."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn

from pyomo_sched import Instance, SchedError
from tests.brute_force import durations, exact
from tests.solver.random_hosts import ours, random_host, reference

VERDICTS = ("right", "unproved", "refused", "false")
_SHIFTS = (0, 86_400, 1_700_000_000, 1_700_000_000, 1_712_345_678_901, 2 * 10**12)
_UNITS = (Fraction(1, 1000), Fraction(1, 10), 1, 1, 60, 3600, 12_347, 10**6)
#: The solver does not use a block's own grid, so the quickest to build will do.
_coarse = partial(ours, epsilon=1)


@dataclass(frozen=True)
class Disguise:
    """A time t becomes shift + unit * t."""

    shift: int = 0
    unit: Fraction = Fraction(1)
    #: Each later block begins so much later again.
    stagger: int = 0
    cost: float = 1.0
    #: Each row is multiplied by up to this power of ten, or divided.
    row_digits: int = 0
    turned: bool = False
    #: Whether the objective keeps the constant that the shift adds.
    keeps_constant: bool = False
    #: Whether the release dates are rows of the host, and the block's own are 0.
    released_by_rows: bool = False
    #: Whether constants that only lift a row become as large as the horizon.
    large_m: bool = False
    #: Whether a job is added that is released at 0, and is best done long before the others.
    straggler: bool = False

    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng([seed, 1])
        shift, unit = _SHIFTS[rng.integers(len(_SHIFTS))], _UNITS[rng.integers(len(_UNITS))]
        # A float near 2e12 holds only three decimals.
        shift = shift // 1000 if unit < 1 and shift > 10**10 else shift
        stagger = int(rng.choice([0, 0, 10**8]))
        cost = float(rng.choice([1, 10.0 ** rng.integers(-9, 10), 10 ** rng.uniform(-9, 9)]))
        flags = (rng.random(4) < [0.5, 0.5, 0.3, 0.5]).tolist()
        digits, straggler = int(rng.choice([0, 9])), rng.random() < 0.15 and shift > unit
        return cls(shift, Fraction(unit), stagger, cost, digits, *flags, straggler)

    def instance(self, plain, shift=None):
        shift = self.shift if shift is None else shift
        times = {
            job: {machine: time * self.unit for machine, time in row.items()}
            for job, row in durations(plain).items()
        }
        release = {job: shift + self.unit * exact(date) for job, date in plain.release.items()}
        return Instance(times, plain.weight, release, plain.precedence, plain.machines)


class Disguised:
    """``model`` is ``plain`` in disguise. Each variable is origin + unit * its plain twin."""

    def __init__(self, plain, disguise, rng):
        self.plain, self.disguise, self.rng = plain, disguise, rng
        self.model = m = pyo.ConcreteModel()
        m.x, m.rows = pyo.VarList(), pyo.ConstraintList()
        self.twins = ComponentMap()
        for number, name in enumerate(name for name in "ab" if plain.component(name) is not None):
            self._add_block(name, disguise.shift + number * disguise.stagger)
        for variable in plain.x.values():
            self._add_variable(variable)
        for row in plain.rows.values():
            self._add_row(row)
        self.factor = disguise.cost * (-1 if disguise.turned else 1)
        terms, constant = self._restated(plain.goal.expr)
        if disguise.straggler:
            terms.append((int(plain.goal.sense), m.a.start[-1]))
        self.dropped = constant if disguise.keeps_constant else 0
        goal = sum(float(c) * self.factor * twin for c, twin in terms)
        goal += float(constant - self.dropped) * self.factor
        sense = -plain.goal.sense if disguise.turned else plain.goal.sense
        m.goal = pyo.Objective(expr=goal, sense=sense)
        #: What floats cannot tell in the objective, in plain terms.
        self.blur = 1e-15 * float(abs(constant) + sum(abs(c) for c, _ in terms) * disguise.shift)

    def _add_block(self, name, shift):
        plain, disguise = self.plain.component(name), self.disguise
        instance = dated = disguise.instance(plain.instance, shift)
        if disguise.released_by_rows:
            instance = Instance(dated.duration, dated.weight, 0, dated.precedence, dated.machines)
        jobs = instance.jobs
        if disguise.straggler and name == "a":
            times = {**durations(instance), -1: dict.fromkeys(instance.machines, disguise.unit)}
            release = {job: exact(date) for job, date in instance.release.items()}
            instance = Instance(times, None, release, instance.precedence, instance.machines)
        block = _coarse(instance, float(shift + disguise.unit * exact(plain.horizon)))
        self.model.add_component(name, block)
        for job in jobs:
            if disguise.released_by_rows:
                self.model.rows.add(block.start[job] >= dated.release[job])
            if plain.start[job].fixed:
                date = float(shift + disguise.unit * exact(plain.start[job].value))
                block.start[job].fix(date, skip_validation=True)
            for kind in ("start", "completion"):
                twin = block.component(kind)[job]
                self.twins[plain.component(kind)[job]] = twin, shift, disguise.unit
        for index, variable in plain.assign.items():
            self.twins[variable] = block.assign[index], 0, 1

    def _add_variable(self, variable):
        """A continuous one becomes a length of time or a date, or stays as it is."""
        twin, origin, unit = self.model.x.add(), 0, 1
        if variable.is_continuous() and self.rng.random() < 0.8:
            origin, unit = self.disguise.shift * int(self.rng.integers(2)), self.disguise.unit
        twin.domain = variable.domain
        twin.bounds = [None if b is None else float(origin + unit * b) for b in variable.bounds]
        self.twins[variable] = twin, origin, unit

    def _restated(self, expression):
        """In the twins, and times the unit, as a modeller would write it."""
        form = generate_standard_repn(expression)
        terms, constant = [], _decimal(form.constant)
        for c, variable in zip(form.linear_coefs, form.linear_vars, strict=True):
            twin, origin, unit = self.twins[variable]
            terms.append((_decimal(c) / unit * self.disguise.unit, twin))
            constant -= _decimal(c) / unit * origin
        return terms, constant * self.disguise.unit

    def _add_row(self, row):
        terms, constant = self._restated(row.body)
        unit, digits = self.disguise.unit, self.disguise.row_digits
        if self.disguise.large_m:
            far = 90 * unit + self.disguise.shift
            terms = [(-far if c == -90 * unit else c, twin) for c, twin in terms]
        factor = 10 ** self.rng.uniform(-digits, digits)
        low, high = (
            None if bound is None else factor * float(_decimal(bound) * unit - constant)
            for bound in (row.lb, row.ub)
        )
        if not terms:
            terms = [(unit, self.model.x.add())]
            terms[0][1].bounds = 0, 0
        self.model.rows.add((low, sum(factor * float(c) * twin for c, twin in terms), high))

    def plain_objective(self, value):
        if math.isinf(value):
            return value * math.copysign(1, self.factor)
        return float((Fraction(value) / Fraction(self.factor) + self.dropped) / self.disguise.unit)

    def broken_row(self):
        """Put the solution into the plain model. Returns the name of a row that it breaks."""
        for variable, (twin, origin, unit) in self.twins.items():
            if twin.value is not None:
                variable.set_value(float((Fraction(twin.value) - origin) / unit), True)
        slip = 1e-4 + 1e-14 * (self.disguise.shift + self.disguise.stagger) / self.disguise.unit
        rows = self.plain.rows.values()
        return next((row.name for row in rows if min(row.lslack(), row.uslack()) < -slip), None)


def _decimal(number):
    return Fraction(f"{number:.9f}")


def judge(seed, disguise, **options):
    """One of ``VERDICTS`` on the solver's result for a host in disguise, and the reason."""
    value, plain = reference(seed), random_host(seed, _coarse)
    try:
        host = Disguised(plain, disguise, np.random.default_rng([seed, 2]))
        results = pyo.SolverFactory("sched").solve(host.model, **options)
    except SchedError as error:
        return "refused", str(error)
    condition = str(results.solver.termination_condition)
    ends = results.problem.lower_bound, results.problem.upper_bound
    low, high = sorted(map(host.plain_objective, ends))
    reason = f"{condition} in [{low}, {high}], and the optimum is {value}"
    solved = condition in ("optimal", "feasible")
    if value is None:
        return "false" if solved else "right" if condition == "infeasible" else "unproved", reason
    slip = 1e-4 + 4 * host.blur / disguise.unit
    if not low - slip <= value <= high + slip:
        return "false", reason
    if solved and (name := host.broken_row()):
        return "false", f"the solution breaks {name}"
    return "right" if condition == "optimal" else "unproved", reason
