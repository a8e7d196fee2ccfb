"""Checks JSON instances and solutions against pydantic types."""

from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from .errors import InputError
from .files import read_json

Kind = TypeVar("Kind")


_adapter: Any = cache(TypeAdapter)


def validate(value: Any, kind: type[Kind], where: str) -> Kind:
    """`value` as a `kind`. A model's own validators raise ValueError to refuse it."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"])
        given = "" if isinstance(first["input"], dict | list) else f", not {first['input']!r:.40}"
        place = f"{where}, field {field.lstrip('.')}" if field else where
        raise InputError(f"{place}: {first['msg'].removeprefix('Value error, ')}{given}") from None


def read_model(path: Path, kind: type[Kind]) -> Kind:
    return validate(read_json(path), kind, str(path))
