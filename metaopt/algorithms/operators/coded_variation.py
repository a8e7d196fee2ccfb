"""Crossovers and random keys for subsets and repeated items, on the bits and labels of search/coding.py."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.genes import integers_of
from ...search.randomness import random_integer


@fast_kernel
def item_order_crossover(
    run: Data, stays: np.ndarray, child: np.ndarray, other: np.ndarray, segment: int
) -> None:
    """Half the items keep all their places, and the rest come in the other parent's order (Ono et al., 1996)."""
    items, first = run.space.label_items, run.space.segments[segment, 2]
    for item in range(first, first + run.space.segments[segment, 3]):
        stays[item] = random_integer(run, 2)
    place = 0
    for label in other:
        if not stays[items[label]]:
            while stays[items[child[place]]]:
                place += 1
            child[place], place = label, place + 1


@fast_kernel
def cross_subsets(run: Data, child: np.ndarray, other: np.ndarray) -> None:
    """What both parents hold stays, and the rest is drawn from what one of them holds (Radcliffe, 1991)."""
    space = run.space
    own, theirs = integers_of(space, child), integers_of(space, other)
    for subset in range(len(space.subsets)):
        first, end = space.subsets[subset, 0], space.subsets[subset, 0] + space.subsets[subset, 1]
        left = 0
        for gene in range(first, end):
            left += own[gene] != theirs[gene]
        wanted = left // 2
        for gene in range(first, end):
            if own[gene] != theirs[gene]:
                own[gene] = random_integer(run, left) < wanted
                left, wanted = left - 1, wanted - own[gene]


@fast_kernel
def choose_by_keys(keys: np.ndarray, bits: np.ndarray, size: int) -> None:
    """The items with the `size` largest keys, by bisection. Ties may leave too many, which `settle` drops."""
    low, high = -1.0, 2.0
    for _ in range(48):
        middle, count = 0.5 * (low + high), 0
        for key in keys:
            count += key > middle
        low, high = (middle, high) if count >= size else (low, middle)
        if count == size:
            break
    for item in range(len(keys)):
        bits[item] = keys[item] > low
