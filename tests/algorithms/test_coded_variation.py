"""What a child inherits in a space with subsets, repeated items and several permutations."""

import numpy as np
import pytest

from metaopt import Data, Mixed, Permutation, Subset
from metaopt.algorithms.operators.coded_variation import choose_by_keys, cross_subsets, item_order_crossover
from metaopt.search.randomness import random_fields


def parents(space, seed):
    random = np.random.default_rng(seed)
    run = Data(space=space.layout, **random_fields(seed))
    return run, space.pack(space.sample(random)), space.pack(space.sample(random))


@pytest.mark.parametrize("seed", range(5))
def test_a_subset_keeps_its_size_and_what_both_parents_hold(seed):
    run, first, second = parents(Mixed(Subset(40, 15), Subset(20, 12)), seed)
    child = first.copy()
    cross_subsets(run, child, second)
    first, second, child = first[:60], second[:60], child[:60]
    assert (child[:40].sum(), child[40:].sum()) == (15, 12)
    assert (child[first == second] == first[first == second]).all()
    assert (child != first).any() and (child != second).any()


@pytest.mark.parametrize("seed", range(5))
def test_some_items_keep_their_places_and_the_rest_take_the_other_order(seed):
    run, first, second = parents(Permutation(12, repeats=3), seed)
    first, second, child, stays = first[:36], second[:36], first[:36].copy(), np.zeros(12, np.uint8)
    item_order_crossover(run, stays, child, second, 0)
    is_kept = stays[first // 3] == 1
    assert 0 < is_kept.sum() < 36 and (child[is_kept] == first[is_kept]).all()
    assert child[~is_kept].tolist() == second[stays[second // 3] == 0].tolist()


@pytest.mark.parametrize("size", [0, 1, 7, 20])
def test_random_keys_choose_the_largest(size):
    keys, bits = np.random.default_rng(size).random(20), np.zeros(20, np.int32)
    choose_by_keys(keys, bits, size)
    assert set(np.flatnonzero(bits)) == set(np.argsort(-keys)[:size])
