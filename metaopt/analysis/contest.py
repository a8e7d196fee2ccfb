"""Ranks the algorithms on a set of instances, and chooses the test that the data can bear."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..files.errors import InputError
from . import statistics
from .pairs import COLUMNS, Samples, judge_pairs
from .ranking import Duels, hold_duels, ranks_from
from .statistics import LEVEL
from .verdict import beats_of, describe_needs, describe_pairs, describe_reversals
from .wording import count_of, p_text

MOST_ALGORITHMS = 200
MOST_DUELS = 20_000_000

_RANKING = [
    *("algorithm", "mean_rank", "first", "instances", "runs", "feasible_share"),
    *("mean_gap", "gap_instances"),
]


@dataclass(frozen=True)
class Contest:
    """The outcome on the instances that every algorithm ran."""

    instances: int
    test: str  # "wilcoxon", "van-elteren", "mann-whitney" or "none"
    method: str
    verdict: str
    ranking: pd.DataFrame  # best first
    pairs: pd.DataFrame
    friedman: tuple[float, float] | None = None
    too_few: bool = False  # no difference can show
    control: str | None = None

    @property
    def beats(self) -> set[tuple[str, str]]:
        return beats_of(self.pairs)

    @property
    def is_within(self) -> bool:
        """Whether the runs were tested within the instances, so that the verdict holds for these alone."""
        return self.test in ("van-elteren", "mann-whitney")

    @property
    def can_show(self) -> bool:
        return not self.too_few and bool((self.pairs["outcome"] != "tie").any())


def hold_contest(runs: pd.DataFrame, control: str | None = None, tolerance: float | None = None) -> Contest:
    """`runs` has the columns case (an instance's number), algorithm, place, cost, fleet, feasible and gap."""
    names = sorted(runs["algorithm"].unique())
    runs = shared_runs(runs)
    instances = runs["case"].nunique()
    no_pairs = pd.DataFrame(columns=COLUMNS)
    if not instances:
        verdict = "No instance was run by every algorithm, so they cannot be ranked together."
        return Contest(0, "none", "No test was made.", verdict, pd.DataFrame(columns=_RANKING), no_pairs)

    samples = sample(runs, names)
    ranks = ranks_from(samples.advantage)
    ranking = _ranking(runs, names, ranks)
    if len(names) == 1:
        verdict = f"Only {names[0]} was run, so there is nothing to compare it with."
        return Contest(instances, "none", "No test was made.", verdict, ranking, no_pairs)
    if control is not None and control not in names:
        verdict = f"The control {control} was not run here, so nothing was tested."
        return Contest(
            instances, "none", "No test was made.", verdict, ranking.reset_index(drop=True), no_pairs
        )

    couples = list(combinations(ranking.index, 2))
    if control is not None:
        couples = [(names.index(control), other) for other in ranking.index if names[other] != control]
    pairs, is_within, too_few, friedman = decide(samples, couples, tolerance)

    margin = f"within {tolerance or 0:g} %" + ("" if is_within else " on average")
    sentences = [
        describe_pairs(list(ranking["algorithm"]), pairs, control, margin),
        *describe_reversals(pairs),
    ]
    if not runs["feasible"].any():
        sentences.append("No run found a feasible solution.")
    elif runs["place"].max() == 0:
        sentences.append("They tie: all runs on an instance gave the same result, to within rounding.")
    if too_few:
        sentences.append(_lack(instances, len(couples)))
    else:
        sentences += [
            _scope(instances, _telling(samples), statistics.instances_needed(len(couples)))
        ] * is_within
        sentences += describe_needs(
            pairs, *(("seed", samples.sizes.mean()) if is_within else ("instance", instances))
        )
    if tolerance and "equivalent" not in set(pairs["outcome"]):
        sentences.append(f"No pair is shown to differ by less than {tolerance:g} %.")

    test = "mann-whitney" if instances == 1 else "van-elteren" if is_within else "wilcoxon"
    method = _method(test, ranks, len(couples), friedman, control)
    ranking = ranking.reset_index(drop=True)
    return Contest(instances, test, method, " ".join(sentences), ranking, pairs, friedman, too_few, control)


def decide(
    samples: Samples, couples: list[tuple[int, int]], tolerance: float | None
) -> tuple[pd.DataFrame, bool, bool, tuple[float, float] | None]:
    """The pairs; whether they were tested within the instances; whether the data are too few; Friedman's test."""
    instances, count = samples.sizes.shape
    needed, has_seeds = statistics.instances_needed(len(couples)), bool(samples.sizes.max() > 1)
    is_within = instances == 1 or (has_seeds and (instances < needed or 0 < _telling(samples) < needed))
    too_few = instances < needed and not any(
        statistics.seeds_suffice(samples.sizes[:, list(couple)].tolist(), len(couples)) for couple in couples
    )
    friedman = statistics.friedman(ranks_from(samples.advantage)) if instances > 1 and count > 2 else None
    may_claim = not too_few and (is_within or friedman is None or friedman[1] < LEVEL)
    pairs = judge_pairs(samples, couples, is_within, may_claim, None if too_few else tolerance)
    return pairs, is_within, too_few, friedman


def _telling(samples: Samples) -> int:
    """An instance on which all tie tells Wilcoxon's test nothing."""
    return int(samples.advantage.any(axis=(1, 2)).sum())


def shared_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on those instances that every algorithm ran."""
    return runs[runs.groupby("case")["algorithm"].transform("nunique") == runs["algorithm"].nunique()]


def rank_runs(runs: pd.DataFrame) -> pd.Series:
    """Each algorithm's mean rank. All of them ran each instance."""
    names = sorted(runs["algorithm"].unique())
    return pd.Series(ranks_from(sample(runs, names).advantage).mean(axis=0), names)


def sample(runs: pd.DataFrame, names: list[str]) -> Samples:
    """Each of `names` has a run on each instance of `runs`."""
    cases = runs.groupby("case").indices.values()
    count, instances = len(names), len(cases)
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
    duels = Duels(*np.empty((2, instances, count, count)), *np.empty((2, instances, count)))
    sizes, unsolved = np.empty((2, instances, count), int)
    kept = []
    for index, rows in enumerate(cases):
        algorithm, places, cost, fleet = (column[rows] for column in columns)
        for name, values in vars(hold_duels(algorithm, places, cost, fleet, count)).items():
            getattr(duels, name)[index] = values
        sizes[index] = np.bincount(algorithm)
        unsolved[index] = np.bincount(algorithm, np.isnan(cost))
        kept.append([places[algorithm == each] for each in range(count)])
    return Samples(names, duels, sizes, unsolved, kept)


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


def _lack(instances: int, pairs: int) -> str:
    seeds = statistics.seeds_needed(pairs, instances)
    if instances == 1:
        return (
            "There are too few runs for any difference to show on one instance: "
            f"it takes at least {seeds} of each algorithm."
        )
    needed = statistics.instances_needed(pairs)
    return (
        f"{instances} instances are too few for any difference to show: it takes at least {needed} "
        f"({needed - instances} more), or {seeds} seeds on each of these."
    )


def _scope(instances: int, telling: int, needed: int) -> str:
    if instances == 1:
        return "This holds for this instance only."
    few = "they are" if instances < needed else f"the algorithms differ on {telling} of them,"
    return (
        f"This holds for these {instances:,} instances only: {few} too few to speak for others, "
        f"which takes at least {needed}."
    )


def _method(
    test: str, ranks: np.ndarray, pairs: int, friedman: tuple[float, float] | None, control: str | None
) -> str:
    instances = len(ranks)
    ending = "" if control is None else f" of {control} against each other algorithm"
    ending += f" with Holm's correction for {pairs} pairs" if pairs > 1 else ""
    ending += f", two-sided at the {100 * LEVEL:g} % level."
    if test == "mann-whitney":
        return f"Mann-Whitney test over the runs on one instance{ending}"
    if test == "van-elteren":
        return f"Rank-sum test over the runs within each of {instances:,} instances (van Elteren){ending}"
    if friedman is None:
        return f"Wilcoxon signed-rank test over {instances:,} instances{ending}"
    p_value, plain = p_text(friedman[1]), statistics.friedman_without_ties(ranks.mean(axis=0), instances)
    ties = f" with the correction for ties and {plain:.2f} without" * (f"{plain:.2f}" != f"{friedman[0]:.2f}")
    text = (
        f"Friedman test over {instances:,} instances (chi-squared = {friedman[0]:.2f}{ties}, "
        f"p {p_value if p_value[0] == '<' else '= ' + p_value}), then Wilcoxon signed-rank tests{ending}"
    )
    return text if friedman[1] < LEVEL else f"{text} Friedman's test does not reject, so no pair is claimed."
