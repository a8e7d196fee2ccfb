"""PyVRP."""

from pathlib import Path
from typing import Any

import numpy as np

from ..model.parameters import Parameter
from ..runs.task import Task
from .routing import Network, Reporter, RoutingPeer
from .solver import SolverRun


class PyVrp(RoutingPeer):
    """PyVRP's iterated local search (Wouda, Lan and Kool, 2024), for tsp, cvrp, vrptw, mdvrp and pdptw.

    Where fleet size comes first, a vehicle costs more than any routes are long.
    """

    name = "pyvrp"
    packages = ("pyvrp",)
    _imported_first = ("pyvrp",)
    parameters = {
        "neighbours": Parameter(50, "neighbours of a customer in the local search", low=1, tune=(10, 100)),
        "history": Parameter(300, "length of the late-acceptance list", low=1, log=True, tune=(10, 5000)),
        "perturbations": Parameter(25, "the most changes in one kick", low=1, tune=(5, 60)),
        "feasible_share": Parameter(
            0.65, "share of feasible solutions that penalties aim at", low=0.0, high=1.0
        ),
    }

    def _instance_for_solve(self, task: Task, folder: Path) -> tuple[Network, Any]:
        network = Network(task)
        return network, _problem_data(network)

    def solve(self, instance: tuple[Network, Any], run: SolverRun) -> object:
        import pyvrp
        from pyvrp.search import NeighbourhoodParams, PerturbationParams

        (network, data), reporter = instance, Reporter(run)

        def customer(stop: Any) -> int:
            return (
                stop.idx if network.pairs is None else int(network.pairs[stop.idx, int(stop.is_delivery())])
            )

        def read(found: Any) -> object:
            return network.solution(
                (route.start_depot(), [customer(stop) for stop in route if not stop.is_depot()])
                for route in found.routes()
            )

        class Callbacks(pyvrp.IteratedLocalSearchCallbacks):
            is_told = False

            def on_best(self, best: Any) -> None:
                self.is_told = False

            def on_iteration(self, current: Any, candidate: Any, best: Any, cost_evaluator: Any) -> None:
                self.is_told = self.is_told or reporter.offer(lambda: read(best))

        params = pyvrp.SolveParams(
            ils=pyvrp.IteratedLocalSearchParams(history_length=self.params["history"], callbacks=Callbacks()),
            penalty=pyvrp.PenaltyParams(target_feasible=self.params["feasible_share"]),
            neighbourhood=NeighbourhoodParams(num_neighbours=self.params["neighbours"]),
            perturbation=PerturbationParams(max_perturbations=self.params["perturbations"]),
        )
        found = pyvrp.solve(data, lambda _: not run.remaining, run.seed % 2**32, False, params=params)
        return read(found.best)


def _problem_data(network: Network) -> Any:
    import pyvrp

    size, demand = network.customers, network.demand.tolist()
    ready, due, service = network.ready.tolist(), network.due.tolist(), network.service.tolist()

    def window(node: int, prefix: str = "") -> dict[str, Any]:
        return {f"{prefix}tw_early": ready[node], f"{prefix}tw_late": due[node]} if network.is_timed else {}

    def visit(node: int, prefix: str = "") -> dict[str, Any]:
        return window(node, prefix) | (
            {f"{prefix}service_duration": service[node]} if network.is_timed else {}
        )

    def shift(depot: int) -> dict[str, Any]:
        longest = {"shift_duration": int(network.duration[depot])} if network.is_timed else {}
        return window(size + depot) | longest

    clients, shipments = [], []
    if network.pairs is None:
        clients = [pyvrp.Client(k, [demand[k]], **visit(k)) for k in range(size)]
    else:
        shipments = [
            pyvrp.Shipment(a, b, amount=[demand[a]], **visit(a, "pickup_"), **visit(b, "delivery_"))
            for a, b in network.pairs.tolist()
        ]
    fleet = [
        pyvrp.VehicleType(
            min(limit or size, size),
            [int(network.capacity[k])],
            k,
            k,
            network.vehicle_cost,
            **shift(k),
        )
        for k, limit in enumerate(network.vehicles)
    ]
    points = np.zeros((len(demand), 2)) if network.points is None else network.points
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in points],
        clients,
        [pyvrp.Depot(size + k, **window(size + k)) for k in range(network.depots)],
        fleet,
        [network.distance],
        [network.travel if network.is_timed else np.zeros_like(network.travel)],
        shipments=shipments,
    )
