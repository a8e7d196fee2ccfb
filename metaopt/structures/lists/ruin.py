"""Takes items out of their lists and into `loose`."""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.accounting import spend
from ...search.randomness import random_integer, random_uniform
from ...search.slots import Score
from .memory import COST, FIRST, VIOLATION
from .moves import HEADS, TAILS, TWO_FOR_ONE, describe, make_exchange, try_exchange
from .outcome import current, set_level
from .plan import leave, set_list
from .scoring import grade

RUINS = ("strings", "neighbours", "random", "list", "tails", "group")
STRINGS, NEIGHBOURS, RANDOM, LIST, EXCHANGE, GROUP = range(len(RUINS))
RUIN_SIZE = 10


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
            k = plan.owner[item]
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
        if step and not plan.ordered and random_integer(run, 2):
            item = random_integer(run, plan.items)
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
def _remove_lists(plan: Data, run: Data, seed: int, is_group: bool, most: int) -> None:
    k = plan.owner[seed]
    if k == plan.lists:
        return
    first, end = (
        (plan.group_start[plan.groups[k]], plan.group_start[plan.groups[k] + 1]) if is_group else (0, 1)
    )
    for turn in range(first, end):
        each = plan.group_lists[turn] if is_group else k
        for item in plan.pool[plan.start[each] : plan.start[each] + plan.size[each]]:
            if plan.loose_count < most:
                remove(plan, item)


@fast_kernel
def ruin(plan: Data, run: Data, genes: int, operator: int, size: int, c: int) -> Score:
    plan.cost_before, plan.may_undo = current(plan)[0], plan.saved_count == 0
    set_level(plan)
    start_removal(plan)
    if plan.items == 0:
        return 0.0, 0.0
    seed, size = _seed(plan, run), max(1, size // 2) if plan.has_mates else size
    if operator == EXCHANGE and plan.ordered:
        _exchange(plan, run, seed)
    if operator == NEIGHBOURS or operator == RANDOM:
        remove(plan, seed)
        for step in range(min(1 + random_integer(run, 2 * size - 1), plan.items)):
            is_near = operator == NEIGHBOURS and step < plan.near.shape[1]
            remove(plan, plan.near[seed, step] if is_near else random_integer(run, plan.items))
    else:
        if operator == LIST and plan.used_count:
            # The emptier of two, since that is the likelier to be given up.
            k, other = plan.owner[seed], plan.used[random_integer(run, plan.used_count)]
            if k == plan.lists or plan.fill[other] < plan.fill[k]:
                seed = plan.pool[plan.start[other] + random_integer(run, plan.size[other])]
        if operator == LIST or operator == GROUP:
            is_group = operator == GROUP and plan.combines
            _remove_lists(plan, run, seed, is_group, (40 if is_group else 5) * size)
        _remove_strings(plan, run, seed, size)
    finish_removal(plan)
    return 0.0, 0.0
