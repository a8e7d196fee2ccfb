"""Routing with time windows, on VRPLIB files, where a customer who is left out costs a prize."""

import re

import numpy as np

from metaopt import Data, ListProblem, Lists, kernel
from metaopt.modelling import read_text


class PrizeCollecting(ListProblem):
    @classmethod
    def read(cls, path):
        text = read_text(path)
        tables = dict(re.findall(r"(\w+)_SECTION([-+.\deE\s]+)(?=\n\s*[A-Z]|\Z)", text))
        del tables["DEPOT"]  # it comes last, so a file that is cut off fails here
        found = {name: np.loadtxt(rows.strip().splitlines())[:, 1:].T for name, rows in tables.items()}
        return found | {name: float(value) for name, value in re.findall(r"(\w+)\s*:\s*([\d.]+)\s", text)}

    def __init__(self, file):
        (x, y), (demand,), (ready, due) = file["NODE_COORD"], file["DEMAND"], 10 * file["TIME_WINDOW"]
        leg = np.floor(10 * np.hypot(x[:, None] - x, y[:, None] - y))  # in tenths, so that sums are exact
        stay, most = 10 * file["SERVICE_TIME"], file["CAPACITY"]
        self.space = Lists(len(x) - 1, int(file["VEHICLES"]), optional=True)
        self.left_out = file["PRIZE"][0, 1:]
        self.data = Data(leg=leg, demand=demand, ready=ready, due=due, stay=stay, most=most)

    @kernel
    def cost(data, k, items):
        length, load, clock, last = 0.0, 0.0, data.ready[0], 0
        for place in range(len(items) + 1):
            stop = items[place] + 1 if place < len(items) else 0
            length += data.leg[last, stop]
            load += data.demand[stop]
            clock = max(clock + data.leg[last, stop], data.ready[stop])
            if clock > data.due[stop] or load > data.most:
                return np.inf
            clock, last = clock + data.stay, stop
        return length / 10
