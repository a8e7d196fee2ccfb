"""Routing without a table of distances."""

import numpy as np
import pytest

import metaopt
from metaopt.problems.routing.engine.arcs import Formula, arc
from metaopt.problems.routing.formats import depots
from metaopt.problems.routing.formats.instance import Depot, Instance
from metaopt.problems.routing.formats.places import Places
from metaopt.runs.loading import load_problem


@pytest.fixture
def always_large(monkeypatch):
    monkeypatch.setattr(depots, "_MOST_IN_TABLE", 1)


@pytest.mark.parametrize(
    ("problem", "metric"),
    [("cvrp", "EUC_2D"), ("cvrp", "CEIL_2D"), ("cvrp", "PLANE"), ("cvrp", "SPHERE"), ("vrptw", "PLANE")],
)
def test_the_formula_gives_the_distances_of_the_check(problem, metric, always_large):
    places = Places(metric, np.random.default_rng(0).uniform(0, 80, (12, 2)))
    windows = np.tile([0.0, 1e5], (12, 1)) if problem == "vrptw" else None
    loaded = load_problem(problem, Instance(places, [Depot(5.0)], np.ones(12), windows=windows)).problem
    found = [[arc(loaded.data.net.distance, a, b) for b in range(12)] for a in range(12)]
    assert loaded.data.net.distance.ndim == 1
    assert np.allclose(found, np.floor(10 * places.table()) / 10 if windows is not None else places.table())


def test_each_node_heads_its_own_row_of_neighbours_among_twins():
    rows = Formula(np.zeros((9, 3))).nearest(9, 4)
    assert rows[:, 0].tolist() == list(range(9)) and all(len(set(row)) == 4 for row in rows.tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "instance", "options"),
    [
        ("cvrp", "random:n=60,seed=1", {}),
        ("vrptw", "random:n=60,seed=1", {"convention": "sintef"}),
        ("mdvrp", "random:n=60,seed=1,windows=true", {}),
    ],
)
def test_the_kernels_keep_the_contract_and_search_as_well_as_with_a_table(
    problem, instance, options, request
):
    def solve():
        runs = (
            metaopt.solve(problem, instance, "alns", evaluations=2_000_000, options=options, seed=seed)
            for seed in range(4)
        )
        return min(runs, key=lambda run: (not run.feasible, run.fleet or 0, run.objective))

    with_table = solve()
    request.getfixturevalue("always_large")
    metaopt.check_problem(problem, instance, options=options)
    assert (result := solve()).feasible and result.fleet == with_table.fleet
    assert result.objective < 1.02 * with_table.objective


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["cvrp", "vrptw"])
def test_a_step_costs_no_more_on_100_000_customers_than_on_2_000(problem):
    small, large = (
        metaopt.solve(problem, f"random:n={size}", "alns", evaluations=3_000_000) for size in (2_000, 100_000)
    )
    assert large.feasible and large.objective < large.trace["objective"][0]
    assert large.iterations > 0.5 * small.iterations
