"""What a user's class reaches by name: its methods, their helpers, and the values that they read."""

import dis
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from numba.core.dispatcher import Dispatcher

from .compiling import Kernel
from .fingerprint import is_users

_MUTATORS = {"append", "add", "clear", "extend", "insert", "pop", "remove", "setdefault", "update", "fill"}


@dataclass
class Reach:
    """What has been found so far.

    Attributes
    ----------
    compiled
        Kernels and numba functions, each after those that it calls.
    values
        By module and dotted name. The name of a variable in a closure holds a "<".
    written
        The names that the functions write to: counters and memos, which are no constants.
    """

    compiled: list[Any] = field(default_factory=list)
    values: dict[tuple[str, str], Any] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    _seen: set[int] = field(default_factory=set)

    def visit(self, value: Any) -> None:
        if id(value) in self._seen:
            return
        self._seen.add(id(value))
        if isinstance(value, Kernel | Dispatcher):
            function = value.function if isinstance(value, Kernel) else value.py_func
            if is_users(function.__module__):
                self.visit(function)
                self.compiled.append(value)
        elif isinstance(value, staticmethod | classmethod | property):
            self.visit(value.fget if isinstance(value, property) else value.__func__)
        elif isinstance(value, FunctionType) and is_users(value.__module__):
            self._function(value)
        elif isinstance(value, type) and is_users(value.__module__):
            for base in value.__bases__:
                self.visit(base)
            for name, member in vars(value).items():
                if name.startswith("__"):
                    self.visit(member)
                else:
                    self.add(value.__module__, f"{value.__qualname__}.{name}", member)

    def add(self, module: str, name: str, value: Any) -> None:
        self.values[module, name] = value
        is_object = not isinstance(value, type) and is_users(type(value).__module__)
        if (is_object or isinstance(value, SimpleNamespace)) and id(value) not in self._seen:
            self._seen.add(id(value))
            self.visit(type(value))
            for key, member in getattr(value, "__dict__", {}).items():
                self.add(module, f"{name}.{key}", member)
        self.visit(value)

    def _function(self, function: FunctionType) -> None:
        codes = list(_nested(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        self.written.update(name for code in codes for name in _written(code))
        found = [(function.__globals__.get("__name__", ""), name, function.__globals__) for name in names]
        cells = {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
            try:
                cells[f"{function.__qualname__}.<closure>.{name}"] = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
        found += [(function.__module__, name, cells) for name in cells]
        modules = set()
        for module, name, scope in found:  # grows, for `package.module.name`
            value = scope.get(name)
            if not isinstance(value, ModuleType):
                if name in scope:
                    self.add(module, name, value)
            elif is_users(value.__name__) and value not in modules:
                modules.add(value)
                found += [(value.__name__, each, vars(value)) for each in names]


def reach_of(*roots: Any) -> Reach:
    reach = Reach()
    for root in roots:
        reach.visit(root)
    return reach


def functions_reached(root: Any, owner: type) -> list[FunctionType]:
    """A user's function or kernel, with the helpers and the methods of `owner` that it names."""
    found: list[FunctionType] = []
    waiting = [root]
    while waiting:
        each = waiting.pop()
        each = each.function if isinstance(each, Kernel) else each
        each = each.py_func if isinstance(each, Dispatcher) else each
        each = each.__func__ if isinstance(each, MethodType) else each
        if isinstance(each, FunctionType) and each not in found and (not found or is_users(each.__module__)):
            found.append(each)
            names = {name for code in _nested(each.__code__) for name in code.co_names}
            waiting += [getattr(owner, name, None) for name in names] + list(map(each.__globals__.get, names))
    return found


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _written(code: CodeType) -> Iterator[str]:
    # `a.b[k] = v` and `a.b.append(v)` start at the same place in the source as the load of `a.b` does.
    loaded: dict[Any, str] = {}
    for step in dis.get_instructions(code):
        place = step.positions and (step.positions.lineno, step.positions.col_offset)
        is_member = step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        is_nonlocal = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        # What a constructor sets is a setting, and no counter.
        if (
            is_nonlocal
            or step.opname == "STORE_GLOBAL"
            or (step.opname == "STORE_ATTR" and code.co_name != "__init__")
        ):
            yield step.argval
        elif step.opname in ("STORE_SUBSCR", "STORE_SLICE") or (is_member and step.argval in _MUTATORS):
            yield loaded.get(place, "")
        elif is_member or step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            loaded[place] = step.argval
