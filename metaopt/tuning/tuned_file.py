"""tuned.toml: an experiment that runs the tuned algorithms on the test instances.

It states the defaults too, since a later release may change them.
"""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from ..runs.loading import find_problem, problem_options
from ..runs.user_code import UserCode, is_file_name
from ..solvers.command import Command
from ..solvers.program import Program
from ..store.parts import replacing
from ..sweeps.experiment import AlgorithmEntry, Experiment
from ..sweeps.runs import Instance
from .settings import Split
from .space import SearchSpace

NAME = "tuned.toml"


class TunedFile:
    """Made before the runs start, while the user's files are as they were loaded.

    `notes` names what a file cannot express.
    """

    def __init__(self, experiment: Experiment, split: Split, folder: Path) -> None:
        self.path = folder / NAME
        self.notes: list[str] = []
        self._base, self._folder = experiment.base, folder.resolve()
        self._content: dict[str, Any] = {"seeds": split.test_seeds}
        for key in ("budget", "limits"):
            if table := getattr(experiment, key).model_dump(exclude_none=True):
                self._content[key] = table
        self._content["problems"] = []
        self._examples: list[Instance] = []
        if experiment.best_known:
            self._content["best_known"] = self._moved(experiment.best_known)
        for number, entry in enumerate(experiment.problems, 1):
            kind, code = find_problem(entry.name, self._base)
            tested = [each for each in split.test if each.entry == number]
            if any(each.held is not None for each in tested):
                self.notes.append(
                    f"Instances held in memory cannot be named by a file: give their places in {NAME}."
                )
            paths = {name for name, each in problem_options(kind).items() if each.value_type is Path}
            options = {
                name: self._moved(value) if name in paths else value
                for name, value in entry.options.items()
                if value is not None
            }
            problem = {
                "name": self._name(entry.name, code),
                "instances": [self._instance(each.source) for each in tested],
                "options": options,
                "best_known": entry.best_known and self._moved(entry.best_known),
                "budget": entry.budget and entry.budget.model_dump(exclude_none=True),
            }
            if tested:
                self._examples.append(tested[0])
                self._content["problems"].append({key: value for key, value in problem.items() if value})

    def write(self, tuned: Sequence[tuple[SearchSpace, Mapping[str, Any]]], verdicts: Sequence[str]) -> None:
        algorithms = []
        for space, params in tuned:
            algorithm: dict[str, Any] = {
                "name": self._name(space.entry.name, space.default.code),
                "label": space.label,
            }
            if space.entry.budget:
                algorithm["budget"] = space.entry.budget.model_dump(exclude_none=True)
            if isinstance(space.default, Command) and (program := space.default.program):
                algorithm |= self._command(program, space.entry)
            values = {
                name: str(value) if isinstance(value, Path) else value for name, value in params.items()
            }
            algorithms.append(algorithm | {"params": {k: v for k, v in values.items() if v is not None}})
        for problem, instance in zip(self._content["problems"], self._examples):
            defaults = tuned[0][0].origin.default_options(instance)
            if options := {k: v for k, v in defaults.items() if v is not None} | problem.get("options", {}):
                problem["options"] = options
        lines = [
            "The tuned algorithms, with every setting, on the test instances and seeds, for `metaopt sweep`.",
            *verdicts,
        ]
        comments = "".join(f"# {''.join(c if c.isprintable() else ' ' for c in line)}\n" for line in lines)
        with replacing(self.path) as file:
            file.write(f"{comments}\n{tomli_w.dumps(self._content | {'algorithms': algorithms})}".encode())

    def _command(self, program: Program, entry: AlgorithmEntry) -> dict[str, Any]:
        def place(file: str) -> str:
            if file not in program.contents:  # an installed program
                return Path(file).name if shutil.which(Path(file).name) == file else file
            return os.path.join(".", os.path.relpath(file, self._folder))

        fields = {
            "command": [text + (place(file) if file else "") for text, file in program.arguments],
            "files": [os.path.relpath(each, self._folder) for each in program.extras],
            "parameters": entry.parameters,
        }
        return {key: value for key, value in fields.items() if value}

    def _moved(self, path: str | Path) -> str:
        """The path as seen from the new file. Its last step is kept, since it names an instance."""
        given = self._base / Path(path).expanduser()
        target = given.parent.resolve() / given.name
        if Path(path).expanduser().is_absolute() or target.anchor != self._folder.anchor:
            return target.as_posix()
        return Path(os.path.relpath(target, self._folder)).as_posix()

    def _instance(self, source: str) -> str:
        stem, mark, number = source.rpartition("#")
        for name, suffix in ((source, ""), (stem, mark + number)):
            if (self._base / Path(name).expanduser()).is_file():
                return self._moved(name) + suffix
        return source

    def _name(self, name: str | type, code: UserCode | None) -> str:
        if isinstance(name, str):
            file, mark, member = name.rpartition(":") if ".py:" in name else (name, "", "")
            return self._moved(file) + mark + member if is_file_name(name) else name
        if code and code.folder and name.__qualname__ == name.__name__:
            return f"{self._moved(Path(code.folder, code.entry))}:{name.__name__}"
        if name.__module__.startswith("metaopt."):
            return vars(name).get("name", name.__name__)
        self.notes.append(
            f"{name.__name__} cannot be named by a file: give its place in {NAME} as file.py:Name."
        )
        return f"file.py:{name.__name__}"
