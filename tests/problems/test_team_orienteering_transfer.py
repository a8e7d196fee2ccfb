import json
from pathlib import Path

import pytest

import metaopt
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute

NAME = "team-orienteering-transfer"
TIES = Path(__file__).parents[1] / "contract" / "cases" / "team-orienteering-ties.txt"
OPTIMUM = [[2, 10, 19, 11], [5, 15, 8, 14], [20, 9, 17, 1, 13, 6]]


def test_the_proven_optimum_rescores():
    checked = metaopt.check(NAME, "transfer-20", OPTIMUM)
    assert (checked.objective, checked.feasible) == (82, True)


@pytest.mark.parametrize(("name", "value"), [("p2.2.k", 275), ("p4.2.a", 206), ("p4.3.c", 193)])
def test_chaos_files_and_their_json_agree(test_data, name, value):
    as_json = test_data / "papers" / NAME / f"chao-{name}.json"
    for path in (as_json, test_data / "public" / "top" / f"{name}.txt"):
        result = metaopt.solve(
            NAME, path, "ls", evaluations=1, initial=json.loads(as_json.read_text())["optimum"]["routes"]
        )
        assert (result.objective, result.gap) == (value, 0)


@pytest.mark.parametrize(
    ("tours", "violation"),
    [
        (OPTIMUM[::-1], "bus 1 collects 6 players and has 4 seats"),
        ([[2], [2]], "player 2 is collected 2 times"),
        ([[], [], [], [2]], "there are 4 tours and only 3 buses"),
        ([[0]], "node 0 is no player"),
    ],
)
def test_check_names_what_is_broken(tours, violation):
    assert metaopt.check(NAME, "transfer-20", tours).violations == [violation]


def test_who_cannot_be_reached_is_left_out():
    assert metaopt.solve(NAME, TIES, "alns", evaluations=100).objective == 15
    assert metaopt.check(NAME, TIES, [[4]]).violations == ["bus 1 takes 18, above the limit of 2"]


def test_no_bus_leaves_where_even_the_direct_trip_is_too_long(tmp_path):
    (tmp_path / "far.txt").write_text("n 3\nm 1\ntmax 1\n0 0 0\n1 0 5\n2 0 0\n")
    result = metaopt.solve(NAME, tmp_path / "far.txt", "alns", evaluations=100)
    assert (result.objective, result.feasible, result.solution) == (0, True, [[]])


@pytest.mark.parametrize("algorithm", ["ga", "aco", "hs", "sa", "ls", "tabu"])
def test_a_poor_start_is_left_although_whole_districts_are_unserved(algorithm):
    task = load_problem(NAME, "random:n=200")
    instance = task.problem.instance
    bound = sum(sorted(instance.priority)[-sum(instance.seats) :])
    # It takes one whole descent, which this budget does not leave to each of 20 generations.
    params = {"local_search": True, "depth": 0} if algorithm in ("ga", "aco", "hs") else {}
    results = [execute(task, load_algorithm(algorithm, params), Budget(30_000), seed) for seed in range(5)]
    assert min(result.objective for result in results) >= 0.95 * bound
