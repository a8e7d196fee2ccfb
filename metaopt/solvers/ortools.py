"""The routing library of OR-Tools."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from ..model.parameters import Parameter
from ..runs.task import Task
from .routing import Network, Reporter, RoutingPeer
from .solver import SolverRun


class _Model(NamedTuple):
    network: Network
    nodes: Any
    routing: Any
    homes: list[int]
    """Each vehicle's depot."""


class OrTools(RoutingPeer):
    """The routing library of Google's OR-Tools, for tsp, cvrp, vrptw, mdvrp and pdptw.

    Its guided local search draws no random numbers, so all seeds take the same course. It proves no bound.
    """

    name = "ortools"
    packages = ("ortools",)
    _imported_first = ("ortools.constraint_solver.pywrapcp", "ortools.constraint_solver.routing_enums_pb2")
    parameters = {
        "metaheuristic": Parameter(
            "guided_local_search",
            "what leads out of a local optimum",
            choices=("guided_local_search", "simulated_annealing", "tabu_search"),
        ),
        "first_solution": Parameter(
            "parallel_cheapest_insertion",
            "the construction",
            choices=(
                "parallel_cheapest_insertion",
                "path_cheapest_arc",
                "savings",
                "local_cheapest_insertion",
            ),
        ),
        "penalty": Parameter(
            0.1,
            "weight of an arc's penalties",
            low=0.001,
            high=10.0,
            log=True,
            tune=(0.01, 1.0),
            when={"metaheuristic": ("guided_local_search",)},
        ),
    }

    def _instance_for_solve(self, task: Task, folder: Path) -> _Model:
        return _model(Network(task))

    def solve(self, instance: _Model, run: SolverRun) -> object:
        from ortools.constraint_solver import pywrapcp
        from ortools.constraint_solver import routing_enums_pb2 as names

        (network, nodes, routing, homes), reporter = instance, Reporter(run)

        def read(value: Any) -> object:
            routes = []
            for vehicle, home in enumerate(homes):
                route, index = [], routing.Start(vehicle)
                while not routing.IsEnd(index := value(routing.NextVar(index))):
                    route.append(nodes.IndexToNode(index))
                routes.append((home, route))
            return network.solution(routes)

        # It holds on to an improvement that came too soon after the last report.
        best, told = routing.solver().BestValueSolutionCollector(False), math.inf

        def on_solution() -> None:
            nonlocal told
            cost = best.ObjectiveValue(0) if best.SolutionCount() else math.inf
            if cost < told and reporter.offer(lambda: read(lambda variable: best.Value(0, variable))):
                told = cost

        search = pywrapcp.DefaultRoutingSearchParameters()
        search.first_solution_strategy = getattr(
            names.FirstSolutionStrategy, self.params["first_solution"].upper()
        )
        search.local_search_metaheuristic = getattr(
            names.LocalSearchMetaheuristic, self.params["metaheuristic"].upper()
        )
        search.guided_local_search_lambda_coefficient = self.params["penalty"]
        search.time_limit.FromMicroseconds(math.ceil(run.seconds * 1e6))
        routing.AddSearchMonitor(best)
        routing.AddAtSolutionCallback(on_solution)
        routing.CloseModelWithParameters(search)
        best.Add([routing.NextVar(index) for index in range(routing.Size())])
        best.AddObjective(routing.CostVar())
        routing.solver().ReSeed(run.seed % 2**31)
        found = routing.SolveWithParameters(search)
        return found and read(found.Value)


def _model(network: Network) -> _Model:
    from ortools.constraint_solver import pywrapcp

    size = network.customers
    homes = [depot for depot in range(network.depots) for _ in range(_vehicles(network, depot))]
    ends = [size + depot for depot in homes]
    nodes = pywrapcp.RoutingIndexManager(size + network.depots, len(homes), ends, ends)
    routing = pywrapcp.RoutingModel(nodes)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(network.distance.tolist()))
    routing.SetFixedCostOfAllVehicles(network.vehicle_cost)
    if network.demand.any():
        loads = routing.RegisterUnaryTransitVector(network.demand.tolist())
        routing.AddDimensionWithVehicleCapacity(loads, 0, network.capacity[homes].tolist(), True, "load")
    if network.is_timed:
        times = routing.RegisterTransitMatrix((network.travel + network.service[:, None]).tolist())
        routing.AddDimension(times, int(network.due.max()), int(network.due.max()), False, "time")
        clock = routing.GetDimensionOrDie("time")
        stops = [(nodes.NodeToIndex(node), node) for node in range(size)]
        for vehicle, home in enumerate(homes):
            stops += [(routing.Start(vehicle), size + home), (routing.End(vehicle), size + home)]
            if network.duration[home] < network.due.max():
                clock.SetSpanUpperBoundForVehicle(int(network.duration[home]), vehicle)
        for index, node in stops:
            clock.CumulVar(index).SetRange(int(network.ready[node]), int(network.due[node]))
    for pair in [] if network.pairs is None else network.pairs.tolist():
        pickup, delivery = map(nodes.NodeToIndex, pair)
        routing.AddPickupAndDelivery(pickup, delivery)
        routing.solver().Add(routing.VehicleVar(pickup) == routing.VehicleVar(delivery))
        routing.solver().Add(clock.CumulVar(pickup) <= clock.CumulVar(delivery))
    if network.demand.any() or network.is_timed:
        # With a tight fleet it would find no start at all, unless it may leave customers out at first.
        price = 2 * (network.vehicle_cost + size * int(network.distance.max())) + 1
        for node in range(size):
            routing.AddDisjunction([nodes.NodeToIndex(node)], price)
    return _Model(network, nodes, routing, homes)


def _vehicles(network: Network, depot: int) -> int:
    """Idle vehicles slow it down, so a free fleet gets about a third more than its loads need, as in HGS."""
    enough = network.customers
    if not network.is_timed and network.vehicles[depot] is None:
        enough = math.ceil(1.3 * network.demand.sum() / max(network.capacity[depot], 1)) + 3
        enough += int((2 * network.demand > network.capacity[depot]).sum())
    return min(network.vehicles[depot] or enough, network.customers)
