"""Elementary changes to a row of genes, for any space."""

import numpy as np
from numba import njit

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, copy_array, view
from .randomness import random_integer, random_uniform, shuffle
from .slots import settle


# These return arrays, so numba must paste them into their callers.
@njit(inline="always")
def reals_of(space: Data, genes: np.ndarray) -> np.ndarray:
    return view(address_of(genes), space.real_count, "r")


@njit(inline="always")
def order_of(space: Data, genes: np.ndarray) -> np.ndarray:
    return view(address_of(genes) + 4 * space.order_start, space.order_size, "i")


@njit(inline="always")
def integers_of(space: Data, genes: np.ndarray) -> np.ndarray:
    return view(address_of(genes) + 4 * space.integer_start, space.integer_count, "i")


@fast_kernel(inline=True)
def draw_integer(run: Data, gene: int) -> int:
    low = run.space.integer_low[gene]
    return low + random_integer(run, run.space.integer_high[gene] - low + 1)


@fast_kernel(inline=True)
def draw_real(run: Data, gene: int) -> float:
    low, high = run.space.real_low[gene], run.space.real_high[gene]
    return min(high, low + random_uniform(run) * (high - low))


@fast_kernel(inline=True)
def clip_real(space: Data, gene: int, value: float) -> float:
    return min(space.real_high[gene], max(space.real_low[gene], value))


@fast_kernel
def randomise(run: Data, genes: np.ndarray) -> None:
    """Draw a genotype uniformly."""
    space = run.space
    reals, order, integers = reals_of(space, genes), order_of(space, genes), integers_of(space, genes)
    for k in range(len(reals)):
        reals[k] = draw_real(run, k)
    for k in range(len(order)):
        order[k] = k
    shuffle(run, order)
    for k in range(len(integers)):
        integers[k] = draw_integer(run, k)
    settle(run, address_of(genes))


@fast_kernel(inline=True)
def reverse(order: np.ndarray, first: int, last: int) -> None:
    """Reverse positions first..last, both included."""
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@fast_kernel(inline=True)
def relocate(order: np.ndarray, origin: int, target: int) -> None:
    """Take the item at `origin` out and put it back so that it stands at `target`."""
    item = order[origin]
    if origin < target:
        copy_array(order[origin:target], order[origin + 1 : target + 1])
    else:
        copy_array(order[target + 1 : origin + 1], order[target:origin])
    order[target] = item


INSERTION, SWAP, INVERSION = range(3)


@fast_kernel
def reorder(order: np.ndarray, kind: int, origin: int, target: int) -> None:
    if kind == INSERTION:
        relocate(order, origin, target)
    elif kind == SWAP:
        order[origin], order[target] = order[target], order[origin]
    else:
        reverse(order, min(origin, target), max(origin, target))
