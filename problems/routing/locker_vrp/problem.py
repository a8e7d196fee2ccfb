import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, StrictInt

from metaopt import Check, InputError, Parameter
from metaopt.modelling import Line, Picture, read_model, validate

from ...common.checks import each_once
from ..engine.base import RoutingProblem
from ..engine.network import Network, Vehicles, allow
from ..formats.depots import route_map
from ..formats.places import Places
from . import instance, parcels
from .instance import HOME_ONLY, LOCKER_ONLY, Instance


class _Solution(BaseModel):
    routes: list[list[StrictInt]]
    customer_locker: list[tuple[StrictInt, StrictInt]] = []


class LockerRouting(RoutingProblem):
    """Take each parcel to its home within a window, or to a locker with a free box, at the least cost."""

    name = "locker-vrp"
    options = {"lockers": Parameter(True, "false serves every customer at home")}
    generator = {
        "n": Parameter(50, "customers", low=1, high=4000),
        "seed": Parameter(0, low=0),
        "lockers": Parameter(None, "by default one for each 10 customers", low=1, high=1000),
    }
    generate = staticmethod(instance.generate)

    def __init__(self, instance: Instance, lockers: bool = True) -> None:
        self.instance, self.uses_lockers, self.variant = instance, lockers, "" if lockers else "lockers=false"
        self.places = Places("PLANE", np.array([(node.x_km, node.y_km) for node in instance.nodes]))
        self.customers = customers = instance.numbers("customer")
        sites = [k for k in instance.numbers("locker") if lockers and not self._drive([k])[1]]
        self.stops = [*customers, *sites]
        size, nodes = len(self.stops), [instance.nodes[k] for k in (*self.stops, 0)]
        km = self.places.table()[np.ix_([*self.stops, 0], [*self.stops, 0])]
        windows = np.array(
            [*((node.ready_min, node.due_min) for node in nodes[:-1]), (0.0, instance.horizon_min)]
        )
        homeless = [
            k for k, node in enumerate(customers) if not self._may_go_home(node) or self._drive([node])[1]
        ]
        windows[homeless] = -1.0
        accepted = [
            [sites.index(k) for k in self._accepted(customer) if k in sites] for customer in customers
        ]
        capacity = [instance.nodes[k].capacity or 0 for k in sites]
        fleet = [Vehicles(size, size, fixed_cost=instance.vehicle_cost)]
        service = np.array([node.service_min for node in nodes])
        network = Network(
            size, instance.cost_per_km * km, fleet, None, instance.minutes_per_km * km, service, windows
        )
        self.set_up(network, parcels.RULES, parcels.rule_data(accepted, capacity, instance.compensation))
        visited = np.zeros(size, np.int32)
        visited[homeless] = -1
        placed = self._placed(visited)
        if stranded := [customers[k] for k in homeless if customers[k] not in placed]:
            raise InputError(
                f"customer {stranded[0]} cannot be served: not at home, and its lockers have no box left"
            )

    def _may_go_home(self, customer: int) -> bool:
        return self.instance.nodes[customer].option != LOCKER_ONLY or not self.uses_lockers

    def _accepted(self, customer: int) -> list[int]:
        node = self.instance.nodes[customer]
        return node.lockers if self.uses_lockers and node.option != HOME_ONLY else []

    def _placed(self, route_of: np.ndarray) -> dict[int, int]:
        parcels.match(self.data.rules, route_of)
        pairs = zip(self.customers, self.data.rules.locker_of.tolist())
        return {
            customer: self.stops[len(self.customers) + locker] for customer, locker in pairs if locker >= 0
        }

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    def decode(self, x: Any) -> dict[str, Any]:
        routes = [[self.stops[k] for k in route] for _, route in self.routes_of(x)]
        return {"routes": routes, "customer_locker": sorted(self._placed(self.data.trial.route_of).items())}

    def encode(self, solution: Any) -> Any:
        numbers = {node: k for k, node in enumerate(self.stops)}
        routes = validate(solution, _Solution, "the solution").routes
        return self.genotype_of((0, [numbers.get(node, -1) for node in route]) for route in routes)

    def _drive(self, route: list[int]) -> tuple[float, list[str]]:
        nodes, km, time, faults = self.instance.nodes, 0.0, 0.0, []
        for before, number in zip([0, *route], [*route, 0]):
            here, there = nodes[before], nodes[number]
            leg = math.hypot(here.x_km - there.x_km, here.y_km - there.y_km)
            km, time = (
                km + leg,
                time + (here.service_min if before else 0.0) + leg * self.instance.minutes_per_km,
            )
            time, due = (
                (max(time, there.ready_min), there.due_min) if number else (time, self.instance.horizon_min)
            )
            if time > allow(due):
                faults.append(f"reaches {there.kind} {number} at {time:.10g}, after {due:.10g}")
        return km, faults[:1]

    def check(self, solution: Any) -> Check:
        given, instance = validate(solution, _Solution, "the solution"), self.instance
        visits, lockers = [node for route in given.routes for node in route], instance.numbers("locker")
        homes = [node for node in visits if node not in lockers]
        violations = each_once(
            [*homes, *(customer for customer, _ in given.customer_locker)], self.customers, "customer"
        )
        if any("does not exist" in each for each in violations):
            return Check(math.nan, violations)
        violations += [
            f"customer {node} takes no delivery at home" for node in homes if not self._may_go_home(node)
        ]
        for customer, locker in given.customer_locker:
            if locker not in self._accepted(customer):
                violations.append(f"customer {customer} does not accept locker {locker}")
        filled = Counter(locker for _, locker in given.customer_locker)
        for locker in lockers:
            if filled[locker] > (capacity := instance.nodes[locker].capacity or 0):
                violations.append(f"locker {locker} gets {filled[locker]} parcels and has {capacity} boxes")
            if visits.count(locker) != bool(filled[locker]):
                violations.append(
                    f"locker {locker} gets {filled[locker]} parcels and {visits.count(locker)} visits"
                )
        journeys = [self._drive(route) for route in given.routes if route]
        violations += [f"route {k} {fault}" for k, (_, faults) in enumerate(journeys, 1) for fault in faults]
        km, count = sum(length for length, _ in journeys), filled.total()
        cost = (
            instance.cost_per_km * km + instance.compensation * count + instance.vehicle_cost * len(journeys)
        )
        return Check(cost, violations, {"vehicles": len(journeys), "km": km, "locker_parcels": count})

    def picture(self, solution: Any) -> Picture | None:
        routes = [[0, *route, 0] for route in solution["routes"]]
        picture = route_map(self.places, routes, [0], {"locker": self.instance.numbers("locker")})
        if picture:
            for ends in ([self.instance.nodes[k] for k in pair] for pair in solution["customer_locker"]):
                picture.lines.append(Line([end.x_km for end in ends], [end.y_km for end in ends], -1, 0.5))
        return picture
