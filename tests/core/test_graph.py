import networkx as nx
import numpy as np
import pytest

from pyomo_sched import Instance
from pyomo_sched.core.graph import transitive_closure
from pyomo_sched.core.instance import arrays_of


@pytest.mark.parametrize("jobs", [0, 1, 7, 8, 9, 70])
def test_the_closure_is_that_of_networkx(jobs):
    rng = np.random.default_rng(jobs)
    name = rng.permutation(jobs).tolist()
    pairs = np.argwhere(np.triu(rng.random((jobs, jobs)) < 3 / max(jobs, 1), 1))
    arcs = [(name[before], name[after]) for before, after in pairs]
    arrays = arrays_of(Instance([1] * jobs, precedence=arcs))
    found = np.argwhere(transitive_closure(arrays.arcs, arrays.topological)).tolist()
    assert set(map(tuple, found)) == set(nx.transitive_closure(nx.DiGraph(arcs)).edges)
