"""The part of a host's cost that looks like the cost of a plant. It only steers the annealing."""

from collections import defaultdict

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats
from pyomo_sched.core.costs import Costs
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.search.annealing.demands import Reading
from pyomo_sched.solver.search.annealing.joint_plant import JointPlant

#: A column above the ends of more jobs than this, all with one date, is a makespan.
_FEW_JOBS = 12


def guiding_costs(host: Host, reading: Reading, joint: JointPlant) -> Costs:
    """No job can cost less than 0."""
    arrays, tick = joint.arrays, joint.ticks[joint.block]
    cost = np.zeros(host.program.column_count + 1)
    cost[list(reading.cost)] = list(reading.cost.values())
    rate = cost[host.columns("start")].clip(min=0) * tick
    since, ways = arrays.earliest_start + arrays.shortest, arrays.ways
    place, mode = joint.columns
    by_way = cost[place] + cost[mode] * (place != mode) + cost[host.present][ways.job]
    by_way += (cost[host.columns("completion")] * tick - rate)[ways.job] * ways.duration
    by_way += (rate * since)[ways.job]
    least = np.minimum.reduceat(by_way, ways.first[:-1])
    least = np.where(arrays.optional, np.minimum(least, 0), least)
    zeros = np.zeros((5, arrays.job_count))
    costs = Costs(
        due=np.full(arrays.job_count, NEVER),
        fixed=zeros[0],
        since=since,
        rate=rate,
        early=zeros[1],
        tardy=zeros[2],
        late=zeros[3],
        rejection=-least * arrays.optional,
        opening=zeros[4],
        mode=by_way - least[ways.job],
        makespan=0.0,
        max_tardiness=0.0,
        setup_time=max(
            cost[ports.measure("setup_time")].max(initial=0) * each
            for ports, each in zip(host.blocks, joint.ticks.tolist(), strict=True)
        ),
    )
    return _with_dates(costs, host, reading, tick, arrays.shortest * tick)


def _with_dates(costs: Costs, host: Host, reading: Reading, tick: Floats, length: Floats) -> Costs:
    """Add the columns that cost, and that only the end of one job in each row pushes."""
    start, completion, present = host.columns("start"), host.columns("completion"), host.present
    #: By column: the job, its date, and by how much the column rises for each tick after that.
    dates: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for demand in paced(reading.demands):
        jobs, terms = reading.jobs_in(demand), demand.terms
        if len(jobs) != 1 or len(demand.targets) != 1:
            continue
        (job,), (target,) = jobs, demand.targets
        slope = -terms.get(start[job], 0.0)
        known = {target, start[job], completion[job], present[job]}
        if slope and target in reading.movable and known >= terms.keys():
            room = terms[target] * reading.low[target] + terms.get(present[job], 0.0) - demand.low
            room += (slope + terms.get(completion[job], 0.0)) * length[job]
            date = np.clip(room / slope / tick[job], -NEVER / 8, NEVER / 8)
            dates[target].append((job, round(date), slope * tick[job] / terms[target]))
    for column, own in dates.items():
        price = max(reading.cost.get(column, 0.0), 0.0)
        is_fee = reading.integer[column] and reading.high[column] - reading.low[column] == 1
        many = len(own) > min(_FEW_JOBS, max(1, len(start) // 2))
        if many and not is_fee and len({each[1:] for each in own}) == 1 and own[0][2] > 0:
            costs = costs._replace(makespan=costs.makespan + price * own[0][2])
            continue
        for job, date, slope in own if price else ():
            if costs.due[job] in (NEVER, date) and (slope > 0 or not is_fee):
                costs.due[job] = date
                kind = costs.late if is_fee else costs.tardy if slope > 0 else costs.early
                kind[job] += price * (1.0 if is_fee else abs(slope)) / len(own)
    return costs
