"""A run's gain: how much better it is than the defaults on its instance, in percent. Higher is better."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..analysis.indicators import REFERENCE, Scale
from ..sweeps.runs import Instance

# Every feasible run gains more than INFEASIBLE, and every infeasible one more than FAILED.
INFEASIBLE = -1000.0
FAILED = -3000.0


class Found(NamedTuple):
    """What scoring needs of a run. `error` is empty unless it failed."""

    objective: float | None = None
    fleet: int | None = None
    feasible: bool = False
    violation: float = 0.0
    error: str = ""
    front: np.ndarray | None = None

    @classmethod
    def of(cls, row: Mapping[str, Any], front: Sequence[Sequence[float]] | None) -> Self:
        if row["status"] != "ok":
            return cls(error=row["error"] or row["status"])
        has_value = bool(front) or (row["objective"] is not None and np.isfinite(row["objective"]))
        violation = row["violation"] if row["violation"] is not None and row["violation"] >= 0 else np.inf
        is_feasible = bool(row["feasible"] and has_value)
        return cls(
            row["objective"], row["fleet"], is_feasible, violation, "", np.array(front) if front else None
        )


def signs_of(instance: Instance) -> np.ndarray:
    return np.where(instance.columns["maximise"], -1.0, 1.0)


def scale_of(instance: Instance, runs: Sequence[Found]) -> Scale | None:
    fronts = [run.front for run in runs if run.feasible and run.front is not None]
    return Scale.spanning(np.concatenate(fronts), signs_of(instance)) if fronts else None


@dataclass(frozen=True)
class Yardstick:
    """The measure on one instance. It is set once, so that a gain never changes during a study."""

    sign: float
    scale: Scale | None
    cost: float
    magnitude: float
    fleet: int

    @classmethod
    def of(cls, instance: Instance, defaults: Sequence[Found], others: Sequence[Found]) -> Self | None:
        """From the defaults' feasible runs, or else the others'. A front's reference point spans both."""
        solved = [run for run in defaults if run.feasible] or [run for run in others if run.feasible]
        if not solved:
            return None
        sign, scale = float(signs_of(instance)[0]), scale_of(instance, [*defaults, *others])
        costs = np.array([_cost(run, sign, scale) for run in solved])
        fleet = sorted(run.fleet or 0 for run in solved)[len(solved) // 2]
        # Summing around one of the values keeps the mean of equal values exact.
        mean = costs[0] + (costs - costs[0]).mean()
        return cls(sign, scale, float(mean), float(np.abs(costs).mean()) or 1.0, fleet)

    def gain(self, run: Found) -> float:
        share = _bounded((self.cost - _cost(run, self.sign, self.scale)) / self.magnitude, 1)
        if run.fleet is None or self.scale:
            return 100 * share
        # A share lies between -1 and 1, so no distance makes up for a vehicle.
        return _bounded(100 * share + 200 * (self.fleet - run.fleet), -INFEASIBLE)

    def record(self) -> dict[str, Any]:
        if self.scale:
            return {"hypervolume": -self.cost, "reference_point": self.scale.reference_point.tolist()}
        return {"objective": self.sign * self.cost + 0.0} | ({"fleet": self.fleet} if self.fleet else {})


def gain_of(run: Found, yardstick: Yardstick | None) -> float:
    if run.error:
        return FAILED
    if run.feasible and yardstick:
        return yardstick.gain(run)
    # The logarithm keeps violations of any size apart.
    return INFEASIBLE * (1 + _bounded(float(np.log1p(run.violation)), 1))


def _cost(run: Found, sign: float, scale: Scale | None) -> float:
    if scale is None or run.front is None:
        return sign * (run.objective or 0.0)
    # Fronts beyond the reference point all have no volume, and are told apart by how far beyond they are.
    beyond = float((scale.normalise(run.front) - REFERENCE).max(axis=1).min())
    return beyond if beyond > 0 else -scale.hypervolume(run.front)


def _bounded(value: float, limit: float) -> float:
    """About `value` while that is small; keeps the order, and stays within `limit` of 0."""
    return value / (1 + abs(value) / limit) if np.isfinite(value) else float(np.sign(value) * limit)
