"""Subsets, repeated items and several permutations."""

import itertools

import numpy as np
import pytest

import metaopt
from metaopt import Data, Integer, Mixed, Permutation, Problem, RunError, Subset, kernel
from metaopt.algorithms.registry import BUILT_IN
from metaopt.kernels import random_integer

ALGORITHMS = [name for name in BUILT_IN if name != "deap-cma"]  # that takes reals alone
SPACES = {
    "no items": Subset(0, 0),
    "no items to repeat": Permutation(0, repeats=3),
    "empty orders": Mixed(Permutation(0), Permutation(0)),
    "one item": Subset(1, 1),
    "one item repeated": Permutation(1, repeats=4),
    "orders of one item": Mixed(Permutation(1), Permutation(0), Permutation(1)),
    "none chosen": Subset(4, 0),
    "all chosen": Subset(4, 4),
    "subset": Subset(6, 2),
    "repeats": Permutation(3, repeats=[2, 1, 1]),
    "orders": Mixed(Permutation(3), Permutation(2)),
    "mixed": Mixed(Subset(3, 2), Permutation(2, repeats=[1, 2]), Integer(1, 0, 1)),
}


def flat(x):
    return np.concatenate(x) if isinstance(x, tuple | list) else x


class Weighed(Problem):
    """Keeps what it was asked, and refuses what is outside its space."""

    asked = []

    def __init__(self, instance):
        self.space, self.violation = SPACES[instance["space"]], instance.get("violation", 0.0)

    def evaluate(self, x):
        assert (flat(self.space.unpack(self.space.pack(x))) == flat(x)).all()
        self.asked.append(tuple(flat(x).tolist()))
        return float(flat(x) @ np.sqrt(1 + np.arange(len(flat(x))))), self.violation


def everything(space):
    random = np.random.default_rng(0)
    return {tuple(flat(space.sample(random)).tolist()) for _ in range(300)}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_solves_the_smallest_spaces(name):
    for key, space in SPACES.items():
        result = metaopt.solve(Weighed, {"space": key}, name, evaluations=200)
        least = min(np.dot(x, np.sqrt(1 + np.arange(len(x)))) for x in everything(space))
        assert (result.evaluations, result.objective) == (200, pytest.approx(least)), key
        assert metaopt.check(Weighed, {"space": key}, result.solution).objective == result.objective


@pytest.mark.filterwarnings("ignore:no solution was feasible")
@pytest.mark.parametrize("name", ALGORITHMS)
def test_where_nothing_is_feasible_the_result_says_so(name):
    result = metaopt.solve(Weighed, {"space": "mixed", "violation": 2.0}, name, evaluations=60)
    assert (result.feasible, result.violation, result.evaluations) == (False, 2.0, 60)


@pytest.mark.parametrize("key", SPACES)
def test_check_problem_takes_every_space(key):
    Weighed.asked.clear()
    metaopt.check_problem(Weighed, {"space": key}, samples=2)
    assert Weighed.asked and set(Weighed.asked) <= everything(SPACES[key])


@pytest.mark.parametrize("key", ["subset", "repeats", "orders", "mixed"])
def test_random_search_draws_all_genotypes_equally_often(key):
    Weighed.asked.clear()
    metaopt.solve(Weighed, {"space": key}, "random", evaluations=1500)
    _, counts = np.unique(Weighed.asked, axis=0, return_counts=True)
    assert len(counts) == len(everything(SPACES[key]))
    assert abs(counts / counts.mean() - 1).max() < 0.4


class Medians(Problem):
    """Three of twelve sites on a line, with kernels of its own that leave them in any order."""

    def __init__(self, instance):
        self.space, self.moves = Subset(12, 3), (1, 3, 12)
        self.data = Data(places=np.arange(12.0) ** 1.5, stride=instance["stride"])

    @kernel
    def evaluate(data, x):
        return distance(data, x, 0, x[0])

    @kernel
    def construct(data, x, run):
        for k in range(3):
            x[k] = 4 - k * data.stride

    @kernel
    def delta(data, x, kind, i, j):
        if j == x[0] or j == x[1] or j == x[2]:
            return np.inf
        return distance(data, x, i, j) - distance(data, x, i, x[i])

    @kernel
    def apply(data, x, kind, i, j):
        x[i] = j

    @kernel
    def mutate(data, x, run):
        site = random_integer(run, 12)
        if site != x[1] and site != x[2]:
            x[0] = site


@kernel
def distance(data, x, i, site):
    total = 0.0
    for place in data.places:
        nearest = np.inf
        for k in range(3):
            nearest = min(nearest, abs(place - data.places[site if k == i else x[k]]))
        total += nearest
    return total


@pytest.mark.slow
def test_a_problem_may_move_a_subset_itself():
    metaopt.check_problem(Medians, {"stride": 1}, samples=2)
    data = Medians({"stride": 1}).data
    least = min(distance(data, np.array(x), 0, x[0]) for x in itertools.combinations(range(12), 3))
    for name in ("sa", "ga", "tabu", "alns"):
        result = metaopt.solve(Medians, {"stride": 1}, name, evaluations=3000)
        assert result.objective == pytest.approx(least) and result.solution == sorted(result.solution)
        assert "construct" in result.kernels
    with pytest.raises(RunError, match="outside its space"):
        metaopt.solve(Medians, {"stride": 0}, "sa", evaluations=100)


class Named(Weighed):
    def decode(self, x):
        return {"sites": ["abc"[k] for k in x[0]], "jobs": x[1].tolist(), "level": int(x[2][0])}

    def encode(self, solution):
        return {"abc".index(each) for each in solution["sites"]}, solution["jobs"], [solution["level"]]


def test_a_solution_is_read_back_swept_and_replayed(tmp_path, inline):
    start = {"sites": ["c", "a"], "jobs": [1, 0, 1], "level": 1}
    result = metaopt.solve(Named, {"space": "mixed"}, "sa", evaluations=1, initial=start)
    assert result.solution == start | {"sites": ["a", "c"]}
    problems = [{"name": Named, "instances": [{"space": "mixed"}]}]
    metaopt.sweep(
        {"budget": {"evaluations": 50}, "problems": problems, "algorithms": [{"name": "ga"}]}, tmp_path
    )
    runs = metaopt.load_results(tmp_path)
    assert list(runs.status) == ["ok"] and metaopt.replay(tmp_path, runs.run_id[0]).reproduced


class Liked(Weighed):
    pheromone = "positions"

    def __init__(self, instance):
        self.space, self.violation = Mixed(Permutation(2, repeats=[2, 3]), Permutation(3)), 0.0
        self.data = Data(liked=np.array([1, 0, 1, 1, 0, 2 + 2, 2 + 0, 2 + 1]))

    @kernel
    def desirability(data, position, item):
        return 1e3 if data.liked[position] == item else 1e-3


@pytest.mark.slow
def test_desirability_is_asked_about_items_and_not_about_their_occurrences():
    Weighed.asked.clear()
    metaopt.solve(Liked, {}, "aco", evaluations=20, params={"textbook": True})
    assert Weighed.asked.count((1, 0, 1, 1, 0, 2, 0, 1)) >= 15
