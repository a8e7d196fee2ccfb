"""The list models of examples/ are short, and score published solutions as their sources do."""

import re
from pathlib import Path

import pytest

import metaopt
from metaopt.runs.loading import load_problem

FOLDER = Path(__file__).parents[2] / "examples" / "lists"
POINTS = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n4 0 -5\nDEMAND_SECTION\n1 0\n2 4\n3 5\n4 6\n"
END = "DEPOT_SECTION\n1\n-1\nEOF\n"
FLEET = "CAPACITY_SECTION\n1 9\n2 6\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 200\n2 50\n"
PRIZES = "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\n4 0 99\nPRIZE_SECTION\n1 0\n2 9\n3 15\n4 7\n"
SOLOMON = "T\nVEHICLE\nNUMBER CAPACITY\n2 9\nCUSTOMER\n0 0 0 0 0 99 0\n1 3 4 1 0 5 1\n2 6 8 1 0 10 1\n"
FILES = {
    "cvrp.py:Routing": (f"EDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 9\n{POINTS}{END}", 30),
    "mixed_fleet.py:MixedFleet": (f"{POINTS}{FLEET}{END}", 45),
    "prize_collecting.py:PrizeCollecting": (
        f"VEHICLES: 2\nCAPACITY: 9\nSERVICE_TIME: 1\n{POINTS}{PRIZES}{END}",
        27,
    ),
    "time_windows.py:TimeWindows": (SOLOMON, 30),
    "assignment.py:Assignment": ("2 3\n1 1 1\n2 5 9\n2 2 2\n1 1 1\n4 3\n", 4),
    "parallel_machines.py:Machines": ('{"time": [[2, 3]], "setup": [[[0, 4], [1, 0]]]}', 6),
}


@pytest.mark.parametrize("name", FILES)
def test_a_model_has_at_most_forty_lines(name):
    assert len((FOLDER / name.partition(":")[0]).read_text().splitlines()) <= 40


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_small_file_is_solved(name, tmp_path):
    text, optimum = FILES[name]
    (tmp_path / "small.txt").write_text(text)
    result = metaopt.solve(f"{FOLDER / name}", tmp_path / "small.txt", "alns", evaluations=2000)
    assert (result.objective, result.feasible) == (optimum, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "file", "value"),
    [
        ("cvrp.py:Routing", "cvrp/X-n101-k25.vrp", 27591),
        ("time_windows.py:TimeWindows", "vrptw/R101.txt", 1637.7),
        ("mixed_fleet.py:MixedFleet", "hfvrp/X115-HVRP.vrp", 19412.56),
        ("prize_collecting.py:PrizeCollecting", "pcvrptw/R1_10_1.vrp", 26270.5),
    ],
)
def test_a_published_solution_has_its_value(name, file, value, test_data):
    path = test_data / "public" / file
    routes = re.findall(r"Route #\d+:(.*)", path.with_suffix(".sol").read_text())
    found = load_problem(f"{FOLDER / name}", path).check(
        [[int(i) - 1 for i in each.split()] for each in routes]
    )
    assert found.feasible and found.objective == pytest.approx(value, abs=0.01)
