"""How a noisy `evaluate` gets its random numbers: a *scenario* is the seed of one replication."""

import inspect
from typing import Any

import numpy as np

from ..jit.compiling import Kernel, as_kernel, fast_kernel
from ..jit.data import Data
from ..jit.pointers import genotype_at, write_values
from ..jit.reach import reach_of
from ..model.problem import Problem
from .accounting import poll, rescore, running
from .randomness import scramble
from .slots import Score


def evaluate_takes(problem: Problem, stream: bool) -> bool:
    """Whether `evaluate` can be called with, or without, a stream of random numbers."""
    try:
        inspect.signature(problem.evaluate).bind(*range(1 + bool(as_kernel(problem.evaluate)) + stream))
    except (TypeError, ValueError):
        return False
    return True


def declares_noise(problem: Problem) -> bool:
    return isinstance(problem.noisy, bool | np.bool_) and bool(problem.noisy)


def is_noisy(problem: Problem) -> bool:
    """Older classes may use the name `noisy` for something of their own, and their `evaluate` takes no stream."""
    return declares_noise(problem) and evaluate_takes(problem, stream=True)


def noisy_adapter(function: Kernel, letters: str, objectives: int) -> Any:
    """Lends `evaluate` the run's generator, set to the scenario, and gives the search its own state back."""
    # Seeding numpy's generator takes microseconds, so it is done only for code that mentions it.
    reach = reach_of(function)
    codes = [inspect.unwrap(each).__code__ for each in (function, *reach.compiled)]
    uses_numpy = any("random" in code.co_names for code in codes) or any(
        value is np.random or isinstance(getattr(value, "__self__", None), np.random.RandomState)
        for value in reach.values.values()
    )

    def evaluate(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        kept = run.random_a, run.random_b, run.random_c, run.random_count
        run.random_a = np.int64(scramble(run.scenario))
        run.random_b = np.int64(scramble(run.random_a))
        run.random_c, run.random_count = np.int64(scramble(run.random_b)), 1
        if uses_numpy:
            np.random.seed(run.random_c & 0xFFFFFFFF)
        write_values(run.values, function(data, genotype_at(x, run.space.parts, letters), run), objectives)
        if uses_numpy:  # or a search that draws from it would get the same numbers again and again
            np.random.seed((run.random_a + run.evaluations) & 0xFFFFFFFF)
        run.random_a, run.random_b, run.random_c, run.random_count = kept
        return 0.0, 0.0

    return evaluate


@fast_kernel
def replicate(run: Data, genes: np.ndarray, scenario: int, is_paid: bool) -> bool:
    """Leave one replication in `run.values`. False if it is to be paid for and the budget is spent."""
    if is_paid and not running(run):
        return False
    run.scenario = scenario
    rescore(run, genes)
    run.values[-1] = max(0.0, run.values[-1])
    if is_paid:
        run.evaluations += 1
        run.full_evaluations += 1
        run.full_countdown -= 1
        if run.full_countdown <= 0:
            poll(run)
    return True


@fast_kernel
def replicate_rows(run: Data, genes: np.ndarray, first: int, values: np.ndarray, is_paid: bool) -> int:
    """Fill the rows of `values` from the scenario `first` on, and return how many the budget covered."""
    for row in range(len(values)):
        if not replicate(run, genes, first + row, is_paid):
            return row
        for k in range(len(run.values)):
            values[row, k] = run.values[k]
    return len(values)


@fast_kernel
def score_of(run: Data, means: np.ndarray) -> Score:
    """A cap holds for the mean of an objective, and not for each replication."""
    cost, violation = 0.0, means[len(run.weights)]
    for k in range(len(run.weights)):
        cost += run.weights[k] * means[k]
        violation += max(0.0, run.signs[k] * means[k] - run.caps[k])
    return cost, violation
