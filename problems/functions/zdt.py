"""The six functions of Zitzler, Deb and Thiele (2000)."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from metaopt import Binary, Check, Objective, Parameter, Problem, Real
from metaopt.kernels import Data, fast_kernel
from metaopt.modelling import read_model

from ..common.yardsticks import MOST_VARIABLES, read_variables

_SIZES = {"zdt1": 30, "zdt2": 30, "zdt3": 30, "zdt4": 10, "zdt5": 11, "zdt6": 10}
_FIRST_BITS, _LATER_BITS = 30, 5


class Instance(BaseModel):
    function: Literal["zdt1", "zdt2", "zdt3", "zdt4", "zdt5", "zdt6"]
    n: int = Field(ge=1, le=MOST_VARIABLES)


@fast_kernel
def _evaluate_reals(data: Data, x: np.ndarray) -> tuple[float, float]:
    number, first, total = data.number, x[0], 0.0
    for k in range(1, len(x)):
        total += x[k] * x[k] + 20.0 * math.sin(2.0 * math.pi * x[k]) ** 2 if number == 4 else x[k]
    mean = total / max(len(x) - 1, 1)
    if number == 6:
        first = 1.0 - math.exp(-4.0 * first) * math.sin(6.0 * math.pi * first) ** 6
    g = 1.0 + (total if number == 4 else 9.0 * (mean**0.25 if number == 6 else mean))
    if number == 2 or number == 6:
        return first, g - first * first / g
    ripple = first * math.sin(10.0 * math.pi * first) if number == 3 else 0.0
    return first, g - math.sqrt(first * g) - ripple


@fast_kernel
def _evaluate_bits(data: Data, x: np.ndarray) -> tuple[float, float]:
    first, g = 1.0, 0.0
    for k in range(_FIRST_BITS):
        first += x[k]
    for start in range(_FIRST_BITS, len(x), _LATER_BITS):
        ones = 0
        for k in range(start, start + _LATER_BITS):
            ones += x[k]
        g += 1 if ones == _LATER_BITS else 2 + ones
    return first, g / first


class Zdt(Problem):
    """ZDT1 to ZDT6: yardsticks with two objectives and known fronts."""

    name = "zdt"
    objectives = (Objective("f1"), Objective("f2"))
    default_objectives = "all"
    generator = {
        "n": Parameter(
            None, "variables, for zdt5 strings of bits; by default the paper's", low=1, high=MOST_VARIABLES
        )
    }
    evaluate = _evaluate_reals

    def __init__(self, instance: Instance) -> None:
        self.instance, self.number = instance, int(instance.function[-1])
        self.data = Data(number=self.number)
        size = _FIRST_BITS + _LATER_BITS * (instance.n - 1) if self.number == 5 else instance.n
        self.low, self.high = np.zeros(size), np.ones(size)
        if self.number == 4:
            self.low[1:], self.high[1:] = -5.0, 5.0
        if self.number == 5:
            self.space, self.evaluate = Binary(size), _evaluate_bits
        else:
            self.space = Real(size, self.low, self.high)

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def names(cls) -> list[str]:
        return list(_SIZES)

    @classmethod
    def named(cls, name: Any, **arguments: Any) -> Instance:
        return Instance(function=name, n=arguments.get("n") or _SIZES[name])

    def check(self, solution: Any) -> Check:
        x, broken = read_variables(solution, self.low, self.high)
        if self.number == 5:
            broken += [f"variable {k} is {x[k]}, not 0 or 1" for k in np.flatnonzero((x > 0) & (x < 1))]
        if broken:
            return Check([math.nan, math.nan], broken)
        f1, rest = x[0], x[1:]
        share = rest.sum() / len(rest) if len(rest) else 0.0
        g = 1 + 9 * share
        if self.number == 4:
            g = 1 + 10 * len(rest) + (rest**2 - 10 * np.cos(4 * np.pi * rest)).sum()
        elif self.number == 5:
            ones = x[_FIRST_BITS:].reshape(-1, _LATER_BITS).sum(axis=1)
            f1, g = 1 + x[:_FIRST_BITS].sum(), np.where(ones < 5, 2 + ones, 1).sum()
            return Check([f1, g / f1])
        elif self.number == 6:
            f1, g = 1 - np.exp(-4 * f1) * np.sin(6 * np.pi * f1) ** 6, 1 + 9 * share**0.25
        h = 1 - (f1 / g) ** (2 if self.number in (2, 6) else 0.5)
        if self.number == 3:
            h -= f1 / g * np.sin(10 * np.pi * f1)
        return Check([f1, g * h])
