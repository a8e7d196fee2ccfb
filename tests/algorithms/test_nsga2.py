import json
from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from deap import base, tools
from hypothesis import given, settings
from hypothesis import strategies as st

import metaopt
from metaopt.algorithms.operators.dominance import (
    CROWDING,
    LEVEL,
    assign_crowding,
    assign_levels,
    new_ranking,
)


def levels_of(points, copies_last=False):
    ranking, members = new_ranking(len(points), points.shape[1] - 1), np.arange(len(points))
    assign_levels(points, members, ranking, copies_last)
    levels = ranking.ranks[:, LEVEL]
    assert sorted(members) == list(range(len(points)))
    assert (np.diff(levels[members]) >= 0).all()
    return levels.tolist()


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1, 2, 4, 12, 10**9]), st.integers(1, 70))
def test_sorting_and_crowding_agree_with_deap(seed, objectives, values, count):
    costs = np.random.default_rng(seed).integers(values, size=(count, objectives)) / 7 - 0.3
    points = np.column_stack([np.zeros(count), costs])
    fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * objectives})
    population = [SimpleNamespace(row=k, fitness=fitness(costs[k].tolist())) for k in range(count)]
    levels, ranking = levels_of(points), new_ranking(count, objectives)
    for number, front in enumerate(tools.sortNondominated(population, count)):
        rows = [each.row for each in front]
        assert [levels[row] for row in rows] == [number] * len(rows)
        tools.emo.assignCrowdingDist(front)
        assign_crowding(points, np.array(rows), ranking)
        assert (-ranking.ranks[rows, CROWDING]).tolist() == [each.fitness.crowding_dist for each in front]


def test_less_violation_ranks_first_whatever_the_objectives():
    points = np.array([[2, 0, 0], [0, 9, 9], [0.5, 1, 1], [0, 8, 8], [0.5, 0, 2], [0.5, 2, 2], [0, 9, 1]])
    assert levels_of(points) == [4, 1, 2, 0, 2, 3, 0]


def test_copies_rank_after_all_others_even_where_rounding_parts_them():
    points = np.array([[0, 0.3, 1], [0, 0.1 + 0.2, 1], [0, 5, 5], [0, 0.3, 1], [1, 0, 0]])
    assert np.argsort(levels_of(points, copies_last=True)).tolist() == [0, 2, 4, 3, 1]


@pytest.mark.parametrize(
    ("instance", "share"), [("zdt1", 0.99), ("zdt2", 0.98), ("zdt3", 0.99), ("dtlz2", 0.89)]
)
def test_it_comes_close_to_the_true_front(instance, share):
    """The hypervolumes of the whole fronts, which 100 points cannot reach, are known in closed form."""
    whole = {"zdt1": 0.21 + 2 / 3, "zdt2": 0.21 + 1 / 3, "zdt3": 1.3318, "dtlz2": 1.331 - np.pi / 6}[instance]
    result = metaopt.solve(instance[:-1], instance, "nsga2", evaluations=25_000)
    assert share * whole < moocore.hypervolume(result.front, ref=1.1) < whole


class Started(metaopt.Problem):
    objectives = (metaopt.Objective("displaced"), metaopt.Objective("first"))
    default_objectives = "all"
    space = metaopt.Permutation(30)

    def evaluate(self, x):
        return (x != np.arange(30)).sum(), x[0]

    @metaopt.kernel
    def construct(data, x, run):
        for k in range(len(x)):
            x[k] = k


def test_the_warm_start_can_be_turned_off():
    warm, plain = (
        metaopt.solve(Started, [], "nsga2", evaluations=100, params={"warm_start": each})
        for each in (True, False)
    )
    assert (warm.front, warm.kernels) == ([[0, 0]], ["construct"])
    assert plain.front[0][0] > 20
    assert plain.kernels == []


class Rotated(Started):
    pheromone = "successors"  # so that no probe spends evaluations first

    def evaluate(self, x):
        is_rotation = (np.diff(x) % 30 == 1).all()
        return x[0], -x[0], float(not is_rotation)

    @metaopt.kernel
    def construct(data, x, run):
        for k in range(len(x)):
            x[k] = (k + run.evaluations) % len(x)


def test_a_construction_that_varies_gives_a_quarter_of_the_population():
    result = metaopt.solve(
        Rotated, [], "nsga2", evaluations=400, params={"population": 80, "crossover_rate": 0}
    )
    assert [first for first, _ in result.front][:20] == list(range(20))


def points_found(problem, instance, exact):
    """For each of five seeds, how many of the exact points it finds, and how many others."""
    for seed in range(5):
        front = metaopt.solve(
            problem, instance, "nsga2", evaluations=200_000, seed=seed, options={"objectives": "all"}
        ).front
        found = np.isclose(np.array(exact)[:, None], front, rtol=2e-6, atol=0).all(axis=2).any(axis=1).sum()
        yield found, len(front) - found


@pytest.mark.slow
def test_it_finds_the_exact_front_of_the_small_shared_fleet(test_data):
    instance = test_data / "papers/shared-fleet-pickup-delivery/pr01-tiny8.json"
    found = points_found("shared-fleet-pickup-delivery", instance, [[1263.9562, 2], [1455.7877, 1]])
    assert list(found).count((2, 0)) >= 3


@pytest.mark.slow
def test_it_finds_the_front_of_the_small_waste_network(test_data):
    instance = test_data / "papers/waste-network-design/gen-8-4-3-s1.json"
    exact = [each["objectives"] for each in json.loads(instance.read_text())["reference"]["decoder_front"]]
    assert sum(found >= 40 for found, _ in points_found("waste-network-design", instance, exact)) >= 3
