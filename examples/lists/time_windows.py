"""Vehicle routing with time windows, on Solomon's files. Legs are cut to one decimal, and distance counts.

metaopt solve examples/lists/time_windows.py:TimeWindows R101.txt --algorithm alns --seconds 10
"""

import numpy as np

from metaopt import Data, ListProblem, Lists, kernel
from metaopt.modelling import read_text


class TimeWindows(ListProblem):
    @classmethod
    def read(cls, path):
        rows = [line.split() for line in read_text(path).split("VEHICLE", 1)[1].splitlines()]
        (vehicles, capacity), *stops = [row for row in rows if row and row[0].isdigit()]
        return {"vehicles": int(vehicles), "capacity": float(capacity), "stops": np.array(stops, float)}

    def __init__(self, instance):
        _, x, y, demand, *times = np.transpose(instance["stops"])
        ready, due, service = 10 * np.array(times)  # in tenths, so that sums are exact
        leg = np.floor(10 * np.hypot(x[:, None] - x, y[:, None] - y))
        self.space = Lists(len(x) - 1, instance["vehicles"])
        self.data = Data(
            leg=leg, demand=demand, ready=ready, due=due, stay=service, most=instance["capacity"]
        )

    @kernel
    def cost(data, k, items):
        length, load, clock, late, last = 0.0, 0.0, data.ready[0], 0.0, 0
        for place in range(len(items) + 1):
            stop = items[place] + 1 if place < len(items) else 0
            length += data.leg[last, stop]
            load += data.demand[stop]
            clock = max(clock + data.leg[last, stop], data.ready[stop])
            late += max(0.0, clock - data.due[stop])
            clock, last = min(clock, data.due[stop]) + data.stay[stop], stop
        return length / 10, late / 10 + max(0.0, load - data.most)
