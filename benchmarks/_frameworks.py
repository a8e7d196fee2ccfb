"""Other frameworks' searches on a permutation, each with the same numba fitness. All return (best, evaluations)."""

import random
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

Fitness = Callable[[np.ndarray], float]


@njit
def tour_length(table: np.ndarray, x: np.ndarray) -> int:
    total = table[x[-1], x[0]]
    for k in range(1, len(x)):
        total += table[x[k - 1], x[k]]
    return total


@njit
def makespan(times: np.ndarray, x: np.ndarray) -> int:
    """`times` has a row for each job."""
    ends = np.zeros(times.shape[1], np.int64)
    for job in x:
        end = 0
        for machine in range(len(ends)):
            ends[machine] = end = max(end, ends[machine]) + times[job, machine]
    return ends[-1]


def deap_ga(fitness: Fitness, size: int, seconds: float, seed: int) -> tuple[float, int]:
    """Our GA's scheme and rates from DEAP's operators: 100 members, order crossover, inversion."""
    from deap import base, creator, tools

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
    return min(each.fitness.values[0] for each in population), evaluations


def pymoo_ga(fitness: Fitness, size: int, seconds: float, seed: int) -> tuple[float, int]:
    """As pymoo's manual sets it up for the TSP and the flow shop."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    class Orders(Problem):
        def _evaluate(self, rows: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.array([fitness(row) for row in rows], float)

    search = GA(
        20, sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    problem = Orders(n_var=size, n_obj=1, xl=0, xu=size - 1, vtype=int)
    result = minimize(problem, search, TimeBasedTermination(seconds), seed=seed)
    return float(result.F[0]), result.algorithm.evaluator.n_eval


def moptipy_search(
    kind: str,
    fitness: Fitness,
    size: int,
    seconds: float,
    seed: int,
    temperatures: tuple[float, float],
    rate: float,
) -> tuple[float, int]:
    """Its EA, annealing or local search with insertion moves. Annealing cools over `rate` evaluations a second."""
    from moptipy.algorithms.modules.temperature_schedule import ExponentialSchedule
    from moptipy.algorithms.so.ea import EA
    from moptipy.algorithms.so.rls import RLS
    from moptipy.algorithms.so.simulated_annealing import SimulatedAnnealing
    from moptipy.api.execution import Execution
    from moptipy.api.objective import Objective
    from moptipy.operators.permutations.op0_shuffle import Op0Shuffle
    from moptipy.operators.permutations.op1_insert1 import Op1Insert1
    from moptipy.operators.permutations.op2_ox2 import Op2OrderBased
    from moptipy.spaces.permutations import Permutations

    class Cost(Objective):
        def evaluate(self, x: np.ndarray) -> int:
            return int(fitness(x))

    space = Permutations.standard(size)
    start, move, (first, last) = Op0Shuffle(space), Op1Insert1(), temperatures
    search = {
        "ga": lambda: EA(start, move, Op2OrderBased(space), 32, 32, 0.25),
        "sa": lambda: SimulatedAnnealing(
            start, move, ExponentialSchedule(float(first), 1 - (last / first) ** (1 / (rate * seconds)))
        ),
        "ls": lambda: RLS(start, move),
    }[kind]()
    execution = Execution().set_solution_space(space).set_objective(Cost()).set_algorithm(search)
    with execution.set_rand_seed(seed).set_max_time_millis(int(1000 * seconds)).execute() as process:
        return process.get_best_f(), process.get_consumed_fes()
