"""pymoo's genetic algorithm on the flow shop, set up as pymoo's manual does it.

metaopt solve flow-shop ta001 --algorithm examples/pymoo_solver.py --seconds 2
"""

import numpy as np
import scipy.spatial  # noqa: F401  pymoo would import it in its first generation, on the clock
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from metaopt import Parameter, Solver


class Makespans(Problem):
    def __init__(self, times):
        super().__init__(n_var=times.shape[1], n_obj=1, xl=0, xu=times.shape[1] - 1, vtype=int)
        self.times = times

    def _evaluate(self, orders, out, *args, **kwargs):
        ends = np.zeros(orders.shape)
        for row in self.times:
            work = row[orders].cumsum(axis=1)
            ends = work + np.maximum.accumulate(ends - work + row[orders], axis=1)
        out["F"] = ends[:, -1]


class PymooGa(Solver):
    parameters = {"population": Parameter(20, low=4, high=500, log=True)}

    def solve(self, times, run):
        search = GA(
            self.params["population"],
            sampling=PermutationRandomSampling(),
            crossover=OrderCrossover(),
            mutation=InversionMutation(),
        )
        search.setup(Makespans(times), termination=("n_gen", 10**9), seed=run.seed)
        best = np.inf
        while search.has_next() and (run.remaining or best == np.inf):
            search.next()
            if search.opt[0].F[0] < best:
                best = search.opt[0].F[0]
                run.report(search.opt[0].X + 1)
