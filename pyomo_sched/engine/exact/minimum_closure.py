"""The closed set of least cost in a graph, as a minimum cut (Picard), by augmenting paths."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence


def minimum_closure(cost: dict[int, float], arcs: Sequence[tuple[int, int]]) -> set[int]:
    """The smallest set of least cost that no arc leaves.

    Gains flow along the arcs to the costs that they must cover. What is left can reach that set.
    """
    residual: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for before, after in arcs:
        residual[before][after] = math.inf
    left, noise = dict(cost), -1e-12 * min(0.0, *cost.values())
    while True:
        source: dict[int, int | None] = {
            node: None for node, value in left.items() if value < -noise
        }
        queue = deque(source)
        while queue and left[queue[0]] <= noise:
            node = queue.popleft()
            for other, capacity in residual[node].items():
                if capacity > noise and other not in source:
                    source[other] = node
                    queue.append(other)
        if not queue:
            return set(source)
        path = [queue[0]]
        while (previous := source[path[-1]]) is not None:
            path.append(previous)
        steps = list(zip(path[1:], path, strict=False))
        flow = min(-left[path[-1]], left[path[0]], *(residual[a][b] for a, b in steps))
        left[path[-1]] += flow
        left[path[0]] -= flow
        for before, after in steps:
            residual[before][after] -= flow
            residual[after][before] += flow
