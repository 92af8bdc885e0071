"""Generated shops with due dates and more. Jobs take 10 to 120 minutes."""

from collections.abc import Iterator

import numpy as np

from benchmarks.instances import Case
from pyomo_sched import Instance

_DAY, _SHIFT = 1440, 480


def _jobs(rng: np.random.Generator, count: int, machines: int = 1) -> tuple[dict, int]:
    """With the work for each machine. About half of the jobs would end late in a random order."""
    duration = rng.integers(10, 121, count)
    work = int(duration.sum()) // machines
    due = rng.integers(work // 5, 4 * work // 5, count)
    data = {"duration": duration, "weight": rng.integers(1, 11, count), "due": due}
    return data | {"objective": "weighted_tardiness"}, work


def tardiness(rng: np.random.Generator, count: int, machines: int = 1) -> Instance:
    return Instance(**_jobs(rng, count, machines)[0], machines=machines)


def late_jobs(rng: np.random.Generator, count: int) -> Instance:
    return Instance(**_jobs(rng, count)[0] | {"objective": "weighted_late_jobs"})


def windows(rng: np.random.Generator, count: int) -> Instance:
    """Around a random sequence, so that there is a schedule."""
    data, work = _jobs(rng, count)
    end = np.cumsum(data["duration"])
    release = (end - data["duration"] - rng.integers(0, work // 3, count)).clip(min=0)
    deadline = end + rng.integers(0, work // 3, count)
    return Instance(data["duration"], data["weight"], release, deadline=deadline)


def earliness(rng: np.random.Generator, count: int) -> Instance:
    data, work = _jobs(rng, count)
    data["due"] = rng.integers(work // 4, 5 * work // 4, count)
    data["objective"] = {"weighted_tardiness": 1, "weighted_earliness": 1}
    return Instance(**data, earliness_weight=rng.integers(1, 6, count))


def nights(days: int) -> list[tuple[int, int]]:
    return [(day * _DAY + _SHIFT, (day + 1) * _DAY) for day in range(days)]


def _on_the_clock(minutes: np.ndarray) -> np.ndarray:
    return minutes // _SHIFT * _DAY + minutes % _SHIFT


def working_days(rng: np.random.Generator, count: int) -> Instance:
    data, work = _jobs(rng, count)
    data["due"] = _on_the_clock(data["due"])
    return Instance(**data, breaks=nights(2 * work // _SHIFT))


def rejection(rng: np.random.Generator, count: int) -> Instance:
    return Instance(**_jobs(rng, count)[0], rejection_cost=rng.integers(200, 3000, count))


def unrelated(rng: np.random.Generator, count: int) -> Instance:
    data, work = _jobs(rng, count, machines=8)
    release = rng.integers(0, work // 2, count)
    data["duration"] = rng.integers(10, 121, (count, 4))
    data["due"] = release + rng.integers(20, 120, count)
    return Instance(**data, release=release)


def factory(rng: np.random.Generator, orders: int, steps: int = 10, cells: int = 10) -> Instance:
    """Each step is in another cell of three machines, of which two can take it."""
    routes = {
        order: [
            {f"M{3 * cell + at}": int(rng.integers(10, 121)) for at in rng.permutation(3)[:2]}
            for cell in rng.permutation(cells)[:steps]
        ]
        for order in range(orders)
    }
    work = orders * steps * 60 // (3 * cells)
    return Instance.from_routes(
        routes,
        weight=rng.integers(1, 6, orders),
        due=_on_the_clock(60 * steps + rng.integers(0, 2 * work // 3, orders)),
        family=rng.integers(0, 8, orders),
        setup={(a, b): int(rng.integers(5, 41)) for a in range(8) for b in range(8) if a != b},
        breaks=nights(4 * work // _SHIFT + steps),
        objective="weighted_tardiness",
    )


KINDS = {
    "late jobs": late_jobs,
    "windows": windows,
    "earliness, distinct due dates": earliness,
    "8-hour days": working_days,
    "rejection": rejection,
    "unrelated machines, release dates": unrelated,
}


def generated_shops(seeds: int, jobs: int = 50) -> Iterator[Case]:
    for kind, generate in KINDS.items():
        for seed in range(seeds):
            yield Case(kind, f"seed {seed}", generate(np.random.default_rng(seed), jobs))
