"""From an experiment to its runs: every instance loaded, every algorithm checked, every budget worked out."""

import itertools
import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..algorithms.registry import find_algorithm, load_algorithm
from ..files.errors import InputError, RunError
from ..model.budget import Budget
from ..model.parameters import show
from ..runs.algorithm import Algorithm
from ..runs.loading import expand_instances, load_problem
from ..runs.runner import prepare
from ..runs.task import Task
from ..solvers.command import command_class, find_program
from ..store import format_1
from .best_known import BestKnownFile
from .budgets import Budgets, budget_of, limits_of
from .experiment import MOST_RUNS, AlgorithmEntry, Experiment, Held
from .runs import Instance, Run, algorithm_columns

# Only to put runs under an evaluation budget in order, and to weigh them in the time remaining.
_SECONDS_PER_GENE = 1e-8

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """Every algorithm, by label, on every instance with every seed. The longest runs come first.

    `budgeted` holds, by label, the `instances` in their order with the budget that this algorithm has.
    """

    instances: list[Instance]
    algorithms: dict[str, Algorithm]
    seeds: Sequence[int]
    budgeted: dict[str, list[Instance]]

    def __len__(self) -> int:
        return len(self.instances) * len(self.algorithms) * len(self.seeds)

    def __iter__(self) -> Iterator[Run]:
        cells = [
            (self.budgeted[label][k], label) for k in range(len(self.instances)) for label in self.algorithms
        ]
        for instance, label in sorted(cells, key=lambda cell: expected_seconds(cell[0]), reverse=True):
            for seed in self.seeds:
                yield Run(instance, self.algorithms[label], seed, label)


def make_plan(experiment: Experiment) -> Plan:
    variants = sum(math.prod(map(len, entry.grid.values())) for entry in experiment.algorithms)
    _check_size(experiment, 1, variants)
    instances = sorted(load_instances(experiment, variants), key=expected_seconds, reverse=True)
    algorithms, budgeted = _load_algorithms(experiment, Budgets(experiment, instances))
    for label, algorithm in algorithms.items():
        for instance in instances:
            with experiment.field(f"{label} on {instance.task.instance_name}"):
                algorithm.require(instance.task)
    return Plan(instances, algorithms, experiment.seeds, budgeted)


def expected_seconds(instance: Instance) -> float:
    """Exact under a time budget alone, and a rough guess otherwise."""
    evaluations = instance.budget.evaluations or math.inf
    guess = evaluations * max(instance.task.problem.size, 1) * _SECONDS_PER_GENE
    return min(guess, instance.budget.seconds or math.inf)


def compile_all(instances: Sequence[Instance], algorithms: Sequence[Algorithm]) -> None:
    """Meet a kernel that does not compile or fails its trial before any run starts, and fill the cache."""
    alike: dict[tuple[type, str], list[Task]] = defaultdict(list)
    for task in sorted((each.task for each in instances), key=lambda task: -task.problem.size):
        alike[type(task.problem), task.options_hash].append(task)
    # Each instance has its trial where it runs. A mistake that spares some instance fails only the others' runs.
    mistakes: dict[type, str] = {}
    passed = set()
    for (kind, _), tasks in alike.items():
        for task in tasks:
            try:
                for algorithm in algorithms:
                    prepare(task, algorithm)
            except RunError as error:
                mistakes.setdefault(kind, f"{task.problem_name} on {task.instance_name}: {error}")
            else:
                passed.add(kind)
                break
    for kind, mistake in mistakes.items():
        if kind not in passed:
            raise RunError(mistake)


def load_instances(experiment: Experiment, variants: int = 1) -> list[Instance]:
    """The instances in the file's order, each content once. `variants` counts the algorithms to be run."""
    sources: list[tuple[int, str | Held]] = []
    for number, entry in enumerate(experiment.problems, 1):
        with experiment.field(f"problems[{number}]"):
            names = [each for each in entry.instances if isinstance(each, str)]
            sources += [(number, each) for each in expand_instances(entry.name, names, experiment.base)]
            sources += [(number, each) for each in entry.instances if isinstance(each, Held)]
    _check_size(experiment, len(sources), variants)

    by_name: dict[tuple[str, ...], Instance] = {}
    by_content: dict[tuple[str, Budget], Instance] = {}
    for instance in _loaded(experiment, sources):
        task, budget, source, number = instance.task, instance.budget, instance.source, instance.entry
        columns = instance.columns
        same = by_content.setdefault((columns["task_hash"], budget), instance)
        if same is not instance:
            if same.task.instance_name != task.instance_name:
                _log.warning(f"{source} is the same as {same.source}, which alone is run")
            continue
        namesake = by_name.setdefault((task.problem_name, task.instance_name, columns["options"]), instance)
        if namesake is not instance:
            raise InputError(
                f"{experiment.source}, problems[{number}]: "
                + (
                    f"{source} is listed with two budgets; give each budget a sweep and a folder of its own"
                    if namesake.columns["task_hash"] == columns["task_hash"]
                    else f"{namesake.source} and {source} differ in content or code, but both would be stored as "
                    f"'{task.instance_name}' of {task.problem_name}; rename one"
                )
            )
    return list(by_name.values())


def _loaded(experiment: Experiment, sources: list[tuple[int, str | Held]]) -> Iterator[Instance]:
    files: dict[str, BestKnownFile] = {}
    lacking = defaultdict(list)
    for number, given in sources:
        entry = experiment.problems[number - 1]
        held = given.content if isinstance(given, Held) else None
        with experiment.field(f"problems[{number}]"):
            options = format_1.default_options(entry.name) if experiment._is_tuned_in_format_1 else {}
            task = load_problem(
                entry.name, given if held is None else held, options | entry.options, base=experiment.base
            )
            if isinstance(given, Held):
                task.instance_name = given.name or task.instance_name
            source = given if isinstance(given, str) else task.instance_name
            if (name := entry.best_known or experiment.best_known) and not task.goal.is_front:
                if name not in files:
                    files[name] = BestKnownFile(experiment.base / Path(name).expanduser())
                task.reference = files[name].reference(task, source) or task.reference
                if task.reference is None:
                    lacking[files[name].path].append(task.instance_name)
        budget = budget_of(experiment, number, task)
        yield Instance(
            task, budget, limits_of(experiment, task, budget), source, experiment.base, number, held
        )
    for path, names in lacking.items():
        _log.warning(f"{path} has no value for {', '.join(names[:5])}{', ...' if len(names) > 5 else ''}")


def _check_size(experiment: Experiment, instances: int, variants: int) -> None:
    if (runs := instances * variants * len(experiment.seeds)) > MOST_RUNS:
        raise InputError(
            f"{experiment.source}: asks for at least {runs:,} runs, and a sweep may have {MOST_RUNS:,}; "
            "use fewer seeds or a smaller grid, or split the experiment"
        )


def named_by(experiment: Experiment, entry: AlgorithmEntry) -> str | type:
    """An entry's algorithm as `load_algorithm` takes it."""
    if entry.command is None:
        return entry.name
    program = find_program(entry.command, entry.files, experiment.base)
    values = {name: [value] for name, value in entry.params.items()} | entry.grid
    return command_class(program, entry.parameters, values)


def label_of(entry: AlgorithmEntry, name: str, point: Mapping[str, Any], is_shared: bool) -> str:
    """Where entries would share a name, their parameters and their own budgets tell them apart."""
    budget = entry.budget.model_dump(exclude_none=True) if entry.budget else {}
    told = budget | entry.params if is_shared and not entry.label else {}
    return label_with(entry.label or name, {**told, **point})


def _load_algorithms(
    experiment: Experiment, budgets: Budgets
) -> tuple[dict[str, Algorithm], dict[str, list[Instance]]]:
    variants = []
    for number, entry in enumerate(experiment.algorithms, 1):
        with experiment.field(f"algorithms[{number}]"):
            name = named_by(experiment, entry)
        for values in itertools.product(*entry.grid.values()):
            point = dict(zip(entry.grid, values))
            with experiment.field(f"algorithms[{number}]"):
                params = _with_former_defaults(experiment, entry, entry.params | point)
                variants.append((number, point, load_algorithm(name, params, base=experiment.base)))

    unlabelled = {
        number: each.name for number, _, each in variants if not experiment.algorithms[number - 1].label
    }
    uses = Counter(unlabelled.values())
    algorithms: dict[str, Algorithm] = {}
    budgeted: dict[str, list[Instance]] = {}
    twins: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for number, point, algorithm in variants:
        entry = experiment.algorithms[number - 1]
        label = label_of(entry, algorithm.name, point, uses[algorithm.name] > 1)
        instances = budgets.instances_for(number, algorithm)
        alike = twins[tuple(algorithm_columns(algorithm).values())]
        twin = next((each for each in alike if set(budgeted[each]) & set(instances)), None)
        if twin and budgeted[twin] == instances:
            _log.warning(f"{label} is the same as {twin}, which alone is run")
        elif twin:
            shared = next(each for each in instances if each in budgeted[twin])
            raise InputError(
                f"{experiment.source}, algorithms[{number}].budget: on {shared.task.instance_name}, {label} and "
                f"{twin} would be the same runs; give each a sweep and a folder of its own"
            )
        elif label in algorithms:
            raise InputError(
                f"{experiment.source}, algorithms[{number}].label: two algorithms would be stored as '{label}'; "
                "give each a label of its own"
            )
        else:
            algorithms[label], budgeted[label] = algorithm, instances
            alike.append(label)
    return algorithms, budgeted


def _with_former_defaults(
    experiment: Experiment, entry: AlgorithmEntry, params: dict[str, Any]
) -> dict[str, Any]:
    # An entry without a label was added by hand.
    if not (experiment._is_tuned_in_format_1 and entry.label and format_1.default_params(entry.name)):
        return params
    kind = find_algorithm(entry.name)[0]
    former = kind._renamed(format_1.default_params(entry.name))
    return {name: value for name, value in former.items() if name in kind.declared()} | kind._renamed(params)


def label_with(name: str, params: Mapping[str, Any]) -> str:
    settings = ",".join(f"{key}={show(params[key])}" for key in sorted(params))
    return f"{name}[{settings}]" if settings else name
