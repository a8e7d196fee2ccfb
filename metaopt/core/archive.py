"""The front of a run: the feasible points that no other point evaluated dominates, bounded in number."""

import math

import numpy as np

from .accounting import read_objectives
from .compiling import fast_kernel
from .data import Data
from .pointers import copy_array


def new_archive(size: int, objectives: int, values: int, words: int) -> Data:
    """It fills to twice `size` and is then thinned, so that thinning costs little for each point."""
    capacity = 2 * size
    return Data(
        size=size,
        count=0,
        points=np.zeros((objectives, capacity)),  # signed so that less is better
        genes=np.zeros((capacity, words), np.int32),
        values=np.zeros((capacity, values)),  # as `evaluate` returned them
        point=np.zeros(objectives),
        scales=np.zeros(objectives),
        relation=np.zeros(capacity, np.uint8),
        nearest=np.zeros(capacity, np.int64),
        gaps=np.zeros(capacity),
        distances=np.zeros(capacity),
    )


@fast_kernel
def _remove(front: Data, member: int) -> None:
    front.count -= 1
    for k in range(len(front.point)):
        front.points[k, member] = front.points[k, front.count]
    copy_array(front.genes[member], front.genes[front.count])
    copy_array(front.values[member], front.values[front.count])


@fast_kernel
def add_to_archive(run: Data, genes: np.ndarray) -> None:
    """Offer the genotype last evaluated."""
    front = run.front
    point, relation, count = front.point, front.relation, front.count
    read_objectives(run, point)
    relation[:count] = 0
    for k in range(len(point)):
        row, value = front.points[k], point[k]
        for member in range(count):
            relation[member] |= np.uint8(value < row[member]) | (np.uint8(value > row[member]) << 1)
    covered, dominates = False, False
    for member in range(count):
        covered |= (relation[member] & 1) == 0
        dominates |= relation[member] == 1
    if covered:
        return
    if dominates:
        for member in range(count - 1, -1, -1):
            if relation[member] == 1:
                _remove(front, member)
    for k in range(len(point)):
        front.points[k, front.count] = point[k]
    copy_array(front.genes[front.count], genes)
    copy_array(front.values[front.count], run.values)
    front.count += 1
    if front.count == len(relation):
        thin(front)


@fast_kernel
def _find_nearest(front: Data, member: int, skipped: int) -> tuple[int, float]:
    distances, count = front.distances, front.count
    distances[:count] = 0.0
    for k in range(len(front.point)):
        row, value, scale = front.points[k], front.points[k, member], front.scales[k]
        for other in range(count):
            distances[other] += ((row[other] - value) * scale) ** 2
    distances[member] = distances[skipped] = math.inf
    nearest = 0
    for other in range(count):
        if distances[other] < distances[nearest]:
            nearest = other
    return nearest, distances[nearest]


@fast_kernel
def _is_extreme(front: Data, member: int) -> bool:
    for k in range(len(front.point)):
        if front.points[k, member] == front.point[k]:
            return True
    return False


@fast_kernel
def thin(front: Data) -> None:
    """Of the two closest points drop the more crowded, until `size` are left (Zitzler et al., 2001)."""
    if front.count <= front.size:
        return
    nearest, gaps = front.nearest, front.gaps
    for k in range(len(front.point)):
        row = front.points[k]
        low, high = row[0], row[0]
        for member in range(front.count):
            low, high = min(low, row[member]), max(high, row[member])
        front.point[k], front.scales[k] = low, 1.0 / (high - low) if high > low else 0.0
    for member in range(front.count):
        nearest[member], gaps[member] = _find_nearest(front, member, member)
    while front.count > front.size:
        first = 0
        for member in range(front.count):
            if gaps[member] < gaps[first]:
                first = member
        second = nearest[first]
        if _is_extreme(front, first) != _is_extreme(front, second):
            dropped = second if _is_extreme(front, first) else first
        else:
            closer = _find_nearest(front, first, second)[1] <= _find_nearest(front, second, first)[1]
            dropped = first if closer else second
        _remove(front, dropped)
        nearest[dropped], gaps[dropped] = nearest[front.count], gaps[front.count]
        for member in range(front.count):
            if nearest[member] == dropped:
                nearest[member], gaps[member] = _find_nearest(front, member, member)
            elif nearest[member] == front.count:
                nearest[member] = dropped
