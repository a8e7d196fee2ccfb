"""The archive that stands in for trails on real genes (Socha and Dorigo, 2008)."""

import math
from typing import Any

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...runs.run import Run
from ...search.accounting import better
from ...search.genes import clip_real, draw_real, integers_of, reals_of
from ...search.randomness import random_normal, random_uniform
from ...search.slots import Score
from .differences import round_at_random
from .population import new_rows, score_at


def new_archive(run: Run, numbers: dict[str, Any]) -> Data:
    size = numbers["archive"] if run.space.layout.real_count else 1
    weights = np.exp(-0.5 * (np.arange(size) / (numbers["locality"] * size)) ** 2)
    return Data(
        rows=new_rows(run, size),
        scores=np.full((size, 2), math.inf),
        ranking=np.arange(size),
        cumulative=weights.cumsum() / weights.sum(),
        shares=np.zeros(size),
        spread=numbers["spread"],
        correlation=numbers["correlation"],
    )


@fast_kernel
def keep(kept: Data, genes: np.ndarray, score: Score) -> None:
    """Put a solution in the place of the worst, if it is better."""
    ranking, place = kept.ranking, len(kept.ranking) - 1
    member = ranking[place]
    if better(score, score_at(kept.scores, member)):
        copy_array(kept.rows[member], genes)
        kept.scores[member, 0], kept.scores[member, 1] = score
        while place > 0 and better(score, score_at(kept.scores, ranking[place - 1])):
            ranking[place], place = ranking[place - 1], place - 1
        ranking[place] = member


@fast_kernel
def _sample_apart(run: Data, kept: Data, guide: np.ndarray, genes: np.ndarray) -> None:
    """Each real round the guide's, as widely as the archive's lie from it on average."""
    space, size = run.space, len(kept.rows)
    reals, centre = reals_of(space, genes), reals_of(space, guide)
    reals[:] = 0.0
    for member in range(size):
        theirs = reals_of(space, kept.rows[member])
        for k in range(len(reals)):
            reals[k] += abs(theirs[k] - centre[k])
    for k in range(len(reals)):
        reals[k] = clip_real(space, k, centre[k] + kept.spread * reals[k] / (size - 1) * random_normal(run))


@fast_kernel
def _sample_together(run: Data, kept: Data, guide: np.ndarray, genes: np.ndarray) -> None:
    """Reals and ordered integers round the guide, with the archive's covariance about it."""
    space, size, shares = run.space, len(kept.rows), kept.shares
    reals, centre = reals_of(space, genes), reals_of(space, guide)
    copy_array(reals, centre)
    for member in range(size):
        shares[member] = kept.spread * (2.0 * random_uniform(run) - 1.0) * math.sqrt(3.0 / (size - 1))
        theirs = reals_of(space, kept.rows[member])
        for k in range(len(reals)):
            reals[k] += shares[member] * (theirs[k] - centre[k])
    for k in range(len(reals)):
        reals[k] = clip_real(space, k, reals[k])
    integers = integers_of(space, genes)
    for k in range(len(integers)):
        if space.ordered[k]:
            own, step = float(guide[space.integer_start + k]), 0.0
            for member in range(size):
                step += shares[member] * (kept.rows[member, space.integer_start + k] - own)
            integers[k] = round_at_random(run, k, own + step)


@fast_kernel
def sample_archive(run: Data, kept: Data, genes: np.ndarray) -> None:
    """Draw the reals: uniformly until the archive is full, then round a guide that is picked by rank."""
    last = len(kept.ranking) - 1
    if kept.scores[kept.ranking[last], 0] == math.inf:
        reals = reals_of(run.space, genes)
        for k in range(len(reals)):
            reals[k] = draw_real(run, k)
        return
    draw, place = random_uniform(run), 0
    while place < last and kept.cumulative[place] <= draw:
        place += 1
    guide = kept.rows[kept.ranking[place]]
    if kept.correlation > 0.0 and random_uniform(run) < kept.correlation:
        _sample_together(run, kept, guide, genes)
    else:
        _sample_apart(run, kept, guide, genes)
