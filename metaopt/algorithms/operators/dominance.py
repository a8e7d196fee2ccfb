"""Non-dominated sorting and crowding.

A table of `points` has a row for each member: its violation, then its objectives, all minimised.
"""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...search.accounting import read_objectives
from ...search.slots import Score

LEVEL, CROWDING = range(2)


def new_ranking(count: int, objectives: int) -> Data:
    return Data(
        ranks=np.zeros((count, 2)),  # the level, and minus the crowding distance, so that less is better
        spare=np.zeros(count, np.int64),
        columns=np.zeros((1 + objectives, count)),  # the distinct points so far, so that loops vectorise
        below=np.zeros(count, np.int64),  # the level below each of them
        covering=np.zeros(count, np.int64),
    )


@fast_kernel
def write_point(run: Data, score: Score, point: np.ndarray) -> None:
    """The row of the genotype last evaluated."""
    point[0], point[1] = score[1], score[0]
    if run.is_front:
        read_objectives(run, point[1:])


@fast_kernel(inline=True)
def dominates(first: np.ndarray, second: np.ndarray) -> bool:
    """Less violation wins; at equal violation, Pareto dominance decides."""
    if first[0] != second[0]:
        return first[0] < second[0]
    less, more = False, False
    for k in range(1, len(first)):
        less, more = less | (first[k] < second[k]), more | (first[k] > second[k])
    return less and not more


@fast_kernel(inline=True)
def _precedes(table: np.ndarray, column: int, last: int, member: int, other: int) -> bool:
    while column < last and table[member, column] == table[other, column]:
        column += 1
    return table[member, column] < table[other, column]


@fast_kernel
def sort_rows(table: np.ndarray, first: int, last: int, members: np.ndarray, spare: np.ndarray) -> None:
    """Sort `members` stably by the columns `first` to `last`, both included, of their rows.

    A merge sort that is quick on rising and falling stretches, of which a front of two objectives consists.
    """
    count, width = len(members), 1
    while width < count:
        for start in range(0, count - width, 2 * width):
            left, right, place, end = 0, start + width, start, min(start + 2 * width, count)
            if width > 2 and not _precedes(table, first, last, members[right], members[right - 1]):
                continue
            for k in range(width):
                spare[k] = members[start + k]
            if width > 2 and _precedes(table, first, last, members[end - 1], members[start]):
                copy_array(members[start:], members[right:end])
                place, right = end - width, end
            while left < width and right < end:
                early, late = spare[left], members[right]
                overtakes = _precedes(table, first, last, late, early)
                members[place] = early + (late - early) * overtakes
                left, right, place = left + 1 - overtakes, right + overtakes, place + 1
            for k in range(width - left):
                members[place + k] = spare[left + k]
        width *= 2


@fast_kernel
def assign_levels(points: np.ndarray, members: np.ndarray, ranking: Data, copies_last: bool) -> None:
    """Sort `members` by level of non-domination.

    In lexicographic order only earlier members can dominate, and a level is one more than the highest of those.
    With `copies_last`, of several members with one point all but the first go to further levels.
    """
    ranks, columns, below, covering = ranking.ranks, ranking.columns, ranking.below, ranking.covering
    count, width = len(members), points.shape[1]
    sort_rows(points, 0, width - 1, members, ranking.spare)
    levels, lowest, distinct, original = 0, 0, 0, members[0]
    rounding = 1e-12 if copies_last else 0.0
    for place in range(count):
        member, is_copy = members[place], place > 0
        for k in range(width):
            is_copy &= abs(points[member, k] - points[original, k]) <= rounding * abs(points[member, k])
        if is_copy:
            ranks[member, LEVEL] = ranks[members[place - 1], LEVEL] + (count if copies_last else 0)
            continue
        if points[member, 0] > points[original, 0]:
            lowest, distinct = levels, 0
        candidates, level, original = below, lowest, member
        for k in range(2, width - 1):
            column, value = columns[k], points[member, k]
            for other in range(distinct):
                covering[other] = candidates[other] * (column[other] <= value)
            candidates = covering
        column, value = columns[width - 1], points[member, width - 1]
        for other in range(distinct):
            level = max(level, candidates[other] * (column[other] <= value))
        for k in range(1, width):
            columns[k, distinct] = points[member, k]
        ranks[member, LEVEL], below[distinct] = level, level + 1
        levels, distinct = max(levels, level + 1), distinct + 1
    sort_rows(ranks, LEVEL, LEVEL, members, ranking.spare)


@fast_kernel
def assign_crowding(points: np.ndarray, level: np.ndarray, ranking: Data) -> None:
    """The crowding distances of Deb et al. (2002) among the members in `level`, whose order it changes."""
    ranks, last, objectives = ranking.ranks, len(level) - 1, points.shape[1] - 1
    for member in level:
        ranks[member, CROWDING] = 0.0
    for k in range(1, objectives + 1):
        sort_rows(points, k, k, level, ranking.spare)
        ranks[level[0], CROWDING] = ranks[level[last], CROWDING] = -math.inf
        extent = objectives * (points[level[last], k] - points[level[0], k])
        for place in range(1, last if extent > 0.0 else 0):
            gap = points[level[place + 1], k] - points[level[place - 1], k]
            ranks[level[place], CROWDING] -= gap / extent
