"""Closes or opens a group, such as a depot, by moving whole lists. Item by item, that would never pay."""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...search.accounting import spend
from ...search.randomness import random_integer
from .insertion import MOST_KINDS
from .memory import COST, FIRST, SECOND
from .outcome import change
from .plan import empty_list, set_list
from .scoring import score

_MOST_TURNS = 24


@fast_kernel
def _score_turned(plan: Data, k: int, other: int, first: int) -> float:
    """List k's items in the other list, starting from this place; infinite if that is forbidden."""
    held = plan.pool[plan.start[k] : plan.start[k] + plan.size[k]]
    copy_array(plan.buffers[FIRST], held[first:])
    copy_array(plan.buffers[FIRST, len(held) - first :], held[:first])
    cost, violation = score(plan, other, FIRST, len(held))
    return cost if violation < math.inf else math.inf


@fast_kernel
def _is_in_use(plan: Data, group: int) -> bool:
    for k in plan.group_lists[plan.group_start[group] : plan.group_start[group + 1]]:
        if plan.size[k]:
            return True
    return False


@fast_kernel
def _move_list(plan: Data, run: Data, k: int, closed: int, opened: int, price: float) -> None:
    """By the list's own cost, since a group's cost is taken as spent."""
    must_go, kinds, size = plan.groups[k] == closed, len(plan.empties), plan.size[k]
    least, chosen, start = math.inf if must_go else plan.values[k, COST], -1, 0
    if score(plan, k, SECOND, 0)[1] == math.inf:
        return
    for turn in range(min(kinds, 4 * MOST_KINDS)):
        other = empty_list(plan, run, (plan.kinds[opened] + turn) % kinds)
        group = plan.groups[other] if other >= 0 else closed
        if group == closed or not (group == plan.groups[opened] or (must_go and _is_in_use(plan, group))):
            continue
        best, first = math.inf, 0
        for place in range(0, size if plan.ordered and not plan.has_mates else 1, 1 + size // _MOST_TURNS):
            cost = _score_turned(plan, k, other, place) if spend(run, 1) else math.inf
            best, first = (cost, place) if cost < best else (best, first)
        if best < least:
            _score_turned(plan, k, other, first)
            best += price * change(plan, other, k)[1]
            least, chosen, start = (best, other, first) if best < least else (least, chosen, start)
    if chosen >= 0:
        _score_turned(plan, k, chosen, start)
        set_list(plan, k, SECOND, 0)
        set_list(plan, chosen, FIRST, size)


@fast_kernel
def move_groups(plan: Data, run: Data, seed: int, price: float) -> None:
    """Mostly the seed's group closes. The group of a random list opens, unless it is in use already."""
    k, count = plan.owner[seed], plan.used_count
    closed = plan.groups[k] if k < plan.lists and random_integer(run, 4) else -1
    opened = random_integer(run, plan.lists) if closed < 0 or random_integer(run, 4) else k
    lists = plan.cuts[:count]
    copy_array(lists, plan.used)
    for is_first in (True, False):  # the lists that must go have the first claim on room
        for each in lists:
            if plan.size[each] and (plan.groups[each] == closed) == is_first:
                _move_list(plan, run, each, closed, opened, price)
