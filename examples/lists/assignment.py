"""Generalised assignment, on OR-Library files: each job goes to one agent, whose capacity it uses.

metaopt solve examples/lists/assignment.py:Assignment d05100 --algorithm alns --seconds 10
"""

from metaopt import Data, ListProblem, Lists, kernel
from metaopt.modelling import Words


class Assignment(ListProblem):
    @classmethod
    def read(cls, path):
        words = Words(path)
        agents, jobs = words.integer("the number of agents", 1), words.integer("the number of jobs", 0)
        price, use = words.numbers(2 * agents * jobs, "costs and uses").reshape(2, agents, jobs)
        capacity = words.numbers(agents, "capacities")
        words.end()
        return {"price": price, "use": use, "capacity": capacity}

    def __init__(self, instance):
        self.data = Data(**instance)
        agents, jobs = self.data.price.shape
        self.space = Lists(jobs, agents, ordered=False)

    @kernel
    def cost(data, k, items):
        price = use = 0.0
        for job in items:
            price += data.price[k, job]
            use += data.use[k, job]
        return price, max(0.0, use - data.capacity[k])
