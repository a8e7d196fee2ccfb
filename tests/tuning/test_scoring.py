from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from metaopt.tuning.importance import effects
from metaopt.tuning.racing import chance_to_win
from metaopt.tuning.scoring import Found, Yardstick, gain_of
from metaopt.tuning.verdict import judge


def instance(*maximise):
    columns = {
        "problem": "p",
        "instance": "i",
        "options": "{}",
        "objective_names": ["f"],
        "maximise": maximise,
    }
    return SimpleNamespace(
        columns=columns, task=SimpleNamespace(goal=SimpleNamespace(is_front=len(maximise) > 1))
    )


def solved(objective, fleet=None):
    return Found(objective, fleet, True)


def front(*points):
    return Found(feasible=True, front=np.array(points, float))


def assert_best_first(runs, yardstick):
    worst = [Found(0.0, violation=1e-6), Found(violation=1e9), Found(violation=np.inf), Found(error="crash")]
    assert (np.diff([gain_of(run, yardstick) for run in [*runs, *worst]]) < 0).all()


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("defaults", [(0, 0), (-5, -7), (5, 7), (-1, 1)])
def test_gains_keep_the_order_of_objectives(maximise, defaults):
    yardstick = Yardstick.of(instance(maximise), list(map(solved, defaults)), [])
    objectives = sorted([-1e9, -6, -1e-6, 0, 1e-6, 6, 1e9], reverse=maximise)
    assert_best_first(map(solved, objectives), yardstick)
    assert gain_of(solved(sum(defaults) / 2), yardstick) == 0


def test_gains_do_not_depend_on_an_instances_scale():
    for size in (1e-6, 1e9):
        yardstick = Yardstick.of(instance(False), [solved(3 * size), solved(5 * size)], [solved(size)])
        assert gain_of(solved(5 * size), yardstick) == pytest.approx(-20)


def test_a_vehicle_outweighs_any_distance():
    yardstick = Yardstick.of(instance(False), [solved(100, 10), solved(90, 11)], [])
    assert_best_first(
        [solved(length, fleet) for fleet in (1, 9, 10, 11, 12, 500) for length in (1, 1e5)], yardstick
    )


def test_fronts_score_by_hypervolume_and_beyond_the_reference_by_distance():
    yardstick = Yardstick.of(instance(False, True), [front((0, 0), (10, 10))], [])
    assert yardstick.record() == {
        "hypervolume": pytest.approx(0.21),
        "reference_point": pytest.approx([11, -1]),
    }
    assert_best_first(
        [front((0, 10)), front((5, 5)), front((0, 0), (10, 10)), front((12, 0)), front((99, 0))], yardstick
    )


def test_the_chance_to_win_falls_with_the_evidence_and_with_the_runs_left():
    leads = np.array([-3, -4, 0.5, -2, -1])
    assert chance_to_win(leads, 10**9) == pytest.approx(
        stats.ttest_1samp(leads, 0, alternative="less").pvalue
    )
    assert chance_to_win(np.array([-3, 2] * 9), 20) < 0.02 < 0.2 < chance_to_win(np.array([-3, 2] * 9), 10**9)
    assert chance_to_win(np.array([-0.1] * 5 + [-99]), 20) == 1 / 32
    assert chance_to_win(np.full(4, -1.0), 20) == 0
    assert chance_to_win(np.zeros(4), 20) == 1


def test_the_stratified_test_matches_a_count_by_hand():
    # Of 20 * 20 ways to deal the places, one favours each side this much.
    runs = [[list(map(solved, (4, 5, 6))), list(map(solved, (1, 2, 3)))]] * 2
    verdict = judge("a", [instance(False)] * 2, runs, True)
    assert verdict.p_value == pytest.approx(2 / 400) and verdict.outcome == "better"
    assert judge("a", [instance(False)] * 2, [[[solved(1)] * 3] * 2] * 2, True).p_value == 1


def test_the_verdict_counts_vehicles_first():
    runs = [[[solved(10 + k, 3)] * 3, [solved(99, 2)] * 3] for k in range(6)]
    verdict = judge("a", [instance(False)] * 6, runs, True)
    assert (verdict.outcome, verdict.tally) == ("better", (6, 0, 0)) and "gain" not in verdict.text


@pytest.mark.slow
@pytest.mark.parametrize("instances", [3, 8])
def test_equal_settings_are_seldom_told_apart(instances):
    random, claims = np.random.default_rng(0), 0
    for _ in range(150):
        runs = [
            [list(map(solved, side)) for side in sides] for sides in random.normal(9, 1, (instances, 2, 5))
        ]
        claims += judge("a", [instance(False)] * instances, runs, True).outcome != "undecided"
    assert claims <= stats.binom.ppf(0.99, 150, 0.05)


def test_a_parameter_that_only_drifts_along_has_no_effect():
    random, false = np.random.default_rng(0), 0
    periods = np.arange(50) // 10
    for _ in range(40):
        real = random.normal(periods, 1)
        columns = {"real": real, "drifts": random.normal(periods, 1), "follows": random.normal(real, 1)}
        found = effects(
            random.normal(real + periods, 0.5), {k: v[:, None] for k, v in columns.items()}, periods
        )
        assert found[0] == "real"
        false += len(found) > 1
    assert false <= 4
