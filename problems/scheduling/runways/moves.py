"""The working schedule and its moves.

A genotype orders the flights and one separator between each two runways. Row r of `data.order` and
`data.times` is runway r; the last two rows hold the runways that a move would make. A move is scored by timing
only the flights between the nearest gaps that have slack both before and after it, which is exact.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel

from .timing import FAR, clear_time, flight_cost, set_times

KINDS = 4
_BEFORE, _AFTER, _SWAP, _TAILS = range(KINDS)


@fast_kernel
def time_genotype(data: Data, x: np.ndarray) -> tuple[float, float]:
    """The cost and the time beyond the latest times. Leaves the time of each place in `data.genotype_times`."""
    times, start, cost, excess = data.genotype_times, 0, 0.0, 0
    for stop in range(len(x) + 1):
        if stop == len(x) or x[stop] >= len(data.target):
            set_times(data, x[start:stop], times[start:stop])
            for place in range(start, stop):
                cost += flight_cost(data, x[place], times[place])
                excess += max(0, times[place] - data.latest[x[place]])
            start = stop + 1
    return cost, float(excess)


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """First come, first served, each flight on the runway that serves it soonest."""
    plan = data.draft
    for runway in range(plan.runways):
        plan.length[runway] = 0
    for flight in data.by_plan:
        best, soonest = 0, FAR
        for runway in range(plan.runways):
            place = plan.length[runway]
            plan.order[runway, place] = flight
            time = clear_time(data, plan.order[runway], plan.times[runway], place, data.target[flight])
            if time < soonest:
                best, soonest = runway, time
        plan.times[best, plan.length[best]] = soonest
        plan.length[best] += 1
    _join(plan, x)


@fast_kernel
def desirability(data: Data, i: int, j: int) -> float:
    """Short separations between flights planned close together. A runway starts early and ends late."""
    flights = len(data.target)
    leader = data.planned[i] if i < flights else data.planned[data.by_plan[0]]
    follower = data.planned[j] if j < flights else data.planned[data.by_plan[flights - 1]]
    separation = data.separation[i, j] if i < flights and j < flights else data.longest_separation
    return 1.0 / (1.0 + separation + abs(follower - leader) / 2.0)


@fast_kernel
def _index(data: Data, runway: int) -> None:
    for place in range(data.length[runway]):
        flight = data.order[runway, place]
        data.runway_of[flight], data.place_of[flight] = runway, place
        data.time_of[flight] = data.times[runway, place]


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    runway, count = 0, 0
    for place in range(len(x) + 1):
        if place < len(x) and x[place] < len(data.target):
            data.order[runway, count] = x[place]
            count += 1
        else:
            data.length[runway] = count
            set_times(data, data.order[runway][:count], data.times[runway][:count])
            _index(data, runway)
            runway, count = runway + 1, 0


@fast_kernel
def store(data: Data, x: np.ndarray) -> None:
    _join(data, x)


@fast_kernel(inline=True)
def _join(data: Data, x: np.ndarray) -> None:
    start = 0
    for runway in range(data.runways):
        for place in range(data.length[runway]):
            x[start + place] = data.order[runway, place]
        start += data.length[runway] + 1
        if start <= len(x):
            x[start - 1] = len(x) - 1 - runway


@fast_kernel
def _slack(data: Data, row: int, cut: int) -> int:
    """The least slack of the separations between flights before the place `cut` and flights from it on."""
    order, times, least = data.order[row], data.times[row], FAR
    for after in range(cut, min(cut + data.depth, data.length[row])):
        for before in range(max(after - data.depth, 0), cut):
            least = min(least, times[after] - times[before] - data.separation[order[before], order[after]])
            if least < 0:
                return least
    return least


@fast_kernel
def _splice(data: Data, head: int, start: int, count: int, tail: int, resume: int) -> None:
    """Add a trial runway: runway `head` up to `start`, `count` flights of `middle`, `tail` from `resume` on."""
    row = data.runways + data.trials
    data.replaced[data.trials] = head
    data.trials += 1
    order, times, stop = data.order[row], data.times[row], start + count
    length = data.length[row] = stop + data.length[tail] - resume
    copy_array(order[:start], data.order[head])
    copy_array(times[:start], data.times[head])
    copy_array(order[start:stop], data.middle)
    copy_array(order[stop:length], data.order[tail][resume:])
    copy_array(times[stop:length], data.times[tail][resume:])
    shift = resume - stop
    while True:
        while _slack(data, head, start) <= 0:
            start -= 1
        while _slack(data, tail, stop + shift) <= 0:
            stop += 1
        set_times(data, order[start:stop], times[start:stop])
        clash_before, clash_after = _slack(data, row, start) < 0, _slack(data, row, stop) < 0
        if not (clash_before or clash_after):
            break
        start, stop = start - clash_before, stop + clash_after
    cost, excess = 0.0, 0
    for place in range(start, stop):
        flight, time = order[place], times[place]
        old, latest = data.time_of[flight], data.latest[flight]
        cost += flight_cost(data, flight, time) - flight_cost(data, flight, old)
        excess += max(time, latest) - max(old, latest)
    data.cost_change += cost
    data.excess_change += excess


@fast_kernel
def delta(data: Data, x: np.ndarray, kind: int, flight: int, j: int) -> tuple[float, float]:
    """Put a flight before or after its j-th partner, swap the two, or swap all that follows from them on.

    The last partners are the runways themselves, where the flight takes its place by time.
    """
    own, origin, partners = data.runway_of[flight], data.place_of[flight], data.partners.shape[1]
    if j < partners:
        partner = data.partners[flight, j]
        other, place = data.runway_of[partner], data.place_of[partner] + (kind == _AFTER)
    else:
        other, place = j - partners, 0
        if other == own or kind in (_AFTER, _SWAP):
            return NO_MOVE, 0.0
        while place < data.length[other] and data.times[other, place] < data.time_of[flight]:
            place += 1
    data.trials, data.cost_change, data.excess_change = 0, 0.0, 0
    middle = data.middle
    if own != other:
        swaps, brings = int(kind == _SWAP), int(kind != _TAILS)
        middle[0] = flight
        _splice(data, other, place, brings, other if brings else own, place + swaps if brings else origin)
        middle[0] = data.order[other, place] if swaps else flight
        _splice(data, own, origin, swaps, own if brings else other, origin + 1 if brings else place)
        return data.cost_change, float(data.excess_change)
    if kind <= _AFTER and place > origin:
        place -= 1
    if kind == _TAILS or place == origin:
        return NO_MOVE, 0.0
    low, high = min(origin, place), max(origin, place)
    copy_array(middle, data.order[own][low : high + 1])
    if kind == _SWAP:
        middle[origin - low] = middle[place - low]
    elif origin < place:
        copy_array(middle, middle[1 : high - low + 1])
    else:
        copy_array(middle[1 : high - low + 1], middle)
    middle[place - low] = flight
    _splice(data, own, low, high - low + 1, own, high + 1)
    return data.cost_change, float(data.excess_change)


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, flight: int, j: int) -> None:
    delta(data, x, kind, flight, j)
    for trial in range(data.trials):
        runway, row = data.replaced[trial], data.runways + trial
        length = data.length[runway] = data.length[row]
        copy_array(data.order[runway], data.order[row][:length])
        copy_array(data.times[runway], data.times[row][:length])
        _index(data, runway)
