"""Five textbook functions of real variables, each shifted so that its optimum of 0 is not at the centre."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from metaopt import Check, InputError, Parameter, Problem, Real
from metaopt.kernels import Data, fast_kernel
from metaopt.modelling import Reference, read_model, validate

from ..common.records import Number

_LIMITS = {"sphere": 100.0, "rosenbrock": 30.0, "rastrigin": 5.12, "ackley": 32.768, "griewank": 600.0}
SPHERE, ROSENBROCK, RASTRIGIN, ACKLEY, GRIEWANK = range(5)
_MOST_VARIABLES = 100_000


class Instance(BaseModel):
    function: Literal["sphere", "rosenbrock", "rastrigin", "ackley", "griewank"]
    shift: list[float] = Field(min_length=1, max_length=_MOST_VARIABLES)


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> float:
    shift, function, size = data.shift, data.function, len(x)
    squares, waves, product = 0.0, 0.0, 1.0
    for k in range(size):
        z = x[k] - shift[k]
        if function == ROSENBROCK:
            squares += z * z if k + 1 < size or size == 1 else 0.0
            if k + 1 < size:
                squares += 100.0 * (x[k + 1] - shift[k + 1] - z * z - 2.0 * z) ** 2
            continue
        squares += z * z
        if function == GRIEWANK:
            product *= math.cos(z / math.sqrt(k + 1.0))
        elif function != SPHERE:
            waves += 2.0 * math.sin(math.pi * z) ** 2  # 1 - cos(2 pi z), without cancellation near 0
    if function == RASTRIGIN:
        return squares + 10.0 * waves
    if function == ACKLEY:
        return -20.0 * math.expm1(-0.2 * math.sqrt(squares / size)) - math.e * math.expm1(-waves / size)
    return squares / 4000.0 + (1.0 - product) if function == GRIEWANK else squares


class Continuous(Problem):
    """Sphere, Rosenbrock, Rastrigin, Ackley and Griewank, shifted by seed."""

    name = "continuous"
    generator = {
        "n": Parameter(10, "variables", low=1, high=_MOST_VARIABLES),
        "seed": Parameter(0, "draws the shift", low=0),
        "function": Parameter("rastrigin", "for `random`", choices=tuple(_LIMITS)),
    }
    evaluate = _evaluate

    def __init__(self, instance: Instance) -> None:
        self.instance, self.limit = instance, _LIMITS[instance.function]
        if max(map(abs, instance.shift)) > self.limit:
            raise InputError(f"field shift: each value must lie within ±{self.limit}")
        self.space = Real(len(instance.shift), -self.limit, self.limit)
        self.data = Data(shift=np.array(instance.shift), function=list(_LIMITS).index(instance.function))

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, seed: int, function: Any) -> Instance:
        shift = np.random.default_rng(seed).uniform(-0.8, 0.8, n) * _LIMITS[function]
        return Instance(function=function, shift=shift.tolist())

    @classmethod
    def names(cls) -> list[str]:
        return list(_LIMITS)

    @classmethod
    def named(cls, name: str, **arguments: Any) -> Instance:
        if arguments.setdefault("function", name) != name:
            raise InputError("the argument function goes with `random` only")
        return cls.generate(**{key: each.default for key, each in cls.generator.items()} | arguments)

    def check(self, solution: Any) -> Check:
        x = np.array(validate(solution, list[Number], "the solution"))
        if len(x) != self.size:
            raise InputError(f"the solution has {len(x)} values, not {self.size}")
        outside = [
            f"variable {k} is {x[k]}, outside ±{self.limit}" for k in np.flatnonzero(~(abs(x) <= self.limit))
        ]
        z = x - self.instance.shift
        y, cosines = z + 1, np.cos(2 * np.pi * z)
        values = {
            "sphere": z @ z,
            "rosenbrock": (100 * (y[1:] - y[:-1] ** 2) ** 2 + z[:-1] ** 2).sum() if len(z) > 1 else z @ z,
            "rastrigin": (z**2 + 10 * (1 - cosines)).sum(),
            "ackley": 20 * (1 - np.exp(-0.2 * np.sqrt(np.mean(z**2)))) + (np.e - np.exp(cosines.mean())),
            "griewank": z @ z / 4000 + (1 - np.cos(z / np.sqrt(np.arange(1, len(z) + 1))).prod()),
        }
        return Check(float(values[self.instance.function]), outside)

    def reference(self, listed: Sequence[Reference]) -> Reference:
        return Reference(0.0, proven=True, decimals=8, source="by construction")
