"""Genotypes on which to try a user's kernels."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.spaces import Integer, Mixed, Permutation, Real, Space


def samples(space: Space, count: int, seconds: float) -> Iterator[np.ndarray]:
    """Rows of genes: two random ones, the extremes, then more, until `count` or until `seconds` have passed."""
    random = np.random.default_rng(0)
    drawn = (space.sample(random) for _ in range(count))
    since = None
    for genotype in itertools.chain(itertools.islice(drawn, 2), extremes(space, random), drawn):
        yield space.pack(genotype)
        if since is not None and time.monotonic() > since + seconds:
            return
        since = since or time.monotonic()  # the first call may have compiled


def extremes(space: Space, random: np.random.Generator) -> Iterator[Any]:
    """An index that is one too large shows where a gene has its last value, which chance seldom gives it."""
    for turn in range(8):
        pieces = [
            _extreme(part, turn, random) for part in (space.parts if isinstance(space, Mixed) else [space])
        ]
        yield tuple(pieces) if isinstance(space, Mixed) else pieces[0]


def _extreme(part: Space, turn: int, random: np.random.Generator) -> Any:
    if isinstance(part, Integer | Real):
        # All alike; alternating; one gene and two genes apart from the rest, which gives a list of one item.
        genes = np.arange(part.size)
        is_high = [genes < 0, genes % 2 == 1, genes < 1, genes < 2][turn // 2] == bool(turn % 2)
        return np.where(is_high, part.high, part.low)
    if isinstance(part, Permutation):
        order = np.sort(part.sample(random))
        return np.roll(order if turn % 2 else order[::-1], turn // 2)
    return part.sample(random)
