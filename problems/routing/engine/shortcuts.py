"""The change of arcs by the commonest moves, read off the few customers that they concern."""

import math

from metaopt.kernels import Data, fast_kernel

from .arcs import arc
from .moves import ALONE, BEFORE, SWAP, SWAP_STAR, TAILS, TWO_AFTER, TWO_OPT

NO_SHORTCUT = -math.inf


@fast_kernel(inline=True)
def arc_change(net: Data, plan: Data, kind: int, u: int, j: int) -> float:
    """Infinite if a route would be overloaded. NO_SHORTCUT for what is no move, or needs `describe`."""
    if kind == ALONE or j >= net.near.shape[1] or net.paired:
        return NO_SHORTCUT
    v, arcs = net.near[u, j], net.distance
    r, s, p, q = plan.route_of[u], plan.route_of[v], plan.position[u], plan.position[v]
    if r < 0 or s < 0:
        return NO_SHORTCUT
    before_u, after_u = plan.nodes[r, p - 1], plan.nodes[r, p + 1]
    before_v, after_v = plan.nodes[s, q - 1], plan.nodes[s, q + 1]
    if kind <= TWO_AFTER:
        count, gap = 2 if kind == TWO_AFTER else 1, q - 1 if kind == BEFORE else q
        if p + count - 1 > plan.size[r] or count == plan.size[r] or (r == s and p - 1 <= gap < p + count):
            return NO_SHORTCUT
        if r != s and plan.load[r, p + count - 1] - plan.load[r, p - 1] > plan.room[s]:
            return math.inf
        last, beyond = plan.nodes[r, p + count - 1], plan.nodes[r, p + count]
        left, right = plan.nodes[s, gap], plan.nodes[s, gap + 1]
        added = arc(arcs, before_u, beyond) + arc(arcs, left, u) + arc(arcs, last, right)
        return added - arc(arcs, before_u, u) - arc(arcs, last, beyond) - arc(arcs, left, right)
    if kind == SWAP or kind == SWAP_STAR:
        heavier = net.demand[u] - net.demand[v]
        if r != s and (heavier > plan.room[s] or -heavier > plan.room[r]):
            return math.inf
        if kind == SWAP_STAR or after_u == v or before_u == v:
            return NO_SHORTCUT
        added = (
            arc(arcs, before_u, v) + arc(arcs, v, after_u) + arc(arcs, before_v, u) + arc(arcs, u, after_v)
        )
        return (
            added
            - arc(arcs, before_u, u)
            - arc(arcs, u, after_u)
            - arc(arcs, before_v, v)
            - arc(arcs, v, after_v)
        )
    if r == s:
        if not net.symmetric or abs(p - q) < 2:
            return NO_SHORTCUT
        a, b = (after_u, after_v) if kind == TWO_OPT else (before_u, before_v)
        return arc(arcs, u, v) + arc(arcs, a, b) - arc(arcs, u, a) - arc(arcs, v, b)
    vehicle, head = plan.vehicle[r], plan.load[r, p]
    if vehicle != plan.vehicle[s]:
        return NO_SHORTCUT
    other_head = plan.load[s, q - 1 if kind == TAILS else q]
    tail, other_tail = plan.load[r, plan.size[r]] - head, plan.load[s, plan.size[s]] - other_head
    if kind == TAILS:
        if max(head + other_tail, other_head + tail) > net.capacity[vehicle]:
            return math.inf
        if p == plan.size[r] and q == 1:
            return NO_SHORTCUT
        return arc(arcs, u, v) + arc(arcs, before_v, after_u) - arc(arcs, u, after_u) - arc(arcs, before_v, v)
    if max(head + other_head, tail + other_tail) > net.capacity[vehicle]:
        return math.inf
    if (
        not net.symmetric
        or net.start[vehicle] != net.end[vehicle]
        or (p == plan.size[r] and q == plan.size[s])
    ):
        return NO_SHORTCUT
    return arc(arcs, u, v) + arc(arcs, after_u, after_v) - arc(arcs, u, after_u) - arc(arcs, v, after_v)
