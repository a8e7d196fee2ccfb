"""Swaps for the quadratic assignment problem, with the table of deltas of Taillard (1991).

Row i of `flow` and of `distance` holds row i of the matrix and then, where neither matrix is symmetric, its
column i; the diagonals are kept apart. `placed` is `distance` in the order of the working solution, so that a
delta is one product of contiguous rows. The move (0, i, j) swaps facility i with the one j + 1 further round.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, Shared, fast_kernel, note_descent, random_integer, spend

_PADDING = 8  # rows of whole vectors


def new_data(flow: np.ndarray, distance: np.ndarray) -> Data:
    size, own_flow, own_distance = len(flow), np.diag(flow).copy(), np.diag(distance).copy()
    flow, distance = flow - np.diag(own_flow), distance - np.diag(own_distance)
    if (distance == distance.T).all():
        flow = flow + flow.T
    elif (flow == flow.T).all():
        distance = distance + distance.T
    else:
        flow, distance = np.hstack([flow, flow.T]), np.hstack([distance, distance.T])
    # Sums may wrap round on their way, so it is enough that every entry and every delta fits.
    largest = 4.0 * (np.abs(flow).sum(axis=1, dtype=float).max() + 1) * (np.abs(distance).max() + 1)
    largest += 4.0 * np.abs(own_flow).max() * np.abs(own_distance).max()
    kind, halves = np.int32 if largest < 2**31 else np.int64, flow.shape[1] // size
    flow, distance = (
        np.pad(each, ((0, 0), (0, -halves * size % _PADDING))).astype(kind) for each in (flow, distance)
    )
    return Data(
        flow=Shared(flow),
        distance=Shared(distance),
        own_flow=Shared(own_flow),
        own_distance=Shared(own_distance),
        halves=halves,
        placed=np.zeros_like(distance),
        deltas=np.zeros((size, max(1, size // 2)), kind),
        # A row of `deltas` is brought up to date when it is scanned, so other searches never pay for the table.
        version=0,
        row_versions=np.full(size, -2),
        first_swapped=0,
        second_swapped=0,
        prepared_version=-1,
        flow_steps=np.zeros((halves, 2 * size), kind),
        distance_steps=np.zeros((halves, 2 * size), kind),
        order=np.arange(size),
        is_taken=np.zeros(size, np.bool_),
    )


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> float:
    size, total = len(x), 0
    for i in range(size):
        total += data.own_flow[i] * data.own_distance[x[i]]
        for half in range(data.halves):
            flow, distance = data.flow[i, half * size :], data.distance[x[i], half * size :]
            for j in range(i):
                total += flow[j] * distance[x[j]]
    return float(total)


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    size = len(x)
    data.version += 2
    for i in range(size):
        for half in range(data.halves):
            for j in range(size):
                data.placed[i, half * size + j] = data.distance[x[i], half * size + x[j]]


@fast_kernel(inline=True)
def _partner(size: int, i: int, j: int) -> int:
    return i + j + 1 - (size if i + j + 1 >= size else 0)


@fast_kernel(inline=True)
def _width(size: int, i: int) -> int:
    """Two facilities that lie opposite each other in the round must not count as two moves."""
    return (size - (2 * i >= size)) // 2


@fast_kernel(inline=True)
def _swap_change(data: Data, x: np.ndarray, r: int, s: int) -> int:
    flow, placed, narrow = data.flow, data.placed, data.flow.dtype.type
    total = narrow(0)
    for k in range(flow.shape[1]):
        total = narrow(total + (flow[r, k] - flow[s, k]) * (placed[s, k] - placed[r, k]))
    # The loop treats r and s as if they stayed where they were.
    mutual = flow[r, s] + (flow[s, r] if data.halves == 2 else 0)
    own = (data.own_flow[r] - data.own_flow[s]) * (data.own_distance[x[s]] - data.own_distance[x[r]])
    return total + mutual * (placed[r, s] + placed[s, r]) + own


@fast_kernel(inline=True)
def delta(data: Data, x: np.ndarray, kind: int, i: int, j: int) -> float:
    return float(_swap_change(data, x, i, _partner(len(x), i, j))) if j < _width(len(x), i) else NO_MOVE


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, r: int, j: int) -> None:
    size, placed = len(x), data.placed
    s = _partner(size, r, j)
    x[r], x[s] = x[s], x[r]
    for k in range(placed.shape[1]):
        placed[r, k], placed[s, k] = placed[s, k], placed[r, k]
    for half in range(data.halves):
        left, right = half * size + r, half * size + s
        for k in range(size):
            placed[k, left], placed[k, right] = placed[k, right], placed[k, left]
    data.version += 1
    data.first_swapped, data.second_swapped = r, s


@fast_kernel
def _prepare_steps(data: Data, size: int) -> None:
    """What the last swap changed for each other facility, twice over so that a row need not wrap round."""
    data.prepared_version = data.version
    for half in range(data.halves):
        r, s = half * size + data.first_swapped, half * size + data.second_swapped
        flows, distances = data.flow_steps[half], data.distance_steps[half]
        for k in range(size):
            flows[k] = flows[size + k] = data.flow[k, r] - data.flow[k, s]
            distances[k] = distances[size + k] = data.placed[k, r] - data.placed[k, s]


@fast_kernel
def scan(data: Data, x: np.ndarray, i: int, objectives: np.ndarray, violations: np.ndarray) -> None:
    size, row, age = len(x), data.deltas[i], data.version - data.row_versions[i]
    width, r, s = _width(size, i), data.first_swapped, data.second_swapped
    data.row_versions[i] = data.version
    if age == 1 and i != r and i != s:
        if data.prepared_version != data.version:
            _prepare_steps(data, size)
        for half in range(data.halves):
            flows, distances = data.flow_steps[half], data.distance_steps[half]
            flow, distance = flows[i], distances[i]
            for j in range(width):
                row[j] += (flow - flows[i + 1 + j]) * (distances[i + 1 + j] - distance)
        for other in (r, s):
            j = other - i - 1 + (size if other < i else 0)
            if j < width:
                row[j] = _swap_change(data, x, i, other)
    elif age > 0:
        for j in range(width):
            row[j] = _swap_change(data, x, i, _partner(size, i, j))
    for j in range(width):
        objectives[0, j] = row[j]
    if width < len(row):
        objectives[0, width] = NO_MOVE


@fast_kernel
def attributes(data: Data, x: np.ndarray, kind: int, r: int, j: int) -> tuple[int, int, int, int]:
    size = len(x)
    s = _partner(size, r, j)
    return r * size + x[s], s * size + x[r], r * size + x[r], s * size + x[s]


@fast_kernel
def improve(data: Data, x: np.ndarray, run: Data) -> float:
    """Each facility in turn makes its best swap, until a whole round finds none."""
    size, total, failures = len(x), 0, 0
    i = random_integer(run, size)
    while failures < size and spend(run, _width(size, i)):
        best, least = 0, 0
        for j in range(_width(size, i)):
            change = _swap_change(data, x, i, _partner(size, i, j))
            if change < least:
                best, least = j, change
        failures += 1
        if least < 0:
            apply(data, x, 0, i, best)
            total, failures = total + least, 0
            note_descent(run, float(total), 0.0)
        i = _partner(size, i, 0)
    return float(total)
