"""The job shop, by `evaluate` alone: a job's k-th occurrence stands for its k-th operation (Bierwirth, 1995).

metaopt solve job_shop.py:JobShop ft10 --algorithm ls --seconds 10    (a file of JSPLIB)
"""

import numpy as np

from metaopt import Data, Permutation, Problem, kernel
from metaopt.modelling import Words, read_text


class JobShop(Problem):
    def __init__(self, instance):
        machines, times = np.array(instance["machines"]), np.array(instance["times"])
        jobs, steps = machines.shape
        self.space = Permutation(jobs, repeats=steps)
        step, ready, free = (np.zeros(size, int) for size in (jobs, jobs, machines.max() + 1))
        self.data = Data(machines=machines, times=times, step=step, ready=ready, free=free)

    @classmethod
    def read(cls, path):
        words = Words(path, enumerate((line.split("#")[0] for line in read_text(path).splitlines()), 1))
        jobs, machines = words.integer("the number of jobs", 1), words.integer("the number of machines", 1)
        pairs = words.integers(2 * jobs * machines, "the machines and times", 0).reshape(jobs, machines, 2)
        words.end()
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
