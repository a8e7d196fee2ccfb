"""Moves on integer genes: move j gives gene i another value or, from `index.singles` on, is an exchange.

Where a move has a random part (a step, a partner), it comes from `run.salt`, so that scoring and making it agree.
"""

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of
from ...model.problem import NO_MOVE
from ...search.general_moves import other_value
from ...search.randomness import below, scramble
from ...search.slots import Score
from ...search.working import renew_moves
from .calling import score_terms
from .index import STEPS
from .scoring import (
    assign,
    cell_of,
    collect,
    collected_change,
    end_move,
    is_tabled,
    keep_collected,
    start_collection,
)

_NONE = -1
_PARTNERS_DRAWN = 8


@fast_kernel
def _exchange(data: Data, run: Data, gene: int, j: int) -> tuple[int, int, int]:
    """With a gene of the same long term: their values, or for amounts a step that keeps their sum."""
    index, space, value = data.index, run.space, data.genes[gene]
    for draw in range(_PARTNERS_DRAWN if index.long_counts[gene] else 0):
        bits = scramble(run.salt + (gene << 20) + _PARTNERS_DRAWN * j + draw)
        term = index.direct_terms[index.direct_starts[gene] + below(bits, index.long_counts[gene])]
        first, more = index.term_starts[term], scramble(int(bits >> 1))
        partner = index.term_genes[first + below(more, index.term_starts[term + 1] - first)]
        mine, theirs = int(data.genes[partner]), int(value)
        if j & 1 and space.ordered[gene] and space.ordered[partner]:
            mine = other_value(space, gene, value, scramble(int(more >> 1)))
            theirs = data.genes[partner] + value - mine
        if (
            partner != gene
            and mine != value
            and space.integer_low[gene] <= mine <= space.integer_high[gene]
            and space.integer_low[partner] <= theirs <= space.integer_high[partner]
        ):
            return mine, int(partner), theirs
    return int(value), _NONE, 0


@fast_kernel(inline=True)
def _move(data: Data, run: Data, gene: int, j: int) -> tuple[int, int, int]:
    """The gene's new value, which is the old one where there is no such move; a partner; and its new value."""
    index, value = data.index, int(data.genes[gene])
    if j >= index.singles:
        return _exchange(data, run, gene, j)
    if j < index.listed[gene] - 1:
        new = run.space.integer_low[gene] + j
        return new + (new >= value), _NONE, 0
    if index.listed[gene] == 0 and j < STEPS:
        return other_value(run.space, gene, value, scramble(run.salt + (gene << 20) + j)), _NONE, 0
    return value, _NONE, 0


@fast_kernel(inline=True)
def _tabled_change(data: Data, run: Data, gene: int, value: int) -> Score:
    if not is_tabled(data.index, gene):
        return 0.0, 0.0
    old, new = data.cells[gene], cell_of(data, run, gene, value)
    return data.costs[new] - data.costs[old], data.violations[new] - data.violations[old]


@fast_kernel
def _direct_change(data: Data, run: Data, gene: int, value: int) -> Score:
    """It is remembered until a gene changes that shares a term with this one."""
    starts, cell = data.index.cell_starts, cell_of(data, run, gene, value)
    is_kept = starts[gene + 1] > starts[gene] and not data.has_caps
    if is_kept and data.known_at[cell] > data.changed_at[gene]:
        return data.known[cell, 0], data.known[cell, 1]
    start_collection(data)
    collect(data, gene)
    old, data.genes[gene] = data.genes[gene], value
    change = collected_change(data, run, address_of(data.genes))
    data.genes[gene] = old
    if is_kept:
        data.known_at[cell], data.known[cell, 0], data.known[cell, 1] = data.collection, change[0], change[1]
    return change


@fast_kernel
def _shared_change(data: Data, run: Data, gene: int, value: int, partner: int, theirs: int) -> Score:
    """The table scores each change as if the other gene stayed, which is wrong for the terms that read both."""
    index, genes, cost, violation = data.index, data.genes, 0.0, 0.0
    old = genes[gene], genes[partner]
    for k in range(index.pair_starts[gene], index.pair_starts[gene + 1]):
        for corner in range(4 if index.pair_genes[k] == partner else 0):
            genes[gene] = value if corner & 1 else old[0]
            genes[partner] = theirs if corner & 2 else old[1]
            score_terms(data, run, address_of(genes), index.pair_terms[k : k + 1])
            sign = 1.0 if corner == 0 or corner == 3 else -1.0
            for column in range(len(run.weights)):
                cost += sign * run.weights[column] * data.out[0, column]
            violation += sign * max(data.out[0, len(run.weights)], 0.0)
    genes[gene], genes[partner] = old
    return cost, violation


@fast_kernel
def _joint_change(data: Data, run: Data, gene: int, value: int, partner: int, theirs: int) -> Score:
    """All of an exchange but the first gene's part in the table."""
    genes = data.genes
    tabled, shared = (
        _tabled_change(data, run, partner, theirs),
        _shared_change(data, run, gene, value, partner, theirs),
    )
    start_collection(data)
    collect(data, gene)
    collect(data, partner)
    old = genes[gene], genes[partner]
    genes[gene], genes[partner] = value, theirs
    direct = collected_change(data, run, address_of(genes))
    genes[gene], genes[partner] = old
    return tabled[0] + shared[0] + direct[0], tabled[1] + shared[1] + direct[1]


@fast_kernel
def delta(data: Data, run: Data, genes: int, kind: int, i: int, j: int) -> Score:
    value, partner, theirs = _move(data, run, i, j)
    if value == data.genes[i]:
        return NO_MOVE, 0.0
    tabled, rest = _tabled_change(data, run, i, value), (0.0, 0.0)
    if partner != _NONE:
        rest = _joint_change(data, run, i, value, partner, theirs)
    elif data.index.direct_starts[i + 1] > data.index.direct_starts[i]:
        rest = _direct_change(data, run, i, value)
    return tabled[0] + rest[0], tabled[1] + rest[1]


@fast_kernel
def scan(data: Data, run: Data, genes: int, i: int, b: int, c: int) -> Score:
    index, costs, violations, done = data.index, run.row_costs, run.row_violations, 0
    if is_tabled(index, i) and index.direct_starts[i + 1] == index.direct_starts[i]:
        first, held, done = index.cell_starts[i], data.cells[i], index.listed[i] - 1
        cost, violation = data.costs[held], data.violations[held]
        for j in range(done):
            cell = first + j + (first + j >= held)
            costs[j], violations[j] = run.sign * (data.costs[cell] - cost), data.violations[cell] - violation
    for j in range(done, len(costs)):
        cost, violations[j] = delta(data, run, genes, 0, i, j)
        costs[j] = cost if cost == NO_MOVE else run.sign * cost
    return 0.0, 0.0


@fast_kernel
def apply(data: Data, run: Data, genes: int, kind: int, i: int, j: int) -> Score:
    value, partner, theirs = _move(data, run, i, j)
    start_collection(data)
    assign(data, run, i, value)
    run.working[i] = value
    if partner != _NONE:
        assign(data, run, partner, theirs)
        run.working[partner] = theirs
    keep_collected(data, run)
    renew_moves(run)
    end_move(data, run)
    return 0.0, 0.0


@fast_kernel(inline=True)
def _feature(data: Data, run: Data, gene: int, value: int) -> int:
    """A gene with a value; where it has many values, the gene alone."""
    offset = value - run.space.integer_low[gene] if data.index.listed[gene] else 0
    return gene * (data.index.singles + 1) + offset


@fast_kernel
def attributes(data: Data, run: Data, genes: int, kind: int, i: int, j: int) -> Score:
    value, partner, theirs = _move(data, run, i, j)
    if partner == _NONE:
        partner, theirs = i, value
    features = run.features
    features[0], features[2] = _feature(data, run, i, value), _feature(data, run, i, data.genes[i])
    features[1] = _feature(data, run, partner, theirs)
    features[3] = _feature(data, run, partner, data.genes[partner])
    return 0.0, 0.0
