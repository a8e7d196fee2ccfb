"""A subclass or a problem supplies compiled operators, and they are what runs."""

import json

import numpy as np
import pytest

import metaopt
from metaopt import (
    Binary,
    Data,
    InputError,
    Integer,
    Mixed,
    Parameter,
    Permutation,
    Problem,
    Real,
    RunError,
    kernel,
    kernels,
)
from metaopt.algorithms.registry import BUILT_IN, find_algorithm
from metaopt.kernels import random_integer


class Zeros(Problem):
    """Chance never finds its optimum, all ones. The operators below write it at once."""

    def __init__(self, instance):
        self.space, self.data = Binary(200), Data(ones=np.ones(200, np.int32))

    @kernel
    def evaluate(data, x):
        return len(x) - x.sum()


@kernel
def cross_to_ones(data, first, second, child, run):
    child[:] = data.ones
    first[:], second[:] = 0, 0  # must do the parents no harm


@kernel
def set_some(data, x, run, params):
    x[: params.count] = 1


class Crossing(metaopt.Genetic):
    crossover = cross_to_ones


class Setting(metaopt.Genetic):
    parameters = {"count": Parameter(200, low=0, high=200)}
    mutate = set_some


class WithCrossover(Zeros):
    crossover = cross_to_ones


def solve(algorithm, problem=Zeros, evaluations=300, **params):
    return metaopt.solve(problem, [], algorithm, evaluations=evaluations, params=params)


def test_every_built_in_is_public():
    for name in BUILT_IN:
        kind = find_algorithm(name)[0]
        assert getattr(metaopt, kind.__name__) is kind


def test_a_subclass_crosses_with_the_problems_data():
    assert solve("ga").objective > 15 and solve(Crossing, crossover_rate=0).objective > 15
    result = solve(Crossing, black_box=True)
    assert (result.objective, result.algorithm, result.kernels) == (0, "Crossing", [])
    assert result.code_hash != solve("ga").code_hash and "crossover" not in result.resolved_params


def test_an_operator_reads_its_own_parameters_beside_the_inherited():
    assert solve(Setting, population=10).objective == 0
    assert 0 < solve(Setting, count=150).objective < 30


def test_duplicate_control_keeps_to_the_mutation_rate():
    assert solve(Setting, evaluations=3000, mutation_rate=0, crossover_rate=0).objective > 60


@pytest.mark.parametrize("name", ["ga", "nsga2"])
def test_a_problems_crossover_is_used_unless_another_is_named(name):
    result = solve(name, WithCrossover)
    assert (result.objective, result.kernels) == (0, ["crossover"])
    assert result.resolved_params["crossover"] == "problem"
    for params in ({"vector_crossover": "uniform"}, {"crossover": "order"}, {"black_box": True}):
        assert solve(name, WithCrossover, **params).kernels == []
    with pytest.raises(InputError, match="crossover = problem needs a @kernel"):
        solve(name, crossover="problem")


@kernel
def swap(x, i, j):
    x[i], x[j] = x[j], x[i]


@pytest.mark.parametrize("helper", [swap, cross_to_ones.function, lambda self, x: x, 0.3])
@pytest.mark.parametrize("name", ["mutate", "crossover"])
def test_a_problems_helper_of_the_same_name_is_no_operator(name, helper, caplog):
    older = type(f"Older{id(helper)}", (Zeros,), {name: helper, "__module__": __name__})
    result = solve("ga", older)
    assert (result.solution, result.kernels) == (solve("ga").solution, [])
    assert (f"does not call {older.__name__}.{name}" in caplog.text) == callable(helper)


def plain(self, x):
    return self.helper(x)


@pytest.mark.parametrize(
    ("base", "members", "message"),
    [
        ("Genetic", {"mutate": plain}, "must be compiled"),
        ("Genetic", {"mutate": cross_to_ones}, r"it must be mutate\(data, x, run\)"),
        ("Genetic", {"mutation": set_some}, "never be called: did you mean mutate"),
        ("Genetic", {"fitness": plain}, "never be called: ga calls only"),
        ("Genetic", {"mutate": set_some, "loop": swap}, "its own loop"),
        ("Annealing", {"crossover": cross_to_ones}, "Mine.crossover would never be called"),
        ("Tabu", {"mutate": set_some}, "tabu takes no operators"),
    ],
)
def test_a_method_that_would_never_be_called_is_refused(base, members, message):
    with pytest.raises(InputError, match=message):
        solve(type("Mine", (getattr(metaopt, base),), {**members, "__module__": __name__}))


def test_helpers_are_allowed_and_replaced_parameters_are_not():
    type("Mine", (metaopt.Genetic,), {"_call": plain, "helper": swap, "__module__": __name__})()
    type("Own", (metaopt.Algorithm,), {"mutate": plain, "__module__": __name__})()
    with pytest.raises(InputError, match="'crossover' would have no effect"):
        Crossing(crossover="edge")


def test_a_child_outside_the_space_fails_the_run():
    class Order(Problem):
        def __init__(self, instance):
            self.space = Permutation(5)

        def evaluate(self, x):
            return float(x[0])

    class Careless(metaopt.Genetic):
        @kernel
        def mutate(data, x, run):
            x[random_integer(run, 5)] = 0

    with pytest.raises(RunError, match="mutate left x outside the space"):
        solve(Careless, Order)


def test_selection_sees_the_ranked_population():
    class Last(metaopt.Genetic):
        parameters = {"place": Parameter(0, low=0, high=99)}

        @kernel
        def select(data, costs, violations, run, params):
            for k in range(1, len(costs)):
                if costs[k] < costs[k - 1] or costs[-1] == 0 or violations[k] != 0:
                    return -1
            return params.place

    best, worst = (solve(Last, evaluations=1000, population=10, elitism=0, place=k) for k in (0, 9))
    assert best.objective < 30 and worst.objective > 70
    with pytest.raises(RunError, match="select must return an index"):
        solve(Last, population=10, place=10)


@kernel
def accept_by_margin(data, current, candidate, temperature, run, params):
    return candidate <= current + params.margin


@pytest.mark.parametrize("base", ["Annealing", "LargeNeighbourhood", "LocalSearch", "VariableNeighbourhood"])
def test_acceptance_decides_where_the_search_goes_on(base):
    parameters = {"margin": Parameter(0.0, low=-1e9, high=1e9)}
    members = {"accept": accept_by_margin, "parameters": parameters, "__module__": __name__}
    mine = type("Mine", (getattr(metaopt, base),), members)
    never, greedy, always = (
        metaopt.solve("qap", "random:n=30,seed=1", mine, evaluations=300_000, params={"margin": margin})
        for margin in (-1e9, 0.0, 1e9)
    )
    if base == "Annealing":
        assert never.iterations == 0 and greedy.iterations < 1000 and always.iterations > 0.9 * 300_000
    else:
        assert len({never.objective, greedy.objective, always.objective}) == 3


@pytest.mark.parametrize("base", ["Annealing", "LargeNeighbourhood"])
def test_cooling_sets_the_temperature(base):
    class Held(getattr(metaopt, base)):
        parameters = {"heat": Parameter(0.0, low=-1.0, high=1e9)}

        @kernel
        def cool(data, first, last, share, run, params):
            return params.heat if 0 < last <= first and 0 <= share <= 1 else -1.0

    frozen, melted = (solve(Held, evaluations=20_000, heat=heat).objective for heat in (0, 1e9))
    assert frozen == 0 < melted
    with pytest.raises(RunError, match="cool must return a temperature"):
        solve(Held, heat=-1)


def test_alns_asks_which_operator_to_use():
    class InTurn(metaopt.LargeNeighbourhood):
        parameters = {"most": Parameter(10**9, low=1)}

        @kernel
        def choose(data, weights, rewards, uses, run, params):
            is_sound = uses.max() - uses.min() <= 1 and weights.min() > 0
            return uses.argmin() if is_sound and (uses.sum() < params.most or rewards.sum() == 0) else -1

    assert solve(InTurn, evaluations=3000).iterations > 100
    with pytest.raises(RunError, match="choose must return an index"):
        solve(InTurn, evaluations=3000, most=100)


def test_a_loop_reads_and_writes_the_parts_of_a_row():
    class Parts(Problem):
        def __init__(self, instance):
            self.space = Mixed(Integer(2, 1, [7, 9]), Permutation(3), Real(2, [-1.5, 0.25], 4), Binary(1))

        def evaluate(self, x):
            return 0.0

    class Extremes(metaopt.Algorithm):
        def prepare(self, run):
            return Data(genes=run.new_genes())

        @kernel
        def loop(run, data):
            reals, integers = kernels.reals_of(run, data.genes), kernels.integers_of(run, data.genes)
            for k in range(len(reals)):
                reals[k] = kernels.real_bounds(run, k)[0]
            for k in range(len(integers)):
                integers[k] = kernels.integer_bounds(run, k)[1]
            for k in range(3):
                kernels.order_of(run, data.genes)[k] = 2 - k
            kernels.evaluate(run, data.genes)

    assert solve(Extremes, Parts).solution == [[7, 9], [2, 1, 0], [-1.5, 0.25], [1]]


def test_a_subclass_is_tuned_on_its_own_and_its_inherited_parameters(inline, tmp_path):
    experiment = {
        "budget": {"evaluations": 100},
        "problems": [{"name": Zeros, "instances": [[k] for k in range(4)]}],
        "algorithms": [{"name": Setting}],
        "tuning": {"trials": 6},
    }
    metaopt.tune(experiment, tmp_path)
    tried = [json.loads(each) for each in metaopt.load_results(tmp_path).params]
    assert len({each["count"] for each in tried}) > 1 and len({each["tournament"] for each in tried}) > 1
    assert not any("mutation" in each or each["crossover"] == "problem" for each in tried)
