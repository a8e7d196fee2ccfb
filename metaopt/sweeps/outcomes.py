"""A run's result, or its failure, in the form in which it is stored."""

import contextlib
import json
import platform
import socket
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ..files.digest import to_json
from ..runs.result import Result
from ..runs.trace import Trace
from ..store.outcome import Outcome
from ..store.reading import read_table
from .shipping import installed_version

_LONGEST_ERROR = 2000
_MEASURED = (
    "objective",
    "fleet",
    "feasible",
    "violation",
    "gap",
    "evaluations",
    "full_evaluations",
    "delta_evaluations",
    "seconds",
    "cpu_seconds",
    "target_evaluations",
    "target_seconds",
    "kernels",
    "iterations",
    "best_seconds",
    "overshot",
    "bound",
    "few_iterations",
    "standard_error",
)


def success(result: Result) -> Outcome:
    row = {name: getattr(result, name) for name in _MEASURED}
    row |= {"status": "ok", "solution": to_json(result.solution), "details": to_json(result.details)}
    row["resolved_params"] = to_json(dict(sorted(result.resolved_params.items())))
    trace = {name: values for name, values in result.trace.items() if values.dtype != object}
    front = list(zip(result.front or (), map(to_json, result.front_solutions or ())))
    return Outcome(row | machine_columns_with(result.solver_versions), trace, front)


def stored_result(
    folder: Path, row: dict[str, Any], front: list[dict[str, Any]], violations: list[str]
) -> Result:
    """The way back from `success`. `front` holds the run's rows of that table."""
    values = {each.name: row[each.name] for each in fields(Result) if each.name in row}
    values |= {
        name: json.loads(row[name] or "{}") for name in ("options", "params", "resolved_params", "details")
    }
    trace = read_table(folder, "traces", None, [row["run_id"]]).drop_columns("run_id")
    return Result(
        **values | {"solution": json.loads(row["solution"])},
        violations=violations,
        trace=Trace({name: trace[name].to_numpy() for name in trace.column_names}),
        front=[point["objectives"] for point in front] or None,
        front_solutions=[json.loads(point["solution"]) for point in front] or None,
    )


def failure(cause: str, status: str = "failed", bound: float | None = None) -> Outcome:
    text = cause[:_LONGEST_ERROR].encode(errors="replace").decode()
    return Outcome({"status": status, "error": text, "bound": bound} | machine_columns())


def machine_columns_with(solver_versions: Mapping[str, str]) -> dict[str, Any]:
    columns = machine_columns()
    if not solver_versions:
        return columns
    # An interpreter's hash must not take the place of Python's version.
    ours = json.loads(columns["versions"])
    theirs = {f"{name} (solver)" if name in ours else name: each for name, each in solver_versions.items()}
    return columns | {"versions": json.dumps(ours | theirs)}


@cache
def machine_columns() -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numba", "numpy", "deap", "ray")}
    versions = {"metaopt": installed_version(), "python": platform.python_version(), **versions}
    return {"versions": json.dumps(versions), "host": socket.gethostname(), "cpu": _cpu_name()}


def _cpu_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
