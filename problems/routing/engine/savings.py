"""The savings method of Clarke and Wright (1964), for one depot and loads alone."""

import numpy as np

from metaopt.kernels import Data, fast_kernel, kernel

from .arcs import arc

_PARTNERS = 40


@fast_kernel
def _sort(keys: np.ndarray, orders: np.ndarray) -> int:
    """A merge sort between two rows; returns the one that ranks the keys. numpy's takes seconds to compile."""
    size, row, span = len(keys), 0, 1
    for k in range(size):
        orders[0, k] = k
    while span < size:
        for first in range(0, size, 2 * span):
            middle, end = min(first + span, size), min(first + 2 * span, size)
            a, b = first, middle
            for k in range(first, end):
                is_left = b == end or (a < middle and keys[orders[row, a]] <= keys[orders[row, b]])
                orders[1 - row, k] = orders[row, a if is_left else b]
                a, b = a + is_left, b + 1 - is_left
        row, span = 1 - row, 2 * span
    return row


@kernel
def savings_tour(net: Data, tour: np.ndarray, shape: float) -> None:
    """The routes one after another. A `shape` above 1 favours short links over those far from the depot."""
    size, depot, width = net.customers, net.start[0], min(_PARTNERS, net.adjacent.shape[1])
    losses = np.empty(size * width)
    links, other_end, load = np.empty((size, 2), np.int64), np.empty(size, np.int64), np.empty(size)
    for i in range(size):
        links[i, 0], links[i, 1], other_end[i], load[i] = -1, -1, i, net.demand[i]
        for rank in range(width):
            j = net.adjacent[i, rank]
            saved = arc(net.distance, i, depot) + arc(net.distance, depot, j)
            losses[i * width + rank] = shape * arc(net.distance, i, j) - saved
    orders = np.empty((2, size * width), np.int64)
    row = _sort(losses, orders)
    for rank in range(size * width):
        k = orders[row, rank]
        i, j = k // width, net.adjacent[k // width, k % width]
        are_ends = i != j and links[i, 1] < 0 and links[j, 1] < 0 and other_end[i] != j
        if are_ends and losses[k] < 0.0 and load[i] + load[j] <= net.capacity[0]:
            links[i, int(links[i, 0] >= 0)], links[j, int(links[j, 0] >= 0)] = j, i
            a, b = other_end[i], other_end[j]
            other_end[a], other_end[b] = b, a
            load[a] = load[b] = load[i] + load[j]
    count = 0
    for i in range(size):
        before, here = -1, i if links[i, 1] < 0 and i <= other_end[i] else -1
        while here >= 0:
            tour[count] = here
            count += 1
            before, here = here, links[here, 1] if links[here, 0] == before else links[here, 0]
