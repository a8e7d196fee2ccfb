"""Data that invite a misleading verdict, published comparisons, and simulated ones."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from metaopt.analysis import statistics
from metaopt.analysis.contest import decide, hold_contest, sample
from metaopt.analysis.marks import mark_instances
from metaopt.analysis.ranking import run_places
from metaopt.analysis.sheets import with_interval

CASES = Path(__file__).parent / "cases"


def case(study_of, name):
    return study_of((CASES / f"{name}.csv").read_text()).overall


def table(cells):
    lines = [f"{i},{name},{x},false" for (i, name), values in cells.items() for x in values]
    return "\n".join(["instance,algorithm,objective,maximise", *lines])


def frame_of(cost):
    """From an array by instance, algorithm and seed. NaN is a failed run."""
    instance, algorithm, _ = np.indices(cost.shape).reshape(3, -1)
    cost, failed = cost.ravel(), np.isnan(cost.ravel())
    columns = {"case": instance, "algorithm": algorithm.astype(str), "cost": cost, "feasible": ~failed}
    places = run_places(cost, ~failed, failed, instance=instance)
    return pd.DataFrame(columns).assign(fleet=math.nan, gap=math.nan, place=places)


def test_five_instances_are_tested_within(study_of):
    contest = case(study_of, "five_instances")
    assert contest.verdict.startswith("good beats bad. This holds for these 5 instances only")
    assert contest.test == "van-elteren"
    assert case(study_of, "one_instance").verdict == "good beats bad. This holds for this instance only."


def test_no_percentage_of_a_zero_and_no_winner_by_it(study_of):
    near, shifted = case(study_of, "near_zero"), case(study_of, "near_zero_plus_10000")
    assert not near.beats and not shifted.beats and "%" not in near.verdict
    assert near.pairs["p_value"][0] == shifted.pairs["p_value"][0] == pytest.approx(0.67, abs=0.005)
    assert math.isnan(near.pairs["difference"][0])


@pytest.mark.parametrize(("small", "large"), [(0.001, 1), (-0.5, 0.5), (-1, 0)])
def test_nor_by_what_is_merely_near_zero(study_of, small, large):
    cells = {(i, name): [x] for i in range(9) for name, x in (("a", small), ("b", large))}
    cells |= {(i, name): [x + i] for i in range(9, 12) for name, x in (("a", 1500), ("b", 1000))}
    assert not study_of(table(cells)).overall.beats


def test_a_fragile_algorithm_does_not_win(study_of):
    contest = case(study_of, "fragile")
    assert not contest.beats and "beats" not in contest.verdict
    assert "fragile failed in 40 of 100 runs (40 %)" in contest.verdict


def test_nor_does_one_that_is_often_infeasible_on_few_instances(study_of, runs):
    rows = [r for i in "ab" for r in runs(i, "a", [9] * 40 + ["infeasible"] * 10) + runs(i, "b", [10] * 50)]
    study = study_of(rows, control="a")
    assert study.overall.pairs["p_holm"][0] < 0.05 and not study.overall.beats
    assert "a found no feasible solution in 20 of 100 runs" in study.overall.verdict
    assert set(study.summary["versus_control"].dropna()) == {"="}


def test_a_solvers_tolerance_is_a_tie(study_of):
    contest = case(study_of, "tolerance")
    assert "They tie" in contest.verdict and list(contest.ranking["mean_rank"]) == [1.5, 1.5]
    for first, second, is_tie in ((0, 1e-12, True), (10**9, 10**9 + 1, False), (1.5, 1.50001, False)):
        cells = {(i, name): [x] for i in range(6) for name, x in (("a", first), ("b", second))}
        assert bool(study_of(table(cells)).overall.beats) != is_tie


def test_unequal_times_stand_in_the_verdict(study_of):
    verdict = case(study_of, "seconds").verdict
    assert verdict.startswith("slow beats fast. Unequal time") and "3600 s a run against 1 s" in verdict


@pytest.mark.parametrize(
    ("both", "first", "words"),
    [
        ({}, {"cpu_seconds": 23}, "at equal evaluations a used 23 times the CPU time of b"),
        (
            {"budget_seconds": 1},
            {"evaluations": 50_000},
            "Unequal work: a made 50 times the evaluations of b",
        ),
        ({}, {"budget_evaluations": 5}, "a had 5 evaluations; b had 1,000 evaluations"),
        ({}, {"few_iterations": True}, "Starved runs: a made fewer than 20 generations in 1 of 1 run"),
        (
            {"resolved_params": '{"local_search": false}'},
            {"resolved_params": json.dumps({"stages": [{"name": "ga", "local_search": True}]})},
            "a ran with local search; b ran without",
        ),
        ({"resolved_params": '{"local_search": false}'}, {"cpu_seconds": 1.3}, None),
    ],
)
def test_qualifiers(study_of, runs, both, first, words):
    verdict = study_of(runs("x", "a", [1], **both | first) + runs("x", "b", [2], **both)).overall.verdict
    assert words in verdict if words else verdict.endswith("of each algorithm.")


def test_opposite_results_on_few_instances_name_no_winner(study_of):
    low, high = range(10, 20), range(30, 40)
    cells = {(i, "a"): high if i == 0 else low for i in range(4)} | {
        (i, "b"): low if i == 0 else high for i in range(4)
    }
    contest = study_of(table(cells)).overall
    assert not contest.beats and "depends on the instance" in contest.verdict


def test_only_a_tolerance_shows_equivalence(study_of):
    noise = np.random.default_rng(0).normal(0, 1, (12, 3))
    levels = {"a": 1000, "b": 1000, "c": 1100}
    text = table(
        {(i, name): [x + noise[i, k]] for i in range(12) for k, (name, x) in enumerate(levels.items())}
    )
    assert "equivalent" not in study_of(text).overall.verdict
    assert "equivalent" not in study_of(text, tolerance=0.01).overall.verdict
    contest = study_of(text, tolerance=1).overall
    assert "are equivalent within 1 %" in contest.verdict
    assert list(contest.pairs["outcome"]) == ["equivalent", "better", "better"]


@pytest.mark.parametrize("shape", [(12, 2, 1), (2, 2, 6)])
def test_the_estimate_of_more_data_decides_the_test(shape):
    cost = 100 + np.random.default_rng(5).normal(0, 1, shape)
    cost += np.array([0, 0.6])[:, None] - cost.mean(axis=(0, 2), keepdims=True) + 100
    contest, axis = hold_contest(frame_of(cost)), 2 if shape[2] > 1 else 0
    assert not contest.beats and f"more {'seeds' if axis else 'instances'} would decide" in contest.verdict
    growth = 1 + contest.pairs["more_needed"][0] / shape[axis]
    # With the same lead, 80 % power puts the statistic at 2.8 standard deviations.
    assert 0.0003 < hold_contest(frame_of(cost.repeat(round(growth), axis))).pairs["p_value"][0] < 0.03


def test_no_interval_contradicts_its_test():
    random, shown = np.random.default_rng(1), []
    for shape in [(1, 3, 8), (3, 4, 5), (12, 4, 2), (25, 3, 1)] * 3:
        cost = 100 + random.exponential(1, shape) + 0.6 * np.arange(shape[1])[:, None]
        for pair in hold_contest(frame_of(cost)).pairs.to_dict("records"):
            for name, nothing in (("a12", 0.5), ("difference", 0)):
                ends = pair[f"{name}_low"], pair[f"{name}_high"]
                if pair["outcome"] == "better":
                    shown.append(not math.isnan(ends[0]))
                if not math.isnan(ends[0]):
                    low, high = json.loads(
                        with_interval(pair[name], *ends, nothing=nothing).partition(" ")[2]
                    )
                    side = {pair["first"]: 1, pair["second"]: -1, "": 0}[pair["winner"]]
                    assert (low > nothing) - (high < nothing) == side
    assert len(shown) > 30 and np.mean(shown) > 0.9


def published(study_of, name, **view):
    path = Path(os.environ.get("METAOPT_TEST_DATA", "missing")) / "public" / "tables" / f"{name}.csv"
    if not path.exists():
        pytest.skip("METAOPT_TEST_DATA does not hold the published tables")
    return study_of(path.read_text(), **view)


def test_demsars_figures(study_of):
    study = published(study_of, "demsar2006", control="C4.5")
    contest, names = study.overall, ["C4.5", "C4.5+m", "C4.5+cf", "C4.5+m+cf"]
    ranks = contest.ranking.set_index("algorithm")["mean_rank"][names]
    assert list(ranks) == pytest.approx([3.143, 2.000, 2.893, 1.964], abs=0.0005)
    assert "with the correction for ties and 9.28 without" in contest.method
    assert contest.beats == {("C4.5+m", "C4.5"), ("C4.5+m+cf", "C4.5")} and len(contest.pairs) == 3
    marks = study.summary.loc[study.summary["algorithm"] == "C4.5+m", "versus_control"]
    assert marks.value_counts().to_dict() == {"\N{MINUS SIGN}": 10, "+": 2, "=": 2}


def test_garcia_and_herreras_figures(study_of):
    contest = published(study_of, "garcia_herrera2008").overall
    assert list(contest.ranking["algorithm"]) == ["C4.5", "NaiveBayes", "CN2", "k-NN(k=1)", "Kernel"]
    ranks = contest.ranking["mean_rank"]
    assert list(ranks) == pytest.approx([2.100, 2.200, 3.117, 3.250, 4.333], abs=0.0005)
    assert statistics.friedman_without_ties(ranks, 30) == pytest.approx(39.647, abs=0.0005)


TRIALS = 400
# 5 % of 400 is 20, and two standard errors are 9.
MOST_CLAIMS = 29


def count_claims(shape, claims, factor=1.0):
    """Skewed, often tied, and on scales that differ by instance. The last algorithm costs `factor` times as much."""
    random, instance = np.random.default_rng(11), np.arange(shape[0])[:, None, None]
    count = 0
    for _ in range(TRIALS):
        cost = 10.0 ** (instance % 5) * (100 + np.floor(random.exponential(1 + instance % 4 * 2, shape)))
        cost[:, -1] *= factor
        count += bool(claims(frame_of(cost)))
    print(f"claimed {count} of {TRIALS}")
    return count


def outcomes(runs, couples, tolerance=None):
    return set(decide(sample(runs, sorted(set(runs["algorithm"]))), couples, tolerance)[0]["outcome"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "couples"),
    [((3, 2, 10), [(0, 1)]), ((4, 3, 6), [(0, 1), (0, 2), (1, 2)]), ((15, 3, 3), [(0, 1), (0, 2)])],
    ids=["within", "within, all pairs", "control"],
)
def test_copies_are_seldom_told_apart(shape, couples):
    assert (
        2 <= count_claims(shape, lambda runs: outcomes(runs, couples) - {"undecided", "tie"}) <= MOST_CLAIMS
    )


@pytest.mark.slow
def test_an_instance_is_seldom_marked_by_chance():
    assert 2 <= count_claims((1, 4, 12), lambda runs: (mark_instances(runs, "0") != "=").any()) <= MOST_CLAIMS


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(15, 2, 3), (1, 2, 15), (3, 2, 10)])
def test_a_difference_as_large_as_the_tolerance_is_seldom_called_equivalent(shape):
    def claims(runs):
        return outcomes(runs, [(0, 1)], 3) == {"equivalent"}

    assert count_claims(shape, claims, factor=1 / 0.97) <= MOST_CLAIMS
    assert claims(frame_of(100 + np.random.default_rng(0).normal(0, 1, shape)))
