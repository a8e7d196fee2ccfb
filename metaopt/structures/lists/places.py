"""The best place for an item, or for two that belong together, in one list.

Each search returns the list's own rise with the places, and leaves the list's values in the BEST row.
"""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...search.accounting import spend
from ...search.randomness import random_bits, random_integer
from .links import BACKWARD, FORWARD, held_link, link, link_cell, verify
from .memory import BEST, COST, FIRST, VIOLATION
from .scoring import copy_row, score, tidy

_SHORT, _LONG = 6, 64


@fast_kernel(inline=True)
def pay(plan: Data, run: Data, count: int) -> bool:
    """A construction counts as one evaluation."""
    return plan.is_free or spend(run, count)


@fast_kernel
def write_with(plan: Data, k: int, side: int, item: int, place: int, mate: int, mate_place: int) -> int:
    """List k with `item`, and with `mate` after it unless that is -1. Returns the length."""
    held, items = plan.pool[plan.start[k] : plan.start[k] + plan.size[k]], plan.buffers[side]
    if not plan.ordered:
        place = 0
        for other in held:
            place += other < item
        mate_place = len(held)
    copy_array(items, held[:place])
    items[place] = item
    copy_array(items[place + 1 :], held[place:])
    if mate < 0:
        return len(held) + 1
    items[mate_place + 1] = mate
    copy_array(items[mate_place + 2 :], held[mate_place:])
    tidy(plan, side, len(held) + 2)
    return len(held) + 2


@fast_kernel
def _estimate(plan: Data, run: Data, k: int, item: int, is_thorough: bool, out: np.ndarray) -> int:
    """For each place a bound on the cost's rise: infinite to skip it, minus infinite where none is known.

    Returns the number of estimates made.
    """
    held, size = plan.pool[plan.start[k] :], plan.size[k]
    is_known = plan.trust > 0 and plan.values[k, VIOLATION] == 0.0 and size > 0
    if not plan.ordered:
        out[:size] = math.inf
        out[size] = -math.inf
        return 0
    if is_known and size <= _LONG:
        alone, arriving, before = link(plan, k, item, item), 0.0, -1
        for place in range(size):
            after = held[place]
            cell = link_cell(plan, k, item, after)
            leaving, following = plan.links[cell, FORWARD], plan.links[cell, BACKWARD]
            out[place] = alone + arriving + leaving - (held_link(plan, k, before, after) if place else 0.0)
            arriving, before = following, after
        out[size] = alone + arriving
        return size + 1
    count, is_near, stride = 0, True, 1 + size // _LONG
    chosen = random_integer(run, stride) if is_thorough or size <= _SHORT else -1
    for place in range(size + 1):
        was_near, is_near = is_near, place == size or plan.item_stamps[held[place]] == plan.stamp
        out[place] = -math.inf if was_near or is_near or place == chosen else math.inf
        chosen += stride * (place == chosen)
        if is_known and out[place] < 0.0:
            before, after = held[place - 1] if place else -1, held[place] if place < size else -1
            cost = link(plan, k, item, item) + link(plan, k, before, item) + link(plan, k, item, after)
            out[place], count = cost - link(plan, k, before, after), count + 1
    return count


@fast_kernel(inline=True)
def _blinks(run: Data) -> bool:
    """Skipping a place now and then varies the greedy choice (Christiaens and Vanden Berghe, 2020)."""
    return random_bits(run) & np.uint64(127) == 0


@fast_kernel
def best_place(
    plan: Data, run: Data, k: int, item: int, bound: float, price: float, is_thorough: bool
) -> tuple[float, int, int]:
    """The place is -1 if none rises by less than `bound`."""
    size, estimates, chosen = plan.size[k], plan.estimates[0], -1
    first, last, paid = size, size, 0
    if plan.ordered:
        first, paid = 0, _estimate(plan, run, k, item, is_thorough, estimates)
        if paid and not pay(plan, run, paid):
            return bound, -1, -1
    else:
        estimates[size] = -math.inf
    if paid and plan.has_free_order:  # the cheapest place is then the best
        least, first, last = bound, 0, -1
        for place in range(size + 1):
            if estimates[place] < least and not _blinks(run):
                least, first, last = estimates[place], place, place
    for place in range(first, last + 1):
        if estimates[place] >= bound or (first < last and _blinks(run)):
            continue
        if not (paid or pay(plan, run, 1)):
            break
        cost, violation = score(plan, k, FIRST, write_with(plan, k, FIRST, item, place, -1, 0))
        cost, violation = cost - plan.values[k, COST], violation - plan.values[k, VIOLATION]
        if violation == math.inf:
            cost = estimates[place] if paid else 0.0
        elif paid:
            verify(plan, estimates[place], cost, plan.values[k, COST])
        if violation > 0.0 and cost < plan.blocked_cost and size:
            plan.blocked_cost, plan.blocked[0], plan.blocked[1] = cost, k, place
        if cost + price * violation < bound:
            bound, chosen = cost + price * violation, place
            copy_row(plan.trial[BEST], plan.trial[FIRST])
        elif plan.has_free_order and violation > 0.0 and price * violation >= bound:
            break
    return bound, chosen, chosen


@fast_kernel
def best_places(
    plan: Data, run: Data, k: int, item: int, mate: int, bound: float, price: float, is_thorough: bool
) -> tuple[float, int, int]:
    size, held, chosen = plan.size[k], plan.pool[plan.start[k] :], (-1, -1)
    firsts, seconds = plan.estimates[0], plan.estimates[1]
    paid = _estimate(plan, run, k, item, is_thorough, firsts)
    paid += _estimate(plan, run, k, mate, is_thorough, seconds)
    if paid and not pay(plan, run, paid):
        return bound, -1, -1
    for place in range(0 if plan.ordered else size, size + 1):
        for later in range(place, size + 1):
            if paid and later == place:
                before, after = held[place - 1] if place else -1, held[place] if place < size else -1
                estimate = link(plan, k, item, item) + link(plan, k, mate, mate) + link(plan, k, item, mate)
                estimate += link(plan, k, before, item) + link(plan, k, mate, after)
                estimate -= link(plan, k, before, after)
            elif firsts[place] == math.inf:
                break
            else:
                is_skipped = seconds[later] == math.inf and later > place
                estimate = math.inf if is_skipped else firsts[place] + seconds[later] if paid else -math.inf
            if estimate >= bound or (size and _blinks(run)):
                continue
            if not pay(plan, run, 1):
                return bound, chosen[0], chosen[1]
            cost, violation = score(plan, k, FIRST, write_with(plan, k, FIRST, item, place, mate, later))
            cost, violation = cost - plan.values[k, COST], violation - plan.values[k, VIOLATION]
            if paid and violation < math.inf:
                verify(plan, estimate, cost, plan.values[k, COST])
            if cost + price * violation < bound:
                bound, chosen = cost + price * violation, (place, later)
                copy_row(plan.trial[BEST], plan.trial[FIRST])
    return bound, chosen[0], chosen[1]
