"""``SolverFactory("sched")`` and ``sched.improve``. Importing this package registers them."""

from pyomo_sched.solver import improve, plugin  # noqa: F401
