"""A command line with the files that it names, which travel with it and enter a run's id."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..files.errors import InputError
from ..runs.user_code import local_sources

# Neither a shell's ${name} nor a doubled brace is one.
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|(?<!\$)\{([A-Za-z_]\w*)\}")
_OPTION = re.compile(r"-[\w-]+=")
_SCRIPTS = {
    ".py",
    ".sh",
    ".bash",
    ".jl",
    ".jar",
    ".r",
    ".js",
    ".rb",
    ".pl",
    ".lua",
    ".m",
    ".mod",
    ".mzn",
    ".gms",
}
_MOST_BYTES = 2**30


class Argument(NamedTuple):
    """`text` may hold placeholders. Where the argument ends in a file, that follows it."""

    text: str
    file: str | None = None


@dataclass(frozen=True)
class Program:
    """All paths are absolute, as they were on the machine that planned the runs.

    Attributes
    ----------
    extras
        Files and folders to put into the working folder.
    hashes
        Of every file, by path.
    contents
        By path, all but an installed program such as an interpreter, which each machine must have itself.
    """

    arguments: list[Argument]
    extras: list[str]
    hashes: dict[str, str]
    contents: dict[str, bytes] = field(repr=False)

    @classmethod
    def find(cls, command: Sequence[str], files: Sequence[str], base: Path) -> Self:
        executable = _executable(command[0], base)
        is_installed = _is_installed(executable)
        arguments = [Argument("", str(executable))]
        arguments += [_argument(text, base, is_installed and k == 0) for k, text in enumerate(command[1:])]
        extras = [_absolute(name, base) for name in files]
        if len({each.name for each in extras}) < len(extras):
            raise InputError("files: two have the same name, and all go into one working folder")
        named = [Path(each.file) for each in arguments[is_installed:] if each.file]
        paths = dict.fromkeys(file for each in (*named, *extras) for file in _with_companions(each))
        if sum(path.stat().st_size for path in paths) > _MOST_BYTES:
            raise InputError("the command's files are copied for its runs, and may have 1 GiB in all")
        contents = {str(path): _read(path) for path in paths}
        hashes = {path: _hash(content) for path, content in contents.items()}
        hashes[str(executable)] = _hash(_read(executable))
        return cls(arguments, list(map(str, extras)), hashes, contents)

    @classmethod
    def restore(cls, record: Mapping[str, Any], content_of: Callable[[str], bytes]) -> Self:
        arguments, hashes = [Argument(*each) for each in record["arguments"]], record["hashes"]
        return cls(arguments, record["extras"], hashes, {k: content_of(hashes[k]) for k in record["copied"]})

    def record(self) -> dict[str, Any]:
        """JSON values, without the files' contents."""
        fields = {"arguments": self.arguments, "extras": self.extras, "hashes": self.hashes}
        return fields | {"copied": list(self.contents)}

    @property
    def identity(self) -> list[Any]:
        """The same wherever the files lie."""
        arguments = [[text, file and self.hashes[file]] for text, file in self.arguments]
        extras = sorted(
            [os.path.relpath(path, Path(extra).parent), value]
            for extra in self.extras
            for path, value in self.hashes.items()
            if Path(path).is_relative_to(extra)
        )
        return [arguments, extras, sorted(self.hashes.values())]

    def placeholders(self) -> Iterator[tuple[str, str]]:
        """Each name, with the argument that it stands in."""
        for text, _ in self.arguments:
            yield from ((found[2], text) for found in _PLACEHOLDER.finditer(text) if found[2])

    def set_up(self, working: Path, copies: Path) -> list[Argument]:
        """The arguments on this machine. Files that are here as planned are used where they lie."""
        places = {path: path for path in self.hashes}
        if not all(_holds(path, self.hashes[path]) for path in self.contents):
            places |= {path: _write(copies / path.lstrip("/"), each) for path, each in self.contents.items()}
        for path in self.hashes.keys() - self.contents.keys():
            name, wanted = Path(path).name, self.hashes[path]
            places[path] = next(
                (each for each in (path, shutil.which(name) or path) if _holds(each, wanted)), ""
            )
            if not places[path]:
                raise InputError(
                    f"the runs were planned with {path}, and this machine has another {name} or none"
                )
        for extra in self.extras:
            for path, content in self.contents.items():
                if Path(path).is_relative_to(extra):
                    _write(working / Path(path).relative_to(Path(extra).parent), content)
        return [Argument(text, file and places[file]) for text, file in self.arguments]


def fill(argument: Argument, values: Mapping[str, str]) -> str:
    text = _PLACEHOLDER.sub(lambda found: found[1] or values.get(found[2], found[0]), argument.text)
    return text + (argument.file or "")


def _absolute(name: str, base: Path) -> Path:
    """A link keeps its name, by which a virtual environment's Python finds its packages."""
    path = base / os.path.expanduser(name)
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name


def _executable(name: str, base: Path) -> Path:
    if "/" not in name and (found := shutil.which(name)):
        return Path(found).absolute()
    path = _absolute(name, base)
    if not os.path.isfile(path):
        hint = ". No shell is used: give each argument as a text of its own" if " " in name else ""
        raise InputError(f"{path if '/' in name else name}: no such program{hint}")
    if not os.access(path, os.X_OK):
        raise InputError(f"{path}: may not be executed; run chmod +x on it, or put its interpreter first")
    return path


def _is_installed(path: Path) -> bool:
    on_path = shutil.which(path.name)
    is_in_environment = path.parent.name == "bin" and (path.parent.parent / "pyvenv.cfg").is_file()
    return is_in_environment or bool(on_path and path.samefile(on_path))


def _argument(text: str, base: Path, follows_interpreter: bool) -> Argument:
    """A file given by its whole path counts only if it is code: any other may be one that the program writes."""
    prefix = found[0] if (found := _OPTION.match(text)) else ""
    name = text.removeprefix(prefix)
    if not os.path.isfile(base / os.path.expanduser(name)):
        return Argument(text)
    path = _absolute(name, base)
    if os.path.isabs(name) and _is_installed(path):
        return Argument(text)
    is_code = (
        path.suffix.lower() in _SCRIPTS or os.access(path, os.X_OK) or (follows_interpreter and not prefix)
    )
    return Argument(prefix, str(path)) if is_code or not os.path.isabs(name) else Argument(text)


def _with_companions(path: Path) -> list[Path]:
    """A folder's files, or a file with the local modules that it imports."""
    if path.is_dir():
        return sorted(each for each in path.rglob("*") if each.is_file() and "__pycache__" not in each.parts)
    if not path.is_file():
        raise InputError(f"{path}: no such file or folder")
    if path.suffix == ".py" or b"python" in _read(path)[:200].partition(b"\n")[0]:
        with suppress(InputError):  # it may be written for another Python
            return [path.parent / name for name in local_sources(path.parent, path.name)]
    return [path]


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _write(path: Path, content: bytes) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.chmod(0o700)
    return str(path)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _holds(path: str, wanted: str) -> bool:
    try:
        return _hash(Path(path).read_bytes()) == wanted
    except OSError:
        return False
