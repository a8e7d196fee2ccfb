"""The quadratic assignment problem, in QAPLIB's format (Burkard, Karisch and Rendl, 1997)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Parameter, Permutation, Problem
from metaopt.modelling import Words, lines_below_title, read_text, validate

from ...common.checks import each_once
from . import kernels
from .crossover import crossover

MOST_FACILITIES = 3000
_LARGEST_COST = 2**52  # so that a cost, and the difference of two, is exact in a float


@dataclass
class Instance:
    flow: np.ndarray
    distance: np.ndarray


class QuadraticAssignment(Problem):
    """Put each facility on one location, for the least sum of flow times distance."""

    name = "qap"
    revision = 2
    families = ("qap",)
    variant = "QAP"
    generator = {
        "n": Parameter(30, "facilities", low=1, high=MOST_FACILITIES),
        "seed": Parameter(0, low=0),
        "symmetric": Parameter(True, "false also fills the diagonals"),
    }
    pheromone = "positions"
    evaluate, load, delta, apply = kernels.evaluate, kernels.load, kernels.delta, kernels.apply
    scan, attributes, improve = kernels.scan, kernels.attributes, kernels.improve
    crossover = crossover

    def __init__(self, instance: Instance) -> None:
        self.instance, size = instance, len(instance.flow)
        flows, distances = (np.sort(np.abs(each), axis=None) for each in (instance.flow, instance.distance))
        if (largest := (flows.astype(float) * distances).sum()) > _LARGEST_COST:
            raise InputError(
                f"a cost could reach {largest:.3g}, and at most {_LARGEST_COST:.3g} is exact; scale the matrices down"
            )
        self.space, self.moves = Permutation(size), (1, size, max(1, size // 2))
        self.data = kernels.new_data(instance.flow, instance.distance)

    @classmethod
    def read(cls, path: Path) -> Instance:
        words = Words(path, lines_below_title(path))
        size = words.integer("the size", 1, MOST_FACILITIES)
        surplus = words.remaining - 2 * size * size
        # Some copies repeat the size, or give the optimum, on the first line.
        if surplus in (1, 2) and len(words.rest_of_line()) != surplus:
            raise InputError(
                f"{words.where}: size {size} needs {2 * size * size} numbers; there are {surplus} more"
            )
        flow, distance = (
            words.integers(size * size, f"the {name} matrix", -1e15, 1e15).reshape(size, size)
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
        return np.array(validate(solution, list[int], "the solution")) - 1

    def check(self, solution: Any) -> Check:
        places = validate(solution, list[int], "the solution")
        if violations := each_once(places, range(1, self.size + 1), "location"):
            return Check(np.nan, violations)
        index = np.array(places) - 1
        return Check(float((self.instance.flow * self.instance.distance[np.ix_(index, index)]).sum()))

    def stated_objective(self, path: Path) -> str | None:
        return next(iter(read_text(path).replace(",", " ").split()[1:2]), None)

    def read_solution(self, path: Path) -> list[int]:
        """Size, cost and permutation. QAPLIB's own files may use commas, count from 0, or hold the inverse."""
        words = Words(path, enumerate(read_text(path).replace(",", " ").split("\n"), 1))
        if (size := words.integer("the size")) != self.size:
            raise InputError(f"{words.where}: the solution has size {size}, and the instance {self.size}")
        cost = words.number("the cost")
        places = words.integers(size, "the permutation")
        words.end()
        if sorted(places) == list(range(size)):
            places += 1
        written, inverse = places.tolist(), (np.argsort(places) + 1).tolist()
        as_written = self.check(written)
        if not as_written.violations and as_written.objective != cost == self.check(inverse).objective:
            return inverse
        return written

    def format_solution(self, solution: Any) -> str:
        return f"{self.size} {self.check(solution).objective:.0f}\n{' '.join(map(str, solution))}\n"
