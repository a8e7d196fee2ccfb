"""Vehicle routing with emissions that grow with the load (Özener, 2014)."""

import dataclasses
import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from metaopt import Check, Objective, Parameter
from metaopt.kernels import Data, Shared, fast_kernel
from metaopt.modelling import read_model

from ..common.bundled import bundled
from ..common.records import Measure, Record, require_indices, require_length
from .engine.network import MOST_CUSTOMERS, Network, Rules
from .formats import depots
from .formats.instance import Depot
from .formats.instance import Instance as Customers
from .formats.places import Coordinate, Places


class Instance(Record):
    coordinates: Annotated[
        list[tuple[Coordinate, Coordinate]], Field(min_length=2, max_length=MOST_CUSTOMERS + 1)
    ]
    depot: int = 0
    km_per_coordinate_unit: Measure
    demand_kg: list[Measure]
    capacity_kg: Measure
    vehicles: Annotated[int, Field(ge=1)] | None = None
    cost_usd_per_km: Measure
    cost_usd_per_kg_co2: Measure
    curve_payload_t: Annotated[list[Measure], Field(min_length=2)]
    curve_g_co2_per_km: list[Measure]
    __always_hashed__ = ("depot", "vehicles")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        payloads = self.curve_payload_t
        require_indices([self.depot], len(self.coordinates), "depot")
        require_length(self.demand_kg, len(self.coordinates), "demand_kg", "node")
        require_length(self.curve_g_co2_per_km, len(payloads), "curve_g_co2_per_km", "payload")
        if (
            payloads[0] != 0
            or any(a >= b for a, b in pairwise(payloads))
            or payloads[-1] < self.capacity_kg / 1000
        ):
            raise ValueError("curve_payload_t must rise from 0 to the capacity or beyond")
        return self


@fast_kernel
def _load_cost(rules: Data, vehicle: int, nodes: np.ndarray, count: int, most: float) -> float:
    """What the emissions above the least rate cost. From the last arc back, so that the load only grows."""
    payloads, total, load, piece = rules.payloads, 0.0, 0.0, 0
    for p in range(count, -1, -1):
        while piece + 2 < len(payloads) and load > payloads[piece + 1]:
            piece += 1
        rate = rules.rates[piece] + rules.slopes[piece] * (load - payloads[piece])
        total += rate * rules.km[nodes[p], nodes[p + 1]]
        load += rules.demand[nodes[p]]
    return max(total, 0.0)


_RULES = Rules(surcharge=_load_cost, surcharge_grows=True)


class EmissionRouting(depots.DepotProblem):
    """Deliver from one depot at the least cost of kilometres and of CO2, which grows with the load on board."""

    name = "emission-vrp"
    objectives = (Objective("cost"),)
    options = {
        "setting": Parameter(2, "1 prices kilometres alone, 2 also emissions", choices=(1, 2)),
        "vehicles": depots.VEHICLES,
    }
    generator = depots.GENERATOR | {
        "clusters": Parameter(4, "which hold 40 % of the customers", low=1, high=1000),
        "level": Parameter("high", "demands of 5-25 % or 10-30 % of the capacity", choices=("low", "high")),
    }

    def __init__(self, instance: Instance, setting: int = 2, vehicles: int | None = None) -> None:
        self.prices, self.co2_price = instance, instance.cost_usd_per_kg_co2 if setting == 2 else 0.0
        self.variant = f"setting={setting}" + (f" vehicles={vehicles}" if vehicles else "")
        places = Places("PLANE", np.array(instance.coordinates) * instance.km_per_coordinate_unit)
        depot = Depot(instance.capacity_kg, instance.vehicles)
        self.serve(
            Customers(places, [depot], np.array(instance.demand_kg)).with_depots_last([instance.depot]),
            vehicles,
        )

    def set_up(self, network: Network, *_: Any, **__: Any) -> None:
        prices = self.prices
        payloads, rates = (
            1000 * np.array(prices.curve_payload_t),
            self.co2_price * np.array(prices.curve_g_co2_per_km) / 1000,
        )
        priced = dataclasses.replace(
            network, distance=network.distance * (prices.cost_usd_per_km + rates.min())
        )
        rule_data = Data(
            km=Shared(np.asarray(network.distance)),
            demand=self.instance.demand,
            payloads=payloads,
            rates=rates - rates.min(),
            slopes=np.diff(rates) / np.diff(payloads),
        )
        super().set_up(priced, *((_RULES, rule_data) if self.co2_price else ()))

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, seed: int, clusters: int, level: str) -> Instance:
        random, grouped = np.random.default_rng(seed), round(0.4 * n)
        centres = random.integers(100, 901, (clusters, 2))[random.integers(clusters, size=grouped)]
        points = [
            np.array([[500, 500]]),
            centres + random.integers(-100, 101, (grouped, 2)),
            random.integers(0, 1001, (n - grouped, 2)),
        ]
        least = 1500 if level == "low" else 3000
        # The paper's prices and emission curve are those of the bundled instance.
        fields = cls.read(bundled(cls.name, "generated-14.json")).model_dump()
        demand = [0, *random.integers(least, least + 6001, n).tolist()]
        return Instance.model_validate(
            fields | {"coordinates": np.vstack(points).tolist(), "demand_kg": demand}
        )

    def check(self, solution: Any) -> Check:
        found, prices, depot = super().check(solution), self.prices, self.instance.customers
        km, co2 = float(np.asarray(found.objective)), 0.0
        if math.isnan(km):
            return found
        for _, route in self.parse(solution):
            on_board = np.append(self.instance.demand[route][::-1].cumsum()[::-1], 0.0) / 1000
            legs = self.instance.places.between([depot, *route], [*route, depot])
            co2 += float(legs @ np.interp(on_board, prices.curve_payload_t, prices.curve_g_co2_per_km)) / 1000
        cost = prices.cost_usd_per_km * km + self.co2_price * co2
        return Check(cost, found.violations, found.details | {"km": km, "co2_kg": co2})
