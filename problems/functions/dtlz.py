"""The seven functions without constraints of Deb, Thiele, Laumanns and Zitzler (2005)."""

import math
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from pydantic import BaseModel, Field

from metaopt import Check, InputError, Objective, Parameter, Problem, Real
from metaopt.kernels import Data, fast_kernel
from metaopt.modelling import read_model

from ..common.yardsticks import MOST_VARIABLES, read_variables

# How many variables set the distance from the front.
_DISTANCE_VARIABLES = {
    "dtlz1": 5,
    "dtlz2": 10,
    "dtlz3": 10,
    "dtlz4": 10,
    "dtlz5": 10,
    "dtlz6": 10,
    "dtlz7": 20,
}
_MOST_OBJECTIVES = 15


class Instance(BaseModel):
    function: Literal["dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5", "dtlz6", "dtlz7"]
    n: int = Field(ge=1, le=MOST_VARIABLES)
    m: int = Field(ge=2, le=_MOST_OBJECTIVES)


@fast_kernel
def _write_objectives(data: Data, x: np.ndarray) -> None:
    number, values, last = data.number, data.values, len(data.values) - 1
    g = 0.0
    for k in range(last, len(x)):
        z = x[k] - 0.5
        if number == 1 or number == 3:
            g += 100.0 * (z * z + 2.0 * math.sin(10.0 * math.pi * z) ** 2)
        else:
            g += x[k] if number == 7 else x[k] ** 0.1 if number == 6 else z * z
    if number == 7:
        values[last] = (last + 1) * (2.0 + 9.0 * g / max(len(x) - last, 1))
        for k in range(last):
            values[k] = x[k]
            values[last] -= x[k] * (1.0 + math.sin(3.0 * math.pi * x[k]))
        return
    product = 0.5 * (1.0 + g) if number == 1 else 1.0 + g
    for k in range(last):
        share = x[k] ** 100.0 if number == 4 else x[k]
        if number >= 5 and k > 0:
            share = (0.5 + g * share) / (1.0 + g)
        if number == 1:
            values[last - k], product = product * (1.0 - share), product * share
        else:
            # As a sine the cosine is exactly 0 at the bound, where 1e-17 would decide dominance.
            values[last - k] = product * math.sin(0.5 * math.pi * share)
            product *= math.sin(0.5 * math.pi * (1.0 - share))
    values[0] = product


@cache
def _evaluator(count: int) -> Any:
    @fast_kernel
    def evaluate(data: Data, x: np.ndarray) -> tuple[float, ...]:
        _write_objectives(data, x)
        return to_fixed_tuple(data.values, count)

    return evaluate


def _objectives(count: int) -> tuple[Objective, ...]:
    return tuple(Objective(f"f{k + 1}") for k in range(count))


class Dtlz(Problem):
    """DTLZ1 to DTLZ7: yardsticks with three objectives, or any number, and known fronts."""

    name = "dtlz"
    objectives = _objectives(3)
    default_objectives = "all"
    generator = {
        "n": Parameter(None, "variables, at least m - 1; by default the paper's", low=1, high=MOST_VARIABLES),
        "m": Parameter(3, "objectives", low=2, high=_MOST_OBJECTIVES),
    }

    def __init__(self, instance: Instance) -> None:
        if instance.n < instance.m - 1:
            raise InputError(f"n must be at least {instance.m - 1} for m = {instance.m}, not {instance.n}")
        self.instance, self.number = instance, int(instance.function[-1])
        self.objectives = _objectives(instance.m)
        self.space = Real(instance.n, 0.0, 1.0)
        self.data = Data(number=self.number, values=np.zeros(instance.m))

    @property
    def evaluate(self) -> Any:
        return _evaluator(self.instance.m)

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def names(cls) -> list[str]:
        return list(_DISTANCE_VARIABLES)

    @classmethod
    def named(cls, name: Any, **arguments: Any) -> Instance:
        m = arguments.get("m", cls.generator["m"].default)
        return Instance(function=name, n=arguments.get("n") or m - 1 + _DISTANCE_VARIABLES[name], m=m)

    def check(self, solution: Any) -> Check:
        m, number = self.instance.m, self.number
        x, broken = read_variables(solution, np.zeros(self.size), np.ones(self.size))
        if broken:
            return Check([math.nan] * m, broken)
        position, rest = x[: m - 1], x[m - 1 :]
        if number == 7:
            g = 1 + 9 * (rest.mean() if len(rest) else 0.0)
            h = m - (position / (1 + g) * (1 + np.sin(3 * np.pi * position))).sum()
            return Check([*position, (1 + g) * h])
        if number in (1, 3):
            g = 100 * (len(rest) + ((rest - 0.5) ** 2 - np.cos(20 * np.pi * (rest - 0.5))).sum())
        else:
            g = (rest**0.1 if number == 6 else (rest - 0.5) ** 2).sum()
        angles = np.pi / 2 * position ** (100 if number == 4 else 1)
        if number in (5, 6):
            angles[1:] = np.pi / (4 * (1 + g)) * (1 + 2 * g * position[1:])
        along, across = (position, 1 - position) if number == 1 else (np.cos(angles), np.sin(angles))
        shape = np.cumprod([1.0, *along]) * [*across, 1.0]
        return Check(((0.5 if number == 1 else 1.0) * (1 + g) * shape[::-1]).tolist())
