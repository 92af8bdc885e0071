import ast
from pathlib import Path
from types import GenericAlias

import numba
import numpy as np
import pytest
from numpy.typing import NDArray

import pyomo_sched
from pyomo_sched.engine.running.compiling import _numba_type


@pytest.mark.parametrize(
    "hint",
    [
        NDArray[np.int64],
        np.ndarray[tuple[int, ...], np.dtype[np.int64]],
        GenericAlias(np.ndarray, (np.int64,)),
    ],
    ids=["installed", "before NumPy 2.5", "since NumPy 2.5"],
)
def test_every_form_of_ndarray_gives_the_element_type(hint):
    assert _numba_type(hint) == numba.int64[::1]


def test_no_two_tuples_of_the_kernels_look_alike():
    """Numba tells named tuples apart by name and fields alone, and mixes up such twins."""
    shapes = [
        (node.name, *(field.target.id for field in node.body if isinstance(field, ast.AnnAssign)))
        for path in Path(pyomo_sched.__file__).parent.rglob("*_kernel.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef)
    ]
    assert len(set(shapes)) == len(shapes) > 0
