"""Reserve capacity by maximum flows. All amounts are in lanes.

Edge e is a road or a fixed link. Its arcs 2e and 2e + 1 run forward and backward, and `end` is where each leads.
"""

import math

import numpy as np

from metaopt.kernels import Data, copy_array, fast_kernel, note_descent, random_integer, random_uniform, spend


@fast_kernel
def repair(data: Data, x: np.ndarray) -> int:
    """Write the forward lanes into `data.forward`, undoing the largest changes while the budget is exceeded."""
    forward, today, turned, largest = data.forward, data.today, 0, 0
    for road in range(len(x)):
        forward[road] = x[road]
        turned += abs(x[road] - today[road])
        largest = max(largest, abs(x[road] - today[road]))
    while turned > data.budget:
        for road in range(len(x)):
            if turned > data.budget and abs(forward[road] - today[road]) == largest:
                forward[road] += 1 if forward[road] < today[road] else -1
                turned -= 1
        largest -= 1
    return turned


@fast_kernel
def _push(data: Data, dust: float) -> bool:
    """Send flow along a breadth-first forest from the origins to the shelters. False if none was reached."""
    spare, supply, queue, size = data.spare, data.supply, data.queue, 0
    for node in range(len(supply)):
        data.is_reached[node], data.via[node] = supply[node] > dust, -1
        if supply[node] > dust:
            queue[size] = node
            size += 1
    done, has_pushed = 0, False
    while done < size:
        node = queue[done]
        done += 1
        if data.room[node] > dust:
            has_pushed, amount, start = True, data.room[node], node
            while data.via[start] >= 0:
                amount, start = min(amount, spare[data.via[start]]), data.end[data.via[start] ^ 1]
            amount = min(amount, supply[start])
            supply[start] -= amount
            data.room[node] -= amount
            start = node
            while data.via[start] >= 0:
                spare[data.via[start]] -= amount
                spare[data.via[start] ^ 1] += amount
                start = data.end[data.via[start] ^ 1]
        for k in range(data.first_leaving[node], data.first_leaving[node + 1]):
            arc = data.leaving[k]
            if spare[arc] > dust and not data.is_reached[data.end[arc]]:
                data.is_reached[data.end[arc]], data.via[data.end[arc]], queue[size] = (
                    True,
                    arc,
                    data.end[arc],
                )
                size += 1
    return has_pushed


@fast_kernel
def _multiple(data: Data) -> float:
    """The largest multiple of the demand that `data.forward` carries, by Dinkelbach's method.

    Leaves a flow in `spare`, and in `is_inside` the side of the origins of a cut that allows no more.
    """
    for road in range(len(data.forward)):
        data.lanes[2 * road], data.lanes[2 * road + 1] = (
            data.forward[road],
            data.total[road] - data.forward[road],
        )
    multiple = math.inf
    data.is_reached[:] = True
    while True:
        capacity, demand, least = 0.0, 0.0, math.inf
        for node in range(len(data.demand)):
            if data.is_reached[node]:
                capacity += data.shelter[node]
                demand += data.demand[node]
                least = min(least, data.demand[node] if data.demand[node] > 0.0 else math.inf)
                for k in range(data.first_leaving[node], data.first_leaving[node + 1]):
                    if not data.is_reached[data.end[data.leaving[k]]]:
                        capacity += data.lanes[data.leaving[k]]
        if demand == 0.0 or capacity / demand >= multiple:
            return multiple
        multiple = capacity / demand
        for node in range(len(data.demand)):
            data.is_inside[node] = data.is_reached[node]
            data.supply[node], data.room[node] = multiple * data.demand[node], data.shelter[node]
        copy_array(data.spare, data.lanes)
        while _push(data, min(1e-11 * multiple * least, 1e-11)):
            pass


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float]:
    turned = repair(data, x)
    return _multiple(data), float(turned), 0.0


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """Today's layout; from the second time on, with a part of the roads redrawn."""
    share = random_uniform(run) ** 2 if data.has_constructed else 0.0
    data.has_constructed = True
    for road in range(len(x)):
        x[road] = data.today[road]
        if random_uniform(run) < share:
            x[road] = data.low[road] + random_integer(run, data.high[road] - data.low[road] + 1)


@fast_kernel
def improve(data: Data, x: np.ndarray, run: Data) -> float:
    """Turn lanes outwards across the binding cut, one at a time, after giving back those that carry nothing.

    Neither takes a lane that the present flow uses, so the multiple never falls. With no budget, a cut that has
    no lane left to turn proves the optimum.
    """
    if not spend(run, 1):
        return 0.0
    forward, today, turned = data.forward, data.today, repair(data, x)
    first = multiple = _multiple(data)
    is_new = True
    for _ in range(data.most_steps):
        for road in range(len(x) if is_new else 0):
            while forward[road] != today[road]:
                arc, step = (2 * road, -1) if forward[road] > today[road] else (2 * road + 1, 1)
                if data.spare[arc] < 1.0 - 1e-12:
                    break
                data.spare[arc] -= 1.0
                forward[road] += step
                turned -= 1
        chosen, direction, price, count = -1, 0, 0, 0
        for road in range(len(x)):
            step = int(data.is_inside[data.end[2 * road + 1]]) - int(data.is_inside[data.end[2 * road]])
            if step != 0 and data.low[road] <= forward[road] + step <= data.high[road]:
                change = abs(forward[road] + step - today[road]) - abs(forward[road] - today[road])
                if turned + change <= data.budget:
                    count += 1
                    if random_integer(run, count) == 0:
                        chosen, direction, price = road, step, change
        if chosen < 0 or not spend(run, 1):
            break
        forward[chosen] += direction
        turned += price
        before, multiple = multiple, _multiple(data)
        is_new = multiple > before * (1.0 + 1e-12)
        note_descent(run, multiple - first, 0.0)
    copy_array(x, forward)
    return multiple - first
