"""Routing with a heterogeneous fleet, on VRPLIB files that give each vehicle's capacity and costs in cents.

metaopt solve examples/lists/mixed_fleet.py:MixedFleet X115-HVRP.vrp --algorithm alns --seconds 10
"""

import re

import numpy as np

from metaopt import Data, ListProblem, Lists, kernel
from metaopt.modelling import read_text


class MixedFleet(ListProblem):
    @classmethod
    def read(cls, path):
        tables = dict(re.findall(r"(\w+)_SECTION([-+.\deE\s]+)(?=\n\s*[A-Z]|\Z)", read_text(path)))
        del tables["DEPOT"]  # it comes last, so a file that is cut off fails here
        return {name: np.loadtxt(text.strip().splitlines(), ndmin=2)[:, 1:] for name, text in tables.items()}

    def __init__(self, tables):
        (x, y), (demand,), (capacity,) = tables["NODE_COORD"].T, tables["DEMAND"].T, tables["CAPACITY"].T
        fixed = np.ravel(tables.get("VEHICLES_FIXED_COST", 0 * capacity)) / 100
        rate = np.ravel(tables["VEHICLES_UNIT_DISTANCE_COST"]) / 100
        distance = np.hypot(x[:, None] - x, y[:, None] - y)
        self.space = Lists(len(x) - 1, len(capacity))
        self.data = Data(distance=distance, demand=demand, capacity=capacity, fixed=fixed, rate=rate)

    @kernel
    def cost(data, k, items):
        length, load, last = 0.0, 0.0, 0
        for item in items:
            length += data.distance[last, item + 1]
            load += data.demand[item + 1]
            last = item + 1
        cost = data.fixed[k] * (len(items) > 0) + data.rate[k] * (length + data.distance[last, 0])
        return cost, max(0.0, load - data.capacity[k])
