"""The edge assembly crossover, and ruin and recreate."""

import numpy as np
import pytest

import metaopt
from metaopt.model.budget import Budget
from metaopt.problems.routing.formats.places import Places
from metaopt.problems.routing.tsp import assembly, cycles, rebuilding, tour
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

# 0 1 2 3
# 7 6 5 4, with neighbours 10 apart, so that the way round is 80 long and a diagonal 14.
LADDER = Places("EUC_2D", 10.0 * np.array([(0, 1), (1, 1), (2, 1), (3, 1), (3, 0), (2, 0), (1, 0), (0, 0)]))


RUNS = []  # a state points into its run, which must outlive it


def start(instance, seed=0):
    RUNS.append(run := Run(load_problem("tsp", instance), Budget(10**9), seed))
    return run._data, run.state


def edges(order, directed=False):
    pairs = zip(order, np.roll(order, -1))
    return {(int(a), int(b)) if directed or a < b else (int(b), int(a)) for a, b in pairs}


def cross(data, state, first, second):
    first, second = np.array(first, np.int32), np.array(second, np.int32)
    child = first.copy()
    assembly.crossover(data, first, second, child, state)
    return child


def test_a_child_takes_the_better_half_of_each_parent():
    # One parent crosses over on the left and the other on the right: two AB-cycles, of which one gains 8.
    left, right = [0, 6, 5, 4, 3, 2, 1, 7], [0, 1, 2, 4, 3, 5, 6, 7]
    data, state = start(LADDER)
    assert edges(cross(data, state, left, right)) == edges(range(8))
    assert state.evaluations == 2


def test_subtours_are_joined_by_edges_of_neither_parent():
    # Both parents cross over twice. Undoing that leaves squares, or one is the other again.
    first, second = [0, 1, 4, 3, 2, 5, 6, 7], [0, 1, 6, 2, 5, 4, 3, 7]
    children = [edges(cross(*start(LADDER, seed), first, second)) for seed in range(8)]
    assert edges(range(8)) in children
    assert (1, 2) not in edges(first) | edges(second)


def test_equal_parents_and_a_spent_budget_leave_the_first_parent():
    left, right = [0, 6, 5, 4, 3, 2, 1, 7], [0, 1, 2, 4, 3, 5, 6, 7]
    assert cross(*start(LADDER), left, left[::-1]).tolist() == left
    data, state = start(LADDER)
    state.limit = 0
    assert cross(data, state, left, right).tolist() == left and state.evaluations == 0


@pytest.mark.parametrize("symmetric", [True, False])
def test_cycles_alternate_and_use_each_differing_edge_once(symmetric):
    data, state = start(f"random:n=20,symmetric={symmetric}")
    random, work = np.random.default_rng(0), data.assembly
    for _ in range(30):
        first, second = (random.permutation(20).astype(np.int32) for _ in range(2))
        gone, come = [], []
        for k in range(cycles.find_cycles(work, first, second, state, not symmetric)):
            cycle = work.cycles[work.bounds[k] : work.bounds[k + 1]].tolist()
            gone += zip(cycle[::2], cycle[1::2])
            come += zip(cycle[2::2] + cycle[:1], cycle[1::2])
        ours, theirs = edges(first, not symmetric), edges(second, not symmetric)
        for found, expected in ((gone, ours - theirs), (come, theirs - ours)):
            assert sorted(tuple(sorted(each)) for each in found) == sorted(
                tuple(sorted(each)) for each in expected
            )


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 9, 150])
def test_a_child_is_a_shorter_tour_or_the_first_parent(size, symmetric):
    instance, random, shorter = f"random:n={size},symmetric={symmetric}", np.random.default_rng(1), 0
    data, state = start(instance)
    table = load_problem("tsp", instance).problem.places.table()
    for _ in range(60):
        first = random.permutation(size)
        child = cross(data, state, first, random.permutation(size))
        before, after = (table[each, np.roll(each, -1)].sum() for each in (first, child))
        assert sorted(child) == list(range(size))
        assert after < before or (child == first).all()
        shorter += after < before
    assert shorter > 5 or size < 4


def test_a_city_that_is_taken_out_goes_to_its_cheapest_place():
    data, state = start(LADDER)
    x = np.array([0, 2, 3, 4, 5, 1, 6, 7], np.int32)
    tour.load(data, x)
    rebuilding._take_out(data, x, 1)
    # 5-1-6 was a detour of 14 + 10 - 10, and 0-1-2 is none.
    assert rebuilding.recreate(data, x, state, rebuilding.GREEDY) == -14
    assert edges(x) == edges(range(8)) and state.evaluations == 1 + 2 * 7


@pytest.mark.parametrize(
    ("operator", "pieces"), [("strings", (1, 4)), ("related", (3, 9)), ("random", (9, 13))]
)
def test_each_ruin_takes_what_its_name_says(operator, pieces):
    data, state = start("random:n=300")
    x = np.array(metaopt.solve("tsp", "random:n=300", "ls", evaluations=10**5).solution, np.int32) - 1
    counts = []
    for _ in range(100):
        tour.load(data, x)
        rebuilding.ruin(data, x, state, list(rebuilding.RUINS).index(operator), 12)
        is_out = data.is_out[x]
        counts.append((is_out & ~np.roll(is_out, 1)).sum())
        data.is_out[:] = False
    assert pieces[0] <= np.mean(counts) <= pieces[1]
