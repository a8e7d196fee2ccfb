"""2-opt and Or-opt moves that put a city `a` next to its j-th neighbour `b`, and the nearest-neighbour tour.

A kind is a row of `data.shapes`. A segment runs from `a` to `e` in a direction, between `before` and `after`,
and goes between `b` and the city `c` on one side of it. With length 0 the move is 2-opt.
"""

import numpy as np

from metaopt.kernels import Data, fast_kernel, in_time, random_integer

from .distances import distance
from .tour import flip, reorder, reverse, wrap

_DIRECTION, _LENGTH, _SIDE = range(3)


def move_shapes(size: int, is_directed: bool) -> np.ndarray:
    """Those that fit this many cities. A directed tour has only the moves that turn no segment."""
    if is_directed:
        shapes = [(-1, length, 1) for length in (1, 2, 3, 4, 5, 7, 10, 15) if length <= size - 2]
    else:
        forms = ((0, -1), (1, 1), (2, -1), (2, 1), (3, -1), (3, 1))
        shapes = [(way, *form) for form in forms for way in (1, -1) if max(form[0], 1) <= size - 3]
    return np.array(shapes, np.int64).reshape(-1, 3)


@fast_kernel(inline=True)
def _cities(data: Data, x: np.ndarray, kind: int, a: int, j: int) -> tuple[int, int, int, int, int]:
    """`before`, `e`, `after`, `b` and `c`, without a branch. In 2-opt `after` is `c`, and so `e` drops out."""
    size, start = len(x), data.positions[a]
    way, length, side = data.shapes[kind, _DIRECTION], data.shapes[kind, _LENGTH], data.shapes[kind, _SIDE]
    # A neighbour that is too close in the tour gives way to the nearest city that makes a move.
    offset = way * (data.positions[data.neighbours[a, j]] - start)
    offset = min(max(offset + (size if offset < 0 else 0), max(length, 1) + (side < 0)), size - 2)
    return (
        x[wrap(start - way, size)],
        x[wrap(start + way * (length - 1), size)],
        x[wrap(start + way * (length if length else offset - 1), size)],
        x[wrap(start + way * offset, size)],
        x[wrap(start + way * (offset + side), size)],
    )


@fast_kernel(inline=True)
def delta(data: Data, x: np.ndarray, kind: int, a: int, j: int) -> float:
    before, e, after, b, c = _cities(data, x, kind, a, j)
    table = data.table
    if len(table):
        added = table[a, b] + table[c, e] + table[after, before]
        return float(added - table[a, before] - table[after, e] - table[c, b])
    return _real_change(data, before, a, e, after, b, c)


@fast_kernel
def _real_change(data: Data, before: int, a: int, e: int, after: int, b: int, c: int) -> float:
    change = distance(data, a, b) - distance(data, a, before)
    change += distance(data, after, before) - distance(data, c, b)
    return change if after == c else change + (distance(data, c, e) - distance(data, after, e))


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, a: int, j: int) -> None:
    before, e, after, b, c = _cities(data, x, kind, a, j)
    way, length, side = data.shapes[kind, _DIRECTION], data.shapes[kind, _LENGTH], data.shapes[kind, _SIDE]
    if length == 0:
        flip(data, x, before, a, c)
        return
    positions, cuts = data.positions, data.cuts
    cuts[0], cuts[1] = positions[a if way > 0 else e], positions[after if way > 0 else before]
    cuts[2] = positions[c if way == side else b]
    if side < 0:
        reverse(data, x, cuts[0], length)
    reorder(data, x, 3)


@fast_kernel
def attributes(data: Data, x: np.ndarray, kind: int, a: int, j: int) -> tuple[int, int, int, int]:
    before, _, after, b, c = _cities(data, x, kind, a, j)
    size = len(x)
    # The edge at `a` and the one that closes the gap come; those that the reverse move would bring go.
    return _edge(a, b, size), _edge(before, after, size), _edge(a, before, size), _edge(b, c, size)


@fast_kernel(inline=True)
def _edge(a: int, b: int, size: int) -> int:
    return min(a, b) * size + max(a, b)


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """The nearest-neighbour tour from a random city. The cities not yet visited are the rest of `x`."""
    size, positions = len(x), data.unvisited_positions
    for k in range(size):
        x[k] = positions[k] = k
    chosen = random_integer(run, size)
    for k in range(size - 1):
        city = x[chosen]
        x[chosen], x[k] = x[k], city
        positions[x[chosen]], positions[city] = chosen, k
        chosen = -1
        for other in data.neighbours[city]:
            if positions[other] > k:
                chosen = positions[other]
                break
        if chosen < 0:
            if size - k > 500 and not in_time(run):
                return
            least = np.inf
            for position in range(k + 1, size):
                length = distance(data, city, x[position])
                if length < least:
                    chosen, least = position, length
