"""What a subclass of a built-in algorithm may define. A method that nothing would call is refused."""

import difflib
import inspect
from collections.abc import Collection, Iterator
from types import CodeType, FunctionType
from typing import Any

from ..files.errors import InputError
from ..jit.compiling import as_kernel

OPERATORS = {
    "crossover": ("data", "first", "second", "child", "run"),
    "mutate": ("data", "x", "run"),
    "select": ("data", "costs", "violations", "run"),
    "accept": ("data", "current", "candidate", "temperature", "run"),
    "cool": ("data", "first", "last", "share", "run"),
    "choose": ("data", "weights", "rewards", "uses", "run"),
}
"""Their arguments. Each may take `params` after these."""


def built_in_base(kind: type) -> Any:
    """The built-in algorithm that this class is or extends, or None."""
    ours = (each for each in kind.__mro__ if each.__module__.startswith("metaopt."))
    return next((each for each in ours if vars(each).get("name")), None)


def check_overrides(kind: Any) -> None:
    base = built_in_base(kind)
    if base is None or base is kind:
        return
    added = {
        name: inspect.getattr_static(kind, name)
        for each in kind.__mro__
        if not each.__module__.startswith("metaopt.")
        for name in vars(each)
    }
    functions = {name: function for name, member in added.items() if (function := _function(member))}
    # A loop of its own calls none of the operators that ours would.
    taken = base._operators if kind.loop is base.loop else ()
    for name in taken:
        if getattr(kind, name, None) is not None:
            _check_operator(kind, name)
    for name, function in functions.items():
        others = (each for each in functions.values() if each is not function)
        is_used = any(name in _names(each.__code__) for each in others)
        if not (name in taken or name.startswith("_") or hasattr(base, name) or is_used):
            raise InputError(_never_called(kind, base, name, taken))


def _function(member: Any) -> FunctionType | None:
    member = member.__func__ if isinstance(member, staticmethod | classmethod) else member
    if compiled := as_kernel(member):
        return compiled.function
    return member if isinstance(member, FunctionType) else None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _form(name: str) -> str:
    return f"{name}({', '.join(OPERATORS[name])})"


def _check_operator(kind: type, name: str) -> None:
    compiled = as_kernel(getattr(kind, name))
    if compiled is None:
        raise InputError(f"{kind.__name__}.{name} must be compiled: write it as a @kernel {_form(name)}")
    code = compiled.function.__code__
    given = code.co_varnames[: code.co_argcount]
    if len(given) - len(OPERATORS[name]) not in (0, 1) or given[0] == "self":
        raise InputError(
            f"{kind.__name__}.{name} takes ({', '.join(given)}); it must be {_form(name)}, "
            "with params after these if it needs them"
        )


def _never_called(kind: Any, base: Any, name: str, taken: Collection[str]) -> str:
    if kind.loop is not base.loop:
        cause = "its own loop replaces the one that calls operators"
    elif close := difflib.get_close_matches(name, list(taken), 1):
        cause = f"did you mean {_form(close[0])}?"
    elif taken:
        cause = f"{base.name} calls only {'; '.join(map(_form, taken))}"
    else:
        cause = f"{base.name} takes no operators"
    return f"{kind.__name__}.{name} would never be called: {cause} (a helper's name may start with _)"
