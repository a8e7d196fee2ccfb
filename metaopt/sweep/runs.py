"""A run before it is done."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..core.algorithm import Algorithm
from ..core.budget import Budget
from ..core.digest import digest, to_json
from ..core.runner import code_hash, run_id
from ..core.task import Task
from .messages import Limits


@dataclass(frozen=True, eq=False)
class Instance:
    """A task with the budget and the limits that an experiment gives it.

    `source` is the instance as `load_problem` was given it, and `base` where relative paths start.
    """

    task: Task
    budget: Budget
    limits: Limits
    source: str
    base: Path

    @cached_property
    def columns(self) -> dict[str, Any]:
        task, reference = self.task, self.task.reference
        code = task.code.hash if task.code else None
        return {
            "problem": task.problem_name,
            "instance": task.instance_name,
            "instance_hash": task.instance_hash,
            "options": to_json(dict(sorted(task.options.items()))),
            "task_hash": digest([task.problem_name, task.instance_hash, task.options_hash, code])[:16],
            "problem_code": code,
            "objective_names": [each.name for each in task.goal.reported],
            "maximise": [each.maximise for each in task.goal.reported],
            "best_known": reference.value if reference else None,
            "best_known_fleet": reference.fleet if reference else None,
            "budget_evaluations": self.budget.evaluations,
            "budget_seconds": self.budget.seconds,
            "target": self.budget.target,
            "target_fleet": self.budget.target_fleet,
            "limit_seconds": self.limits.seconds,
            "limit_memory_mb": self.limits.memory_mb,
        }


def algorithm_columns(algorithm: Algorithm) -> dict[str, Any]:
    """The columns that tell one algorithm and its parameters from all others."""
    return {
        "algorithm_name": algorithm.name,
        "params": to_json(dict(sorted(algorithm.params.items()))),
        "algorithm_code": algorithm.code.hash if algorithm.code else None,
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
            "code_hash": code_hash(self.instance.task, self.algorithm),
        }
