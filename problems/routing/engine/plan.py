"""Routes as rows of an array, with sums along each for constant-time checks, and undo in place."""

import math

import numpy as np

from metaopt.kernels import Data, fast_kernel

from .arcs import arc

# Leaving time, waiting so far, and by how much the start could be put off.
Timing = tuple[float, float, float]


@fast_kernel(inline=True)
def set_out(net: Data, start: int) -> Timing:
    return net.ready[start], 0.0, net.due[start] - net.ready[start]


@fast_kernel(inline=True)
def visit(net: Data, timing: Timing, here: int, there: int) -> Timing:
    """The timing after serving `there`. Its last part is negative once a window has been missed."""
    arrival = timing[0] + arc(net.travel, here, there)
    begin = max(arrival, net.ready[there])
    waited, spare = timing[1] + (begin - arrival), net.due[there] - begin
    return begin + net.service[there], waited, min(timing[2], spare if spare < 0.0 else waited + spare)


@fast_kernel(inline=True)
def ends_in_time(net: Data, timing: Timing, vehicle: int) -> bool:
    """A route's duration counts from the latest start that misses no window (Savelsbergh, 1992)."""
    spared = min(timing[1], timing[2]) if net.counts_waiting else timing[1]
    duration = timing[0] - net.ready[net.start[vehicle]] - spared
    return timing[2] >= 0.0 and duration <= net.duration[vehicle]


@fast_kernel
def is_feasible(net: Data, vehicle: int, nodes: np.ndarray, count: int) -> bool:
    """Load, time and pairing of a route with its terminals, from scratch."""
    timing, load, on_board = set_out(net, nodes[0]), 0.0, 0
    for p in range(1, count + 2):
        node = nodes[p]
        load += net.demand[node]
        if net.timed:
            timing = visit(net, timing, nodes[p - 1], node)
        if load > net.capacity[vehicle] or timing[2] < 0.0:
            return False
        if net.paired and p <= count:
            on_board += 1 if net.leads[node] else -1
            if not net.leads[node]:
                q = p - 1
                while q > 0 and nodes[q] != net.partner[node]:
                    q -= 1
                if q == 0:
                    return False
    return on_board == 0 and ends_in_time(net, timing, vehicle)


@fast_kernel
def draft_with(net: Data, plan: Data, r: int, customer: int, p: int, q: int) -> int:
    """Write route r with the customer inserted into the first draft, and count its customers."""
    draft, count = plan.drafts[0], 0
    for k in range(plan.size[r] + 2):
        draft[count] = plan.nodes[r, k]
        count += 1
        if k == p:
            draft[count] = customer
            count += 1
        if k == q and net.paired:
            draft[count] = net.partner[customer]
            count += 1
    return count - 2


@fast_kernel(inline=True)
def touch(plan: Data, r: int) -> None:
    """Call before a route changes."""
    if not plan.is_touched[r]:
        plan.is_touched[r] = True
        plan.touched[plan.touched_count] = r
        plan.touched_count += 1
        plan.saved_size[r], plan.saved_vehicle[r] = plan.size[r], plan.vehicle[r]
        plan.saved_surcharge[r] = plan.surcharge[r]
        for p in range(1, plan.size[r] + 1):
            plan.saved_nodes[r, p] = plan.nodes[r, p]


@fast_kernel
def refresh(net: Data, plan: Data, r: int, first: int) -> bool:
    """Work out all else from a route's customers, which are new from position `first` on. False if it is late."""
    count, vehicle, nodes = plan.size[r], plan.vehicle[r], plan.nodes[r]
    plan.clock += 1
    plan.changed_at[r] = plan.clock
    counted_as = vehicle if count else -1
    plan.length -= plan.lengths[r]
    plan.lengths[r] = 0.0
    if plan.counted_as[r] != counted_as:
        if plan.counted_as[r] >= 0:
            plan.used[plan.counted_as[r]] -= 1
            plan.routes -= 1
            plan.freed = r
        if count:
            plan.used[vehicle] += 1
            plan.routes += 1
            plan.top = max(plan.top, r + 1)
        plan.counted_as[r] = counted_as
        while plan.top > 0 and plan.counted_as[plan.top - 1] < 0:
            plan.top -= 1
    if count == 0:
        plan.cost[r], plan.surcharge[r], plan.room[r] = 0.0, 0.0, -math.inf
        return True
    nodes[0], nodes[count + 1] = net.start[vehicle], net.end[vehicle]
    along, load, here = plan.along[r, first - 1], plan.load[r, first - 1], nodes[first - 1]
    for p in range(first, count + 1):
        node = nodes[p]
        along += arc(net.distance, here, node)
        load += net.demand[node]
        plan.along[r, p], plan.load[r, p], plan.route_of[node], plan.position[node] = along, load, r, p
        here = node
    along += arc(net.distance, here, nodes[count + 1])
    plan.along[r, count + 1], plan.cost[r] = along, along + net.fixed_cost[vehicle]
    plan.room[r], plan.lengths[r] = net.capacity[vehicle] - load, along
    plan.length += along
    if not net.timed:
        return True
    plan.leave[r, 0] = net.ready[nodes[0]]
    time, in_time = plan.leave[r, first - 1], True
    for p in range(first, count + 2):
        node = nodes[p]
        time = max(time + arc(net.travel, nodes[p - 1], node), net.ready[node])
        in_time &= time <= net.due[node]
        time += net.service[node]
        plan.leave[r, p] = time
    time, busy = net.due[nodes[count + 1]], 0.0
    plan.latest[r, count + 1] = time
    for p in range(count, -1, -1):
        node = nodes[p]
        step = net.service[node] + arc(net.travel, node, nodes[p + 1])
        time = min(time - step, net.due[node])
        busy += step
        plan.latest[r, p] = time
    plan.busy[r] = busy
    return in_time


@fast_kernel(inline=True)
def has_vehicle(net: Data, plan: Data, vehicle: int) -> bool:
    return plan.used[vehicle] < net.count[vehicle] and plan.routes < plan.most_routes


@fast_kernel(inline=True)
def free_row(plan: Data) -> int:
    if plan.is_large and (plan.size[plan.freed] == 0 or plan.top < plan.slots):
        return plan.top if plan.size[plan.freed] else plan.freed
    r = 0
    while plan.size[r]:
        r += 1
    return r


@fast_kernel
def set_route(
    net: Data, plan: Data, r: int, vehicle: int, nodes: np.ndarray, count: int, extra: float
) -> None:
    """Make `nodes[1..count]` route r, with the surcharge `extra`. Call `list_absent` after the last change."""
    touch(plan, r)
    for p in range(1, count + 1):
        plan.nodes[r, p] = nodes[p]
    plan.size[r], plan.vehicle[r], plan.surcharge[r] = count, vehicle, extra
    refresh(net, plan, r, 1)


@fast_kernel(inline=True)
def list_absent(plan: Data) -> None:
    """Strike those who have found a route from the list of absent customers."""
    count = 0
    for k in range(plan.absent_count):
        plan.absent[count] = plan.absent[k]
        count += plan.route_of[plan.absent[k]] < 0
    plan.absent_count = count


@fast_kernel(inline=True)
def mark_absent(plan: Data, customer: int) -> None:
    plan.route_of[customer] = -1
    plan.absent[plan.absent_count] = customer
    plan.absent_count += 1


@fast_kernel
def clear(plan: Data) -> None:
    """No routes, and every customer absent."""
    for r in range(plan.top):
        touch(plan, r)
        plan.size[r], plan.counted_as[r], plan.lengths[r] = 0, -1, 0.0
        plan.cost[r], plan.surcharge[r], plan.room[r] = 0.0, 0.0, -math.inf
    for vehicle in range(len(plan.used)):
        plan.used[vehicle] = 0
    plan.top = plan.routes = plan.absent_count = plan.freed = plan.passing = plan.just_ruined = 0
    plan.length = 0.0
    for customer in range(len(plan.route_of)):
        mark_absent(plan, customer)


@fast_kernel
def copy_plan(net: Data, target: Data, source: Data) -> None:
    clear(target)
    for r in range(source.top):
        set_route(net, target, r, source.vehicle[r], source.nodes[r], source.size[r], source.surcharge[r])
    list_absent(target)


@fast_kernel
def copy_changes(net: Data, target: Data, source: Data, since: int) -> None:
    """For two plans that were alike when the source's clock stood at `since`. Equal routes are left alone."""
    for r in range(max(target.top, source.top)):
        count = source.size[r]
        differs = count != target.size[r] or (count > 0 and source.vehicle[r] != target.vehicle[r])
        for p in range(1, count + 1 if source.changed_at[r] > since else 0):
            differs |= source.nodes[r, p] != target.nodes[r, p]
        if differs:
            set_route(net, target, r, source.vehicle[r], source.nodes[r], count, source.surcharge[r])
    target.absent_count = 0
    for k in range(source.absent_count):
        mark_absent(target, source.absent[k])


@fast_kernel(inline=True)
def remember(plan: Data) -> None:
    for k in range(plan.touched_count):
        plan.is_touched[plan.touched[k]] = False
    plan.touched_count, plan.saved_absent_count = 0, plan.absent_count
    for k in range(plan.absent_count):
        plan.saved_absent[k] = plan.absent[k]


@fast_kernel
def restore(net: Data, plan: Data) -> None:
    """Go back to the routes last remembered."""
    for k in range(plan.touched_count):
        r = plan.touched[k]
        plan.is_touched[r] = False
        plan.size[r], plan.vehicle[r] = plan.saved_size[r], plan.saved_vehicle[r]
        plan.surcharge[r] = plan.saved_surcharge[r]
        for p in range(1, plan.size[r] + 1):
            plan.nodes[r, p] = plan.saved_nodes[r, p]
        refresh(net, plan, r, 1)
    plan.touched_count = plan.absent_count = 0
    for k in range(plan.saved_absent_count):
        mark_absent(plan, plan.saved_absent[k])
