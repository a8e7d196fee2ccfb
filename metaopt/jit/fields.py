"""What a field of a `Data` may hold, and what its author is told otherwise."""

from collections.abc import Iterable, Mapping, Set
from difflib import get_close_matches
from typing import Any

import numpy as np

from ..files.errors import InputError

_RAGGED = (
    "has rows of different lengths; pad them to one length, or join them into one array "
    "and keep in another where each row starts"
)


def as_field(name: str, value: Any) -> Any:
    """A number, or a C-ordered array of numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"Data field '{name}' {_RAGGED}: {value!r:.60}") from None
    if array.dtype.kind not in "biuf" or array.dtype == np.float16 or not array.dtype.isnative:
        advice = (
            "; number the keys from 0 and put the values in an array" if isinstance(value, Mapping) else ""
        )
        advice = "; make it a sorted array, or one of flags" if isinstance(value, Set) else advice
        raise InputError(
            f"Data field '{name}' must be a number, an array of numbers or a Data: {value!r:.60}{advice}"
        )
    if array.ndim == 0:
        return array.item()
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def no_such_field(name: str, fields: Iterable[str]) -> str:
    names = list(fields)
    close = get_close_matches(name, names, n=1)
    guess = f"; did you mean '{close[0]}'?" if close else "."
    return f"Data has no field '{name}'{guess} Its fields: {', '.join(names) or 'none'}"
