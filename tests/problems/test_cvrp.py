import pytest

import metaopt
from metaopt.runs.loading import load_problem

SQUARE = """NAME : square
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 0 3
3 4 3
4 1 -1
DEMAND_SECTION
1 0
2 4
3 6
4 5
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture
def write(tmp_path):
    def write(text=SQUARE, name="square.vrp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_published_solutions_score_their_values(test_data):
    files = sorted((test_data / "public" / "cvrp").glob("*.sol"))
    assert len(files) == 18
    for path in files:
        options = {} if path.name[0] == "X" else {"vehicles": int(path.stem.rpartition("k")[2])}
        task = load_problem("cvrp", path.with_suffix(".vrp"), options)
        solution = task.read_solution(path)
        checked = task.check(solution)
        assert checked.feasible
        assert checked.objective == float(path.read_text().split()[-1]) == task.reference.value
        assert task.check(task.decode(task.encode(solution))).objective == checked.objective


@pytest.mark.parametrize(
    "options", [{}, {"vehicles": 6}, {"vehicles": 5, "capacity": 120}, {"vehicles": 5, "rounded": False}]
)
def test_an_optimum_holds_only_with_its_fleet_limit(test_data, options):
    assert load_problem("cvrp", test_data / "public/cvrp/A-n32-k5.vrp", options).reference is None


def test_alns_reaches_an_optimum_with_a_tight_fleet(test_data):
    path, options = test_data / "public/cvrp/E-n51-k5.vrp", {"vehicles": 5}
    result = metaopt.solve("cvrp", path, "alns", evaluations=10**8, options=options, target="best_known")
    assert (result.objective, result.gap, result.details["vehicles"]) == (521, 0, 5)


def test_a_case_worked_by_hand(write):
    assert metaopt.check("cvrp", write(), [[1, 2], [3]]).objective == 3 + 4 + 5 + 1 + 1
    unrounded = metaopt.check("cvrp", write(), [[1, 2], [3]], options={"rounded": False})
    assert unrounded.objective == pytest.approx(12 + 2 * 2**0.5)
    assert metaopt.solve("cvrp", write(), "alns", evaluations=500).objective == 14


def test_customers_are_counted_past_a_depot_that_is_not_first(write):
    moved = SQUARE.replace("1 0\n2 4", "1 4\n2 0").replace("SECTION\n1\n", "SECTION\n2\n")
    assert metaopt.check("cvrp", write(moved), [[1], [2], [3]]).objective == 6 + 8 + 8


@pytest.mark.parametrize(
    ("solution", "options", "message"),
    [
        ([[1], [2, 3]], {}, "route 2 carries 11, above the capacity of 10"),
        ([[1, 2]], {}, "customer 3 is missing"),
        ([[1, 2], [3, 1]], {}, "customer 1 occurs 2 times"),
        ([[1, 2], [3, 0]], {}, "customer 0 does not exist"),
        ([[1], [2], [3]], {"vehicles": 2}, "3 vehicles are used, but the limit is 2"),
    ],
)
def test_check_names_what_is_broken(write, solution, options, message):
    assert metaopt.check("cvrp", write(), solution, options=options).violations == [message]


def test_a_limit_on_route_length_counts_service(write):
    path = write(SQUARE.replace("CAPACITY", "DISTANCE : 13\nSERVICE_TIME : 1\nCAPACITY"))
    assert metaopt.check("cvrp", path, [[1, 2], [3]]).violations == [
        "route 1 takes 14, above the limit of 13"
    ]
    assert metaopt.solve("cvrp", path, "alns", evaluations=500).objective == 18


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 6", "3 11", "customer 2 cannot be served.*carries 11"),
        ("3 6", "3 -1", "line 14"),
        ("1 0\n2 4", "1 2\n2 4", "node 1 is the depot"),
        ("CAPACITY : 10\n", "", "CAPACITY is missing"),
        ("CAPACITY", "VEHICLES : 1\nCAPACITY", "demands sum to 15, but the vehicles carry only 10"),
        ("1\n-1", "1\n2\n-1", "one depot, not 2"),
        ("EOF", "BACKHAUL_SECTION\n2", "BACKHAUL_SECTION is not part of this problem"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 1", "the problem is vrptw"),
        ("DIMENSION : 4", "DIMENSION : 190000", "at most 100001"),
    ],
)
def test_a_bad_file_is_refused(write, old, new, message):
    with pytest.raises(metaopt.InputError, match=f"square.vrp.*{message}"):
        load_problem("cvrp", write(SQUARE.replace(old, new)))


def test_a_csv_of_stops_with_one_way_distances(write):
    stops = write("name,demand\nMill,2\nDepot,\nQuay,3\n", "stops.csv")
    matrix = write(",Depot,Mill,Quay\nDepot,0,9,1\nMill,1,0,9\nQuay,9,1,0\n", "roads.csv")
    result = metaopt.solve(
        "cvrp", stops, "alns", evaluations=500, options={"capacity": 5, "distances": matrix}
    )
    assert (result.objective, result.solution, result.details["routes"]) == (3, [[2, 1]], [["Quay", "Mill"]])
    with pytest.raises(metaopt.InputError, match=r"customer 2 \(Quay\) cannot be served"):
        load_problem("cvrp", stops, {"capacity": 2, "distances": matrix})
    with pytest.raises(metaopt.InputError, match="needs the option capacity"):
        load_problem("cvrp", stops)


def test_latitude_and_longitude_give_kilometres(write):
    stops = write("lat,lon,demand\n0,0,0\n0,1,1\n", "stops.csv")
    assert metaopt.check("cvrp", stops, [[1]], options={"capacity": 1}).objective == pytest.approx(
        222.39, abs=0.01
    )


def test_loads_that_cannot_be_packed_are_reported_infeasible(write):
    stops = write("x,y,demand\n0,0,0\n0,1,2\n1,0,2\n1,1,2\n", "stops.csv")
    result = metaopt.solve("cvrp", stops, "alns", evaluations=2000, options={"capacity": 3, "vehicles": 2})
    assert not result.feasible
    assert "is missing" in result.violations[0]
