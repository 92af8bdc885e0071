"""Plugins that find blocks, call an algorithm and write its schedule back.

Importing this package registers them.
"""

from pyomo_sched.transformations import (  # noqa: F401
    alpha_point,
    best_guarantee,
    double_speed,
    e_approximation,
    midpoint,
    random_assignment,
    random_kk,
    slow_motion,
    soft_to_strong,
)
