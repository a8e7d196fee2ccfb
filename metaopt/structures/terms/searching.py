"""A descent, kicks, and ruin and recreate on integer genes, each aimed at the terms that are not 0.

They make their moves through the run, which keeps the score, and so return no change.
"""

import math

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...model.problem import NO_MOVE
from ...search.accounting import better, running
from ...search.general_kernels import WHOLE_ROW
from ...search.randomness import random_integer
from ...search.slots import Score
from ...search.working import improves, is_allowed, make_move, renew_moves, scan_row, try_move
from .scoring import CHANGED, CLEAN

RUIN_OPERATORS = ("chain", "related")
RECREATE_OPERATORS = ("descent",)
_CHAIN, _RELATED = range(2)
_ANY_GENE = 8  # one kick in so many starts from a gene that need not be awake


@fast_kernel
def _best_move(run: Data, gene: int, price: float) -> tuple[int, Score]:
    """By cost plus violation at this price; at a price of 0, by violation first. Ties are broken at random."""
    costs, violations = run.row_costs, run.row_violations
    width = scan_row(run, gene, WHOLE_ROW)
    j, best, least = random_integer(run, width), -1, (NO_MOVE, math.inf)
    for _ in range(width):
        j = j + 1 if j + 1 < width else 0
        rank = (costs[j] + price * violations[j], 0.0) if price > 0.0 else (costs[j], violations[j])
        if costs[j] != NO_MOVE and better(rank, least):
            best, least = j, rank
    return best, (costs[best], violations[best]) if best >= 0 else (NO_MOVE, 0.0)


@fast_kernel(inline=True)
def _can_move(run: Data, gene: int) -> bool:
    return run.space.integer_low[gene] < run.space.integer_high[gene]


@fast_kernel
def improve(data: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    """Looks again only at genes that share a term with one that has moved."""
    marks, count = data.marks, len(data.marks)
    gene, idle = random_integer(run, count), 0
    renew_moves(run)
    while idle < count and running(run):
        gene, idle = gene + 1 if gene + 1 < count else 0, idle + 1
        if (
            marks[gene] == CLEAN
            or (marks[gene] == CHANGED and not data.awake[gene])
            or not _can_move(run, gene)
        ):
            continue
        j, change = _best_move(run, gene, 0.0)
        if running(run):  # else the row was cut short
            marks[gene] = CLEAN
        if is_allowed(change) and improves(change, run.cost):
            make_move(run, 0, gene, j, change)
            idle = 0
    return 0.0, 0.0


@fast_kernel
def _first_gene(data: Data, run: Data) -> int:
    awake, count = data.awake, 0
    for gene in range(len(awake)):
        count += awake[gene] > 0
    if count and random_integer(run, _ANY_GENE):
        left = random_integer(run, count)
        for gene in range(len(awake)):
            left -= awake[gene] > 0
            if left < 0:
                return gene
    return random_integer(run, len(awake))


@fast_kernel
def _neighbour(data: Data, run: Data, gene: int) -> int:
    """A gene that shares a term with this one, which may be itself."""
    index = data.index
    pairs = index.pair_starts[gene + 1] - index.pair_starts[gene]
    count = pairs + index.direct_starts[gene + 1] - index.direct_starts[gene]
    if count == 0:
        return gene
    k = random_integer(run, count)
    if k < pairs:
        return index.pair_genes[index.pair_starts[gene] + k]
    term = index.direct_terms[index.direct_starts[gene] + k - pairs]
    first = index.term_starts[term]
    return index.term_genes[first + random_integer(run, index.term_starts[term + 1] - first)]


@fast_kernel
def _next_gene(data: Data, run: Data, gene: int) -> int:
    """An awake neighbour that this kick has not moved, or else a new start."""
    index = data.index
    for _ in range(8 + 2 * (index.pair_starts[gene + 1] - index.pair_starts[gene])):
        other = _neighbour(data, run, gene)
        if data.awake[other] and data.kicked_at[other] != data.kicks:
            return other
    return _first_gene(data, run)


@fast_kernel
def _kick(data: Data, run: Data, operator: int, size: int) -> None:
    """A chain gives each gene its best other value, and goes on where that does harm. Else values are random."""
    data.kicks += 1
    gene = _first_gene(data, run)
    for _ in range(size):
        if not running(run):
            return
        if _can_move(run, gene):
            if operator == _CHAIN:
                j, change = _best_move(run, gene, run.price)
            else:
                j = random_integer(run, max(1, data.index.listed[gene] - 1))
                change = try_move(run, 0, gene, j)
            if is_allowed(change):
                make_move(run, 0, gene, j, change)
        data.kicked_at[gene] = data.kicks
        gene = _next_gene(data, run, gene)


@fast_kernel
def perturb(data: Data, run: Data, genes: int, strength: int, b: int, c: int) -> Score:
    _kick(data, run, _CHAIN if random_integer(run, 4) else _RELATED, strength)
    return 0.0, 0.0


@fast_kernel
def ruin(data: Data, run: Data, genes: int, operator: int, size: int, c: int) -> Score:
    """A partial solution has no score, so genes are forced to other values instead of being removed."""
    _kick(data, run, operator, 1 + random_integer(run, 2 * size - 1))
    return 0.0, 0.0
