"""A hash of plain data that is the same on every machine."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .files import read_text


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_text_keys(value), default=_convert).encode()).hexdigest()


def _convert(value: Any) -> Any:
    return _text_keys(_plain(value))


def _text_keys(value: Any) -> Any:
    """JSON takes no tuple as a key. Order is kept, since it may number an instance's items."""
    if isinstance(value, dict):
        return {repr(key): _text_keys(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and any(isinstance(item, dict | list | tuple) for item in value):
        return [_text_keys(item) for item in value]
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Path):
        return read_text(value)
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, bytes | range | complex):
        return repr(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(type(value), "model_fields"):
        return {name: getattr(value, name) for name in type(value).model_fields}
    if hasattr(value, "to_csv"):
        return value.to_csv()
    if getattr(value, "__dict__", None) and not callable(value):
        return vars(value)
    raise InputError(
        f"an instance may hold numbers, text, arrays, lists, dicts and dataclasses, not a {type(value).__name__}"
    )


def to_json(value: Any) -> str:
    """Strict JSON, with numpy's values as Python's."""

    def plain(item: Any) -> Any:
        return item.tolist() if isinstance(item, np.ndarray | np.generic) else str(item)

    return json.dumps(value, default=plain, allow_nan=False)
