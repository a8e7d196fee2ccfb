"""Bringing stored runs into line with an experiment that has changed since they were made.

A name must mean one thing in a folder, or means over its rows would mix old and new. So a stored run that
the experiment now knows by another name is renamed, and one whose name now means something else is moved
to DIR/superseded. It comes back if the experiment asks for it again.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from .plan import Plan
from .runs import Instance, Run, algorithm_columns
from .writer import Writer

SUPERSEDED = "superseded"
_NAME = ("problem", "instance", "options")
_ALGORITHM = ("algorithm_name", "params", "algorithm_code")
_BUDGET = ("budget_evaluations", "budget_seconds", "target", "target_fleet")
_RENAMED = (*_NAME, "best_known", "best_known_fleet")
_COLUMNS = [
    *("run_id", "algorithm", "seed", "status", "task_hash", "problem_code"),
    *("objective", "fleet", "feasible"),
    *_RENAMED,
    *_ALGORITHM,
    *_BUDGET,
]

_log = logging.getLogger(__name__)


def reconcile(writer: Writer, plan: Plan) -> Counter[str]:
    """Returns how many runs of each status stay in the folder although the plan does not hold them."""
    judge = _Judge(plan)
    aside = Writer(writer.folder / SUPERSEDED)
    unplanned: Counter[str] = Counter()
    moved = 0
    for rows in writer.scan(_COLUMNS):
        stale = {row["run_id"] for row in rows if judge.is_stale(row)}
        writer.move(stale, aside)
        moved += len(stale)
    for rows in aside.scan(_COLUMNS):
        aside.move(
            [row["run_id"] for row in rows if judge.is_covered(row) and not judge.is_stale(row)], writer
        )
    for rows in writer.scan(_COLUMNS):
        writer.update({row["run_id"]: changes for row in rows if (changes := judge.changes(row))})
        unplanned.update(row["status"] for row in rows if not judge.is_planned(row))
    if moved:
        _log.warning(
            f"{moved:,} stored runs were made with another instance, code, budget or parameters than their "
            f"names now stand for; they were moved to {aside.folder}"
        )
    return unplanned


def _values(columns: Mapping[str, Any], names: tuple[str, ...]) -> tuple[Any, ...]:
    return tuple(columns[name] for name in names)


class _Judge:
    def __init__(self, plan: Plan) -> None:
        self._algorithms = plan.algorithms
        self._seeds = plan.seeds if isinstance(plan.seeds, range) else set(plan.seeds)
        self._labels = {
            _values(algorithm_columns(each), _ALGORITHM): label for label, each in plan.algorithms.items()
        }
        self._instances = {_values(each.columns, ("task_hash", *_BUDGET)): each for each in plan.instances}
        self._names = {_values(each.columns, _NAME) for each in plan.instances}
        self._codes = defaultdict(set)
        for each in plan.instances:
            self._codes[each.columns["problem"]].add(each.columns["problem_code"])

    def is_covered(self, row: Mapping[str, Any]) -> bool:
        """Whether the plan has the row's instance, budget and algorithm, with whatever seeds."""
        return bool(self._instance(row) and self._label(row))

    def is_planned(self, row: Mapping[str, Any]) -> bool:
        return self.is_covered(row) and row["seed"] in self._seeds

    def is_stale(self, row: Mapping[str, Any]) -> bool:
        instance, label = self._instance(row), self._label(row)
        if instance and label:
            return Run(instance, self._algorithms[label], row["seed"], label).id != row["run_id"]
        codes = self._codes.get(row["problem"])
        return (
            (not instance and _values(row, _NAME) in self._names)
            or (not label and row["algorithm"] in self._algorithms)
            or (codes is not None and row["problem_code"] not in codes)
        )

    def changes(self, row: Mapping[str, Any]) -> dict[str, Any]:
        now = {"algorithm": self._label(row) or row["algorithm"]}
        if instance := self._instance(row):
            now |= {name: instance.columns[name] for name in _RENAMED}
        changes = {name: value for name, value in now.items() if value != row[name]}
        if instance and changes and row["feasible"] and row["objective"] is not None:
            changes["gap"] = instance.task.gap(row["objective"], row["fleet"])
        return changes

    def _instance(self, row: Mapping[str, Any]) -> Instance | None:
        return self._instances.get(_values(row, ("task_hash", *_BUDGET)))

    def _label(self, row: Mapping[str, Any]) -> str | None:
        return self._labels.get(_values(row, _ALGORITHM))
