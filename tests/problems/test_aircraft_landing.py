import numpy as np
import pytest
from scipy.optimize import linprog

import metaopt
from metaopt.problems.scheduling.runways.base import Flights
from metaopt.runs.loading import load_problem

NAME = "aircraft-landing"
# Aircraft 3 must keep 10 behind aircraft 1, though each needs only 2 behind its neighbour.
THREE = "3 0\n0 0 10 30 1 5\n99999 2 10\n0 0 12 30 2 2\n2 99999 2\n0 0 14 30 3 3\n10 2 99999\n"


@pytest.fixture
def three(tmp_path):
    (tmp_path / "three.txt").write_text(THREE)
    return tmp_path / "three.txt"


def test_aircraft_that_are_not_neighbours_are_separated_at_least_cost(three):
    task = load_problem(NAME, three)
    solution = task.problem.decode(np.arange(3, dtype=np.int32))
    assert solution == {"runway_sequences": [[1, 2, 3]], "times": [[4, 12, 14]]}
    assert task.check(solution).objective == 6


@pytest.mark.parametrize(
    ("sequences", "times", "message"),
    [
        ([[1, 2, 3]], [[10, 12, 14]], "flight 3 follows flight 1 after 4, and needs a separation of 10"),
        ([[1, 2, 3]], [[10, 12, 31]], "flight 3 is at 31, outside its window 0 to 30"),
        ([[1, 2, 3]], [[-1, 12, 14]], "flight 1 is at -1, outside its window"),
        ([[1, 2], [3]], [[10, 12], [14]], "2 runways are listed, and the instance has 1"),
        ([[1, 2]], [[10, 12]], "flight 3 is missing"),
    ],
)
def test_check_names_what_is_broken(three, sequences, times, message):
    (violation,) = load_problem(NAME, three).check({"runway_sequences": sequences, "times": times}).violations
    assert message in violation


@pytest.mark.parametrize("times", [None, [[1, 2]], [1, 2], []])
def test_a_solution_needs_a_time_for_each_aircraft(three, times):
    with pytest.raises(metaopt.InputError, match="field times"):
        load_problem(NAME, three).check({"runway_sequences": [[1, 2, 3]], "times": times})


def crowded(random, size):
    target = np.sort(random.integers(0, 5 * size, size))
    earliest, latest = target - random.integers(0, 25, size), target + random.integers(0, 60, size)
    rates = random.choice([0, 0.1, 0.3, 1, 2.7, 10], (2, size))
    return Flights(
        earliest, target, latest, *rates, random.choice([random.integers(3), 3, 5, 15], (size, size))
    )


def test_landing_times_are_those_of_the_linear_programme():
    random = np.random.default_rng(0)
    for _ in range(150):
        size = int(random.integers(2, 16))
        flights = crowded(random, size)
        task = load_problem(NAME, flights)
        solution = task.problem.decode(np.arange(size, dtype=np.int32))
        soonest = flights.earliest.copy()
        for k in range(1, size):
            soonest[k] = max(soonest[k], (soonest[:k] + flights.separation[:k, k]).max())
        latest = np.maximum(flights.latest, soonest)
        leaders, followers = np.triu_indices(size, 1)
        rows = np.eye(size)[leaders] - np.eye(size)[followers]
        best = linprog(
            np.concatenate([flights.early_rate, flights.late_rate]),
            np.hstack([-rows, rows]),
            -flights.separation[leaders, followers] - rows @ flights.target,
            bounds=[(0, most) for most in [*(flights.target - flights.earliest), *(latest - flights.target)]],
        )
        checked = task.check(solution)
        assert checked.objective == pytest.approx(best.fun, abs=1e-7)
        assert (solution["times"][0] <= latest).all()
        assert len(checked.violations) == (soonest > flights.latest).sum()


def test_moves_are_exact_where_separations_break_the_triangle_inequality():
    random = np.random.default_rng(1)
    for seed in range(30):
        metaopt.check_problem(NAME, crowded(random, 20), {"runways": 1 + seed % 3}, samples=2, seed=seed)


@pytest.mark.parametrize(
    ("number", "optima"),
    [
        (1, (700, 90, 0)),
        (2, (1480, 210, 0)),
        (4, (2520, 640, 130, 0)),
        (6, (24442, 554, 0)),
        (8, (1950, 135, 0)),
    ],
)
def test_the_proven_optima_are_reached(test_data, number, optima):
    path = test_data / "public" / "airland" / f"airland{number}.txt"
    for runways, optimum in enumerate(optima, 1):
        result = metaopt.solve(
            NAME, path, "ls", evaluations=10**6, target=optimum, options={"runways": runways}
        )
        assert (result.objective, result.best_known, result.feasible) == (optimum, optimum, True)


def test_a_runway_count_without_a_published_value_has_no_gap(test_data):
    assert load_problem(NAME, test_data / "public/airland/airland1.txt", {"runways": 7}).reference is None


def test_a_generated_instance_has_a_schedule_however_crowded():
    assert metaopt.solve(NAME, "random:n=80,interval=1", "ls", evaluations=1).feasible


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 0 12 30", "0 13 12 30", "line 4: the target time of aircraft 2 must be at least 13"),
        ("0 0 12 30", "0 0 12.5 30", "line 4: the target time of aircraft 2 must be a whole number"),
        ("2 99999 2", "2 99999 -2", "line 5: the separation behind aircraft 2"),
        ("10 2 99999", "10 2", "cut off"),
        ("3 0\n", "3000 0\n", "at most 2000"),
    ],
)
def test_a_bad_file_is_refused(three, old, new, message):
    three.write_text(THREE.replace(old, new))
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, three)
