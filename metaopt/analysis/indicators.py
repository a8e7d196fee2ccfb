"""Scores fronts by hypervolume and IGD+, on one scale for all algorithms on an instance."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import moocore
import numpy as np
import pandas as pd

from ..files.errors import InputError
from .sources import Instance, read_details

REFERENCE = 1.1


@dataclass(frozen=True)
class Scale:
    """Maps each objective so that `best` is 0 and `worst` is 1. Both are in the objectives' own signs."""

    best: np.ndarray
    worst: np.ndarray
    signs: np.ndarray

    @classmethod
    def spanning(cls, points: np.ndarray, signs: np.ndarray) -> "Scale":
        """From all points, not just the non-dominated: thus no weak front is flattened to a volume of 0."""
        return cls((points * signs).min(axis=0) * signs, (points * signs).max(axis=0) * signs, signs)

    @property
    def _span(self) -> np.ndarray:
        span = self.worst - self.best
        return np.where(
            np.abs(span) > 1e-12 * np.abs(self.best), span, self.signs * np.fmax(np.abs(self.best), 1)
        )

    @property
    def reference_point(self) -> np.ndarray:
        return self.best + REFERENCE * self._span

    def normalise(self, points: np.ndarray) -> np.ndarray:
        return (points - self.best) / self._span

    def hypervolume(self, front: np.ndarray) -> float:
        return float(moocore.hypervolume(self.normalise(front), ref=np.full(len(self.best), REFERENCE)))


@dataclass(frozen=True)
class FrontScores:
    scores: pd.DataFrame  # hypervolume, igd_plus and points, indexed like the runs; NaN without a front
    scales: dict[int, Scale]  # by instance
    fronts: dict[int, np.ndarray]  # by run, on the instances to be drawn


def score_fronts(runs: pd.DataFrame, instances: Sequence[Instance], drawn: Collection[int]) -> FrontScores:
    """Scores the feasible `runs` that have fronts. IGD+ is measured to the best points of all runs."""
    scores, scales, kept = {}, {}, {}
    for batch, rows in read_details(runs[runs["feasible"]], "fronts", ["objectives"], whole_instances=True):
        owners, vectors = rows["run"].to_numpy(), rows["objectives"].to_numpy()
        for case, positions in rows.groupby(batch["case"].reindex(owners).to_numpy()).indices.items():
            instance = instances[case]
            points = _stack(vectors[positions], instance)
            scale = scales[case] = Scale.spanning(points, instance.signs)
            best = moocore.filter_dominated(scale.normalise(points))
            for run, members in pd.Series(positions).groupby(owners[positions]).indices.items():
                front = np.unique(points[members], axis=0)
                scores[run] = (
                    scale.hypervolume(front),
                    moocore.igd_plus(scale.normalise(front), ref=best),
                    len(front),
                )
                if case in drawn:
                    kept[run] = front
    table = pd.DataFrame(
        list(scores.values()), index=list(scores), columns=["hypervolume", "igd_plus", "points"], dtype=float
    )
    return FrontScores(table.reindex(runs.index), scales, kept)


def _stack(vectors: np.ndarray, instance: Instance) -> np.ndarray:
    count = len(instance.objectives)
    if all(vector is not None and len(vector) == count for vector in vectors):
        points = np.concatenate(vectors).reshape(-1, count)
        if np.isfinite(points).all():
            return points
    raise InputError(
        f"a stored front of {instance.problem} {instance.name} is not made of {count} finite numbers"
    )
