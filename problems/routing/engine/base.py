"""The base of the routing problems: it turns a `Network` and `Rules` into the problem contract."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from metaopt import Categorical, InputError, Mixed, Permutation, Problem
from metaopt.kernels import Data

from .arcs import Formula
from .descent import descent_kernels
from .exchange import exchange_kernel, new_exchange
from .focus import new_focus
from .moves import KINDS
from .network import Network, Rules, allow, network_data, new_plan
from .rebuilding import RECREATES, rebuilding_kernels
from .ruin import RUIN_SIZE, RUINS
from .tours import FIRST, GO_ON, LEAVE_OUT, desirability, tour_kernels

Route = tuple[int, list[int]]
"""A vehicle type and its customers, both as the network numbers them."""
_NO_RULES = Rules()


class RoutingProblem(Problem):
    revision = 2
    exact_store = False
    ruin_operators, recreate_operators, ruin_size = RUINS, RECREATES, RUIN_SIZE
    desirability = desirability

    def set_up(self, network: Network, rules: Rules = _NO_RULES, rule_data: Data | None = None) -> None:
        """Set the space, the data and every kernel. Where fleet size comes first, set `fleet_weight` before."""
        rules = rules._replace(
            is_large=isinstance(network.distance, Formula), is_paired=network.pairs is not None
        )
        net, size = network_data(network, rules), network.customers
        net.fixed_cost[:] += self.fleet_weight
        hinted = network.needs_hints or not net.splits
        self.space = Mixed(Permutation(size), Categorical(size if hinted else 0, FIRST + len(network.fleet)))
        self.moves = KINDS, size, max(net.near.shape[1], 2 * len(network.fleet) + 1)
        self.neighbours = net.near if size > 1 else None
        self.pheromone = "edges" if net.symmetric and not net.has_windows else "successors"
        close = network.distance[np.arange(size)[:, None], net.adjacent[:, 1:11]]
        spacing = float(close.mean() if close.any() else network.distance.max() / 2) or 1.0
        demand = 0.0 if net.paired else float(net.demand[:size][np.isinf(net.prize)].sum())
        fewest_routes = max(1, math.ceil(demand / allow(net.capacity.max()) - 1e-9) if demand else 1)
        # Savings lays long routes out badly, and only heat reshapes them.
        heat = min(max(size / fewest_routes / 30, 1.0), 3.0) if rules.is_large and not net.timed else 1.0
        self.temperatures = 4.0 * heat * spacing, 0.04 * spacing
        # Windows make for more basins. In a large instance, regions settle each for itself.
        self.cooling_steps = (4 if net.has_windows else 15) * size * min(size, 1500)
        plan = new_plan(net)
        self.data = Data(
            net=net,
            rules=Data() if rule_data is None else rule_data,
            plan=plan,
            trial=new_plan(net),
            focus=new_focus(size),
            exchange=new_exchange(plan),
            fleet_weight=float(self.fleet_weight),
            fewest_routes=fewest_routes,
            route_toll=4.0 * size * float(network.distance.max()),
            least_distance=0.01 * spacing,
            labels=np.zeros(size + 1),
            cuts=np.zeros(size + 1, np.int32),
            cut_vehicles=np.zeros(size + 1, np.int32),
            absences=np.ones(size),
            order=np.arange(size, dtype=np.int32),
            tried_at=np.zeros(size, np.int64),
        )
        self.rules = rules
        vars(self).update(self._own_kernels(rules))

    def __getstate__(self) -> dict[str, Any]:
        # The core's kernels are built again from the rules, so that a process compiles them once.
        own = _kernels(self.rules)
        return {
            name: value for name, value in vars(self).items() if name not in own or value is not own[name]
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(self._own_kernels(state["rules"]) | state)

    @classmethod
    def _own_kernels(cls, rules: Rules) -> dict[str, Any]:
        """A subclass's crossover stands."""
        return _kernels(rules) | ({"crossover": cls.crossover} if cls.crossover else {})

    @property
    def size(self) -> int:
        return self.data.net.customers

    def routes_of(self, x: Any) -> list[Route]:
        """The routes that `evaluate` scores, which leaves them in the trial plan."""
        self.evaluate(self.data, x)
        return routes_in(self.data.trial)

    def genotype_of(self, routes: Iterable[tuple[int, Sequence[int]]]) -> tuple[np.ndarray, np.ndarray]:
        """A genotype that scores no worse than these routes, if they are feasible."""
        tour, hints = [], np.full(self.size, LEAVE_OUT)
        for vehicle, customers in routes:
            for position, customer in enumerate(customers):
                if not 0 <= customer < self.size:
                    raise InputError("the solution visits a customer that the instance does not have")
                tour.append(customer)
                hints[customer] = GO_ON if position else FIRST + vehicle
        tour += np.flatnonzero(hints == LEAVE_OUT).tolist()
        if len(tour) > self.size:
            raise InputError("the solution visits a customer more than once")
        return np.array(tour), hints[: self.space.parts[1].size]


def routes_in(plan: Data) -> list[Route]:
    rows = [r for r in range(plan.top) if plan.size[r]]
    return sorted((int(plan.vehicle[r]), plan.nodes[r, 1 : plan.size[r] + 1].tolist()) for r in rows)


def _kernels(rules: Rules) -> dict[str, Any]:
    kernels = tour_kernels(rules) | rebuilding_kernels(rules) | descent_kernels(rules)
    return kernels | {"crossover": exchange_kernel(rules, kernels["evaluate"], kernels["store"])}


def weight_of_a_vehicle(distance: np.ndarray | Formula) -> float:
    """A `fleet_weight` above the length of any routes that visit each node once."""
    if isinstance(distance, Formula):
        return 2.0 ** math.ceil(math.log2(2 * len(distance) * distance.max() + 2.0))
    return 2.0 ** math.ceil(math.log2(distance.max(axis=0).sum() + distance.max(axis=1).sum() + 2.0))
