"""The tools, crews and materials that the rows of a table of jobs ask for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_sched.core.tables.resources import RESOURCE, STOCK, TOOL
from pyomo_sched.io.building import plant_columns as words
from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.building.plant_columns import (
    NUMBER,
    all_matching,
    claim,
    leniently,
    readable,
    stem,
)
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_amount, is_dash, is_empty, require_filled
from pyomo_sched.io.faults import Fault, ignore, listed, quoted, remark, warn
from pyomo_sched.io.sheets.supplies import SupplyRows, supply_key, to_stock_unit
from pyomo_sched.io.tables.fields import key
from pyomo_sched.io.tables.header_units import is_per_piece, pieces_in
from pyomo_sched.io.tables.table import Column

_TOOL = rf"(required|needed)?{words.TOOL}{NUMBER}\d?(required|needed)?"
_CREW = rf"(required)?(crew|skill|team|trade|role|operator|worker|resource){NUMBER}(required)?"
_AMOUNT = (
    r"((raw)?material|component)?(amount|usage|consumption|use|need(ed)?|required)"
    r"|((raw)?material|component)(quantity|qty)|(quantity|qty)(per|required|needed)"
)
_QUANTITY = "(order|planned)?(quantity|qty)|pieces|pcs|units|(batch|lot)size"
_NAMED = re.compile(r"(?is)\s*(demand|tool)\s*:\s*(.+)")
_BETWEEN_TOOLS = re.compile(r"\s*(?:[,;+&\n]|\sand\s)\s*")
_NO_TOOL = ("no", "0", "false", "notool", "tbd")


@dataclass
class DemandRows:
    """What the table asks of one name."""

    name: str
    kind: int
    #: Without any, it is a tool of which there is one.
    supplies: Sequence[SupplyRows]
    by_row: dict[int, Any] = field(default_factory=dict)
    #: Whether a job's rows list its components. Otherwise they only repeat what it needs.
    adds_up: bool = False

    def combined(self, amount: Any, more: Any) -> Any:
        return amount + more if self.adds_up else max(amount, more)


#: A name, its kind unless a sheet says otherwise, a row, and the amount.
_Entry = tuple[str, int, int, Any]


class DemandReader:
    def __init__(self, known: KnownJobs, supplies: Mapping[str, list[SupplyRows]]) -> None:
        self._known, self._table, self._supplies = known, known.table, dict(supplies)
        self._by_stem = {key(each[0].name): each[0].name for each in supplies.values()}
        #: By the ``supply_key`` of each name.
        self.demands: dict[str, DemandRows] = {}

    def read(self) -> dict[str, DemandRows]:
        table = self._table
        for column in all_matching(table, ".*"):
            if match := _NAMED.fullmatch(str(column.header)):
                kind = TOOL if match[1].lower() == "tool" else RESOURCE
                self._add(column, self._amounts_of(match[2], claim(table, column), kind))
        tools = [claim(table, it, shown=True) for it in all_matching(table, _TOOL)]
        tools += filter(None, [table.fields.get("tool")])
        # Changeovers often go by the mould, and have then taken its column for the families.
        family = table.fields.get("family") if self._known.families is None else None
        tools += [family] if family and re.fullmatch(_TOOL, stem(family.header)) else []
        for column in tools:
            self._add(column, self._tools(column, several=len(tools) > 1))
        self._read_pairs(words.MATERIAL, _AMOUNT, STOCK)
        self._read_pairs(_CREW, words.CREW_SIZE, RESOURCE)
        for column in all_matching(table, ".*"):
            if name := self._by_stem.get(stem(column.header)):
                self._add(column, self._amounts_of(name, claim(table, column)))
        for column in all_matching(table, words.CREW_SIZE):
            if _is_numeric(column):
                self._add(column, self._crew(claim(table, column, shown=True)))
        return self.demands

    def _add(self, column: Column, entries: Iterator[_Entry], *, adds_up: bool = False) -> None:
        with leniently("column", column.header):
            for name, kind, row, amount in list(entries):
                if (demand := self.demands.get(own := supply_key(name))) is None:
                    supplies = self._supplies.get(own, [])
                    stated = [it.kind for it in supplies if it.kind is not None]
                    name = supplies[0].name if supplies else name
                    demand = self.demands[own] = DemandRows(name, (*stated, kind)[0], supplies)
                demand.adds_up |= adds_up
                if amount:
                    demand.by_row[row] = demand.combined(demand.by_row.get(row, 0), amount)

    def _amounts_of(self, name: str, column: Column, kind: int = RESOURCE) -> Iterator[_Entry]:
        """From a column with the amounts of one name."""
        if supply_key(name) not in self._supplies:
            name = self._by_stem.get(stem(name), name)
        if (supplies := self._supplies.get(supply_key(name))) is None and kind != TOOL:
            raise Fault(
                f"no sheet says how much there is of {quoted(name)}. Add a sheet Resources, Tools "
                "or Materials, with the columns Name and Count."
            )
        used_up = any(it.kind == STOCK for it in supplies or ())
        yield name, kind, 0, 0
        factor = to_stock_unit(column, supplies or ())
        for row, amount in self._amounts(column, used_up).items():
            yield name, kind, row, _scaled(amount, factor)

    def _amounts(self, column: Column, used_up: bool) -> dict[int, Any]:
        """By row. What is ``used_up`` is taken once, even if its cell is for several steps."""
        numbers, known = self._known.time_reader.numbers, self._known
        cells = ["" if is_dash(cell) else cell for cell in column.cells]
        values = numbers.amounts(readable(replace(column, cells=cells), numbers.amounts))
        rows = np.flatnonzero(~is_empty(values))
        if used_up:
            rows = np.array(known.first_steps(column, rows.tolist()), dtype=np.int64)
        amounts = dict(zip(rows.tolist(), values[rows].tolist(), strict=True))
        if is_per_piece(str(column.header)) or stem(column.header).endswith("per"):
            pieces = self._quantities(column, ~is_empty(values)) / pieces_in(column.header)
            # In floats, 3 times 0.1 is more than a stock of 0.3.
            return {row: _exact(it) * _exact(pieces[row]) for row, it in amounts.items()}
        return amounts

    def _quantities(self, per_piece: Column, needed: Any) -> Any:
        table, known = self._table, self._known
        spare = (it for it in table.unused if re.fullmatch(_QUANTITY, stem(it.header)))
        if (column := table.fields.get("quantity") or next(spare, None)) is None:
            raise Fault("it is for one piece, and there is no column Quantity. Add one.")
        if column in table.unused:
            claim(table, column, shown=True)
        values = known.time_reader.numbers.amounts(column).astype(np.float64)
        # An order may give its quantity in just one of its rows.
        order = known.job_order[known.row_job]
        by_order = np.full(len(known.jobs), np.nan)
        np.fmax.at(by_order, order, values)
        values = np.where(is_empty(values), by_order[order], values)
        require_filled(column, np.where(needed, values, 0), "Give the quantity.")
        remark(f"An amount is {quoted(column.header)} times {quoted(per_piece.header)}.")
        return values

    def _tools(self, column: Column, *, several: bool) -> Iterator[_Entry]:
        column.refuse_broken()
        names: dict[str, list[str]] = {}
        for row, text in enumerate(map(as_text, column.cells)):
            if text not in names:
                names[text] = self._tool_names(column, row, several)
            yield from ((name, TOOL, row, 1) for name in names[text])
        if any(names.values()):
            remark(f"A job holds its {quoted(column.header)} from its start to its end.")

    def _tool_names(self, column: Column, row: int, several: bool) -> list[str]:
        text = as_text(column.cells[row])
        if supply_key(text) in self._supplies:
            return [text]
        if is_dash(text) or key(text) in _NO_TOOL:
            return []
        if re.fullmatch(r"(?i)y(es)?|true|any|\d+[.,]\d+|.*\sor\s.*", text):
            raise column.fault(row, f"{quoted(text)} is not the name of a tool. Name just those.")
        # Mould 1 is not fixture 1.
        kind = re.sub(r"\W*\d$", "", as_text(column.header))
        names = filter(None, _BETWEEN_TOOLS.split(text))
        return [f"{kind} {it}" if several and it.isdecimal() else it for it in names]

    def _read_pairs(self, of_names: str, of_amounts: str, kind: int) -> None:
        """Read columns such as Material and Amount, if a sheet has some of those names."""
        table = self._table
        for names in all_matching(table, rf"({of_names})\d?") if self._supplies else ():
            if not any(supply_key(cell) in self._supplies for cell in names.cells):
                continue
            beside = sorted(
                filter(_is_numeric, all_matching(table, rf"({of_amounts})\d?")),
                key=lambda it: (it.place < names.place, it.place),
            )
            if not beside and kind == STOCK:
                quantities = all_matching(table, "quantity|qty")
                beside = [it for it in quantities if it.place == names.place + 1]
            amounts = claim(table, beside[0]) if beside else None
            entries = self._pairs(claim(table, names, shown=True), amounts, kind)
            self._add(names, entries, adds_up=kind == STOCK)

    def _pairs(self, names: Column, column: Column | None, kind: int) -> Iterator[_Entry]:
        names.refuse_broken()
        if column is None and kind == STOCK:
            raise Fault("nothing says how much a job takes. Add a column Amount beside it.")
        amounts = self._amounts(column, kind == STOCK) if column else {}
        unknown: dict[str, None] = {}
        factors: dict[str, Fraction] = {}
        lacking = []
        for row, name in enumerate(map(as_text, names.cells)):
            if supplies := self._supplies.get(supply_key(name)):
                if column and kind == STOCK and is_dash(column.cells[row]):
                    lacking.append(
                        column.fault(row, f"the cell is empty. Give the amount of {quoted(name)}.")
                    )
                if column and name not in factors:
                    factors[name] = to_stock_unit(column, supplies)
                amount = amounts.get(row, int(kind != STOCK))
                yield name, kind, row, _scaled(amount, factors.get(name, 1))
            elif not is_dash(name):
                unknown[name] = None
        if lacking:
            ignore(f"{quoted(names.header)} in {len(lacking):,} of its rows", lacking[0])
        if unknown:
            warn(f"No sheet has {listed(unknown)} of {quoted(names.header)}, so there is no limit.")

    def _crew(self, column: Column) -> Iterator[_Entry]:
        """From a column such as Operators, which is for the one crew that nothing else names."""
        spare = [each[0] for own, each in self._supplies.items() if own not in self.demands]
        crews = [it.name for it in spare if re.fullmatch(words.CREW_SIZE, stem(it.name))]
        crews = crews or [it.name for it in spare if it.kind == RESOURCE]
        rows = [it for name in crews for it in self._supplies[supply_key(name)]]
        if len(crews) > 1 and all(map(_is_a_person, rows)):
            crews = [as_text(column.header)]
            self._supplies[supply_key(crews[0])] = [it._replace(name=crews[0]) for it in rows]
            remark(f"The people on the sheet {quoted(rows[0].title)} are one crew.")
        elif len(crews) > 1:
            raise Fault(
                f"it may mean {quoted(crews[0])} or {quoted(crews[1])}. Put the crew's name above "
                "it, or add a column Crew with each job's."
            )
        yield from self._amounts_of(crews[0] if crews else as_text(column.header), column)


def _is_a_person(supply: SupplyRows) -> bool:
    fields = supply.table.fields
    return "count" not in fields and "name" in fields and stem(fields["name"].header) == "name"


def _scaled(amount: Any, factor: Fraction | int) -> Any:
    return amount if factor == 1 else Fraction(str(amount)) * factor


def _is_numeric(column: Column) -> bool:
    return any(map(is_amount, column.cells))


def _exact(value: float) -> Fraction:
    return Fraction(f"{value:.15g}")
