"""The contract of an outside solver."""

import importlib
import json
import random
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from importlib import metadata
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..files.digest import to_json
from ..files.errors import InputError, RunError
from ..model.budget import Budget
from ..model.problem import Problem
from ..runs.outside import Outside
from ..runs.result import Result
from ..runs.run import Progress, Run
from ..runs.task import Task
from ..runs.user_code import describe, imported_packages
from ..search.scenarios import is_noisy
from .scoring import Scorecard, has_check
from .watching import watch

# Our own algorithms rest on these too, and their versions are in every row.
_COMMON = {"metaopt", "numba", "numpy"}


class SolverRun:
    """What a `Solver` is told of its run, and how it tells of its progress.

    Attributes
    ----------
    seconds
        The time budget.
    seed
        The run's seed, from 0.
    problem
        The loaded problem, with its options applied.
    folder
        An empty folder for scratch files, which is removed after the run.
    """

    def __init__(
        self, problem: Problem, seconds: float, seed: int, folder: Path, send: Callable[[str, Any], None]
    ) -> None:
        self.problem, self.seconds, self.seed, self.folder = problem, seconds, seed, folder
        self._send, self._start = send, time.monotonic()

    @property
    def remaining(self) -> float:
        """The seconds that are left, and 0 once they are spent."""
        return max(self.seconds - (time.monotonic() - self._start), 0.0)

    def report(self, solution: object = None, *, bound: float | None = None) -> None:
        """Tell of an improved solution, of a proven bound on the objective, or of both."""
        if solution is not None:
            self._send("solution", _text(solution))
        if bound is not None and np.isfinite(bound):
            self._send("bound", float(bound))

    def _report_draft(self, solution: object) -> None:
        """Of a solution that may be half written, and is dropped if it cannot be scored."""
        self._send("draft", _text(solution))

    def _claim(self, objective: float) -> None:
        """What the solver says that its latest solution is worth."""
        self._send("claim", float(objective))

    def _resolve(self, **values: object) -> None:
        self._send("resolved", json.loads(to_json(values)))


class Solver(Outside):
    """A solver that does its own search: give it `solve`. The values of its `parameters` are in `params`.

    It runs in a process of its own, on one core's worth of CPU, and the problem's `check` scores
    whatever it returns or reports.

    Attributes
    ----------
    packages
        Distributions that it needs, whose versions enter the run's id. Those that its file imports
        are found without this.
    """

    packages: ClassVar[tuple[str, ...]] = ()
    _imported_first: ClassVar[tuple[str, ...]] = ()
    """Imported before the clock starts."""

    def solve(self, instance: Any, run: SolverRun) -> object:
        """The best solution found, as people read it, or None to let the best reported one stand.

        `instance` is what the problem's `read` or `generate` returned.
        """
        raise NotImplementedError

    def require(self, task: Task) -> None:
        if type(self).solve is Solver.solve:
            raise InputError(f"{self.name} needs a method solve(self, instance, run)")
        if is_noisy(task.problem):
            raise InputError(f"{self.name} is an outside solver, which cannot replicate a noisy problem")
        if task.goal.is_front:
            raise InputError(
                f"{self.name} returns one solution, and {task.problem_name} is set to several objectives: "
                f"give the option objectives={task.goal.reported[0].name}, or weights"
            )
        self._solver_versions()

    def search(self, run: Run) -> None:
        raise InputError(f"{self.name} is an outside solver, which cannot be part of another search")

    def compile(self, task: Task) -> None:
        for name, version in self._pinned.items():
            if (here := self._version_of(name)) != version:
                raise InputError(
                    f"{self.name} was planned with {name} {version}, but this machine has {here}"
                )
        if not has_check(task):
            task.compile(black_box=True)

    def _solver_versions(self) -> Mapping[str, str]:
        return self._pinned

    @cached_property
    def _pinned(self) -> dict[str, str]:
        """Found once, by the driver, and sent to the workers with this object."""
        imported = imported_packages(self.code) - _COMMON if self.code else set()
        names = {*self.packages, *(name for module in imported for name in _distributions().get(module, ()))}
        return {name: self._version_of(name) for name in sorted(names)}

    def _version_of(self, package: str) -> str:
        try:
            return _version(package)
        except metadata.PackageNotFoundError:
            wanted = package if self.code else f"{package}, or metaopt's extra [solvers]"
            raise InputError(
                f"{self.name} needs the package {package}, which is not installed: pip install {wanted}"
            ) from None

    def _held_budget(self, given: Budget) -> Budget:
        if given.seconds is None:
            raise InputError(
                f"{self.name} is an outside solver, whose evaluations cannot be counted: give it seconds. In an "
                "experiment it may have a budget of its own, as in budget = { seconds = 10 }"
            )
        return replace(given, evaluations=None)

    def _instance_for_solve(self, task: Task, folder: Path) -> Any:
        """What `solve` gets. It is made in the solver's process, before the clock starts."""
        return task.instance

    def _run_outside(
        self, task: Task, budget: Budget, seed: int, progress: Progress | None, limit: float | None
    ) -> Result:
        card = Scorecard(task, self, self._held_budget(budget), seed)
        assert budget.seconds is not None
        ending = watch(
            partial(self._work_apart, task, budget.seconds, seed), budget.seconds, limit, card, progress
        )
        return card.result(ending)

    def _work_apart(
        self, task: Task, seconds: float, seed: int, folder: Path, send: Callable[[str, Any], None]
    ) -> None:
        try:
            for module in self._imported_first:
                importlib.import_module(module)
            instance = self._instance_for_solve(task, folder)
            random.seed(seed)  # or every run would inherit the same state
            np.random.seed(seed % 2**32)
            send("started", time.process_time())
            run = SolverRun(task.problem, seconds, seed, folder, send)
            run.report(self.solve(instance, run))
            ending = None
        except (InputError, RunError) as error:
            ending = str(error)
        except BaseException as error:  # a solver may even call sys.exit
            ending = describe(error, [task.code, self.code])
        sys.stdout.flush()
        send("ended", ending)


def _text(solution: object) -> str:
    try:
        return to_json(list(solution) if isinstance(solution, range) else solution)
    except (TypeError, ValueError):
        raise RunError(
            f"a solution is made of finite numbers, text, lists and dicts, unlike {solution!r:.80}"
        ) from None


_distributions = cache(metadata.packages_distributions)
_version = cache(metadata.version)
