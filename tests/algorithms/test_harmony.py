"""Improvisation against cases worked by hand, and Geem's harmony search against plain Python."""

import random
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare, ks_2samp

import metaopt
from metaopt import Integer, Mixed, Permutation, Problem, Real
from metaopt.algorithms.harmony import displaced
from metaopt.algorithms.operators.improvisation import improvise
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

SPACES = {
    "order": Permutation,
    "integer": lambda size: Integer(size, 0, 9),
    "both": lambda size: Mixed(Permutation(size), Integer(size, 0, 9)),
    "real": lambda size: Real(size, 0.0, 10.0),
}


class Blank(Problem):
    def __init__(self, instance):
        self.space = SPACES[instance[0]](instance[1])

    def evaluate(self, x):
        return 0.0


def prepared(kind, memory, **params):
    params = {"textbook": True, "memory": len(memory), "memory_rate": 1.0, "pitch_rate": 0.0} | params
    run = Run(load_problem(Blank, (kind, len(memory[0]))), Budget(1), 0)
    data = load_algorithm("hs", params).prepare(run)
    for member, harmony in enumerate(memory):
        data.rows[member] = run.space.pack(np.array(harmony))
        if kind == "order":
            data.places[member] = np.argsort(harmony)
    return run, data


def harmonies(kind, memory, count=2000, **params):
    run, data = prepared(kind, memory, **params)
    genes, found = run.new_genes(), Counter()
    for _ in range(count):
        improvise(run.state, data, genes)
        found[tuple(run.space.unpack(genes).tolist())] += 1
    return found


def has_chances(found, chances):
    expected = np.array(list(chances.values())) * found.total()
    return (
        set(found) == set(chances) and chisquare([found[each] for each in chances], expected).pvalue > 0.001
    )


def test_each_gene_is_recalled_from_a_harmony_of_its_own():
    chances = dict.fromkeys([(1, 2), (1, 8), (7, 2), (7, 8)], 0.25)
    assert has_chances(harmonies("integer", [(1, 2), (7, 8)]), chances)


def test_only_a_recalled_gene_is_adjusted():
    # Each of ten values is drawn with 0.2 / 10. Of the other 0.8, a quarter goes to the two neighbours.
    chances = {(value,): 0.02 + {4: 0.1, 5: 0.6, 6: 0.1}.get(value, 0.0) for value in range(10)}
    assert has_chances(harmonies("integer", [(5,)], memory_rate=0.8, pitch_rate=0.25), chances)


def test_a_real_moves_evenly_within_the_bandwidth():
    values = [each for (each,) in harmonies("real", [(5.0,)], pitch_rate=1.0, bandwidth=0.1)]
    assert np.quantile(values, [0, 0.25, 0.5, 1]) == pytest.approx([4.0, 4.5, 5.0, 6.0], abs=0.06)


def test_a_difference_keeps_to_the_line_through_the_memory():
    found = np.array(list(harmonies("real", [(4.0, 4.0), (5.0, 6.0)], 200, difference_rate=1.0)))
    assert found[:, 1] == pytest.approx(2 * found[:, 0] - 4)
    assert 3.0 <= found[:, 0].min() < 3.1 and 5.9 < found[:, 0].max() <= 6.0


@pytest.mark.parametrize(
    ("params", "chances"),
    [
        # After 0, the second harmony offers 0 again, and so its first unused item, 2. After 2 they offer 1 and 0.
        ({}, {(0, 1, 2): 0.25, (0, 2, 1): 0.25, (2, 1, 0): 0.25, (2, 0, 1): 0.25}),
        ({"switch_rate": 0.0}, {(0, 1, 2): 0.5, (2, 0, 1): 0.5}),
        ({"switch_rate": 0.5}, {(0, 1, 2): 0.375, (0, 2, 1): 0.125, (2, 1, 0): 0.125, (2, 0, 1): 0.375}),
        # Both are the same cycle.
        ({"recall": "successors"}, {(0, 1, 2): 0.5, (2, 0, 1): 0.5}),
    ],
)
def test_a_permutation_is_recalled_place_by_place(params, chances):
    assert has_chances(harmonies("order", [(0, 1, 2), (2, 0, 1)], **params), chances)


@pytest.mark.parametrize(("tied", "count"), [(True, 2), (False, 8)])
def test_an_item_brings_its_own_integer_if_genes_are_tied(tied, count):
    memory = [((0, 1), (3, 4)), ((1, 0), (7, 8))]
    run, data = prepared("both", memory, switch_rate=0.0, tied_genes=tied)
    genes, found = run.new_genes(), set()
    for _ in range(200):
        improvise(run.state, data, genes)
        found.add(tuple(tuple(part.tolist()) for part in run.space.unpack(genes)))
    assert found >= set(memory) and len(found) == count


def test_the_bandwidth_limits_how_far_an_item_moves():
    def farthest(bandwidth):
        found = harmonies("order", [tuple(range(40))], 300, pitch_rate=0.002, bandwidth=bandwidth)
        return np.abs(np.array(list(found)) - np.arange(40)).max()

    assert (farthest(0.001), farthest(0.1)) == (1, 4) and farthest(1.0) > 20


@pytest.mark.parametrize(
    ("replace_twin", "score", "member"),
    [
        (False, (3.0, 0.0), 2),
        (True, (3.0, 0.0), 0),
        (True, (99.0, 1.0), 2),
        (False, (1.0, 2.0), -1),
        (True, (0.0, 3.0), -1),
    ],
)
def test_a_harmony_displaces_the_worst_or_its_twin(replace_twin, score, member):
    _, data = prepared("integer", [(0,), (1,), (2,)], replace_twin=replace_twin)
    data.scores[:] = (3.0, 0.0), (9.0, 0.0), (1.0, 2.0)
    assert displaced(data, score) == member


def cost(genes):
    return sum((gene - 3) ** 2 for gene in genes)


class Bowl(Problem):
    def __init__(self, instance):
        self.space = Mixed(Integer(2, -20, 20), Real(3, -20.0, 20.0))

    def evaluate(self, x):
        return cost([*x[0].tolist(), *x[1].tolist()])


def plain_harmony_search(seed):
    draw = random.Random(seed)

    def invent(gene):
        return draw.randint(-20, 20) if gene < 2 else draw.uniform(-20, 20)

    memory = [[invent(gene) for gene in range(5)] for _ in range(20)]
    for _ in range(380):
        harmony = []
        for gene in range(5):
            if draw.random() >= 0.9:
                harmony.append(invent(gene))
                continue
            value = draw.choice(memory)[gene]
            if draw.random() < 0.3:
                value += draw.choice((-1, 1)) if gene < 2 else draw.uniform(-1, 1) * 0.01 * 40
            harmony.append(min(20, max(-20, value)))
        worst = max(memory, key=cost)
        if cost(harmony) < cost(worst):
            worst[:] = harmony
    return min(map(cost, memory))


def test_the_textbook_form_is_distributed_as_plain_python():
    def likeness(**params):
        params["textbook"] = True
        ours = [
            metaopt.solve(Bowl, [], "hs", evaluations=400, seed=seed, params=params) for seed in range(80)
        ]
        return ks_2samp([each.objective for each in ours], plain).pvalue

    plain = [plain_harmony_search(seed) for seed in range(80)]
    assert likeness() > 0.01 and likeness(pitch_rate=0.05) < 0.01
