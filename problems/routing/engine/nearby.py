"""Insertion in a large instance, at a cost that does not grow with the number of routes."""

from metaopt.kernels import Data, fast_kernel

from .arcs import arc
from .plan import draft_with, is_feasible

# Added cost, route, and the positions after which the customer and its delivery go.
# Route -1 - v is a new one for vehicle type v. The position is NOWHERE if there is no place.
Place = tuple[float, int, int, int]
_PASSING = 8


@fast_kernel(inline=True)
def _try_place(net: Data, plan: Data, c: int, r: int, p: int, cost: float, best: Place) -> Place:
    """After position p of route r. `cost` is that of the two new arcs."""
    plan.scored += 1
    cost -= plan.along[r, p + 1] - plan.along[r, p]
    if cost >= best[0] or (net.timed and not _is_in_time(net, plan, c, r, p)):
        return best
    plan.blink -= 1
    return best if plan.blink == -1 else (cost, r, p, p)


@fast_kernel
def _is_in_time(net: Data, plan: Data, c: int, r: int, p: int) -> bool:
    begin = max(plan.leave[r, p] + arc(net.travel, plan.nodes[r, p], c), net.ready[c])
    onward = net.service[c] + arc(net.travel, c, plan.nodes[r, p + 1])
    if begin > net.due[c] or begin + onward > plan.latest[r, p + 1]:
        return False
    if not net.has_duration:
        return True
    return is_feasible(net, plan.vehicle[r], plan.drafts[0], draft_with(net, plan, r, c, p, p))


@fast_kernel
def scan_nearby(net: Data, plan: Data, c: int, best: Place, blink: int, barred: int) -> Place:
    """Beside the customer's nearest, and on the first and last legs of some routes, which pass far customers by.

    Those routes are the ones just ruined, and a few others in turn.
    """
    demand, plan.blink = net.demand[c], blink
    for other in net.places[c]:
        r = plan.route_of[other]
        if r >= 0 and plan.room[r] >= demand and r != barred:
            p, link = plan.position[other], arc(net.distance, c, other)
            for side in range(2):
                cost = link + arc(net.distance, c, plan.nodes[r, p + 2 * side - 1])
                best = _try_place(net, plan, c, r, p + side - 1, cost, best)
    recent = min(plan.just_ruined, _PASSING)
    for k in range(recent + min(_PASSING, plan.top)):
        if k >= recent:
            plan.passing = plan.passing + 1 if plan.passing + 1 < plan.top else 0
        r = plan.ruined[k] if k < recent else plan.passing
        if plan.room[r] >= demand and r != barred:
            for p in range(0, plan.size[r] + 1, plan.size[r]):
                cost = arc(net.distance, c, plan.nodes[r, p]) + arc(net.distance, c, plan.nodes[r, p + 1])
                best = _try_place(net, plan, c, r, p, cost, best)
    return best
