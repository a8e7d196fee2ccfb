"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), as IOHexperimenter computes them."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, StrictInt

from metaopt import Check, InputError, Parameter, Problem, Real
from metaopt.modelling import Reference, read_model, validate

from ..common.records import Number

_FUNCTIONS = 24
_LIMIT = 5.0
_MOST_VARIABLES = 640  # making a rotation takes cubic time
_LAST_INSTANCE = 100_000  # beyond about twice this, its seeds overflow


class Instance(BaseModel):
    function: StrictInt = Field(ge=1, le=_FUNCTIONS)
    n: StrictInt = Field(ge=2, le=_MOST_VARIABLES)
    instance: StrictInt = Field(ge=1, le=_LAST_INSTANCE)


@lru_cache(8)
def _function(function: int, instance: int, size: int) -> Any:
    """ioh's objects cannot be pickled, so a problem does not hold its own."""
    try:
        import ioh
    except ImportError:
        raise InputError("bbob needs the package ioh, which is not installed: pip install ioh") from None
    return ioh.get_problem(function, instance, size, ioh.ProblemClass.BBOB)


class Bbob(Problem):
    """The 24 noiseless BBOB functions, through the package ioh."""

    name = "bbob"
    generator = {
        "n": Parameter(10, "variables", low=2, high=_MOST_VARIABLES),
        "instance": Parameter(1, "BBOB's number for the shift and rotation", low=1, high=_LAST_INSTANCE),
        "function": Parameter(1, "for `random`", low=1, high=_FUNCTIONS),
        "seed": Parameter(0, "is added to instance", low=0),
    }

    def __init__(self, instance: Instance) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        self._key = instance.function, instance.instance, instance.n
        self._optimum = float(_function(*self._key).optimum.y)
        self.space = Real(instance.n, -_LIMIT, _LIMIT)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _function(*self._key)  # on a worker, before the clock starts

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, instance: int, function: int, seed: int) -> Instance:
        return Instance(function=function, n=n, instance=(instance + seed - 1) % _LAST_INSTANCE + 1)

    @classmethod
    def names(cls) -> list[str]:
        return [f"f{number}" for number in range(1, _FUNCTIONS + 1)]

    @classmethod
    def named(cls, name: str, **arguments: Any) -> Instance:
        if arguments.setdefault("function", int(name[1:])) != int(name[1:]):
            raise InputError("the argument function goes with `random` only")
        return cls.generate(**{key: each.default for key, each in cls.generator.items()} | arguments)

    def evaluate(self, x: np.ndarray) -> float:
        return _function(*self._key)(x.tolist())

    def check(self, solution: Any) -> Check:
        x = validate(solution, list[Number], "the solution")
        if len(x) != self.size:
            raise InputError(f"the solution has {len(x)} values, not {self.size}")
        outside = [
            f"variable {k} is {each}, outside ±{_LIMIT}" for k, each in enumerate(x) if abs(each) > _LIMIT
        ]
        value = _function(*self._key)(x)
        return Check(value, outside, {"error": value - self._optimum} if np.isfinite(value) else {})

    def reference(self, listed: Sequence[Reference]) -> Reference:
        return Reference(self._optimum, proven=True, decimals=8, source="BBOB, by construction")
