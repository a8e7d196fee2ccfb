"""Every algorithm, with any parameters, on every kind of space."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaopt
from metaopt import Binary, Categorical, Integer, Mixed, Permutation, Problem, Real, Subset
from metaopt.algorithms.registry import BUILT_IN, find_algorithm, load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute

SPACES = {
    "permutation": Permutation,
    "integer": lambda n: Integer(n, -3, np.arange(n) ** 4 - 3),
    "categorical": lambda n: Categorical(n, 1 + 9 * np.arange(n)),
    "binary": Binary,
    "real": lambda n: Real(n, -1.5, np.arange(n) - 1.5),
    "subset": lambda n: Subset(n + 2, (n + 1) // 2),
    "repeats": lambda n: Permutation((n + 2) // 3, repeats=3),
    "orders": lambda n: Mixed(Permutation(n // 2 + 1), Permutation(n // 2)),
    "coded": lambda n: Mixed(
        Subset(n, 1), Permutation(2, [1, n // 2 + 1]), Real(1, 0, 1), Permutation(n // 3), Integer(2, 5, 90)
    ),
    "mixed": lambda n: Mixed(Binary(n), Real(n, 0, 1), Permutation(n), Integer(n, 5, 90)),
}


class Watched(Problem):
    """Refuses any genotype outside its space, and keeps every score that it gave."""

    def __init__(self, instance):
        kind, size, self.flat, self.pheromone = instance
        self.space, self.scores = SPACES[kind](size), []

    def evaluate(self, x):
        self.space.pack(x)
        genes = np.concatenate(x) if isinstance(x, tuple) else x
        cost = 0.0 if self.flat else float(np.sin(genes + np.arange(len(genes)) ** 2).sum())
        self.scores.append((0.0 if self.flat else float(genes[0] % 3 == 1), cost))
        return self.scores[-1][::-1]


def values(parameter):
    if parameter.choices or parameter.value_type is bool:
        return st.sampled_from(parameter.choices or (True, False))
    if parameter.value_type is str:
        return st.sampled_from([parameter.default, "sa:0.1,hs,ga[population=3]", "random,vns,grasp"])
    if parameter.value_type is int:
        return st.integers(parameter.low, min(parameter.high, parameter.low + 40))
    return st.floats(parameter.low, parameter.high)


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=60)
@given(
    data=st.data(),
    instance=st.tuples(
        st.sampled_from(list(SPACES)),
        st.sampled_from([1, 2, 3, 9]),
        st.booleans(),
        st.sampled_from(["successors", "edges", "positions"]),
    ),
    evaluations=st.integers(1, 200),
    seed=st.integers(0, 1000),
)
def test_genotypes_are_valid_budgets_exact_and_seeds_repeat(name, data, instance, evaluations, seed):
    declared = {key: values(each) for key, each in find_algorithm(name)[0].declared().items()}
    params = data.draw(st.fixed_dictionaries({}, optional=declared))
    # These need kernels of the problem.
    params = {key: value for key, value in params.items() if value not in ("problem", "desirability")}
    if name == "sa" and {"initial_temperature", "final_temperature"} <= params.keys():
        params["final_temperature"] = min(params["initial_temperature"], params["final_temperature"])
    if params.get("replacement") == "crowding":  # it has neither
        params = {key: value for key, value in params.items() if key not in ("tournament", "elitism")}
    elif name == "sa":
        params.pop("sampling", None)
    algorithm = load_algorithm(name, params)
    first, second = load_problem(Watched, instance), load_problem(Watched, instance)
    try:
        algorithm.require(first)
    except metaopt.InputError:
        assert algorithm.loop is None, "a compiled algorithm takes every space"
        return
    result = execute(first, algorithm, Budget(evaluations), seed)
    execute(second, algorithm, Budget(evaluations), seed)
    assert len(first.problem.scores) == result.evaluations == evaluations
    assert (result.violation, result.objective) == min(first.problem.scores)
    assert first.problem.scores == second.problem.scores


class Bowl(Problem):
    """The distance of each gene from a goal of its own."""

    pheromone = "positions"

    def __init__(self, instance):
        (kind,) = instance
        self.space = Mixed(*(Integer(20, 0, 200) if kind == "integer" else SPACES[kind](30)).parts)
        self.goal = np.concatenate(self.space.sample(np.random.default_rng(0)))

    def evaluate(self, x):
        return float(np.abs(np.concatenate(x) - self.goal).sum())


VARIANTS = [
    *((name, {}) for name in ("ga", "aco", "hs", "sa", "ls", "tabu", "alns", "vns", "grasp", "chain")),
    *(("ga", {"crossover": crossover}) for crossover in ("order", "edge")),
    ("ga", {"vector_crossover": "uniform", "mutation": "swap"}),
    *(("aco", {"variant": variant}) for variant in ("as", "acs")),
    *(("sa", {"cooling": cooling, "reheats": 1}) for cooling in ("linear", "lundy-mees")),
    ("ls", {"escape": "restart"}),
    *((name, {"local_search": True}) for name in ("ga", "aco", "hs")),
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", SPACES)
def test_every_variant_searches_every_kind_of_space(kind):
    def best(name, params):
        return metaopt.solve(Bowl, [kind], name, evaluations=10_000, params=params).objective

    floor = best("random", {})
    assert [variant for variant in VARIANTS if not best(*variant) < 0.75 * floor] == []
