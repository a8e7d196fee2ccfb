import json
from pathlib import Path

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

PROBLEM, PAPER = "two-peak-network-design", "wang-3-node"
FILE = json.loads(bundled_files(PROBLEM)[PAPER].read_text())
TOWN = Path(__file__).parents[1] / "contract" / "cases" / "town_net.tntp"


def check(added, instance=PAPER, **options):
    return metaopt.check(PROBLEM, instance, {"added_capacity": added}, options=options)


@pytest.mark.parametrize(
    ("scheme", "exact"),
    list(zip(FILE["published"], [(860.793, 1296.420), (958.768, 851.822), (902.598, 877.034)])),
)
def test_the_published_schemes(scheme, exact):
    options = {"budget": 300.03}  # as printed, two of them overspend slightly
    result = metaopt.solve(PROBLEM, PAPER, "ls", evaluations=1, initial=scheme, options=options)
    for found in (result, check(scheme["added_capacity"], **options)):
        times = found.details["morning"], found.details["evening"]
        assert found.feasible and times == pytest.approx(exact, abs=5e-4)
        assert times == pytest.approx((scheme["morning_time"], scheme["evening_time"]), rel=6e-4)


def test_no_expansion():
    expected = {"morning": 975.473, "evening": 1558.339, "travel_time": 1266.906}
    assert check([0, 0, 0, 0]).objectives == pytest.approx(expected, abs=5e-4)


def test_the_search_comes_close_to_the_best_known_value_but_not_below():
    result = metaopt.solve(PROBLEM, PAPER, "ls", evaluations=20_000)
    assert result.best_known == 889.7824 and -1e-5 < result.gap < 1e-2


def test_check_names_what_is_broken():
    assert check([6.152, 6.201, 0, 20.725]).violations == ["the plan costs 300.02, above the budget of 300"]
    assert check([-1, 0, 0, 0]).violations == ["link 1 loses capacity"]
    assert check([1] + [0] * 12, TOWN).violations == ["link 1 cannot be widened"]
    assert "1 of 4" in check([0]).violations[0]
    solution = load_problem(PROBLEM, PAPER).problem.decode(np.full(4, 0.5))
    solution["evening_flows"] = solution["morning_flows"]
    assert (
        metaopt.check(PROBLEM, PAPER, solution).violations[0].startswith("in the evening, flow from node 1")
    )


def test_what_is_derived_for_a_tntp_network():
    case = load_problem(PROBLEM, TOWN).problem.instance
    assert case.price.tolist() == [0] * 7 + [10, 10, 5, 5, 5, 5]
    assert case.budget == pytest.approx(0.15 * (10 * 30 + 10 * 60 + 4 * 5 * 30))
    assert case.morning == {(0, 1): 60, (0, 2): 5} and case.evening == {(1, 0): 60, (2, 0): 5}


def test_trips_with_no_way_back_are_not_made_in_the_evening(test_data):
    times = check([0] * 5, test_data / "public/tntp/Braess_net.tntp").objectives
    assert (times["morning"], times["evening"]) == pytest.approx((552, 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": -1}, "budget"),
        ({"links": FILE["links"][:3]}, "no open route"),
        ({"links": [FILE["links"][0] | {"capacity": 0}]}, "capacity"),
        ({"links": [FILE["links"][0] | {"head": 1}]}, "to itself"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, changes, message):
    (tmp_path / "bad.json").write_text(json.dumps(FILE | changes))
    with pytest.raises(metaopt.InputError, match=f"bad.json.*{message}"):
        load_problem(PROBLEM, tmp_path / "bad.json")
