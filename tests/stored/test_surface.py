"""All that a release made public is still there. `python tests/stored/test_surface.py` prints today's surface."""

import dataclasses
import inspect
from pathlib import Path

import pytest
import typer

import metaopt
from metaopt import kernels
from metaopt.algorithms.registry import BUILT_IN, find_algorithm
from metaopt.analysis.comparison import Comparison
from metaopt.cli.main import app
from metaopt.model.goal import OPTIONS
from metaopt.runs.loading import (
    find_problem,
    generator_arguments,
    instance_names,
    problem_modules,
    problem_options,
    public_files,
)
from metaopt.runs.task import CheckResult
from metaopt.store.schema import FRONTS, RUNS, TRACES
from metaopt.store.status import Status
from metaopt.sweeps import experiment
from metaopt.sweeps.driver import Summary, sweep
from metaopt.sweeps.replay import Replay
from metaopt.tuning import settings
from metaopt.tuning.driver import Tuning

RETURNED = [CheckResult, Summary, Replay, Status, Comparison, Tuning]


def arguments(name, function):
    """Each by its name, and by its place where it has one. A default may come, but never go."""
    for place, each in enumerate(
        inspect.signature(getattr(function, "function", function)).parameters.values()
    ):
        yield f"{name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({each.name}) at {place}"
        yield f"{name}({each.name}) " + (
            "required" if each.default is each.empty and "VAR" not in each.kind.name else "optional"
        )


def members(name, value):
    yield name
    if not inspect.isclass(value):
        yield from arguments(name, value) if callable(value) else ()
    elif not issubclass(value, Exception):
        yield from arguments(name, value)
        fields = [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for member in {*dir(value), *fields}:
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isroutine(routine := getattr(value, member, None)) and callable(routine):
                    yield from arguments(f"{name}.{member}", routine)


def python_surface():
    for name in metaopt.__all__:
        yield from members(name, sweep if name == "sweep" else getattr(metaopt, name))
    for name in kernels.__all__:
        yield from members(f"kernels.{name}", getattr(kernels, name))
    for kind in RETURNED:
        yield from (line for line in members(kind.__name__, kind) if not line.startswith(f"{kind.__name__}("))


def settings_of(owner, declared, former=()):
    yield from (f"{owner} {name}" for name in former)
    for name, parameter in declared.items():
        yield f"{owner} {name}"
        yield from (f"{owner} {name}={choice}" for choice in parameter.choices)


def named_surface():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"metaopt {name} {flag}" for each in command.params for flag in each.opts)
    for table in ("Experiment", "BudgetEntry", "LimitsEntry", "ProblemEntry", "AlgorithmEntry"):
        yield from (f"experiment {table}.{key}" for key in getattr(experiment, table).model_fields)
    yield from (f"experiment tuning.{each.name}" for each in dataclasses.fields(settings.Settings))
    for table, schema in {"runs": RUNS, "traces": TRACES, "fronts": FRONTS}.items():
        yield from (f"column {table}.{each.name}: {each.type}" for each in schema)
    yield from settings_of("option", OPTIONS)
    for name in BUILT_IN:
        kind = find_algorithm(name)[0]
        yield from settings_of(f"algorithm {name}", kind.declared(), kind._new_names())
    for name in problem_modules():
        kind = find_problem(name)[0]
        yield from settings_of(f"problem {name} option", problem_options(kind))
        yield from settings_of(f"problem {name} generator", generator_arguments(kind))
        own = set(instance_names(kind)) - set(public_files(kind))
        yield from (f"problem {name} instance {each}" for each in own)


def surface():
    return {*python_surface(), *named_surface()}


def breaks(released, now):
    gone = {line for line in released - now if not line.endswith(" required")}
    demanded = {
        line for line in now - released if line.endswith(" required") and line.partition("(")[0] in released
    }
    return sorted(gone | demanded)


@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("release-*")), ids=lambda path: path.name
)
def test_nothing_that_was_public_is_gone(release):
    assert breaks(set((release / "surface.txt").read_text().splitlines()), surface()) == []


def test_a_lost_name_and_a_new_required_argument_are_noticed(monkeypatch):
    released = surface()
    monkeypatch.delitem(BUILT_IN, "tabu")
    monkeypatch.setattr(metaopt.Problem, "decode", lambda self, x, style: x)
    assert {"algorithm tabu tenure", "Problem.decode(style) required"} <= set(breaks(released, surface()))


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
