"""Puts the loose items back."""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.accounting import progress, spend
from ...search.randomness import random_integer, random_uniform, shuffle
from ...search.slots import Score
from .insertion import EAGER, GREEDY, MOST_KINDS, OPENING, insert, sort_by
from .memory import COST
from .moves import SWAP, describe, make_exchange, try_exchange
from .outcome import current, rise, strain
from .packing import MOST_LOOSE, repack
from .plan import empty_list, revert
from .ruin import EXCHANGE, RUIN_SIZE, STRINGS, price_of, ruin

RECREATES = ("greedy", "thorough", "opening", "eager")
HOTTEST, COLDEST = 2.0, 0.03
"""Temperatures, in spacings."""
_VARIED_SHARE = 0.1
_FILL_WEIGHT = 10.0


@fast_kernel
def _temperature(plan: Data, run: Data) -> float:
    return plan.spacing * HOTTEST * (COLDEST / HOTTEST) ** progress(run)


@fast_kernel
def sort_loose(plan: Data, run: Data) -> None:
    """At random, or the bulky, the costly or the cheap first."""
    loose, draw = plan.loose[: plan.loose_count], random_integer(run, 11)
    shuffle(run, loose)
    if draw >= 4:
        sort_by(loose, plan.bulk if draw < 8 else plan.alone, 1.0 if draw == 10 else -1.0)


@fast_kernel
def _change_kind(plan: Data, run: Data, k: int, price: float) -> None:
    """Give list k's items to a list of another kind, in exchange for what that holds."""
    kinds, least, chosen = len(plan.empties), -1e-9 * plan.spacing, -1
    start = random_integer(run, kinds)
    for turn in range(min(kinds, MOST_KINDS)):
        kind = (start + turn) % kinds
        other = empty_list(plan, run, kind)
        if other < 0 and plan.ordered:
            first = plan.kind_start[kind]
            other = plan.kind_lists[first + random_integer(run, plan.kind_start[kind + 1] - first)]
        if other >= 0 and kind != plan.kinds[k] and spend(run, 1):
            found = try_exchange(plan, (k, 0, plan.size[k], 0), (other, 0, plan.size[other], 0), -1)
            harm = rise(plan, k, other, price) if found[1] < math.inf else math.inf
            if harm < least:
                least, chosen = harm, other
    if chosen >= 0:
        try_exchange(plan, (k, 0, plan.size[k], 0), (chosen, 0, plan.size[chosen], 0), -1)
        make_exchange(plan, k, chosen)


@fast_kernel
def _vary_kinds(plan: Data, run: Data, price: float) -> None:
    """No single item pays for a larger vehicle, so a ruined list may change its kind before it is filled."""
    draw, k = random_uniform(run), plan.hit[random_integer(run, plan.hit_count)]
    if draw < _VARIED_SHARE and plan.size[k]:
        for _ in range(3):
            other = empty_list(plan, run, random_integer(run, len(plan.empties)))
            if other < 0 or plan.kinds[other] == plan.kinds[k] or not spend(run, 1):
                continue
            if try_exchange(plan, (k, 0, plan.size[k], 0), (other, 0, 0, 0), -1)[1] <= 0.0:
                make_exchange(plan, k, other)
                return
    elif draw > 1.0 - _VARIED_SHARE and plan.size[k]:
        _change_kind(plan, run, k, price)


@fast_kernel
def _drop_losers(plan: Data, run: Data, price: float) -> None:
    for item in plan.loose[: plan.loose_count]:
        first, second = describe(plan, SWAP, item, -1)
        may_go = first[0] >= 0 and spend(run, 1) and try_exchange(plan, first, second, -1)[1] < math.inf
        if may_go and rise(plan, first[0], second[0], price) < 0.0:
            make_exchange(plan, first[0], second[0])


@fast_kernel
def _rebuild(plan: Data, run: Data, manner: int) -> None:
    price = price_of(plan, run)
    if plan.is_packing and manner == GREEDY and plan.loose_count <= MOST_LOOSE:
        for item in plan.loose[: plan.loose_count]:
            plan.keys[item] = plan.uses[item, plan.origin[item]]
        sort_by(plan.loose[: plan.loose_count], plan.keys, -1.0)
        repack(plan, run, price, 3.0 * _temperature(plan, run))
        return
    if len(plan.empties) > 1 and plan.ordered and plan.used_count < plan.lists and plan.hit_count:
        _vary_kinds(plan, run, price)
    sort_loose(plan, run)
    for turn in range(plan.loose_count):
        item = plan.loose[turn]
        if run.cut_short:
            return
        if plan.owner[item] == plan.lists:
            later = EAGER if plan.optional else GREEDY
            insert(plan, run, item, price, later if manner == OPENING and turn else manner)
    if plan.optional and (manner == EAGER or manner == OPENING):
        _drop_losers(plan, run, price)
    if len(plan.empties) > 1 and (plan.used_count < plan.lists or not plan.is_bottleneck):
        plan.stamp += 1
        for item in plan.loose[: plan.loose_count]:
            k = plan.owner[item]
            if k < plan.lists and plan.list_stamps[k] != plan.stamp:
                plan.list_stamps[k] = plan.stamp
                _change_kind(plan, run, k, price)


@fast_kernel
def _is_retreat(plan: Data, run: Data) -> bool:
    """On a plateau, where no search could see it: whether the lists got worse by more than annealing accepts.

    Lists below the makespan should be short, and bins should be either full or empty.
    """
    total = 0.0
    for k in plan.saved[: plan.saved_count]:
        if plan.is_bottleneck:
            total += strain(plan, k, plan.values[k, COST]) - strain(plan, k, plan.saved_values[k, COST])
        else:
            before = 0.0
            for item in plan.saved_items[plan.saved_start[k] : plan.saved_start[k] + plan.saved_size[k]]:
                before += plan.bulk[item]
            total += _FILL_WEIGHT * plan.spacing * (before * before - plan.fill[k] * plan.fill[k])
    return total > -_temperature(plan, run) * math.log(1.0 - random_uniform(run))


@fast_kernel
def recreate(plan: Data, run: Data, genes: int, operator: int, b: int, c: int) -> Score:
    _rebuild(plan, run, operator)
    cost, violation = current(plan)
    if plan.is_bottleneck:
        is_flat = cost >= plan.cost_before and violation >= run.violation
    else:
        is_flat = cost == plan.cost_before and violation == run.violation
        is_flat &= not (plan.ordered or plan.is_packing or plan.is_coupled)
    if is_flat and plan.may_undo and _is_retreat(plan, run):
        revert(plan, run, 0, 0, 0, 0)
        return 0.0, 0.0
    return cost - plan.cost_before, violation - run.violation


@fast_kernel
def perturb(plan: Data, run: Data, genes: int, strength: int, b: int, c: int) -> Score:
    operator = STRINGS if random_integer(run, 4) else random_integer(run, EXCHANGE + 2)
    ruin(plan, run, 0, operator, max(1, (strength * RUIN_SIZE + 2) // 3), 0)
    plan.may_undo = False
    return recreate(plan, run, 0, GREEDY if random_integer(run, 4) else random_integer(run, 4), 0, 0)
