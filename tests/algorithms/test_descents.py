"""vns and grasp do what their names say, and searches without kernels follow ridges and plateaus."""

from pathlib import Path

import numpy as np
import pytest

import metaopt
import metaopt.kernels
from metaopt import Data, Integer, Permutation, Problem, kernel

DESIGN = Path(__file__).parents[2] / "benchmarks" / "models" / "design.py"


class Steps(Problem):
    """Only a kick of 3 leads to a better optimum, and only twice. It notes each kick's size."""

    def __init__(self, instance):
        self.space, self.data = Integer(1, 0, 2), Data(kicks=metaopt.kernels.Shared(KICKS))

    @kernel
    def evaluate(data, x):
        return -x[0]

    @kernel
    def construct(data, x, run):
        x[0] = 0

    @kernel
    def improve(data, x, run):
        return 0

    @kernel
    def perturb(data, x, run, strength):
        data.kicks[min(run.evaluations, len(data.kicks)) - 1] = strength
        gain = strength == 3 and x[0] < 2
        x[0] += gain
        return -1.0 if gain else 0.0


KICKS = np.zeros(13, np.int64)


def test_vns_widens_its_shake_until_it_gains():
    metaopt.solve(Steps, [], "vns", evaluations=13, params={"neighbourhoods": 4, "depth": 0})
    assert KICKS[:12].tolist() == [1, 2, 3, 1, 2, 3, 1, 2, 3, 4, 1, 2]


class Line(Problem):
    """The most desirable successor is the next higher item."""

    def __init__(self, instance):
        self.space = Permutation(30)
        ORDERS.clear()

    def evaluate(self, x):
        ORDERS.append(x.tolist())
        return 0.0

    @kernel
    def desirability(data, i, j):
        return 1.0 / ((j - i) % 30 + 1)

    @kernel
    def improve(data, x, run):
        return 0


ORDERS = []


@pytest.mark.parametrize("candidates", [1, 3])
def test_grasp_draws_each_item_evenly_from_the_restricted_list(candidates):
    metaopt.solve(Line, [], "grasp", evaluations=100, params={"candidates": candidates})
    ranks = [
        sorted(order[k:], key=lambda item: (item - order[k - 1]) % 30).index(order[k])
        for order in ORDERS[:100]
        for k in range(1, 25)
    ]
    assert np.bincount(ranks) / len(ranks) == pytest.approx([1 / candidates] * candidates, abs=0.03)


def test_grasp_constructs_better_than_chance_without_desirability():
    def objective(name, **params):
        return metaopt.solve("qap", "random:n=30,seed=1", name, evaluations=100_000, params=params).objective

    assert objective("grasp") < objective("random")
    shallow = {"depth": 900, "strategy": "best"}  # a construction fits, and only two steps of a descent
    assert objective("grasp", **shallow) < objective("grasp", **shallow, candidates=30)


@pytest.mark.parametrize(
    ("name", "without"),
    [("ga", {"difference_rate": 0}), ("sa", {"difference_rate": 0}), ("ls", {"complex": False})],
)
def test_a_constrained_design_needs_steps_along_its_ridge(name, without):
    def gaps(params):
        problem = f"{DESIGN}:WeldedBeam", "standard", name
        return [metaopt.solve(*problem, evaluations=30_000, seed=k, params=params).gap for k in range(3)]

    assert max(gaps({})) < 1 < max(gaps(without))


class Buckets(Problem):
    """Only the third of the order that an item stands in matters, so many moves tie."""

    def __init__(self, instance):
        self.space = Permutation(60)

    @kernel
    def evaluate(data, x):
        total = 0
        for place in range(len(x)):
            total += (place // 20 - x[place] // 20) ** 2
        return total


def test_auto_finds_out_that_positions_matter_and_that_moves_tie():
    def used(name, *problem):
        return metaopt.solve(*problem, name, evaluations=10_000, params={"black_box": True}).resolved_params

    tour = "tsp", "random:n=60,seed=1"
    assert (used("sa", Buckets, [])["inversions"], used("sa", *tour)["inversions"]) == (False, True)
    assert used("ls", Buckets, [])["drift"] > 0 == used("ls", *tour)["drift"]
    assert (used("ga", Buckets, [])["crossover"], used("ga", *tour)["crossover"]) == (
        "partially-mapped",
        "order",
    )


def test_a_delta_compiled_into_annealing_gives_the_same_run(monkeypatch):
    def solve():
        result = metaopt.solve("tsp", "random:n=60,seed=1", "sa", evaluations=100_003)
        return result.solution, result.iterations, result.evaluations, result.kernels

    fused = solve()
    unfused = Data(function=0, bundle=0, values=np.zeros(0))
    monkeypatch.setattr("metaopt.algorithms.annealing.fused_steps", lambda *_: unfused)
    assert solve() == fused
