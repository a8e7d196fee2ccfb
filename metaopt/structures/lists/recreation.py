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
from .plan import empty_list, revert
from .ruin import EXCHANGE, RUIN_SIZE, STRINGS, ruin

RECREATES = ("greedy", "thorough", "opening", "eager")
HOTTEST, COLDEST = 2.0, 0.03
"""Temperatures, in spacings."""
HARD = 1e6
"""Times the usual price, where a search has none of its own."""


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
def _drop_losers(plan: Data, run: Data, price: float) -> None:
    for item in plan.loose[: plan.loose_count]:
        first, second = describe(plan, SWAP, item, -1)
        may_go = first[0] >= 0 and spend(run, 1) and try_exchange(plan, first, second, -1)[1] < math.inf
        if may_go and rise(plan, first[0], second[0], price) < 0.0:
            make_exchange(plan, first[0], second[0])


@fast_kernel
def _rebuild(plan: Data, run: Data, manner: int) -> None:
    price = run.price if run.price > 0.0 else HARD * plan.usual_price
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
def _is_strained(plan: Data, run: Data) -> bool:
    """Whether lists below the makespan grew by more than annealing accepts, which no search could see."""
    total = 0.0
    for k in plan.saved[: plan.saved_count]:
        total += strain(plan, k, plan.values[k, COST]) - strain(plan, k, plan.saved_values[k, COST])
    temperature = 0.25 * plan.spacing * HOTTEST * (COLDEST / HOTTEST) ** progress(run)
    return total > -temperature * math.log(1.0 - random_uniform(run))


@fast_kernel
def recreate(plan: Data, run: Data, genes: int, operator: int, b: int, c: int) -> Score:
    _rebuild(plan, run, operator)
    cost, violation = current(plan)
    is_no_gain = cost >= plan.cost_before and violation >= run.violation
    if plan.is_bottleneck and plan.may_undo and is_no_gain and _is_strained(plan, run):
        revert(plan, run, 0, 0, 0, 0)
        return 0.0, 0.0
    return cost - plan.cost_before, violation - run.violation


@fast_kernel
def perturb(plan: Data, run: Data, genes: int, strength: int, b: int, c: int) -> Score:
    operator = STRINGS if random_integer(run, 4) else random_integer(run, EXCHANGE + 2)
    ruin(plan, run, 0, operator, max(1, (strength * RUIN_SIZE + 2) // 3), 0)
    plan.may_undo = False
    return recreate(plan, run, 0, GREEDY if random_integer(run, 4) else random_integer(run, 4), 0, 0)
