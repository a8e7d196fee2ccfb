"""Checks JSON instances and solutions against pydantic types."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from .errors import InputError
from .reading import read_json

Kind = TypeVar("Kind")
Steps = tuple[int | str, ...]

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
    for steps, meant in _misspelt_fields(value, checked, ()):
        raise InputError(f"{_place(where, steps)}: unknown field; did you mean '{meant}'?")
    return checked


def read_model(path: Path, kind: type[Kind]) -> Kind:
    """A JSON file as a pydantic model, or as any type that pydantic takes."""
    return validate(read_json(path), kind, str(path))


def _place(where: str, steps: Steps) -> str:
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    return f"{where}, field {field.lstrip('.')}" if field else where


def _misspelt_fields(given: Any, checked: Any, steps: Steps) -> Iterator[tuple[Steps, str]]:
    """Unknown fields are allowed as notes, but a misspelt one would silently leave a default in force."""
    if isinstance(given, dict) and isinstance(checked, BaseModel):
        names = {field.alias or name: name for name, field in type(checked).model_fields.items()}
        omitted = tuple(key for key, name in names.items() if name not in checked.model_fields_set)
        for key, part in given.items():
            if key in names:
                yield from _misspelt_fields(part, getattr(checked, names[key]), (*steps, key))
            elif meant := _lookalike(str(key), omitted):
                yield (*steps, key), meant
    elif isinstance(given, dict) and isinstance(checked, dict):
        for key, part, checked_part in zip(given, given.values(), checked.values()):
            yield from _misspelt_fields(part, checked_part, (*steps, key))
    elif isinstance(given, list) and isinstance(checked, list | tuple):
        for index, (part, checked_part) in enumerate(zip(given, checked)):
            if isinstance(part, dict | list):
                yield from _misspelt_fields(part, checked_part, (*steps, index))


@lru_cache(maxsize=1024)
def _lookalike(key: str, names: tuple[str, ...]) -> str | None:
    by_lower_case = {name.lower(): name for name in names}
    close = get_close_matches(key.lower(), by_lower_case, n=1, cutoff=0.85)
    return by_lower_case[close[0]] if close else None
