"""Which run, and which algorithm, is the better on one instance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# Solvers, single precision and printing all disturb digits beyond these.
TOLERANCE = 1e-7
ZERO = 1e-9
_WHOLE_TOLERANCE = 1e-12


def noise(magnitude: ArrayLike, is_whole: ArrayLike) -> np.ndarray:
    """The largest difference that is a tie. Whole numbers are not blurred by rounding."""
    return np.where(is_whole, _WHOLE_TOLERANCE, TOLERANCE) * np.abs(magnitude)


def snap_to_zero(value: pd.Series, instance: pd.Series, best_known: pd.Series) -> pd.Series:
    """Where zero is reached or known, what is within ZERO of it is zero: no relative tolerance covers that."""
    has_zero = ((value == 0) | (best_known == 0)).groupby(instance).transform("any")
    return value.mask((value.abs() <= ZERO) & has_zero, 0.0)


def run_places(
    cost: ArrayLike,
    feasible: ArrayLike,
    failed: ArrayLike,
    fleet: ArrayLike | None = None,
    violation: ArrayLike | None = None,
    instance: ArrayLike | None = None,
) -> np.ndarray:
    """Each run's place among the runs on its instance: 0 for the best, shared by ties, without gaps.

    Feasible runs come first, by `fleet` and then by `cost`, which is the objective negated where it is
    maximised. Infeasible runs follow by `violation`, and failed runs are last. NaN stands for unknown.
    `instance` numbers each run's instance, where there are several.
    """
    cost = np.asarray(cost, np.float64)
    failed = np.asarray(failed, bool)
    solved = np.asarray(feasible, bool) & ~failed & np.isfinite(cost)
    zeros = np.zeros(len(cost))
    fleet, violation, instance = (
        zeros if column is None else np.asarray(column, np.float64) for column in (fleet, violation, instance)
    )
    tier = np.where(solved, 0, np.where(failed, 2, 1))
    fleet = np.where(solved, np.nan_to_num(fleet), 0)
    largest = np.finfo(np.float64).max / 4
    value = np.select([solved, failed], [cost, 0.0], np.fmin(violation, largest))

    order = np.lexsort((value, fleet, tier, instance))
    value, fleet, tier, instance = value[order], fleet[order], tier[order], instance[order]
    is_worse = np.ones(len(order), bool)
    is_worse[1:] = (np.diff(tier) != 0) | (np.diff(fleet) != 0)
    is_whole = value % 1 == 0
    is_worse[1:] |= np.diff(value) > noise(value[1:], is_whole[1:] & is_whole[:-1])
    steps = np.cumsum(is_worse)
    is_first = np.diff(instance, prepend=np.nan) != 0
    places = np.empty(len(order), np.int64)
    places[order] = steps - np.maximum.accumulate(np.where(is_first, steps, 0))
    return places


@dataclass(frozen=True)
class Duels:
    """Every algorithm against every other on one instance. Entry [a, b] speaks for a."""

    a12: np.ndarray  # the chance that a run of a beats a run of b
    # How much better a's mean is, as a share of the larger magnitude. NaN unless all runs of both are
    # feasible with one fleet size: any other mean would reward an algorithm for the runs that it lost.
    relative: np.ndarray
    mean: np.ndarray  # of each algorithm's costs
    variance: np.ndarray  # of that mean; NaN for a single run

    @property
    def advantage(self) -> np.ndarray:
        """Positive where a is the better: by the means where they are comparable, else by the runs' order."""
        return np.round(np.where(np.isnan(self.relative), 2 * self.a12 - 1, self.relative), 13)


def hold_duels(
    algorithm: np.ndarray, places: np.ndarray, cost: np.ndarray, fleet: np.ndarray, count: int
) -> Duels:
    """The duels among runs on one instance.

    `algorithm` numbers each run's algorithm from 0 to `count` - 1, and each has a run.
    `cost` is NaN for a run without a feasible solution, and `fleet` is 0 where it does not rank.
    """
    width = int(places.max()) + 1
    tally = np.bincount(algorithm * width + places, minlength=count * width).reshape(count, width)
    runs = tally.sum(axis=1)
    behind = runs[:, None] - np.cumsum(tally, axis=1)
    a12 = tally @ (behind + tally / 2).T / np.outer(runs, runs)

    # Summing around one of the algorithm's own values keeps the mean of equal values exact.
    base, size = np.empty(count), np.empty(count)
    base[algorithm], size[algorithm] = cost, fleet
    mean = base + np.bincount(algorithm, cost - base[algorithm], count) / runs
    mean[np.bincount(algorithm, fleet != size[algorithm], count) > 0] = np.nan
    scale = np.maximum.outer(np.abs(mean), np.abs(mean))
    relative = (mean - mean[:, None]) / np.where(scale > 0, scale, 1.0)
    is_whole = np.bincount(algorithm, cost % 1 != 0, count) == 0
    relative[np.abs(relative) <= noise(1.0, is_whole & is_whole[:, None])] = 0.0
    relative[size != size[:, None]] = np.nan
    squares = np.bincount(algorithm, (cost - mean[algorithm]) ** 2, count)
    return Duels(a12, relative, mean, squares / np.where(runs > 1, runs * (runs - 1), np.nan))


def ranks_from(advantage: np.ndarray) -> np.ndarray:
    """One, plus one for each duel lost and a half for each drawn: the usual rank, barring cycles."""
    return (advantage < 0).sum(axis=-1) + (advantage == 0).sum(axis=-1) / 2 + 0.5
