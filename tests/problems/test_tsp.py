import itertools

import numpy as np
import pytest

import metaopt
from metaopt.problems.routing.formats.places import TSPLIB_AXES, Places
from metaopt.problems.routing.tsp import distances, moves, tour
from metaopt.runs.loading import load_problem

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
SQUARE = (
    "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\nEOF\n"
)
STOPS = "name,x,y\nA,0,0\nB,1,0\nC,0,1\n"


@pytest.fixture
def write(tmp_path):
    def write(text, name="instance.tsp", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


def test_every_published_tour_scores_its_optimum(test_data):
    tours = sorted((test_data / "public/tsplib").glob("*.opt.tour"))
    assert len(tours) >= 17
    for path in tours:
        task = load_problem("tsp", path.with_name(path.name.replace("opt.tour", "tsp")))
        assert task.check(task.read_solution(path)).objective == task.reference.value, path.name


@pytest.mark.parametrize(
    "name", ["burma14.tsp", "gr17.tsp", "brazil58.tsp", "berlin52.tsp", "br17.atsp", "ftv33.atsp"]
)
def test_local_search_reaches_published_optima(test_data, name):
    path = test_data / "public/tsplib" / name
    assert metaopt.solve("tsp", path, "ls", evaluations=5_000_000, target="best_known").gap == 0


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4\n5 2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_each_layout(write, layout, numbers):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}"
    assert (load_problem("tsp", write(text)).problem.places.table() == MATRIX).all()


@pytest.mark.parametrize(
    ("metric", "point", "length"),
    [
        ("EUC_2D", "1.5 2", 3),  # 2.5 rounds up, not to even
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.2 -2.3", 4),
        ("MAX_2D", "1.2 -2.3", 2),
        ("ATT", "10 0", 4),
        ("GEO", "0 -1.30", 167),  # a degree and a half of the equator
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("XRAY1", "350 3 6", 1000),
        ("XRAY2", "350 3 6", 800),
    ],
)
def test_each_weight_type(write, metric, point, length):
    origin = "0 " * TSPLIB_AXES[metric]
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n2 {point}\n1 {origin}"
    assert metaopt.check("tsp", write(text), [1, 2]).objective == 2 * length


@pytest.mark.parametrize("metric", [*TSPLIB_AXES, "PLANE", "SPHERE"])
def test_the_formulas_of_large_instances_agree_with_check(metric, monkeypatch):
    monkeypatch.setattr(distances, "MOST_IN_TABLE", 0)
    points = np.random.default_rng(1).uniform(-89, 89, (70, TSPLIB_AXES.get(metric, 2))).round(2)
    points[:, 0] *= 2 if metric.startswith("XRAY") else 1
    points[:5] = points[5]
    assert load_problem("tsp", Places(metric, points)).problem.data.table.size == 0
    metaopt.check_problem("tsp", Places(metric, points), samples=2)


@pytest.mark.parametrize("symmetric", [True, False])
def test_every_move_changes_the_length_by_its_delta(symmetric):
    problem = load_problem("tsp", f"random:n=7,symmetric={symmetric}").problem
    start = np.array([3, 0, 6, 2, 5, 1, 4], np.int32)
    for move in itertools.product(*map(range, problem.moves)):
        x = start.copy()
        tour.load(problem.data, x)
        change = moves.delta(problem.data, x, *move)
        moves.apply(problem.data, x, *move)
        assert (
            problem.check(problem.decode(x)).objective
            == problem.check(problem.decode(start)).objective + change
        )


@pytest.mark.parametrize("count", [3, 500])
def test_revert_returns_to_the_commit_even_when_the_journal_overflows(count):
    problem, random = load_problem("tsp", "random:n=12").problem, np.random.default_rng(0)
    x = np.arange(12, dtype=np.int32)
    tour.load(problem.data, x)
    moves.apply(problem.data, x, 0, 3, 5)
    tour.commit(problem.data, x)
    committed = x.copy()
    for _ in range(count):
        moves.apply(problem.data, x, *random.integers(problem.moves).tolist())
    assert (x != committed).any()
    tour.revert(problem.data, x)
    assert (x == committed).all() and (problem.data.positions[x] == np.arange(12)).all()


@pytest.mark.parametrize("symmetric", [True, False])
def test_local_search_matches_enumeration(symmetric):
    instance = f"random:n=8,seed=4,symmetric={symmetric}"
    table = load_problem("tsp", instance).problem.places.table()
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    shortest = table[tours, np.roll(tours, -1, axis=1)].sum(axis=1).min()
    assert metaopt.solve("tsp", instance, "ls", evaluations=20_000).objective == shortest


def test_a_large_instance_holds_no_table():
    data = load_problem("tsp", "random:n=5000").problem.data
    assert sum(np.asarray(value).nbytes for value in data._values.values()) < 5000 * 300


def test_check_names_what_is_wrong(write):
    assert metaopt.check("tsp", write(SQUARE), [1, 3, 2, 4]).objective == 18
    violations = metaopt.check("tsp", write(SQUARE), [1, 2, 2, 5]).violations
    assert {"city 5 does not exist", "city 3 is missing", "city 2 occurs 2 times"} <= set(violations)


@pytest.mark.parametrize("text", ["1 2 3 4", "1, 2, 3, 4, -1", "TOUR_SECTION\n1 2\n3 4 -1\n-1\nEOF"])
def test_forms_of_a_tour(write, text):
    assert metaopt.check("tsp", write(SQUARE), write(text, "a.tour")).objective == 14


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda text: "My cities\n" + text,
        lambda text: text.replace(" ", "\t").replace("\n", "\r\n\r\n"),
    ],
)
def test_untidy_files_read_the_same(write, change):
    untidy = load_problem("tsp", write(change(SQUARE), "untidy.txt", "utf-16"))
    assert untidy.instance_hash == load_problem("tsp", write(SQUARE)).instance_hash


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DIMENSION: 4", "DIMENSION: 1000000000", "line 2: DIMENSION must be at most"),
        ("4 0 4\nEOF\n", "", "cut off"),
        ("4 0 4", "3 0 4", "line 8: node 3 occurs twice"),
        ("4 0 4", "5 0 4", "line 8: a node's number must be at most 4"),
        ("4 0 4", "4 nan 4", "line 8: .* finite"),
        ("4 0 4", "4 0", "line 8: .* has 3 numbers, not 2"),
        ("EUC_2D", "EUC2D", "line 3: .* did you mean 'EUC_2D'"),
        ("TYPE: TSP", "TYPE: CVRP", "line 1: with TYPE CVRP the problem is cvrp"),
        ("EOF", "FIXED_EDGES_SECTION\n1 2\n-1", "FIXED_EDGES_SECTION is not part of this problem"),
        ("EDGE_WEIGHT_TYPE: EUC_2D\n", "", "EDGE_WEIGHT_TYPE is missing"),
    ],
)
def test_bad_files_are_refused(write, old, new, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem("tsp", write(SQUARE.replace(old, new)))


def test_stops_are_not_rounded_and_keep_their_names(write):
    checked = metaopt.check("tsp", write(STOPS, "stops.csv"), [1, 3, 2])
    assert checked.objective == pytest.approx(2 + 2**0.5) and checked.details == {"stops": ["A", "C", "B"]}


def test_latitude_and_longitude_give_kilometres(write):
    path = write("My stops\nLat;Lon\n0,0;179,5\n0,0;-179,5\n", "stops.csv")
    assert metaopt.check("tsp", path, [1, 2]).objective == pytest.approx(2 * 111.195, abs=0.001)


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,2\n3,0,4\n5,6,0",
        "0 1.5 2\n3 0 4\n5 6 0",
        "Road km\n\n;1,5;2\n3;;4\n5;6;\n",
        "A,B,C\n0,1.5,2\n3,0,4\n5,6,0",
        "\t1\t2\t3\n1\t0\t1.5\t2\n2\t3\t0\t4\n3\t5\t6\t0",
        "from,c,a,b\nB,4,3,0\nC,0,5,6\nA,2,0,1.5",
    ],
)
def test_forms_of_a_distance_matrix(write, text):
    task = load_problem(
        "tsp", write("name\nA\nB\nC\n", "stops.csv"), {"distances": write(text, "matrix.csv")}
    )
    assert task.problem.places.table().tolist() == [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n3,0,4", "3 stops need 3 rows"),
        ("0,1,2,7\n3,0,4,7\n5,6,0,7\n7,7,7,0", "headings must be"),
        ("0,1,2\n3,0,-4\n5,6,0", "line 2: a distance must be at least 0"),
        ("0,1,2\n3,0\n5,6,0", "line 2: a distance must be a finite number"),
        (",A,B,D\nA,0,1,2\nB,3,0,4\nD,5,6,0", "'D' is in no column"),
        ('0,"1,200",2\n3,0,4\n5,6,0', "decimals or for thousands"),
        ("0;1.200;2\n3;0;4\n5;6;0", "decimals or for thousands"),
    ],
)
def test_bad_matrices_are_refused(write, text, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem("tsp", write(STOPS, "stops.csv"), {"distances": write(text, "matrix.csv")})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\nA\n", "need the columns x and y"),
        ("lat,lon\n95,0\n", "line 2: latitude"),
        ("x,y\n", "from 1 to"),
    ],
)
def test_bad_stops_are_refused(write, text, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem("tsp", write(text, "stops.csv"))
