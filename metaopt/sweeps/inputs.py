"""Copies of the instance files and the user's code, from which any stored run can be made again.

DIR/inputs holds bytes by key: `file/SHA256` is a file, and `code/HASH`, `task/HASH` and
`algorithm/NAME/HASH` are JSON. Nothing is pickled.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..files.digest import to_json
from ..files.errors import InputError
from ..runs import constants
from ..runs.algorithm import Algorithm
from ..runs.identity import algorithm_hash
from ..runs.loading import problem_options, public_files
from ..runs.user_code import UserCode
from ..solvers.command import Command
from ..store.parts import UNFINISHED, list_parts, read_part, write_part
from ..store.schema import INPUTS
from .runs import Instance

_PART_BYTES = 8 * 2**20


def algorithm_key(name: str, code_hash: str | None) -> str:
    return f"algorithm/{name}/{code_hash or ''}"


def read_input(folder: Path, key: str) -> bytes:
    for path in list_parts(folder / "inputs"):
        if key in read_part(path, INPUTS, ["key"])["key"].to_pylist():
            return read_part(path, INPUTS).filter(pc.field("key") == key)["content"][0].as_py()
    raise InputError(f"{folder / 'inputs'}: holds no copy of {key}; run the sweep again to restore it")


class InputArchive:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "inputs"
        for path in self._folder.glob(UNFINISHED):
            path.unlink()
        self._keys = {
            key for path in list_parts(self._folder) for key in read_part(path, INPUTS)["key"].to_pylist()
        }
        self._unsaved: dict[str, bytes] = {}
        self._unsaved_bytes = 0

    def add_instance(self, instance: Instance) -> None:
        task, key = instance.task, f"task/{instance.columns['task_hash']}"
        if key in self._keys:
            return
        declared = problem_options(type(task.problem))
        paths = [name for name in task.options if name in declared and declared[name].value_type is Path]
        path, number = _instance_file(instance) if instance.held is None else (None, "")
        recipe = {
            **self._class(type(task.problem), task.code),
            "source": instance.source,
            "base": str(instance.base),
            "file": path and self._file(path),
            "number": number,
            "options": task.options,
            "option_files": {
                name: self._file(instance.base / Path(task.options[name]).expanduser()) for name in paths
            },
        }
        if instance.held is not None:
            recipe["held"] = constants.encode(instance.held)
        self._put(key, to_json(recipe).encode())

    def add_algorithm(self, algorithm: Algorithm) -> None:
        key = algorithm_key(algorithm.name, algorithm_hash(algorithm))
        if key in self._keys:
            return
        recipe = self._class(type(algorithm), algorithm.code)
        if isinstance(algorithm, Command) and (program := algorithm.program):
            recipe["program"] = program.record()
            for path, content in program.contents.items():
                self._put(f"file/{program.hashes[path]}", content)
        self._put(key, json.dumps(recipe).encode())

    def save(self) -> None:
        if not self._unsaved:
            return
        table = pa.table([list(self._unsaved), list(self._unsaved.values())], schema=INPUTS)
        parts = list_parts(self._folder)
        if parts and parts[-1].stat().st_size < _PART_BYTES:
            path, table = parts[-1], pa.concat_tables([read_part(parts[-1], INPUTS), table])
        else:
            names = (self._folder / f"inputs-{number:05}.parquet" for number in range(len(parts), 10**5))
            path = next(name for name in names if not name.exists())
        write_part(path, table)
        self._unsaved, self._unsaved_bytes = {}, 0

    def _class(self, kind: type, code: UserCode | None) -> dict[str, Any]:
        if code:
            self._put(f"code/{code.hash}", json.dumps(asdict(code)).encode())
        # The module of a named file depends on how it was loaded, which the code's record tells.
        module = None if code and kind.__module__ == code.module_name else kind.__module__
        return {"module": module, "class": kind.__qualname__, "code": code.hash if code else None}

    def _file(self, path: Path) -> dict[str, str]:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        key = f"file/{hashlib.sha256(content).hexdigest()}"
        self._put(key, content)
        return {"name": path.name, "key": key}

    def _put(self, key: str, content: bytes) -> None:
        if key not in self._keys:
            self._keys.add(key)
            self._unsaved[key] = content
            self._unsaved_bytes += len(content)
            if self._unsaved_bytes >= _PART_BYTES:
                self.save()


def _instance_file(instance: Instance) -> tuple[Path | None, str]:
    """The file that was read, unless it is bundled or there was none, and any `#K` after its name."""
    stem, mark, number = instance.source.rpartition("#")
    for name, suffix in ((instance.source, ""), (stem, mark + number)):
        if (path := instance.base / Path(name).expanduser()).is_file():
            return path, suffix
    public = public_files(type(instance.task.problem)).get(instance.task.instance_name)
    return public.path if public and public.path.is_file() else None, ""
