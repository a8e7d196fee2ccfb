"""The moves that a space supplies where a problem has none.

Element i is an item of the permutation, then an integer gene, then a real gene. Where a move has a random
part (a step size, a partner), it comes from `run.salt`, so that scoring and making it agree.
"""

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of
from .coded_moves import coded_widths
from .genes import clip_real, integers_of, order_of, reals_of, reorder
from .randomness import below, scramble
from .slots import CODED_MOVE, call

_MOST_VALUES = 32
_REAL_OCTAVES = 24
_JOINT_REAL_MOVES = 16


def general_widths(space: Data) -> np.ndarray:
    """How many moves each element has."""
    values = np.minimum(space.integer_high - space.integer_low, _MOST_VALUES)
    widths = np.concatenate(
        [
            np.full(space.order_size, 3 * (space.order_size - 1)),
            values + 2 * (1 + values // 4),
            np.full(space.real_count, 2 * _REAL_OCTAVES + _JOINT_REAL_MOVES),
        ]
    )
    coded_widths(space, widths)
    return np.maximum(widths if len(widths) else [1], 1).astype(np.int64)


@fast_kernel(inline=True)
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(40))) * 2.0**-24


@fast_kernel
def other_value(space: Data, gene: int, value: int, bits: np.uint64) -> int:
    """Another value for an integer gene: any for a choice, a near one more likely where values are ordered."""
    low, high = space.integer_low[gene], space.integer_high[gene]
    if low == high:
        return value
    if not space.ordered[gene]:
        other = low + below(bits, high - low)
        return other + (other >= value)
    step = int((high - low + 1.0) ** _fraction(bits))
    if value == low or (value < high and bits & np.uint64(1)):
        return min(high, value + step)
    return max(low, value - step)


@fast_kernel
def _move_integer(space: Data, integers: np.ndarray, gene: int, j: int, bits: np.uint64) -> bool:
    low, high, value = space.integer_low[gene], space.integer_high[gene], integers[gene]
    if j < min(high - low, _MOST_VALUES):
        if high - low <= _MOST_VALUES:
            integers[gene] = low + j + (low + j >= value)
        else:
            integers[gene] = other_value(space, gene, value, bits)
        return True
    # Two genes at once, since under a tight constraint no single change may be both feasible and good.
    more = scramble(np.int64(bits))
    partner = below(more, len(integers))
    theirs = integers[partner]
    if partner == gene or low == high:
        return False
    fits = low <= theirs <= high and space.integer_low[partner] <= value <= space.integer_high[partner]
    if j & 1 and fits and theirs != value:
        integers[gene], integers[partner] = theirs, value
    else:
        integers[gene] = other_value(space, gene, value, bits)
        integers[partner] = other_value(space, partner, theirs, scramble(np.int64(more)))
    return True


@fast_kernel
def _move_real(space: Data, reals: np.ndarray, gene: int, j: int, bits: np.uint64) -> bool:
    """Steps on a ladder of scales, so that no step size has to be set."""
    before = reals[gene]
    if j < 2 * _REAL_OCTAVES:
        step = (space.real_high[gene] - space.real_low[gene]) * 2.0 ** (-(j >> 1) - _fraction(bits))
        reals[gene] = clip_real(space, gene, before + (step if j & 1 else -step))
        return reals[gene] != before
    scale = 2.0 ** (-(j - 2 * _REAL_OCTAVES) - _fraction(bits))
    other = gene
    for k in range(2 + below(bits, 3)):
        bits = scramble(np.int64(bits))
        step = (space.real_high[other] - space.real_low[other]) * scale * (2.0 * _fraction(bits) - 1.0)
        reals[other] = clip_real(space, other, reals[other] + step)
        other = (other + 1) % len(reals) if j & 1 else below(bits, len(reals))
    return True


@fast_kernel
def move_genes(run: Data, genes: np.ndarray, i: int, j: int) -> bool:
    """Make move j of element i. False where there is no such move."""
    space = run.space
    if space.is_coded and (
        i < space.order_size or space.first_bit <= i - space.order_size < space.integer_count
    ):
        return call(run, CODED_MOVE, address_of(genes), i, j, 0)[0] > 0.0
    if i < space.order_size:
        order = order_of(space, genes)
        if len(order) < 2:
            return False
        origin = 0
        while order[origin] != i:
            origin += 1
        target = j // 3
        reorder(order, j % 3, origin, target + (target >= origin))
        return True
    bits = scramble(run.salt + (i << 20) + j)
    gene = i - space.order_size
    if gene < space.integer_count:
        return _move_integer(space, integers_of(space, genes)[: space.first_bit], gene, j, bits)
    gene -= space.integer_count
    return gene < space.real_count and _move_real(space, reals_of(space, genes), gene, j, bits)
