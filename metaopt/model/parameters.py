"""Declared settings: an algorithm's parameters, a problem's options and a generator's arguments."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from ..files.errors import InputError, unknown_name

AUTO = "auto"
NEW_NAMES: dict[str, dict[str, str]] = {"aco": {"best_chance": "p_best"}}
"""By built-in algorithm, today's name for each former name of a parameter. The former keep working."""


@dataclass(frozen=True)
class Parameter:
    """One setting. Its checks, its entry in `metaopt list` and its tuning all follow from this.

    Parameters
    ----------
    default
        "auto" lets the algorithm adapt to the problem; None means not set.
    low, high
        The allowed range of a number, ends included.
    log
        Tune on a logarithmic scale.
    tune
        A narrower range to tune in, some of the named choices, or False to keep the default.
    when
        Values that other parameters must have for this one to matter, such as `{"variant": ("acs",)}`.
    kind
        bool, int, float, str or Path, where the default and the range do not tell.
    """

    default: Any
    meaning: str = ""
    _: KW_ONLY
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    log: bool = False
    tune: tuple[Any, ...] | bool = True
    when: Mapping[str, tuple[Any, ...]] | None = None
    kind: type | None = None

    @property
    def value_type(self) -> type:
        if self.kind:
            return self.kind
        samples = [each for each in (self.default, self.low, self.high) if each is not None and each != AUTO]
        if any(isinstance(each, float) for each in samples):
            return float
        return type(samples[0]) if samples else str

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(show, self.choices))
        names = {bool: "true or false", int: "a whole number", float: "a number", Path: "a file"}
        text = names.get(self.value_type, "text")
        if self.low is not None and self.high is not None:
            text += f" from {self.low:.10g} to {self.high:.10g}"
        elif self.low is not None or self.high is not None:
            text += f" of at least {self.low:.10g}" if self.high is None else f" of at most {self.high:.10g}"
        return text + (", or auto" if self.default == AUTO else "")

    def convert(self, value: Any, what: str) -> Any:
        """`value`, typed or as text from the command line, in this parameter's type."""
        if value is None and self.default is None:
            return None
        word = show(value).strip().lower()
        if self.choices:
            for choice in self.choices:
                if word == show(choice).lower():
                    return choice
            raise unknown_name(f"value of {what}", show(value), map(show, self.choices))
        if word == AUTO and self.default == AUTO:
            return AUTO
        kind = self.value_type
        if kind is bool and word in ("true", "false"):
            return word == "true"
        if kind in (str, Path) and isinstance(value, str | Path):
            return kind(value)
        if kind in (int, float) and (number := _number(value)) is not None:
            fits = (self.low is None or number >= self.low) and (self.high is None or number <= self.high)
            if fits and (kind is float or number == int(number)):
                return kind(number)
        raise InputError(f"{what} must be {self.allowed}, not {show(value)!r}")


def show(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return None
    try:
        number = int(value) if str(value).strip().lstrip("+-").isdigit() else float(value)  # type: ignore[arg-type]
        return number if math.isfinite(number) else None
    except (ValueError, OverflowError):
        return None


def resolve(declared: Mapping[str, Parameter], given: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Every declared setting's value: the one given, checked, or else the default."""
    for name in given:
        if name not in declared:
            raise unknown_name(what, name, declared)
    return {
        name: each.convert(given.get(name, each.default), f"{what} '{name}'")
        for name, each in declared.items()
    }
