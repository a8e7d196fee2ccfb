"""The numbers behind the figures, and the scores of fronts."""

import math

import numpy as np
import pytest

from metaopt.analysis import sources
from metaopt.analysis.anytime import quartiles
from metaopt.analysis.distributions import profiles
from metaopt.analysis.fronts import attainment_surface

INF = math.inf


@pytest.mark.parametrize("sign", [1, -1])
def test_hypervolume_and_igd_plus_by_hand(study_of, runs, sign):
    def front(*points):
        return [[100 + 10 * x, sign * 1000 * y] for x, y in points]

    fields = {"maximise": [False, sign < 0]}
    rows = runs("x", "wide", [front((0, 1), (0.5, 0.5), (1, 0))], **fields)
    rows += runs("x", "narrow", [front((0.6, 0.9))], **fields) + runs("x", "empty", [[]], **fields)
    study = study_of(rows)
    summary = study.summary.set_index("algorithm")
    assert summary.loc[["wide", "narrow"], "mean"].tolist() == pytest.approx([0.05 + 0.3 + 0.11, 0.5 * 0.2])
    narrow = (0.6 + math.hypot(0.1, 0.4) + 0.9) / 3
    assert summary.loc[["wide", "narrow"], "igd_plus"].tolist() == pytest.approx([0, narrow])
    assert study.fronts.scales[0].reference_point == pytest.approx([111, sign * 1100])
    for contest in (study.overall, study.by_igd["tsp"]):
        assert list(contest.ranking["algorithm"]) == ["wide", "narrow", "empty"]


def test_a_front_of_one_point_has_a_volume(study_of, runs):
    study = study_of(runs("x", "a", [[[3, 0]]]) + runs("x", "b", [[[3, 0]]]))
    assert study.summary["mean"].tolist() == pytest.approx([1.21, 1.21])


def test_attainment_counts_runs_without_a_front():
    fronts = [np.array([[1.0, 4], [4, 1]]), np.array([[2.0, 2]]), np.empty((0, 2)), np.empty((0, 2))]
    assert attainment_surface(fronts, 0.25).tolist() == [[1, 4], [2, 2], [4, 1]]
    assert attainment_surface(fronts, 0.5).tolist() == [[2, 4], [4, 2]]
    assert attainment_surface(fronts, 0.75).tolist() == []


def test_profiles_weigh_instances_alike_and_keep_failures(study_of, runs):
    rows = runs("x", "a", [100, 110, "failed", 100]) + runs("x", "b", [105])
    rows += runs("y", "a", [(2, 50)]) + runs("y", "b", [(3, 10)])
    shares = profiles(study_of(rows).runs, np.array([0, 6, 11, 1e9]))
    assert shares["a"] == pytest.approx([0.75, 0.75, 0.875, 0.875])
    assert shares["b"] == pytest.approx([0, 0.5, 0.5, 0.5])


@pytest.mark.parametrize("sign", [1, -1])
def test_when_targets_are_reached(study_of, runs, monkeypatch, sign):
    monkeypatch.setattr(sources, "_RUNS_PER_READ", 2)
    rows = []
    for name in "xy":
        fields = {"maximise": [sign < 0]}
        rows += runs(
            name, "a", [sign * 10], trace=[(1, sign * 30), (7, sign * 20), (90, sign * 10)], **fields
        )
        rows += runs(name, "b", [sign * 20], trace=[(3, sign * 20)], **fields)
        rows += runs(name, "c", ["infeasible"], trace=[(1, sign * 5)], **fields)
    hits = study_of(rows).progress.hits
    assert hits["evaluations"][:, [0, -1]].tolist() == [[90, 7], [INF, 3], [INF, INF]] * 2
    assert hits["seconds"][0, [0, -1]] == pytest.approx([0.09, 0.007])


def test_a_short_route_with_a_larger_fleet_reaches_no_target(study_of, runs):
    study = study_of(runs("x", "a", [(2, 90)], trace=[(1, 50, 3), (8, 90, 2)]))
    assert (study.progress.hits["evaluations"] == 8).all()


def test_convergence_counts_runs_that_have_no_solution_yet(study_of, runs):
    rows = runs("x", "a", [1, 2, 3, 4, "failed"])
    for row, start in zip(rows, (1, 1, 5, 5)):
        row["trace"] = [(start, 10 * row["objective"]), (9, row["objective"])]
    curves = quartiles(study_of(rows).progress.traces, 5, "evaluations", "objective", np.array([1, 5, 20]))
    assert curves.tolist() == [[20, 20, 2], [INF, 30, 3], [INF, 40, 4]]
