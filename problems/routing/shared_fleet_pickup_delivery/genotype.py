"""The genotype: the customers in order, and for each whether it starts a vehicle's day.

Split would always choose the cheapest fleet, and so hide the front's points with fewer vehicles.
"""

import math

import numpy as np

from metaopt.kernels import Data, fast_kernel

from ..engine.plan import clear, copy_plan, free_row, list_absent, set_route
from .days import day_cost, plan_day

Genotype = tuple[np.ndarray, np.ndarray]


@fast_kernel
def _read_days(data: Data, order: np.ndarray, starts: np.ndarray) -> None:
    """Into the trial plan. A day that cannot be driven is halved until it can."""
    plan, size, first = data.trial, len(order), 0
    draft = plan.drafts[0]
    clear(plan)
    while first < size:
        count = 1
        while first + count < size and not starts[order[first + count]]:
            count += 1
        for k in range(count):
            draft[k + 1] = order[first + k]
        draft[0] = draft[count + 1] = size
        extra = day_cost(data.rules, 0, draft, count, math.inf)
        while extra == math.inf and count > 1:
            count = (count + 1) // 2
            draft[count + 1] = size
            extra = day_cost(data.rules, 0, draft, count, math.inf)
        set_route(data.net, plan, free_row(plan), 0, draft, count, extra)
        first += count
    list_absent(plan)


@fast_kernel
def _overfill(rules: Data, plan: Data) -> float:
    """By how much the facilities handle more than they can: what leaves them, or for pickups what arrives."""
    rules.handled[:] = 0.0
    for r in range(plan.top):
        nodes, place, k = plan.nodes[r], plan.size[r] + 1, 0
        plan_day(rules, nodes, plan.size[r], math.inf)
        while place > 1:
            first, k = rules.parents[place, k, 0], rules.parents[place, k, 1]
            origin, end = (
                rules.starts[nodes[first - 1], nodes[first]],
                rules.ends[nodes[place - 1], nodes[place]],
            )
            for p in range(first, place):
                rules.handled[end if rules.is_pickup[nodes[p]] else origin] += rules.demand[nodes[p]]
            place = first
    excess = 0.0
    for amount in rules.handled:
        excess += max(0.0, amount - rules.facility_capacity)
    return excess


@fast_kernel
def evaluate(data: Data, x: Genotype) -> tuple[float, float, float]:
    _read_days(data, x[0], x[1])
    plan, cost = data.trial, data.rules.fixed_cost
    for r in range(plan.top):
        cost += plan.cost[r] + plan.surcharge[r]
    return cost, float(plan.routes), _overfill(data.rules, plan) if data.rules.may_overfill else 0.0


@fast_kernel(inline=True)
def load(data: Data, x: Genotype) -> None:
    _read_days(data, x[0], x[1])
    copy_plan(data.net, data.plan, data.trial)


@fast_kernel(inline=True)
def store(data: Data, x: Genotype) -> None:
    (order, starts), plan, k = x, data.plan, 0
    for r in range(plan.top):
        for p in range(1, plan.size[r] + 1):
            order[k], starts[plan.nodes[r, p]], k = plan.nodes[r, p], p == 1, k + 1
    for customer in plan.absent[: plan.absent_count]:
        order[k], starts[customer], k = customer, 1, k + 1
