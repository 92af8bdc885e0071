"""The costs that were found, in the terms of an instance's objective."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import NEVER, Bools, Floats, JobArrays
from pyomo_sched.core.numbers import as_weights
from pyomo_sched.core.objective import WEIGHTED_COMPLETION, Objective
from pyomo_sched.solver.recognition.common_ticks import NOISE, CommonTicks, is_whole
from pyomo_sched.solver.recognition.jobs import SAME, FoundJob, Line, Maximum, Rise, same
from pyomo_sched.solver.recognition.omissions import Omissions

_FLOOR = "a maximum that costs only above some level"


class JobCost(NamedTuple):
    """A job's cost with one date: a line up to it, and a steeper one and a jump after it."""

    line: Line
    due: float
    kink: float
    jump: float
    #: What it leaves out, so that it is below the job's cost somewhere. Empty if nothing.
    omitted: str

    @classmethod
    def of(cls, job: FoundJob) -> "JobCost":
        """Of several dates, the one that weighs most stays."""
        line, kinks, jumps = job.cost, _merged(job.kinks), _merged(job.jumps)
        chosen = max(kinks or jumps, key=lambda step: step.rise, default=Rise(math.inf, 0.0))
        exact = all(same(date, chosen.date) for date, _ in jumps)
        for date, rise in kinks:
            if date < chosen.date:
                line = Line(line.slope + rise, line.constant - rise * date)
                exact &= date <= job.earliest_end
            elif date > chosen.date:
                exact &= date >= job.deadline
        jump = sum(rise for date, rise in jumps if date < chosen.date or same(date, chosen.date))
        kink = chosen.rise if kinks else 0.0
        if (fall := -line.slope - kink) > SAME * kink:
            # No instance has a cost that falls for ever. This one stays at the least that it gets.
            level = Line(-kink, line.constant - fall * job.latest_end)
            return cls(level, chosen.date, kink, jump, "a reward for ending late")
        return cls(line, chosen.date, kink, jump, "" if exact else "a job with several due dates")


def _merged(steps: list[Rise]) -> list[Rise]:
    merged: list[Rise] = []
    for date, rise in sorted(steps):
        if merged and same(merged[-1].date, date):
            date, rise = merged[-1].date, rise + merged.pop().rise
        merged.append(Rise(date, rise))
    return merged


def _least_makespan(rules: JobArrays) -> float:
    """Of the schedules in which any job runs."""
    start, duration, sure = rules.earliest_start, rules.shortest, ~rules.optional
    if not sure.any():
        return float((start + duration).min())
    work = duration[sure].sum() if rules.modes is None and rules.machine_count else 0
    shared_out = start[sure].min() + work / max(rules.machine_count, 1)
    return float(max((start + duration)[sure].max(), shared_out))


class Costing:
    """Gives an instance the weights and the objective that come nearest to the host's costs.

    A schedule's cost in ``arrays``, plus ``constant``, is never above its cost in the host.
    """

    def __init__(
        self, rules: JobArrays, common: CommonTicks, costs: dict[FoundJob, JobCost]
    ) -> None:
        self._rules, self._common, self._jobs = rules, common, list(costs)
        self._factors: dict[str, float] = defaultdict(float)
        self._due = common.dates(self._jobs, [cost.due for cost in costs.values()], up=True)
        rows = [(*cost.line, cost.kink, cost.jump) for cost in costs.values()]
        slope, constant, kink, jump = np.array(rows).reshape(-1, 4).T
        before, kink, dated = slope * common.tick, kink * common.tick, self._due != NEVER
        after = np.where(before + kink > SAME * kink, before + kink, 0.0)
        #: Without any, every schedule costs just that.
        self.omissions = Omissions()
        if not self._share_weights(before, after, jump, dated):
            self.omissions.add("fees for late jobs that are out of proportion to the other weights")

        # What is left of each job's cost once those terms are taken off.
        origin = common.ticks(self._jobs, [0.0] * len(costs))
        left = constant - before * origin - self._early * np.where(dated, self._due, 0)
        rejection = np.where(rules.optional, [job.if_absent for job in costs] - left, 0.0)
        # An order is left out as a whole, so its first job can bear the cost of all.
        first = np.where(rules.companion < 0, np.arange(len(costs)), rules.companion)
        rejection = np.bincount(first, rejection, len(costs))
        self._rejection, earned = rejection.clip(min=0), rejection.clip(max=0)
        self.constant = math.fsum([*left, *earned])
        if (earned <= -1e-9).any():
            self.omissions.add("a job that earns something by being left out")
        #: The one exception: a schedule that runs no job costs so much less in the host.
        self.idle_excess = 0.0

    @property
    def arrays(self) -> JobArrays:
        factors = {
            term: float(as_weights(np.array([f]))[0][0]) for term, f in self._factors.items()
        }
        objective, (weight, weight_scale) = Objective(**factors), as_weights(self._weight)
        return replace(
            self._rules,
            weight=weight,
            weight_scale=weight_scale,
            due=self._due,
            earliness_weight=as_weights(self._early)[0],
            rejection_cost=np.where(self._rules.optional, as_weights(self._rejection)[0], math.inf),
            objective=objective if objective.factors else WEIGHTED_COMPLETION,
        )

    def _share_weights(self, before: Floats, after: Floats, jump: Floats, dated: Bools) -> bool:
        """Completion, tardiness and late jobs have one weight a job. Where the host's differ, a
        tardiness becomes a completion time and an earliness. Returns whether nothing is lost."""
        for rate in (before.clip(min=0), after):
            parts = {
                "weighted_completion": (rate, np.ones_like(dated)),
                "weighted_tardiness": (after - rate, dated),
                "weighted_late_jobs": (jump, dated),
            }
            weight, exact = next((part for part, _ in parts.values() if part.any()), rate), True
            for term, (part, counts) in parts.items():
                ratios = part[counts & (weight > 0)] / weight[counts & (weight > 0)]
                factor = self._factors[term] = float(ratios.min()) if len(ratios) else 0.0
                exact &= np.allclose(part[counts], factor * weight[counts], SAME, 0)
            self._weight, self._early = weight, rate - before
            self._factors["weighted_earliness"] = float(self._early.any())
            if exact:
                break
        return exact

    def add_setups(self, rates: Sequence[float]) -> None:
        """``rates`` has the cost of a unit of the user's time for each block with set-ups."""
        least = min(rates, default=0.0)
        self._factors["setup_time"] = max(least, 0.0) * self._common.tick
        if least < 0:
            self.constant = -math.inf
            self.omissions.add("a reward for set-ups")
        elif not math.isclose(least, max(rates, default=0.0), rel_tol=SAME):
            self.omissions.add("set-ups that cost more in one block than in another")

    def add_maximum(self, maximum: Maximum) -> None:
        """As a makespan or a maximum tardiness; or else as the least that it can be."""
        rules, jobs, tick = self._rules, self._jobs, self._common.tick
        date = self._common.ticks(jobs, [maximum.dates.get(job, math.inf) for job in jobs])
        rate, floor = maximum.rate * tick, maximum.floor / tick
        ends = rules.earliest_start + rules.shortest
        implied = (ends - date)[~rules.optional].max(initial=-math.inf)
        least, first = max(floor, implied), date.min(initial=math.inf)
        if least == -math.inf:
            self.constant = -math.inf
            self.omissions.add("a maximum that nothing bounds from below", maximum.row)
            return
        is_makespan = first < math.inf and self._reaches_all(date < first + NOISE)
        floor_binds = is_makespan and floor > _least_makespan(rules) - first + NOISE
        level = (
            None if is_makespan and not floor_binds else self._as_max_tardiness(rate, date, least)
        )
        if level is not None:
            if level < floor - NOISE:
                self.omissions.add(_FLOOR, maximum.row)
            return
        if not is_makespan:
            self.constant += rate * least
            if first < math.inf:
                self.omissions.add("a maximum over dates other than the due dates", maximum.row)
            return
        self._factors["makespan"] += rate
        self.constant -= rate * first
        if rules.optional.all():
            self.idle_excess += rate * max(0.0, -first - floor)
            floor_binds |= floor > NOISE - first
        if floor_binds:
            self.omissions.add(_FLOOR, maximum.row)

    def _reaches_all(self, covered: Bools) -> bool:
        """Whether each job is covered, or sure to be followed by one that is."""
        rules, reached = self._rules, covered.copy()
        for before, after in rules.arcs[np.argsort(-rules.rank[rules.arcs[:, 0]])].tolist():
            together = rules.companion[before] == rules.companion[after] >= 0
            reached[before] |= reached[after] and (together or not rules.optional[after])
        return bool(reached.all())

    def _as_max_tardiness(self, rate: float, date: Floats, least: float) -> float | None:
        """Add it as a maximum tardiness, and return how far the due dates lie after its dates.

        None unless that distance is the same for all its jobs, and no other job has a due date.
        """
        covered, dated, factors = date < math.inf, self._due != NEVER, self._factors
        if not covered.any() or (dated & ~covered).any():
            return None
        level = (self._due - date)[dated].max() if dated.any() else least
        due, new = date + level, covered & ~dated
        weighed = factors["weighted_tardiness"] or factors["weighted_late_jobs"]
        if (
            level > least + NOISE
            or not is_whole(due[covered]).all()
            or (due[dated].round() != self._due[dated]).any()
            or (new.any() and factors["max_tardiness"])
            or (weighed and self._weight[new].any())
        ):
            return None
        self._due[new] = due[new].round()
        factors["max_tardiness"] += rate
        self.constant += rate * level
        return float(level)
