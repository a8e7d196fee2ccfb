"""What is tuned of each algorithm: its declared parameters, as the experiment fixes or narrows them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from optuna import Trial

from ..algorithms.registry import load_algorithm
from ..files.errors import InputError, unknown_name
from ..model.parameters import AUTO, Parameter, show
from ..runs.algorithm import Algorithm
from ..sweeps.budgets import Budgets
from ..sweeps.experiment import AlgorithmEntry, Experiment
from ..sweeps.plan import label_of, named_by
from ..sweeps.runs import Instance
from .origin import Origin

_RANGE_KEYS = ("low", "high", "log", "choices")
# Optuna's name for the choice between a number and a default that is none, such as "auto".
KEEP = "{}.default"


@dataclass(frozen=True)
class Dimension:
    """Either `choices` or a range. With `may_keep`, a default that is no number is a candidate too."""

    choices: tuple[Any, ...] = ()
    low: Any = None
    high: Any = None
    log: bool = False
    may_keep: bool = False

    def holds(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return self.may_keep if value in (AUTO, None) else self.low <= value <= self.high

    def suggest(self, trial: Trial, name: str, default: Any) -> Any:
        if self.choices:
            return trial.suggest_categorical(name, self.choices)
        if self.may_keep and trial.suggest_categorical(KEEP.format(name), (True, False)):
            return default
        if isinstance(self.low, int):
            return trial.suggest_int(name, self.low, self.high, log=self.log)
        # Four digits can be printed in a paper, and what is printed is what was run.
        value = float(f"{trial.suggest_float(name, self.low, self.high, log=self.log):.4g}")
        return min(max(value, self.low), self.high)

    def describe(self, default: Any) -> str:
        if self.choices:
            return ", ".join(map(show, self.choices))
        ending = (", log scale" if self.log else "") + (f", or {show(default)}" if self.may_keep else "")
        return f"{self.low:g} to {self.high:g}{ending}"


@dataclass(frozen=True)
class SearchSpace:
    """`default` has the experiment's fixed `params`. A dimension follows those that it depends on.

    `declared`, `defaults` and `dimensions` are in the terms of `origin`, the release that began the study.
    """

    label: str
    entry: AlgorithmEntry
    default: Algorithm
    origin: Origin
    declared: dict[str, Parameter]
    defaults: dict[str, Any]
    dimensions: dict[str, Dimension]
    notes: list[str]
    budgeted: dict[Instance, Instance] = field(default_factory=dict)
    """Each instance with the budget that this algorithm has on it."""

    def first_trial(self) -> dict[str, Any]:
        """The defaults in Optuna's terms, as far as they lie in the space."""
        values = {}
        for name, dimension in self.dimensions.items():
            value = self.defaults[name]
            if dimension.holds(value) and self.matters(name, self.defaults):
                values[KEEP.format(name) if dimension.may_keep else name] = dimension.may_keep or value
        return values

    def suggest(self, trial: Trial) -> dict[str, Any]:
        """Every parameter's value. Trial 0 has the defaults, also those that lie outside the space."""
        params = dict(self.defaults)
        for name, dimension in self.dimensions.items():
            if self.matters(name, params) and (trial.number or dimension.holds(params[name])):
                value = dimension.suggest(trial, name, params[name])
                params[name] = value if trial.number else params[name]
        return params

    def matters(self, name: str, params: Mapping[str, Any]) -> bool:
        conditions = self.declared[name].when or {}
        return all(params[key] in values and self.matters(key, params) for key, values in conditions.items())

    def build(self, params: Mapping[str, Any]) -> Algorithm:
        """From the class as it was loaded: a file that is edited meanwhile does not enter the study."""
        return _build(self.default, params, self.declared)

    def in_own_names(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Of a stored run's parameters, those that the study knows."""
        today, names = self.default._renamed(params), self.default._new_names()
        return {name: today.get(names.get(name, name), default) for name, default in self.defaults.items()}

    def changes(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in params.items() if value != self.defaults[name]}


def _build(like: Algorithm, params: Mapping[str, Any], declared: Mapping[str, Parameter]) -> Algorithm:
    known = like.declared().keys() | like._new_names().keys()
    kept = {name: each for name, each in params.items() if name in known or each != declared[name].default}
    algorithm = type(like)(**kept)
    algorithm.code = like.code
    return algorithm


def load_spaces(
    experiment: Experiment, instances: Sequence[Instance], origins: Mapping[str, Origin]
) -> list[SearchSpace]:
    """`origins` are those of the studies that have begun, by label."""
    defaults = []
    for number, entry in enumerate(experiment.algorithms, 1):
        with experiment.field(f"algorithms[{number}]"):
            defaults.append(load_algorithm(named_by(experiment, entry), entry.params, base=experiment.base))
    uses = Counter(each.name for each, entry in zip(defaults, experiment.algorithms) if not entry.label)

    spaces: dict[str, SearchSpace] = {}
    budgets = Budgets(experiment, instances)
    for number, (entry, default) in enumerate(zip(experiment.algorithms, defaults), 1):
        label = label_of(entry, default.name, {}, uses[default.name] > 1)
        with experiment.field(f"algorithms[{number}]"):
            if label in spaces:
                raise InputError(f"two algorithms would be stored as '{label}'; give each a label of its own")
            spaces[label] = _space(
                label, entry, default, origins.get(label) or Origin.now(default, instances)
            )
        spaces[label].budgeted.update(zip(instances, budgets.instances_for(number, default)))
        for instance in instances:
            with experiment.field(f"{label} on {instance.task.instance_name}"):
                default.require(instance.task)
    if not any(space.dimensions for space in spaces.values()):
        raise InputError(
            f"{experiment.source}: there is nothing to tune. A parameter is tuned if it has choices or both "
            "low and high, and is not fixed in params; or give it a range, as in tune = { NAME = [1, 10] }"
        )
    return list(spaces.values())


def _space(label: str, entry: AlgorithmEntry, default: Algorithm, origin: Origin) -> SearchSpace:
    declared, today = origin.declared(default), default.declared()
    own_names = {default._new_names().get(name, name): name for name in declared}
    tables = {
        key: {own_names.get(name, name): each for name, each in default._renamed(getattr(entry, key)).items()}
        for key in ("params", "grid", "tune")
    }
    entry = entry.model_copy(update=tables)
    declared |= {
        name: today[name]
        for table in tables.values()
        for name in table
        if name in today.keys() - declared.keys()
    }
    defaults = {
        name: each.convert(entry.params.get(name, each.default), name) for name, each in declared.items()
    }
    default = _build(default, defaults, declared)
    given = {name: {"choices": values} for name, values in entry.grid.items()} | entry.tune
    for name in given:
        if name not in declared:
            raise unknown_name(f"{default.name} parameter", name, declared)
        if name in entry.tune and (name in entry.params or name in entry.grid):
            other = "params" if name in entry.params else "grid"
            raise InputError(f"'{name}' is in both {other} and tune; keep one")

    dimensions: dict[str, Dimension] = {}
    notes, idle = [], set()
    for name in _conditions_first(declared):
        parameter = declared[name]
        dimension = _narrowed(name, parameter, given[name]) if name in given else _declared(name, parameter)
        for key, values in (parameter.when or {}).items():
            reach = dimensions.get(key) or Dimension((defaults[key],))
            if key in idle or not any(map(reach.holds, values)):
                idle.add(name)
        if name in idle and dimension and name in given:
            notes.append(f"{name} of {label} is not tuned: it has no effect under the other parameters.")
        elif name not in idle and name not in entry.params:
            if dimension:
                dimensions[name] = dimension
            elif given.get(name, parameter.tune) and parameter.value_type in (int, float):
                notes.append(f"{name} of {label} is not tuned: it has no range.")
    return SearchSpace(label, entry, default, origin, declared, defaults, dimensions, notes)


def _conditions_first(declared: Mapping[str, Parameter]) -> list[str]:
    for name, parameter in declared.items():
        for key, values in (parameter.when or {}).items():
            if key not in declared:
                raise unknown_name(f"parameter in the `when` of '{name}':", key, declared)
            if not isinstance(values, tuple | list):
                raise InputError(f"the `when` of '{name}' must give a tuple of values, such as ({values!r},)")
    try:
        sorter = TopologicalSorter({name: list(each.when or ()) for name, each in declared.items()})
        return list(sorter.static_order())
    except CycleError as error:
        raise InputError(f"parameters depend on each other by `when`: {', '.join(error.args[1])}") from None


def _choices_of(parameter: Parameter) -> tuple[Any, ...]:
    if parameter.choices or parameter.value_type is not bool:
        return tuple(parameter.choices)
    return tuple(dict.fromkeys((True, False, parameter.default)))


def _declared(name: str, parameter: Parameter) -> Dimension | None:
    if not parameter.tune:
        return None
    if choices := _choices_of(parameter):
        some = parameter.tune if isinstance(parameter.tune, tuple | list) else ()
        if some and all(isinstance(each, str | bool) and each in choices for each in some):
            choices = tuple(some)
        return Dimension(choices) if len(choices) > 1 else None
    ends = (parameter.low, parameter.high) if parameter.tune is True else parameter.tune
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the `tune` of '{name}' must be (low, high), True or False, not {ends!r:.60}")
    if None in ends or ends[0] == ends[1] or parameter.value_type not in (int, float):
        return None
    low, high = _ends(name, parameter, *ends)
    return Dimension((), low, high, parameter.log and low > 0, parameter.default in (AUTO, None))


def _narrowed(name: str, parameter: Parameter, given: Any) -> Dimension | None:
    if isinstance(given, bool):
        return _declared(name, replace(parameter, tune=given and (parameter.tune or True)))
    is_number = parameter.value_type in (int, float) and not parameter.choices
    if isinstance(given, list | tuple):
        if is_number and len(given) != 2:
            raise InputError(
                f"tune.{name} is a range, written [low, high]; list single values as {{ choices = [...] }}"
            )
        given = dict(zip(("low", "high"), given)) if is_number else {"choices": given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"tune.{name} must be a list, a table, true or false; to fix a value, put it in params"
        )
    for key in given:
        if key not in _RANGE_KEYS:
            raise unknown_name(f"key of tune.{name}", key, _RANGE_KEYS)

    if "choices" in given or not is_number:
        choices = given.get("choices")
        if len(given) > 1 or not isinstance(choices, list | tuple) or not choices:
            raise InputError(f"tune.{name} takes a list of choices, and then no low, high or log")
        values = [parameter.convert(each, f"'{name}'") for each in choices]
        plain = (each if isinstance(each, int | float | None) else str(each) for each in values)
        return Dimension(tuple(dict.fromkeys(plain)))
    usual = parameter.tune if isinstance(parameter.tune, tuple | list) else (parameter.low, parameter.high)
    ends = given.get("low", usual[0]), given.get("high", usual[1])
    if None in ends:
        raise InputError(f"tune.{name} needs both low and high")
    low, high = _ends(name, parameter, *ends)
    log = Parameter(False).convert(given.get("log", parameter.log and low > 0), f"tune.{name}.log")
    if log and low <= 0:
        raise InputError(f"tune.{name} needs a low above 0 for a log scale, not {low:g}")
    return Dimension((), low, high, log)


def _ends(name: str, parameter: Parameter, *ends: Any) -> tuple[Any, Any]:
    low, high = (parameter.convert(end, f"each end of the range of '{name}'") for end in ends)
    if AUTO in (low, high) or low >= high:
        raise InputError(f"the range of '{name}' must be two numbers, the lower first, not {low} and {high}")
    return low, high
