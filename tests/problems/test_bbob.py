import sys

import ioh
import numpy as np
import pytest

import metaopt
from metaopt.problems.functions import bbob
from metaopt.runs.loading import expand_instances, load_problem


@pytest.mark.parametrize("function", range(1, 25))
def test_each_function_is_iohs_and_its_optimum_is_the_reference(function):
    task, theirs = load_problem("bbob", f"f{function}:n=3,instance=2"), ioh.get_problem(function, 2, 3)
    point = np.random.default_rng(function).uniform(-5, 5, 3)
    assert task.problem.evaluate(point) == task.check(point.tolist()).objective == theirs(point)
    at_optimum = task.check(theirs.optimum.x.tolist())
    assert at_optimum.feasible and abs(at_optimum.details["error"]) < 1e-9
    assert task.reference.proven and task.reference.value == theirs.optimum.y


def test_the_sphere_is_solved_to_its_published_optimum():
    result = metaopt.solve("bbob", "f1:n=2", "deap-cma", evaluations=5000, target="best_known")
    assert result.best_known == 79.48
    assert result.target_evaluations and result.details["error"] < 1e-7


def test_a_point_outside_the_box_is_infeasible():
    assert metaopt.check("bbob", "f1:n=2", [0, 5.5]).violations == ["variable 1 is 5.5, outside ±5.0"]


def test_a_pattern_names_several_functions():
    assert expand_instances("bbob", ["f2?"]) == ["f20", "f21", "f22", "f23", "f24"]


def test_without_ioh_it_is_listed_and_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    bbob._function.cache_clear()
    assert "bbob" in [each["name"] for each in metaopt.list_problems()]
    with pytest.raises(metaopt.InputError, match="pip install ioh"):
        load_problem("bbob", "f1")
