"""Reading a host's rows as dates, arcs and costs of jobs.

A variable that rows only push up equals the most that any of them demands. So a tardiness is a
function of one job's end, a makespan the largest of several, and a row on such a variable is a row
on the jobs behind it. Whatever fits no such pattern is left out, so the findings always describe a
relaxation of the host.
"""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.sheet import Sheet
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.substitution import Row, Substitution, Terms, add_terms
from pyomo_sched.solver.recognition.jobs import SAME, Arc, Job, Line, Span, Step, jobs_of, same

#: A demand is followed through so many variables, and into so many rows in all.
_DEEPEST, _MOST_DERIVED = 3, 200_000


class Findings:
    def __init__(self, host: Host) -> None:
        self.jobs = list(jobs_of(host))
        self.arcs: list[Arc] = []
        self.spans: list[Span] = []
        #: Whether nothing has been left out.
        self.complete = True
        self._host, program = host, _with_totals_defined(host)
        self._is_assign = host.mask("assign")
        self._owner = {column: job for job in self.jobs for column in job.columns}
        free = host.own & (program.low < program.high)
        self._own = set(np.flatnonzero(free).tolist())
        self._substitution = Substitution(program, free & ~program.integer)
        objective = self._substitution.objective
        # An own variable that is rewarded for rising counts downwards.
        self._sign = np.ones(program.column_count)
        self._sign[[c for c, v in objective.terms.items() if v < 0 and c in self._own]] = -1
        low = np.where(self._sign > 0, program.low, -program.high)
        high = np.where(self._sign > 0, program.high, -program.low)
        self._low = np.where(program.integer, np.ceil(low - TOLERANCE), low)
        self._high = np.where(program.integer, np.floor(high + TOLERANCE), high)
        fixed = np.flatnonzero(host.own & ~free)
        self._fixed = dict(zip(fixed.tolist(), low[fixed].tolist(), strict=True))
        goal = self._plain(objective)
        self._cost = goal.terms
        #: The cost beside that of the jobs, the spans, the set-ups and the ``rest``.
        self.constant = program.offset - goal.low
        #: By own column, rows whose shortfall it must make up.
        self._demands: dict[int, list[Row]] = defaultdict(list)
        self._rules: list[Row] = []
        unread = self._sort([self._plain(row) for row in self._substitution.inequalities()])
        #: The own variables and rows that have nothing to do with the jobs.
        self.rest = self._rest(unread)
        self._read_rules()
        self._read_costs()

    def setup_rate(self, block: int) -> float:
        """The cost of a unit of the user's time in set-ups."""
        ports, frame = self._host.blocks[block], self._host.frame(block)
        cost = sum(self._cost.get(column, 0.0) for column in ports.measure("setup_time").tolist())
        return cost / float(frame.tick * ports.arrays.scale)

    def completed(self, x: Floats) -> Floats:
        """``x``, a solution of ``rest`` with schedules in it, with the variables that they push."""
        x = x.copy()
        for column, rows in self._demands.items():
            needs = (row.low - sum(v * x[c] for c, v in row.terms.items()) for row in rows)
            need = max(self._low[column], *needs)
            x[column] = math.ceil(need - 1e-9) if self._host.program.integer[column] else need
        x *= self._sign
        x[list(self._fixed)] = list(self._fixed.values())
        self._substitution.complete(x)
        return x

    def _plain(self, row: Row) -> Row:
        """Without fixed columns, and with each own column counting its own way."""
        constant = sum(v * self._fixed[c] for c, v in row.terms.items() if c in self._fixed)
        terms = {c: v * self._sign[c] for c, v in row.terms.items() if c not in self._fixed}
        return Row(terms, row.low - constant)

    def _sort(self, rows: list[Row]) -> list[Row]:
        """Into rules and demands. Returns the rows that are neither."""
        behind: dict[int, list[Row]] = defaultdict(list)
        queue: deque[tuple[Row, int]] = deque()
        unread = []
        for row in rows:
            own = self._own.intersection(row.terms)
            hurting = [column for column in own if row.terms[column] < 0]
            if len(hurting) == 1 and len(own) <= 2:
                behind[hurting[0]].append(row)
            elif not hurting and len(own) <= 1 and (not own or len(row.terms) > 1):
                queue.append((row, 0))
            elif not hurting and len(own) == 1:
                ((column, value),) = row.terms.items()
                self._low[column] = max(self._low[column], self._whole(column, row.low / value))
            else:
                unread.append(row)
        derived = 0
        while queue:
            row, depth = queue.popleft()
            helping = self._own.intersection(row.terms)
            if not helping:
                self._rules.append(row)
                continue
            column = helping.pop()
            pivot = row.terms[column]
            demand = Row(
                {c: v / pivot for c, v in row.terms.items() if c != column}, row.low / pivot
            )
            news = [demand]
            if column not in self._demands:
                news += [Row({}, self._low[column])] * math.isfinite(self._low[column])
                self.complete &= not (behind[column] and self._host.program.integer[column])
            self._demands[column].append(demand)
            if math.isfinite(self._high[column]):
                self._rules.append(Row(demand.terms, demand.low - self._high[column]))
            derived += len(behind[column])
            if behind[column] and (depth == _DEEPEST or derived > _MOST_DERIVED):
                self.complete = False
                continue
            for later in behind[column]:
                queue.extend((_through(later, column, each), depth + 1) for each in news)
        return unread + [
            row for c, rows in behind.items() if c not in self._demands for row in rows
        ]

    def _whole(self, column: int, need: float) -> float:
        return math.ceil(need - TOLERANCE) if self._host.program.integer[column] else need

    def _rest(self, rows: list[Row]) -> Program:
        apart = self._own.difference(self._demands)
        kept = [row for row in rows if apart.issuperset(row.terms)]
        self.complete &= len(kept) == len(rows)
        is_apart, cost = np.zeros((2, len(self._low)))
        is_apart[list(apart)] = 1
        cost[list(self._cost)] = list(self._cost.values())
        low, high = (np.where(is_apart, bound, 0.0) for bound in (self._low, self._high))
        sheet, integer = Sheet(), self._host.program.integer
        sheet.columns("own", len(cost), low, high, integer=integer, cost=cost * is_apart)
        number = np.repeat(np.arange(len(kept)), [len(row.terms) for row in kept])
        columns = np.array([column for row in kept for column in row.terms], dtype=np.int64)
        values = [value for row in kept for value in row.terms.values()]
        sheet.rows("rest", len(kept), [(number, columns, values)], [row.low for row in kept])
        return sheet.program()

    def _jobs_in(self, terms: Terms) -> list[Job] | None:
        """None if some term is no job's, as a load is. A barred machine's term is always 0."""
        foreign = [column for column in terms if column not in self._owner]
        if foreign and not self._is_assign[foreign].all():
            return None
        return list(dict.fromkeys(self._owner[c] for c in terms if c in self._owner))

    def _read_rules(self) -> None:
        """Machines are barred first, since a job with one left has simpler lines."""
        timed, paired = [], []
        for row in self._rules:
            jobs = self._jobs_in(row.terms)
            if jobs is None or len(jobs) > 2 or (not jobs and row.low > TOLERANCE):
                self.complete = False
            elif len(jobs) == 2:
                paired.append((row, jobs))
            elif jobs:
                (job,) = jobs
                job.optional &= bool(row.low <= TOLERANCE)
                for machine, line in job.lines(row.terms).items():
                    if not line.slope and line.constant < row.low - TOLERANCE:
                        del job.options[machine]
                timed.append((row, job))
        for row, job in timed:
            self._read_date(row, job)
        for row, jobs in paired:
            self._read_arc(row, *jobs)

    def _line(self, job: Job, terms: Terms, in_start: bool = False) -> Line:
        """The job's part of ``terms`` on the machine where that is greatest."""
        lines = job.lines(terms, in_start).values() or [Line(0.0, 0.0)]
        self.complete &= same(min(lines).constant, max(lines).constant)
        return max(lines)

    def _read_date(self, row: Row, job: Job) -> None:
        slope = _slope(job, row.terms)
        if slope:
            date = (row.low - self._line(job, row.terms, in_start=slope > 0).constant) / slope
            if slope > 0:
                job.release = max(job.release, date)
            else:
                job.deadline = min(job.deadline, date)

    def _read_arc(self, row: Row, *jobs: Job) -> None:
        before, after = sorted(jobs, key=lambda job: _slope(job, row.terms))
        slope = _slope(after, row.terms)
        if slope <= 0 or not math.isclose(slope, -_slope(before, row.terms), rel_tol=SAME):
            self.complete = False
            return
        ahead, behind = self._line(before, row.terms), self._line(after, row.terms, in_start=True)
        self.arcs.append(Arc(before, after, (row.low - ahead.constant - behind.constant) / slope))
        # An arc lapses with either job, and the row may not.
        horizon = self._host.blocks[before.block].horizon * before.unit
        least = [behind.at(after.release)] * before.optional + [ahead.at(horizon)] * after.optional
        least += [0.0] * (before.optional and after.optional)
        self.complete &= min(least, default=math.inf) >= row.low - TOLERANCE

    def _read_costs(self) -> None:
        negated = {column: -value for column, value in self._cost.items()}
        for job in self.jobs:
            job.add_cost(self._line(job, negated), -1.0)
        for column in self._host.columns("load").tolist():
            self.constant += min(0.0, self._cost.get(column, 0.0))
            self.complete &= column not in self._cost
        for column, rows in self._demands.items():
            if rate := self._cost.get(column, 0.0):
                self._read_pushed(column, rate, rows)

    def _read_pushed(self, column: int, rate: float, rows: list[Row]) -> None:
        floor, demands = self._low[column], defaultdict(list)
        for row in rows:
            jobs = self._jobs_in(row.terms)
            if jobs is None or len(jobs) > 1:
                self.complete = False
            elif jobs:
                given = self._line(jobs[0], row.terms)
                demands[jobs[0]].append((Line(-given.slope, row.low - given.constant), row.low))
            else:
                floor = max(floor, self._whole(column, row.low))
        is_integer = self._host.program.integer[column]
        is_binary = is_integer and self._high[column] <= floor + 1
        if len(demands) == 1:
            ((job, pairs),) = demands.items()
            lines, if_absent = zip(*pairs, strict=True)
            job.if_absent += rate * max(floor, self._whole(column, max(if_absent)))
            if is_binary:
                self._read_jump(job, rate, floor, lines)
            else:
                _add_envelope(job, rate, [*lines, *[Line(0.0, floor)] * math.isfinite(floor)])
                self.complete &= not is_integer or _are_whole(self._host, job, lines)
            return
        slopes = [line.slope for pairs in demands.values() for line, _ in pairs]
        if slopes and min(slopes) > 0 and math.isclose(min(slopes), max(slopes), rel_tol=SAME):
            slope = slopes[0]
            dates = {j: min(-line.constant / slope for line, _ in p) for j, p in demands.items()}
            self.spans.append(Span(rate * slope, floor / slope, dates))
            self.complete &= not is_integer or (
                not is_binary
                and all(
                    _are_whole(self._host, j, [pair[0] for pair in demands[j]]) for j in demands
                )
            )
        else:
            self.constant += rate * floor
            self.complete &= not demands

    def _read_jump(self, job: Job, rate: float, floor: float, lines: Sequence[Line]) -> None:
        """A binary variable that rises as soon as any demand passes its floor."""
        always = any(not line.slope and line.constant > floor + TOLERANCE for line in lines)
        job.add_cost(Line(0.0, floor + always), rate)
        dates = [line.meets(Line(0.0, floor)) for line in lines if line.slope > 0]
        if dates and not always:
            job.jumps.append(Step(min(dates), rate))
        self.complete &= all(
            line.slope >= 0 or line.at(job.earliest_end) <= floor + TOLERANCE for line in lines
        )


def _slope(job: Job, terms: Terms) -> float:
    return next(iter(job.lines(terms).values()), Line(0.0, 0.0)).slope


def _through(row: Row, column: int, demand: Row) -> Row:
    """``row`` with what ``demand`` asks of ``column`` in that column's place."""
    terms = dict(row.terms)
    factor = terms.pop(column)
    add_terms(terms, demand.terms, -factor)
    return Row(terms, row.low - factor * demand.low)


def _are_whole(host: Host, job: Job, lines: Sequence[Line]) -> bool:
    tick = float(host.frame(job.block).tick)
    return all(same(n, round(n)) for line in lines for n in (line.slope * tick, line.constant))


def _add_envelope(job: Job, rate: float, lines: list[Line]) -> None:
    """Add ``rate`` times the largest of the lines to the job's cost."""
    hull: list[Line] = []
    for line in sorted(lines):
        if hull and math.isclose(hull[-1].slope, line.slope, rel_tol=SAME):
            line = max(line, hull.pop(), key=lambda each: each.constant)
        while len(hull) > 1 and line.meets(hull[-1]) <= hull[-1].meets(hull[-2]):
            hull.pop()
        hull.append(line)
    job.add_cost(hull[0], rate)
    for left, right in pairwise(hull):
        job.kinks.append(Step(left.meets(right), rate * (right.slope - left.slope)))


def _with_totals_defined(host: Host) -> Program:
    """A costed variable that only one long row pushes, as in total >= sum, equals that sum."""
    program = host.program
    column, row = program.column, program.row
    uses = np.bincount(column, minlength=program.column_count)
    lone = host.own & ~program.integer & (uses == 1) & (program.cost != 0)
    side = np.sign(program.value * program.cost[column])
    bound = np.where(side > 0, program.row_low[row], program.row_high[row])
    # The sum must never fall short of the variable's own bound.
    extreme = [program.value * limit[column] for limit in (program.low, program.high)]
    others = ~lone[column]
    most, least = (program.row_sums(np.where(others, f(*extreme), 0)) for f in (np.fmax, np.fmin))
    rest = np.where(program.cost > 0, program.low, program.high)[column]
    with np.errstate(invalid="ignore"):
        demand = (bound - np.where(side > 0, most[row], least[row])) / program.value
        reaches = np.isinf(rest) | (np.sign(program.cost[column]) * (demand - rest) >= 0)
    long = (np.diff(program.first_entry) > 2) & (program.row_sums(lone[column]) == 1)
    total = lone[column] & long[row] & reaches & np.isfinite(bound)
    total &= (np.isinf(program.row_low) | np.isinf(program.row_high))[row]
    row_low, row_high = program.row_low.copy(), program.row_high.copy()
    row_low[row[total]] = row_high[row[total]] = bound[total]
    return replace(program, row_low=row_low, row_high=row_high)
