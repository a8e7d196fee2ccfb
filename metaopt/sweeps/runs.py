"""A run before it is done."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..files.digest import digest, to_json
from ..model.budget import Budget
from ..runs.algorithm import Algorithm
from ..runs.identity import algorithm_hash, code_hash, revision_of, run_id, stream_of
from ..runs.task import Task
from .messages import Limits


@dataclass(frozen=True, eq=False)
class Instance:
    """A task with the budget and the limits that an experiment gives it.

    `source` is the instance as `load_problem` was given it, and `base` where relative paths start. For one
    that is `held` in memory it is the name. `entry` is its number among the experiment's problems.
    """

    task: Task
    budget: Budget
    limits: Limits
    source: str
    base: Path
    entry: int = 1
    held: Any = None

    @cached_property
    def columns(self) -> dict[str, Any]:
        task, reference = self.task, self.task.reference
        code = task.code.hash if task.code else None
        return {
            "problem": task.problem_name,
            "instance": task.instance_name,
            "instance_hash": task.instance_hash,
            "options": to_json(dict(sorted(task.options.items()))),
            "task_hash": self.task_hash_under({}, code),
            "problem_code": code,
            "problem_revision": revision_of(task.problem),
            "default_options": None if code else to_json(dict(sorted(task.default_options.items()))),
            "objective_names": [each.name for each in task.goal.reported],
            "maximise": [each.maximise for each in task.goal.reported],
            "best_known": reference.value if reference else None,
            "best_known_fleet": reference.fleet if reference else None,
            "best_known_source": reference.credit if reference else None,
            "budget_evaluations": self.budget.evaluations,
            "budget_seconds": self.budget.seconds,
            "target": self.budget.target,
            "target_fleet": self.budget.target_fleet,
            "limit_seconds": self.limits.seconds,
            "limit_memory_mb": self.limits.memory_mb,
        }

    def task_hash_under(self, default_options: Mapping[str, Any], code: str | None) -> str:
        """The column `task_hash` as a release with these defaults would have written it."""
        task = self.task
        options = task.options_hash_under(default_options) if default_options else task.options_hash
        return digest([task.problem_name, task.instance_hash, options, code])[:16]


def algorithm_columns(algorithm: Algorithm) -> dict[str, Any]:
    """The columns that tell one algorithm and its parameters from all others."""
    return {
        "algorithm_name": algorithm.name,
        "params": to_json(dict(sorted(algorithm.params.items()))),
        "algorithm_code": algorithm_hash(algorithm),
        "algorithm_revision": revision_of(algorithm),
        "default_params": to_json(dict(sorted(algorithm._defaults.items()))),
    }


class Run(NamedTuple):
    """`label` goes into the column `algorithm`, and is no part of the run's id."""

    instance: Instance
    algorithm: Algorithm
    seed: int
    label: str

    @property
    def id(self) -> str:
        return run_id(self.instance.task, self.algorithm, self.instance.budget, self.seed)

    def columns(self) -> dict[str, Any]:
        """Those that are known whether the run succeeds or not."""
        return {
            **self.instance.columns,
            **algorithm_columns(self.algorithm),
            "algorithm": self.label,
            "seed": self.seed,
            "stream": stream_of(self.instance.task, self.seed),
            "code_hash": code_hash(self.instance.task, self.algorithm),
        }
