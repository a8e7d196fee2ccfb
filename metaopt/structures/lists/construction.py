"""Whole solutions: by savings, by insertion, or by cutting an order into lists."""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, copy_array, view
from ...search.accounting import in_time
from ...search.genes import reverse
from ...search.randomness import random_integer
from ...search.slots import Score
from ...search.working import synchronise
from .insertion import EAGER, GREEDY, MOST_KINDS, OPENING, insert, sort_by
from .memory import FIRST
from .outcome import rise, set_level
from .places import pay
from .plan import empty_list, regroup, restore, set_all, set_list, store
from .recreation import sort_loose
from .ruin import HARD
from .scoring import score

_NEXT, _HEAD, _TAIL = range(3)
_LONGEST_CUT = 120


@fast_kernel
def _clear(plan: Data) -> None:
    plan.ends[:] = 0
    if plan.is_loaded:
        regroup(plan)
    else:
        copy_array(plan.grouped, plan.order)
        set_all(plan)
    plan.loose_count = 0


@fast_kernel
def _share_out(plan: Data, run: Data, pieces: int) -> None:
    """Give each piece of `sequence` an empty list, the longest first. What finds none becomes loose."""
    cuts, order, kinds = plan.cuts, plan.piece_order[:pieces], len(plan.empties)
    for piece in range(pieces):
        order[piece], plan.keys[piece] = piece, cuts[piece + 1] - cuts[piece]
    if pieces > plan.lists or kinds > 1:
        sort_by(order, plan.keys, -1.0)
    for piece in order:
        items = plan.sequence[cuts[piece] : cuts[piece + 1]]
        copy_array(plan.buffers[FIRST], items)
        least, chosen, start = math.inf, -1, random_integer(run, kinds)
        for turn in range(min(kinds, 4 * MOST_KINDS)):
            k = empty_list(plan, run, (start + turn) % kinds)
            if k >= 0 and score(plan, k, FIRST, len(items))[1] == 0.0:
                harm = rise(plan, k, -1, HARD * plan.usual_price)
                least, chosen = (harm, k) if harm < least else (least, chosen)
        if chosen >= 0:
            score(plan, chosen, FIRST, len(items))
            set_list(plan, chosen, FIRST, len(items))
        else:
            copy_array(plan.loose[plan.loose_count :], items)
            plan.loose_count += len(items)


@fast_kernel
def _write_chain(plan: Data, end: int, count: int, comes_last: bool) -> int:
    """The chain with this item at one end, turned so that it comes last or first."""
    items, first, item = plan.buffers[FIRST], count, plan.chains[_HEAD, end]
    while item >= 0:
        items[count], count, item = item, count + 1, plan.chains[_NEXT, item]
    if (items[count - 1] if comes_last else items[first]) != end:
        reverse(items, first, count - 1)
    return count


@fast_kernel
def _merge_chains(plan: Data, run: Data) -> int:
    """Savings (Clarke and Wright, 1964) into `sequence` and `cuts`. Returns the number of pieces."""
    following, heads, tails, costs = plan.chains[_NEXT], plan.chains[_HEAD], plan.chains[_TAIL], plan.keys
    for item in range(plan.items):
        following[item], heads[item], tails[item], plan.buffers[FIRST, 0] = -1, item, item, item
        costs[item] = score(plan, plan.home[item], FIRST, 1)[0]
    for turn in range(len(plan.merges)):
        if turn % 1024 == 0 and not in_time(run):
            break
        i, j = plan.merges[turn, 0], plan.merges[turn, 1]
        a, b = heads[i], heads[j]
        fits = tails[a] == i and b == j
        fits |= plan.is_symmetric and (tails[a] == i or a == i) and (b == j or tails[b] == j)
        if a == b or not fits or (plan.constructions and random_integer(run, 8) == 0):
            continue
        count = _write_chain(plan, j, _write_chain(plan, i, 0, True), False)
        cost, violation = score(plan, plan.home[i], FIRST, count)
        if violation == 0.0 and cost < costs[a] + costs[b]:
            items = plan.buffers[FIRST]
            for place in range(count):
                heads[items[place]] = items[0]
                following[items[place]] = items[place + 1] if place + 1 < count else -1
            tails[items[0]], costs[items[0]] = items[count - 1], cost
    pieces = count = plan.cuts[0] = 0
    for head in range(plan.items):
        item = head if heads[head] == head else -1
        pieces += item >= 0
        while item >= 0:
            plan.sequence[count], count, item = item, count + 1, following[item]
        plan.cuts[pieces] = count
    return pieces


@fast_kernel
def _insert_loose(plan: Data, run: Data) -> None:
    """Stops short once the time is up."""
    sort_loose(plan, run)
    for turn in range(plan.loose_count):
        if (turn % 16 == 0 and not in_time(run)) or (run.cut_short and not plan.is_free):
            return
        set_level(plan)
        if plan.owner[plan.loose[turn]] == plan.lists:
            manner = GREEDY if not plan.optional else EAGER if plan.used_count else OPENING
            insert(plan, run, plan.loose[turn], HARD * plan.usual_price, manner)


@fast_kernel
def construct(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    has_working = plan.is_loaded and run.cost < math.inf
    if has_working:
        synchronise(run)
    plan.is_free = True
    _clear(plan)
    if len(plan.merges) and not (plan.optional or plan.has_mates or plan.is_bottleneck):
        _share_out(plan, run, _merge_chains(plan, run))
    else:
        copy_array(plan.loose, plan.order)
        plan.loose_count = plan.items
    _insert_loose(plan, run)
    store(plan, run, genes, 0, 0, 0)
    owner = view(genes + 4 * plan.items * plan.ordered, plan.items, "i")
    for item in range(0 if plan.optional else plan.items):
        if owner[item] == plan.lists:  # there was no time for it
            owner[item] = item % plan.lists
    plan.is_free = False
    plan.constructions += 1
    if has_working:
        restore(plan, address_of(run.working))
    return 0.0, 0.0


@fast_kernel
def split(plan: Data, run: Data, genes: int) -> bool:
    """Cut a genotype's order into the best lists (Prins, 2004). False if the plan is left unfinished."""
    count, labels, starts = 0, plan.keys, plan.chains[_NEXT]
    for item in view(genes, plan.items, "i"):
        plan.sequence[count] = item
        count += plan.owner[item] < plan.lists
    labels[:] = math.inf
    labels[0] = 0.0
    for first in range(count):
        k, longest = plan.home[plan.sequence[first]], min(count - first, _LONGEST_CUT)
        copy_array(plan.buffers[FIRST], plan.sequence[first : first + longest])
        for length in range(1, longest + 1):
            cost, violation = score(plan, k, FIRST, length)
            if violation > 0.0 and length > 1:
                break
            if labels[first] + cost < labels[first + length]:
                labels[first + length], starts[first + length] = labels[first] + cost, first
        if not pay(plan, run, length):
            return False
    pieces, end = 0, count
    while end > 0:
        pieces, end = pieces + 1, starts[end]
    plan.cuts[pieces] = count
    for piece in range(pieces, 0, -1):
        plan.cuts[piece - 1] = starts[plan.cuts[piece]]
    _clear(plan)
    _share_out(plan, run, pieces)
    _insert_loose(plan, run)
    for item in plan.loose[: 0 if plan.optional else plan.loose_count]:
        if plan.owner[item] == plan.lists:
            return False
    return True
