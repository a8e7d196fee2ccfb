"""The JSON instance, the same from Cordeau's files, and a generator."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from metaopt import InputError
from metaopt.modelling import holds_json, read_model, validate

from ...common.records import Measure, Record
from ..formats.places import Coordinate
from ..formats.stops import Stops
from ..mdvrp import MultiDepotRouting

MOST_CUSTOMERS, MOST_FACILITIES = 1000, 40


class Place(Record):
    kind: Literal["delivery", "pickup"]
    x: Coordinate
    y: Coordinate


class Facility(Place):
    open_min: Measure
    close_min: Measure
    fixed_usd: Measure = 0.0
    __always_hashed__ = ("fixed_usd",)


class Customer(Place):
    demand: Measure
    service_min: Measure
    earliest_min: Measure
    latest_min: Measure


class Instance(Record):
    customers: Annotated[list[Customer], Field(min_length=1, max_length=MOST_CUSTOMERS)]
    facilities: Annotated[list[Facility], Field(min_length=1, max_length=MOST_FACILITIES)]
    vehicle_capacity: Measure
    facility_capacity: Measure | None = None
    speed_dist_per_min: Annotated[float, Field(ge=1e-6, le=1e9)]
    max_driving_min: Measure
    cost_per_dist_usd: Measure
    early_usd_per_min: Measure
    late_usd_per_min: Measure
    vehicle_usd: Measure
    __always_hashed__ = ("facility_capacity",)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for k, customer in enumerate(self.customers):
            if customer.kind not in {facility.kind for facility in self.facilities}:
                raise ValueError(f"customer {k} cannot be served: there is no {customer.kind} facility")
            if customer.earliest_min > customer.latest_min:
                raise ValueError(f"customers[{k}].latest_min must be at least its earliest_min")
        return self


def read(path: Path) -> Instance:
    if holds_json(path):
        return read_model(path, Instance)
    source = MultiDepotRouting.read(path)
    if isinstance(source, Stops) or source.windows is None or source.service is None:
        raise InputError(f"{path}: must be JSON, or a file with time windows of Cordeau's type 6")
    table = np.column_stack([np.asarray(source.places.points), source.demand, source.service, source.windows])
    return _with_the_papers_rates(
        table[: source.customers], table[source.customers :], source.depots[0].capacity, 2000, str(path)
    )


def generate(n: int, seed: int, facilities: int) -> Instance:
    random = np.random.default_rng(seed)
    earliest = random.integers(60, 481, n)
    columns = random.uniform(-100, 100, (n, 2)).round(3), random.integers(1, 26, (n, 2)), earliest
    customers = np.column_stack([*columns, earliest + random.integers(90, 181, n)])
    sites = np.column_stack(
        [random.uniform(-50, 50, (facilities, 2)).round(3), np.tile([0, 0, 0, 1000], (facilities, 1))]
    )
    return _with_the_papers_rates(customers, sites, 200, None, "the generator")


def _with_the_papers_rates(
    customers: np.ndarray,
    facilities: np.ndarray,
    capacity: float,
    facility_capacity: float | None,
    where: str,
) -> Instance:
    """Rows hold x, y, demand, service time and window. The first half of each table is of the kind delivery."""

    def records(table: np.ndarray, *names: str) -> list[dict[str, object]]:
        kinds = ["delivery" if k < len(table) // 2 else "pickup" for k in range(len(table))]
        columns = "x", "y", "demand", "service_min", *names
        return [{"kind": kind, **dict(zip(columns, row))} for kind, row in zip(kinds, table.tolist())]

    fields = {
        "customers": records(customers, "earliest_min", "latest_min"),
        "facilities": records(facilities, "open_min", "close_min"),
        "vehicle_capacity": capacity,
        "facility_capacity": facility_capacity,
        "speed_dist_per_min": 5.0,
        "max_driving_min": 600.0,
        "cost_per_dist_usd": 2.24334,
        "early_usd_per_min": 35 / 60,
        "late_usd_per_min": 35 / 60,
        "vehicle_usd": 13000 / 364,
    }
    return validate(fields, Instance, where)
