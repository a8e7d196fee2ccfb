"""The file that a program is given: a copy of the instance's own, or else one in the field's usual format."""

import dataclasses
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..files.errors import InputError
from ..runs.task import Task


def instance_file(task: Task) -> tuple[str, bytes]:
    """Its name and content."""
    if task.path:
        try:
            return task.path.name, task.path.read_bytes()
        except OSError as error:
            raise InputError(f"{task.path}: cannot be read: {error.strerror}") from None
    if task.code is None and task.problem_name in _WRITERS:
        suffix, write = _WRITERS[task.problem_name]
        if lines := write(task.problem):
            return f"instance.{suffix}", "\n".join([*lines, ""]).encode()
    return "instance.json", json.dumps(task.instance, default=_plain).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", by_alias=True, exclude_unset=True)
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset | range):
        return sorted(value)
    raise InputError(
        f"a program gets this instance as JSON, which has no {type(value).__name__}; give it a file"
    )


def _rows(table: Iterable[Any], numbered: bool = False) -> list[str]:
    lines = [" ".join(f"{number:.17g}" for number in np.atleast_1d(row).tolist()) for row in table]
    return [f"{k} {line}" for k, line in enumerate(lines, 1)] if numbered else lines


def _places(places: Any, order: np.ndarray) -> list[str]:
    if places.metric in ("EXPLICIT", "PLANE", "SPHERE"):
        head = ["EDGE_WEIGHT_TYPE : EXPLICIT", "EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
        return head + _rows(places.table()[np.ix_(order, order)])
    return [f"EDGE_WEIGHT_TYPE : {places.metric}", "NODE_COORD_SECTION", *_rows(places.points[order], True)]


def _tsplib(problem: Any) -> list[str]:
    places, matrix = problem.places, problem.places.matrix
    kind = "TSP" if matrix is None or np.array_equal(matrix, matrix.T) else "ATSP"
    head = ["NAME : instance", f"TYPE : {kind}", f"DIMENSION : {len(places)}"]
    return [*head, *_places(places, np.arange(len(places))), "EOF"]


def _vrplib(problem: Any) -> list[str]:
    instance, depot = problem.instance, problem.instance.depots[0]
    order = np.roll(np.arange(len(instance.places)), 1)
    lines = [
        "NAME : instance",
        "TYPE : CVRP",
        f"DIMENSION : {len(order)}",
        f"CAPACITY : {depot.capacity:.17g}",
    ]
    limits = {"VEHICLES": problem.limits[0], "DISTANCE": depot.duration}
    lines += [f"{name} : {value:.17g}" for name, value in limits.items() if value]
    lines += [*_places(instance.places, order), "DEMAND_SECTION", *_rows(instance.demand[order], True)]
    if instance.service is not None:
        lines += ["SERVICE_TIME_SECTION", *_rows(instance.service[order], True)]
    return [*lines, "DEPOT_SECTION", "1", "-1", "EOF"]


def _solomon(problem: Any) -> list[str]:
    instance, depot = problem.instance, problem.instance.depots[0]
    if instance.places.metric != "PLANE":
        return []
    table = np.column_stack([instance.places.points, instance.demand, instance.windows, instance.service])
    table = np.column_stack([np.arange(len(table)), np.roll(table, 1, axis=0)])
    fleet = f"{problem.limits[0] or instance.customers} {depot.capacity:.17g}"
    columns = "CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME"
    return [
        "instance",
        "",
        "VEHICLE",
        "NUMBER     CAPACITY",
        fleet,
        "",
        "CUSTOMER",
        columns,
        "",
        *_rows(table),
    ]


def _taillard(problem: Any) -> list[str]:
    return _rows([problem.times.shape[::-1], *problem.times])


def _qaplib(problem: Any) -> list[str]:
    return [str(problem.size), "", *_rows(problem.instance.flow), "", *_rows(problem.instance.distance)]


_WRITERS: dict[str, tuple[str, Callable[[Any], list[str]]]] = {
    "tsp": ("tsp", _tsplib),
    "cvrp": ("vrp", _vrplib),
    "vrptw": ("txt", _solomon),
    "flow-shop": ("txt", _taillard),
    "qap": ("dat", _qaplib),
}
