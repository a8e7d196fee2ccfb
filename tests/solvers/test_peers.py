import itertools
from importlib import metadata

import pytest

import metaopt
from metaopt import InputError
from metaopt.runs.loading import load_problem
from metaopt.solvers import solver as contract

TAKEN = [
    *((peer, problem) for peer in ("pyvrp", "ortools") for problem in ("cvrp", "vrptw", "mdvrp", "pdptw")),
    ("hgs", "cvrp"),
]


@pytest.mark.parametrize("peer", ["lkh", "pyvrp", "ortools"])
@pytest.mark.parametrize("symmetric", ["true", "false"])
def test_a_peer_finds_the_shortest_tour(peer, symmetric):
    instance = f"random:n=7,seed=3,symmetric={symmetric}"
    task = load_problem("tsp", instance)
    shortest = min(task.check([1, *rest]).objective for rest in itertools.permutations(range(2, 8)))
    assert metaopt.solve("tsp", instance, peer, seconds=0.2).objective == shortest


@pytest.mark.parametrize(("peer", "problem"), TAKEN)
def test_a_peers_routes_pass_our_check(peer, problem):
    result = metaopt.solve(problem, "random:n=12,seed=1", peer, seconds=0.3)
    assert result.feasible, result.violations
    assert list(result.solver_versions.values()) == [metadata.version({"hgs": "hygese"}.get(peer, peer))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("peer", "problem", "file"),
    [
        ("lkh", "tsp", "tsplib/kroA100.tsp"),
        ("hgs", "cvrp", "cvrp/A-n32-k5.vrp"),
        ("pyvrp", "cvrp", "cvrp/A-n32-k5.vrp"),
        ("ortools", "tsp", "tsplib/gr24.tsp"),
        ("pyvrp", "vrptw", "vrptw/C101.txt"),
        ("pyvrp", "mdvrp", "mdvrp/p01"),
        ("pyvrp", "pdptw", "pdptw/lc101.txt"),
    ],
)
def test_a_peer_reaches_the_best_known_value(peer, problem, file, test_data):
    """It would not if it had been handed another problem than ours."""
    seconds = 2 if peer in ("lkh", "hgs") else 60
    path, options = test_data / "public" / file, {"vehicles": 5} if problem == "cvrp" else {}
    result = metaopt.solve(problem, path, peer, seconds=seconds, target="best_known", options=options)
    assert result.target_seconds is not None, result.gap


@pytest.mark.parametrize(
    ("peer", "problem", "instance", "message"),
    [
        ("hgs", "vrptw", "random:n=5", "hgs cannot solve vrptw; it takes cvrp"),
        ("lkh", "qap", "random:n=5", "it takes tsp"),
        ("pyvrp", "jobs.py", "queue.json", "cannot solve your own Queue"),
        ("lkh", "tsp", "random:n=2", "at least 3 places"),
        ("ortools", "tsp", "random:n=6001", "6,000 places at most"),
        ("command", "tsp", "random:n=5", "needs its arguments"),
    ],
)
def test_a_peer_says_where_it_cannot_apply(desk, peer, problem, instance, message):
    with pytest.raises(InputError, match=message):
        metaopt.solve(problem, instance, peer, seconds=1)


def test_a_missing_peer_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(contract, "_version", lambda name: metadata.version(f"no-such-{name}"))
    with pytest.raises(InputError, match=r"needs the package hygese.*pip install hygese.*\[solvers\]"):
        metaopt.solve("cvrp", "random:n=5", "hgs", seconds=1)
