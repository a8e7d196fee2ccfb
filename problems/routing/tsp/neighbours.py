"""The cities that are worth trying next to each city."""

import numpy as np

from ..formats.places import Places, space_points

_COUNT, _DIRECTED_COUNT = 10, 20
_PER_QUADRANT = 2
_POOL = 60  # of a large instance, how many near cities the quadrants choose from
_BLOCK = 256  # rows at a time, to bound the memory


def neighbour_lists(
    places: Places, table: np.ndarray | None, is_directed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A row of cities for each city, nearest first, and their distances from it.

    On a map the nearest two in each quadrant are among them, or else clusters would have no links between them.
    """
    size = len(places)
    count = min(size - 1, _DIRECTED_COUNT if is_directed else _COUNT)
    drawing = None if places.matrix is not None else places.drawing()
    near = None if table is not None else _near_in_space(places)
    lists, lengths = np.zeros((size, count), np.int32), np.zeros((size, count))
    for start in range(0, size, _BLOCK):
        rows = np.arange(start, min(size, start + _BLOCK))[:, None]
        # Counting on from each city spreads ties over all cities.
        pool = (rows + np.arange(1, size)) % size if near is None else near[rows[:, 0]]
        found = places.between(rows, pool) if table is None else table[rows, pool]
        order = np.argsort(found, axis=1, kind="stable")
        pool, found = np.take_along_axis(pool, order, 1), np.take_along_axis(found, order, 1)
        is_wanted = np.zeros(pool.shape, bool)
        if drawing is not None:
            east, north = (axis[pool] - axis[rows] for axis in drawing)
            for u, v in ((east, north), (north, -east), (-east, -north), (-north, east)):
                inside = (u > 0) & (v >= 0)
                is_wanted |= inside & (inside.cumsum(axis=1) <= _PER_QUADRANT)
        chosen = np.sort(np.argsort(~is_wanted, axis=1, kind="stable")[:, :count], axis=1)
        lists[rows[:, 0]], lengths[rows[:, 0]] = (
            np.take_along_axis(each, chosen, 1) for each in (pool, found)
        )
    return lists, lengths


def _near_in_space(places: Places) -> np.ndarray:
    from scipy.spatial import KDTree  # slow to import, and only large instances need it

    points, size = space_points(places), len(places)
    near = KDTree(points).query(points, min(size, _POOL + 1))[1].reshape(size, -1)
    # Among cities on one spot, a city need not come first in its own row.
    is_own = near == np.arange(size)[:, None]
    is_own[~is_own.any(axis=1), -1] = True
    return near[~is_own].reshape(size, -1)
