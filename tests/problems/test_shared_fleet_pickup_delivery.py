import json
from pathlib import Path

import pytest

import metaopt
from metaopt.runs.loading import load_problem

NAME = "shared-fleet-pickup-delivery"
SMALL = Path(__file__).parents[1] / "contract" / "cases" / "shared-fleet-ties.json"


def trip(customers, origin=0, destination=0, depart=0.0):
    return {"origin": origin, "destination": destination, "depart_min": depart, "customers": customers}


@pytest.mark.parametrize("name", ["pr01-tiny8", "pr01"])
def test_reference_plans_rescore_and_encode_no_worse(test_data, name):
    folder = test_data / "papers" / NAME
    task = load_problem(NAME, folder / f"{name}.json")
    for point in json.loads((folder / f"reference-{name}.json").read_text())["front"]:
        checked, again = task.check(point["plan"]), task.check(task.decode(task.encode(point["plan"])))
        assert (checked.violations, checked.details["vehicles"]) == ([], point["vehicles"])
        assert checked.objective == pytest.approx(point["cost_usd"], abs=1e-3)
        assert (again.feasible, again.details["vehicles"]) == (True, point["vehicles"])
        assert again.objective <= point["cost_usd"] + 1e-3


def test_cordeaus_file_is_the_same_instance(test_data):
    paths = test_data / "papers" / NAME / "pr01.json", test_data / "public" / "mdvrptw" / "pr01"
    first, second = (load_problem(NAME, path) for path in paths)
    assert (first.instance_hash, first.reference.value) == (second.instance_hash, second.reference.value)


def test_a_plan_by_hand():
    # Two vehicles, two facilities at 2 each, no driving, and customer 3 one minute late.
    plan = [[trip([0, 1]), trip([2], depart=2.0)], [trip([3], 1, 1, 10.0)]]
    checked = metaopt.check(NAME, SMALL, plan)
    assert (checked.objective, checked.violations) == (2 + 4 + 1, [])
    assert metaopt.solve(NAME, SMALL, "ga", evaluations=500).objective == 6


@pytest.mark.parametrize(
    ("plan", "violation"),
    [
        ([[trip([0, 1, 2])], [trip([3], 1, 1)]], "vehicle 1, trip 1 carries 3, above the capacity of 2"),
        (
            [[trip([0, 1]), trip([2], depart=1.0)], [trip([3], 1, 1)]],
            "vehicle 1, trip 2 departs at 1, but can leave only at 2",
        ),
        ([[trip([0, 1])], [trip([2, 3])]], "facility 0 handles 4, above 3"),
        (
            [[trip([0, 1])], [trip([2])], [trip([3], 1, 1, 99.0)]],
            "vehicle 3, trip 1 ends at 100, after closing time at 99",
        ),
    ],
)
def test_check_names_what_is_broken(plan, violation):
    assert metaopt.check(NAME, SMALL, plan).violations == [violation]


def test_the_construction_is_far_better_than_chance():
    built = metaopt.solve(NAME, "random:n=60", "sa", evaluations=1)
    assert built.objective < 0.7 * metaopt.solve(NAME, "random:n=60", "random", evaluations=200).objective


def test_a_customer_who_fits_no_vehicle_is_refused_by_name(tmp_path):
    instance = json.loads(SMALL.read_text())
    instance["customers"][3]["demand"] = 5
    (tmp_path / "heavy.json").write_text(json.dumps(instance))
    with pytest.raises(metaopt.InputError, match="customer 3 cannot be served"):
        load_problem(NAME, tmp_path / "heavy.json")
