"""The job shop, by `evaluate` alone: a job's k-th occurrence stands for its k-th operation (Bierwirth, 1995).

metaopt solve job_shop.py:JobShop ft10 --algorithm sa --seconds 10    (a file of JSPLIB)
"""

import numpy as np

from metaopt import Data, InputError, Permutation, Problem, kernel
from metaopt.modelling import read_text


class JobShop(Problem):
    def __init__(self, instance):
        machines, times = np.array(instance["machines"]), np.array(instance["times"])
        jobs, steps = machines.shape
        self.space = Permutation(jobs, repeats=steps)
        counters = {"step": np.zeros(jobs, int), "ready": np.zeros(jobs, int), "free": np.zeros(steps, int)}
        self.data = Data(machines=machines, times=times, **counters)

    @classmethod
    def read(cls, path):
        rows = [line.partition("#")[0].split() for line in read_text(path).splitlines()]
        jobs, machines, *numbers = (int(word) for row in rows for word in row)
        pairs = np.array(numbers).reshape(jobs, machines, 2)
        if pairs.min() < 0 or pairs[..., 0].max() >= machines:
            raise InputError(f"{path}: machines run from 0 to {machines - 1}, and no time is negative")
        return {"machines": pairs[..., 0], "times": pairs[..., 1]}

    @kernel
    def evaluate(data, x):
        step, ready, free = data.step, data.ready, data.free
        step[:], ready[:], free[:] = 0, 0, 0
        for job in x:
            machine, time = data.machines[job, step[job]], data.times[job, step[job]]
            ready[job] = free[machine] = max(ready[job], free[machine]) + time
            step[job] += 1
        return ready.max()
