import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaopt.algorithms.annealing import GEOMETRIC, LINEAR, LUNDY_MEES, cooled
from metaopt.algorithms.operators.population import rank
from metaopt.algorithms.operators.variation import edge_crossover, order_crossover, partially_mapped_crossover
from metaopt.kernels import Data
from metaopt.search.randomness import random_fields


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
