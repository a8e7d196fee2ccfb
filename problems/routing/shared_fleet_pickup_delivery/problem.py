import math
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Binary, Check, InputError, Mixed, Objective, Parameter, Permutation
from metaopt.modelling import Picture, validate

from ..engine.base import RoutingProblem
from ..engine.network import Network, Vehicles
from ..formats.depots import route_map
from ..formats.places import Places
from . import days, genotype, instance
from .check import Trip, check_plan
from .construction import construct
from .instance import MOST_CUSTOMERS, MOST_FACILITIES, Instance

# These price each day alone, and so cannot see what a facility handles in all.
_BLIND_TO_FACILITIES = (
    "load store delta apply attributes improve perturb ruin recreate reduce_fleet commit revert"
)


class SharedFleet(RoutingProblem):
    """Run delivery and pickup trips from several facilities with one pool of vehicles and soft time windows."""

    name = "shared-fleet-pickup-delivery"
    families = ("mdvrptw",)
    objectives = (Objective("cost"), Objective("vehicles"))
    generator = {
        "n": Parameter(48, "customers", low=1, high=MOST_CUSTOMERS),
        "seed": Parameter(0, low=0),
        "facilities": Parameter(4, low=2, high=MOST_FACILITIES),
    }
    generate = staticmethod(instance.generate)

    def __init__(self, instance: Instance) -> None:
        self.instance, size, rules = instance, len(instance.customers), days.rule_data(instance)
        fleet = [Vehicles(size, size, fixed_cost=instance.vehicle_usd)]
        self.set_up(Network(size, instance.cost_per_dist_usd * rules.arcs, fleet), days.RULES, rules)
        self.space, self.pheromone = Mixed(Permutation(size), Binary(size)), "successors"
        self.evaluate, self.load, self.store, self.construct = (
            genotype.evaluate,
            genotype.load,
            genotype.store,
            construct,
        )
        self.crossover = None  # it would write the core's genotype
        if rules.may_overfill:
            vars(self).update(dict.fromkeys(_BLIND_TO_FACILITIES.split()))
        for customer in range(size):
            if not self._trips([customer]):
                raise InputError(
                    f"customer {customer} cannot be served: even alone, a trip from its nearest facility breaks the "
                    "vehicle's capacity, the closing time or the driving limit"
                )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return instance.read(path)

    def _trips(self, customers: list[int]) -> list[dict[str, Any]]:
        """The best day; empty if it cannot be driven."""
        rules, nodes = self.data.rules, [self.size, *customers, self.size]
        if days.plan_day(rules, np.array(nodes, np.int32), len(customers), math.inf) == math.inf:
            return []
        trips, place, label = [], len(customers) + 1, 0
        while place > 1:
            departure, (first, label) = (
                float(rules.labels[place, label, days.DEPARTURE]),
                rules.parents[place, label],
            )
            origin, end = (
                rules.starts[nodes[first - 1], nodes[first]],
                rules.ends[nodes[place - 1], nodes[place]],
            )
            trips.append(
                {
                    "origin": int(origin),
                    "destination": int(end),
                    "depart_min": departure,
                    "customers": nodes[first:place],
                }
            )
            place = first
        return trips[::-1]

    def decode(self, x: Any) -> list[list[dict[str, Any]]]:
        return [self._trips(customers) for _, customers in self.routes_of(x)]

    def encode(self, solution: Any) -> Any:
        plan = validate(solution, list[list[Trip]], "the solution")
        tours = [[customer for trip in day for customer in trip.customers] for day in plan]
        starts = np.isin(np.arange(self.size), [tour[0] for tour in tours if tour])
        return [customer for tour in tours for customer in tour], starts

    def check(self, solution: Any) -> Check:
        return check_plan(self.instance, validate(solution, list[list[Trip]], "the solution"))

    def picture(self, solution: Any) -> Picture | None:
        size, rules = self.size, self.data.rules
        routes = [
            [
                node
                for trip in day
                for node in (size + trip["origin"], *trip["customers"], size + trip["destination"])
            ]
            for day in solution
        ]
        places, pickups = (
            Places("PLANE", np.vstack([rules.points, rules.sites])),
            np.flatnonzero(rules.is_pickup).tolist(),
        )
        return route_map(places, routes, range(size, len(places)), {"pickup": pickups})
