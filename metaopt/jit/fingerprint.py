"""A hash of everything that goes into a function's machine code.

numba's own cache looks at the function's file alone, and so returns the old answer after a callee or a
constant elsewhere has changed. This hash follows every name that the function uses.
"""

import enum
import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Collection
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher

_PROCESS = uuid.uuid4().hex
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice, range, np.generic, np.dtype)
# Their source is part of every cache key, so the walk can stop at them.
FOUNDATION = tuple(f"metaopt.jit.{name}" for name in ("data", "pointers", "lowering", "parts", "compiling"))


@cache
def is_library(module_name: str) -> bool:
    """Whether a module is Python's own or an installed package's, and so known by its version."""
    top = module_name.partition(".")[0]
    if top == "metaopt" or top not in sys.modules or top == "__main__":
        return False
    file = getattr(sys.modules[top], "__file__", None)
    if file is None:
        return top in sys.stdlib_module_names
    path = Path(file)
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or path.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def is_users(module_name: str | None) -> bool:
    return (
        module_name is not None and module_name.partition(".")[0] != "metaopt" and not is_library(module_name)
    )


class Fingerprinter:
    """With `remember`, a kernel's hash is the one that it had when first asked, as its machine code is."""

    def __init__(self, remember: bool) -> None:
        self._remember = remember
        self._ignored: Collection[str] = ()
        self._seen: dict[int, str] = {}

    def of(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, (tuple, list)):
            return f"{getattr(value, '_fields', '')}({','.join(map(self.of, value))})"
        if isinstance(value, (set, frozenset)):
            return self.of(sorted(map(self.of, value)))
        if isinstance(value, dict):
            return self.of(list(value.items()))
        if id(value) not in self._seen:
            self._seen[id(value)] = "recursion"
            self._seen[id(value)] = hashlib.sha256(self._describe(value).encode()).hexdigest()
        return self._seen[id(value)]

    def _describe(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, ModuleType):
            return self._module(value.__name__)
        if hasattr(type(value), "first_fingerprint"):
            if self._remember and value.first_fingerprint:
                return value.first_fingerprint
            return self._kernel(value)
        if isinstance(value, Dispatcher):
            if not is_library(value.py_func.__module__):
                value._cache = NullCache()  # it could hand us stale code
            return self.of((value.py_func, repr(sorted(value.targetoptions.items())), str(value.locals)))
        if isinstance(value, enum.Enum):
            return self.of((value.name, value.value))
        if isinstance(value, (staticmethod, classmethod, property)):
            return self.of(value.fget if isinstance(value, property) else value.__func__)
        inner = getattr(value, "_defn", None) or getattr(value, "_dispatcher", None)  # intrinsic, vectorize
        if inner is not None:
            return self.of(getattr(inner, "py_func", inner))
        module = getattr(value, "__module__", None) or type(value).__module__
        name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
        if name and (module in FOUNDATION or is_library(module)):
            return f"{self._module(module)}.{name}"
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if not k.startswith("_") or k == "__init__"}
            fields = getattr(value, "_fields", ())
            members |= {k: v for k, v in vars(value).items() if _is_private_code(k, v) and not fields}
            return self.of(
                (
                    name,
                    value.__bases__,
                    fields,
                    [v for k, v in members.items() if k not in (*fields, *self._ignored)],
                )
            )
        if module.startswith(("numba.core.types", "metaopt.")):
            return repr(value)
        return self._opaque(value)

    def _kernel(self, kernel: Any) -> str:
        description = self.of((kernel.function, kernel.options))
        kernel.first_fingerprint = kernel.first_fingerprint or description
        return description

    def _opaque(self, value: Any) -> str:
        return uuid.uuid4().hex  # what we cannot see into is never taken from the cache

    def _module(self, name: str) -> str:
        top = sys.modules.get(name.partition(".")[0])
        return f"{name}{vars(top).get('__version__', '') if top and is_library(name) else ''}"

    def _function(self, function: FunctionType) -> str:
        names: set[str] = set()
        code = self._code(function.__code__, names)
        names -= set(self._ignored)
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        used = {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}
        modules = [value for value in (*used.values(), *cells) if isinstance(value, ModuleType)]
        for module in modules:  # grows, for `package.module.name`
            if not is_library(module.__name__):
                for name in sorted(names & vars(module).keys()):
                    value = used[f"{module.__name__}.{name}"] = vars(module)[name]
                    if isinstance(value, ModuleType) and value not in modules:
                        modules.append(value)
        return self.of((function.__module__, code, used, cells, function.__defaults__))

    def _code(self, code: CodeType, names: set[str]) -> str:
        names.update(code.co_names)
        constants = [self._code(c, names) if isinstance(c, CodeType) else self.of(c) for c in code.co_consts]
        shape = code.co_name, code.co_argcount, code.co_varnames, code.co_freevars, code.co_names
        return repr((shape, code.co_code, code.co_exceptiontable, constants))


def _is_private_code(name: str, value: Any) -> bool:
    is_code = isinstance(value, FunctionType | staticmethod | classmethod | property)
    return is_code and not name.startswith("__")


class UsersFingerprinter(Fingerprinter):
    """Of a user's code as it is now. What is ours counts by its name, so that a release changes nothing."""

    def __init__(self, ignored: Collection[str] = ()) -> None:
        """`ignored` are the names of counters and memos."""
        super().__init__(remember=False)
        self._ignored = ignored

    def _describe(self, value: Any) -> str:
        if str(getattr(value, "__module__", "")).startswith("metaopt."):
            return getattr(value, "__name__", None) or repr(value)
        if isinstance(value, ModuleType) and value.__name__.startswith("metaopt"):
            return "metaopt"
        return super()._describe(value)

    def _kernel(self, kernel: Any) -> str:
        return self.of((kernel.function, kernel.options))

    def _opaque(self, value: Any) -> str:
        return f"{_PROCESS}{id(value)}"
