import itertools

import numpy as np
import pytest

import metaopt
from metaopt.model.budget import Budget
from metaopt.problems.assignment.qap import kernels
from metaopt.problems.assignment.qap.crossover import crossover
from metaopt.problems.assignment.qap.problem import Instance
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

MATRICES = "1 2 0\n0 0 3\n4 0 0\n\n5 1 2\n3 6 4\n7 8 9\n"
# Locations 2, 3, 1 cost 1*6 + 2*4 + 3*7 + 4*1, and their inverse 1*9 + 2*7 + 3*1 + 4*4.
COST, INVERSE_COST = 39, 42


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.dat").write_text("3\n" + MATRICES)
    return tmp_path / "small.dat"


def test_every_published_solution_scores_its_stated_cost(test_data):
    solutions = sorted((test_data / "public/qap").glob("*.sln"))
    assert len(solutions) >= 12
    for path in solutions:
        task, stated = load_problem("qap", path.with_suffix(".dat")), int(path.read_text().split()[1])
        assert task.check(task.read_solution(path)).objective == stated, path.name
        assert task.reference.value == (21044752 if path.stem == "tai100a" else stated)


def test_tabu_search_reaches_a_published_optimum(test_data):
    path = test_data / "public/qap/nug30.dat"
    assert metaopt.solve("qap", path, "tabu", evaluations=200_000_000, target=6124).gap == 0


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (f"3 {COST}\n2 3 1", COST),
        (f"3 {COST}\n2,3,1", COST),
        (f"3 {COST}\n1 2 0", COST),
        (f"3 {COST}\n3 1 2", COST),
        ("3 1\n3 1 2", INVERSE_COST),  # a wrong stated cost is not believed
    ],
)
def test_forms_of_a_solution(small, text, cost):
    small.with_suffix(".sln").write_text(text)
    assert metaopt.check("qap", small, small.with_suffix(".sln")).objective == cost


def test_check_names_what_is_wrong(small):
    assert metaopt.check("qap", small, [1, 1, 3]).violations == [
        "location 2 is missing",
        "location 1 occurs 2 times",
    ]


@pytest.mark.parametrize("symmetric", [(), (0,), (1,), (0, 1)])
@pytest.mark.parametrize(
    ("size", "largest"), [(8, 50), (9, 3000), pytest.param(9, 3 * 10**6, marks=pytest.mark.slow)]
)
def test_the_table_stays_right_from_swap_to_swap(symmetric, size, largest):
    random = np.random.default_rng(size)
    matrices = random.integers(-largest, largest, (2, size, size))
    matrices = [
        np.triu(each) + np.triu(each, 1).T if k in symmetric else each for k, each in enumerate(matrices)
    ]
    problem, x = load_problem("qap", Instance(*matrices)).problem, np.arange(size, dtype=np.int32)
    row = np.zeros((1, problem.moves[2]))
    kernels.load(problem.data, x)
    for _ in range(6):
        cost, pairs = problem.check(problem.decode(x)).objective, set()
        assert kernels.evaluate(problem.data, x) == cost
        for i in range(size):
            kernels.scan(problem.data, x, i, row, row)
            for j in np.flatnonzero(np.isfinite(row[0])):
                other, swapped = (i + j + 1) % size, x.copy()
                swapped[[i, other]] = swapped[[other, i]]
                assert problem.check(problem.decode(swapped)).objective == cost + row[0, j]
                pairs.add((min(i, other), max(i, other)))
        assert pairs == set(itertools.combinations(range(size), 2))
        kernels.apply(problem.data, x, 0, int(random.integers(size)), int(random.integers(3)))


def test_the_first_line_may_hold_the_optimum(small, tmp_path):
    (tmp_path / "other.dat").write_text("3 17\n" + MATRICES)
    assert (
        load_problem("qap", tmp_path / "other.dat").instance_hash == load_problem("qap", small).instance_hash
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4\n" + MATRICES, "cut off"),
        ("2\n" + MATRICES, "follows the end"),
        ("3\n" + MATRICES + "1", "there are 1 more"),
        ("3\n" + MATRICES.replace("6", "6.5"), "line 7: .* whole number"),
        ("1\n1000000000 1000000000", "scale the matrices down"),
    ],
)
def test_bad_files_are_refused(small, text, message):
    small.write_text(text)
    with pytest.raises(metaopt.InputError, match=message):
        load_problem("qap", small)


def test_a_child_keeps_what_the_parents_share_and_mixes_the_rest():
    run = Run(load_problem("qap", "random:n=6"), Budget(10), 0)
    first, second = np.array([[0, 1, 2, 3, 4, 5], [0, 2, 1, 3, 5, 4]], np.int32)
    children = set()
    for _ in range(60):
        child = first.copy()
        crossover(run._data, first, second, child, run.state)
        children.add("".join(map(str, child)))
    assert children == {"012345", "021345", "012354", "021354"}


def test_a_facility_whose_locations_are_both_taken_gets_one_that_is_left():
    run = Run(load_problem("qap", "random:n=4"), Budget(10), 0)
    first, second = np.array([[0, 1, 2, 3], [0, 2, 3, 1]], np.int32)
    children = set()
    for _ in range(100):
        child = first.copy()
        crossover(run._data, first, second, child, run.state)
        children.add("".join(map(str, child)))
    assert children == {"0123", "0231", "0132", "0321", "0213"}  # a gene of neither parent at most
