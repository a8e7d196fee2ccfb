"""Any executable as a solver."""

import errno
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from ..files.errors import InputError, RunError, unknown_name
from ..model.parameters import Parameter, show
from ..runs.task import Task
from .answers import Answers
from .instance_files import instance_file
from .program import Argument, Program, fill
from .solver import Solver, SolverRun
from .watching import how_it_ended

_GIVEN = ("instance", "seconds", "seed", "output")
_DECLARATION = ("default", "low", "high", "choices", "log")
_LOOK_SECONDS = 0.01
_LAST_OUTPUT = 1000  # bytes


class _Call(NamedTuple):
    task: Task
    arguments: list[Argument]
    instance: Path


class Command(Solver):
    """Any executable, given as `command = ["./my-solver", "{instance}", "{seconds}", "{seed}", "{output}"]`."""

    name = "command"
    program: ClassVar[Program | None] = None

    def __init__(self, /, **params: Any) -> None:
        super().__init__(**params)
        self._defaults = dict.fromkeys(self._defaults)  # a default is the user's word too, and enters the id

    def require(self, task: Task) -> None:
        super().require(task)
        if task.file is None and "instance" in self._placeholders:
            task.file = instance_file(task)

    @property
    def _program(self) -> Program:
        if self.program is None:
            raise InputError(
                'command needs its arguments, as in command = ["./my-solver", "{instance}", "{output}"]'
            )
        return self.program

    @property
    def _placeholders(self) -> set[str]:
        return {name for name, _ in self._program.placeholders()}

    def _solver_versions(self) -> Mapping[str, str]:
        files = (file for _, file in self._program.arguments if file)
        return {Path(file).name: f"sha256:{self._program.hashes[file][:16]}" for file in files}

    def _id_parts(self) -> Any:
        return self._program.identity

    def _instance_for_solve(self, task: Task, folder: Path) -> _Call:
        for name in ("working", "given"):
            (folder / name).mkdir()
        name, content = task.file or ("instance", b"")
        (folder / "given" / name).write_bytes(content)
        return _Call(
            task, self._program.set_up(folder / "working", folder / "copies"), folder / "given" / name
        )

    def solve(self, instance: _Call, run: SolverRun) -> None:
        output, is_printed = run.folder / "output", "output" not in self._placeholders
        given = instance.instance, f"{run.seconds:.15g}", run.seed, output
        values = {name: show(value) for name, value in (self.params | dict(zip(_GIVEN, given))).items()}
        answers = Answers(output, instance.task, run, run.folder / "snapshot")
        process = _start(
            [fill(each, values) for each in instance.arguments],
            run.folder / "working",
            output if is_printed else None,
        )
        while process.poll() is None:
            answers.glance()
            time.sleep(_LOOK_SECONDS)
        answers.finish(process.returncode == 0)
        if is_printed:
            sys.stdout.write(output.read_bytes()[-_LAST_OUTPUT:].decode(errors="replace"))
        if process.returncode:
            raise RunError(
                f"{Path(instance.arguments[0].file or '').name} {how_it_ended(process.returncode)}"
            )


def _start(arguments: list[str], folder: Path, printed: Path | None) -> "subprocess.Popen[bytes]":
    stdout = os.open(printed, os.O_WRONLY | os.O_CREAT | os.O_APPEND) if printed else None
    try:
        return subprocess.Popen(arguments, cwd=folder, stdout=stdout)
    except OSError as error:
        is_script = error.errno in (errno.ENOEXEC, errno.ENOENT)
        hint = "; a script's first line must name an interpreter that is here, as #!/bin/sh does" * is_script
        raise RunError(f"{Path(arguments[0]).name} cannot be started: {error.strerror}{hint}") from None


def with_program(name: str | type, params: Mapping[str, Any]) -> tuple[str | type, Mapping[str, Any]]:
    """Outside an experiment, `command` gets its arguments among its parameters."""
    if name != Command.name or "command" not in params:
        return name, params
    others = {key: value for key, value in params.items() if key != "command"}
    values = {key: [value] for key, value in others.items()}
    return command_class(find_program(params["command"], (), Path.cwd()), {}, values), others


def find_program(command: Any, files: Sequence[str], base: Path) -> Program:
    """A single text, as from the command line, is split where a shell would split it."""
    try:
        words = shlex.split(command) if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"command: {error}") from None
    if not (isinstance(words, list | tuple) and words):
        raise InputError(f"command must be a list of the program and its arguments, not {command!r:.60}")
    for word in words:
        if not isinstance(word, str | Path | int | float) or "\0" in str(word):
            raise InputError(f"command: each argument must be a text, not {word!r:.60}")
    return Program.find(list(map(show, words)), files, base)


def command_class(
    program: Program, declarations: Mapping[str, Any], values: Mapping[str, Sequence[Any]]
) -> type[Command]:
    """`values` are all that are given for each parameter. They tell the type of one that is not declared."""
    parameters = {name: Parameter(None, tune=False, kind=_kind(name, each)) for name, each in values.items()}
    parameters |= {name: _declared(name, each) for name, each in declarations.items()}
    placeholders = list(program.placeholders())
    for name, text in placeholders:
        # Braces among other words may be a script's own.
        if name not in (*_GIVEN, *parameters) and len(text.split()) == 1:
            error = unknown_name("placeholder", name, [*_GIVEN, *parameters])
            raise InputError(
                f"{error}. Declare a parameter by its default, as in parameters = {{ {name} = 1 }}"
            )
    for name in parameters:
        if name in _GIVEN:
            raise InputError(f"{{{name}}} is given by the run, and cannot be a parameter")
        if name not in dict(placeholders):
            raise InputError(f"the parameter '{name}' would have no effect: the command holds no {{{name}}}")
    members = {"name": Command.name, "program": program, "parameters": parameters}
    return type("Program", (Command,), members | {"__module__": __name__})


def _kind(name: str, values: Sequence[Any]) -> type:
    for value in values:
        if not isinstance(value, str | int | float):
            raise InputError(
                f"the parameter '{name}' must be a number, a text, true or false, not {value!r:.60}"
            )
    kinds = set(map(type, values))
    if len(kinds) > 1 and kinds != {int, float}:
        raise InputError(
            f"the values of the parameter '{name}' must be of one type, unlike {list(values)!r:.60}"
        )
    return float if float in kinds else kinds.pop()


def _declared(name: str, given: Any) -> Parameter:
    fields = dict(given) if isinstance(given, Mapping) else {"default": given}
    for key in fields:
        if key not in _DECLARATION:
            raise unknown_name(f"key of parameters.{name}", key, _DECLARATION)
    if "default" not in fields:
        raise InputError(f"parameters.{name} needs a default")
    choices, ends = fields.get("choices", ()), [fields[key] for key in ("low", "high") if key in fields]
    if not isinstance(choices, list | tuple):
        raise InputError(f"parameters.{name}.choices must be a list")
    kind = _kind(name, [fields["default"], *ends, *choices])
    if ends and kind not in (int, float):
        raise InputError(f"parameters.{name} has a range, so it must be a number")
    log = Parameter(False).convert(fields.get("log", False), f"parameters.{name}.log")
    return Parameter(
        fields["default"],
        low=fields.get("low"),
        high=fields.get("high"),
        choices=tuple(choices),
        log=log,
        kind=kind,
    )
