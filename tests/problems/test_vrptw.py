import pytest

import metaopt
from metaopt.runs.loading import load_problem

SOLOMON = """TWO

VEHICLE
NUMBER     CAPACITY
  2         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0      0      0     30      0
    1      1      2      5     10     12      3
    2      2      3      5      0     14.4    3
"""
VRPLIB = """TYPE : VRPTW
DIMENSION : 3
VEHICLES : 2
CAPACITY : 20
SERVICE_TIME : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 2
3 2 3
DEMAND_SECTION
1 0
2 5
3 5
TIME_WINDOW_SECTION
1 0 30
2 10 12
3 0 14.4
DEPOT_SECTION
1
-1
"""
SINTEF = {"convention": "sintef"}


@pytest.fixture
def write(tmp_path):
    def write(text=SOLOMON):
        (tmp_path / "two.txt").write_text(text)
        return tmp_path / "two.txt"

    return write


def test_published_solutions_score_their_values(test_data):
    files = sorted((test_data / "public" / "vrptw").glob("*.sol"))
    assert len(files) == 18
    for path in files:
        name, is_sintef = path.name.partition(".")[0], "sintef" in path.name
        instance = path.with_name(name + (".vrp" if "_10_" in name else ".txt"))
        task = load_problem("vrptw", instance, SINTEF if is_sintef else {})
        solution = task.read_solution(path)
        checked = task.check(solution)
        assert checked.feasible, name
        assert checked.objective == pytest.approx(task.reference.value, abs=1e-4), name
        assert checked.fleet == task.reference.fleet
        assert is_sintef or checked.objective == float(path.read_text().split()[-1])
        assert task.check(task.decode(task.encode(solution))).objective == pytest.approx(checked.objective)


@pytest.mark.parametrize(("options", "fleet", "value"), [({}, None, 827.3), (SINTEF, 10, 828.94)])
def test_each_convention_has_its_own_optimum(test_data, options, fleet, value):
    result = metaopt.solve(
        "vrptw", test_data / "public/vrptw/C101.txt", "alns", evaluations=10**6, options=options
    )
    assert (result.fleet, round(result.objective, 2), result.best_known) == (fleet, value, value)


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB])
def test_the_conventions_round_differently(write, text):
    # Served 10 to 13 at the first, a vehicle reaches the second at 14.4, or unrounded at 14.414.
    checked = metaopt.check("vrptw", write(text), [[1, 2]])
    assert (checked.objective, checked.feasible) == (7.2, True)
    checked = metaopt.check("vrptw", write(text), [[1, 2]], options=SINTEF)
    assert checked.objective == pytest.approx(5**0.5 + 2**0.5 + 13**0.5)
    assert checked.violations == [
        "route 1 reaches customer 2 at 14.41421356, after its window closes at 14.4"
    ]


def test_a_late_return_is_named(write):
    checked = metaopt.check("vrptw", write(SOLOMON.replace("30", "20")), [[1, 2]])
    assert checked.violations == ["route 1 reaches the depot at 21, after its window closes at 20"]


def test_sintef_takes_fewer_vehicles_over_less_distance(write):
    head = SOLOMON.partition("    0 ")[0]
    path = write(head + "0 0 0 0 0 99 0\n1 10 0 1 10 10 0\n2 -10 0 1 30 30 0\n3 10 0 1 50 50 0\n")
    for options, expected in (({}, (2, 40)), (SINTEF, (1, 60))):
        result = metaopt.solve("vrptw", path, "alns", evaluations=1000, options=options)
        assert (result.details["vehicles"], result.objective) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10     12", "0 2", "customer 1 cannot be served.*closes at 2"),
        ("10     12", "28 29", "customer 1 cannot be served.*the depot"),
        ("10     12", "12 10", "line 11: the due date must be at least 12"),
        ("14.4    3", "14.4", "line 12: expected 7 numbers"),
        ("    2      2", "    5      2", "line 12: expected node 2"),
        ("  2         20", "2", "line 5: expected 2 numbers"),
    ],
)
def test_a_bad_file_is_refused(write, old, new, message):
    with pytest.raises(metaopt.InputError, match=f"two.txt.*{message}"):
        load_problem("vrptw", write(SOLOMON.replace(old, new)))
