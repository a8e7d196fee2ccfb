"""A run's budget and limits, from those that an experiment gives its algorithm, its problem and all runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..files.errors import InputError
from ..model.budget import Budget
from ..runs.algorithm import Algorithm
from ..runs.outside import Outside
from ..runs.task import Task
from .experiment import Experiment
from .formula import evaluate_formula
from .messages import Limits
from .runs import Instance


class Budgets:
    """The instances as each algorithm meets them. Algorithms whose budgets agree share the same objects."""

    def __init__(self, experiment: Experiment, instances: Sequence[Instance]) -> None:
        self._experiment, self._instances = experiment, instances
        self._made = {(each, each.budget): each for each in instances}

    def instances_for(self, number: int, algorithm: Algorithm) -> list[Instance]:
        """`number` is that of the algorithm's entry."""
        experiment, found = self._experiment, []
        for each in self._instances:
            budget = each.budget
            if experiment.algorithms[number - 1].budget:
                budget = budget_of(experiment, each.entry, each.task, number)
            if isinstance(algorithm, Outside):
                with experiment.field(f"algorithms[{number}]"):
                    budget = algorithm._held_budget(budget)
            if (each, budget) not in self._made:
                limits = limits_of(experiment, each.task, budget)
                self._made[each, budget] = replace(each, budget=budget, limits=limits)
            found.append(self._made[each, budget])
        if len({(each.columns["task_hash"], each.budget) for each in found}) < len(found):
            raise InputError(
                f"{experiment.source}, algorithms[{number}].budget: two instances differ in their budgets alone, "
                "and would be the same under this one"
            )
        return found


def budget_of(experiment: Experiment, problem: int, task: Task, algorithm: int | None = None) -> Budget:
    """An algorithm's own comes before a problem's, and that before the shared one.

    Evaluations and seconds are taken together from the first that gives either, and the target apart.
    """
    given = [
        (f"problems[{problem}].budget", experiment.problems[problem - 1].budget),
        ("budget", experiment.budget),
    ]
    owns = [(f"algorithms[{k}].budget", each.budget) for k, each in enumerate(experiment.algorithms, 1)]
    if algorithm:
        given.insert(0, owns[algorithm - 1])
    entries = [(field, entry) for field, entry in given if entry]
    ending = [(field, entry) for field, entry in entries if entry.ends_runs]
    if not ending and all(entry and entry.ends_runs for _, entry in owns):
        ending = [
            (field, entry) for field, entry in owns if entry
        ]  # no run gets this one unless it is its own
    field, entry = (ending or entries[::-1])[0]
    evaluations = _amount(experiment, f"{field}.evaluations", entry.evaluations, task)
    if isinstance(entry.evaluations, str):
        evaluations = max(round(evaluations), 1)
    seconds = _amount(experiment, f"{field}.seconds", entry.seconds, task)

    targets = ((field, each.target) for field, each in entries if each.target is not None)
    target_field, target = next(targets, ("budget", None))
    with experiment.field(f"{target_field}.target"):
        if target is not None and task.goal.is_front:
            raise InputError(f"a target needs a single objective, and {task.problem_name} is set to several")
        stop = task.target_fields(target)
    with experiment.field(field):
        return Budget(evaluations, seconds, **stop)


def limits_of(experiment: Experiment, task: Task, budget: Budget) -> Limits:
    seconds = _amount(experiment, "limits.seconds", experiment.limits.seconds, task)
    if budget.seconds:
        if seconds and seconds <= budget.seconds:
            raise InputError(
                f"{experiment.source}, limits.seconds: must be above the budget, which is "
                f"{budget.seconds:g} s for {task.instance_name}, not {seconds:g}"
            )
        seconds = seconds or 60 + 3 * budget.seconds
    return Limits(seconds, _amount(experiment, "limits.memory_mb", experiment.limits.memory_mb, task))


def _amount(experiment: Experiment, field: str, given: Any, task: Task) -> Any:
    if not isinstance(given, str):
        return given
    with experiment.field(field):
        value = evaluate_formula(given, task.problem.dimensions)
        if value <= 0:
            raise InputError(f"'{given}' is {value:g} for {task.instance_name}, and must be above 0")
    return value
