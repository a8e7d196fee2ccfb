"""Doing a stored run again, from the copies in its folder."""

import importlib
import json
import math
import pickle
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

from ..algorithms.registry import find_algorithm
from ..files.digest import to_json
from ..files.errors import InputError, RunError
from ..model.budget import Budget
from ..runs.algorithm import Algorithm
from ..runs.constants import decode
from ..runs.identity import revision_of
from ..runs.loading import find_problem, load_problem, problem_options
from ..runs.outside import Outside
from ..runs.result import Result
from ..runs.runner import execute
from ..runs.task import Task
from ..runs.user_code import UserCode, code_of, renew_kernels, user_error
from ..runs.verification import close
from ..search.scenarios import is_noisy
from ..solvers.command import Command, command_class
from ..solvers.program import Program
from ..store import format_1
from ..store.reading import read_table
from ..store.schema import SUPERSEDED
from .inputs import algorithm_key, read_input
from .messages import Limits, Order
from .outcomes import machine_columns_with, stored_result, success
from .shipping import pack
from .supervisor import Supervisor

_COMPARED = ("objective", "fleet", "feasible", "evaluations", "solution")
_SHORTEST_ID = 4


@dataclass(frozen=True)
class Replay:
    """A stored run beside its repetition.

    Attributes
    ----------
    stored
        The stored row, by column.
    result, error
        What the repetition found, or else why it failed.
    differences
        The columns in which the two differ.
    notes
        What may explain a difference.
    outdated
        Whether an earlier revision made the run. It is then not repeated: its solution is checked again,
        and `differences` names the columns that the check does not bear out. If none, `result` is the stored one.
    """

    stored: dict[str, Any]
    result: Result | None
    error: str | None
    differences: list[str]
    notes: list[str]
    outdated: bool = False

    @property
    def reproduced(self) -> bool:
        return not self.differences and not self.outdated

    @property
    def is_repeatable(self) -> bool:
        """Whether the same result is to be expected: the run had succeeded, and with no time budget."""
        return self.stored["budget_seconds"] is None and self.stored["status"] == "ok"


def replay(folder: str | Path, run_id: str) -> Replay:
    """Do a stored run again in this process, and compare. `run_id` may be cut short.

    The instance and any user's code come from the folder's own copies. That code is executed, so replay
    only folders that you trust.
    """
    folder, row = _find(Path(folder), run_id)
    with ExitStack() as constants:
        task, algorithm = _rebuild(folder, row, constants)
        if causes := _new_revisions(row, task, algorithm):
            return _check_again(folder, row, task, causes)
        return _repeat(folder, row, task, algorithm)


def _new_revisions(row: dict[str, Any], task: Task, algorithm: Algorithm) -> list[str]:
    return [
        f"It was made with revision {row[column]} of {name}, which is now at revision {revision_of(subject)}."
        for column, name, subject in (
            ("algorithm_revision", algorithm.name, algorithm),
            ("problem_revision", task.problem_name, task.problem),
        )
        if row[column] != revision_of(subject)
    ]


def _check_again(folder: Path, row: dict[str, Any], task: Task, notes: list[str]) -> Replay:
    if row["status"] != "ok":
        return Replay(row, None, row["error"], [], [*notes, "It left no solution to check."], outdated=True)
    checked = task.check(json.loads(row["solution"]))
    differences = [name for name in ("fleet", "feasible") if getattr(checked, name) != row[name]]
    if (
        checked.standard_error and checked.objective is not None
    ):  # two estimates agree only within their errors
        spread = math.hypot(checked.standard_error, row["standard_error"] or 0.0)
        differences += [] if abs(checked.objective - row["objective"]) <= 5 * spread else ["objective"]
    else:
        differences += [] if _agree([checked.objective], [row["objective"]]) else ["objective"]
    points = read_table(folder, "fronts", None, [row["run_id"]]).to_pylist()
    for point in [] if is_noisy(task.problem) else points:
        member = task.check(json.loads(point["solution"]))
        if not (
            member.feasible
            and _agree(map(member.objectives.get, row["objective_names"]), point["objectives"])
        ):
            differences.append("front")
            break
    if differences:
        notes.append(
            f"The check now gives {checked.objectives}: {'; '.join(checked.violations[:3]) or 'feasible'}."
        )
    result = None if differences else stored_result(folder, row, points, checked.violations)
    return Replay(row, result, None, differences, notes, outdated=True)


def _agree(found: Iterable[float | None], stored: Iterable[float | None]) -> bool:
    return all(a == b if a is None or b is None else close(a, b) for a, b in zip(found, stored))


def _repeat(folder: Path, row: dict[str, Any], task: Task, algorithm: Algorithm) -> Replay:
    budget = Budget(row["budget_evaluations"], row["budget_seconds"], row["target"], row["target_fleet"])
    stream = row["stream"] or _stream_in_format_1(row, task, algorithm)
    result, status, error = None, "ok", None
    if isinstance(algorithm, Outside):
        algorithm.require(task)
    if row["status"] != "ok":
        # It may crash or hang again, which this process should outlive.
        status, error = _try_apart(row, task, algorithm, budget, stream)
    if status == "ok":
        try:
            result = replace(
                execute(task, algorithm, budget, row["seed"], stream=stream), run_id=row["run_id"]
            )
        except RunError as failure:
            status, error = "failed", str(failure)

    differences = [] if status == row["status"] else ["status"]
    if result and not differences:
        outcome = success(result)
        differences = [name for name in _COMPARED if outcome.row[name] != row[name]]
        front = read_table(folder, "fronts", ["objectives"], [row["run_id"]])["objectives"].to_pylist()
        differences += [] if front == [list(point) for point, _ in outcome.front] else ["front"]
    return Replay(row, result, error, differences, _notes(row, algorithm) if differences else [])


def _stream_in_format_1(row: dict[str, Any], task: Task, algorithm: Algorithm) -> str:
    settings = {
        name: value
        for name, value in task.options.items()
        if not isinstance(task.given_options.get(name), Path)
    }
    # JSON has turned a tuple among a user's choices into a list.
    params = {
        name: own if to_json(own := algorithm.params.get(name, value)) == to_json(value) else value
        for name, value in json.loads(row["params"]).items()
    }
    return format_1.stream(row, settings, params)


def _find(folder: Path, start: str) -> tuple[Path, dict[str, Any]]:
    start = str(start).strip().lower()
    stored = read_table(folder, "runs", ["run_id"])["run_id"].to_pylist()
    found = [each for each in stored if each.startswith(start)]
    if len(start) < _SHORTEST_ID or len(found) > 1:
        raise InputError(
            f"{folder}: '{start}' is too short to tell one run from the others; give its whole id"
        )
    if not found and (folder / SUPERSEDED / "runs").is_dir():
        with suppress(InputError):
            return _find(folder / SUPERSEDED, start)
    if not found:
        raise InputError(
            f"{folder}: holds no run '{start}'; the ids are in the column run_id of {folder / 'runs'}"
        )
    return folder, read_table(folder, "runs", run_ids=found).to_pylist()[0]


def _rebuild(folder: Path, row: dict[str, Any], constants: ExitStack) -> tuple[Task, Algorithm]:
    # The superseded runs share the copies of the folder above.
    home = folder if (folder / "inputs").is_dir() or folder.name != SUPERSEDED else folder.parent
    recipe = json.loads(read_input(home, algorithm_key(row["algorithm_name"], row["algorithm_code"])))
    kind, code = _class(home, recipe, row["algorithm_name"], constants)
    if "program" in recipe:
        program = Program.restore(recipe["program"], lambda each: read_input(home, f"file/{each}"))
        kind = command_class(program, {}, {name: [each] for name, each in json.loads(row["params"]).items()})
    kind = find_algorithm(kind)[0]
    params = kind._renamed(json.loads(row["params"]))
    is_current = row["algorithm_revision"] == revision_of(kind)
    algorithm = kind(**{name: params[name] for name in kind.declared() if name in params and is_current})
    algorithm.code = code

    recipe = json.loads(read_input(home, f"task/{row['task_hash']}"))
    kind, code = _class(home, recipe, row["problem"], constants)
    if "held" in recipe:
        if recipe["held"] is None:
            raise InputError(
                f"{folder}: {row['instance']} was given in memory as an object, so there is no copy to replay; "
                "only numbers, text, arrays, lists and dicts are kept"
            )
        recipe["source"] = decode(recipe["held"], None)
    declared = problem_options(find_problem(kind)[0])
    then = {
        name: each for name, each in json.loads(row["default_options"] or "{}").items() if name in declared
    }
    try:
        with _copies(home, recipe) as (source, options, base):
            task = load_problem(kind, source, then | options, base=base)
            if isinstance(algorithm, Command):
                algorithm.require(task)  # takes the instance's file while it is there
    except InputError as error:
        # A reader may need files beside the one named, which were not copied.
        try:
            task = load_problem(kind, recipe["source"], then | recipe["options"], base=Path(recipe["base"]))
        except InputError:
            raise error from None
    task.code, task.instance_name, task.options = code, row["instance"], recipe["options"]
    if task.instance_hash != row["instance_hash"] and row["problem_revision"] == revision_of(task.problem):
        raise InputError(
            f"{folder}: run {row['run_id']} cannot be made again: its instance now comes out differently. "
            f"It was made with {row['versions']}"
        )
    return task, algorithm


@contextmanager
def _copies(folder: Path, recipe: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], Path]]:
    with tempfile.TemporaryDirectory() as temporary:

        def restore(file: dict[str, str]) -> str:
            path = Path(tempfile.mkdtemp(dir=temporary), Path(file["name"]).name)
            path.write_bytes(read_input(folder, file["key"]))
            return str(path)

        source = restore(recipe["file"]) + recipe["number"] if recipe["file"] else recipe["source"]
        files = {name: restore(file) for name, file in recipe["option_files"].items()}
        yield source, recipe["options"] | files, Path(temporary)


def _class(
    folder: Path, recipe: dict[str, Any], name: str, constants: ExitStack
) -> tuple[Any, UserCode | None]:
    """A built-in problem's or algorithm's name, or else the class and its code."""
    module, code = recipe["module"], None
    if recipe["code"]:
        code = UserCode(**json.loads(read_input(folder, f"code/{recipe['code']}")))
        if code.imported_as == "__main__":
            if (kind := getattr(sys.modules["__main__"], recipe["class"], None)) and _is_same(
                code_of(kind), code
            ):
                return kind, code
            if not re.search(r"^if __name__ ==", code.sources[code.entry], re.MULTILINE):
                raise InputError(
                    f"{name} was defined in a notebook, or in a script that would start again if imported; "
                    "only a class from a file of its own can be replayed"
                )
            code = replace(code, imported_as="")
        if not _is_unchanged(code):
            code = replace(code, folder=str(folder.absolute() / "inputs" / code.hash))
            sys.modules.pop(code.module_name, None)
        code.install()
        module = module or code.module_name
    elif module.startswith("metaopt."):
        return name, None
    try:
        kind = reduce(getattr, recipe["class"].split("."), importlib.import_module(module))
        if code:
            constants.callback(renew_kernels, kind)
            constants.callback(code.set_constants())
        return kind, code
    except Exception as error:
        raise user_error(error, code, f"{name} cannot be loaded again") from error


def _is_same(first: UserCode | None, second: UserCode) -> bool:
    return first is not None and first.hash == second.hash


def _is_unchanged(code: UserCode) -> bool:
    try:
        return all(Path(code.folder, path).read_text() == text for path, text in code.sources.items())
    except (OSError, UnicodeError):
        return False


def _try_apart(
    row: dict[str, Any], task: Task, algorithm: Algorithm, budget: Budget, stream: str
) -> tuple[str, str | None]:
    limits = Limits(row["limit_seconds"], row["limit_memory_mb"])
    order = Order(row["run_id"], 0, 1, budget, row["seed"], limits, stream, isinstance(algorithm, Outside))
    with closing(Supervisor(pack)) as supervisor:
        outcome = pickle.loads(supervisor.run([order], {0: task, 1: algorithm}).finished[0][1])
    return outcome.row["status"], outcome.row.get("error")


def _notes(row: dict[str, Any], algorithm: Algorithm) -> list[str]:
    notes = []
    if row["budget_seconds"] is not None:
        notes.append("The run had a time budget, so its course depends on the machine's speed and load.")
    now = machine_columns_with(
        algorithm._solver_versions() if isinstance(algorithm, Outside) and row["status"] == "ok" else {}
    )
    for column in ("versions", "cpu"):
        if row[column] and row[column] != now[column]:
            notes.append(f"It was made with {row[column]}; this is {now[column]}.")
    return notes
