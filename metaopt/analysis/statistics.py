"""Two-sided tests, effect sizes and intervals. Throughout, smaller values are better."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.05
RESAMPLES = 2000
_EXACT_DIFFERENCES = 50
_EXACT_PRODUCT = 2000  # of the smaller sample's size and both sizes together; 30 against 30 is within it
_BATCH_NUMBERS = 2_000_000


def signed_ranks(differences: ArrayLike) -> np.ndarray:
    """Wilcoxon's signed ranks, without the zeros. Their sum has the sign of the effect."""
    values = np.asarray(differences, np.float64)
    values = values[values != 0]
    return np.sign(values) * stats.rankdata(np.abs(values))


def wilcoxon(differences: ArrayLike) -> float:
    """The p-value of the signed-rank test: zeros dropped, exact for up to 50 differences."""
    ranks = signed_ranks(differences)
    if not len(ranks):
        return 1.0
    if len(ranks) > _EXACT_DIFFERENCES:
        return float(stats.wilcoxon(ranks, method="asymptotic").pvalue)
    if len(np.unique(np.abs(ranks))) == len(ranks):
        return float(stats.wilcoxon(ranks, method="exact").pvalue)
    # With ties and over 13 differences scipy turns to the normal approximation, which claims too much.
    chances = np.ones(1)
    for doubled in np.rint(2 * np.abs(ranks)).astype(int):
        chances = (np.append(chances, np.zeros(doubled)) + np.append(np.zeros(doubled), chances)) / 2
    smaller = round(2 * min(ranks[ranks > 0].sum(), -ranks[ranks < 0].sum()))
    return min(2 * float(chances[: smaller + 1].sum()), 1.0)


def mann_whitney(first: ArrayLike, second: ArrayLike) -> float:
    """The p-value of the rank-sum test; exact up to 30 values against 30, with ties too."""
    x, y = np.asarray(first, np.float64), np.asarray(second, np.float64)
    ranks = stats.rankdata(np.concatenate([x, y]))
    distinct, fewer = len(np.unique(ranks)), min(len(x), len(y))
    if distinct == 1:
        return 1.0
    if fewer * len(ranks) > _EXACT_PRODUCT:
        return float(stats.mannwhitneyu(x, y, method="asymptotic").pvalue)
    if distinct == len(ranks):
        return float(stats.mannwhitneyu(x, y, method="exact").pvalue)
    # scipy's exact test ignores ties, and its approximation calls three equal runs against three significant.
    doubled = np.rint(2 * ranks).astype(int)
    ways = np.zeros((fewer + 1, 2 * fewer * len(ranks) + 1))  # by the number of ranks drawn, and their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    seen = doubled[:fewer].sum() if fewer == len(x) else doubled[-fewer:].sum()
    return min(2 * float(min(ways[-1, : seen + 1].sum(), ways[-1, seen:].sum()) / ways[-1].sum()), 1.0)


def friedman(ranks: np.ndarray) -> tuple[float, float]:
    """Friedman's chi-squared and p-value, from a row per instance and three or more columns."""
    if (ranks == ranks[:, :1]).all():
        return 0.0, 1.0
    test = stats.friedmanchisquare(*ranks.T)
    return float(test.statistic), float(test.pvalue)


def holm(p_values: ArrayLike) -> np.ndarray:
    """The p-values after Holm's step-down correction, in the order given."""
    raw = np.asarray(p_values, np.float64)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1.0)


def a12(first: ArrayLike, second: ArrayLike) -> float:
    """Vargha and Delaney's chance that a value of `first` is the smaller; a tie counts half."""
    return float(_a12(np.asarray(first), np.asarray(second), -1))


def _a12(first: np.ndarray, second: np.ndarray, axis: int) -> np.ndarray:
    count, others = first.shape[-1], second.shape[-1]
    ranks = stats.rankdata(np.concatenate([first, second], axis=axis), axis=axis)
    return (ranks[..., count:].mean(axis=axis) - (others + 1) / 2) / count


def a12_interval(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """A 95 % bootstrap interval for `a12`; NaN unless both samples have two values."""
    return _bootstrap((np.asarray(first), np.asarray(second)), _a12)


def mean_interval(values: ArrayLike) -> tuple[float, float]:
    """A 95 % bootstrap interval for the mean; NaN for fewer than two values."""
    return _bootstrap((np.asarray(values, np.float64),), np.mean)


def _bootstrap(samples: tuple[np.ndarray, ...], statistic: object) -> tuple[float, float]:
    if min(map(len, samples)) < 2:
        return math.nan, math.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stats.DegenerateDataWarning)
        low, high = stats.bootstrap(
            # Sorted and seeded: the interval does not depend on the order in which runs finished.
            [np.sort(sample) for sample in samples],
            statistic,
            n_resamples=RESAMPLES,
            batch=max(_BATCH_NUMBERS // sum(map(len, samples)), 1),
            confidence_level=1 - LEVEL,
            method="percentile",
            rng=np.random.default_rng(0),
        ).confidence_interval
    return float(low), float(high)


def instances_needed(pairs: int = 1) -> int:
    """The fewest instances on which Wilcoxon's test can reject after Holm's correction for `pairs` tests."""
    return math.floor(math.log2(2 * pairs / LEVEL)) + 1


def seeds_suffice(count: int, others: int, pairs: int = 1) -> bool:
    """Whether the exact Mann-Whitney test can reject after Holm's correction for `pairs` tests."""
    return math.comb(count + others, min(count, others, 20)) > 2 * pairs / LEVEL


def seeds_needed(pairs: int = 1) -> int:
    return next(count for count in range(1, 21) if seeds_suffice(count, count, pairs))
