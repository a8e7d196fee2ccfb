import json
from itertools import combinations, permutations

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "wagon-shunting-tour"
PAPER = json.loads(bundled_files(NAME)["guo2014-10"].read_text())


@pytest.mark.parametrize(("grouped", "optimum"), [(False, 372), (True, 394)])
def test_the_published_tour_takes_450_and_the_optimum_is_reached(grouped, optimum):
    options = {"grouped": grouped}
    checked = metaopt.check(NAME, "guo2014-10", PAPER["published"]["tour"], options=options)
    assert (checked.objective, checked.feasible) == (450, True)
    result = metaopt.solve(NAME, "guo2014-10", "ls", evaluations=20_000, options=options)
    assert result.objective == result.best_known == optimum


@pytest.mark.parametrize("grouped", [False, True])
def test_every_list_decodes_to_a_feasible_tour_and_a_feasible_tour_to_itself(grouped):
    task = load_problem(NAME, "random:n=5,transfers=2,seed=3", {"grouped": grouped})
    for order in permutations(range(1, 6)):
        tour = [0, *order, 0]
        decoded = task.decode(task.encode(tour))
        assert task.check(decoded).feasible
        assert (decoded == tour) == task.check(tour).feasible


def test_generated_times_are_those_of_a_tree():
    time = load_problem(NAME, "random:n=7").problem.instance.running_time
    for a, b, c, d in combinations(range(8), 4):
        sums = sorted([time[a][b] + time[c][d], time[a][c] + time[b][d], time[a][d] + time[b][c]])
        assert 0 < sums[0] < sums[1] == sums[2]


@pytest.mark.parametrize(
    ("tour", "violation"),
    [
        ([0, 1, 4, 5, 8, 10, 2, 3, 6, 7, 9, 0], "the drop at 4 comes before its pickup at 2"),
        ([*range(11), 0], "the sites that receive wagons form 4 stretches, not one"),
        ([*range(10), 0], "siding 10 is missing"),
        ([*range(11)], "the tour must start and end at the station, 0"),
    ],
)
def test_check_names_what_is_broken(tour, violation):
    assert violation in metaopt.check(NAME, "guo2014-10", tour, options={"grouped": True}).violations


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"precedences": [[4, 2]]}, "must be a transfer_pickup and a transfer_drop"),
        ({"precedences": [[2, 40]]}, "must be a transfer_pickup and a transfer_drop"),
        ({"tasks": PAPER["tasks"][1:]}, "site 1 is missing"),
        ({"running_time": [[0, 1], [2, 0]]}, "symmetric"),
        ({"running_time": [[0, 1], [1]]}, r"running_time\[1\] needs 2"),
    ],
)
def test_bad_instances_are_refused(change, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, PAPER | change)
