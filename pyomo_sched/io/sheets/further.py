"""The sheets beside that of the jobs, most of which are known by their titles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo_sched.io.building.parsed_file import KnownJobs, ParsedFile
from pyomo_sched.io.building.plant_columns import leniently
from pyomo_sched.io.cells.shifts import ShopHours
from pyomo_sched.io.faults import remark
from pyomo_sched.io.sheets.calendars import Holidays, find_holidays, shop_hours
from pyomo_sched.io.sheets.changeovers import changeover_rules, find_changeovers
from pyomo_sched.io.sheets.downtime import periods_by_machine
from pyomo_sched.io.sheets.machine_counts import counts_of_machines, find_counts
from pyomo_sched.io.sheets.progress import find_progress
from pyomo_sched.io.sheets.settings import find_settings
from pyomo_sched.io.sheets.shifts import find_shifts
from pyomo_sched.io.sheets.supplies import SupplySheet, find_supplies, has_supply_title
from pyomo_sched.io.tables.fields import DOWNTIME, is_machine, key
from pyomo_sched.io.tables.grid import CellGrid, find_table
from pyomo_sched.io.tables.table import Table

_KINDS = {
    "settings": re.compile(r"(plan)?(settings|options)"),
    "holidays": re.compile(r".*(holiday|feiertag|closeddays|daysoff).*"),
    "shifts": re.compile(
        r".*(shift|schicht|work(ing)?(hours|time)|(opening|machine)hours|calendar).*|overtime.*"
    ),
    "changeovers": re.compile(r".*(changeover|setup|transition|rüst).*"),
    "downtime": re.compile(
        r".*(downtime|breaks|breakdown|maintenance|unavailab|outage|stoppage|shutdown|wartung).*"
    ),
    "closed": re.compile(r".*closed(time|period|hour).*"),
}
_MACHINE_LISTS = re.compile(r"machines?|resources?|workcent(er|re)s?")
_PROGRESS = re.compile(r".*(progress|status|actuals|fortschritt).*|wip")
#: Titles that give their rows a status.
_STATES = re.compile(r"(done|finished|completed|running|pinned|fixed)(jobs|steps|operations|work)?")


def kind_of(title: str) -> str | None:
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(key(title))), None)


def has_plant_title(title: str) -> bool:
    """Whether the title speaks of crews, tools, materials or progress. It may hold jobs too."""
    name = key(title)
    return bool(has_supply_title(title) or _PROGRESS.fullmatch(name) or _STATES.fullmatch(name))


def has_known_title(title: str) -> bool:
    return bool(kind_of(title) or _MACHINE_LISTS.fullmatch(key(title)) or has_plant_title(title))


@dataclass
class FurtherSheets:
    settings: dict[str, Any] = field(default_factory=dict)
    #: The rest go by the sheets' titles.
    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    shifts: dict[str, Table] = field(default_factory=dict)
    holidays: dict[str, Holidays] = field(default_factory=dict)
    changeovers: dict[str, Table] = field(default_factory=dict)
    downtime: dict[str, Table] = field(default_factory=dict)
    closed: dict[str, Table] = field(default_factory=dict)
    supplies: dict[str, SupplySheet] = field(default_factory=dict)
    progress: dict[str, Table] = field(default_factory=dict)

    def read(self, title: str, grid: CellGrid) -> bool:
        """Take in a sheet, and say whether it holds what its title promises."""
        kind = kind_of(title)
        if kind == "settings" and (settings := find_settings(grid)):
            self.settings |= settings
        elif kind == "holidays" and (days := find_holidays(grid)):
            self.holidays[title] = days
        elif kind == "changeovers" and (changeovers := find_changeovers(grid, title)):
            self.changeovers[title] = changeovers
        elif kind == "downtime" and (periods := find_table(grid, DOWNTIME)):
            self.downtime[title] = periods
        elif kind in ("shifts", "closed", None):
            self._read_of_plant(title, grid, kind)
        else:
            return False
        return kind == "settings" or self._has(title)

    def _read_of_plant(self, title: str, grid: CellGrid, kind: str | None) -> None:
        """One sheet may hold several things, such as machines with their counts and shifts."""
        lists_machines = _MACHINE_LISTS.fullmatch(key(title))
        if kind == "closed":
            with leniently("sheet", title):
                self._put(self.closed, title, find_table(grid, DOWNTIME))
            return
        if lists_machines:
            self._put(self.counts, title, find_counts(grid))
        if kind or has_supply_title(title):
            self._put(self.supplies, title, find_supplies(grid, title))
        elif not lists_machines:
            state = _STATES.fullmatch(key(title))
            found = find_progress(grid, titled=True, implied=state and state[1])
            self._put(self.progress, title, found)
        of_crews = title in self.supplies and self.supplies[title].kind is not None
        if (kind or lists_machines) and (shifts := find_shifts(grid)):
            names_machines = shifts.find_unused(is_machine)
            if names_machines or (kind and not (of_crews and has_supply_title(title))):
                self.shifts[title] = shifts

    def read_by_headers(self, title: str, grid: CellGrid) -> bool:
        """Take in a sheet whose title says nothing, if its headers show progress or supplies."""
        with leniently("sheet", title):
            self._put(self.progress, title, find_progress(grid))
            if title not in self.progress:
                self._put(self.supplies, title, find_supplies(grid, title))
        return self._has(title)

    @staticmethod
    def _put(sheets: dict[str, Any], title: str, found: Any) -> None:
        if found:
            sheets[title] = found

    def _has(self, title: str) -> bool:
        return any(title in sheets for name, sheets in vars(self).items() if name != "settings")

    def beside(self, jobs: Table, routing: str | None) -> ParsedFile:
        supplies = [sheet.table for sheet in self.supplies.values()]
        timed = [*self.downtime.values(), *self.closed.values(), *self.progress.values(), *supplies]
        counts: dict[str, int] = {}
        for title, own in self.counts.items():
            counts |= counts_of_machines(own, jobs) if title in self.supplies else own
        return ParsedFile(
            jobs,
            self.settings | {"routing": routing},
            self._rules,
            dated=[column for table in timed for column in table.fields.values()],
            hours=self._hours if self.shifts or self.holidays else None,
            machine_counts=counts,
            supplies=self.supplies,
            progress=self.progress,
        )

    def _hours(self, machines: Sequence[Any]) -> ShopHours:
        shared = {*self.counts, *self.supplies}
        return shop_hours(self.shifts, self.holidays, machines, shared)

    def _rules(self, known_jobs: KnownJobs) -> dict[str, Any]:
        keywords = changeover_rules(self.changeovers, known_jobs)
        keywords["breaks"] = periods_by_machine(self.downtime, known_jobs)
        if self.changeovers and keywords["breaks"]:
            remark(
                "A changeover may take place during downtime. To stop that too, put the period on "
                "a sheet Closed time, over which jobs pause."
            )
        for title, table in self.closed.items():
            with leniently("sheet", title):
                for machine, periods in periods_by_machine({title: table}, known_jobs).items():
                    keywords.setdefault("closed", {}).setdefault(machine, []).extend(periods)
        return keywords
