"""A user's Python file and the local modules that it imports, held as text so that they can travel."""

import ast
import importlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from ..files.digest import digest
from ..files.errors import InputError, unknown_name
from ..jit.compiling import follow_constants
from ..jit.fingerprint import UsersFingerprinter, is_users
from ..jit.reach import Reach, reach_of
from . import constants as plain

Base = TypeVar("Base")


@dataclass(frozen=True)
class UserCode:
    """`sources` maps paths below `folder` to their text; `entry` is the one that was named."""

    folder: str
    entry: str
    sources: dict[str, str]
    imported_as: str = ""
    """The entry's module name where the user's own program imported it."""
    constants: dict[str, str] = field(default_factory=dict)
    """By `PATH:NAME`, the values that the code reads and its sources do not tell, encoded."""

    @cached_property
    def hash(self) -> str:
        return (
            digest([self.source_hash, sorted(self.constants.items())])[:16]
            if self.constants
            else self.source_hash
        )

    @cached_property
    def source_hash(self) -> str:
        others = sorted((path, text) for path, text in self.sources.items() if path != self.entry)
        return digest([self.sources[self.entry], others])[:16]

    @property
    def module_name(self) -> str:
        return self.imported_as or f"metaopt_user_{digest([self.source_hash, self.folder, self.entry])[:16]}"

    def install(self) -> None:
        """Make these sources the ones that `import` finds."""
        modules = {_module_name(path): path for path in self.sources if path != self.entry}
        if self.module_name != "__main__":  # a script's classes travel by value
            modules[self.module_name] = self.entry
        _FINDER.serve(
            {name: (str(Path(self.folder, path)), self.sources[path]) for name, path in modules.items()}
        )

    def set_constants(self) -> Callable[[], None]:
        """Give the installed modules the values that they had where this was made. Returns the way back."""
        before = []
        for key, text in self.constants.items():
            path, _, dotted = key.rpartition(":")
            module = self.module_name if path == self.entry else _module_name(path)
            if module != "__main__" and "<" not in dotted:  # those travel by value
                *steps, name = dotted.split(".")
                owner: Any = importlib.import_module(module)
                for step in steps:
                    owner = getattr(owner, step, None)
                if owner is not None and plain.encode(old := getattr(owner, name, None)) != text:
                    before.append((owner, name, old))
                    _assign(owner, name, plain.decode(text, old))

        def restore() -> None:
            for each in before:
                _assign(*each)

        return restore


def _assign(owner: Any, name: str, value: Any) -> None:
    # The second also gets past a frozen dataclass.
    (setattr if isinstance(owner, type) else object.__setattr__)(owner, name, value)


class _Finder(MetaPathFinder, Loader):
    """Imports from text. Python's own loader could take bytecode of a file edited within the same second."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[str, str]] = {}

    def serve(self, files: dict[str, tuple[str, str]]) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        if any(self._files.get(name, file) != file for name, file in files.items()):
            # Modules that import a changed one hold its old contents, so all are read again.
            for name in files:
                if not name.startswith("metaopt_user_"):
                    sys.modules.pop(name, None)
        self._files.update(files)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_package = any(other.startswith(f"{name}.") for other in self._files)
        if name not in self._files:
            return ModuleSpec(name, None, is_package=True) if is_package else None
        file = self._files[name][0]
        spec = ModuleSpec(name, self, origin=file, is_package=is_package or file.endswith("__init__.py"))
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, text = self._files[module.__name__]
        linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
        exec(compile(text, file, "exec"), vars(module))
        reach = Reach()
        for name, value in vars(module).items():
            if not name.startswith("__") and not isinstance(value, ModuleType):
                reach.add(module.__name__, name, value)
        vars(module)[_AT_IMPORT] = {
            name: digest(plain.encode(value))
            for (owner, name), value in reach.values.items()
            if owner == module.__name__
        }


_FINDER = _Finder()
_AT_IMPORT = "__metaopt_constants__"


def _module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def local_sources(folder: Path, entry: str) -> dict[str, str]:
    sources: dict[str, str] = {}
    waiting = [entry]
    while waiting:
        path = waiting.pop()
        if path in sources:
            continue
        try:
            sources[path] = decode_source((folder / path).read_bytes())
            tree = ast.parse(sources[path])
        except OSError as error:
            raise InputError(f"{folder / path}: cannot be read: {error.strerror}") from None
        except (SyntaxError, ValueError) as error:
            line, message = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
            raise InputError(f"{folder / path}, line {line}: {message}") from None
        for steps in _imports(tree, path):
            for depth in range(1, len(steps) + 1):
                stem = "/".join(steps[:depth])
                if steps[0] != "metaopt" and steps[0] not in sys.stdlib_module_names:
                    waiting += [
                        each for each in (f"{stem}.py", f"{stem}/__init__.py") if (folder / each).is_file()
                    ]
    return sources


def _imports(tree: ast.AST, path: str) -> list[list[str]]:
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = path.split("/")[: -node.level] if node.level else []
            found += [
                [*parent, *filter(None, (node.module or "").split(".")), each.name] for each in node.names
            ]
    return found


def imported_packages(code: UserCode) -> set[str]:
    """The top-level names that the sources import from elsewhere than the standard library."""
    names = {steps[0] for path, text in code.sources.items() for steps in _imports(ast.parse(text), path)}
    return names - sys.stdlib_module_names - {_module_name(path).partition(".")[0] for path in code.sources}


def is_file_name(name: str) -> bool:
    return ".py:" in name or name.endswith(".py")


def load_class(text: str, base: type[Base], folder: Path | None) -> tuple[type[Base], UserCode]:
    """The class named by `file.py:Name`; by `file.py` alone where the file defines one only."""
    file, _, name = text.rpartition(":") if ".py:" in text else (text, "", "")
    path = ((folder or Path()) / Path(file).expanduser()).resolve()
    code = UserCode(str(path.parent), path.name, local_sources(path.parent, path.name))
    code.install()
    try:
        module = importlib.import_module(code.module_name)
    except Exception as error:
        raise user_error(error, code, str(path)) from error
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and not value.__module__.startswith("metaopt.")
    }
    if not name and len(classes) == 1:
        name = next(iter(classes))
    if name not in classes:
        raise InputError(f"{path}: {unknown_name(f'{base.__name__} class', name, classes)}")
    return classes[name], _as_it_is_now(code, classes[name])


def code_of(kind: type) -> UserCode | None:
    """The code behind a class that the user's program passes in. None for one of ours or a library's."""
    name = kind.__module__
    if not is_users(name):
        return None
    try:
        path = Path(inspect.getfile(kind)).resolve(strict=True)
    except (TypeError, OSError):  # a notebook has no file
        follow_constants((reach := reach_of(kind)).compiled)
        return UserCode("", "cell", {"cell": f"# {UsersFingerprinter(reach.written).of(kind)}"}, "__main__")
    folder = path.parents[min(name.count(".") + (path.name == "__init__.py"), len(path.parents) - 1)]
    entry = path.relative_to(folder).as_posix()
    return _as_it_is_now(UserCode(str(folder), entry, local_sources(folder, entry), name), kind)


def renew_kernels(*roots: Any) -> None:
    follow_constants(reach_of(*roots).compiled)


def _as_it_is_now(code: UserCode, kind: type) -> UserCode:
    reach = reach_of(kind)
    follow_constants(reach.compiled)
    paths = {_module_name(path): path for path in code.sources} | {code.module_name: code.entry}
    constants = {}
    for (module, name), value in reach.values.items():
        if (
            module not in paths
            or reach.written & set(name.split("."))
            or (text := plain.encode(value)) is None
        ):
            continue
        if (at_import := getattr(sys.modules.get(module), _AT_IMPORT, None)) is not None:
            is_told = "<" in name or at_import.get(name) == digest(text)
        else:
            is_told = _literals(code.sources[paths[module]]).get(name) == text
        if not is_told:
            constants[f"{paths[module]}:{name}"] = text
    return replace(code, constants=constants)


_literals = lru_cache(64)(plain.literals)


def user_error(error: BaseException, code: UserCode | None, otherwise: str) -> InputError:
    return InputError(describe(error, [code], otherwise))


def describe(error: BaseException, codes: list[UserCode | None], otherwise: str = "") -> str:
    """An exception in one line, with the last place in the user's own files that it passed."""
    files = {str(Path(code.folder, path)) for code in codes if code for path in code.sources}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
    where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else otherwise
    return f"{where + ': ' if where else ''}{type(error).__name__}: {error}"
