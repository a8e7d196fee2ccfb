"""Takes items out of their lists and into `loose`."""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.accounting import spend
from ...search.randomness import random_integer, random_uniform
from ...search.slots import Score
from .groups import move_groups
from .insertion import sort_by
from .memory import COST, FIRST, VIOLATION
from .moves import HEADS, TAILS, TWO_FOR_ONE, describe, make_exchange, try_exchange
from .outcome import current, set_level
from .packing import choose_rivals
from .plan import leave, set_list
from .scoring import grade

RUINS = ("strings", "neighbours", "random", "list", "tails", "group")
STRINGS, NEIGHBOURS, RANDOM, LIST, EXCHANGE, GROUP = range(len(RUINS))
RUIN_SIZE = 10
_FEASIBLE_SHARE, _LEAST_STEP = 0.8, 1e-3
_CHEAPEST, _DEAREST = 1e-2, 1e3
HARD = 1e6
"""Times the usual price of violation: that of a search which sets none."""


@fast_kernel
def start_removal(plan: Data) -> None:
    plan.stamp += 1
    plan.loose_count = plan.hit_count = 0


@fast_kernel
def remove(plan: Data, chosen: int) -> None:
    """With its mate. The lists change in `finish_removal`."""
    for item in (chosen, plan.mate[chosen]):
        if item >= 0 and plan.item_stamps[item] != plan.stamp:
            plan.item_stamps[item], plan.loose[plan.loose_count] = plan.stamp, item
            plan.loose_count += 1
            plan.origin[item] = k = plan.owner[item]
            if k < plan.lists and plan.list_stamps[k] != plan.stamp:
                plan.list_stamps[k], plan.hit[plan.hit_count] = plan.stamp, k
                plan.hit_count += 1


@fast_kernel
def finish_removal(plan: Data) -> None:
    for k in plan.hit[: plan.hit_count]:
        count = 0
        for item in plan.pool[plan.start[k] : plan.start[k] + plan.size[k]]:
            plan.buffers[FIRST, count] = item
            count += plan.item_stamps[item] != plan.stamp
        grade(plan, k, FIRST, count)
        set_list(plan, k, FIRST, count)
    for item in plan.loose[: plan.loose_count]:
        leave(plan, item)


@fast_kernel(inline=True)
def price_of(plan: Data, run: Data) -> float:
    return run.price if run.price > 0.0 else HARD * plan.usual_price


@fast_kernel
def _of_emptier(plan: Data, run: Data, draws: int) -> int:
    """An item of the emptiest of some lists in use, which is the likeliest to be given up."""
    k = plan.used[random_integer(run, plan.used_count)]
    for _ in range(draws - 1):
        other = plan.used[random_integer(run, plan.used_count)]
        k = other if plan.fill[other] < plan.fill[k] else k
    return plan.pool[plan.start[k] + random_integer(run, plan.size[k])]


@fast_kernel
def _seed(plan: Data, run: Data) -> int:
    """Any item; as often one of a list that is broken or sets the makespan, or that is in use at all."""
    item = random_integer(run, plan.items)
    if plan.used_count == 0 or not (plan.violated or plan.is_bottleneck or plan.optional):
        return item
    turn = random_integer(run, plan.used_count)
    k = plan.used[turn]
    if random_integer(run, 2):
        return item
    for step in range(plan.used_count if plan.violated or plan.is_bottleneck else 0):
        k = plan.used[(turn + step) % plan.used_count]
        if plan.values[k, VIOLATION] > 0.0 or (not plan.violated and plan.values[k, COST] >= plan.level):
            break
    return plan.pool[plan.start[k] + random_integer(run, plan.size[k])]


@fast_kernel
def _remove_string(plan: Data, run: Data, item: int, longest: float) -> None:
    k, place = plan.owner[item], plan.place[item]
    held, size = plan.pool[plan.start[k] :], plan.size[k]
    length, kept = min(size, 1 + int(random_uniform(run) * min(float(size), longest))), 0
    if not plan.ordered:
        remove(plan, item)
        for _ in range(length - 1):
            remove(plan, held[random_integer(run, size)])
        return
    if 1 < length < size and random_integer(run, 2):
        kept = 1
        while length + kept < size and random_uniform(run) > 0.1:
            kept += 1
    low, high = max(0, place - length - kept + 1), min(place, size - length - kept)
    first = low + random_integer(run, high - low + 1)
    gap = 1 + random_integer(run, length - 1) if kept else length
    for step in range(length):
        remove(plan, held[first + step + (kept if step >= gap else 0)])


@fast_kernel
def _remove_strings(plan: Data, run: Data, seed: int, size: int) -> None:
    """From lists near the seed (Christiaens and Vanden Berghe, 2020). Items left out nearby get a new chance."""
    longest = min(float(size), max(2.0, plan.items / max(1, plan.used_count)))
    if not plan.ordered:
        longest = min(longest, 3.0)
    strings = plan.hit_count + 1 + int(random_uniform(run) * max(1.0, 4.0 * size / (1.0 + longest) - 1.0))
    offers, width = size if plan.optional else 0, plan.near.shape[1]
    for step in range(width + 1):
        item = plan.near[seed, step - 1] if step else seed
        if step and not plan.ordered and plan.used_count and random_integer(run, 2):
            item = _of_emptier(plan, run, 1 + random_integer(run, 8))
        k = plan.owner[item]
        if k == plan.lists:
            if offers and random_integer(run, 4):
                remove(plan, item)
                offers -= 1
        elif plan.hit_count < strings and plan.list_stamps[k] != plan.stamp:
            _remove_string(plan, run, item, longest)
        elif plan.hit_count < strings and plan.size[k] > 4 * size and step % 8 == 0:
            _remove_string(plan, run, item, longest)  # a long list may pass here again
            strings -= 1
        if plan.hit_count >= strings and not offers:
            break


@fast_kernel
def _exchange(plan: Data, run: Data, seed: int) -> None:
    """What removal and insertion hardly ever bring about: tails exchanged, or a list in a new place."""
    for _ in range(6):
        other = -1 - random_integer(run, len(plan.empties))
        kind = TAILS if len(plan.empties) == 1 or random_integer(run, 2) else TWO_FOR_ONE
        if plan.near.shape[1] and random_integer(run, 4):
            other = plan.near[seed, random_integer(run, min(10, plan.near.shape[1]))]
            kind = HEADS if plan.is_symmetric and random_integer(run, 2) else TAILS
        first, second = describe(plan, kind, seed, other)
        if first[0] >= 0 and spend(run, 1):
            violation = try_exchange(plan, first, second, other)[1]
            if violation <= 0.0 or (violation < math.inf and random_integer(run, 8) == 0):
                make_exchange(plan, first[0], second[0])
                return


@fast_kernel
def _remove_list(plan: Data, seed: int, most: int) -> None:
    k, before = plan.owner[seed], plan.loose_count
    for item in plan.pool[plan.start[k] : plan.start[k] + (plan.size[k] if k < plan.lists else 0)]:
        if plan.loose_count < before + most:
            remove(plan, item)


@fast_kernel
def _adapt_price(plan: Data, run: Data) -> None:
    """Ever more slowly: a price that swings first breaks lists, and then mends them at any cost."""
    plan.ruins += 1
    step = max(_LEAST_STEP, 4.0 / (plan.ruins + 40.0))
    factor = 1.0 + step * (_FEASIBLE_SHARE - (run.violation == 0.0))
    ratio = max(_CHEAPEST, factor * run.price / plan.usual_price)
    is_stuck = ratio > _DEAREST and plan.ruins > 1000  # nothing but violation counts, and it does not fall
    run.price = plan.usual_price * (1.0 if is_stuck else min(ratio, _DEAREST))


@fast_kernel
def ruin(plan: Data, run: Data, genes: int, operator: int, size: int, c: int) -> Score:
    plan.cost_before, plan.may_undo = current(plan)[0], plan.saved_count == 0
    if run.price > 0.0:
        _adapt_price(plan, run)
    set_level(plan)
    start_removal(plan)
    if plan.items == 0:
        return 0.0, 0.0
    seed, size = _seed(plan, run), max(1, size // 2) if plan.has_mates else size
    if operator == EXCHANGE and plan.ordered:
        _exchange(plan, run, seed)
    if operator == GROUP and plan.combines:
        move_groups(plan, run, seed, price_of(plan, run))
    if run.best_violation > 0.0 and not plan.is_packing and random_integer(run, 3) == 0:
        # What does not fit may be a matter of packing, which is not settled among neighbours.
        for _ in range(2 + random_integer(run, 2)):
            _remove_list(plan, seed, 2 * size)
            seed = random_integer(run, plan.items)
    elif operator == STRINGS and plan.is_packing:
        rivals = plan.sequence[: choose_rivals(plan, run, seed)]
        sort_by(rivals, plan.keys, 1.0)
        for item in rivals[: size + random_integer(run, size)]:
            remove(plan, item)
    elif operator == NEIGHBOURS or operator == RANDOM:
        remove(plan, seed)
        for step in range(min(1 + random_integer(run, 2 * size - 1), plan.items)):
            is_near = operator == NEIGHBOURS and step < plan.near.shape[1]
            remove(plan, plan.near[seed, step] if is_near else random_integer(run, plan.items))
    else:
        if operator == LIST and plan.used_count:
            seed = _of_emptier(plan, run, 2)
            _remove_list(plan, seed, 5 * size)
        _remove_strings(plan, run, seed, size)
    finish_removal(plan)
    return 0.0, 0.0
