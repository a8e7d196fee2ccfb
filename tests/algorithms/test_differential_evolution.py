import random

import numpy as np
import pytest
from scipy.stats import ks_2samp

import metaopt
from metaopt import Problem, Real
from metaopt.algorithms.differential_evolution import make_trial
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run


def cost(x):
    return sum((gene - 0.3) ** 2 for gene in x)


class Bowl(Problem):
    def __init__(self, instance):
        self.space = Real(4, 0.0, 1.0)

    def evaluate(self, x):
        return cost(x.tolist())


def trials(keys, rate=1.0, factor=0.5, **params):
    """Those of member 0, where member 1 is the best. Each member has one value in all its keys."""
    run = Run(load_problem(Bowl, []), Budget(1), 0)
    data = load_algorithm("de", {"population": 4, "adaptation": 0.0} | params).prepare(run)
    data.keys[:], data.controls[:] = np.array(keys)[:, None], (factor, rate)
    found = set()
    for _ in range(400):
        make_trial(run.state, data, 0, 1)
        found.add(tuple(data.trial_keys[0].round(9).tolist()))
    return found


@pytest.mark.parametrize(
    ("base", "values"),
    [("rand", {0.6, 0.3, 0.5}), ("best", {0.6, 0.5, 0.7}), ("current-to-best", {0.4, 0.3, 0.5})],
)
def test_the_mutant_is_the_base_plus_half_a_difference(base, values):
    assert trials([0.2, 0.6, 0.4, 0.4], base=base) == {(value,) * 4 for value in values}


def test_a_key_that_would_leave_its_range_goes_halfway_to_the_bound():
    assert {each[0] for each in trials([0.2, 0.9, 0.1, 0.1], factor=1.0)} == {0.9, 0.1}
    assert {each[0] for each in trials([0.2, 0.1, 0.9, 0.9], factor=1.0)} == {0.1, 0.6}


def test_crossover_takes_at_least_one_key_and_if_exponential_a_run_of_them():
    def masks(**params):
        return {
            "".join(str(int(key == 0.6)) for key in each) for each in trials([0.2, 0.6, 0.6, 0.6], **params)
        }

    assert masks(rate=0.0) == {"1000", "0100", "0010", "0001"}
    assert len(masks(rate=0.5)) == 15
    assert masks(rate=0.5) - masks(rate=0.5, crossover="exponential") == {"1010", "0101"}


def plain_evolution(seed):
    draw = random.Random(seed)
    members = [[draw.random() for _ in range(4)] for _ in range(15)]
    for _ in range(20):
        offspring = []
        for own in members:
            a, b, c = draw.sample([each for each in members if each is not own], 3)
            trial, forced = own[:], draw.randrange(4)
            for k in range(4):
                if k == forced or draw.random() < 0.9:
                    value = a[k] + 0.5 * (b[k] - c[k])
                    trial[k] = own[k] / 2 if value < 0 else (own[k] + 1) / 2 if value > 1 else value
            offspring.append(min(trial, own, key=cost))
        members = offspring
    return min(map(cost, members))


def test_without_adaptation_it_is_distributed_as_plain_python():
    def likeness(**changes):
        params = {"population": 15, "adaptation": 0.0} | changes
        ours = [
            metaopt.solve(Bowl, [], "de", evaluations=315, seed=seed, params=params) for seed in range(60)
        ]
        assert {each.iterations for each in ours} == {20}
        return ks_2samp([each.objective for each in ours], plain).pvalue

    plain = [plain_evolution(seed) for seed in range(60)]
    assert likeness() > 0.01 and likeness(scale_factor=0.8) < 0.01
