"""The experiment file: its keys and their types. What the names in it mean is `plan`'s business."""

import contextlib
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from ..files.errors import InputError, unknown_name
from ..files.reading import read_text, typing_hint
from ..store.format_1 import TUNED_FILE_HEADER

MOST_RUNS = 2_000_000
_LARGEST_SEED = 2**63 - 1


class Held(NamedTuple):
    """An instance in memory. Without a name it is called after its content."""

    name: str
    content: Any


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf


def _amount(value: Any) -> Any:
    if value is None or isinstance(value, str) or (_is_number(value) and value > 0):
        return value
    raise ValueError(f'must be a number above 0, or a formula such as "100 * n", not {value!r}')


def _target(value: Any) -> Any:
    if value is None or value == "best_known" or _is_number(value):
        return value
    raise ValueError(f'must be a finite number or "best_known", not {value!r}')


def _name(value: Any) -> Any:
    if isinstance(value, type) or (isinstance(value, str) and value):
        return value
    raise ValueError(f"must be a name or file.py:Name, not {value!r}")


def _seeds(value: Any) -> Any:
    if type(value) is int and 1 <= value <= MOST_RUNS:
        return range(value)
    if isinstance(value, list | tuple | range) and 1 <= len(value) <= MOST_RUNS:
        for seed in value:
            if type(seed) is not int or not 0 <= seed <= _LARGEST_SEED:
                raise ValueError(f"a seed must be a whole number from 0 to {_LARGEST_SEED}, not {seed!r}")
        if len(set(value)) < len(value):
            raise ValueError("holds a seed twice")
        return list(value)
    raise ValueError(f"must be a count from 1 to {MOST_RUNS:,}, or a list of seeds, not {value!r:.60}")


def _instances(value: Any) -> Any:
    """Texts name instances. Anything else is an instance itself, and becomes a `Held`."""
    if isinstance(value, Mapping):
        return [Held(_label(str(name)), _holdable(each)) for name, each in value.items()]
    listed = [value] if isinstance(value, str | Path) else value
    if isinstance(listed, list | tuple):
        return [str(each) if isinstance(each, str | Path) else Held("", _holdable(each)) for each in listed]
    return value


def _holdable(instance: Any) -> Any:
    if instance is None or isinstance(instance, str | Path | int | float):
        raise ValueError(f"must be a list of names, or hold instances themselves, not {instance!r:.60}")
    return instance


def _path(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _label(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise ValueError(f"must be one line of visible text, not {value!r}")
    return value


Amount = Annotated[Any, AfterValidator(_amount)]
Name = Annotated[Any, AfterValidator(_name)]
FileName = Annotated[str | None, BeforeValidator(_path)]


class _Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError(f"must be a table with the keys {', '.join(cls.model_fields)}")
        for key in value:
            if key not in cls.model_fields:
                raise unknown_name("key", key, cls.model_fields)
        return dict(value)


class BudgetEntry(_Table):
    evaluations: Amount = None
    seconds: Amount = None
    target: Annotated[Any, AfterValidator(_target)] = None

    @property
    def ends_runs(self) -> bool:
        return bool(self.evaluations or self.seconds)


class LimitsEntry(_Table):
    seconds: Amount = None
    memory_mb: Amount = None


class ProblemEntry(_Table):
    name: Name
    instances: Annotated[list[Any], BeforeValidator(_instances), Field(min_length=1)]
    options: dict[str, Any] = {}
    budget: BudgetEntry | None = None
    best_known: FileName = None


class AlgorithmEntry(_Table):
    name: Name
    label: Annotated[str, AfterValidator(_label)] | None = None
    params: dict[str, Any] = {}
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    tune: dict[str, Any] = {}
    budget: BudgetEntry | None = None
    command: Any = None
    files: list[Annotated[str, BeforeValidator(_path)]] = []
    parameters: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _tuned_from_params(cls, entry: Any) -> Any:
        """A command's parameter that is tuned but not declared has its value in params for a default."""
        tables = (
            [entry.get(key, {}) for key in ("params", "tune", "parameters")]
            if isinstance(entry, Mapping)
            else []
        )
        if not (
            tables and entry.get("name") == "command" and all(isinstance(each, Mapping) for each in tables)
        ):
            return entry
        params, tune, declared = map(dict, tables)
        for name in (params.keys() & tune.keys()) - declared.keys():
            ends = tune[name].values() if isinstance(tune[name], Mapping) else tune[name]
            is_real = isinstance(ends, Iterable) and any(isinstance(each, float) for each in ends)
            value = params.pop(name)
            declared[name] = float(value) if is_real and _is_number(value) else value
        return {**entry, "params": params, "parameters": dict(sorted(declared.items()))}

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if both := sorted(self.params.keys() & self.grid.keys()):
            raise ValueError(f"'{both[0]}' is in both params and grid; keep one")
        if self.name == "command" and self.command is None:
            raise ValueError('needs its arguments, as in command = ["./my-solver", "{instance}", "{output}"]')
        for key in ("command", "files", "parameters"):
            if key in self.model_fields_set and self.name != "command":
                hint = "; an algorithm's values go in params" if key == "parameters" else ""
                raise ValueError(f'{key} goes with name = "command" only{hint}')
        return self


class Experiment(_Table):
    """`seeds` is a sequence. `tuning` and each algorithm's `tune` are left for `tune` to check."""

    seeds: Annotated[Any, AfterValidator(_seeds)] = range(1)
    budget: BudgetEntry = BudgetEntry()
    limits: LimitsEntry = LimitsEntry()
    problems: Annotated[list[ProblemEntry], Field(min_length=1)]
    algorithms: Annotated[list[AlgorithmEntry], Field(min_length=1)]
    tuning: dict[str, Any] = {}
    best_known: FileName = None

    _path: Path | None = PrivateAttr(None)
    _is_tuned_in_format_1: bool = PrivateAttr(False)
    """Such a file names only what differs from the defaults of its time."""

    @property
    def source(self) -> str:
        return str(self._path or "the experiment")

    @property
    def base(self) -> Path:
        """The folder that relative paths start from."""
        return self._path.absolute().parent if self._path else Path.cwd()

    @contextlib.contextmanager
    def field(self, name: str) -> Iterator[None]:
        """Put the file and the field before the message of any `InputError` raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.source}, {name}: {error}") from None


def read_experiment(experiment: str | Path | Mapping[str, Any]) -> Experiment:
    """An experiment from its TOML file, or from a dict of the same shape."""
    if isinstance(experiment, Mapping):
        path, text, content = None, "", experiment
    elif isinstance(experiment, str | Path):
        path = Path(experiment)
        text = read_text(path)
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            found = re.search(r"at line (\d+)", str(error))
            hint = typing_hint(text.split("\n")[int(found[1]) - 1]) if found else ""
            raise InputError(f"{path}: not valid TOML: {error}{hint}") from None
    else:
        raise InputError(f"an experiment is the path of a TOML file, or a dict, not {experiment!r:.60}")
    try:
        checked = Experiment.model_validate(content)
    except ValidationError as errors:
        raise InputError(_explain(str(path or "the experiment"), errors.errors()[0])) from None
    for number, entry in enumerate(checked.problems if path else (), 1):
        if not all(isinstance(each, str) for each in entry.instances):
            raise InputError(
                f"{path}, problems[{number}].instances: must be a list of files, names or generators"
            )
    checked._path, checked._is_tuned_in_format_1 = path, text.startswith(TUNED_FILE_HEADER)
    return checked


def _explain(source: str, error: Mapping[str, Any]) -> str:
    field = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in error["loc"])[1:]
    match error["type"]:
        case "value_error":
            reason = str(error["ctx"]["error"])
        case "missing":
            reason = "is missing"
        case "too_short":
            reason = "may not be empty"
        case "list_type" if field in ("problems", "algorithms"):
            reason = f"must be a list of tables; write [[{field}]] above each"
        case "dict_type":
            reason = f"must be a table, not {error['input']!r:.60}"
        case _:
            reason = f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r:.60}"
    return f"{source}, {field}: {reason}" if field else f"{source}: {reason}"
