"""The data of one scheduling problem."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, SupportsFloat

import numpy as np

from pyomo_sched.core import views
from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Floats, Ints, JobArrays, plain_number
from pyomo_sched.core.input_types import (
    Arcs,
    BreakTimes,
    Capacities,
    Demands,
    Durations,
    Families,
    JobModes,
    Machines,
    PerJob,
    SetupTimes,
    SomeJobs,
)
from pyomo_sched.core.names import Names
from pyomo_sched.core.objective import TERMS
from pyomo_sched.core.parsing import parse
from pyomo_sched.core.routes import orders_among, route_keywords
from pyomo_sched.core.rules import RULES
from pyomo_sched.core.tables.resources import RESOURCE, STOCK, TOOL
from pyomo_sched.core.time.calendar import Calendar
from pyomo_sched.core.views import ByJob

#: The features that the text of an instance words in its own way, or leaves out.
_SAID_OTHERWISE = {
    "several machines",
    "unrelated machines",
    "release dates",
    "precedence",
    "precedence on several machines",
    "jobs without a machine",
    *TERMS,
}


class Instance:
    """Jobs, machines, the rules that a schedule must obey, and what it is to minimize.

    An instance is validated once, immutable and picklable.

    Args:
        duration: ``{job: time}``, or ``{job: {machine: time}}`` where a missing machine
            cannot run the job. A sequence, NumPy array or pandas object works too, with a
            row per job; an empty cell (NaN) of a table is a missing machine. Jobs and
            machines without names are numbered from 0.
        weight: By job, in the order of the jobs, or one number for all. The default is 1.
        release: The earliest start, in the same forms. The default is 0.
        precedence: Pairs (before, after) or a ``networkx.DiGraph``.
        machines: A count or names. With one duration a job, the machines are identical. With 0,
            the jobs need no machine, as in a project.
        due: A job that ends later is late. A job without one is never late or early.
        deadline: The job must end by then.
        earliness_weight: The price of a unit of time before ``due``. The default is the weight.
        rejection_cost: A job that has one, 0 included, may be left out at that price. Its arcs
            then lapse, and it counts in no other term.
        breaks: Pairs (start, end) for all machines, or a mapping of them by machine. No job
            overlaps one. The end may be infinite.
        family: The name under which ``setup`` looks a job up. The default is the job's own.
        setup: The least time between two neighbours on a machine: ``{(a, b): time}``,
            ``{a: {b: time}}``, a matrix or a DataFrame; or a mapping of those by machine. It may
            pass before the job's release and during a break. An infinite one bars the pair.
        initial_setup: By family, the set-up before a machine's first job; or a mapping of those
            by machine.
        delay: ``{(before, after): time}``, or one number for all arcs: at least so long from the
            end of one job to the start of the other.
        objective: A term, or ``{term: factor}`` for a sum, to which rejection costs are added.
            The terms are ``weighted_completion`` (the default), ``weighted_flow_time``,
            ``weighted_tardiness``, ``weighted_earliness``, ``weighted_late_jobs``, ``makespan``,
            ``max_tardiness`` and ``setup_time``.
        unit: That of the times, such as ``"minutes"``. It only labels plans and charts.
        calendar: A ``Calendar``, which gives the unit and makes plans come back in dates.
        resources: ``{name: capacity}``, such as people. A job uses them while it works, and gives
            them back while it pauses. A capacity is a number, or steps ``[(from, capacity), ...]``.
        tools: The same forms. A job holds them from its start to its end, pauses included.
        stocks: ``{name: amount}``, or deliveries ``[(time, amount), ...]``. A job takes its amount
            for good as it starts.
        demand: ``{job: {name: amount}}``, of any of those three.
        modes: For jobs that are not in ``duration``, a list of ways to run, each with a
            ``"duration"`` and perhaps a ``"machine"``, a ``"demand"`` and a ``"cost"``.
        closed: The forms of ``breaks``. A job starts in open time, pauses over closed time and
            keeps its machine. Set-ups pass only in open time.
        max_delay: The forms of ``delay``: at most so long. 0 is no waiting.
        lags: ``{(a, b): time}``: b starts at least so long after a starts. It may be negative.
        blocking: ``True``, or the jobs that keep their machine until their successors have started.
        fixed: ``{job: start}`` or ``{job: (machine, start)}``.
        all_or_none: Groups of optional jobs. Each runs whole, or is left out whole.

    Raises:
        InstanceError: If the data is wrong. The message names the job.

    Example:
        >>> instance = Instance({"A": 3, "B": 1.5}, weight={"B": 5}, machines=2)
        >>> instance
        <Instance: 2 jobs on 2 identical machines>
        >>> instance.weight
        {'A': 1, 'B': 5}
    """

    _jobs: Names
    _machines: Names
    _arrays: JobArrays
    _per_machine: bool
    _families: tuple[Any, ...] | None = None
    _unit: str | None = None
    _calendar: Calendar | None = None
    _routed: bool = False
    _remarks: tuple[str, ...] = ()
    _ignored: tuple[str, ...] = ()

    def __init__(
        self,
        duration: Durations | None = None,
        weight: PerJob | None = None,
        release: PerJob | None = None,
        precedence: Arcs | None = (),
        machines: Machines | None = None,
        *,
        due: SomeJobs | None = None,
        deadline: SomeJobs | None = None,
        earliness_weight: SomeJobs | None = None,
        rejection_cost: SomeJobs | None = None,
        breaks: BreakTimes | None = None,
        family: Families | None = None,
        setup: SetupTimes | None = None,
        initial_setup: PerJob | Durations | None = None,
        delay: PerJob | None = None,
        objective: str | Mapping[str, float] = "weighted_completion",
        unit: str | None = None,
        calendar: Calendar | None = None,
        resources: Capacities | None = None,
        tools: Capacities | None = None,
        stocks: Capacities | None = None,
        demand: Demands | None = None,
        modes: JobModes | None = None,
        closed: BreakTimes | None = None,
        max_delay: SomeJobs | None = None,
        lags: Mapping[Any, SupportsFloat] | None = None,
        blocking: bool | Iterable[Hashable] | None = None,
        fixed: Mapping[Any, Any] | None = None,
        all_or_none: Iterable[Iterable[Hashable]] | None = None,
    ) -> None:
        vars(self).update({f"_{name}": value for name, value in parse(locals()).items()})

    @classmethod
    def from_routes(cls, routes: Mapping[Any, Sequence[Any]], **keywords: Any) -> "Instance":
        """Orders that pass through several machines. Step k of an order is the job ``(order, k)``.

        Args:
            routes: ``{order: [step, ...]}``. A step is ``(machine, time)``, or for a choice of
                machines ``{machine: time, ...}`` or ``([machine, ...], time)``. It may also be a
                list of modes, or a time alone if it needs no machine.
            keywords: Those of ``Instance``. An order's ``weight``, ``due``, ``deadline`` and
                ``earliness_weight`` fall on its last step, and its ``rejection_cost`` is the price
                of leaving out all its steps. ``release``, ``family``, ``demand``, ``blocking`` and
                ``precedence`` may name orders or steps. The other keywords name steps.

        Example:
            >>> routes = {"A": [("saw", 3), {"old": 5, "new": 2}], "B": [("new", 4)]}
            >>> shop = Instance.from_routes(routes, due={"A": 6}, objective="weighted_tardiness")
            >>> shop.precedence, shop.due
            (((('A', 0), ('A', 1)),), {('A', 1): 6})
        """
        return cls(**route_keywords(routes, keywords))

    @property
    def jobs(self) -> Sequence[Any]:
        """The jobs' names, in the order given."""
        return self._jobs.items

    @property
    def machines(self) -> Sequence[Any]:
        """The machines' names. A single machine without a name is 0."""
        return self._machines.items

    @property
    def duration(self) -> Mapping[Any, Any]:
        """``{job: time}`` or ``{job: {machine: time}}``, whichever was given. Jobs with modes have
        none."""
        return ByJob(self._jobs, self._duration_of, self._arrays.columns.max(axis=1) >= 0)

    @property
    def weight(self) -> Mapping[Any, float]:
        """Every job's weight."""
        return ByJob(self._jobs, lambda job: plain_number(self._arrays.weight[job]))

    @property
    def release(self) -> Mapping[Any, float]:
        """Every job's release date."""
        return ByJob(self._jobs, lambda job: self._arrays.in_user_unit(self._arrays.release[job]))

    @property
    def precedence(self) -> tuple[tuple[Any, Any], ...]:
        """Pairs (before, after)."""
        jobs = self.jobs
        return tuple((jobs[before], jobs[after]) for before, after in self._arrays.arcs.tolist())

    @property
    def due(self) -> Mapping[Any, float]:
        """The due date of each job that has one."""
        return self._dates(self._arrays.due)

    @property
    def deadline(self) -> Mapping[Any, float]:
        """The deadline of each job that has one."""
        return self._dates(self._arrays.deadline)

    @property
    def earliness_weight(self) -> Mapping[Any, float]:
        """Every job's price for a unit of time before its due date."""
        return self._prices(self._arrays.early_weight)

    @property
    def rejection_cost(self) -> Mapping[Any, float]:
        """The price of leaving out each job that may be left out."""
        return self._prices(self._arrays.rejection_cost)

    @property
    def breaks(self) -> dict[Any, tuple[tuple[float, float], ...]]:
        """For each machine that has any, its breaks in order, with overlapping ones merged."""
        return views.intervals(self._arrays, self._machines, self._arrays.breaks)

    @property
    def family(self) -> Mapping[Any, Any]:
        """Every job's family."""
        return ByJob(self._jobs, (self._families or self.jobs).__getitem__)

    @property
    def setup(self) -> dict[Any, Any]:
        """The set-ups that are not 0, as ``{(a, b): time}`` or by machine as those were given."""
        setups, time = self._arrays.setups, self._arrays.in_user_unit
        if setups is None:
            return {}
        name = dict(zip(setups.family.tolist(), self.family.values(), strict=True))
        tables = [
            {(name[a], name[b]): time(table[a, b]) for a, b in np.argwhere(table).tolist()}
            for table in setups.tables
        ]
        return tables[0] if len(tables) == 1 else dict(zip(self.machines, tables, strict=True))

    @property
    def initial_setup(self) -> dict[Any, Any]:
        """By family, the initial set-ups that are not 0; by machine first, if that matters."""
        if (setups := self._arrays.setups) is None:
            return {}
        rows = [
            {
                family: self._arrays.in_user_unit(time)
                for family, time in zip(
                    self.family.values(), row[setups.family].tolist(), strict=True
                )
                if time
            }
            for row in setups.initials
        ]
        by_machine = setups.initial_by_table is not None
        return dict(zip(self.machines, rows, strict=True)) if by_machine else rows[0]

    @property
    def delay(self) -> dict[tuple[Any, Any], float]:
        """The delays that are not 0."""
        pairs = zip(self.precedence, self._arrays.delay.tolist(), strict=True)
        return {arc: self._arrays.in_user_unit(time) for arc, time in pairs if time}

    @property
    def max_delay(self) -> dict[tuple[Any, Any], float]:
        """The greatest delay of each arc that has one."""
        pairs = zip(self.precedence, self._arrays.max_delay.tolist(), strict=True)
        return {arc: self._arrays.in_user_unit(time) for arc, time in pairs if time != NEVER}

    @property
    def lags(self) -> dict[tuple[Any, Any], float]:
        """By pair of jobs, the least time from the start of one to the start of the other."""
        jobs, time = self.jobs, self._arrays.in_user_unit
        return {(jobs[a], jobs[b]): time(ticks) for a, b, ticks in self._arrays.lags.tolist()}

    @property
    def blocking(self) -> tuple[Any, ...]:
        """The jobs that keep their machine until their successors have started."""
        return tuple(self.jobs[job] for job in np.flatnonzero(self._arrays.blocking).tolist())

    @property
    def fixed(self) -> Mapping[Any, Any]:
        """For each fixed job its start, or ``(machine, start)``."""
        return views.fixed(self._arrays, self._jobs, self._machines)

    @property
    def all_or_none(self) -> tuple[tuple[Any, ...], ...]:
        """The groups of jobs that are left out only together."""
        return views.companions(self._arrays, self._jobs)

    @property
    def closed(self) -> dict[Any, tuple[tuple[float, float], ...]]:
        """For each machine that has any, its closed periods in order, as for ``breaks``."""
        return views.intervals(self._arrays, self._machines, self._arrays.closed)

    @property
    def resources(self) -> dict[Any, Any]:
        """By name, a number if the capacity is constant from time 0 on, and otherwise its steps."""
        return views.capacities(self._arrays, RESOURCE)

    @property
    def tools(self) -> dict[Any, Any]:
        """As ``resources``."""
        return views.capacities(self._arrays, TOOL)

    @property
    def stocks(self) -> dict[Any, Any]:
        """By name, a number if all is there at time 0, and otherwise its deliveries."""
        return views.capacities(self._arrays, STOCK)

    @property
    def demand(self) -> Mapping[Any, dict[Any, float]]:
        """For each job that has any, what it needs in whichever mode."""
        return views.demands(self._arrays, self._jobs)

    @property
    def modes(self) -> Mapping[Any, list[dict[str, Any]]]:
        """For each job that has modes, those in the order given, without the keys that they
        lack."""
        return views.modes(self._arrays, self._jobs, self._machines)

    @property
    def objective(self) -> dict[str, float]:
        """``{term: factor}`` for the terms that count."""
        return self._arrays.objective.factors or {"weighted_completion": 0}

    @property
    def unit(self) -> str | None:
        """The unit of the times, in the plural, if it is known."""
        return self._unit

    @property
    def calendar(self) -> Calendar | None:
        """What ties the times to dates, if anything does."""
        return self._calendar

    @property
    def remarks(self) -> tuple[str, ...]:
        """What ``read`` or ``from_dataframe`` inferred, in sentences that name any other choice."""
        return self._remarks

    @cached_property
    def orders(self) -> Mapping[Any, tuple[Any, ...]]:
        """The steps of each order, if the jobs are pairs (order, step) on routes. Else empty."""
        return orders_among(self.jobs, self._arrays.arcs, surely=self._routed)

    def _dates(self, ticks: Ints) -> Mapping[Any, float]:
        return ByJob(self._jobs, lambda job: self._arrays.in_user_unit(ticks[job]), ticks != NEVER)

    def _prices(self, prices: Floats) -> Mapping[Any, float]:
        return ByJob(self._jobs, lambda job: plain_number(prices[job]), np.isfinite(prices))

    def _duration_of(self, job: int) -> float | dict[Hashable, float]:
        row = self._arrays.columns[job].tolist()
        if not self._per_machine:
            return self._arrays.in_user_unit(row[0])
        return {
            machine: self._arrays.in_user_unit(ticks)
            for machine, ticks in zip(self.machines, row, strict=True)
            if ticks != FORBIDDEN
        }

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"An Instance is immutable. Make a new one to change {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"An Instance is immutable. Make a new one without {name}.")

    def __deepcopy__(self, memo: dict[int, object]) -> "Instance":
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        ours, theirs = self._arrays, arrays_of(other)
        return self is other or (
            tuple(self.jobs) == tuple(other.jobs)
            and tuple(self.machines) == tuple(other.machines)
            and ours.scale == theirs.scale
            and self.calendar == other.calendar
            and (self._families or tuple(self.jobs)) == (other._families or tuple(other.jobs))
            and all(rule.same(ours, theirs) for rule in RULES)
        )

    def __hash__(self) -> int:
        return hash((len(self.jobs), len(self.machines), self._arrays.horizon))

    def __repr__(self) -> str:
        arrays = self._arrays
        kind = "identical" if arrays.identical else "unrelated"
        where = f"{len(self.machines)} {kind + ' ' if arrays.modes is None else ''}machines"
        where = {0: "no machine", 1: "1 machine"}.get(arrays.machine_count, where)
        parts = [f"{len(self.jobs)} job{'s' * (len(self.jobs) != 1)} on {where}"]
        if arrays.has_release:
            parts.append("release dates")
        if len(arrays.arcs):
            parts.append(f"{len(arrays.arcs)} arc{'s' * (len(arrays.arcs) != 1)}")
        features = (name for rule in RULES for name, has in rule.features(arrays).items() if has)
        parts += (name for name in features if name not in _SAID_OTHERWISE)
        return f"<Instance: {', '.join(parts)}>"


# What the other layers need of an instance. These are functions so that users do not meet them.


def arrays_of(instance: Instance) -> JobArrays:
    return instance._arrays


def names_of(instance: Instance) -> tuple[Names, Names]:
    """The jobs and the machines, with the number of each name."""
    return instance._jobs, instance._machines


def given_per_machine(instance: Instance) -> bool:
    """Whether the durations were given by job and machine."""
    return instance._per_machine


def given_dates(instance: Instance, field: str) -> Mapping[Any, Any]:
    """By job, the calendar dates that a file gave for "due" or "deadline". They are only shown."""
    return vars(instance).get("_given_dates", {}).get(field, {})


def with_dates(
    instance: Instance, calendar: Calendar | None, given: Mapping[str, Mapping[Any, Any]]
) -> Instance:
    """The same times, shown on this calendar and with these ``given_dates`` by field."""
    other = with_arrays(instance, arrays_of(instance))
    vars(other).update(_calendar=calendar, _given_dates=given)
    return other


def ignored_rules(instance: Instance) -> tuple[str, ...]:
    """A sentence for each rule that the instance's file gave, and that could not be kept."""
    return instance._ignored


def with_remarks(
    instance: Instance, remarks: tuple[str, ...], ignored: tuple[str, ...]
) -> Instance:
    other = with_arrays(instance, arrays_of(instance))
    vars(other).update(_remarks=remarks, _ignored=ignored)
    return other


def as_routes(instance: Instance) -> Instance:
    """The same, whose jobs are steps of orders even if no order has two steps left."""
    other = with_arrays(instance, arrays_of(instance))
    vars(other)["_routed"] = True
    return other


def with_arrays(instance: Instance, arrays: JobArrays) -> Instance:
    """The same names on other numbers, which the caller vouches for."""
    other = Instance.__new__(Instance)
    vars(other).update(vars(instance), _arrays=arrays)
    vars(other).pop("orders", None)
    return other


def with_weights(instance: Instance, weight: PerJob) -> Instance:
    """The same times, which stay in ticks: a third would not survive a float."""
    new = arrays_of(Instance(dict.fromkeys(instance.jobs, 0), weight))
    arrays = replace(arrays_of(instance), weight=new.weight, weight_scale=new.weight_scale)
    return with_arrays(instance, arrays)
