"""Pickup and delivery with time windows, from the files of Li and Lim (2001) or a sheet of stops."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import InputError, Objective, Parameter
from metaopt.modelling import Reference, warn_unused

from .engine.network import MOST_CUSTOMERS
from .formats.columns import read_rows
from .formats.depots import GENERATOR, LARGEST_AMOUNT, VEHICLES, DepotProblem, random_windows
from .formats.instance import Depot, Instance
from .formats.places import Places
from .formats.sheets import LOAD_OPTIONS, TIME_OPTIONS, with_options
from .formats.stops import Stops, holds_stops, read_stops
from .formats.tsplib import is_tsplib


class PickupAndDelivery(DepotProblem):
    """Carry each load from its pickup to its delivery within time windows: fewest vehicles, then least distance."""

    name = "pdptw"
    families = ("pdptw",)
    objectives = (Objective("distance"),)
    options = {"vehicles": VEHICLES, **LOAD_OPTIONS, **TIME_OPTIONS}
    generator = GENERATOR | {
        "n": Parameter(50, "requests, of two stops each", low=1, high=MOST_CUSTOMERS // 2)
    }

    def __init__(self, instance: Instance | Stops, vehicles: int | None = None, **sheet: Any) -> None:
        self.is_as_published = sheet.get("capacity") is None
        self.stops = instance if isinstance(instance, Stops) else None
        self.serve(with_options(instance, **sheet), vehicles, fleet_first=True)

    @classmethod
    def read(cls, path: Path) -> Instance | Stops:
        if is_tsplib(path):
            raise InputError(
                f"{path}: pdptw reads the layout of Li and Lim or a sheet of stops, not VRPLIB's"
            )
        if holds_stops(path):
            return read_stops(path, ["loads", "times", "pairs"], MOST_CUSTOMERS + 1)
        fleet, *rows = read_rows(path)
        fleet.expect(3, "vehicles, capacity and speed")
        if fleet.amount(2, "the speed") not in (0, 1):
            warn_unused(fleet.where, ["the speed; as in the published results, time equals distance"])
        depot = Depot(fleet.amount(1, "the capacity"), fleet.integer(0, "the number of vehicles", 1, 10**9))
        if not 3 <= len(rows) <= MOST_CUSTOMERS + 1:
            raise InputError(f"{path}: must list the depot and 2 to {MOST_CUSTOMERS} stops; is it cut off?")
        for row in rows:
            row.expect(9, "number, x, y, demand, ready time, due date, service time, pickup, delivery")
        points = np.array([row.point(node) for node, row in enumerate(rows)])
        demand = np.array([row.amount(3, "the demand", -LARGEST_AMOUNT) for row in rows])
        links = [[row.integer(k, "the stop's partner", 0, len(rows) - 1) for k in (7, 8)] for row in rows]
        for node, (pickup, delivery) in enumerate(links[1:], 1):
            partner = pickup or delivery
            if bool(pickup) == bool(delivery) or links[partner] != ([0, node] if pickup else [node, 0]):
                raise InputError(f"{rows[node].where}: stop {node} needs one partner, which names it in turn")
            if delivery and not 0 <= demand[node] == -demand[delivery]:
                raise InputError(f"{rows[node].where}: stop {delivery} must unload what stop {node} loads")
        return Instance(
            Places("PLANE", points),
            [depot],
            demand,
            np.array([row.amount(6, "the service time") for row in rows]),
            np.array([row.window(4) for row in rows]),
            np.array([(node - 1, links[node][1] - 1) for node in range(1, len(rows)) if links[node][1]]),
        ).with_depots_last([0])

    @classmethod
    def generate(cls, n: int, seed: int) -> Instance:
        random = np.random.default_rng(seed)
        points = np.vstack([random.integers(0, 101, (2 * n, 2)), [50, 50]]).astype(float)
        pickups = random_windows(random, np.hypot(*(points[:n] - 50).T), 10.0, 600.0)
        ride = np.ceil(10.0 + np.hypot(*(points[:n] - points[n:-1]).T)) + random.integers(0, 61, n)
        windows = np.vstack([pickups, pickups + ride[:, None], [0, 1000]])
        loads, service = random.integers(1, 41, n), np.append(np.full(2 * n, 10.0), 0.0)
        demand, pairs = np.concatenate([loads, -loads, [0.0]]), np.arange(2 * n).reshape(2, n).T
        return Instance(Places("PLANE", points), [Depot(80.0)], demand, service, windows, pairs)

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        fitting = (each for each in listed if (each.fleet or 0) <= (self.limits[0] or self.size))
        return next(fitting, None) if self.is_as_published else None
