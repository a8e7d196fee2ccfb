"""Ruin and recreate. A city that is taken out stays in the array, marked, until it is put back."""

import numpy as np

from metaopt.kernels import Data, fast_kernel, random_integer, shuffle, spend

from .distances import distance
from .lin_kernighan import improve
from .tour import reorder, wake, wrap

RUINS = {"strings": 10.0, "related": 3.0, "random": 1.0}
STRINGS, RELATED, RANDOM = range(len(RUINS))
RECREATES = ("greedy", "descent")
GREEDY, DESCENT = range(len(RECREATES))
RUIN_SIZE = 12
_BLINK_ONE_IN = 100


def ruin_fields(size: int) -> dict[str, np.ndarray | float]:
    return {
        "is_out": np.zeros(size, np.bool_),
        "out": np.zeros(size, np.int32),
        "out_count": 0,
        "saving": 0.0,
    }


@fast_kernel(inline=True)
def _beside(data: Data, x: np.ndarray, city: int, way: int) -> int:
    """The next city in this direction that is in the tour."""
    position = wrap(data.positions[city] + way, len(x))
    while data.is_out[x[position]]:
        position = wrap(position + way, len(x))
    return x[position]


@fast_kernel
def _detour(data: Data, before: int, city: int, after: int) -> float:
    return distance(data, before, city) + distance(data, city, after) - distance(data, before, after)


@fast_kernel
def _take_out(data: Data, x: np.ndarray, city: int) -> None:
    if not data.is_out[city] and data.out_count < len(x) - 2:
        data.saving += _detour(data, _beside(data, x, city, -1), city, _beside(data, x, city, 1))
        data.is_out[city], data.out[data.out_count] = True, city
        data.out_count += 1


@fast_kernel
def ruin(data: Data, x: np.ndarray, run: Data, operator: int, size: int) -> None:
    """Strings of the tour that lie near each other, a cluster of cities, or cities from anywhere."""
    data.out_count, data.saving = 0, 0.0
    wanted = min(1 + random_integer(run, 2 * size - 1), len(x) - 2)
    for _ in range(4 * wanted):
        city = random_integer(run, len(x))
        if data.out_count and operator != RANDOM:
            city = data.out[random_integer(run, data.out_count)]
            city = data.neighbours[city, random_integer(run, data.neighbours.shape[1])]
        if data.out_count < wanted and not data.is_out[city]:
            length = 1 + random_integer(run, wanted - data.out_count) if operator == STRINGS else 1
            start = data.positions[city] - random_integer(run, length)
            for position in range(start, start + length):
                _take_out(data, x, x[wrap(position, len(x))])


@fast_kernel
def recreate(data: Data, x: np.ndarray, run: Data, operator: int) -> float:
    """In random order each city takes the cheapest place: its old one, or one beside a neighbour.

    DESCENT then runs the local search where the tour is new, since no insertion takes a long edge away.
    """
    cities, change, scored = data.out[: data.out_count], -data.saving, 0
    shuffle(run, cities)
    for city in cities:
        old = best = _beside(data, x, city, -1)
        least = _detour(data, old, city, _beside(data, x, city, 1))
        scored += 1
        for near in data.neighbours[city]:
            for side in range(0 if data.is_out[near] else 2):
                before = near if side else _beside(data, x, near, -1)
                detour = _detour(data, before, city, _beside(data, x, near, 1) if side else near)
                scored += 1
                if detour < least and random_integer(run, _BLINK_ONE_IN):
                    best, least = before, detour
        if best != old:
            data.cuts[0], data.cuts[1] = data.positions[city], wrap(data.positions[city] + 1, len(x))
            data.cuts[2] = wrap(data.positions[best] + 1, len(x))
            reorder(data, x, 3)
        wake(data, city)
        data.is_out[city], change = False, change + least
    if spend(run, scored) and operator == DESCENT:
        change += improve(data, x, run)
    return change
