"""The front that a run keeps, and the options that turn several objectives into one."""

import itertools
import re

import numpy as np
import pytest
from deap import benchmarks
from hypothesis import given
from hypothesis import strategies as st

import metaopt
from metaopt import Algorithm, Check, Integer, Mixed, Objective, Permutation, Problem, Real
from metaopt.algorithms.registry import BUILT_IN, find_algorithm, load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute

FRONT_FINDERS = [name for name in BUILT_IN if find_algorithm(name)[0].finds_fronts and name != "chain"]
ANY_SPACE = [name for name in BUILT_IN if name != "deap-cma"]
SIGNS = np.array([1, -1, 1])


def non_dominated(points, signs):
    costs = {tuple(np.multiply(point, signs).tolist()) for point in points}
    kept = [a for a in costs if not any(b != a and all(np.less_equal(b, a)) for b in costs)]
    return [np.multiply(point, signs).tolist() for point in sorted(kept)]


class Table(Problem):
    """Row x of the instance holds the objectives and the violation. The second objective is maximised."""

    default_objectives = "all"

    def __init__(self, rows):
        self.rows, self.space = rows, Integer(1, 0, len(rows) - 1)
        self.objectives = [Objective(f"f{k}", maximise=k == 1) for k in range(len(rows[0]) - 1)]

    def evaluate(self, x):
        return self.rows[x[0]]


class InOrder(Algorithm):
    finds_fronts = True

    def search(self, run):
        run.evaluate([k] for k in range(len(run.problem.rows)))


TABLE_WALK = InOrder()


def front_of(rows, **options):
    return execute(load_problem(Table, rows, options), TABLE_WALK, Budget(len(rows)), 0)


@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([1, 2, 4, 30]), st.integers(1, 80))
def test_the_front_is_the_non_dominated_set_of_the_feasible_points(seed, objectives, values, count):
    random = np.random.default_rng(seed)
    points, broken = random.integers(values, size=(count, objectives)) - 1, random.random(count) < 0.3
    rows = np.column_stack([points, broken]).tolist()
    result = front_of(rows)
    assert result.front == non_dominated(points[~broken], [1, -1, 1, 1][:objectives])
    assert [rows[k] for (k,) in result.front_solutions] == [[*point, 0] for point in result.front]
    assert result.feasible == (not broken.all())
    assert result.objective is None


@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(2, 12), st.sampled_from([1e-200, 1, 1e200]))
def test_a_full_front_keeps_its_size_and_its_best_in_each_objective(seed, objectives, size, scale):
    random, signs = np.random.default_rng(seed), SIGNS[:objectives]
    costs = random.multinomial(300, random.dirichlet(np.full(objectives, 0.5), 120)) * scale
    result = front_of(np.column_stack([costs * signs, np.zeros(120)]).tolist(), front_size=size)
    assert len(result.front) == size
    assert result.front == non_dominated(result.front, signs)
    assert ((np.array(result.front) * signs).min(axis=0) == costs.min(axis=0))[:size].all()


@pytest.mark.parametrize("size", [20, 2000])
def test_thinning_spreads_the_points_evenly(size):
    places = np.random.default_rng(0).random(2 * size + 400)
    front = np.array(front_of([[x, 1000 * x, 0] for x in places], front_size=size).front)
    assert len(front) == size
    assert np.diff(front[:, 0]).min() > 0.3 / size
    assert np.diff(front[:, 0]).max() < (2 if size == 20 else 6) / size


class Depots(Problem):
    """Whole-numbered objectives with many ties, and a constraint. It keeps what it was asked."""

    objectives = (Objective("cost"), Objective("cover", maximise=True), Objective("noise"))

    def __init__(self, instance):
        self.space, self.asked = Mixed(Permutation(3), Integer(3, 0, 2)), []

    @staticmethod
    def values(order, sizes):
        cost = sum((k + 2) * size for k, size in enumerate(sizes)) + order[0]
        cover = sum((place + 1) * size for place, size in zip(order, sizes))
        return cost, cover, (sizes[0] - 1) ** 2 + 2 * sizes[1] + order[2], max(0, sum(sizes) - 4)

    def evaluate(self, x):
        self.asked.append(self.values(*self.decode(x)))
        return self.asked[-1]

    def check(self, solution):
        *objectives, excess = self.values(*solution)
        return Check(objectives, ["too large"] * bool(excess))


EVERY_PLAN = itertools.product(itertools.permutations(range(3)), itertools.product(range(3), repeat=3))
FEASIBLE = np.array([values[:3] for plan in EVERY_PLAN if not (values := Depots.values(*plan))[3]])


def run_on_depots(name, options, evaluations):
    task = load_problem(Depots, [], options)
    params = {"population": 12} if name.startswith("deap") else {}
    result = execute(task, load_algorithm(name, params), Budget(evaluations), 0)
    assert result.evaluations == len(task.problem.asked) == evaluations
    return result, np.array([values[:3] for values in task.problem.asked if not values[3]])


@pytest.mark.parametrize("name", FRONT_FINDERS)
@pytest.mark.parametrize(
    ("options", "columns", "allowed"),
    [
        ({"objectives": "all"}, [0, 1, 2], lambda points: points[:, 0] >= 0),
        ({"objectives": "noise,cover"}, [1, 2], lambda points: points[:, 0] >= 0),
        ({"objectives": ["cost", "noise"], "caps": "cover:6"}, [0, 2], lambda points: points[:, 1] >= 6),
        ({"objectives": "all", "caps": {"cost": 9}}, [0, 1, 2], lambda points: points[:, 0] <= 9),
    ],
)
def test_a_search_returns_the_front_of_all_that_it_evaluated(name, options, columns, allowed):
    result, asked = run_on_depots(name, options, 5000 if name in ("nsga2", "pso") else 150)
    assert result.front == non_dominated(asked[allowed(asked)][:, columns], SIGNS[columns])
    assert result.front == [[Depots.values(*each)[k] for k in columns] for each in result.front_solutions]
    assert result.maximise == [k == 1 for k in columns]
    assert result.solution == result.front_solutions[0]
    if name in ("nsga2", "pso"):
        assert result.front == non_dominated(FEASIBLE[allowed(FEASIBLE)][:, columns], SIGNS[columns])


@pytest.mark.parametrize("name", ANY_SPACE)
@pytest.mark.parametrize(
    ("options", "best"),
    [
        ({}, lambda p: p[:, 0].min()),
        ({"objectives": "cover"}, lambda p: p[:, 1].max()),
        ({"objectives": "sum"}, lambda p: (p @ SIGNS).min()),
        ({"weights": "cost:0.5,cover:2"}, lambda p: (p @ [0.5, -2, 0]).min()),
        ({"weights": [0, 3, 1]}, lambda p: (p @ [0, -3, 1]).min()),
        ({"caps": "cover:8"}, lambda p: p[p[:, 1] >= 8, 0].min()),
        (
            {"objectives": "cover", "caps": "cost:9,noise:2"},
            lambda p: p[(p[:, 0] <= 9) & (p[:, 2] <= 2), 1].max(),
        ),
    ],
)
def test_every_algorithm_takes_one_objective_weights_or_caps(name, options, best):
    result, asked = run_on_depots(name, options, 500)
    assert result.objective == best(asked) == result.trace["objective"][-1]
    assert result.front is None
    assert list(result.details.values()) == list(Depots.values(*result.solution)[:3])
    assert name not in ("ga", "nsga2") or result.objective == best(FEASIBLE)


def test_a_cap_that_nothing_meets_gives_an_empty_front_and_names_the_cap():
    result, _ = run_on_depots("nsga2", {"objectives": "all", "caps": "cover:99"}, 500)
    assert (result.front, result.feasible) == ([], False)
    assert "beyond its cap of 99" in result.violations[-1]


@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - set(FRONT_FINDERS)))
def test_an_algorithm_for_one_objective_refuses_a_front(name):
    with pytest.raises(metaopt.InputError, match="objectives=f1"):
        metaopt.solve("zdt", "zdt1", name, evaluations=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": "cots"}, "cost"),
        ({"objectives": "cost", "weights": "cost:1"}, "not both"),
        ({"weights": "cost:0"}, "above 0"),
        ({"weights": "cost:-1"}, "at least 0"),
        ({"weights": "1,2"}, "noise:NUMBER"),
        ({"weights": "cost:1,cost:2"}, "twice"),
        ({"caps": "cost:nan"}, "must be a number"),
        ({"front_size": 1}, "from 2 to 2000"),
    ],
)
def test_a_bad_goal_is_refused(options, message):
    with pytest.raises(metaopt.InputError, match=re.escape(message)):
        load_problem(Depots, [], options)


def test_an_objective_with_a_tie_break_cannot_have_a_cap():
    class Rounded(Depots):
        resolution = 1.0

    assert load_problem(Rounded, [], {"caps": "noise:2"}).goal.caps == {2: 2}
    with pytest.raises(metaopt.InputError, match="cost is rounded"):
        load_problem(Rounded, [], {"caps": "cost:9"})


class Tiny(Problem):
    objectives = (Objective("first"), Objective("second", maximise=True))
    default_objectives = "all"

    def __init__(self, instance):
        kind, size = instance
        parts = {
            "order": Permutation(size),
            "integer": Integer(size, 2, 4),
            "real": Real(size, 0, range(size)),
        }
        self.space, self.count = Mixed(*(part for key, part in parts.items() if kind in (key, "all"))), 0

    def evaluate(self, x):
        self.space.pack(x)
        self.count += 1
        return x[0][0], x[0][0] - x[-1][-1] ** 2


@pytest.mark.parametrize("name", FRONT_FINDERS)
@pytest.mark.parametrize("kind", ["order", "integer", "real", "all"])
def test_budgets_are_exact_and_seeds_repeat_on_the_smallest_spaces(name, kind):
    params = {} if name == "random" else {"particles" if name == "pso" else "population": 5}
    for size in (1, 2, 3):
        task, algorithm = load_problem(Tiny, [kind, size]), load_algorithm(name, params)
        results = [execute(task, algorithm, Budget(evaluations), 3) for evaluations in (1, 5, 33, 33)]
        assert [each.evaluations for each in results] == [1, 5, 33, 33]
        assert task.problem.count == 72
        assert results[2].front_solutions == results[3].front_solutions


@pytest.mark.parametrize("name", FRONT_FINDERS)
def test_an_initial_solution_is_evaluated_and_a_time_budget_ends_the_run(name):
    assert metaopt.solve("zdt", "zdt1:n=2", name, evaluations=1, initial=[0.25, 0]).front == [[0.25, 0.5]]
    assert metaopt.solve("zdt", "zdt1:n=2", name, seconds=0.02).front


@pytest.mark.parametrize("instance", [*(f"zdt{k}" for k in range(1, 7)), *(f"dtlz{k}" for k in range(1, 8))])
def test_the_yardsticks_agree_with_deap(instance):
    for m in (2,) if instance.startswith("zdt") else (3, 5):
        task = load_problem(instance[:-1], instance if m == 2 else f"{instance}:m={m}")
        result = execute(task, load_algorithm("random"), Budget(20), 0)
        for point, x in zip(result.front, result.front_solutions, strict=True):
            if instance == "zdt5":  # DEAP lacks it
                g = sum((2, 3, 4, 5, 6, 1)[sum(x[k : k + 5])] for k in range(30, 80, 5))
                assert point == [1 + sum(x[:30]), g / (1 + sum(x[:30]))]
            else:
                arguments = () if m == 2 else (m, 100) if instance == "dtlz4" else (m,)
                expected = list(getattr(benchmarks, instance)(x, *arguments))
                if instance in ("dtlz5", "dtlz6"):  # DEAP's f1 has too many cosines; the radius is 1 + g
                    g = sum((each - 0.5) ** 2 if instance == "dtlz5" else each**0.1 for each in x[m - 1 :])
                    expected[0] = ((1 + g) ** 2 - sum(each**2 for each in expected[1:])) ** 0.5
                assert point == pytest.approx(expected, abs=1e-9)


def test_the_yardsticks_name_what_is_wrong():
    assert metaopt.check("zdt", "zdt4:n=2", [-1, -5]).violations == ["variable 0 is -1.0, outside 0 to 1"]
    assert "not 0 or 1" in metaopt.check("zdt", "zdt5:n=1", [0.5] + [0] * 29).violations[0]
    with pytest.raises(metaopt.InputError, match="n must be at least 3"):
        load_problem("dtlz", "dtlz2:n=2,m=4")


def test_a_chain_of_front_searches_keeps_the_front_of_all_its_stages():
    task = load_problem(Depots, [], {"objectives": "all"})
    result = execute(task, load_algorithm("chain", {"stages": "random,nsga2"}), Budget(300), 0)
    asked = np.array([values[:3] for values in task.problem.asked if not values[3]])
    assert result.evaluations == 300 and result.front == non_dominated(asked, SIGNS)
