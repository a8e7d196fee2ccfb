"""Ranks the algorithms on a set of instances, and tests every pair."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..files.errors import InputError
from . import statistics
from .ranking import Duels, hold_duels, ranks_from
from .statistics import LEVEL
from .wording import count_of, describe_order, p_text

MOST_ALGORITHMS = 200
MOST_DUELS = 20_000_000

_RANKING = [
    *("algorithm", "mean_rank", "first", "instances", "runs", "feasible_share"),
    *("mean_gap", "gap_instances"),
]
_PAIRS = [
    *("first", "second", "wins", "ties", "losses", "p_value", "p_holm", "a12", "a12_low", "a12_high"),
    *("difference", "difference_low", "difference_high", "winner"),
]


@dataclass(frozen=True)
class Contest:
    """The outcome on the instances that every algorithm ran."""

    instances: int
    test: str  # "wilcoxon", "mann-whitney" or "none"
    method: str
    verdict: str
    ranking: pd.DataFrame  # best first
    pairs: pd.DataFrame
    friedman: tuple[float, float] | None = None
    too_few: bool = False

    @property
    def beats(self) -> set[tuple[str, str]]:
        return _beats(self.pairs)


def hold_contest(runs: pd.DataFrame) -> Contest:
    """`runs` has the columns case (an instance's number), algorithm, place, cost, fleet, feasible and gap."""
    names = sorted(runs["algorithm"].unique())
    runs = shared_runs(runs)
    instances = runs["case"].nunique()
    no_pairs = pd.DataFrame(columns=_PAIRS)
    if not instances:
        verdict = "No instance was run by every algorithm, so they cannot be ranked together."
        return Contest(0, "none", "No test was made.", verdict, pd.DataFrame(columns=_RANKING), no_pairs)

    duels = _all_duels(runs, names, instances)
    # On one instance the test looks at the order of the runs, and so does the ranking.
    advantage = duels.advantage if instances > 1 else duels.a12 - 0.5
    ranks = ranks_from(advantage)
    ranking = _ranking(runs, names, ranks)
    if len(names) == 1:
        verdict = f"Only {names[0]} was run, so there is nothing to compare it with."
        return Contest(instances, "none", "No test was made.", verdict, ranking, no_pairs)

    couples = list(combinations(ranking.index, 2))
    friedman = statistics.friedman(ranks) if instances > 1 and len(names) > 2 else None
    if instances > 1:
        rows = [_over_instances(duels, advantage, *couple) for couple in couples]
        needed = statistics.instances_needed(len(couples))
        too_few = instances < needed
        lack = f"{instances} instances are too few for any difference to show: it takes at least {needed}"
    else:
        places = [runs.loc[runs["algorithm"] == name, "place"].to_numpy() for name in names]
        rows = [_over_seeds(places, duels, *couple) for couple in couples]
        *_, fewer, more = sorted(map(len, places))
        too_few = not statistics.seeds_suffice(fewer, more, len(couples))
        lack = (
            "There are too few runs for any difference to show on one instance: "
            f"it takes at least {statistics.seeds_needed(len(couples))} of each algorithm"
        )
    pairs = pd.DataFrame(rows)
    pairs["first"], pairs["second"] = ([names[index] for index in side] for side in zip(*couples))
    pairs["p_holm"] = statistics.holm(pairs["p_value"])
    is_shown = (pairs["p_holm"] < LEVEL) & (not too_few and (friedman is None or friedman[1] < LEVEL))
    pairs["winner"] = pairs["first"].where(pairs["lead"] > 0, pairs["second"]).where(is_shown, "")

    order = list(ranking["algorithm"])
    verdict = describe_order(order, _beats(pairs)) + "."
    if not runs["feasible"].any():
        verdict += " No run found a feasible solution."
    elif runs["place"].max() == 0:
        verdict += " All runs on an instance gave the same result."
    if too_few:
        verdict += f" {lack}."
    test = "wilcoxon" if instances > 1 else "mann-whitney"
    method = _method(instances, len(couples), friedman)
    return Contest(
        instances, test, method, verdict, ranking.reset_index(drop=True), pairs[_PAIRS], friedman, too_few
    )


def shared_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on those instances that every algorithm ran."""
    return runs[runs.groupby("case")["algorithm"].transform("nunique") == runs["algorithm"].nunique()]


def _beats(pairs: pd.DataFrame) -> set[tuple[str, str]]:
    return {
        (winner, second if winner == first else first)
        for first, second, winner in zip(pairs["first"], pairs["second"], pairs["winner"])
        if winner
    }


def _all_duels(runs: pd.DataFrame, names: list[str], instances: int) -> Duels:
    count = len(names)
    if count > MOST_ALGORITHMS or instances * count**2 > MOST_DUELS:
        raise InputError(
            f"{count} algorithms on {count_of(instances, 'instance')} are too many to test pair by pair: "
            f"the limits are {MOST_ALGORITHMS} algorithms, and {MOST_DUELS:,} for instances times "
            "algorithms squared. Choose among parameter settings with `metaopt tune`"
        )
    columns = (
        pd.Index(names).get_indexer(runs["algorithm"]),
        runs["place"].to_numpy(),
        runs["cost"].to_numpy(),
        runs["fleet"].fillna(0).to_numpy(),
    )
    duels = Duels(np.empty((instances, count, count)), np.empty((instances, count, count)))
    for index, rows in enumerate(runs.groupby("case").indices.values()):
        algorithm, places, cost, fleet = (column[rows] for column in columns)
        held = hold_duels(algorithm, places, cost, fleet, count)
        duels.a12[index], duels.relative[index] = held.a12, held.relative
    return duels


def _ranking(runs: pd.DataFrame, names: list[str], ranks: np.ndarray) -> pd.DataFrame:
    by_algorithm = runs.groupby("algorithm")
    # A mean gap is comparable only over instances where every run has one.
    with_gaps = runs[runs["gap"].notna().groupby(runs["case"]).transform("all")]
    gaps = with_gaps.groupby(["algorithm", "case"])["gap"].mean().groupby("algorithm").mean()
    columns = (
        names,
        ranks.mean(axis=0),
        (ranks == ranks.min(axis=1, keepdims=True)).sum(axis=0),
        len(ranks),
        by_algorithm.size().reindex(names).to_numpy(),
        by_algorithm["feasible"].mean().reindex(names).to_numpy(),
        gaps.reindex(names).to_numpy(),
        with_gaps["case"].nunique(),
    )
    return pd.DataFrame(dict(zip(_RANKING, columns))).sort_values("mean_rank", kind="stable")


def _over_instances(duels: Duels, advantage: np.ndarray, first: int, second: int) -> dict[str, Any]:
    leads, a12 = advantage[:, first, second], duels.a12[:, first, second]
    percents = 100 * duels.relative[:, first, second]
    # Leaving out the instances where one side failed would flatter that side.
    percents = percents[:0] if np.isnan(percents).any() else percents
    return {
        **_tally(leads),
        "lead": statistics.signed_ranks(leads).sum(),
        "p_value": statistics.wilcoxon(leads),
        **_estimate("a12", a12.mean(), statistics.mean_interval(a12)),
        **_estimate(
            "difference", percents.mean() if len(percents) else math.nan, statistics.mean_interval(percents)
        ),
    }


def _over_seeds(places: list[np.ndarray], duels: Duels, first: int, second: int) -> dict[str, Any]:
    a12 = duels.a12[0, first, second]
    return {
        **_tally(np.array([a12 - 0.5])),
        "lead": a12 - 0.5,
        "p_value": statistics.mann_whitney(places[first], places[second]),
        **_estimate("a12", a12, statistics.a12_interval(places[first], places[second])),
        **_estimate("difference", 100 * duels.relative[0, first, second], (math.nan, math.nan)),
    }


def _tally(leads: np.ndarray) -> dict[str, int]:
    return {"wins": (leads > 0).sum(), "ties": (leads == 0).sum(), "losses": (leads < 0).sum()}


def _estimate(name: str, value: float, interval: tuple[float, float]) -> dict[str, float]:
    return {name: value, f"{name}_low": interval[0], f"{name}_high": interval[1]}


def _method(instances: int, pairs: int, friedman: tuple[float, float] | None) -> str:
    ending = f" with Holm's correction for {pairs} pairs" if pairs > 1 else ""
    ending += f", two-sided at the {100 * LEVEL:g} % level."
    if instances == 1:
        return f"Mann-Whitney test over the runs on one instance{ending}"
    if friedman is None:
        return f"Wilcoxon signed-rank test over {instances:,} instances{ending}"
    p_value = p_text(friedman[1])
    text = (
        f"Friedman test over {instances:,} instances (chi-squared = {friedman[0]:.2f}, "
        f"p {p_value if p_value[0] == '<' else '= ' + p_value}), then Wilcoxon signed-rank tests{ending}"
    )
    return text if friedman[1] < LEVEL else f"{text} Friedman's test does not reject, so no pair is claimed."
