"""The compiled user-equilibrium solver: Algorithm B (Dial, 2006).

Each origin keeps a bush, an acyclic set of links that carries its flow, and shifts flow inside it from the
slowest used route to the quickest. Memory is fixed at origins times links. Every solve starts cold, so that
its result does not depend on earlier ones.
"""

from typing import Any

import numpy as np

from metaopt import InputError, Parameter
from metaopt.kernels import Data, Shared, fast_kernel

from .network import Network, Trips

GAP = Parameter(
    None,
    "the relative gap of an equilibrium; by default 1e-10 up to 20 links, and 1e-8 beyond",
    low=1e-12,
    high=1e-2,
)
MOST_ORIGIN_LINKS = 20_000_000
_MOST_ROUNDS, _PASSES = 2000, 12


def default_gap(network: Network) -> float:
    return 1e-10 if len(network.tail) <= 20 else 1e-8


def new_solver(network: Network, trips: Trips, gap: float, toll: np.ndarray | None = None) -> Data:
    """Set `capacity` (0 closes a link) and call `equilibrate`. Drivers weigh a toll as time."""
    nodes, links = network.nodes, len(network.tail)
    rows = {origin: row for row, origin in enumerate(sorted({origin for origin, _ in trips}))}
    if len(rows) * max(links, nodes) > MOST_ORIGIN_LINKS:
        raise InputError(
            f"{len(rows)} origins times {max(links, nodes)} links or nodes exceed {MOST_ORIGIN_LINKS}"
        )
    demand = np.zeros((len(rows), nodes))
    for (origin, destination), flow in trips.items():
        demand[rows[origin], destination] = flow
    leaving = np.argsort(network.tail, kind="stable")
    return Data(
        tail=network.tail,
        head=network.head,
        leaving=leaving,
        first_leaving=np.searchsorted(network.tail[leaving], np.arange(nodes + 1)),
        first_through=network.first_through,
        free_time=network.free_time,
        coefficient=network.coefficient,
        power=network.power,
        toll=np.zeros(links) if toll is None else toll,
        capacity=network.capacity.copy(),
        origins=np.array(list(rows), np.int64),
        demand=Shared(demand),
        tolerance=gap,
        flow=np.zeros(links),
        cost=np.zeros(links),
        slope=np.zeros(links),
        origin_flow=np.zeros((len(rows), links)),
        bush=np.zeros((len(rows), links), np.int32),  # its links, each after all that lead to its tail
        bush_size=np.zeros(len(rows), np.int64),
        is_settled=np.zeros(len(rows), bool),
        in_bush=np.zeros(links, bool),
        quickest=np.zeros(nodes),
        slowest=np.zeros(nodes),
        quick_link=np.zeros(nodes, np.int64),
        slow_link=np.zeros(nodes, np.int64),
        rank=np.zeros(nodes, np.int64),
        order=np.zeros(nodes, np.int64),
        heap_cost=np.zeros(links + 1),
        heap_node=np.zeros(links + 1, np.int64),
    )


def solved_flows(solver: Data) -> dict[str, Any]:
    """The last equilibrium as a solution carries it. Nodes and links count from 1."""
    by_origin = {
        str(origin + 1): {str(link + 1): float(flows[link]) for link in np.flatnonzero(flows)}
        for origin, flows in zip(solver.origins, solver.origin_flow)
    }
    return {"links": solver.flow.tolist(), "by_origin": by_origin}


@fast_kernel(inline=True)
def _set_flow(net: Data, link: int, flow: float) -> None:
    net.flow[link] = flow
    ratio, power = max(flow, 0.0) / net.capacity[link], net.power[link]
    rise = ratio * ratio * ratio if power == 4.0 else ratio ** (power - 1.0)
    rise *= net.free_time[link] * net.coefficient[link]
    net.cost[link] = net.free_time[link] + rise * ratio + net.toll[link]
    net.slope[link] = rise * power / net.capacity[link]


@fast_kernel
def _shortest_routes(net: Data, origin: int) -> int:
    """Dijkstra's method. Fills `quickest`, `quick_link` and `order`, and returns how many nodes it reaches."""
    costs, nodes, quickest = net.heap_cost, net.heap_node, net.quickest
    quickest[:] = np.inf
    quickest[origin], costs[0], nodes[0] = 0.0, 0.0, origin
    size, reached = 1, 0
    while size:
        cost, node = costs[0], nodes[0]
        size -= 1
        hole, child = 0, 1
        while child < size:
            child += child + 1 < size and costs[child + 1] < costs[child]
            if costs[child] >= costs[size]:
                break
            costs[hole], nodes[hole] = costs[child], nodes[child]
            hole, child = child, 2 * child + 1
        costs[hole], nodes[hole] = costs[size], nodes[size]
        if cost > quickest[node]:
            continue
        net.order[reached] = node
        reached += 1
        if node < net.first_through and node != origin:
            continue
        for k in range(net.first_leaving[node], net.first_leaving[node + 1]):
            link = net.leaving[k]
            head, arrival = net.head[link], cost + net.cost[link]
            if arrival < quickest[head]:
                quickest[head], net.quick_link[head], hole = arrival, link, size
                size += 1
                while hole and costs[(hole - 1) >> 1] > arrival:
                    costs[hole], nodes[hole] = costs[(hole - 1) >> 1], nodes[(hole - 1) >> 1]
                    hole = (hole - 1) >> 1
                costs[hole], nodes[hole] = arrival, head
    return reached


@fast_kernel
def _label(net: Data, row: int) -> None:
    """The quickest route and the slowest used route to each node of a bush, and the nodes' ranks in it."""
    flow, quickest, slowest = net.origin_flow[row], net.quickest, net.slowest
    quickest[:], slowest[:] = np.inf, -1.0
    quickest[net.origins[row]], slowest[net.origins[row]], net.rank[net.origins[row]] = 0.0, 0.0, -1
    for k in range(net.bush_size[row]):
        link = net.bush[row, k]
        tail, head, cost = net.tail[link], net.head[link], net.cost[link]
        net.rank[head] = k
        if quickest[tail] + cost < quickest[head]:
            quickest[head], net.quick_link[head] = quickest[tail] + cost, link
        if slowest[tail] < 0.0:
            flow[link] = 0.0  # nothing arrives at its tail, so any flow is left over from rounding
        elif flow[link] > 0.0 and slowest[tail] + cost > slowest[head]:
            slowest[head], net.slow_link[head] = slowest[tail] + cost, link


@fast_kernel
def _renew_bush(net: Data, row: int) -> None:
    """After `_label`, drop idle links and add those that shorten a longest route, which cannot close a cycle."""
    origin, bush, longest, waiting = net.origins[row], net.bush[row], net.slowest, net.rank
    net.in_bush[:], longest[:], waiting[:] = False, -1.0, 0
    longest[origin] = 0.0
    for k in range(net.bush_size[row]):
        link, head = bush[k], net.head[bush[k]]
        if net.origin_flow[row, link] > 0.0 or net.quick_link[head] == link:
            net.in_bush[link] = True
            longest[head] = max(longest[head], longest[net.tail[link]] + net.cost[link])
    for other in range(len(net.tail)):
        tail, head = net.tail[other], net.head[other]
        if tail >= net.first_through or tail == origin:
            net.in_bush[other] |= longest[tail] >= 0.0 and longest[tail] + net.cost[other] < longest[head]
        waiting[head] += net.in_bush[other]
    net.order[0], done, reached, size = origin, 0, 1, 0
    while done < reached:
        node = net.order[done]
        done += 1
        for k in range(net.first_leaving[node], net.first_leaving[node + 1]):
            other = net.leaving[k]
            if net.in_bush[other]:
                bush[size], head = other, net.head[other]
                size += 1
                waiting[head] -= 1
                if waiting[head] == 0:
                    net.order[reached] = head
                    reached += 1
    net.bush_size[row] = size


@fast_kernel
def _shift(net: Data, row: int, threshold: float) -> bool:
    """After `_label`, take a Newton step at each node whose routes differ by more than this share."""
    flow, is_shifted = net.origin_flow[row], False
    for k in range(net.bush_size[row] - 1, -1, -1):
        node = net.head[net.bush[row, k]]
        if net.rank[node] != k or net.slowest[node] <= net.quickest[node] * (1.0 + threshold):
            continue
        if net.slow_link[node] == net.quick_link[node]:
            continue
        # Walk back along both routes to where they part.
        quick, slow, saving, slope, most = node, node, 0.0, 0.0, np.inf
        while quick != slow or quick == node:
            if net.rank[slow] >= net.rank[quick]:
                link = net.slow_link[slow]
                slow, saving, most = net.tail[link], saving + net.cost[link], min(most, flow[link])
            else:
                link = net.quick_link[quick]
                quick, saving = net.tail[link], saving - net.cost[link]
            slope += net.slope[link]
        if saving > 0.0 and most > 0.0:
            is_shifted, step = True, min(most, saving / slope)
            for links, change in ((net.slow_link, -step), (net.quick_link, step)):
                end = node
                while end != slow:
                    link = links[end]
                    flow[link] += change
                    _set_flow(net, link, net.flow[link] + change)
                    end = net.tail[link]
    return is_shifted


@fast_kernel
def equilibrate(net: Data) -> tuple[float, float]:
    """The total travel time, and a violation: the demand that has no route, plus 1 if the gap is not reached."""
    rows, links, unserved, time = len(net.origins), len(net.tail), 0.0, 0.0
    net.origin_flow[:], net.flow[:] = 0.0, 0.0
    for link in range(links):
        net.cost[link] = np.inf
        if net.capacity[link] > 0.0:
            _set_flow(net, link, 0.0)
    for row in range(rows):
        reached, onward = _shortest_routes(net, net.origins[row]), net.slowest
        net.bush_size[row] = reached - 1
        for node in range(len(onward)):
            onward[node] = net.demand[row, node]
            unserved += onward[node] if net.quickest[node] == np.inf else 0.0
        for k in range(reached - 1, 0, -1):
            link, flow = net.quick_link[net.order[k]], onward[net.order[k]]
            net.bush[row, k - 1], net.origin_flow[row, link] = link, flow
            onward[net.tail[link]] += flow
            _set_flow(net, link, net.flow[link] + flow)
    for turn in range(_MOST_ROUNDS + 1):
        total, least, time = 0.0, 0.0, 0.0
        net.flow[:] = 0.0
        for row in range(rows):
            for k in range(net.bush_size[row]):
                net.flow[net.bush[row, k]] += net.origin_flow[row, net.bush[row, k]]
        for link in range(links):
            if net.capacity[link] > 0.0:
                _set_flow(net, link, net.flow[link])
                total += net.flow[link] * net.cost[link]
                time += net.flow[link] * (net.cost[link] - net.toll[link])
        for row in range(rows):
            for k in range(_shortest_routes(net, net.origins[row])):
                least += net.demand[row, net.order[k]] * net.quickest[net.order[k]]
        # The check allows twice the tolerance, so that rounding never makes the two disagree on a solved case.
        if total - least <= net.tolerance * total * (2.0 if turn == _MOST_ROUNDS else 1.0):
            return time, unserved
        if turn == _MOST_ROUNDS:
            break
        threshold = 0.02 * (total - least) / total
        net.is_settled[:] = False
        for step in range(_PASSES):
            for row in range(rows):
                if step == 0:
                    _label(net, row)
                    _renew_bush(net, row)
                if not net.is_settled[row]:
                    _label(net, row)
                    net.is_settled[row] = not _shift(net, row, threshold)
    return time, unserved + 1.0
