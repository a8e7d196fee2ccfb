"""Subsets, repeated items and several permutations, as genes that no operator can break.

All permutations of a space share one plain order of *labels*, a label for each occurrence of an item, and a subset
is a bit for each item. Operators change only these. `settle` then sorts the labels into their permutations' segments,
numbers an item's occurrences from the left, brings each subset to its size, and writes what the problem is *shown*
at the end of the row. `absorb` goes the other way, after a kernel of the problem has written there.
"""

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array, view
from .accounting import running
from .genes import integers_of, order_of
from .randomness import random_integer
from .slots import APPLY, IMPROVE, PERTURB, REDUCE_FLEET, RUIN, STORE, Score, is_own


@fast_kernel
def _settle_orders(run: Data, genes: np.ndarray) -> None:
    space, following = run.space, run.next_labels
    order, shown, items = order_of(space, genes), genes[space.shown_start :], space.label_items
    segments = space.segments
    if len(segments) > 1:
        spare = run.spare_labels
        copy_array(spare, order)
        for segment in range(len(segments)):
            following[segment] = segments[segment, 0]
        for label in spare:
            segment = space.label_segments[label]
            order[following[segment]] = label
            following[segment] += 1
    copy_array(following, space.first_labels)
    for segment in range(len(segments)):
        first_item = segments[segment, 2]
        # Unsigned, so that numba need not ask whether an index counts from the end.
        for place in range(np.uint64(segments[segment, 0]), np.uint64(segments[segment, 1])):
            item = np.uint32(items[np.uint32(order[place])])
            order[place], shown[place] = following[item], item - first_item
            following[item] += 1


@fast_kernel
def _resize(run: Data, bits: np.ndarray, size: int) -> None:
    """Drop or add items, drawn uniformly, until `size` are chosen."""
    count = 0
    for item in range(len(bits)):
        count += bits[item]
    if count == size:
        return
    value = 1 if count > size else 0
    left, flips = count if value else len(bits) - count, abs(count - size)
    for item in range(len(bits)):
        if flips and bits[item] == value:
            if random_integer(run, left) < flips:
                bits[item], flips = 1 - value, flips - 1
            left -= 1


@fast_kernel
def settle(marks: Data, run: Data, address: int, a: int, b: int, c: int) -> Score:
    space = run.space
    genes = view(address, space.words, "i")
    if address != marks.settled:
        _settle_orders(run, genes)
    marks.settled = 0
    for subset in range(len(space.subsets)):
        first, place = space.subsets[subset, 0], space.subsets[subset, 3]
        bits = integers_of(space, genes)[first : first + space.subsets[subset, 1]]
        _resize(run, bits, space.subsets[subset, 2])
        for item in range(len(bits)):
            if bits[item]:
                genes[place], place = item, place + 1
    return 0.0, 0.0


@fast_kernel
def _absorb_orders(run: Data, genes: np.ndarray) -> bool:
    space, following, labels = run.space, run.next_labels, run.spare_labels
    copy_array(following, space.first_labels)
    for segment in range(len(space.segments)):
        for place in range(space.segments[segment, 0], space.segments[segment, 1]):
            shown = genes[space.shown_start + place]
            item = space.segments[segment, 2] + shown
            if not 0 <= shown < space.segments[segment, 3] or following[item] == space.first_labels[item + 1]:
                return False
            labels[place] = following[item]
            following[item] += 1
    copy_array(order_of(space, genes), labels)
    return True


@fast_kernel
def _absorb_subsets(space: Data, genes: np.ndarray) -> bool:
    for subset in range(len(space.subsets)):
        first, place = space.subsets[subset, 0], space.subsets[subset, 3]
        bits = integers_of(space, genes)[first : first + space.subsets[subset, 1]]
        bits[:] = 0
        for item in genes[place : place + space.subsets[subset, 2]]:
            if not 0 <= item < len(bits) or bits[item]:
                return False
            bits[item] = 1
    return True


@fast_kernel
def absorb(marks: Data, run: Data, address: int, is_working: int, b: int, c: int) -> Score:
    if is_working:
        may_differ = False
        for slot in (APPLY, IMPROVE, PERTURB, REDUCE_FLEET, RUIN, STORE):
            may_differ |= is_own(run, slot)
        if not may_differ:
            return 0.0, 0.0
    genes = view(address, run.space.words, "i")
    is_valid = _absorb_orders(run, genes) and _absorb_subsets(run.space, genes)
    if not is_valid and running(run):  # a recreate may stop halfway once the budget is spent
        raise ValueError("a kernel left x outside its space: an item is unknown, or occurs too often")
    # The problem's state may rely on the order in which it left the working solution's subsets.
    return (0.0, 0.0) if is_working else settle(marks, run, address, 0, 0, 0)
