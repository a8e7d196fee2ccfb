"""Estimates for models whose cost is a sum over items and consecutive pairs, as distance and set-up times are.

A link is cost([i, j]) - cost([i]) - cost([j]), and is infinite where the pair breaks what its items alone do not.
An estimate only decides which candidates are worth scoring, and estimates that prove wrong end their use.
"""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.slots import Score
from .memory import PROBE
from .scoring import score

_TAG, FORWARD, BACKWARD = range(3)
_MOST_TRUST, _DOUBT = 1000, 20


@fast_kernel
def _probe(plan: Data, k: int, first: int, second: int, count: int) -> Score:
    plan.buffers[PROBE, 0], plan.buffers[PROBE, 1] = first, second
    return score(plan, k, PROBE, count)


@fast_kernel
def _measure(plan: Data, k: int, i: int, j: int, cell: int) -> None:
    first = _probe(plan, k, i, i, 1)
    if i == j:
        plan.links[cell, FORWARD] = first[0] if first[1] < math.inf else math.inf
        return
    second = _probe(plan, k, j, j, 1)
    for way, a, b in ((FORWARD, i, j), (BACKWARD, j, i)):
        cost, violation = _probe(plan, k, a, b, 2)
        fits = violation <= (first[1] + second[1]) * (1.0 + 1e-9) < math.inf
        plan.links[cell, way] = cost - first[0] - second[0] if fits else math.inf


@fast_kernel(inline=True)
def link_cell(plan: Data, k: int, i: int, j: int) -> int:
    """The row of `links` for i then j, and j then i, in a list like k. For i = j, the cost of i alone."""
    key = (plan.kinds[k] * plan.items + i) * plan.items + j
    cell, tag = key & (len(plan.links) - 1), float((key >> plan.link_bits) + 1)
    if plan.links[cell, _TAG] != tag:
        _measure(plan, k, i, j, cell)
        plan.links[cell, _TAG] = tag
    return cell


@fast_kernel(inline=True)
def link(plan: Data, k: int, i: int, j: int) -> float:
    """-1 is an end of the list."""
    return plan.links[link_cell(plan, k, i, j), FORWARD] if i >= 0 and j >= 0 else 0.0


@fast_kernel(inline=True)
def held_link(plan: Data, k: int, i: int, j: int) -> float:
    """The link of two items that follow each other in the working solution, from a smaller table."""
    key = plan.kinds[k] * plan.items + j + 1
    if plan.gap_keys[i] != key:
        plan.gaps[i], plan.gap_keys[i] = link(plan, k, i, j), key
    return plan.gaps[i]


@fast_kernel(inline=True)
def verify(plan: Data, estimate: float, change: float, cost: float) -> None:
    if abs(estimate - change) <= 1e-7 * (abs(cost) + plan.spacing):
        plan.trust = min(plan.trust + (plan.trust > 0), _MOST_TRUST)
    else:
        plan.trust -= _DOUBT


@fast_kernel
def desirability(plan: Data, run: Data, genes: int, i: int, j: int, c: int) -> Score:
    k = plan.home[i]
    gap = link(plan, k, i, j) + (1.0 - plan.share) * (link(plan, k, i, i) + link(plan, k, j, j))
    if not gap < math.inf:
        return 1e-6, 0.0
    return 1.0 / (0.5 + max(0.0, gap - plan.nearest[i]) / plan.spacing), 0.0
