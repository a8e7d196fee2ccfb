import pytest

import metaopt
from metaopt.runs.loading import load_problem

TEXT = """6 1 3 2
20 10
0 10
1 0 3 1 4 1 2 1 2 50 52
2 0 4 1 4 1 2 1 2 0 70
3 9 0 1 4 1 2 1 2 0 5
4 0 0 0 0 0 0 0 100
5 10 0 0 0 0 0 0 100
"""


@pytest.fixture
def write(tmp_path):
    def write(text=TEXT, name="small"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def trips(*routes):
    return [{"depot": depot, "customers": customers} for depot, *customers in routes]


def test_published_solutions_score_their_values(test_data):
    files = sorted((test_data / "public").glob("mdvrp*/*.res"))
    assert len(files) == 17
    for path in files:
        task = load_problem("mdvrp", path.with_suffix(""))
        solution = task.read_solution(path)
        checked = task.check(solution)
        assert checked.objective == pytest.approx(float(path.read_text().split()[0]), abs=0.011), path
        assert task.reference is not None
        if path.name == "p07.res":
            assert checked.violations[0] == "route 1 carries 117, above the capacity of 100"
        else:
            assert checked.violations == [], path
            assert task.check(task.decode(task.encode(solution))).objective <= checked.objective + 1e-9


def test_alns_reaches_the_best_known(test_data):
    result = metaopt.solve(
        "mdvrp", test_data / "public/mdvrp/p01", "alns", evaluations=10**8, target="best_known"
    )
    assert round(result.objective, 2) == 576.87


def test_a_late_start_shortens_the_duration(write):
    checked = metaopt.check("mdvrp", write(), trips([1, 1, 2], [2, 3]))
    assert (checked.objective, checked.feasible) == (10, True)
    assert metaopt.solve("mdvrp", write(), "alns", evaluations=1000).objective == 10


def test_waiting_that_no_late_start_avoids_counts(write):
    # It must leave by 26 to reach customer 2 at 30, and is back at 54.
    checked = metaopt.check("mdvrp", write(TEXT.replace("0 70", "0 30")), trips([1, 2, 1], [2, 3]))
    assert checked.violations == ["route 1 takes 28, above the limit of 20"]


def test_each_depot_has_its_own_fleet(write):
    checked = metaopt.check("mdvrp", write(), trips([1, 1], [1, 2], [2, 3]))
    assert checked.violations == ["2 vehicles are used from depot 1, but the limit is 1"]
    with pytest.raises(metaopt.InputError, match="route 1: the depot must be 1 to 2, not 3"):
        metaopt.check("mdvrp", write(), trips([3, 1]))


@pytest.mark.parametrize(
    "routes",
    [
        "1 1 10 8 0 1 2 0\n2 1 3 4 0 3 0",
        "1 1 10 8 1 1 2\n2 1 3 4 2 3",
        "1 1 10 8 4 (0.0) 1 (50.0) 2 (52.0) 4 (57.0)\n\n2 1 3 4 5 (0.0) 3 (1.0) 5 (3.0)",
    ],
)
def test_each_layout_of_a_solution_file(write, routes):
    assert load_problem("mdvrp", write()).read_solution(write(f"10\n{routes}", "res")) == trips(
        [1, 1, 2], [2, 3]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6 1 3 2", "1 1 3 2", "line 1: the type must be 2"),
        ("6 1 3 2", "6 1 4 2", "need 8 more lines, not 7"),
        ("1 2 0 5", "1 2", "line 6: expected 11 numbers"),
        ("1 2 1 2 0 5", "1 1 1 0 5", "line 6: every depot must be allowed"),
        ("3 9 0", "3 90 0", "customer 3 cannot be served"),
    ],
)
def test_a_bad_file_is_refused(write, old, new, message):
    with pytest.raises(metaopt.InputError, match=f"small.*{message}"):
        load_problem("mdvrp", write(TEXT.replace(old, new)))
