"""HGS-CVRP, through hygese."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..files.errors import InputError
from ..model.parameters import Parameter
from ..runs.task import Task
from .routing import RoutingPeer
from .solver import SolverRun


class Hgs(RoutingPeer):
    """Hybrid genetic search (Vidal, 2022), for cvrp with symmetric distances.

    It counts CPU time, and gives its solution only at the end.
    """

    name = "hgs"
    packages = ("hygese",)
    _imported_first = ("hygese",)
    _problems = ("cvrp",)
    _fewest = 3
    parameters = {
        "neighbours": Parameter(20, "neighbours of a customer in the local search", low=1, tune=(5, 60)),
        "population": Parameter(25, "the least size of a population", low=2, log=True, tune=(5, 100)),
        "generation": Parameter(40, "children between two selections", low=1, log=True, tune=(5, 150)),
        "elite": Parameter(4, "solutions that survive whatever their diversity", low=1, tune=(1, 10)),
        "feasible_share": Parameter(
            0.2, "share of feasible solutions that penalties aim at", low=0.0, high=1.0
        ),
    }

    def require(self, task: Task) -> None:
        super().require(task)
        matrix = task.problem.instance.places.matrix
        if matrix is not None and not np.array_equal(matrix, matrix.T):
            raise InputError("hgs needs distances that are the same in both directions")

    def _instance_for_solve(self, task: Task, folder: Path) -> dict[str, Any]:
        problem: Any = task.problem
        instance, (limit,) = problem.instance, problem.limits
        distance, demand = np.roll(instance.places.table(), 1, axis=(0, 1)), np.roll(instance.demand, 1)
        demand[0], load_scale = 0, _scale(demand)
        data = {
            "distance_matrix": distance * _scale(distance),
            "demands": demand * load_scale,
            "vehicle_capacity": instance.depots[0].capacity * load_scale,
        }
        if (drawing := instance.places.drawing()) is not None:  # for SWAP*
            data["x_coordinates"], data["y_coordinates"] = (np.roll(axis - axis.min(), 1) for axis in drawing)
        return data | ({"num_vehicles": min(limit, instance.customers)} if limit else {})

    def solve(self, instance: dict[str, Any], run: SolverRun) -> object:
        import hygese

        settings = hygese.AlgorithmParameters(
            nbGranular=self.params["neighbours"],
            mu=self.params["population"],
            lambda_=self.params["generation"],
            nbElite=self.params["elite"],
            targetFeasible=self.params["feasible_share"],
            seed=run.seed % (2**31 - 2) + 1,  # its generator takes 0 for 1
            timeLimit=run.seconds,
            useSwapStar="x_coordinates" in instance,
        )
        return hygese.Solver(settings, verbose=False).solve_cvrp(instance).routes or None


def _scale(values: np.ndarray) -> float:
    """HGS refuses a largest value outside 0.1 to 100,000. A power of two rounds nothing."""
    most = float(values.max())
    return 1.0 if most == 0 or 1 <= most <= 1e5 else 2.0 ** math.floor(math.log2(1000 / most))
