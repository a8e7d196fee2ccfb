"""Fills the compile cache ahead of time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

from ..algorithms.registry import BUILT_IN, load_algorithm
from ..files.errors import InputError
from ..files.folders import cache_folder
from ..model.budget import Budget
from ..runs.algorithm import Algorithm
from ..runs.loading import find_problem, load_problem, problem_modules
from ..runs.outside import Outside
from ..runs.run import Run
from ..runs.runner import execute, prepare
from ..runs.task import Task
from ..search.working import secure_best
from ..sweeps.experiment import read_experiment
from ..sweeps.plan import compile_all, make_plan


def precompile(
    *targets: str | Path, algorithms: Sequence[str] = (), progress: Callable[[int, int], None] | None = None
) -> Path:
    """Compile kernels now, so that no run waits for them, and return the cache's folder.

    Parameters
    ----------
    targets
        Experiment files, or built-in problems; by default all of those.
    algorithms
        For the problems; by default every built-in one that can take them.
    progress
        Gets the number of targets done and their total.
    """
    given = [load_algorithm(name) for name in algorithms]
    names = [str(each) for each in targets] or list(problem_modules())
    for name in names:
        if not name.lower().endswith(".toml") and find_problem(name)[1]:
            raise InputError(
                f"{name} needs an instance to compile for; give an experiment file that has both"
            )
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        if name.lower().endswith(".toml"):
            plan = make_plan(read_experiment(name))
            compile_all(plan.instances, list(plan.algorithms.values()))
            tasks = [each.task for each in plan.instances]
            alike = {(type(task.problem), task.problem.data._numba_type_): task for task in tasks}
            for task, algorithm in product(alike.values(), plan.algorithms.values()):
                _rehearse(task, algorithm)
            continue
        for task in _samples(name, is_asked=bool(targets)):
            for algorithm in given or map(load_algorithm, BUILT_IN.keys() - {"chain"}):
                with suppress(*([] if given and targets else [InputError])):
                    algorithm.require(task)
                    _rehearse(task, algorithm)
    return cache_folder() / "kernels"


def _rehearse(task: Task, algorithm: Algorithm) -> None:
    """Some kernels are reached only from Python, by a run."""
    prepare(task, algorithm)
    if not isinstance(algorithm, Outside):
        execute(task, algorithm, Budget(evaluations=2000, seconds=0.2), 0)
        secure_best(Run(task, Budget(evaluations=1), 0, _on_demand=True).state)


def _samples(name: str, is_asked: bool) -> Iterator[Task]:
    """A problem that needs a missing package is passed over, unless it was asked for."""
    kind, _ = find_problem(name)
    with suppress(*([] if is_asked else [InputError])):
        yield load_problem(name, "random" if kind.generate else kind.names()[0])
        if getattr(kind, "scales", False):  # large instances have kernels of their own
            yield load_problem(name, "random:n=2000")
