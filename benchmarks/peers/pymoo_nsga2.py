"""pymoo's NSGA-II on real variables. Through `run.evaluate`, its count and its front are kept as ours are."""

from typing import Any

import numpy as np
import scipy.spatial  # noqa: F401  pymoo would import it in its first generation, on the clock
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from metaopt import Algorithm, Parameter, Run


class PymooNsga2(Algorithm):
    finds_fronts = True
    parameters = {"population": Parameter(100, low=4)}

    def search(self, run: Run) -> None:
        class Scored(Problem):
            def _evaluate(self, rows: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
                out["F"] = run.evaluate(rows)[2]

        problem = Scored(n_var=run.space.size, n_obj=len(run.problem.objectives), xl=0.0, xu=1.0)
        seed = int(run.random.integers(2**31))
        minimize(problem, NSGA2(pop_size=self.params["population"]), ("n_gen", 10**9), seed=seed)
