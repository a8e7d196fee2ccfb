"""Crossover and mutation. They score nothing: a child costs the one evaluation that its algorithm pays."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array, view
from ...search.genes import relocate, reverse
from ...search.randomness import random_integer
from ...search.slots import Score
from .insertion import sort_by
from .scoring import group

_LOOSE = -1
_MOST_DONORS = 12


@fast_kernel
def _tidy(plan: Data, genes: int) -> None:
    """Write the order list by list."""
    if plan.ordered:
        group(plan, genes)
        copy_array(view(genes, plan.items, "i"), plan.grouped)


@fast_kernel
def _take_stretch(plan: Data, run: Data, order: np.ndarray, owner: np.ndarray, given: np.ndarray) -> None:
    """For few, long lists: a stretch of the other parent's order follows its first item."""
    first = random_integer(run, plan.items)
    stretch, count = given[first : first + 1 + random_integer(run, (plan.items + 1) // 2)], 0
    for item in stretch:
        plan.item_stamps[item] = plan.stamp
    copy_array(plan.sequence, order)
    for item in plan.sequence:
        if item == stretch[0]:
            for each in stretch:
                order[count], owner[each], count = each, owner[item], count + 1
        elif plan.item_stamps[item] != plan.stamp:
            order[count], count = item, count + 1


@fast_kernel
def _receiver(plan: Data, owner: np.ndarray, donor: int) -> int:
    """The child's list of the donor's kind that has most of its items; else the donor's own, if that is free."""
    items, chosen, most = plan.grouped[plan.ends[donor] : plan.ends[donor + 1]], -1, 0
    shared = plan.candidates
    for item in items:
        shared[owner[item]] = 0
    for item in items:
        k = owner[item]
        shared[k] += 1
        is_free = k < plan.lists and plan.kinds[k] == plan.kinds[donor] and plan.list_stamps[k] != plan.stamp
        if is_free and shared[k] > most:
            chosen, most = k, shared[k]
    return donor if chosen < 0 and plan.list_stamps[donor] != plan.stamp else chosen


@fast_kernel
def _settle(plan: Data, item: int, owner: np.ndarray, donated: np.ndarray, old: int) -> None:
    """A loose item goes beside its nearest neighbour, if possible in a list that has lost items."""
    places, mate, beside = plan.keys, plan.mate[item], -1
    if mate >= 0 and owner[mate] != _LOOSE:
        owner[item], places[item] = owner[mate], places[mate] + (-1e-3 if plan.leads[item] else 1e-3)
        return
    if donated[item] == plan.lists or not plan.ordered:
        owner[item] = donated[item]
        return
    for other in plan.near[item]:
        k = owner[other]
        if 0 <= k < plan.lists and (beside < 0 or plan.list_stamps[k] != plan.stamp):
            beside = other
            if plan.list_stamps[k] != plan.stamp:
                break
    owner[item] = old if beside < 0 else owner[beside]
    if beside >= 0:
        places[item] = places[beside] + 0.01


@fast_kernel
def crossover(plan: Data, run: Data, child: int, first: int, second: int, c: int) -> Score:
    """Lists of the second parent that lie together replace their likes (after Nagata and Kobayashi, 2010)."""
    n, offset = plan.items, 4 * plan.items * plan.ordered
    if n == 0:
        return 0.0, 0.0
    order, owner, donated = view(child, n, "i"), view(child + offset, n, "i"), view(second + offset, n, "i")
    _tidy(plan, child)
    group(plan, second)
    used = 0
    for k in range(plan.lists):
        used += plan.ends[k + 1] > plan.ends[k]
    plan.stamp += 1
    if plan.ordered and used <= 2 and not plan.optional:
        _take_stretch(plan, run, order, owner, plan.grouped)
        _tidy(plan, child)
        return 0.0, 0.0
    places, old, top = plan.keys, plan.sequence, float(n)
    copy_array(old, owner)
    for place in range(n if plan.ordered else 0):
        places[order[place]] = place
    wanted, seed = 1 + random_integer(run, max(1, min(used // 2, _MOST_DONORS))), random_integer(run, n)
    for step in range(20 * wanted):
        width = plan.near.shape[1]
        item = plan.near[seed, step % width] if step and width else seed
        seed = item if width and step % width == width - 1 else seed
        donor = donated[item]
        if wanted == 0 or donor == plan.lists or plan.item_stamps[item] == plan.stamp:
            continue
        k = _receiver(plan, owner, donor)
        if k >= 0:
            plan.list_stamps[k], wanted = plan.stamp, wanted - 1
            for each in plan.grouped[plan.ends[donor] : plan.ends[donor + 1]]:
                owner[each], places[each], plan.item_stamps[each], top = k, top, plan.stamp, top + 1.0
    for item in range(n):
        if plan.list_stamps[owner[item]] == plan.stamp and plan.item_stamps[item] != plan.stamp:
            owner[item] = _LOOSE
    for item in range(n):
        if owner[item] == _LOOSE:
            _settle(plan, item, owner, donated, old[item])
    if plan.ordered:
        sort_by(order, places, 1.0)
    _tidy(plan, child)
    return 0.0, 0.0


@fast_kernel
def mutate(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    """An item goes beside a neighbour, swaps with it, turns the stretch between them, or goes to any list."""
    n, width = plan.items, min(plan.near.shape[1], 10)
    if n == 0:
        return 0.0, 0.0
    order, owner = view(genes, n * plan.ordered, "i"), view(genes + 4 * n * plan.ordered, n, "i")
    item, kind, i, j = random_integer(run, n), random_integer(run, 7), 0, 0
    is_near = width > 0 and plan.ordered and random_integer(run, 8) > 0
    other = plan.near[item, random_integer(run, width)] if is_near else random_integer(run, n)
    _tidy(plan, genes)
    for place in range(len(order)):
        i, j = place if order[place] == item else i, place if order[place] == other else j
    if kind == 0:
        is_dropped = plan.optional and owner[item] < plan.lists and random_integer(run, 2) > 0
        owner[item] = plan.lists if is_dropped else random_integer(run, plan.lists)
    elif kind < 3 and owner[item] == owner[other] and plan.ordered:
        reverse(order, min(i, j) + (kind == 1), max(i, j) - (kind == 2))
    elif kind < 4:
        owner[item], owner[other] = owner[other], owner[item]
        if plan.ordered:
            order[i], order[j] = other, item
    else:
        owner[item] = owner[other]
        if plan.ordered:
            relocate(order, i, min(n - 1, max(0, j - (i < j) + random_integer(run, 2))))
    for each in (item, other):
        if plan.mate[each] >= 0:
            owner[plan.mate[each]] = owner[each]
    _tidy(plan, genes)
    return 0.0, 0.0
