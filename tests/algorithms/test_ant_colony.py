"""Trails against cases worked by hand, and the textbook colonies against plain Python."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare, ks_2samp

import metaopt
from metaopt import Categorical, Data, Permutation, Problem, Real, kernel
from metaopt.algorithms.operators.ants import build, list_candidates
from metaopt.algorithms.operators.pheromone import start_trails, update_trails, wear
from metaopt.algorithms.operators.real_ants import keep, sample_archive
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run


class Blank(Problem):
    def __init__(self, instance):
        self.space = Permutation(instance[1]) if instance[0] == "order" else Categorical(1, instance[1])

    def evaluate(self, x):
        return 1.0


class Colony:
    """Two ants. `tours` are theirs and then the best so far."""

    def __init__(self, tours, costs, first_cost=10.0, space=None, **params):
        params = {"textbook": True, "ants": 2, "evaporation": 0.5, "trail": "edges"} | params
        self.run = Run(load_problem(Blank, space or ("order", len(tours[0]))), Budget(1), 0)
        self.state, self.data = self.run.state, load_algorithm("aco", params).prepare(self.run)
        for row, tour in zip(self.data.rows, tours):
            row[: len(tour)] = tour
        self.data.scores[:, 0], self.data.scores[:, 1] = costs, 0.0
        start_trails(self.state, self.data, first_cost)

    def update(self, iteration=1):
        update_trails(self.state, self.data, iteration)
        return self

    def trails(self, row, kind="orders", count=None):
        trails = getattr(self.data, kind)
        own = dict(zip(trails.choices[row], trails.trail[row]))
        return [own.get(item, trails.base[row]) for item in range(count or len(self.data.free))]

    def walks(self, count):
        genes, size = self.run.new_genes(), len(self.data.free) or 1
        found = Counter()
        for _ in range(count):
            build(self.state, self.data, genes)
            found[tuple(genes[:size].tolist())] += 1
        return found


TOURS, COSTS = [(0, 1, 2, 3, 4), (0, 1, 3, 4, 2), (0, 3, 1, 2, 4)], (10.0, 20.0, 5.0)


def test_in_ant_system_every_ant_deposits_the_inverse_of_its_cost():
    # Trails start at 2 / 10, and half is left. Item 0 lies between 1 and 4 at cost 10, and 1 and 2 at cost 20.
    colony = Colony(TOURS, COSTS, variant="as").update()
    assert colony.trails(0) == pytest.approx([0.1, 0.1 + 0.1 + 0.05, 0.1 + 0.05, 0.1, 0.1 + 0.1])
    assert colony.trails(1)[0] == pytest.approx(0.25)


def test_an_ant_that_breaks_more_constraints_deposits_nothing():
    colony = Colony(TOURS, COSTS, variant="as")
    colony.data.scores[1, 1] = 1.0
    assert colony.update().trails(0) == pytest.approx([0.1, 0.2, 0.1, 0.1, 0.2])


def test_deposits_by_rank_share_out_what_evaporates():
    colony = Colony(TOURS, COSTS, variant="as", deposit="rank").update()
    assert colony.trails(0) == pytest.approx([0.5, 1.0, 0.5 + 0.5 / 3, 0.5, 0.5 + 1 / 3])


@pytest.mark.parametrize(
    ("trail", "row", "rewarded"),
    [("successors", 0, [1]), ("successors", 4, []), ("successors", 5, [0]), ("positions", 2, [2])],
)
def test_what_a_trail_lies_on(trail, row, rewarded):
    colony = Colony(TOURS, (10.0, 1e99, 5.0), variant="as", trail=trail).update()
    assert colony.trails(row) == pytest.approx([0.2 if item in rewarded else 0.1 for item in range(5)])


def test_max_min_rewards_one_ant_and_keeps_trails_between_its_limits():
    # With p = 0.8^5 and 5 / 2 - 1 rivals, the least trail is 0.2 / (0.8 * 1.5) = 1 / 6 of 1 / (0.5 * 5).
    colony = Colony(TOURS, COSTS, first_cost=5.0, p_best=0.8**5)
    assert colony.trails(0) == pytest.approx([0.4] * 5)
    assert colony.update().trails(0) == pytest.approx([0.2, 0.3, 0.2, 0.2, 0.3])
    assert colony.update().update().trails(0) == pytest.approx([0.4 / 6, 0.225, 0.4 / 6, 0.4 / 6, 0.225])
    high = Colony(TOURS, COSTS, first_cost=1.0).update()
    assert high.trails(0) == pytest.approx([0.4] * 5)


def test_the_best_so_far_deposits_at_its_period():
    params = {"first_cost": 5.0, "p_best": 0.8**5, "global_best_period": 3}
    colonies = [Colony(TOURS, COSTS, **params).update(iteration) for iteration in (2, 3)]
    assert [each.trails(0)[3] for each in colonies] == pytest.approx([0.2, 0.4])


def test_colony_system_changes_only_the_edges_walked_and_in_both_directions():
    # Trails start at 1 / (5 * 10). The best tour's go halfway to 1 / 5, and an ant takes a tenth of that gain.
    colony = Colony(TOURS, COSTS, variant="acs").update()
    assert colony.trails(0) == pytest.approx([0.02, 0.02, 0.02, 0.11, 0.11])
    wear(colony.state, colony.data, colony.data.rows[0])
    assert colony.trails(0) == pytest.approx([0.02, 0.02, 0.02, 0.11, 0.101])
    assert colony.trails(4)[0] == pytest.approx(0.101)


def test_values_are_drawn_by_the_power_of_their_trails():
    colony = Colony([(2,), (0,), (2,)], COSTS, space=("value", 4), variant="as", alpha=2.0).update()
    assert colony.trails(0, "values", 4) == pytest.approx([0.15, 0.1, 0.2, 0.1])
    found, weights = colony.walks(3000), np.array([2.25, 1, 4, 1])
    assert chisquare([found[value,] for value in range(4)], 3000 * weights / weights.sum()).pvalue > 0.001


@pytest.mark.parametrize("copy_best", [True, False])
def test_an_ant_whose_trail_leads_nowhere_copies_from_the_best_only_if_told_to(copy_best):
    colony = Colony(TOURS, COSTS, variant="acs", trail="positions", exploitation=1.0, copy_best=copy_best)
    colony.data.rows[2, :5] = 4, 4, 4, 4, 4
    colony.update().data.rows[2, :5] = 3, 1, 4, 0, 2
    found = colony.walks(400)
    assert set(found) == {(4, 3, 1, 0, 2)} if copy_best else len(found) == 24


class Plane(Problem):
    def __init__(self, instance):
        self.space = Real(2, -100.0, 100.0)

    def evaluate(self, x):
        return 0.0


@pytest.mark.parametrize(
    ("correlation", "deviations", "alignment"), [(0.0, [1.0, 2.0], 0.0), (1.0, [1.25**0.5, 5**0.5], 1.0)]
)
def test_reals_are_drawn_round_the_best_of_the_archive(correlation, deviations, alignment):
    run = Run(load_problem(Plane, []), Budget(1), 0)
    params = {"textbook": True, "archive": 3, "locality": 1e-4, "spread": 0.5, "correlation": correlation}
    kept = load_algorithm("aco", params).prepare(run).kept
    # The second is pushed out. From the best, the others lie 1 and 3 away in the first gene.
    for value, cost in ((6.0, 2.0), (50.0, 9.0), (5.0, 1.0), (8.0, 3.0)):
        keep(kept, run.space.pack(np.array([value, 2 * value])), (cost, 0.0))
    genes, points = run.new_genes(), []
    for _ in range(2000):
        sample_archive(run.state, kept, genes)
        points.append(run.space.unpack(genes).tolist())
    assert np.mean(points, axis=0) == pytest.approx([5.0, 10.0], abs=0.15)
    assert np.std(points, axis=0) == pytest.approx(deviations, rel=0.05)
    assert np.corrcoef(np.transpose(points))[0, 1] == pytest.approx(alignment, abs=0.06)


POINTS = np.random.default_rng(1).random((10, 2))
DISTANCE = np.linalg.norm(POINTS[:, None] - POINTS, axis=2).tolist()
SIZE, ANTS, ITERATIONS = len(POINTS), 5, 20


def length(tour):
    return sum(DISTANCE[tour[k - 1]][tour[k]] for k in range(SIZE))


class Tour(Problem):
    pheromone = "edges"
    lengths = []

    def __init__(self, instance):
        self.space, self.data = Permutation(SIZE), Data(distance=np.array(DISTANCE))
        (self.offset,) = instance

    def evaluate(self, x):
        self.lengths.append(length(x.tolist()))
        return self.lengths[-1] + self.offset

    @kernel
    def desirability(data, i, j):
        return 1.0 / (data.distance[i, j] + 1e-12)


def test_an_ant_whose_candidates_are_taken_goes_to_the_most_desirable_item():
    run = Run(load_problem(Tour, [0.0]), Budget(1), 0)
    data, genes = load_algorithm("aco", {"candidates": 1}).prepare(run), run.new_genes()
    list_candidates(run.state, data)
    start_trails(run.state, data, 1.0)
    for _ in range(10):
        build(run.state, data, genes)
        tour = run.space.unpack(genes).tolist()
        assert all(tour[k] == min(tour[k:], key=DISTANCE[tour[k - 1]].__getitem__) for k in range(1, SIZE))


def plain_colony(variant, seed, rho=0.3):
    """Every tour's length, with alpha = beta = 1."""
    draw, lengths, best = random.Random(seed), [], (math.inf, None)

    def walk(greed):
        tour = [draw.randrange(SIZE)]
        while free := [j for j in range(SIZE) if j not in tour]:
            weights = [tau[tour[-1]][j] / DISTANCE[tour[-1]][j] for j in free]
            tour += [free[np.argmax(weights)]] if draw.random() < greed else draw.choices(free, weights)
        return length(tour), tour

    def change(tour, kept, amount):
        for i, j in zip(tour, tour[1:] + tour[:1]):
            tau[i][j] = tau[j][i] = kept * tau[i][j] + amount

    tau = [[1.0] * SIZE for _ in range(SIZE)]
    first = {"as": ANTS, "acs": 1 / SIZE, "mmas": 1e9}[variant] / walk(1.0)[0]
    tau = [[first] * SIZE for _ in range(SIZE)]
    for _ in range(ITERATIONS):
        ants = []
        for _ in range(ANTS):
            ants.append(walk(0.9 if variant == "acs" else 0.0))
            if variant == "acs":
                change(ants[-1][1], 0.9, 0.1 * first)
        best, lengths = min(best, *ants), lengths + [each[0] for each in ants]
        if variant == "acs":
            change(best[1], 1 - rho, rho / best[0])
            continue
        tau = [[(1 - rho) * each for each in row] for row in tau]
        for cost, tour in ants if variant == "as" else [min(ants)]:
            change(tour, 1.0, 1 / cost)
        if variant == "mmas":
            top, root = 1 / (rho * best[0]), 0.05 ** (1 / SIZE)
            least = top * (1 - root) / ((SIZE / 2 - 1) * root)
            tau = [[min(top, max(least, each)) for each in row] for row in tau]
    return lengths


def our_colony(variant, seed, **changes):
    Tour.lengths.clear()
    params = {"textbook": True, "variant": variant, "ants": ANTS, "beta": 1.0, "evaporation": 0.3} | changes
    greedy = variant != "mmas"
    metaopt.solve(Tour, [0.0], "aco", evaluations=ANTS * ITERATIONS + greedy, seed=seed, params=params)
    return Tour.lengths[greedy : ANTS * ITERATIONS + greedy]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "wrong"),
    [("as", {"evaporation": 0.1}), ("mmas", {"p_best": 0.5}), ("acs", {"exploitation": 0.7})],
)
def test_a_textbook_colony_is_distributed_as_plain_python(variant, wrong):
    def likeness(runs):
        """Of the best tours, and of the mean tour early and late."""
        figures = [
            [(round(min(run), 9), np.mean(run[:30]), np.mean(run[-30:])) for run in each]
            for each in (runs, plain)
        ]
        return ks_2samp(*figures, method="asymp").pvalue.min()

    plain = [plain_colony(variant, seed) for seed in range(80)]
    assert likeness([our_colony(variant, seed) for seed in range(80)]) > 0.005
    assert likeness([our_colony(variant, seed, **wrong) for seed in range(40)]) < 0.005


@pytest.mark.parametrize(
    ("variant", "published"), [("as", (30, 5.0, 0.5)), ("mmas", (30, 2.0, 0.02)), ("acs", (10, 2.0, 0.1))]
)
def test_textbook_takes_the_published_values_and_neither_construction_nor_moves(variant, published):
    params = {"textbook": True, "variant": variant}
    result = metaopt.solve("tsp", "random:n=30,seed=1", "aco", evaluations=301, params=params)
    used = result.resolved_params
    assert (used["ants"], used["beta"], used["evaporation"]) == published
    assert (used["deposit"], used["warm_start"], result.delta_evaluations) == ("inverse-cost", False, 0)
    assert result.iterations == 300 // used["ants"] and result.few_iterations == (variant != "acs")


@pytest.mark.parametrize(
    ("evaluations", "params", "evaporation"),
    [
        (50_000, {}, 0.8),
        (5_000_000, {}, 0.2),
        (5000, {"black_box": True}, 0.8),
        (5000, {"variant": "as"}, 0.2),
    ],
)
def test_a_colony_is_quick_with_few_descents_or_on_bare_positions(evaluations, params, evaporation):
    result = metaopt.solve("qap", "random:n=12,seed=1", "aco", evaluations=evaluations, params=params)
    assert result.resolved_params["evaporation"] == evaporation and not result.few_iterations


def test_p_best_keeps_its_former_name():
    assert load_algorithm("aco", {"best_chance": 0.3}).params["p_best"] == 0.3


@pytest.mark.parametrize("asked", [{}, {"deposit": "inverse-cost"}])
@pytest.mark.parametrize("variant", ["as", "mmas", "acs"])
def test_costs_that_are_not_positive_deposit_by_rank_and_the_result_says_so(variant, asked):
    params = {"textbook": True, "variant": variant, **asked}
    result = metaopt.solve(Tour, [-100.0], "aco", evaluations=50, params=params)
    assert result.resolved_params["deposit"] == "rank"
