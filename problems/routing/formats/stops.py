"""A person's own CSV of stops, and the CSV of distances that may come with it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metaopt import InputError, Parameter
from metaopt.modelling import Table, parse_number, read_text, split_csv, with_decimal_points

from .places import LARGEST_COORDINATE, LARGEST_DISTANCE, MOST_IN_MATRIX, MOST_PLACES, Places

DISTANCES = Parameter(None, "a CSV of the distances between the stops, from row to column", kind=Path)
"""The option `distances`, whose value goes to `Stops.places`."""

_COLUMNS = {
    "name": ("stop", "stop name", "stop_name", "label", "city", "place", "location", "customer"),
    "x": ("easting", "x coordinate", "x_coord", "xcoord"),
    "y": ("northing", "y coordinate", "y_coord", "ycoord"),
    "latitude": ("lat", "stop_lat"),
    "longitude": ("lon", "lng", "long", "stop_lon"),
    "demand": ("quantity", "load"),
}
_NAME_COLUMNS = ("name", "id", "stop_id")


@dataclass
class Stops:
    """In the file's order. What the file has no column for is None."""

    count: int
    metric: str  # "PLANE" or "SPHERE"
    points: np.ndarray | None
    names: list[str] | None = None
    demands: np.ndarray | None = None
    __always_hashed__ = ("names", "demands")

    def places(self, distances: Path | None = None) -> Places:
        if distances is not None:
            drawing = Places(self.metric, self.points).drawing()
            points = None if drawing is None else np.column_stack(drawing)
            return Places("EXPLICIT", points, read_matrix(distances, self.count, self.names))
        if self.points is None:
            raise InputError(
                "the stops need the columns x and y, or latitude and longitude, or else the option distances"
            )
        return Places(self.metric, self.points)


def read_stops(path: Path, most: int = MOST_PLACES) -> Stops:
    """A blank demand is 0, as people write it for the depot."""
    table = _table(path)
    if not 1 <= len(table) <= most:
        raise InputError(f"{path}: must list from 1 to {most} stops, not {len(table)}")
    has, metric, points = set(table.columns), "PLANE", None
    if {"latitude", "longitude"} <= has:
        metric = "SPHERE"
        points = np.column_stack([table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 360)])
    elif {"x", "y"} <= has:
        points = np.column_stack(
            [table.numbers(axis, -LARGEST_COORDINATE, LARGEST_COORDINATE) for axis in "xy"]
        )
    names = next((table.texts(column) for column in _NAME_COLUMNS if column in has), None)
    demands = table.numbers("demand", 0, 1e12, blank=0.0) if "demand" in has else None
    return Stops(len(table), metric, points, names, demands)


def _table(path: Path) -> Table:
    # Asking for whole sets of columns keeps a title such as "Stop" from passing for the header.
    wanted = (("latitude", "longitude"), ("x", "y"), ("name", "demand"), ("demand",), ("name",), ("id",))
    for required in wanted:
        try:
            return Table(path, {**_COLUMNS, "id": ()}, required)
        except InputError as error:
            if "found no header row" not in str(error):
                raise
    raise InputError(
        f"{path}: found no header row with the columns x and y, or latitude and longitude, or name"
    )


def read_matrix(path: Path, count: int, names: list[str] | None = None) -> np.ndarray:
    """Rows and columns may be headed by the stops' names, in any order, or by their numbers."""
    if count > MOST_IN_MATRIX:
        raise InputError(
            f"{path}: a matrix of distances may have {MOST_IN_MATRIX} stops at most, not {count}"
        )
    separator, rows = _matrix_rows(path, count)
    header = rows.pop(0) if len(rows) == count + 1 else None
    width = max((len(cells) for _, cells in rows), default=0)
    if len(rows) != count or width not in (count, count + 1):
        raise InputError(
            f"{path}: {count} stops need {count} rows of {count} distances, with or without headings"
        )
    origins = destinations = list(range(count))
    if header:
        destinations = _order(header[1][-count:], count, names, f"{path}, line {header[0]}: the columns'")
    if width > count:
        origins = _order([cells[0] for _, cells in rows], count, names, f"{path}: the rows'")
    if header is None or width == count:  # headings on one side give the order of both
        origins = destinations = destinations if header else origins
    cells = (
        (line, cell if destination != origin else "0")  # the diagonal holds any filler
        for origin, (line, row) in zip(origins, rows)
        for destination, cell in zip(destinations, (row + [""] * width)[width - count : width])
    )
    words = with_decimal_points(path, "the distance", cells, separator)
    matrix = np.zeros((count, count))
    for k, (origin, (line, _)) in enumerate(zip(origins, rows)):
        where = f"{path}, line {line}"
        matrix[origin, destinations] = [
            parse_number(word, "a distance", where, 0, LARGEST_DISTANCE)
            for word in words[k * count : (k + 1) * count]
        ]
    return matrix


def _matrix_rows(path: Path, count: int) -> tuple[str, list[tuple[int, list[str]]]]:
    text = read_text(path).rstrip()
    last = text.rpartition("\n")[2]
    separator = next((each for each in "\t;|," if last.count(each) >= max(count - 1, 1)), None)
    separator = separator or max(",;\t| ", key=last.count)
    rows: list[tuple[int, list[str]]] = []
    for line, cells in split_csv(path, text, separator):
        is_short = (count > 2 and not any(cells[1:])) or len(cells) < min(count - 1, 4)
        if rows or not is_short:  # short lines at the top are a title
            while len(cells) > count and not cells[-1]:
                cells.pop()
            rows.append((line, cells))
    return separator, rows


def _order(headings: list[str], count: int, names: list[str] | None, whose: str) -> list[int]:
    """The stop that each heading stands for."""
    given, known = [each.casefold() for each in headings], [each.casefold() for each in names or ()]
    index = {name: stop for stop, name in enumerate(known)}
    if len(index) == count and sorted(given) == sorted(known):
        return [index[heading] for heading in given]
    numbered = any(given == [str(first + stop) for stop in range(count)] for first in (0, 1))
    is_text = len(given) == count and all(re.search(r"[^\d\s.,e+-]", heading) for heading in given)
    if numbered or given == known or (is_text and not known):
        return list(range(count))
    odd = next((each for each in headings if each.casefold() not in index), None)
    raise InputError(
        f"{whose} headings must be the names of the {count} stops, each once, or their numbers in order"
        + (f"; '{odd[:40]}' is neither" if odd is not None else "")
    )
