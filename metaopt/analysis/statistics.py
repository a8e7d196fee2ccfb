"""Two-sided rank tests, and how much data they take. Throughout, smaller values are better."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.05
POWER = 0.8
_EXACT_DIFFERENCES = 50
_EXACT_PRODUCT = 2000  # of the smaller sample's size and both sizes together; 30 against 30 is within it
_EXACT_STRATA = 20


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


def wilcoxon_score(differences: ArrayLike) -> float:
    """The sum of the signed ranks, in standard deviations."""
    ranks = signed_ranks(differences)
    return float(ranks.sum() / math.sqrt((ranks**2).sum())) if len(ranks) else 0.0


def mann_whitney(first: ArrayLike, second: ArrayLike) -> float:
    """The p-value of the rank-sum test; exact up to 30 values against 30, with ties too."""
    return van_elteren([(first, second)])[0]


def van_elteren(strata: Iterable[tuple[ArrayLike, ArrayLike]]) -> tuple[float, float]:
    """The rank-sum test within each stratum, added up (van Elteren 1960).

    Returns the p-value, and the lead of the first samples in standard deviations. scipy's exact test
    ignores ties, and its approximation calls three equal runs against three significant.
    """
    ranked = [(stats.rankdata(np.append(x, y)), np.size(x)) for x, y in strata]
    if not (ranked := [(ranks, count) for ranks, count in ranked if np.ptp(ranks)]):
        return 1.0, 0.0
    longest = max(len(ranks) for ranks, _ in ranked)
    scored = [
        (np.rint(2 * ranks * (longest + 1) / (len(ranks) + 1)).astype(int), count) for ranks, count in ranked
    ]
    lead = sum(count * scores.mean() - scores[:count].sum() for scores, count in scored)
    spread = math.sqrt(
        sum(count * (len(scores) - count) / len(scores) * scores.var(ddof=1) for scores, count in scored)
    )
    lead = round(float(lead), 6)
    if len(scored) > _EXACT_STRATA or any(min(n, len(s) - n) * longest > _EXACT_PRODUCT for s, n in scored):
        step = min(np.diff(np.unique(scores)).min() for scores, _ in scored)
        return min(2 * float(stats.norm.sf((abs(lead) - step / 2) / spread)), 1.0), lead / spread
    chances, seen = np.ones(1), 0
    for scores, count in scored:
        ordered = np.sort(scores)
        chances = np.convolve(chances, _sum_chances(tuple(ordered.tolist()), count))
        seen += scores[:count].sum() - ordered[:count].sum()
    return min(2 * float(min(chances[: seen + 1].sum(), chances[seen:].sum())), 1.0), lead / spread


@lru_cache(256)
def _sum_chances(scores: tuple[int, ...], count: int) -> np.ndarray:
    """The chance of each sum of `count` of the ascending `scores`, from the least sum to the greatest."""
    if 2 * count > len(scores):
        return _sum_chances(scores, len(scores) - count)[::-1]
    width = sum(scores[-count:]) + 1
    ways = np.zeros((count + 1, width))  # by the number of scores drawn, and their sum
    ways[0, 0] = 1
    for score in scores:
        ways[1:, score:] += ways[:-1, : width - score].copy()
    return ways[-1, sum(scores[:count]) :] / ways[-1].sum()


def friedman(ranks: np.ndarray) -> tuple[float, float]:
    """Friedman's chi-squared, corrected for ties, and its p-value. A row per instance, three or more columns."""
    if (ranks == ranks[:, :1]).all():
        return 0.0, 1.0
    test = stats.friedmanchisquare(*ranks.T)
    return float(test.statistic), float(test.pvalue)


def friedman_without_ties(mean_ranks: ArrayLike, instances: int) -> float:
    """Friedman's chi-squared as Demšar (2006) and many papers print it: with no correction for ties."""
    ranks = np.asarray(mean_ranks, np.float64)
    return float(12 * instances / (len(ranks) * (len(ranks) + 1)) * ((ranks - ranks.mean()) ** 2).sum())


def holm(p_values: ArrayLike) -> np.ndarray:
    """The p-values after Holm's step-down correction, in the order given."""
    raw = np.asarray(p_values, np.float64)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1.0)


def holm_levels(p_values: ArrayLike) -> np.ndarray:
    """The level at which Holm's procedure judged each test; past its stop, the level at which it stopped."""
    raw = np.asarray(p_values, np.float64)
    step = np.minimum(stats.rankdata(raw, method="min") - 1, (holm(raw) < LEVEL).sum())
    return LEVEL / (len(raw) - step)


def growth_needed(score: float, level: float) -> float:
    """By what factor a sample must grow for a lead of `score` standard deviations to show, with POWER."""
    return float(((stats.norm.isf(level / 2) + stats.norm.ppf(POWER)) / score) ** 2) if score else math.inf


def instances_needed(pairs: int = 1) -> int:
    """The fewest instances on which Wilcoxon's test can reject after Holm's correction for `pairs` tests."""
    return math.floor(math.log2(2 * pairs / LEVEL)) + 1


def seeds_suffice(sizes: Sequence[tuple[int, int]], pairs: int = 1) -> bool:
    """Whether the rank-sum test can reject after Holm's correction, given each instance's two sample sizes."""
    return math.prod(math.comb(a + b, min(a, b, 20)) for a, b in sizes[:40]) > 2 * pairs / LEVEL


def seeds_needed(pairs: int = 1, instances: int = 1) -> int:
    return next(count for count in range(1, 21) if seeds_suffice([(count, count)] * instances, pairs))
