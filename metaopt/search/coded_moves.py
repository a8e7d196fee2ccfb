"""The general moves of subsets, and of permutations that repeat items or stand side by side."""

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import view
from .genes import integers_of, order_of, reorder
from .randomness import below, scramble
from .slots import Score


def coded_widths(space: Data, widths: np.ndarray) -> None:
    """Correct the number of moves of each label and of each item of a subset."""
    for start, end, _, _ in space.segments:
        widths[start:end] = 3 * (end - start - 1)
    for first, n, k, _ in space.subsets:
        widths[space.order_size + first :][:n] = min(k, n - k)


@fast_kernel
def move_label(space: Data, order: np.ndarray, label: int, j: int) -> bool:
    """An insertion, swap or inversion within the label's own permutation."""
    segment = space.label_segments[label]
    part = order[space.segments[segment, 0] : space.segments[segment, 1]]
    if space.segments[segment, 3] < 2:
        return False
    origin = 0
    while origin < len(part) - 1 and part[origin] != label:
        origin += 1
    target = j // 3 % (len(part) - 1)
    reorder(part, j % 3, origin, target + (target >= origin))
    return True


@fast_kernel
def exchange_item(bits: np.ndarray, size: int, item: int, j: int, chance: np.uint64) -> bool:
    """Exchange an item with the j-th on the other side of the subset, or on the larger side with a random one."""
    value = bits[item]
    others = len(bits) - size if value else size
    if others == 0:
        return False
    rank = j % others if 2 * others <= len(bits) else below(chance, others)
    for other in range(len(bits)):
        rank -= bits[other] != value
        if rank < 0:
            bits[item], bits[other] = 1 - value, value
            return True
    return False


@fast_kernel
def coded_move(run: Data, _: Data, address: int, i: int, j: int, c: int) -> Score:
    """Its cost is 1 where there is such a move, else 0."""
    space = run.space
    genes = view(address, space.words, "i")
    if i < space.order_size:
        return (1.0 if move_label(space, order_of(space, genes), i, j) else 0.0), 0.0
    gene, subset = i - space.order_size, 0
    while gene >= space.subsets[subset, 0] + space.subsets[subset, 1]:
        subset += 1
    first, size = space.subsets[subset, 0], space.subsets[subset, 2]
    bits = integers_of(space, genes)[first : first + space.subsets[subset, 1]]
    moved = exchange_item(bits, size, gene - first, j, scramble(run.salt + (i << 20) + j))
    return (1.0 if moved else 0.0), 0.0
