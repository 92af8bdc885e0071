"""Which binary variables are equal in every solution of some rows."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

import networkx as nx

from pyomo_sched.formulations.program import TOLERANCE

Key = TypeVar("Key", bound=Hashable)
#: A variable and one of its two values.
Literal = tuple[Key, bool]


def implications(terms: Mapping[Key, float], low: float) -> Iterator[tuple[Literal[Key], ...]]:
    """Pairs of which the first forces the second, given ``terms >= low`` on binary variables.

    Each variable has a value that is bad for the row. Two cannot both be bad if that loses more
    than the row has to spare. Only pairs with the weightiest variable are looked at.
    """
    spare = sum(max(value, 0) for value in terms.values()) - low
    heavy = max(terms, key=lambda key: abs(terms[key]))
    for key, value in terms.items():
        if key != heavy and value and abs(value) + abs(terms[heavy]) > spare + TOLERANCE:
            yield (heavy, terms[heavy] < 0), (key, value > 0)
            yield (key, value < 0), (heavy, terms[heavy] > 0)


def equivalent(pairs: Iterable[tuple[Literal[Key], ...]]) -> Iterator[list[Literal[Key]]]:
    """The sets of several literals that all force each other."""
    graph = nx.DiGraph()
    graph.add_edges_from(pairs)
    return (list(each) for each in nx.strongly_connected_components(graph) if len(each) > 1)
