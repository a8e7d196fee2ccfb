"""Tests pairs of algorithms, and decides what may be said of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from . import statistics
from .estimates import Estimate, a12_within
from .ranking import Duels
from .statistics import LEVEL

COLUMNS = [
    *("first", "second", "wins", "ties", "losses", "p_value", "p_holm", "a12", "a12_low", "a12_high"),
    *("difference", "difference_low", "difference_high", "winner", "outcome", "ahead", "more_needed"),
]
# Beyond this relative difference, the percentage depends more on where zero lies than on the algorithms.
_NEAR_ZERO = 0.5
_EXCESS_UNSOLVED = 0.05
MOST_GROWTH = 100


@dataclass(frozen=True)
class Samples:
    """The runs of a contest. Each array has a row per instance and then an axis or two of algorithms."""

    names: Sequence[str]
    duels: Duels
    sizes: np.ndarray
    unsolved: np.ndarray
    places: Sequence[Sequence[np.ndarray]]

    @cached_property
    def advantage(self) -> np.ndarray:
        # On one instance the test looks at the order of the runs, and so does the ranking.
        return self.duels.advantage if len(self.sizes) > 1 else self.duels.a12 - 0.5


@dataclass(frozen=True)
class _Evidence:
    p_value: float
    score: float  # the first's lead, in standard deviations
    a12: Estimate
    lead: Estimate  # in percent
    units: int
    bounded: Sequence[Estimate]  # the leads that must all lie within a tolerance
    is_crossed: bool = False  # each is shown to be the better somewhere


def judge_pairs(
    samples: Samples,
    couples: Sequence[tuple[int, int]],
    is_within: bool,
    may_claim: bool,
    tolerance: float | None,
) -> pd.DataFrame:
    """A row for each couple, tested over the instances or else within them."""
    evidence = [(_within if is_within else _over)(samples, *couple) for couple in couples]
    p_values = [each.p_value for each in evidence]
    adjusted, levels = statistics.holm(p_values), statistics.holm_levels(p_values)
    p_equivalent = statistics.holm(
        [max(lead.p_within(tolerance) for lead in each.bounded) if tolerance else 1.0 for each in evidence]
    )
    rows = []
    for couple, found, p_holm, level, p_same in zip(couples, evidence, adjusted, levels, p_equivalent):
        leads = samples.advantage[:, couple[0], couple[1]]
        ahead, behind = couple if found.score > 0 else couple[::-1]
        differs = may_claim and p_holm < LEVEL
        if tolerance and p_same < LEVEL and max(map(abs, found.lead.interval(level))) < tolerance:
            outcome = "equivalent"
        elif found.is_crossed:
            outcome = "depends"
        elif differs:
            outcome = (
                "unreliable"
                if fails_more(
                    *(each[:, [ahead, behind]].sum(axis=0) for each in (samples.unsolved, samples.sizes))
                )
                else "better"
            )
        else:
            outcome = "undecided" if leads.any() or found.score else "tie"
        row: dict[str, Any] = {
            "first": samples.names[couple[0]],
            "second": samples.names[couple[1]],
            "wins": (leads > 0).sum(),
            "ties": (leads == 0).sum(),
            "losses": (leads < 0).sum(),
            "p_value": found.p_value,
            "p_holm": p_holm,
            "winner": samples.names[ahead] if outcome == "better" else "",
            "outcome": outcome,
            "ahead": samples.names[ahead] if differs and outcome != "depends" else "",
            "more_needed": math.nan,
        }
        side = math.copysign(1, found.score) if differs else 0
        level = LEVEL if differs else level
        for name, value, ends, nothing in (
            ("a12", found.a12.value, found.a12.share_interval(level, found.units), 0.5),
            ("difference", found.lead.value, found.lead.interval(level), 0.0),
        ):
            low, high = (
                (math.nan,) * 2 if outcome in ("depends", "unreliable") else _agreeing(ends, nothing, side)
            )
            row |= {name: value, f"{name}_low": low, f"{name}_high": high}
        if outcome == "undecided":
            have = samples.sizes[:, list(couple)].min(axis=1).mean() if is_within else len(leads)
            # Equivalence would decide the pair too, if all its leads lie within the tolerance.
            room = min(lead.room_within(tolerance) for lead in found.bounded) if tolerance else 0.0
            growth = statistics.growth_needed(max(abs(found.score), room), level)
            row["more_needed"] = max(math.ceil(have * (growth - 1)), 1) if growth < MOST_GROWTH else math.inf
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _agreeing(ends: tuple[float, float], nothing: float, side: float) -> tuple[float, float]:
    """An interval is of a mean and the test of ranks. It is widened or left out, never narrowed, to agree."""
    low, high = ends
    if not side and not math.isnan(low):
        return min(low, nothing), max(high, nothing)
    return ends if (low > nothing if side > 0 else high < nothing) else (math.nan, math.nan)


def fails_more(lost: np.ndarray, runs: np.ndarray) -> bool:
    """Whether the first of two finds no solution more often.

    Ranks count a lost run like a narrow loss, so a slight edge in the other runs would outweigh it.
    """
    excess = lost[0] / runs[0] - lost[1] / runs[1]
    return excess > 0 and (
        excess >= _EXCESS_UNSOLVED - 1e-12
        or stats.fisher_exact([lost, runs - lost], "greater").pvalue < LEVEL
    )


def _percents(duels: Duels, first: int, second: int) -> np.ndarray:
    """The first's lead on each instance; NaN where means would mislead, or where one is zero or of another sign."""
    relative = duels.relative[:, first, second]
    is_across_zero = np.sign(duels.mean[:, first]) != np.sign(duels.mean[:, second])
    return np.where(is_across_zero, np.nan, 100 * relative)


def _over(samples: Samples, first: int, second: int) -> _Evidence:
    duels, leads = samples.duels, samples.advantage[:, first, second]
    p_value, score = statistics.wilcoxon(leads), statistics.wilcoxon_score(leads)
    # Leaving out the instances without a percentage would flatter one side, so one NaN makes the mean NaN.
    lead = Estimate.of_mean(_percents(duels, first, second))
    relative = duels.relative[:, first, second]
    if p_value < LEVEL and (relative * np.sign(score) >= _NEAR_ZERO).any():
        # A claim that leans on such shares must hold for the plain differences too.
        plain = np.where(relative == 0, 0.0, duels.mean[:, second] - duels.mean[:, first])
        largest = np.abs(plain[~np.isnan(relative)]).max()
        plain = np.where(np.isnan(relative), np.sign(leads) + leads, plain / largest)
        plain_p, plain_score = statistics.wilcoxon(plain), statistics.wilcoxon_score(plain)
        if score * plain_score <= 0:
            plain_p, plain_score = 1.0, 0.0
        if plain_p >= LEVEL:
            lead = Estimate()
        p_value, score = max(p_value, plain_p), min(score, plain_score, key=abs)
    return _Evidence(p_value, score, Estimate.of_mean(duels.a12[:, first, second]), lead, len(leads), [lead])


def _within(samples: Samples, first: int, second: int) -> _Evidence:
    duels, both = samples.duels, [first, second]
    strata = [(each[first], each[second]) for each in samples.places]
    p_value, score = statistics.van_elteren(strata)

    percents, sizes = _percents(duels, first, second), samples.sizes[:, both]
    means = np.abs(duels.mean[:, both])
    larger = means.max(axis=1, keepdims=True)
    larger[larger == 0] = 1.0
    # The variance of a ratio of two means, to first order.
    variances = (100 * means[:, ::-1] / larger) ** 2 * duels.variance[:, both] / larger / larger
    variances[(means == 0) & (duels.variance[:, both] != 0)] = np.nan
    lead = Estimate.of_parts(percents.mean(), variances / len(strata) ** 2, sizes)

    sides = np.sign(duels.a12[:, first, second] - 0.5)
    shown = set()
    if sides.min() < 0 < sides.max():
        shown = set(sides[statistics.holm([statistics.mann_whitney(*each) for each in strata]) < LEVEL])
    return _Evidence(
        p_value,
        score,
        a12_within(strata),
        lead,
        int(sizes.min(axis=1).sum()),
        [Estimate.of_parts(*each) for each in zip(percents, variances, sizes)],
        is_crossed=len(shown | ({np.sign(score)} if p_value < LEVEL else set())) > 1,
    )
