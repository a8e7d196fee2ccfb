import tracemalloc

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint, milp

import metaopt
import metaopt.kernels
from metaopt import Data, InputError, ListProblem, Lists, Permutation, RunError, kernel
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

SMALL = {"items": 20, "lists": 8, "capacity": 14, "seed": 0}


def plan_of(problem, instance=SMALL):
    return Run(load_problem(problem, instance), Budget(evaluations=1), 0)._bound


class Line(ListProblem):
    """Points on a line, ten to a list, with no table of distances."""

    def __init__(self, n):
        self.space = Lists(n, n)
        self.data = Data(at=np.random.default_rng(0).permutation(n).astype(float))

    @kernel
    def cost(data, k, items):
        length = last = 0.0
        for item in items:
            length, last = length + abs(data.at[item] - last), data.at[item]
        return length + last, max(0, len(items) - 10)


def test_neighbours_are_the_nearest_though_no_distance_is_shown(model):
    distance = model("Routes")(SMALL).data.distance[1:, 1:]
    plan = plan_of(model("Routes"), SMALL | {"capacity": 99})
    assert (plan.near == np.argsort(distance, axis=1)[:, 1:]).all()
    assert plan.trust > 0 and plan.is_symmetric and len(plan.empties) == 1


@pytest.mark.slow
def test_memory_is_linear_and_neighbours_are_found_among_ten_thousand():
    peaks = []
    for n in (10, 2500, 10_000):
        tracemalloc.start()
        plan = plan_of(Line, n)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    at = Line(n).data.at
    assert peaks[2] < 4.5 * peaks[1] and peaks[2] < 200e6
    assert np.mean(abs(at[plan.near[:, 0]] - at) == 1) > 0.95
    best = 2 * sum(range(n - 1, 0, -10))
    assert metaopt.solve(Line, n, "alns", evaluations=100_000).objective < 1.01 * best


@pytest.mark.slow
def test_probing_tells_kinds_of_list_pairs_and_costs_that_are_no_sums(model):
    kinds = plan_of(model("Fleet")).kinds
    assert len(set(kinds[::2])) == len(set(kinds[1::2])) == 1 and kinds[0] != kinds[1]
    assert plan_of(model("Waiting")).trust == 0
    for name in ("Pairs", "StrictPairs"):
        plan = plan_of(model(name))
        assert (plan.mate == np.arange(20) ^ 1).all() and (plan.leads == (np.arange(20) % 2 == 0)).all()


@pytest.mark.slow
def test_carried_state_changes_no_decision_and_skips_prefixes(model):
    class Counting(model("Carried")):
        def __init__(self, instance):
            super().__init__(instance)
            self.steps = np.zeros(2)
            own = {name: getattr(self.data, name) for name in ("distance", "demand", "capacity")}
            self.data = Data(**own, steps=metaopt.kernels.Shared(self.steps))

        @kernel
        def extend(data, k, state, item):
            data.steps[0] += 1
            state[0] += data.distance[int(state[2]), item + 1]
            state[2] = item + 1

    long = {"items": 60, "lists": 1, "capacity": 999, "seed": 0}
    results = [metaopt.solve(model(name), long, "sa", evaluations=3000) for name in ("Routes", "Carried")]
    assert results[0].solution == results[1].solution
    run = Run(load_problem(Counting, long), Budget(evaluations=10**6), 0)
    genes = run.space.pack(run.problem.encode([list(range(60))]))
    metaopt.kernels.take(run.state, genes, run._rescore(genes)[0])
    run.problem.steps[:] = 0
    j = run._bound.near[59].tolist().index(max(run._bound.near[59, :16]))
    metaopt.kernels.try_move(run.state, 1, 59, j)
    assert run.problem.steps[0] == 60 - run._bound.near[59, j]


def test_a_cost_in_plain_python_searches_as_a_kernel_does(model):
    small = SMALL | {"items": 8, "lists": 4}
    python, compiled = (
        metaopt.solve(model(name), small, "alns", evaluations=6000) for name in ("InPython", "Routes")
    )
    assert python.objective == pytest.approx(compiled.objective) and "recreate" in python.kernels


@pytest.mark.slow
def test_an_assignment_is_repacked_to_the_optimum_of_its_integer_programme(model):
    tight = {"items": 40, "lists": 4, "capacity": 28, "seed": 0}
    data = model("Agents")(tight).data
    assert (plan_of(model("Agents"), tight).uses == data.use.T).all()
    once = LinearConstraint(np.tile(np.eye(40), 4), 1, 1)
    room = LinearConstraint(block_diag(*data.use), ub=28)
    optimum = milp(data.price.ravel(), constraints=[once, room], integrality=1).fun
    assert metaopt.solve(model("Agents"), tight, "alns", evaluations=3_000_000).objective == round(optimum)


def test_the_genetic_algorithm_breeds_by_lists(model):
    result = metaopt.solve(model("Routes"), SMALL, "ga", evaluations=100_000)
    assert {"crossover", "mutate", "improve"} <= set(result.kernels)


def test_given_neighbours_are_used(model):
    class Hinted(model("Routes")):
        neighbours = (np.arange(20)[:, None] + [1, 2]) % 20

    assert (plan_of(Hinted).near == Hinted.neighbours).all()
    metaopt.check_problem(Hinted, SMALL, samples=2)


def test_a_solution_can_be_checked_continued_and_drawn(model):
    result = metaopt.solve(model("Routes"), SMALL, "alns", evaluations=3000)
    again = metaopt.solve(model("Routes"), SMALL, "alns", evaluations=1, initial=result.solution)
    assert again.solution == result.solution
    problem = model("Routes")(SMALL)
    assert sorted(int(box.label) for box in problem.picture(result.solution).boxes) == list(range(20))
    problem.coordinates = problem.xy[1:]
    assert sum(len(line.x) for line in problem.picture(result.solution).lines) == 20


def test_a_violation_too_small_for_sums_still_counts():
    class Rounded(ListProblem):
        def __init__(self, _):
            self.space = Lists(3, 2, ordered=False)

        def cost(self, k, items):
            return len(items) > 0, sum(0.1 for _ in items) - 0.3

    result = metaopt.solve(Rounded, 0, "alns", evaluations=500)
    assert (result.objective, result.feasible) == (2, True)


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([[0, 1], [1, 2]], "item 1 is in list 0, and again in list 1"),
        ([[0, 1]], "item 2 is in no list"),
        ([[0, 1, 3]], "the items are 0 to 2"),
        ([[0, 1.5, 2]], "holds 1.5"),
        ([[0], [1], [2], []], "4 lists"),
        ([0, 1, 2], "a list of lists"),
    ],
)
def test_a_malformed_solution_is_refused(solution, message):
    with pytest.raises(InputError, match=message):
        Line(3).encode(solution)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"space": Permutation(3)}, "must be Lists"),
        ({"cost": None}, "needs the kernel cost"),
        ({"cost": np.ones(3)}, "keep tables of costs in self.data"),
        ({"noisy": True}, "cannot be noisy"),
        ({"combine": "mean"}, "combine is"),
        ({"left_out": 1.0}, "optional=True"),
        ({"space": Lists(3, 3, optional=True), "left_out": [1, 2]}, "3 finite numbers"),
        ({"groups": [0, 0, 1]}, "need the kernel combine"),
        ({"neighbours": [[1], [2], [3]]}, "must hold items"),
        ({"state_size": 2, "extend": Line.cost}, "needs extend and finish"),
        ({"evaluate": Line.cost}, "derives evaluate"),
        ({"cost": lambda k, items: (1, 2, 3)}, "returns 3 number"),
    ],
)
def test_a_wrong_model_is_told_its_mistake(attributes, message):
    class Wrong(Line):
        def __init__(self, n):
            super().__init__(n)
            vars(self).update(attributes)

    with pytest.raises(InputError, match=message):
        metaopt.solve(Wrong, 3, "alns", evaluations=10)


def test_a_space_counts_its_genes_since_algorithms_allocate_by_that():
    assert (Line(5).size, Lists(5, 2).layout.size, Lists(5, 2, ordered=False).layout.size) == (5, 10, 5)


def test_nan_fails_the_run():
    class Undefined(Line):
        def cost(self, k, items):
            return np.nan if len(items) == 2 else 1.0

    with pytest.raises(RunError, match="NaN"):
        metaopt.solve(Undefined, 3, "alns", evaluations=100)


@pytest.mark.parametrize("sizes", [(-1, 2), (3, 0), (2.5, 2), (3, [1, 2])])
def test_sizes_must_be_counts(sizes):
    with pytest.raises(InputError, match="Lists takes the number of"):
        Lists(*sizes)
