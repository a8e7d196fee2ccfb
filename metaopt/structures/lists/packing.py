"""Unordered lists whose cost and load are sums over their items, as in assignment under capacities.

Greedy insertion spends capacity on the first items as if it were free. Here capacity has its Lagrangian price,
and branch and bound puts the loose items back. As with links, the lists that result are scored by `cost`.
"""

import math
from collections.abc import Callable

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.accounting import spend
from ...search.randomness import random_integer, random_uniform
from .memory import COST, FIRST, VIOLATION, Packing
from .places import write_with
from .plan import set_list
from .scoring import grade, tidy

MOST_LOOSE = 40
_CHOICES = 6
_MOST_NODES = 3000
_ROUNDS = 300
_NOISE = 12.0  # spacings


def learn_packing(score: Callable[[np.ndarray, np.ndarray], np.ndarray], n: int, m: int) -> Packing | None:
    """`score` gives cost and violation for lists and rows of items. None if the model is of another form."""
    random, lists = np.random.default_rng(0), np.arange(m)
    crowd = random.permutation(n)[:256]
    empty, full = score(lists, np.full((1, 1), -1)), score(lists, crowd)
    if not np.isfinite(full).all() or empty[:, VIOLATION].any() or not full[:, VIOLATION].all():
        return None
    costs, uses = np.zeros((2, n, m))
    for item in range(n):
        is_inside = item in crowd
        other = score(lists, crowd[crowd != item] if is_inside else np.append(crowd, item))
        costs[item], uses[item] = ((other - full) * (-1 if is_inside else 1)).T
    capacity = uses[crowd].sum(axis=0) - full[:, VIOLATION]
    for length in (1, 2, 3, 5, 8, 13, 21, 34, 55, 89):
        items = random.permutation(n)[:length]
        found, load = score(lists, items), uses[items].sum(axis=0)
        expected = np.column_stack(
            [empty[:, COST] + costs[items].sum(axis=0), np.maximum(0, load - capacity)]
        )
        if not np.allclose(found, expected, rtol=1e-7, atol=1e-7 * np.abs(full).max()):
            return None
    if not np.ptp(costs, axis=1).any() or (uses < 0).any() or (capacity <= 0).any():
        return None
    prices = _shadow_prices(costs, uses, capacity)
    reduced = costs + prices * uses
    reduced -= reduced.min(axis=1, keepdims=True)
    return Packing(reduced, uses, capacity, prices, np.argsort(reduced, axis=1)[:, :_CHOICES].copy())


def _shadow_prices(costs: np.ndarray, uses: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """By subgradient ascent on the Lagrangian bound."""
    items, prices = np.arange(len(costs)), np.zeros(len(capacity))
    best, record, scale = prices, -np.inf, costs.std(axis=1).mean() / uses.mean()
    for step in np.geomspace(1.0, 1e-3, _ROUNDS):
        reduced = costs + prices * uses
        chosen = reduced.argmin(axis=1)
        if (bound := reduced[items, chosen].sum() - prices @ capacity) > record:
            best, record = prices, bound
        excess = np.bincount(chosen, uses[items, chosen], len(capacity)) - capacity
        excess[(prices == 0) & (excess < 0)] = 0.0
        prices = np.maximum(0.0, prices + 0.5 * step * scale * excess / (np.abs(excess).max() or 1.0))
    return best


@fast_kernel
def choose_rivals(plan: Data, run: Data, seed: int) -> int:
    """Into `sequence`: items of a few lists that would do nearly as well in another of them. Returns how many."""
    lists, count, item = plan.candidates, 1, seed
    lists[0] = plan.owner[seed]
    wanted = 2 + random_integer(run, 4)
    for _ in range(4 * wanted):
        k, is_new = plan.choices[item, random_integer(run, min(3, plan.choices.shape[1]))], count < wanted
        for other in lists[:count]:
            is_new &= other != k
        if is_new:
            lists[count], count = k, count + 1
        if plan.size[k]:
            item = plan.pool[plan.start[k] + random_integer(run, plan.size[k])]
    found = 0
    for k in lists[:count]:
        for item in plan.pool[plan.start[k] : plan.start[k] + plan.size[k]]:
            least = math.inf
            for other in lists[:count]:
                least = least if other == k else min(least, plan.reduced[item, other])
            noise = _NOISE * plan.spacing * random_uniform(run)
            plan.keys[item], plan.sequence[found] = least - plan.reduced[item, k] + noise, item
            found += 1
    return found


@fast_kernel(inline=True)
def _put(plan: Data, item: int, k: int, price: float) -> float:
    """Take the item's room in list k. Returns what that adds to the bound."""
    before = plan.residual[k]
    plan.residual[k] = after = before - plan.uses[item, k]
    excess = max(0.0, -after) - max(0.0, -before)
    return plan.reduced[item, k] + max(0.0, price - plan.shadow[k]) * excess


@fast_kernel(inline=True)
def _slack_gain(plan: Data, item: int, k: int) -> float:
    """Once the item is in list k: the worth of the free room that it has taken."""
    after = plan.residual[k]
    return plan.shadow[k] * (max(0.0, after + plan.uses[item, k]) - max(0.0, after))


@fast_kernel
def repack(plan: Data, run: Data, price: float, allowance: float) -> None:
    """The best other assignment of the loose items, if it is worse by less than `allowance`; else the old one."""
    loose, count = plan.loose, plan.loose_count
    turns, taken, best, bounds, slacks = (
        plan.tree[0],
        plan.tree[1],
        plan.tree[2],
        plan.bounds[0],
        plan.bounds[1],
    )
    slack = 0.0
    for k in range(plan.lists):
        plan.residual[k] = plan.capacity[k] - plan.loads[k]
        slack += plan.shadow[k] * max(0.0, plan.residual[k])
    bounds[0], slacks[0], record = 0.0, slack, slack + allowance
    for depth in range(count):
        best[depth] = plan.origin[loose[depth]]
        record += _put(plan, loose[depth], best[depth], price) - _slack_gain(plan, loose[depth], best[depth])
    for depth in range(count):
        plan.residual[best[depth]] += plan.uses[loose[depth], best[depth]]
    depth = nodes = changed = turns[0] = 0
    width = plan.choices.shape[1]
    while depth >= 0 and nodes < _MOST_NODES and count:
        item, turn = loose[depth], turns[depth]
        k = plan.choices[item, turn] if turn < width else -1
        if k < 0 or bounds[depth] + plan.reduced[item, k] >= record:
            depth -= 1
            if depth >= 0:
                plan.residual[taken[depth]] += plan.uses[loose[depth], taken[depth]]
                changed -= taken[depth] != plan.origin[loose[depth]]
            continue
        turns[depth], taken[depth], nodes = turn + 1, k, nodes + 1
        bound = bounds[depth] + _put(plan, item, k, price)
        slack = slacks[depth] - _slack_gain(plan, item, k)
        if depth + 1 < count and bound < record:
            changed += k != plan.origin[item]
            depth += 1
            turns[depth], bounds[depth], slacks[depth] = 0, bound, slack
            continue
        if depth + 1 == count and bound + slack < record and (changed or k != plan.origin[item]):
            record = bound + slack
            for each in range(count):
                best[each] = taken[each]
        plan.residual[k] += plan.uses[item, k]
    spend(run, nodes)
    plan.stamp += 1
    for depth in range(count):
        k = best[depth]
        if plan.list_stamps[k] != plan.stamp:
            plan.list_stamps[k], size = plan.stamp, write_with(plan, k, FIRST, loose[depth], 0, -1, 0)
            for later in range(depth + 1, count):
                plan.buffers[FIRST, size] = loose[later]
                size += best[later] == k
            tidy(plan, FIRST, size)
            grade(plan, k, FIRST, size)
            set_list(plan, k, FIRST, size)
