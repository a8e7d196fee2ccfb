"""A person's own sheet of stops."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from metaopt import InputError, Parameter
from metaopt.modelling import Table, read_text, warn_unused

from .clock import Times, read_spans, read_times
from .matrix import is_matrix_sheet, read_matrix
from .places import LARGEST_COORDINATE, MOST_PLACES, Places
from .requests import PAIRING, read_pairs

DISTANCES = Parameter(None, "a CSV of the distances between the stops, from row to column", kind=Path)
"""The option `distances`, whose value goes to `Stops.places`."""

_NAMES = ("name", "stop", "stop name", "label", "customer", "place", "location", "city", "id", "stop id")
_MORE_NAMES = (
    "site",
    "client",
    "node",
    "customer name",
    "customer id",
    "site name",
    "code",
    "no",
    "no.",
    "#",
)
_ADDRESSES = ("address", "street", "house number", "postcode", "postal code", "zip", "zip code", "town")
_NOTES = ("county", "state", "country", "description", "note", "notes", "comment", "comments", "phone")
_WINDOWS = ("window", "window start", "window end")
_COLUMNS = {
    **dict.fromkeys((*_NAMES, *_MORE_NAMES, *_ADDRESSES, *_NOTES), ()),
    **PAIRING,
    "x": ("easting", "x coordinate", "x coord", "xcoord", "xcoord."),
    "y": ("northing", "y coordinate", "y coord", "ycoord", "ycoord."),
    "latitude": ("lat", "stop lat"),
    "longitude": ("lon", "lng", "long", "stop lon"),
    "demand": ("quantity", "load"),
    "type": ("kind", "role", "stop type"),
    "is depot": ("depot",),
    "capacity": ("vehicle capacity",),
    "vehicles": ("number of vehicles",),
    "max duration": ("route duration", "shift length"),
    "service": ("service time", "service duration", "duration", "stop time", "dwell", "dwell time"),
    "window": ("time window", "tw", "delivery window", "opening hours", "time slot"),
    "window start": (
        *("ready", "ready time", "earliest", "earliest time", "earliest arrival", "open", "opens", "opening"),
        *("open time", "opening time", "start time", "time from", "not before", "available from"),
        *(f"{head} {tail}" for head in ("window", "time window", "tw") for tail in ("start", "open", "from")),
    ),
    "window end": (
        *("due", "due date", "due time", "latest", "latest time", "latest arrival", "close", "closes"),
        *("closing", "close time", "closing time", "end time", "time to", "not after", "deadline", "until"),
        *(f"{head} {tail}" for head in ("window", "time window", "tw") for tail in ("end", "close", "to")),
    ),
}
# Headings that mean a window only where the problem has windows.
_LOOSE_WINDOWS = {
    "window start": (*_COLUMNS["window start"], "start", "from"),
    "window end": (*_COLUMNS["window end"], "end", "to"),
}
_DEPOT = re.compile(r"(\w+[ _-])?(d[eé]p[oô]t|warehouse)(\d+|[ _#-]+\w+)?", re.IGNORECASE)
_SEPARATOR = re.compile(r"[,;|\t]")
_KILOMETRES = {"km": 1.0, "m": 1e-3}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "")


@dataclass
class Stops:
    """In the file's order. What the file has no column for is None, and a blank limit is NaN."""

    count: int
    metric: str  # "PLANE" or "SPHERE"
    points: np.ndarray | None
    names: list[str] | None = None
    demands: np.ndarray | None = None
    marked_depots: list[int] | None = None
    service: np.ndarray | None = None
    windows: np.ndarray | None = None
    pairs: np.ndarray | None = None
    limits: dict[str, np.ndarray] = field(default_factory=dict)
    """The columns capacity, vehicles and max duration."""
    in_minutes: bool = False
    has_clock: bool = False
    kilometres: float | None = None
    """In a unit of x and y."""
    labels: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """By heading, the columns that a stop may be known by: names, ids, addresses."""
    titles: list[str] | None = field(default=None, compare=False)
    """What messages call the stops."""
    __always_hashed__ = ("names", "demands")

    @property
    def depots(self) -> list[int]:
        named = (k for k, name in enumerate(self.names or ()) if name.casefold() == "depot")
        return self.marked_depots or [next(named, 0)]

    def places(self, distances: Path | None = None) -> Places:
        if distances is not None:
            drawing = Places(self.metric, self.points).drawing()
            points = None if drawing is None else np.column_stack(drawing)
            return Places("EXPLICIT", points, read_matrix(distances, self.count, self.labels.values()))
        if self.points is None:
            raise InputError(
                "the stops need the columns x and y, or latitude and longitude, or else the option distances"
            )
        return Places(self.metric, self.points)


def holds_stops(path: Path) -> bool:
    """For a reader that takes files of bare numbers too."""
    head = "\n".join(read_text(path).split("\n", 50)[:50])
    if re.search(
        r"^\s*NUMBER\s+CAPACITY", head, re.IGNORECASE | re.MULTILINE
    ):  # Solomon's, perhaps with tabs
        return False
    cells = {
        cell.strip(' "').lower()
        for line in head.split("\n")
        if _SEPARATOR.search(line)
        for cell in _SEPARATOR.split(line)
    }
    is_sheet = path.suffix.lower() in (".csv", ".xlsx", ".xlsm", ".xls", ".ods") and bool(
        re.search("[,;]", head)
    )
    return (
        is_sheet or len(cells & {"x", "y", "lat", "lon", "latitude", "longitude", "name", "id", "demand"}) > 1
    )


def read_stops(path: Path, uses: Collection[str] = (), most: int = MOST_PLACES) -> Stops:
    """`uses` says what the problem has besides places: "loads" and depots, "times", and "pairs"."""
    table = _table(path, {**_COLUMNS, **_LOOSE_WINDOWS} if "times" in uses else _COLUMNS)
    if not 1 <= len(table) <= most:
        raise InputError(f"{path}: must list from 1 to {most} stops, not {len(table)}")
    stops, has = _read_places(table), set(table.columns)
    stops.names = next((table.texts(column) for column in _NAMES if column in has), None)
    if "loads" in uses:
        if "demand" in has:  # a blank is 0, as people write it for the depot
            stops.demands = table.numbers("demand", -1e12 if "pairs" in uses else 0, 1e12, blank=0.0)
        _read_depots(table, stops, "pairs" in uses)
    if "times" in uses:
        _read_times(table, stops)
    for column in filter(None, table.columns):
        is_window = ("times" not in uses or column not in _WINDOWS) and "window" in column
        if is_window and any(table.texts(column)):
            advice = "name them window_start and window_end" if "times" in uses else "use vrptw, or remove it"
            raise InputError(f"{path}: the column '{table.heading(column)}' holds time windows; {advice}")
    if "pairs" in uses:
        stops.pairs, stops.demands = read_pairs(table, _keys(table), stops.depots, stops.demands)
    _read_labels(table, stops)
    return stops


def _table(path: Path, columns: Mapping[str, Sequence[str]]) -> Table:
    # Asking for whole sets of columns keeps a title such as "Stop" from passing for the header.
    alone = [(name,) for name in (*_NAMES, *_MORE_NAMES, "address")]
    wanted = [("latitude", "longitude"), ("x", "y"), ("name", "demand"), ("demand",), *alone]
    for required in wanted:
        try:
            return Table(path, columns, required)
        except InputError as error:
            if "found no header row" not in str(error):
                raise
    raise InputError(
        f"{path}: found no header row with the columns x and y, or latitude and longitude, or name"
    )


def _read_places(table: Table) -> Stops:
    if {"latitude", "longitude"} <= set(table.columns):
        axes = [table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 360)]
        return Stops(len(table), "SPHERE", np.column_stack(axes))
    if not {"x", "y"} <= set(table.columns):
        return Stops(len(table), "PLANE", None)
    axes = [table.numbers(axis, -LARGEST_COORDINATE, LARGEST_COORDINATE) for axis in "xy"]
    unit = _common_unit(table, "x", "y")
    if unit.startswith(("lat", "lon", "deg", "°")):
        raise InputError(f"{table.path}: x and y are in degrees; name them longitude and latitude")
    return Stops(len(table), "PLANE", np.column_stack(axes), kilometres=_KILOMETRES.get(unit))


def _common_unit(table: Table, *columns: str) -> str:
    units = {table.units[column] for column in columns if column in table.units}
    if len(units) > 1 and not any(unit.startswith("lat") for unit in units):
        headings = " and ".join(f"'{table.heading(column)}'" for column in columns)
        raise InputError(f"{table.path}: {headings} must have the same unit")
    return min(units, default="")


def _keys(table: Table) -> list[list[str]]:
    return [table.texts(column) for column in (*_NAMES, *_MORE_NAMES) if column in table.columns]


def _read_depots(table: Table, stops: Stops, has_pairs: bool) -> None:
    """Those that a column marks; else those without demand that are named so; else the first."""
    found: list[int] = []
    if "is depot" in table.columns:
        marks = [cell.lower() for cell in table.texts("is depot")]
        if set(marks) - {*_YES, *_NO}:
            raise InputError(
                f"{table.path}: the column '{table.heading('is depot')}' must hold yes or no; "
                "a customer cannot be tied to one depot"
            )
        found = [k for k, mark in enumerate(marks) if mark in _YES]
    elif "type" in table.columns:
        kinds = table.texts("type")
        found = [k for k, kind in enumerate(kinds) if _DEPOT.fullmatch(kind)]
        others = {kind.casefold() for kind in kinds if kind and not _DEPOT.fullmatch(kind)}
        if len(others) > 1 and not has_pairs:
            warn_unused(table.path, [f"the column '{table.heading('type')}', except to find depots"])
    for k, names in enumerate([] if found else zip(*_keys(table))):
        is_idle = stops.demands is None or not stops.demands[k]
        if any(_DEPOT.fullmatch(name) and (is_idle or name.casefold() == "depot") for name in names):
            found.append(k)
    stops.marked_depots = found if found and found != stops.depots else None
    for column in ("capacity", "vehicles"):
        if column in table.columns:
            stops.limits[column] = table.numbers(column, 0, 1e12, blank=np.nan)
    _common_unit(table, "demand", "capacity")


def _read_times(table: Table, stops: Stops) -> None:
    columns = [name for name in ("service", "max duration", *_WINDOWS[1:]) if name in table.columns]
    read: dict[str, Times] = {name: read_times(table, name) for name in columns}
    if "window" in table.columns:
        if read.keys() & _WINDOWS:
            raise InputError(f"{table.path}: give the windows in one column or in two, not both")
        read["window start"], read["window end"] = read_spans(table, "window")
    stops.in_minutes = any(each.in_minutes for each in read.values())
    stops.has_clock = any(each.is_clock for name, each in read.items() if name in _WINDOWS)
    if "service" in read:
        stops.service = np.nan_to_num(read["service"].values)
    if "max duration" in read:
        stops.limits["max duration"] = read["max duration"].values
    if sides := [read[name] for name in _WINDOWS if name in read and not np.isnan(read[name].values).all()]:
        if len({each.is_clock for each in sides}) > 1:
            raise InputError(f"{table.path}: write both ends of the windows as 08:30, or both as numbers")
        ends = [read[name].values if name in read else np.full(len(table), np.nan) for name in _WINDOWS[1:]]
        stops.windows = np.column_stack(ends)
        for row in np.flatnonzero(ends[0] > ends[1])[:1]:
            hint = "; after midnight write 25:30 for 01:30" if stops.has_clock else ""
            raise InputError(
                f"{table.path}, line {table.lines[row]}: the window closes before it opens{hint}"
            )


def _read_labels(table: Table, stops: Stops) -> None:
    """Any column that is left may head a matrix, but only names and addresses are taken to say nothing else."""
    names = _keys(table)
    known = [name for name in (*_NAMES, *_MORE_NAMES, *_ADDRESSES, *_NOTES) if name in table.columns]
    for name in known:
        table.texts(name)
    unused = [each for each in table.unused() if not (each.startswith("the sheet") and is_matrix_sheet(each))]
    warn_unused(table.path, unused)
    left = [name for name in table.columns if name in known or name not in _COLUMNS]
    stops.labels = {table.heading(name): cells for name in left if any(cells := table.texts(name))}
    stops.titles = stops.names or next(iter(names), None)
    if stops.points is None and stops.names is None:
        stops.names = next(iter(stops.labels.values()), None)
