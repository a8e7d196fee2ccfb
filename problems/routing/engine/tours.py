"""The genotype: a giant tour, cut by Split, with hints where Split alone might not find given routes again.

A customer's hint is GO_ON, LEAVE_OUT (it and those after it have no route), or FIRST + v (it starts a route
of vehicle type v).
"""

import math
from functools import cache
from typing import Any

import numpy as np

from metaopt.kernels import Data, copy_array, fast_kernel, random_uniform

from .arcs import arc
from .insertion import insertion_kernels
from .network import Rules, no_surcharge
from .plan import (
    clear,
    copy_plan,
    ends_in_time,
    free_row,
    has_vehicle,
    is_feasible,
    list_absent,
    set_out,
    set_route,
    visit,
)
from .rebuilding import sort_absent
from .savings import savings_tour

GO_ON, LEAVE_OUT, FIRST = range(3)
Genotype = tuple[np.ndarray, np.ndarray]


@fast_kernel
def write_tour(plan: Data, tour: np.ndarray, hints: np.ndarray) -> None:
    """The routes in a fixed order, so that plans that are alike have tours that are alike."""
    k = 0
    plan.is_written[: plan.top] = False
    for step in range(plan.top if plan.is_large else len(plan.sweep)):
        r = step if plan.is_large else plan.route_of[plan.sweep[step]]
        if r < 0 or plan.is_written[r]:
            continue
        plan.is_written[r] = True
        for p in range(1, plan.size[r] + 1):
            tour[k] = plan.nodes[r, p]
            if len(hints):
                hints[tour[k]] = FIRST + plan.vehicle[r] if p == 1 else GO_ON
            k += 1
    for p in range(plan.absent_count):
        tour[k + p] = plan.absent[p]
        if len(hints):
            hints[plan.absent[p]] = LEAVE_OUT


@fast_kernel
def desirability(data: Data, i: int, j: int) -> float:
    return 1.0 / (arc(data.net.distance, i, j) + data.least_distance)


@cache
def tour_kernels(rules: Rules) -> dict[str, Any]:
    insertion, surcharge = insertion_kernels(rules), rules.surcharge
    score, fill, has_surcharge = insertion.score, insertion.fill, surcharge is not no_surcharge

    @fast_kernel
    def add_route(data: Data, plan: Data, vehicle: int, tour: np.ndarray, first: int, end: int) -> bool:
        """Make `tour[first:end]` a route, less any half of a pair, if it is feasible and a vehicle is free."""
        net, draft, count = data.net, plan.drafts[0], 0
        if not has_vehicle(net, plan, vehicle):
            return False
        for k in range(first, end):
            whole = not net.paired
            for other in range(first, end if net.paired else 0):
                whole |= tour[other] == net.partner[tour[k]]
            draft[count + 1] = tour[k]
            count += whole
        draft[0], draft[count + 1] = net.start[vehicle], net.end[vehicle]
        if count == 0 or not is_feasible(net, vehicle, draft, count):
            return False
        extra = surcharge(data.rules, vehicle, draft, count, math.inf)
        if extra < math.inf:
            set_route(net, plan, free_row(plan), vehicle, draft, count, extra)
        return extra < math.inf

    @fast_kernel
    def split(data: Data, tour: np.ndarray, toll: float) -> int:
        """The cheapest cuts (Prins, 2004), with a toll on each route and no limit on the fleet. Counts the routes."""
        net, size, labels, draft = data.net, len(tour), data.labels, data.trial.drafts[0]
        for k in range(size):
            labels[k + 1], data.cuts[k + 1], data.cut_vehicles[k + 1] = math.inf, k, 0
        for first in range(size):
            for vehicle in range(len(net.count)):
                here, home = net.start[vehicle], net.end[vehicle]
                cost, load, timing = labels[first] + net.fixed_cost[vehicle] + toll, 0.0, set_out(net, here)
                draft[0] = here
                for k in range(first, size):
                    node = tour[k]
                    load += net.demand[node]
                    if net.timed:
                        timing = visit(net, timing, here, node)
                    if load > net.capacity[vehicle] or (net.timed and not ends_in_time(net, timing, vehicle)):
                        break
                    cost += arc(net.distance, here, node)
                    total, here = cost + arc(net.distance_into, home, node), node
                    if has_surcharge:
                        draft[k - first + 1], draft[k - first + 2] = node, home
                    if total >= labels[k + 1]:
                        continue
                    if net.timed and not ends_in_time(net, visit(net, timing, node, home), vehicle):
                        continue
                    total += surcharge(data.rules, vehicle, draft, k - first + 1, math.inf)
                    if total == math.inf:
                        break
                    if total < labels[k + 1]:
                        labels[k + 1], data.cuts[k + 1], data.cut_vehicles[k + 1] = total, first, vehicle
        routes = 0
        while size > 0:
            routes, size = routes + 1, data.cuts[size]
        return routes

    @fast_kernel
    def read_tour(data: Data, tour: np.ndarray, hints: np.ndarray) -> tuple[float, float]:
        """Into the trial plan: the better of the hinted routes and Split's. Those left over are inserted."""
        net, plan, size = data.net, data.trial, len(tour)
        hinted = (math.inf, math.inf)
        for attempt in range(0 if len(hints) else 1, 3):
            clear(plan)
            if attempt == 1:
                if split(data, tour, 0.0) > plan.slots:
                    split(data, tour, data.route_toll)
                end = size
                while end > 0:
                    first = data.cuts[end]
                    for other in range(len(net.count)):
                        vehicle = (data.cut_vehicles[end] + other) % len(net.count)
                        if add_route(data, plan, vehicle, tour, first, end):
                            break
                    end = first
            else:
                end = size
                for first in range(size - 1, -1, -1):
                    if hints[tour[first]] >= FIRST:
                        add_route(data, plan, hints[tour[first]] - FIRST, tour, first, end)
                    if hints[tour[first]] != GO_ON:
                        end = first
            list_absent(plan)
            if plan.absent_count and (attempt == 1 or not net.splits):
                # Trying every route for each pair would hide a whole construction in one evaluation.
                fill(data, plan, tour, net.paired)
            found = score(data, plan)
            if attempt == 0 and net.splits:
                hinted = found
            elif attempt != 1 or found[1] < hinted[1] or (found[1] == hinted[1] and found[0] <= hinted[0]):
                return found
        return hinted

    @fast_kernel(inline=True)
    def evaluate(data: Data, x: Genotype) -> tuple[float, float]:
        cost, violation = read_tour(data, x[0], x[1])
        return data.net.offset + data.net.sign * cost, violation

    @fast_kernel(inline=True)
    def load(data: Data, x: Genotype) -> None:
        read_tour(data, x[0], x[1])
        copy_plan(data.net, data.plan, data.trial)

    @fast_kernel(inline=True)
    def store(data: Data, x: Genotype) -> None:
        write_tour(data.plan, x[0], x[1])

    @fast_kernel(inline=True)
    def construct(data: Data, x: Genotype, run: Data) -> None:
        net, plan = data.net, data.trial
        clear(plan)
        if net.splits and not net.has_windows and len(net.count) == 1:
            write_tour(plan, x[0], x[1])
            savings_tour(net, x[0], 1.0 + 0.5 * random_uniform(run))
        else:
            if plan.is_large:
                copy_array(x[0], net.far_first)
            else:
                sort_absent(net, plan, run)
                copy_array(x[0], plan.absent)
            fill(data, plan, x[0], False)
            write_tour(plan, x[0], x[1])

    return {each.__name__: each for each in (evaluate, load, store, construct, add_route)}
