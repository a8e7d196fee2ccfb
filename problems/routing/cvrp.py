"""The capacitated vehicle routing problem, from VRPLIB's files or a CSV of stops."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from metaopt import Objective, Parameter
from metaopt.modelling import Reference

from .engine.network import MOST_WITHOUT_TABLE
from .formats.depots import LARGE_GENERATOR, VEHICLES, DepotProblem
from .formats.instance import Depot, Instance
from .formats.places import ROUNDED, Places
from .formats.sheets import LOAD_OPTIONS, with_options
from .formats.stops import Stops, read_stops
from .formats.tsplib import is_tsplib
from .formats.vrplib import read_vrplib


class CapacitatedRouting(DepotProblem):
    """Serve every customer from one depot with vehicles of one capacity, over the least distance."""

    name = "cvrp"
    families = ("cvrp",)
    objectives = (Objective("distance"),)
    scales = True
    options = {"vehicles": VEHICLES, **LOAD_OPTIONS, "rounded": ROUNDED}
    generator = LARGE_GENERATOR | {
        "stops": Parameter(10, "customers that a vehicle holds on average", low=2, high=10_000)
    }

    def __init__(
        self,
        instance: Instance | Stops,
        vehicles: int | None = None,
        capacity: float | None = None,
        distances: Path | None = None,
        rounded: bool = True,
    ) -> None:
        self.is_as_published, self.stops = capacity is None, instance if isinstance(instance, Stops) else None
        given = with_options(instance, capacity, distances)
        self.serve(replace(given, places=given.places.as_rounded(rounded)), vehicles)
        self.variant = f"CVRP, vehicles={self.limits[0]}" if self.limits[0] else "CVRP, free fleet size"
        if self.instance.places.metric != given.places.metric:
            self.variant += ", unrounded"

    @classmethod
    def read(cls, path: Path) -> Instance | Stops:
        if is_tsplib(path) or path.suffix.lower() == ".vrp":
            return read_vrplib(path, cls.name, MOST_WITHOUT_TABLE)
        return read_stops(path, ["loads"], MOST_WITHOUT_TABLE + 1)

    @classmethod
    def generate(cls, n: int, seed: int, stops: int) -> Instance:
        random = np.random.default_rng(seed)
        points = np.vstack([random.integers(0, 1001, (n, 2)), [500, 500]]).astype(float)
        demand = np.append(random.integers(1, 100, n), 0.0)
        return Instance(Places("EUC_2D", points), [Depot(50.0 * stops)], demand)

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        # The published values use every vehicle. That is the same as a limit only if no fewer could do.
        demand, capacity = self.instance.demand.sum(), self.instance.depots[0].capacity
        has_spare = self.limits[0] and capacity and self.limits[0] > math.ceil(demand / capacity)
        return super().reference(listed) if self.is_as_published and not has_spare else None
