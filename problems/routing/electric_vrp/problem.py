import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Objective, Parameter
from metaopt.modelling import Picture, Reference, validate

from ...common.checks import each_once
from ..engine.base import RoutingProblem
from ..engine.network import Network, Vehicles, allow
from ..formats.depots import format_routes, read_routes, route_map
from ..formats.places import Places
from . import charging, instance
from .check import drive
from .instance import MOST_CUSTOMERS, Instance


class ElectricRouting(RoutingProblem):
    """Serve time windows with battery vehicles that charge on the way: fewest vehicles, then least distance."""

    name = "electric-vrp"
    families = ("evrptw",)
    objectives = (Objective("distance"),)
    options = {
        "recharging": Parameter("full", "whether a stop fills the battery", choices=("full", "partial"))
    }
    generator = {
        "n": Parameter(50, "customers", low=1, high=MOST_CUSTOMERS - 10),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(instance.generate)

    def __init__(self, instance: Instance, recharging: str = "full") -> None:
        self.instance, self.variant, self.places = instance, recharging, Places("PLANE", instance.points)
        self.numbers = {label: node for node, label in enumerate(instance.labels)}
        distance, depot = self.places.table(), instance.customers
        self.chains, self.onward = charging.station_chains(instance, distance)
        rules = charging.rule_data(instance, distance, self.chains, recharging == "partial")
        # A route is no longer than a day's driving, nor than a visit to every station between any two stops.
        day = instance.speed * np.ptp(instance.windows[depot])
        longest = depot * min(day, 2 * (len(distance) - depot) * distance.max())
        self.fleet_weight = 2.0 ** math.ceil(math.log2(longest + 2.0))
        stops = distance[: depot + 1, : depot + 1]
        arrays = (
            instance.demand[: depot + 1],
            stops / instance.speed,
            rules.service,
            instance.windows[: depot + 1],
        )
        self.set_up(
            Network(depot, stops, [Vehicles(depot, depot, None, instance.capacity)], *arrays),
            charging.RULES,
            rules,
        )
        for customer, label in enumerate(instance.labels[:depot]):
            if instance.demand[customer] > allow(instance.capacity):
                raise InputError(f"customer {label} cannot be served: its demand is above the capacity")
            if not self._with_stations([customer]):
                raise InputError(
                    f"customer {label} cannot be served: even alone, time or battery do not suffice"
                )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return instance.read(path)

    def _with_stations(self, customers: list[int]) -> list[int]:
        """The whole route from depot to depot; empty if it cannot be driven."""
        rules, depot = self.data.rules, self.instance.customers
        stops = [depot, *customers, depot]
        if charging.shortest_detours(rules, np.array(stops, np.int32), len(customers), math.inf) == math.inf:
            return []
        route, label = list(stops), rules.winner
        for p in range(rules.winner_stop, 0, -1):
            label, last, reachable = rules.origins[label].tolist()
            if last != charging.DIRECT:
                firsts = rules.nearest[stops[p - 1], :reachable]
                chain = [
                    int(firsts[np.argmin(rules.apart[stops[p - 1], :reachable] + self.chains[firsts, last])])
                ]
                while chain[-1] != last:
                    chain.append(int(self.onward[chain[-1], last]))
                route[p:p] = [depot + 1 + station for station in chain]
        return route

    def decode(self, x: Any) -> list[list[str]]:
        return [
            [self.instance.labels[node] for node in self._with_stations(route)]
            for _, route in self.routes_of(x)
        ]

    def _routes(self, solution: Any) -> list[list[int]]:
        """With the depot at both ends, whether or not the solution lists it. An unknown id is -1."""
        depot, routes = self.instance.customers, []
        for labels in validate(solution, list[list[str]], "the solution"):
            nodes = [self.numbers.get(label, -1) for label in labels]
            nodes = nodes[nodes[:1] == [depot] : -1 if nodes[-1:] == [depot] else None]
            routes += [[depot, *nodes, depot]] if nodes else []
        return routes

    def encode(self, solution: Any) -> Any:
        return self.genotype_of((0, [k for k in route if k < self.size]) for route in self._routes(solution))

    def check(self, solution: Any) -> Check:
        routes, labels, depot = self._routes(solution), self.instance.labels, self.instance.customers
        if unknown := [
            f"node {label} does not exist"
            for route in solution
            for label in route
            if label not in self.numbers
        ]:
            return Check(math.nan, unknown)
        violations = each_once(
            (labels[k] for route in routes for k in route if k < depot), labels[:depot], "customer"
        )
        total, charged = 0.0, []
        for number, route in enumerate(routes, 1):
            length, faults, amounts = drive(self.instance, route, self.variant == "partial")
            faults += ["passes the depot on its way; a route that reloads is a new one"] * (
                route.count(depot) > 2
            )
            violations += [f"route {number} {fault}" for fault in faults]
            total += length
            charged.append([round(float(amount), 6) for amount in amounts])
        return Check(total, violations, {"vehicles": len(routes), "charged": charged}, len(routes))

    def read_solution(self, path: Path) -> Any:
        return read_routes(path, as_numbers=False)

    def format_solution(self, solution: Any) -> str:
        return format_routes(solution, self.check(solution).objective)

    def picture(self, solution: Any) -> Picture | None:
        depot = self.instance.customers
        return route_map(
            self.places, self._routes(solution), [depot], {"station": range(depot + 1, len(self.places))}
        )

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        return next((each for each in listed if each.variant.startswith(self.variant)), None)
