"""Instances in VRPLIB's layout."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from metaopt import InputError

from ..engine.network import MOST_VEHICLE_TYPES
from .depots import LARGEST_AMOUNT
from .instance import Depot, Instance
from .tsplib import PLACE_NAMES, TsplibFile

_KNOWN = {
    *PLACE_NAMES,
    *("CAPACITY", "VEHICLES", "DISTANCE", "VEHICLES_MAX_DURATION", "SERVICE_TIME", "DEMAND_SECTION"),
    *("DEPOT_SECTION", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", "VEHICLES_DEPOT_SECTION"),
}


def read_vrplib(path: Path, problem: str, most: int) -> Instance:
    """`problem` is cvrp, vrptw or mdvrp, which takes `most` customers."""
    file = TsplibFile(path)
    if "TIME_WINDOW_SECTION" in file and problem == "cvrp" and file.kind(problem) != "mdvrp":
        raise InputError(f"{file.where('TIME_WINDOW_SECTION')}: with time windows the problem is vrptw")
    file.require_kind(problem, {"cvrp": (), "vrptw": ("cvrp",), "mdvrp": ("cvrp", "vrptw")}[problem])
    file.refuse_all_but(_KNOWN)
    count = file.integer("DIMENSION", 1, most + (MOST_VEHICLE_TYPES if problem == "mdvrp" else 1))
    places, demand = file.places(), file.rows("DEMAND_SECTION", 1, 0, LARGEST_AMOUNT)[:, 0]
    depots = file.nodes("DEPOT_SECTION", count) if "DEPOT_SECTION" in file else [1]
    if not depots or len(set(depots)) < len(depots):
        raise InputError(f"{file.where('DEPOT_SECTION')}: there must be a depot, and none listed twice")
    if len(depots) > 1 and problem != "mdvrp":
        raise InputError(
            f"{file.where('DEPOT_SECTION')}: there must be one depot, not {len(depots)}; use mdvrp"
        )
    for node in depots:
        if demand[node - 1]:
            raise InputError(
                f"{file.where('DEMAND_SECTION')}: node {node} is the depot, so its demand must be 0"
            )
    homes = _vehicle_depots(file, depots)
    instance = Instance(places, _depots(file, len(depots), homes), demand, vehicle_depots=homes)
    instance.is_exact = file.text("EDGE_WEIGHT_TYPE").upper().startswith("EXACT")
    if "SERVICE_TIME_SECTION" in file and "SERVICE_TIME" in file:
        raise InputError(f"{file.where('SERVICE_TIME')}: give SERVICE_TIME or its section, not both")
    if "SERVICE_TIME_SECTION" in file:
        instance.service = file.rows("SERVICE_TIME_SECTION", 1, 0, LARGEST_AMOUNT)[:, 0]
    elif "SERVICE_TIME" in file:
        instance.service = np.full(count, file.number("SERVICE_TIME", 0, LARGEST_AMOUNT))
    if problem == "vrptw" or "TIME_WINDOW_SECTION" in file:
        instance.windows = file.rows("TIME_WINDOW_SECTION", 2, 0, LARGEST_AMOUNT)
        for node in np.flatnonzero(instance.windows[:, 0] > instance.windows[:, 1])[:1]:
            raise InputError(f"{file.where('TIME_WINDOW_SECTION')}: node {node + 1} closes before it opens")
        instance.counts_waiting = not ("DISTANCE" in file and instance.depots[0].duration)
    return instance.with_depots_last([node - 1 for node in depots])


def _vehicle_depots(file: TsplibFile, depots: list[int]) -> list[int] | None:
    if "VEHICLES_DEPOT_SECTION" not in file:
        return None
    nodes = file.rows("VEHICLES_DEPOT_SECTION", 1, size="VEHICLES")[:, 0].tolist()
    if set(nodes) != set(depots):
        raise InputError(
            f"{file.where('VEHICLES_DEPOT_SECTION')}: each vehicle must be at a depot, and each depot have one"
        )
    return [depots.index(node) for node in nodes]


def _depots(file: TsplibFile, count: int, homes: list[int] | None) -> list[Depot]:
    limits = [name for name in ("DISTANCE", "VEHICLES_MAX_DURATION") if name in file]
    if len(limits) > 1:
        raise InputError(f"{file.where(limits[1])}: a route may have one limit, {' or '.join(limits)}")
    depot = Depot(
        file.number("CAPACITY", 0, LARGEST_AMOUNT),
        file.integer("VEHICLES", 1, 10**9) if "VEHICLES" in file else None,
        file.number(limits[0], 0, LARGEST_AMOUNT) or None if limits else None,
    )
    if homes is None and depot.vehicles and count > 1:
        homes = [k % count for k in range(min(max(depot.vehicles, count), 10**6))]
        file.warn(
            "VEHICLES", f"with no VEHICLES_DEPOT_SECTION, the {len(homes)} are shared evenly among the depots"
        )
    return [replace(depot, vehicles=homes.count(k)) if homes else depot for k in range(count)]
