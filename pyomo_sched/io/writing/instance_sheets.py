"""An instance as a workbook that ``read`` takes."""

import math
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.features import SHOP_RULES, features_of
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.objective import TERMS
from pyomo_sched.core.rules import RULES
from pyomo_sched.core.tables.resources import KINDS
from pyomo_sched.core.time.calendar import date_text, zoned_start
from pyomo_sched.io.faults import Fault, InputWarning
from pyomo_sched.io.reading import read
from pyomo_sched.io.writing.instance_records import instance_rows
from pyomo_sched.io.writing.xlsx import Worksheet


def instance_sheets(instance: Instance) -> list[Worksheet]:
    jobs = instance_rows(instance, has_sheets=True)
    unit = f" ({instance.unit})" if instance.unit else ""
    periods = ["Machine", f"From{unit}", f"To{unit}"]
    sheets: dict[str, list[Any]] = {
        "Jobs": jobs,
        "Changeovers": [["Machine", "From", "To", f"Time{unit}"], *_changeovers(instance)],
        "Downtime": [periods, *_periods(instance.breaks)],
        "Closed time": [periods, *_periods(instance.closed)],
        "Capacities": [["Name", "Kind", f"From{unit}", "Count"], *_capacities(instance)],
        "Settings": [["Setting", "Value"], *_settings(instance)],
    }
    return [Worksheet(title, rows) for title, rows in sheets.items() if len(rows) > 1]


def _changeovers(instance: Instance) -> list[list[Any]]:
    """A pair of a family with itself shows that the sheet has not forgotten that family."""
    if (setups := arrays_of(instance).setups) is None:
        return []
    tables = instance.setup if len(setups.tables) > 1 else {"all": instance.setup}
    rows = [["all", "start", str(family), it] for family, it in instance.initial_setup.items()]
    for machine, table in tables.items():
        rows += [[str(machine), str(a), str(b), time] for (a, b), time in table.items()]
    named = {name for row in rows for name in row[1:3]}
    families = dict.fromkeys(map(str, instance.family.values()))
    return rows + [["all", name, name, 0] for name in families if name not in named]


def _periods(by_machine: dict[Any, Any]) -> list[list[Any]]:
    return [
        [str(machine), begin, "no end" if end == math.inf else end]
        for machine, periods in by_machine.items()
        for begin, end in periods
    ]


def _capacities(instance: Instance) -> list[list[Any]]:
    return [
        [name, kind.removesuffix("s"), time, amount]
        for kind in KINDS
        for name, steps in getattr(instance, kind).items()
        for time, amount in (steps if isinstance(steps, tuple) and steps else [(None, steps or 0)])
    ]


def _settings(instance: Instance) -> list[list[Any]]:
    # The plus of 1e+20 would be read as one between terms.
    terms = (f"{factor!r}*{term}".replace("e+", "e") for term, factor in instance.objective.items())
    settings = {"Objective": " + ".join(terms), "Unit": instance.unit}
    if calendar := instance.calendar:
        settings["Start"] = date_text(zoned_start(calendar))
        settings["Working hours"] = calendar.hours
        settings["Holidays"] = ", ".join(map(str, calendar.holidays))
    return [[name, value] for name, value in settings.items() if value]


def check_reads_back(instance: Instance, content: bytes, suffix: str) -> None:
    """Cells are read as people mean them, so a name or a time may come back as another."""
    ours = arrays_of(instance)
    if suffix != ".xlsx" and features_of(ours) <= (SHOP_RULES - {"delays"}) | set(TERMS):
        return
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        file = Path(folder, f"instance{suffix}")
        file.write_bytes(content)
        try:
            again = read(file)
        except InstanceError as error:
            cause = str(error).removeprefix(f"{file}: ")
            raise Fault(f"It could not be read back ({cause}) Write JSON.") from None
    if again != instance:
        theirs = arrays_of(again)
        comparable = ours.scale == theirs.scale and tuple(again.jobs) == tuple(instance.jobs)
        lost = [it.keywords[0] for it in RULES if comparable and not it.same(ours, theirs)]
        what = ", ".join(lost) or "names and times"
        raise Fault(f"Cells would not give back its {what} exactly. Write JSON.")
