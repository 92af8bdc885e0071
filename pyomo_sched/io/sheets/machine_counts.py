"""A sheet that says how many machines there are of each kind."""

import re
from collections import Counter

from pyomo_sched.io.building.plant_columns import all_matching
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.tables.fields import MACHINE_COUNTS, is_machine, key
from pyomo_sched.io.tables.grid import CellGrid, find_table
from pyomo_sched.io.tables.table import Table, note_spare_columns

_COUNT = re.compile(r"[1-9]\d?")
#: These columns are read with the shifts, or with the crews on the same sheet.
_READ_ELSEWHERE = r"kind|days?|(working)?hours|shifts?|start|end|from|to|until|date"


def find_counts(grid: CellGrid) -> dict[str, int]:
    """The count of each name that has one, and one that a kind of machine could have."""
    table = find_table(grid, MACHINE_COUNTS)
    if not table or "machine" not in table.fields:
        return {}
    table.fields["count"].refuse_broken()
    names = map(as_text, table.fields["machine"].cells)
    cells = (as_text(cell) or "1" for cell in table.fields["count"].cells)
    pairs = dict.fromkeys(zip(names, cells, strict=True))
    versions = Counter(name for name, _ in pairs)
    usable = [it for it in pairs if it[0] and versions[it[0]] == 1 and _COUNT.fullmatch(it[1])]
    if usable:
        elsewhere = all_matching(table, _READ_ELSEWHERE)
        table.unused[:] = [it for it in table.unused if it not in elsewhere]
        note_spare_columns(table, "machines")
    return {name: int(count) for name, count in usable}


def counts_of_machines(counts: dict[str, int], jobs: Table) -> dict[str, int]:
    """Those whose names the jobs give as machines. The sheet's other rows are crews or tools."""
    column = jobs.fields.get("machine") or jobs.find_unused(is_machine)
    texts = [it.detail for columns in jobs.by_machine.values() for it in columns]
    texts += set(map(str, column.cells)) if column else ()
    texts += (str(it) for own in all_matching(jobs, "alt.*|backup.*") for it in set(own.cells))
    mentioned = " ".join(map(key, texts))
    return {name: count for name, count in counts.items() if key(name) in mentioned}
