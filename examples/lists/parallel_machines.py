"""Unrelated parallel machines with set-up times between jobs; the makespan counts. Files are JSON.

metaopt solve examples/lists/parallel_machines.py:Machines random:n=100,m=10 --algorithm alns --seconds 10
"""

import numpy as np

from metaopt import Data, ListProblem, Lists, Objective, kernel


class Machines(ListProblem):
    objectives = [Objective("makespan")]
    combine = "max"

    @staticmethod
    def generate(n=100, m=10, longest_setup=49, seed=1):
        """Uniform times, as in Vallada and Ruiz (2011). A machine's first job needs no set-up."""
        random = np.random.default_rng(seed)
        return {
            "time": random.integers(1, 100, (m, n)),
            "setup": random.integers(1, longest_setup + 1, (m, n, n)),
        }

    def __init__(self, instance):
        self.data = Data(time=instance["time"], setup=instance["setup"])
        machines, jobs = self.data.time.shape
        self.space = Lists(jobs, machines)

    @kernel
    def cost(data, k, items):
        end = 0
        for place, job in enumerate(items):
            end += data.time[k, job] + (data.setup[k, items[place - 1], job] if place else 0)
        return end
