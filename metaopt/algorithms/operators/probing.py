"""Finds out what matters in a permutation, where the problem does not say."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...model.problem import Problem
from ...runs.run import Run
from ...search.accounting import evaluate, progress, running
from ...search.genes import order_of, randomise, reverse
from ...search.randomness import shuffle
from .population import new_rows

FEATURES = ("successors", "edges", "positions")
SUCCESSORS, EDGES, POSITIONS = range(3)
_ROTATED, _JUMBLED, _REVERSED = range(3)
_MOST_SAMPLES = 32
_SHARE = 0.02


@fast_kernel
def _disturb(run: Data, order: np.ndarray, how: int) -> None:
    """Rotating keeps successors, reversing keeps edges, and jumbling keeps items at or near their positions."""
    size = len(order)
    if how == _JUMBLED:
        for start in range(0, size, 4):
            shuffle(run, order[start : start + 4])
        return
    reverse(order, 0, size - 1)
    if how == _ROTATED:
        reverse(order, 0, size // 2 - 1)
        reverse(order, size // 2, size - 1)


@fast_kernel
def _probe(run: Data, rows: np.ndarray, samples: int, effects: np.ndarray) -> None:
    """Sum how far each disturbance changes the cost and the violation of random solutions."""
    if samples and run.has_initial:
        evaluate(run, run.initial)  # it must count, however little time is left afterwards
    for _ in range(samples):
        if progress(run) >= _SHARE:
            return
        randomise(run, rows[0])
        before = evaluate(run, rows[0])
        for how in range(len(effects)):
            if running(run):
                copy_array(rows[1], rows[0])
                order, segments = order_of(run.space, rows[1]), run.space.segments
                if not run.space.is_coded:
                    _disturb(run, order, how)
                for segment in range(len(segments)):
                    _disturb(run, order[segments[segment, 0] : segments[segment, 1]], how)
                after = evaluate(run, rows[1])
                effects[how, 0] += abs(after[0] - before[0])
                effects[how, 1] += abs(after[1] - before[1])


def _is_stated(run: Run) -> bool:
    """Neighbours and desirability speak of successors, unless the problem says otherwise."""
    problem = run.problem
    owners = problem, *(each for each in type(problem).__mro__ if each is not Problem)
    is_guided = problem.neighbours is not None or run.has("desirability")
    return is_guided or any("pheromone" in vars(each) for each in owners)


def what_matters(run: Run, black_box: bool, may_probe: bool = True) -> str:
    """One of `FEATURES`: the problem's `pheromone`, or else what a probe finds.

    The probe is paid from the budget: at most 128 evaluations, and about 2 % of it.
    """
    if not black_box and _is_stated(run):
        return run.problem.pheromone
    if not may_probe or run.space.layout.order_size < 6:
        return Problem.pheromone
    effects = np.zeros((3, 2))
    samples = int(min(_MOST_SAMPLES, run.state.budget_evaluations * _SHARE / 4))
    _probe(run.state, new_rows(run, 2), samples, effects)
    if not effects.any():
        return Problem.pheromone
    shares = (effects / np.maximum(effects.sum(axis=0), 1e-300)).sum(axis=1)
    if shares[_ROTATED] > 0.65 * shares[_JUMBLED]:
        return "positions"
    return "edges" if shares[_REVERSED] < 0.4 * shares[_JUMBLED] else "successors"
