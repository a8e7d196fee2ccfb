import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import metaopt
from metaopt.runs.loading import load_problem

NAME = "school-bell-time"
SCHOOL = {"x_km": 0, "y_km": 0, "earliest_min": 800, "latest_min": 830}
TRIP = {"school": 0, "duration_min": 20, "end_x_km": 3, "end_y_km": 4}
SMALL = {"bus_cost": 100, "step_min": 10, "schools": [SCHOOL] * 2, "trips": [TRIP, TRIP | {"school": 1}]}


def cost_by_assignment(instance, times):
    school = np.array([trip.school for trip in instance.trips])
    starts = np.array([complex(each.x_km, each.y_km) for each in instance.schools])[school]
    ends = np.array([complex(trip.end_x_km, trip.end_y_km) for trip in instance.trips])
    drive, leaves = np.ceil(2 * abs(ends[:, None] - starts) - 1e-9), np.array(times)[school]
    ready = leaves + [trip.duration_min for trip in instance.trips]
    gain = np.where(ready[:, None] + drive <= leaves, np.minimum(drive - instance.bus_cost, 0), 0)
    return instance.bus_cost * len(school) + gain[linear_sum_assignment(gain)].sum()


@pytest.mark.parametrize(
    ("name", "cost"), [("bell-6-30", 230_041), ("bell-39-416", 3_660_285), ("bell-78-994", 8_370_980)]
)
def test_the_cost_with_every_school_at_its_earliest(name, cost):
    times = [school.earliest_min for school in load_problem(NAME, name).problem.instance.schools]
    assert metaopt.solve(NAME, name, "sa", evaluations=1, initial={"dismissal_min": times}).objective == cost


@pytest.mark.parametrize("bus_cost", [0, 7, 10_000])
def test_the_schedule_is_the_optimal_assignment_after_any_number_of_moves(bus_cost):
    for seed, evaluations in enumerate((1, 1, 30, 300, 1000)):
        instance = load_problem(NAME, f"random:n=12,trips=70,seed={seed}").problem.instance
        instance.bus_cost = bus_cost
        result = metaopt.solve(NAME, instance, "sa", evaluations=evaluations, seed=seed)
        assert result.objective == cost_by_assignment(instance, result.solution["dismissal_min"])


def test_the_unique_optimum_is_reached():
    result = metaopt.solve(NAME, "bell-6-30", "ls", evaluations=200_000, target="best_known")
    assert (result.objective, result.details["buses"], result.details["empty_minutes"]) == (110_121, 11, 121)
    task = load_problem(NAME, "bell-6-30")
    assert task.encode(result.solution).tolist() == [4, 1, 0, 3, 0, 4]


def test_a_bus_may_arrive_on_the_minute():
    checked = metaopt.check(NAME, SMALL, {"dismissal_min": [800, 830], "buses": [[0, 1]]})
    assert (checked.objective, checked.feasible) == (110, True)
    assert metaopt.solve(NAME, SMALL, "sa", evaluations=300).objective == 110


@pytest.mark.parametrize(
    ("times", "buses", "violation"),
    [
        ([810, 830], [[0, 1]], "the bus of trip 0 is 10 minutes late for trip 1"),
        ([800, 840], [[0, 1]], "school 1 ends at 840, not from 800 to 830 in steps of 10"),
        ([805, 830], [[0], [1]], "school 0 ends at 805, not from 800 to 830 in steps of 10"),
        ([800, 830], [[0]], "trip 1 is missing"),
        ([800], [[0], [1]], "1 times are given for 2 schools"),
    ],
)
def test_check_names_what_is_broken(times, buses, violation):
    assert metaopt.check(NAME, SMALL, {"dismissal_min": times, "buses": buses}).violations == [violation]


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (SMALL | {"schools": [SCHOOL]}, r"trips\[1\].school must be from 0 to 0"),
        (SMALL | {"schools": [SCHOOL | {"latest_min": 700}] * 2}, "latest_min must not be before"),
        (SMALL | {"trips": [TRIP | {"duration_min": 0}]}, r"trips\[0\].duration_min"),
        ("random:n=5,trips=4", "at least as many trips"),
    ],
)
def test_bad_instances_are_refused(instance, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, instance)
