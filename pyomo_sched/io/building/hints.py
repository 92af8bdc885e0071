"""What to type if a column that goes unused was meant to count."""

import re
from collections.abc import Iterator

from pyomo_sched.io.building.machine_choices import is_alternative
from pyomo_sched.io.cells.numerals import is_amount, is_dash
from pyomo_sched.io.faults import mapping, quoted
from pyomo_sched.io.tables.asking import with_values
from pyomo_sched.io.tables.evidence import fitting, holds_dates, holds_urgency, repeats_names
from pyomo_sched.io.tables.fields import key, may_hold_names
from pyomo_sched.io.tables.table import Column, Table

_COUNT = re.compile(r"(no|number)ofmachines|machinecount")
#: When a column that may give a field does give it.
_CONDITIONS = {
    "weight": "a larger number means more urgent",
    "rank": "1 is the most urgent",
    "release": "no job may start earlier",
    "deadline": "no job may end later",
    "due": "it holds the due dates",
    "setup": "it adds to each duration",
    "delay": "it must pass before each start",
}


def hints(table: Table, *, has_calendar: bool) -> Iterator[str]:
    unused = [column for column in table.unused if not column.quiet]
    for field, condition in _CONDITIONS.items():
        if ("weight" if field == "rank" else field) not in table.fields:
            for column in fitting(field, unused)[:1]:
                undated = holds_dates(column) and not has_calendar
                also = ", with the plan's start and the durations' unit," if undated else ""
                yield f"Give {mapping(column.header, field)}{also} if {condition}."
    if "weight" not in table.fields and (worded := next(filter(holds_urgency, unused), None)):
        yield f"Give {mapping(worded.header, 'weight')} if the more urgent jobs should count more."
    if "machine" not in table.fields and not table.by_machine:
        yield from _on_machines(unused, named="job" in table.fields)
    if station := _possible_machine(table):
        renamed = quoted(f"Station {station.header}")
        yield f"If {quoted(station.header)} is a machine, give it a header such as {renamed}."
    if table.find_unused(is_alternative, lambda header: re.fullmatch(r"machine\d", key(header))):
        yield "For a choice of machines, give the job a row for each, under Machine and Duration."
    if table.find_unused(lambda header: _COUNT.fullmatch(key(header))):
        yield "For several machines of a kind, add a sheet Machines with Machine and Count."


def _on_machines(unused: list[Column], *, named: bool) -> Iterator[str]:
    """A column of machines that is overlooked puts all jobs on one, which changes the most."""
    likely = fitting("machine", unused)
    # Without names of jobs, a further column would raise the question whether it has them.
    if likely and (named or len(unused) == 1):
        yield f"Give {mapping(likely[0].header, 'machine')} if it names the machines."
    elif possible := likely or [it for it in unused if repeats_names(it) and not holds_urgency(it)]:
        yield (
            f"No column names the machines. If {' or '.join(map(with_values, possible[:3]))} "
            f"does, name it as in {mapping('HEADER', 'machine')}."
        )


def _possible_machine(table: Table) -> Column | None:
    """An unused column of numbers that stands among a matrix's machines, or is like a name."""
    places = [it.place for columns in table.by_machine.values() for it in columns]
    for column in table.unused if places else ():
        numeric = all(is_amount(cell) or is_dash(cell) for cell in column.cells[:20])
        if numeric and (may_hold_names(column.header) or min(places) < column.place < max(places)):
            return column
    return None
