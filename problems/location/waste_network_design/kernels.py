"""The decoder: enough capacity is opened, and then flows fill the links in the order of their score.

A genotype has the option of each sorting site, that of each disposal site, and the routing gene.
A *level* is one stage's links with the sites that they lead to. Its option 0 is a closed site.
"""

import math

import numpy as np

from metaopt.kernels import Data, fast_kernel

from .instance import TRIP_TOLERANCE


@fast_kernel(inline=True)
def _open_sites(level: Data, genes: np.ndarray, waste: float) -> None:
    """Sweep over the sites, raising each by one size, until they can take the waste."""
    chosen, capacity = level.chosen, 0.0
    for site in range(len(chosen)):
        chosen[site] = genes[site]
        capacity += level.capacity[site, chosen[site]]
    # The last table goes to a site's largest option, where the sizes of one kind do not suffice.
    for table in range(2):
        raised = True
        while raised:
            raised = False
            for site in range(len(chosen)):
                if capacity >= waste:
                    return
                larger = level.larger[table, site, chosen[site]]
                capacity += level.capacity[site, larger] - level.capacity[site, chosen[site]]
                raised |= larger != chosen[site]
                chosen[site] = larger


@fast_kernel
def _ship(
    data: Data, level: Data, genes: np.ndarray, supply: np.ndarray, routing: int
) -> tuple[float, float, float]:
    """The level's cost, land stress and harm. Leaves the flows and each site's inflow in `level`."""
    _open_sites(level, genes, data.waste - data.crumb)
    cost, land, health, senders = 0.0, 0.0, 0.0, 0
    left, room = level.left, level.room
    for site, option in enumerate(level.chosen):
        cost += level.fixed[site, option]
        land += level.land[site, option]
        health += level.health[site, option]
        level.inflow[site] = 0.0
        for tariff in range(level.first_tariff[site], level.first_tariff[site + 1]):
            room[tariff] = 0.0
        room[level.tariff[site, option]] = level.capacity[site, option]
    for source in range(len(supply)):
        left[source] = supply[source]
        senders += supply[source] > data.crumb
    links, count, crumb = level.links[routing], 0, data.crumb
    for k in range(len(links)):
        source, tariff = links[k, 0], links[k, 1]
        tonnes = min(left[source], room[tariff])
        if tonnes > crumb:
            site, trips = level.site[tariff], math.ceil(tonnes / level.truck - TRIP_TOLERANCE)
            cost += trips * (level.trip_cost[source, site] + level.handling[tariff])
            health += trips * level.trip_harm[source, site]
            left[source] -= tonnes
            room[tariff] -= tonnes
            level.inflow[site] += tonnes
            level.flows[count, 0], level.flows[count, 1], level.flows[count, 2] = source, site, tonnes
            count += 1
            senders -= left[source] <= crumb
            if senders == 0:
                break
    level.flow_count = count
    return cost, land, health


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float, float]:
    plants = len(data.sorting.chosen)
    first = _ship(data, data.sorting, x[:plants], data.supply, x[-1])
    second = _ship(data, data.disposal, x[plants:], data.sorting.inflow, x[-1])
    return first[0] + second[0], first[1] + second[1], first[2] + second[2], 0.0


@fast_kernel
def _open_cheapest(level: Data, genes: np.ndarray, waste: float) -> None:
    """Open one site after another, each time the option that costs least for each tonne that it would take."""
    sites, sources = len(level.chosen), len(level.left)
    for site in range(sites):
        genes[site] = 0
    while waste > 0.0:
        best, best_option, least = -1, 0, math.inf
        for site in range(sites):
            if genes[site] == 0:
                haul = 0.0
                for source in range(sources):
                    haul += level.trip_cost[source, site] / sources
                for option in range(1, level.options[site] + 1):
                    price = level.fixed[site, option] / min(level.capacity[site, option], waste)
                    price += (haul + level.handling[level.tariff[site, option]]) / level.truck
                    if price < least:
                        best, best_option, least = site, option, price
        if best < 0:
            return
        genes[best] = best_option
        waste -= level.capacity[best, best_option]


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    plants = len(data.sorting.chosen)
    _open_cheapest(data.sorting, x[:plants], data.waste - data.crumb)
    _open_cheapest(data.disposal, x[plants:], data.waste - data.crumb)
    x[-1] = 0
