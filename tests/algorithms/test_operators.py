import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaopt import Problem, Real
from metaopt.algorithms.annealing import GEOMETRIC, LINEAR, LUNDY_MEES, cooled
from metaopt.algorithms.genetic import _replace
from metaopt.algorithms.grasp import shortlist
from metaopt.algorithms.operators.complex_method import new_complex, reflect
from metaopt.algorithms.operators.population import rank
from metaopt.algorithms.operators.trajectory import accepts
from metaopt.algorithms.operators.variation import (
    _blend,
    edge_crossover,
    mutate_gene,
    order_crossover,
    partially_mapped_crossover,
)
from metaopt.kernels import Data
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run
from metaopt.search.genes import INSERTION, INVERSION, SWAP, reorder
from metaopt.search.randomness import random_fields, random_uniform


def scratch(size, is_cyclic=True):
    arrays = {"items": size + 1, "places": size, "links": (size, 4)}
    numbers = {name: np.zeros(shape, np.int32) for name, shape in arrays.items()}
    return Data(is_cyclic=is_cyclic, taken=np.zeros(size, np.uint8), **numbers)


def genes(digits):
    return np.array([int(digit) - 1 for digit in digits], np.int32)


@pytest.mark.parametrize(("is_cyclic", "expected"), [(True, "382456719"), (False, "938456721")])
def test_order_crossover_by_hand(is_cyclic, expected):
    child = genes("123456789")
    order_crossover(scratch(9, is_cyclic), child, genes("937826514"), 3, 7)
    assert child.tolist() == genes(expected).tolist()


def test_partially_mapped_crossover_by_hand():
    child = genes("937826514")
    partially_mapped_crossover(scratch(9), child, genes("123456789"), 3, 7)
    assert child.tolist() == genes("932456718").tolist()


@given(st.permutations(range(12)), st.integers(0, 11), st.integers(0, 99))
def test_edge_crossover_of_one_cycle_with_itself_keeps_every_edge(tour, turn, seed):
    def edges(order):
        return {frozenset(pair) for pair in zip(order, np.roll(order, 1))}

    child, other = np.array(tour, np.int32), np.roll(tour[::-1], turn).astype(np.int32)
    edge_crossover(Data(**random_fields(seed)), scratch(12), child, other, 0)
    assert edges(child) == edges(tour)


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 2)), min_size=1, max_size=40))
def test_ranking_is_by_violation_then_cost_and_stable(scores):
    members = np.arange(len(scores))
    rank(np.array(scores, float), members, members.copy())
    assert members.tolist() == sorted(range(len(scores)), key=lambda k: scores[k][::-1])


@pytest.mark.parametrize(("cooling", "halfway"), [(GEOMETRIC, 10), (LINEAR, 50.5), (LUNDY_MEES, 200 / 101)])
def test_cooling_schedules(cooling, halfway):
    assert [cooled(cooling, 100.0, 1.0, share) for share in (0.0, 0.5, 1.0)] == pytest.approx(
        [100, halfway, 1]
    )


@pytest.mark.parametrize(
    ("kind", "expected"), [(INSERTION, "134526"), (SWAP, "153426"), (INVERSION, "154326")]
)
def test_mutations_of_an_order_by_hand(kind, expected):
    order = genes("123456")
    reorder(order, kind, 1, 4)
    assert order.tolist() == genes(expected).tolist()


class Plane(Problem):
    def __init__(self, instance):
        self.space = Real(2, -10, 10)

    def evaluate(self, x):
        return float(x.sum())


def plane(stream=0):
    return Run(load_problem(Plane, []), Budget(100), stream)


@pytest.mark.parametrize("stream", range(6))
def test_real_operators_and_the_metropolis_rule_follow_their_formulas(stream):
    def source():
        return Data(**random_fields(stream))

    draw = random_uniform(source())
    spread = (2 * draw if draw <= 0.5 else 1 / (2 - 2 * draw)) ** (1 / 3)
    assert abs(_blend(source(), Data(crossover_index=2.0), 1.0, 5.0) - 3) == pytest.approx(2 * spread, 1e-5)

    run = plane(stream)
    row = run.space.pack([0.0, 1.0])
    mutate_gene(run.state, Data(mutation_index=20.0), row, 1)
    step = 1 - (2 * min(draw, 1 - draw)) ** (1 / 21)
    assert run.space.unpack(row) == pytest.approx([0, 1 + 20 * step * (1 if draw < 0.5 else -1)])

    border = -4 * np.log(draw)
    assert [accepts(source(), rise, 4.0) for rise in (-1.0, 0.99 * border, 1.01 * border)] == [
        True,
        True,
        False,
    ]


def test_children_replace_the_losers_and_go_first():
    data = Data(population=5, members=np.arange(10), spare=np.zeros(5, np.int64))
    _replace(data, 2)
    assert data.members.tolist() == [5, 6, 0, 1, 2, 3, 4, 7, 8, 9]


def test_the_restricted_list_keeps_the_best_candidates():
    data, count = Data(listed=np.zeros(3, np.int64), listed_scores=np.zeros((3, 2))), 0
    for candidate, score in enumerate(
        [(5.0, 0.0), (1.0, 1.0), (7.0, 0.0), (2.0, 0.0), (9.0, 0.0), (6.0, 0.0)]
    ):
        count = shortlist(data, count, candidate, score)
    assert (count, data.listed.tolist()) == (3, [3, 0, 5])


def test_a_reflection_of_the_complex_by_hand():
    run = plane()
    shape = new_complex(run, True)
    for k, point in enumerate([(0.0, 0.0), (3.0, 0.0), (0.0, 3.0), (3.0, 5.0)]):
        shape.points[k], shape.scores[k, 0] = run.space.pack(point), sum(point)
    reflect(run.state, shape, 0, 3, 1)
    assert run.space.unpack(shape.points[3]) == pytest.approx([1 - 1.3 * 2, 1 - 1.3 * 4])
