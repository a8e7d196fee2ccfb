"""Deterministic crowding (Mahfoud, 1995): a child can replace only the parent that it is nearer to.

So no member takes the population over, which a crossover that keeps what the parents share depends on. The worst
members are dropped until the rest of the budget is enough for the others to converge.
"""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...runs.run import Run
from ...search.accounting import better, evaluate, first_solution, progress, running
from ...search.genes import integers_of, order_of, randomise, reals_of
from ...search.randomness import shuffle
from ...search.slots import CONSTRUCT, Score, is_own
from ...search.working import give, receive, take
from .breeding import breed_from
from .effort import LEAST_GENERATIONS, descend, educate
from .population import rank, same_score, score_at

LEAST_MEMBERS, MOST_MEMBERS = 4, 300
_SEEDING_SHARE = 0.25  # of what is left of the budget
_FEWEST_RANDOM = 25  # members: so few do not make up for starting at random
_PACE = 0.5  # generations that it takes to settle one difference between two members


def new_crowd(run: Run, matters: str, overhead: int, is_open: bool) -> Data:
    """`is_open` lets the budget decide how many members there are."""
    return Data(
        by_position=matters == "positions",
        is_undirected=matters == "edges",
        successors=np.zeros(run.space.layout.order_size, np.int32),
        overhead=overhead,
        is_open=is_open,
    )


@fast_kernel
def distance(space: Data, crowd: Data, first: np.ndarray, second: np.ndarray) -> float:
    """The edges, successors or positions that differ, the other genes that do, and reals as shares of their range."""
    one, other, successors, count = order_of(space, first), order_of(space, second), crowd.successors, 0
    if crowd.by_position:
        for k in range(len(one)):
            count += one[k] != other[k]
    elif len(one):
        before = one[-1]
        for item in one:
            successors[before], before = item, item
        before = other[-1]
        for item in other:
            count += (successors[before] != item) & ((successors[item] != before) | (not crowd.is_undirected))
            before = item
    one, other = integers_of(space, first), integers_of(space, second)
    for k in range(len(one)):
        count += one[k] != other[k]
    total, these, those = float(count), reals_of(space, first), reals_of(space, second)
    for k in range(len(these)):
        total += abs(these[k] - those[k]) / max(space.real_high[k] - space.real_low[k], 1e-300)
    return total


@fast_kernel
def compete(space: Data, data: Data, child: np.ndarray, score: Score, first: int, second: int) -> bool:
    """Put the child in place of the nearer parent, if it is better than that one."""
    rows, scores, rival = data.rows, data.scores, first
    if not (better(score, score_at(scores, first)) or better(score, score_at(scores, second))):
        return False
    if distance(space, data.crowd, child, rows[second]) < distance(space, data.crowd, child, rows[first]):
        rival = second
    if same_score(score, score_at(scores, rival)) or not better(score, score_at(scores, rival)):
        return False
    copy_array(rows[rival], child)
    scores[rival, 0], scores[rival, 1] = score
    return True


@fast_kernel
def _seed(run: Data, data: Data, kept: int) -> tuple[int, float]:
    """Add members to the first `kept`. Returns their number, and the share of the budget that one more would take."""
    start, size, constructs = progress(run), kept, False
    share, cost = _SEEDING_SHARE * (1.0 - start) * (1 + kept), 0.0
    while size < data.population and running(run):
        if size >= LEAST_MEMBERS and (data.crowd.is_open or kept) and size * cost > share:
            break
        member, since = data.members[size], progress(run)
        if constructs or run.has_initial or (size == 0 and data.warm_start):
            first_solution(run, data.rows[member])
        else:
            randomise(run, data.rows[member])
        data.scores[member, 0], data.scores[member, 1] = educate(run, data, data.rows[member])
        if size == 1 and data.warm_start and is_own(run, CONSTRUCT):
            constructs = (progress(run) - since) * _FEWEST_RANDOM > share
        size += 1
        cost = (progress(run) - start) / (size - kept) + data.crowd.overhead / run.budget_evaluations
    return size, cost


@fast_kernel
def _mate(run: Data, data: Data, first: int, second: int) -> bool:
    """Whether their child wins a place. One that is no worse than the first parent needs no descent."""
    child = data.rows[-1]
    if not receive(run, child):
        breed_from(run, data, child, first, second)
    score, parent = evaluate(run, child), score_at(data.scores, first)
    if same_score(score, parent):
        return False
    if data.local_search and running(run) and better(parent, score):
        take(run, child, score)
        descend(run, data.depth, math.inf)
        score = give(run, child)
    return compete(run.space, data, child, score, first, second)


@fast_kernel
def _converge(run: Data, data: Data, size: int, cost: float) -> None:
    """Each generation the members stand in a new ring, and each mates with the next."""
    members, rows, start, children, stalled = data.members, data.rows, progress(run), 0, 0
    generations = 3.0  # a child may cost far less than a first member, which the first generation will show
    while running(run):
        rank(data.scores, members[:size], data.spare)
        if stalled > data.patience:
            return
        size = int(min(size, max(LEAST_MEMBERS, (1.0 - progress(run)) / max(cost * generations, 1e-12))))
        shuffle(run, members[:size])
        apart, stalled, mated = 0.0, stalled + 1, 0
        # The first generation may show that children cost more than was thought.
        until = start + (1.0 - start) / 4 if children == 0 else 1.0
        while mated < size and running(run) and (mated < LEAST_MEMBERS or progress(run) <= until):
            first, second = members[mated], members[(mated + 1) % size]
            apart += distance(run.space, data.crowd, rows[first], rows[second]) / size
            if _mate(run, data, first, second):
                stalled = 0
            mated += 1
        run.iterations += mated == size
        children += mated
        cost = (progress(run) - start) / max(children, 1)
        generations = max(_PACE * apart, 2.0 * (LEAST_GENERATIONS - run.iterations), 1.0)


@fast_kernel
def evolve_by_crowding(run: Data, data: Data) -> None:
    """A population that has stalled is drawn anew, but for its best member."""
    kept = 0
    while running(run):
        size, cost = _seed(run, data, kept)
        if data.crowd.is_open and kept == 0:
            data.population = max(size, LEAST_MEMBERS)
        _converge(run, data, size, cost)
        kept = 1
