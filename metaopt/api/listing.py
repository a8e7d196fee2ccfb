"""What is built in, as JSON values."""

import inspect
from collections.abc import Mapping
from typing import Any

from ..algorithms.registry import BUILT_IN, SOLVERS, find_algorithm
from ..model.parameters import Parameter
from ..model.references import bundled_files
from ..runs.loading import (
    find_problem,
    generator_arguments,
    instance_names,
    problem_modules,
    problem_options,
    public_files,
)


def list_problems() -> list[dict[str, Any]]:
    """Each built-in problem with its objectives, its options and its generator's arguments."""
    kinds = {name: find_problem(name)[0] for name in problem_modules()}
    return [
        {
            "name": name,
            "summary": _summary(kind),
            "objectives": [each.name for each in kind.objectives],
            "options": _describe(problem_options(kind)),
            "generator": _describe(generator_arguments(kind)),
        }
        for name, kind in kinds.items()
    ]


def list_algorithms() -> list[dict[str, Any]]:
    """Each built-in algorithm and outside solver with its parameters."""
    kinds = {name: find_algorithm(name)[0] for name in BUILT_IN | SOLVERS}
    return [
        {
            "name": name,
            "summary": _summary(kind),
            "fronts": kind.finds_fronts,
            "outside": name in SOLVERS,
            "parameters": _describe(kind.declared()),
        }
        for name, kind in kinds.items()
    ]


def list_instances(problem: str | type | None = None) -> list[dict[str, Any]]:
    """The instances that have a name, of one problem or of all. One that is not `available` needs `fetch`."""
    found = []
    for each in [problem] if problem else problem_modules():
        kind, code = find_problem(each)
        own, public = {*bundled_files(kind.name), *kind.names()}, public_files(kind)
        found += [
            {
                "problem": kind.name or kind.__name__,
                "name": name,
                "source": "bundled" if name in own else "public",
                "available": name in own or public[name].path.is_file(),
            }
            for name in instance_names(kind, code)
        ]
    return found


def _summary(kind: type) -> str:
    return " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].split())


def _describe(declared: Mapping[str, Parameter]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "default": each.default,
            "type": "choice" if each.choices else each.value_type.__name__.lower(),
            "allowed": each.allowed,
            "low": each.low,
            "high": each.high,
            "choices": list(each.choices),
            "scale": "log" if each.log else "linear",
            "when": {key: list(values) for key, values in (each.when or {}).items()},
            "meaning": each.meaning,
        }
        for name, each in declared.items()
    ]
