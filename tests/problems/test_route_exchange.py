"""The route exchange crossover, and the descent that follows it."""

import numpy as np
import pytest

from metaopt.model.budget import Budget
from metaopt.problems.routing.cvrp import CapacitatedRouting
from metaopt.problems.routing.engine.base import routes_in
from metaopt.problems.routing.engine.exchange import swap_routes
from metaopt.problems.routing.formats.instance import Depot, Instance
from metaopt.problems.routing.formats.places import Places
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

# Pairs of customers to the east, north, west and south of the depot. A vehicle holds two.
POINTS = [(100, -5), (100, 5), (5, 100), (-5, 100), (-100, 5), (-100, -5), (-5, -100), (5, -100), (0, 0)]
COMPASS = Instance(Places("EUC_2D", np.array(POINTS, float)), [Depot(2.0)], np.array([1.0] * 8 + [0.0]))
# Each has two of the four best routes.
FIRST, SECOND = [0, 1, 2, 3, 4, 7, 5, 6], [0, 3, 1, 2, 4, 5, 6, 7]


def genotype(order):
    return np.array(order, np.int32), np.zeros(0, np.int32)


def routes(plan):
    return sorted(sorted(route) for _, route in routes_in(plan))


def test_a_given_route_displaces_the_likest_and_leaves_its_other_customer_absent():
    problem = load_problem("cvrp", COMPASS).problem
    data = problem.data
    problem.load(data, genotype(FIRST))
    problem.evaluate(data, genotype(SECOND))
    data.exchange.is_given[data.trial.route_of[4]] = True
    data.exchange.shared[data.plan.route_of[4]] = 1
    swap_routes(data)
    assert routes(data.plan) == [[0, 1], [2, 3], [4, 5], [6]]
    assert data.plan.absent[: data.plan.absent_count].tolist() == [7]


def test_a_child_unites_the_best_routes_of_both_parents():
    task, children = load_problem("cvrp", COMPASS), set()
    run = Run(task, Budget(10**6), 0)
    for _ in range(40):
        child, before = genotype(FIRST), run.state.evaluations
        task.problem.crossover(run._data, genotype(FIRST), genotype(SECOND), child, run.state)
        assert sorted(child[0]) == list(range(8)) and run.state.evaluations > before
        children.add(str(routes(run._data.plan)))
    # The second parent gives a route in the west or south, or else one in the east or north.
    assert {"[[0, 1], [2, 3], [4, 5], [6, 7]]", "[[0, 3], [1, 2], [4, 7], [5, 6]]"} <= children


@pytest.mark.parametrize("order", [FIRST, FIRST[4:] + FIRST[:4]])
def test_the_same_routes_are_stored_as_the_same_tour(order):
    problem, stored = load_problem("cvrp", COMPASS).problem, []
    for each in (order, FIRST[2:] + FIRST[:2]):
        x = genotype(each)
        problem.load(problem.data, x)
        problem.store(problem.data, x)
        stored.append(x[0].tolist())
    assert stored[0] == stored[1]


def test_the_crossover_of_a_subclass_stands():
    class Own(CapacitatedRouting):
        crossover = staticmethod(print)

    assert Own(COMPASS).crossover is print
