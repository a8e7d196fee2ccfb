"""Replications of a noisy problem, from Python."""

import math

import numpy as np

from ..jit.data import Data
from ..model.goal import Goal
from ..model.problem import Problem
from ..search.scenarios import replicate_rows

_BATCH = 16  # so that Ctrl-C is heard


def replications(state: Data, genes: np.ndarray, first: int, count: int) -> np.ndarray:
    """A row for each scenario from `first` on, outside the budget: the objectives, then the violation."""
    values = np.zeros((count, len(state.values)))
    for start in range(0, count, _BATCH):
        replicate_rows(state, genes, first + start, values[start : start + _BATCH], False)
    return values


def final_count(problem: Problem, automatic: int) -> int:
    return int(problem.final_replications or automatic)


def means_of(values: np.ndarray) -> np.ndarray:
    """Exact for a column without noise, which may lie right at its cap."""
    return values[0] + (values - values[0]).mean(axis=0)


def standard_errors(values: np.ndarray) -> np.ndarray:
    return (values - values[0]).std(axis=0, ddof=1) / math.sqrt(len(values))


def standard_error(goal: Goal, values: np.ndarray) -> float | None:
    """Of the objective that a run reports."""
    return None if goal.is_front else float(standard_errors(values[:, :-1] @ goal.weights))
