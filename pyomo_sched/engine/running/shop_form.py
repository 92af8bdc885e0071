"""Any instance restated with the smallest whole numbers, and the way back."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, LARGEST_EXACT, NEVER, Floats, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import Instance, arrays_of, with_arrays
from pyomo_sched.core.neighbours import machine_order, setups_before
from pyomo_sched.core.numbers import as_weights
from pyomo_sched.core.objective import DUE_DATE_TERMS
from pyomo_sched.core.schedule import Schedule, schedule_from_starts, table_of, timing_of
from pyomo_sched.core.setups import NO_JOB, Setups
from pyomo_sched.core.terms import exact_dot, exact_number
from pyomo_sched.engine.running.search import SAME_COST

#: Floats of the user's costs, times a common denominator, round to the right integer up to here.
_SURELY_WHOLE = 2**48


class ShopForm:
    """Time starts at the first release, in the largest unit that keeps all times whole. Dates and
    breaks that cannot matter are gone. Costs are in ``costs``, whole where that is practical, and
    without the part that is the same in every schedule."""

    def __init__(self, original: Instance) -> None:
        self.original = original
        arrays = arrays_of(original)
        self._origin = int(arrays.release.min()) if arrays.job_count else 0
        self._arrays, self._tick = _in_fewest_ticks(arrays, self._origin)
        self.instance = with_arrays(original, self._arrays)
        self._last_end = (_first_dropped_date(arrays) - self._origin) // self._tick

        factor, waited = arrays.objective, self._origin - arrays.release
        origins = np.full(arrays.job_count, float(self._origin))
        constants = (
            (factor.weighted_completion, exact_dot(arrays.weight, arrays.weight_scale, origins)),
            (factor.weighted_flow_time, exact_dot(arrays.weight, arrays.weight_scale, waited)),
            (factor.makespan, self._origin),
        )
        ticks = sum(exact_number(rate) * amount for rate, amount in constants)
        self._constant = Fraction(ticks) / arrays.scale
        at_origin = factor.weighted_completion * origins + factor.weighted_flow_time * waited
        self.costs, self._unit, self.integral = self._restated(
            arrays, at_origin * arrays.weight / arrays.scale
        )
        self.ceiling = _ceiling(self._arrays, self.costs)
        self.integral &= self.ceiling < LARGEST_EXACT
        if not self.integral:
            # No schedule may be so near the ceiling that it counts as no better.
            self.ceiling *= 1 + 2 * SAME_COST

    def _restated(self, arrays: JobArrays, at_origin: Floats) -> tuple[Costs, Fraction, bool]:
        """The costs, their unit, and whether they are whole."""
        given, dated = Costs.of(arrays), self._arrays.due != NEVER
        parts = {
            "rate": given.rate * self._tick,
            "early": given.early * self._tick * dated,
            "tardy": given.tardy * self._tick * dated,
            "late": given.late * dated,
            "rejection": given.rejection - at_origin * arrays.optional,
            "opening": given.opening,
            "maxima": self._tick
            * np.array([given.makespan, given.max_tardiness, given.setup_time]),
        }
        denominator = _common_denominator(arrays)
        sizes = [*parts.values(), given.rejection]
        largest = max(float(np.abs(part).max(initial=0)) for part in sizes)
        whole = denominator is not None and denominator < _SURELY_WHOLE / max(largest, 1e-200)
        unit = Fraction(2) ** math.frexp(largest)[1]
        if denominator is not None and whole:
            numbers = np.rint(np.concatenate(list(parts.values())) * denominator).astype(np.int64)
            unit = Fraction(int(np.gcd.reduce(numbers)) or 1, denominator)
        parts = {name: part / float(unit) for name, part in parts.items()}
        parts = {name: np.rint(part) if whole else part for name, part in parts.items()}
        makespan, max_tardiness, setup_time = parts.pop("maxima").tolist()
        costs = Costs(
            self._arrays.due.copy(),
            np.zeros(arrays.job_count),
            makespan=makespan,
            max_tardiness=max_tardiness,
            setup_time=setup_time,
            **parts,
        )
        return costs, unit, whole

    def cost(self, schedule: Schedule) -> float:
        """Infinite if it misses a deadline, or runs on to a date that this form has dropped."""
        arrays, costs, table = self._arrays, self.costs, table_of(schedule)
        job, end = table.job, table.end.astype(np.int64)
        if (end > np.minimum(arrays.deadline[job], self._last_end)).any():
            return math.inf
        parts = [costs.at(job, end), costs.rejection[~timing_of(schedule).present]]
        if arrays.setups is not None and (costs.setup_time or costs.opening.any()):
            order = machine_order(arrays, table)
            ahead, needed, _ = setups_before(arrays.setups, table, order)
            opening = costs.opening[job[order]]
            parts.append(np.where(ahead == NO_JOB, opening, costs.setup_time * needed))
        # With no job at all the makespan is 0 in the user's time.
        makespan = int(end.max()) if len(end) else -self._origin / self._tick
        worst = int((end - costs.due[job]).max(initial=0))
        maxima = costs.makespan * makespan + costs.max_tardiness * worst
        return math.fsum(np.concatenate(parts)) + maxima

    def user_cost(self, cost: float) -> float:
        """A cost or bound of this form in the user's units."""
        exact = Fraction(cost) * self._unit + self._constant
        return int(exact) if exact.denominator == 1 and self.integral else float(exact)

    def starts_of(self, schedule: Schedule) -> Floats:
        """Those of a user's schedule, rounded to these ticks."""
        return np.rint((timing_of(schedule).start - self._origin) / self._tick)

    def user_schedule(self, schedule: Schedule) -> Schedule:
        timing = timing_of(schedule)
        start = timing.start * self._tick + self._origin
        return schedule_from_starts(self.original, timing.machine, start, table_of(schedule).job)


def _in_fewest_ticks(arrays: JobArrays, origin: int) -> tuple[JobArrays, int]:
    end = arrays.horizon - origin
    counts = any(term in DUE_DATE_TERMS for term in arrays.objective.factors)
    due, deadline = arrays.due - origin, arrays.deadline - origin
    due = np.where(counts & (due <= end), due, NEVER)
    deadline = np.where(deadline < end, deadline, NEVER)
    breaks = [each - origin for each in arrays.breaks]
    breaks = [each[(each[:, 1] > 0) & (each[:, 0] < end)] for each in breaks]
    setups = arrays.setups
    initial = [] if setups is None else [setups.tables, (setups.initial - origin).clip(min=0)]
    times = [arrays.columns.clip(min=0), arrays.release - origin, arrays.delay, *initial]
    times += [
        due[due != NEVER],
        deadline[deadline != NEVER],
        *(each.clip(min=0) for each in breaks),
    ]
    tick = math.gcd(*(int(np.gcd.reduce(each, axis=None)) for each in times)) or 1

    def dates(ticks: Ints) -> Ints:
        return np.where(ticks == NEVER, NEVER, ticks // tick)

    columns = arrays.columns[:, :1] if arrays.identical else arrays.columns
    alike = arrays.identical and len(breaks) <= 1 and (setups is None or len(setups.tables) == 1)
    normal = replace(
        arrays,
        columns=np.where(columns == FORBIDDEN, FORBIDDEN, columns // tick),
        # More identical machines than jobs would only stand idle.
        machine_count=min(arrays.machine_count, max(1, arrays.job_count) if alike else NEVER),
        release=(arrays.release - origin) // tick,
        scale=1,
        tolerance=0.0,
        due=dates(due),
        deadline=dates(deadline),
        delay=arrays.delay // tick,
        breaks=tuple(each // tick for each in breaks),
        setups=setups and Setups(setups.family, initial[0] // tick, initial[1] // tick),
    )
    return normal, tick


def _first_dropped_date(arrays: JobArrays) -> int:
    """Of the deadlines and breaks from the horizon on, which only needless idle time reaches."""
    dates = np.concatenate([arrays.deadline, *(each[:, 0] for each in arrays.breaks)])
    return int(dates[dates >= arrays.horizon].min(initial=NEVER))


def _common_denominator(arrays: JobArrays) -> int | None:
    """One over which every rate per tick and every price is whole."""
    prices = (
        arrays.weight,
        arrays.early_weight if arrays.objective.weighted_earliness else np.zeros(0),
        arrays.rejection_cost[arrays.optional],
        np.array(arrays.objective, dtype=float),
    )
    *weights, factors = scales = [as_weights(each)[1] or 0 for each in prices]
    return math.lcm(*weights) * factors * arrays.scale if all(scales) else None


def _ceiling(arrays: JobArrays, costs: Costs) -> float:
    jobs, end = np.arange(arrays.job_count), arrays.horizon
    dearest = np.maximum(costs.at(jobs, 0), costs.at(jobs, end))
    worst = end - int(costs.due.min(initial=0))
    total = (dearest + costs.opening + np.abs(costs.rejection)).sum()
    return float(
        total + (costs.makespan + costs.setup_time) * end + costs.max_tardiness * worst + 1
    )
