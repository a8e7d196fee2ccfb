"""Deterministic crowding, and that `ga` breeds with the built-in problems' crossovers."""

import numpy as np
import pytest

import metaopt
from metaopt.algorithms.operators.crowding import compete, distance, new_crowd
from metaopt.algorithms.registry import load_algorithm
from metaopt.kernels import Data
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run
from metaopt.search import slots

TSP, CVRP, QAP = ("tsp", "random:n=60"), ("cvrp", "random:n=30,stops=5"), ("qap", "random:n=15")
CROWDING = {"replacement": "crowding"}


@pytest.fixture
def run():
    return Run(load_problem("tsp", "random:n=6"), Budget(10), 0)


@pytest.mark.parametrize(("matters", "expected"), [("edges", 2), ("successors", 5), ("positions", 4)])
def test_the_distance_after_a_reversal(run, matters, expected):
    first, second = np.array([[0, 1, 2, 3, 4, 5], [0, 4, 3, 2, 1, 5]], np.int32)
    assert distance(run.state.space, new_crowd(run, matters, 0, False), first, second) == expected


@pytest.mark.parametrize(("cost", "expected"), [(5.0, [20, 5]), (10.0, [20, 10]), (15.0, [20, 10])])
def test_a_child_competes_only_with_the_nearer_parent(run, cost, expected):
    rows = np.array([[5, 3, 1, 4, 0, 2], [0, 1, 2, 3, 4, 5]], np.int32)
    scores, child = np.array([[20.0, 0], [10, 0]]), np.array([1, 0, 2, 3, 4, 5], np.int32)
    data = Data(rows=rows, scores=scores, crowd=new_crowd(run, "positions", 0, False))
    wins = compete(run.state.space, data, child, (cost, 0.0), 0, 1)
    assert data.scores[:, 0].tolist() == expected
    assert wins == (cost == 5) == (data.rows[1] == child).all()


@pytest.mark.parametrize("problem", [TSP, CVRP, QAP])
@pytest.mark.parametrize(
    ("params", "is_used"), [({}, True), ({"crossover": "order"}, False), ({"textbook": True}, False)]
)
def test_ga_calls_the_problems_crossover_unless_told_otherwise(problem, params, is_used):
    run = Run(load_problem(*problem), Budget(10**6 if is_used else 20_000), 0)
    algorithm, was_used = load_algorithm("ga", params), slots.WIDTH * slots.CROSSOVER + slots.WAS_USED
    data = algorithm.prepare(run)
    run.state.slots[was_used] = 0  # measuring its cost has called it
    algorithm._loop()(run.state, data)
    assert run.state.iterations > 0 and run.state.slots[was_used] == is_used


@pytest.mark.parametrize("problem", [TSP, CVRP, QAP])
@pytest.mark.parametrize("evaluations", [10_000, 100_000, 1_000_000, 10_000_000])
def test_twenty_generations_fit_beside_a_crossover_that_spends(problem, evaluations):
    result = metaopt.solve(*problem, "ga", evaluations=evaluations)
    assert result.iterations >= 20 and result.evaluations == evaluations
    assert (result.resolved_params["replacement"] == "crowding") == (problem != QAP) or evaluations < 10**7


def test_a_run_repeats_and_its_population_follows_the_budget():
    runs = [
        metaopt.solve(*QAP, "ga", evaluations=each, params=CROWDING) for each in (100_000, 100_000, 400_000)
    ]
    assert runs[0].solution == runs[1].solution and runs[0].iterations == runs[1].iterations
    assert 4 < runs[0].resolved_params["population"] < runs[2].resolved_params["population"]


def test_edge_assembly_alone_beats_the_order_crossover():
    params = {"replacement": "crowding", "population": 30, "local_search": False, "mutation_rate": 0.0}
    assembled, ordered = (
        metaopt.solve(*TSP, "ga", evaluations=evaluations, params=params | {"crossover": name})
        for name, evaluations in (("problem", 3_000_000), ("order", 20_000))
    )
    shortest = metaopt.solve(*TSP, "ls", evaluations=300_000).objective
    assert assembled.objective < 1.01 * shortest < ordered.objective


def test_settings_of_selection_keep_the_generations_or_are_refused():
    result = metaopt.solve(*TSP, "ga", evaluations=10**7, params={"tournament": 3})
    assert result.resolved_params["replacement"] == "generational"
    with pytest.raises(metaopt.InputError, match="all members mate"):
        metaopt.solve(*QAP, "ga", evaluations=100, params={"tournament": 3, "replacement": "crowding"})
