"""Noisy objectives."""

import json
from collections import Counter

import numpy as np
import pytest

import metaopt
from metaopt import Check, InputError, Integer, Objective, Problem, Real, kernel
from metaopt.algorithms.registry import BUILT_IN
from metaopt.kernels import random_normal


def true_cost(x):
    return float((x[0] - 3) ** 2)


class Gamble(Problem):
    """The worse a choice, the wilder its draws, so that the luckiest draw is always a bad choice's."""

    noisy = True
    calls = []

    def __init__(self, instance):
        self.space = Real(1, 0, 9) if instance.get("real") else Integer(1, 0, 9)
        self.final_replications = instance.get("final")

    def evaluate(self, x, random):
        common, own = random.normal(), random.normal(size=10)[int(x[0])]
        self.calls.append((float(x[0]), common))
        return true_cost(x) + 5 * common + true_cost(x) * own


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_algorithm_finds_the_best_mean_within_its_budget_and_repeats(name):
    instance = {"real": name == "deap-cma"}
    result, again = (metaopt.solve(Gamble, instance, name, evaluations=500) for _ in range(2))
    assert true_cost(result.solution) < 0.25 and result.evaluations == result.full_evaluations == 500
    assert abs(result.objective) < 4 * result.standard_error
    assert (again.objective, again.solution) == (result.objective, result.solution)


def test_candidates_share_their_numbers_and_the_estimate_has_fresh_ones():
    Gamble.calls.clear()
    result = metaopt.solve(Gamble, {"final": 50}, "random", evaluations=400)
    paid, free = Gamble.calls[:400], Gamble.calls[400:450]
    assert np.median(list(Counter(draw for _, draw in set(paid)).values())) >= 2
    assert {x for x, _ in free} == {3} and not {draw for _, draw in free} & {draw for _, draw in paid}
    values = 5 * np.array([draw for _, draw in free])
    assert result.objective == pytest.approx(values.mean())
    assert result.standard_error == pytest.approx(values.std(ddof=1) / 50**0.5)
    assert result.details["replications"] == 50
    assert json.loads(json.dumps(result.to_dict()))["standard_error"] == result.standard_error


class Luck(Gamble):
    """All choices cost 0, and share no random numbers."""

    def __init__(self, instance):
        self.space = Integer(1, 0, 999)

    def evaluate(self, x, random):
        return random.normal(size=1000)[x[0]]


def test_neither_the_result_nor_the_trace_shows_luck():
    results = [metaopt.solve(Luck, {}, "random", evaluations=200, seed=seed) for seed in range(40)]
    errors = np.array([each.objective / each.standard_error for each in results])
    assert abs(errors.mean()) < 0.5 and (abs(errors) < 2.05).sum() >= 35
    for each in results:
        assert (np.diff(each.trace["objective"]) <= 0).all() and each.trace["objective"][-1] == each.objective
        assert (np.diff(each.trace["evaluations"]) > 0).all() and each.trace["evaluations"][-1] <= 200


class Slope(Gamble):
    def __init__(self, instance):
        self.space = Integer(12, 0, 5)

    def evaluate(self, x, random):
        return float(x.sum() + 0.7 * random.normal(size=(12, 6))[np.arange(12), x].sum())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sa", "ga", "ls", "aco", "hs"])
def test_a_search_keeps_its_way_where_steps_are_as_small_as_the_noise(name):
    assert sum(sum(metaopt.solve(Slope, {}, name, evaluations=5000, seed=k).solution) for k in range(3)) <= 6


@pytest.mark.parametrize("evaluations", [1, 2, 3, 5, 7, 11, 30])
def test_the_least_budgets_are_met_exactly(evaluations):
    for name in ("sa", "ga", "deap-ga"):
        result = metaopt.solve(Gamble, {}, name, evaluations=evaluations)
        assert result.evaluations == evaluations and result.standard_error > 0


def test_a_time_budget_ends_with_an_estimate():
    result = metaopt.solve(Gamble, {}, "sa", seconds=0.1)
    assert result.standard_error > 0 and result.trace["objective"][-1] == result.objective


class Compiled(Gamble):
    objectives = [Objective("gain", maximise=True)]

    @kernel
    def evaluate(data, x, run):
        return 7.0 - (x[0] - 3) ** 2 + 30 * random_normal(run) + 40 * np.random.normal()


def test_a_kernel_gets_common_numbers_from_the_run_and_from_numpy():
    metaopt.check_problem(Compiled, {}, samples=1)
    first, again, other = (
        metaopt.solve(Compiled, {"final": 400}, "sa", evaluations=300, seed=k) for k in (0, 0, 1)
    )
    assert first.solution == other.solution == [3] and first.objective == again.objective != other.objective
    assert first.standard_error == pytest.approx(50 / 20, rel=0.15) and abs(first.objective - 7) < 10
    assert (np.diff(first.trace["objective"]) >= 0).all()
    best, worse = (metaopt.check(Compiled, {}, [x]) for x in (3, 5))
    assert best.objective - worse.objective == pytest.approx(4) and best.standard_error > 3


class Stock(Gamble):
    """More stock costs more and is short less often."""

    objectives = [Objective("cost"), Objective("shortage")]

    def evaluate(self, x, random):
        return x[0] + random.normal(), max(0.0, random.uniform(0, 8) - x[0])


def test_a_cap_holds_for_the_mean():
    result = metaopt.solve(Stock, {"final": 400}, "ga", evaluations=2000, options={"caps": "shortage:0.8"})
    assert result.solution == [5] and result.feasible  # 4 is short by 1 on average, and 5 by 0.56


def test_a_front_is_estimated_afresh():
    result = metaopt.solve(Stock, {"final": 200}, "nsga2", evaluations=1500, options={"objectives": "all"})
    stocks, errors = np.ravel(result.front_solutions), np.array(result.details["front_standard_errors"])
    assert len(stocks) >= 6 and result.evaluations == 1500 and errors.shape == (len(stocks), 2)
    assert (abs(np.array(result.front) - np.c_[stocks, (8 - stocks) ** 2 / 16]) <= 4 * errors + 1e-9).all()


class Overflow(Gamble):
    def evaluate(self, x, random):
        return float(x[0]), max(0.0, random.uniform(0, 6) - x[0])


def test_a_solution_that_was_feasible_by_luck_does_not_stay():
    for seed in range(5):
        result = metaopt.solve(Overflow, {}, "ls", evaluations=600, seed=seed)
        assert result.solution == [6] and result.feasible


class Checked(Gamble):
    def check(self, solution):
        return Check(true_cost(solution), details={"choice": solution[0]})


def test_a_sweep_stores_the_error_and_replays(tmp_path, inline):
    problems = [{"name": Checked, "instances": [{"final": 40}]}]
    metaopt.sweep(
        {"budget": {"evaluations": 300}, "problems": problems, "algorithms": [{"name": "sa"}]}, tmp_path
    )
    row = metaopt.load_results(tmp_path).iloc[0]
    alone = metaopt.solve(Checked, {"final": 40}, "sa", evaluations=300, seed=int(row.seed))
    assert (row.objective, row.standard_error) == (alone.objective, alone.standard_error)
    assert alone.details == {"choice": 3, "checked_objective": 0.0, "replications": 40}
    assert metaopt.replay(tmp_path, row.run_id).reproduced


class Unseeded(Gamble):
    def evaluate(self, x, random):
        return np.random.default_rng().normal()


class NoStream(Gamble):
    def evaluate(self, x):
        return true_cost(x)


class Undeclared(Gamble):
    noisy = False


def test_half_declared_noise_is_named():
    with pytest.warns(UserWarning, match="one genotype and one stream"):
        metaopt.solve(Unseeded, {}, "sa", evaluations=20)
    with pytest.warns(UserWarning, match="takes no stream"):
        assert metaopt.solve(NoStream, {}, "sa", evaluations=100).standard_error is None
    with pytest.raises(InputError, match="set noisy = True"):
        metaopt.solve(Undeclared, {}, "sa", evaluations=20)


def test_what_noise_rules_out_is_refused():
    with pytest.raises(InputError, match="no target"):
        metaopt.solve(Gamble, {}, "sa", evaluations=20, target=0)
    with pytest.raises(InputError, match="final_replications"):
        metaopt.solve(Gamble, {"final": 1}, "sa", evaluations=20)


@pytest.mark.slow
def test_islands_report_an_estimate():
    result = metaopt.solve(Checked, {}, "sa,ga", evaluations=1000, islands=2)
    assert (result.solution, result.evaluations) == ([3], 1000) and result.standard_error > 0
    assert result.trace["objective"][-1] == result.objective
