"""DEAP's and pymoo's genetic algorithms on a TSP or a flow shop."""

import random
import time
from typing import Any

import numpy as np
from deap import base, creator, tools
from fitness import Fitness, fitness_of
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from metaopt import Solver, SolverRun


def deap_ga(fitness: Fitness, size: int, seconds: float, seed: int) -> tuple[list[int], int]:
    """Our GA's scheme and rates from DEAP's operators: 100 members, order crossover, inversion.

    Returns the best order and the number of evaluations.
    """
    if not hasattr(creator, "Tour"):
        creator.create("Length", base.Fitness, weights=(-1.0,))
        creator.create("Tour", list, fitness=creator.Length)
    random.seed(seed)

    def scored(tour: Any) -> Any:
        tour.fitness.values = (fitness(np.array(tour)),)
        return tour

    end, evaluations = time.perf_counter() + seconds, 100
    population = [scored(creator.Tour(random.sample(range(size), size))) for _ in range(100)]
    while time.perf_counter() < end:
        # Plain copies: the toolbox's usual deepcopy would make DEAP several times slower.
        children = [creator.Tour(each) for each in tools.selTournament(population, 40, 2)]
        for first, second in zip(children[::2], children[1::2]):
            if random.random() < 0.8:
                tools.cxOrdered(first, second)
        for child in children:
            if random.random() < 0.3:
                tools.mutInversion(child)
        population = tools.selBest(population, 60) + [scored(child) for child in children]
        evaluations += len(children)
    return list(tools.selBest(population, 1)[0]), evaluations


class Deap(Solver):
    def solve(self, instance: Any, run: SolverRun) -> object:
        return [
            item + 1 for item in deap_ga(fitness_of(instance), run.problem.size, run.seconds, run.seed)[0]
        ]


def pymoo_ga(fitness: Fitness, size: int, seconds: float, seed: int) -> np.ndarray:
    """As pymoo's manual sets it up for the TSP and the flow shop."""

    class Orders(Problem):
        def _evaluate(self, rows: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.array([fitness(row) for row in np.ascontiguousarray(rows)], float)

    search = GA(
        20, sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    problem = Orders(n_var=size, n_obj=1, xl=0, xu=size - 1, vtype=int)
    return minimize(problem, search, TimeBasedTermination(seconds), seed=seed).X


class Pymoo(Solver):
    def solve(self, instance: Any, run: SolverRun) -> object:
        return pymoo_ga(fitness_of(instance), run.problem.size, run.seconds, run.seed) + 1


pymoo_ga(lambda order: order[0], 10, 0.01, 0)  # pymoo imports more on its first run, which is not to be timed
