"""The noisy inventory model of examples/ against its exact cost, at default parameters.

    python benchmarks/inventory.py

Targets, for `ga` at 5,000 evaluations: the true cost is within 1 % of the optimum, and for 9 of the seeds 0 to 9 inside
the reported 95 % interval. The other algorithms, and `ga` on a hundred further seeds, are for comparison.
"""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import poisson

import metaopt

MODEL = f"{Path(__file__).parents[1] / 'examples' / 'inventory.py'}:Inventory"
MEAN, EVALUATIONS = 21, 5000
RUNS = [*((name, range(10)) for name in ("ga", "aco", "hs", "sa", "ls")), ("ga", range(1000, 1100))]


@cache
def true_cost(level: int, span: int) -> float:
    """Per period in the long run, by renewal theory (Veinott and Wagner, 1965), for s = level and S = s + span."""
    demands = np.arange(300)
    chances, visits = poisson.pmf(demands, MEAN), np.zeros(span)
    for used in range(span):
        visits[used] = ((used == 0) + chances[used:0:-1] @ visits[:used]) / (1 - chances[0])
    left = level + span - np.arange(span)[:, None] - demands
    return float((64 + visits @ (np.maximum(left, -9 * left) @ chances)) / visits.sum())


def main() -> None:
    optimum = min(true_cost(level, span) for level in range(61) for span in range(1, 121))
    print(
        f"optimum {optimum:.3f}\nalgorithm seeds  mean gap %  worst gap %  reported - true  standard error  inside"
    )
    for name, seeds in RUNS:
        results = [metaopt.solve(MODEL, {"mean": MEAN}, name, evaluations=EVALUATIONS, seed=k) for k in seeds]
        costs = np.array([true_cost(*each.solution) for each in results])
        reported, errors = np.array([(each.objective, each.standard_error) for each in results]).T
        gaps, inside = 100 * (costs / optimum - 1), (abs(reported - costs) <= 1.96 * errors).sum()
        print(
            f"{name:9} {len(seeds):5} {gaps.mean():11.2f} {gaps.max():12.2f} {(reported - costs).mean():16.3f} "
            f"{errors.mean():15.3f} {inside:7}"
        )


if __name__ == "__main__":
    main()
