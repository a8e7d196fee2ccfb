"""The tables by which subsets, repeated items and several permutations become plain genes."""

from collections.abc import Sequence

import numpy as np


def coding_fields(
    repeats: Sequence[np.ndarray], subsets: Sequence[tuple[int, int]], first_bit: int, shown_start: int
) -> dict[str, np.ndarray | int]:
    """The fields of a layout that search/coding.py reads.

    `repeats` tells for each permutation how often each item occurs, and `subsets` holds each n and k. Their bits
    start at integer gene `first_bit`, and what the problem is shown starts at word `shown_start`.
    """
    counts = np.concatenate([*repeats, np.zeros(0, np.int64)])
    sizes = np.array([each.sum() for each in repeats], np.int64)
    items = np.array([len(each) for each in repeats], np.int64)
    n, k = np.array(subsets, np.int64).reshape(-1, 2).T
    return {
        "shown_start": shown_start,
        # A row for each permutation: its first label, its end, its first item, and how many items it has.
        "segments": np.column_stack([sizes.cumsum() - sizes, sizes.cumsum(), items.cumsum() - items, items]),
        "label_segments": np.repeat(np.arange(len(sizes), dtype=np.int32), sizes),
        "label_items": np.repeat(np.arange(len(counts), dtype=np.int32), counts),
        "first_labels": np.concatenate([[0], counts.cumsum()]).astype(np.int32),
        "first_bit": first_bit,
        # A row for each subset: its first integer gene, n, k, and the word at which it is shown.
        "subsets": np.column_stack(
            [first_bit + n.cumsum() - n, n, k, shown_start + sizes.sum() + k.cumsum() - k]
        ),
    }
