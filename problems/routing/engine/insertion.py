"""Finding a customer's cheapest place, and putting it there."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from metaopt.kernels import Data, fast_kernel

from .arcs import arc
from .nearby import Place, scan_nearby
from .network import Rules, no_absence, no_surcharge
from .plan import draft_with, free_row, has_vehicle, is_feasible, list_absent, refresh, touch

NOWHERE = NO_BLINK = NO_ROUTE = -(2**30)


class Insertion(NamedTuple):
    score: Any
    worth: Any
    cheapest_place: Any
    insert: Any
    fill: Any


@fast_kernel(inline=True)
def list_open_routes(net: Data, plan: Data) -> None:
    """Those with room for the lightest absent customer. In a good plan they are few."""
    if plan.is_large:  # there the count tells only whether any route may be tried
        plan.open_count = 1
        return
    lightest, count = math.inf, 0
    for k in range(plan.absent_count):
        lightest = min(lightest, net.demand[plan.absent[k]])
    for r in range(plan.top):
        plan.open_routes[count] = r
        count += plan.room[r] >= lightest
    plan.open_count = count


@cache
def insertion_kernels(rules: Rules) -> Insertion:
    surcharge, absence, grows, is_large, is_paired = rules
    has_surcharge, has_absence = surcharge is not no_surcharge, absence is not no_absence

    @fast_kernel
    def score(data: Data, plan: Data) -> tuple[float, float]:
        cost, violation = absence(data.rules, plan.route_of)
        for k in range(0 if has_absence else plan.absent_count):
            prize = data.net.prize[plan.absent[k]]
            if prize < math.inf:
                cost += prize
            else:
                violation += 1.0
        if is_large:
            cost += plan.length
            for vehicle in range(len(plan.used)):
                cost += plan.used[vehicle] * data.net.fixed_cost[vehicle]
        else:
            for r in range(plan.top):
                cost += plan.cost[r] + plan.surcharge[r]
        return cost, violation

    @fast_kernel(inline=True)
    def worth(data: Data, plan: Data, customer: int) -> float:
        """The most that serving an absent customer may cost."""
        net = data.net
        if not has_absence:
            return net.prize[customer] + (net.prize[net.partner[customer]] if net.paired else 0.0)
        without = absence(data.rules, plan.route_of)
        plan.route_of[customer] = 0
        served = absence(data.rules, plan.route_of)
        plan.route_of[customer] = -1
        if served[1] != without[1]:
            return math.inf if served[1] < without[1] else -math.inf
        return without[0] - served[0]

    @fast_kernel
    def added_cost(
        data: Data, plan: Data, r: int, c: int, p: int, q: int, detour: float, most: float
    ) -> float:
        """For what the constant-time checks leave open."""
        net, vehicle = data.net, plan.vehicle[r]
        count = draft_with(net, plan, r, c, p, q)
        if net.has_duration and not is_feasible(net, vehicle, plan.drafts[0], count):
            return math.inf
        detour -= plan.surcharge[r]
        return detour + surcharge(data.rules, vehicle, plan.drafts[0], count, most - detour)

    @fast_kernel(inline=True)
    def scan_singles(data: Data, plan: Data, c: int, best: Place, blink: int, barred: int) -> Place:
        net, scored = data.net, 0
        out, into, demand = net.distance[c], net.distance_into[c], net.demand[c]
        ready, due, service, timed = net.ready[c], net.due[c], net.service[c], net.timed
        in_full = has_surcharge or (net.has_duration and net.has_windows)
        for k in range(plan.open_count):
            r = plan.open_routes[k]
            if plan.room[r] < demand or r == barred:
                continue
            nodes, along, first, last = plan.nodes[r], plan.along[r], 0, plan.size[r]
            if net.has_windows:
                early = late = 0
                for p in range(last + 1):
                    early += plan.latest[r, p + 1] < ready + service
                    late += plan.leave[r, p] > due
                first, last = early, last - late
            scored += max(last + 1 - first, 0)
            relief = plan.surcharge[r] if has_surcharge and not grows else 0.0
            for p in range(first, last + 1):
                cost = into[nodes[p]] + out[nodes[p + 1]] - (along[p + 1] - along[p])
                if cost - relief >= best[0]:
                    continue
                if timed:
                    there, onward = net.travel[nodes[p], c], service + net.travel[c, nodes[p + 1]]
                    begin = max(plan.leave[r, p] + there, ready)
                    if begin > due or begin + onward > plan.latest[r, p + 1]:
                        continue
                    if net.has_duration:
                        busy = plan.busy[r] + there + onward - net.travel[nodes[p], nodes[p + 1]]
                        if busy > net.duration[plan.vehicle[r]]:
                            continue
                if in_full:
                    cost = added_cost(data, plan, r, c, p, p, cost, best[0])
                    if cost >= best[0]:
                        continue
                blink -= 1
                if blink != -1:
                    best = cost, r, p, p
        plan.scored += scored
        return best

    @fast_kernel
    def scan_pairs(data: Data, plan: Data, c: int, best: Place, blink: int, barred: int) -> Place:
        net, scored = data.net, 0
        d, distance, travel = net.partner[c], net.distance, net.travel
        for k in range(plan.open_count):
            r = plan.open_routes[k]
            if r == barred:
                continue
            nodes, along, count = plan.nodes[r], plan.along[r], plan.size[r]
            most_load = net.capacity[plan.vehicle[r]] - net.demand[c]
            relief = plan.surcharge[r] if has_surcharge and not grows else 0.0
            for p in range(count + 1):
                if plan.leave[r, p] > net.due[c]:
                    break
                if plan.latest[r, p + 1] < net.ready[c]:
                    continue
                scored += 1
                opening = net.distance_into[c, nodes[p]] - (along[p + 1] - along[p])
                detour = opening + distance[c, nodes[p + 1]]
                if detour - relief >= best[0]:
                    continue
                here, time, q = c, max(plan.leave[r, p] + travel[nodes[p], c], net.ready[c]), p
                while time <= net.due[here] and time <= net.due[d] and plan.load[r, q] <= most_load:
                    time += net.service[here]
                    following = nodes[q + 1]
                    cost = opening if q == p else detour - (along[q + 1] - along[q])
                    cost += net.distance_into[d, here] + distance[d, following]
                    scored += q > p
                    if cost - relief < best[0]:
                        begin = max(time + travel[here, d], net.ready[d])
                        arrival = begin + net.service[d] + travel[d, following]
                        if begin <= net.due[d] and arrival <= plan.latest[r, q + 1]:
                            if has_surcharge or net.has_duration:
                                cost = added_cost(data, plan, r, c, p, q, cost, best[0])
                            if cost < best[0]:
                                blink -= 1
                                if blink != -1:
                                    best = cost, r, p, q
                    if q == count:
                        break
                    time = max(time + travel[here, following], net.ready[following])
                    here, q = following, q + 1
                    if time > plan.latest[r, q]:
                        break
        plan.scored += scored
        return best

    @fast_kernel
    def cheapest_place(data: Data, plan: Data, c: int, most: float, blink: int, barred: int) -> Place:
        """Below the cost `most`, in a new route or an open one but `barred`.

        Of the places that are each the best so far, it overlooks number `blink`.
        """
        net, best = data.net, (most, 0, NOWHERE, NOWHERE)
        if is_large:
            if plan.open_count:
                best = scan_nearby(net, plan, c, best, blink, barred)
        elif is_paired:
            best = scan_pairs(data, plan, c, best, blink, barred)
        else:
            best = scan_singles(data, plan, c, best, blink, barred)
        last, count = (net.partner[c], 2) if net.paired else (c, 1)
        for vehicle in range(len(net.count)):
            if has_vehicle(net, plan, vehicle) and -1 - vehicle != barred:
                start, end, draft = net.start[vehicle], net.end[vehicle], plan.drafts[0]
                cost = (
                    net.fixed_cost[vehicle] + arc(net.distance_into, c, start) + arc(net.distance, last, end)
                )
                cost += arc(net.distance, c, last) if net.paired else 0.0
                plan.scored += 1
                if cost < best[0]:
                    draft[0], draft[1], draft[count], draft[count + 1] = start, c, last, end
                    if is_feasible(net, vehicle, draft, count):
                        cost += surcharge(data.rules, vehicle, draft, count, best[0] - cost)
                        if cost < best[0]:
                            best = cost, -1 - vehicle, 0, 0
        return best

    @fast_kernel
    def insert(data: Data, plan: Data, c: int, place: Place) -> None:
        net, (_, r, p, q) = data.net, place
        if r < 0:
            r = free_row(plan)
            if not is_large:
                plan.open_routes[plan.open_count] = r
                plan.open_count += 1
        touch(plan, r)
        if place[1] < 0:
            plan.vehicle[r] = -1 - place[1]
        nodes, added = plan.nodes[r], 2 if net.paired else 1
        carried, held = c, net.partner[c]
        plan.size[r] += added
        for k in range(p + 1, q + 2 if net.paired else plan.size[r] + 1):
            nodes[k], carried = carried, nodes[k]
        for k in range(q + 2, plan.size[r] + 1 if net.paired else 0):
            nodes[k], held, carried = held, carried, nodes[k]
        refresh(net, plan, r, p + 1)
        plan.surcharge[r] = surcharge(data.rules, plan.vehicle[r], nodes, plan.size[r], math.inf)

    @fast_kernel
    def fill(data: Data, plan: Data, order: np.ndarray, route_by_route: bool) -> None:
        """Give each absent customer, in this order, its cheapest place if that is worth it.

        With `route_by_route`, only the route last used is tried, or else a new one, while vehicles last.
        """
        list_absent(plan)
        list_open_routes(data.net, plan)
        for c in order:
            if plan.route_of[c] < 0 and data.net.leads[c]:
                place = cheapest_place(data, plan, c, worth(data, plan, c), NO_BLINK, NO_ROUTE)
                if place[2] == NOWHERE and route_by_route:
                    list_open_routes(data.net, plan)
                    place = cheapest_place(data, plan, c, worth(data, plan, c), NO_BLINK, NO_ROUTE)
                if place[2] != NOWHERE:
                    insert(data, plan, c, place)
                    if route_by_route:
                        plan.open_routes[0], plan.open_count = plan.route_of[c], 1
        list_absent(plan)

    return Insertion(score, worth, cheapest_place, insert, fill)
