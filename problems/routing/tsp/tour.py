"""The working tour: an array with each city's position, a queue of cities to look at, and a journal.

Every change is made of reversals, and `revert` undoes those in the journal.
"""

import numpy as np

from metaopt.kernels import Data, copy_array, fast_kernel

_SAVED = -1  # in place of the journal's size: it overflowed, and the committed tour is in `data.saved`


def tour_fields(size: int) -> dict[str, np.ndarray | int]:
    return {
        "positions": np.zeros(size, np.int32),
        "queue": np.zeros(size, np.int32),
        "is_queued": np.zeros(size, np.bool_),
        "queue_start": 0,
        "queue_size": 0,
        "journal": np.zeros((min(4 * size, 4096), 2), np.int32),
        "journal_size": _SAVED,
        "saved": np.zeros(size, np.int32),
        "cuts": np.zeros(4, np.int64),
    }


@fast_kernel(inline=True)
def wrap(position: int, size: int) -> int:
    """For a position from -size to 2 * size - 1."""
    position += size if position < 0 else 0
    return position - (size if position >= size else 0)


@fast_kernel
def wake(data: Data, city: int) -> None:
    """Clear a city's don't-look bit."""
    if not data.is_queued[city]:
        data.is_queued[city] = True
        data.queue[wrap(data.queue_start + data.queue_size, len(data.queue))] = city
        data.queue_size += 1


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    for position in range(len(x)):
        data.positions[x[position]] = position
    copy_array(data.queue, x)
    copy_array(data.saved, x)
    data.is_queued[:] = True
    data.queue_start, data.queue_size, data.journal_size = 0, len(x), _SAVED


@fast_kernel
def _turn(x: np.ndarray, positions: np.ndarray, start: int, count: int) -> None:
    size, swaps = len(x), count // 2
    left, right = start, wrap(start + count - 1, size)
    while swaps > 0:
        stretch = min(swaps, size - left, right + 1)  # before either end wraps round
        for k in range(stretch):
            a, b = x[left + k], x[right - k]
            x[left + k], x[right - k] = b, a
            positions[b], positions[a] = left + k, right - k
        left, right, swaps = wrap(left + stretch, size), wrap(right - stretch, size), swaps - stretch


@fast_kernel
def reverse(data: Data, x: np.ndarray, start: int, count: int) -> None:
    """Reverse `count` cities from a position on."""
    if count < 2:
        return
    journal = data.journal
    if data.journal_size == len(journal):
        copy_array(data.saved, x)
        for entry in range(len(journal) - 1, -1, -1):
            _turn(data.saved, data.positions, journal[entry, 0], journal[entry, 1])
        for position in range(len(x)):
            data.positions[x[position]] = position
        data.journal_size = _SAVED
    if data.journal_size != _SAVED:
        journal[data.journal_size, 0], journal[data.journal_size, 1] = start, count
        data.journal_size += 1
    _turn(x, data.positions, start, count)


@fast_kernel
def flip(data: Data, x: np.ndarray, outside: int, first: int, last: int) -> None:
    """The 2-opt move that joins `outside`, which is next to `first`, to `last`. It turns the shorter side."""
    size, start, end = len(x), data.positions[first], data.positions[last]
    if x[wrap(start - 1, size)] != outside:
        start, end = end, start
    count = wrap(end - start, size) + 1
    wake(data, x[wrap(start - 1, size)])
    wake(data, x[wrap(end + 1, size)])
    wake(data, first)
    wake(data, last)
    if 2 * count <= size:
        reverse(data, x, start, count)
    else:
        reverse(data, x, wrap(end + 1, size), size - count)


@fast_kernel
def reorder(data: Data, x: np.ndarray, count: int) -> None:
    """Cut the tour before each position in `data.cuts[:count]`, and join the pieces in the opposite order.

    No piece is turned. Three cuts make an Or-opt move of any length, and four a double bridge.
    """
    size, cuts = len(x), data.cuts
    sort_cuts(cuts, count)
    longest, length = 0, 0
    for k in range(count):
        wake(data, x[cuts[k]])
        wake(data, x[wrap(cuts[k] - 1, size)])
        piece = wrap(cuts[wrap(k + 1, count)] - cuts[k], size)
        if piece > length:
            longest, length = k, piece
    for k in range(count):
        if k != longest:
            reverse(data, x, cuts[k], wrap(cuts[wrap(k + 1, count)] - cuts[k], size))
    reverse(data, x, cuts[wrap(longest + 1, count)], size - length)


@fast_kernel
def sort_cuts(cuts: np.ndarray, count: int) -> None:
    for k in range(1, count):
        while k > 0 and cuts[k - 1] > cuts[k]:
            cuts[k - 1], cuts[k], k = cuts[k], cuts[k - 1], k - 1


@fast_kernel
def commit(data: Data, x: np.ndarray) -> None:
    data.journal_size = 0


@fast_kernel
def revert(data: Data, x: np.ndarray) -> None:
    if data.journal_size == _SAVED:
        copy_array(x, data.saved)
        for position in range(len(x)):
            data.positions[x[position]] = position
    for entry in range(data.journal_size - 1, -1, -1):
        _turn(x, data.positions, data.journal[entry, 0], data.journal[entry, 1])
    data.journal_size = 0
