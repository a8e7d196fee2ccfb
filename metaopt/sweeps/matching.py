"""Which instance and algorithm of an experiment a stored run answers, whatever release made it.

A row answers if what the user says now, read with the defaults of the row's own time, is what the row holds.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..files.digest import to_json
from ..runs.algorithm import Algorithm
from ..runs.identity import algorithm_hash, changed_params, revision_of
from ..runs.outside import Outside
from ..runs.user_code import UserCode
from .runs import Instance

Row = Mapping[str, Any]

_PLACE = ("problem", "instance_hash", "budget_evaluations", "budget_seconds", "target", "target_fleet")
_TASK = (*_PLACE, "task_hash", "problem_code", "default_options")
_ALGORITHM = ("algorithm", "algorithm_name", "algorithm_code", "params", "default_params")
COLUMNS = [
    "run_id",
    "seed",
    "status",
    "stream",
    "algorithm_revision",
    "problem_revision",
    *_TASK,
    *_ALGORITHM,
]


class Revisions(NamedTuple):
    """`knows_constants` is False for a row of format 1 whose user's code reads values that it does not hold."""

    algorithm: int
    problem: int
    knows_constants: bool = True


def current_revisions(instance: Instance, algorithm: Algorithm) -> Revisions:
    return Revisions(revision_of(algorithm), instance.columns["problem_revision"])


def stored_revisions(row: Row, instance: Instance, algorithm: Algorithm) -> Revisions:
    codes = instance.columns["problem_code"], algorithm_hash(algorithm)
    is_exact = (row["problem_code"], row["algorithm_code"]) == codes
    return Revisions(row["algorithm_revision"], row["problem_revision"], is_exact)


def values(row: Row, names: Iterable[str]) -> tuple[Any, ...]:
    return tuple(row[name] for name in names)


def is_same_code(code: UserCode | None, stored: str | None, row: Row) -> bool:
    if code is None:
        return stored is None
    return stored == code.hash or (stored == code.source_hash and row["stream"] is None)


def has_code_of(row: Row, algorithm: Algorithm) -> bool:
    if isinstance(algorithm, Outside):
        return row["algorithm_code"] == algorithm_hash(algorithm)
    return is_same_code(algorithm.code, row["algorithm_code"], row)


class Matcher:
    def __init__(self, instances: Iterable[Instance], algorithms: Mapping[str, Algorithm]) -> None:
        self._algorithms = algorithms
        self._by_place = defaultdict(list)
        for each in instances:
            self._by_place[values(each.columns, _PLACE)].append(each)
        self._by_params = {(each.name, _plain(each.params)): label for label, each in algorithms.items()}
        self._instances: dict[tuple[Any, ...], Instance | None] = {}
        self._labels: dict[tuple[Any, ...], list[str]] = {}

    def instance(self, row: Row) -> Instance | None:
        key = *values(row, _TASK), row["stream"] is None
        if key not in self._instances:
            defaults = json.loads(row["default_options"] or "{}")
            self._instances[key] = next(
                (
                    each
                    for each in self._by_place.get(values(row, _PLACE), ())
                    if is_same_code(each.task.code, row["problem_code"], row)
                    and each.task_hash_under(defaults, row["problem_code"]) == row["task_hash"]
                ),
                None,
            )
        return self._instances[key]

    def labels(self, row: Row) -> list[str]:
        """The likeliest first. There are several where one algorithm has several budgets."""
        key = *values(row, _ALGORITHM), row["stream"] is None
        if key not in self._labels:
            likely = row["algorithm"], self._by_params.get((row["algorithm_name"], row["params"]), "")
            labels = (
                label for label in dict.fromkeys((*likely, *self._algorithms)) if label in self._algorithms
            )
            self._labels[key] = [label for label in labels if _answers(row, self._algorithms[label])]
        return self._labels[key]


def _plain(params: Mapping[str, Any]) -> str:
    return to_json(dict(sorted(params.items())))


def _answers(row: Row, algorithm: Algorithm) -> bool:
    if algorithm.name != row["algorithm_name"] or not has_code_of(row, algorithm):
        return False
    stored = algorithm._renamed(json.loads(row["params"]))
    then = algorithm._renamed(json.loads(row["default_params"] or to_json(algorithm._defaults)))
    said = {name: algorithm.params[name] for name in algorithm._given if name in stored}
    meant = {name: then.get(name, value) for name, value in stored.items()} | said | changed_params(algorithm)
    return json.loads(to_json(meant)) == stored
