"""Every kind of list model keeps the contract, at the smallest sizes too, under every algorithm."""

import itertools

import pytest

import metaopt
from metaopt.algorithms.registry import BUILT_IN

slow = pytest.mark.slow
QUICK = ["Routes", "Forbidding", "Prizes", "Longest", "Bins", "Depots"]
OTHERS = ["Agents", "Carried", "Fleet", "Profits", "Pairs", "StrictPairs", "Waiting"]
MODELS = [*QUICK, *(pytest.param(name, marks=slow) for name in OTHERS)]
FOR_FRONTS = ["nsga2", "deap-nsga2", "deap-spea2"]
ALGORITHMS = [name for name in BUILT_IN if name not in (*FOR_FRONTS, "deap-cma")]
EDGES = {
    "no items": (0, 2, 12),
    "one item": (1, 3, 12),
    "one list": (6, 1, 99),
    "no feasible solution": (8, 2, 3),
}


def instance(items, lists, capacity=12, seed=0):
    return {"items": items, "lists": lists, "capacity": capacity, "seed": seed}


def optimum(problem):
    space, found = problem.space, []
    for owners in itertools.product(range(space.lists + space.optional), repeat=space.items):
        sets = [[item for item, owner in enumerate(owners) if owner == k] for k in range(space.lists)]
        orders = [list(map(list, itertools.permutations(each))) if space.ordered else [each] for each in sets]
        found += [problem.objective(each) for each in itertools.product(*orders) if not problem.faults(each)]
    return max(found) if problem.objectives[0].maximise else min(found)


@pytest.mark.parametrize("name", MODELS)
def test_every_change_is_what_a_full_evaluation_sees(model, name):
    for sizes in (*EDGES.values(), (2, 2, 12), (24, 8, 16), (70, 70, 20)):
        metaopt.check_problem(model(name), instance(*sizes), samples=4)


@pytest.mark.parametrize(
    "options", [{}, {"objectives": "longest"}, {"weights": "1,3"}, {"caps": "longest:190"}]
)
def test_changes_serve_any_single_goal(model, options):
    metaopt.check_problem(model("TwoAims"), instance(14, 6), options, samples=4)
    result = metaopt.solve(model("TwoAims"), instance(14, 6), "alns", evaluations=5000, options=options)
    assert "recreate" in result.kernels


@pytest.mark.parametrize("name", MODELS)
def test_the_optimum_of_a_small_instance_is_found(model, name):
    small = instance(4 if "Pairs" in name else 5, 3, 10, seed=1)
    result = metaopt.solve(model(name), small, "alns", evaluations=20_000)
    assert result.feasible and result.objective == pytest.approx(optimum(model(name)(small)))


@slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_on_the_smallest_and_the_impossible(model, algorithm):
    params = {"stages": ["ga", "sa"]} if algorithm == "chain" else {}
    for name, (edge, sizes) in itertools.product(QUICK, EDGES.items()):
        result = metaopt.solve(model(name), instance(*sizes), algorithm, evaluations=300, params=params)
        assert result.evaluations == 300
        assert result.feasible == (edge != "no feasible solution" or name == "Prizes"), (name, edge)


@slow
@pytest.mark.parametrize("algorithm", ["ga", "aco", "hs", "sa", "ls", "tabu", "alns"])
def test_algorithms_search_with_the_derived_kernels_and_beat_chance(model, algorithm):
    for name in (*QUICK[:4], *OTHERS):
        given = model(name), instance(30, 12, 18)
        result, again = (metaopt.solve(*given, algorithm, evaluations=200_000, seed=3) for _ in range(2))
        chance = metaopt.solve(*given, "random", evaluations=2000)
        assert result.feasible and result.solution == again.solution, name
        assert {"improve", "delta", "recreate"} & set(result.kernels), name
        gain = (chance.objective - result.objective) * (-1 if name == "Profits" else 1)
        assert not chance.feasible or gain > 0, name


@slow
@pytest.mark.parametrize("algorithm", FOR_FRONTS)
def test_a_front_trades_the_sum_against_the_longest(model, algorithm):
    front = metaopt.solve(
        model("TwoAims"), instance(10, 5, 99), algorithm, evaluations=6000, options={"objectives": "all"}
    ).front
    assert len(front) > 1 and front[0][0] < front[-1][0] and front[0][1] > front[-1][1]
