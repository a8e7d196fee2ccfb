"""A result says what really ran."""

import time

import numpy as np
import pytest

import metaopt
from metaopt.algorithms.registry import BUILT_IN, find_algorithm


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_parameter_is_left_at_auto_and_stating_them_gives_the_same_run(name):
    problem = ("continuous", "rastrigin:n=4,seed=1") if name == "deap-cma" else ("qap", "random:n=12,seed=1")
    evaluations = 400 if name.startswith("deap") else 20_000
    result = metaopt.solve(*problem, name, evaluations=evaluations)
    assert result.resolved_params.keys() == find_algorithm(name)[0].declared().keys()
    assert "auto" not in result.resolved_params.values()
    stated = metaopt.solve(*problem, name, evaluations=evaluations, params=result.resolved_params)
    assert (stated.solution, stated.iterations) == (result.solution, result.iterations)
    assert result.best_seconds == result.trace["seconds"][-1] <= result.seconds


@pytest.mark.parametrize(
    ("name", "params", "iterations"),
    [
        ("ga", {"population": 10, "elitism": 0.5, "local_search": False}, (203 - 10) // 5),
        ("aco", {"ants": 10, "local_search": False}, (203 - 1) // 10),
        ("hs", {"memory": 20, "local_search": False}, 203 - 20),
        ("nsga2", {"population": 10}, (203 - 10) // 10),
        ("pso", {"particles": 10, "local_search": False}, (203 - 10) // 10),
        ("random", {}, 203),
    ],
)
def test_iterations_are_counted(name, params, iterations):
    assert (
        metaopt.solve("qap", "random:n=12,seed=1", name, evaluations=203, params=params).iterations
        == iterations
    )


def test_a_setting_without_effect_changes_nothing():
    class Renamed(find_algorithm("ga")[0]):
        pass

    def course(algorithm="ga", seed=0, **params):
        result = metaopt.solve(
            "flow-shop",
            "ta011",
            algorithm,
            evaluations=900,
            seed=seed,
            params={"local_search": False, **params},
        )
        return result.solution, result.trace["evaluations"].tolist()

    assert course() == course(crossover_index=3.0) == course(Renamed) != course(seed=1)


def test_a_default_that_is_stated_is_the_same_run():
    ids = {
        metaopt.solve("qap", "random:n=5", "sa", evaluations=5, params=each).run_id
        for each in ({}, {"reheats": 0})
    }
    assert len(ids) == 1


def test_a_best_known_value_names_its_source():
    def source(problem, instance):
        return metaopt.solve(problem, instance, "random", evaluations=1).best_known_source

    assert source("berth-crane-allocation", "xiao-hu-13").startswith("metaopt's own heuristic, unproven")
    assert source("outbound-flow-shop", "random:n=5") is None
    assert "timefold" in source("flow-shop", "ta001")


@pytest.mark.parametrize(
    ("problem", "instance"),
    [("flow-shop", "ta051"), ("qap", "random:n=60"), ("tsp", "random:n=400"), ("cvrp", "random:n=150")],
)
def test_the_trace_holds_the_steps_of_a_problems_own_descent(problem, instance):
    start = metaopt.solve(problem, instance, "random", evaluations=1).solution
    trace = metaopt.solve(problem, instance, "ls", evaluations=23_000, initial=start).trace
    assert trace["evaluations"][1] < 1600 and len(trace["evaluations"]) > 10
    assert (np.diff(trace["objective"]) < 0).all()
    # A run that ends at a point of the trace has found what the trace says. Split may find more in it.
    for point in (2, 6):
        short = metaopt.solve(problem, instance, "ls", evaluations=trace["evaluations"][point], initial=start)
        lead = trace["objective"][point] - short.objective
        assert (
            lead >= 0
            if problem == "cvrp"
            else abs(lead) <= (0.02 * short.objective if problem == "tsp" else 0)
        )


class Slow(metaopt.Problem):
    def __init__(self, instance):
        self.space, self.pause = metaopt.Permutation(3), instance["pause"]

    def evaluate(self, x):
        time.sleep(self.pause)
        return float(x[0])


def test_a_run_that_overshoots_is_marked_and_compare_says_so(inline, tmp_path):
    (instance := tmp_path / "slow.json").write_text('{"pause": 0.4}')
    experiment = {
        "budget": {"seconds": 0.1},
        "problems": [{"name": Slow, "instances": [instance]}],
        "algorithms": [{"name": "random"}, {"name": "sa"}],
    }
    metaopt.sweep(experiment, tmp_path / "out")
    assert metaopt.load_results(tmp_path / "out").overshot.all()
    assert "2 runs overshot the time budget" in " ".join(metaopt.compare(tmp_path / "out").warnings)
    assert not metaopt.solve(Slow, {"pause": 0.4}, "random", seconds=100, evaluations=1).overshot
