"""Lin and Kernighan's (1973) search with Or-opt moves of any length, and the double-bridge kick.

A step breaks the tour into a path from a free end to a fixed city, and each flip reverses a prefix of that
path. Trial flips do not touch the array: a city's index follows from the lengths of the prefixes so far.
"""

import numpy as np

from metaopt.kernels import Data, fast_kernel, note_descent, random_integer, spend

from .distances import distance
from .tour import flip, reorder, sort_cuts, wrap

_DEEPEST = 25
_BREADTH = (4, 3, 2)  # alternatives tried at the first levels; deeper there is one
_WALK = 25
_JUMPS = 100  # about this many walks in n give way to a jump, which can reorder far clusters


def search_fields(neighbours: int) -> dict[str, np.ndarray | int]:
    """A row for each level of a step."""
    return {
        "breadths": np.array(_BREADTH + (1,) * (_DEEPEST - len(_BREADTH))),
        "tries": np.zeros(_DEEPEST, np.int64),
        "prefixes": np.zeros(_DEEPEST, np.int64),
        "free_ends": np.zeros(_DEEPEST + 1, np.int64),
        "option_counts": np.zeros(_DEEPEST, np.int64),
        "option_gains": np.zeros((_DEEPEST, neighbours)),
        "option_prefixes": np.zeros((_DEEPEST, neighbours), np.int64),
        "option_ends": np.zeros((_DEEPEST, neighbours), np.int64),
        "scored": 0,
    }


@fast_kernel(inline=True)
def _index(data: Data, city: int, start: int, way: int) -> int:
    """How far along the path a city lies before any flip."""
    index = way * (data.positions[city] - start)
    return index + (len(data.positions) if index < 0 else 0)


@fast_kernel(inline=True)
def _list_flips(
    data: Data, x: np.ndarray, start: int, way: int, level: int, gain: float, floor: float
) -> None:
    """The flips that keep the open gain above `floor`, add no edge of the tour, and remove none that was added."""
    size, end, prefixes, count = len(x), data.free_ends[level], data.prefixes, 0
    end_index = _index(data, end, start, way)
    for j in range(data.neighbours.shape[1]):
        partial = gain - data.lengths[end, j]
        if partial <= floor:
            break
        joined = data.neighbours[end, j]
        index = prefix = _index(data, joined, start, way)
        if abs(index - end_index) == 1 or index == size - 1:
            continue
        for k in range(level):
            prefix = prefixes[k] - 1 - prefix if prefix < prefixes[k] else prefix
        freed = prefix - 1
        for k in range(level - 1, -1, -1):
            freed = prefixes[k] - 1 - freed if freed < prefixes[k] else freed
        if abs(freed - index) == 1:
            city = x[wrap(start + way * freed, size)]
            data.option_gains[level, count] = partial + distance(data, joined, city)
            data.option_prefixes[level, count], data.option_ends[level, count] = prefix, city
            count += 1
    data.option_counts[level], data.tries[level] = count, min(count, data.breadths[level])
    data.scored += count


@fast_kernel
def _flip_step(data: Data, x: np.ndarray, run: Data, first: int, way: int) -> float:
    """Make the best prefix of the first chain of flips that gains, and return the gain."""
    start, ends, gains = data.positions[first], data.free_ends, data.option_gains
    fixed = x[wrap(start - way, len(x))]
    ends[0], level, best, depth = first, 0, data.tolerance, 0
    gain = distance(data, first, fixed)
    while level < _DEEPEST:
        _list_flips(data, x, start, way, level, gain, best)
        if depth and data.tries[level] == 0:
            break
        while data.tries[level] == 0:
            level -= 1
            if level < 0:
                return 0.0
        option = 0
        for k in range(1, data.option_counts[level]):
            option = k if gains[level, k] > gains[level, option] else option
        gain, gains[level, option] = gains[level, option], -np.inf
        data.tries[level] -= 1
        data.prefixes[level], ends[level + 1] = (
            data.option_prefixes[level, option],
            data.option_ends[level, option],
        )
        level += 1
        closed = gain - distance(data, ends[level], fixed)
        if closed > best:
            best, depth = closed, level
        if level == _DEEPEST - 1:
            gain = 0.0  # no further flip, so the search ends or backtracks
    if not _pay(data, run):
        return 0.0
    for level in range(depth):
        flip(data, x, fixed, ends[level], ends[level + 1])
    return best


@fast_kernel
def _or_step(data: Data, x: np.ndarray, run: Data, t2: int, way: int) -> float:
    """Make the best exchange of two adjacent segments that gives t2 a new neighbour, and return the gain.

    With `way` -1 every edge is measured in the direction of travel.
    """
    size, start, neighbours, lengths = len(x), data.positions[t2], data.neighbours, data.lengths
    t1 = x[wrap(start - way, size)]
    opened, best, far, near = distance(data, t2, t1), data.tolerance, 0, 0
    for j in range(neighbours.shape[1]):
        if lengths[t2, j] >= opened:
            break
        t3 = neighbours[t2, j]
        index = _index(data, t3, start, way)
        if index == size - 1:
            continue
        t4 = x[wrap(start + way * (index + 1), size)]
        gain = opened - lengths[t2, j] + distance(data, t4, t3)
        for k in range(neighbours.shape[1]):
            if lengths[t4, k] >= gain:
                break
            t5 = neighbours[t4, k]
            inner = _index(data, t5, start, way)
            if inner < index:
                t6 = x[wrap(start + way * (inner + 1), size)]
                data.scored += 1
                closed = gain - lengths[t4, k] + distance(data, t6, t5) - distance(data, t6, t1)
                if closed > best:
                    best, far, near = closed, index, inner
    if far == 0 or not _pay(data, run):
        return 0.0
    for k, index in enumerate((-1, near, far)):
        data.cuts[k] = wrap(start + way * index + (way > 0), size)
    reorder(data, x, 3)
    return best


@fast_kernel
def _pay(data: Data, run: Data) -> bool:
    count, data.scored = data.scored, 0
    return spend(run, count)


@fast_kernel
def improve(data: Data, x: np.ndarray, run: Data) -> float:
    """Look at the queued cities until none is left. A move queues the ends of its edges."""
    total = 0.0
    while data.queue_size > 0 and _pay(data, run):
        city = data.queue[data.queue_start]
        data.queue_start, data.queue_size = wrap(data.queue_start + 1, len(x)), data.queue_size - 1
        data.is_queued[city] = False
        for step in range(3 if data.is_directed else 0, 4):
            way = 1 - 2 * (step % 2)
            gain = _flip_step(data, x, run, city, way) if step < 2 else _or_step(data, x, run, city, way)
            total -= gain
            if gain > 0.0:
                note_descent(run, total, 0.0)
                break
    _pay(data, run)
    return total


@fast_kernel
def perturb(data: Data, x: np.ndarray, run: Data, strength: int) -> float:
    """Double bridges between cities that short random walks join (Applegate, Cook and Rohe, 2003)."""
    size, cuts, change = len(x), data.cuts, 0.0
    count = min(size, 4)
    if size < (3 if data.is_directed else 4):
        return 0.0
    for _ in range(max(1, (strength + 1) // 4)):
        city, found = random_integer(run, size), 0
        while found < count:
            cuts[found] = data.positions[city]
            is_new = True
            for k in range(found):
                is_new &= cuts[k] != cuts[found]
            found += is_new
            if not is_new or random_integer(run, size + 4 * _JUMPS) < _JUMPS:
                city = random_integer(run, size)
                continue
            for _ in range(1 + random_integer(run, _WALK)):
                city = data.neighbours[city, random_integer(run, data.neighbours.shape[1])]
        sort_cuts(cuts, count)
        for k in range(count):
            last = x[wrap(cuts[k] - 1, size)]
            change += distance(data, last, x[cuts[wrap(k - 2, count)]]) - distance(data, last, x[cuts[k]])
        reorder(data, x, count)
    return change
