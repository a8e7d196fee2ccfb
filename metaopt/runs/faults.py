"""How an author is told of a fault in their problem."""

import ctypes
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..jit.data import Data
from ..jit.messages import Place
from ..jit.reach import functions_reached
from ..model.problem import Problem
from ..search.scenarios import declares_noise
from ..structures.lists.space import Lists, lists_of

_LONGEST_GENOTYPE = 600
_shown: dict[Any, Any] = {}

NOISE = (
    "gives different values for one genotype, so the luckiest draw wins and a seed does not repeat. "
    "If it is a simulation, set noisy = True on the class"
)
FLAG = (
    "returns True or False as its violation, and True counts as broken. If True means feasible, the result is "
    "wrong: turn the test round. Return a number, best the amount of the excess, to end this warning"
)
NEGATIVE = (
    "returns a negative violation, which counts as 0. In a sum, slack in one constraint would hide excess in "
    "another: write max(0.0, excess) for each. If the number is a second objective, declare it in objectives"
)
CHANGES_X = "changes x, so a solution may not be the one that was scored. Work on x.copy()"


class ModelWarning(UserWarning):
    """A problem of yours does something that is usually a mistake. The run goes on."""


class Relay:
    """In a sweep's run process, which nobody reads, warnings are kept for the driver."""

    kept: list[tuple[str, str, int]] | None = None


def warn(text: str, place: Place) -> None:
    if Relay.kept is None:
        warnings.warn_explicit(text, ModelWarning, place.file, place.line, registry=_shown)
    else:
        Relay.kept.append((text, *place))


def is_own(problem: Problem) -> bool:
    """Whether it is a user's problem, and no built-in one."""
    return not type(problem).__module__.startswith("metaopt.")


def is_noisy(problem: Problem) -> bool:
    return declares_noise(problem)


def has_check(problem: Problem) -> bool:
    """Whether something independent of the kernels will pass judgement on a result."""
    return not getattr(problem.check, "__module__", "").startswith(("metaopt.model", "metaopt.structures"))


def is_structure(problem: Problem) -> bool:
    return bool(type(problem)._slotted)


def scorer_name(problem: Problem) -> str:
    """Of the function that the author wrote to give a score."""
    return getattr(problem, "_scorer", "evaluate") if is_structure(problem) else "evaluate"


def words_used(problem: Problem) -> str:
    """The names in the author's scoring function and in its helpers, in lower case."""
    codes = [
        each.__code__ for each in functions_reached(getattr(problem, scorer_name(problem)), type(problem))
    ]
    return " ".join(name for code in codes for name in code.co_names + code.co_varnames).lower()


def genes_under_evaluation(state: Data) -> np.ndarray:
    """While an exception from `evaluate` is being handled, since its traceback keeps the genes alive."""
    return np.frombuffer(ctypes.string_at(state.evaluating, state.best.nbytes), np.int32).copy()


def as_lists(problem: Problem, genes: np.ndarray) -> Any:
    return _plain(problem.space.unpack(genes))


def genotype_text(problem: Problem, genes: np.ndarray) -> str:
    text, space = f"x = {as_lists(problem, genes)}", problem.space
    if isinstance(space, Lists) and is_structure(problem):
        text = f"the lists {lists_of(space, space.unpack(genes))}"
    return text if len(text) <= _LONGEST_GENOTYPE else f"{text[:_LONGEST_GENOTYPE]}..."


def _plain(genotype: Any) -> Any:
    if isinstance(genotype, tuple | list):
        return type(genotype)(map(_plain, genotype))
    return np.asarray(genotype).tolist()


def fields(data: Data, path: str = "data") -> Iterator[tuple[str, Data, str]]:
    """Each array and number, however deep: its dotted name, the `Data` that holds it, and its name there."""
    for name, value in data._values.items():
        if isinstance(value, Data):
            yield from fields(value, f"{path}.{name}")
        else:
            yield f"{path}.{name}", data, name


def changed_fields(before: Data, after: Data) -> list[str]:
    now = {path: getattr(holder, name) for path, holder, name in fields(after)}
    was = {path: getattr(holder, name) for path, holder, name in fields(before)}
    return [
        path for path in was if not (was[path] is now[path] or np.array_equal(was[path], now[path], True))
    ]
