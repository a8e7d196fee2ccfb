"""Which crossover and mutation a genetic algorithm uses: a subclass's, the problem's, or general ones."""

import logging
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ...files.errors import InputError
from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, copy_array
from ...model.parameters import AUTO
from ...runs.algorithm import Algorithm
from ...runs.overrides import OPERATORS
from ...runs.run import Run
from ...runs.task import Task
from ...search.accounting import running
from ...search.binding import own_kernels
from ...search.genes import randomise
from ...search.randomness import random_fields
from ...search.slots import CROSSOVER, call
from .differences import may_have_ridges
from .effort import LEAST_GENERATIONS, lower_limit, restore_limit
from .population import new_rows
from .probing import what_matters

REPLACED = {
    "crossover": ("crossover", "vector_crossover", "crossover_index", "difference_rate"),
    "mutate": ("mutation", "mutation_index"),
}
"""The parameters that a subclass's operator makes needless."""

_PARAMETERS = {"crossover": "crossover", "mutate": "mutation"}
_COUNTERS = ("evaluations", "polled_evaluations", "next_poll")
_log = logging.getLogger("metaopt")


class Repertoire(NamedTuple):
    automatic: dict[str, Any]
    matters: str
    """What matters in the permutation."""
    overhead: int
    """The evaluations that a crossover spends."""


def is_foreign(run: Run, name: str) -> bool:
    """Whether the problem's kernel of this name was written by a user."""
    return run.has(name) and not run._kernels[name].function.__module__.startswith("metaopt.")


def require_operators(algorithm: Algorithm, task: Task) -> None:
    kernels = own_kernels(task.problem, algorithm.params["black_box"], task.goal.is_default)
    for name, parameter in _PARAMETERS.items():
        wish, form = algorithm.params.get(parameter), f"@kernel {name}({', '.join(OPERATORS[name])})"
        if wish == "problem" and name not in kernels:
            cause = "black_box turns it off" if algorithm.params["black_box"] else "it has none"
            raise InputError(f"{parameter} = problem needs a {form} on {task.problem_name}, and {cause}")
        is_passed_over = callable(getattr(task.problem, name)) and name not in kernels
        if is_passed_over and wish == AUTO and not algorithm.params["black_box"]:
            _warn_once(f"{algorithm.name} does not call {task.problem_name}.{name}, which is no {form}")


_warned: set[str] = set()


def _warn_once(message: str) -> None:
    if message not in _warned:
        _warned.add(message)
        _log.warning(message)


@fast_kernel
def _try_crossover(run: Data, rows: np.ndarray, most: int) -> bool:
    """Whether the problem's crossover of two random parents comes to its end within `most` evaluations."""
    randomise(run, rows[0])
    randomise(run, rows[1])
    copy_array(rows[2], rows[0])
    limit = lower_limit(run, most)
    call(run, CROSSOVER, address_of(rows[2]), address_of(rows[0]), address_of(rows[1]), 0)
    is_finished = running(run)
    restore_limit(run, limit)
    return is_finished


def _overhead(run: Run) -> float:
    """What the problem's crossover spends; infinite beyond 1 % of the budget.

    The child is thrown away unscored, so the run is put back as it was, whichever crossover it then takes.
    """
    state = run.state
    _try_crossover.for_python.compile((state._numba_type_, types.int32[:, ::1], types.int64))  # type: ignore[attr-defined]
    if state.budget_evaluations == np.inf:
        return 0
    before = {name: getattr(state, name) for name in (*random_fields(0), *_COUNTERS)}
    slots, most = state.slots.copy(), int(state.budget_evaluations) // 100
    is_finished = most > 0 and _try_crossover(state, new_rows(run, 3), most)
    spent = state.evaluations - before["evaluations"]
    np.copyto(state.slots, slots)
    for name, value in before.items() if run.running else ():
        setattr(state, name, value)
    return spent if is_finished else np.inf


def choose_repertoire(algorithm: Algorithm, run: Run, members: int, is_textbook: bool = False) -> Repertoire:
    """A user's problem has its way whatever it costs. The operators of ours are our additions to the textbook.

    `members` is the least number of children in a generation.
    """
    params, overhead = algorithm.params, 0
    is_open = params.get("crossover") == AUTO and params["vector_crossover"] == AUTO
    crosses = params.get("crossover") == "problem" or (is_open and is_foreign(run, "crossover"))
    if (
        run.has("crossover")
        and not is_foreign(run, "crossover")
        and (crosses or (is_open and not is_textbook))
    ):
        measured = _overhead(run)
        crosses = crosses or 2 * (LEAST_GENERATIONS + 4) * members * measured <= run.state.budget_evaluations
        overhead = int(measured) if crosses and measured < np.inf else 0
    mutates = is_foreign(run, "mutate") or (run.has("mutate") and not is_textbook)
    is_needed = (not crosses and "crossover" in params) or (not mutates and "mutation" in params)
    matters = what_matters(run, params["black_box"], may_probe=is_needed and not is_textbook)
    by_position = matters == "positions"
    repeats = any(items < end - start for start, end, _, items in run.space.layout.segments)
    takes_differences = may_have_ridges(run) and not (is_textbook or crosses or run.state.is_front)
    automatic = {
        "crossover": "problem" if crosses else "partially-mapped" if by_position and not repeats else "order",
        "mutation": "problem" if mutates else "insertion-or-swap" if by_position else "any",
        "vector_crossover": "simulated-binary",
        "difference_rate": 0.5 if takes_differences and params.get("vector_crossover") == AUTO else 0.0,
    }
    return Repertoire(automatic, matters, overhead)
