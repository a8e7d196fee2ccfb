"""Crossover and mutation for every kind of space."""

from typing import Any

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...model.parameters import AUTO, Parameter
from ...model.spaces import MOST_GENES
from ...runs.run import Run
from ...search.general_moves import move_genes, other_value
from ...search.genes import INSERTION, INVERSION, SWAP, clip_real, integers_of, order_of, reals_of, reorder
from ...search.randomness import below, random_bits, random_gap, random_integer, random_uniform
from ...search.working import renew_moves
from .coded_variation import cross_subsets, item_order_crossover

ORDER, PARTIALLY_MAPPED, EDGE = range(3)
SIMULATED_BINARY, UNIFORM = range(2)
_MUTATIONS = {INSERTION: "insertion", SWAP: "swap", INVERSION: "inversion"}
_ANY, _INSERTION_OR_SWAP = len(_MUTATIONS), len(_MUTATIONS) + 1

VARIATION = {
    "crossover": Parameter(
        AUTO,
        "for permutations, or the problem's own for all genes; auto is the problem's if the budget covers it, "
        "else partially-mapped where positions matter and no item repeats, else order",
        choices=("order", "partially-mapped", "edge", "problem", AUTO),
        tune=("order", "partially-mapped", "edge", AUTO),
    ),
    "mutation": Parameter(
        AUTO,
        "for permutations, or the problem's own for all genes; auto is the problem's, "
        "else insertion-or-swap where positions matter, else any",
        choices=(*_MUTATIONS.values(), "any", "insertion-or-swap", "problem", AUTO),
        tune=(*_MUTATIONS.values(), "any", AUTO),
    ),
    "vector_crossover": Parameter(
        AUTO,
        "for reals and ordered integers; categorical genes cross uniformly; auto is simulated-binary",
        choices=("simulated-binary", "uniform", AUTO),
        tune=("uniform", AUTO),
    ),
    "difference_rate": Parameter(
        AUTO,
        "share of crossovers that add the difference of two members to the first parent instead; "
        "auto is 0.5 for reals under one objective where vector_crossover is auto, else 0",
        low=0.0,
        high=1.0,
        tune=False,
    ),
    "crossover_index": Parameter(
        15.0,
        "of simulated binary crossover; higher stays nearer to the parents",
        low=0.0,
        high=1000.0,
        tune=(0.0, 40.0),
        when={"vector_crossover": ("simulated-binary", AUTO)},
    ),
    "mutation_index": Parameter(
        20.0, "of polynomial mutation of reals; higher steps less far", low=0.0, high=1e6, tune=(2.0, 200.0)
    ),
}


def new_variation(run: Run, numbers: dict[str, Any], matters: str) -> Data:
    size = run.space.layout.order_size
    return Data(
        **{name: numbers[name] for name in VARIATION},
        is_cyclic=matters == "edges",
        taken=np.zeros(size, np.uint8),
        items=np.zeros(size + 1, np.int32),
        places=np.zeros(size, np.int32),
        links=np.zeros((size if numbers["crossover"] == EDGE else 0, 4), np.int32),
    )


@fast_kernel(inline=True)
def _two_places(run: Data, size: int) -> tuple[int, int]:
    """Two different positions."""
    bits = random_bits(run)
    first, second = below(bits, size), below(bits >> np.uint64(32), size - 1)
    return first, second + (second >= first)


@fast_kernel(inline=True)
def order_crossover(variation: Data, child: np.ndarray, other: np.ndarray, start: int, end: int) -> None:
    """`child[start:end]` stays, and the rest comes in the other parent's order (Davis, 1985).

    A cycle is read and filled from `end` on; any other order from the front, which keeps items near their places.
    """
    size, taken, items = len(child), variation.taken, variation.items
    taken[:] = 0
    for k in range(start, end):
        taken[child[k]] = 1
    count, turn = 0, end if variation.is_cyclic else 0
    for k in range(turn, size):
        items[count] = item = other[k]
        count += 1 - taken[np.uint32(item)]
    for k in range(turn):
        items[count] = item = other[k]
        count += 1 - taken[np.uint32(item)]
    if variation.is_cyclic:
        copy_array(child[end:], items)
        copy_array(child[:start], items[size - end :])
    else:
        copy_array(child[:start], items)
        copy_array(child[end:], items[start:])


@fast_kernel
def partially_mapped_crossover(
    variation: Data, child: np.ndarray, other: np.ndarray, start: int, end: int
) -> None:
    """`start:end` comes from the other parent, and what it displaces is swapped out (Goldberg and Lingle, 1985)."""
    places = variation.places
    for k in range(len(child)):
        places[child[k]] = k
    for k in range(start, end):
        item, place = child[k], places[other[k]]
        child[k], child[place] = other[k], item
        places[other[k]], places[item] = k, place


@fast_kernel
def edge_crossover(run: Data, variation: Data, child: np.ndarray, other: np.ndarray, lowest: int) -> None:
    """Follow the parents' edges: shared ones first, then to the item with fewest left (Whitley et al., 1989)."""
    size, links, taken, free, places = (
        len(child),
        variation.links,
        variation.taken,
        variation.items,
        variation.places,
    )
    for k in range(size):
        before, after = (k + size - 1) % size, (k + 1) % size
        links[child[k], 0], links[child[k], 1] = child[after], child[before]
        links[other[k], 2], links[other[k], 3] = other[after], other[before]
        free[k], places[lowest + k], taken[lowest + k] = lowest + k, k, 0
    item = child[0]
    for k in range(size):
        child[k], taken[item] = item, 1
        last = free[size - 1 - k]
        free[places[item]], places[last] = last, places[item]
        chosen, least = -1, np.inf
        for side in range(4):
            candidate = links[item, side]
            if not taken[candidate]:
                burden = random_uniform(run) + (0.0 if variation.is_cyclic else 20.0 * (side & 1))
                for each in range(4):
                    burden += 1 - taken[links[candidate, each]] - 8 * (links[item, each] == candidate)
                if burden < least:
                    chosen, least = candidate, burden
        item = chosen if chosen >= 0 else free[random_integer(run, size - 1 - k)]


@fast_kernel(inline=True)
def _blend(run: Data, variation: Data, own: float, theirs: float) -> float:
    """One of the two values of simulated binary crossover (Deb and Agrawal, 1995)."""
    bits = random_bits(run)
    draw = (float(np.int64(bits >> np.uint64(11))) + 0.5) * 2.0**-53
    base = 2.0 * draw if draw <= 0.5 else 0.5 / (1.0 - draw + 1e-17)
    spread = float(np.float32(base) ** np.float32(1.0 / (variation.crossover_index + 1.0)))
    return 0.5 * (own + theirs) + (0.5 if bits & np.uint64(1) else -0.5) * spread * (own - theirs)


@fast_kernel(inline=True)
def _cross_order(run: Data, variation: Data, child: np.ndarray, other: np.ndarray, lowest: int) -> None:
    """The items run from `lowest` on."""
    first, second = _two_places(run, len(child) + 1)
    start, end = min(first, second), max(first, second)
    if variation.crossover == ORDER:
        order_crossover(variation, child, other, start, end)
    elif variation.crossover == PARTIALLY_MAPPED:
        partially_mapped_crossover(variation, child, other, start, end)
    else:
        edge_crossover(run, variation, child, other, lowest)


@fast_kernel
def cross(run: Data, variation: Data, child: np.ndarray, other: np.ndarray) -> None:
    """`child` comes in as a copy of the first parent."""
    space = run.space
    order, their_order = order_of(space, child), order_of(space, other)
    if space.is_coded:
        cross_subsets(run, child, other)
    elif space.order_size > 1:
        _cross_order(run, variation, order, their_order, 0)
        if space.size == space.order_size:
            return
    for segment in range(len(space.segments)):
        start, end = space.segments[segment, 0], space.segments[segment, 1]
        if variation.crossover == ORDER and space.segments[segment, 3] < end - start:
            item_order_crossover(run, variation.taken, order[start:end], their_order[start:end], segment)
        elif end - start > 1:
            _cross_order(run, variation, order[start:end], their_order[start:end], start)
    blends, coins = variation.vector_crossover == SIMULATED_BINARY, np.uint64(0)
    reals, their_reals = reals_of(space, child), reals_of(space, other)
    for k in range(len(reals)):
        coins = random_bits(run) if k % 64 == 0 else coins >> np.uint64(1)
        if coins & np.uint64(1) and reals[k] != their_reals[k]:
            value = _blend(run, variation, reals[k], their_reals[k]) if blends else their_reals[k]
            reals[k] = clip_real(space, k, value)
    integers, theirs = integers_of(space, child), integers_of(space, other)
    for k in range(space.first_bit):
        coins = random_bits(run) if k % 64 == 0 else coins >> np.uint64(1)
        if coins & np.uint64(1) and integers[k] != theirs[k]:
            if blends and space.ordered[k]:
                value = np.rint(_blend(run, variation, float(integers[k]), float(theirs[k])))
                integers[k] = int(min(space.integer_high[k], max(space.integer_low[k], value)))
            else:
                integers[k] = theirs[k]


@fast_kernel
def mutate_gene(run: Data, variation: Data, genes: np.ndarray, gene: int) -> None:
    """Integer genes are numbered first, then reals, which get the polynomial mutation of Deb and Goyal (1996)."""
    space = run.space
    if space.first_bit <= gene < space.integer_count:
        renew_moves(run)
        move_genes(run, genes, space.order_size + gene, random_integer(run, MOST_GENES))
        return
    if gene < space.integer_count:
        integers = integers_of(space, genes)
        integers[gene] = other_value(space, gene, integers[gene], random_bits(run))
        return
    k, reals, draw = gene - space.integer_count, reals_of(space, genes), random_uniform(run)
    step = 1.0 - (2.0 * min(draw, 1.0 - draw)) ** (1.0 / (variation.mutation_index + 1.0))
    reals[k] = clip_real(
        space, k, reals[k] + (step if draw < 0.5 else -step) * (space.real_high[k] - space.real_low[k])
    )


@fast_kernel(inline=True)
def _mutate_order(run: Data, variation: Data, genes: np.ndarray) -> None:
    space, start, end, kind = run.space, 0, run.space.order_size, variation.mutation
    if space.is_coded:
        label = random_integer(run, space.order_size)
        segment = space.label_segments[label]
        start, end = space.segments[segment, 0], space.segments[segment, 1]
        if end - start < 2 or (kind >= _ANY and space.segments[segment, 3] < end - start):
            renew_moves(run)
            move_genes(run, genes, label, random_integer(run, MOST_GENES))
            return
    origin, target = _two_places(run, end - start)
    if kind >= _ANY:
        kind = random_integer(run, INVERSION if kind == _INSERTION_OR_SWAP else _ANY)
    reorder(order_of(space, genes), kind, start + origin, start + target)


@fast_kernel
def mutate(run: Data, variation: Data, genes: np.ndarray) -> None:
    """One move of the permutation, or one gene changed and each other with a chance of 1 in 2n."""
    space = run.space
    vector = space.integer_count + space.real_count
    element = random_integer(run, space.size) if vector else 0
    if element >= space.order_size and vector:
        mutate_gene(run, variation, genes, element - space.order_size)
    elif space.order_size > 1:
        _mutate_order(run, variation, genes)
    gene = random_gap(run, 0.5 / space.size) if vector else 0
    while gene < vector:
        mutate_gene(run, variation, genes, gene)
        gene += 1 + random_gap(run, 0.5 / space.size)
