"""Your own algorithm in plain Python: differential evolution (Storn and Price, 1997).

metaopt solve continuous rastrigin --algorithm differential_evolution.py:Evolution --evaluations 50000
"""

import numpy as np

from metaopt import Algorithm, InputError, Parameter, Real


class Evolution(Algorithm):
    parameters = {  # these are checked, logged and tuned for you
        "population": Parameter(30, low=4, high=200),
        "weight": Parameter(0.5, low=0.1, high=1.0),
        "crossover": Parameter(0.2, low=0.0, high=1.0),
    }

    def require(self, task):
        super().require(task)
        if not isinstance(task.problem.space, Real):
            raise InputError("differential evolution needs a space of reals")

    def search(self, run):
        space, random, size = run.space, run.random, self.params["population"]
        x = np.array([run.first_solution()] + [space.sample(random) for _ in range(size - 1)])
        cost, violation, _ = run.evaluate(x)
        while True:  # `run.evaluate` ends the search when the budget is spent
            a, b, c = (random.permutation(x) for _ in range(3))
            crossed = random.random(x.shape) < self.params["crossover"]
            crossed[range(size), random.integers(space.size, size=size)] = True
            trial = np.where(crossed, a + self.params["weight"] * (b - c), x).clip(space.low, space.high)
            new = run.evaluate(trial)
            won = (new.violation < violation) | ((new.violation == violation) & (new.cost <= cost))
            x[won], cost[won], violation[won] = trial[won], new.cost[won], new.violation[won]
