"""What is known of the terms under the working solution, and how it follows a change.

A term of two genes with few values is *tabled*: `table[cell]`, for the cell of a gene and a value, sums such terms
of the gene as they would be with that value, so a move's change is one subtraction. What a value adds to the
neighbours' cells is worked out when first needed, and kept as a list of the entries that are not 0.
Any other term is *direct*: its present values are stored, and a move scores it again.

A gene is *awake* while one of its terms is not 0. Unless terms can be negative, no other gene has a move that gains.
"""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, copy_array, view
from ...search.slots import Score
from .calling import score_terms

BATCH = 1024
CLEAN, CHANGED, UNSEEN = range(3)  # since a descent last looked at a gene
_MOST_ENTRIES = 2**22


def new_scoring(index: Data, run: Data, searches: bool) -> dict[str, object]:
    """The fields of a run's data. Most are empty where only `evaluate` will be called."""
    width, longest = len(run.values), np.diff(index.pair_starts).max(initial=0)
    genes, terms = searches * len(index.listed), searches * len(index.all_terms)
    cells = searches * int(index.cell_starts[-1])
    wanted = int(index.entries @ np.diff(index.cell_starts))
    entries = searches * max(min(wanted, _MOST_ENTRIES), int(index.entries.max(initial=0)))
    return {
        "index": index,
        "out": np.zeros((max(BATCH, longest, terms), width)),
        "genes": np.zeros(run.space.words, np.int32),
        "spare": np.zeros(run.space.words, np.int32),
        "is_loaded": False,
        "age": 0,
        "broken": 0,  # twice the number of terms with a violation
        "awake": np.zeros(genes, np.int32),
        "has_rewards": bool((run.weights < 0).any()),
        "marks": np.zeros(genes, np.int8),
        # Direct terms
        "values": np.zeros((terms, width)),
        "has_caps": bool(np.isfinite(run.caps).any()),
        "totals": np.zeros(width),
        "collected": np.zeros(terms, np.int32),
        "count": 0,
        "collected_at": np.zeros(terms, np.int64),
        "collection": 1,
        "changed_at": np.zeros(genes, np.int64),
        "known_at": np.zeros(cells, np.int64),
        "known": np.zeros((cells, 2)),
        # Tabled terms
        "cells": np.zeros(genes, np.int32),
        "costs": np.zeros(cells),
        "violations": np.zeros(cells),
        "lists": np.full((cells, 2), -1, np.int32),
        "used": 0,
        "entry_places": np.empty((entries, 2), np.int32),  # a cell and its gene
        "entry_scores": np.empty((entries, 2)),
    }


@fast_kernel
def evaluate(data: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    terms, out, last = data.index.all_terms, data.out, len(run.weights)
    run.values[:] = 0.0
    for start in range(0, len(terms), BATCH):
        batch = terms[start : start + BATCH]
        score_terms(data, run, genes, batch)
        for column in range(last):
            total = 0.0
            for k in range(len(batch)):
                total += out[k, column]
            run.values[column] += total
        total = 0.0
        for k in range(len(batch)):
            total += max(out[k, last], 0.0)
        run.values[last] += total
    return 0.0, 0.0


@fast_kernel(inline=True)
def _score(run: Data, rows: np.ndarray, k: int) -> Score:
    cost, last = 0.0, len(run.weights)
    for column in range(last):
        cost += run.weights[column] * rows[k, column]
    return cost, max(rows[k, last], 0.0)


@fast_kernel
def _note_reward(data: Data) -> None:
    """A term can be negative, so every gene may have something to gain."""
    if not data.has_rewards:
        data.has_rewards = True
        for gene in range(len(data.awake)):
            data.awake[gene] += 1


@fast_kernel
def _list_entries(data: Data, run: Data, gene: int, cell: int) -> None:
    index, spare, low = data.index, data.spare, run.space.integer_low
    if data.used + index.entries[gene] > len(data.entry_places):
        data.lists[:] = -1
        data.used = 0
    first, end = index.pair_starts[gene], index.pair_starts[gene + 1]
    others, used, most = index.pair_genes[first:end], data.used, 0
    copy_array(spare, data.genes)
    spare[gene] = low[gene] + cell - index.cell_starts[gene]
    for other in others:
        most = max(most, index.listed[other])
    for offset in range(most):  # each term reads one neighbour, so all neighbours can change at once
        for other in others:
            spare[other] = low[other] + min(offset, index.listed[other] - 1)
        score_terms(data, run, address_of(spare), index.pair_terms[first:end])
        for k in range(len(others)):
            cost, violation = _score(run, data.out, k)
            if (cost != 0.0 or violation != 0.0) and offset < index.listed[others[k]]:
                data.entry_places[used, 0] = index.cell_starts[others[k]] + offset
                data.entry_places[used, 1] = others[k]
                data.entry_scores[used, 0], data.entry_scores[used, 1] = cost, violation
                used += 1
                if cost < 0.0:
                    _note_reward(data)
    data.lists[cell, 0], data.lists[cell, 1], data.used = data.used, used, used


@fast_kernel
def _spread(data: Data, run: Data, gene: int, sign: int) -> tuple[int, int]:
    """Add a gene's value to its neighbours' cells, or take it away. Counts its terms that are not 0, and broken."""
    cell = data.cells[gene]
    if data.lists[cell, 0] < 0:
        _list_entries(data, run, gene, cell)
    places, scores, active, broken = data.entry_places, data.entry_scores, 0, 0
    for entry in range(data.lists[cell, 0], data.lists[cell, 1]):
        place, other = places[entry, 0], places[entry, 1]
        data.costs[place] += sign * scores[entry, 0]
        data.violations[place] += sign * scores[entry, 1]
        data.marks[other] |= CHANGED
        if place == data.cells[other]:
            data.awake[other] += sign
            active, broken = active + 1, broken + (scores[entry, 1] > 0.0)
    return sign * active, sign * broken


@fast_kernel(inline=True)
def is_tabled(index: Data, gene: int) -> bool:
    return index.pair_starts[gene + 1] > index.pair_starts[gene]


@fast_kernel(inline=True)
def cell_of(data: Data, run: Data, gene: int, value: int) -> int:
    return data.index.cell_starts[gene] + value - run.space.integer_low[gene]


@fast_kernel(inline=True)
def start_collection(data: Data) -> None:
    data.collection += 1
    data.count = 0


@fast_kernel
def collect(data: Data, gene: int) -> None:
    """Add a gene's direct terms to those that are to be scored again."""
    index, count, collection = data.index, data.count, data.collection
    for term in index.direct_terms[index.direct_starts[gene] : index.direct_starts[gene + 1]]:
        if data.collected_at[term] != collection:
            data.collected_at[term], data.collected[count] = collection, term
            count += 1
    data.count = count


@fast_kernel
def collected_change(data: Data, run: Data, genes: int) -> Score:
    """How the collected terms would change under the genes at this address."""
    if data.count == 0:
        return 0.0, 0.0
    terms, out, values, last = data.collected[: data.count], data.out, data.values, len(run.weights)
    score_terms(data, run, genes, terms)
    cost = violation = 0.0
    for k in range(len(terms)):
        violation += max(out[k, last], 0.0) - values[terms[k], last]
    for column in range(last):
        change = 0.0
        for k in range(len(terms)):
            change += out[k, column] - values[terms[k], column]
        cost += run.weights[column] * change
        if data.has_caps:
            excess = run.signs[column] * data.totals[column] - run.caps[column]
            violation += max(excess + run.signs[column] * change, 0.0) - max(excess, 0.0)
    return cost, violation


@fast_kernel
def keep_collected(data: Data, run: Data) -> None:
    """Score the collected terms under the working solution, and store their values."""
    if data.count == 0:
        return
    index, terms, out, last = data.index, data.collected[: data.count], data.out, len(run.weights)
    score_terms(data, run, address_of(data.genes), terms)
    for k in range(len(terms)):
        term = terms[k]
        old, new = _score(run, data.values, term), _score(run, out, k)
        out[k, last] = new[1]
        for column in range(last + 1):
            data.totals[column] += out[k, column] - data.values[term, column]
            data.values[term, column] = out[k, column]
        if new[0] < 0.0:
            _note_reward(data)
        data.broken += 2 * (int(new[1] > 0.0) - int(old[1] > 0.0))
        waking = int(new != (0.0, 0.0)) - int(old != (0.0, 0.0))
        for gene in index.term_genes[index.term_starts[term] : index.term_starts[term + 1]]:
            data.awake[gene] += waking
            data.changed_at[gene] = data.collection
            data.marks[gene] |= CHANGED


@fast_kernel
def assign(data: Data, run: Data, word: int, value: int) -> None:
    """Change one word of the working solution. `keep_collected` must follow the last such change."""
    gene = data.index.genes_by_word[word]
    data.genes[word] = value
    if gene < 0:
        return
    data.marks[gene] |= CHANGED
    data.age += 1
    collect(data, gene)
    if is_tabled(data.index, gene):
        before = _spread(data, run, gene, -1)
        data.cells[gene] = cell_of(data, run, gene, value)
        after = _spread(data, run, gene, 1)
        data.awake[gene] += before[0] + after[0]
        data.broken += 2 * (before[1] + after[1])


@fast_kernel
def _rebuild(data: Data, run: Data) -> None:
    index, genes = data.index, len(data.awake)
    data.is_loaded, data.age, data.broken = True, 0, 0
    data.awake[:] = data.has_rewards
    data.marks[:] = UNSEEN
    data.costs[:] = 0.0
    data.violations[:] = 0.0
    data.totals[:] = 0.0
    for gene in range(genes):
        if is_tabled(index, gene):
            data.cells[gene] = cell_of(data, run, gene, data.genes[gene])
    for gene in range(genes):
        if is_tabled(index, gene):
            data.broken += _spread(data, run, gene, 1)[1]
    for term in index.direct:
        data.values[term] = 0.0
    start_collection(data)
    copy_array(data.collected, index.direct)
    data.count = len(index.direct)
    keep_collected(data, run)


@fast_kernel
def load(data: Data, run: Data, address: int, a: int, b: int, c: int) -> Score:
    """A solution near the last one, such as a search returns to, costs only its differences."""
    new, held, differences = view(address, run.space.words, "i"), data.genes, 0
    for word in range(len(new)):
        differences += new[word] != held[word]
    if not data.is_loaded or 3 * differences > len(new) + 8:
        copy_array(held, new)
        _rebuild(data, run)
    elif differences:
        start_collection(data)
        for word in range(len(new)):
            if new[word] != held[word]:
                assign(data, run, word, new[word])
        keep_collected(data, run)
    return 0.0, 0.0


@fast_kernel
def end_move(data: Data, run: Data) -> None:
    """Keep rounding from building up: in the table, and in a violation that should have come back to 0."""
    if data.age > 64 * len(data.genes) + 4096:
        _rebuild(data, run)
    if data.broken == 0 and not data.has_caps:
        run.violation = 0.0
