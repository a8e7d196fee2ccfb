"""What the release that began a study put into it. A later release goes on with that, and not with its own."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from ..files.digest import to_json
from ..model.parameters import Parameter
from ..runs.algorithm import Algorithm
from ..runs.identity import revision_of
from ..runs.user_code import UserCode
from ..store import format_1
from ..sweeps.matching import Revisions
from ..sweeps.runs import Instance

_KINDS = {kind.__name__: kind for kind in (bool, int, float, str, Path)}


@dataclass(frozen=True)
class Origin:
    """The revisions, ranges and defaults of one study.

    Attributes
    ----------
    parameters
        By name, the fields of each `Parameter`. None for those of a user's own, which the code tells.
    problems
        By name, each problem's revision and the defaults of its options.
    knows_constants
        False in format 1, whose hashes of a user's code cover the sources alone.
    """

    revision: int
    parameters: dict[str, dict[str, Any] | None]
    problems: dict[str, dict[str, Any]]
    knows_constants: bool = True

    @classmethod
    def now(cls, algorithm: Algorithm, instances: Sequence[Instance]) -> Self:
        own = _users_parameters(type(algorithm))
        parameters = {
            name: None if name in own else _fields(each) for name, each in algorithm.declared().items()
        }
        problems = {
            each.task.problem_name: {
                "revision": each.columns["problem_revision"],
                "options": json.loads(each.columns["default_options"] or "{}"),
            }
            for each in instances
        }
        return cls(revision_of(algorithm), json.loads(to_json(parameters)), problems)

    @classmethod
    def in_format_1(cls, recorded: Mapping[str, Any]) -> Self:
        known = {} if recorded["algorithm_code"] else format_1.declarations(recorded["algorithm_name"])
        return cls(1, {name: known.get(name) for name in known or json.loads(recorded["params"])}, {}, False)

    def declared(self, algorithm: Algorithm) -> dict[str, Parameter]:
        today = algorithm.declared()
        if not any(self.parameters.values()):  # their order, which the study follows, is the code's
            return {name: each for name, each in today.items() if name in self.parameters}
        return {
            name: _parameter(given) if given else today[name]
            for name, given in self.parameters.items()
            if given or name in today
        }

    def code_hash(self, code: UserCode | None) -> str | None:
        return None if code is None else code.hash if self.knows_constants else code.source_hash

    def default_options(self, instance: Instance) -> dict[str, Any]:
        name = instance.task.problem_name
        if name in self.problems:
            return self.problems[name]["options"]
        return {} if instance.task.code else format_1.default_options(name)

    def task_hash(self, instance: Instance) -> str:
        return instance.task_hash_under(self.default_options(instance), self.code_hash(instance.task.code))

    def revisions(self, instance: Instance, algorithm: Algorithm) -> Revisions:
        problem = self.problems.get(instance.task.problem_name, {}).get("revision", 1)
        codes = filter(None, (instance.task.code, algorithm.code))
        return Revisions(self.revision, problem, all(self.code_hash(each) == each.hash for each in codes))


def _users_parameters(kind: type[Algorithm]) -> set[str]:
    ours = next(each for each in kind.__mro__ if each.__module__.startswith("metaopt."))
    inherited = ours.declared()  # type: ignore[attr-defined]
    return {name for name, each in kind.declared().items() if inherited.get(name) is not each}


def _fields(parameter: Parameter) -> dict[str, Any]:
    given = {each.name: getattr(parameter, each.name) for each in fields(parameter) if each.name != "meaning"}
    return given | {"kind": parameter.kind and parameter.kind.__name__}


def _parameter(given: Mapping[str, Any]) -> Parameter:
    values: dict[str, Any] = {
        name: tuple(each) if isinstance(each, list) else each for name, each in given.items()
    }
    values["kind"] = _KINDS.get(given.get("kind", ""))
    return Parameter(**values)
