"""What is pooled, what is kept apart, and what is warned of."""

import json

import pytest

from metaopt.analysis.study import make_study
from metaopt.files.errors import InputError

HEADER = "instance,algorithm,objective"


def cells(study, column="runs"):
    return {(row.instance, row.algorithm): getattr(row, column) for row in study.summary.itertuples()}


def warned(study, words):
    return any(words in warning for warning in study.warnings)


def test_a_run_counts_once_and_by_its_success(study_of, runs):
    study = study_of(runs("x", "sa", [1, "failed"]), runs("x", "sa", [1, 2, 6]))
    assert cells(study) == cells(study, "mean") == {("x", "sa"): 3}
    assert warned(study, "2 left out as copies")


@pytest.mark.parametrize(
    ("other", "labels"),
    [
        ({"params": '{"a": 1, "t": 9}'}, ["sa (t=2)", "sa (t=9)"]),
        ({"budget_evaluations": 50}, ["sa (1,000 evaluations)", "sa (50 evaluations)"]),
        ({"code_hash": "abcdef0123"}, ["sa (code abcdef01)", "sa (code built in)"]),
        ({"algorithm_name": "ls"}, ["sa (ls)", "sa (sa)"]),
    ],
)
def test_one_label_for_two_things_is_split(study_of, runs, other, labels):
    usual = {"params": '{"t": 2, "a": 1}'}
    study = study_of(runs("x", "sa", [1, 2], **usual), runs("x", "sa", [3, 4], **usual | other))
    assert cells(study) == {("x", label): 2 for label in labels}
    assert warned(study, "kept apart")


def test_budgets_that_grow_with_the_instance(study_of, runs):
    small = runs("x", "sa", [5], budget_evaluations=10) + runs("y", "sa", [6], budget_evaluations=200)
    large = runs("x", "sa", [3], budget_evaluations=100) + runs("y", "sa", [4], budget_evaluations=2000)
    assert study_of(small).warnings == []
    assert cells(study_of(large + small), "mean") == {
        ("x", "sa (budget 1)"): 5,
        ("y", "sa (budget 1)"): 6,
        ("x", "sa (budget 2)"): 3,
        ("y", "sa (budget 2)"): 4,
    }


def test_instances_are_known_by_content_not_name(study_of, runs):
    rows = runs("x", "sa", [1], instance_hash="aa") + runs("x", "sa", [2], instance_hash="bb")
    rows += runs("x", "sa", [3], instance_hash="aa", options='{"round": false}')
    rows += runs("z", "ls", [4], instance_hash="aa")
    assert cells(study_of(rows), "mean") == {
        ("x #aa", "sa"): 1,
        ("x #aa", "ls"): 4,
        ("x #bb", "sa"): 2,
        ("x [round=False]", "sa"): 3,
    }


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (
            {},
            {"budget_evaluations": 5},
            "Unequal budgets on 1 instance: on x, a had 1,000 evaluations and b had 5",
        ),
        ({"budget_seconds": 1}, {"budget_seconds": 1, "cpu": "Other"}, "Mixed CPUs"),
        ({}, {"cpu_seconds": 0.4}, "much less CPU time"),
        ({"target": 1}, {"target": 1}, "had a target"),
        ({"versions": '{"numba": "2"}'}, {"versions": '{"numba": "1"}'}, "different software versions"),
        ({"versions": '{"numba": "1"}'}, {"versions": '{"numba": "1", "pyvrp": "2"}'}, None),
        ({"problem_code": "a"}, {"problem_code": "b"}, "The code of tsp differs"),
        ({}, {"cpu": "Other"}, None),
        ({}, {"cpu_seconds": 0.0, "seconds": 0.001}, None),
    ],
)
def test_unfair_runs_are_warned_of(study_of, runs, first, second, words):
    study = study_of(runs("x", "a", [1], **first) + runs("x", "b", [1], **second))
    assert [words in warning for warning in study.warnings] == ([True] if words else [])


def test_missing_runs_are_warned_of(tmp_path, write_sweep, runs):
    write_sweep(tmp_path, runs("x", "a", [1, 2]) + runs("x", "b", [1]))
    (tmp_path / "sweep.json").write_text(json.dumps({"planned": 4}))
    study = make_study([tmp_path])
    assert warned(study, "holds 3 of the 4 planned")
    assert warned(study, "b has 1 on x, where another has 2")
    (tmp_path / "sweep.json").write_text(json.dumps({"planned": 3, "unplanned": {"ok": 1}}))
    assert warned(make_study([tmp_path]), "holds 2 of the 3 planned")


def test_a_table_takes_direction_and_best_known_from_the_sweep(study_of, runs):
    swept = runs("Chao1", "sa", [90], maximise=[True], best_known=100, gap=10)
    study = study_of(swept, f"{HEADER}\nchao1,paper,95\nchao1,sa,80\n")
    assert cells(study, "rank") == {("Chao1", "paper"): 1, ("Chao1", "sa"): 2, ("Chao1", "sa (outside)"): 3}
    assert cells(study, "mean_gap")["Chao1", "paper"] == pytest.approx(5)


def test_a_table_with_fleets(study_of, runs):
    swept = runs("c1", "sa", [(3, 900)], best_known=800, best_known_fleet=3)
    study = study_of(swept, f"{HEADER},fleet\nc1,few,880,3\nc1,many,700,4\n")
    assert list(study.overall.ranking["algorithm"]) == ["few", "sa", "many"]
    assert study.summary["mean_gap"].dropna().tolist() == pytest.approx([10])
    ignored = study_of(runs("c1", "sa", [900]), f"{HEADER},fleet\nc1,many,700,4\n")
    assert list(ignored.overall.ranking["algorithm"]) == ["many", "sa"]


def test_a_table_alone(study_of):
    text = "Instance;Solver;Objective;Feasible;Maximise\nx;a;1,5;yes;1\nx;b;2,5;;\nx;c;9;no;\nx;d;;;\n"
    study = study_of(text)
    assert list(study.overall.ranking["algorithm"]) == ["b", "a", "c", "d"]
    assert not warned(study, "Smaller objectives")
    assert warned(study_of(f"{HEADER}\nx,a,1\n"), "Smaller objectives are taken to be better")


def test_rows_without_seeds_are_runs_and_a_copied_table_is_not(study_of):
    text = f"{HEADER}\nx,a,1\nx,a,1\nx,a,4\n"
    assert cells(study_of(text, text)) == {("x", "a"): 3}
    pooled = study_of(text, f"{HEADER}\nx,a,1\n")
    assert cells(pooled) == {("x", "a"): 4}
    assert warned(pooled, "are pooled")
    assert cells(study_of(f"{HEADER},seed\nx,a,1,1\nx,a,1,1\nx,a,1,2\n")) == {("x", "a"): 2}


def test_a_rounded_outside_value_is_warned_of(study_of, runs):
    assert warned(study_of(runs("x", "sa", [524.6111]), f"{HEADER}\nx,paper,524.61\n"), "as if by rounding")
    assert not warned(study_of(runs("x", "sa", [524.62]), f"{HEADER}\nx,paper,524.61\n"), "as if by rounding")


def test_the_column_problem_settles_a_shared_name(study_of, runs):
    swept = runs("pr01", "sa", [5]) + runs("pr01", "sa", [7], problem="darp")
    summary = study_of(swept, f"{HEADER},problem\npr01,paper,6,DARP\n").summary
    assert summary.loc[summary["algorithm"] == "paper", ["problem", "rank"]].values.tolist() == [["darp", 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\ntwice,p,1\n", "line 2: the instance 'twice' is ambiguous.*add a column problem"),
        (f"{HEADER}\nfleet,p,1\n", "line 2: fleet size ranks first"),
        (f"{HEADER}\nfront,p,1\n", "line 2: the sweep has fronts"),
        (f"{HEADER},maximise\nx,p,1,true\n", "line 2: the column maximise contradicts"),
        (f"{HEADER},seed\nx,p,1,1\nx,p,2,1\n", "line 3: an earlier row has the same instance"),
        (f"{HEADER},feasible\nx,p,1,perhaps\n", "line 2: feasible must be true, false"),
        (f"{HEADER},feasible\nx,p,,yes\n", "line 2: a feasible run needs an objective"),
        (f"{HEADER}\nx,p,1\n,q,1\n", "line 3: the instance is empty"),
        (f"{HEADER}\nx,p,nan\n", "line 2: objective must be a finite number"),
        (f"{HEADER}\n", "no results"),
        ("sa,ga\n1,2\n", "no header row with the columns instance, algorithm, objective"),
    ],
)
def test_bad_tables_are_refused(study_of, runs, text, message):
    swept = runs("x", "sa", [1]) + runs("twice", "sa", [1]) + runs("twice", "sa", [1], problem="qap")
    swept += runs("fleet", "sa", [(1, 1)]) + runs("front", "sa", [[[1, 2]]])
    with pytest.raises(InputError, match=message):
        study_of(swept, text)
