"""Ways to take customers out of their routes."""

import math

from metaopt.kernels import Data, fast_kernel, random_integer, random_uniform

from .arcs import arc
from .plan import free_row, has_vehicle, is_feasible, mark_absent, refresh, set_route, touch

RUINS = {
    "string": 100.0,
    "related": 2.0,
    "worst": 1.0,
    "random": 1.0,
    "route": 1.0,
    "crossing": 35.0,
    "parting": 6.0,
}
STRING, RELATED, WORST, RANDOM, ROUTE, CROSSING, PARTING = range(len(RUINS))
RUIN_SIZE = 10
_LONGEST_STRING = 10.0
_SPLIT_CHANCE = 0.5  # that a string spares some customers in its middle
_STOP_CHANCE = 0.01  # that the spared part stops growing, at each customer


@fast_kernel
def release(net: Data, plan: Data, customer: int) -> None:
    """Mark a customer and its partner for removal. Their route keeps its shape until `close_gaps`."""
    r = plan.route_of[customer]
    if r < 0:
        return
    if not plan.is_ruined[r]:
        plan.is_ruined[r] = True
        plan.ruined[plan.ruined_count] = r
        plan.ruined_count += 1
    mark_absent(plan, customer)
    if net.paired:
        mark_absent(plan, net.partner[customer])


@fast_kernel
def close_gaps(net: Data, plan: Data) -> None:
    """The ruined routes stay listed, since their surcharges are out of date."""
    for k in range(plan.ruined_count):
        r = plan.ruined[k]
        touch(plan, r)
        nodes, count, first = plan.nodes[r], 0, 1
        for p in range(1, plan.size[r] + 1):
            nodes[count + 1] = nodes[p]
            count += plan.route_of[nodes[p]] >= 0
            first += count == p
        plan.size[r], plan.gap[r], plan.is_ruined[r] = count, first, False
        # Without the triangle inequality a shorter route may take longer.
        if not refresh(net, plan, r, first) or (
            net.has_duration and count > 0 and not is_feasible(net, plan.vehicle[r], nodes, count)
        ):
            for p in range(1, count + 1):
                mark_absent(plan, nodes[p])
            plan.size[r] = 0
            refresh(net, plan, r, 1)


@fast_kernel
def _append_end(plan: Data, side: int, count: int, r: int, is_head: bool, backwards: bool) -> int:
    """Append what lies before or behind a route's gap to a draft of `count` customers, and count again."""
    first, last = (1, plan.gap[r] - 1) if is_head else (plan.gap[r], plan.size[r])
    for p in range(first, last + 1):
        count += 1
        plan.drafts[side, count] = plan.nodes[r, first + last - p if backwards else p]
    return count


@fast_kernel
def _cross(net: Data, plan: Data, r: int, s: int, backwards: bool) -> bool:
    """Give r the tail of s, or its head backwards, and s the two other ends, if both are feasible."""
    for side in range(2):
        if side == 0:
            count = _append_end(plan, 0, _append_end(plan, 0, 0, r, True, False), s, backwards, backwards)
        else:
            count = _append_end(plan, 1, 0, r if backwards else s, not backwards, backwards)
            count = _append_end(plan, 1, count, s if backwards else r, False, False)
        draft = plan.drafts[side]
        vehicle, plan.piece_count[side] = plan.vehicle[s if side else r], count
        draft[0], draft[count + 1] = net.start[vehicle], net.end[vehicle]
        if count and not is_feasible(net, vehicle, draft, count):
            return False
    set_route(net, plan, r, plan.vehicle[r], plan.drafts[0], plan.piece_count[0], 0.0)
    set_route(net, plan, s, plan.vehicle[s], plan.drafts[1], plan.piece_count[1], 0.0)
    return True


@fast_kernel
def reconnect(net: Data, plan: Data, run: Data) -> None:
    """Join the ruined routes' ends in another way, which no insertion of single customers would find."""
    if plan.ruin_operator == PARTING and plan.ruined_count:
        r, vehicle = plan.ruined[0], random_integer(run, len(net.count))
        if has_vehicle(net, plan, vehicle) and plan.gap[r] <= plan.size[r]:
            s = free_row(plan)
            touch(plan, s)
            plan.vehicle[s], plan.gap[s] = vehicle, 1
            if _cross(net, plan, r, s, False):
                plan.ruined[plan.ruined_count] = s
                plan.ruined_count += 1
    elif plan.ruin_operator == CROSSING:
        backwards = not net.has_windows and random_integer(run, 2) == 0
        for k in range(1, plan.ruined_count):
            r, s = plan.ruined[0], plan.ruined[k]
            if plan.size[r] and plan.size[s] and _cross(net, plan, r, s, backwards):
                break


@fast_kernel
def release_strings(net: Data, plan: Data, run: Data, seed: int, size: int, fewest: int) -> None:
    """A string from each of some routes near the seed (Christiaens and Vanden Berghe, 2020).

    About `size` customers in `fewest` routes or more. With more than one asked for, no string is split.
    """
    longest = min(_LONGEST_STRING, (net.customers - plan.absent_count) / max(plan.routes, 1))
    strings = int(1.0 + random_uniform(run) * max(4.0 * size / (1.0 + longest) - 1.0, 1.0))
    strings = max(strings, fewest)
    for customer in net.adjacent[seed]:
        r = plan.route_of[customer]
        if r < 0 or plan.is_ruined[r]:
            continue
        count, p = plan.size[r], plan.position[customer]
        length, kept = min(count, int(1.0 + random_uniform(run) * min(count, longest))), 0
        if fewest == 1 and 1 < length < count and random_uniform(run) < _SPLIT_CHANCE:
            kept = 1
            while length + kept < count and random_uniform(run) > _STOP_CHANCE:
                kept += 1
        span = length + kept
        low = max(1, p - span + 1)
        first = low + random_integer(run, min(p, count - span + 1) - low + 1)
        gap = first + 1 + random_integer(run, length - 1) if kept else first
        for q in range(first, first + length):
            release(net, plan, plan.nodes[r, q if q < gap else q + kept])
        if plan.ruined_count >= strings:
            break


@fast_kernel
def release_some(net: Data, plan: Data, run: Data, operator: int, size: int) -> None:
    seed = random_integer(run, net.customers)
    plan.ruin_operator = operator
    if operator in (STRING, CROSSING, PARTING):
        release_strings(net, plan, run, seed, size, 1 if operator == STRING else 2)
    elif operator == ROUTE:
        r = -1
        for _ in range(2):  # the shorter of two
            other = plan.route_of[random_integer(run, net.customers)]
            if r < 0 or (other >= 0 and plan.size[other] < plan.size[r]):
                r = other
        for p in range(1, plan.size[r] + 1 if r >= 0 else 0):
            release(net, plan, plan.nodes[r, p])
    else:
        for k in range(1 + random_integer(run, 2 * size - 1)):
            if operator == RELATED:
                rank = random_integer(run, net.near.shape[1] + 1)
                customer = net.near[seed, rank - 1] if k and rank else seed
            else:
                customer, most = seed, -math.inf
                for _ in range(4 if operator == WORST else 1):  # the longest detour of a few
                    other = random_integer(run, net.customers)
                    r, p = plan.route_of[other], plan.position[other]
                    if r >= 0:
                        detour = plan.along[r, p + 1] - plan.along[r, p - 1]
                        detour -= arc(net.distance, plan.nodes[r, p - 1], plan.nodes[r, p + 1])
                        if detour > most:
                            customer, most = other, detour
            release(net, plan, customer)
