"""Adding a plant's rules, and the progress of its work, to the jobs of a table."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.instance import Instance, as_routes
from pyomo_sched.core.tables.resources import KINDS, STOCK
from pyomo_sched.io.building.capacities import Availability
from pyomo_sched.io.building.demands import DemandReader, DemandRows
from pyomo_sched.io.building.draft import InstanceDraft
from pyomo_sched.io.building.open_times import MachineHours, Weeks
from pyomo_sched.io.building.parsed_file import KnownJobs, ParsedFile
from pyomo_sched.io.building.plant_columns import leniently
from pyomo_sched.io.building.progress import WorkProgress, place_as_before, read_progress
from pyomo_sched.io.building.remaining_work import job_text, remaining_work
from pyomo_sched.io.building.shortages import Needs, cap_demands, topped_up
from pyomo_sched.io.building.waits import group_keywords, wait_keywords
from pyomo_sched.io.cells.numerals import is_empty
from pyomo_sched.io.cells.shifts import ShopHours
from pyomo_sched.io.faults import ignore, listed, quoted, remark, warn
from pyomo_sched.io.options import LastPlaces
from pyomo_sched.io.sheets.machine_names import machines_by_key
from pyomo_sched.io.sheets.supplies import SupplyRows, supplies_by_name
from pyomo_sched.io.tables.fields import key

#: Finding a rule that clashes takes several instances, so only so many are told apart.
_MOST_CLASHES = 20
#: The keywords whose entries can be left out one by one.
_BY_NAME = (*KINDS, "fixed", "max_delay")


class _Addition(NamedTuple):
    """A rule that the instance can do without: a keyword, or one entry of it."""

    keyword: str
    name: Any
    value: Any

    def __str__(self) -> str:
        if self.keyword in KINDS:
            return f"the {self.keyword.removesuffix('s')} {quoted(self.name)}"
        if self.keyword == "fixed":
            return f"that {quoted(job_text(self.name))} is running or pinned"
        if self.keyword == "max_delay":
            return f"the limit on the wait before {quoted(job_text(self.name[1]))}"
        return "the groups that run all or none"


class PlantReader:
    """Reads the columns and sheets of a plant, and then makes the instance."""

    def __init__(
        self,
        draft: InstanceDraft,
        known: KnownJobs,
        parsed: ParsedFile,
        shop: ShopHours,
        last_places: LastPlaces | None,
    ) -> None:
        self._known = known
        supplies = supplies_by_name(parsed.supplies, shop.named)
        demands = DemandReader(known, supplies).read()
        _note_spare(supplies, demands, known)
        # The sheets' order first, so that an instance that was written reads back as it was.
        demands = {name: demands[name] for name in (*supplies, *demands) if name in demands}
        progress = read_progress(known, parsed.progress)
        if progress and last_places:
            whole = (lambda: as_routes(draft.instance())) if known.routes else draft.instance
            place_as_before(progress, known, lambda: last_places(whole()))
        ties = wait_keywords(known) | group_keywords(known)
        draft = draft.with_keywords(**ties)
        draft, self._parts = _in_time(draft, known, shop, demands.values(), progress)
        #: By the numbers of the table's jobs, those that the instance has.
        self.kept: Bools = np.ones(len(known.jobs), dtype=bool)
        begun = ~self.kept
        fixed: dict[Any, Any] = {}
        if progress:
            draft, self.kept, running, fixed = remaining_work(draft, progress, known)
            begun = running | ~self.kept
        self._needs = self._needs_by_job(demands.values(), begun)
        # What only finished work needed would clutter the plan.
        needed = {name for job in self._needs.values() for own in job.values() for name in own}
        idle = {it.name for it in demands.values() if it.by_row} - needed
        self._parts = [it for it in self._parts if it.name not in idle]
        self._meet_shortages(draft)
        if "max_delay" in ties:
            self._parts += [
                _Addition("max_delay", *it) for it in draft.keywords["max_delay"].items()
            ]
        if "all_or_none" in ties:
            self._parts.append(_Addition("all_or_none", None, draft.keywords["all_or_none"]))
        self._parts += [_Addition("fixed", *it) for it in fixed.items()]
        self._draft = draft.with_keywords(**dict.fromkeys(ties.keys() - {"delay"}))

    def _meet_shortages(self, draft: InstanceDraft) -> None:
        """Where the jobs that must run need more than there is, give up just the difference."""
        if not self._needs:
            return
        optional = draft.optional_jobs()
        users: dict[str, Needs] = {}
        for job, by_machine in self._needs.items():
            for name in () if job in optional else set[str]().union(*by_machine.values()):
                users.setdefault(name, {})[job] = by_machine
        for at, (keyword, name, value) in enumerate(self._parts):
            if keyword == "stocks":
                self._parts[at] = _Addition(
                    keyword, name, topped_up(name, value, users.get(name, {}))
                )
            else:
                cap_demands(name, value, users.get(name, {}))

    def _needs_by_job(self, demands: Iterable[DemandRows], begun: Bools) -> Needs:
        known = self._known
        has_rows = np.bincount(known.row_job) > 1
        needs: Needs = {}
        taken: dict[str, None] = {}
        for demand in demands:
            for row, amount in demand.by_row.items():
                job = known.row_job[row]
                if demand.kind == STOCK and begun[job]:
                    taken[demand.name] = None
                elif self.kept[job]:
                    own = needs.setdefault(known.jobs[job], {})
                    for machine in (has_rows[job] and known.row_machines[row]) or [None]:
                        earlier = own.setdefault(machine, {}).get(demand.name, 0)
                        own[machine][demand.name] = demand.combined(earlier, amount)
        if taken:
            warn(
                f"What the steps that have begun took of {listed(taken)} is not deducted. Check "
                "that the sheet has what is left now."
            )
        return needs

    def of_kept(self, by_header: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """From lists with an entry for each of the table's jobs, those for the instance's."""
        if self.kept.all():
            return by_header
        return {header: list(compress(it, self.kept)) for header, it in by_header.items()}

    def instance(self) -> Instance:
        """A part with which no instance can be made is reported, and left out."""
        try:
            return self._build(self._parts)
        except InstanceError:
            if not self._parts:
                raise
        self._build([])
        return self._build(_without_clashes(self._parts, self._build))

    def _build(self, parts: Sequence[_Addition]) -> Instance:
        keywords: dict[str, Any] = {}
        for keyword, name, value in parts:
            if keyword in _BY_NAME:
                keywords.setdefault(keyword, {})[name] = value
            else:
                keywords[keyword] = value
        if any(kind in keywords for kind in KINDS):
            keywords |= self._demand_and_modes(keywords)
        return self._draft.with_keywords(**keywords).instance()

    def _demand_and_modes(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """A job whose machines differ in what they need gets a mode for each."""
        draft, stocks = self._draft, keywords.get("stocks", {})
        names = {name for kind in KINDS for name in keywords.get(kind, ())}
        demand, modes = {}, {}
        for job, durations in zip(draft.jobs, draft.matrix, strict=True):
            if not (needs := self._needs.get(job)):
                continue
            able = [None] if None in needs else np.flatnonzero(~is_empty(durations)).tolist()
            # A material is needed on whichever machine, though only one row may name it.
            shared = {
                name: it for own in needs.values() for name, it in own.items() if name in stocks
            }
            own = [shared | needs.get(machine, {}) for machine in able]
            own = [{name: it for name, it in each.items() if name in names} for each in own]
            if all(each == own[0] for each in own):
                demand[job] = own[0]
            else:
                modes[job] = [
                    {"duration": durations[at], "machine": draft.machines[at], "demand": each}
                    for at, each in zip(able, own, strict=True)
                ]
        return {"demand": demand, "modes": modes or None}


def _in_time(
    draft: InstanceDraft,
    known: KnownJobs,
    shop: ShopHours,
    demands: Iterable[DemandRows],
    progress: WorkProgress | None,
) -> tuple[InstanceDraft, list[_Addition]]:
    """The draft with the machines' closed times, and the capacities."""
    hours = MachineHours(shop, known.machines, known.time_reader)
    capacities: dict[str, Availability] = {}
    parts = {}
    for demand in demands:
        parts[demand.name] = _Addition(KINDS[demand.kind], demand.name, 1)
        if demand.supplies:
            part = parts.pop(demand.name)
            with leniently(part.keyword.removesuffix("s"), demand.name):
                capacity = Availability(demand.kind, demand.supplies, shop.named, known.time_reader)
                capacities[demand.name], parts[demand.name] = capacity, part
    if not (capacities or shop.need_clock_time):
        return draft, list(parts.values())
    dates = [it.last_date for it in capacities.values()]
    dates += progress.start.values() if progress else ()
    weeks = Weeks(known.time_reader, draft, float(max([draft.last_date(), *dates])))
    hours.announce(weeks)
    for capacity in capacities.values():
        capacity.announce(weeks)
    for name, capacity in capacities.items():
        part = parts[name]
        parts[name] = part._replace(value=None)
        with leniently(part.keyword.removesuffix("s"), name):
            parts[name] = part._replace(value=capacity.keyword(weeks))
    closed = hours.closed(weeks)
    for machine, periods in (draft.keywords.get("closed") or {}).items():
        closed[machine] = [*closed.get(machine, ()), *periods]
    return draft.with_keywords(closed=closed), [it for it in parts.values() if it.value is not None]


def _note_spare(
    supplies: dict[str, list[SupplyRows]], demands: dict[str, DemandRows], known: KnownJobs
) -> None:
    """A sheet may well list more than this week's jobs need, but one without any use is suspect."""
    machines = machines_by_key(known.machines)
    used = {it.title for demand in demands.values() for it in demand.supplies}
    pooled = {id(it.table) for demand in demands.values() for it in demand.supplies}
    spare: dict[str, list[str]] = {}
    for it in (it for name, each in supplies.items() if name not in demands for it in each):
        if key(it.name) not in machines and id(it.table) not in pooled:
            spare.setdefault(it.title, []).append(it.name)
    for title, names in spare.items():
        if title in used:
            remark(f"No job needs {listed(names)}.")
        else:
            warn(
                f"No job names {listed(names)}, so that part of the sheet {quoted(title)} is not "
                f"used. To use it, give the jobs a column such as {quoted(f'demand:{names[0]}')}."
            )


def _without_clashes(
    parts: list[_Addition], build: Callable[[list[_Addition]], Instance]
) -> list[_Addition]:
    """The parts that go with the earlier ones. Those that do not are found by halving."""
    kept: list[_Addition] = []
    waiting, clashes = [parts], 0
    while waiting:
        tried = waiting.pop()
        try:
            build(kept + tried)
            kept += tried
        except InstanceError as error:
            if len(tried) > 1 and clashes < _MOST_CLASHES:
                waiting += [tried[len(tried) // 2 :], tried[: len(tried) // 2]]
                continue
            clashes += 1
            more = f", and {len(tried) - 1:,} more such rules" if len(tried) > 1 else ""
            ignore(f"{tried[0]}{more}", error)
    return kept
