"""Capacitated vehicle routing, on CVRPLIB files with coordinates and the depot first.

metaopt solve examples/lists/cvrp.py:Routing X-n101-k25.vrp --algorithm alns --seconds 10
"""

import re

import numpy as np

from metaopt import Data, InputError, ListProblem, Lists, kernel
from metaopt.modelling import read_text


class Routing(ListProblem):
    @classmethod
    def read(cls, path):
        text = read_text(path)
        tables = dict(re.findall(r"(\w+)_SECTION([-+.\deE\s]+)(?=\n\s*[A-Z]|\Z)", text))
        if not re.search(r":\s*EUC_2D", text) or tables.get("DEPOT", "").split()[:1] != ["1"]:
            raise InputError("expected a whole EUC_2D file whose depot is node 1")
        demand = np.array(tables["DEMAND"].split(), float)[1::2]
        xy = np.array(tables["NODE_COORD"].split(), float).reshape(len(demand), 3)[:, 1:]
        return {"xy": xy, "demand": demand, "capacity": float(re.findall(r"CAPACITY\s*:\s*(\S+)", text)[0])}

    def __init__(self, instance):
        x, y = np.transpose(instance["xy"])
        distance = np.floor(np.hypot(x[:, None] - x, y[:, None] - y) + 0.5)
        self.space = Lists(len(x) - 1, len(x) - 1)
        self.data = Data(distance=distance, demand=instance["demand"], capacity=instance["capacity"])

    @kernel
    def cost(data, k, items):
        length, load, last = 0.0, 0.0, 0
        for item in items:
            length += data.distance[last, item + 1]
            load += data.demand[item + 1]
            last = item + 1
        return length + data.distance[last, 0], max(0.0, load - data.capacity)
