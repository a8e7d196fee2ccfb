import json

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

PROBLEM = "freight-centre-location"
SMALL = {
    "demand_t_per_year": [10, 20, 30],
    "build_cost_cny": [100, 200],
    "distance_km": [[0, 4], [4, 0], [9, 2]],
    "capacity_t_per_year": 35,
    "max_centres": 2,
    "coverage_km": 5,
    "long_haul_budget_km": 9,
    "retained_share": 0.5,
    "rate_cny_per_t_km": 2,
    "transport_weight": 0.3,
    "build_weight": 0.7,
}


def bundled(name):
    return json.loads(bundled_files(PROBLEM)[name].read_text())


def check_small(folder, assignment, **changes):
    (folder / "small.json").write_text(json.dumps(SMALL | changes))
    return metaopt.check(PROBLEM, folder / "small.json", {"assignment": assignment})


def test_the_published_assignment_gives_the_published_cost():
    solution = {"assignment": bundled("liu-48-p5-as-solved")["published"]["assignment_restored"]}
    checked = metaopt.check(PROBLEM, "liu-48-p5-as-solved", solution)
    assert checked.feasible and checked.objective == pytest.approx(176_776_352.8, abs=0.005)
    wagons = [load / 50 / 365 for load in metaopt.check(PROBLEM, "liu-48-p5", solution).details["loads"]]
    assert wagons == pytest.approx([95.28, 97.44, 84.24, 87.60, 94.56], abs=0.005)
    [violation] = metaopt.check(PROBLEM, "liu-48-p5", solution).violations
    assert "centre 5" in violation and "capacity" in violation


@pytest.mark.parametrize("name", bundled_files(PROBLEM))
def test_the_proven_optimum_is_listed_and_scored_by_the_kernel(name):
    optimum = bundled(name)["optimum"]
    result = metaopt.solve(PROBLEM, name, "ls", evaluations=1, initial=optimum)
    assert result.feasible and result.solution["centres"] == optimum["centres"]
    assert result.objective == pytest.approx(optimum["cost_cny"], abs=0.005)
    assert result.best_known == optimum["cost_cny"]


def test_a_small_case_by_hand(tmp_path):
    checked = check_small(tmp_path, [1, 1, 1])
    assert checked.feasible  # a load of 10 + 10 + 15 and a long haul of 9 are both at their limits
    assert checked.objectives == pytest.approx({"transport": 0.3 * 2 * (4 * 10 + 9 * 15), "building": 70})


@pytest.mark.parametrize(
    ("assignment", "changes", "message"),
    [
        ([1, 1, 1], {"capacity_t_per_year": 34}, "capacity"),
        ([1, 1, 1], {"long_haul_budget_km": 8}, "long hauls"),
        ([1, 2, 2], {"max_centres": 1}, "above the limit of 1"),
        ([2, 1, 1], {}, "own station"),
        ([1, 1, 3], {}, "not a candidate"),
        ([1, 1], {}, "2 of 3"),
    ],
)
def test_check_names_what_is_broken(tmp_path, assignment, changes, message):
    assert message in check_small(tmp_path, assignment, **changes).violations[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"distance_km": [[0, 4], [4, 0]]},
        {"build_cost_cny": [1, 1, 1, 1]},
        {"demand_t_per_year": [1, -1, 1]},
        {"max_centres": 0},
    ],
)
def test_a_bad_field_is_named(tmp_path, changes):
    with pytest.raises(metaopt.InputError, match=f"small.json.*{next(iter(changes))}"):
        check_small(tmp_path, [1, 1, 1], **changes)


def test_generated_instances_are_tight_but_feasible():
    case = load_problem(PROBLEM, "random:n=90,seed=3").problem.instance
    assert 0.8 * sum(case.demand_t_per_year) > 0.9 * case.max_centres * case.capacity_t_per_year
    assert metaopt.solve(PROBLEM, "random:n=90,seed=3", "ls", evaluations=500_000).feasible
