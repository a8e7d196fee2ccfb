"""What population algorithms share: ranking, a first population, and optional local search."""

import numpy as np

from ...files.errors import InputError
from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...runs.run import Run
from ...search.accounting import evaluate, first_solution
from ...search.general_moves import move_genes
from ...search.genes import randomise
from ...search.randomness import random_integer
from ...search.slots import CONSTRUCT, Score, is_own
from ...search.working import polish, renew_moves
from .effort import EFFORT

LOCAL_SEARCH = EFFORT["local_search"]
_MOST_WORDS = 2**29


def has_fast_search(run: Run) -> bool:
    return run.has("improve") or run.has("delta")


def new_rows(run: Run, count: int) -> np.ndarray:
    if count * run.space.layout.words > _MOST_WORDS:
        raise InputError(f"{count} solutions of this size need more than 2 GB; choose a smaller population")
    return np.zeros((count, run.space.layout.words), np.int32)


@fast_kernel(inline=True)
def score_at(scores: np.ndarray, member: int) -> Score:
    return scores[member, 0], scores[member, 1]


@fast_kernel(inline=True)
def same_score(first: Score, second: Score) -> bool:
    return abs(first[0] - second[0]) <= 1e-12 * abs(first[0]) and first[1] == second[1]


@fast_kernel
def assess(run: Data, genes: np.ndarray, local_search: bool) -> Score:
    score = evaluate(run, genes)
    return polish(run, genes, score) if local_search else score


@fast_kernel(inline=True)
def merge(
    scores: np.ndarray, members: np.ndarray, merged: np.ndarray, start: int, middle: int, end: int
) -> None:
    """Join the ranked `members[start:middle]` and `members[middle:end]` in `merged[start:end]`; the first win ties."""
    left, right, place = start, middle, start
    while left < middle and right < end:
        one, other = members[left], members[right]
        # Without a branch, which would be mispredicted every other time.
        is_cheaper = (scores[other, 1] == scores[one, 1]) & (scores[other, 0] < scores[one, 0])
        from_right = np.int64((scores[other, 1] < scores[one, 1]) | is_cheaper)
        merged[place] = one + from_right * (other - one)
        left, right, place = left + 1 - from_right, right + from_right, place + 1  # type: ignore[assignment]
    rest = left if left < middle else right
    for k in range(end - place):
        merged[place + k] = members[rest + k]


@fast_kernel
def rank(scores: np.ndarray, members: np.ndarray, spare: np.ndarray) -> None:
    """Sort `members` by score, best first, and stably. A merge sort, since kernels may not allocate."""
    count, width = len(members), 1
    while width < count:
        for start in range(0, count, 2 * width):
            merge(scores, members, spare, start, min(start + width, count), min(start + 2 * width, count))
        copy_array(members, spare)
        width *= 2


@fast_kernel
def seed_member(run: Data, rows: np.ndarray, member: int, warm: int) -> None:
    """Member 0 is the first solution. If that is no random one, those below `warm` are variations of it."""
    genes, space = rows[member], run.space
    if member == 0:
        first_solution(run, genes)
    elif member < warm and is_own(run, CONSTRUCT) and space.size > 0:
        copy_array(genes, rows[0])
        for _ in range(2 + random_integer(run, 2 + min(space.size // 8, 30))):
            renew_moves(run)
            i = random_integer(run, space.size)
            move_genes(
                run,
                genes,
                i,
                random_integer(run, max(1, 3 * space.order_size - 3) if i < space.order_size else 8),
            )
    else:
        randomise(run, genes)
