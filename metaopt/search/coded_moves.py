"""The general moves of subsets, and of permutations that repeat items or stand side by side."""

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, view
from .genes import SWAP, integers_of, order_of, relocate, reorder
from .randomness import below, scramble
from .slots import Score

# Where each kind of move of a repeated item ends. The last three are an insertion, swap and inversion of any length.
_INSERTIONS, _PUSHES, _SHIFTS, _SWAPS, _REPEATED_WIDTH = 6, 13, 19, 21, 24
_REACH = 3


def coded_widths(space: Data, widths: np.ndarray) -> None:
    """Correct the number of moves of each label and of each item of a subset."""
    for start, end, _, items in space.segments:
        widths[start:end] = _REPEATED_WIDTH if items < end - start else 3 * (end - start - 1)
    for first, n, k, _ in space.subsets:
        widths[space.order_size + first :][:n] = min(k, n - k)


@fast_kernel
def _last_of_run(space: Data, part: np.ndarray, origin: int, step: int, count: int) -> int:
    """The place of the item's `count`-th occurrence in this direction, or of its last."""
    last, place = origin, origin + step
    while count > 1 and 0 <= place < len(part):
        if space.label_items[part[place]] == space.label_items[part[origin]]:
            last, count = place, count - 1
        place += step
    return last


@fast_kernel
def _shift_occurrences(space: Data, part: np.ndarray, origin: int, last: int, distance: int) -> None:
    """Move the item's occurrences from `origin` to `last` by the same distance, as far as there is room."""
    item, step = space.label_items[part[origin]], 1 if distance > 0 else -1
    end = len(part) - 1 if step > 0 else 0
    for place in range(last, origin - step, -step):
        if space.label_items[part[place]] == item:
            end = min(end, place + distance) if step > 0 else max(end, place + distance)
            relocate(part, place, end)
            end -= step


@fast_kernel
def _push_occurrences(space: Data, part: np.ndarray, origin: int, target: int) -> None:
    """Move this occurrence, and gather at the target those that it meets."""
    item, step, free = space.label_items[part[origin]], 1 if target > origin else -1, origin
    for place in range(origin + step, target + step, step):
        if space.label_items[part[place]] != item:
            part[free], part[place] = part[place], part[free]
            free += step


@fast_kernel
def _move_occurrence(
    space: Data, part: np.ndarray, items: int, origin: int, j: int, chance: np.uint64
) -> int:
    """Returns the far end of what has changed, which is `origin` for no move.

    Occurrences of an item lie about `items` apart, and most moves reach past only a few of them.
    """
    reach = _REACH * items if j < _SWAPS else len(part)
    low, high = max(0, origin - reach), min(len(part) - 1, origin + reach)
    target = low + below(chance, high - low)
    target += target >= origin
    step = 1 if target > origin else -1
    while space.label_items[part[target]] == space.label_items[part[origin]]:
        target -= step  # to end on the same item changes nothing, or no more than a shorter move does
        if target == origin:
            return origin
    if j < _INSERTIONS:
        relocate(part, origin, target)
    elif j < _PUSHES:
        _push_occurrences(space, part, origin, target)
    elif j < _SHIFTS:
        last = _last_of_run(space, part, origin, step, 2 + below(chance >> np.uint64(32), len(part) // items))
        _shift_occurrences(space, part, origin, last, target - origin)
        return max(0, min(len(part) - 1, last + target - origin))
    else:
        reorder(part, SWAP if j < _SWAPS else j % 3, origin, target)
    return target


@fast_kernel
def _show(run: Data, genes: np.ndarray, segment: int, start: int, end: int) -> None:
    """What `settle` would do, where only these places have changed since."""
    space, following = run.space, run.next_labels
    order, shown = order_of(space, genes)[start:end], genes[space.shown_start + start :]
    items, first_item = space.label_items, space.segments[segment, 2]
    for label in order:
        following[items[label]] = space.order_size
    for label in order:
        following[items[label]] = min(following[items[label]], label)
    for place in range(len(order)):
        item = items[order[place]]
        order[place], shown[place] = following[item], item - first_item
        following[item] += 1


@fast_kernel
def move_label(marks: Data, run: Data, genes: np.ndarray, label: int, j: int, chance: np.uint64) -> bool:
    """A move within the label's own permutation."""
    space = run.space
    segment = space.label_segments[label]
    start, items = space.segments[segment, 0], space.segments[segment, 3]
    part = order_of(space, genes)[start : space.segments[segment, 1]]
    if items < 2:
        return False
    origin = 0
    for place in range(len(part)):  # with no way out, so that it is vectorised
        origin += np.int32(place) * (part[place] == np.int32(label))
    if items < len(part):
        target = _move_occurrence(space, part, items, origin, j % _REPEATED_WIDTH, chance)
    else:
        target = j // 3 % (len(part) - 1)
        target += target >= origin
        reorder(part, j % 3, origin, target)
    if target != origin and address_of(genes) in (address_of(run.candidate), address_of(run.working)):
        # These were settled before the move, and `settle` is called for them next.
        _show(run, genes, segment, start + min(origin, target), start + max(origin, target) + 1)
        marks.settled = address_of(genes)
    return target != origin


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
def coded_move(marks: Data, run: Data, address: int, i: int, j: int, c: int) -> Score:
    """Its cost is 1 where there is such a move, else 0."""
    space = run.space
    genes, chance = view(address, space.words, "i"), scramble(run.salt + (i << 20) + j)
    if i < space.order_size:
        return (1.0 if move_label(marks, run, genes, i, j, chance) else 0.0), 0.0
    gene, subset = i - space.order_size, 0
    while gene >= space.subsets[subset, 0] + space.subsets[subset, 1]:
        subset += 1
    first, size = space.subsets[subset, 0], space.subsets[subset, 2]
    bits = integers_of(space, genes)[first : first + space.subsets[subset, 1]]
    moved = exchange_item(bits, size, gene - first, j, chance)
    return (1.0 if moved else 0.0), 0.0
