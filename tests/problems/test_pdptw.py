import pytest

import metaopt
from metaopt.runs.loading import load_problem

LINE = """2 10 1
0 0 0 0 0 100 0 0 0
1 1 0 6 0 100 0 0 3
2 2 0 6 0 100 0 0 4
3 3 0 -6 0 100 0 1 0
4 4 0 -6 0 100 0 2 0
"""


@pytest.fixture
def write(tmp_path):
    def write(text=LINE):
        (tmp_path / "line.txt").write_text(text)
        return tmp_path / "line.txt"

    return write


def test_published_solutions_score_their_values(test_data):
    files = sorted((test_data / "public" / "pdptw").glob("*.sol"))
    assert len(files) == 12
    for path in files:
        task = load_problem("pdptw", path.with_name(path.name.replace("sintef.sol", "txt")))
        solution = task.read_solution(path)
        checked = task.check(solution)
        assert (checked.violations, checked.fleet) == ([], task.reference.fleet), path
        assert checked.objective == pytest.approx(task.reference.value, abs=1e-4), path
        assert sorted(task.decode(task.encode(solution))) == sorted(solution)


def test_alns_removes_vehicles_down_to_the_best_known(test_data):
    path = test_data / "public/pdptw/lrc101.txt"
    assert metaopt.solve("pdptw", path, "alns", evaluations=1).fleet > 14
    assert metaopt.solve("pdptw", path, "alns", evaluations=10**7).fleet == 14


def test_the_load_on_board_limits_the_order(write):
    result = metaopt.solve("pdptw", write(), "alns", evaluations=1000)
    assert (result.fleet, result.objective, result.solution) == (1, 10, [[1, 3, 2, 4]])


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([[1, 2, 3, 4]], "route 1 carries 12, above the capacity of 10"),
        ([[3, 1, 2, 4]], "route 1 does not visit pickup 1 and then its delivery 3"),
        ([[1, 3, 2], [4]], "route 1 does not visit pickup 2 and then its delivery 4"),
    ],
)
def test_check_names_what_is_broken(write, solution, message):
    assert metaopt.check("pdptw", write(), solution).violations[0] == message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 2 0\n", "0 1 0\n", "line 4: stop 2 needs one partner"),
        ("0 0 4\n", "0 0 9\n", "line 4: the stop's partner must be at most 4"),
        ("4 0 -6", "4 0 -5", "line 4: stop 4 must unload what stop 2 loads"),
        ("4 0 -6 0 100", "4 0 -6 0 3", "customer 2 cannot be served.*reaches customer 4 at 4"),
        ("2 10 1", "2 5 1", "customer 1 cannot be served.*carries 6"),
    ],
)
def test_a_bad_file_is_refused(write, old, new, message):
    with pytest.raises(metaopt.InputError, match=f"line.txt.*{message}"):
        load_problem("pdptw", write(LINE.replace(old, new)))
