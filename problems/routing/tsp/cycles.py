"""AB-cycles: closed walks that take an edge of the first parent and one of the second in turn.

Edges that the parents share are left out. A directed walk follows the first parent and goes against the second.
"""

import numpy as np

from metaopt.kernels import Data, fast_kernel, random_integer

MOST_CYCLES = 30


def cycle_fields(size: int) -> dict[str, np.ndarray | int]:
    return {
        "places": np.zeros(size, np.int32),  # in the first parent
        "links": np.zeros((size, 2), np.int32),  # the city before and the one after
        "unused": np.zeros((size, 2, 2), np.int32),  # for each parent, where a walk may go on to
        "unused_counts": np.zeros((size, 2), np.int8),
        "starts": np.zeros(size, np.int32),
        "walk": np.zeros(2 * size + 1, np.int32),
        "steps": np.full((size, 2), -1, np.int32),  # the even and the odd step at which the walk met a city
        "cycles": np.zeros(2 * size, np.int32),
        "bounds": np.zeros(MOST_CYCLES + 1, np.int64),
    }


@fast_kernel(inline=True)
def _offer(work: Data, city: int, parent: int, other: int, is_wanted: bool) -> None:
    work.unused[city, parent, work.unused_counts[city, parent]] = other
    work.unused_counts[city, parent] += is_wanted


@fast_kernel
def _list_differences(work: Data, first: np.ndarray, second: np.ndarray, is_directed: bool) -> int:
    """Link the first parent, and count the cities at which the second differs."""
    size, links, count = len(first), work.links, 0
    before, city = first[size - 2], first[size - 1]
    for place in range(size):
        after = first[place]
        work.places[after], links[city, 0], links[city, 1] = place, before, after
        before, city = city, after
    before, city = second[size - 2], second[size - 1]
    for after in second:
        left, right = links[city, 0], links[city, 1]
        if not (
            (left == before and right == after) or (left == after and right == before and not is_directed)
        ):
            work.unused_counts[city, 0] = work.unused_counts[city, 1] = 0
            _offer(work, city, 0, right, right != after and (is_directed or right != before))
            _offer(work, city, 1, before, before != left and (is_directed or before != right))
            if not is_directed:
                _offer(work, city, 0, left, left != before and left != after)
                _offer(work, city, 1, after, after != left and after != right)
            work.starts[count] = city
            count += 1
        before, city = city, after
    return count


@fast_kernel(inline=True)
def _use(work: Data, city: int, parent: int, which: int) -> int:
    other = work.unused[city, parent, which]
    work.unused[city, parent, which] = work.unused[city, parent, 1]
    work.unused_counts[city, parent] -= 1
    return other


@fast_kernel
def find_cycles(work: Data, first: np.ndarray, second: np.ndarray, run: Data, is_directed: bool) -> int:
    """Cycle k is `cycles[bounds[k]:bounds[k + 1]]`, and starts with an edge of the first parent. Counts them."""
    left = _list_differences(work, first, second, is_directed)
    walk, steps, step, count = work.walk, work.steps, 0, 0
    while count < MOST_CYCLES and left > 0:
        if step == 0:
            k = random_integer(run, left)
            walk[0] = work.starts[k]
            if work.unused_counts[walk[0], 0] == 0:
                left -= 1
                work.starts[k] = work.starts[left]
                continue
        city, parent = walk[step], step % 2
        steps[city, parent] = step
        other = _use(work, city, parent, random_integer(run, work.unused_counts[city, parent]))
        if not is_directed:
            _use(work, other, parent, int(work.unused[other, parent, 0] != city))
        step += 1
        walk[step], since = other, steps[other, step % 2]
        if since >= 0:
            start = work.bounds[count] - since
            for k in range(since, step):
                work.cycles[start + k], steps[walk[k], k % 2] = walk[k + since % 2], -1
            work.bounds[count + 1] = start + step
            count, step = count + 1, since
    for k in range(step):
        steps[walk[k], k % 2] = -1
    return count
