import json
import shutil
from itertools import combinations, product

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.problems.scheduling.airspace_entry_assignment.instance import PAPER_AIRSPACE as SECTOR
from metaopt.problems.scheduling.airspace_entry_assignment.kernels import forbidden_gaps
from metaopt.problems.scheduling.airspace_entry_assignment.problem import conflict_interval
from metaopt.runs.loading import load_problem

NAME = "airspace-entry-assignment"
PATHS = list(product(SECTOR.entry_y_nm, SECTOR.exit_y_nm, (388 / 3600, 426 / 3600, 482 / 3600)))
TWO = {"eta_s": [0, 10], "entry_area": [0, 0], "exit_point": [1, 1], "category": [0, 2]}


def test_the_kernels_table_is_the_checks_formula():
    table = np.stack(forbidden_gaps(SECTOR), axis=2)
    assert np.allclose(table, [[conflict_interval(SECTOR, a, b) for b in PATHS] for a in PATHS], 0, 1e-8)
    assert table[16, 50] == pytest.approx([31.002, 115.909], abs=1e-3)
    assert table[15, 17] == pytest.approx([-37.344, 375.381], abs=1e-3)


@pytest.mark.parametrize("name", bundled_files(NAME))
def test_stored_solutions_and_the_baseline_give_their_values(name):
    stored = json.loads(bundled_files(NAME)[name].read_text())["computed"]
    checked = metaopt.check(NAME, name, stored)
    assert checked.feasible
    assert checked.objective == pytest.approx(stored["best_delay_s"], abs=1e-3)
    middle = stored | {"entry_choice": [1] * len(stored["delay_s"])}
    baseline = metaopt.solve(NAME, name, "sa", evaluations=1, initial=middle, options={"order": "fcfs"})
    assert baseline.objective == pytest.approx(stored["baseline_delay_s"], abs=1e-3)


def test_a_stored_optimum_is_kept_as_a_start_and_reached_without():
    stored = json.loads(bundled_files(NAME)["gen-n30-r60-s1"].read_text())["computed"]
    for settings in (
        {"evaluations": 1, "initial": stored},
        {"evaluations": 2_000_000, "target": "best_known"},
    ):
        assert metaopt.solve(NAME, "gen-n30-r60-s1", "ls", **settings).objective == pytest.approx(
            42.118, abs=5e-4
        )


def test_aircraft_flown_in_continuous_time_come_to_five_miles_and_no_nearer():
    task = load_problem(NAME, "random:n=40,rate=120")
    traffic, solution = (
        task.problem.instance,
        metaopt.solve(NAME, task.instance_name, "sa", evaluations=500).solution,
    )
    flights, nearest = [], np.inf
    for k, (choice, delay) in enumerate(zip(solution["entry_choice"], solution["delay_s"])):
        start, end, speed = PATHS[
            12 * (3 * traffic.entry_area[k] + choice) + 3 * traffic.exit_point[k] + traffic.category[k]
        ]
        route, enters = complex(180, end - start), traffic.eta_s[k] + delay
        velocity = route / abs(route) * speed
        flights.append((enters, enters + abs(route) / speed, 1j * start - velocity * enters, velocity))
    for a, b in combinations(flights, 2):
        first, last, offset, drift = max(a[0], b[0]), min(a[1], b[1]), a[2] - b[2], a[3] - b[3]
        if first <= last:
            time = np.clip(-(offset / drift).real if drift else first, first, last)
            nearest = min(nearest, abs(offset + drift * time))
    assert nearest == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize(
    ("choices", "delays", "violation"),
    [
        (
            [1, 1],
            [0, 365],
            "aircraft 0 and 1 conflict: their gap of 375.000 s lies between -37.344 and 375.381",
        ),
        ([1, 1], [0, -50], "aircraft 1 has a negative delay"),
        ([1, 3], [0, 0], "aircraft 1 has no entry point 3"),
        ([1], [0, 0], "entry_choice and delay_s each need 2 entries"),
    ],
)
def test_check_names_what_is_broken(choices, delays, violation):
    assert metaopt.check(NAME, TWO, {"entry_choice": choices, "delay_s": delays}).violations == [violation]


def test_the_slower_aircraft_gives_way_unless_served_first():
    one_point = TWO | {"airspace": SECTOR.model_dump() | {"entry_areas": [[1]]}}
    for order, delays in (("priority", [47.344, 0]), ("fcfs", [0, 365.381])):
        result = metaopt.solve(NAME, one_point, "sa", evaluations=200, options={"order": order})
        assert result.solution["delay_s"] == pytest.approx(delays, abs=1e-3)


def test_an_airspace_file_is_read_and_an_edited_one_has_no_best_known_value(test_data, tmp_path):
    original = test_data / "papers" / NAME / "gen-n25-r25-s1.json"
    assert load_problem(NAME, original).reference.value == 5.559
    copy = shutil.copy(original, tmp_path)
    with pytest.raises(metaopt.InputError, match=r"airspace\.json: cannot be read"):
        load_problem(NAME, copy)
    (tmp_path / "airspace.json").write_text(json.dumps(SECTOR.model_dump() | {"min_separation_nm": 3}))
    assert load_problem(NAME, copy).reference is None


def test_the_generator_makes_the_bundled_instances():
    made = load_problem(NAME, "random:n=100,rate=80,seed=1")
    assert made.instance_hash == load_problem(NAME, "gen-n100-r80-s1").instance_hash


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exit_point": [1, 4]}, "exit_point must be from 0 to 3"),
        ({"category": [0]}, "category needs 2 entries"),
        ({"airspace": SECTOR.model_dump() | {"entry_areas": [[12]]}}, "entry_areas must be from 0 to 11"),
        ({"airspace": SECTOR.model_dump() | {"exit_y_nm": [5, 5]}}, "exit_y_nm must be at least"),
    ],
)
def test_bad_instances_are_refused(change, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, TWO | change)
