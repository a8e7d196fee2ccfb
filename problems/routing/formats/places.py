"""Places and the distances between them, in plain numpy: TSPLIB's metrics (Reinelt, 1991) and two unrounded ones."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metaopt import Parameter

MOST_PLACES = 200_000
MOST_IN_MATRIX = 5_000
LARGEST_COORDINATE = 1e9
LARGEST_DISTANCE = 1e10
"""With these limits every sum of whole distances is exact in a float."""
EARTH_RADIUS = 6371.0088  # km, the mean radius

ROUNDED = Parameter(True, "false takes Euclidean distances unrounded; a catalogued file brings its own rule")
_UNROUNDABLE = ("EUC_2D", "EUC_3D", "CEIL_2D")
_FLAT = 0.1

Coordinate = Annotated[float, Field(ge=-LARGEST_COORDINATE, le=LARGEST_COORDINATE)]

TSPLIB_AXES = {
    **dict.fromkeys(("EUC_2D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT", "GEO"), 2),
    **dict.fromkeys(("EUC_3D", "MAN_3D", "MAX_3D", "XRAY1", "XRAY2"), 3),
}


@dataclass
class Places:
    """`metric` is a key of `TSPLIB_AXES`, "EXPLICIT", "PLANE" (unrounded) or "SPHERE" (great circles, in km).

    `points` has a row for each place, latitude first under GEO and SPHERE. Under EXPLICIT the distances
    are in `matrix`, and points, if there are any, serve only for drawing.
    """

    metric: str
    points: np.ndarray | None
    matrix: np.ndarray | None = None
    __always_hashed__ = ("matrix",)

    def __len__(self) -> int:
        return len(self.matrix if self.matrix is not None else np.asarray(self.points))

    def between(self, origins: Any, destinations: Any) -> np.ndarray:
        """The distances for indices or arrays of them, which broadcast. From a place to itself it is 0."""
        if self.matrix is not None:
            found = self.matrix[origins, destinations]
        else:
            points = np.asarray(self.points)
            found = _measure(self.metric, points[origins], points[destinations])
        return np.where(np.equal(origins, destinations), 0.0, found)

    def table(self) -> np.ndarray:
        """All distances, from row to column."""
        everyone = np.arange(len(self))
        table = np.empty((len(self), len(self)))
        for origin in everyone:
            table[origin] = self.between(origin, everyone)
        return table

    def as_rounded(self, rounded: bool) -> "Places":
        """Under the option `rounded`. It warns where rounding hides which places are near each other."""
        if self.metric not in _UNROUNDABLE:
            return self
        exact = Places("PLANE", self.points)
        if rounded and len(self) > 2:
            sample = np.linspace(0, len(self) - 1, min(len(self), 24)).astype(int)
            gaps = exact.between(sample[:, None], np.arange(len(self)))
            nearest = np.argsort(np.where(gaps > 0, gaps, np.inf), axis=1)[:, :4]
            near = np.take_along_axis(gaps, nearest, axis=1)
            if (error := np.abs(self.between(sample[:, None], nearest) - near).sum()) > _FLAT * near.sum():
                warnings.warn(
                    f"{self.metric} rounds distances to whole numbers, which changes those between neighbours "
                    f"by {100 * error / near.sum():.0f} %; --option rounded=false leaves them unrounded",
                    stacklevel=2,
                )
        return self if rounded else exact

    def drawing(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each place's x and y on a map with equal scales."""
        if self.points is None:
            return None
        first, second = self.points[:, 0], self.points[:, 1]
        if self.metric in ("GEO", "SPHERE"):
            return second * np.cos(np.radians(first.mean())), first
        return first, second


def space_points(places: Places) -> np.ndarray:
    """Three coordinates for each place, such that near places are near in space."""
    points = np.asarray(places.points, np.float64)
    if places.metric not in ("GEO", "SPHERE"):
        return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    north, east = (geo_radians(points) if places.metric == "GEO" else np.radians(points)).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def geo_radians(points: np.ndarray) -> np.ndarray:
    minutes, degrees = np.modf(points)
    return 3.141592 * (degrees + 5.0 * minutes / 3.0) / 180.0


def _measure(metric: str, here: np.ndarray, there: np.ndarray) -> np.ndarray:
    if metric == "GEO":
        return _geographical(here, there)
    if metric == "SPHERE":
        here, there = np.radians(here), np.radians(there)
        sines = np.sin((here - there) / 2) ** 2
        haversine = sines[..., 0] + np.cos(here[..., 0]) * np.cos(there[..., 0]) * sines[..., 1]
        return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    gaps = np.abs(here - there)
    if metric.startswith("XRAY"):
        gaps[..., 0] = np.minimum(gaps[..., 0], np.abs(gaps[..., 0] - 360))
        speeds = (1.25, 1.5, 1.15) if metric == "XRAY2" else (1.0, 1.0, 1.0)
        return np.floor(100 * (gaps / speeds).max(axis=-1) + 0.5)
    if metric.startswith("MAN"):
        return np.floor(gaps.sum(axis=-1) + 0.5)
    if metric.startswith("MAX"):
        return np.floor(gaps.max(axis=-1) + 0.5)
    squares = (gaps * gaps).sum(axis=-1)
    if metric == "ATT":
        return np.ceil(np.sqrt(squares / 10))
    if metric == "CEIL_2D":
        return np.ceil(np.sqrt(squares))
    return np.sqrt(squares) if metric == "PLANE" else np.floor(np.sqrt(squares) + 0.5)


def _geographical(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Coordinates are degrees.minutes. The published optima depend on TSPLIB's short pi and its radius."""
    here, there = (3.141592 * (np.trunc(at) + 5 * (at - np.trunc(at)) / 3) / 180 for at in (here, there))
    q1 = np.cos(here[..., 1] - there[..., 1])
    q2, q3 = np.cos(here[..., 0] - there[..., 0]), np.cos(here[..., 0] + there[..., 0])
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1.0, 1.0)
    return np.floor(6378.388 * np.arccos(cosine) + 1)
