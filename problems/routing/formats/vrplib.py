"""Instances with one depot in VRPLIB's layout."""

from pathlib import Path

import numpy as np

from metaopt import InputError

from ..engine.network import MOST_CUSTOMERS
from .depots import LARGEST_AMOUNT, Depot, Instance
from .tsplib import TsplibFile

_KNOWN = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"),
    *("SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION"),
}


def read_vrplib(path: Path, has_windows: bool) -> Instance:
    file = TsplibFile(path)
    if "TIME_WINDOW_SECTION" in file and not has_windows:
        raise InputError(f"{file.where('TIME_WINDOW_SECTION')}: with time windows the problem is vrptw")
    kinds = ("VRPTW", "CVRPTW", "CVRP") if has_windows else ("CVRP", "ACVRP", "DCVRP", "VRP")
    file.choice("TYPE", kinds, kinds[0])
    for name in file.names:
        if name not in _KNOWN:
            raise InputError(
                f"{file.where(name)}: {name} is not part of this problem; remove it to go without"
            )
    places = file.places(MOST_CUSTOMERS + 1)
    depot = Depot(
        file.number("CAPACITY", 0, LARGEST_AMOUNT),
        file.integer("VEHICLES", 1, 10**9) if "VEHICLES" in file else None,
        file.number("DISTANCE", 0, LARGEST_AMOUNT) or None if "DISTANCE" in file else None,
    )
    instance = Instance(places, [depot], file.rows("DEMAND_SECTION", 1, 0, LARGEST_AMOUNT)[:, 0])
    if "SERVICE_TIME_SECTION" in file:
        instance.service = file.rows("SERVICE_TIME_SECTION", 1, 0, LARGEST_AMOUNT)[:, 0]
    elif "SERVICE_TIME" in file:
        instance.service = np.full(len(places), file.number("SERVICE_TIME", 0, LARGEST_AMOUNT))
    if has_windows:
        instance.windows = file.rows("TIME_WINDOW_SECTION", 2, 0, LARGEST_AMOUNT)
        for node in np.flatnonzero(instance.windows[:, 0] > instance.windows[:, 1])[:1]:
            raise InputError(f"{file.where('TIME_WINDOW_SECTION')}: node {node + 1} closes before it opens")
    depots = file.nodes("DEPOT_SECTION", len(places)) if "DEPOT_SECTION" in file else [1]
    if len(depots) != 1:
        raise InputError(f"{file.where('DEPOT_SECTION')}: there must be one depot, not {len(depots)}")
    if instance.demand[depots[0] - 1]:
        raise InputError(
            f"{file.where('DEMAND_SECTION')}: node {depots[0]} is the depot, so its demand must be 0"
        )
    return instance.with_depot_last(depots[0] - 1)
