"""`solve`."""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..algorithms.registry import load_algorithm
from ..files.errors import InputError, RunError
from ..model.budget import Budget
from ..model.parameters import Parameter
from ..model.problem import Problem
from ..runs.loading import load_problem
from ..runs.notebook import progress_bar
from ..runs.result import Result
from ..runs.run import Progress
from ..runs.runner import execute, prepare
from ..runs.task import Task
from ..solvers.command import with_program

_ISLANDS = Parameter(1, low=1, high=1024)


def solve(
    problem: str | type,
    instance: Any,
    algorithm: str | type | Sequence[str | type],
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    params: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    initial: Any = None,
    target: float | str | None = None,
    islands: int = 1,
    output: str | Path | None = None,
    plot: str | Path | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run one algorithm on one instance, and return its checked result.

    Parameters
    ----------
    problem, algorithm
        A built-in name, `file.py:Name`, or a class. Islands may have several algorithms, taken in turn.
    instance
        A path, a name, a generator such as `random:n=200,seed=1`, or the instance itself.
    seconds, evaluations
        The budget; with both, whichever ends first.
    params, options
        The algorithm's parameters and the problem's options.
    initial
        A solution to start from, or the path of one.
    target
        Stop at this objective, or at "best_known". Where fleet size comes first it may be "FLEET:OBJECTIVE".
    islands
        Run this many searches on Ray actors, which pass their best solutions round a ring.
    output, plot
        Files for the solution and for its picture.
    progress
        Called a few times a second with the share of the budget spent and the best feasible objective.
        Without islands, returning True ends the run early. In a notebook the default is a bar.
    """
    task = load_problem(problem, instance, options)
    budget = Budget(evaluations, seconds, **task.target_fields(target))
    given: Any = algorithm.split(",") if isinstance(algorithm, str) else algorithm
    names = list(given) if isinstance(given, list | tuple) else [given]
    islands = _ISLANDS.convert(islands, "islands")
    if not 1 <= len(names) <= islands:
        raise InputError(f"{len(names)} algorithms need at least as many islands; there are {islands}")
    genes = None if initial is None else task.encode(_solution(task, initial))
    for path in filter(None, (output, plot)):
        _require_writable(Path(path))
    if (
        output
        and Path(output).suffix.lower() == ".geojson"
        and ".geojson" not in task.problem.solution_writers()
    ):
        raise InputError(f"{output}: GeoJSON needs a sheet of stops with latitude and longitude")
    if plot:
        _require_picture(task, Path(plot))
    with progress_bar(progress, _describe) as progress:
        if islands > 1:
            from ..sweeps.islands import solve_on_islands

            result = solve_on_islands(task, names, params or {}, budget, seed, islands, genes, progress)
        else:
            search = load_algorithm(*with_program(names[0], params or {}))
            search.require(task)
            prepare(task, search, on_demand=True)
            result = execute(task, search, budget, seed, progress, initial=genes)
    if output:
        _write_solution(task, result, Path(output))
    if plot:
        _draw(task, result, Path(plot))
    return result


def _describe(share: float, best: float | None) -> tuple[float, str]:
    return share, "searching" if best is None else f"best {best:.10g}"


def _solution(task: Task, given: Any) -> Any:
    return task.read_solution(Path(given)) if isinstance(given, str | Path) else given


def _require_writable(path: Path) -> None:
    existed = path.exists()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.open("a").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if not existed:
        path.unlink()


def _write_solution(task: Task, result: Result, path: Path) -> None:
    as_json = path.suffix.lower() == ".json" or result.front is not None
    write = task.problem.solution_writers().get(path.suffix.lower(), task.problem.format_solution)
    text = None if as_json else write(result.solution)
    try:
        path.write_text(text or json.dumps(result.to_dict(), indent=1) + "\n", encoding="utf-8")
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written: {error.strerror}. The solution: {result.solution}"
        ) from None


def _require_picture(task: Task, path: Path) -> None:
    from ..analysis.style import check_figure_path

    check_figure_path(path)
    if not task.goal.is_front and type(task.problem).picture is Problem.picture:
        raise InputError(f"{task.problem_name} has no picture of a solution to plot")


def _draw(task: Task, result: Result, path: Path) -> None:
    from ..analysis.fronts import save_front
    from ..analysis.pictures import save_picture

    if result.front is not None:
        save_front(result.front, result.objective_names, path)
    elif picture := task.problem.picture(result.solution):
        save_picture(picture, path)
    else:
        warnings.warn(f"{task.instance_name} has nothing to draw, so {path} was not written", stacklevel=3)
