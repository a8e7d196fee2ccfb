"""Steps along the difference of two good solutions.

Active constraints leave narrow ridges that lie across the axes, where a change of one gene is either infeasible or
worse. Good solutions lie along the ridge, so their differences have its direction and a fitting length.
"""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...runs.run import Run
from ...search.genes import clip_real, integers_of, reals_of
from ...search.randomness import random_uniform


def may_have_ridges(run: Run) -> bool:
    """Whether there is a real gene and another that is real or an ordered integer."""
    space = run.space.layout
    return bool(space.real_count > 0 and space.real_count + space.ordered.sum() > 1)


@fast_kernel(inline=True)
def round_at_random(run: Data, gene: int, value: float) -> int:
    """One of the two whole numbers next to `value`, the nearer more likely, within the gene's bounds."""
    low, high = run.space.integer_low[gene], run.space.integer_high[gene]
    return math.floor(min(float(high), max(float(low), value + random_uniform(run))))


@fast_kernel
def add_difference(run: Data, genes: np.ndarray, to: np.ndarray, origin: np.ndarray, factor: float) -> None:
    """Add `factor * (to - origin)` to the reals and the ordered integers."""
    space = run.space
    reals, ends, starts = reals_of(space, genes), reals_of(space, to), reals_of(space, origin)
    for k in range(len(reals)):
        reals[k] = clip_real(space, k, reals[k] + factor * (ends[k] - starts[k]))
    integers, lasts, firsts = integers_of(space, genes), integers_of(space, to), integers_of(space, origin)
    for k in range(len(integers)):
        if space.ordered[k] and lasts[k] != firsts[k]:
            integers[k] = round_at_random(run, k, integers[k] + factor * (float(lasts[k]) - float(firsts[k])))
