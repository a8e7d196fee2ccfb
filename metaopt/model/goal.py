"""What a run aims at where a problem has several objectives: one, a weighted sum, or the front."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..files.errors import InputError, unknown_name
from .parameters import Parameter, resolve
from .problem import Objective, Problem

LARGEST_FRONT = 2000
OPTIONS = {
    "objectives": Parameter(None, "one objective's name, several with commas for their front, all, or sum"),
    "weights": Parameter(
        None, "minimise a weighted sum, as cost:1,fairness:0.5; maximised ones are subtracted"
    ),
    "caps": Parameter(None, "limits on objectives, as fairness:6416; a floor where one is maximised"),
    "front_size": Parameter(100, "the most points kept of a front", low=2, high=LARGEST_FRONT),
}


class Goal:
    """Algorithms minimise `cost`, the objectives times `weights`; `sign * cost` is the objective reported."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.objectives = tuple(problem.objectives)
        self.names = [each.name for each in self.objectives]
        self.signs = np.array([-1.0 if each.maximise else 1.0 for each in self.objectives])
        texts = {name: _as_text(value) for name, value in options.items()}
        given = resolve(OPTIONS, texts, "option")
        if given["weights"] and given["objectives"]:
            raise InputError("give the option objectives or weights, not both")
        self.front_size: int = given["front_size"]
        self.caps = self._numbers(given["caps"], Parameter(0.0), "caps")
        default = self._choose(problem.default_objectives or self.names[0])
        if given["weights"]:
            factors = self._numbers(given["weights"], Parameter(0.0, low=0), "weights")
            if not any(factors.values()):
                raise InputError("option 'weights' needs a weight above 0")
            self.chosen, self.factors = sorted(factors), [factors[k] for k in sorted(factors)]
        else:
            self.chosen, self.factors = self._choose(given["objectives"]) if given["objectives"] else default
        self.is_front = not self.factors
        self.is_default = (self.chosen, self.factors) == default and not self.caps
        self.weights = np.zeros(len(self.names))
        for k, factor in zip(self.chosen, self.factors or [1.0]):
            self.weights[k] = factor * self.signs[k]
        is_single = self.is_front or self.factors == [1.0]
        self.sign = float(self.signs[self.chosen[0]]) if is_single else 1.0
        self.reported = [self.objectives[k] for k in self.chosen] if is_single else [Objective("sum")]
        if problem.fleet_weight and (len(self.names) > 1 or self.sign < 0 or not self.is_default):
            raise InputError("a problem that ranks fleet size first has one minimised objective and no caps")
        if problem.resolution and self.caps.keys() & set(default[0]):
            # The kernels' value may hold a tie-break, which would put a solution at the cap beyond it.
            raise InputError(
                f"{self.names[default[0][0]]} is rounded in this problem, so it cannot have a cap"
            )

    @property
    def options(self) -> dict[str, Any]:
        """The options that say this goal, in one spelling."""
        if self.is_default:
            options: dict[str, Any] = {}
        elif self.is_front or self.factors == [1.0]:
            options = {"objectives": ",".join(self.names[k] for k in self.chosen)}
        else:
            options = {"weights": self._spell(dict(zip(self.chosen, self.factors)))}
        if self.caps:
            options["caps"] = self._spell(self.caps)
        if self.is_front and self.front_size != OPTIONS["front_size"].default:
            options["front_size"] = self.front_size
        return options

    @property
    def key(self) -> str:
        """Such as `objectives=cost caps=fairness:6416`; empty for the default."""
        return " ".join(f"{name}={value}" for name, value in self.options.items())

    def objective(self, values: Sequence[float]) -> float:
        return self.sign * float(sum(self.weights[k] * values[k] for k in self.chosen)) + 0.0

    def broken_caps(self, values: Sequence[float]) -> list[str]:
        return [
            f"{self.names[k]} is {values[k]:.10g}, beyond its cap of {cap:.10g}"
            for k, cap in self.caps.items()
            if self.signs[k] * (values[k] - cap) > cap_tolerance(cap)
        ]

    def _index(self, name: str) -> int:
        if name.strip() not in self.names:
            raise unknown_name("objective", name.strip(), [*self.names, "all", "sum"])
        return self.names.index(name.strip())

    def _choose(self, text: str) -> tuple[list[int], list[float]]:
        if text in ("all", "sum") and text not in self.names:
            chosen = list(range(len(self.names)))
        else:
            chosen = sorted({self._index(name) for name in text.split(",")})
        return chosen, [1.0] * len(chosen) if text == "sum" or len(chosen) == 1 else []

    def _numbers(self, text: str | None, number: Parameter, option: str) -> dict[int, float]:
        pieces = [piece.replace("=", ":").rpartition(":") for piece in text.split(",")] if text else []
        if pieces and not any(name for name, _, _ in pieces) and len(pieces) == len(self.names):
            pieces = [(name, "", value) for name, (_, _, value) in zip(self.names, pieces)]
        if not all(name for name, _, _ in pieces):
            raise InputError(f"option '{option}' is written as {self.names[-1]}:NUMBER,..., not '{text}'")
        numbers = {
            self._index(name): number.convert(value, f"{name} in '{option}'") for name, _, value in pieces
        }
        if len(numbers) < len(pieces):
            raise InputError(f"option '{option}' names an objective twice: '{text}'")
        return numbers

    def _spell(self, numbers: Mapping[int, float]) -> str:
        return ",".join(f"{self.names[k]}:{numbers[k]!r}".removesuffix(".0") for k in sorted(numbers))


def cap_tolerance(cap: float) -> float:
    return 1e-9 * max(1.0, abs(cap))


def _as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return ",".join(f"{name}:{number}" for name, number in value.items())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value
