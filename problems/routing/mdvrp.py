"""Vehicle routing from several depots, with or without time windows, from Cordeau's or VRPLIB's files or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, StrictInt

from metaopt import InputError, Objective, Parameter
from metaopt.modelling import Reference, read_text, validate

from .engine.base import Route
from .engine.network import MOST_VEHICLE_TYPES, MOST_WITHOUT_TABLE
from .formats.columns import Row, read_rows
from .formats.depots import LARGE_GENERATOR, VEHICLES, DepotProblem, random_windows, read_routes
from .formats.exports import is_table, read_visits
from .formats.instance import Depot, Instance
from .formats.places import Places
from .formats.sheets import LOAD_OPTIONS, TIME_OPTIONS, with_options
from .formats.stops import Stops, holds_stops, read_stops
from .formats.tsplib import is_tsplib
from .formats.vrplib import read_vrplib

_WITHOUT_WINDOWS, _WITH_WINDOWS = 2, 6


class _Trip(BaseModel):
    depot: StrictInt
    customers: list[StrictInt]


class MultiDepotRouting(DepotProblem):
    """Serve every customer from one of several depots, each with its own few vehicles, over the least distance."""

    name = "mdvrp"
    families = ("mdvrp", "mdvrptw")
    objectives = (Objective("distance"),)
    scales = True
    options = {
        "vehicles": replace(VEHICLES, meaning="the most vehicles at each depot; by default as the file says"),
        **LOAD_OPTIONS,
        **TIME_OPTIONS,
    }
    generator = LARGE_GENERATOR | {
        "depots": Parameter(4, low=1, high=MOST_VEHICLE_TYPES),
        "windows": Parameter(False, "give the customers time windows"),
    }

    def __init__(self, instance: Instance | Stops, vehicles: int | None = None, **sheet: Any) -> None:
        self.is_as_published = vehicles is None and sheet.get("capacity") is None
        self.stops = instance if isinstance(instance, Stops) else None
        given = with_options(instance, **sheet, most_depots=MOST_VEHICLE_TYPES)
        self.serve(replace(given, places=given.places.as_rounded(False)), vehicles)

    @classmethod
    def read(cls, path: Path) -> Instance | Stops:
        if is_tsplib(path):
            return read_vrplib(path, cls.name, MOST_WITHOUT_TABLE)
        if holds_stops(path):
            return read_stops(path, ["loads", "times"], MOST_WITHOUT_TABLE + MOST_VEHICLE_TYPES)
        head, *rows = read_rows(path)
        head.expect(4, "type, vehicles at each depot, customers, depots")
        kind = head.integer(0, "the type", 0, 100)
        if kind not in (_WITHOUT_WINDOWS, _WITH_WINDOWS):
            raise InputError(
                f"{head.where}: the type must be 2 (several depots) or 6 (with windows), not {kind}"
            )
        vehicles = head.integer(1, "the number of vehicles", 1, 10**9)
        size = head.integer(2, "the number of customers", 1, MOST_WITHOUT_TABLE)
        count = head.integer(3, "the number of depots", 1, MOST_VEHICLE_TYPES)
        if len(rows) != size + 2 * count:
            raise InputError(
                f"{head.where}: {size} customers and {count} depots need {size + 2 * count} more lines, "
                f"not {len(rows)}; is the file cut off?"
            )
        for row in rows[:count]:
            row.expect(2, "longest duration and capacity")
        depots = [
            Depot(row.amount(1, "the capacity"), vehicles, row.amount(0, "the duration") or None)
            for row in rows[:count]
        ]
        rows, has_windows = rows[count:], kind == _WITH_WINDOWS
        for node, row in enumerate(rows):
            _check_node(row, has_windows, count if node < size else 0)
        return Instance(
            Places("PLANE", np.array([row.point(node) for node, row in enumerate(rows, 1)])),
            depots,
            np.array([row.amount(4, "the demand") for row in rows]),
            np.array([row.amount(3, "the service time") for row in rows]),
            np.array([row.window(-2) for row in rows]) if has_windows else None,
        )

    @classmethod
    def generate(cls, n: int, seed: int, depots: int, windows: bool) -> Instance:
        random = np.random.default_rng(seed)
        points = np.vstack([random.integers(0, 101, (n, 2)), random.integers(20, 81, (depots, 2))]).astype(
            float
        )
        demand, service = (np.append(each, np.zeros(depots)) for each in random.integers(1, 26, (2, n)))
        fleet = [Depot(150.0, 1 + n // ((4 if windows else 7) * depots), 400.0) for _ in range(depots)]
        instance = Instance(Places("PLANE", points), fleet, demand, service)
        if windows:
            times = random_windows(random, np.hypot(*(points[:n] - points[n]).T), 25.0, 600.0)
            instance.windows = np.vstack([times, np.tile([0.0, 600.0], (depots, 1))])
        return instance

    def parse(self, solution: Any) -> list[Route]:
        trips, depots = validate(solution, list[_Trip], "the solution"), len(self.instance.depots)
        for number, trip in enumerate(trips, 1):
            if not 1 <= trip.depot <= depots:
                raise InputError(
                    f"the solution, route {number}: the depot must be 1 to {depots}, not {trip.depot}"
                )
        return [(trip.depot - 1, [customer - 1 for customer in trip.customers]) for trip in trips]

    def decode(self, x: Any) -> list[dict[str, Any]]:
        return [
            {"depot": depot + 1, "customers": [c + 1 for c in route]} for depot, route in self.routes_of(x)
        ]

    def read_solution(self, path: Path) -> list[dict[str, Any]]:
        """Cordeau's layout: the cost, then for each route its depot, vehicle, duration, load and stops."""
        if is_table(path):
            return [{"depot": k + 1, "customers": each} for k, each in read_visits(path, "customer_number")]
        if re.search(r"^\s*route", read_text(path), re.IGNORECASE | re.MULTILINE):
            return self._read_by_vehicle(path)
        (head, *rows), size, trips = read_rows(path), self.instance.customers, []
        head.expect(1, "the cost")
        for line in rows:
            row = Row(line.where, re.sub(r"\([^)]*\)", " ", " ".join(line.words)).split())
            if len(row.words) < 5:
                raise InputError(
                    f"{row.where}: expected a depot, a vehicle, a duration, a load and the stops"
                )
            depot = row.integer(0, "the depot", 1, len(self.instance.depots))
            first, *stops = (row.integer(k, "a stop", 0, 10**9) for k in range(4, len(row.words)))
            if first in (0, size + depot) and stops[-1:] == [first]:  # the depot at both ends
                stops.pop()
            else:  # one depot's number, which the published costs ignore
                row.integer(4, "the depot before the customers", 1, len(self.instance.depots))
            trips.append({"depot": depot, "customers": stops})
        return trips

    def _read_by_vehicle(self, path: Path) -> list[dict[str, Any]]:
        """VRPLIB's layout: route k is vehicle k's, and nodes count from 0, depots too."""
        instance, routes = self.instance, read_routes(path)
        homes = instance.vehicle_depots or ([0] * len(routes) if len(instance.depots) == 1 else [])
        if len(routes) > len(homes) or not instance.listed:
            raise InputError(
                f"{path}: its {len(routes)} routes name no depots, so the instance's VEHICLES_DEPOT_SECTION must"
            )
        number = {node: k for k, node in enumerate(instance.listed[: instance.customers], 1)}
        for node in (node for route in routes for node in route if node not in number):
            raise InputError(f"{path}: {node} is no customer; nodes count from 0, depots included")
        return [
            {"depot": k + 1, "customers": [number[node] for node in route]} for k, route in zip(homes, routes)
        ]

    def stated_objective(self, path: Path) -> str | None:
        first = read_text(path).split(maxsplit=1)[:1]
        return first[0] if first and first[0][0].isdigit() else super().stated_objective(path)

    def format_solution(self, solution: Any) -> str:
        lines, used = [f"{self.check(solution).objective:.2f}"], Counter[int]()
        for depot, route in self.parse(solution):
            used[depot] += 1
            duration, load = self.drive(depot, route).duration, self.instance.demand[route].sum()
            stops = " ".join(str(customer + 1) for customer in route)
            lines.append(f"{depot + 1} {used[depot]} {duration:.2f} {load:.10g} 0 {stops} 0")
        return "\n".join(lines) + "\n"

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        return next(iter(listed), None) if self.is_as_published else None


def _check_node(row: Row, has_windows: bool, depots: int) -> None:
    """`depots` is 0 on a depot's line. A customer's lists the depots that may serve it, one bit each."""
    what = "number, x, y, service time, demand, frequency, a count and as many visit patterns"
    patterns = row.integer(6, "the number of visit patterns", 0, 10**6) if len(row.words) > 6 else 0
    if has_windows or len(row.words) != 5:
        row.expect(7 + patterns + 2 * has_windows, what + ", ready time, due date" * has_windows)
    if depots and len(row.words) > 5 and row.integer(5, "the frequency", 0, 10**6) > 1:
        raise InputError(f"{row.where}: a customer is visited once; periodic routing is not built in")
    if 0 < patterns < depots:
        raise InputError(
            f"{row.where}: every depot must be allowed to serve this customer, not only {patterns}"
        )
