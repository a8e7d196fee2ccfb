"""Finds a problem and an instance by name, and makes a `Task` of them."""

import fnmatch
import glob
import importlib
import inspect
import re
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..files.digest import digest
from ..files.errors import InputError, unknown_name
from ..jit.data import Data
from ..jit.fingerprint import is_users
from ..jit.messages import Place
from ..model import goal as goals
from ..model.parameters import Parameter, resolve
from ..model.problem import InstanceSet, Problem
from ..model.references import PublicFile, bundled_files, catalogue, catalogued_options, listed_references
from ..model.spaces import Space
from ..search.binding import check_contract
from .task import Task
from .user_code import UserCode, code_of, is_file_name, load_class, user_error


@cache
def problem_modules() -> dict[str, str]:
    """The built-in problems' names and modules. None is imported."""
    root = Path(importlib.import_module("metaopt.problems").__path__[0])
    found = {}
    for path in (*root.glob("*/[!_]*.py"), *root.glob("*/*/problem.py")):
        steps = path.relative_to(root).with_suffix("").parts
        if steps[0] != "common":
            found[steps[1].replace("_", "-")] = ".".join(("metaopt.problems", *steps))
    return dict(sorted(found.items()))


def find_problem(problem: str | type, base: Path | None = None) -> tuple[type[Problem], UserCode | None]:
    if isinstance(problem, type) and issubclass(problem, Problem):
        return problem, code_of(problem)
    if not isinstance(problem, str):
        raise InputError(f"a problem is a name, 'file.py:Name' or a subclass of Problem, not {problem!r:.60}")
    if is_file_name(problem):
        return load_class(problem, Problem, base)
    name = problem.lower()
    if name not in problem_modules():
        raise unknown_name("problem", problem, problem_modules())
    members = vars(importlib.import_module(problem_modules()[name])).values()
    return next(
        each for each in members if isinstance(each, type) and getattr(each, "name", "") == name
    ), None


def generator_arguments(kind: type[Problem]) -> Mapping[str, Parameter]:
    if kind.generator or kind.generate is None:
        return kind.generator
    return _declared_by_signature(kind.generate, skipped=0)


def problem_options(kind: type[Problem]) -> Mapping[str, Parameter]:
    return kind.options or _declared_by_signature(kind.__init__, skipped=2)


def _declared_by_signature(function: Any, skipped: int) -> dict[str, Parameter]:
    arguments = list(inspect.signature(function).parameters.values())[skipped:]
    return {
        each.name: Parameter(None, kind=float if each.annotation is float else int)
        if each.default in (each.empty, None)
        else Parameter(each.default)
        for each in arguments
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def public_files(kind: type[Problem]) -> dict[str, PublicFile]:
    """By name. Where two families of one problem share a name, the later is `FAMILY/NAME`."""
    files: dict[str, PublicFile] = {}
    for family in kind.families:
        for file in catalogue():
            if file.family == family:
                files[f"{family}/{file.instance}" if file.instance in files else file.instance] = file
    return files


def instance_names(kind: type[Problem], code: UserCode | None = None) -> list[str]:
    bundled = [] if code else bundled_files(kind.name)
    return list(dict.fromkeys([*bundled, *kind.names(), *public_files(kind)]))


def expand_instances(
    problem: str | type, patterns: Iterable[str | Path], base: Path | None = None
) -> list[str]:
    """Patterns of files or names, and files of several instances, as single instances."""
    (kind, code), found = find_problem(problem, base), []
    may_hold_sets = kind.holds_sets or (code and getattr(kind.read, "__module__", "") != Problem.__module__)
    for pattern in map(str, patterns):
        matches = [pattern]
        if glob.has_magic(pattern) and not _path(pattern, base).is_file():
            files = glob.glob(str(Path(pattern).expanduser()), root_dir=base, recursive=True)
            matches = sorted(file for file in files if _path(file, base).is_file())
            matches = matches or fnmatch.filter(instance_names(kind, code), pattern)
            if not matches:
                raise InputError(
                    f"no file and no instance of {kind.name or kind.__name__} matches '{pattern}'"
                )
        for match in matches:
            content = None
            if may_hold_sets and _path(match, base).is_file():
                with _blaming(code, match):
                    content = kind.read(_path(match, base))
            several = isinstance(content, InstanceSet) and len(content) > 1
            found += [f"{match}#{k + 1}" for k in range(len(content or ()))] if several else [match]
    return list(dict.fromkeys(found))


def load_problem(
    problem: str | type, instance: Any, options: Mapping[str, Any] | None = None, *, base: Path | None = None
) -> Task:
    """`instance` is a path, a name, a generator such as `random:n=20,seed=1`, or the instance itself."""
    kind, code = find_problem(problem, base)
    declared, given = problem_options(kind), dict(options or {})
    goal_options = {name: given.pop(name) for name in goals.OPTIONS if name in given and name not in declared}
    for name in given.keys() - declared.keys():
        raise unknown_name("option", name, [*declared, *goals.OPTIONS])
    values = resolve(declared, given, "option")
    values = {
        name: _path(value, base) if isinstance(value, Path) else value for name, value in values.items()
    }
    with _blaming(code, str(instance)[:200]):
        content, name, path = _find_instance(kind, code, instance, base)
        instance_hash = digest(content)[:16]
        if path and "rounded" in declared.keys() - given.keys():
            implied = catalogued_options(kind.families, path)
            given, values = given | implied, values | implied
        with _naming(path or name), _placing(code):
            loaded = kind(content, **values)
    if not isinstance(getattr(loaded, "space", None), Space) or not isinstance(loaded.data, Data):
        raise InputError(f"{kind.__name__}.__init__ must set self.space to a space and self.data to a Data")
    _refuse_nan(loaded.data, str(path or name))
    check_contract(loaded)
    goal = goals.Goal(loaded, goal_options)
    listed = listed_references("" if code else kind.name, kind.families, path) if path else []
    reference = loaded.reference([each for each in listed if each.goal == goal.key])
    if goal.is_front or (reference and reference.goal != goal.key):
        reference = None
    changed = {key: value for key, value in values.items() if value != declared[key].default} | goal.options
    shown = {key: str(given[key]) if isinstance(value, Path) else value for key, value in changed.items()}
    label = kind.__name__ if code and "name" not in vars(kind) else kind.name or kind.__name__
    said = {key: value for key, value in values.items() if key in given}
    defaults = {key: each.default for key, each in declared.items()}
    own_file = None if re.search(r"#\d+$", name) else path
    return Task(
        loaded, label, name, instance_hash, shown, said, defaults, goal, reference, code, content, own_file
    )


def _path(text: str | Path, base: Path | None) -> Path:
    return (base or Path()) / Path(text).expanduser()


def _find_instance(
    kind: type[Problem], code: UserCode | None, instance: Any, base: Path | None
) -> tuple[Any, str, Path | None]:
    if not isinstance(instance, str | Path):
        return instance, f"given-{digest(instance)[:8]}", None
    text = str(instance)
    numbered = re.fullmatch(r"(.+)#(\d+)", text)
    if _path(text, base).is_file():
        return _read(kind, _path(text, base), None)
    if numbered and _path(numbered[1], base).is_file():
        return _read(kind, _path(numbered[1], base), int(numbered[2]))
    head, _, tail = text.partition(":")
    names = instance_names(kind, code)
    head = head if head in names else {name.lower(): name for name in names}.get(head.lower(), head)
    if head in kind.names() or (head == "random" and kind.generate):
        return _generate(kind, head, tail)
    if head in names and not tail:
        path = bundled_files(kind.name).get(head) or _fetched(public_files(kind)[head])
        with warnings.catch_warnings(action="ignore"):  # what these files hold besides is known
            return _read(kind, path, None)[0], head, path
    if "/" in text or Path(text).suffix[1:].isalpha():
        raise InputError(
            f"{_path(text, base)}: " + ("is a folder" if _path(text, base).is_dir() else "no such file")
        )
    raise unknown_name("instance or file", text, [*names, *(["random"] if kind.generate else [])])


def _fetched(file: PublicFile) -> Path:
    if not file.path.is_file():
        raise InputError(
            f"{file.instance} is a public instance that is not on this machine: "
            f"run `metaopt fetch {file.family}/{file.instance}`, or give the path of your copy"
        )
    return file.path


def _read(kind: type[Problem], path: Path, number: int | None) -> tuple[Any, str, Path]:
    with _naming(path):
        content = kind.read(path)
    name = path.stem if path.suffix[1:].isalpha() else path.name
    several = content if isinstance(content, InstanceSet) else [content]
    if number is not None and not 1 <= number <= len(several):
        raise InputError(f"{path}: holds instances #1 to #{len(several)}, not #{number}")
    return several[(number or 1) - 1], f"{name}#{number or 1}" if len(several) > 1 else name, path


def _generate(kind: type[Problem], head: str, tail: str) -> tuple[Any, str, None]:
    given = parse_assignments(filter(None, tail.split(",")), "a generator's argument")
    values = resolve(generator_arguments(kind), given, "generator argument")
    name = f"{head}:{','.join(f'{key}={values[key]}' for key in values if key in given)}".removesuffix(":")
    with _naming(name):
        if head in kind.names():
            return kind.named(head, **{key: values[key] for key in given}), name, None
        return (
            kind.generate(**{k: v for k, v in values.items() if v is not None or kind.generator}),
            name,
            None,
        )


def parse_assignments(texts: Iterable[str], what: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        key, equals, value = (piece.strip() for piece in text.partition("="))
        if not equals or not key:
            raise InputError(f"{what} is written KEY=VALUE, not '{text}'")
        if values.setdefault(key, value) != value:
            raise InputError(f"{what} '{key}' is given twice")
    return values


def _refuse_nan(data: Data, where: str) -> None:
    for name, value in data._values.items():
        if isinstance(value, Data):
            _refuse_nan(value, where)
        elif np.size(value) and np.asarray(value).dtype.kind == "f" and np.isnan(np.min(value)):
            raise InputError(f"{where}: '{name}' holds NaN")


@contextmanager
def _naming(source: Path | str) -> Iterator[None]:
    """A refusal says which instance it is about."""
    try:
        yield
    except InputError as error:
        raise (error if str(source) in str(error) else InputError(f"{source}: {error}")) from None


@contextmanager
def _placing(code: UserCode | None) -> Iterator[None]:
    """A refusal by `Data` or by a space names the user's line that made it."""
    try:
        yield
    except InputError as error:
        frames = list(traceback.walk_tb(error.__traceback__))
        modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
        users = [each for each, module in zip(frames, modules) if is_users(module)]
        if code is None or not users or not modules[-1].startswith(("metaopt.jit", "metaopt.model.")):
            raise
        raise InputError(Place(users[-1][0].f_code.co_filename, users[-1][1]).say(str(error))) from None


@contextmanager
def _blaming(code: UserCode | None, instance: str) -> Iterator[None]:
    """An exception from a user's reader or constructor is bad input; one from ours is a fault."""
    try:
        yield
    except Exception as error:
        if code is None or isinstance(error, InputError):
            raise
        raise InputError(f"{instance}: {user_error(error, code, '')}") from error
