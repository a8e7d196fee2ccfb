import json
from itertools import permutations

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "outbound-flow-shop"
SMALL = {"check_time": [2, 3, 9], "load_time": [4, 1], "delivery_time": [1, 10], "needs": [[0], [0, 1]]}


@pytest.mark.parametrize("name", bundled_files(NAME))
def test_stored_orders_and_the_baseline_give_their_values(name):
    stored = json.loads(bundled_files(NAME)[name].read_text())["reference"]
    assert metaopt.check(NAME, name, stored).objective == stored["best_found"]
    assert metaopt.solve(NAME, name, "sa", evaluations=1).objective == stored["longest_delivery_first"]


def test_a_case_by_hand():
    # Clusters end at 2 and 5; truck 0 loads from 2 to 6, and truck 1 from 6 to 7.
    assert metaopt.check(NAME, SMALL, {"truck_order": [0, 1], "cluster_order": [0, 1, 2]}).objective == 17
    assert metaopt.check(NAME, SMALL, {"truck_order": [1, 0], "cluster_order": [2, 1, 0]}).objective == 25
    best = metaopt.solve(NAME, SMALL, "sa", evaluations=50)
    assert (best.objective, best.solution) == (16, {"truck_order": [1, 0], "cluster_order": [0, 1, 2]})


@pytest.mark.parametrize("seed", range(4))
def test_checking_in_order_of_first_need_loses_no_optimum(seed):
    instance = f"random:n=4,seed={seed}"
    task, orders = load_problem(NAME, instance), list(permutations(range(4)))
    best = min(task.check({"truck_order": a, "cluster_order": b}).objective for a in orders for b in orders)
    assert metaopt.solve(NAME, instance, "random", evaluations=500).objective == best


def test_an_optimum_that_the_baseline_misses_is_reached():
    assert metaopt.solve(NAME, "gen-20-20-g3-s1", "sa", evaluations=200_000).objective == 1379


def test_the_generator_makes_the_bundled_instances():
    made = load_problem(NAME, "random:n=60,trucks=84,group=2,seed=1")
    assert made.instance_hash == load_problem(NAME, "gen-60-84-g2-s1").instance_hash


def test_check_names_missing_jobs():
    found = metaopt.check(NAME, SMALL, {"truck_order": [0, 0], "cluster_order": [0, 1]}).violations
    assert found == ["truck 1 is missing", "truck 0 occurs 2 times", "cluster 2 is missing"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"needs": [[0], [3]]}, r"needs\[1\] must be from 0 to 2"),
        ({"needs": [[0], []]}, r"needs\[1\]"),
        ({"delivery_time": [1]}, "delivery_time needs 2 entries"),
        ({"load_time": [4, -1]}, r"load_time\[1\]"),
    ],
)
def test_bad_instances_are_refused(change, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, SMALL | change)
