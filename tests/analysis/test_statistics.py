"""The tests against examples worked by hand or by enumeration, sharing no code with scipy."""

import math
from itertools import combinations, product

import numpy as np
import pytest

from metaopt.analysis import statistics
from metaopt.analysis.estimates import Estimate, a12_within


def midranks(values):
    return [sum(other < value for other in values) + (values.count(value) + 1) / 2 for value in values]


def doubled_tail(outcomes, seen):
    return min(2 * min(sum(x <= seen for x in outcomes), sum(x >= seen for x in outcomes)) / len(outcomes), 1)


@pytest.mark.parametrize(
    "differences",
    [
        [1, 2, 3, 4, 5, 6],
        [1.5, -0.2, 3, 4, -2.5, 6, 7, 0.1],
        [0, 0, 1, 1, -1, 2, 2, 5, -5, 7],
        [1] * 11 + [-1] * 3,
        [1, -1],
        [3],
    ],
)
def test_wilcoxon_matches_enumeration(differences):
    kept = [value for value in differences if value]
    ranks = midranks([abs(value) for value in kept])
    sums = [sum(signs) for signs in product(*[(0, rank) for rank in ranks])]
    seen = sum(rank for rank, value in zip(ranks, kept) if value > 0)
    assert statistics.wilcoxon(differences) == pytest.approx(doubled_tail(sums, seen))


def test_wilcoxon_on_many_differences_is_the_normal_approximation():
    differences = [-rank if rank % 3 == 0 else rank for rank in range(1, 61)]
    z = (3 * 210 - 60 * 61 / 4) / math.sqrt(60 * 61 * 121 / 24)
    assert statistics.wilcoxon(differences) == pytest.approx(math.erfc(-z / math.sqrt(2)))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([1, 2, 3, 4], [5, 6, 7, 8]),
        ([1, 1, 1], [2, 2, 2]),
        ([1, 4, 4, 6, 9], [2, 4, 9, 9]),
        ([1] * 8, [1] * 4 + [2] * 4),
        ([3], [1, 3, 3, 4, 5]),
        ([7, 2, 5, 9, 11], [1, 3, 4]),
    ],
)
def test_mann_whitney_and_a12_match_enumeration(first, second):
    ranks = midranks(first + second)
    sums = [sum(chosen) for chosen in combinations(ranks, len(first))]
    assert statistics.mann_whitney(first, second) == pytest.approx(
        doubled_tail(sums, sum(ranks[: len(first)]))
    )
    wins = [(x < y) + (x == y) / 2 for x in first for y in second]
    assert a12_within([(np.array(first), np.array(second))]).value == pytest.approx(sum(wins) / len(wins))


def test_friedman_by_hand():
    # Rank sums 5.5, 6.5 and 12; the one tied pair takes 6/96 off the variance.
    ranks = np.array([[1, 2, 3], [1, 2, 3], [2, 1, 3], [1.5, 1.5, 3]])
    expected = (12 / 48 * (5.5**2 + 6.5**2 + 12**2) - 48) / (1 - 6 / 96)
    assert statistics.friedman(ranks) == pytest.approx((expected, math.exp(-expected / 2)))


def test_holm_by_hand():
    assert statistics.holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert statistics.holm([0.7, 0.6]) == pytest.approx([1, 1])


def test_all_ties_show_nothing():
    assert statistics.wilcoxon([0, 0]) == statistics.mann_whitney([1] * 50, [1] * 50) == 1
    assert statistics.friedman(np.full((5, 3), 2.0)) == (0, 1)


def test_van_elteren_matches_enumeration():
    strata = [([1, 2, 4], [3, 4, 6]), ([5, 1, 1], [7, 2, 9]), ([3, 3, 3], [3, 3, 3])]
    ranks = [midranks(first + second) for first, second in strata]
    sums = [sum(map(sum, dealt)) for dealt in product(*(combinations(each, 3) for each in ranks))]
    p_value, lead = statistics.van_elteren(strata)
    assert p_value == pytest.approx(doubled_tail(sums, sum(sum(each[:3]) for each in ranks))) and lead > 0


def test_students_interval_by_hand():
    # The standard error is 1, and t is 4.303 with two degrees of freedom.
    estimate = Estimate.of_mean(np.array([9.0, 9.0, 12.0]))
    assert estimate.interval(0.05) == pytest.approx((5.697, 14.303), abs=0.001)
    assert estimate.p_within(14.31) < 0.05 < estimate.p_within(14.3)
    assert np.isnan(Estimate.of_mean(np.ones(1)).interval(0.05)).all()


def test_the_a12_interval_is_near_that_of_a_proportion():
    # Against a constant, A12 is the share of values below it.
    estimate = a12_within([(np.array([0] * 140 + [2] * 60), np.array([1, 1]))])
    margin = 1.96 * math.sqrt(0.7 * 0.3 / 200)
    assert estimate.share_interval(0.05, 2) == pytest.approx((0.7 - margin, 0.7 + margin), abs=0.008)


@pytest.mark.parametrize(("pairs", "instances", "seeds"), [(1, 6, 4), (3, 7, 5), (10, 9, 6)])
def test_how_much_data_a_difference_takes(pairs, instances, seeds):
    assert (statistics.instances_needed(pairs), statistics.seeds_needed(pairs)) == (instances, seeds)
    clearest = [statistics.wilcoxon(np.arange(1, count + 1)) for count in (instances, instances - 1)]
    assert pairs * clearest[0] < 0.05 <= pairs * clearest[1]
