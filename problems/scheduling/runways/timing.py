"""The cheapest times for flights that use one runway in a given order.

Times are whole numbers, so a separation is tight or it is not. Only flights at most `data.depth` places
apart can bind each other. Where an order cannot keep the latest times, they are missed by as little as can be.
"""

import math

import numpy as np

from metaopt.kernels import Data, fast_kernel

FAR = 2**60


@fast_kernel(inline=True)
def flight_cost(data: Data, flight: int, time: int) -> float:
    late = time - data.target[flight]
    return late * data.late_rate[flight] if late >= 0 else -late * data.early_rate[flight]


@fast_kernel(inline=True)
def clear_time(data: Data, order: np.ndarray, times: np.ndarray, place: int, time: int) -> int:
    """The first time from `time` on at which the flight at `place` is clear of those before it."""
    for before in range(place - 1, max(place - data.depth, 0) - 1, -1):
        if times[before] + data.longest_separation <= time:
            break
        time = max(time, times[before] + data.separation[order[before], order[place]])
    return time


@fast_kernel
def set_times(data: Data, order: np.ndarray, times: np.ndarray) -> None:
    """Write the best time of each place of `order` into `times`."""
    for place in range(len(order)):
        times[place] = clear_time(data, order, times, place, data.earliest[order[place]])
    if not data.may_wait or len(order) == 0:
        return
    for place in range(len(order)):
        data.deadline[place] = max(times[place], data.latest[order[place]])
    _time_chain(data, order, times)
    if data.depth > 1:
        for place in range(2, len(order)):
            if clear_time(data, order, times, place, times[place]) > times[place]:
                _time_network(data, order, times)
                return


@fast_kernel(inline=True)
def _time_chain(data: Data, order: np.ndarray, times: np.ndarray) -> None:
    """The best times if only neighbours had to be separated, from the earliest ones in `times`.

    With the summed separations taken off, times need only not fall. The least cost of the flights so far is
    then convex in the last one's time, and is kept as a sorted stack of its kinks and their changes of slope.
    """
    kinks, slopes, size, offset = data.kinks, data.slopes, 0, 0
    for place in range(len(order)):
        flight = order[place]
        if place > 0:
            offset += data.separation[order[place - 1], flight]
        kink, slot = data.target[flight] - offset, size
        while slot > 0 and kinks[slot - 1] > kink:
            kinks[slot], slopes[slot] = kinks[slot - 1], slopes[slot - 1]
            slot -= 1
        rising = data.late_rate[flight]
        kinks[slot], slopes[slot] = kink, data.early_rate[flight] + rising
        size += 1
        while size > slot + 1 and slopes[size - 1] <= rising:
            size -= 1
            rising -= slopes[size]
        slopes[size - 1] -= rising
        limit = data.deadline[place] - offset
        while size > 1 and kinks[size - 2] >= limit:
            size -= 1
            slopes[size - 1] += slopes[size]
        kinks[size - 1] = min(kinks[size - 1], limit)
        times[place] = max(times[place], kinks[size - 1] + offset)
    for place in range(len(order) - 2, -1, -1):
        times[place] = min(times[place], times[place + 1] - data.separation[order[place], order[place + 1]])


@fast_kernel(inline=True)
def _saving(data: Data, flight: int, place: int, time: int) -> float:
    """What a flight saves by going one unit earlier."""
    if time > data.deadline[place]:
        return math.inf
    if time > data.target[flight]:
        return data.late_rate[flight]
    return -data.early_rate[flight] if time > data.earliest[flight] else -math.inf


@fast_kernel
def _time_network(data: Data, order: np.ndarray, times: np.ndarray) -> None:
    """The best times under all separations, by the primal-dual method for the dual, a least-cost flow.

    `force[place, d]` is the price of the separation from the flight d + 1 places before, and `pressure` their
    balance at a flight. Each new flight pushes on those that hold it back until one resists; if none does,
    they all move earlier together.
    """
    force, pressure, parent, reached = data.force, data.pressure, data.parent, data.reached
    for last in range(len(order)):
        times[last] = clear_time(data, order, times, last, data.target[order[last]])
        pressure[last], parent[last] = 0.0, -1
        for d in range(min(data.depth, last)):
            force[last, d] = 0.0
        while True:
            push = _saving(data, order[last], last, times[last]) - pressure[last]
            if push <= data.noise:
                break
            reached[0], parent[last] = last, last
            count, head, resisting = 1, 0, -1
            while head < count:
                place = reached[head]
                head += 1
                spare = pressure[place] - _saving(data, order[place], place, times[place])
                if spare > data.noise:
                    resisting, push = place, min(push, spare)
                    break
                for other in range(max(place - data.depth, 0), min(place + data.depth, last) + 1):
                    if parent[other] < 0 and (
                        times[other] + data.separation[order[other], order[place]] == times[place]
                        if other < place
                        else force[other, other - place - 1] > data.noise
                    ):
                        parent[other], reached[count] = place, other
                        count += 1
            if resisting >= 0:
                _augment(data, resisting, last, push)
            else:
                _advance(data, order, times, count)
            for k in range(count):
                parent[reached[k]] = -1


@fast_kernel(inline=True)
def _augment(data: Data, resisting: int, last: int, push: float) -> None:
    place = resisting
    while place != last:
        source = data.parent[place]
        if source < place:
            push = min(push, data.force[place, place - source - 1])
        place = source
    place = resisting
    while place != last:
        source = data.parent[place]
        if source < place:
            data.force[place, place - source - 1] -= push
        else:
            data.force[source, source - place - 1] += push
        place = source
    data.pressure[resisting] -= push
    data.pressure[last] += push


@fast_kernel(inline=True)
def _advance(data: Data, order: np.ndarray, times: np.ndarray, count: int) -> None:
    """Move the reached flights earlier, until one's rate changes or it meets a flight that stays."""
    step = FAR
    for k in range(count):
        place = data.reached[k]
        flight, time = order[place], times[place]
        stop = data.target[flight] if time > data.target[flight] else data.earliest[flight]
        step = min(step, time - (data.deadline[place] if time > data.deadline[place] else stop))
        for before in range(max(place - data.depth, 0), place):
            if data.parent[before] < 0:
                step = min(step, time - times[before] - data.separation[order[before], flight])
    for k in range(count):
        times[data.reached[k]] -= step
