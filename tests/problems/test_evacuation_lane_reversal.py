import json

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

PROBLEM = "evacuation-lane-reversal"
FILES = {name: json.loads(path.read_text()) for name, path in bundled_files(PROBLEM).items()}
TODAY = [3, 3, 2, 4, 3, 4, 4, 3, 4, 3, 3, 3]


def check(lanes, instance="grid9-case1", **options):
    return metaopt.check(PROBLEM, instance, {"forward_lanes": lanes}, options=options)


@pytest.mark.parametrize(
    ("name", "multiple", "turned"), [("grid9-case1", 10 / 9, 14), ("grid9-case2", 2, 31)]
)
def test_the_published_schemes(name, multiple, turned):
    checked = check(FILES[name]["published"]["lanes_per_link"][::2], name)
    assert checked.objectives == pytest.approx({"reserve_capacity": multiple, "reversed_lanes": turned})


@pytest.mark.parametrize("name", FILES)
def test_each_point_of_the_exact_front_is_the_optimum_of_its_budget(name):
    for point in FILES[name]["computed"]["front"]:
        options = {"budget": point["reversed_lanes"]}
        result = metaopt.solve(PROBLEM, name, "ls", evaluations=1, initial=point, options=options)
        assert result.objective == pytest.approx(point["mu"], abs=5e-7) and result.best_known == point["mu"]


@pytest.mark.parametrize("name", FILES)
def test_without_a_budget_one_descent_reaches_the_published_optimum(name):
    result = metaopt.solve(PROBLEM, name, "ls", evaluations=100)
    assert result.objective == pytest.approx(FILES[name]["published"]["mu_optimal"], abs=5e-7)


def test_the_repair_undoes_the_largest_changes_first():
    problem = load_problem(PROBLEM, "grid9-case1", {"budget": 4}).problem
    assert problem.decode(np.array([6, 0, 3, *TODAY[3:]], np.int32)) == {
        "forward_lanes": [4, 1, 3, *TODAY[3:]]
    }


def test_an_origin_that_is_cut_off_evacuates_nobody():
    result = metaopt.solve(PROBLEM, "grid9-case1", "ls", evaluations=1, initial={"forward_lanes": [0] * 12})
    assert result.feasible and result.objective == 0


def test_check_names_what_is_broken():
    assert check([7, *TODAY[1:]]).violations == ["link 2 would have -1 lanes"]
    assert check([6, *TODAY[1:]], closures=False).violations == ["link 2 is closed"]
    assert check([1, *TODAY[1:]], budget=1).violations == ["2 lanes are reversed, above the budget of 1"]
    assert "1 of 12" in check([3]).violations[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": 8}, "node 9 does not exist"),
        ({"segments": [[1, 3]]}, "not opposite"),
        ({"segments": [[1, 2], [2, 1]]}, "named once"),
        ({"segments": [[1, 99]]}, "link 99"),
        ({"lane_capacity_pcu_h": 200}, "capacity_pcu_h of link 1"),
        ({"origins": [{"node": 1, "demand_pcu_h": 0}]}, "demand_pcu_h"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, changes, message):
    (tmp_path / "bad.json").write_text(json.dumps(FILES["grid9-case1"] | changes))
    with pytest.raises(metaopt.InputError, match=f"bad.json.*{message}"):
        load_problem(PROBLEM, tmp_path / "bad.json")
