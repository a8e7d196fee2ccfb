import json

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "airport-slot-allocation"


def series(kind, slot, airline, days):
    return {"kind": kind, "requested_slot": slot, "airline": airline, "priority": airline, "days": days}


PAIR = {"arr": 0, "dep": 1, "min_turn_slots": 2, "max_turn_slots": 3}
SMALL = {
    "n_slots": 8,
    "n_days": 70,
    "n_airlines": 2,
    "capacity": [{"window_slots": 3, "arr": 1, "dep": 1, "total": 2}],
    "series": [series("arr", 1, 0, [0, 69]), series("dep", 3, 0, [0, 69]), series("arr", 2, 1, [1, 2, 69])],
    "pairs": [PAIR],
}


@pytest.mark.parametrize("name", bundled_files(NAME))
def test_stored_schedules_give_their_three_objectives(name):
    stored = json.loads(bundled_files(NAME)[name].read_text())["reference"]
    result = metaopt.solve(NAME, name, "sa", evaluations=1, initial=stored["allocated_slot"])
    assert result.solution == stored["allocated_slot"]
    assert result.objective == stored["total_displacement_slots"]
    assert result.details["max_displacement"] == stored["max_displacement_slots"]
    assert result.details["unfairness"] == pytest.approx(stored["unfairness"], abs=1e-6)


@pytest.mark.parametrize(("name", "optimum"), [("gen-8", 4), ("gen-20", 16)])
def test_the_optima_are_reached(name, optimum):
    assert metaopt.solve(NAME, name, "alns", evaluations=500_000, target="best_known").objective == optimum


def test_objectives_by_hand():
    # The window of slots 1 to 3 is overloaded on day 69, so the airlines' shares of the peak are 2/3 and 1/3.
    details = metaopt.check(NAME, SMALL, [0, 3, 3]).details
    assert [details[name] for name in ("displacement", "historic", "changed_historic")] == [2, 1, 1]
    assert details["unfairness"] == pytest.approx(0.5)
    assert metaopt.check(NAME, SMALL, [1, 3, 4], options={"per_day": True}).objective == 6
    assert metaopt.solve(NAME, SMALL, "alns", evaluations=500).objective == 2


def test_a_cap_puts_the_historic_class_first():
    options = {"objectives": "changed_historic", "caps": "historic:0"}
    assert metaopt.solve(NAME, SMALL, "sa", evaluations=2000, options=options).solution == [1, 3, 4]


@pytest.mark.parametrize(
    ("slots", "violation"),
    [
        ([1, 3, 3], "day 69, slots 1 to 3: 2 movements (arr), above the limit of 1"),
        ([1, 3, 3], "day 69, slots 1 to 3: 3 movements (total), above the limit of 2"),
        ([1, 2, 7], "series 0 and 1 turn round in 1 slots, not 2 to 3"),
        ([1, 5, 7], "series 0 and 1 turn round in 4 slots, not 2 to 3"),
        ([1, 3, 8], "series 2 has no slot from 0 to 7"),
        ([1, 3], "2 slots are given for 3 series"),
    ],
)
def test_check_names_what_is_broken(slots, violation):
    assert violation in metaopt.check(NAME, SMALL, slots).violations


def test_a_request_that_fits_nowhere_makes_the_result_infeasible():
    closed = SMALL | {"capacity": [{"window_slots": 1, "arr": 1, "dep": 0, "total": 1}]}
    result = metaopt.solve(NAME, closed, "alns", evaluations=100)
    assert (result.feasible, result.solution) == (False, [None, None, 2])


def test_a_file_with_other_notes_keeps_its_best_known_value(test_data):
    assert load_problem(NAME, test_data / "papers" / NAME / "gen-20.json").reference.value == 16
    assert load_problem(NAME, "gen-20", {"per_day": True}).reference is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n_days": 69}, r"a day of series\[0\] must be from 0 to 68"),
        ({"n_airlines": 1}, r"series\[2\].airline"),
        ({"n_slots": 3}, r"series\[1\].requested_slot"),
        ({"n_slots": 2}, "window_slots must be at most"),
        ({"pairs": [PAIR | {"dep": 2}]}, "must join an arrival and a departure"),
        ({"pairs": [PAIR, PAIR | {"arr": 2}]}, "pairs holds 1 more than once"),
        ({"pairs": [PAIR | {"min_turn_slots": 4}]}, "min_turn_slots must be at most"),
    ],
)
def test_bad_instances_are_refused(change, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, SMALL | change)
