"""A vehicle's day: given its customers in order, where to break them into trips and when each leaves.

A label stands for the day up to the start of a trip: its cost beyond the network's arcs, the time at which the
vehicle is ready at the trip's origin, and the distance driven. Node n is the terminal at both ends of a day.
"""

import math

import numpy as np

from metaopt.kernels import Data, Shared, fast_kernel

from ..engine.memory import UNKNOWN, new_memory, note, recall
from ..engine.network import Rules, allow
from .instance import Instance

_KEPT = 8  # the cheapest labels at each place
_COST, _READY, _DRIVEN, DEPARTURE = range(4)


def rule_data(instance: Instance) -> Data:
    customers, facilities, size = instance.customers, instance.facilities, len(instance.customers)
    points, sites = (np.array([(each.x, each.y) for each in places]) for places in (customers, facilities))
    kinds, site_kinds = (
        np.array([each.kind == "pickup" for each in places]) for places in (customers, facilities)
    )
    between_sites = np.linalg.norm(sites[:, None] - sites, axis=2)
    to_site = np.where(kinds[:, None] == site_kinds, np.linalg.norm(points[:, None] - sites, axis=2), np.inf)
    # A break between customers p and c ends the trip at `ends[p, c]` and starts the next at `starts[p, c]`.
    ends, starts, through = (
        np.zeros((size + 1, size + 1), np.int8),
        np.zeros((size + 1, size + 1), np.int8),
        np.zeros((size + 1, size + 1)),
    )
    for p in range(size):
        to_start = to_site[p, :, None] + between_sites
        ways = to_start.min(axis=0) + to_site
        starts[p, :size], through[p, :size] = ways.argmin(axis=1), ways.min(axis=1)
        ends[p, :size] = to_start.argmin(axis=0)[starts[p, :size]]
    ends[:size, size] = starts[:size, size] = starts[size, :size] = to_site.argmin(axis=1)
    through[:size, size] = through[size, :size] = to_site.min(axis=1)
    arcs = through.copy()
    arcs[:size, :size] = np.where(
        kinds[:, None] == kinds, np.linalg.norm(points[:, None] - points, axis=2), arcs[:size, :size]
    )
    tables: dict[str, np.ndarray] = {
        "arcs": arcs,
        "through": through,
        "ends": ends,
        "starts": starts,
        "to_site": to_site,
    }
    columns = {
        name: np.array([getattr(each, name) for each in customers], float)
        for name in ("demand", "service_min", "earliest_min", "latest_min")
    }
    room = allow(math.inf if instance.facility_capacity is None else instance.facility_capacity)
    return Data(
        **{name: Shared(table) for name, table in tables.items()},
        **columns,
        is_pickup=kinds,
        sites=sites,
        site_is_pickup=site_kinds,
        points=Shared(points),
        between_sites=between_sites,
        opens=np.array([each.open_min for each in facilities], float),
        closes=allow(np.array([each.close_min for each in facilities], float)),
        capacity=float(allow(instance.vehicle_capacity)),
        facility_capacity=float(room),
        may_overfill=bool(max(columns["demand"][kinds].sum(), columns["demand"][~kinds].sum()) > room),
        handled=np.zeros(len(facilities)),
        pace=1.0 / instance.speed_dist_per_min,
        farthest=float(allow(instance.max_driving_min) * instance.speed_dist_per_min),
        distance_rate=float(instance.cost_per_dist_usd),
        early_rate=float(instance.early_usd_per_min),
        late_rate=float(instance.late_usd_per_min),
        fixed_cost=float(sum(each.fixed_usd for each in facilities)),
        labels=np.zeros((size + 2, _KEPT, 4)),
        parents=np.zeros((size + 2, _KEPT, 2), np.int32),  # where the trip before began, and its label there
        counts=np.zeros(size + 2, np.int64),
        memory=new_memory(size),
    )


@fast_kernel
def _keep(rules: Data, p: int, label: tuple[float, ...], parent: tuple[int, int]) -> None:
    """The labels at a place get dearer and earlier down the list."""
    labels, parents, count, place = rules.labels[p], rules.parents[p], rules.counts[p], 0
    while place < count and labels[place, _COST] <= label[_COST]:
        if labels[place, _READY] <= label[_READY]:
            return
        place += 1
    if place == _KEPT:
        return
    beyond = place
    while beyond < count and labels[beyond, _READY] >= label[_READY]:
        beyond += 1
    rules.counts[p] = new_count = min(_KEPT, place + 1 + count - beyond)
    for step in range(new_count - place - 1):
        k = new_count - 1 - step if beyond == place else place + 1 + step
        source = k - place - 1 + beyond
        for column in range(4):
            labels[k, column] = labels[source, column]
        parents[k, 0], parents[k, 1] = parents[source, 0], parents[source, 1]
    labels[place, 0], labels[place, 1], labels[place, 2], labels[place, 3] = label
    parents[place, 0], parents[place, 1] = parent


@fast_kernel
def plan_day(rules: Data, nodes: np.ndarray, count: int, most: float) -> float:
    """The cost of breaks, waiting and lateness. The best day ends in label 0 of place `count + 1`."""
    labels, counts, pace = rules.labels, rules.counts, rules.pace
    counts[: count + 2] = 0
    counts[1], labels[1, 0, _COST], labels[1, 0, _READY], labels[1, 0, _DRIVEN] = 1, 0.0, 0.0, 0.0
    for first in range(1, count + 1):
        origin = rules.starts[nodes[first - 1], nodes[first]]
        for k in range(counts[first]):
            start = max(labels[first, k, _READY], rules.opens[origin])
            cost, time, driven = labels[first, k, _COST], start, labels[first, k, _DRIVEN]
            load, waited, slack, leg = 0.0, 0.0, math.inf, rules.to_site[nodes[first], origin]
            for p in range(first, count + 1):
                node, following = nodes[p], nodes[p + 1]
                time, driven, load = time + pace * leg, driven + leg, load + rules.demand[node]
                cost += rules.late_rate * max(0.0, time - rules.latest_min[node])
                slack = min(slack, waited + max(0.0, rules.latest_min[node] - time))
                waited += max(0.0, rules.earliest_min[node] - time)
                # Leaving later saves waiting, as far as it makes nobody later.
                delay = min(waited, slack)
                total = cost + rules.early_rate * (waited - delay)
                if (
                    load > rules.capacity
                    or total >= most
                    or rules.is_pickup[node] != rules.is_pickup[nodes[first]]
                ):
                    break
                time = max(time, rules.earliest_min[node]) + rules.service_min[node]
                end, way, leg = (
                    rules.ends[node, following],
                    rules.through[node, following],
                    rules.arcs[node, following],
                )
                home = rules.to_site[node, end]
                empty = rules.between_sites[end, rules.starts[node, following]]
                total += rules.distance_rate * max(0.0, way - leg)
                if (
                    total < most
                    and time + pace * home <= rules.closes[end]
                    and driven + home + empty <= rules.farthest
                ):
                    label = total, time + pace * (home + empty), driven + home + empty, start + delay
                    _keep(rules, p + 1, label, (first, k))
    return labels[count + 1, 0, _COST] if counts[count + 1] else math.inf


@fast_kernel
def day_cost(rules: Data, vehicle: int, nodes: np.ndarray, count: int, most: float) -> float:
    known = recall(rules.memory, nodes, count, most)
    return note(rules.memory, plan_day(rules, nodes, count, most), most) if known == UNKNOWN else known


RULES = Rules(surcharge=day_cost, surcharge_grows=True)
