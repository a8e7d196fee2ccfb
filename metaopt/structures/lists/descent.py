"""Local search. It remembers which pairs of lists it has tried in vain, from one solution to the next."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, view
from ...search.accounting import better, running, spend
from ...search.randomness import scramble, shuffle
from ...search.slots import Score
from ...search.working import improves, note_descent
from .construction import split
from .links import link, verify
from .memory import COST, VIOLATION
from .moves import ORDERED_KINDS, UNORDERED_KINDS, Stretch, describe, make_exchange, partner, try_exchange
from .outcome import current, rise, set_level
from .plan import restore, store
from .ruin import HARD

_SPLIT_EVALUATIONS = 50  # for each item, that the budget must have left


@fast_kernel(inline=True)
def _hash(plan: Data, k: int) -> int:
    if plan.hashes[k] == 0 and k < plan.lists:
        total = plan.kinds[k] + 1
        for item in plan.pool[plan.start[k] : plan.start[k] + plan.size[k]]:
            total = total * 0x100000001B3 + item + 1
        plan.hashes[k] = np.int64(scramble(total))
    return plan.hashes[k]


@fast_kernel
def _joined(plan: Data, hole: Stretch, filling: Stretch, is_reversed: int) -> float:
    """The links that tie one stretch into the place of another."""
    k, held, given = hole[0], plan.pool[plan.start[hole[0]] :], plan.pool[plan.start[filling[0]] :]
    before, after = held[hole[1] - 1] if hole[1] else -1, held[hole[2]] if hole[2] < plan.size[k] else -1
    if filling[1] == filling[2]:
        return link(plan, k, before, after)
    first, last = given[filling[1]], given[filling[2] - 1]
    if is_reversed:
        first, last = last, first
    return link(plan, k, before, first) + link(plan, k, last, after)


@fast_kernel
def _estimate(plan: Data, first: Stretch, second: Stretch) -> float:
    """The change of cost from the links alone; minus infinite where they do not tell it, or may not decide."""
    a, b = first[0], second[0]
    if max(a, b) == plan.lists or plan.kinds[a] != plan.kinds[b]:
        return -math.inf
    if plan.values[a, VIOLATION] + plan.values[b, VIOLATION] > 0.0:
        return -math.inf
    if (first[3] or second[3]) and not plan.is_symmetric:
        return -math.inf
    if a == b and first[2] == second[1]:
        is_reversal = second[1] == second[2]
        return _joined(plan, first, first, 1) - _joined(plan, first, first, 0) if is_reversal else -math.inf
    gained = second[2] - second[1] - (first[2] - first[1])
    if a != b and (plan.has_mates or min(plan.size[b], plan.size[a] + gained, plan.size[b] - gained) == 0):
        return -math.inf
    made = _joined(plan, first, second, second[3]) + _joined(plan, second, first, first[3])
    return made - _joined(plan, first, first, 0) - _joined(plan, second, second, 0)


@fast_kernel
def _try_pair(plan: Data, run: Data, item: int, other: int, price: float) -> bool:
    """Make the first move of two items that gains. At an infinite price, less violation comes first."""
    for kind in range(ORDERED_KINDS if plan.ordered else UNORDERED_KINDS):
        first, second = describe(plan, kind, item, other)
        a, b = first[0], second[0]
        if a < 0:
            continue
        if not spend(run, 1):
            return False
        estimate = _estimate(plan, first, second) if plan.trust > 0 and not plan.is_coupled else -math.inf
        if estimate > -1e-9 * plan.spacing:
            continue
        change = try_exchange(plan, first, second, other)
        if change[1] == math.inf:
            continue
        if estimate > -math.inf:
            verify(plan, estimate, change[0], plan.values[a, COST])
        size = 1e3 * (
            abs(plan.values[a, COST]) + abs(plan.values[b, COST]) + abs(plan.cost) * plan.is_coupled
        )
        if price < math.inf:
            gains = rise(plan, a, -1 if a == b else b, price) < -1e-12 * size - 1e-9 * price
        else:
            gains = improves(change, size)
            if plan.is_bottleneck and not gains and change[0] <= 0.0 and change[1] == 0.0:
                gains = rise(plan, a, -1 if a == b else b, 0.0) < -1e-12 * size
        if gains:
            make_exchange(plan, a, b)
            return True
    return False


@fast_kernel
def _descend(plan: Data, run: Data, price: float, start: Score) -> None:
    has_gained, price_key = True, 1 + int(min(1024.0 * price / plan.usual_price, 1e18))
    while has_gained:
        has_gained = False
        for item in plan.order:
            if not running(run):
                return
            for j in range(plan.partners):
                other = partner(plan, item, j)
                a, b = plan.owner[item], plan.owner[other if other >= 0 else item]
                key = 3 * _hash(plan, a) + _hash(plan, b) + other
                if other < 0:
                    key += 977 * (plan.empties[-1 - other] > 0)
                if plan.values[a, VIOLATION] + plan.values[b, VIOLATION] > 0.0:
                    key += price_key << 20
                if plan.is_coupled:  # the other lists matter too
                    cost, violation = current(plan)
                    key += int(1e6 * (cost + plan.usual_price * violation) / plan.spacing) + (price_key << 20)
                if plan.tried[item, j] == key:
                    continue
                if _try_pair(plan, run, item, other, price):
                    has_gained = True
                    if start[1] == 0.0:
                        note_descent(run, run.sign * (current(plan)[0] - start[0]), 0.0)
                elif running(run):
                    plan.tried[item, j] = key


@fast_kernel
def _is_scattered(plan: Data, genes: int) -> bool:
    """Whether a genotype's order was made without regard to its lists, as by ants."""
    stretches, last = 0, -1
    for item in view(genes, plan.items, "i"):
        stretches, last = stretches + (plan.owner[item] != last), plan.owner[item]
    return stretches > plan.used_count + 1


@fast_kernel
def _resplit(plan: Data, run: Data, genes: int) -> None:
    if not plan.ordered or plan.has_mates or plan.is_bottleneck or plan.items > 60 * plan.lists:
        return
    if run.is_stale or plan.saved_count or run.limit - run.evaluations < _SPLIT_EVALUATIONS * plan.items:
        return
    if _is_scattered(plan, genes):
        before = current(plan)
        if not (split(plan, run, genes) and better(current(plan), before)):
            restore(plan, genes)


@fast_kernel
def improve(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    """From a broken solution, violation first has a price, which rises until none is left."""
    start = current(plan)
    shuffle(run, plan.order)
    _resplit(plan, run, genes)
    set_level(plan)
    broken = current(plan)
    if broken[1] > 0.0:
        store(plan, run, address_of(plan.backup), 0, 0, 0)
        _descend(plan, run, plan.repair_price, broken)
        factor = 1.1 if current(plan)[1] > 0.0 else 0.9
        plan.repair_price = (
            min(HARD, max(1e-3, factor * plan.repair_price / plan.usual_price)) * plan.usual_price
        )
        for factor in (4.0, 30.0):
            if current(plan)[1] > 0.0:
                _descend(plan, run, factor * plan.repair_price, broken)
        if better(broken, current(plan)):
            restore(plan, address_of(plan.backup))
    _descend(plan, run, math.inf, start)
    cost, violation = current(plan)
    return cost - start[0], 0.0 if violation == start[1] else violation - run.violation
