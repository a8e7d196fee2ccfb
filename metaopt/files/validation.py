"""Checks JSON instances and solutions against pydantic types."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from .errors import InputError, warn_unused
from .reading import read_json

Kind = TypeVar("Kind")
Steps = tuple[int | str, ...]

_NOTE = re.compile(
    r"(?i)_|id$|note|comment|source|reference|description|meta|assumed|published|optimum|best_"
)
_adapter: Any = cache(TypeAdapter)


def validate(value: Any, kind: type[Kind], where: str) -> Kind:
    """`value` as a `kind`. A model's own validators raise ValueError to refuse it."""
    try:
        checked = _adapter(kind).validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        given = "" if isinstance(first["input"], dict | list) else f", not {first['input']!r:.40}"
        message = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{_place(where, first['loc'])}: {message}{given}") from None
    for steps, _, meant in _unknown_fields(value, checked, ()):
        if meant:
            raise InputError(f"{_place(where, steps)}: unknown field; did you mean '{meant}'?")
    return checked


def read_model(path: Path, kind: type[Kind]) -> Kind:
    """A JSON file as a pydantic model, or as any type that pydantic takes.

    An unknown field is a note if it holds text or is named as one. Any other is named in a warning.
    """
    value = read_json(path)
    checked = validate(value, kind, str(path))
    unknown = (
        ".".join(step for step in steps if isinstance(step, str))
        for steps, part, _ in _unknown_fields(value, checked, ())
        if part is not None and not isinstance(part, str) and not _NOTE.match(str(steps[-1]))
    )
    warn_unused(path, [f"the field '{name[:60]}'" for name in dict.fromkeys(unknown)])
    return checked


def _place(where: str, steps: Steps) -> str:
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    return f"{where}, field {field.lstrip('.')}" if field else where


def _unknown_fields(given: Any, checked: Any, steps: Steps) -> Iterator[tuple[Steps, Any, str | None]]:
    """Each with its value, and with the omitted field that it looks like: misspelt, it would leave a default."""
    if isinstance(given, dict) and isinstance(checked, BaseModel):
        names = {field.alias or name: name for name, field in type(checked).model_fields.items()}
        omitted = tuple(key for key, name in names.items() if name not in checked.model_fields_set)
        for key, part in given.items():
            if key in names:
                yield from _unknown_fields(part, getattr(checked, names[key]), (*steps, key))
            elif key not in (checked.model_extra or ()):
                yield (*steps, key), part, _lookalike(str(key), omitted)
    elif isinstance(given, dict) and isinstance(checked, dict):
        for key, part, checked_part in zip(given, given.values(), checked.values()):
            yield from _unknown_fields(part, checked_part, (*steps, key))
    elif isinstance(given, list) and isinstance(checked, list | tuple):
        for index, (part, checked_part) in enumerate(zip(given, checked)):
            if isinstance(part, dict | list):
                yield from _unknown_fields(part, checked_part, (*steps, index))


@lru_cache(maxsize=1024)
def _lookalike(key: str, names: tuple[str, ...]) -> str | None:
    by_lower_case = {name.lower(): name for name in names}
    close = get_close_matches(key.lower(), by_lower_case, n=1, cutoff=0.85)
    return by_lower_case[close[0]] if close else None
