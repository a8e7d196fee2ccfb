"""Kernels: functions that numba compiles once per machine, cached by their content."""

import hashlib
import importlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, Protocol, TypeVar, overload
from weakref import WeakKeyDictionary

import numba
from filelock import FileLock
from numba import types
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from ..files.folders import cache_folder
from .fingerprint import FOUNDATION, Fingerprinter, UsersFingerprinter
from .lowering import KernelCompiler, PartCompiler
from .parts import attach_environments, rebuild

Returned = TypeVar("Returned", covariant=True)


class Compiled(Protocol[Returned]):
    """A kernel, to a type checker. numba converts between kinds of numbers, so any argument will do."""

    __name__: str

    def __call__(self, *arguments: object, **keywords: object) -> Returned: ...


class _Decorator(Protocol):
    def __call__(self, function: Callable[..., Returned], /) -> Compiled[Returned]: ...


class Kernel:
    """A compiled function, callable from Python and from other kernels."""

    first_fingerprint = ""
    generation = 0
    """Counts how often its machine code has been dropped."""

    def __init__(self, function: Any, *, fast: bool = False, inline: bool = False) -> None:
        self.function = getattr(function, "py_func", function)
        self.options: dict[str, Any] = {"fast": fast, "inline": inline}
        update_wrapper(self, self.function, updated=())

    # A dispatcher for each use, since Python's wrapper and machine code both cost compile time.
    @cached_property
    def for_python(self) -> "_Dispatcher":
        return _Dispatcher(self, "python")

    @cached_property
    def for_kernels(self) -> "_Dispatcher":
        return _Dispatcher(self, "part")

    @cached_property
    def for_pointers(self) -> "_Dispatcher":
        return _Dispatcher(self, "pointer")

    def settings(self, use: str) -> tuple[dict[str, Any], dict[str, Any], type]:
        """For numba: the types of local variables, the options and the compiler. They must follow from `options`."""
        options = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "_nrt": not self.options["fast"],
            "forceinline": self.options["inline"],
            "no_cfunc_wrapper": True,
            "no_cpython_wrapper": use != "python",
        }
        return {}, options, PartCompiler if use == "part" else KernelCompiler

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.for_kernels)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.for_python(*arguments, **keywords)

    def address(self, signature: Any) -> int:
        self.for_pointers.compile(signature)
        compiled = self.for_pointers.overloads[signature.args]
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def drop_machine_code(self) -> None:
        _dropped.extend(vars(self).pop(use, None) for use in ("for_python", "for_kernels", "for_pointers"))
        self.first_fingerprint, self.generation = "", self.generation + 1

    def __reduce__(self) -> Any:
        module, name = self.function.__module__, self.function.__name__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return _import, (module, name)
        return partial(Kernel, **self.options), (self.function,)


_dropped: list[Any] = []  # a run under way may still call them
_last_seen: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def follow_constants(compiled: Iterable[Any]) -> None:
    """numba freezes globals, so kernels and numba functions whose globals have changed are compiled anew.

    Each must come after those that it calls.
    """
    fingerprinter = UsersFingerprinter()
    for each in compiled:
        now = fingerprinter.of(each)
        if _last_seen.get(each) != now:
            _last_seen[each] = now
            if isinstance(each, CPUDispatcher):
                each.recompile()
            if (kernel := as_kernel(each)) and kernel.first_fingerprint:
                kernel.drop_machine_code()


def _import(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


@overload
def kernel(function: Callable[..., Returned], *, inline: bool = False) -> Compiled[Returned]: ...
@overload
def kernel(*, inline: bool = False) -> _Decorator: ...
def kernel(function: Any = None, *, inline: bool = False) -> Any:
    """Compile a function with numba. Division by zero gives infinity or NaN, as in numpy."""
    return Kernel(function, inline=inline) if function else partial(Kernel, inline=inline)


@overload
def fast_kernel(function: Callable[..., Returned], *, inline: bool = False) -> Compiled[Returned]: ...
@overload
def fast_kernel(*, inline: bool = False) -> _Decorator: ...
def fast_kernel(function: Any = None, *, inline: bool = False) -> Any:
    """Like `kernel`, with the rules of C, for hot loops.

    It may not allocate or return an array, and only a literal index such as `x[-1]` counts from the end.
    """
    return (
        Kernel(function, fast=True, inline=inline) if function else partial(Kernel, fast=True, inline=inline)
    )


def as_kernel(function: Any) -> Kernel | None:
    """A kernel or a numba function as a kernel; None for plain Python."""
    if isinstance(function, CPUDispatcher):
        return _adopt(function)
    return function if isinstance(function, Kernel) else None


@cache
def _adopt(dispatcher: Any) -> Kernel:
    return Kernel(dispatcher)


class _Dispatcher(CPUDispatcher):
    def __init__(self, owner: Kernel, use: str) -> None:
        original = owner.function
        twin = FunctionType(
            original.__code__, original.__globals__, None, original.__defaults__, original.__closure__
        )
        super().__init__(twin, *owner.settings(use))
        self._owner, self._use = owner, use

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # One version serves every literal and every width of integer.
        return super().get_call_template(
            tuple(map(_widen, arguments)), {name: _widen(kind) for name, kind in keywords.items()}
        )

    def compile(self, signature: Any) -> Any:
        arguments, result = sigutils.normalize_signature(signature)
        with global_compiler_lock, ExitStack() as locks:
            if tuple(arguments) in self.overloads:
                return self.overloads[tuple(arguments)].entry_point
            content = Fingerprinter(remember=True).of(self._owner)
            machine = self.targetctx.codegen().magic_tuple(), numba.config.BOUNDSCHECK, numba.config.OPT
            text = f"{content}{arguments}{result}{self._use}{machine}{_foundation()}"
            key = hashlib.sha256(text.encode()).hexdigest()[:32]
            # Cached code is linked by name, so different code must never share one.
            self.py_func.__qualname__ = f"{self.py_func.__name__}_{key[:12]}"
            self._cache = _Entry(
                cache_folder() / "kernels" / key[:2] / key,
                locks,
                lambda: (
                    not any(isinstance(kind, types.Dispatcher) for kind in arguments)
                    and Fingerprinter(remember=False).of(self._owner) == content
                ),
            )
            return super().compile(signature)


def _widen(kind: Any) -> Any:
    if isinstance(kind, types.UniTuple | types.Tuple):
        return types.BaseTuple.from_types([types.unliteral(part) for part in kind])
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind


@cache
def _foundation() -> str:
    sources = (Path(__file__).with_name(f"{name.split('.')[-1]}.py").read_bytes() for name in FOUNDATION)
    return f"{hashlib.sha256(b''.join(sources)).hexdigest()}{numba.__version__}{sys.version}"


class _Entry(NullCache):
    """One file of the cache. Whoever finds it missing holds a lock while compiling; the others wait."""

    def __init__(self, path: Path, locks: ExitStack, may_save: Callable[[], bool]) -> None:
        self._path, self._locks, self._may_save = path, locks, may_save

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (compiled := self._read(context)) is not None:
            return compiled
        with suppress(OSError):  # a cache that cannot be written costs time only
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._locks.enter_context(FileLock(self._path.with_suffix(".lock")))
        return self._read(context)

    def _read(self, context: Any) -> Any:
        try:
            content = self._path.read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        try:
            return rebuild(context, pickle.loads(content[32:]))
        except ModuleNotFoundError:  # its file was run, not imported, or has another name now
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """numba calls this after each compilation."""
        attach_environments(compiled)
        if compiled.lifted or compiled.library.has_dynamic_globals or not self._may_save():
            return
        payload = serialize.dumps(compiled._reduce())
        temporary = self._path.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
            temporary.replace(self._path)
