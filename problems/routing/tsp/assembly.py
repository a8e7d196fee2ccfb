"""The edge assembly crossover (Nagata and Kobayashi, 2013).

A child is the first parent with the edges of an AB-cycle exchanged and the subtours joined again. Of up to 30
children, the one that gains most for the entropy of edges that it costs is kept. A kernel sees no population,
so the entropy is that of the first parents of the latest calls.
"""

import math

import numpy as np

from metaopt.kernels import Data, fast_kernel, random_integer, running, spend

from .cycles import MOST_CYCLES, cycle_fields, find_cycles
from .distances import distance
from .tour import wrap

_REMEMBERED = 64  # parents; older ones fade
_EFFORT = 12  # evaluations for each city, after which any shorter child will do


def new_assembly(size: int) -> Data:
    shares = np.arange(_REMEMBERED + 2) / _REMEMBERED
    return Data(
        **cycle_fields(size),
        cuts=np.zeros(size, np.int32),  # the places of the first parent at which a segment starts
        segment_at=np.zeros(size, np.int32),  # known for the cities at a segment's ends
        subtour_of=np.zeros(size, np.int32),  # for each segment
        subtour_sizes=np.zeros(size, np.int32),
        subtour_cities=np.zeros(size, np.int32),
        members=np.zeros(size, np.int32),
        marks=np.zeros(size, np.int64),
        mark=0,
        changes=np.zeros((4 * size, 2), np.int32),  # edges that go and edges that come, in turn
        change_count=0,
        best_links=np.zeros((4 * size, 3), np.int32),
        best_count=0,
        best_merit=0.0,
        scored=0,
        edge_weights=np.zeros(2 ** min(21, math.ceil(math.log2(48 * size))), np.float32),
        parent_weight=1.0,
        total_weight=0.0,
        entropy_steps=np.diff(-shares * np.log(np.maximum(shares, 1e-9))),
    )


@fast_kernel(inline=True)
def _cell(work: Data, a: int, b: int) -> int:
    return (((min(a, b) << 18) + max(a, b)) * 0x2545F4914F6CDD1D >> 40) & (len(work.edge_weights) - 1)


@fast_kernel
def _count_edges(work: Data, tour: np.ndarray) -> None:
    """Later parents weigh more, which is to let the earlier ones fade."""
    weights, before = work.edge_weights, tour[-1]
    work.parent_weight *= 1.0 + 1.0 / _REMEMBERED
    if work.parent_weight > 1e12:
        for k in range(len(weights)):
            weights[k] = weights[k] * 1e-12 if weights[k] > 1.0 else 0.0
        work.parent_weight, work.total_weight = work.parent_weight * 1e-12, work.total_weight * 1e-12
    work.total_weight += work.parent_weight
    weight = np.float32(work.parent_weight)
    for city in tour:
        weights[_cell(work, before, city)] += weight
        before = city


@fast_kernel
def _entropy_loss(work: Data) -> float:
    loss, scale = 0.0, _REMEMBERED / work.total_weight
    for k in range(work.change_count):
        count = int(work.edge_weights[_cell(work, work.changes[k, 0], work.changes[k, 1])] * scale + 0.5)
        count = min(count, _REMEMBERED)
        loss += -work.entropy_steps[count] if k % 2 else work.entropy_steps[max(count - 1, 0)]
    return loss


@fast_kernel(inline=True)
def _note(work: Data, a: int, b: int) -> None:
    work.changes[work.change_count, 0], work.changes[work.change_count, 1] = a, b
    work.change_count += 1


@fast_kernel
def _exchange_edges(data: Data, chosen: int) -> float:
    """Apply the cycles whose bits are set in `chosen` to the links, and return the change of length."""
    work, change = data.assembly, 0.0
    links, cycles = work.links, work.cycles
    work.change_count = 0
    for cycle in range(MOST_CYCLES):
        start, end = work.bounds[cycle], work.bounds[cycle + 1]
        for k in range(start, end if chosen >> cycle & 1 else 0, 2):
            a, b, c = cycles[k], cycles[k + 1], cycles[k + 2 if k + 2 < end else start]
            change += distance(data, c, b) - distance(data, a, b)
            tail, head = (a, b) if links[a, 1] == b else (b, a)
            links[tail, 1] = links[head, 0] = -1
            work.cuts[work.change_count // 2] = work.places[head]
            _note(work, a, b)
            _note(work, c, b)
    for k in range(1, work.change_count, 2):
        c, b = work.changes[k, 0], work.changes[k, 1]
        links[c, int(links[c, 1] < 0)], links[b, int(links[b, 0] >= 0)] = b, c
    return change


@fast_kernel
def _find_subtours(work: Data, first: np.ndarray, segments: int) -> int:
    """By whole segments of the first parent, so that a small exchange takes little time. Counts them."""
    size, cuts, count, gap = len(first), work.cuts, 0, segments
    while gap > 1:  # Shell's sort
        gap = (gap + 1) // 3 if gap > 4 else 1
        for k in range(gap, segments):
            while k >= gap and cuts[k - gap] > cuts[k]:
                cuts[k - gap], cuts[k], k = cuts[k], cuts[k - gap], k - gap
    for segment in range(segments):
        last = wrap(cuts[wrap(segment + 1, segments)] - 1, size)
        work.segment_at[first[cuts[segment]]] = work.segment_at[first[last]] = segment
        work.subtour_of[segment] = -1
    for segment in range(segments):
        if work.subtour_of[segment] >= 0:
            continue
        work.subtour_cities[count], cities, way = first[cuts[segment]], 0, 1
        while work.subtour_of[segment] < 0:
            work.subtour_of[segment] = count
            last = wrap(cuts[wrap(segment + 1, segments)] - 1, size)
            cities += wrap(last - cuts[segment], size) + 1
            end = first[last if way else cuts[segment]]
            city = work.links[end, way]
            segment, way = work.segment_at[city], int(work.links[city, 0] == end)
        work.subtour_sizes[count] = cities
        count += 1
    return count


@fast_kernel
def _cheapest_join(data: Data, run: Data, start: int, count: int) -> tuple[float, int, int, int, int]:
    """The change, and a city and a side within the subtour and outside it, whose two edges are to be crossed."""
    work, city = data.assembly, start
    links, before = work.links, work.links[start, 0]
    work.mark += 1
    for k in range(count):
        work.members[k], work.marks[city] = city, work.mark
        before, city = city, links[city, int(links[city, 0] == before)]
    best, mark, width = (math.inf, 0, 0, 0, 0), work.mark, data.neighbours.shape[1]
    for k in range(count + 1):
        is_remote = k == count  # no neighbour lies outside, so one city tries all
        if is_remote and best[0] < math.inf:
            break
        a = work.members[random_integer(run, count) if is_remote else k]
        for j in range(len(links) if is_remote else width):
            c = j if is_remote else data.neighbours[a, j]
            if work.marks[c] == mark:
                continue
            joined = distance(data, a, c)
            for far in range(1 if data.is_directed else 2):
                d = links[c, far]
                opened = joined - distance(data, d, c)
                for near in range(int(data.is_directed), 2):
                    change = opened + distance(data, d, links[a, near]) - distance(data, a, links[a, near])
                    work.scored += 1
                    if change < best[0]:
                        best = change, np.int64(a), near, np.int64(c), far  # type: ignore[assignment]
    return best


@fast_kernel
def _join_subtours(data: Data, first: np.ndarray, run: Data) -> float:
    """The smallest is joined to another until one is left. Returns the change of length."""
    work, total = data.assembly, 0.0
    links, sizes, segments = work.links, work.subtour_sizes, work.change_count // 2
    for count in range(_find_subtours(work, first, segments), 1, -1):
        smallest = 0
        for k in range(1, count):
            smallest = k if sizes[k] < sizes[smallest] else smallest
        change, a, near, c, far = _cheapest_join(data, run, work.subtour_cities[smallest], sizes[smallest])
        b, d, total = links[a, near], links[c, far], total + change
        links[b, int(links[b, 0] != a)], links[d, int(links[d, 1] == c)] = d, b
        links[a, near], links[c, far] = c, a
        _note(work, a, b)
        _note(work, a, c)
        _note(work, c, d)
        _note(work, b, d)
        segment = -1
        for k in range(segments):
            segment += work.cuts[k] <= work.places[c]
        other = work.subtour_of[wrap(segment, segments)]
        sizes[other] += sizes[smallest]
        sizes[smallest], work.subtour_cities[smallest] = sizes[count - 1], work.subtour_cities[count - 1]
        for k in range(segments):  # the last subtour takes the number that is now free
            subtour = other if work.subtour_of[k] == smallest else work.subtour_of[k]
            work.subtour_of[k] = smallest if subtour == count - 1 else subtour
    return total


@fast_kernel
def _undo(work: Data, first: np.ndarray, is_best: bool) -> None:
    size, links = len(first), work.links
    for k in range(work.change_count if is_best else 0):
        city = work.changes[k - k % 2, k % 2]  # whoever has a new link has lost one
        work.best_links[k, 0], work.best_links[k, 1], work.best_links[k, 2] = (
            city,
            links[city, 0],
            links[city, 1],
        )
        work.best_count = k + 1
    for k in range(work.change_count):
        city = work.changes[k - k % 2, k % 2]
        place = work.places[city]
        links[city, 0], links[city, 1] = first[wrap(place - 1, size)], first[wrap(place + 1, size)]


@fast_kernel
def _try_child(data: Data, first: np.ndarray, run: Data, chosen: int) -> tuple[float, float]:
    """The change of length before and after the subtours are joined. The child and each join count as evaluations."""
    work = data.assembly
    work.scored = 1
    exchanged = _exchange_edges(data, chosen)
    change = exchanged + _join_subtours(data, first, run)
    is_shorter = spend(run, work.scored) and change < -data.tolerance
    merit = -change / max(_entropy_loss(work), 1e-9) if is_shorter else 0.0
    _undo(work, first, merit > work.best_merit)
    work.best_merit = max(work.best_merit, merit)
    return exchanged, change


@fast_kernel
def crossover(data: Data, first: np.ndarray, second: np.ndarray, child: np.ndarray, run: Data) -> None:
    """The child stays the first parent where none is shorter."""
    work = data.assembly
    if len(first) < 3:
        return
    _count_edges(work, first)
    cycles = find_cycles(work, first, second, run, data.is_directed)
    work.best_count, work.best_merit = 0, 0.0
    centre, least, promising = 0, 0.0, 0
    enough = run.evaluations + _EFFORT * len(first)
    for cycle in range(cycles):
        if running(run) and (run.evaluations < enough or work.best_count == 0):
            exchanged, change = _try_child(data, first, run, 1 << cycle)
            promising += exchanged < -data.tolerance
            if exchanged < -data.tolerance and random_integer(run, promising) == 0:
                centre, least = 1 << cycle, change
    # Where joining the subtours eats up a cycle's gain, other cycles may join them for less.
    for cycle in range(cycles if centre and work.best_count == 0 else 0):
        if running(run) and not centre >> cycle & 1:
            change = _try_child(data, first, run, centre | 1 << cycle)[1]
            if change < least - data.tolerance:
                centre, least = centre | 1 << cycle, change
    links = work.links
    for k in range(work.best_count):
        city = work.best_links[k, 0]
        links[city, 0], links[city, 1] = work.best_links[k, 1], work.best_links[k, 2]
    before, city = links[first[0], 0], first[0]
    for place in range(len(child) if work.best_count else 0):
        child[place] = city
        before, city = city, links[city, 0] ^ links[city, 1] ^ before
