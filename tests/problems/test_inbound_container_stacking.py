import json

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "inbound-container-stacking"
SMALL = {
    "max_height": 3,
    "stacks_departure_min_bottom_to_top": [[10, 20], [30]],
    "arrivals_departure_min": [30, 40, 15],
}


def test_the_stored_optimum_is_confirmed_and_reached():
    stored = json.loads(bundled_files(NAME)["generated-14"].read_text())["reference"]
    checked = metaopt.check(NAME, "generated-14", stored["stack_of_arrival"])
    assert (checked.objective, checked.feasible) == (2, True)
    assert metaopt.solve(NAME, "generated-14", "sa", evaluations=50_000).objective == 2


@pytest.mark.parametrize(("stacks", "overlaps"), [([1, 1, 0], 3), ([1, 0, 1], 2), ([0, 1, 1], 3)])
def test_only_strictly_earlier_containers_below_an_arrival_count(stacks, overlaps):
    assert metaopt.check(NAME, SMALL, stacks).objective == overlaps
    assert metaopt.solve(NAME, SMALL, "sa", evaluations=1, initial=stacks).objective == overlaps


def test_best_fit_keeps_the_empty_stack_for_a_late_container():
    yard = {"stacks_departure_min_bottom_to_top": [[], [50], [20]], "arrivals_departure_min": [10, 90, 40]}
    assert metaopt.solve(NAME, SMALL | yard, "sa", evaluations=1).solution == [2, 0, 1]


@pytest.mark.parametrize(
    ("stacks", "violation"),
    [
        ([0, 0, 1], "stack 0 is 4 high, above the limit of 3"),
        ([0, 1, -1], "stack -1 does not exist"),
        ([0, 1], "2 stacks are given for 3 arrivals"),
    ],
)
def test_check_names_what_is_broken(stacks, violation):
    assert metaopt.check(NAME, SMALL, stacks).violations == [violation]


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (SMALL | {"max_height": 1}, "stack 0 is higher"),
        (SMALL | {"max_height": 2}, "3 arrivals do not fit 1 free slots"),
        ("random:n=20,stacks=2", "do not fit 2 stacks"),
    ],
)
def test_bad_instances_are_refused(instance, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, instance)
