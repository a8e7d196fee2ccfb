import json
from pathlib import Path

import numpy as np
import pytest

import metaopt
from metaopt.algorithms.registry import BUILT_IN, load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute

CRASHING = """import os
from metaopt import Binary, Problem

class Crashing(Problem):
    def __init__(self, instance):
        self.space = Binary(5)

    def evaluate(self, x):
        os._exit(9)
"""


class Neighbour:
    """Sends the optimum in the third round."""

    rounds = 5

    def __init__(self, genes):
        self.genes, self.heard = genes, []

    def trade(self, round_number, genes):
        self.heard.append(round_number)
        return self.genes if round_number == 3 else None


@pytest.mark.parametrize(
    "name", [name for name in BUILT_IN if name != "random" and not name.startswith("deap")]
)
def test_each_compiled_algorithm_takes_in_its_neighbours_solution(name):
    task = load_problem("continuous", "rastrigin:n=5")
    neighbour = Neighbour(task.encode(task.problem.instance.shift))
    result = execute(task, load_algorithm(name), Budget(60_000), 0, exchange=neighbour)
    assert neighbour.heard == [1, 2, 3, 4, 5]
    assert result.solution == task.problem.instance.shift


@pytest.mark.slow
def test_islands_share_the_budget_exactly_and_repeat():
    first, second = (
        metaopt.solve("qap", "random:n=40", "sa,ga", evaluations=200_001, islands=3, params={"population": 8})
        for _ in range(2)
    )
    assert (first.evaluations, first.algorithm, first.params["ga.population"]) == (200_001, "sa,ga", 8)
    assert (first.run_id, first.solution) == (second.run_id, second.solution)
    assert first.trace["objective"].tolist() == second.trace["objective"].tolist()
    assert (np.diff(first.trace["objective"]) < 0).all()
    assert (
        first.trace["objective"][-1]
        == first.objective
        == metaopt.check("qap", "random:n=40", first.solution).objective
    )


def test_islands_under_a_time_budget(cli):
    status, out, _ = cli("solve qap random:n=20 --algorithm tabu --islands 2 --seconds 0.5 --json")
    assert (status, json.loads(out)["feasible"]) == (0, True)


@pytest.mark.slow
def test_an_island_that_dies_ends_the_search(cli):
    Path("own.py").write_text(CRASHING)
    Path("any.json").write_text("1")
    status, _, err = cli("solve own.py:Crashing any.json --algorithm sa --islands 2 --evaluations 1000")
    assert status == 1
    assert "an island died" in err
