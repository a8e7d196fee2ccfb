"""What the routing peers share: our routing problems in whole numbers, and the way back."""

import math
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..files.errors import InputError
from ..runs.task import Task
from .solver import Solver, SolverRun

MOST_IN_MATRIX = 6000


def whole_scale(values: Iterable[np.ndarray], largest: float) -> float:
    """The least power of ten that makes the values whole, or else the greatest that keeps them below `largest`."""
    arrays = [each[np.isfinite(each)] for each in values]
    most = max(float(np.abs(each).max(initial=0)) for each in arrays) or 1.0
    limit = math.floor(math.log10(largest / most))
    for power in range(max(limit, 0) + 1):
        if all(np.abs(each * 10**power - np.rint(each * 10**power)).max(initial=0) < 1e-6 for each in arrays):
            return 10.0**power
    return 10.0**limit


def _up(values: Any) -> Any:
    return np.ceil(np.asarray(values) - 1e-6).astype(np.int64)


def _down(values: Any) -> Any:
    return np.floor(np.minimum(values, 2.0**50) + 1e-6).astype(np.int64)


class Network:
    """Customers come first and depots last; a tour's last city is its depot.

    Where a number cannot be made whole, times and loads are rounded to the safe side, so that whatever is
    feasible here passes the check.

    Attributes
    ----------
    exact
        The distances as the problem has them.
    distance, travel
        Scaled, as costs and as times.
    vehicles
        For each depot the most vehicles, or None.
    """

    def __init__(self, task: Task) -> None:
        problem: Any = task.problem
        self._name = task.problem_name
        instance = None if self._name == "tsp" else problem.instance
        places = instance.places if instance else problem.places
        self.exact = problem._rounded(places.table()) if instance else places.table()
        nodes, depots = len(places), instance.depots if instance else []
        self.customers, self.depots = nodes - (len(depots) or 1), len(depots) or 1
        self.points = None if (drawing := places.drawing()) is None else np.column_stack(drawing)
        self.vehicles: list[int | None] = problem.limits if instance else [1]
        self.pairs = instance.pairs if instance else None

        windows = instance.windows if instance else None
        service = np.zeros(nodes) if not instance or instance.service is None else instance.service
        durations = np.array([depot.duration or math.inf for depot in depots] or [math.inf])
        self.is_timed = windows is not None or bool(np.isfinite(durations).any())
        windows = np.tile([0.0, math.inf], (nodes, 1)) if windows is None else windows
        times = [windows, service, durations] if self.is_timed else []
        scale = max(whole_scale([self.exact], 1e7), whole_scale([np.zeros(1), *times], 1e7) if times else 0)
        self.distance, self.travel = np.rint(self.exact * scale).astype(np.int64), _up(self.exact * scale)
        self.ready, self.due = _up(windows[:, 0] * scale), _down(windows[:, 1] * scale)
        self.due = np.maximum(self.due, self.ready)
        self.service, self.duration = _up(service * scale), _down(durations * scale)
        self.service[self.customers :] = 0
        self.vehicle_cost = round(problem.fleet_weight * scale)

        demand = instance.demand if instance else np.zeros(nodes)
        capacity = np.array([depot.capacity for depot in depots] or [0.0])
        # Loads grow with the distances, since a peer's penalties for them have a ceiling.
        scale = max(whole_scale([demand, capacity], 1e9), scale)
        self.demand = np.sign(demand).astype(np.int64) * _up(np.abs(demand) * scale)
        self.demand[self.customers :] = 0
        self.capacity = _down(capacity * scale)

    def solution(self, routes: Iterable[tuple[int, list[int]]]) -> object:
        """From each route's depot and customers, both counted from 0."""
        trips = [(depot + 1, [customer + 1 for customer in route]) for depot, route in routes if route]
        if self._name == "tsp":
            return from_first([*(city for _, route in trips for city in route), self.customers + 1])
        if self._name == "mdvrp":
            return [{"depot": depot, "customers": route} for depot, route in trips]
        return [route for _, route in trips]


def from_first(tour: list[int]) -> list[int]:
    first = tour.index(min(tour))
    return tour[first:] + tour[:first]


class Reporter:
    """Reports take at most a fiftieth of the solver's time."""

    def __init__(self, run: SolverRun) -> None:
        self._run, self._next = run, 0.0

    def offer(self, solution: Callable[[], object]) -> bool:
        """Whether it was reported."""
        if time.process_time() < self._next:
            return False
        start = time.process_time()
        self._run.report(solution())
        self._next = start + 50 * (time.process_time() - start)
        return True


class RoutingPeer(Solver):
    _problems: ClassVar[tuple[str, ...]] = ("tsp", "cvrp", "vrptw", "mdvrp", "pdptw")
    _fewest: ClassVar[int] = 2

    def require(self, task: Task) -> None:
        if task.code or task.problem_name not in self._problems:
            own = "your own " if task.code else ""
            raise InputError(
                f"{self.name} cannot solve {own}{task.problem_name}; it takes {', '.join(self._problems)}"
            )
        if not task.goal.is_default:
            raise InputError(f"{self.name} cannot take the options {task.goal.key}")
        nodes = task.problem.size + (task.problem_name != "tsp")
        if nodes < self._fewest:
            raise InputError(f"{self.name} needs at least {self._fewest} places, not {nodes}")
        if nodes > MOST_IN_MATRIX and self._needs_matrix(task):
            raise InputError(
                f"{self.name} is given all distances, so it takes {MOST_IN_MATRIX:,} places at most, not {nodes:,}"
            )
        super().require(task)

    def _needs_matrix(self, task: Task) -> bool:
        return True

    def _instance_for_solve(self, task: Task, folder: Path) -> Any:
        return Network(task)
