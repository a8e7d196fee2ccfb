"""The working sequence with its heads and tails, and insertion with the acceleration of Taillard (1990).

The first `data.size` jobs of `x` are scheduled; a ruin leaves the removed ones behind them. `heads[c]` tells
when the first c jobs leave each machine, and `tails[c]` how long the last c take from each machine on. Both
are computed only when needed. The move (0, job, place) takes a job out and puts it back at that place.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, fast_kernel


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> float:
    times, ends = data.times, data.ends
    ends[:] = 0
    for job in x:
        end = 0
        for machine in range(len(ends)):
            ends[machine] = end = max(end, ends[machine]) + times[job, machine]
    return float(ends[-1])


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    data.size, data.known_heads, data.known_tails, data.is_settled = len(x), 0, 0, False
    for place in range(len(x)):
        data.places[x[place]] = place


@fast_kernel
def _extend_heads(data: Data, x: np.ndarray, count: int) -> None:
    times, heads = data.times, data.heads
    for c in range(data.known_heads, count):
        job, end = x[c], 0
        for machine in range(times.shape[1]):
            heads[c + 1, machine] = end = max(end, heads[c, machine]) + times[job, machine]
    data.known_heads = max(data.known_heads, count)


@fast_kernel
def _extend_tails(data: Data, x: np.ndarray, count: int) -> None:
    times, tails = data.times, data.tails
    for c in range(data.known_tails, count):
        job, tail = x[data.size - 1 - c], 0
        for machine in range(times.shape[1] - 1, -1, -1):
            tails[c + 1, machine] = tail = max(tail, tails[c, machine]) + times[job, machine]
    data.known_tails = max(data.known_tails, count)


@fast_kernel
def makespan(data: Data, x: np.ndarray) -> int:
    """Heads meet tails anywhere, so only the jobs between the known ones are scheduled."""
    count, longest = max(data.known_heads, data.size - data.known_tails), 0
    _extend_heads(data, x, count)
    for machine in range(data.times.shape[1]):
        longest = max(longest, data.heads[count, machine] + data.tails[data.size - count, machine])
    return longest


@fast_kernel
def relocate(data: Data, x: np.ndarray, job: int, place: int, size: int) -> None:
    """Put a job at a place, which leaves `size` jobs scheduled: the job may join them or leave them."""
    start = data.places[job]
    step = 1 if place > start else -1
    for k in range(start, place, step):
        x[k] = x[k + step]
        data.places[x[k]] = k
    x[place], data.places[job] = job, place
    data.known_heads = min(data.known_heads, start, place)
    if start < data.size:
        data.known_tails = min(data.known_tails, data.size - 1 - start)
    if place < size:
        data.known_tails = min(data.known_tails, size - 1 - place)
    data.size, data.is_settled = size, False


@fast_kernel
def score_insertions(data: Data, x: np.ndarray, job: int) -> None:
    """Fill `data.spans` with the makespan that an unscheduled job would give at each place."""
    size, times, heads, tails = data.size, data.times[job], data.heads, data.tails
    _extend_heads(data, x, size)
    _extend_tails(data, x, size)
    for place in range(size + 1):
        end, longest = 0, 0
        for machine in range(len(times)):
            end = max(end, heads[place, machine]) + times[machine]
            longest = max(longest, end + tails[size - place, machine])
        data.spans[place] = longest


@fast_kernel
def delta(data: Data, x: np.ndarray, kind: int, job: int, place: int) -> float:
    start, times, ends = data.places[job], data.times, data.ends
    if place == start:
        return NO_MOVE
    low, high, step = (start, place, 1) if start < place else (place, start, -1)
    _extend_heads(data, x, high + 1)
    _extend_tails(data, x, len(x) - 1 - high)
    for machine in range(len(ends)):
        ends[machine] = data.heads[low, machine]
    for k in range(low, high + 1):
        following, end = job if k == place else x[k + step], 0
        for machine in range(len(ends)):
            ends[machine] = end = max(end, ends[machine]) + times[following, machine]
    tails, before, after = data.tails[len(x) - 1 - high], 0, 0
    for machine in range(len(ends)):
        before = max(before, data.heads[high + 1, machine] + tails[machine])
        after = max(after, ends[machine] + tails[machine])
    return float(after - before)


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, job: int, place: int) -> None:
    relocate(data, x, job, place, len(x))


@fast_kernel
def scan(data: Data, x: np.ndarray, job: int, objectives: np.ndarray, violations: np.ndarray) -> None:
    start, size = data.places[job], len(x)
    relocate(data, x, job, size - 1, size - 1)
    score_insertions(data, x, job)
    relocate(data, x, job, start, size)
    for place in range(size):
        objectives[0, place] = data.spans[place] - data.spans[start]
    objectives[0, start] = NO_MOVE
