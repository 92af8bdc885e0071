"""Machine scheduling for Pyomo, with rounding guarantees and true lower bounds.

Importing the package registers its transformations and its solver.
"""

from pyomo_sched import moved as moved
from pyomo_sched import plot, rounding
from pyomo_sched import solver as solver
from pyomo_sched import transformations as transformations
from pyomo_sched.blocks.machines import SchedulingBlock, SingleMachineBlock, UnrelatedMachinesBlock
from pyomo_sched.blocks.report import Report
from pyomo_sched.core.errors import (
    InstanceError,
    MissingExtraError,
    ModelError,
    OptionError,
    SchedError,
    ScheduleError,
)
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Piece, Schedule
from pyomo_sched.core.time.calendar import Calendar
from pyomo_sched.engine.many import Failure, solve_many
from pyomo_sched.engine.result import Progress, Result
from pyomo_sched.engine.solve import solve
from pyomo_sched.io.faults import InputWarning
from pyomo_sched.io.reading import from_dataframe, read, read_schedule
from pyomo_sched.io.writing.write import write
from pyomo_sched.transformations.rounding_transformation import RoundingTransformation

__all__ = [
    "Calendar",
    "Failure",
    "InputWarning",
    "Instance",
    "InstanceError",
    "MissingExtraError",
    "ModelError",
    "OptionError",
    "Piece",
    "Progress",
    "Report",
    "Result",
    "RoundingTransformation",
    "SchedError",
    "Schedule",
    "ScheduleError",
    "SchedulingBlock",
    "SingleMachineBlock",
    "UnrelatedMachinesBlock",
    "from_dataframe",
    "plot",
    "read",
    "read_schedule",
    "rounding",
    "solve",
    "solve_many",
    "write",
]


def __getattr__(name: str) -> str:
    """``__version__`` is looked up when it is asked for, so that importing stays quick."""
    if name == "__version__":
        from importlib import metadata

        try:
            return metadata.version("pyomo-sched")
        except metadata.PackageNotFoundError:
            raise AttributeError("pyomo-sched has no version until pip installs it.") from None
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
