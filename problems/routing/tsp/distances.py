"""Distances as the kernels see them: a table for a small instance, a formula for a large one."""

import math

import numpy as np

from metaopt.kernels import Data, Shared, fast_kernel

from ..formats.places import EARTH_RADIUS, Places, geo_radians, space_points

MOST_IN_TABLE = 1500
"""Beyond this a table no longer stays in the processor's cache, and the formula is faster."""

_MATRIX, _ROUNDED, _CEILING, _ATT, _PLANE, _SPHERE, _GEO, _MANHATTAN, _MAXIMUM, _XRAY1, _XRAY2 = range(11)
_FORMULAS = {
    "EUC": _ROUNDED,
    "CEIL": _CEILING,
    "ATT": _ATT,
    "PLANE": _PLANE,
    "SPHERE": _SPHERE,
    "GEO": _GEO,
    "MAN": _MANHATTAN,
    "MAX": _MAXIMUM,
    "XRAY1": _XRAY1,
    "XRAY2": _XRAY2,
}


def full_table(places: Places) -> np.ndarray | None:
    if places.matrix is not None:
        return places.matrix
    return places.table() if len(places) <= MOST_IN_TABLE else None


def distance_fields(places: Places, table: np.ndarray | None) -> dict[str, Shared | int]:
    """The fields that `distance` reads. Those not in use are empty, so that all instances share one type."""
    whole, real, points, formula = np.zeros((0, 0), np.int32), np.zeros((0, 0)), np.zeros((0, 3)), _MATRIX
    if table is None:
        formula, points = _FORMULAS[places.metric.partition("_")[0]], space_points(places)
        if formula == _GEO:
            points = np.pad(geo_radians(np.asarray(places.points)), ((0, 0), (0, 1)))
    elif table.max() < 2**31 and (table == np.floor(table)).all():
        whole = table.astype(np.int32)
    else:
        real = table.astype(np.float64, copy=False)
    return {"table": Shared(whole), "matrix": Shared(real), "points": Shared(points), "formula": formula}


@fast_kernel
def _by_formula(data: Data, a: int, b: int) -> float:
    formula, points = data.formula, data.points
    if formula == _MATRIX:
        return data.matrix[a, b]
    dx, dy, dz = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1], points[a, 2] - points[b, 2]
    square = dx * dx + dy * dy + dz * dz
    if formula == _ROUNDED:
        return np.floor(math.sqrt(square) + 0.5)
    if formula <= _ATT:
        return np.ceil(math.sqrt(square / 10.0 if formula == _ATT else square))
    if formula == _PLANE:
        return math.sqrt(square)
    if formula == _SPHERE:
        return 2.0 * EARTH_RADIUS * math.asin(min(1.0, 0.5 * math.sqrt(square)))
    if formula == _GEO:
        q1, q2, q3 = math.cos(dy), math.cos(dx), math.cos(points[a, 0] + points[b, 0])
        cosine = max(-1.0, min(1.0, 0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3)))
        return np.floor(6378.388 * math.acos(cosine) + 1.0) * (a != b)
    dx, dy, dz = abs(dx), abs(dy), abs(dz)
    if formula <= _MAXIMUM:
        return np.floor((dx + dy + dz if formula == _MANHATTAN else max(dx, dy, dz)) + 0.5)
    dx = min(dx, abs(dx - 360.0))
    return np.floor(
        100.0 * (max(dx, dy, dz) if formula == _XRAY1 else max(dx / 1.25, dy / 1.5, dz / 1.15)) + 0.5
    )


@fast_kernel(inline=True)
def distance(data: Data, a: int, b: int) -> float:
    return float(data.table[a, b]) if len(data.table) else _by_formula(data, a, b)


@fast_kernel(inline=True)
def evaluate(data: Data, x: np.ndarray) -> float:
    table, previous = data.table, x[-1]
    if len(table):
        whole = 0
        for city in x:
            whole += table[previous, city]
            previous = city
        return float(whole)
    total = 0.0
    for city in x:
        total += _by_formula(data, previous, city)
        previous = city
    return total


@fast_kernel
def desirability(data: Data, a: int, b: int) -> float:
    return 1.0 / (distance(data, a, b) + data.shortest)
