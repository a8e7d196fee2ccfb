"""Ranks and verdicts."""

import math

import numpy as np
import pandas as pd
import pytest

from metaopt.analysis.contest import hold_contest
from metaopt.analysis.critical_difference import cliques
from metaopt.analysis.ranking import run_places
from metaopt.analysis.wording import describe_order
from metaopt.files.errors import InputError

NAN = math.nan


def order(contest):
    return list(contest.ranking["algorithm"])


def test_runs_rank_by_fleet_then_cost_then_violation_and_failures_last():
    places = run_places(
        cost=[NAN, 1, 2, 3, 50, 90, 0.1 + 0.2, 0.3, 7, 5],
        feasible=[0, 0, 0, 0, 1, 1, 1, 1, 1, 1],
        failed=[1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        fleet=[NAN, 1, 1, 1, 4, 3, 5, 5, 1, 1],
        violation=[NAN, NAN, 9, 2, 0, 0, 0, 0, 0, 0],
        instance=[0] * 8 + [1] * 2,
    )
    assert list(places) == [6, 5, 4, 3, 1, 0, 2, 2, 1, 0]


def test_a_worked_comparison(study_of, runs):
    rows = []
    for index in range(8):
        size, swing = 10.0**index, (index + 1) * (-1) ** index / 100
        for name, value in (("sa", 100 - swing), ("ls", 100), ("ga", 110 + index)):
            rows += runs(f"i{index}", name, [size * (value - 1), size * (value + 1)])
    rows += runs("i8", "sa", [1, 1]) + runs("i8", "ls", [2, 2]) + runs("i8", "ga", [3, 3])
    study = study_of(rows)
    contest = study.overall

    assert contest.verdict.startswith("sa and ls cannot be told apart; both beat ga. ")
    assert list(contest.ranking["mean_rank"]) == pytest.approx([13 / 9, 14 / 9, 3])
    assert contest.friedman[0] == pytest.approx(12 / (9 * 12) * (13**2 + 14**2 + 27**2) - 108)
    pairs = contest.pairs.set_index(["first", "second"])
    assert pairs.loc[("sa", "ga"), ["p_value", "p_holm", "a12"]].tolist() == pytest.approx(
        [2 / 512, 6 / 512, 1]
    )
    # sa wins with the ranks 1, 3, 5, 7 and 9, whatever the instances' scales; 210 of 512 sums reach 25.
    assert pairs.loc[("sa", "ls"), ["wins", "losses", "p_value"]].tolist() == pytest.approx([5, 4, 420 / 512])
    assert pairs.loc[("sa", "ls"), "a12"] == pytest.approx((4 * 0.75 + 4 * 0.25 + 1) / 9)
    cell = study.summary.set_index(["instance", "algorithm"]).loc[("i0", "ga")]
    assert cell[["mean", "std", "best", "rank"]].tolist() == pytest.approx([110, math.sqrt(2), 109, 3])
    assert study.warnings == []


@pytest.mark.parametrize(
    ("good", "bad", "fields"),
    [
        ([9, 8], [2, 1], {"maximise": [True]}),
        ([-9, -8], [-2, -1], {}),
        ([-2, -1], [-9, -8], {"maximise": [True]}),
        ([0, 0], [1e-6, 1e-6], {}),
        ([(3, 900), (3, 950)], [(4, 500), (4, 510)], {}),
        ([50, 60, 70], [1, "failed", "failed"], {}),
        ([50, 60, 70], [1, "infeasible", "infeasible"], {}),
        ([50, 60, "failed"], [70, 80, "failed"], {}),
        (["infeasible"], ["failed"], {}),
    ],
)
def test_the_better_algorithm_wins(study_of, runs, good, bad, fields):
    rows = [row for i in "abcdef" for row in runs(i, "good", good, **fields) + runs(i, "bad", bad, **fields)]
    contest = study_of(rows).overall
    assert contest.verdict.startswith("good beats bad.")
    assert order(contest) == ["good", "bad"]
    assert contest.pairs.loc[0, "p_holm"] == pytest.approx(2 / 64)


def test_a_timeout_ranks_last_whatever_it_stored(study_of, runs):
    study = study_of(runs("a", "slow", [1], status="timeout") + runs("a", "sound", [9]))
    assert order(study.overall) == ["sound", "slow"]
    assert math.isnan(study.summary.set_index("algorithm").loc["slow", "best"])


def test_the_best_run_has_the_smallest_fleet_and_no_mean_gap_hides_a_larger_one(study_of, runs):
    rows = runs("a", "sa", [(4, 500), (3, 900), (3, 800), "failed"])
    rows[1]["gap"], rows[2]["gap"] = 12.5, 0.0
    cell = study_of(rows).summary.iloc[0]
    assert cell[["best", "best_fleet", "best_gap", "feasible_share"]].tolist() == [800, 3, 0, 0.75]
    assert math.isnan(cell["mean_gap"])


def test_too_few_instances_without_seeds_are_named(study_of, runs):
    rows = [row for i in "abcde" for row in runs(i, "a", [1]) + runs(i, "b", [101])]
    assert study_of(rows).overall.verdict == (
        "a and b cannot be told apart. 5 instances are too few for any difference to show: "
        "it takes at least 6 (1 more), or 2 seeds on each of these."
    )


def test_one_instance_is_tested_over_seeds(study_of, runs):
    contest = study_of(runs("x", "a", [5, 6, 7, 8]) + runs("x", "b", [1, 2, 3, 4])).overall
    assert (contest.test, contest.verdict) == (
        "mann-whitney",
        "b beats a. This holds for this instance only.",
    )
    assert contest.pairs.loc[0, "p_value"] == pytest.approx(2 / 70)
    assert "too few runs" in study_of(runs("x", "a", [2] * 3) + runs("x", "b", [1] * 3)).overall.verdict


def test_all_ties_with_unequal_seeds(study_of, runs):
    rows = [r for i in "abcdefgh" for n in (3, 7, 10) for r in runs(i, f"x{n}", [0.1] * n)]
    contest = study_of(rows).overall
    assert list(contest.ranking["mean_rank"]) == [2, 2, 2]
    assert contest.verdict.startswith("x10, x3 and x7 cannot be told apart. They tie")


def test_problems_are_ranked_apart_and_together(study_of, runs):
    rows = []
    for i in "abcdef":
        rows += runs(i, "a", [1]) + runs(i, "b", [2])
        rows += runs(i, "a", [2e6], problem="qap") + runs(i, "b", [1e6], problem="qap")
    study = study_of(rows)
    assert [each.verdict for each in study.problems.values()] == ["b beats a.", "a beats b."]
    assert study.overall.verdict.startswith("a and b cannot be told apart. Undecided is not equal")


def test_only_instances_that_all_ran_are_ranked(study_of, runs):
    study = study_of(runs("x", "a", [1]) + runs("y", "a", [9]) + runs("y", "b", [5]))
    assert (study.overall.instances, order(study.overall)) == (1, ["b", "a"])
    assert "b lacks 1" in study.warnings[0]
    assert (
        "No instance was run by every" in study_of(runs("x", "a", [1]) + runs("y", "b", [1])).overall.verdict
    )


def test_too_many_algorithms_are_refused(study_of):
    with pytest.raises(InputError, match="the limits are 200 algorithms"):
        study_of("instance,algorithm,objective\n" + "".join(f"x,a{k},1\n" for k in range(201)))


@pytest.mark.parametrize(
    ("beats", "verdict", "bars"),
    [
        ("", "a, b, c and d cannot be told apart", [(0, 3)]),
        ("ab ac ad", "a beats b, c and d; b, c and d cannot be told apart", [(1, 3)]),
        ("ad bd cd", "a, b and c cannot be told apart; all of them beat d", [(0, 2)]),
        ("ad", "a beats d; no other pair can be told apart", [(0, 2), (1, 3)]),
        ("ba", "b beats a; no other pair can be told apart", [(1, 3)]),
        ("ab ac ad bc bd cd", "a beats b, c and d; b beats c and d; c beats d", []),
    ],
)
def test_words_and_bars_claim_just_the_significant_pairs(beats, verdict, bars):
    pairs = {tuple(pair) for pair in beats.split()}
    assert describe_order("abcd", pairs) == verdict
    assert cliques("abcd", pairs) == bars


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instances", "seeds", "copies", "failing"),
    [(12, 5, 2, 0), (20, 3, 2, 0.2), (1, 10, 2, 0.1), (15, 3, 4, 0)],
)
def test_copies_of_one_algorithm_are_seldom_told_apart(instances, seeds, copies, failing):
    random, trials = np.random.default_rng(7), 400
    case, algorithm, _ = np.indices((instances, copies, seeds)).reshape(3, -1)
    frame = pd.DataFrame({"case": case, "algorithm": algorithm.astype(str), "fleet": NAN, "gap": NAN})
    claims = 0
    for _ in range(trials):
        # Skewed, often tied at the optimum, and on scales that differ by instance.
        cost = 10.0 ** (case % 5) * (100 + np.floor(random.exponential(1 + case % 4 * 2)))
        failed = random.random(len(case)) < failing
        cost[failed] = NAN
        places = run_places(cost, ~failed, failed, instance=case)
        claims += bool(hold_contest(frame.assign(cost=cost, feasible=~failed, place=places)).beats)
    print(f"claimed {claims} of {trials}")
    # 5 % of 400 is 20, and two standard errors are 9.
    assert 2 <= claims <= 29
