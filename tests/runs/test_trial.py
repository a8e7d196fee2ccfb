import random
import warnings

import numba
import numpy as np
import pytest

import metaopt
from metaopt import (
    Check,
    Data,
    Integer,
    ListProblem,
    Lists,
    ModelWarning,
    Permutation,
    Problem,
    Real,
    RunError,
    kernel,
)
from metaopt.kernels import Shared, fast_kernel
from metaopt.runs import runner


def solve(problem, fault=0, algorithm="sa", **settings):
    return metaopt.solve(problem, {"fault": fault}, algorithm, **{"evaluations": 2000} | settings)


@numba.njit
def price(prices, item):
    return prices[item]


class Faulty(Problem):
    """One kernel with a switch for each fault, so that it compiles once."""

    FAULTS = ("helper", "rare", "marks", "slight", "generator", "numpy", "shared")

    def __init__(self, instance):
        fault = instance["fault"]
        self.space, self.calls = Integer(6, 0, 9), np.zeros(1)
        switches = {name: fault == name for name in self.FAULTS}
        arrays = {"prices": np.arange(10.0), "seen": np.zeros(10), "common": Shared(np.zeros(1))}
        self.data = Data(**switches, **arrays, calls=Shared(self.calls), state=1, last=0.0)

    @kernel
    def evaluate(data, x):
        data.calls[0] += 1
        total = 1.0
        for i in range(6):
            total += abs(x[i] - i - 1)
        if data.helper:
            total += price(data.prices, x[0] + 1)
        if data.rare and total == 1.0:
            total += 0.0 * (data.prices[10] > 0)
        if data.marks:
            total += data.seen[0]
            data.seen[0] = 1
        if data.slight:
            data.last += 1e-7
            total += data.last
        if data.generator:
            data.state = data.state * 48271 % 2147483647
            total += data.state / 2147483647
        if data.numpy:
            total += np.random.random()
        if data.shared:
            data.common[0] += 1
            total += data.common[0]
        return total


@numba.njit
def seed_numba(seed):
    np.random.seed(seed)


def test_an_index_is_checked_inside_a_numba_helper():
    with pytest.raises(RunError, match=r"(?s)index 10 is out of bounds.*return prices\[item\].*x = \[9,"):
        solve(Faulty, "helper")


def test_a_fault_that_only_the_best_solution_meets_is_found_after_the_run():
    with pytest.raises(RunError, match=r"(?s)index 10 is out of bounds.*x = \[1, 2, 3, 4, 5, 6\]"):
        solve(Faulty, "rare")


@pytest.mark.parametrize(("fault", "field"), [("marks", "data.seen"), ("shared", "data.common")])
def test_stale_memory_is_named(fault, field):
    with pytest.raises(RunError, match=f"leaves in {field} changes"):
        solve(Faulty, fault)


@pytest.mark.parametrize(
    ("fault", "words"), [("slight", "data.last"), ("generator", "noisy = True.*data.state")]
)
def test_a_warm_start_and_a_generator_of_ones_own_still_run(fault, words):
    with pytest.warns(ModelWarning, match=words):
        assert solve(Faulty, fault).evaluations == 2000


def test_the_trial_leaves_no_mark_on_the_run(monkeypatch):
    loaded = []
    monkeypatch.setattr(runner, "confirm", lambda task, run: loaded.append(task.problem))

    def outcome():
        seed_numba(5)
        result = solve(Faulty, "numpy")
        return result.objective, result.solution, result.evaluations, loaded[-1].calls[0]

    with pytest.warns(ModelWarning, match="noisy = True"):
        tried = outcome()
    monkeypatch.setattr(runner, "try_out", lambda task, black_box: task)
    assert outcome() == tried
    assert tried[-1] == 2000


def test_a_counter_in_the_data_is_no_mistake():
    with warnings.catch_warnings(action="error"):
        assert solve(Faulty, "").objective == 1


class Swaps(Problem):
    def __init__(self, instance):
        shift = instance["fault"]
        self.space, self.moves, self.data = Permutation(5), (1, 5, 5), Data(shift=shift)

    @kernel
    def evaluate(data, x):
        return 1.0

    @fast_kernel
    def delta(data, x, kind, i, j):
        return 0.0 * x[i + data.shift]

    @kernel
    def apply(data, x, kind, i, j):
        x[i], x[j] = x[j], x[i]


@pytest.mark.parametrize(
    ("shift", "words"), [(1, "index 5 is out"), (-1, "only a literal index counts from the end")]
)
def test_a_move_out_of_bounds_fails_only_the_searches_that_make_it(shift, words):
    with pytest.warns(ModelWarning, match=words), pytest.raises(RunError, match=f"(?s){words}.*data.shift"):
        solve(Swaps, shift)
    with pytest.warns(ModelWarning, match="every index checked"):
        assert solve(Swaps, shift, "random").objective == 1
    with warnings.catch_warnings(action="error"):
        assert solve(Swaps, shift, params={"black_box": True}).objective == 1
    with pytest.raises(AssertionError, match=words):
        metaopt.check_problem(Swaps, {"fault": shift})


class Plain(Problem):
    def __init__(self, instance):
        fault = instance["fault"]
        self.fault, self.random, self.load_so_far = fault, np.random.default_rng(), np.zeros(1)
        self.space = Permutation(4) if fault == "stale" else Real(2, 0, 1)

    def evaluate(self, x):
        if self.fault == "raises":
            return [0][int(x[0] + 1)]
        self.load_so_far += self.fault == "stale"
        draw = {"own": self.random.random, "numpy": np.random.random, "python": random.random}
        return x[0] + self.load_so_far[0] + draw.get(self.fault, float)()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("own", "noisy = True"),
        ("numpy", "noisy = True"),
        ("python", "noisy = True"),
        ("stale", "self.load_so_far"),
    ],
)
def test_plain_python_is_watched_inside_its_budget(fault, words):
    with pytest.warns(ModelWarning, match=words):
        solve(Plain, fault, "random", evaluations=50)


def test_an_algorithms_own_draws_are_not_taken_for_noise():
    with warnings.catch_warnings(action="error", category=ModelWarning):
        assert solve(Plain, "", "deap-ga", evaluations=300).feasible


def test_an_exception_in_plain_python_names_the_line_and_the_genotype():
    with pytest.raises(RunError, match=r"(?s)test_trial.py, line \d+: IndexError.*x = \[0\."):
        solve(Plain, "raises")


class Flagged(Problem):
    def __init__(self, instance):
        self.space = Permutation(4)

    def evaluate(self, x):
        return x[1], x[0] == 3


class Checked(Flagged):
    def check(self, solution):
        return Check(solution[1], ["starts with 3"] * (solution[0] == 3))


def test_a_check_settles_what_a_flag_means():
    with pytest.warns(ModelWarning, match="True counts as broken"):
        solve(Flagged, evaluations=20)
    with warnings.catch_warnings(action="error"):
        assert solve(Checked, evaluations=200).objective == 0


def test_checking_a_solution_checks_indices_too():
    assert metaopt.check(Faulty, {"fault": "helper"}, [0] * 6).objective == 23
    with pytest.raises(RunError, match="index 10 is out of bounds"):
        metaopt.check(Faulty, {"fault": "helper"}, [9] * 6)


@numba.njit("int64(int64)")
def triangle(n):
    return n + triangle(n - 1) if n else 0


class Recursive(Flagged):
    _scorer = _complete = _bind = _price = "a name of the user's own"

    @kernel
    def evaluate(data, x):
        return triangle(x[0])


def test_a_helper_with_a_signature_may_call_itself():
    with warnings.catch_warnings(action="error"):
        assert solve(Recursive, algorithm="alns").objective == 0


class Bins(ListProblem):
    def __init__(self, instance):
        switches = {name: instance["fault"] == name for name in ("writes", "second", "stale")}
        self.space, self.data = Lists(40, 2), Data(**switches, loads=np.zeros(2))

    @kernel
    def cost(data, k, items):
        if data.writes:
            data.loads[k + 10**12] = 1.0
        if data.second and len(items):
            return 1.0 * items[1]
        data.loads[k] += len(items) * data.stale
        return data.loads[k]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("writes", "index 1000000000000 is out"),
        ("second", r"index 1 is out.*items\[1\].*Bins.cost, for the lists \[\[0\], "),
        ("stale", "Bins.cost gives .* data.loads"),
    ],
)
def test_the_cost_of_a_list_has_its_trial_before_anything_calls_it(fault, words):
    with pytest.raises(RunError, match=f"(?s){words}"):
        solve(Bins, fault)
    with pytest.raises(AssertionError, match=f"(?s){words}"):
        metaopt.check_problem(Bins, {"fault": fault})
