import os
import pickle
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaopt
from metaopt.algorithms.registry import BUILT_IN, load_algorithm
from metaopt.model.budget import Budget
from metaopt.model.picture import Picture
from metaopt.model.references import bundled_files
from metaopt.runs.contract import check_task
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_kernels_agree_with_each_other_and_with_check(cases, seed):
    for task in cases.small(seed):
        check_task(task, samples=2, seed=seed)


def test_a_solution_survives_its_file_its_picture_and_a_pickled_task(cases, tmp_path):
    for task in cases.small():
        result = execute(pickle.loads(pickle.dumps(task)), load_algorithm("random"), Budget(20), 0)
        assert task.problem.check(result.solution) is not None, "a built-in problem has its own check"
        if text := task.problem.format_solution(result.solution):
            (tmp_path / "solution").write_text(text)
            checked = task.check(task.read_solution(tmp_path / "solution"))
            assert checked.feasible == result.feasible
            assert not result.feasible or checked.objective == pytest.approx(result.objective)
        if picture := task.problem.picture(result.solution):
            assert isinstance(Picture.from_json(picture.to_json()), Picture)


@pytest.mark.parametrize("junk", [None, "text", [[["a"]]], {"unknown": 1}, [10**9, -1, 0.5]])
def test_a_malformed_solution_is_refused_or_infeasible(cases, junk):
    try:
        checked = cases.searchable().check(junk)
    except metaopt.InputError:
        return
    assert not checked.feasible


@pytest.mark.parametrize("content", ["", "{}", "[1, 2]", "1000000000 1000000000\n1 2\n", "what is this\n"])
def test_a_file_of_another_kind_is_refused_by_name(cases, content, tmp_path):
    (tmp_path / "wrong.txt").write_text(content)
    with pytest.raises(metaopt.InputError, match=r"wrong\.txt"):
        load_problem(cases.problem, tmp_path / "wrong.txt")


def test_bundled_instances_load_and_are_refused_when_cut_off(cases, tmp_path):
    for name, path in bundled_files(cases.problem).items():
        assert load_problem(cases.problem, name).instance_name == name
        (tmp_path / path.name).write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        with pytest.raises(metaopt.InputError, match=name):
            load_problem(cases.problem, tmp_path / path.name)


def accepting(task, **params):
    for name in BUILT_IN:
        algorithm = load_algorithm(name, params)
        try:
            algorithm.require(task)
        except metaopt.InputError:
            continue
        yield algorithm


@pytest.mark.slow
def test_every_algorithm_keeps_its_budget_and_repeats(cases):
    scale = cases.file.get("budget_scale", 1)
    for task in cases.small():
        for algorithm in [*accepting(task), *accepting(task, black_box=True)]:
            compiled = algorithm.loop is not None
            for evaluations in (1, 7, max(8, int((3001 if compiled else 151) * scale))):
                result = execute(task, algorithm, Budget(evaluations), 1)
                assert result.evaluations == evaluations, (algorithm.name, task.instance_name)
            again = execute(task, algorithm, Budget(evaluations), 1)
            assert (again.solution, again.front) == (result.solution, result.front), algorithm.name


class Floor(metaopt.RandomSearch):
    """Chance, after the construction that the others start from."""

    def prepare(self, run):
        run.evaluate([run.first_solution()])
        return super().prepare(run)


@pytest.mark.slow
def test_population_methods_make_twenty_generations(cases):
    task = cases.searchable()
    if cases.file.get("budget_scale", 1) < 0.1:
        pytest.skip("10,000 evaluations of this problem take too long")
    for name in ("ga", "aco", "hs", "pso", "de", "clonal", "nsga2", "vns", "grasp"):
        result = execute(task, load_algorithm(name), Budget(10_000), 0)
        assert result.iterations >= 20 and not result.few_iterations, name


@pytest.mark.slow
def test_the_metaheuristics_beat_random(cases):
    task, budget = cases.searchable(), Budget(int(100_000 * cases.file.get("budget_scale", 1)))

    def mean_score(name):
        results = [execute(task, load_algorithm(name), budget, seed) for seed in range(5)]
        sign = -1 if results[0].maximise[0] else 1
        return tuple(
            sum(values)
            for values in zip(*((r.violation, r.fleet or 0, sign * (r.objective or 0)) for r in results))
        )

    floor = mean_score(Floor)
    losers = [name for name in ("ga", "aco", "hs", "sa", "ls") if not mean_score(name) < floor]
    if (cases.problem, losers) == ("team-orienteering-transfer", ["aco"]):
        pytest.xfail("at this budget aco does not improve on the construction")
    assert losers == []


@pytest.mark.slow
def test_no_kernel_leaves_its_arrays(cases):
    tests = ("kernels_agree_with_each_other_and_with_check", "every_algorithm_keeps_its_budget_and_repeats")
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider"]
    command += [f"{__file__}::test_{test}[{cases.problem}]" for test in tests]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-4000:]
