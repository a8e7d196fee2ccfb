import itertools
import json

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

PROBLEM = "coordinated-procurement"


def check(suppliers, instance="deng-base", **options):
    return metaopt.check(PROBLEM, instance, {"suppliers": suppliers}, options=options)


def all_plans(task):
    return [task.check({"suppliers": plan}) for plan in itertools.product(range(1, 6), repeat=4)]


@pytest.mark.parametrize(
    ("instance", "suppliers", "options", "score"),
    [
        ("deng-base", [2, 2, 2, 1], {}, 3.610476),
        ("deng-base", [2, 5, 3, 1], {}, 3.477481),
        ("deng-base", [2, 2, 2, 2], {"alpha": 0}, 3.599375),
        ("deng-base", [2, 2, 2, 1], {"alpha": 0.8}, 3.626984),
        ("deng-base", [4, 5, 3, 1], {"alpha": 1}, 3.71),
        ("deng-uniform-quality", [2, 2, 2, 2], {}, 3.655813),
    ],
)
def test_the_published_plans(instance, suppliers, options, score):
    assert check(suppliers, instance, **options).objective == pytest.approx(score, abs=5e-7)


def test_the_published_lot_sizes():
    assert check([2, 2, 2, 1]).details["lot_sizes"] == pytest.approx({"1": 2.75351, "2": 10.7756}, abs=5e-5)
    assert check([2, 2, 2, 2]).details["lot_sizes"] == pytest.approx({"2": 16.5725}, abs=5e-5)


@pytest.mark.parametrize(
    "options",
    [{}, {"alpha": 0.7}, {"alpha": 0}, {"alpha": 0.8}, {"alpha": 1}]
    + [{"coordination_cost": 0}, {"coordination_cost": 400_000}, {"objectives": "quality"}],
)
def test_the_listed_optima_are_those_of_all_plans(options):
    task = load_problem(PROBLEM, "deng-base", options)
    scores = [plan.objective for plan in all_plans(task) if plan.feasible]
    assert len(scores) == 192 and max(scores) == pytest.approx(task.reference.value, abs=5e-7)


def test_other_options_have_no_best_known_value():
    assert load_problem(PROBLEM, "deng-base", {"alpha": 0.5}).reference is None


def test_the_front_of_quality_and_cost():
    options = {"objectives": "quality,cost"}
    front = metaopt.solve(PROBLEM, "deng-base", "random", evaluations=5000, options=options).front
    expected = [3.71, 3_214_265.3, 3.69, 3_011_167.3, 3.66, 2_861_294.9, 3.60, 2_778_259.9]
    assert [value for point in front for value in point] == pytest.approx(expected, rel=1e-7)


def test_check_names_what_is_broken():
    assert check([3, 2, 2, 1]).violations == [
        "subsidiary 1 rates its supplier 0.55, below its minimum of 0.6"
    ]
    assert check([6, 2, 2, 1]).violations == ["supplier 6 does not exist"]
    assert "3 of 4" in check([2, 2, 2]).violations[0]
    broken = [plan for plan in all_plans(load_problem(PROBLEM, "deng-uniform-quality")) if not plan.feasible]
    assert len(broken) == 24 and all("unbounded" in plan.violations[0] for plan in broken)


@pytest.mark.parametrize(
    "changes", [{"min_quality": [0.99] * 4}, {"quality": [[0.9] * 5] * 3}, {"distance": [1]}, {"alpha": 2}]
)
def test_a_bad_field_is_named(tmp_path, changes):
    content = json.loads(bundled_files(PROBLEM)["deng-base"].read_text()) | changes
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(metaopt.InputError, match=f"bad.json.*{next(iter(changes))}"):
        load_problem(PROBLEM, tmp_path / "bad.json")
