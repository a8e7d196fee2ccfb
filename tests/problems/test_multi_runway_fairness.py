import json

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME, PAPER = "multi-runway-fairness", "jiang2014-38"
FILE = json.loads(bundled_files(NAME)[PAPER].read_text())
TABLE_7 = FILE["published"]["optimised"]


def test_the_papers_schedule_scores_as_printed_with_its_times_or_from_its_order():
    task = load_problem(NAME, PAPER)
    decoded = task.decode(task.encode(TABLE_7))
    for solution in (TABLE_7, TABLE_7["runway_sequences"], decoded):
        checked = task.check(solution)
        assert checked.feasible
        assert checked.objective == pytest.approx(102681.0, abs=1e-6)
        assert checked.objectives["fairness"] == pytest.approx(6416.0, abs=0.05)
    assert decoded["times"] == [
        [TABLE_7["time_s"][k - 1] for k in each] for each in TABLE_7["runway_sequences"]
    ]


def test_the_papers_initial_schedule_costs_as_printed_and_breaks_a_separation():
    initial = FILE["published"]["initial"]
    by_time = np.argsort(initial["time_s"], kind="stable").tolist()
    sequences = [[k + 1 for k in by_time if initial["runway"][k] == runway] for runway in (0, 1)]
    checked = load_problem(NAME, PAPER).check({"runway_sequences": sequences, "times": initial["time_s"]})
    assert checked.objective == pytest.approx(343446.5)
    assert any("flight 5 follows flight 22 after 4," in each for each in checked.violations)


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("min_cost", {}),
        ("min_cost", {"runways": 2, "max_early": 600}),
        ("min_cost_unfairness_at_most_6416", {"caps": "fairness:6416"}),
        ("min_cost_max_early_0", {"max_early": 0}),
    ],
)
def test_each_stored_schedule_scores_its_value_and_has_a_reference(key, options):
    task, stored = load_problem(NAME, PAPER, options), FILE["reference"][key]
    checked = task.check(stored)
    assert checked.feasible
    assert checked.objective == pytest.approx(stored["total_cost_cny"])
    assert checked.objectives["fairness"] == pytest.approx(stored["unfairness"], abs=0.01)
    assert task.reference.value <= stored["total_cost_cny"]


@pytest.mark.parametrize("options", [{"runways": 3}, {"max_late": 900}, {"caps": "fairness:5000"}])
def test_another_variant_has_no_reference(options):
    assert load_problem(NAME, PAPER, options).reference is None


def test_check_names_a_broken_window_and_a_broken_cap():
    late = load_problem(NAME, PAPER, {"max_late": 1363}).check(TABLE_7)
    assert len(late.violations) == 1
    assert "outside its window" in late.violations[0]
    unfair = load_problem(NAME, PAPER, {"caps": "fairness:6416"}).check(FILE["reference"]["min_cost"])
    assert "beyond its cap" in unfair.violations[0]


def test_search_reaches_the_optimum_and_under_the_cap_dominates_the_paper():
    assert metaopt.solve(NAME, PAPER, "sa", evaluations=200_000).objective == pytest.approx(-23731.8)
    capped = metaopt.solve(NAME, PAPER, "sa", evaluations=200_000, options={"caps": "fairness:6416"})
    assert capped.feasible
    assert capped.objective < 102681.0


def test_a_generated_instance_has_a_schedule():
    assert metaopt.solve(NAME, "random:n=400,runways=1", "ls", evaluations=1).feasible


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runways": 0}, "field runways"),
        ({"standard_flight_factor": [1, 1]}, "standard_flight_factor needs 3"),
        ({"separation_same_operation_s": [[1, 2, 3]]}, "separation_same_operation_s needs 3 rows"),
        ({"flights": FILE["flights"][:1] * 2}, "id of flights holds 1 more than once"),
        ({"flights": [FILE["flights"][0] | {"weight_class": "huge"}]}, "must be one of light, medium, heavy"),
        ({"flights": [FILE["flights"][0] | {"planned_s": -1}]}, r"flights\[0\].planned_s"),
    ],
)
def test_a_bad_file_is_refused(change, message, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(FILE | change))
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, tmp_path / "bad.json")
