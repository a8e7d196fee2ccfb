"""The job shop as a user would first write it: `evaluate` alone, and no hint of what matters in the order."""

import numpy as np

from metaopt import Data, Permutation, Problem, kernel


class JobShop(Problem):
    @classmethod
    def read(cls, path):
        """OR-Library's format: a row for each job, of pairs of machine and time."""
        return np.loadtxt([line for line in path.read_text().splitlines() if line[:1] != "#"][1:], int)

    def __init__(self, table):
        machine, time = table[:, 0::2], table[:, 1::2]
        jobs, machines = machine.shape
        self.space = Permutation(jobs * machines)
        self.data = Data(
            job=np.arange(jobs * machines) // machines,
            machine=machine,
            time=time,
            done=np.zeros(jobs, int),
            job_free=np.zeros(jobs, int),
            machine_free=np.zeros(machines, int),
        )

    @kernel
    def evaluate(data, x):
        """Each item stands for the next operation of its job, which starts as early as it can."""
        data.done[:], data.job_free[:], data.machine_free[:] = 0, 0, 0
        for item in x:
            job = data.job[item]
            step = data.done[job]
            machine = data.machine[job, step]
            end = max(data.job_free[job], data.machine_free[machine]) + data.time[job, step]
            data.done[job], data.job_free[job], data.machine_free[machine] = step + 1, end, end
        return data.job_free.max()
