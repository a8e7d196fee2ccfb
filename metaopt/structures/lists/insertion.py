"""Puts an item that is in no list where it does least harm."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.randomness import random_integer
from .memory import BEST, FIRST, SECOND, VIOLATION
from .outcome import rise
from .places import best_place, best_places, pay, write_with
from .plan import empty_list, set_list
from .scoring import copy_row, grade, score

GREEDY, THOROUGH, OPENING, EAGER = range(4)
MOST_KINDS = 12
_NEIGHBOURS = 20
_FURTHER_LISTS = 24


@fast_kernel
def sort_by(items: np.ndarray, keys: np.ndarray, sign: float) -> None:
    """Shell sort, by `sign * keys[item]`."""
    gap = 1
    while gap < len(items) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for end in range(gap, len(items)):
            item, place = items[end], end
            while place >= gap and sign * keys[items[place - gap]] > sign * keys[item]:
                items[place], place = items[place - gap], place - gap
            items[place] = item
        gap //= 3


@fast_kernel
def _list_candidates(plan: Data, run: Data, item: int, mate: int, manner: int) -> int:
    """Into `candidates`: empty lists, and those of the neighbours. Returns their number."""
    plan.stamp += 1
    count, kinds, candidates = 0, len(plan.empties), plan.candidates
    kind, opened = random_integer(run, kinds), 0
    for _ in range(kinds if plan.used_count < plan.lists else 0):
        kind = kind + 1 if kind + 1 < kinds else 0
        if plan.empties[kind] and opened < (1 if manner == OPENING else MOST_KINDS):
            candidates[count], count, opened = empty_list(plan, run, kind), count + 1, opened + 1
    for each in (item, mate):
        seen = 0
        for other in plan.near[max(each, 0), : 0 if each < 0 or manner == OPENING else plan.near.shape[1]]:
            k = plan.owner[other]
            if k < plan.lists:
                plan.item_stamps[other], seen = plan.stamp, seen + 1
                if plan.list_stamps[k] != plan.stamp:
                    plan.list_stamps[k], candidates[count], count = plan.stamp, k, count + 1
                if seen == _NEIGHBOURS:
                    break
    return count


@fast_kernel
def _add_further(plan: Data, run: Data, count: int) -> int:
    turn = random_integer(run, plan.used_count)
    for _ in range(min(plan.used_count, _FURTHER_LISTS)):
        turn = turn + 1 if turn + 1 < plan.used_count else 0
        if plan.list_stamps[plan.used[turn]] != plan.stamp:
            plan.candidates[count], count = plan.used[turn], count + 1
    return count


@fast_kernel
def _upgrade(plan: Data, run: Data, item: int, bound: float, price: float) -> bool:
    """The item had a cheap place in a list that is too small: move the list, with it, to another kind."""
    k, place, kinds, chosen = plan.blocked[0], plan.blocked[1], len(plan.empties), -1
    count = write_with(plan, k, FIRST, item, place, -1, 0)
    if score(plan, k, SECOND, 0)[1] == math.inf:
        return False
    start = random_integer(run, kinds)
    for turn in range(min(kinds, MOST_KINDS)):
        other = empty_list(plan, run, (start + turn) % kinds)
        if other >= 0 and plan.kinds[other] != plan.kinds[k] and pay(plan, run, 1):
            is_allowed = score(plan, other, FIRST, count)[1] < math.inf
            harm = rise(plan, other, k, price) if is_allowed else math.inf
            if harm < bound:
                bound, chosen = harm, other
    if chosen >= 0:
        score(plan, chosen, FIRST, count)
        set_list(plan, k, SECOND, 0)
        set_list(plan, chosen, FIRST, count)
    return chosen >= 0


@fast_kernel
def _force(plan: Data, run: Data, item: int, mate: int, count: int) -> None:
    """Every place is forbidden. Take the end of the list that it breaks least."""
    least, chosen = math.inf, 0
    for k in plan.candidates[: min(count, 4)]:
        harm = grade(plan, k, FIRST, write_with(plan, k, FIRST, item, plan.size[k], mate, plan.size[k]))[1]
        if harm - plan.values[k, VIOLATION] < least and pay(plan, run, 1):
            least, chosen = harm - plan.values[k, VIOLATION], k
    count = write_with(plan, chosen, FIRST, item, plan.size[chosen], mate, plan.size[chosen])
    grade(plan, chosen, FIRST, count)
    set_list(plan, chosen, FIRST, count)


@fast_kernel
def insert(plan: Data, run: Data, item: int, price: float, manner: int) -> None:
    """With its mate, if that is in no list either. An optional item stays out unless it gains."""
    mate = plan.mate[item]
    mate = mate if mate >= 0 and plan.owner[mate] == plan.lists else -1
    if mate >= 0 and not plan.leads[item]:
        item, mate = mate, item
    least, chosen, place, later, is_clean = math.inf, -1, 0, 0, False
    if plan.optional:
        plan.buffers[FIRST, 0], plan.buffers[FIRST, 1] = item, mate
        least = score(plan, plan.lists, FIRST, 1 + (mate >= 0))[0]
        least += 4.0 * plan.spacing if manner == EAGER else math.inf if manner == OPENING else 0.0
    close = count = _list_candidates(plan, run, item, mate, manner)
    is_thorough = manner == THOROUGH
    looks_far = is_thorough or plan.is_bottleneck or not plan.ordered
    plan.blocked_cost, tie, looked = math.inf, 1e-9 * plan.spacing, 0
    bulk = plan.bulk[item] + (plan.bulk[mate] if mate >= 0 else 0.0)
    # Now and then the fullest list so far is not taken as a limit, since that is how the limit is learned.
    excess_price = price * plan.bulk_unit if random_integer(run, 16) and not plan.is_coupled else 0.0
    for turn in range(plan.lists):
        is_content = is_clean or (plan.optional and close > 0) or (manner == OPENING and chosen >= 0)
        if turn == close and (looks_far or not is_content):
            count = _add_further(plan, run, count)
        if turn == count:
            break
        k = plan.candidates[turn]
        excess = plan.fill[k] + bulk - max(plan.fill[k], plan.fullest[plan.kinds[k]])
        looked += plan.size[k] > 0
        may_skip = plan.size[k] > 0 and (looked > 2 or len(plan.empties) == 1)  # see `_upgrade`
        if may_skip and excess_price * excess > max(least, 1e-6 * plan.spacing):
            continue
        # Of equal places the fullest list gets the item, which is what empties a bin in the end.
        bonus = tie * plan.fill[k]
        bound = math.inf if plan.is_coupled else least + bonus
        if mate < 0:
            harm, first, second = best_place(plan, run, k, item, bound, price, is_thorough)
        else:
            harm, first, second = best_places(plan, run, k, item, mate, bound, price, is_thorough)
        if first >= 0 and plan.is_coupled:
            copy_row(plan.trial[FIRST], plan.trial[BEST])
            harm = rise(plan, k, -1, price)
        if first >= 0 and harm - bonus < least:
            least, chosen, place, later = harm - bonus, k, first, second
            is_clean = plan.size[k] > 0 and plan.trial[BEST, VIOLATION] <= plan.values[k, VIOLATION]
            copy_row(plan.chosen_row, plan.trial[BEST])
    may_upgrade = len(plan.empties) > 1 and plan.used_count < plan.lists and plan.blocked_cost < least
    if may_upgrade and _upgrade(plan, run, item, least, price):
        return
    if chosen >= 0:
        count = write_with(plan, chosen, FIRST, item, place, mate, later)
        copy_row(plan.trial[FIRST], plan.chosen_row)
        set_list(plan, chosen, FIRST, count)
    elif not plan.optional:
        _force(plan, run, item, mate, count)
