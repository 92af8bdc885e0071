"""The data of the small hosts, at random. Each kind is modelled three times from the same data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

DAY = 480


def _minutes(rng: np.random.Generator, shape: Any) -> Any:
    return rng.integers(10, 121, shape).tolist()


def _weights(rng: np.random.Generator, count: int) -> list[int]:
    return rng.integers(1, 6, count).tolist()


def _due_dates(rng: np.random.Generator, count: int, span: float) -> list[int]:
    return rng.integers(60, 61 + int(span), count).tolist()


@dataclass
class Hiring:
    """Each job needs a machine and some operators. The most who work at once are paid a wage."""

    #: By job and machine.
    duration: list[list[int]]
    operators: list[int]
    due: list[int]
    weight: list[int]
    wage: int

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "Hiring":
        duration, operators = _minutes(rng, (count, 4)), rng.integers(1, 4, count).tolist()
        due = _due_dates(rng, count, 9 * count)
        return cls(duration, operators, due, _weights(rng, count), 25 * count)


@dataclass
class Crashing:
    """A project with one crew. Money buys shorter jobs, and each minute of the project costs."""

    #: By job and pace.
    duration: list[list[int]]
    price: list[list[int]]
    crew: list[int]
    arcs: list[tuple[int, int]]
    budget: int
    people: int = 8
    overhead: int = 20

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "Crashing":
        duration = [[p, 4 * p // 5, 3 * p // 5] for p in _minutes(rng, count)]
        rates = rng.integers(2, 10, count).tolist()
        price = [
            [0, rate * (usual - fast), 3 * rate * (usual - fastest) // 2]
            for rate, (usual, fast, fastest) in zip(rates, duration, strict=True)
        ]
        arcs = {(int(j), k) for k in range(3, count) for j in rng.integers(0, k, 2)}
        budget = sum(row[2] for row in price) // 4
        return cls(duration, price, rng.integers(1, 6, count).tolist(), sorted(arcs), budget)


@dataclass
class Acceptance:
    """An order draws its material on a day no later than its start. Each day has its price and
    its limit, and what is left overnight costs 1 for each kilogram."""

    #: By order and machine.
    duration: list[list[int]]
    revenue: list[int]
    kilograms: list[int]
    due: list[int]
    weight: list[int]
    #: By day.
    price: list[int]
    supply: int

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "Acceptance":
        duration, days = _minutes(rng, (count, 2)), 2 + count // 20
        kilograms = rng.integers(20, 81, count)
        revenue = (kilograms * rng.integers(4, 14, count)).tolist()
        due, price = _due_dates(rng, count, 22 * count), rng.integers(2, 7, days).tolist()
        supply = int(kilograms.sum() / (days - 0.25))
        return cls(duration, revenue, kilograms.tolist(), due, _weights(rng, count), price, supply)


@dataclass
class Replanning:
    """Machine 0 is down in the morning. Moving a job from yesterday's plan costs 1 a minute, and
    a fee if it changes machines."""

    duration: list[int]
    due: list[int]
    weight: list[int]
    planned_start: list[int]
    planned_machine: list[int]
    repaired: int
    machines: int = 3
    fee: int = 40

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "Replanning":
        duration, free, start, machine = _minutes(rng, count), [0, 0, 0], [], []
        for time in duration:
            machine.append(free.index(min(free)))
            start.append(min(free))
            free[machine[-1]] += time
        due = (np.add(start, duration) + rng.integers(0, 90, count)).tolist()
        return cls(duration, due, _weights(rng, count), start, machine, max(free) // 3)


@dataclass
class Oven:
    """One machine prepares the jobs. An oven bakes them in batches, which take a fixed time."""

    duration: list[int]
    size: list[int]
    weight: list[int]
    batches: int
    capacity: int = 20
    baking: int = 200

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "Oven":
        duration, size = _minutes(rng, count), rng.integers(2, 10, count).tolist()
        return cls(duration, size, _weights(rng, count), 2 + sum(size) // 18)


@dataclass
class FlowLine:
    """No job overtakes another. The cost is the weighted completion time, or else the makespan."""

    #: By job and stage.
    duration: list[list[int]]
    weight: list[int] | None

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "FlowLine":
        return cls(_minutes(rng, (count, 4)), _weights(rng, count))

    @classmethod
    def drawn_for_makespan(cls, rng: np.random.Generator, count: int) -> "FlowLine":
        return cls(_minutes(rng, (count, 5)), None)


#: By kind, the name of its models and what draws its data.
KINDS = {
    "hiring": ("hiring", Hiring.drawn),
    "crashing": ("crashing", Crashing.drawn),
    "acceptance": ("acceptance", Acceptance.drawn),
    "replanning": ("replanning", Replanning.drawn),
    "oven": ("oven", Oven.drawn),
    "flow_line": ("flow_line", FlowLine.drawn),
    "flow_line_makespan": ("flow_line", FlowLine.drawn_for_makespan),
}
