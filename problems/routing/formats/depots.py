"""What cvrp, vrptw, mdvrp and pdptw share: round trips from depots, their check and their solution files."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import StrictInt

from metaopt import Check, InputError, Parameter
from metaopt.modelling import Line, Picture, Points, parse_integer, read_text, validate

from ...common.checks import each_once
from ..engine.base import Route, RoutingProblem, weight_of_a_vehicle
from ..engine.network import MOST_CUSTOMERS, Network, Vehicles, allow
from .places import Places

LARGEST_AMOUNT = 1e12
VEHICLES = Parameter(None, "the most vehicles; by default as the file says", low=1, high=10**6)
GENERATOR = {"n": Parameter(100, "customers", low=1, high=MOST_CUSTOMERS), "seed": Parameter(0, low=0)}


@dataclass
class Depot:
    capacity: float
    vehicles: int | None = None
    duration: float | None = None
    __always_hashed__ = ("vehicles", "duration")


@dataclass
class Instance:
    """The customers come first and the depots last. Solutions count both from 1."""

    places: Places
    depots: list[Depot]
    demand: np.ndarray
    service: np.ndarray | None = None
    windows: np.ndarray | None = None
    pairs: np.ndarray | None = None
    names: list[str] | None = None
    __always_hashed__ = ("service", "windows", "pairs", "names")

    @property
    def customers(self) -> int:
        return len(self.places) - len(self.depots)

    def with_depot_last(self, depot: int) -> "Instance":
        """For a file that lists its one depot elsewhere."""
        order = [*range(depot), *range(depot + 1, len(self.places)), depot]
        points, service, windows = (
            None if each is None else each[order] for each in (self.places.points, self.service, self.windows)
        )
        matrix = None if self.places.matrix is None else self.places.matrix[np.ix_(order, order)]
        places, names = (
            Places(self.places.metric, points, matrix),
            self.names and [self.names[k] for k in order],
        )
        return Instance(places, self.depots, self.demand[order], service, windows, self.pairs, names)


class Journey(NamedTuple):
    length: float
    duration: float
    faults: list[str]


def read_routes(path: Path, as_numbers: bool = True) -> list[list[Any]]:
    """CVRPLIB's `Route #1: 5 3 7` and SINTEF's `Route 1 : 5 3 7`. Other lines are notes."""
    routes = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if found := re.fullmatch(r"\s*route\s*#?\s*\d+\s*:(.*)", line, re.IGNORECASE):
            where, words = f"{path}, line {number}", found[1].split()
            routes.append(
                [parse_integer(word, "a customer", where) if as_numbers else word for word in words]
            )
    if not routes:
        raise InputError(f"{path}: found no line such as 'Route #1: 5 3 7'")
    return routes


def format_routes(routes: Iterable[Sequence[Any]], cost: Any) -> str:
    lines = [f"Route #{k}: {' '.join(map(str, route))}\n" for k, route in enumerate(routes, 1)]
    return "".join([*lines, f"Cost {cost:.12g}\n"])


def route_map(
    places: Places,
    routes: Iterable[Sequence[int]],
    terminals: Sequence[int],
    special: Mapping[str, Sequence[int]] | None = None,
) -> Picture | None:
    """`routes` list their nodes from terminal to terminal. `special` names nodes that get another marker."""
    if (drawing := places.drawing()) is None:
        return None
    x, y = drawing
    marked = {label: list(nodes) for label, nodes in (special or {}).items() if len(nodes)}
    ends = list(terminals)
    stops = np.setdiff1d(np.arange(len(x)), np.concatenate([ends, *marked.values()]))
    return Picture(
        lines=[Line(x[list(route)].tolist(), y[list(route)].tolist(), k) for k, route in enumerate(routes)],
        points=[
            Points(x[stops].tolist(), y[stops].tolist(), label="customer"),
            *(Points(x[k].tolist(), y[k].tolist(), marker="^", label=label) for label, k in marked.items()),
            Points(x[ends].tolist(), y[ends].tolist(), marker="s", label="depot"),
        ],
        is_map=True,
    )


class DepotProblem(RoutingProblem):
    """A solution is a list of routes, each a list of customers."""

    instance: Instance
    truncates = False
    """Whether distances are cut off after one decimal."""

    def serve(self, instance: Instance, vehicles: int | None = None, fleet_first: bool = False) -> None:
        self.instance, size = instance, instance.customers
        if size < 1:
            raise InputError("there is no customer besides the depot")
        self.limits = [vehicles or depot.vehicles for depot in instance.depots]
        self._refuse_the_impossible()
        distance = self._rounded(instance.places.table())
        if fleet_first:
            self.fleet_weight = weight_of_a_vehicle(distance)
        fleet = [
            Vehicles(size + k, size + k, limit, depot.capacity, depot.duration or math.inf)
            for k, (depot, limit) in enumerate(zip(instance.depots, self.limits))
        ]
        self.set_up(
            Network(
                size,
                distance,
                fleet,
                instance.demand,
                None,
                instance.service,
                instance.windows,
                pairs=instance.pairs,
            )
        )

    def _rounded(self, distances: np.ndarray) -> np.ndarray:
        return np.floor(distances * 10 + 1e-9) / 10 if self.truncates else distances

    def _refuse_the_impossible(self) -> None:
        instance = self.instance
        alone = np.arange(instance.customers)[:, None] if instance.pairs is None else instance.pairs
        for customers in alone.tolist():
            for depot in range(len(instance.depots)):
                if not (faults := self.drive(depot, customers).faults):
                    break
            else:
                raise InputError(
                    f"{self._label(customers[0])} cannot be served: even alone, its route {faults[0]}"
                )
        if instance.pairs is None and None not in self.limits:
            room = sum(
                (limit or 0) * allow(depot.capacity) for limit, depot in zip(self.limits, instance.depots)
            )
            if (total := instance.demand[: instance.customers].sum()) > room:
                raise InputError(f"the demands sum to {total:.10g}, but the vehicles carry only {room:.8g}")

    def _label(self, customer: int) -> str:
        names = self.instance.names
        return f"customer {customer + 1}" + (f" ({names[customer]})" if names and names[customer] else "")

    def parse(self, solution: Any) -> list[Route]:
        routes = validate(solution, list[list[StrictInt]], "the solution")
        return [(0, [customer - 1 for customer in route]) for route in routes]

    def decode(self, x: Any) -> Any:
        return [[customer + 1 for customer in route] for _, route in self.routes_of(x)]

    def encode(self, solution: Any) -> Any:
        return self.genotype_of(self.parse(solution))

    def check(self, solution: Any) -> Check:
        routes, size, names = self.parse(solution), self.instance.customers, self.instance.names
        visits = [customer + 1 for _, route in routes for customer in route]
        violations = each_once(visits, range(1, size + 1), "customer")
        used = Counter(depot for depot, route in routes if route)
        if not all(1 <= customer <= size for customer in visits):
            return Check(math.nan, violations)
        total = 0.0
        for number, (depot, route) in enumerate(routes, 1):
            if route:
                length, _, faults = self.drive(depot, route)
                total += length
                violations += [f"route {number} {fault}" for fault in faults]
        for depot, limit in enumerate(self.limits):
            if limit is not None and used[depot] > limit:
                where = f" from depot {depot + 1}" if len(self.limits) > 1 else ""
                violations.append(f"{used[depot]} vehicles are used{where}, but the limit is {limit}")
        details: dict[str, Any] = {"vehicles": used.total()}
        if names:
            details["routes"] = [[names[customer] for customer in route] for _, route in routes]
        return Check(round(total, 1) if self.truncates else total, violations, details, used.total())

    def drive(self, depot: int, route: list[int]) -> Journey:
        instance, rules = self.instance, self.instance.depots[depot]
        nodes = [instance.customers + depot, *route, instance.customers + depot]
        legs, faults = self._rounded(instance.places.between(nodes[:-1], nodes[1:])).tolist(), []
        if (load := instance.demand[route].cumsum().max(initial=0)) > allow(rules.capacity):
            faults.append(f"carries {load:.10g}, above the capacity of {rules.capacity:.10g}")
        if instance.pairs is not None:
            place = {customer: k for k, customer in enumerate(route)}
            for pickup, delivery in instance.pairs[np.isin(instance.pairs, route).any(axis=1)].tolist():
                if not place.get(pickup, math.inf) < place.get(delivery, -1):
                    faults.append(f"does not visit pickup {pickup + 1} and then its delivery {delivery + 1}")
        stays = [0.0] * len(route) if instance.service is None else instance.service[route].tolist()
        steps = [stay + leg for stay, leg in zip([0.0, *stays], legs)]
        duration = sum(steps)
        if instance.windows is not None:
            ready, due = instance.windows[nodes].T.tolist()
            time = ready[0]
            for k, step in enumerate(steps, 1):
                time = max(time + step, ready[k])
                if time > allow(due[k]):
                    where = "the depot" if k == len(steps) else self._label(nodes[k])
                    faults.append(f"reaches {where} at {time:.10g}, after its window closes at {due[k]:.10g}")
                    return Journey(sum(legs), duration, faults)
            latest_start = math.inf
            for closing, step in zip(due[::-1], [0.0, *steps[::-1]]):
                latest_start = min(latest_start - step, allow(closing))
            duration = max(duration, time - latest_start)
        if rules.duration and duration > allow(rules.duration):
            faults.append(f"takes {duration:.10g}, above the limit of {rules.duration:.10g}")
        return Journey(sum(legs), duration, faults)

    def read_solution(self, path: Path) -> Any:
        return read_routes(path)

    def format_solution(self, solution: Any) -> str:
        if not self.fleet_weight:
            return format_routes(solution, self.check(solution).objective)
        lines = [f"Route {k} : {' '.join(map(str, route))}\n" for k, route in enumerate(solution, 1)]
        return "".join(["Solution\n", *lines])

    def picture(self, solution: Any) -> Picture | None:
        size, places = self.instance.customers, self.instance.places
        routes = [[size + depot, *route, size + depot] for depot, route in self.parse(solution) if route]
        return route_map(places, routes, range(size, len(places)))


def random_windows(
    random: np.random.Generator, reach: np.ndarray, service: float, horizon: float
) -> np.ndarray:
    """Windows of 30 to 120 for customers at these distances from a depot, each of whom can be served alone."""
    middle = random.uniform(np.ceil(reach), np.floor(horizon - service - reach))
    half = random.integers(15, 61, len(reach))
    return np.column_stack(
        [np.floor(np.maximum(middle - half, 0)), np.ceil(np.minimum(middle + half, horizon))]
    )
