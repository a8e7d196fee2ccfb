"""Your own algorithm as a compiled loop: late acceptance hill climbing (Burke and Bykov, 2017).

It runs on every problem, with the problem's fast moves where it has any.

metaopt solve qap random:n=30,seed=1 --algorithm late_acceptance.py:LateAcceptance --seconds 1
"""

import numpy as np

from metaopt import Algorithm, Data, Parameter
from metaopt import kernels as k


class LateAcceptance(Algorithm):
    parameters = {"length": Parameter(200, "moves to look back", low=1, high=100_000, log=True)}

    def prepare(self, run):  # the loop's memory; its fields are `data.genes` and `data.history`
        return Data(genes=run.new_genes(), history=np.zeros((self.params["length"], 2)))

    @k.kernel
    def loop(run, data):
        k.first_solution(run, data.genes)
        k.take(run, data.genes, k.evaluate(run, data.genes))
        data.history[:, 0], data.history[:, 1] = k.working_score(run)
        step = 0
        while k.running(run):
            k.renew_moves(run)
            kind, i, j = k.random_move(run)
            change = k.try_move(run, kind, i, j)
            if change[0] == k.NO_MOVE:
                continue
            cost, violation = k.working_score(run)
            candidate, past = (cost + change[0], violation + change[1]), data.history[step]
            if k.better(candidate, (past[0], past[1])) or not k.better((cost, violation), candidate):
                k.make_move(run, kind, i, j, change)
            past[0], past[1] = k.working_score(run)
            step = (step + 1) % len(data.history)
