"""Moves between a customer u and its neighbour v, each told as pieces of the present routes.

A move makes one or two routes, its *sides*. `plan.pieces[side]` lists (route, from, to), backwards where from
is above to, and `plan.targets[side]` is the route that they replace, or -1.
"""

import math

from metaopt.kernels import Data, fast_kernel

from .arcs import arc
from .plan import has_vehicle

KINDS = 8
AFTER, BEFORE, TWO_AFTER, SWAP, TWO_OPT, TAILS, SWAP_STAR, ALONE = range(KINDS)


@fast_kernel
def _add(plan: Data, side: int, r: int, first: int, last: int) -> None:
    """Positions first..last, if there are any."""
    k = plan.piece_count[side]
    plan.pieces[side, k, 0], plan.pieces[side, k, 1], plan.pieces[side, k, 2] = r, first, last
    plan.piece_count[side] = k + (first <= last)


@fast_kernel
def _add_backwards(plan: Data, side: int, r: int, first: int, last: int) -> None:
    k = plan.piece_count[side]
    plan.pieces[side, k, 0], plan.pieces[side, k, 1], plan.pieces[side, k, 2] = r, last, first
    plan.piece_count[side] = k + (first <= last)


@fast_kernel
def _exchange(
    plan: Data, side: int, r: int, gone: int, count: int, after: int, s: int, p: int, q: int
) -> None:
    """Route r without `count` customers from position `gone` on, and with p..q of route s after `after`."""
    if after < gone:
        _add(plan, side, r, 1, after)
        _add(plan, side, s, p, q)
        _add(plan, side, r, after + 1, gone - 1)
        _add(plan, side, r, gone + count, plan.size[r])
    else:
        _add(plan, side, r, 1, gone - 1)
        _add(plan, side, r, gone + count, after)
        _add(plan, side, s, p, q)
        _add(plan, side, r, after + 1, plan.size[r])


@fast_kernel
def _replace_two(plan: Data, side: int, r: int, p: int, q: int, s: int, a: int, b: int, count: int) -> None:
    """Route r with `count` (0 or 1) customers from a and b of route s in place of those at p < q."""
    _add(plan, side, r, 1, p - 1)
    _add(plan, side, s, a, a + count - 1)
    _add(plan, side, r, p + 1, q - 1)
    _add(plan, side, s, b, b + count - 1)
    _add(plan, side, r, q + 1, plan.size[r])


@fast_kernel
def _best_gap(net: Data, plan: Data, customer: int, r: int, first: int, gone: int) -> int:
    """The position from `first` on after which the detour is least, once position `gone` is empty."""
    nodes, best, least = plan.nodes[r], first, math.inf
    for p in range(first, plan.size[r] + 1):
        q = p + 2 if p + 1 == gone else p + 1
        detour = arc(net.distance_into, customer, nodes[p]) + arc(net.distance, customer, nodes[q])
        detour -= arc(net.distance, nodes[p], nodes[q])
        if detour >= least or p == gone:
            continue
        if not net.has_windows or (
            plan.leave[r, p] <= net.due[customer] and net.ready[customer] <= plan.latest[r, q]
        ):
            best, least = p, detour
    return best


@fast_kernel(inline=True)
def neighbour(net: Data, plan: Data, u: int, j: int) -> int:
    """The j-th nearest. With prizes whole districts are left out, and there a served customer stands in."""
    v = net.near[u, j]
    if plan.route_of[v] < 0 and net.has_prizes and plan.route_of[u] < 0 and plan.top > 0:
        r = (u + j) % plan.top
        if plan.size[r] > 0:
            v = plan.nodes[r, 1 + (u + j) // plan.top % plan.size[r]]
    return v


@fast_kernel
def describe(net: Data, plan: Data, kind: int, u: int, j: int) -> tuple[bool, int, int]:
    """Write a move's pieces. Returns whether it is one, who gains a route by it and who loses one (or -1)."""
    none, plain = (False, -1, -1), (True, -1, -1)
    r, p = plan.route_of[u], plan.position[u]
    plan.piece_count[0] = plan.piece_count[1] = 0
    plan.targets[0], plan.targets[1] = r, -1
    comes = -1
    if r < 0:
        if net.paired:
            return none
        r, p, comes = plan.slots + 1, 1, u
        plan.nodes[r, 1], plan.load[r, 1], plan.size[r], plan.vehicle[r] = u, net.demand[u], 1, -1
    size = plan.size[r]
    low = high = p
    if net.paired:
        low, high = min(p, plan.position[net.partner[u]]), max(p, plan.position[net.partner[u]])

    if kind == ALONE:  # j picks the vehicle type for u alone, then for u and all after it; the last drops u
        types = len(net.count)
        if j == 2 * types and comes < 0 and not net.splits and not net.paired:
            _exchange(plan, 0, r, p, 1, 0, r, 1, 0)
            return True, -1, u
        if j >= 2 * types or not has_vehicle(net, plan, j % types) or (j >= types and comes >= 0):
            return none
        whole = p == 1 if j >= types else size == 1 + net.paired
        if whole and plan.vehicle[r] == j % types:
            return none
        plan.targets[1], plan.vehicle[plan.slots] = plan.slots, j % types
        if j >= types:
            _add(plan, 0, r, 1, p - 1)
            _add(plan, 1, r, p, size)
        else:
            _replace_two(plan, 0, r, low, high, r, 1, 1, 0)
            _add(plan, 1, r, low, low)
            _add(plan, 1, r, high, high if net.paired else 0)
        return True, comes, -1

    if j >= net.near.shape[1]:
        return none
    v = neighbour(net, plan, u, j)
    s, q = plan.route_of[v], plan.position[v]
    if s < 0:
        return none
    after, count = q - 1 if kind == BEFORE else q, 2 if kind == TWO_AFTER else 1
    if p + count - 1 > size:
        return none
    if r == s:
        low, high = min(p, q), max(p, q)
        if kind <= TWO_AFTER:
            if p - 1 <= after < p + count:
                return none
            _exchange(plan, 0, r, p, count, after, r, p, p + count - 1)
        elif kind == SWAP:
            _replace_two(plan, 0, r, low, high, r, high, low, 1)
        elif kind == SWAP_STAR or high - low < 2:
            return none
        else:  # the two reversals that make u and v adjacent
            low, high = (low + 1, high) if kind == TWO_OPT else (low, high - 1)
            _add(plan, 0, r, 1, low - 1)
            _add_backwards(plan, 0, r, low, high)
            _add(plan, 0, r, high + 1, size)
        return plain

    plan.targets[1] = s
    if kind in (TWO_OPT, TAILS):
        if comes >= 0 or (kind == TWO_OPT and net.paired):
            return none
        _add(plan, 0, r, 1, p)
        if kind == TAILS:
            _add(plan, 0, s, q, plan.size[s])
            _add(plan, 1, s, 1, q - 1)
            _add(plan, 1, r, p + 1, size)
        else:
            _add_backwards(plan, 0, s, 1, q)
            _add_backwards(plan, 1, r, p + 1, size)
            _add(plan, 1, s, q + 1, plan.size[s])
        return plain
    if net.paired:  # whole requests change routes
        if kind == SWAP:
            a, b = min(q, plan.position[net.partner[v]]), max(q, plan.position[net.partner[v]])
            _replace_two(plan, 0, r, low, high, s, a, b, 1)
            _replace_two(plan, 1, s, a, b, r, low, high, 1)
        elif kind <= BEFORE and net.leads[u]:
            gap = _best_gap(net, plan, net.partner[u], s, after, -1)
            _replace_two(plan, 0, r, low, high, r, 1, 1, 0)
            _add(plan, 1, s, 1, after)
            _add(plan, 1, r, low, low)
            _add(plan, 1, s, after + 1, gap)
            _add(plan, 1, r, high, high)
            _add(plan, 1, s, gap + 1, plan.size[s])
        else:
            return none
        return plain
    if kind <= TWO_AFTER:
        _exchange(plan, 0, r, p, count, 0, r, 1, 0)
        _exchange(plan, 1, s, after + 1, 0, after, r, p, p + count - 1)
        return True, comes, -1
    here, there, heavier = p - 1, q - 1, net.demand[u] - net.demand[v]
    if kind == SWAP_STAR and heavier <= plan.room[s] and (comes >= 0 or -heavier <= plan.room[r]):
        there = _best_gap(net, plan, u, s, 0, q)
        here = here if comes >= 0 else _best_gap(net, plan, v, r, 0, p)
    _exchange(plan, 0, r, p, 1, here, s, q, q)
    _exchange(plan, 1, s, q, 1, there, r, p, p)
    return True, comes, v if comes >= 0 else -1


@fast_kernel(inline=True)
def side_cost(net: Data, plan: Data, side: int) -> float:
    """A side's cost without its surcharge; infinite if it is overloaded."""
    if plan.piece_count[side] == 0:
        return 0.0
    vehicle = plan.vehicle[plan.targets[side]]
    here, cost, load = net.start[vehicle], net.fixed_cost[vehicle], 0.0
    for k in range(plan.piece_count[side]):
        r, first, last = plan.pieces[side, k, 0], plan.pieces[side, k, 1], plan.pieces[side, k, 2]
        low, high = min(first, last), max(first, last)
        cost += arc(net.distance, here, plan.nodes[r, first])
        if net.symmetric or first <= last:
            cost += plan.along[r, high] - plan.along[r, low]
        else:
            for p in range(low, high):
                cost += arc(net.distance, plan.nodes[r, p + 1], plan.nodes[r, p])
        load += plan.load[r, high] - plan.load[r, low - 1]
        here = plan.nodes[r, last]
    return cost + arc(net.distance, here, net.end[vehicle]) if load <= net.capacity[vehicle] else math.inf


@fast_kernel
def meets_windows(net: Data, plan: Data, side: int) -> bool:
    """A first piece that stays first and a last that stays last are checked in constant time."""
    vehicle, pieces = plan.vehicle[plan.targets[side]], plan.piece_count[side]
    here = net.start[vehicle]
    time = net.ready[here]
    for k in range(pieces):
        r, first, last = plan.pieces[side, k, 0], plan.pieces[side, k, 1], plan.pieces[side, k, 2]
        if first <= last and plan.vehicle[r] == vehicle:
            if k == 0 and first == 1:
                here, time = plan.nodes[r, last], plan.leave[r, last]
                continue
            if k == pieces - 1 and last == plan.size[r]:
                return time + arc(net.travel, here, plan.nodes[r, first]) <= plan.latest[r, first]
        for step in range(abs(last - first) + 1):
            node = plan.nodes[r, first + step if first <= last else first - step]
            time = max(time + arc(net.travel, here, node), net.ready[node])
            if time > net.due[node]:
                return False
            here, time = node, time + net.service[node]
    return time + arc(net.travel, here, net.end[vehicle]) <= net.due[net.end[vehicle]]


@fast_kernel
def write_side(net: Data, plan: Data, side: int) -> int:
    """Into `plan.drafts[side]`, with its terminals. Counts its customers."""
    vehicle, draft, count = plan.vehicle[plan.targets[side]], plan.drafts[side], 0
    for k in range(plan.piece_count[side]):
        r, first, last = plan.pieces[side, k, 0], plan.pieces[side, k, 1], plan.pieces[side, k, 2]
        for step in range(abs(last - first) + 1):
            count += 1
            draft[count] = plan.nodes[r, first + step if first <= last else first - step]
    draft[0], draft[count + 1] = net.start[vehicle], net.end[vehicle]
    return count


@fast_kernel(inline=True)
def _edge(net: Data, a: int, b: int) -> int:
    return min(a, b) * len(net.demand) + max(a, b)


@fast_kernel
def edges(net: Data, plan: Data, kind: int, u: int, j: int) -> tuple[int, int, int, int]:
    """Two edges that a move makes and two that it cuts. An absent customer has an edge to itself."""
    v = u if kind == ALONE else neighbour(net, plan, u, j)
    before_u = after_u = u
    before_v = after_v = v
    if plan.route_of[u] >= 0:
        nodes = plan.nodes[plan.route_of[u]]
        before_u, after_u = nodes[plan.position[u] - 1], nodes[plan.position[u] + 1]
    if plan.route_of[v] >= 0:
        nodes = plan.nodes[plan.route_of[v]]
        before_v, after_v = nodes[plan.position[v] - 1], nodes[plan.position[v] + 1]
    if kind in (SWAP, SWAP_STAR):  # their features are customers in routes, numbered after the edges
        rows = len(plan.size)
        first = len(net.demand) ** 2 + 1
        r, s, row_u, row_v = plan.route_of[u], plan.route_of[v], first + u * rows, first + v * rows
        return row_u + s, row_v + r, row_u + r, row_v + s
    # It makes a-b and c-d, and cuts u-e and owner-f. A relocation is tabu by its one edge to v.
    a, b, c, d, e, f = u, v, u, v, before_u, after_u
    owner = u
    if kind == TWO_OPT:
        c, d, e, owner, f = after_u, after_v, after_u, v, after_v
    elif kind == TAILS and plan.route_of[u] == plan.route_of[v]:
        c, d, owner, f = before_u, before_v, v, before_v
    elif kind == TAILS:
        c, d, e, owner, f = after_u, before_v, after_u, v, before_v
    elif kind == ALONE and j < 2 * len(net.count):
        b = d = net.start[j % len(net.count)]
    return _edge(net, a, b), _edge(net, c, d), _edge(net, u, e), _edge(net, owner, f)
