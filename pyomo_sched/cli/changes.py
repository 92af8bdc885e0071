"""What the command says about the difference between the last plan and the new one."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pyomo_sched.core.display import name_text, number_text, text_table
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.core.time.calendar import date_text
from pyomo_sched.engine.many import Failure
from pyomo_sched.engine.result import Result
from pyomo_sched.io.building.last_plan import LastPlan, Move
from pyomo_sched.io.cells.names import to_json
from pyomo_sched.io.writing.schedule_records import (
    as_text_if_date,
    job_cells,
    job_headers,
    machine_cell,
)
from pyomo_sched.io.writing.xlsx import Worksheet
from pyomo_sched.plot.wording import counted

_MOST_SHOWN = 30
_LEFT_OUT = "left out"


@dataclass(frozen=True)
class Changes:
    last: LastPlan
    #: The file of the last plan.
    name: str
    schedule: Schedule
    moves: list[Move]

    def lines(self) -> list[str]:
        instance, places = self.schedule.instance, self.last.places
        counts = {
            "kept": len(places) - len(self.moves),
            "moved": len(self.moves),
            "new": len(instance.jobs) - len(places),
            "done or gone": self.last.gone,
        }
        said = (f"{count:,} {word}" for word, count in counts.items() if count or word == "moved")
        lines = [f"Since {name_text(self.name)}: {', '.join(said)}."]
        if self.moves:
            rows = [list(map(_text, row)) for row in self._rows()[: 1 + _MOST_SHOWN]]
            lines.append(text_table(rows, len(rows[0])))
        if (more := len(self.moves) - _MOST_SHOWN) > 0:
            lines.append(f"({more:,} more; an xlsx from --output has them all)")
            lines.append("To move less at a higher cost, give a share such as --keep-within 20%.")
        if overdue := self.last.overdue(instance):
            noun = "operation" if instance.orders else "job"
            lines.append(
                f"{counted(len(overdue), noun)} should have begun by now, and had to move. "
                "Mark those that are done or running."
            )
        return lines

    def sheet(self) -> Worksheet:
        return Worksheet("Moved", self._rows(), filtered=True)

    def records(self) -> list[dict[str, Any]]:
        def value(item: Any) -> Any:
            return None if item is None else to_json(as_text_if_date(item))

        return [{key: value(it) for key, it in move._asdict().items()} for move in self.moves]

    def _rows(self) -> list[list[Any]]:
        routed = bool(self.schedule.instance.orders)
        rows: list[list[Any]] = [[*job_headers(routed), "was on", "was at", "now on", "now at"]]
        for job, *places in self.moves:
            rows.append(job_cells(job, routed))
            for machine, start in (places[:2], places[2:]):
                rows[-1] += [machine_cell(machine), _LEFT_OUT if start is None else start]
        return rows


def changes_since(last: LastPlan, name: str, outcome: Result | Failure) -> Changes | None:
    schedule = outcome.schedule if isinstance(outcome, Result) else None
    return None if schedule is None else Changes(last, name, schedule, last.moves(schedule))


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return date_text(cell)
    return number_text(cell) if isinstance(cell, float) else name_text(cell)
