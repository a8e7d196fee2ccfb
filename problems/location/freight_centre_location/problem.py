"""Railway freight centre location: the first stage of Liu, He, Song, Li, Wang and Sun (2014)."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from metaopt import Categorical, Check, Objective, Parameter, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Line, Picture, Points, read_model, validate

from . import kernels
from .instance import MOST_STATIONS, Instance, generate


class _Solution(BaseModel):
    assignment: list[int]


class FreightCentreLocation(Problem):
    """Upgrade a few stations to freight centres and assign every station to one, at the least cost."""

    name = "freight-centre-location"
    objectives = (Objective("transport"), Objective("building"))
    default_objectives = "sum"
    generator = {
        "n": Parameter(150, "stations", low=1, high=MOST_STATIONS),
        "candidates": Parameter(None, "by default a third of the stations", low=1, high=MOST_STATIONS),
        "centres": Parameter(None, "the most centres; by default a third of the candidates", low=1),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    evaluate, construct, perturb = kernels.evaluate, kernels.construct, kernels.perturb
    load, store, delta, apply = kernels.load, kernels.store, kernels.delta, kernels.apply

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        distance, demand = np.array(instance.distance_km), np.array(instance.demand_t_per_year)
        stations, candidates = distance.shape
        most, retained = min(instance.max_centres, candidates), instance.retained_share * demand
        freight = np.where(np.eye(stations, candidates, dtype=bool), demand[:, None], retained[:, None])

        def plan() -> Data:
            return Data(
                centre=np.zeros(stations, np.int32),
                homeless=np.zeros(stations, bool),
                centres=np.zeros(most, np.int32),
                count=0,
                load=np.zeros(candidates),
                haul=np.zeros(candidates),
            )

        self.space, self.moves = Categorical(stations, candidates), (1, stations, stations + 2 * most + 1)
        self.data = Data(
            distance=Shared(distance),
            transport=Shared(instance.transport_weight * instance.rate_cny_per_t_km * distance * freight),
            long_haul=Shared(distance * (distance > instance.coverage_km)),
            building=instance.build_weight * np.array(instance.build_cost_cny),
            load=retained,
            own_load=demand if instance.own_demand_in_capacity == "full" else retained,
            capacity=float(instance.capacity_t_per_year),
            haul_budget=float(instance.long_haul_budget_km),
            most=most,
            plan=plan(),
            trial=plan(),
            cost=0.0,
            violation=0.0,
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    def decode(self, x: np.ndarray) -> dict[str, list[int]]:
        """The centres, and the centre of each station, counted from 1."""
        candidates = np.arange(len(self.data.building))
        centres = candidates[x[candidates] == candidates][: self.data.most]
        centres = centres if len(centres) else x[:1]
        nearest = centres[self.data.distance[:, centres].argmin(axis=1)]
        assignment = np.where(np.isin(x, centres), x, nearest)
        assignment[centres] = centres
        return {"centres": (centres + 1).tolist(), "assignment": (assignment + 1).tolist()}

    def encode(self, solution: Any) -> np.ndarray:
        return np.array(validate(solution, _Solution, "the solution").assignment) - 1

    def check(self, solution: Any) -> Check:
        case, assignment = self.instance, validate(solution, _Solution, "the solution").assignment
        if len(assignment) != len(case.demand_t_per_year):
            message = f"{len(assignment)} of {len(case.demand_t_per_year)} stations are assigned"
            return Check([np.nan] * 2, [message])
        centres = sorted(set(assignment))
        if unknown := [centre for centre in centres if not 1 <= centre <= len(case.build_cost_cny)]:
            return Check([np.nan] * 2, [f"station {centre} is not a candidate" for centre in unknown])
        violations = [f"centre {j} does not serve its own station" for j in centres if assignment[j - 1] != j]
        if len(centres) > case.max_centres:
            violations.append(f"{len(centres)} centres are open, above the limit of {case.max_centres}")
        if set(solution.get("centres", centres)) != set(centres):
            violations.append(f"the centres listed are not those of the assignment, {centres}")
        tonne_km, loads, hauls = 0.0, dict.fromkeys(centres, 0.0), dict.fromkeys(centres, 0.0)
        for station, (centre, demand) in enumerate(zip(assignment, case.demand_t_per_year), 1):
            distance = case.distance_km[station - 1][centre - 1]
            freight = demand if station in loads else case.retained_share * demand
            tonne_km += distance * freight
            loads[centre] += (
                freight if case.own_demand_in_capacity == "full" else case.retained_share * demand
            )
            hauls[centre] += distance if distance > case.coverage_km else 0.0
        capacity, budget = case.capacity_t_per_year, case.long_haul_budget_km
        for j in centres:
            if loads[j] > capacity * (1 + 1e-9):
                violations.append(
                    f"centre {j} handles {loads[j]:.10g} t, above its capacity of {capacity:.10g}"
                )
            if hauls[j] > budget + 1e-9 * max(budget, 1.0):
                violations.append(
                    f"centre {j} has {hauls[j]:g} km of long hauls, above the budget of {budget:g}"
                )
        costs = [
            case.transport_weight * case.rate_cny_per_t_km * tonne_km,
            case.build_weight * sum(case.build_cost_cny[j - 1] for j in centres),
        ]
        return Check(costs, violations, {"centres": centres, "loads": list(loads.values())})

    def picture(self, solution: Any) -> Picture | None:
        if self.instance.coordinates is None:
            return None
        x, y = map(list, zip(*self.instance.coordinates))
        assignment = self.encode(solution).tolist()
        centres = sorted(set(assignment))
        return Picture(
            lines=[Line([x[i], x[j]], [y[i], y[j]], centres.index(j)) for i, j in enumerate(assignment)],
            points=[
                Points(x, y, marker=".", label="station"),
                Points([x[j] for j in centres], [y[j] for j in centres], marker="s", label="centre"),
            ],
            is_map=True,
        )
