"""A noisy objective: an (s, S) inventory policy, scored by simulation (Veinott and Wagner, 1965).

metaopt solve inventory.py:Inventory random:mean=21 --algorithm ga --evaluations 5000
"""

import numpy as np

from metaopt import Data, Integer, Problem, kernel

HOLDING, SHORTAGE, ORDERING = 1, 9, 64
WARM_UP, PERIODS = 100, 100


class Inventory(Problem):
    noisy = True

    def __init__(self, instance):  # from a JSON file, or from `generate`
        self.space = Integer(2, [0, 1], [60, 120])  # s, and S - s
        self.data = Data(mean=float(instance["mean"]))

    @staticmethod
    def generate(mean=21.0):
        return {"mean": mean}

    @kernel
    def evaluate(data, x, run):
        """One replication. numpy's generator is seeded for it, as `run` is."""
        stock, cost = x[0] + x[1], 0.0
        for period in range(WARM_UP + PERIODS):
            if period == WARM_UP:
                cost = 0.0  # the full store at the start would make every policy look cheaper than it is
            if stock <= x[0]:
                stock, cost = x[0] + x[1], cost + ORDERING
            stock -= np.random.poisson(data.mean)
            cost += HOLDING * max(stock, 0) + SHORTAGE * max(-stock, 0)
        return cost / PERIODS
