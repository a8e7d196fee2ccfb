"""Effect sizes with their intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Estimate:
    value: float = math.nan
    variance: float = math.nan
    freedom: float = math.nan

    @classmethod
    def of_mean(cls, values: np.ndarray) -> "Estimate":
        """The mean of the population that `values` were drawn from."""
        count = len(values)
        return cls(values.mean(), values.var(ddof=1) / count if count > 1 else math.nan, count - 1)

    @classmethod
    def of_parts(cls, value: float, variances: np.ndarray, sizes: np.ndarray) -> "Estimate":
        """A sum of independent means, with Welch and Satterthwaite's degrees of freedom."""
        total = float(variances.sum())
        if not total > 0:
            return cls(value, total, float((sizes - 1).sum()))
        return cls(value, total, 1 / float(((variances / total) ** 2 / (sizes - 1)).sum()))

    def interval(self, level: float) -> tuple[float, float]:
        """Student's."""
        margin = float(stats.t.isf(level / 2, self.freedom)) * math.sqrt(self.variance)
        return self.value - margin, self.value + margin

    def share_interval(self, level: float, units: int) -> tuple[float, float]:
        """Wilson's, for a value from 0 to 1. Where the sample shows no spread, that of `units` coin tosses."""
        if math.isnan(self.variance):
            return math.nan, math.nan
        share = self.value
        if self.variance > 1e-20:
            pull = float(stats.t.isf(level / 2, self.freedom)) ** 2 * self.variance / (share * (1 - share))
        else:
            pull = float(stats.norm.isf(level / 2)) ** 2 / units
        margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
        low, high = ((share + pull / 2 + side * margin) / (1 + pull) for side in (-1, 1))
        return min(max(low, 0.0), share), max(min(high, 1.0), share)

    def room_within(self, margin: float) -> float:
        """By how many standard errors the value lies within the margin; 0 if it does not."""
        room = margin - abs(self.value)
        if math.isnan(self.variance) or not room > 0:
            return 0.0
        return room / math.sqrt(self.variance) if self.variance else math.inf

    def p_within(self, margin: float) -> float:
        """The p-value of two one-sided tests that the value lies within the margin, each at half the level."""
        return 2 * float(stats.t.sf(room, self.freedom)) if (room := self.room_within(margin)) else 1.0


def a12_within(strata: Sequence[tuple[np.ndarray, np.ndarray]]) -> Estimate:
    """The mean over the strata of the chance that a first value is the smaller (Vargha and Delaney 2000).

    Its variance comes from each value's place among the other side's (Brunner and Munzel 2000).
    """
    sides = [(_beaten(first, second), _beaten(second, first)) for first, second in strata]
    parts = [Estimate.of_mean(side) for both in sides for side in both]
    return Estimate.of_parts(
        float(np.mean([part.value for part in parts[::2]])),
        np.array([part.variance for part in parts]) / len(strata) ** 2,
        np.array([part.freedom + 1 for part in parts]),
    )


def _beaten(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    others = np.sort(others)
    return 1 - (np.searchsorted(others, values) + np.searchsorted(others, values, "right")) / (
        2 * len(others)
    )
