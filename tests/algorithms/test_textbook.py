"""The textbook forms of ga, sa and ls give the results of plain Python versions, by distribution.

The plain versions yield once for each iteration, whose number is compared too.
"""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import ks_2samp

import metaopt
from metaopt import Data, Permutation, Problem, kernel
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute

SIZE, RUNS = 16, 200
POINTS = np.random.default_rng(0).random((SIZE, 2))
TABLE = np.linalg.norm(POINTS[:, None] - POINTS, axis=2).tolist()


def length(order):
    return sum(TABLE[a][b] for a, b in pairwise(order))


class Path(Problem):
    """Its construction, which is a poor one, is not for a textbook form to use."""

    def __init__(self, instance):
        self.space, self.data = Permutation(SIZE), Data(table=np.array(TABLE))

    @kernel
    def evaluate(data, x):
        total = 0.0
        for k in range(len(x) - 1):
            total += data.table[x[k], x[k + 1]]
        return total

    @kernel
    def construct(data, x, run):
        for k in range(len(x)):
            x[k] = k


class Spent(Exception):
    pass


def moved(order, kind, origin, target):
    order = list(order)
    if kind == 0:
        order.insert(target, order.pop(origin))
    elif kind == 1:
        order[origin], order[target] = order[target], order[origin]
    else:
        low, high = sorted((origin, target))
        order[low : high + 1] = order[low : high + 1][::-1]
    return order


def neighbour(order):
    return moved(order, random.randrange(3), *random.sample(range(SIZE), 2))


def genetic(score, population=20, crossover_rate=0.8, mutation_rate=0.3):
    def parent():
        return min(random.choices(members, k=2))[1]

    members = [(score(x), x) for x in (random.sample(range(SIZE), SIZE) for _ in range(population))]
    while True:
        children = []
        for _ in range(population):
            child = parent()
            if random.random() < crossover_rate:
                start, end = sorted(random.sample(range(SIZE + 1), 2))
                rest = [item for item in parent() if item not in child[start:end]]
                child = rest[:start] + child[start:end] + rest[start:]
            if random.random() < mutation_rate:
                child = neighbour(child)
            children.append((score(child), child))
        members = children
        yield


def annealing(score, first=1.0, last=0.1, evaluations=600):
    x = random.sample(range(SIZE), SIZE)
    cost = score(x)
    for step in range(evaluations):
        candidate = neighbour(x)
        rise = score(candidate) - cost
        if rise <= 0 or random.random() < math.exp(-rise / (first * (last / first) ** (step / evaluations))):
            x, cost = candidate, cost + rise
            yield


def iterated_local_search(score, strength=2):
    def descend(x, cost):
        items, failures = random.sample(range(SIZE), SIZE), 0
        while failures < SIZE:
            items.append(item := items.pop(0))
            origin, start, failures = x.index(item), random.randrange(3 * SIZE - 3), failures + 1
            for step in range(3 * SIZE - 3):
                target, kind = divmod((start + step) % (3 * SIZE - 3), 3)
                candidate = moved(x, kind, origin, target + (target >= origin))
                if (value := score(candidate)) < cost - 1e-12:
                    x, cost, failures = candidate, value, 0
                    break
        return x, cost

    x = random.sample(range(SIZE), SIZE)
    x, cost = descend(x, score(x))
    while True:
        yield
        kicked = x
        for _ in range(strength):
            value = score(kicked := neighbour(kicked))
        kicked, value = descend(kicked, value)
        if value < cost:
            x, cost = kicked, value


def plain_results(search, evaluations):
    results = []
    for seed in range(RUNS):
        random.seed(seed)
        scores = []

        def score(x, scores=scores):
            if len(scores) == evaluations:
                raise Spent
            scores.append(length(x))
            return scores[-1]

        iterations = 0
        with pytest.raises(Spent):
            for _ in search(score):
                iterations += 1
        results.append((min(scores), iterations))
    return np.round(results, 9)


def our_results(name, evaluations, params):
    task, algorithm = load_problem(Path, []), load_algorithm(name, {"textbook": True} | params)
    results = [execute(task, algorithm, Budget(evaluations), seed) for seed in range(RUNS)]
    assert results[0].kernels == []
    return np.round([(each.objective, each.iterations) for each in results], 9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "plain", "evaluations", "params", "departure"),
    [
        ("ga", genetic, 610, {"population": 20}, {"duplicates": False}),
        (
            "sa",
            annealing,
            600,
            {"initial_temperature": 1, "final_temperature": 0.1},
            {"final_temperature": 0.4},
        ),
        ("ls", iterated_local_search, 10_000, {"strength": 2}, {"escape": "restart"}),
    ],
)
def test_the_same_distribution_as_plain_python(name, plain, evaluations, params, departure):
    expected = plain_results(plain, evaluations)
    assert ks_2samp(expected, our_results(name, evaluations, params), method="asymp").pvalue.min() > 0.01
    assert (
        ks_2samp(expected, our_results(name, evaluations, params | departure), method="asymp").pvalue.min()
        < 0.001
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ga", {"elitism": 0, "duplicates": True, "local_search": False, "patience": 10**12}),
        ("sa", {"adaptive_penalty": False, "inversions": True, "initial_acceptance": 0.8}),
        ("ls", {"ties": False, "drift": 0, "random_strength": False, "patience": 10**12}),
    ],
)
def test_nothing_is_added_and_every_auto_is_resolved(name, expected):
    result = metaopt.solve("flow-shop", "ta001", name, evaluations=5000, params={"textbook": True})
    assert result.resolved_params.items() >= expected.items() and "construct" not in result.kernels
    assert "auto" not in result.resolved_params.values()
    if name == "ga":
        assert (result.full_evaluations, result.iterations) == (5000, 99)


def test_given_temperatures_are_used_from_the_first_move():
    def accepted(first, last, **params):
        params |= {"initial_temperature": first, "final_temperature": last, "textbook": True}
        return metaopt.solve(Path, [], "sa", evaluations=10_001, params=params).iterations

    assert accepted(1e12, 1e12) == 10_000 and accepted(1e-9, 1e-9) < 100
    assert 5000 <= accepted(1e12, 1e-9, levels=2) < 5100
    with pytest.raises(metaopt.InputError, match="final_temperature 2 is above"):
        accepted(1, 2)
