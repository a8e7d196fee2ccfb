import json

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "waste-network-design"


def small_file():
    return json.loads(bundled_files(NAME)["gen-8-4-3-s1"].read_text())


def option(capacity, fixed, handling):
    figures = {"fixed_usd": fixed, "op_usd_per_trip": handling, "land_stress": 0.5, "health_daly": 7}
    return {"capacity_t": capacity, **figures}


@pytest.fixture
def tiny(tmp_path):
    instance = {
        "waste_t_per_day": [20, 10],
        "sorting_sites": [{"options": [option(25, 100, 1)]}] * 2,
        "disposal_sites": [{"options": [option(40, 500, 3), option(10, 50, 2), option(20, 80, 2)]}],
        "stage1": {"truck_t": 16, "usd_per_trip": [[10, 30], [20, 40]], "daly_per_trip": [[1, 2], [3, 4]]},
        "stage2": {"truck_t": 32, "usd_per_trip": [[5], [6]], "daly_per_trip": [[10], [20]]},
    }
    (tmp_path / "tiny.json").write_text(json.dumps(instance))
    return load_problem(NAME, tmp_path / "tiny.json")


BY_HAND = {
    "sorting_options": [1, 1],
    "disposal_options": [1],
    "to_sorting": [[1, 1, 20], [2, 1, 5], [2, 2, 5]],
    "to_disposal": [[1, 1, 25], [2, 1, 5]],
}


def test_closed_sites_are_opened_until_the_waste_fits_and_part_loads_pay_whole_trips(tiny):
    solution = tiny.problem.decode(np.zeros(4, np.int32))
    assert solution == {**BY_HAND, "routing": 0}
    expected = {"cost": 700 + 2 * 11 + 21 + 41 + 8 + 9, "land": 1.5, "health": 21 + 2 + 3 + 4 + 10 + 20}
    assert tiny.check(solution).objectives == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"to_sorting": [[1, 1, 20], [2, 2, 5]]}, "centre 2 has 10 t and ships 5 t"),
        ({"to_disposal": [[1, 1, 25]]}, "sorting site 2 has 5 t and ships 0 t"),
        ({"disposal_options": [3]}, "disposal site 1 gets 30 t and can take 20 t"),
        ({"sorting_options": [1, 0]}, "sorting site 2 gets 5 t and is closed"),
        ({"sorting_options": [1, 2]}, "sorting site 2 has no option 2"),
        ({"sorting_options": [1]}, "1 options are given for 2 sorting sites"),
        ({"to_disposal": [[0, 1, 30]]}, "there is no link from 0 to disposal site 1"),
        ({"to_disposal": [[1, 1, -1]]}, "the flow from 1 to disposal site 1 is -1 t"),
    ],
)
def test_check_names_what_is_broken(tiny, change, message):
    assert message in tiny.check(BY_HAND | change).violations


def test_every_point_of_the_enumerated_front_decodes_to_its_objectives():
    task, front = load_problem(NAME, "gen-8-4-3-s1"), small_file()["reference"]["decoder_front"]
    assert len(front) == 44
    for point in front:
        checked = task.check(task.problem.decode(np.array(point["genotype"], np.int32)))
        assert checked.feasible
        assert list(checked.objectives.values()) == pytest.approx(point["objectives"], rel=1e-7)


@pytest.mark.parametrize(
    ("objective", "least"), [("cost", 2211.349), ("land", 0.00363227), ("health", 6245.8646)]
)
def test_search_finds_each_end_of_the_front(objective, least):
    result = metaopt.solve(NAME, "gen-8-4-3-s1", "ls", evaluations=100_000, options={"objectives": objective})
    assert result.objective == pytest.approx(least)


@pytest.mark.slow
def test_nsga2_finds_most_of_the_front():
    exact = np.array([point["objectives"] for point in small_file()["reference"]["decoder_front"]])
    counts = []
    for seed in range(5):
        settings = {"evaluations": 200_000, "seed": seed, "options": {"objectives": "all"}}
        found = np.array(metaopt.solve(NAME, "gen-8-4-3-s1", "nsga2", **settings).front)
        counts.append(np.isclose(exact[:, None], found, rtol=1e-7, atol=0).all(axis=2).any(axis=1).sum())
    assert sorted(counts)[2] >= 40


@pytest.mark.parametrize(
    ("name", "recipe"),
    [("gen-8-4-3-s1", "n=8,sorting=4,disposal=3,seed=1"), ("gen-30-37-20-s1", "n=30,seed=1")],
)
def test_the_generator_makes_the_bundled_instances(name, recipe):
    assert (
        load_problem(NAME, f"random:{recipe}").problem.instance == load_problem(NAME, name).problem.instance
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"waste_t_per_day": [100] * 8}, "disposal_sites can take 450 t of the 800 t"),
        ({"waste_t_per_day": [1] * 7}, "stage1.usd_per_trip needs 7 rows of 4"),
        ({"waste_t_per_day": [-1] * 8}, r"waste_t_per_day\[0\]"),
        ({"centres_xy_km": [[0, 0]]}, "centres_xy_km needs 8"),
    ],
)
def test_a_bad_file_is_refused(change, message, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(small_file() | change))
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, tmp_path / "bad.json")
