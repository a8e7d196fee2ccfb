"""The working solution: lists in one pool, the sums over them, and a journal since the last commit."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, call_bound, copy_array, view
from ...search.randomness import random_integer
from ...search.slots import Score
from .memory import FIRST, RETURNED, SCRATCH, VIOLATION
from .outcome import find_peak
from .scoring import copy_row, fetch_group, grade, group


@fast_kernel(inline=True)
def empty_list(plan: Data, run: Data, kind: int) -> int:
    """Any, since lists that seem alike may not be; -1 if the kind has none."""
    count = plan.empties[kind]
    return plan.kind_lists[plan.kind_start[kind] + random_integer(run, count)] if count else -1


@fast_kernel(inline=True)
def leave(plan: Data, item: int) -> None:
    if plan.owner[item] != plan.lists:
        plan.owner[item], plan.is_scored = plan.lists, False
        for column in range(len(plan.left) if plan.optional else 0):
            plan.left[column] += plan.left_out[item, column]


@fast_kernel
def _make_room(plan: Data, k: int, count: int) -> None:
    room = 2 * count + 4
    if plan.top + room > len(plan.pool):
        top = 0
        for each in range(plan.lists):
            start, size = plan.start[each], 0 if each == k else plan.size[each]
            # During a move an item may be in two lists, so there can be up to twice as many.
            copy_array(plan.packed[top:], plan.pool[start : start + size])
            plan.start[each], plan.room[each], top = 1 + top, size, top + size
        copy_array(plan.pool[1:], plan.packed[:top])
        plan.top = 1 + top
    plan.start[k], plan.room[k] = plan.top, room
    plan.top += room


@fast_kernel
def _open_or_close(plan: Data, k: int, opens: bool) -> None:
    kind = plan.kinds[k]
    plan.empties[kind] += -1 if opens else 1
    border = plan.kind_start[kind] + plan.empties[kind] - (0 if opens else 1)
    other, place = plan.kind_lists[border], plan.kind_place[k]
    plan.kind_lists[place], plan.kind_place[other] = other, place
    plan.kind_lists[border], plan.kind_place[k] = k, border
    if opens:
        plan.used[plan.used_count], plan.used_place[k] = k, plan.used_count
        plan.used_count += 1
    else:
        plan.used_count -= 1
        last = plan.used[plan.used_count]
        plan.used[plan.used_place[k]], plan.used_place[last] = last, plan.used_place[k]


@fast_kernel
def _total_group(plan: Data, each: int) -> None:
    """Afresh, since the author may well ask whether a total is 0."""
    totals = plan.totals[each]
    totals[:] = 0.0
    for k in plan.group_lists[plan.group_start[each] : plan.group_start[each + 1]]:
        for column in range(len(totals)):
            totals[column] += plan.values[k, RETURNED + column]


@fast_kernel
def _write(plan: Data, k: int, items: np.ndarray, row: np.ndarray) -> None:
    count, values, objectives = len(items), plan.values[k], len(plan.weights)
    if len(plan.state):
        plan.records = True
        out = address_of(plan.trial[SCRATCH]) + 8 * RETURNED
        call_bound(plan.function, plan.user, plan, address_of(items), k, count, out)
        plan.records = False
    if count > plan.room[k]:
        _make_room(plan, k, count)
    if (count == 0) != (plan.size[k] == 0):
        _open_or_close(plan, k, count > 0)
    held, fill = plan.pool[plan.start[k] :], 0.0
    for place in range(count):
        item = items[place]
        if plan.optional and plan.owner[item] == plan.lists:
            for column in range(objectives):
                plan.left[column] -= plan.left_out[item, column]
        held[place], plan.owner[item], plan.place[item] = item, k, place
        fill += plan.bulk[item]
    if plan.is_packing:
        plan.loads[k] = 0.0
        for item in items:
            plan.loads[k] += plan.uses[item, k]
    plan.size[k], plan.fill[k], plan.hashes[k], plan.is_scored = count, fill, 0, False
    if row[VIOLATION] == 0.0 and fill > plan.fullest[plan.kinds[k]]:
        plan.fullest[plan.kinds[k]] = fill
    plan.violated += int(row[VIOLATION] > 0.0) - int(values[VIOLATION] > 0.0)
    plan.sums[objectives] += row[VIOLATION] - values[VIOLATION]
    if plan.violated == 0:
        plan.sums[objectives] = 0.0
    for column in range(objectives):
        cell, direction, peak = RETURNED + column, plan.directions[column], plan.peaks[column]
        plan.sums[column] += row[cell] - values[cell]
        values[cell], old = row[cell], values[cell]
        if direction and plan.is_loaded:
            if peak == k and direction * row[cell] < direction * old:
                plan.peaks[column] = find_peak(plan, column, -1, -1)
            elif direction * row[cell] > direction * plan.values[peak, cell]:
                plan.peaks[column] = k
    copy_row(values, row)
    if plan.combines and plan.is_loaded:
        _total_group(plan, plan.groups[k])


@fast_kernel
def set_list(plan: Data, k: int, side: int, count: int) -> None:
    """Make a scored candidate list k. An item that it loses must join another list, or `leave`."""
    if k == plan.lists:
        for item in plan.buffers[side, :count]:
            leave(plan, item)
        return
    if not plan.is_saved[k]:
        start, size = plan.start[k], plan.size[k]
        plan.saved[plan.saved_count], plan.is_saved[k] = k, True
        plan.saved_start[k], plan.saved_size[k] = plan.saved_top, size
        copy_array(plan.saved_items[plan.saved_top :], plan.pool[start : start + size])
        copy_row(plan.saved_values[k], plan.values[k])
        plan.saved_count += 1
        plan.saved_top += size
    _write(plan, k, plan.buffers[side, :count], plan.trial[side])


@fast_kernel
def commit(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    for k in plan.saved[: plan.saved_count]:
        plan.is_saved[k] = False
    plan.saved_count = plan.saved_top = 0
    return 0.0, 0.0


@fast_kernel
def revert(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    for k in plan.saved[: plan.saved_count if plan.optional else 0]:
        for item in plan.pool[plan.start[k] : plan.start[k] + plan.size[k]]:
            leave(plan, item)
    for k in plan.saved[: plan.saved_count]:
        start = plan.saved_start[k]
        _write(plan, k, plan.saved_items[start : start + plan.saved_size[k]], plan.saved_values[k])
    return commit(plan, run, 0, 0, 0, 0)


@fast_kernel
def regroup(plan: Data) -> None:
    """Make the lists those of `grouped`, through the journal. An item that is in none of them is left out."""
    for k in range(plan.lists):
        if plan.size[k]:
            grade(plan, k, FIRST, 0)
            set_list(plan, k, FIRST, 0)
    for item in range(plan.items):
        leave(plan, item)
    for k in range(plan.lists):
        count = fetch_group(plan, k)
        if count:
            grade(plan, k, FIRST, count)
            set_list(plan, k, FIRST, count)


@fast_kernel
def restore(plan: Data, genes: int) -> None:
    group(plan, genes)
    regroup(plan)


@fast_kernel
def set_all(plan: Data) -> None:
    """Like `regroup`, from nothing."""
    plan.is_loaded, plan.is_scored = False, False
    plan.top, plan.used_count, plan.violated = 1, 0, 0
    plan.size[:] = 0
    plan.room[:] = 0
    plan.values[:] = 0.0
    plan.sums[:] = 0.0
    plan.left[:] = 0.0
    plan.owner[:] = 0
    for place in range(plan.lists):
        plan.kind_place[plan.kind_lists[place]] = place
    for kind in range(len(plan.empties)):
        plan.empties[kind] = plan.kind_start[kind + 1] - plan.kind_start[kind]
    for k in range(plan.lists):
        count = fetch_group(plan, k)
        grade(plan, k, FIRST, count)
        _write(plan, k, plan.buffers[FIRST, :count], plan.trial[FIRST])
    for item in plan.grouped[plan.ends[plan.lists] :]:
        leave(plan, item)
    for column in range(len(plan.peaks)):
        plan.peaks[column] = max(0, find_peak(plan, column, -1, -1))
    for each in range(len(plan.totals)):
        _total_group(plan, each)
    plan.is_loaded = True


@fast_kernel
def load(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    commit(plan, run, 0, 0, 0, 0)
    group(plan, genes)
    set_all(plan)
    return 0.0, 0.0


@fast_kernel
def store(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    n, count = plan.items, 0
    order, owner = view(genes, n, "i"), view(genes + 4 * n * plan.ordered, n, "i")
    for k in range(plan.lists if plan.ordered else 0):
        for item in plan.pool[plan.start[k] : plan.start[k] + plan.size[k]]:
            order[count], count = item, count + 1
    for item in range(n):
        owner[item] = plan.owner[item]
        if plan.ordered and owner[item] == plan.lists:
            order[count], count = item, count + 1
    return 0.0, 0.0
