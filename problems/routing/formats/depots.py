"""What cvrp, vrptw, mdvrp and pdptw share: round trips from depots, their check and their solution files."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import StrictInt

from metaopt import Check, InputError, Parameter
from metaopt.modelling import Line, Picture, Points, parse_integer, read_text, validate

from ...common.checks import each_once
from ..engine.arcs import Formula
from ..engine.base import Route, RoutingProblem, weight_of_a_vehicle
from ..engine.network import MOST_CUSTOMERS, MOST_WITHOUT_TABLE, Network, Vehicles, allow
from .clock import clock_text
from .exports import Visit, is_table, read_visits, sheet_writers
from .instance import Instance
from .places import EARTH_RADIUS, Places, space_points
from .reach import refuse_the_unservable
from .stops import Stops

LARGEST_AMOUNT = 1e12
VEHICLES = Parameter(None, "the most vehicles; by default as the file says", low=1, high=10**6)
GENERATOR = {"n": Parameter(100, "customers", low=1, high=MOST_CUSTOMERS), "seed": Parameter(0, low=0)}
LARGE_GENERATOR = GENERATOR | {"n": Parameter(100, "customers", low=1, high=MOST_WITHOUT_TABLE)}
_MOST_IN_TABLE = 1500
_ROUNDINGS = {"CEIL_2D": (-1.0, 0.0), "PLANE": (0.0, 0.0), "SPHERE": (0.0, 0.0)}
_ROUNDINGS |= dict.fromkeys(("EUC_2D", "EUC_3D"), (1.0, 0.5))


class Journey(NamedTuple):
    length: float
    duration: float
    faults: list[str]
    legs: list[float]
    arrivals: list[float]
    """At each node after the first, from a start when the depot opens; none beyond a missed window."""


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
    stops: Stops | None = None
    """The sheet that the instance was made from."""
    scales = False
    """Whether a large instance may go without a table of distances."""
    truncates = False
    """Whether distances are cut off after one decimal."""

    def serve(self, instance: Instance, vehicles: int | None = None, fleet_first: bool = False) -> None:
        self.instance, size = instance, instance.customers
        if size < 1:
            raise InputError("there is no customer besides the depot")
        self.limits = [vehicles or depot.vehicles for depot in instance.depots]
        self._refuse_the_impossible()
        distance = self._formula() or self._rounded(instance.places.table())
        travel: Any = instance.times
        if travel is None and instance.pace != 1:
            travel = instance.pace * distance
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
                travel,
                instance.service,
                instance.windows,
                pairs=instance.pairs,
                counts_waiting=instance.counts_waiting,
            )
        )

    def _formula(self) -> Formula | None:
        """For an instance in which a table would be slow, or too large."""
        places, size = self.instance.places, self.instance.customers
        if (
            self.scales
            and size > _MOST_IN_TABLE
            and places.metric in _ROUNDINGS
            and self.instance.times is None
        ):
            digits, shift = (10.0, 1e-9) if self.truncates else _ROUNDINGS[places.metric]
            return Formula(
                space_points(places), 2 * EARTH_RADIUS * (places.metric == "SPHERE"), digits, shift
            )
        if size > MOST_CUSTOMERS:
            raise InputError(
                f"with these distances an instance has at most {MOST_CUSTOMERS} customers, not {size}"
            )
        return None

    def _rounded(self, distances: np.ndarray) -> np.ndarray:
        return np.floor(distances * 10 + 1e-9) / 10 if self.truncates else distances

    def travel(self, origins: Any, destinations: Any) -> np.ndarray:
        """The times for nodes or arrays of them."""
        if self.instance.times is not None:
            return self.instance.times[origins, destinations]
        return self.instance.pace * self._rounded(self.instance.places.between(origins, destinations))

    def _refuse_the_impossible(self) -> None:
        instance = self.instance
        refuse_the_unservable(instance, self.travel, self._explain)
        if instance.pairs is None and None not in self.limits:
            room = sum(
                (limit or 0) * allow(depot.capacity) for limit, depot in zip(self.limits, instance.depots)
            )
            if (total := instance.demand[: instance.customers].sum()) > room:
                raise InputError(f"the demands sum to {total:.10g}, but the vehicles carry only {room:.8g}")

    def _explain(self, customers: list[int]) -> str:
        faults = self.drive(0, customers).faults
        return f"{self._label(customers[0])} cannot be served: even alone, its route {faults[0]}"

    def _time(self, value: float) -> str:
        return clock_text(value) if self.stops and self.stops.has_clock else f"{value:.10g}"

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
                journey = self.drive(depot, route)
                total += journey.length
                violations += [f"route {number} {fault}" for fault in journey.faults]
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
        steps = [stay + leg for stay, leg in zip([0.0, *stays], self.travel(nodes[:-1], nodes[1:]).tolist())]
        duration, arrivals = sum(steps), []
        if instance.windows is not None:
            ready, due = instance.windows[nodes].T.tolist()
            time = ready[0]
            for k, step in enumerate(steps, 1):
                arrivals.append(time + step)
                time = max(time + step, ready[k])
                if time > allow(due[k]):
                    where = "the depot" if k == len(steps) else self._label(nodes[k])
                    faults.append(
                        f"reaches {where} at {self._time(time)}, after its window closes at {self._time(due[k])}"
                    )
                    return Journey(sum(legs), duration, faults, legs, arrivals)
            latest_start = math.inf
            for closing, step in zip(due[::-1], [0.0, *steps[::-1]]):
                latest_start = min(latest_start - step, allow(closing))
            duration = max(duration, time - latest_start) if instance.counts_waiting else duration
        if rules.duration and duration > allow(rules.duration):
            faults.append(f"takes {duration:.10g}, above the limit of {rules.duration:.10g}")
        return Journey(sum(legs), duration, faults, legs, arrivals)

    def read_solution(self, path: Path) -> Any:
        if is_table(path):
            return [customers for _, customers in read_visits(path, "customer_number")]
        return read_routes(path)

    def solution_writers(self) -> Mapping[str, Callable[[Any], str]]:
        return sheet_writers(self.stops, self._itinerary)

    def _itinerary(self, solution: Any) -> list[list[Visit]]:
        instance, size, routes = self.instance, self.instance.customers, []
        for depot, route in self.parse(solution):
            nodes, journey, visits = [size + depot, *route, size + depot], self.drive(depot, route), []
            change = instance.demand[nodes]
            loads = change.cumsum() if instance.pairs is not None else change.sum() - change.cumsum()
            for k, (node, driven) in enumerate(zip(nodes, accumulate(journey.legs, initial=0.0))):
                visit: Visit = {
                    "row": instance.listed[node] if instance.listed else node,
                    "customer_number": node + 1 if node < size else None,
                    "depot_number": None if node < size else depot + 1,
                    "distance": driven,
                    "load": round(float(loads[k]), 9) + 0.0,
                }
                if instance.windows is not None:
                    is_known = 0 < k <= len(journey.arrivals)
                    visit["arrival"] = self._time(journey.arrivals[k - 1]) if is_known else None
                visits.append(visit)
            routes += [visits] if route else []
        return routes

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
