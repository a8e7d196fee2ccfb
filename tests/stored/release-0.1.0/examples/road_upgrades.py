"""A problem whose `evaluate` is plain Python: which roads to upgrade, scored by scipy's shortest paths.

metaopt solve road_upgrades.py:Upgrades random:n=20,seed=1 --algorithm ga --evaluations 2000
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from metaopt import Binary, Objective, Problem


class Upgrades(Problem):
    objectives = (Objective("minutes"),)

    def __init__(self, network, share=0.25):  # `share` of the length can be upgraded: --option share=0.4
        self.roads, self.minutes = np.array(network["roads"]), np.array(network["minutes"])
        self.trips, self.budget = np.array(network["trips"]), share * self.minutes.sum()
        self.space = Binary(len(self.roads))

    @staticmethod
    def generate(n=20, seed=0):
        random = np.random.default_rng(seed)
        roads = [(town, other) for town in range(n) for other in (town + 1, town + 4) if other < n]
        return {
            "roads": roads,
            "minutes": random.integers(5, 40, len(roads)),
            "trips": random.integers(0, 100, (n, n)),
        }

    def evaluate(self, upgraded):  # no @kernel, so it runs in Python and may call anything
        starts, ends = self.roads.reshape(-1, 2).T.astype(np.int32)
        graph = csr_array((self.minutes * (1 - 0.5 * upgraded), (starts, ends)), shape=self.trips.shape)
        overspent = max(0.0, self.minutes @ upgraded - self.budget)
        return (self.trips * shortest_path(graph, directed=False)).sum(), overspent

    def decode(self, upgraded):
        return np.flatnonzero(upgraded).tolist()

    def encode(self, solution):
        return np.bincount(solution, minlength=len(self.roads))
