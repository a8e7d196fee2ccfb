"""The data of a freight centre instance, and its generator."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from metaopt import InputError

from ...common.records import Amount, Number, Positive, Share, require_length, require_shape

MOST_STATIONS = 3000


class Instance(BaseModel):
    """The first stations are the candidates, one for each building cost."""

    demand_t_per_year: list[Amount] = Field(min_length=1, max_length=MOST_STATIONS)
    build_cost_cny: list[Amount] = Field(min_length=1)
    distance_km: list[list[Amount]]
    capacity_t_per_year: Positive
    max_centres: int = Field(ge=1)
    coverage_km: Amount
    long_haul_budget_km: Amount
    retained_share: Share
    rate_cny_per_t_km: Amount
    transport_weight: Amount
    build_weight: Amount
    own_demand_in_capacity: Literal["full", "discounted"] = "full"
    coordinates: list[tuple[Number, Number]] | None = None
    __always_hashed__ = ("own_demand_in_capacity", "coordinates")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        stations, candidates = len(self.demand_t_per_year), len(self.build_cost_cny)
        if candidates > stations:
            raise ValueError(f"build_cost_cny has {candidates} candidates, but there are {stations} stations")
        require_shape(self.distance_km, stations, candidates, "distance_km", "stations by candidates")
        if self.coordinates is not None:
            require_length(self.coordinates, stations, "coordinates", "station")
        return self


def generate(n: int, candidates: int | None, centres: int | None, seed: int) -> Instance:
    """Capacity and long hauls are just enough for a planted solution."""
    candidates = candidates or max(1, n // 3)
    centres = centres or max(1, candidates // 3)
    if not centres <= candidates <= n:
        raise InputError(f"centres ({centres}) <= candidates ({candidates}) <= n ({n}) must hold")
    random, retained = np.random.default_rng(seed), 0.8
    points = random.uniform(0, 80 * np.sqrt(n), (n, 2)).round(1)
    distance = np.rint(np.linalg.norm(points[:, None] - points[None, :candidates], axis=2))
    demand = 21_900.0 * random.integers(5, 21, n)
    planted = random.choice(candidates, centres, replace=False)
    load = retained * demand
    load[planted] = demand[planted]
    group = _balanced(distance[:, planted], load, planted)
    hauls = distance[np.arange(n), planted[group]]
    coverage = float(np.ceil(np.percentile(hauls, 90)))
    return Instance(
        demand_t_per_year=demand.tolist(),
        build_cost_cny=(100_000.0 * random.integers(5, 31, candidates)).tolist(),
        distance_km=distance.tolist(),
        capacity_t_per_year=float(np.ceil(np.bincount(group, load).max())),
        max_centres=centres,
        coverage_km=coverage,
        long_haul_budget_km=float(np.bincount(group, hauls * (hauls > coverage)).max()),
        retained_share=retained,
        rate_cny_per_t_km=0.67,
        transport_weight=0.3,
        build_weight=0.7,
        coordinates=points.tolist(),
    )


def _balanced(distance: np.ndarray, load: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The largest stations first, each to the nearest centre that stays within 3 % of the mean load."""
    group, totals, limit = np.full(len(load), -1), load[centres], 1.03 * load.sum() / len(centres)
    group[centres] = np.arange(len(centres))
    for station in np.argsort(-load, kind="stable"):
        if group[station] < 0:
            has_room = totals + load[station] <= limit
            group[station] = (
                np.where(has_room, distance[station], np.inf).argmin() if has_room.any() else totals.argmin()
            )
            totals[group[station]] += load[station]
    return group
