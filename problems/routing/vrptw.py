"""Vehicle routing with time windows, from Solomon's (1987) or VRPLIB's files or a sheet of stops."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import InputError, Objective, Parameter
from metaopt.modelling import Reference

from .engine.network import MOST_WITHOUT_TABLE
from .formats.columns import read_rows
from .formats.depots import LARGE_GENERATOR, VEHICLES, DepotProblem, random_windows
from .formats.instance import Depot, Instance
from .formats.places import Places
from .formats.sheets import LOAD_OPTIONS, TIME_OPTIONS, with_options
from .formats.stops import Stops, holds_stops, read_stops
from .formats.tsplib import is_tsplib
from .formats.vrplib import read_vrplib


class WindowRouting(DepotProblem):
    """Serve every customer within its time window, with vehicles of one capacity from one depot."""

    name = "vrptw"
    families = ("vrptw",)
    objectives = (Objective("distance"),)
    scales = True
    options = {
        "convention": Parameter(
            "dimacs",
            "dimacs: least distance, each cut off after one decimal; sintef: fewest vehicles, then unrounded distance",
            choices=("dimacs", "sintef"),
        ),
        "vehicles": VEHICLES,
        **LOAD_OPTIONS,
        **TIME_OPTIONS,
    }
    generator = LARGE_GENERATOR

    def __init__(
        self,
        instance: Instance | Stops,
        convention: str = "dimacs",
        vehicles: int | None = None,
        **sheet: Any,
    ) -> None:
        self.is_as_published = sheet.get("capacity") is None
        self.stops, instance = (
            instance if isinstance(instance, Stops) else None,
            with_options(instance, **sheet),
        )
        if instance.places.metric == "EUC_2D":  # the convention does the rounding
            instance = replace(instance, places=Places("PLANE", instance.places.points))
        self.truncates = (
            convention == "dimacs" and instance.places.metric == "PLANE" and not instance.is_exact
        )
        self.variant = "min distance" if convention == "dimacs" else "min vehicles then distance"
        self.serve(instance, vehicles, fleet_first=convention == "sintef")

    @classmethod
    def read(cls, path: Path) -> Instance | Stops:
        if is_tsplib(path):
            return read_vrplib(path, cls.name, MOST_WITHOUT_TABLE)
        if holds_stops(path):
            return read_stops(path, ["loads", "times"], MOST_WITHOUT_TABLE + 1)
        return _read_solomon(path)

    @classmethod
    def generate(cls, n: int, seed: int) -> Instance:
        random = np.random.default_rng(seed)
        points = np.vstack([random.integers(0, 101, (n, 2)), [50, 50]]).astype(float)
        windows = random_windows(random, np.hypot(*(points[:n] - 50).T), 10.0, 400.0)
        demand, service = np.append(random.integers(1, 41, n), 0.0), np.append(np.full(n, 10.0), 0.0)
        return Instance(
            Places("PLANE", points), [Depot(200.0)], demand, service, np.vstack([windows, [0, 400]])
        )

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        if self.limits[0] != self.instance.depots[0].vehicles or not self.is_as_published:
            return None
        return next((each for each in listed if each.variant.partition(",")[0] == self.variant), None)


def _read_solomon(path: Path) -> Instance:
    rows = read_rows(path, "VEHICLE")
    heading = next((k for k, row in enumerate(rows[:-1]) if row.words[0].upper() == "NUMBER"), None)
    if heading is None:
        raise InputError(
            f"{path}: found neither Solomon's heading NUMBER CAPACITY, nor VRPLIB's DIMENSION, "
            "nor the headings of a sheet of stops"
        )
    fleet, rows = rows[heading + 1], rows[heading + 2 :]
    fleet.expect(2, "vehicles and capacity")
    depot = Depot(fleet.amount(1, "the capacity"), fleet.integer(0, "the number of vehicles", 1, 10**9))
    while rows and rows[0].words[0].upper().startswith("CUST"):
        rows = rows[1:]
    if not 2 <= len(rows) <= MOST_WITHOUT_TABLE + 1:
        raise InputError(
            f"{path}: must list the depot and 1 to {MOST_WITHOUT_TABLE} customers; is it cut off?"
        )
    for row in rows:
        row.expect(7, "number, x, y, demand, ready time, due date, service time")
    return Instance(
        Places("PLANE", np.array([row.point(node) for node, row in enumerate(rows)])),
        [depot],
        np.array([row.amount(3, "the demand") for row in rows]),
        np.array([row.amount(6, "the service time") for row in rows]),
        np.array([row.window(4) for row in rows]),
    ).with_depots_last([0])
