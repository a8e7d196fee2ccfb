"""An exception that ended a run, with the user's line and the genotype that caused it."""

import inspect
from contextlib import suppress

import numpy as np

from ..files.errors import RunError
from ..jit import checking
from ..jit.compiling import as_kernel
from ..jit.messages import Place, place_of
from .faults import genes_under_evaluation, genotype_text, is_own, scorer_name
from .probe import OutOfBounds, Probe, can_probe, out_of_bounds, users_kernels
from .run import Run
from .task import Task
from .user_code import UserCode, describe

_LONGEST_CALL = 10


def blame(error: Exception, task: Task, run: Run, algorithm: UserCode | None = None) -> RunError:
    """Call it while `error` is being handled."""
    problem, state = task.problem, run.state
    text = str(error) if isinstance(error, RunError) else describe(error, [task.code, algorithm])
    if not is_own(problem) or isinstance(error, OutOfBounds):
        return RunError(text)
    if not state.evaluating:
        is_checked = run.problem is not problem and bool(users_kernels(problem))
        fault = is_checked and out_of_bounds(error, f"near {genotype_text(problem, state.working)}")
        return fault or RunError(text)
    genes = genes_under_evaluation(state)
    scorer = getattr(problem, scorer_name(problem))
    name = f"{type(problem).__name__}.{scorer_name(problem)}"
    if "NaN or infinity" in text:
        text = _not_finite(name, state.values)
    if can_probe(problem):
        try:
            place = _replay(task, genes)
        except OutOfBounds as cause:
            return cause
        text = (place or place_of(scorer)).say(text)
    elif as_kernel(scorer) is None:
        if _takes_data(scorer) and isinstance(error, AttributeError | TypeError):
            text += f". {name} takes data, as a kernel does, but is plain Python: decorate it with @kernel"
        if ", line " not in text:
            text = place_of(scorer).say(text)
    return RunError(f"{text}\nfor {genotype_text(problem, genes)}")


def _not_finite(name: str, values: np.ndarray) -> str:
    what = "its violation" if np.isfinite(values[:-1]).all() else "an objective"
    found = "NaN" if np.isnan(values).any() else "infinity"
    return (
        f"{name} gave {found} as {what}, and NaN or infinity cannot be ranked. Mark a broken solution with a finite "
        "violation above 0, as in `return cost, excess`; if none was meant, look for a division by zero"
    )


def _replay(task: Task, genes: np.ndarray) -> Place | None:
    """The line on which the user's kernel raises for these genes, or returns."""
    with checking.keeping_random_state():
        try:
            Probe(task, _LONGEST_CALL).values(genes)
        except OutOfBounds:
            raise
        except (checking.OutOfTime, RunError):
            return None
        except Exception:
            return checking.last_place()
    return None


def _takes_data(function: object) -> bool:
    with suppress(TypeError, ValueError):
        return next(iter(inspect.signature(getattr(function, "__func__", function)).parameters), "") == "data"  # type: ignore[arg-type]
    return False
