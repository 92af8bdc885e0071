"""The small hosts in OR-Tools' own terms. They use nothing of our package."""

from itertools import combinations, pairwise
from typing import Any

from ortools.sat.python.cp_model import CpModel

from benchmarks.small_host_data import DAY, Acceptance, Crashing, FlowLine, Hiring, Oven, Replanning


class _Shop:
    """Each job runs on one machine, or if that is optional, on at most one."""

    def __init__(
        self, m: CpModel, duration: list[list[int]], horizon: int, optional: bool = False
    ) -> None:
        self.start = [m.new_int_var(0, horizon, "") for _ in duration]
        self.end = [m.new_int_var(0, horizon, "") for _ in duration]
        self.on = [[m.new_bool_var("") for _ in row] for row in duration]
        self.runs = [
            [
                m.new_optional_interval_var(start, time, end, there, "")
                for time, there in zip(row, on, strict=True)
            ]
            for start, end, row, on in zip(self.start, self.end, duration, self.on, strict=True)
        ]
        for on in self.on:
            (m.add_at_most_one if optional else m.add_exactly_one)(on)
        for runs in zip(*self.runs, strict=True):
            m.add_no_overlap(runs)
        self._model, self._horizon = m, horizon

    def tardiness(self, due: list[int], weight: list[int]) -> Any:
        late = [self._model.new_int_var(0, self._horizon, "") for _ in due]
        for variable, end, date in zip(late, self.end, due, strict=True):
            self._model.add_max_equality(variable, [0, end - date])
        return sum(price * variable for price, variable in zip(weight, late, strict=True))


def hiring(data: Hiring) -> CpModel:
    m = CpModel()
    shop = _Shop(m, data.duration, sum(map(max, data.duration)))
    hired, spans = m.new_int_var(0, sum(data.operators), ""), []
    for start, end, row in zip(shop.start, shop.end, data.duration, strict=True):
        spans.append(m.new_interval_var(start, m.new_int_var(min(row), max(row), ""), end, ""))
    m.add_cumulative(spans, data.operators, hired)
    m.minimize(shop.tardiness(data.due, data.weight) + data.wage * hired)
    return m


def crashing(data: Crashing) -> CpModel:
    m, horizon = CpModel(), sum(map(max, data.duration))
    makespan, spent, spans = m.new_int_var(0, horizon, ""), 0, []
    for times, prices in zip(data.duration, data.price, strict=True):
        paces, length = [m.new_bool_var("") for _ in times], m.new_int_var(0, max(times), "")
        m.add_exactly_one(paces)
        m.add(length == sum(time * pace for time, pace in zip(times, paces, strict=True)))
        spent += sum(price * pace for price, pace in zip(prices, paces, strict=True))
        start, end = m.new_int_var(0, horizon, ""), m.new_int_var(0, horizon, "")
        spans.append(m.new_interval_var(start, length, end, ""))
        m.add(makespan >= end)
    for before, after in data.arcs:
        m.add(spans[after].start_expr() >= spans[before].end_expr())
    m.add_cumulative(spans, data.crew, data.people)
    m.add(spent <= data.budget)
    m.minimize(data.overhead * makespan + spent)
    return m


def acceptance(data: Acceptance) -> CpModel:
    m, days = CpModel(), range(len(data.price))
    shop = _Shop(m, data.duration, DAY * len(days) + sum(map(max, data.duration)), optional=True)
    cost, drawn = shop.tardiness(data.due, data.weight), []
    for start, on, revenue in zip(shop.start, shop.on, data.revenue, strict=True):
        drawn.append([m.new_bool_var("") for _ in days])
        m.add(sum(drawn[-1]) == sum(on))
        for day in days:
            m.add(start >= DAY * day).only_enforce_if(drawn[-1][day])
        cost += revenue * (1 - sum(on))
    stock = 0
    for day in days:
        bought, left = m.new_int_var(0, data.supply, ""), m.new_int_var(0, sum(data.kilograms), "")
        used = sum(amount * row[day] for amount, row in zip(data.kilograms, drawn, strict=True))
        m.add(left == stock + bought - used)
        cost, stock = cost + data.price[day] * bought + left, left
    m.minimize(cost)
    return m


def replanning(data: Replanning) -> CpModel:
    m, horizon = CpModel(), data.repaired + sum(data.duration)
    shop = _Shop(m, [[time] * data.machines for time in data.duration], horizon)
    cost = shop.tardiness(data.due, data.weight)
    for j, (start, on) in enumerate(zip(shop.start, shop.on, strict=True)):
        m.add(start >= data.repaired).only_enforce_if(on[0])
        m.add_abs_equality(moved := m.new_int_var(0, horizon, ""), start - data.planned_start[j])
        cost += moved + data.fee * (1 - on[data.planned_machine[j]])
    m.minimize(cost)
    return m


def oven(data: Oven) -> CpModel:
    m, horizon = CpModel(), sum(data.duration) + data.baking * data.batches
    bench = _Shop(m, [[time] for time in data.duration], horizon)
    loaded = [m.new_int_var(0, horizon, "") for _ in range(data.batches)]
    for earlier, later in pairwise(loaded):
        m.add(later >= earlier + data.baking)
    joins, cost = [[m.new_bool_var("") for _ in loaded] for _ in data.size], 0
    for ready, choices, weight in zip(bench.end, joins, data.weight, strict=True):
        done = m.new_int_var(0, horizon, "")
        m.add_exactly_one(choices)
        m.add(done >= ready + data.baking)
        for time, chosen in zip(loaded, choices, strict=True):
            m.add(time >= ready).only_enforce_if(chosen)
            m.add(done == time + data.baking).only_enforce_if(chosen)
        cost += weight * done
    for members in zip(*joins, strict=True):
        m.add(sum(size * it for size, it in zip(data.size, members, strict=True)) <= data.capacity)
    m.minimize(cost)
    return m


def flow_line(data: FlowLine) -> CpModel:
    m, horizon = CpModel(), sum(map(sum, data.duration))
    routes = [
        [m.new_fixed_size_interval_var(m.new_int_var(0, horizon, ""), time, "") for time in row]
        for row in data.duration
    ]
    for route in routes:
        for step, following in pairwise(route):
            m.add(following.start_expr() >= step.end_expr())
    for steps in zip(*routes, strict=True):
        m.add_no_overlap(steps)
    for one, other in combinations(routes, 2):
        ahead = m.new_bool_var("")
        for mine, theirs in zip(one, other, strict=True):
            m.add(theirs.start_expr() >= mine.end_expr()).only_enforce_if(ahead)
            m.add(mine.start_expr() >= theirs.end_expr()).only_enforce_if(~ahead)
    ends = [route[-1].end_expr() for route in routes]
    if data.weight is None:
        m.add_max_equality(makespan := m.new_int_var(0, horizon, ""), ends)
        m.minimize(makespan)
    else:
        m.minimize(sum(weight * end for weight, end in zip(data.weight, ends, strict=True)))
    return m
