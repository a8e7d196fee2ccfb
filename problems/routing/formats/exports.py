"""Routes for a spreadsheet and for a map, and the way back from the spreadsheet."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from metaopt import InputError
from metaopt.modelling import Table, parse_integer

from .stops import Stops

Visit = dict[str, Any]
"""`row` is the stop's place in the sheet. The rest are columns: `customer` or `depot`, and what is known there."""
Itinerary = Callable[[Any], list[list[Visit]]]


def sheet_writers(stops: Stops | None, itinerary: Itinerary) -> dict[str, Callable[[Any], str]]:
    """For `Problem.solution_writers`."""
    writers = {".csv": lambda solution: _as_csv(stops, itinerary(solution))}
    if stops and stops.metric == "SPHERE":
        writers[".geojson"] = lambda solution: _as_geojson(stops, itinerary(solution))
    return writers


def _records(stops: Stops | None, routes: Sequence[list[Visit]]) -> list[list[dict[str, Any]]]:
    def record(route: int, place: int, visit: Visit) -> dict[str, Any]:
        own, row = {"route": route, "visit": place} | visit, visit["row"]
        del own["row"]
        if stops is None:
            return own
        if stops.points is not None:
            axes = ("latitude", "longitude") if stops.metric == "SPHERE" else "xy"
            own |= zip(axes, stops.points[row].tolist())
        for heading, cells in stops.labels.items():
            own[f"stop {heading}" if heading.lower().replace(" ", "_") in {"", *own} else heading] = cells[
                row
            ]
        return own

    return [[record(r, k, visit) for k, visit in enumerate(route)] for r, route in enumerate(routes, 1)]


def _as_csv(stops: Stops | None, routes: Sequence[list[Visit]]) -> str:
    records, text = [each for route in _records(stops, routes) for each in route], io.StringIO()
    rows = [records[0], *(each.values() for each in records)] if records else []
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return "'" + value
    return f"{value:.12g}" if isinstance(value, float) else value


def _as_geojson(stops: Stops, routes: Sequence[list[Visit]]) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    lines, points = [], []
    for route in _records(stops, routes):
        path = [(each.pop("longitude"), each.pop("latitude")) for each in route]
        path = [(east - 360 if east > 180 else east, north) for east, north in path]
        lines.append(feature("LineString", path, {name: route[-1][name] for name in ("route", "distance")}))
        points += [feature("Point", at, each) for at, each in zip(path[:-1], route)]
    return json.dumps({"type": "FeatureCollection", "features": lines + points}, ensure_ascii=False) + "\n"


def read_visits(path: Path, column: str) -> list[tuple[int, list[int]]]:
    """Each route's depot, from 0, and the numbers in `column`, from a table such as `sheet_writers` writes."""
    table = Table(path, dict.fromkeys(("route", "visit", "depot_number", column), ()), ["route", column])
    wheres = [f"{path}, line {line}" for line in table.lines]
    depots = table.texts("depot_number") if "depot_number" in table.columns else [""] * len(table)
    places = table.numbers("visit").tolist() if "visit" in table.columns else range(len(table))
    routes: dict[str, tuple[set[int], list[tuple[float, int]]]] = {}
    for route, place, depot, cell, where in zip(
        table.texts("route"), places, depots, table.texts(column), wheres
    ):
        ends, visits = routes.setdefault(route, (set(), []))
        if depot:
            ends.add(parse_integer(depot, "the depot", where, 1) - 1)
        else:
            visits.append((place, parse_integer(cell, column, where)))
        if len(ends) > 1:
            raise InputError(f"{where}: route {route[:40]} must end at the depot where it starts")
    return [
        (min(ends, default=0), [number for _, number in sorted(visits, key=lambda visit: visit[0])])
        for ends, visits in routes.values()
    ]


def is_table(path: Path) -> bool:
    """Whether a solution file holds such a table."""
    try:
        Table(path, {"route": (), "customer_number": ("stop_number",)}, ["route", "customer_number"])
    except InputError:
        return False
    return True
