"""Checks a user equilibrium in plain Python, and finds one by another method where a solution has no flows."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from metaopt import InputError

from ...common.records import Amount
from .network import Network, Trips

_MOST_SWEEPS = 5000


class Flows(BaseModel):
    """Each origin's flow on each link that it uses; totals alone could not show that every trip arrives."""

    by_origin: dict[int, dict[int, Amount]]
    links: list[Amount] | None = None


@dataclass
class Verdict:
    time: float
    gap: float
    violations: list[str]


class Traffic:
    """One demand on a network with given capacities, of which 0 closes a link."""

    def __init__(
        self, network: Network, trips: Trips, capacity: np.ndarray, toll: np.ndarray | float = 0.0
    ) -> None:
        self.network, self.toll, self.is_open = network, toll, capacity > 0
        self.capacity = np.where(self.is_open, capacity, 1.0)
        self.demands: dict[int, dict[int, float]] = defaultdict(dict)
        for (origin, destination), flow in trips.items():
            self.demands[origin][destination] = flow
        self.exits: list[list[tuple[int, int]]] = [[] for _ in range(network.nodes)]
        for link in np.flatnonzero(self.is_open).tolist():
            self.exits[network.tail[link]].append((link, int(network.head[link])))

    def times(self, flow: np.ndarray) -> np.ndarray:
        net = self.network
        return net.free_time * (1 + net.coefficient * (np.maximum(flow, 0) / self.capacity) ** net.power)

    def tree(self, origin: int, flow: np.ndarray) -> dict[int, tuple[float, int]]:
        """The cost of the cheapest route to each node that has one, and its last link."""
        costs, queue = (self.times(flow) + self.toll).tolist(), [(0.0, origin, -1)]
        found: dict[int, tuple[float, int]] = {}
        while queue:
            cost, node, last = heapq.heappop(queue)
            if node not in found:
                found[node] = cost, last
                for link, head in (
                    self.exits[node] if node == origin or node >= self.network.first_through else ()
                ):
                    if head not in found:
                        heapq.heappush(queue, (cost + costs[link], head, link))
        return found

    def route(self, tree: dict[int, tuple[float, int]], node: int) -> frozenset[int]:
        links = []
        while (link := tree[node][1]) >= 0:
            links.append(link)
            node = int(self.network.tail[link])
        return frozenset(links)

    def unserved(self) -> list[str]:
        """A violation for each demand that has no route."""
        empty = np.zeros(len(self.capacity))
        return [
            f"no open route leads from node {origin + 1} to node {destination + 1}"
            for origin, demands in self.demands.items()
            for destination in sorted(demands.keys() - self.tree(origin, empty).keys())
        ]

    def require_routes(self) -> None:
        if unserved := self.unserved():
            raise InputError(f"there is demand, but {unserved[0]}")

    def gap(self, flow: np.ndarray) -> float:
        total, least = float(flow @ (self.times(flow) + self.toll)), 0.0
        for origin, demands in self.demands.items():
            tree = self.tree(origin, flow)
            least += sum(demand * tree[destination][0] for destination, demand in demands.items())
        return 1 - least / total if total else 0.0

    def judge(self, flows: Flows | None, tolerance: float) -> Verdict:
        if unserved := self.unserved():
            return Verdict(math.nan, math.nan, unserved)
        flow, violations = (self.solve(tolerance), []) if flows is None else self._add_up(flows)
        if violations:
            return Verdict(math.nan, math.nan, violations)
        if (gap := self.gap(flow)) > 2 * tolerance:
            advice = "" if flows is None else "; leave the flows out to have them computed"
            violations.append(
                f"the flows are no equilibrium: their gap is {gap:.3g}, above {tolerance:g}{advice}"
            )
        return Verdict(float(flow @ self.times(flow)), gap, violations)

    def _add_up(self, flows: Flows) -> tuple[np.ndarray, list[str]]:
        net, total = self.network, np.zeros(len(self.capacity))
        violations = [
            f"node {origin} has flows but no demand"
            for origin in flows.by_origin
            if origin - 1 not in self.demands
        ]
        for origin, demands in self.demands.items():
            flow, given = np.zeros(len(total)), flows.by_origin.get(origin + 1, {})
            if unknown := [link for link in given if not 1 <= link <= len(total)]:
                return total, [f"link {link} does not exist" for link in unknown]
            flow[[link - 1 for link in given]] = list(given.values())
            balance = np.bincount(net.head, flow, net.nodes) - np.bincount(net.tail, flow, net.nodes)
            np.subtract.at(balance, list(demands), list(demands.values()))
            balance[origin] += sum(demands.values())
            if abs(balance).max() > 1e-10 * sum(demands.values()):
                violations.append(
                    f"flow from node {origin + 1} is not conserved at node {abs(balance).argmax() + 1}"
                )
            if flow[(net.tail < net.first_through) & (net.tail != origin)].any():
                violations.append(f"flow from node {origin + 1} passes through another zone")
            total += flow
        violations += [
            f"link {link + 1} is closed but has flow" for link in np.flatnonzero(total * ~self.is_open)
        ]
        if flows.links is not None and not (
            len(flows.links) == len(total) and np.allclose(flows.links, total, 1e-9, 1e-9 * total.max())
        ):
            violations.append("the flows of the links are not the sums of the flows by origin")
        return total, violations

    def solve(self, tolerance: float) -> np.ndarray:
        """Link flows by gradient projection on routes (Jayakrishnan et al., 1994)."""
        flow = np.zeros(len(self.capacity))
        used: dict[tuple[int, int], dict[frozenset[int], float]] = defaultdict(dict)
        for _ in range(_MOST_SWEEPS):
            for origin, demands in self.demands.items():
                tree = self.tree(origin, flow)
                for destination, demand in demands.items():
                    routes, best = used[origin, destination], self.route(tree, destination)
                    if not routes:
                        routes[best] = demand
                        flow[list(best)] += demand
                    routes.setdefault(best, 0.0)
            for routes in [each for each in used.values() if len(each) > 1] * 4:
                self._level(routes, flow)
            if self.gap(flow) <= tolerance:
                break
        return np.maximum(flow, 0)

    def _level(self, routes: dict[frozenset[int], float], flow: np.ndarray) -> None:
        """Move flow from each dearer route of one pair to its cheapest."""
        net, costs = self.network, self.times(flow) + self.toll
        best = min(routes, key=lambda route: costs[list(route)].sum())
        for route in [each for each in routes if each != best]:
            off, on = list(route - best), list(best - route)
            ratio = np.maximum(flow, 0) / self.capacity
            slopes = net.free_time * net.coefficient * net.power * ratio ** (net.power - 1) / self.capacity
            saving, slope = max(0.0, costs[off].sum() - costs[on].sum()), slopes[off + on].sum()
            step = routes[route] if saving > slope * routes[route] else saving / slope if saving else 0.0
            flow[off] -= step
            flow[on] += step
            routes[best] += step
            routes[route] -= step
            if not routes[route]:
                del routes[route]
            costs = self.times(flow) + self.toll
