"""A seeded run of a built-in comes out differently only under a new revision.

After raising a `revision`, or adding a built-in: `python tests/revisions/test_fingerprints.py NAME...`.
That adds entries to the files beside this one, and never changes one.
"""

import json
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from metaopt import Algorithm, Data, InputError
from metaopt.algorithms.registry import BUILT_IN, load_algorithm
from metaopt.files.digest import digest
from metaopt.jit.compiling import fast_kernel
from metaopt.model.budget import Budget
from metaopt.runs.identity import revision_of
from metaopt.runs.loading import load_problem, problem_modules
from metaopt.runs.runner import execute
from metaopt.search import working
from metaopt.search.accounting import evaluate, first_solution, running

HERE = Path(__file__).parent
CASES = HERE.parent / "contract" / "cases"
# Between them: own descents and ruins, each kind of gene, and a front.
GROUNDS = [
    ("qap", "random:n=12,seed=1"),
    ("tsp", "random:n=30,seed=1"),
    ("cvrp", "random:n=20,seed=1"),
    ("berth-crane-allocation", "xiao-hu-12"),
    ("continuous", "rastrigin:n=4,seed=1"),
    ("zdt", "zdt1:n=4"),
]


class Tour(Algorithm):
    """Visits each kernel of a problem in a fixed order, so that no algorithm's revision enters."""

    def prepare(self, run):
        ruins, recreates = run.problem.ruin_operators, run.problem.recreate_operators
        counts = (len(ruins), len(recreates)) if run.has("ruin") else (1, 1)
        return Data(genes=run.new_genes(), ruins=counts[0], recreates=counts[1], total=np.zeros(1))

    def search(self, run):
        self.memory = self.prepare(run)
        self._loop()(run.state, self.memory)

    @fast_kernel
    def loop(run, data):
        first_solution(run, data.genes)
        working.take(run, data.genes, evaluate(run, data.genes))
        turn = 0
        while running(run):
            for _ in range(10):
                working.renew_moves(run)
                kind, i, j = working.random_move(run)
                change = working.try_move(run, kind, i, j)
                if working.is_allowed(change):
                    working.make_move(run, kind, i, j, change)
            working.ruin_and_recreate(run, turn % data.ruins, turn % data.recreates, 3)
            working.perturb(run, 2)
            if turn % 4 == 3:
                working.reduce_fleet(run, 0.7)
                working.improve(run)
            if running(run):
                data.total[0] += run.cost + run.violation
            turn += 1


def rounded(numbers):
    # The last digits depend on the CPU's vector instructions.
    return [f"{each:.7g}" for each in np.ravel(numbers)]


def outcome(result):
    return rounded(result.front or [result.objective or 0.0, result.violation, result.evaluations])


def fingerprints_of_problem(name):
    file = tomllib.loads((CASES / f"{name}.toml").read_text())
    case = file["searchable"]
    task = load_problem(name, case["instance"], case.get("options"), base=CASES)
    problem, runs = task.problem, []
    for black_box, evaluations in ((False, 20_000), (True, 300)):
        tour = Tour(black_box=black_box)
        result = execute(task, tour, Budget(max(40, int(evaluations * file.get("budget_scale", 1)))), 1)
        runs.append([outcome(result), rounded(tour.memory.total)])
    hints = [problem.pheromone, problem.ruin_size, problem.cooling_steps, rounded(problem.temperatures or ())]
    hints += [
        problem.ruin_operators,
        problem.recreate_operators,
        problem.neighbours,
        problem.default_objectives,
    ]
    revision = f"revision {revision_of(problem)}"
    return {
        f"instance {case['instance']}": task.instance_hash,
        f"{revision}, {case['instance']}": digest([runs, hints])[:16],
        **{f"{revision}, default {key}": value for key, value in task.default_options.items()},
    }


def fingerprints_of_terms(name):
    found, models = {}, HERE.parent / "structures" / "test_terms.py"
    for space in ("categorical", "integer", "permutation"):
        task, tour = load_problem(f"{models}:Drawn", {"space": space}), Tour()
        result = execute(task, tour, Budget(20_000), 1)
        course = [outcome(result), rounded(tour.memory.total)]
        found[f"revision {revision_of(task.problem)}, {space}"] = digest(course)[:16]
    return found


def fingerprints_of_algorithm(name):
    algorithm = load_algorithm(name)
    revision = f"revision {revision_of(algorithm)}"
    found = {f"{revision}, default {key}": value for key, value in algorithm.params.items()}
    for problem, instance in GROUNDS:
        task = load_problem(problem, instance)
        # Beyond its first generation, CMA-ES depends on the CPU's linear algebra.
        evaluations = 8 if name == "deap-cma" else 300 if name.startswith("deap") else 30_000
        try:
            result = execute(task, algorithm, Budget(evaluations), 1)
        except InputError:
            continue
        course = result.trace["evaluations"], result.iterations, result.full_evaluations
        found[f"{revision}, {problem} revision {result.problem_revision}"] = digest(
            [outcome(result), course]
        )[:16]
    return found


def fingerprints(name):
    """Today's, the recorded ones, and their file."""
    kind, make = (
        ("algorithms", fingerprints_of_algorithm)
        if name in BUILT_IN
        else ("problems", fingerprints_of_problem)
    )
    make = fingerprints_of_terms if name == "terms" else make
    path = HERE / kind / f"{name}.json"
    return make(name), json.loads(path.read_text()) if path.exists() else {}, path


@pytest.mark.parametrize("name", [*BUILT_IN, *problem_modules(), "terms"])
def test_a_built_in_is_what_its_revision_was(name):
    now, recorded, _ = fingerprints(name)
    changed = {key for key in now.keys() & recorded.keys() if now[key] != recorded[key]}
    assert not changed, f"{name} has changed: raise its revision. An instance's hash may never change."
    assert now.keys() <= recorded.keys(), f"run `python tests/revisions/test_fingerprints.py {name}`"


def test_a_changed_search_is_noticed(monkeypatch):
    from metaopt.algorithms import genetic

    monkeypatch.setattr(genetic, "_patience", lambda run: 1)
    with pytest.raises(AssertionError, match="raise its revision"):
        test_a_built_in_is_what_its_revision_was("ga")


if __name__ == "__main__":
    for each in sys.argv[1:] or [*BUILT_IN, *problem_modules(), "terms"]:
        now, recorded, path = fingerprints(each)
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(dict(sorted((now | recorded).items())), indent=1) + "\n")
