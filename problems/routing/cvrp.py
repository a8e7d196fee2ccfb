"""The capacitated vehicle routing problem, from VRPLIB's files or a CSV of stops."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from metaopt import InputError, Objective, Parameter
from metaopt.modelling import Reference

from .engine.network import MOST_CUSTOMERS
from .formats.depots import GENERATOR, LARGEST_AMOUNT, VEHICLES, Depot, DepotProblem, Instance
from .formats.places import Places
from .formats.stops import DISTANCES, Stops, read_stops
from .formats.tsplib import is_tsplib
from .formats.vrplib import read_vrplib


class CapacitatedRouting(DepotProblem):
    """Serve every customer from one depot with vehicles of one capacity, over the least distance."""

    name = "cvrp"
    families = ("cvrp",)
    objectives = (Objective("distance"),)
    options = {
        "vehicles": VEHICLES,
        "capacity": Parameter(
            None, "what a vehicle carries; a CSV of stops needs it", low=0.0, high=LARGEST_AMOUNT
        ),
        "distances": DISTANCES,
        "rounded": Parameter(True, "false takes EUC_2D distances unrounded, as the CMT and Golden sets do"),
    }
    generator = GENERATOR | {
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
        self.is_as_published = capacity is None and rounded
        if isinstance(instance, Stops):
            instance = _from_stops(instance, capacity, distances)
        elif distances is not None:
            raise InputError("the option distances goes with a CSV of stops")
        elif capacity is not None:
            instance = replace(instance, depots=[replace(instance.depots[0], capacity=capacity)])
        if not rounded and instance.places.metric == "EUC_2D":
            instance = replace(instance, places=Places("PLANE", instance.places.points))
        self.serve(instance, vehicles)
        self.variant = f"CVRP, vehicles={self.limits[0]}" if self.limits[0] else "CVRP, free fleet size"

    @classmethod
    def read(cls, path: Path) -> Instance | Stops:
        if is_tsplib(path) or path.suffix.lower() == ".vrp":
            return read_vrplib(path, has_windows=False)
        return read_stops(path, MOST_CUSTOMERS + 1)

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


def _from_stops(stops: Stops, capacity: float | None, distances: Path | None) -> Instance:
    if stops.demands is None:
        raise InputError("the stops need a column named demand")
    if capacity is None:
        raise InputError("a CSV of stops needs the option capacity, such as --option capacity=100")
    depot = next((k for k, name in enumerate(stops.names or ()) if name.casefold() == "depot"), 0)
    if stops.demands[depot]:
        raise InputError(
            "the depot is the stop named depot, or else the first; its demand must be 0 or blank"
        )
    return Instance(
        stops.places(distances), [Depot(capacity)], stops.demands, names=stops.names
    ).with_depot_last(depot)
