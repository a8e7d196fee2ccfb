"""numba's reports on a kernel that does not compile, as one message for its author."""

import linecache
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numba

from ..files.errors import InputError
from .data import DataType
from .fields import no_such_field

_NOT_THE_AUTHORS = tuple(f"{Path(file).parent}{os.sep}" for file in (Path(__file__).parent, numba.__file__))
_NOISE = ("Failed in nopython", "During:", "Return of: IR name")
_NO_SELF = "A kernel has no self: its first argument is the problem's Data, so write data.name"
_OR_PYTHON = "numba compiles little but numpy and math; for anything else take @kernel off the caller"

# numba's words, and what they mean to an author.
_CAUSES = {
    r"Untyped global name '(\w+)'.*<class '(?:function|method)'>": (
        rf"\1 is plain Python: decorate it with @kernel. {_OR_PYTHON}"
    ),
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": (
        rf"\2.\1 is not compiled, or does not exist. If it is your own function, decorate it with @kernel. {_OR_PYTHON}"
    ),
    r"Untyped global name '(\w+)'.*<class '(?:[\w.]+\.)?(\w+)'>": (
        r"\1 is a \2, and a kernel can read only numbers, tuples, arrays and kernels from outside. "
        "Put its numbers into Data as an array"
    ),
    r"Undecided type|imprecise type|Cannot infer the type of variable": (
        "numba cannot tell what an empty list or dict will hold. Use an array, such as np.zeros(n), "
        "or start the list with an item"
    ),
    r"Can't unify return type from the following types: (.*)": (
        r"its return statements give different kinds of value (\1). Each must return equally many numbers: "
        "where one returns a violation, the others need 0.0"
    ),
    r"Unsupported array index type float|getitem\(array\([^)]*\), float\d+\)": (
        "an index is a real number. Divide with // or convert with int(); an array of indices needs an integer dtype"
    ),
    r"NRT required but not enabled|Only accept returning of array passed": (
        "a fast_kernel may not allocate. Use @kernel, or keep a scratch array in Data"
    ),
}
_TYPES = {
    r"Data_[0-9a-f]{16}": "Data",
    r"UniTuple\(\w+ x (\d+)\)": r"\1 numbers",
    r"(?<=, not )array\(.*": "an array; sum it, or return its numbers one by one",
    r"(?<=, not )none$": "nothing; is a return statement missing?",
    r"(?<=, not )Optional.*": "nothing on some path; is a return statement missing?",
    r"^(Numba)?Typ(ing|e)Error: ": "",
}


class Place(NamedTuple):
    """A line of an author's code."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def source(self) -> str:
        return linecache.getline(self.file, self.line).strip()

    def say(self, text: str) -> str:
        return f"{self}: {text}" + (f"\n    {self.source}" if self.source else "")


def place_of(function: Any) -> Place:
    """Where a function, a method or a kernel is defined."""
    function = getattr(function, "function", None) or getattr(function, "py_func", function)
    if (code := getattr(function, "__code__", None)) is None:
        return Place("<unknown>", 0)
    first = Place(code.co_filename, code.co_firstlineno)
    following = (first._replace(line=first.line + k) for k in range(5))  # past the decorators
    return next((each for each in following if each.source.startswith("def ")), first)


@contextmanager
def compile_errors(what: str, function: Any = None) -> Iterator[None]:
    """Turn numba's report into one message. Where it names no line of the author's, `function` gives one."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        report = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        place = _authors_place(report) or (place_of(function) if function else None)
        message = f"{what} does not compile: {_cause(report, place.source if place else '')}"
        raise InputError(place.say(message) if place else message) from None


def _authors_place(report: str) -> Place | None:
    for file, line in re.findall(r'^\s*File "(.+)", line (\d+)', report, re.MULTILINE):
        path = os.path.abspath(file)
        if not path.startswith(_NOT_THE_AUTHORS):
            return Place(file if file.startswith("<") else path, int(line))
    return None


def _cause(report: str, source: str) -> str:
    read = re.search(r"Unknown attribute '(?P<name>\w+)' of type (?P<kind>Data_\w+)", report)
    if found := read or re.search(r"Cannot resolve setattr: \((?P<kind>Data_\w+)\)\.(?P<name>\w+)", report):
        fields = DataType.by_name[found["kind"]].fields
        if found["name"] not in fields:
            missing = no_such_field(found["name"], fields)
            return f"{missing}. {_NO_SELF}" if f"self.{found['name']}" in source else missing
    if found := next(filter(None, (re.search(pattern, report) for pattern in _CAUSES)), None):
        cause = found.expand(_CAUSES[found.re.pattern])
    else:
        cause = _numbas_words(report)
        if re.search(r"\(self\b", source) and "argument" in cause:
            cause += f". {_NO_SELF}"
    for pattern, words in _TYPES.items():
        cause = re.sub(pattern, words, cause)
    return cause


def _numbas_words(report: str) -> str:
    lines = [line.strip() for line in report.splitlines() if line.strip()]
    lines = [line for line in lines if not line.startswith(_NOISE)]
    specific = [k + 1 for k, line in enumerate(lines[:-1]) if line.endswith("specific error:")]
    if specific:
        return lines[specific[-1]]
    end = next((k for k, line in enumerate(lines) if line.startswith('File "')), len(lines))
    return "\n".join(lines[: min(4, end)])
