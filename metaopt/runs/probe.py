"""A user's kernels with every index checked, outside any run's clock, budget and random numbers."""

import copy
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..files.errors import RunError
from ..jit import checking
from ..jit.compiling import Kernel, as_kernel
from ..jit.data import Data, Shared
from ..jit.messages import Place, place_of
from ..model.budget import Budget
from ..model.problem import Problem
from .faults import as_lists, changed_fields, fields, genotype_text, is_own, scorer_name, words_used
from .run import Run
from .task import Task

Returned = TypeVar("Returned")

_LARGEST_COPIED = 2**20
_REPEATS = 12
_one_at_a_time = threading.RLock()  # checked code has one place for its notes


class Mistake(RunError):
    """One that no run would have shown by itself."""


class OutOfBounds(Mistake):
    """A kernel left one of its arrays."""


def users_kernels(problem: Problem) -> dict[str, Kernel]:
    """By attribute, whether they fill a slot or one of our kernels calls them."""
    if not is_own(problem):
        return {}
    found = {}
    for name in sorted({name for owner in (problem, *type(problem).__mro__) for name in vars(owner)}):
        member = inspect.getattr_static(problem, name)
        kernel = as_kernel(member.__func__ if isinstance(member, staticmethod) else member)
        if kernel and not (kernel.function.__module__ or "").startswith("metaopt."):
            found[name] = kernel
    return found


def can_probe(problem: Problem) -> bool:
    """Whether a user wrote any of its kernels, and a score needs no call of plain Python."""
    return bool(users_kernels(problem)) and as_kernel(getattr(problem, scorer_name(problem))) is not None


def checked_task(task: Task) -> Task:
    """The task with checked twins for the user's kernels, and with its own copy of small shared arrays."""
    twins = {name: checking.checked(kernel) for name, kernel in users_kernels(task.problem).items()}
    return _apart(task, twins) if twins else task


def _apart(task: Task, kernels: dict[str, Kernel]) -> Task:
    other = copy.copy(task)
    other.problem = object.__new__(type(task.problem))
    vars(other.problem).update(vars(task.problem), **kernels, data=_unshared(task.problem.data, {}))
    return other


def _unshared(data: Data, copies: dict[int, Any]) -> Data:
    values = {name: getattr(data, name) for name in data._values}
    for name, value in values.items():
        if isinstance(value, Data):
            values[name] = copies.setdefault(id(value), _unshared(value, copies))
        elif name in data._shared:
            is_small = np.asarray(value).nbytes <= _LARGEST_COPIED
            values[name] = Shared(copies.setdefault(id(value), np.array(value)) if is_small else value)
    return Data(**values)


def guarded(call: Callable[[], Returned], seconds: int | None, case: Callable[[], str]) -> Returned:
    """Call checked code. `case` tells what it was working on."""
    with _one_at_a_time:
        checking.start_notes(seconds)
        try:
            return call()
        except IndexError as error:
            raise (out_of_bounds(error, case()) or error) from None


def out_of_bounds(error: BaseException, case: str) -> OutOfBounds | None:
    """For what checked code has just raised."""
    if (fault := checking.bounds_fault(error)) is None:
        return None
    place = checking.last_place()
    return OutOfBounds(f"{place.say(fault) if place else fault}\n{case}")


@contextmanager
def leaving_errors_to_the_run() -> Iterator[None]:
    """An exception or an infinity is no silent fault, and the search may never meet that genotype."""
    try:
        yield
    except (Mistake, checking.OutOfTime):
        raise
    except Exception:
        return


class Difference(NamedTuple):
    """Why one genotype has two values."""

    is_random: bool
    carriers: list[str]
    """The fields of `Data` through which one call reaches the next."""


class Probe:
    """Evaluates on data of its own. A call of checked kernels is given up after `seconds`."""

    def __init__(self, task: Task, seconds: int | None, is_checked: bool = True) -> None:
        self.task, self._seconds, self._is_checked = task, seconds, is_checked
        own = checked_task(task) if is_checked else _apart(task, {})
        self.run = Run(own, Budget(evaluations=1), 0, black_box=True)
        self.name = f"{type(task.problem).__name__}.{scorer_name(task.problem)}"
        self.definition: Place = place_of(getattr(task.problem, scorer_name(task.problem)))
        self.changes_x = False

    def values(self, genes: np.ndarray) -> np.ndarray:
        """The objectives and the violation."""
        given, problem = genes.copy(), self.task.problem
        values = guarded(
            lambda: self.run._rescore(given)[1],
            self._seconds,
            lambda: f"in {self.name}, for {genotype_text(problem, genes)}",
        )
        if not self.changes_x and given.tobytes() != genes.tobytes():
            # Scoring may also bring the genes into their usual form, which is no change of the genotype.
            self.changes_x = as_lists(problem, given) != as_lists(problem, genes)
        return values

    def anew(self) -> "Probe":
        return Probe(self.task, self._seconds, self._is_checked)

    def difference(self, genes: np.ndarray, used: Data) -> Difference:
        """`used` is data on which the genotype had another value than on fresh data."""
        first, draws = self.anew(), checking.random_state()
        value = first.values(genes)
        changed = changed_fields(self.anew().run._data, used)
        if checking.random_state() != draws:
            return Difference(True, [])
        if not changed or not same(self.anew().values(genes), value):
            return Difference("empty" not in words_used(self.task.problem), [])
        carriers = [path for path in changed if not same(self._with_field(path, used).values(genes), value)]
        # A generator that is kept in the data goes up and down; a sum or a flag that is never reset does not.
        series = np.array([first.values(genes) for _ in range(_REPEATS)])
        steps = np.diff(series, axis=0)
        wavers = ((steps > 0).any(axis=0) & (steps < 0).any(axis=0)).any() and (
            series[2:] != series[:-2]
        ).any()
        return Difference(bool(wavers), carriers or changed)

    def _with_field(self, path: str, used: Data) -> "Probe":
        probe = self.anew()
        for (each, holder, name), (_, source, _) in zip(fields(probe.run._data), fields(used)):
            if each == path and isinstance(value := getattr(source, name), np.ndarray):
                getattr(holder, name)[...] = value
            elif each == path:
                setattr(holder, name, value)
        return probe


def same(first: np.ndarray, second: np.ndarray, tolerance: float = 1e-9) -> bool:
    return bool((abs(first - second) <= tolerance * np.maximum(abs(first), abs(second)) + 1e-12).all())
