"""Your own problem: order trucks at one loading dock so that the weighted lateness is least.

metaopt solve weighted_tardiness.py:Dock random:n=40,seed=1 --algorithm sa --seconds 1
metaopt sweep weighted_tardiness.toml --out results/dock
"""

import numpy as np

from metaopt import Data, Permutation, Problem, kernel


class Dock(Problem):
    pheromone = "positions"  # what matters is where a truck stands, not which one it follows

    def __init__(self, trucks):  # from a JSON file, or from `generate`
        self.space = Permutation(len(trucks["due"]))
        self.data = Data(**{name: np.array(trucks[name], float) for name in ("minutes", "due", "weight")})

    @staticmethod
    def generate(n=40, seed=0):
        random = np.random.default_rng(seed)
        minutes = random.integers(10, 60, n)
        return {
            "minutes": minutes,
            "due": random.integers(0, minutes.sum(), n) * 0.7,
            "weight": random.integers(1, 9, n),
        }

    @kernel
    def evaluate(data, order):
        clock = cost = 0.0
        for truck in order:
            clock += data.minutes[truck]
            cost += data.weight[truck] * max(0.0, clock - data.due[truck])
        return cost
