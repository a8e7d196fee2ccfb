"""`auto` finds out what matters in a permutation, where the problem does not say."""

import numpy as np
import pytest

import metaopt
from metaopt import Permutation, Problem
from metaopt.algorithms.operators.probing import what_matters
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

SIZE = 24
TABLE = np.random.default_rng(0).random((SIZE, SIZE))
COSTS = {
    "path": lambda x: TABLE[x[:-1], x[1:]].sum(),
    "tour": lambda x: (TABLE + TABLE.T)[x, np.roll(x, 1)].sum(),
    "seats": lambda x: TABLE[np.arange(SIZE), x].sum(),
    "precedences": lambda x: np.triu(TABLE[x][:, x]).sum(),
    "constraint": lambda x: (0.0, TABLE[np.arange(SIZE), x].sum()),
}


class Silent(Problem):
    def __init__(self, instance):
        self.space, (self.kind,) = Permutation(SIZE), instance

    def evaluate(self, x):
        return COSTS[self.kind](x)


class Outspoken(Silent):
    pheromone = "successors"


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("path", "successors"), ("tour", "edges"), *((each, "positions") for each in list(COSTS)[2:])],
)
def test_the_probe_tells_what_matters(kind, expected):
    runs = [Run(load_problem(Silent, [kind]), Budget(10_000), seed) for seed in range(20)]
    assert [what_matters(run, False) for run in runs].count(expected) >= 19


@pytest.mark.parametrize(("evaluations", "spent"), [(100, 0), (1000, 20), (10**6, 128)])
def test_the_probe_is_paid_from_the_budget(evaluations, spent):
    run = Run(load_problem(Silent, ["seats"]), Budget(evaluations), 0)
    what_matters(run, False)
    assert run.state.evaluations == spent


@pytest.mark.parametrize(("name", "key"), [("aco", "trail"), ("hs", "recall")])
def test_a_hint_is_obeyed_but_not_by_a_black_box(name, key):
    def used(problem, **params):
        return metaopt.solve(problem, ["seats"], name, evaluations=3000, params=params).resolved_params[key]

    assert used(Outspoken) == "successors"
    assert used(Outspoken, black_box=True) == used(Silent) == "positions"
