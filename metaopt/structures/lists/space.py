"""The space of items in lists, and its genotype."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ...files.errors import InputError
from ...model.spaces import MOST_GENES, Categorical, Mixed, Permutation


class Lists(Mixed):
    """Items 0..items-1 shared out among lists, for a `ListProblem`. A solution is a list of lists.

    A genotype is `(order, owner)`: list k holds the items whose `owner` is k, as they come in `order`.

    Parameters
    ----------
    items
        The number of items.
    lists
        The number of lists, of which any may stay empty.
    ordered
        False where the order inside a list does not matter. Its items are then given in rising order, and
        `order` is empty.
    optional
        Whether an item may be in no list. Its `owner` is then the number of lists.
    """

    def __init__(self, items: int, lists: int, ordered: bool = True, optional: bool = False) -> None:
        for name, value, least in (("items", items, 0), ("lists", lists, 1 if items else 0)):
            if not isinstance(value, Integral) or not least <= value <= MOST_GENES:
                raise InputError(
                    f"Lists takes the number of {name}, a whole number from {least} to {MOST_GENES}, "
                    f"not {value!r:.60}"
                )
        self.items, self.lists = int(items), int(lists)
        self.ordered, self.optional = bool(ordered), bool(optional)
        super().__init__(
            Permutation(self.items if ordered else 0), Categorical(self.items, self.lists + self.optional)
        )


def lists_of(space: Lists, genotype: Any) -> list[list[int]]:
    order, owner = genotype
    lists: list[list[int]] = [[] for _ in range(space.lists + 1)]
    for item in np.asarray(order).tolist() if space.ordered else range(space.items):
        lists[owner[item]].append(item)
    return lists[:-1]


def genotype_of(space: Lists, lists: Any) -> tuple[np.ndarray, np.ndarray]:
    """Empty lists at the end may be left off."""
    rows = (Sequence, np.ndarray)
    if not isinstance(lists, rows) or not all(isinstance(each, rows) for each in lists):
        raise InputError(f"a solution is a list of lists of items, not {lists!r:.60}")
    if len(lists) > space.lists:
        raise InputError(f"the solution has {len(lists)} lists, and the problem only {space.lists}")
    order, owner = [], np.full(space.items, space.lists, np.int32)
    for k, items in enumerate(lists):
        for item in items:
            is_whole = isinstance(item, Integral) or (isinstance(item, float) and item.is_integer())
            if not is_whole or isinstance(item, bool) or not 0 <= item < space.items:
                raise InputError(f"list {k} holds {item!r:.40}; the items are 0 to {space.items - 1}")
            if owner[int(item)] < space.lists:
                raise InputError(f"item {item} is in list {owner[int(item)]}, and again in list {k}")
            order.append(int(item))
            owner[int(item)] = k
    missing = np.flatnonzero(owner == space.lists).tolist()
    if missing and not space.optional:
        raise InputError(f"item {missing[0]} is in no list, and items are not optional")
    return np.array(order + missing if space.ordered else [], np.int32), owner
