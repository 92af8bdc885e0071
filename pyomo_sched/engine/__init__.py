"""``solve``: relaxations solved by their structure, local search and exact search. No Pyomo.

The Numba loops of ``x.py`` are in ``x_kernel.py``. Importing such a file compiles it, or loads it
from disk. A kernel runs for milliseconds and without the GIL, so the caller keeps control of time.
"""
