"""A part of a run that a search takes for the whole: its evaluations, clock and progress start at 0."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ..jit.data import Data
from ..jit.pointers import clock
from ..search.accounting import TRACE_GROWTH
from ..search.working import secure_best
from .run import BudgetSpent, Run


def is_over(run: Run) -> bool:
    state = run.state
    is_late = state.trace_size > 0 and clock() - state.start >= state.budget_seconds
    return not run.running or is_late


@contextmanager
def stage(run: Run, until: float) -> Iterator[None]:
    """It lasts until this share of the budget is spent, and starts from the best solution so far."""
    state, report, done = run.state, run._progress, run.progress
    limit, evaluations, seconds = state.limit, state.budget_evaluations, state.budget_seconds
    if state.trace_size:
        secure_best(state)
        state.initial[:], state.has_initial = state.best, True
    # The race of a noisy problem goes by the evaluations of the whole run.
    spent, elapsed = (0, 0.0) if state.is_noisy else (state.evaluations, clock() - state.start)
    if evaluations < math.inf:
        state.limit = min(limit, max(state.evaluations + 1, round(until * evaluations)))
        state.budget_evaluations = float(state.limit - spent)
    state.budget_seconds = run._seconds = max(until * seconds - elapsed, 1e-9)
    if report:
        done = 0.0 if state.is_noisy else done
        run._progress = lambda share, best: report(done + share * (until - done), best)
    iterations, state.iterations, state.next_stretch = state.iterations, 0, 0
    _shift(state, -spent, -elapsed)
    try:
        with suppress(BudgetSpent):
            yield
    finally:
        _shift(state, spent, elapsed)
        state.target_evaluations += spent if state.target_evaluations else 0
        state.target_seconds += elapsed if state.target_evaluations else 0.0
        state.budget_evaluations, state.budget_seconds, run._seconds = evaluations, seconds, seconds
        state.iterations, run._progress = state.iterations + iterations, report
        if not (state.target_evaluations or state.next_heartbeat == math.inf):
            state.limit, state.cut_short = limit, False
        _thin_trace(state)


def _shift(state: Data, evaluations: int, seconds: float) -> None:
    for name in ("evaluations", "limit", "next_poll", "polled_evaluations", "void_evaluations"):
        setattr(state, name, getattr(state, name) + evaluations)
    state.start, state.elapsed = state.start - seconds, state.elapsed + seconds
    state.next_heartbeat += seconds
    state.trace_evaluations[: state.trace_size] += evaluations
    state.trace[: state.trace_size, 0] += seconds


def _thin_trace(state: Data) -> None:
    """A stage notes its first improvements as densely as a run does, which many stages have no room for."""
    size = state.trace_size
    stretches = np.floor(np.log(np.maximum(state.trace_evaluations[:size], 1)) / math.log(TRACE_GROWTH))
    kept = np.flatnonzero(np.diff(stretches, append=math.inf))
    state.trace[: len(kept)], state.trace_evaluations[: len(kept)] = (
        state.trace[kept],
        state.trace_evaluations[kept],
    )
    state.trace_size = len(kept)
