"""A hash of plain data that is the same on every machine."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .reading import read_text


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
    if dataclasses.is_dataclass(value) or hasattr(type(value), "model_fields"):
        return _fields(value)
    if hasattr(value, "to_csv"):
        return value.to_csv()
    if getattr(value, "__dict__", None) and not callable(value):
        return vars(value)
    raise InputError(
        f"an instance may hold numbers, text, arrays, lists, dicts and dataclasses, not a {type(value).__name__}"
    )


def _fields(record: Any) -> dict[str, Any]:
    """A field of a built-in instance counts only once it leaves its default, so that a release may add one.

    One that is left out of comparisons never counts.
    `__always_hashed__` names the optional fields that format 1 knew, and counted. It never grows.
    """
    kind = type(record)
    if dataclasses.is_dataclass(kind):
        defaults = {
            each.name: each.default if each.default_factory is dataclasses.MISSING else each.default_factory()
            for each in dataclasses.fields(kind)
            if each.compare or not kind.__module__.startswith("metaopt.")
        }
    else:
        defaults = {
            name: each.get_default(call_default_factory=True) for name, each in kind.model_fields.items()
        }
    values = {name: getattr(record, name) for name in defaults}
    if not kind.__module__.startswith("metaopt."):
        return values
    always = vars(kind).get("__always_hashed__", ())
    return {
        name: value for name, value in values.items() if name in always or not _same(value, defaults[name])
    }


def _same(value: Any, default: Any) -> bool:
    return type(value) is type(default) and digest(value) == digest(default)


def to_json(value: Any) -> str:
    """Strict JSON, with numpy's values as Python's."""

    def plain(item: Any) -> Any:
        return item.tolist() if isinstance(item, np.ndarray | np.generic) else str(item)

    return json.dumps(value, default=plain, allow_nan=False)
