"""A plan holds each flight's gate and each gate's flights. The last gate is the apron, which takes any.

`data.cost[flight, gate]` is infinite where the flight may not stand. `data.options[flight]` lists its gates,
cheapest first, and then the apron; a gene indexes that list.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel

EXCHANGE, EJECT = range(2)
ZERO_FUEL = 1e-9


@fast_kernel(inline=True)
def _clash(data: Data, a: int, b: int) -> bool:
    return (data.arrival[a] < data.release[b]) & (data.arrival[b] < data.release[a])


@fast_kernel
def _free_gate(data: Data, plan: Data, flight: int, start: int, ignored: int, barred: int) -> int:
    """The first free gate in the flight's list from `start` on, wrapping round; else the apron."""
    count = data.option_count[flight]
    for k in range(start, start + count):
        gate = data.options[flight, k if k < count else k - count]
        free = gate != barred
        for place in range(plan.count[gate]):
            other = plan.flights[gate, place]
            if _clash(data, flight, other) and other != ignored:
                free = False
                break
        if free:
            return gate
    return data.apron


@fast_kernel(inline=True)
def _add(plan: Data, flight: int, gate: int) -> None:
    plan.gate[flight], plan.place[flight] = gate, plan.count[gate]
    plan.flights[gate, plan.count[gate]] = flight
    plan.count[gate] += 1


@fast_kernel
def assign(data: Data, plan: Data, x: np.ndarray) -> None:
    """Flights whose gene names the apron come last, and take their cheapest free gate."""
    for gate in range(len(plan.count)):
        plan.count[gate] = 0
    for late in range(2):
        for flight in data.order:
            if (x[flight] == data.option_count[flight]) == late:
                _add(plan, flight, _free_gate(data, plan, flight, x[flight] * (1 - late), -1, -1))


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, ...]:
    plan, extra = data.decoded, data.extra_fuel
    assign(data, plan, x)
    cost, fuel, walk, idle, unfairness, moved = data.all_idle, 0.0, 0.0, data.all_idle, 0.0, 0.0
    for flight in range(len(x)):
        gate, original = plan.gate[flight], data.original[flight]
        cost += data.cost[flight, gate]
        fuel += data.fuel_price * data.burn[flight] * data.taxi[gate]
        walk += data.walk_price[flight] * data.walk[gate]
        idle -= data.idle_price[gate] * data.stay[flight]
        if original >= 0 and gate != original:
            moved += 1.0
            change = data.burn[flight] * (data.taxi[gate] - data.taxi[original])
            extra[data.size[flight], data.airline[flight]] += change
    sizes, airlines = extra.shape
    for size in range(sizes):
        total = largest = 0.0
        for airline in range(airlines):
            total += extra[size, airline]
            largest = max(largest, abs(extra[size, airline]))
        for airline in range(airlines):
            if abs(total) > ZERO_FUEL:
                unfairness += abs(1.0 / airlines - extra[size, airline] / total)
            extra[size, airline] = 0.0
        if abs(total) <= ZERO_FUEL < largest:
            unfairness += 2.0
    return cost, fuel, walk, idle, unfairness, moved, float(plan.count[data.apron])


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """Each flight takes its cheapest free gate; if some find none, the original plan may do better."""
    for flight in range(len(x)):
        x[flight] = 0
    assign(data, data.decoded, x)
    left = data.decoded.count[data.apron]
    assign(data, data.decoded, data.original_genes)
    if data.decoded.count[data.apron] < left:
        copy_array(x, data.original_genes)


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    assign(data, data.plan, x)


@fast_kernel
def store(data: Data, x: np.ndarray) -> None:
    for flight in range(len(x)):
        x[flight] = data.gene[flight, data.plan.gate[flight]]


@fast_kernel
def _list_moves(data: Data, kind: int, flight: int, gate: int) -> int:
    """Who goes where when `flight` takes `gate`, in `data.movers` and `data.targets`; 0 for no such move.

    EXCHANGE trades between the two gates all flights that are linked by clashes (a Kempe chain).
    EJECT sends those in the way to their cheapest free gates.
    """
    plan, movers, targets, home = data.plan, data.movers, data.targets, data.plan.gate[flight]
    if gate == home or data.cost[flight, gate] == np.inf or (kind == EXCHANGE and home == data.apron):
        return 0
    data.stamp += 1
    movers[0], targets[0], data.seen[flight] = flight, gate, data.stamp
    count, done = 1, 0
    while done < (count if kind == EXCHANGE else 1):
        mover, target = movers[done], targets[done]
        done += 1
        for place in range(plan.count[target]):
            other = plan.flights[target, place]
            if _clash(data, mover, other) and data.seen[other] != data.stamp:
                to = plan.gate[mover] if kind == EXCHANGE else _free_gate(data, plan, other, 0, flight, gate)
                if data.cost[other, to] == np.inf or data.pinned[other]:
                    return 0
                movers[count], targets[count], data.seen[other] = other, to, data.stamp
                count += 1
    return count


@fast_kernel
def delta(data: Data, x: np.ndarray, kind: int, flight: int, gate: int) -> tuple[float, float]:
    count = _list_moves(data, kind, flight, gate)
    if count == 0:
        return NO_MOVE, 0.0
    change, stranded = 0.0, 0
    for k in range(count):
        mover, target = data.movers[k], data.targets[k]
        change += data.cost[mover, target] - data.cost[mover, data.plan.gate[mover]]
        stranded += int(target == data.apron) - int(data.plan.gate[mover] == data.apron)
    return change, float(stranded)


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, flight: int, gate: int) -> None:
    plan = data.plan
    for k in range(_list_moves(data, kind, flight, gate)):
        mover = data.movers[k]
        home, place = plan.gate[mover], plan.place[mover]
        plan.count[home] -= 1
        last = plan.flights[home, plan.count[home]]
        plan.flights[home, place], plan.place[last] = last, place
        _add(plan, mover, data.targets[k])
