"""Tiny plants of which some rules are written as rows, in many ways, and their exact optimum."""

import math
import random
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise

import pyomo.environ as pyo

from pyomo_sched import Instance, SchedulingBlock
from tests.plants import NEW_RULES, Plant, in_unit, plant_keywords

_TIMES = ("release", "due", "deadline", "fixed", "closed", "breaks")


def _later(value, shift):
    if isinstance(value, dict):
        return {key: _later(item, shift) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_later(item, shift) for item in value)
    return value if isinstance(value, str) else value + shift


class PlantWithRows(Plant):
    """Each of ``rows`` is (terms, low). A term is (coefficient, member, job, machine or mode)."""

    def __init__(self, keywords):
        super().__init__(keywords)
        self.rows = []

    def cost(self, runs, horizon):
        values = defaultdict(int)
        for job, machine, mode, start, end in runs:
            values["start", job, None], values["completion", job, None] = start, end
            values["present", job, None] = values["assign", job, machine] = 1
            values["mode", job, mode] = 1
        holds = all(
            sum(c * values[tuple(key)] for c, *key in terms) >= low for terms, low in self.rows
        )
        return super().cost(runs, horizon) if holds else math.inf


class PlantAsRows:
    """``model`` says what ``plant`` says, with a time t as ``shift + unit * t``.

    Raises:
        InstanceError: If the plant's data is refused.
    """

    def __init__(self, seed, odd_rows=0, rules=NEW_RULES):
        self.rng = rng = random.Random(seed)
        keywords = plant_keywords(seed, 3 + seed % 2, rules)
        self.shift, self.unit = rng.choice([0, 0, 86_400, 1_700_000_000]), rng.choice([1, 60, 0.25])
        self._prepare(keywords)
        Instance(**keywords)
        self.plant = PlantWithRows(keywords)
        self.horizon = self.plant.horizon()
        self.model = m = pyo.ConcreteModel()
        m.rows, m.x = pyo.ConstraintList(), pyo.VarList()

        writers = self._writers(keywords)
        moved = [name for name in writers if keywords.get(name) and rng.random() < 0.7]
        moved = [name for name in moved if name != "precedence" or self._may_move_arcs(moved)]
        gone = {*moved, *["delay"] * ("precedence" in moved)}
        kept = {name: value for name, value in keywords.items() if name not in gone}
        m.shop = self._block(self._without_unknown_demand(kept))
        for name in moved:
            writers[name](keywords[name])
        for _ in range(odd_rows):
            self._odd_row()
        factor = self.plant.factor
        gained = factor["weighted_completion"] * sum(
            weight * m.shop.present[job] for job, weight in keywords["weight"].items()
        )
        self.cost_factor = rng.choice([1, 1e-3, 1e4])
        cost = m.shop.total_cost - self.shift * (gained + factor["makespan"])
        #: By how much a cost may be off.
        self.slip = self.cost_factor * (1e-4 * self.unit + 2e-13 * self.shift)
        m.cost = pyo.Objective(expr=self.cost_factor * cost)

    def optimum(self):
        """Over starts at whole ticks. Infinite if there is no schedule."""
        best = self.plant.optimum()
        return math.inf if best is None else float(best) * self.unit * self.cost_factor

    def _prepare(self, keywords):
        """Add a fixture that rows can state. Keep the optimum the same under a shift and a unit."""
        rng, jobs = self.rng, [*keywords["duration"], *keywords["modes"]]
        if "closed" in keywords:
            self.unit = 1
        if self.shift:
            keywords.pop("initial_setup", None)
            if len(keywords.get("rejection_cost", ())) == len(jobs):
                self.shift = 0
        plant = Plant(keywords)
        even = [job for job in jobs if len({way[2] for way in plant.ways(job)} - {0}) == 1]
        even = [job for job in even if all(way[2] for way in plant.ways(job))]
        if "closed" not in keywords and even and rng.random() < 0.5:
            keywords["tools"] = {"fixture": rng.choice([1, 1, 2])}
            for job in even:
                keywords["demand"][job]["fixture"] = 1
            keywords.update(self._without_unknown_demand(keywords))

    def _writers(self, keywords):
        writers = {
            "all_or_none": self._tie_orders,
            "max_delay": self._limit_waits,
            "precedence": self._follow,
            "lags": self._lag,
            "deadline": self._end_by,
            "fixed": self._fix,
        }
        if "fixture" in keywords.get("tools", ()):
            writers["tools"] = self._second_block
        if not isinstance(keywords.get("stocks", {}).get("resin", []), list):
            writers["stocks"] = self._limit_sum
        return writers

    def _may_move_arcs(self, moved):
        """An arc also holds a blocking job and orders instants, and a max_delay makes one."""
        get, jobs = self.plant.get, self.plant.jobs
        has_instants = any(not way[2] for job in jobs for way in self.plant.ways(job))
        keeps_waits = get("max_delay") and "max_delay" not in moved
        return not (get("blocking") or keeps_waits or (has_instants and get("setup")))

    def _without_unknown_demand(self, keywords):
        names = {
            name for kind in ("resources", "tools", "stocks") for name in keywords.get(kind, ())
        }

        def known(demand):
            return {name: amount for name, amount in demand.items() if name in names}

        return keywords | {
            "demand": {job: known(demand) for job, demand in keywords["demand"].items()},
            "modes": {
                job: [mode | {"demand": known(mode["demand"])} for mode in modes]
                for job, modes in keywords["modes"].items()
            },
        }

    def _block(self, keywords):
        keywords = in_unit(keywords, Fraction(self.unit))
        keywords |= {
            name: _later(keywords[name], self.shift) for name in _TIMES if name in keywords
        }
        for kind in {"resources", "tools", "stocks"} & set(keywords):
            keywords[kind] = {
                name: [(t + self.shift, n) for t, n in steps] if isinstance(steps, list) else steps
                for name, steps in keywords[kind].items()
            }
        horizon = self.shift + self.unit * self.horizon
        return SchedulingBlock(**keywords, horizon=horizon)

    def _require(self, excess, equal=False):
        """That it is at least 0, written either way round and at any scale."""
        scale = self.rng.choice([1, 1, 8, 1 / 64])
        if isinstance(excess, int | float):
            excess += 0 * self.model.shop.start[self.plant.jobs[0]]
        if equal and self.rng.random() < 0.6:
            self.model.rows.add(scale * excess == 0)
            return
        for side in (excess, -excess)[: 1 + equal]:
            self.model.rows.add(
                scale * side >= 0 if self.rng.random() < 0.5 else -scale * side <= 0
            )

    def _present(self, job):
        shop, machines = self.model.shop, {way[0] for way in self.plant.ways(job)}
        if None in machines or self.rng.random() < 0.8:
            return shop.present[job]
        return sum(shop.assign[job, machine] for machine in sorted(machines))

    def _lift(self, *jobs):
        """What frees a row if one of the jobs is left out."""
        optional = [job for job in jobs if job in self.plant.get("rejection_cost")]
        big_m = self.shift + math.ceil(3 * self.unit * self.horizon)
        return big_m * sum(1 - self.model.shop.present[job] for job in optional)

    def _time(self, member, job):
        """A start or a completion, or the same through the other where that is exact."""
        shop, durations = self.model.shop, {way[2] for way in self.plant.ways(job)}
        if len(durations) > 1 or self.plant.get("closed") or self.rng.random() < 0.6:
            return getattr(shop, member)[job]
        length = self.unit * durations.pop() * shop.present[job]
        return shop.completion[job] - length if member == "start" else shop.start[job] + length

    def _tie_orders(self, orders):
        for order in orders:
            shares, style = list(map(self._present, order)), self.rng.randrange(4)
            if style == 0:
                for one, other in pairwise(shares):
                    self._require(one - other, equal=True)
            elif style == 1:
                for one, other in pairwise([*shares, shares[0]]):
                    self._require(one - other)
            else:
                whole = self.model.x.add()
                whole.domain = pyo.Binary
                accepted = whole if style == 2 else 1 - whole
                present = sum(self.model.shop.present[job] for job in order)
                self._require(present - len(order) * accepted, equal=True)

    def _wait(self, before, after):
        return self._time("start", after) - self._time("completion", before)

    def _follow(self, arcs):
        for arc in arcs:
            least = self.unit * self.plant.get("delay")[arc]
            self._require(self._wait(*arc) - least + self._lift(*arc))

    def _limit_waits(self, limits):
        for arc, most in limits.items():
            self._require(self.unit * most - self._wait(*arc) + self._lift(*arc))

    def _lag(self, lags):
        for (one, other), least in lags.items():
            lag = self._time("start", other) - self._time("start", one)
            self._require(lag - self.unit * least + self._lift(one, other))

    def _end_by(self, deadlines):
        for job, date in deadlines.items():
            self._require(self.shift + self.unit * date - self._time("completion", job))

    def _fix(self, places):
        shop = self.model.shop
        for job, place in places.items():
            machine, start = place if isinstance(place, tuple) else (None, place)
            date = self.shift + self.unit * start
            if job in self.plant.get("rejection_cost"):
                self._require(shop.start[job] - date * shop.present[job], equal=True)
            else:
                shop.start[job].fix(date, skip_validation=True)
            if machine is not None:
                self._require(shop.assign[job, machine] - shop.present[job], equal=True)

    def _limit_sum(self, stocks):
        shop, plant = self.model.shop, self.plant
        taken = sum(plant.get("demand")[j].get("resin", 0) * self._present(j) for j in plant.jobs)
        for job, modes in plant.get("modes").items():
            taken += sum(
                it["demand"].get("resin", 0) * shop.mode[job, k] for k, it in enumerate(modes)
            )
        self._require(stocks["resin"] - taken)

    def _second_block(self, tools):
        plant, rng = self.plant, self.rng
        jobs = [job for job in plant.jobs if "fixture" in plant.get("demand")[job]]
        optional = [job for job in jobs if job in plant.get("rejection_cost")]
        self.model.fixtures = fixtures = SchedulingBlock(
            duration={job: self.unit * plant.ways(job)[0][2] for job in jobs},
            machines=tools["fixture"],
            release=rng.choice([0, self.shift]),
            rejection_cost=dict.fromkeys(optional, 0),
            horizon=self.shift + self.unit * self.horizon,
        )
        member = rng.choice(["start", "completion"])
        for job in jobs:
            self._require(getattr(fixtures, member)[job] - self._time(member, job), equal=True)
        for job in optional:
            self._require(fixtures.present[job] - self._present(job), equal=True)

    def _odd_row(self):
        """One that no keyword may say. The brute force checks it."""
        rng, plant, shop = self.rng, self.plant, self.model.shop
        jobs, terms = rng.sample(plant.jobs, rng.choice([1, 2, 2, 2])), []
        timed = rng.random() < 0.6
        for job, sign in zip(jobs, rng.sample([1, -1], 2), strict=False):
            machine, mode, _ = rng.choice(plant.ways(job))
            choices = [("present", None), ("assign", machine), ("mode", mode)]
            member, key = rng.choice(
                [it for it in choices if it[0] == "present" or it[1] is not None]
            )
            if timed:
                terms.append((sign, rng.choice(["start", "completion"]), job, None))
            if not timed or rng.random() < 0.3:
                terms.append((sign * rng.choice([1, 1, 1, 2, -1]), member, job, key))
        low = rng.randint(-4, 2) if timed else rng.choice([0, 0, 0, -1, 1])
        plant.rows.append((terms, low))
        excess = -low * self.unit
        for coefficient, member, job, key in terms:
            variable = getattr(shop, member)[job if key is None else (job, key)]
            is_time = member in ("start", "completion")
            value = variable - self.shift * shop.present[job] if is_time else self.unit * variable
            excess += coefficient * value
        self._require(excess)
