"""A host's rows, with its own variables taken out as far as that is possible.

Every row is read as ``terms >= low``. A variable *helps* a row if a larger value makes the row
easier to meet, and else *hurts* it. Three steps follow, of which none loses a best solution:

1. A variable that an equation defines is replaced by its definition.
2. A row that one own variable helps, and none hurts, is a *demand* on that variable, as
   ``tardiness >= completion - due`` is. No own variable has a negative cost, so its cost is at
   least that of the most which any row demands.
3. A row that the variable hurts still holds with a demand in the variable's place, since the demand
   is no more than the variable. From ``ready >= completion[a]`` and ``start[b] >= ready`` follows
   ``start[b] >= completion[a]``. This is the elimination of Fourier and Motzkin.

Each row that comes out is thus implied by the host's. A row that fits none of this is left out,
which only relaxes the host, and is recorded as an omission.
"""

import math
from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.substitution import Row, Substitution, add_terms
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.equations import with_binaries_defined, with_totals_defined
from pyomo_sched.solver.recognition.omissions import Omissions

#: The ports that are 0 or 1.
CHOICES = "choices", "present"
#: A demand is followed through so many variables, and into so many rows in all.
_DEEPEST, _MOST_DERIVED = 3, 200_000
_OWN_DECIDE = "a row that lets the model's own variables decide"


class SortedRows:
    """An own variable that is rewarded for rising counts downwards, so none has a negative cost."""

    def __init__(self, host: Host) -> None:
        self.omissions = Omissions()
        program = with_totals_defined(host.program, host.own)
        program = with_binaries_defined(program, host.own, host.mask(*CHOICES))
        self._integer, self._is_time = program.integer, host.mask("start", "completion")
        free = host.own & (program.low < program.high)
        self._own = set(np.flatnonzero(free).tolist())
        self._substitution = Substitution(program, free, _steps(host))
        #: Whether an integer that was taken out is whole only while jobs start at whole ticks.
        self.needs_ticks = bool(self._is_time[list(self._substitution.stepped)].any())
        objective = self._substitution.objective
        self._sign = np.ones(program.column_count)
        self._sign[[c for c, v in objective.terms.items() if v < 0 and c in self._own]] = -1
        whole = program.with_whole_bounds()
        self.low = np.where(self._sign > 0, whole.low, -whole.high)
        self.high = np.where(self._sign > 0, whole.high, -whole.low)
        fixed = np.flatnonzero(host.own & ~free)
        self._fixed = dict(zip(fixed.tolist(), program.low[fixed].tolist(), strict=True))
        goal = self._plain(objective)
        self.cost, self.constant = goal.terms, program.offset - goal.low
        #: By own column, rows on the ports whose shortfall it must make up.
        self.demands: dict[int, list[Row]] = defaultdict(list)
        #: Rows on the ports alone.
        self.rules: list[Row] = []
        unread = self._sort([self._plain(row) for row in paced(self._substitution.inequalities())])
        #: The own variables and rows that have nothing to do with the jobs.
        self.rest = self._rest(unread)

    def completed(self, x: Floats) -> Floats:
        """``x``, a solution of ``rest`` with schedules in it, with the variables that they push."""
        x = x.copy()
        for column, rows in self.demands.items():
            needs = (row.low - sum(v * x[c] for c, v in row.terms.items()) for row in rows)
            need = max(self.low[column], *needs)
            x[column] = math.ceil(need - 1e-9) if self._integer[column] else need
        x *= self._sign
        x[list(self._fixed)] = list(self._fixed.values())
        self._substitution.complete(x)
        return x

    def _plain(self, row: Row) -> Row:
        """Without fixed columns, and with each own column counting its own way."""
        constant = sum(v * self._fixed[c] for c, v in row.terms.items() if c in self._fixed)
        terms = {c: v * self._sign[c] for c, v in row.terms.items() if c not in self._fixed}
        return replace(row, terms=terms, low=row.low - constant)

    def _sort(self, rows: list[Row]) -> list[Row]:
        """Steps 2 and 3. Returns the rows that are of no use for the jobs."""
        behind: dict[int, list[Row]] = defaultdict(list)
        queue: deque[tuple[Row, int]] = deque()
        unread = []
        for row in rows:
            own = self._own.intersection(row.terms)
            hurting = [column for column in own if row.terms[column] < 0]
            helping = own.difference(hurting)
            if len(hurting) == 1 and len(helping) <= 1:
                behind[hurting[0]].append(row)
            elif len(helping) == len(row.terms) == 1:
                ((column, value),) = row.terms.items()
                self.low[column] = max(self.low[column], self.rounded_up(column, row.low / value))
            elif not hurting and len(helping) <= 1:
                queue.append((row, 0))
            else:
                unread.append(row)
        self._follow(queue, behind)
        for column, demands in self.demands.items():
            # An integer is rounded up, so it passes on more than is demanded of it.
            for row in demands + behind[column] if self._integer[column] and behind[column] else ():
                self.omissions.add(_OWN_DECIDE, row, self._advice_on(row))
        return unread + [row for c, rows in behind.items() if c not in self.demands for row in rows]

    def _follow(self, queue: deque[tuple[Row, int]], behind: dict[int, list[Row]]) -> None:
        """Pass each demand on a column on to the rows ``behind`` it, which that column hurts."""
        derived = 0
        while queue:
            row, depth = queue.popleft()
            helping = self._own.intersection(row.terms)
            if not helping:
                self.rules.append(row)
                continue
            column = helping.pop()
            pivot = row.terms[column]
            terms = {c: v / pivot for c, v in row.terms.items() if c != column}
            demand = replace(row, terms=terms, low=row.low / pivot)
            news = [demand]
            # Its lower bound is a demand too, and its upper bound a row that it hurts.
            if column not in self.demands and math.isfinite(self.low[column]):
                news.append(Row({}, self.low[column]))
            self.demands[column].append(demand)
            if math.isfinite(self.high[column]):
                self.rules.append(replace(demand, low=demand.low - self.high[column]))
            derived += len(behind[column])
            if behind[column] and (depth == _DEEPEST or derived > _MOST_DERIVED):
                self.omissions.add("a long chain of variables", behind[column][0])
                continue
            for later in behind[column]:
                queue.extend((_through(later, column, each), depth + 1) for each in news)

    def rounded_up(self, column: int, need: float) -> float:
        return math.ceil(need - TOLERANCE) if self._integer[column] else need

    def _advice_on(self, row: Row) -> str:
        """By the times that a row has beside an integer variable."""
        times = [value for column, value in row.terms.items() if self._is_time[column]]
        if min(times, default=0) < 0 < max(times, default=0):
            return "To keep jobs apart, give tools= and demand=. For a changeover, give setup=."
        if times:
            return "For shifts, give breaks= or closed=. For deliveries, give stocks=."
        return ""

    def _rest(self, rows: list[Row]) -> Program:
        apart = self._own.difference(self.demands)
        kept = []
        for row in rows:
            if apart.issuperset(row.terms):
                kept.append(row)
            else:
                has_integer = self._integer[list(self._own.intersection(row.terms))].any()
                self.omissions.add(_OWN_DECIDE, row, self._advice_on(row) * int(has_integer))
        is_apart, cost = np.zeros((2, len(self.low)))
        is_apart[list(apart)] = 1
        cost[list(self.cost)] = list(self.cost.values())
        low, high = (np.where(is_apart, bound, 0.0) for bound in (self.low, self.high))
        builder = Builder()
        builder.columns("own", len(cost), low, high, integer=self._integer, cost=cost * is_apart)
        number = np.repeat(np.arange(len(kept)), [len(row.terms) for row in kept])
        columns = np.array([column for row in kept for column in row.terms], dtype=np.int64)
        values = [value for row in kept for value in row.terms.values()]
        builder.rows("rest", len(kept), [(number, columns, values)], [row.low for row in kept])
        return builder.program()


def _through(row: Row, column: int, demand: Row) -> Row:
    """``row`` with what ``demand`` asks of ``column`` in that column's place."""
    terms = dict(row.terms)
    factor = terms.pop(column)
    add_terms(terms, demand.terms, -factor)
    return replace(row, terms=terms, low=row.low - factor * demand.low)


def _steps(host: Host) -> Floats:
    """By column, what its values in the engine's schedules are multiples of, or NaN."""
    steps = np.where(host.program.integer | host.mask(*CHOICES), 1.0, np.nan)
    for ports in host.blocks:
        steps[ports.start] = steps[ports.completion] = 1 / ports.arrays.scale
    return steps
