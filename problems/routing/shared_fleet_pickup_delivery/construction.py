"""The paper's start: cluster the customers, join them into trips by savings, and chain the trips onto vehicles."""

import math

import numpy as np

from metaopt.kernels import Data, copy_array, fast_kernel, in_time, kernel, random_uniform

from .days import plan_day
from .genotype import Genotype

_ROUNDS = 20
_NOISE = 0.2  # on the savings, so that a population of constructions is varied


@fast_kernel
def _cluster(rules: Data, centres: np.ndarray, sums: np.ndarray, cluster: np.ndarray) -> None:
    """k-means with Manhattan distance, from the facilities, each kind apart."""
    points = rules.points
    for _ in range(_ROUNDS):
        sums[:] = 0.0
        for c in range(len(cluster)):
            least = math.inf
            for site in range(len(centres)):
                apart = abs(points[c, 0] - centres[site, 0]) + abs(points[c, 1] - centres[site, 1])
                if rules.site_is_pickup[site] == rules.is_pickup[c] and apart < least:
                    least, cluster[c] = apart, site
            sums[cluster[c], 0] += points[c, 0]
            sums[cluster[c], 1] += points[c, 1]
            sums[cluster[c], 2] += 1.0
        for site in range(len(centres)):
            if sums[site, 2] > 0.0:
                centres[site, 0], centres[site, 1] = (
                    sums[site, 0] / sums[site, 2],
                    sums[site, 1] / sums[site, 2],
                )


@fast_kernel
def _is_punctual(rules: Data, head: int, following: np.ndarray, site: int) -> bool:
    """Whether the trip from this customer on fits the vehicle and is never late."""
    time, load, leg = rules.opens[site], 0.0, rules.to_site[head, site]
    while head >= 0:
        time, load = max(time + rules.pace * leg, rules.earliest_min[head]), load + rules.demand[head]
        if time > rules.latest_min[head] or load > rules.capacity:
            return False
        time, leg, head = (
            time + rules.service_min[head],
            rules.arcs[head, max(following[head], 0)],
            following[head],
        )
    return True


@kernel
def _chain(
    data: Data, run: Data, heads: np.ndarray, following: np.ndarray, days: np.ndarray, sizes: np.ndarray
) -> int:
    """Each trip goes where it adds least: at the end of a day, or on a new vehicle. Counts the vehicles."""
    rules, costs = data.rules, np.zeros(len(sizes))
    terminal, vehicles = len(following), 0
    for head in heads:
        best, least, best_count, best_cost = vehicles, math.inf, 0, 0.0
        sizes[vehicles], costs[vehicles], days[vehicles, 0] = 0, 0.0, terminal
        for day in range(vehicles, -1 if in_time(run) else vehicles - 1, -1):
            nodes, count, customer = days[day], sizes[day], head
            last = nodes[count]
            added = rules.distance_rate * (rules.arcs[last, head] - rules.arcs[last, terminal]) - costs[day]
            added += data.net.fixed_cost[0] if count == 0 else 0.0
            while customer >= 0:
                nodes[count + 1], count, customer = customer, count + 1, following[customer]
            nodes[count + 1] = terminal
            cost = plan_day(rules, nodes, count, least - added)
            if added + cost < least or best_count == 0:
                best, least, best_count, best_cost = day, added + cost, count, cost
        sizes[best], costs[best] = best_count, best_cost
        vehicles += best == vehicles
    return vehicles


@kernel
def construct(data: Data, x: Genotype, run: Data) -> None:
    (order, starts), rules = x, data.rules
    size = len(order)
    cluster, head_of, following = np.zeros(size, np.int64), np.arange(size), np.full(size, -1)
    _cluster(rules, rules.sites.copy(), np.zeros((len(rules.sites), 3)), cluster)
    losses, pairs, count = np.zeros(size * size), np.zeros(size * size, np.int64), 0
    for a in range(size):
        for b in range(size):
            if a != b and cluster[a] == cluster[b]:
                saving = rules.to_site[a, cluster[a]] + rules.to_site[b, cluster[a]] - rules.arcs[a, b]
                losses[count], pairs[count] = -saving * (1.0 + _NOISE * random_uniform(run)), a * size + b
                count += 1
    for k in np.argsort(losses[:count]):
        a, b = divmod(pairs[k], size)
        if following[a] < 0 and head_of[b] == b and head_of[a] != b:
            following[a] = b
            if not _is_punctual(rules, head_of[a], following, cluster[a]):
                following[a] = b = -1
            while b >= 0:
                head_of[b], b = head_of[a], following[b]
    heads, count = np.zeros(size, np.int64), 0
    for customer in np.argsort(rules.latest_min):
        if head_of[customer] == customer:
            heads[count], count = customer, count + 1
    starts[:], place = 0, 0
    days, sizes = np.zeros((count, size + 2), np.int32), np.zeros(count, np.int64)
    for day in range(_chain(data, run, heads[:count], following, days, sizes)):
        customers = days[day, 1 : sizes[day] + 1]
        copy_array(order[place:], customers)
        starts[customers[0]], place = 1, place + len(customers)
