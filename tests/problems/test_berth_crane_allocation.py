import json

import numpy as np
import pytest
from scipy.optimize import linprog

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "berth-crane-allocation"


def file_of(name):
    return json.loads(bundled_files(NAME)[name].read_text())


@pytest.mark.parametrize("name", bundled_files(NAME))
def test_each_stored_schedule_scores_its_costs_and_is_a_warm_start_as_good(name):
    task, stored = load_problem(NAME, name), file_of(name)["best_known"]
    checked = task.check(stored)
    assert checked.feasible
    assert checked.details["within_horizon"]
    assert list(checked.objectives.values()) == stored["position_waiting_late_cost"]
    assert task.reference.value <= checked.objective == stored["cost"]
    assert task.check(task.decode(task.encode(stored))).objective <= stored["cost"]


@pytest.mark.parametrize(("name", "cost"), [("xiao-hu-14", 7400), ("xiao-hu-15", 8000)])
def test_the_values_below_the_papers_have_a_schedule(name, cost):
    schedules = json.loads(bundled_files(NAME)[name].with_name("_best_schedules.json").read_text())
    task = load_problem(NAME, name)
    checked = task.check(schedules[name])
    assert checked.feasible
    assert checked.details["within_horizon"]
    assert checked.objective == task.reference.value == cost


def cranes_suffice(instance, stays):
    """Whether the vessels, each with its range of hours, can all get their cranes."""
    cells = [(vessel, hour) for vessel, hours in stays for hour in hours]
    hours = sorted({hour for _, hour in cells})
    rows = [[hour == each for _, hour in cells] for each in hours]
    rows += [[-(vessel is each) for vessel, _ in cells] for each, _ in stays]
    limits = [instance.cranes] * len(hours) + [-vessel.work_crane_h for vessel, _ in stays]
    bounds = [(vessel.min_cranes, vessel.max_cranes) for vessel, _ in cells]
    return linprog(np.zeros(len(cells)), rows, limits, bounds=bounds).success


@pytest.mark.parametrize("seed", range(4))
def test_no_vessel_could_start_earlier_however_the_cranes_were_shared(seed):
    problem = load_problem(NAME, f"random:n=12,seed={seed}").problem
    instance, placed = problem.instance, []
    for call in problem.decode(problem.space.sample(np.random.default_rng(seed)))["schedule"]:
        vessel, stay = instance.vessels[call["vessel"] - 1], len(call["cranes_by_hour"])
        quay = set(range(call["first_cell"], call["first_cell"] + vessel.length_cells))
        for start in range(vessel.arrival_h, call["start_h"] + 1):
            hours = set(range(start, start + stay))
            is_free = not any(hours & held and quay & cells for _, held, cells in placed)
            fits = is_free and cranes_suffice(instance, [*(each[:2] for each in placed), (vessel, hours)])
            assert fits == (start == call["start_h"])
        placed.append((vessel, hours, quay))


def test_search_matches_the_papers_milp_on_twelve_vessels():
    results = (
        metaopt.solve(NAME, "xiao-hu-12", "sa", evaluations=500_000, seed=k, target=6000) for k in range(5)
    )
    assert any(result.objective <= 6000 for result in results)


@pytest.mark.parametrize(
    ("vessel", "change", "message"),
    [
        (2, {"start_h": 1}, "vessel 2 starts in hour 1, before it arrives in hour 2"),
        (2, {"first_cell": 22}, "vessel 2 at cell 22 reaches beyond the quay"),
        (1, {"first_cell": 0}, "vessel 1 at cell 0 reaches beyond the quay"),
        (2, {"cranes_by_hour": [4, 3, 2]}, "vessel 2 gets 9 of its 10 crane-hours"),
        (1, {"cranes_by_hour": [7, 4, 4]}, "vessel 1 has 7 cranes in hour 1, not 3 to 6"),
        (1, {"cranes_by_hour": [6, 5, 2]}, "vessel 1 has 2 cranes in hour 3, not 3 to 6"),
        (1, {"cranes_by_hour": [6, 6, 3]}, "hour 2 uses 10 cranes, and the terminal has 9"),
        (2, {"first_cell": 8}, "vessels 1 and 2 both hold cell 8 in hour 2"),
        (2, {"vessel": 2}, "vessel 1 is missing"),
    ],
)
def test_check_names_what_is_broken(vessel, change, message):
    schedule = file_of("xiao-hu-10")["best_known"]["schedule"]
    schedule[vessel - 1] |= change
    assert message in load_problem(NAME, "xiao-hu-10").check(schedule).violations


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length_cells": 25}, "length_cells must be at most 24"),
        ({"min_cranes": 7}, "min_cranes must be at most 6"),
        ({"min_cranes": 10, "max_cranes": 12}, "min_cranes must be at most 9"),
        ({"work_crane_h": 0}, r"vessels\[0\].work_crane_h"),
        ({"work_crane_h": 99999}, "work_crane_h must be at most 6000"),
        ({"id": 2}, "id of vessels holds 2 more than once"),
    ],
)
def test_a_bad_file_is_refused(change, message, tmp_path):
    file = file_of("xiao-hu-10")
    file["vessels"][0] |= change
    (tmp_path / "bad.json").write_text(json.dumps(file))
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, tmp_path / "bad.json")
