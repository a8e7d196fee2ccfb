import json

import pytest

from metaopt.model.references import instances_folder
from metaopt.runs.loading import load_problem

PROBLEMS = ("outbound-flow-shop", "airspace-entry-assignment", "airport-slot-allocation", "school-bell-time")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_our_best_known_values_are_those_of_the_stored_solutions(problem):
    solutions = json.loads((instances_folder() / problem / "_solutions.json").read_text())
    assert solutions
    for name, solution in solutions.items():
        task = load_problem(problem, name)
        checked = task.check(solution)
        assert checked.feasible
        assert round(checked.objective, task.reference.decimals) == task.reference.value
