"""The quadratic assignment problem, in QAPLIB's format (Burkard, Karisch and Rendl, 1997)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from metaopt.core.files import Words
from metaopt.core.parameters import Parameter
from metaopt.core.problem import Check, Problem
from metaopt.core.references import Reference
from metaopt.core.spaces import Permutation
from metaopt.core.validation import validate
from metaopt.kernels import NO_MOVE, Data, Shared, fast_kernel

from .._checks import each_once

MOST_FACILITIES = 3000


@dataclass
class Instance:
    flow: np.ndarray
    distance: np.ndarray


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> float:
    total = 0
    for i in range(len(x)):
        flow, distance = data.flow[i], data.distance[x[i]]
        for j in range(len(x)):
            total += flow[j] * distance[x[j]]
    return float(total)


@fast_kernel(inline=True)
def _delta(data: Data, x: np.ndarray, kind: int, r: int, s: int) -> float:
    if r >= s:
        return NO_MOVE
    a, b, p, q = data.flow, data.distance, x[r], x[s]
    total = (a[r, r] - a[s, s]) * (b[q, q] - b[p, p]) + (a[r, s] - a[s, r]) * (b[q, p] - b[p, q])
    for k in range(len(x)):
        if k != r and k != s:
            total += (a[k, r] - a[k, s]) * (b[x[k], q] - b[x[k], p]) + (a[r, k] - a[s, k]) * (
                b[q, x[k]] - b[p, x[k]]
            )
    return float(total)


@fast_kernel
def _apply(data: Data, x: np.ndarray, kind: int, r: int, s: int) -> None:
    x[r], x[s] = x[s], x[r]


@fast_kernel
def _attributes(data: Data, x: np.ndarray, kind: int, r: int, s: int) -> tuple[int, int, int, int]:
    size = len(x)
    return r * size + x[s], s * size + x[r], r * size + x[r], s * size + x[s]


class QuadraticAssignment(Problem):
    """Put each facility on one location, for the least sum of flow times distance."""

    name = "qap"
    families = ("qap",)
    generator = {
        "n": Parameter(30, "facilities", low=1, high=MOST_FACILITIES),
        "seed": Parameter(0, low=0),
        "symmetric": Parameter(True, "false also fills the diagonals"),
    }
    pheromone = "positions"
    evaluate, delta, apply, attributes = _evaluate, _delta, _apply, _attributes

    def __init__(self, instance: Instance) -> None:
        self.instance, size = instance, len(instance.flow)
        self.space, self.moves = Permutation(size), (1, size, size)
        self.data = Data(flow=Shared(instance.flow), distance=Shared(instance.distance))

    @classmethod
    def read(cls, path: Path) -> Instance:
        words = Words(path)
        size = words.integer("the size", 1, MOST_FACILITIES)
        flow, distance = (
            words.integers(size * size, f"the {name} matrix").reshape(size, size)
            for name in ("first", "second")
        )
        words.end()
        return Instance(flow, distance)

    @classmethod
    def generate(cls, n: int, seed: int, symmetric: bool) -> Instance:
        matrices = np.random.default_rng(seed).integers(0, 100, (2, n, n))
        return Instance(*(np.triu(each, 1) + np.triu(each, 1).T if symmetric else each for each in matrices))

    def decode(self, x: np.ndarray) -> list[int]:
        """The location of each facility, counted from 1."""
        return (x + 1).tolist()

    def encode(self, solution: Any) -> np.ndarray:
        return np.array(solution) - 1

    def check(self, solution: Any) -> Check:
        places = validate(solution, list[int], "the solution")
        if violations := each_once(places, range(1, self.size + 1), "location"):
            return Check(np.nan, violations)
        index = np.array(places) - 1
        return Check(float((self.instance.flow * self.instance.distance[np.ix_(index, index)]).sum()))

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        return next(iter(listed), None)
