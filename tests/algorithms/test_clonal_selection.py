import numpy as np
import pytest

import metaopt
from metaopt import Binary, Data, Problem
from metaopt.algorithms.clonal_selection import clone_counts, count_replaced


def test_better_members_get_more_clones():
    assert clone_counts(10, 8, 2).tolist() == [8, 7, 6, 5, 4, 4, 3, 2, 2, 2]


@pytest.mark.parametrize(
    ("scores", "least", "count"),
    [
        ([(80, 0)] + [(105, 0)] * 4, 0, 3),  # 18 * (100 - 80) / 100
        ([(-120, 0)] + [(-95, 0)] * 4, 0, 3),
        ([(99, 0)] + [(100, 0)] * 4, 0, 0),
        ([(99, 0)] + [(100, 0)] * 4, 2, 2),
        ([(1, 8)] + [(1, 10.5)] * 4, 0, 3),
        ([(0, 0)] + [(9, 0)] * 9, 0, 5),  # the best member stays
    ],
)
def test_how_many_members_are_replaced(scores, least, count):
    data = Data(replacement=18.0, least_replaced=least, population=6)
    assert count_replaced(data, np.array(scores, float)) == count


class Trap(Problem):
    """Zeros are a local optimum, and all ones the global one."""

    def __init__(self, instance):
        self.space = Binary(8)

    def evaluate(self, x):
        return -1.0 if x.all() else float(x.sum())


def test_the_tabu_list_leads_a_clone_out_of_a_local_optimum():
    def best(tenure):
        params = {"population": 2, "steps": 12, "candidates": 100, "mutation_rate": 0.0, "tenure": tenure}
        return metaopt.solve(Trap, [], "clonal", evaluations=3000, params=params, initial=[0] * 8).objective

    assert (best(0), best(12)) == (0.0, -1.0)


@pytest.mark.parametrize("instance", ["liu-48-p8", "liu-48-p6"])
def test_it_solves_its_paper_s_instances_at_the_paper_s_settings(instance):
    result = metaopt.solve("freight-centre-location", instance, "clonal", evaluations=1_000_000)
    used = result.resolved_params
    assert (used["population"], used["steps"], used["replacement"]) == (25, 12, 18.0)
    assert result.gap == pytest.approx(0.0, abs=1e-6) and result.iterations >= 100
