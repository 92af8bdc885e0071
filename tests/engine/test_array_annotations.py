from types import GenericAlias

import numba
import numpy as np
import pytest
from numpy.typing import NDArray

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
