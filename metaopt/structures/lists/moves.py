"""Moves. Each exchanges two stretches, of two lists or of one; a stretch may be empty, and may be reversed."""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...model.problem import NO_MOVE
from ...search.genes import relocate, reverse
from ...search.slots import Score
from .memory import EMPTY_PARTNERS, FIRST, IS_FORBIDDEN, NEAR_PARTNERS, SECOND
from .outcome import change
from .plan import set_list
from .scoring import copy_row, grade, score, tidy

Stretch = tuple[int, int, int, int]
"""The list, the first place, the place after the last, and whether it is reversed when it moves."""

AFTER, SWAP, TWO_FOR_ONE, BEFORE, TAILS, HEADS, TWO_AFTER, TWO_BEFORE, TWO_FOR_TWO = range(9)
ORDERED_KINDS, UNORDERED_KINDS = 9, 3
_NONE = (-1, 0, 0, 0)


@fast_kernel(inline=True)
def partner(plan: Data, item: int, j: int) -> int:
    """A neighbour, then items that change with each move made, then -1 - kind for an empty list."""
    others = plan.partners - EMPTY_PARTNERS
    if j >= others:
        return -1 - (item + j + plan.rotation) % len(plan.empties)
    if others == plan.items - 1 and plan.near.shape[1] < others:
        return j + (j >= item)
    if j < plan.near.shape[1] and (j < NEAR_PARTNERS or others == plan.items - 1):
        return plan.near[item, j]
    return (item + 1 + (j + plan.rotation) % (plan.items - 1)) % plan.items


@fast_kernel
def _show_outside(plan: Data, item: int) -> None:
    """Let the list that stands for no list hold this item, or with -1 none."""
    outside, count = plan.lists, int(item >= 0)
    plan.pool[0] = plan.buffers[FIRST, 0] = item
    plan.start[outside], plan.size[outside] = 0, count
    score(plan, outside, FIRST, count)
    copy_row(plan.values[outside], plan.trial[FIRST])


@fast_kernel
def _with_empty(plan: Data, kind: int, item: int, list_kind: int) -> tuple[Stretch, Stretch]:
    a, i = plan.owner[item], plan.place[item]
    is_out = a == plan.lists
    if kind == SWAP and plan.optional and not is_out:
        _show_outside(plan, -1)
        return (a, i, i + 1, 0), (plan.lists, 0, 0, 0)
    b = plan.kind_lists[plan.kind_start[list_kind] + plan.rotation % max(1, plan.empties[list_kind])]
    if is_out and kind == AFTER and plan.empties[list_kind]:
        _show_outside(plan, item)
        return (a, 0, 1, 0), (b, 0, 0, 0)
    if is_out:
        return _NONE, _NONE
    size = plan.size[a]
    if kind == TWO_FOR_ONE and plan.kinds[a] != list_kind:  # whole lists change places
        if plan.empties[list_kind] == 0:
            first, count = plan.kind_start[list_kind], plan.kind_start[list_kind + 1]
            b = plan.kind_lists[first + (item + plan.rotation) % (count - first)]
        return (a, 0, size, 0), (b, 0, plan.size[b], 0)
    if plan.empties[list_kind] and kind == AFTER and (size > 1 or plan.kinds[a] != list_kind):
        return (a, i, i + 1, 0), (b, 0, 0, 0)
    if plan.empties[list_kind] and kind == TAILS and i > 0:
        return (a, i, size, 0), (b, 0, 0, 0)
    return _NONE, _NONE


@fast_kernel
def describe(plan: Data, kind: int, item: int, other: int) -> tuple[Stretch, Stretch]:
    """The stretches of a move that brings two items together or swaps them; of list -1 if there is none."""
    if other < 0:
        return _with_empty(plan, kind, item, -1 - other)
    if plan.owner[other] == plan.lists and kind == SWAP:
        item, other = other, item
    a, i, b, j = plan.owner[item], plan.place[item], plan.owner[other], plan.place[other]
    if b == plan.lists or item == other or (a == b and not plan.ordered):
        return _NONE, _NONE
    if a == plan.lists:
        if kind != AFTER and kind != BEFORE and kind != SWAP:
            return _NONE, _NONE
        _show_outside(plan, item)
        i = 0
    if kind == AFTER or kind == TWO_AFTER:
        first, second = (a, i, i + 1 + (kind == TWO_AFTER), 0), (b, j + 1, j + 1, 0)
    elif kind == BEFORE or kind == TWO_BEFORE:
        first, second = (a, i, i + 1 + (kind == TWO_BEFORE), int(kind == TWO_BEFORE)), (b, j, j, 0)
    elif kind != TAILS and kind != HEADS:
        first, second = (a, i, i + 1 + (kind != SWAP), 0), (b, j, j + 1 + (kind == TWO_FOR_TWO), 0)
    elif a == b:
        low, high = min(i, j) + (kind == TAILS), max(i, j) + (kind == TAILS)
        return ((a, low, high, 1), (a, high, high, 0)) if high - low > 1 else (_NONE, _NONE)
    elif kind == TAILS:
        first, second = (a, i + 1, plan.size[a], 0), (b, j, plan.size[b], 0)
    else:
        first, second = (a, i + 1, plan.size[a], 1), (b, 0, j + 1, 1)
    if first[2] > plan.size[a] or second[2] > plan.size[b]:
        return _NONE, _NONE
    if a == b:
        is_void = second[1] == second[2] and first[1] <= second[1] <= first[2]
        if is_void or (first[1] < second[2] and second[1] < first[2]):
            return _NONE, _NONE
        if second[2] <= first[1]:
            return second, first
    return first, second


@fast_kernel
def _append(plan: Data, side: int, count: int, stretch: Stretch) -> int:
    k, first, end, is_reversed = stretch
    copy_array(plan.buffers[side, count:], plan.pool[plan.start[k] + first : plan.start[k] + end])
    if is_reversed:
        reverse(plan.buffers[side], count, count + end - first - 1)
    return count + end - first


@fast_kernel
def _follow(plan: Data, item: int, origin: int, other: int) -> None:
    """An item went from one candidate to the other, beside or in place of `other`: bring its mate."""
    mate, source, target = plan.mate[item], plan.buffers[origin], plan.buffers[1 - origin]
    taken, place, guide = -1, 0, -1
    for k in range(plan.counts[origin]):
        taken = k if source[k] == mate else taken
    if taken < 0:
        return
    for k in range(plan.counts[1 - origin]):
        place = k if target[k] == item else place
        guide = k if other >= 0 and target[k] == plan.mate[other] else guide
    relocate(source, taken, plan.counts[origin] - 1)
    if plan.leads[item]:
        place = max(place, guide) + 1
    elif 0 <= guide < place:
        place = guide
    target[plan.counts[1 - origin]] = mate
    relocate(target, plan.counts[1 - origin], place)
    plan.counts[origin] -= 1
    plan.counts[1 - origin] += 1


@fast_kernel
def try_exchange(plan: Data, first: Stretch, second: Stretch, other: int) -> Score:
    """Build and score the candidates, and return the change."""
    a, b = first[0], second[0]
    count = _append(plan, FIRST, _append(plan, FIRST, 0, (a, 0, first[1], 0)), second)
    if a == b:
        count = _append(plan, FIRST, _append(plan, FIRST, count, (a, first[2], second[1], 0)), first)
        plan.counts[FIRST] = _append(plan, FIRST, count, (a, second[2], plan.size[a], 0))
    else:
        plan.counts[FIRST] = _append(plan, FIRST, count, (a, first[2], plan.size[a], 0))
        count = _append(plan, SECOND, _append(plan, SECOND, 0, (b, 0, second[1], 0)), first)
        plan.counts[SECOND] = _append(plan, SECOND, count, (b, second[2], plan.size[b], 0))
        if plan.has_mates and first[2] - first[1] == 1 and max(a, b) < plan.lists:
            item = plan.pool[plan.start[a] + first[1]]
            _follow(plan, item, FIRST, other)
            if second[2] - second[1] == 1:
                _follow(plan, plan.pool[plan.start[b] + second[1]], SECOND, item)
    for side, k in ((SECOND, b), (FIRST, a)):
        if side == SECOND and a == b:
            continue
        if not plan.ordered:
            tidy(plan, side, plan.counts[side])
        if plan.values[k, IS_FORBIDDEN]:
            grade(plan, k, side, plan.counts[side])
        elif score(plan, k, side, plan.counts[side])[1] == math.inf:
            return 0.0, math.inf
    return change(plan, a, -1 if a == b else b)


@fast_kernel
def make_exchange(plan: Data, a: int, b: int) -> None:
    """Of the candidates last built."""
    set_list(plan, a, FIRST, plan.counts[FIRST])
    if a != b:
        set_list(plan, b, SECOND, plan.counts[SECOND])


@fast_kernel
def delta(plan: Data, run: Data, genes: int, kind: int, item: int, j: int) -> Score:
    if plan.items == 0:
        return NO_MOVE, 0.0
    other = partner(plan, item, j)
    first, second = describe(plan, kind, item, other)
    return (NO_MOVE, 0.0) if first[0] < 0 else try_exchange(plan, first, second, other)


@fast_kernel
def apply(plan: Data, run: Data, genes: int, kind: int, item: int, j: int) -> Score:
    other = partner(plan, item, j)
    first, second = describe(plan, kind, item, other)
    try_exchange(plan, first, second, other)
    make_exchange(plan, first[0], second[0])
    plan.rotation += 1
    return 0.0, 0.0
