import os
import random
import subprocess
import sys

import moocore
import numpy as np
import pandas as pd
import pytest
from deap import algorithms, base, creator, tools

import metaopt
from metaopt import DeapToolbox, InputError, RunError
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute

BASELINES = ["deap-ga", "deap-nsga2", "deap-spea2", "deap-cma"]


def individual_class(weights, container=list):
    fitness = creator.MetaCreator("Fitness", base.Fitness, {"weights": weights})
    return creator.MetaCreator("Individual", container, {"fitness": fitness})


class Reals(DeapToolbox):
    weights, container = (-1.0,), list

    def toolbox(self, space):
        toolbox, kind = base.Toolbox(), individual_class(self.weights, self.container)
        toolbox.register("individual", lambda: kind(np.random.uniform(space.low, space.high)))
        toolbox.register("population", tools.initRepeat, list, toolbox.individual)
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1 * space.high[0], indpb=0.3)
        toolbox.register(
            "select", tools.selNSGA2 if self.weights[1:] else lambda p, n: tools.selTournament(p, n, 3)
        )
        return toolbox


class Maximiser(Reals):
    weights = (2.0,)


class Pareto(Reals):
    weights = (-1.0, 1.0)


class OwnLoop(Reals):
    def evolve(self, toolbox):
        algorithms.eaMuPlusLambda(toolbox.population(n=10), toolbox, 10, 20, 0.4, 0.6, ngen=15, verbose=False)


def solve(algorithm, evaluations=300, instance="sphere:n=3", **settings):
    return metaopt.solve("continuous", instance, algorithm, evaluations=evaluations, **settings)


@pytest.mark.parametrize("algorithm", [*BASELINES, Reals, OwnLoop])
def test_only_the_seed_decides_and_the_global_generators_are_left_alone(algorithm):
    results = []
    for outside, seed in ((1, 0), (2, 0), (1, 1)):
        random.seed(outside)
        np.random.seed(outside)
        results.append(solve(algorithm, 211, seed=seed).solution)
        assert random.random() == random.Random(outside).random()
        assert np.random.random() == np.random.RandomState(outside).random()
    assert results[0] == results[1] != results[2]


class Simulated(metaopt.Problem):
    space = metaopt.Real(4, -1, 1)

    def evaluate(self, x):
        if self.instance["reseeds"]:
            random.seed(0)
            np.random.seed(0)
        self.instance["asked"].append(x.tolist())
        return x @ x


@pytest.mark.parametrize("algorithm", ["deap-ga", "deap-cma", Reals])
def test_an_evaluate_that_seeds_for_itself_does_not_disturb_the_search(algorithm):
    task, asked = load_problem(Simulated, {}), []
    for reseeds in (False, True):
        asked.append([])
        task.problem.instance.update(reseeds=reseeds, asked=asked[-1])
        execute(task, load_algorithm(algorithm), Budget(300), 0)
    assert asked[0] == asked[1]


@pytest.mark.parametrize("algorithm", [*BASELINES, Reals, Maximiser, OwnLoop])
def test_it_minimises_within_an_exact_budget(algorithm):
    params = (
        {"population": 20} if algorithm in ("deap-nsga2", "deap-spea2", "deap-ga", Reals, Maximiser) else {}
    )
    result = solve(algorithm, 1001, "sphere:n=6", params=params)
    assert result.evaluations == 1001
    found, floor = (
        np.median([solve(name, 1001, "sphere:n=6", params=given, seed=seed).objective for seed in range(5)])
        for name, given in ((algorithm, params), ("random", {}))
    )
    assert found < (0.8 if algorithm is OwnLoop else 0.2) * floor  # that one starts again three times
    assert solve(algorithm, 1).evaluations == 1


@pytest.mark.parametrize("algorithm", ["deap-nsga2", "deap-spea2", Pareto])
def test_it_finds_a_front_within_a_cap(algorithm):
    result = metaopt.solve(
        "zdt", "zdt1:n=5", algorithm, evaluations=1200, params={"population": 20}, options={"caps": "f2:0.6"}
    )
    assert moocore.hypervolume(result.front, ref=[1, 0.6]) > 0.8 * 0.288  # of the true front


def test_cma_solves_rosenbrock_and_starts_again_once_it_has_converged():
    assert solve("deap-cma", 4000, "rosenbrock:n=4", target=1e-10).target_evaluations
    assert solve("deap-cma", 3000, "sphere:n=1").evaluations == 3000


@pytest.mark.parametrize("algorithm", ["deap-ga", Reals])
def test_a_search_without_variation_still_ends(algorithm):
    params = {"population": 4, "crossover_rate": 0, "mutation_rate": 0}
    assert solve(algorithm, 20, params=params).evaluations == 20


class OnArrays(Reals):
    container = creator.class_replacers[np.ndarray]


class Empty(DeapToolbox):
    toolbox = base.Toolbox()


class Reseeds(Reals):
    def evolve(self, toolbox):
        random.seed(64)


class Idle(Reals):
    def evolve(self, toolbox):
        pass


@pytest.mark.parametrize(
    ("problem", "instance", "algorithm", "message"),
    [
        ("zdt", "zdt1", "deap-ga", "one objective"),
        ("qap", "random:n=5", "deap-cma", "only real variables"),
        ("continuous", "sphere:n=1001", "deap-cma", "1 to 1000"),
        ("zdt", "zdt1", Reals, "1 weight.*2 objective"),
        ("qap", "random:n=5", Reals, "whole number"),
        ("continuous", "sphere", OnArrays, "cxTwoPoint loses genes"),
        ("continuous", "sphere", Empty, "no 'population'"),
        ("continuous", "sphere", DeapToolbox, "must be a DEAP Toolbox"),
    ],
)
def test_the_plan_refuses_what_cannot_run(problem, instance, algorithm, message, tmp_path):
    experiment = {
        "seeds": 1,
        "budget": {"evaluations": 10},
        "problems": [{"name": problem, "instances": [instance]}],
        "algorithms": [{"name": algorithm}],
    }
    with pytest.raises(InputError, match=message):
        metaopt.sweep(experiment, tmp_path / "out", dry_run=True)


@pytest.mark.parametrize(
    ("algorithm", "message"), [(Reseeds, r"line \d+.*remove this call of seed"), (Idle, "without calling")]
)
def test_a_loop_that_would_give_wrong_runs_fails(algorithm, message):
    seed = random.seed
    with pytest.raises(RunError, match=message):
        solve(algorithm)
    assert random.seed is seed


SCRIPT = """
import random
from deap import algorithms, base, creator, tools
import metaopt

creator.create("Fitness", base.Fitness, weights=({weight},))
creator.create("Individual", list, fitness=creator.Fitness)
toolbox = base.Toolbox()
toolbox.register("evaluate", lambda individual: 1 / 0)
toolbox.register("mate", tools.cxPartialyMatched)
toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.1)
toolbox.register("select", tools.selTournament, tournsize=3)

def main():
    population = [creator.Individual(random.sample(range(12), 12)) for _ in range(20)]
    assert population[0].fitness.weights == ({weight},)
    algorithms.eaSimple(population, toolbox, 0.7, 0.2, 10, verbose=False)

class {name}(metaopt.DeapToolbox):
    toolbox = toolbox

    def evolve(self, toolbox):
        main()

if __name__ == "__main__":
    names = [{name}, "second.py:Second", "deap-ga"]
    experiment = dict(
        seeds=3,
        budget=dict(evaluations=400),
        problems=[dict(name="qap", instances=["random:n=12"])],
        algorithms=[dict(name=name) for name in names],
    )
    metaopt.sweep(experiment, "out", workers=1)
    for row in metaopt.load_results("out").itertuples():
        name = names[["First", "Second", "deap-ga"].index(row.algorithm)]
        here = metaopt.solve("qap", "random:n=12", name, evaluations=400, seed=row.seed)
        assert here.objective == row.objective, row.error
"""


@pytest.mark.slow
def test_toolboxes_of_a_script_and_of_a_file_run_on_ray_as_they_do_here(tmp_path):
    """Both call their classes `Fitness` and `Individual`, with different weights."""
    (tmp_path / "first.py").write_text(SCRIPT.format(name="First", weight=-1.0))
    (tmp_path / "second.py").write_text(SCRIPT.format(name="Second", weight=1.0))
    environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
    done = subprocess.run(
        [sys.executable, "first.py"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    runs = pd.read_parquet(tmp_path / "out" / "runs")
    assert (runs.status.tolist(), runs.evaluations.tolist()) == (["ok"] * 9, [400] * 9)
    assert (runs.groupby("algorithm").objective.nunique() > 1).all()
