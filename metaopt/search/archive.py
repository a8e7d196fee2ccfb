"""The front of a run: feasible points of which none dominates another, bounded in number.

Until it first overflows, it is exactly the non-dominated set of all points evaluated.
"""

import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from .accounting import read_objectives

_INDEX_MASK = 2**12 - 1  # holds any index below twice the largest front
_FARTHEST = 2**31 - 1


def new_archive(size: int, objectives: int, values: int, words: int) -> Data:
    """It fills to twice `size` and is then thinned, so that thinning costs little for each point."""
    capacity = 2 * size
    distances = np.zeros(capacity, np.float32)
    return Data(
        size=size,
        count=0,
        points=np.zeros((objectives, capacity)),  # signed so that less is better
        genes=np.zeros((capacity, words), np.int32),
        values=np.zeros((capacity, values)),  # as `evaluate` returned them
        point=np.zeros(objectives),
        scaled=np.zeros((objectives, capacity), np.float32),  # to 1..2; precise enough to tell crowding
        relation=np.zeros(capacity, np.uint8),
        is_anchor=np.zeros(capacity, np.bool_),
        nearest=np.zeros(capacity, np.int64),
        gaps=np.zeros(capacity, np.int64),
        distances=distances,
        distance_bits=distances.view(np.int32),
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
def _find_nearest(front: Data, member: int, skipped: int) -> tuple[int, int]:
    """The nearest other member, and a number that grows with its distance."""
    distances, bits, count = front.distances, front.distance_bits, front.count
    distances[:count] = 0.0
    for k in range(len(front.point)):
        row, value = front.scaled[k], front.scaled[k, member]
        for other in range(count):
            distances[other] += (row[other] - value) * (row[other] - value)
    distances[member] = distances[skipped] = math.inf
    # Positive reals order as their bits do. With the index in the lowest bits, the search is vectorised.
    least = np.int32(_FARTHEST)
    for other in range(count):
        least = min(least, np.int32(bits[other] & ~_INDEX_MASK | other))
    return int(least & _INDEX_MASK), int(least & ~_INDEX_MASK)


@fast_kernel
def _mark_anchors(front: Data) -> None:
    """One best point in each objective is never dropped. Also scales the objectives."""
    points, count = front.points, front.count
    front.is_anchor[:count] = False
    for k in range(len(front.point)):
        row, best, high = points[k], 0, points[k, 0]
        for member in range(count):
            best, high = member if row[member] < row[best] else best, max(high, row[member])
        for member in range(count):
            front.scaled[k, member] = 1.0 + (row[member] - row[best]) / max(high - row[best], 1e-300)
        front.is_anchor[best] |= k < front.size


@fast_kernel
def thin(front: Data) -> None:
    """Of the two closest points drop the more crowded, until `size` are left (Zitzler et al., 2001)."""
    if front.count <= front.size:
        return
    nearest, gaps, is_anchor = front.nearest, front.gaps, front.is_anchor
    _mark_anchors(front)
    for member in range(front.count):
        nearest[member], gaps[member] = _find_nearest(front, member, member)
    while front.count > front.size:
        first, least = 0, _FARTHEST
        for member in range(front.count):
            if gaps[member] < least and not is_anchor[member]:
                first, least = member, gaps[member]
        dropped = second = nearest[first]
        if (
            is_anchor[second]
            or _find_nearest(front, first, second)[1] <= _find_nearest(front, second, first)[1]
        ):
            dropped = first
        _remove(front, dropped)
        last = front.count
        nearest[dropped], gaps[dropped], is_anchor[dropped] = nearest[last], gaps[last], is_anchor[last]
        for k in range(len(front.point)):
            front.scaled[k, dropped] = front.scaled[k, last]
        for member in range(last):
            if nearest[member] == dropped:
                nearest[member], gaps[member] = _find_nearest(front, member, member)
            elif nearest[member] == last:
                nearest[member] = dropped
