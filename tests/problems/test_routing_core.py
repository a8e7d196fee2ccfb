"""The routes that the kernels hold, scored again by `check` after every step. Split could hide a wrong delta."""

import itertools
import math

import numpy as np
import pytest

import metaopt
from metaopt.problems.routing.cvrp import CapacitatedRouting
from metaopt.problems.routing.engine.base import routes_in
from metaopt.problems.routing.engine.insertion import NO_BLINK, NO_ROUTE, NOWHERE, insertion_kernels
from metaopt.problems.routing.engine.moves import describe
from metaopt.problems.routing.engine.plan import clear, list_absent
from metaopt.problems.routing.formats.places import Places
from metaopt.problems.routing.mdvrp import MultiDepotRouting
from metaopt.problems.routing.pdptw import PickupAndDelivery
from metaopt.problems.routing.vrptw import WindowRouting
from metaopt.runs import contract as testing
from metaopt.runs.loading import load_problem


def one_way(instance, longest):
    """Neither symmetric nor with the triangle inequality, but with short arcs at the depot."""
    matrix = np.random.default_rng(1).integers(1, longest, (len(instance.places),) * 2).astype(float)
    matrix[-1] = matrix[:, -1] = 1.0
    np.fill_diagonal(matrix, 0.0)
    instance.places = Places("EXPLICIT", None, matrix)
    return instance


def short_shifts(windows):
    instance = MultiDepotRouting.generate(24, 3, 3, windows)
    for k, depot in enumerate(instance.depots):
        depot.duration, depot.capacity = 170.0 + 30 * k, 90.0 - 15 * k
    return instance


def small_vans():
    instance = PickupAndDelivery.generate(12, 2)
    instance.depots[0].capacity = 45.0
    instance.windows[:, 1] += 150
    return instance


TASKS = {
    "cvrp": lambda: load_problem("cvrp", "random:n=25,seed=1,stops=6"),
    "cvrp-tight": lambda: load_problem("cvrp", "random:n=20,seed=1", {"vehicles": 4, "capacity": 275}),
    "cvrp-one-way": lambda: load_problem("cvrp", one_way(CapacitatedRouting.generate(20, 1, 6), 99)),
    "vrptw": lambda: load_problem("vrptw", "random:n=25,seed=1", {"vehicles": 5}),
    "vrptw-sintef": lambda: load_problem("vrptw", "random:n=25,seed=2", {"convention": "sintef"}),
    "vrptw-one-way": lambda: load_problem(
        "vrptw", one_way(WindowRouting.generate(20, 1), 150), {"vehicles": 4}
    ),
    "mdvrp": lambda: load_problem("mdvrp", short_shifts(windows=False)),
    "mdvrp-windows": lambda: load_problem("mdvrp", short_shifts(windows=True)),
    "pdptw": lambda: load_problem("pdptw", small_vans()),
    "pdptw-tight": lambda: load_problem("pdptw", "random:n=12,seed=1", {"vehicles": 2}),
}


@pytest.fixture(params=TASKS)
def trial(request):
    trial = testing._Trial(TASKS[request.param](), 7)
    trial.step(testing._TAKE, score=trial.check_genotype())
    trial.step(testing._COMMIT)
    return trial


def rescore(problem, routes):
    """Cost and absent customers by the plain check, or None if a rule is broken."""
    routes = [(depot, route) for depot, route in routes if route]
    journeys = [problem.drive(depot, route) for depot, route in routes]
    used = [sum(depot == k for depot, _ in routes) for k in range(len(problem.limits))]
    if any(each.faults for each in journeys) or any(n > (most or n) for n, most in zip(used, problem.limits)):
        return None
    served = [customer for _, route in routes for customer in route]
    assert len(set(served)) == len(served)
    return sum(each.length for each in journeys) + problem.fleet_weight * len(routes), problem.size - len(
        served
    )


def test_every_step_changes_the_routes_by_what_it_says(trial):
    problem, state, plan = trial.task.problem, trial.run.state, trial.run._data.plan
    others = [testing._IMPROVE, testing._PERTURB, testing._COMMIT, testing._REVERT]
    steps = [*others, *[testing._APPLY] * 14, *[testing._RECREATE] * 6]
    committed, seen = routes_in(plan), set()
    for number in range(700):
        step = steps[trial.draw(len(steps))] if number % 300 != 299 else testing._REDUCE_FLEET
        trial.take_step(step)
        routes = routes_in(plan)
        assert rescore(problem, routes) == pytest.approx((state.cost, state.violation), abs=1e-7), trial.stage
        committed = routes if step == testing._COMMIT else committed
        assert step != testing._REVERT or routes == committed
        seen.add(str(routes))
        trial.check_working()
    assert len(seen) > 50


def after_move(data, kind, u, j):
    plan = data.plan
    describe(data.net, plan, kind, u, j)
    routes = {r: plan.nodes[r, 1 : plan.size[r] + 1].tolist() for r in range(plan.top)}
    for side, target in enumerate(plan.targets.tolist()):
        if target >= 0:
            routes[target] = [
                int(plan.nodes[r, p])
                for r, a, b in plan.pieces[side, : plan.piece_count[side]].tolist()
                for p in (range(a, b + 1) if a <= b else range(a, b - 1, -1))
            ]
    return [(int(plan.vehicle[r]), route) for r, route in routes.items()]


def test_a_move_is_forbidden_only_if_it_breaks_a_rule(trial):
    problem, state, allowed, forbidden = trial.task.problem, trial.run.state, set(), 0
    for _ in range(1200):
        move = trial.draw_move()
        change = trial.step(testing._DELTA, *move)
        if change[0] == math.inf:
            continue
        expected = rescore(problem, after_move(trial.run._data, *move))
        if change[1] == math.inf:
            assert expected is None, move
            forbidden += 1
        else:
            assert expected == pytest.approx((state.cost + change[0], state.violation + change[1]), abs=1e-7)
            trial.step(testing._APPLY, *move, change)
            allowed.add(move[0])
    assert forbidden > 0
    assert len(allowed) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in TASKS if name != "vrptw-one-way"])
def test_the_pruned_scan_finds_the_cheapest_of_all_places(name):
    problem = TASKS[name]().problem
    data, kernels, random = problem.data, insertion_kernels(problem.rules), np.random.default_rng(0)
    clear(data.plan)
    for c in random.permutation(np.flatnonzero(data.net.leads)).tolist():
        routes = routes_in(data.plan) + [(depot, []) for depot in range(len(problem.limits))]
        stops, costs = [c, int(data.net.partner[c])][: 1 + data.net.paired], []
        for k, (depot, route) in enumerate(routes):
            for places in itertools.combinations_with_replacement(range(len(route) + 1), len(stops)):
                longer = list(route)
                for place, stop in reversed(list(zip(places, stops))):
                    longer.insert(place, stop)
                if score := rescore(problem, [*routes[:k], (depot, longer), *routes[k + 1 :]]):
                    costs.append(score[0] - rescore(problem, routes)[0])
        place = kernels.cheapest_place(data, data.plan, c, math.inf, NO_BLINK, NO_ROUTE)
        assert place[0] == pytest.approx(min(costs, default=math.inf), abs=1e-7)
        if place[2] != NOWHERE:
            kernels.insert(data, data.plan, c, place)
            list_absent(data.plan)


@pytest.mark.parametrize(("name", "instance"), [("cvrp", "random:n=8,stops=3"), ("vrptw", "random:n=8")])
def test_split_finds_the_best_of_all_cuts(name, instance):
    problem, random = load_problem(name, instance).problem, np.random.default_rng(0)
    for _ in range(5):
        x = problem.space.sample(random)
        cuts = (each for count in range(8) for each in itertools.combinations(range(1, 8), count))
        scores = [rescore(problem, [(0, part.tolist()) for part in np.split(x[0], each)]) for each in cuts]
        assert problem.evaluate(problem.data, x) == pytest.approx(min(filter(None, scores)))


@pytest.mark.parametrize("algorithm", ["alns", "tabu", "sa", "ls", "ga", "aco", "hs"])
def test_each_algorithm_finds_the_optimum_of_all_orders(algorithm):
    problem = load_problem("cvrp", "random:n=7,seed=3,stops=3").problem
    hints = np.zeros(0, np.int32)
    orders = (np.array(order, np.int32) for order in itertools.permutations(range(7)))
    optimum = min(problem.evaluate(problem.data, (order, hints))[0] for order in orders)
    assert (
        metaopt.solve("cvrp", "random:n=7,seed=3,stops=3", algorithm, evaluations=50_000).objective == optimum
    )


def test_a_long_run_cools_several_times_and_repeats():
    runs = [metaopt.solve("vrptw", "random:n=20", "alns", evaluations=10**7, seed=seed) for seed in (0, 0, 1)]
    assert runs[0].solution == runs[1].solution
    assert runs[0].objective == runs[2].objective
    assert runs[0].evaluations == 10**7
