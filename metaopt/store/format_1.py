"""What results in format 1 leave unsaid. format_1.json holds the parameters and options of that time."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..files.digest import digest, to_json
from ..model.budget import overshoots

# For each column that can be worked out, those that it needs.
SOURCES = {
    "algorithm_revision": (),
    "problem_revision": (),
    "overshot": ("seconds", "budget_seconds"),
    "default_params": ("algorithm_name", "algorithm_code"),
    "default_options": ("problem", "problem_code"),
}
TUNED_FILE_HEADER = "# The tuned algorithms on the test instances and seeds, for `metaopt sweep`.\n"


@cache
def _tables() -> dict[str, Any]:
    return json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))


def declarations(algorithm: str) -> dict[str, dict[str, Any]]:
    """The fields of each `Parameter` of a built-in algorithm."""
    return _tables()["algorithms"].get(algorithm, {})


def default_params(algorithm: str) -> dict[str, Any]:
    return {name: fields["default"] for name, fields in declarations(algorithm).items()}


def default_options(problem: str) -> dict[str, Any]:
    return _tables()["options"].get(problem, {})


def derived_column(name: str, runs: pa.Table, rows: int) -> list[Any]:
    if not SOURCES[name]:
        return [1] * rows
    if not set(SOURCES[name]) <= set(runs.column_names):
        return [None] * rows
    pairs = list(zip(*(runs[source].to_pylist() for source in SOURCES[name])))
    if name == "overshot":
        return [None if seconds is None else overshoots(seconds, budget) for seconds, budget in pairs]
    defaults = default_params if name == "default_params" else default_options
    texts = {
        pair: None if pair[1] else to_json(dict(sorted(defaults(pair[0]).items()))) for pair in set(pairs)
    }
    return [texts[pair] for pair in pairs]


def stream(row: Mapping[str, Any], settings: Mapping[str, Any], params: Mapping[str, Any]) -> str:
    """`settings` are the row's options that are no files, and `params` all its parameters."""
    problem = row["problem"], row["instance_hash"], digest(sorted(settings.items()))[:16]
    parameters = sorted((name, str(value)) for name, value in params.items())
    budget = row["budget_evaluations"], row["budget_seconds"]
    return digest([problem, row["algorithm_name"], parameters, *budget, row["seed"]])[:32]
